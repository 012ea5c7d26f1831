//! Generates a box: lays its grid lines, moves its points, and splits, cuts or refines its cells.

use super::description::{BoxCells, BoxDescription, GridLines, check_ascending};
use super::{RawMesh, generate_on_root, terrain};
use crate::base::error::Result;
use crate::base::units::Units;
use crate::base::vector::{Vector, axes};
use crate::case::checks::mesh_size;
use crate::case::typed::{Located, error_at};
use crate::mesh::{BoxMesh, Distortion, MeshSource, generate};
use crate::parallel::World;

/// `place` is where the case gives the box.
pub(super) fn generate(description: &BoxDescription, place: &str, units: &Units, world: &World) -> Result<RawMesh> {
    let mut mesh = plain_box(&description.grid_lines, world)?;
    if description.has_ghost_cells {
        mesh = mesh.with_ghosts();
    }
    if !matches!(description.cells, BoxCells::Whole) {
        let pieces_per_cell = match description.cells {
            BoxCells::Split(_) if mesh.dimension() == 2 => 2,
            BoxCells::Split(_) => 6,
            _ => 1,
        };
        mesh_size::check_on_root(place, &[pieces_per_cell * mesh.cell_count()], world)?;
    }

    let [bottom, top] = description
        .terrain
        .each_ref()
        .map(|source| source.as_ref().map(|source| terrain::load(source, &mesh, units, world)).transpose());
    let surfaces = [bottom?, top?];
    if let Some(distortion) = &description.distortion {
        mesh.distortion = Some(Distortion { terrain: surfaces.clone(), ..distortion.clone() });
        world.agree(check_distorted_cells(&mesh, place, units, world))?;
    }

    match &description.cells {
        BoxCells::Whole => Ok(RawMesh::Box(mesh.into())),
        BoxCells::Split(split) => generate_on_root(place, world, || generate::split(&mesh, *split)),
        BoxCells::Cut => generate_on_root(place, world, || generate::cut(&mesh, &surfaces)),
        BoxCells::AroundWells { axis, wells } => {
            generate_on_root(&wells.place, world, || generate::around_wells(&mesh, *axis, &wells.value))
        }
    }
}

fn plain_box(grid_lines: &Located<GridLines>, world: &World) -> Result<BoxMesh> {
    let counts = grid_lines.value.counts();
    mesh_size::check_distributed(&grid_lines.place, &counts, world)?;
    let axes = axes(counts.len());
    match &grid_lines.value {
        GridLines::Listed(edges) => {
            let mut mesh = BoxMesh::new(Vector::ZERO, Vector::ZERO, &counts);
            for (&axis, edges) in axes.iter().zip(edges) {
                mesh.set_edges(axis, edges.clone());
            }
            Ok(mesh)
        }
        GridLines::Spaced { origin, size, gradings, .. } => {
            let mut mesh = BoxMesh::new(*origin, Vector::from_coordinates(size), &counts);
            for (index, (grading, &axis)) in gradings.iter().zip(axes).enumerate() {
                if grading.value != 1.0 && counts[index] > 1 {
                    let edges = graded_edges(origin[axis], size[index], counts[index], grading.value);
                    check_ascending(&edges).map_err(|cause| grading.error(&cause))?;
                    mesh.set_edges(axis, edges);
                }
            }
            Ok(mesh)
        }
    }
}

/// The edges of n cells whose sizes grow geometrically, so that the last is `ratio` times the first:
///
/// ```text
/// x_i = start + length (exp(g i) − 1) / (exp(g n) − 1),     g = ln(ratio) / (n − 1)
/// ```
fn graded_edges(start: f64, length: f64, cells: usize, ratio: f64) -> Vec<f64> {
    let growth = ratio.ln() / (cells - 1) as f64;
    let edge = |index: usize| start + length * ((growth * index as f64).exp_m1() / (growth * cells as f64).exp_m1());
    (0..=cells).map(edge).collect()
}

/// Checks this rank's block of the cells.
fn check_distorted_cells(mesh: &BoxMesh, place: &str, units: &Units, world: &World) -> Result<()> {
    for index in world.block(mesh.cell_count()) {
        let cell_alone = mesh.single_cell_mesh(index);
        let geometry = cell_alone.geometry_of(0);
        let fault = if geometry.volume.is_nan() {
            Some("gets no place: a formula has no value there")
        } else if geometry.volume < 0.0 {
            Some("is turned inside out")
        } else {
            cell_alone.fault(&cell_alone.cells[0], &geometry)
        };
        if let Some(fault) = fault {
            let mut undistorted = mesh.clone();
            undistorted.distortion = None;
            let centre = units.show_point(undistorted.centre(index), mesh.dimension());
            return Err(error_at(place, &format!("the cell that comes from {centre} {fault}")));
        }
    }
    Ok(())
}
