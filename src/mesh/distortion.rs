//! What moves the points of a box.

use std::rc::Rc;

use crate::base::expression::Quantity;
use crate::base::hash;
use crate::base::vector::{Vector, axes};

/// Its parts act in the order of the fields.
#[derive(Clone, Debug, Default)]
pub(crate) struct Distortion {
    /// The largest random shift of an inner point along each axis, as a share of the spacing there.
    pub perturbation: f64,
    pub seed: u64,
    /// Where the bottom and the top are to lie. The layers between follow them.
    pub terrain: [Option<Height>; 2],
    /// What x gains per height.
    pub shear: f64,
    /// A new coordinate for each axis, or nothing.
    pub map: Vec<Quantity>,
}

/// A surface over x, or over x and y.
#[derive(Clone, Debug)]
pub(crate) enum Height {
    Formula(Box<Quantity>),
    Raster(Rc<Raster>),
}

/// Heights on a lattice, with bilinear patches between them, and level beyond its ends.
#[derive(Debug)]
pub(crate) struct Raster {
    /// Ascending, along x and y.
    pub coordinates: [Vec<f64>; 2],
    /// With x running fastest.
    pub heights: Vec<f64>,
}

impl Height {
    /// NaN where it has no value.
    pub fn at(&self, point: Vector, dimension: usize) -> f64 {
        match self {
            Self::Formula(formula) => formula.at(point, dimension, 0.0).unwrap_or(f64::NAN),
            Self::Raster(raster) => raster.at(point),
        }
    }
}

impl Raster {
    fn at(&self, point: Vector) -> f64 {
        let [columns, rows] = [0, 1].map(|axis| {
            let known = &self.coordinates[axis];
            let next = known.partition_point(|&coordinate| coordinate < point[axis]).min(known.len() - 1);
            let last = next.saturating_sub(1);
            let share =
                if next > last { ((point[axis] - known[last]) / (known[next] - known[last])).min(1.0) } else { 1.0 };
            [(last, 1.0 - share), (next, share)].into_iter().filter(|(_, weight)| *weight > 0.0)
        });
        let corners = rows.flat_map(|(row, across)| {
            columns.clone().map(move |(column, along)| (row * self.coordinates[0].len() + column, across * along))
        });
        corners.map(|(index, weight)| weight * self.heights[index]).sum()
    }
}

impl Distortion {
    /// For the point with this number, which has this `room` along each axis, in a box between these two `levels`.
    pub(super) fn apply(
        &self,
        mut point: Vector,
        (number, room): (u32, Vector),
        levels: [f64; 2],
        dimension: usize,
    ) -> Vector {
        for &axis in axes(dimension).iter().filter(|_| self.perturbation > 0.0) {
            point[axis] += self.perturbation
                * room[axis]
                * (2.0 * hash::uniform(self.seed, 3 * u64::from(number) + axis as u64) - 1.0);
        }
        if self.terrain.iter().any(Option::is_some) {
            let [bottom, top] =
                [0, 1].map(|end| self.terrain[end].as_ref().map_or(levels[end], |height| height.at(point, dimension)));
            point[2] = bottom + (top - bottom) * ((point[2] - levels[0]) / (levels[1] - levels[0]));
        }
        point[0] += self.shear * (point[2] - levels[0]);
        let mut mapped = point;
        for (formula, &axis) in self.map.iter().zip(axes(dimension)) {
            mapped[axis] = formula.at(point, dimension, 0.0).unwrap_or(f64::NAN);
        }
        mapped
    }
}
