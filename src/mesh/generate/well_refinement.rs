//! Refines a box around wells (Mohammadnia Firoozabad 2017).
//!
//! The *host* cell of a well becomes [`Rings`]. The cells near it are quartered, as in a quadtree, until the outline of
//! the host has a corner for each sector. All this is done in the plane across the wells, which is then extruded.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::surface::SurfaceMesh;
use super::{Generated, Rings};
use crate::base::vector::{Vector, axes};
use crate::mesh::box_mesh::{SIDE_NAMES, side_flag, side_flags};
use crate::mesh::{BoxMesh, MeshSource};

/// Each doubling of the cell size leaves a hump in the pressure derivative of a well test: of 5 % with a margin of one,
/// and of 1.5 % with this margin.
const DEFAULT_MARGIN: usize = 3;

/// The refinement that a case asks for around one well.
pub(crate) struct WellGrid {
    /// The coordinates of the well in m, along the two axes across it.
    pub at: [f64; 2],
    pub rings: Rings,
    /// How many cells of each size lie between the well and the larger cells. Automatic if absent.
    pub margin: Option<usize>,
}

/// A well that has been located in the box.
struct HostedWell<'a> {
    grid: &'a WellGrid,
    /// The column and the row of the cell that holds the well.
    host: [usize; 2],
    margin: usize,
}

/// A cell of the box or a quarter of a larger quad, in steps of the [`RefinementLattice`].
#[derive(Clone, Copy)]
struct Quad {
    low: [usize; 2],
    size: usize,
}

/// The plane across the wells, on a lattice that is as fine as the smallest quad.
struct RefinementLattice {
    surface: SurfaceMesh,
    /// The two axes of the box that span the plane.
    plane_axes: [usize; 2],
    /// The coordinates of the box's grid lines along these axes.
    edges: [Vec<f64>; 2],
    steps_per_cell: usize,
    /// The number of the point at each position of the lattice that has one.
    point_numbers: BTreeMap<[usize; 2], u32>,
}

/// Refines a box around wells that are parallel to the `well_axis`.
pub(crate) fn around_wells(mesh: &BoxMesh, well_axis: usize, wells: &[WellGrid]) -> Generated {
    let plane_axes = [[1, 2], [0, 2], [0, 1]][well_axis];
    let mut lattice = RefinementLattice {
        surface: SurfaceMesh::default(),
        plane_axes,
        edges: plane_axes.map(|axis| mesh.edges(axis)),
        steps_per_cell: wells.iter().map(|well| well.rings.sectors / 4).max().unwrap_or(1),
        point_numbers: BTreeMap::new(),
    };
    let wells = lattice.locate(wells)?;
    let quads = lattice.refined_quads(&wells);
    // All points must exist before a quad becomes a cell, since those on its sides are its hanging nodes.
    for corner in quads.iter().flat_map(|quad| quad.outline(quad.size)) {
        lattice.point_at(corner);
    }
    for well in &wells {
        lattice.add_rings(well)?;
    }
    for quad in quads {
        let corners: Vec<u32> =
            quad.outline(1).filter_map(|position| lattice.point_numbers.get(&position).copied()).collect();
        lattice.surface.add_cell(corners);
    }

    let place = |in_plane: Vector, level: f64| {
        let mut point = Vector([level; 3]);
        point[plane_axes[0]] = in_plane[0];
        point[plane_axes[1]] = in_plane[1];
        point
    };
    let levels = if axes(mesh.dimension()).contains(&well_axis) { mesh.edges(well_axis) } else { Vec::new() };
    let end_flags = [side_flag(well_axis, 0), side_flag(well_axis, 1)];
    lattice.surface.into_mesh(&levels, place, end_flags, SIDE_NAMES.as_flattened())
}

impl Quad {
    /// The positions on the outline, `stride` steps apart, anticlockwise from the lower left corner.
    fn outline(self, stride: usize) -> impl Iterator<Item = [usize; 2]> {
        let Self { low: [left, bottom], size } = self;
        (0..4 * size).step_by(stride).map(move |distance| {
            let along = distance % size;
            match distance / size {
                0 => [left + along, bottom],
                1 => [left + size, bottom + along],
                2 => [left + size - along, bottom + size],
                _ => [left, bottom + size - along],
            }
        })
    }

    /// The four quarters, with the first axis running fastest.
    fn quarters(self) -> [Self; 4] {
        let [left, bottom] = self.low;
        let size = self.size / 2;
        [[0, 0], [size, 0], [0, size], [size, size]].map(|[right, up]| Self { low: [left + right, bottom + up], size })
    }
}

impl RefinementLattice {
    /// Finds the host of each well, and a margin that keeps its refinement clear of the other hosts.
    fn locate<'a>(&self, wells: &'a [WellGrid]) -> Result<Vec<HostedWell<'a>>, String> {
        let hosts = wells.iter().map(|well| self.host_of(well)).collect::<Result<Vec<_>, _>>()?;
        let mut hosted = Vec::new();
        for (index, (grid, &host)) in wells.iter().zip(&hosts).enumerate() {
            let others = hosts.iter().enumerate().filter(|&(other, _)| other != index);
            let distances = others.map(|(_, other)| other[0].abs_diff(host[0]).max(other[1].abs_diff(host[1])));
            let max_margin = distances.min().unwrap_or(usize::MAX).saturating_sub(2);
            let margin = grid.margin.unwrap_or(DEFAULT_MARGIN.min(max_margin));
            if !(1..=max_margin).contains(&margin) {
                return Err(
                    "at least two cells, and more than the `margin`, must lie between those of any two wells".into()
                );
            }
            hosted.push(HostedWell { grid, host, margin });
        }
        Ok(hosted)
    }

    fn host_of(&self, well: &WellGrid) -> Result<[usize; 2], String> {
        let cell_along = |axis: usize| {
            let is_central =
                |ends: &[f64]| (well.at[axis] - ends[0].midpoint(ends[1])).abs() <= 0.25 * (ends[1] - ends[0]);
            self.edges[axis].windows(2).position(is_central)
        };
        match [cell_along(0), cell_along(1)] {
            [Some(column), Some(row)] => Ok([column, row]),
            _ => {
                Err("a well must lie within a quarter of a cell of that cell's centre, or its sectors get too uneven; \
                      move the `origin` of the box, or give its `edges`"
                    .into())
            }
        }
    }

    fn quad_of_cell(&self, cell: [usize; 2]) -> Quad {
        Quad { low: cell.map(|index| index * self.steps_per_cell), size: self.steps_per_cell }
    }

    /// The leaves of the quadtrees of all cells but the hosts, cell by cell and depth first.
    fn refined_quads(&self, wells: &[HostedWell]) -> Vec<Quad> {
        let mut leaves = Vec::new();
        for row in 0..self.edges[1].len() - 1 {
            for column in 0..self.edges[0].len() - 1 {
                if wells.iter().all(|well| well.host != [column, row]) {
                    self.refine(self.quad_of_cell([column, row]), wells, &mut leaves);
                }
            }
        }
        leaves
    }

    fn refine(&self, quad: Quad, wells: &[HostedWell], leaves: &mut Vec<Quad>) {
        if wells.iter().any(|well| self.is_too_coarse(quad, well)) {
            for quarter in quad.quarters() {
                self.refine(quarter, wells, leaves);
            }
        } else {
            leaves.push(quad);
        }
    }

    /// Whether a quad lies within the margin of a well, and is wider than a sector on the outline of the host.
    fn is_too_coarse(&self, quad: Quad, well: &HostedWell) -> bool {
        let host = self.quad_of_cell(well.host);
        let reach = (well.margin - 1) * quad.size;
        let is_near = (0..2).all(|axis| {
            quad.low[axis] <= host.low[axis] + host.size + reach && host.low[axis] <= quad.low[axis] + quad.size + reach
        });
        is_near && quad.size * well.grid.rings.sectors > 4 * host.size
    }

    /// The number of the point at a position of the lattice. The point is created if it is new.
    fn point_at(&mut self, position: [usize; 2]) -> u32 {
        *self.point_numbers.entry(position).or_insert_with(|| {
            let mut point = Vector::ZERO;
            let mut flags = 0;
            for (axis, edges) in self.edges.iter().enumerate() {
                let cell = position[axis] / self.steps_per_cell;
                let steps = position[axis] % self.steps_per_cell;
                let offset = match edges.get(cell + 1) {
                    Some(next) => (next - edges[cell]) * steps as f64 / self.steps_per_cell as f64,
                    None => 0.0,
                };
                point[axis] = edges[cell] + offset;
                flags |= side_flags(self.plane_axes[axis], position[axis], (edges.len() - 1) * self.steps_per_cell);
            }
            self.surface.points.add(point, flags)
        })
    }

    /// Fills the host of a well with the wellbore, its rings, and one more ring that joins them to the host's outline.
    fn add_rings(&mut self, well: &HostedWell) -> Result<(), String> {
        let WellGrid { at, rings, .. } = *well.grid;
        let positions = self.quad_of_cell(well.host).outline(4 * self.steps_per_cell / rings.sectors);
        let outline: Vec<u32> = positions.map(|position| self.point_at(position)).collect();
        let centre = Vector([at[0], at[1], 0.0]);
        let offsets: Vec<Vector> =
            outline.iter().map(|&point| self.surface.points.positions[point as usize] - centre).collect();

        // The rings are ellipses in the proportions of the host, so distances are relative to its width and height.
        let [width, height] =
            [0, 1].map(|axis| self.edges[axis][well.host[axis] + 1] - self.edges[axis][well.host[axis]]);
        let relative_length = |offset: Vector| (offset[0] / width).hypot(offset[1] / height);
        let relative_max_norm = |offset: &Vector| (offset[0] / width).abs().max((offset[1] / height).abs());
        let clearance = offsets.iter().map(relative_max_norm).fold(f64::INFINITY, f64::min);
        // The radius of a circle with the area of the largest rectangle of these proportions around the well.
        let outer_radius = 2.0 * clearance * (width * height / PI).sqrt();
        let directions: Vec<Vector> = offsets.iter().map(|&offset| offset / relative_length(offset)).collect();
        let grading = rings.grading(outer_radius, 1);
        let loops = rings.add_to(&mut self.surface, centre, &directions, grading);

        let outermost = &loops[grading.count];
        let is_inside_host = |(&point, &to_outline): (&u32, &Vector)| {
            relative_length(self.surface.points.positions[point as usize] - centre) < relative_length(to_outline)
        };
        if grading.ratio <= 1.0 || !outermost.iter().zip(&offsets).all(is_inside_host) {
            return Err("the rings of a well do not fit into its cell; use fewer of them, or larger cells".into());
        }
        self.surface.add_ring(outermost, &outline);
        self.surface.add_wellbore(&loops[0]);
        Ok(())
    }
}
