//! Rings of cells around a well, whose radii grow geometrically, and the radial mesh that consists of them alone.

use std::f64::consts::{PI, TAU};

use super::Generated;
use super::builder::quadrilaterals_between;
use super::surface::{SurfaceCell, SurfaceMesh};
use crate::base::vector::Vector;
use crate::mesh::geometry::cyclic_pairs;

/// The name of the region of the cells that fill the wells.
pub(crate) const WELLBORES: &str = "wellbore";

/// The ratio of successive radii with which the fluxes come nearest to being monotone.
const BEST_RADIUS_RATIO: f64 = 1.4;

/// The parts of the boundary of a radial mesh, in the order of their flags.
const BOUNDARY_NAMES: [&str; 4] = ["well", "outside", "bottom", "top"];
const WELL_FLAG: u8 = 1;
const OUTSIDE_FLAG: u8 = 2;
const BOTTOM_FLAG: u8 = 4;
const TOP_FLAG: u8 = 8;

/// The rings that a case asks for around one well.
#[derive(Clone, Copy)]
pub(crate) struct Rings {
    /// The radius of the well in m. The innermost polygon has the area of a circle with this radius.
    pub radius: f64,
    /// The number of rings. Automatic if absent.
    pub count: Option<usize>,
    /// The number of cells in each ring.
    pub sectors: usize,
}

/// The geometric progression of the radii of rings.
#[derive(Clone, Copy)]
pub(super) struct RingGrading {
    pub count: usize,
    /// The outer radius of each ring over its inner radius.
    pub ratio: f64,
}

impl Rings {
    /// The grading with which the rings, followed by `extra_rings` more, reach the `outer_radius`.
    pub(super) fn grading(&self, outer_radius: f64, extra_rings: usize) -> RingGrading {
        let total_ratio = outer_radius / self.radius;
        let best_total = total_ratio.log(BEST_RADIUS_RATIO).round() as usize;
        let count = self.count.unwrap_or(best_total.saturating_sub(extra_rings).max(1));
        RingGrading { count, ratio: total_ratio.powf(((count + extra_rings) as f64).recip()) }
    }

    /// Adds the rings, with their corners in these `directions` from a centre. Returns the closed loops of points that
    /// bound them, from the inside out.
    pub(super) fn add_to(
        &self,
        surface: &mut SurfaceMesh,
        centre: Vector,
        directions: &[Vector],
        grading: RingGrading,
    ) -> Vec<Vec<u32>> {
        let unscaled_area: f64 = cyclic_pairs(directions).map(|[from, to]| from.cross(to)[2].abs() / 2.0).sum();
        let mut loops: Vec<Vec<u32>> = Vec::new();
        for ring in 0..=grading.count {
            let scale = self.radius * (PI / unscaled_area).sqrt() * grading.ratio.powi(ring as i32);
            loops.push(directions.iter().map(|&direction| surface.points.add(centre + direction * scale, 0)).collect());
        }
        for pair in loops.windows(2) {
            surface.add_ring(&pair[0], &pair[1]);
        }
        loops
    }
}

impl SurfaceMesh {
    /// Fills the space between two closed loops of points with quadrilaterals.
    pub(super) fn add_ring(&mut self, inner: &[u32], outer: &[u32]) {
        for corners in quadrilaterals_between(inner, outer) {
            self.cells.push(SurfaceCell { corners: corners.into(), has_mean_centre: true, region: None });
        }
    }

    /// Fills the innermost loop with one cell of the region [`WELLBORES`].
    pub(super) fn add_wellbore(&mut self, corners: &[u32]) {
        self.cells.push(SurfaceCell { corners: corners.into(), has_mean_centre: false, region: Some(WELLBORES) });
    }
}

/// A disc around the origin, or with `levels` a cylinder around the z axis, stretched by the factor `aspect` in x.
/// The well is a cell if it `is_filled`, and otherwise a hole.
pub(crate) fn radial(rings: Rings, outer_radius: f64, aspect: f64, is_filled: bool, levels: &[f64]) -> Generated {
    let direction = |sector: usize| {
        let (sine, cosine) = (TAU * sector as f64 / rings.sectors as f64).sin_cos();
        Vector([aspect * cosine, sine, 0.0])
    };
    let directions: Vec<Vector> = (0..rings.sectors).map(direction).collect();
    let mut surface = SurfaceMesh::default();
    let loops = rings.add_to(&mut surface, Vector::ZERO, &directions, rings.grading(outer_radius, 0));
    for (points, flag) in [(&loops[0], WELL_FLAG), (&loops[loops.len() - 1], OUTSIDE_FLAG)] {
        for &point in points {
            surface.points.boundary_flags[point as usize] = flag;
        }
    }
    if is_filled {
        surface.add_wellbore(&loops[0]);
    }
    let place = |point: Vector, level| {
        if levels.is_empty() { Vector([point[0], 0.0, point[1]]) } else { Vector([point[0], point[1], level]) }
    };
    surface.into_mesh(levels, place, [BOTTOM_FLAG, TOP_FLAG], &BOUNDARY_NAMES)
}
