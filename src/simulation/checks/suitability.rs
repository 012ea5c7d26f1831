//! Which fluxes suit a mesh and its permeabilities: whether two points are enough, whether the O-method is coercive, and
//! where multi-point fluxes may lose the maximum principle.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, Laplacian, Plan, coercivity, misalignment};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Permeability, Problem, Site, WETTING};
use crate::solver::Schedule;

/// Faces that are misaligned by more than this angle are worth a warning.
const TOLERATED_DEGREES: f64 = 5.0;

/// Rings need so many sectors for each time that they are flatter than the flow.
const SECTORS_PER_RATIO: f64 = 6.0;

/// A subdomain's part of the mesh on each rank, with the case that it belongs to.
#[derive(Clone, Copy)]
pub(crate) struct MeshedCase<'a> {
    pub world: &'a World,
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub submeshes: &'a [SubdomainMesh],
    pub schedule: &'a Schedule,
}

/// The cells or faces that fail a test.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Failures {
    pub count: usize,
    tested: usize,
    bounds: [Vector; 2],
    /// The highest score of any, and its place.
    pub worst: (f64, Vector),
}

impl Failures {
    const NONE: Self = Self {
        count: 0,
        tested: 0,
        bounds: [Vector([f64::MAX; 3]), Vector([f64::MIN; 3])],
        worst: (f64::MIN, Vector::ZERO),
    };

    fn add(&mut self, point: Vector, score: f64, fails: bool) {
        *self = self.join(Self {
            count: fails.into(),
            tested: 1,
            bounds: if fails { [point; 2] } else { Self::NONE.bounds },
            worst: (score, point),
        });
    }

    fn join(self, other: Self) -> Self {
        let failed = [self, other].into_iter().filter(|part| part.count > 0);
        Self {
            count: self.count + other.count,
            tested: self.tested + other.tested,
            bounds: Vector::bounds(failed.flat_map(|part| part.bounds)),
            worst: if other.worst.0 > self.worst.0 { other.worst } else { self.worst },
        }
    }

    fn describe(&self, noun: &str, problem: &Problem) -> String {
        let [low, high] = self.bounds.map(|corner| problem.units.show_point(corner, problem.dimension));
        let place = if self.count == 1 { format!("at {low}") } else { format!("between {low} and {high}") };
        format!("{} of {}, {place}", self.count, text::count(self.tested, noun))
    }
}

impl MeshedCase<'_> {
    fn test<const COUNT: usize>(
        &self,
        test: impl Fn(&SubdomainMesh, &mut [Failures; COUNT]) -> Result<()>,
    ) -> Result<[Failures; COUNT]> {
        let mut own = [Failures::NONE; COUNT];
        self.world.agree(self.submeshes.iter().try_for_each(|submesh| test(submesh, &mut own)))?;
        Ok(own.map(|own| self.world.gather(own).into_iter().fold(Failures::NONE, Failures::join)))
    }

    /// The score is the angle in degrees.
    fn misaligned(&self) -> Result<Failures> {
        let test = |submesh: &SubdomainMesh, [failures]: &mut [Failures; 1]| {
            misalignment(self.problem, submesh, |centre, angle| {
                failures.add(centre, angle.to_degrees(), angle.to_degrees() > TOLERATED_DEGREES)
            })
        };
        self.test(test).map(|[failures]| failures)
    }

    /// The score is the negated criterion.
    pub fn not_coercive(&self) -> Result<Failures> {
        let test = |submesh: &SubdomainMesh, [failures]: &mut [Failures; 1]| {
            coercivity(self.problem, self.plan, submesh, |centre, least, _| failures.add(centre, -least, least <= 0.0))
        };
        self.test(test).map(|[failures]| failures)
    }

    /// Without storage, and with that of the initial state in the first step.
    pub fn not_monotone(&self, kind: DiscretizationKind) -> Result<[Failures; 2]> {
        self.test(|submesh, failures| {
            let laplacian = Laplacian::new(self.problem, &Plan { kind, ..self.plan.clone() }, submesh, drop)?;
            for (storage, failures) in [vec![0.0; submesh.owned], self.storage(submesh)?].iter().zip(failures) {
                (0..submesh.owned).for_each(|cell| {
                    failures.add(submesh.geometry[cell].centre, 0.0, !laplacian.is_monotone(submesh, cell, storage))
                });
            }
            Ok(())
        })
    }

    /// By own cell, the volume that it stores per pascal, over the step and the mobility.
    pub fn storage(&self, submesh: &SubdomainMesh) -> Result<Vec<f64>> {
        let (problem, step) = (self.problem, self.schedule.growth.map_or(self.schedule.step, |[first, _]| first));
        let storage = |cell: usize| {
            let site = problem.site(submesh, cell)?;
            let medium = problem.medium(&site);
            if !medium.soil.retention.has_capillarity() {
                return Ok(0.0);
            }
            let [wetness, _] = problem
                .initial_unknowns::<1>(problem.initial_at(site.point, submesh.mesh.cells[cell].membership)?, &site)?;
            let phases = medium.phases([wetness]);
            let slope =
                phases[WETTING].content.derivatives[0] + medium.compressed(&phases, true)[WETTING].derivatives[0];
            Ok(submesh.geometry[cell].volume * slope / (step * phases[WETTING].mobility.value.max(1e-100)))
        };
        (0..submesh.owned).map(storage).collect()
    }

    /// If the rings around a well are far from the shape that the flow has.
    pub(in crate::simulation) fn ring_warning(&self) -> Result<Option<String>> {
        let Some((_, axis)) = self.problem.wellbores else { return Ok(None) };
        let test = |submesh: &SubdomainMesh, [failures]: &mut [Failures; 1]| {
            for (index, cell) in submesh.mesh.cells[..submesh.owned].iter().enumerate() {
                let site = self.problem.site(submesh, index)?;
                if site.is_wellbore {
                    let ([low, high], rock) = (
                        Vector::bounds(cell.nodes().iter().map(|&node| submesh.mesh.points[node as usize])),
                        self.problem.permeability(&Site { is_wellbore: false, ..site })?,
                    );
                    let [a, b] =
                        [1, 2].map(|step| (axis + step) % 3).map(|axis| (high - low)[axis] / rock.0[axis][axis].sqrt());
                    let (ratio, sectors) = ((a / b).max(b / a), cell.sides().len() - 2 * (self.problem.dimension - 2));
                    failures.add(site.point, ratio, ratio > (sectors as f64 / SECTORS_PER_RATIO).max(1.5));
                }
            }
            Ok(())
        };
        let [failures] = self.test(test)?;
        Ok((failures.count > 0).then(|| format!("the rings at {} are {:.1} times as flat as the flow around them, which can put the drawdown off by a tenth or more. Give their cell the proportions of the roots of the permeabilities, or give it more `sectors`", self.problem.units.show_point(failures.worst.1, self.problem.dimension), failures.worst.0)))
    }

    /// If the chosen fluxes are inconsistent, or may be unstable.
    pub(in crate::simulation) fn warning(&self, is_rectangular: bool) -> Result<Option<String>> {
        let (problem, show) = (self.problem, |point| self.problem.units.show_point(point, self.problem.dimension));
        let is_tilted = problem.materials.iter().any(|entry| matches!(entry.value.permeability, Permeability::Full(_)));
        Ok(match self.plan.kind {
            _ if problem.dimension == 1 || (is_rectangular && !is_tilted) => None,
            DiscretizationKind::Tpfa => Some(self.misaligned()?).filter(|faces| faces.count > 0).map(|Failures { count, tested, worst: (angle, point), .. }| {
                format!(
                    "two-point fluxes are inconsistent on {count} of {}: the mesh is not K-orthogonal there (by over {TOLERATED_DEGREES}°, and by \
                     {angle:.0}° at {}). Mass is conserved, but the error stays under refinement. Multi-point fluxes avoid it: \
                     set solver.discretization = \"mpfa-o\", or what `vadose check` recommends",
                    text::count(tested, "inner face"),
                    show(point)
                )
            }),
            DiscretizationKind::MpfaO => Some(self.not_coercive()?).filter(|cells| cells.count > 0).map(|cells| {
                format!(
                    "the O-method fails its test of coercivity in {}; worst at {}. It may still converge, but compare with \
                     solver.discretization = \"mpfa-l\"",
                    cells.describe("cell", problem),
                    show(cells.worst.1)
                )
            }),
            _ => None,
        })
    }

    /// All tests, and a recommendation.
    pub(in crate::simulation) fn verdicts(&self) -> Result<Vec<String>> {
        let (problem, misaligned) = (self.problem, self.misaligned()?);
        let (angle, place) =
            (misaligned.worst.0.max(0.0), problem.units.show_point(misaligned.worst.1, problem.dimension));
        if problem.dimension == 1 || angle < 1e-3 {
            return Ok(vec![
                "K-orthogonal, so two-point fluxes are consistent, coercive and monotone; recommended: tpfa".into(),
            ]);
        }
        let mut lines = vec![match misaligned.count {
            0 => format!("K-orthogonal within {}°; worst at {place}", text::rounded(angle, 2)),
            _ => {
                format!("not K-orthogonal on {}; by {angle:.0}° at {place}", misaligned.describe("inner face", problem))
            }
        }];
        let coercive = self.not_coercive()?;
        let least = format!(
            "{} at {}",
            text::rounded(-coercive.worst.0, 3),
            problem.units.show_point(coercive.worst.1, problem.dimension)
        );
        lines.push(match coercive.count {
            0 => format!("mpfa-o is coercive: the criterion is at least {least}"),
            _ => format!(
                "mpfa-o fails the coercivity criterion in {}; it is {least}",
                coercive.describe("cell", problem)
            ),
        });
        let mut failures = Vec::new();
        for kind in [DiscretizationKind::MpfaO, DiscretizationKind::MpfaL] {
            let tests = self.not_monotone(kind)?;
            failures.push(tests[0].count + tests[1].count);
            lines.extend(["elliptic", "parabolic"].into_iter().zip(tests).map(|(name, cells)| match cells.count {
                0 => format!("{} meets the {name} monotonicity conditions", kind.name()),
                _ => format!(
                    "{} fails the {name} monotonicity conditions in {}",
                    kind.name(),
                    cells.describe("cell", problem)
                ),
            }));
        }
        lines.push(format!(
            "recommended: {}",
            match (misaligned.count, coercive.count, failures[1]) {
                (0, ..) => "tpfa, which is monotone and here nearly consistent",
                (_, _, 0) if failures[0] > 0 => "mpfa-l, which is consistent and here monotone",
                (_, 0, _) => "mpfa-o, which is consistent and here coercive",
                _ if failures[1] < failures[0] => "mpfa-l, which is consistent and comes nearer to being monotone",
                _ => "mpfa-o, which is consistent; since no test vouches for it here, compare with mpfa-l",
            }
        ));
        Ok(lines)
    }
}
