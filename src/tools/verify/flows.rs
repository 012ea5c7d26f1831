//! The figures of the fluxes through the edges of a 2D mesh, as in `zigzag.flows.error`. All are in SI.

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::case::Case;
use crate::discretization::{DiscretizationKind, Mixed, cell_matrix};
use crate::mesh::{FaceGeometry, Source};
use crate::parallel::World;
use crate::physics::{Problem, Site, WETTING};
use crate::simulation::{MeshedCase, Output, Simulation};

/// The solution at one time.
struct Level<'a> {
    problem: &'a Problem,
    time: f64,
    cells: Vec<Cell>,
}

struct Cell {
    site: Site,
    volume: f64,
    pressure: f64,
    /// Each with its outflow, and the cell and the side beyond it.
    sides: Vec<(FaceGeometry, f64, Option<[usize; 2]>)>,
}

pub(super) fn measure(case: &Case, outputs: &[Output], world: &World, name: &[&str]) -> Result<Option<f64>> {
    let gathered = |output: &Output| {
        (
            output.time,
            world.gather(output.state[0][..output.state[0].len() / 2].to_vec()).concat(),
            world.gather(output.outflows.clone()).concat(),
        )
    };
    let outputs = Vec::from_iter(outputs.iter().map(gathered));
    Simulation::inspect(case, &World::alone(), |setting, _| {
        let levels = outputs
            .iter()
            .map(|(time, pressures, outflows)| Level::new(setting, *time, pressures, outflows))
            .collect::<Result<Vec<_>>>()?;
        let Some(last) = levels.last() else { return Ok(None) };
        let sides = || last.cells.iter().flat_map(|cell| &cell.sides);
        let relative = |misses: Vec<f64>| {
            misses.into_iter().fold(0.0, |largest, miss| miss.abs().max(largest))
                / sides().fold(0.0, |largest, side| side.1.abs().max(largest))
        };
        Ok(Some(match (name, setting.plan.kind) {
            (["error"], _) => last.error()?,
            (["imbalance"], _) => {
                relative(last.cells.iter().map(|cell| cell.sides.iter().map(|side| side.1).sum()).collect())
            }
            (["mismatch"], _) => relative(
                sides()
                    .filter_map(|(_, own, beyond)| beyond.map(|[cell, side]| own + last.cells[cell].sides[side].1))
                    .collect(),
            ),
            (["unhybridised"], DiscretizationKind::Mixed(method)) => last.miss_of_darcy(setting, method)?,
            (["accumulated", power], _) => accumulated_error(&levels, power.parse().unwrap_or(f64::NAN))?,
            _ => return Ok(None),
        }))
    })
}

impl<'a> Level<'a> {
    fn new(
        MeshedCase { problem, submeshes, .. }: MeshedCase<'a>,
        time: f64,
        pressures: &[f64],
        outflows: &[(usize, Vector, f64)],
    ) -> Result<Self> {
        let (submesh, mut cells, mut places) = (&submeshes[0], Vec::new(), vec![0; submeshes[0].owned]);
        for (index, cell) in submesh.mesh.cells.iter().enumerate() {
            let beyond = |side: usize| match cell.sides()[side] {
                crate::mesh::Side::Cell(other) => {
                    Some([other as usize, submesh.mesh.cells[other as usize].side_towards(cell, side)?])
                }
                _ => None,
            };
            let sides = (0..cell.sides().len())
                .map(|side| (submesh.mesh.face_geometry(cell, side), 0.0, beyond(side)))
                .collect();
            cells.push(Cell {
                site: problem.site(submesh, index)?,
                volume: submesh.geometry[index].volume,
                pressure: pressures[submesh.global_cells[index]],
                sides,
            });
            places[submesh.global_cells[index]] = index;
        }
        for &(cell, centre, rate) in outflows {
            let sides = cells[places[cell]].sides.iter_mut();
            sides
                .min_by(|a, b| (a.0.centre - centre).length().total_cmp(&(b.0.centre - centre).length()))
                .into_iter()
                .for_each(|side| side.1 += rate);
        }
        Ok(Self { problem, time, cells })
    }

    fn exact_flux(&self, cell: &Cell, point: Vector) -> Result<Vector> {
        Ok(self.problem.exact_fluxes::<1>(&cell.site.moved_to(point), self.time)?[WETTING])
    }

    /// The root of the mean square over the edges, each weighted by the halves of its cells (Klausen and Russell 2004).
    fn error(&self) -> Result<f64> {
        let (mut squares, mut weights) = (0.0, 0.0);
        for (cell, (face, outflow, _)) in
            self.cells.iter().flat_map(|cell| cell.sides.iter().map(move |side| (cell, side)))
        {
            let away = face.normal.cross(Vector([0.0, 0.15f64.sqrt(), 0.0]));
            let rule = [(-1.0, 5.0), (0.0, 8.0), (1.0, 5.0)].map(|(way, weight)| {
                Ok(self.exact_flux(cell, face.centre + away * way)?.dot(face.normal) * weight / 18.0)
            });
            squares += cell.volume * ((outflow - rule.into_iter().sum::<Result<f64>>()?) / face.area()).powi(2);
            weights += cell.volume;
        }
        Ok((squares / weights).sqrt())
    }

    /// How far the fluxes and the pressures of the cells are from the equations of a mixed method that has no pressures on its edges.
    fn miss_of_darcy(&self, MeshedCase { problem, submeshes, .. }: MeshedCase, method: Mixed) -> Result<f64> {
        use faer::linalg::solvers::Solve;
        let mut on_sides = Vec::new();
        for (cell, corners) in self.cells.iter().zip(&submeshes[0].mesh.cells) {
            let (matrix, count) = (
                cell_matrix(method, &submeshes[0].mesh, corners, &problem.permeability(&cell.site)?),
                cell.sides.len(),
            );
            let drops = faer::Mat::from_fn(count, count, |row, column| matrix[count * row + column])
                .partial_piv_lu()
                .solve(faer::Col::from_iter(cell.sides.iter().map(|side| side.1)));
            on_sides.push(Vec::from_iter(
                drops.iter().map(|drop| cell.pressure - drop * problem.fluids[WETTING].viscosity),
            ));
        }
        let misses = self
            .cells
            .iter()
            .zip(&on_sides)
            .flat_map(|(cell, own)| cell.sides.iter().zip(own))
            .filter_map(|(side, own)| side.2.map(|[cell, side]| (own - on_sides[cell][side]).abs()));
        Ok(misses.fold(0.0, f64::max) / self.cells.iter().fold(0.0, |largest, cell| cell.pressure.abs().max(largest)))
    }
}

/// That of Radu, Pop and Knabner (2008) on triangles: this `power` of the error of the storage, and the squares of those of the time integrals of u and its flux.
fn accumulated_error(levels: &[Level], power: f64) -> Result<f64> {
    let mut sum = 0.0;
    for index in 0..levels[0].cells.len() {
        let (mut of_pressure, mut of_fluxes) = (0.0, [Vector::ZERO; 3]);
        for (before, level) in levels.iter().zip(&levels[1..]) {
            let (cell, step) = (&level.cells[index], level.time - before.time);
            let ([exact, ..], storage) = (level.problem.exact_unknowns::<1>(&cell.site, level.time)?, |u| {
                level.problem.medium(&cell.site).phases([u])[WETTING].content.value
            });
            sum += step * cell.volume * (storage(exact) - storage(cell.pressure)).abs().powf(power);
            of_pressure += step * (exact - cell.pressure);
            for (of_flux, (at, ..)) in of_fluxes.iter_mut().zip(&cell.sides) {
                let found = cell.sides.iter().fold(Vector::ZERO, |sum, (face, outflow, _)| {
                    sum + ((at.centre - cell.site.point) * 0.5 + face.centre - cell.site.point)
                        * (outflow / cell.volume)
                });
                *of_flux += (level.exact_flux(cell, at.centre)? - found) * step;
            }
        }
        sum += levels[0].cells[index].volume
            * (of_pressure * of_pressure + of_fluxes.iter().map(|flux| flux.dot(*flux) / 3.0).sum::<f64>());
    }
    Ok(sum)
}
