//! The measures of the fluxes through the edges of a 2D mesh, as in `zigzag.flows.error`. All are in SI.

use faer::linalg::solvers::Solve;

use super::measures::{largest_magnitude, pressures_by_phase};
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::case::Case;
use crate::discretization::{DiscretizationKind, Mixed, cell_matrix};
use crate::mesh::{Cell, FaceGeometry, Mesh, MeshSource, Side};
use crate::parallel::World;
use crate::physics::{Problem, Site, WETTING};
use crate::simulation::{MeshedCase, Output, Simulation};

/// What all ranks have kept of one output time.
struct GatheredOutput {
    time: f64,
    /// The wetting pressures, in the mesh's order of cells.
    pressures: Vec<f64>,
    /// The index of a cell in the mesh, the centre of one of its faces, and a rate of outflow there.
    outflows: Vec<(usize, Vector, f64)>,
}

/// The pressures and the fluxes at one time.
struct FluxSolution<'a> {
    problem: &'a Problem,
    time: f64,
    /// In the order of the submesh.
    cells: Vec<CellSolution>,
}

struct CellSolution {
    site: Site,
    volume: f64,
    pressure: f64,
    edges: Vec<EdgeFlux>,
}

/// An edge as one of its cells sees it.
struct EdgeFlux {
    geometry: FaceGeometry,
    outflow: f64,
    /// The cell beyond the edge, and the index of this edge among that cell's edges. `None` on the boundary.
    neighbour: Option<(usize, usize)>,
}

/// Returns `None` for a name that is not known. Every rank gathers the whole solution, and does all the rest alone.
pub(super) fn measure(case: &Case, outputs: &[Output], world: &World, name: &[&str]) -> Result<Option<f64>> {
    let gather = |output: &Output| GatheredOutput {
        time: output.time,
        pressures: world.all_gather(pressures_by_phase(&output.state)[WETTING].to_vec()).concat(),
        outflows: world.all_gather(output.outflows.clone()).concat(),
    };
    let outputs: Vec<_> = outputs.iter().map(gather).collect();
    Simulation::inspect(case, &World::alone(), |meshed, _| {
        let solutions = outputs.iter().map(|output| FluxSolution::new(meshed, output)).collect::<Result<Vec<_>>>()?;
        let Some(last) = solutions.last() else { return Ok(None) };
        Ok(Some(match (name, meshed.plan.kind) {
            (["error"], _) => last.flux_error()?,
            (["imbalance"], _) => last.largest_cell_imbalance(),
            (["mismatch"], _) => last.largest_flux_jump(),
            (["unhybridised"], DiscretizationKind::Mixed(method)) => {
                last.largest_edge_pressure_jump(&meshed.submeshes[0].mesh, method)?
            }
            (["accumulated", power], _) => accumulated_error(&solutions, power.parse().unwrap_or(f64::NAN))?,
            _ => return Ok(None),
        }))
    })
}

impl<'a> FluxSolution<'a> {
    fn new(meshed: MeshedCase<'a>, output: &GatheredOutput) -> Result<Self> {
        let problem = meshed.problem;
        let submesh = &meshed.submeshes[0];
        let mut cells = Vec::new();
        let mut index_in_submesh = vec![0; submesh.owned];
        for (index, cell) in submesh.mesh.cells.iter().enumerate() {
            let index_in_mesh = submesh.global_cells[index];
            cells.push(CellSolution {
                site: problem.site(submesh, index)?,
                volume: submesh.geometry[index].volume,
                pressure: output.pressures[index_in_mesh],
                edges: (0..cell.sides().len()).map(|side| EdgeFlux::at_rest(&submesh.mesh, cell, side)).collect(),
            });
            index_in_submesh[index_in_mesh] = index;
        }
        for &(cell, centre, rate) in &output.outflows {
            let distance = |edge: &EdgeFlux| (edge.geometry.centre - centre).length();
            let edges = &mut cells[index_in_submesh[cell]].edges;
            if let Some(nearest) = edges.iter_mut().min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                nearest.outflow += rate;
            }
        }
        Ok(Self { problem, time: output.time, cells })
    }

    /// The edges of all cells, so that an inner edge comes twice.
    fn edges(&self) -> impl Iterator<Item = &EdgeFlux> {
        self.cells.iter().flat_map(|cell| &cell.edges)
    }

    fn largest_outflow(&self) -> f64 {
        largest_magnitude(self.edges().map(|edge| edge.outflow))
    }

    /// The largest net outflow of a cell, relative to the largest flux.
    fn largest_cell_imbalance(&self) -> f64 {
        let net_outflows = self.cells.iter().map(|cell| cell.edges.iter().map(|edge| edge.outflow).sum());
        largest_magnitude(net_outflows) / self.largest_outflow()
    }

    /// The largest difference between what leaves one cell through an edge and what enters the other, relative to the
    /// largest flux.
    fn largest_flux_jump(&self) -> f64 {
        let jumps = self.edges().filter_map(|edge| {
            let (cell, side) = edge.neighbour?;
            Some(edge.outflow + self.cells[cell].edges[side].outflow)
        });
        largest_magnitude(jumps) / self.largest_outflow()
    }

    fn exact_flux(&self, cell: &CellSolution, point: Vector) -> Result<Vector> {
        Ok(self.problem.exact_fluxes::<1>(&cell.site.moved_to(point), self.time)?[WETTING])
    }

    /// The integral of the exact normal flux over an edge, by Gauss quadrature with three points.
    fn exact_outflow(&self, cell: &CellSolution, edge: &FaceGeometry) -> Result<f64> {
        // The outer points lie √(3/5) half-lengths, or √0.15 lengths, from the centre.
        let offset = edge.normal.cross(Vector([0.0, 0.15f64.sqrt(), 0.0]));
        let term = |(direction, weight): (f64, f64)| {
            let flux = self.exact_flux(cell, edge.centre + offset * direction)?;
            Ok(flux.dot(edge.normal) * weight / 18.0)
        };
        [(-1.0, 5.0), (0.0, 8.0), (1.0, 5.0)].into_iter().map(term).sum()
    }

    /// The root mean square error of the normal flux over the edges, each weighted by the halves of its cells (Klausen and
    /// Russell 2004).
    fn flux_error(&self) -> Result<f64> {
        let mut weighted_squares = 0.0;
        let mut weights = 0.0;
        for cell in &self.cells {
            for edge in &cell.edges {
                let error = (edge.outflow - self.exact_outflow(cell, &edge.geometry)?) / edge.geometry.area();
                weighted_squares += cell.volume * error.powi(2);
                weights += cell.volume;
            }
        }
        Ok((weighted_squares / weights).sqrt())
    }

    /// How far the solution is from the equations of the mixed method without hybridisation, which has no pressures on the
    /// edges. Each cell's pressure and fluxes imply pressures on its edges, and those equations hold if both cells of an
    /// edge imply the same. This is their largest difference, relative to the largest pressure of a cell.
    fn largest_edge_pressure_jump(&self, mesh: &Mesh, method: Mixed) -> Result<f64> {
        let viscosity = self.problem.fluids[WETTING].viscosity;
        let mut edge_pressures: Vec<Vec<f64>> = Vec::new();
        for (cell, mesh_cell) in self.cells.iter().zip(&mesh.cells) {
            let entries = cell_matrix(method, mesh, mesh_cell, &self.problem.permeability(&cell.site)?);
            let size = cell.edges.len();
            let matrix = faer::Mat::from_fn(size, size, |row, column| entries[size * row + column]);
            let outflows = faer::Col::from_iter(cell.edges.iter().map(|edge| edge.outflow));
            let drops_per_viscosity = matrix.partial_piv_lu().solve(outflows);
            edge_pressures.push(drops_per_viscosity.iter().map(|drop| cell.pressure - drop * viscosity).collect());
        }

        let all_edge_pressures = edge_pressures.iter().flatten();
        let jumps = self.edges().zip(all_edge_pressures).filter_map(|(edge, pressure)| {
            let (cell, side) = edge.neighbour?;
            Some(pressure - edge_pressures[cell][side])
        });
        Ok(largest_magnitude(jumps) / largest_magnitude(self.cells.iter().map(|cell| cell.pressure)))
    }
}

impl EdgeFlux {
    /// A side of a cell, still without any outflow.
    fn at_rest(mesh: &Mesh, cell: &Cell, side: usize) -> Self {
        let neighbour = match cell.sides()[side] {
            Side::Cell(other) => {
                let other = other as usize;
                mesh.cells[other].side_towards(cell, side).map(|other_side| (other, other_side))
            }
            _ => None,
        };
        Self { geometry: mesh.face_geometry(cell, side), outflow: 0.0, neighbour }
    }
}

impl CellSolution {
    /// The lowest-order Raviart-Thomas flux in a triangle with centroid c and volume V, whose edges have the centres m and
    /// the outflows Q: `q(x) = Σ ((x − c)/2 + m − c) Q/V`.
    fn raviart_thomas_flux(&self, point: Vector) -> Vector {
        let centroid = self.site.point;
        let mut flux = Vector::ZERO;
        for edge in &self.edges {
            flux += ((point - centroid) * 0.5 + edge.geometry.centre - centroid) * (edge.outflow / self.volume);
        }
        flux
    }
}

/// The error of Radu, Pop and Knabner (2008) on triangles, for the unknown u with storage b(u) and flux q:
///
/// `∫∫ |b(u) − b(uₕ)|^power dx dt + ‖∫ (u − uₕ) dt‖² + ‖∫ (q − qₕ) dt‖²`.
///
/// u is taken at the centroids, and q at the centres of the edges.
fn accumulated_error(solutions: &[FluxSolution], power: f64) -> Result<f64> {
    let mut total = 0.0;
    for (index, initial_cell) in solutions[0].cells.iter().enumerate() {
        let mut pressure_error_integral = 0.0;
        let mut flux_error_integrals = [Vector::ZERO; 3];
        for (old, new) in solutions.iter().zip(&solutions[1..]) {
            let cell = &new.cells[index];
            let step = new.time - old.time;
            let [exact, ..] = new.problem.exact_unknowns::<1>(&cell.site, new.time)?;
            let storage = |u: f64| new.problem.medium(&cell.site).phases([u])[WETTING].content.value;
            total += step * cell.volume * (storage(exact) - storage(cell.pressure)).abs().powf(power);
            pressure_error_integral += step * (exact - cell.pressure);
            for (integral, edge) in flux_error_integrals.iter_mut().zip(&cell.edges) {
                let point = edge.geometry.centre;
                *integral += (new.exact_flux(cell, point)? - cell.raviart_thomas_flux(point)) * step;
            }
        }
        let mean_square_flux_error: f64 = flux_error_integrals.iter().map(|error| error.dot(*error) / 3.0).sum();
        total += initial_cell.volume * (pressure_error_integral * pressure_error_integral + mean_square_flux_error);
    }
    Ok(total)
}
