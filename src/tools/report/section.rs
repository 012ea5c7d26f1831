//! Which cell each pixel of a picture shows: of a 2D mesh, or of a plane through a 3D one.

use std::str::FromStr;

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::vector::Vector;
use crate::io::MeshBlock;
use crate::tools::plot::{Picture, Scale};

const AXES: [&str; 3] = ["x", "y", "z"];
/// A plane is moved by this share of the mesh, so that it does not lie in faces.
const NUDGE: f64 = 1e-9;

/// A plane across an axis, in the length unit of the case.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    axis: usize,
    position: f64,
}

pub(super) struct Section {
    /// Where it lies; empty in 2D.
    pub place: String,
    pub picture: Picture,
    /// Row by row from the top.
    cells: Vec<Option<u32>>,
}

impl FromStr for Slice {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let slice = text.split_once('=').and_then(|(axis, position)| {
            Some(Self {
                axis: AXES.iter().position(|name| *name == axis.trim())?,
                position: position.trim().parse().ok()?,
            })
        });
        slice.ok_or("expected x, y or z and a coordinate, as in z=0.5")
    }
}

impl Section {
    /// Without `slices`, a 3D mesh gets the vertical one along x through its middle.
    pub fn all(mesh: &MeshBlock, slices: &[Slice], unit: &str) -> Result<Vec<Self>> {
        let bounds @ [low, high] =
            Vector::bounds((0..mesh.cell_count()).flat_map(|cell| mesh.corners(cell)).map(Vector));
        if mesh.dimension() == 2 {
            return Ok(vec![Self::new(
                String::new(),
                ["x", "z"],
                unit,
                bounds,
                [0, 1],
                |cell| mesh.corners(cell).map(|[x, y, _]| [x, y]).collect(),
                mesh,
            )]);
        }
        let middle = [Slice { axis: 1, position: low[1].midpoint(high[1]) }];
        let section = |&Slice { axis, position }: &Slice| {
            let (place, move_off_faces) =
                (format!("{} = {} {unit}", AXES[axis], text::number(position)), NUDGE * (high[axis] - low[axis]));
            if !(low[axis] - move_off_faces..=high[axis] + move_off_faces).contains(&position) {
                let [low, high] = [low[axis], high[axis]].map(text::number);
                return Err(Error::input(format!(
                    "--slice: {place} lies outside the mesh, which reaches from {low} to {high} {unit}"
                )));
            }
            let (level, shown) = (
                (position + move_off_faces).max(low[axis] + move_off_faces).min(high[axis] - move_off_faces),
                [[1, 2], [0, 2], [0, 1]][axis],
            );
            Ok(Self::new(
                place,
                shown.map(|axis| AXES[axis]),
                unit,
                bounds,
                shown,
                |cell| cut(mesh.corners(cell), axis, level, shown),
                mesh,
            ))
        };
        if slices.is_empty() { &middle } else { slices }.iter().map(section).collect()
    }

    /// `outline` gives the polygon of a cell along the `shown` axes.
    fn new(
        place: String,
        names: [&str; 2],
        unit: &str,
        bounds: [Vector; 2],
        shown: [usize; 2],
        outline: impl Fn(usize) -> Vec<[f64; 2]>,
        mesh: &MeshBlock,
    ) -> Self {
        let [low, high] = bounds.map(|corner| shown.map(|axis| corner[axis]));
        let picture = Picture::new(names.map(|name| Scale::linear(name, unit)), [low, high]);
        let ([width, height], mut cells) = (picture.size, vec![None; picture.size[0] * picture.size[1]]);
        let to_pixels = |[x, y]: [f64; 2]| {
            [(x - low[0]) / (high[0] - low[0]) * width as f64, (high[1] - y) / (high[1] - low[1]) * height as f64]
        };
        for cell in 0..mesh.cell_count() {
            let polygon: Vec<_> = outline(cell).into_iter().map(to_pixels).collect();
            fill(&polygon, [width, height], |pixel| cells[pixel] = Some(cell as u32));
        }
        Self { place, picture, cells }
    }

    /// The pixels of a field; NaN outside the mesh.
    pub fn sample(&self, field: &[f64]) -> Vec<f32> {
        self.cells
            .iter()
            .map(|cell| cell.and_then(|cell| field.get(cell as usize)).map_or(f32::NAN, |&value| value as f32))
            .collect()
    }
}

/// The polygon in which a plane meets the convex hull of some corners.
fn cut(corners: impl Iterator<Item = [f64; 3]> + Clone, axis: usize, level: f64, shown: [usize; 2]) -> Vec<[f64; 2]> {
    let side = |is_above: bool| corners.clone().filter(move |corner| (corner[axis] > level) == is_above);
    let crossing = |below: [f64; 3], above: [f64; 3]| {
        let share = (level - below[axis]) / (above[axis] - below[axis]);
        shown.map(|axis| below[axis] + share * (above[axis] - below[axis]))
    };
    let mut points: Vec<[f64; 2]> =
        side(false).flat_map(|below| side(true).map(move |above| crossing(below, above))).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    // Andrew's monotone chain: the lower half of the hull, and then the upper.
    let half = |points: &mut dyn Iterator<Item = &[f64; 2]>| {
        let mut chain: Vec<[f64; 2]> = Vec::new();
        for &[x, y] in points {
            while matches!(chain[..], [.., a, b] if (b[0] - a[0]) * (y - a[1]) <= (b[1] - a[1]) * (x - a[0])) {
                chain.pop();
            }
            chain.push([x, y]);
        }
        chain
    };
    [half(&mut points.iter()), half(&mut points.iter().rev())].concat()
}

/// Visits the pixels whose centres lie in a polygon.
fn fill(polygon: &[[f64; 2]], [width, height]: [usize; 2], mut visit: impl FnMut(usize)) {
    // The offset keeps centres off the faces of regular grids, where rounding could give them to neither side.
    const CENTRE: f64 = 0.500_123;
    let next_centre = |coordinate: f64, count: usize| ((coordinate - CENTRE).ceil() as usize).min(count);
    let [top, bottom] =
        [f64::min, f64::max].map(|extreme| polygon.iter().map(|corner| corner[1]).reduce(extreme).unwrap_or_default());
    for row in next_centre(top, height)..next_centre(bottom, height) {
        let (level, edges) = (row as f64 + CENTRE, polygon.iter().zip(polygon.iter().cycle().skip(1)));
        let crossing = edges.filter(|(a, b)| (a[1] > level) != (b[1] > level));
        let mut columns: Vec<_> =
            crossing.map(|(a, b)| next_centre(a[0] + (level - a[1]) / (b[1] - a[1]) * (b[0] - a[0]), width)).collect();
        columns.sort_unstable();
        columns
            .as_chunks()
            .0
            .iter()
            .flat_map(|&[first, end]| first..end)
            .for_each(|column| visit(row * width + column));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_through_a_tetrahedron_covers_its_exact_area() {
        let corners = [[0.0, 0.0, 0.0], [400.0, 0.0, 0.0], [0.0, 400.0, 0.0], [0.0, 0.0, 400.0]];
        let mut pixels = 0;
        fill(&cut(corners.into_iter(), 2, 100.0, [0, 1]), [400; 2], |_| pixels += 1);
        // The pixels on the hypotenuse lie just outside.
        assert_eq!(pixels, 300 * 299 / 2);
        assert!(cut(corners.into_iter(), 2, 500.0, [0, 1]).is_empty());
    }
}
