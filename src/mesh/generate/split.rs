//! Splits each cell of a box into simplices or pyramids.

use super::Generated;
use super::builder::MeshBuilder;
use crate::mesh::box_mesh::SIDE_NAMES;
use crate::mesh::{BoxMesh, Cell, Membership, MeshSource, Shape, simplex};

/// The shapes that a cell is split into.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Split {
    Simplices,
    /// A pyramid on each side, with its apex at the centre of the cell. In 2D they are triangles.
    Pyramids,
}

pub(crate) fn split(mesh: &BoxMesh, split: Split) -> Generated {
    let shape = match split {
        _ if mesh.dimension() == 2 => Shape::Triangle,
        Split::Simplices => Shape::Tetrahedron,
        Split::Pyramids => Shape::Pyramid,
    };
    let mut builder = MeshBuilder::with_points_of(mesh);
    for index in 0..mesh.cell_count() {
        let parent = mesh.cell(index);
        let children: Vec<Vec<u32>> = match split {
            Split::Simplices => {
                let simplices = simplex::of_cell(mesh, &parent).ok_or("a cell is too distorted to be split")?;
                simplices.iter().map(|simplex| simplex.nodes().into()).collect()
            }
            Split::Pyramids => {
                let apex = builder.points.add(mesh.centre(index), 0);
                (0..parent.sides().len()).map(|side| parent.side_nodes(side).chain([apex]).collect()).collect()
            }
        };
        for nodes in children {
            let child = Cell::new(shape, nodes, Membership::NONE);
            builder.cells.push(if builder.is_inside_out(&child) { child.mirrored() } else { child });
        }
    }
    builder.finish(mesh.dimension(), SIDE_NAMES.as_flattened())
}
