//! Lines, quadrilaterals and hexahedra with the nodes of Lagrange's polynomials of degree 1 or 2 along each of their axes.

use super::part::Basis;
use super::{Cell, Shape, Source};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;

/// Also a side of one.
#[derive(Clone, Debug)]
pub(crate) struct Brick {
    /// With the first axis running fastest.
    pub(super) nodes: Box<[u32]>,
    /// The integrals of their basis functions.
    pub(super) shares: Box<[f64]>,
    pub(super) degree: usize,
    dimension: usize,
    is_axisymmetric: bool,
}

/// The index along each axis of one among so many per axis.
fn indices(index: usize, count: usize) -> [usize; 3] {
    [index % count, index / count % count, index / (count * count)]
}

/// The places and weights of Gauss's rule from 0 to 1, with two to four points.
fn gauss(count: usize) -> Vec<(f64, f64)> {
    let outer =
        |sign: f64| (((3.0 + 2.0 * sign * 1.2f64.sqrt()) / 7.0).sqrt() / 2.0, (18.0 - sign * 30f64.sqrt()) / 72.0);
    let half = match count {
        2 => vec![(12f64.sqrt().recip(), 0.5)],
        3 => vec![(0.15f64.sqrt(), 5.0 / 18.0)],
        _ => vec![outer(-1.0), outer(1.0)],
    };
    half.into_iter()
        .flat_map(|(away, weight)| [(0.5 - away, weight), (0.5 + away, weight)])
        .chain((count == 3).then_some((0.5, 4.0 / 9.0)))
        .collect()
}

/// The value and the slope of one of the polynomials.
fn lagrange(degree: usize, node: usize, x: f64) -> [f64; 2] {
    match (degree, node) {
        (1, 0) => [1.0 - x, -1.0],
        (1, _) => [x, 1.0],
        (_, 0) => [(1.0 - x) * (1.0 - 2.0 * x), 4.0 * x - 3.0],
        (_, 1) => [4.0 * x * (1.0 - x), 4.0 - 8.0 * x],
        _ => [x * (2.0 * x - 1.0), 4.0 * x - 1.0],
    }
}

impl Brick {
    /// Unless the cell has another shape. `node` names the node in the middle of some of its corners.
    pub fn of_cell(
        mesh: &impl Source,
        cell: &Cell,
        degree: usize,
        mut node: impl FnMut(Vec<u32>) -> u32,
    ) -> Option<Self> {
        let dimension =
            [Shape::Line, Shape::Quadrilateral, Shape::Hexahedron].iter().position(|&shape| shape == cell.shape)? + 1;
        let corners = |index: usize| {
            let is_beside = |corner: &usize| {
                indices(*corner, 2)
                    .into_iter()
                    .zip(indices(index, degree + 1))
                    .all(|(end, along)| along != (1 - end) * degree)
            };
            (0..1 << dimension)
                .filter(is_beside)
                .map(|corner| cell.nodes()[[0, 1, 3, 2, 4, 5, 7, 6][corner]])
                .collect::<Vec<_>>()
        };
        let all: Vec<Vec<u32>> = (0..(degree + 1).pow(dimension as u32)).map(corners).collect();
        let places: Vec<Vector> =
            all.iter().map(|corners| Vector::mean(corners.iter().map(|&corner| mesh.point(corner)))).collect();
        let brick = Self {
            nodes: all.into_iter().map(&mut node).collect(),
            shares: Box::default(),
            degree,
            dimension,
            is_axisymmetric: mesh.is_axisymmetric(),
        };
        Some(brick.measured(&places))
    }

    /// `places` are those of its nodes, here and below.
    pub(super) fn side(&self, side: usize, places: &[Vector]) -> Self {
        let own: Vec<usize> = (0..self.nodes.len())
            .filter(|&index| indices(index, self.degree + 1)[side / 2] == side % 2 * self.degree)
            .collect();
        let brick = Self {
            nodes: own.iter().map(|&index| self.nodes[index]).collect(),
            shares: Box::default(),
            dimension: self.dimension - 1,
            ..*self
        };
        brick.measured(&own.iter().map(|&index| places[index]).collect::<Vec<_>>())
    }

    fn measured(self, places: &[Vector]) -> Self {
        let mut shares = vec![0.0; places.len()];
        self.rule(self.degree + 1).for_each(|(local, weight)| {
            let basis = self.basis(places, local);
            crate::base::slices::add_multiple(&mut shares, weight * basis.weight, &basis.values)
        });
        Self { shares: shares.into(), ..self }
    }

    /// Local coordinates and weights, with so many points per axis.
    pub(super) fn rule(&self, count: usize) -> impl Iterator<Item = (Vector, f64)> + use<> {
        let (line, dimension) = (gauss(count), self.dimension);
        (0..count.pow(dimension as u32)).map(move |index| {
            let along = indices(index, count).map(|index| line[index]);
            (Vector(along.map(|point| point.0)), along[..dimension].iter().map(|point| point.1).product())
        })
    }

    /// The local coordinates of a node.
    pub(super) fn local_node(&self, index: usize) -> Vector {
        Vector(indices(index, self.degree + 1).map(|along| along as f64 / self.degree as f64))
    }

    /// At local coordinates. Its weight is the volume per local volume, and a side has no gradients.
    pub(super) fn basis(&self, places: &[Vector], local: Vector) -> Basis {
        self.map(places, local).0
    }

    /// Also gives the gradients of the local coordinates.
    fn map(&self, places: &[Vector], local: Vector) -> (Basis, [Vector; 3]) {
        let (mut basis, mut tangents) = (Basis::default(), [Vector::ZERO; 3]);
        for (index, &place) in places.iter().enumerate() {
            let factors: [[f64; 2]; 3] = std::array::from_fn(|axis| {
                if axis < self.dimension {
                    lagrange(self.degree, indices(index, self.degree + 1)[axis], local[axis])
                } else {
                    [1.0, 0.0]
                }
            });
            let product = |differentiated: usize| {
                (0..3).map(|axis| factors[axis][usize::from(axis == differentiated)]).product::<f64>()
            };
            (basis.values[index], basis.gradients[index]) = (product(3), Vector([0, 1, 2].map(product)));
            basis.point += place * basis.values[index];
            (0..3).for_each(|axis| tangents[axis] += (place - places[0]) * basis.gradients[index][axis]);
        }
        let [first, second, _] = tangents;
        let size =
            [1.0, first.length(), first.cross(second).length(), Tensor(tangents).determinant().abs()][self.dimension];
        basis.weight = size * if self.is_axisymmetric { std::f64::consts::TAU * basis.point[0].max(0.0) } else { 1.0 };
        let duals = match self.dimension {
            0 | 1 => [first / first.dot(first), Vector::ZERO, Vector::ZERO],
            2 => Tensor([first, second, first.cross(second)]).dual(),
            _ => Tensor(tangents).dual(),
        };
        for gradient in &mut basis.gradients[..places.len()] {
            *gradient = (0..self.dimension).fold(Vector::ZERO, |sum, axis| sum + duals[axis] * gradient[axis]);
        }
        (basis, duals)
    }

    /// At a point that lies in it.
    pub(super) fn basis_at(&self, places: &[Vector], point: Vector) -> Basis {
        let newton = |local: Vector, _| {
            let (basis, duals) = self.map(places, local);
            local + Vector(duals.map(|dual| dual.dot(point - basis.point)))
        };
        self.basis(places, (0..8).fold(Vector([0.5; 3]), newton))
    }
}
