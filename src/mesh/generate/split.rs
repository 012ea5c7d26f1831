//! A box whose cells are split into smaller shapes.

use super::{Draft, Generated};
use crate::mesh::boxes::SIDE_NAMES;
use crate::mesh::{BoxMesh, Cell, Membership, Shape, Source, simplex};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Split {
    Simplices,
    /// One on each side, around the centre. In 2D they are triangles.
    Pyramids,
}

pub(crate) fn split(mesh: &BoxMesh, split: Split) -> Generated {
    let (mut draft, is_flat) = (Draft::of_points(mesh), mesh.dimension() == 2);
    for index in 0..mesh.cell_count() {
        let cell = mesh.cell(index);
        let (shape, parts): (_, Vec<Vec<u32>>) = if split == Split::Simplices {
            let simplices = simplex::of_cell(mesh, &cell).ok_or("a cell is too distorted to be split")?;
            (Shape::Tetrahedron, simplices.iter().map(|simplex| simplex.nodes().into()).collect())
        } else {
            let apex = draft.add_point(mesh.centre(index), 0);
            (
                Shape::Pyramid,
                (0..cell.sides().len()).map(|side| cell.side_nodes(side).chain([apex]).collect()).collect(),
            )
        };
        let shape = if is_flat { Shape::Triangle } else { shape };
        for nodes in parts {
            let given = Cell::new(shape, nodes.iter().copied(), Membership::NONE);
            let mirrored = || Cell::new(shape, shape.mirrored().iter().map(|&corner| nodes[corner]), Membership::NONE);
            draft.cells.push(if draft.is_inside_out(&given) { mirrored() } else { given });
        }
    }
    draft.finish(mesh.dimension(), SIDE_NAMES.as_flattened())
}
