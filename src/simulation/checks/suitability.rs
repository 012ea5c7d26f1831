//! Which fluxes suit a mesh and its permeabilities: whether two-point fluxes are consistent, whether the MPFA O-method
//! is coercive, and where multi-point fluxes may lose the maximum principle.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, Laplacian, Plan, coercivity, misalignment};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Permeability, Problem, Site, WETTING};
use crate::solver::Schedule;

/// Faces that miss K-orthogonality by more than this angle are worth a warning.
const TOLERATED_DEGREES: f64 = 5.0;
/// A mesh that misses K-orthogonality by less than this angle counts as K-orthogonal.
const NEGLIGIBLE_DEGREES: f64 = 1e-3;

/// The rings around a well need this many sectors for each unit of their aspect ratio.
const SECTORS_PER_ASPECT_RATIO: f64 = 6.0;
/// Rings up to this aspect ratio pass with any number of sectors.
const TOLERATED_ASPECT_RATIO: f64 = 1.5;

/// A case with this rank's subdomains of its mesh.
#[derive(Clone, Copy)]
pub(crate) struct MeshedCase<'a> {
    pub world: &'a World,
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub submeshes: &'a [SubdomainMesh],
    pub schedule: &'a Schedule,
}

/// The outcome of a test that gives each cell or face a score, which is the higher the worse.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct MeshTest {
    tested: usize,
    failed: usize,
    /// The bounding box of the cells or faces that have failed.
    failed_bounds: [Vector; 2],
    /// The highest score, and where it occurs.
    pub worst: (f64, Vector),
}

impl MeshTest {
    const EMPTY: Self = Self {
        tested: 0,
        failed: 0,
        failed_bounds: [Vector([f64::MAX; 3]), Vector([f64::MIN; 3])],
        worst: (f64::MIN, Vector::ZERO),
    };

    fn add(&mut self, point: Vector, score: f64, fails: bool) {
        *self = self.merge(Self {
            tested: 1,
            failed: fails.into(),
            failed_bounds: if fails { [point; 2] } else { Self::EMPTY.failed_bounds },
            worst: (score, point),
        });
    }

    fn merge(self, other: Self) -> Self {
        let with_failures = [self, other].into_iter().filter(|test| !test.passes());
        Self {
            tested: self.tested + other.tested,
            failed: self.failed + other.failed,
            failed_bounds: Vector::bounds(with_failures.flat_map(|test| test.failed_bounds)),
            worst: if other.worst.0 > self.worst.0 { other.worst } else { self.worst },
        }
    }

    fn passes(&self) -> bool {
        self.failed == 0
    }
}

impl MeshedCase<'_> {
    /// Runs `COUNT` tests at once on the subdomains of all ranks.
    fn run_tests<const COUNT: usize>(
        &self,
        test: impl Fn(&SubdomainMesh, &mut [MeshTest; COUNT]) -> Result<()>,
    ) -> Result<[MeshTest; COUNT]> {
        let mut own = [MeshTest::EMPTY; COUNT];
        self.world.agree(self.submeshes.iter().try_for_each(|submesh| test(submesh, &mut own)))?;
        Ok(own.map(|own| self.world.all_gather(own).into_iter().fold(MeshTest::EMPTY, MeshTest::merge)))
    }

    /// Tests the inner faces for K-orthogonality. The score is the angle by which a face misses it, in degrees.
    fn test_orthogonality(&self) -> Result<MeshTest> {
        let [faces] = self.run_tests(|submesh, [faces]| {
            misalignment(self.problem, submesh, |centre, angle| {
                faces.add(centre, angle.to_degrees(), angle.to_degrees() > TOLERATED_DEGREES)
            })
        })?;
        Ok(faces)
    }

    /// Tests the cells for the coercivity of the O-method. The score is the negative of the criterion, which must be
    /// positive.
    pub fn test_coercivity(&self) -> Result<MeshTest> {
        let [cells] = self.run_tests(|submesh, [cells]| {
            coercivity(self.problem, self.plan, submesh, |centre, criterion, _| {
                cells.add(centre, -criterion, criterion <= 0.0)
            })
        })?;
        Ok(cells)
    }

    /// Tests the cells for the elliptic and then for the parabolic conditions of monotonicity. The parabolic ones
    /// include the [`storage_terms`](Self::storage_terms).
    fn test_monotonicity(&self, kind: DiscretizationKind) -> Result<[MeshTest; 2]> {
        self.run_tests(|submesh, [elliptic, parabolic]| {
            let laplacian = Laplacian::new(self.problem, &Plan { kind, ..self.plan.clone() }, submesh, drop)?;
            let no_storage = vec![0.0; submesh.owned];
            let storage = self.storage_terms(submesh)?;
            for (cell, geometry) in submesh.geometry[..submesh.owned].iter().enumerate() {
                elliptic.add(geometry.centre, 0.0, !laplacian.is_monotone(submesh, cell, &no_storage));
                parabolic.add(geometry.centre, 0.0, !laplacian.is_monotone(submesh, cell, &storage));
            }
            Ok(())
        })
    }

    /// The storage term `V θ′ / (Δt λ)` of each owned cell in the first step, from its volume V and from the moisture
    /// capacity θ′ and the mobility λ of the initial state [m³].
    pub fn storage_terms(&self, submesh: &SubdomainMesh) -> Result<Vec<f64>> {
        let problem = self.problem;
        let first_step = self.schedule.growth.map_or(self.schedule.step, |[first, _]| first);
        let storage_of = |cell: usize| {
            let site = problem.site(submesh, cell)?;
            let medium = problem.medium(&site);
            if !medium.soil.retention.has_capillarity() {
                return Ok(0.0);
            }
            let initial = problem.initial_at(site.point, submesh.mesh.cells[cell].membership)?;
            let [wetness, _] = problem.initial_unknowns::<1>(initial, &site)?;
            let phases = medium.phases([wetness]);
            let moisture_capacity = phases[WETTING].content.derivatives[0]
                + medium.compressive_storage(&phases, true)[WETTING].derivatives[0];
            let mobility = phases[WETTING].mobility.value.max(1e-100);
            Ok(submesh.geometry[cell].volume * moisture_capacity / (first_step * mobility))
        };
        (0..submesh.owned).map(storage_of).collect()
    }

    /// A warning if the rings around a well are far from the shape that the flow has.
    pub(in crate::simulation) fn ring_warning(&self) -> Result<Option<String>> {
        let Some((_, well_axis)) = self.problem.wellbores else { return Ok(None) };
        let [rings] = self.run_tests(|submesh, [rings]| self.test_rings(submesh, well_axis, rings))?;
        if rings.passes() {
            return Ok(None);
        }
        let (aspect_ratio, point) = rings.worst;
        Ok(Some(format!(
            "the rings at {} are {aspect_ratio:.1} times as flat as the flow around them, which can put the drawdown off by a \
             tenth or more. Give their cell the proportions of the roots of the permeabilities, or give it more `sectors`",
            self.show_point(point)
        )))
    }

    /// Tests the wellbore cells. The score is their aspect ratio in the coordinates `x_i / √K_ii`, in which the flow is
    /// radial.
    fn test_rings(&self, submesh: &SubdomainMesh, well_axis: usize, rings: &mut MeshTest) -> Result<()> {
        for (index, cell) in submesh.mesh.cells[..submesh.owned].iter().enumerate() {
            let site = self.problem.site(submesh, index)?;
            if !site.is_wellbore {
                continue;
            }
            let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| submesh.mesh.points[node as usize]));
            let permeability = self.problem.permeability(&Site { is_wellbore: false, ..site })?;
            let scaled_extent = |axis: usize| (high - low)[axis] / permeability.0[axis][axis].sqrt();
            let width = scaled_extent((well_axis + 1) % 3);
            let height = scaled_extent((well_axis + 2) % 3);
            let aspect_ratio = (width / height).max(height / width);
            // In 3D, two of the sides are the ends of the cell.
            let sectors = cell.sides().len() - 2 * (self.problem.dimension - 2);
            let tolerated = (sectors as f64 / SECTORS_PER_ASPECT_RATIO).max(TOLERATED_ASPECT_RATIO);
            rings.add(site.point, aspect_ratio, aspect_ratio > tolerated);
        }
        Ok(())
    }

    /// A warning if the chosen fluxes are inconsistent, or may be unstable.
    pub(in crate::simulation) fn flux_warning(&self, is_rectangular: bool) -> Result<Option<String>> {
        let has_full_tensor =
            self.problem.materials.iter().any(|entry| matches!(entry.value.permeability, Permeability::Full(_)));
        if self.problem.dimension == 1 || (is_rectangular && !has_full_tensor) {
            return Ok(None);
        }
        match self.plan.kind {
            DiscretizationKind::Tpfa => self.inconsistency_warning(),
            DiscretizationKind::MpfaO => self.coercivity_warning(),
            _ => Ok(None),
        }
    }

    fn inconsistency_warning(&self) -> Result<Option<String>> {
        let faces = self.test_orthogonality()?;
        if faces.passes() {
            return Ok(None);
        }
        let (angle, point) = faces.worst;
        Ok(Some(format!(
            "two-point fluxes are inconsistent on {} of {}: the mesh is not K-orthogonal there (by over {TOLERATED_DEGREES}°, and by \
             {angle:.0}° at {}). Mass is conserved, but the error stays under refinement. Multi-point fluxes avoid it: \
             set solver.discretization = \"mpfa-o\", or what `vadose check` recommends",
            faces.failed,
            text::count(faces.tested, "inner face"),
            self.show_point(point)
        )))
    }

    fn coercivity_warning(&self) -> Result<Option<String>> {
        let cells = self.test_coercivity()?;
        if cells.passes() {
            return Ok(None);
        }
        let (_, point) = cells.worst;
        Ok(Some(format!(
            "the O-method fails its test of coercivity in {}; worst at {}. It may still converge, but compare with \
             solver.discretization = \"mpfa-l\"",
            self.describe_failures(&cells, "cell"),
            self.show_point(point)
        )))
    }

    /// A line for each test, and a last one that recommends a discretisation.
    pub(in crate::simulation) fn flux_verdicts(&self) -> Result<Vec<String>> {
        let orthogonality = self.test_orthogonality()?;
        let (angle, point) = orthogonality.worst;
        let angle = angle.max(0.0);
        if self.problem.dimension == 1 || angle < NEGLIGIBLE_DEGREES {
            return Ok(vec![
                "K-orthogonal, so two-point fluxes are consistent, coercive and monotone; recommended: tpfa".into(),
            ]);
        }
        let mut lines = Vec::new();
        let place = self.show_point(point);
        if orthogonality.passes() {
            lines.push(format!("K-orthogonal within {}°; worst at {place}", text::rounded(angle, 2)));
        } else {
            let faces = self.describe_failures(&orthogonality, "inner face");
            lines.push(format!("not K-orthogonal on {faces}; by {angle:.0}° at {place}"));
        }

        let coercivity = self.test_coercivity()?;
        let (negated_criterion, point) = coercivity.worst;
        let least = format!("{} at {}", text::rounded(-negated_criterion, 3), self.show_point(point));
        if coercivity.passes() {
            lines.push(format!("mpfa-o is coercive: the criterion is at least {least}"));
        } else {
            let cells = self.describe_failures(&coercivity, "cell");
            lines.push(format!("mpfa-o fails the coercivity criterion in {cells}; it is {least}"));
        }

        let o_method_failures = self.report_monotonicity(DiscretizationKind::MpfaO, &mut lines)?;
        let l_method_failures = self.report_monotonicity(DiscretizationKind::MpfaL, &mut lines)?;
        let recommendation = if orthogonality.passes() {
            "tpfa, which is monotone and here nearly consistent"
        } else if l_method_failures == 0 && o_method_failures > 0 {
            "mpfa-l, which is consistent and here monotone"
        } else if coercivity.passes() {
            "mpfa-o, which is consistent and here coercive"
        } else if l_method_failures < o_method_failures {
            "mpfa-l, which is consistent and comes nearer to being monotone"
        } else {
            "mpfa-o, which is consistent; since no test vouches for it here, compare with mpfa-l"
        };
        lines.push(format!("recommended: {recommendation}"));
        Ok(lines)
    }

    /// Adds a line for each of the two tests of monotonicity, and returns the number of failures in both together.
    fn report_monotonicity(&self, kind: DiscretizationKind, lines: &mut Vec<String>) -> Result<usize> {
        let [elliptic, parabolic] = self.test_monotonicity(kind)?;
        for (name, test) in [("elliptic", elliptic), ("parabolic", parabolic)] {
            if test.passes() {
                lines.push(format!("{} meets the {name} monotonicity conditions", kind.name()));
            } else {
                let cells = self.describe_failures(&test, "cell");
                lines.push(format!("{} fails the {name} monotonicity conditions in {cells}", kind.name()));
            }
        }
        Ok(elliptic.failed + parabolic.failed)
    }

    /// How many of the things that the `noun` names have failed, and where they lie.
    fn describe_failures(&self, test: &MeshTest, noun: &str) -> String {
        let [low, high] = test.failed_bounds.map(|corner| self.show_point(corner));
        let place = if test.failed == 1 { format!("at {low}") } else { format!("between {low} and {high}") };
        format!("{} of {}, {place}", test.failed, text::count(test.tested, noun))
    }

    fn show_point(&self, point: Vector) -> String {
        self.problem.units.show_point(point, self.problem.dimension)
    }
}
