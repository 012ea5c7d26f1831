//! Cut cells: a box that is clipped at a bottom and a top surface, as in Hartkopf's thesis. Small cells are kept.

use rustc_hash::FxHashMap;

use super::Generated;
use super::builder::{FlaggedPoints, MeshBuilder, polygon};
use crate::base::vector::Vector;
use crate::mesh::box_mesh::{SIDE_NAMES, side_flag};
use crate::mesh::geometry::cyclic_pairs;
use crate::mesh::{BoxMesh, Cell, Height, MeshSource};

/// A point that is nearer to the surface than this fraction of the thinnest layer is taken to lie on the surface, so
/// that no edge becomes vanishingly short.
const SNAP_TOLERANCE: f64 = 1e-4;

/// The number of bisections that locate the surface on an edge: one for each bit of the mantissa.
const BISECTIONS: usize = 52;

/// Keeps the part of a box that lies between the two `surfaces`, the bottom and the top.
pub(crate) fn cut(mesh: &BoxMesh, surfaces: &[Option<Height>; 2]) -> Generated {
    let dimension = mesh.dimension();
    let mut builder = MeshBuilder::with_points_of(mesh);
    builder.cells = (0..mesh.cell_count()).map(|cell| mesh.cell(cell)).collect();
    let thinnest_layer = mesh.edges(2).windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
    for (end, surface) in surfaces.iter().enumerate() {
        let Some(surface) = surface else { continue };
        let inwards = if end == 0 { 1.0 } else { -1.0 };
        let level_set = |point: Vector| (point[2] - surface.at(point, dimension)) * inwards;
        let mut clipper =
            Clipper::new(&mut builder.points, &level_set, side_flag(2, end), SNAP_TOLERANCE * thinnest_layer);
        builder.cells = builder.cells.into_iter().filter_map(|cell| clipper.clip_cell(cell)).collect();
    }
    builder.finish(dimension, SIDE_NAMES.as_flattened())
}

/// Clips cells at one surface.
struct Clipper<'a> {
    points: &'a mut FlaggedPoints,
    /// The vertical distance from the surface in m, positive on the side that is kept.
    level_set: &'a dyn Fn(Vector) -> f64,
    /// The boundary flag of the points on the surface.
    surface_flag: u8,
    /// The level set at each point, which is exactly zero at the points that count as lying on the surface.
    distances: Vec<f64>,
    /// For each edge that has been cut, the point where it crosses the surface.
    crossings: FxHashMap<[u32; 2], u32>,
}

impl<'a> Clipper<'a> {
    /// Also flags the points within `snap_distance` of the surface as lying on it.
    fn new(
        points: &'a mut FlaggedPoints,
        level_set: &'a dyn Fn(Vector) -> f64,
        surface_flag: u8,
        snap_distance: f64,
    ) -> Self {
        let mut distances: Vec<f64> = points.positions.iter().map(|&point| level_set(point)).collect();
        for (distance, flags) in distances.iter_mut().zip(&mut points.boundary_flags) {
            if distance.abs() < snap_distance {
                *distance = 0.0;
            }
            if *distance == 0.0 {
                *flags |= surface_flag;
            }
        }
        Self { points, level_set, surface_flag, distances, crossings: FxHashMap::default() }
    }

    /// The part of a cell that is kept, if there is any.
    fn clip_cell(&mut self, cell: Cell) -> Option<Cell> {
        let distances = || cell.nodes().iter().map(|&node| self.distances[node as usize]);
        if !distances().any(|distance| distance > 0.0) {
            return None;
        }
        if distances().all(|distance| distance >= 0.0) {
            return Some(cell);
        }
        if cell.shape.dimension() == 2 {
            return Some(polygon(&self.clip_polygon(cell.nodes())));
        }
        let mut faces = Vec::new();
        for side in 0..cell.sides().len() {
            let corners: Vec<u32> = cell.side_nodes(side).collect();
            let face = self.clip_polygon(&corners);
            if face.len() > 2 {
                faces.push(face);
            }
        }
        close_holes(&mut faces);
        Some(Cell::from_sides(&faces))
    }

    /// The corners of the part of a polygon that is kept.
    fn clip_polygon(&mut self, corners: &[u32]) -> Vec<u32> {
        let mut kept = Vec::new();
        for [from, to] in cyclic_pairs(corners) {
            let from_distance = self.distances[from as usize];
            let to_distance = self.distances[to as usize];
            if from_distance >= 0.0 {
                kept.push(from);
            }
            if from_distance * to_distance < 0.0 {
                kept.push(if from_distance > 0.0 { self.crossing(from, to) } else { self.crossing(to, from) });
            }
        }
        kept
    }

    /// The point where the surface crosses the edge from a point that is `kept` to one that is `removed`.
    fn crossing(&mut self, kept: u32, removed: u32) -> u32 {
        *self.crossings.entry([kept, removed]).or_insert_with(|| {
            let mut inside = self.points.positions[kept as usize];
            let mut outside = self.points.positions[removed as usize];
            for _ in 0..BISECTIONS {
                let middle = (inside + outside) / 2.0;
                if (self.level_set)(middle) > 0.0 {
                    inside = middle;
                } else {
                    outside = middle;
                }
            }
            let edge_flags = self.points.boundary_flags[kept as usize] & self.points.boundary_flags[removed as usize];
            self.distances.push(0.0);
            self.points.add(inside, edge_flags | self.surface_flag)
        })
    }
}

/// Adds the faces that close a clipped polyhedron. The edges that only one face has left run around the new faces,
/// against their orientation.
fn close_holes(faces: &mut Vec<Vec<u32>>) {
    let edges: Vec<[u32; 2]> = faces.iter().flat_map(|face| cyclic_pairs(face)).collect();
    let mut open_edges: Vec<[u32; 2]> =
        edges.iter().copied().filter(|&[from, to]| !edges.contains(&[to, from])).collect();
    while let Some(&[start, _]) = open_edges.first() {
        let mut face = Vec::new();
        let mut corner = start;
        while let Some(position) = open_edges.iter().position(|&[_, to]| to == corner) {
            [corner, _] = open_edges.swap_remove(position);
            face.push(corner);
            if corner == start {
                break;
            }
        }
        if face.is_empty() {
            break;
        }
        faces.push(face);
    }
}
