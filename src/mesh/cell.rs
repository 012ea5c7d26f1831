//! The topology of one cell: its corner nodes, and what lies beyond each of its sides.
//!
//! A *side* is a face as one cell numbers it, so an interior face is a side of two cells.

use serde::{Deserialize, Serialize};

use super::{Membership, Shape};

/// The number of corners of a hexahedron, the largest of the standard shapes.
pub(super) const MAX_CORNERS: usize = 8;
/// The number of sides of a hexahedron.
const MAX_SIDES: usize = 6;

/// What lies beyond one side of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Side {
    Cell(u32),
    Boundary(Membership),
    /// A cell that this part of the mesh does not hold.
    Elsewhere,
}

/// A positively oriented cell. Its nodes are in Gmsh's order, and its sides in the order of [`Shape::sides`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub shape: Shape,
    pub membership: Membership,
    /// Whether the centre of the cell is the mean of its corners, and not its centroid.
    pub has_mean_centre: bool,
    nodes: [u32; MAX_CORNERS],
    sides: [Side; MAX_SIDES],
    /// Replaces `nodes` and `sides` in a general polygon or polyhedron.
    polytope: Option<Box<Polytope>>,
}

/// The topology of a cell with any number of corners and sides.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Polytope {
    nodes: Vec<u32>,
    sides: Vec<Side>,
    /// The corners of each side, as indices into `nodes`.
    corners: Vec<Vec<usize>>,
}

impl Cell {
    /// A cell of a standard shape, with no neighbours yet.
    #[inline]
    pub(super) fn new(shape: Shape, nodes: impl IntoIterator<Item = u32>, membership: Membership) -> Self {
        let sides = [Side::Boundary(Membership::NONE); MAX_SIDES];
        let mut cell =
            Self { shape, membership, has_mean_centre: false, nodes: [0; MAX_CORNERS], sides, polytope: None };
        for (slot, node) in cell.nodes_mut().iter_mut().zip(nodes) {
            *slot = node;
        }
        cell
    }

    /// A general polygon or polyhedron with no neighbours yet, from the nodes of each side. The sides of a polygon must
    /// be listed in order around it.
    pub(super) fn from_sides(sides: &[Vec<u32>]) -> Self {
        let mut nodes = Vec::new();
        let mut local_index = |node: &u32| {
            nodes.iter().position(|known| known == node).unwrap_or_else(|| {
                nodes.push(*node);
                nodes.len() - 1
            })
        };
        let corners = sides.iter().map(|side| side.iter().map(&mut local_index).collect()).collect();
        let polytope = Polytope { nodes, sides: vec![Side::Boundary(Membership::NONE); sides.len()], corners };
        let shape = if sides[0].len() == 2 { Shape::Polygon } else { Shape::Polyhedron };
        Self { polytope: Some(polytope.into()), ..Self::new(shape, [], Membership::NONE) }
    }

    /// A cell of a standard shape in the opposite orientation, with no neighbours yet.
    pub(super) fn mirrored(&self) -> Self {
        let nodes = self.shape.mirrored().iter().map(|&corner| self.nodes[corner]);
        Self::new(self.shape, nodes, self.membership)
    }

    #[inline]
    pub fn nodes(&self) -> &[u32] {
        self.polytope.as_ref().map_or(&self.nodes[..self.shape.node_count()], |polytope| &polytope.nodes)
    }

    #[inline]
    pub fn nodes_mut(&mut self) -> &mut [u32] {
        self.polytope.as_mut().map_or(&mut self.nodes[..self.shape.node_count()], |polytope| &mut polytope.nodes)
    }

    #[inline]
    pub fn sides(&self) -> &[Side] {
        self.polytope.as_ref().map_or(&self.sides[..self.shape.sides().len()], |polytope| &polytope.sides)
    }

    #[inline]
    pub fn sides_mut(&mut self) -> &mut [Side] {
        self.polytope.as_mut().map_or(&mut self.sides[..self.shape.sides().len()], |polytope| &mut polytope.sides)
    }

    /// The corners of one side, in the order that gives an outward normal.
    #[inline]
    pub fn side_nodes(&self, side: usize) -> impl ExactSizeIterator<Item = u32> + DoubleEndedIterator + Clone {
        let (corners, nodes): (&[usize], &[u32]) = match &self.polytope {
            Some(polytope) => (&polytope.corners[side], &polytope.nodes),
            None => (self.shape.sides()[side], &self.nodes),
        };
        corners.iter().map(|&corner| nodes[corner])
    }

    /// The side of this cell that is the same face as `side` of the `neighbour`.
    pub fn side_towards(&self, neighbour: &Self, side: usize) -> Option<usize> {
        (0..self.sides().len())
            .find(|&own| neighbour.side_nodes(side).all(|node| self.side_nodes(own).any(|corner| corner == node)))
    }

    /// The sides that have a node as a corner, and what lies beyond them.
    pub fn sides_at(&self, node: u32) -> impl Iterator<Item = (usize, Side)> {
        let sides = self.sides().iter().copied().enumerate();
        sides.filter(move |&(side, _)| self.side_nodes(side).any(|corner| corner == node))
    }

    /// The cells that share a face with this one.
    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.sides().iter().filter_map(|side| match side {
            Side::Cell(neighbour) => Some(*neighbour as usize),
            Side::Boundary(_) | Side::Elsewhere => None,
        })
    }
}
