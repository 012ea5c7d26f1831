//! The four grids of a spherical shell in Hartkopf's thesis.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use super::{Generated, Sheet, edges};
use crate::base::hash;
use crate::base::vector::Vector;

/// The holes at the poles, as a share of the width of a cell.
const POLAR_HOLE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(crate) enum ShellGrid {
    LatitudeLongitude,
    /// Around random points, after so many of Lloyd's steps.
    Voronoi {
        steps: usize,
        seed: u64,
    },
    Dodecahedron,
    /// Two squares, each on a hemisphere.
    Folded,
}

/// With about so many cells in each layer between these radii.
pub(crate) fn shell(grid: ShellGrid, cells: usize, radii: &[f64]) -> Generated {
    let side = (cells as f64 / 2.0).sqrt().round() as usize;
    let sheet = match grid {
        ShellGrid::LatitudeLongitude => latitude_longitude(side),
        ShellGrid::Voronoi { steps, seed } => voronoi(cells, steps, seed),
        ShellGrid::Dodecahedron => dodecahedron((cells as f64 / 10.0).log(4.0).round() as usize),
        ShellGrid::Folded => folded(side),
    };
    sheet.into_mesh(radii, |point, radius| point * radius, [2, 4], &["poles", "inside", "outside"])
}

fn unit(vector: Vector) -> Vector {
    vector / vector.length()
}

fn on_sphere(height: f64, longitude: f64) -> Vector {
    let (sine, cosine) = longitude.sin_cos();
    Vector([cosine, sine, 0.0]) * (1.0 - height * height).sqrt() + Vector::UP * height
}

fn latitude_longitude(rows: usize) -> Sheet {
    let (mut sheet, width) = (Sheet::default(), PI / rows as f64);
    let mut parallel = |row: usize| {
        let (angle, marks) =
            (width * (row as f64).clamp(POLAR_HOLE, rows as f64 - POLAR_HOLE), u8::from(row == 0 || row == rows));
        (0..2 * rows)
            .map(|column| sheet.add_point(on_sphere(angle.cos(), width * column as f64), marks))
            .collect::<Vec<_>>()
    };
    let parallels: Vec<_> = (0..=rows).map(&mut parallel).collect();
    for pair in parallels.windows(2) {
        edges(&pair[0])
            .zip(edges(&pair[1]))
            .for_each(|([a, b], [below_a, below_b])| sheet.add([a, b, below_b, below_a]));
    }
    sheet
}

fn folded(side: usize) -> Sheet {
    let (mut sheet, mut numbers) = (Sheet::default(), BTreeMap::new());
    for (is_north, row, column) in
        [false, true].into_iter().flat_map(|half| (0..side * side).map(move |cell| (half, cell / side, cell % side)))
    {
        let corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]].map(|position| {
            let is_north = is_north || position.iter().any(|along| along % side == 0);
            let [x, y] = fold(position.map(|along| 2.0 * along as f64 / side as f64 - 1.0));
            let height =
                if position.iter().any(|along| along % side == 0) { 0.0 } else { (1.0 - x * x - y * y).sqrt() };
            *numbers
                .entry((is_north, position))
                .or_insert_with(|| sheet.add_point(Vector([x, y, if is_north { height } else { -height }]), 0))
        });
        sheet.add(corners);
    }
    sheet
}

/// From the square onto the unit disc.
fn fold([x, y]: [f64; 2]) -> [f64; 2] {
    if x.abs() > y.abs() {
        let [y, x] = fold([y, x]);
        return [x, y];
    }
    let diagonal = (FRAC_PI_2 * y.abs()).sin() / SQRT_2;
    let across = if y == 0.0 { 0.0 } else { diagonal * x / y.abs() };
    [across, (diagonal - (1.0 - diagonal * diagonal).sqrt() + (1.0 - across * across).sqrt()).copysign(y)]
}

/// The dual of an icosahedron whose triangles have been quartered so many times.
fn dodecahedron(refinements: usize) -> Sheet {
    let golden = 5f64.sqrt().midpoint(1.0);
    let signs = [[1.0, golden], [1.0, -golden], [-1.0, golden], [-1.0, -golden]];
    let mut points: Vec<Vector> = signs
        .into_iter()
        .flat_map(|[a, b]| [[0.0, a, b], [a, b, 0.0], [b, 0.0, a]])
        .map(|point| unit(Vector(point)))
        .collect();
    let triples = (0..12).flat_map(|a| (a + 1..12).flat_map(move |b| (a + 1..12).map(move |c| [a, b, c])));
    let is_face = |&[a, b, c]: &[usize; 3]| {
        edges(&[a, b, c]).all(|[from, to]| points[from].dot(points[to]) > 0.0)
            && points[a].dot(points[b].cross(points[c])) > 0.1
    };
    let mut triangles: Vec<[usize; 3]> = triples.filter(is_face).collect();
    for _ in 0..refinements {
        let mut middles = BTreeMap::new();
        let mut quarter = |[a, b, c]: [usize; 3]| {
            let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[from, to]| {
                *middles.entry([from.min(to), from.max(to)]).or_insert_with(|| {
                    points.push(unit(points[from] + points[to]));
                    points.len() - 1
                })
            });
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        triangles = triangles.into_iter().flat_map(&mut quarter).collect();
    }
    let mut following = vec![BTreeMap::new(); points.len()];
    for [centre, from, to] in triangles.into_iter().flat_map(|[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]) {
        following[centre].insert(from, to);
    }
    let ring = |following: &BTreeMap<usize, usize>| {
        std::iter::successors(following.keys().next().copied(), |last| Some(following[last]))
            .take(following.len())
            .collect()
    };
    dual(&following.iter().map(ring).collect::<Vec<_>>(), |[a, b, c]| points[a] + points[b] + points[c])
}

/// A tile for each point, given the ring of its neighbours and the direction of the `corner` that three of them share.
fn dual(rings: &[Vec<usize>], corner: impl Fn([usize; 3]) -> Vector) -> Sheet {
    let (mut sheet, mut numbers) = (Sheet::default(), BTreeMap::new());
    for (centre, ring) in rings.iter().enumerate() {
        let number = |[from, to]: [usize; 2]| {
            let mut key = [centre, from, to];
            key.sort_unstable();
            *numbers.entry(key).or_insert_with(|| sheet.add_point(unit(corner(key)), 0))
        };
        let corners: Vec<u32> = edges(ring).map(number).collect();
        sheet.add(corners);
    }
    sheet
}

fn voronoi(cells: usize, steps: usize, seed: u64) -> Sheet {
    let random =
        |index: u64| on_sphere(2.0 * hash::uniform(seed, 2 * index) - 1.0, TAU * hash::uniform(seed, 2 * index + 1));
    let mut points: Vec<Vector> = (0..cells as u64).map(random).collect();
    let by_height = |points: &mut Vec<Vector>| points.sort_by(|a, b| a[2].total_cmp(&b[2]));
    by_height(&mut points);
    for _ in 0..steps {
        let centroid = |index: usize| {
            let (corners, centre) = (voronoi_cell(&points, index), points[index]);
            let triangles = edges(&corners).map(|[(from, _), (to, _)]| [unit(from), unit(to)]);
            unit(triangles.fold(Vector::ZERO, |sum, [from, to]| {
                sum + (centre + from + to) * (from - centre).cross(to - centre).length()
            }))
        };
        points = (0..cells).map(centroid).collect();
        by_height(&mut points);
    }
    let rings: Vec<Vec<usize>> = (0..cells)
        .map(|index| voronoi_cell(&points, index).into_iter().map(|(_, neighbour)| neighbour).collect())
        .collect();
    dual(&rings, |[a, b, c]| {
        let normal = (points[b] - points[a]).cross(points[c] - points[a]);
        normal * normal.dot(points[a])
    })
}

/// Its corners in the plane that touches the sphere, each with the neighbour across the edge that begins there. The points
/// must ascend in z.
fn voronoi_cell(points: &[Vector], index: usize) -> Vec<(Vector, usize)> {
    let centre = points[index];
    let east = unit(centre.cross(if centre[2].abs() < 0.9 { Vector::UP } else { Vector([1.0, 0.0, 0.0]) }));
    let far = [east, centre.cross(east), -east, -centre.cross(east)];
    let (mut corners, mut searched, mut reach) =
        (Vec::from(far.map(|way| (centre + way * 1e3, index))), 0.0, 7.0 / (points.len() as f64).sqrt());
    while searched < reach {
        let band = [-reach, reach].map(|offset| points.partition_point(|point| point[2] < centre[2] + offset));
        for other in (band[0]..band[1]).filter(|&other| other != index) {
            let away = points[other] - centre;
            if (searched * searched..reach * reach).contains(&away.dot(away))
                && corners.iter().any(|corner| corner.0.dot(away) > 0.0)
            {
                let clip = |[(from, neighbour), (to, _)]: [(Vector, usize); 2]| {
                    let [here, there] = [from.dot(away), to.dot(away)];
                    let crossing =
                        (from + (to - from) * (here / (here - there)), if here > 0.0 { neighbour } else { other });
                    [(here <= 0.0).then_some((from, neighbour)), ((here > 0.0) != (there > 0.0)).then_some(crossing)]
                };
                corners = edges(&corners).flat_map(clip).flatten().collect();
            }
        }
        // No point beyond twice the distance of the farthest corner can cut the cell.
        (searched, reach) =
            (reach, 2.0 * corners.iter().map(|corner| (unit(corner.0) - centre).length()).fold(0.0, f64::max));
    }
    corners
}
