//! Moves the points of a box: at random, to follow terrain, by a shear, or by formulas.

use std::rc::Rc;

use crate::base::expression::Quantity;
use crate::base::hash;
use crate::base::vector::{Vector, axes};

/// The displacements of the points of a box. They are applied in the order of the fields.
#[derive(Clone, Debug, Default)]
pub(crate) struct Distortion {
    /// The largest random shift of an interior point along each axis, as a fraction of the spacing there.
    pub perturbation: f64,
    pub seed: u64,
    /// The surfaces on which the bottom and the top are to lie. The layers between follow them.
    pub terrain: [Option<Height>; 2],
    /// The shift in x per unit of height above the bottom of the box.
    pub shear: f64,
    /// A formula for the new coordinate along each axis. Empty if there is no such mapping.
    pub map: Vec<Quantity>,
}

/// The elevation of a surface over x, or over x and y.
#[derive(Clone, Debug)]
pub(crate) enum Height {
    Formula(Box<Quantity>),
    Raster(Rc<Raster>),
}

/// Elevations on a rectilinear grid. They are interpolated bilinearly, and constant beyond the ends of the grid.
#[derive(Debug)]
pub(crate) struct Raster {
    /// The ascending coordinates of the grid lines, along x and y.
    pub coordinates: [Vec<f64>; 2],
    /// The elevations in m, with x running fastest.
    pub heights: Vec<f64>,
}

/// A point of an undistorted box, with what a [`Distortion`] needs to know of its surroundings.
pub(super) struct GridPoint {
    /// The number of the point, which seeds its random shift.
    pub index: u32,
    pub position: Vector,
    /// The distance to the nearest grid line along each axis. Zero for a point that must not be perturbed.
    pub spacing: Vector,
}

impl Height {
    /// The elevation in m above or below a point, or NaN where the surface has no value.
    pub fn at(&self, point: Vector, dimension: usize) -> f64 {
        match self {
            Self::Formula(formula) => formula.at(point, dimension, 0.0).unwrap_or(f64::NAN),
            Self::Raster(raster) => raster.interpolate(point),
        }
    }
}

impl Raster {
    fn interpolate(&self, point: Vector) -> f64 {
        let columns = interpolation_weights(&self.coordinates[0], point[0]);
        let rows = interpolation_weights(&self.coordinates[1], point[1]);
        let row_length = self.coordinates[0].len();
        let terms = rows.flat_map(|(row, row_weight)| {
            columns.clone().map(move |(column, column_weight)| {
                row_weight * column_weight * self.heights[row * row_length + column]
            })
        });
        terms.sum()
    }
}

/// The one or two grid lines that linear interpolation at `x` uses, with their weights. A line of weight zero is left
/// out, so that a missing value on it does no harm.
fn interpolation_weights(lines: &[f64], x: f64) -> impl Iterator<Item = (usize, f64)> + Clone {
    let upper = lines.partition_point(|&line| line < x).min(lines.len() - 1);
    let lower = upper.saturating_sub(1);
    let fraction = if upper > lower { ((x - lines[lower]) / (lines[upper] - lines[lower])).min(1.0) } else { 1.0 };
    [(lower, 1.0 - fraction), (upper, fraction)].into_iter().filter(|(_, weight)| *weight > 0.0)
}

impl Distortion {
    /// The new position of a point of a box that reaches from `z = box_bottom` to `z = box_top`.
    pub(super) fn apply(&self, grid_point: &GridPoint, box_bottom: f64, box_top: f64, dimension: usize) -> Vector {
        let mut point = grid_point.position;
        if self.perturbation > 0.0 {
            for &axis in axes(dimension) {
                let random = hash::uniform(self.seed, 3 * u64::from(grid_point.index) + axis as u64);
                point[axis] += self.perturbation * grid_point.spacing[axis] * (2.0 * random - 1.0);
            }
        }
        if self.terrain.iter().any(Option::is_some) {
            let [bottom_surface, top_surface] = &self.terrain;
            let bottom = bottom_surface.as_ref().map_or(box_bottom, |surface| surface.at(point, dimension));
            let top = top_surface.as_ref().map_or(box_top, |surface| surface.at(point, dimension));
            let relative_height = (point[2] - box_bottom) / (box_top - box_bottom);
            point[2] = bottom + (top - bottom) * relative_height;
        }
        point[0] += self.shear * (point[2] - box_bottom);
        let mut mapped = point;
        for (formula, &axis) in self.map.iter().zip(axes(dimension)) {
            mapped[axis] = formula.at(point, dimension, 0.0).unwrap_or(f64::NAN);
        }
        mapped
    }
}
