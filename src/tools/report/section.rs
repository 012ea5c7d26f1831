//! Rasterises a 2D mesh, or a plane section of a 3D mesh: finds the cell that each pixel of a picture shows.

use std::str::FromStr;

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::vector::Vector;
use crate::io::MeshBlock;
use crate::tools::plot::{Picture, Scale};

const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];
/// A plane is moved by this fraction of the extent of the mesh, so that it does not lie in faces.
const PLANE_OFFSET: f64 = 1e-9;
/// Where a pixel is sampled, from its upper left corner. The excess over ½ keeps the samples off the faces of regular
/// grids, where rounding could give them to neither side.
const PIXEL_CENTRE: f64 = 0.500_123;

/// A plane perpendicular to an axis.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    axis: usize,
    /// The coordinate along the axis, in the length unit of the case.
    position: f64,
}

impl FromStr for Slice {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        const EXPECTED: &str = "expected x, y or z and a coordinate, as in z=0.5";
        let (axis, position) = text.split_once('=').ok_or(EXPECTED)?;
        Ok(Self {
            axis: AXIS_NAMES.iter().position(|name| *name == axis.trim()).ok_or(EXPECTED)?,
            position: position.trim().parse().map_err(|_| EXPECTED)?,
        })
    }
}

impl Slice {
    /// The axes within the plane: the horizontal and the vertical axis of its picture.
    fn plane_axes(self) -> [usize; 2] {
        match self.axis {
            0 => [1, 2],
            1 => [0, 2],
            _ => [0, 1],
        }
    }
}

/// A rasterised plane of a mesh.
pub(super) struct Section {
    /// Where the plane lies, as in `z = 0.5 m`; empty in 2D.
    pub location: String,
    pub picture: Picture,
    /// The corners of the rectangle that the picture shows.
    low: [f64; 2],
    high: [f64; 2],
    /// The cell at each pixel, row by row from the top.
    pixel_cells: Vec<Option<u32>>,
}

impl Section {
    /// The whole of a 2D mesh, or the `slices` of a 3D mesh. The default slice is the x-z plane through the middle.
    pub fn all(mesh: &MeshBlock, slices: &[Slice], unit: &str) -> Result<Vec<Self>> {
        let [low, high] = Vector::bounds((0..mesh.cell_count()).flat_map(|cell| mesh.corners(cell)).map(Vector));
        if mesh.dimension() == 2 {
            // The results hold the z of a 2D mesh as VTK's y.
            let mut section = Self::blank(String::new(), ["x", "z"], unit, [low[0], low[1]], [high[0], high[1]]);
            section.rasterise(mesh, |cell| mesh.corners(cell).map(|[x, z, _]| [x, z]).collect());
            return Ok(vec![section]);
        }
        let middle = [Slice { axis: 1, position: low[1].midpoint(high[1]) }];
        let slices = if slices.is_empty() { &middle } else { slices };
        slices.iter().map(|&slice| Self::of_slice(mesh, slice, low, high, unit)).collect()
    }

    /// Cuts a 3D mesh, whose bounding box reaches from `low` to `high`.
    fn of_slice(mesh: &MeshBlock, slice: Slice, low: Vector, high: Vector, unit: &str) -> Result<Self> {
        let Slice { axis, position } = slice;
        let location = format!("{} = {} {unit}", AXIS_NAMES[axis], text::number(position));
        let offset = PLANE_OFFSET * (high[axis] - low[axis]);
        if !(low[axis] - offset..=high[axis] + offset).contains(&position) {
            return Err(Error::input(format!(
                "--slice: {location} lies outside the mesh, which reaches from {} to {} {unit}",
                text::number(low[axis]),
                text::number(high[axis])
            )));
        }
        let plane = Slice { axis, position: (position + offset).max(low[axis] + offset).min(high[axis] - offset) };

        let axis_names = plane.plane_axes().map(|axis| AXIS_NAMES[axis]);
        let project = |point: Vector| plane.plane_axes().map(|axis| point[axis]);
        let mut section = Self::blank(location, axis_names, unit, project(low), project(high));
        section.rasterise(mesh, |cell| cross_section(mesh.corners(cell), plane));
        Ok(section)
    }

    /// A section that shows no cell yet.
    fn blank(location: String, axis_names: [&str; 2], unit: &str, low: [f64; 2], high: [f64; 2]) -> Self {
        let [x, y] = axis_names.map(|name| Scale::linear(name, unit));
        let picture = Picture::new(&x, &y, low, high);
        let pixel_cells = vec![None; picture.width * picture.height];
        Self { location, picture, low, high, pixel_cells }
    }

    /// Gives each cell the pixels within its `outline`, a polygon in the coordinates of the plane.
    fn rasterise(&mut self, mesh: &MeshBlock, outline: impl Fn(usize) -> Vec<[f64; 2]>) {
        let Self { low, high, picture: Picture { width, height, .. }, .. } = *self;
        let to_pixels = |[x, y]: [f64; 2]| {
            [(x - low[0]) / (high[0] - low[0]) * width as f64, (high[1] - y) / (high[1] - low[1]) * height as f64]
        };
        for cell in 0..mesh.cell_count() {
            let polygon: Vec<_> = outline(cell).into_iter().map(to_pixels).collect();
            fill_polygon(&polygon, width, height, |pixel| self.pixel_cells[pixel] = Some(cell as u32));
        }
    }

    /// The value of a field at each pixel; NaN outside the mesh.
    pub fn sample(&self, field: &[f64]) -> Vec<f32> {
        self.pixel_cells
            .iter()
            .map(|cell| cell.and_then(|cell| field.get(cell as usize)).map_or(f32::NAN, |&value| value as f32))
            .collect()
    }
}

/// The polygon in which a plane meets the convex hull of some corners.
fn cross_section(corners: impl Iterator<Item = [f64; 3]> + Clone, plane: Slice) -> Vec<[f64; 2]> {
    let Slice { axis, position } = plane;
    let is_above = |corner: &[f64; 3]| corner[axis] > position;
    // The polygon is the hull of the points where the plane crosses the segments between corners.
    let mut crossings = Vec::new();
    for below in corners.clone().filter(|corner| !is_above(corner)) {
        for above in corners.clone().filter(is_above) {
            let fraction = (position - below[axis]) / (above[axis] - below[axis]);
            crossings.push(plane.plane_axes().map(|axis| below[axis] + fraction * (above[axis] - below[axis])));
        }
    }
    convex_hull(crossings)
}

/// Andrew's monotone chain: the lower half of the hull, and then the upper.
fn convex_hull(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    [half_hull(points.iter().copied()), half_hull(points.iter().rev().copied())].concat()
}

/// The chain through some of these sorted points that turns left at every corner.
fn half_hull(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut chain: Vec<[f64; 2]> = Vec::new();
    for [x, y] in points {
        while let [.., a, b] = chain[..]
            && (b[0] - a[0]) * (y - a[1]) <= (b[1] - a[1]) * (x - a[0])
        {
            chain.pop();
        }
        chain.push([x, y]);
    }
    chain
}

/// Visits the pixels whose centres lie in a polygon, by scan lines. The corners are in pixels, with y downwards.
fn fill_polygon(polygon: &[[f64; 2]], width: usize, height: usize, mut visit: impl FnMut(usize)) {
    // The first of `count` pixels whose centre is not before a coordinate.
    let next_pixel = |coordinate: f64, count: usize| ((coordinate - PIXEL_CENTRE).ceil() as usize).min(count);
    let corner_ys = || polygon.iter().map(|&[_, y]| y);
    let top = corner_ys().reduce(f64::min).unwrap_or_default();
    let bottom = corner_ys().reduce(f64::max).unwrap_or_default();
    for row in next_pixel(top, height)..next_pixel(bottom, height) {
        let y = row as f64 + PIXEL_CENTRE;
        let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
        let mut crossings: Vec<usize> = edges
            .filter(|(a, b)| (a[1] > y) != (b[1] > y))
            .map(|(a, b)| next_pixel(a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]), width))
            .collect();
        crossings.sort_unstable();
        // The scan line enters and leaves the polygon in turn.
        let (spans, _) = crossings.as_chunks();
        for &[entry, exit] in spans {
            for column in entry..exit {
                visit(row * width + column);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_through_a_tetrahedron_covers_its_exact_area() {
        let corners = [[0.0, 0.0, 0.0], [400.0, 0.0, 0.0], [0.0, 400.0, 0.0], [0.0, 0.0, 400.0]];
        let mut pixels = 0;
        let triangle = cross_section(corners.into_iter(), Slice { axis: 2, position: 100.0 });
        fill_polygon(&triangle, 400, 400, |_| pixels += 1);
        // The pixels on the hypotenuse lie just outside.
        assert_eq!(pixels, 300 * 299 / 2);
        assert!(cross_section(corners.into_iter(), Slice { axis: 2, position: 500.0 }).is_empty());
    }
}
