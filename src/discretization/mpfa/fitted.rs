//! Fluxes that assume nothing of the boundary, for the regions at an [open](Closure::Open) face.
//!
//! A two-point flux is consistent between two points that lie on the conormal `K n` through the face. The potentials there
//! follow from those at the centres and a gradient that is fitted to the cells around, which is exact for a linear field.

use super::region::Region;
use super::{Closure, Faces, Term, Terms, add};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::mesh::Source;

/// Along a direction in which the centres spread less than this share of the cell's own corners, no gradient is trusted.
const LEAST_SPREAD: f64 = 0.01;

pub(super) fn solve(faces: &Faces, region: &mut Region) {
    for (subface, flux) in
        region.subfaces.iter().zip(&mut region.fluxes).filter(|(subface, _)| faces.is_needed(subface.face))
    {
        let face = &faces.list[subface.face];
        let corners = faces.conduction.submesh.mesh.cells[face.cells[0] as usize].side_nodes(face.side).len();
        flux.clear();
        let beyond = match (face.closure, subface.datum) {
            (Closure::Inner, _) => Term::Cell(face.cells[1]),
            (Closure::Pressure(_) | Closure::Leak { .. }, Some(datum)) => datum,
            _ => continue,
        };
        // The datum may lie off the centre.
        let end = faces.conduction.cells[face.cells[0] as usize].0.point + region.arms[subface.ends[0].1].way;
        *flux = shifted(faces, subface.face, if face.closure == Closure::Inner { face.geometry.centre } else { end });
        add(flux, Term::Cell(face.cells[0]), 1.0);
        add(flux, beyond, -1.0);
        let share = faces.transmissibility(subface.face) / (faces.thickness(subface.face) * corners as f64);
        flux.iter_mut().for_each(|(_, weight)| *weight *= share);
    }
}

/// What that adds to the drop of potential across a face.
pub(super) fn shift(faces: &Faces, face: usize) -> Terms {
    shifted(faces, face, faces.list[face].geometry.centre)
}

fn shifted(faces: &Faces, face: usize, through: Vector) -> Terms {
    let (submesh, face) = (faces.conduction.submesh, &faces.list[face]);
    let centre = |cell: usize| faces.conduction.cells[cell].0.point;
    let aside = |cell: u32| {
        let (way, normal) = (through - centre(cell as usize), face.geometry.normal);
        let conormal = faces.conduction.cells[cell as usize].1.times(normal);
        way - conormal * (normal.dot(way) / normal.dot(conormal))
    };
    let (first, is_inner) = (face.cells[0] as usize, face.closure == Closure::Inner);
    let offset = aside(face.cells[0]) - if is_inner { aside(face.cells[1]) } else { Vector::ZERO };
    if offset.length() <= 1e-14 * (through.length() + centre(first).length()) {
        return Vec::new();
    }
    // Both cells of a face know those at its corners.
    let points: Vec<u32> = if is_inner {
        submesh.mesh.cells[first].side_nodes(face.side).collect()
    } else {
        submesh.mesh.cells[first].nodes().into()
    };
    let mut cells: Vec<usize> = points
        .into_iter()
        .flat_map(|point| submesh.mesh.fan(first, point))
        .filter(|&cell| faces.has_phase[cell])
        .collect();
    cells.sort_unstable_by_key(|&cell| submesh.global_cells[cell]);
    cells.dedup();

    let (mean, mut spread) = (Vector::mean(cells.iter().map(|&cell| centre(cell))), Tensor::default());
    spread.0[1][1] = f64::from(submesh.mesh.dimension == 2);
    cells.iter().map(|&cell| centre(cell) - mean).for_each(|way| spread.add_product(way, way));
    let mut damped = spread;
    submesh.mesh.cells[first]
        .nodes()
        .iter()
        .map(|&node| submesh.mesh.point(node) - centre(first))
        .for_each(|way| damped.add_product(way * LEAST_SPREAD, way));
    let direction = if spread.determinant() > 0.2 * damped.determinant() { spread } else { damped }.solve(offset);
    cells.into_iter().map(|cell| (Term::Cell(cell as u32), (centre(cell) - mean).dot(direction))).collect()
}
