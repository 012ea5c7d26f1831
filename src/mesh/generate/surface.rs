//! Polygons in a plane or on a sphere, which become a 2D mesh as they are or a 3D mesh by extrusion into layers.

use super::Generated;
use super::builder::{FlaggedPoints, MeshBuilder, polygon, prism};
use crate::base::vector::Vector;
use crate::mesh::{Cell, GroupKind};

#[derive(Default)]
pub(super) struct SurfaceMesh {
    pub points: FlaggedPoints,
    pub cells: Vec<SurfaceCell>,
}

pub(super) struct SurfaceCell {
    /// Clockwise or anticlockwise.
    pub corners: Vec<u32>,
    pub has_mean_centre: bool,
    /// The name of the group that the cell is in. A surface has at most one group.
    pub region: Option<&'static str>,
}

impl SurfaceMesh {
    /// Adds a polygon that is in no group and has its centre at its centroid.
    pub fn add_cell(&mut self, corners: impl Into<Vec<u32>>) {
        self.cells.push(SurfaceCell { corners: corners.into(), has_mean_centre: false, region: None });
    }

    /// Makes a 2D mesh if there are no `levels`, and otherwise a layer of prisms between each level and the next.
    ///
    /// `place` gives the position of a point of the surface at a level. The points of the first and the last level get
    /// the two `end_flags` besides their own. `boundary_names` has the name for each bit of the boundary flags.
    pub fn into_mesh(
        self,
        levels: &[f64],
        place: impl Fn(Vector, f64) -> Vector,
        end_flags: [u8; 2],
        boundary_names: &[&str],
    ) -> Generated {
        let mut builder = MeshBuilder::default();
        let mut add_level = |level: f64, level_flags: u8| {
            for (&point, flags) in self.points.positions.iter().zip(&self.points.boundary_flags) {
                builder.points.add(place(point, level), flags | level_flags);
            }
        };
        if levels.is_empty() {
            add_level(0.0, 0);
            self.add_layer(&mut builder, polygon);
            return builder.finish(2, boundary_names);
        }

        for (index, &level) in levels.iter().enumerate() {
            let first_flag = if index == 0 { end_flags[0] } else { 0 };
            let last_flag = if index + 1 == levels.len() { end_flags[1] } else { 0 };
            add_level(level, first_flag | last_flag);
        }
        let points_per_level = self.points.positions.len() as u32;
        let at_level = |corners: &[u32], level: u32| -> Vec<u32> {
            corners.iter().map(|corner| corner + level * points_per_level).collect()
        };
        for layer in 0..levels.len() as u32 - 1 {
            self.add_layer(&mut builder, |corners| prism(&at_level(corners, layer), &at_level(corners, layer + 1)));
        }
        builder.finish(3, boundary_names)
    }

    /// Adds a positively oriented cell for each polygon. `build` makes a cell from the corners of a polygon.
    fn add_layer(&self, builder: &mut MeshBuilder, build: impl Fn(&[u32]) -> Cell) {
        for SurfaceCell { corners, has_mean_centre, region } in &self.cells {
            let mut cell = build(corners);
            if builder.is_inside_out(&cell) {
                let reversed: Vec<u32> = corners.iter().rev().copied().collect();
                cell = build(&reversed);
            }
            if let Some(region) = region {
                cell.membership = builder.groups.add_named(GroupKind::Cells, 1, region);
            }
            cell.has_mean_centre = *has_mean_centre;
            builder.cells.push(cell);
        }
    }
}
