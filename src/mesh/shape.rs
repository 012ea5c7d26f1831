//! The shapes of cells and faces. Corners are numbered as in Gmsh.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
    /// Has any number of corners, so the cell itself lists its corners and sides.
    Polygon,
    /// Has any number of faces, so the cell itself lists its corners and sides.
    Polyhedron,
}

impl Shape {
    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral | Self::Polygon => 2,
            _ => 3,
        }
    }

    /// The number of corners. Zero for a general polygon or polyhedron.
    pub(super) fn node_count(self) -> usize {
        self.mirrored().len()
    }

    /// The corners of each side, anticlockwise around a polygon and anticlockwise seen from outside a polyhedron.
    /// The shapes of box cells list the low and then the high side of each axis.
    pub(super) fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Polygon | Self::Polyhedron => &[],
            Self::Line => &[&[0], &[1]],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[3, 0], &[1, 2], &[0, 1], &[2, 3]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[3, 0, 4, 7], &[1, 2, 6, 5], &[0, 1, 5, 4], &[2, 3, 7, 6], &[0, 3, 2, 1], &[4, 5, 6, 7]]
            }
        }
    }

    /// A permutation of the corners that reverses the orientation.
    pub fn mirrored(self) -> &'static [usize] {
        match self {
            Self::Polygon | Self::Polyhedron => &[],
            Self::Point => &[0],
            Self::Line => &[1, 0],
            Self::Triangle => &[0, 2, 1],
            Self::Quadrilateral => &[0, 3, 2, 1],
            Self::Tetrahedron => &[0, 2, 1, 3],
            Self::Pyramid => &[0, 3, 2, 1, 4],
            Self::Prism => &[0, 2, 1, 3, 5, 4],
            Self::Hexahedron => &[0, 3, 2, 1, 4, 7, 6, 5],
        }
    }
}
