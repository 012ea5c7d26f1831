//! The four grids of a spherical shell in Hartkopf's thesis. Each divides the unit sphere, and is extruded radially.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use super::builder::quadrilaterals_between;
use super::surface::SurfaceMesh;
use super::voronoi::normalized;
use super::{Generated, voronoi};
use crate::base::hash;
use crate::base::vector::Vector;
use crate::mesh::geometry::cyclic_pairs;

/// The radius of the holes at the poles of the latitude-longitude grid, as a fraction of the width of a cell.
const POLAR_HOLE: f64 = 1e-3;

/// The parts of the boundary, in the order of their flags.
const BOUNDARY_NAMES: [&str; 3] = ["poles", "inside", "outside"];
const POLES_FLAG: u8 = 1;
const INSIDE_FLAG: u8 = 2;
const OUTSIDE_FLAG: u8 = 4;

#[derive(Clone, Copy)]
pub(crate) enum ShellGrid {
    LatitudeLongitude,
    /// The Voronoi cells of random points, after `steps` iterations of Lloyd's algorithm.
    Voronoi {
        steps: usize,
        seed: u64,
    },
    /// The dual of a refined icosahedron: twelve pentagons, and otherwise hexagons.
    Dodecahedron,
    /// Two square grids, each mapped onto a hemisphere.
    Folded,
}

/// A shell with a layer between each two of the `radii`, and about this number of `cells` in each layer.
pub(crate) fn shell(grid: ShellGrid, cells: usize, radii: &[f64]) -> Generated {
    // The two structured grids have 2 n² cells, and the dodecahedron about 10·4ⁿ.
    let rows = (cells as f64 / 2.0).sqrt().round() as usize;
    let surface = match grid {
        ShellGrid::LatitudeLongitude => latitude_longitude(rows),
        ShellGrid::Voronoi { steps, seed } => random_voronoi(cells, steps, seed),
        ShellGrid::Dodecahedron => dodecahedron((cells as f64 / 10.0).log(4.0).round() as usize),
        ShellGrid::Folded => folded(rows),
    };
    surface.into_mesh(radii, |point, radius| point * radius, [INSIDE_FLAG, OUTSIDE_FLAG], &BOUNDARY_NAMES)
}

/// The point of the unit sphere at the height `z` and a longitude in radians.
fn on_sphere(z: f64, longitude: f64) -> Vector {
    let (sine, cosine) = longitude.sin_cos();
    Vector([cosine, sine, 0.0]) * (1.0 - z * z).sqrt() + Vector::UP * z
}

fn latitude_longitude(rows: usize) -> SurfaceMesh {
    let mut surface = SurfaceMesh::default();
    let angular_width = PI / rows as f64;
    let mut parallels: Vec<Vec<u32>> = Vec::new();
    for row in 0..=rows {
        let colatitude = angular_width * (row as f64).clamp(POLAR_HOLE, rows as f64 - POLAR_HOLE);
        let flags = if row == 0 || row == rows { POLES_FLAG } else { 0 };
        let points = (0..2 * rows).map(|column| on_sphere(colatitude.cos(), angular_width * column as f64));
        parallels.push(points.map(|point| surface.points.add(point, flags)).collect());
    }
    for pair in parallels.windows(2) {
        for corners in quadrilaterals_between(&pair[0], &pair[1]) {
            surface.add_cell(corners);
        }
    }
    surface
}

/// A grid of `rows` × `rows` cells on each hemisphere.
fn folded(rows: usize) -> SurfaceMesh {
    let mut surface = SurfaceMesh::default();
    let mut point_numbers = BTreeMap::new();
    for is_northern_cell in [false, true] {
        for cell in 0..rows * rows {
            let row = cell / rows;
            let column = cell % rows;
            let corners =
                [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]].map(|position| {
                    // The hemispheres share the points on the equator, which count as northern.
                    let is_on_equator = position.iter().any(|index| index % rows == 0);
                    let is_north = is_northern_cell || is_on_equator;
                    let [u, v] = position.map(|index| 2.0 * index as f64 / rows as f64 - 1.0);
                    let [x, y] = square_to_disc(u, v);
                    let height = if is_on_equator { 0.0 } else { (1.0 - x * x - y * y).sqrt() };
                    let point = Vector([x, y, if is_north { height } else { -height }]);
                    *point_numbers.entry((is_north, position)).or_insert_with(|| surface.points.add(point, 0))
                });
            surface.add_cell(corners);
        }
    }
    surface
}

/// Maps the square from −1 to 1 onto the unit disc. The sides of concentric squares become arcs of radius one.
fn square_to_disc(u: f64, v: f64) -> [f64; 2] {
    if u.abs() > v.abs() {
        let [y, x] = square_to_disc(v, u);
        return [x, y];
    }
    // Both coordinates of the point where the arc meets the diagonal.
    let diagonal = (FRAC_PI_2 * v.abs()).sin() / SQRT_2;
    let x = if v == 0.0 { 0.0 } else { diagonal * u / v.abs() };
    let y = diagonal - (1.0 - diagonal * diagonal).sqrt() + (1.0 - x * x).sqrt();
    [x, y.copysign(v)]
}

/// The dual of an icosahedron whose triangles have been quartered `refinements` times.
fn dodecahedron(refinements: usize) -> SurfaceMesh {
    let (mut vertices, mut triangles) = icosahedron();
    for _ in 0..refinements {
        triangles = quarter_triangles(&mut vertices, &triangles);
    }
    let rings = neighbour_rings(vertices.len(), &triangles);
    dual_mesh(&rings, |[a, b, c]| vertices[a] + vertices[b] + vertices[c])
}

/// The vertices on the unit sphere, and the triangles, anticlockwise as seen from outside.
fn icosahedron() -> (Vec<Vector>, Vec<[usize; 3]>) {
    let golden = 5f64.sqrt().midpoint(1.0);
    let mut vertices = Vec::new();
    for [a, b] in [[1.0, golden], [1.0, -golden], [-1.0, golden], [-1.0, -golden]] {
        vertices.extend([[0.0, a, b], [a, b, 0.0], [b, 0.0, a]].map(|vertex| normalized(Vector(vertex))));
    }
    // Each triangle is listed from its lowest vertex. Only adjacent vertices are less than a right angle apart.
    let triples = (0..12).flat_map(|a| (a + 1..12).flat_map(move |b| (a + 1..12).map(move |c| [a, b, c])));
    let is_face = |&[a, b, c]: &[usize; 3]| {
        let are_adjacent = cyclic_pairs(&[a, b, c]).all(|[from, to]| vertices[from].dot(vertices[to]) > 0.0);
        are_adjacent && vertices[a].dot(vertices[b].cross(vertices[c])) > 0.1
    };
    let triangles = triples.filter(is_face).collect();
    (vertices, triangles)
}

/// Splits each triangle into four, and adds the midpoints of the edges, projected onto the sphere, to the `vertices`.
fn quarter_triangles(vertices: &mut Vec<Vector>, triangles: &[[usize; 3]]) -> Vec<[usize; 3]> {
    let mut midpoints = BTreeMap::new();
    let mut quarters = Vec::with_capacity(4 * triangles.len());
    for &[a, b, c] in triangles {
        let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[from, to]| {
            *midpoints.entry([from.min(to), from.max(to)]).or_insert_with(|| {
                vertices.push(normalized(vertices[from] + vertices[to]));
                vertices.len() - 1
            })
        });
        quarters.extend([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]);
    }
    quarters
}

/// For each vertex of a closed triangulation, its neighbours in order around it.
fn neighbour_rings(vertex_count: usize, triangles: &[[usize; 3]]) -> Vec<Vec<usize>> {
    let mut successors = vec![BTreeMap::new(); vertex_count];
    for &[a, b, c] in triangles {
        successors[a].insert(b, c);
        successors[b].insert(c, a);
        successors[c].insert(a, b);
    }
    let ring = |successor: &BTreeMap<usize, usize>| {
        let first = successor.keys().next().copied();
        std::iter::successors(first, |last| Some(successor[last])).take(successor.len()).collect()
    };
    successors.iter().map(ring).collect()
}

/// The dual of a triangulation of the sphere: a cell for each vertex, given the ring of its neighbours, and a corner
/// for each triangle, in the direction that `corner_direction` gives for its three vertices.
fn dual_mesh(rings: &[Vec<usize>], corner_direction: impl Fn([usize; 3]) -> Vector) -> SurfaceMesh {
    let mut surface = SurfaceMesh::default();
    let mut corner_numbers = BTreeMap::new();
    for (vertex, ring) in rings.iter().enumerate() {
        let corner = |[from, to]: [usize; 2]| {
            let mut triangle = [vertex, from, to];
            triangle.sort_unstable();
            *corner_numbers
                .entry(triangle)
                .or_insert_with(|| surface.points.add(normalized(corner_direction(triangle)), 0))
        };
        let corners: Vec<u32> = cyclic_pairs(ring).map(corner).collect();
        surface.add_cell(corners);
    }
    surface
}

fn random_voronoi(cells: usize, lloyd_iterations: usize, seed: u64) -> SurfaceMesh {
    let random_point = |index: u64| {
        let z = 2.0 * hash::uniform(seed, 2 * index) - 1.0;
        let longitude = TAU * hash::uniform(seed, 2 * index + 1);
        on_sphere(z, longitude)
    };
    let mut generators: Vec<Vector> = (0..cells as u64).map(random_point).collect();
    voronoi::sort_by_height(&mut generators);
    for _ in 0..lloyd_iterations {
        generators = (0..cells).map(|index| voronoi::centroid(&generators, index)).collect();
        voronoi::sort_by_height(&mut generators);
    }
    let rings: Vec<Vec<usize>> = (0..cells).map(|index| voronoi::neighbours(&generators, index)).collect();
    // A corner is the circumcentre of three generators, which lies along the outward normal of their triangle.
    dual_mesh(&rings, |[a, b, c]| {
        let normal = (generators[b] - generators[a]).cross(generators[c] - generators[a]);
        normal * normal.dot(generators[a])
    })
}
