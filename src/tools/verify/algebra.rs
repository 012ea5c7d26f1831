//! The figures of a scheme on a mesh that a check can name without a run, as in `rough.asymmetry` or `sheared.weight.c.east`.
//!
//! Weights are conductivities times areas over lengths, in SI. Cells and corners are named by the probes nearest to them.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::case::Case;
use crate::discretization::{Laplacian, Subflux, coercivity};
use crate::linear::{DirectSolver, Matrix, Structure};
use crate::mesh::{Cell, CellGeometry, Source};
use crate::parallel::World;
use crate::simulation::{MeshedCase, Simulation};

pub(super) const NAMES: [&str; 14] = [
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

pub(super) struct Algebra {
    figures: BTreeMap<&'static str, f64>,
    laplacian: Laplacian,
    subfluxes: Vec<Subflux>,
    /// By cell: what it stores in the units of the weights, whether it is monotone with that, its number in the mesh, and those
    /// of the cells that share a corner with it.
    storage: Vec<f64>,
    is_monotone: Vec<bool>,
    numbers: Vec<usize>,
    around: Vec<Vec<usize>>,
    /// By name: its point, and the cell.
    probes: BTreeMap<String, (Vector, usize)>,
    per_conductivity: f64,
}

impl Algebra {
    /// Every rank does all of it alone.
    pub fn new(case: &Case) -> Result<Self> {
        Simulation::inspect(case, &World::alone(), |setting @ MeshedCase { problem, plan, submeshes, .. }, probes| {
            let (submesh, mut subfluxes, mut defect) = (&submeshes[0], Vec::new(), 0.0f64);
            let (laplacian, storage) =
                (Laplacian::new(problem, plan, submesh, |subflux| subfluxes.push(subflux))?, setting.storage(submesh)?);
            coercivity(problem, plan, submesh, |_, _, own| defect = defect.max(own))?;
            let skew = |(cell, geometry): (&Cell, &CellGeometry)| match *cell.nodes() {
                [a, b, c, d] => {
                    (submesh.mesh.point(a) - submesh.mesh.point(b) + submesh.mesh.point(c) - submesh.mesh.point(d))
                        .length()
                        / geometry.volume
                }
                _ => 0.0,
            };
            let failures = |storage: &[f64]| {
                (0..submesh.owned).filter(|&cell| !laplacian.is_monotone(submesh, cell, storage)).count() as f64
            };
            let figures = BTreeMap::from([
                ("coercivity", -setting.not_coercive()?.worst.0),
                ("corner_defect", defect),
                ("skew", submesh.mesh.cells.iter().zip(&submesh.geometry).map(skew).fold(0.0, f64::max)),
                ("elliptic", failures(&vec![0.0; submesh.owned])),
                ("parabolic", failures(&storage)),
            ]);
            let nearest = |point: Vector| {
                (0..submesh.owned).min_by(|&a, &b| {
                    (submesh.geometry[a].centre - point)
                        .length()
                        .total_cmp(&(submesh.geometry[b].centre - point).length())
                })
            };
            let around = |cell: usize| {
                submesh.mesh.cells[cell]
                    .nodes()
                    .iter()
                    .flat_map(|&node| submesh.mesh.fan(cell, node))
                    .filter(|&other| other != cell)
                    .map(|other| submesh.global_cells[other])
                    .collect()
            };
            Ok(Self {
                figures,
                is_monotone: (0..submesh.owned).map(|cell| laplacian.is_monotone(submesh, cell, &storage)).collect(),
                numbers: submesh.global_cells.clone(),
                around: (0..submesh.owned).map(around).collect(),
                probes: probes
                    .iter()
                    .map(|probe| (probe.name.clone(), (probe.point, nearest(probe.point).unwrap_or_default())))
                    .collect(),
                per_conductivity: problem.permeability_per_conductivity(),
                laplacian,
                subfluxes,
                storage,
            })
        })
    }

    pub fn get(&self, name: &[&str]) -> Option<f64> {
        let (cell, rows) = (|probe: &str| Some(self.probes.get(probe)?.1), &self.laplacian.rows);
        Some(match *name {
            ["fails_at", probe] => f64::from(!self.is_monotone[cell(probe)?]),
            ["asymmetry"] => self.distance(|row, column| self.laplacian.weight(column, row)),
            ["definite"] => f64::from(
                self.factors(Structure::Definite { interleaved: 1 }).is_some_and(|factors| factors.factorized),
            ),
            ["oscillation"] => self.oscillation()?,
            ["entries"] => rows.iter().map(Vec::len).max()? as f64,
            ["row_sum"] => {
                let sums = self
                    .subfluxes
                    .iter()
                    .map(|subflux| subflux.held + subflux.weights.iter().map(|entry| entry.1).sum::<f64>());
                sums.fold(0.0, |largest, sum| sum.abs().max(largest)) / self.largest()
            }
            ["weight", row, column] => self.laplacian.weight(cell(row)?, cell(column)?) / self.per_conductivity,
            ["half", corner, from, to, column] => {
                let (point, cells, column) = (self.probes.get(corner)?.0, [cell(from)?, cell(to)?], cell(column)?);
                let between =
                    self.subfluxes.iter().filter(|subflux| [cells, [cells[1], cells[0]]].contains(&subflux.cells));
                let subflux =
                    between.min_by(|a, b| (a.corner - point).length().total_cmp(&(b.corner - point).length()))?;
                let weight = subflux.weights.iter().find(|entry| entry.0 == column).map_or(0.0, |entry| entry.1);
                weight / self.per_conductivity * if subflux.cells == cells { 1.0 } else { -1.0 }
            }
            [name] => *self.figures.get(name)?,
            _ => return None,
        })
    }

    /// The largest difference of an entry from that of another scheme on the same mesh, over the largest entry.
    pub fn unlike(&self, other: &Self) -> f64 {
        self.distance(|row, column| other.laplacian.weight(row, column))
            .max(other.distance(|row, column| self.laplacian.weight(row, column)))
    }

    /// The number of free cells, or of those at a probe, in which a field is lower than all around.
    pub fn minima(&self, field: &[f64], probe: Option<&str>) -> Option<f64> {
        let cells = probe
            .map_or(Some(0..self.numbers.len()), |probe| self.probes.get(probe).map(|&(_, cell)| cell..cell + 1))?;
        let is_minimum = |&cell: &usize| {
            !self.laplacian.rows[cell].is_empty()
                && self.around[cell].iter().all(|&other| field[self.numbers[cell]] < field[other])
        };
        Some(cells.filter(is_minimum).count() as f64)
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.laplacian
            .rows
            .iter()
            .enumerate()
            .flat_map(|(row, entries)| entries.iter().map(move |&(column, weight)| (row, column, weight)))
    }

    fn largest(&self) -> f64 {
        self.entries().fold(0.0, |largest, (.., weight)| weight.abs().max(largest))
    }

    fn distance(&self, other: impl Fn(usize, usize) -> f64) -> f64 {
        self.entries().fold(0.0, |largest, (row, column, weight)| (weight - other(row, column)).abs().max(largest))
            / self.largest()
    }

    /// Of the matrix with storage. A fixed cell stands for itself.
    fn factors(&self, structure: Structure) -> Option<DirectSolver> {
        let (count, scale) = (self.storage.len(), self.largest());
        let mut triplets = sprs::TriMatI::<f64, u32>::new((count, count));
        for (row, column, weight) in self.entries() {
            triplets.add_triplet(row, column, weight / scale);
            triplets.add_triplet(column, row, 0.0);
        }
        (0..count).for_each(|cell| {
            triplets.add_triplet(
                cell,
                cell,
                if self.laplacian.rows[cell].is_empty() { 1.0 } else { self.storage[cell] / scale },
            )
        });
        let matrix: Matrix = triplets.to_csr();
        let mut solver = DirectSolver::new(&matrix, structure).ok()?;
        solver.factorize(&matrix).ok().map(|()| solver)
    }

    /// The least entry of the inverse over the greatest.
    fn oscillation(&self) -> Option<f64> {
        let free: Vec<usize> = (0..self.storage.len()).filter(|&cell| !self.laplacian.rows[cell].is_empty()).collect();
        let (mut factors, mut least, mut most) = (self.factors(Structure::General)?, f64::INFINITY, 0.0f64);
        for &source in &free {
            let mut column = vec![0.0; self.storage.len()];
            column[source] = 1.0;
            factors.solve(&mut column);
            free.iter().for_each(|&cell| (least, most) = (least.min(column[cell]), most.max(column[cell])));
        }
        Some(least / most)
    }
}
