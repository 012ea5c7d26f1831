//! Meshes in one to three dimensions: cells, their neighbours and their groups. Coordinates are in metres.

mod boxes;
mod brick;
mod broken;
mod connect;
mod distortion;
mod flaws;
pub(crate) mod generate;
mod geometry;
pub(crate) mod gmsh;
mod groups;
mod hybrid;
mod part;
mod shape;
pub(crate) mod simplex;

use serde::{Deserialize, Serialize};

pub(crate) use boxes::BoxMesh;
pub(crate) use brick::Brick;
pub(crate) use broken::Broken;
pub(crate) use distortion::{Distortion, Height, Raster};
pub(crate) use geometry::{CellGeometry, FaceGeometry};
pub(crate) use groups::{GroupKind, Groups, Membership};
pub(crate) use hybrid::Hybrid;
pub(crate) use part::{Basis, Part, Rule};
pub(crate) use shape::Shape;

use crate::base::vector::Vector;

/// Cells and points are numbered with 32 bits, and METIS takes the numbers as signed.
pub(crate) const MOST_POINTS: usize = i32::MAX as usize;

/// Those of a hexahedron.
const MOST_SIDES: usize = 6;

/// What lies beyond one side of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Side {
    Cell(u32),
    Boundary(Membership),
    /// A cell that this part of the mesh does not hold.
    Elsewhere,
}

/// A positively oriented cell, with its nodes in Gmsh's order and its sides in that of [`Shape::sides`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub shape: Shape,
    pub membership: Membership,
    /// Whether its centre is the mean of its corners, and not its centroid.
    pub has_mean_centre: bool,
    nodes: [u32; 8],
    sides: [Side; MOST_SIDES],
    /// Takes the place of those two in a polygon or a polyhedron.
    polytope: Option<Box<Polytope>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Polytope {
    nodes: Vec<u32>,
    sides: Vec<Side>,
    /// Of each side, as positions among the nodes.
    corners: Vec<Vec<usize>>,
}

impl Cell {
    /// A cell with no neighbours yet.
    fn new(shape: Shape, nodes: impl IntoIterator<Item = u32>, membership: Membership) -> Self {
        let sides = [Side::Boundary(Membership::NONE); MOST_SIDES];
        let mut cell = Self { shape, membership, has_mean_centre: false, nodes: [0; 8], sides, polytope: None };
        cell.nodes_mut().iter_mut().zip(nodes).for_each(|(slot, node)| *slot = node);
        cell
    }

    /// The same for one that is given by the nodes of its sides. Those of a polygon must follow each other.
    fn of_sides(sides: &[Vec<u32>]) -> Self {
        let mut nodes = Vec::new();
        let mut position = |node: &u32| {
            nodes.iter().position(|known| known == node).unwrap_or_else(|| {
                nodes.push(*node);
                nodes.len() - 1
            })
        };
        let corners = sides.iter().map(|side| side.iter().map(&mut position).collect()).collect();
        let polytope = Polytope { nodes, sides: vec![Side::Boundary(Membership::NONE); sides.len()], corners };
        let shape = if sides[0].len() == 2 { Shape::Polygon } else { Shape::Polyhedron };
        Self { polytope: Some(polytope.into()), ..Self::new(shape, [], Membership::NONE) }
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

    #[inline]
    pub fn side_nodes(&self, side: usize) -> impl ExactSizeIterator<Item = u32> + DoubleEndedIterator + Clone {
        let (corners, nodes): (&[usize], &[u32]) = match &self.polytope {
            Some(polytope) => (&polytope.corners[side], &polytope.nodes),
            None => (self.shape.sides()[side], &self.nodes),
        };
        corners.iter().map(|&corner| nodes[corner])
    }

    /// That which is the `side` of a neighbour.
    pub fn side_towards(&self, neighbour: &Self, side: usize) -> Option<usize> {
        (0..self.sides().len())
            .find(|&own| neighbour.side_nodes(side).all(|node| self.side_nodes(own).any(|corner| corner == node)))
    }

    /// The sides that have a node as a corner, and what lies beyond them.
    pub fn sides_at(&self, node: u32) -> impl Iterator<Item = (usize, Side)> {
        let sides = self.sides().iter().copied().enumerate();
        sides.filter(move |&(side, _)| self.side_nodes(side).any(|corner| corner == node))
    }

    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.sides().iter().filter_map(|side| match side {
            Side::Cell(neighbour) => Some(*neighbour as usize),
            Side::Boundary(_) | Side::Elsewhere => None,
        })
    }
}

/// A mesh that hands out any of its cells and points, whether it stores or computes them.
pub(crate) trait Source {
    fn dimension(&self) -> usize;
    /// Whether a 2D mesh stands for the body that it sweeps around the z axis.
    fn is_axisymmetric(&self) -> bool;
    fn cell_count(&self) -> usize;
    fn point_count(&self) -> usize;
    fn cell(&self, index: usize) -> Cell;
    fn point(&self, index: u32) -> Vector;

    /// The cells around a corner of one `cell`, as far as faces join them, with that cell first.
    fn fan(&self, cell: usize, node: u32) -> Vec<usize> {
        let (mut fan, mut next) = (vec![cell], 0);
        while let Some(&index) = fan.get(next) {
            for (_, beyond) in self.cell(index).sides_at(node) {
                if let Side::Cell(other) = beyond
                    && !fan.contains(&(other as usize))
                {
                    fan.push(other as usize);
                }
            }
            next += 1;
        }
        fan
    }

    fn geometry_of(&self, index: usize) -> CellGeometry {
        self.cell_geometry(&self.cell(index))
    }

    /// What an area in the plane of the mesh is multiplied by to give a volume.
    #[inline]
    fn thickness(&self, point: Vector) -> f64 {
        if self.is_axisymmetric() { std::f64::consts::TAU * point[0].max(0.0) } else { 1.0 }
    }

    fn cell_geometry(&self, cell: &Cell) -> CellGeometry {
        let CellGeometry { centre, volume } = geometry::of_cell(cell, |node| self.point(node));
        let mean = || Vector::mean(cell.nodes().iter().map(|&node| self.point(node)));
        CellGeometry {
            centre: if cell.has_mean_centre { mean() } else { centre },
            volume: volume * self.thickness(centre),
        }
    }

    /// What is wrong with a cell that has this geometry, if anything.
    fn fault(&self, cell: &Cell, geometry: &CellGeometry) -> Option<&'static str> {
        let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| self.point(node)));
        let least = 1e-12 * (high - low).length().powi(self.dimension() as i32) * self.thickness(geometry.centre);
        let encloses = |side| {
            let face = self.face_geometry(cell, side);
            face.normal.dot(face.centre - geometry.centre) > 0.0
        };
        match geometry.volume > least {
            true if cell.shape == Shape::Tetrahedron || (0..cell.sides().len()).all(encloses) => None,
            true => Some("is tangled or too far from convex: one of its sides does not face away from its centre"),
            false => Some("has no volume"),
        }
    }

    /// Without the [`thickness`](Self::thickness), so that a face on the axis still has a direction.
    fn face_geometry(&self, cell: &Cell, side: usize) -> FaceGeometry {
        geometry::of_face(cell.side_nodes(side).map(|node| self.point(node)), side)
    }
}

/// The named lists of one value per cell that come with a mesh, or what is wrong with each. A missing value is NaN.
pub(crate) type CellData = Vec<(String, Result<Vec<f64>, String>)>;

/// A stored mesh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mesh {
    pub dimension: usize,
    pub axisymmetric: bool,
    pub points: Vec<Vector>,
    pub cells: Vec<Cell>,
}

impl Source for Mesh {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn is_axisymmetric(&self) -> bool {
        self.axisymmetric
    }

    fn cell_count(&self) -> usize {
        self.cells.len()
    }

    fn point_count(&self) -> usize {
        self.points.len()
    }

    fn cell(&self, index: usize) -> Cell {
        self.cells[index].clone()
    }

    fn geometry_of(&self, index: usize) -> CellGeometry {
        self.cell_geometry(&self.cells[index])
    }

    fn point(&self, index: u32) -> Vector {
        self.points[index as usize]
    }
}
