//! The measures of a finite volume scheme's flux matrix on a mesh, as in `rough.asymmetry` or `sheared.weight.c.east`.
//! They need no run.
//!
//! The weights that are measured are transmissibilities: conductivities times areas over lengths, in SI. A measure names
//! a cell or a corner by the probe nearest to it.

use std::collections::BTreeMap;

use super::measures::largest_magnitude;
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::case::{Case, Probe};
use crate::discretization::{Laplacian, SubfaceFlux, coercivity};
use crate::linear::{DirectSolver, Matrix, MatrixStructure};
use crate::mesh::MeshSource;
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::simulation::{MeshedCase, Simulation};

/// The words with which the measures of this module begin, after the name of the run.
pub(super) const MEASURES: [&str; 14] = [
    "coercivity",
    "corner_defect",
    "skew",
    "elliptic",
    "parabolic",
    "fails_at",
    "asymmetry",
    "definite",
    "oscillation",
    "entries",
    "row_sum",
    "weight",
    "half",
    "unlike",
];

/// The discrete Laplacian of a case, with what its measures need to know of the mesh. Lists by cell are in the order of
/// the submesh.
pub(super) struct FluxMatrix {
    laplacian: Laplacian,
    subfluxes: Vec<SubfaceFlux>,
    /// Converts the weights of the Laplacian, which are made of permeabilities.
    permeability_per_conductivity: f64,
    /// The storage term of each cell, in the units of the Laplacian's weights.
    storage: Vec<f64>,
    /// Whether each cell meets the conditions for monotonicity, given its storage.
    is_monotone: Vec<bool>,
    /// The number of cells that would fail those conditions without storage.
    elliptic_failures: usize,
    /// The least value of the O-method's criterion for coercivity, at any corner.
    coercivity: f64,
    /// The largest entry of `B − I` at any corner, with the matrix B of [`coercivity`].
    corner_defect: f64,
    /// The largest [`distance_from_parallelogram`] of any cell.
    skew: f64,
    /// The index of each cell in the whole mesh.
    global_cells: Vec<usize>,
    /// For each cell, the indices in the whole mesh of the cells that share a corner with it.
    corner_neighbours: Vec<Vec<usize>>,
    probes: BTreeMap<String, LocatedProbe>,
}

struct LocatedProbe {
    point: Vector,
    nearest_cell: usize,
}

impl FluxMatrix {
    /// Every rank builds the whole matrix alone.
    pub fn new(case: &Case) -> Result<Self> {
        Simulation::inspect(case, &World::alone(), Self::assemble)
    }

    fn assemble(meshed: MeshedCase, probes: &[Probe]) -> Result<Self> {
        let MeshedCase { problem, plan, submeshes, .. } = meshed;
        let submesh = &submeshes[0];
        let cells = || 0..submesh.owned;

        let mut subfluxes = Vec::new();
        let laplacian = Laplacian::new(problem, plan, submesh, |subflux| subfluxes.push(subflux))?;
        let storage = meshed.storage_terms(submesh)?;
        let no_storage = vec![0.0; submesh.owned];

        let mut corner_defect = 0.0f64;
        coercivity(problem, plan, submesh, |_, _, defect| corner_defect = corner_defect.max(defect))?;
        let (negated_coercivity, _) = meshed.test_coercivity()?.worst;

        let locate = |point: Vector| LocatedProbe { point, nearest_cell: nearest_cell(submesh, point) };
        Ok(Self {
            permeability_per_conductivity: problem.permeability_per_conductivity(),
            is_monotone: cells().map(|cell| laplacian.is_monotone(submesh, cell, &storage)).collect(),
            elliptic_failures: cells().filter(|&cell| !laplacian.is_monotone(submesh, cell, &no_storage)).count(),
            coercivity: -negated_coercivity,
            corner_defect,
            skew: cells().map(|cell| distance_from_parallelogram(submesh, cell)).fold(0.0, f64::max),
            global_cells: submesh.global_cells.clone(),
            corner_neighbours: cells().map(|cell| corner_neighbours(submesh, cell)).collect(),
            probes: probes.iter().map(|probe| (probe.name.clone(), locate(probe.point))).collect(),
            laplacian,
            subfluxes,
            storage,
        })
    }

    /// Returns `None` for a name or a probe that is not known.
    pub fn measure(&self, name: &[&str]) -> Option<f64> {
        let cell_at = |probe: &str| Some(self.probes.get(probe)?.nearest_cell);
        Some(match *name {
            ["coercivity"] => self.coercivity,
            ["corner_defect"] => self.corner_defect,
            ["skew"] => self.skew,
            ["elliptic"] => self.elliptic_failures as f64,
            ["parabolic"] => self.is_monotone.iter().filter(|&&is_monotone| !is_monotone).count() as f64,
            ["fails_at", probe] => f64::from(!self.is_monotone[cell_at(probe)?]),
            ["asymmetry"] => self.relative_distance(|row, column| self.laplacian.weight(column, row)),
            ["definite"] => f64::from(self.is_positive_definite()),
            ["oscillation"] => self.least_over_greatest_of_inverse()?,
            ["entries"] => self.laplacian.rows.iter().map(Vec::len).max()? as f64,
            ["row_sum"] => self.largest_subflux_sum(),
            ["weight", row, column] => {
                self.laplacian.weight(cell_at(row)?, cell_at(column)?) / self.permeability_per_conductivity
            }
            ["half", corner, from, to, column] => {
                self.subflux_weight(self.probes.get(corner)?.point, cell_at(from)?, cell_at(to)?, cell_at(column)?)?
            }
            _ => return None,
        })
    }

    /// The largest difference of an entry from the entry of another scheme on the same mesh, over the largest entry.
    pub fn relative_difference(&self, other: &Self) -> f64 {
        // The two matrices need not have the same sparsity pattern.
        let on_own_pattern = self.relative_distance(|row, column| other.laplacian.weight(row, column));
        let on_other_pattern = other.relative_distance(|row, column| self.laplacian.weight(row, column));
        on_own_pattern.max(on_other_pattern)
    }

    /// Counts the free cells in which a field is lower than in all cells around: of the whole mesh, or only the cell at a
    /// probe. The field is in the mesh's order of cells.
    pub fn count_local_minima(&self, field: &[f64], probe: Option<&str>) -> Option<f64> {
        let is_minimum = |cell: usize| {
            let value = field[self.global_cells[cell]];
            self.is_free(cell) && self.corner_neighbours[cell].iter().all(|&neighbour| value < field[neighbour])
        };
        Some(match probe {
            Some(probe) => f64::from(is_minimum(self.probes.get(probe)?.nearest_cell)),
            None => (0..self.global_cells.len()).filter(|&cell| is_minimum(cell)).count() as f64,
        })
    }

    /// Whether the pressure of a cell is unknown. A cell with a Dirichlet value has no row.
    fn is_free(&self, cell: usize) -> bool {
        !self.laplacian.rows[cell].is_empty()
    }

    /// The row, the column and the weight of each entry.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let rows = self.laplacian.rows.iter().enumerate();
        rows.flat_map(|(row, entries)| entries.iter().map(move |&(column, weight)| (row, column, weight)))
    }

    fn largest_entry(&self) -> f64 {
        largest_magnitude(self.entries().map(|(_, _, weight)| weight))
    }

    /// The largest difference of an entry from the `other` weight at its row and column, over the largest entry.
    fn relative_distance(&self, other: impl Fn(usize, usize) -> f64) -> f64 {
        let differences = self.entries().map(|(row, column, weight)| weight - other(row, column));
        largest_magnitude(differences) / self.largest_entry()
    }

    /// The largest sum of the weights of a subflux, over the largest entry. It is zero if a constant pressure drives no flow.
    fn largest_subflux_sum(&self) -> f64 {
        let sum = |subflux: &SubfaceFlux| {
            subflux.boundary_weight + subflux.weights.iter().map(|(_, weight)| weight).sum::<f64>()
        };
        largest_magnitude(self.subfluxes.iter().map(sum)) / self.largest_entry()
    }

    /// The weight of the cell `column` in the flux `from` one cell `to` another, through the half of their face that is
    /// nearest to a `corner`.
    fn subflux_weight(&self, corner: Vector, from: usize, to: usize, column: usize) -> Option<f64> {
        let candidates =
            self.subfluxes.iter().filter(|subflux| subflux.cells == [from, to] || subflux.cells == [to, from]);
        let distance = |subflux: &SubfaceFlux| (subflux.corner - corner).length();
        let subflux = candidates.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let weight = subflux.weights.iter().find(|(cell, _)| *cell == column).map_or(0.0, |(_, weight)| *weight);
        let sign = if subflux.cells == [from, to] { 1.0 } else { -1.0 };
        Some(weight / self.permeability_per_conductivity * sign)
    }

    /// Factorises the matrix with storage, scaled by its largest entry. A fixed cell gets a row of the identity.
    fn factorize(&self, structure: MatrixStructure) -> Option<DirectSolver> {
        let size = self.storage.len();
        let scale = self.largest_entry();
        let mut triplets = sprs::TriMatI::<f64, u32>::new((size, size));
        for (row, column, weight) in self.entries() {
            triplets.add_triplet(row, column, weight / scale);
            // This makes the sparsity pattern symmetric.
            triplets.add_triplet(column, row, 0.0);
        }
        for cell in 0..size {
            let diagonal = if self.is_free(cell) { self.storage[cell] / scale } else { 1.0 };
            triplets.add_triplet(cell, cell, diagonal);
        }
        let matrix: Matrix = triplets.to_csr();
        let mut solver = DirectSolver::new(&matrix, structure).ok()?;
        solver.factorize(&matrix).ok()?;
        Some(solver)
    }

    fn is_positive_definite(&self) -> bool {
        self.factorize(MatrixStructure::Definite { interleaved: 1 }).is_some_and(|solver| solver.factorized)
    }

    /// The least entry of the inverse over the greatest. It is negative if a point source makes the solution oscillate.
    fn least_over_greatest_of_inverse(&self) -> Option<f64> {
        let size = self.storage.len();
        let free_cells: Vec<usize> = (0..size).filter(|&cell| self.is_free(cell)).collect();
        let mut solver = self.factorize(MatrixStructure::General)?;
        let mut least = f64::INFINITY;
        let mut greatest = 0.0f64;
        for &source in &free_cells {
            let mut column = vec![0.0; size];
            column[source] = 1.0;
            solver.solve(&mut column);
            for &cell in &free_cells {
                least = least.min(column[cell]);
                greatest = greatest.max(column[cell]);
            }
        }
        Some(least / greatest)
    }
}

/// `|a − b + c − d| / V` for a cell with the four corners a, b, c, d and the volume V. Zero for any other cell.
fn distance_from_parallelogram(submesh: &SubdomainMesh, cell: usize) -> f64 {
    let mesh = &submesh.mesh;
    let [a, b, c, d] = *mesh.cells[cell].nodes() else { return 0.0 };
    (mesh.point(a) - mesh.point(b) + mesh.point(c) - mesh.point(d)).length() / submesh.geometry[cell].volume
}

fn nearest_cell(submesh: &SubdomainMesh, point: Vector) -> usize {
    let distance = |cell: usize| (submesh.geometry[cell].centre - point).length();
    (0..submesh.owned).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or_default()
}

/// The indices in the whole mesh of the cells that share a corner with a cell, some of them more than once.
fn corner_neighbours(submesh: &SubdomainMesh, cell: usize) -> Vec<usize> {
    let around_corners =
        submesh.mesh.cells[cell].nodes().iter().flat_map(|&node| submesh.mesh.cells_around_node(cell, node));
    around_corners.filter(|&other| other != cell).map(|other| submesh.global_cells[other]).collect()
}
