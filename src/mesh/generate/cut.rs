//! A box whose cells are cut off at a surface, as in Hartkopf's thesis. Small cells are kept.

use rustc_hash::FxHashMap;

use super::{Draft, Generated, edges, polygon};
use crate::base::vector::Vector;
use crate::mesh::boxes::SIDE_NAMES;
use crate::mesh::{BoxMesh, Cell, Height, Source};

/// A point that is nearer to the surface than this share of the thinnest layer lies on it. That keeps edges from vanishing.
const SNAP: f64 = 1e-4;

struct Knife<'a> {
    /// Positive in what is kept.
    depth: &'a dyn Fn(Vector) -> f64,
    /// That of the surface.
    mark: u8,
    depths: Vec<f64>,
    /// By edge, the point where it is cut.
    crossings: FxHashMap<[u32; 2], u32>,
}

/// Keeps what lies between the bottom and the top.
pub(crate) fn cut(mesh: &BoxMesh, surfaces: &[Option<Height>; 2]) -> Generated {
    let (mut draft, dimension) = (Draft::of_points(mesh), mesh.dimension());
    draft.cells = (0..mesh.cell_count()).map(|cell| mesh.cell(cell)).collect();
    let near = SNAP * mesh.edges(2).windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
    for (end, height) in surfaces.iter().enumerate().filter_map(|(end, height)| Some((end, height.as_ref()?))) {
        let depth = |point: Vector| (point[2] - height.at(point, dimension)) * if end == 0 { 1.0 } else { -1.0 };
        let depths: Vec<f64> = draft
            .points
            .iter()
            .map(|&point| depth(point))
            .map(|depth| if depth.abs() < near { 0.0 } else { depth })
            .collect();
        let mut knife = Knife { depth: &depth, mark: 1 << (4 + end), depths, crossings: FxHashMap::default() };
        draft
            .marks
            .iter_mut()
            .zip(&knife.depths)
            .filter(|(_, depth)| **depth == 0.0)
            .for_each(|(marks, _)| *marks |= knife.mark);
        let cells = std::mem::take(&mut draft.cells);
        draft.cells = cells.into_iter().filter_map(|cell| knife.trim(cell, &mut draft)).collect();
    }
    draft.finish(dimension, SIDE_NAMES.as_flattened())
}

impl Knife<'_> {
    fn trim(&mut self, cell: Cell, draft: &mut Draft) -> Option<Cell> {
        let depths = || cell.nodes().iter().map(|&node| self.depths[node as usize]);
        if !depths().any(|depth| depth > 0.0) || depths().all(|depth| depth >= 0.0) {
            return depths().any(|depth| depth > 0.0).then_some(cell);
        }
        if cell.shape.dimension() == 2 {
            return Some(polygon(&self.clip(cell.nodes(), draft)));
        }
        let faces = (0..cell.sides().len()).map(|side| self.clip(&cell.side_nodes(side).collect::<Vec<_>>(), draft));
        let mut faces: Vec<Vec<u32>> = faces.filter(|face| face.len() > 2).collect();
        // The edges that only one face has left run around the new ones, the other way.
        let all: Vec<[u32; 2]> = faces.iter().flat_map(|face| edges(face)).collect();
        let mut open: Vec<[u32; 2]> = all.iter().copied().filter(|&[from, to]| !all.contains(&[to, from])).collect();
        while let Some([first, _]) = open.first().copied() {
            let (mut face, mut at) = (Vec::new(), first);
            while let Some(position) =
                open.iter().position(|edge| edge[1] == at).filter(|_| face.is_empty() || at != first)
            {
                at = open.swap_remove(position)[0];
                face.push(at);
            }
            if face.is_empty() {
                break;
            }
            faces.push(face);
        }
        Some(Cell::of_sides(&faces))
    }

    /// What is kept of a loop of points.
    fn clip(&mut self, corners: &[u32], draft: &mut Draft) -> Vec<u32> {
        let mut kept = Vec::new();
        for [from, to] in edges(corners) {
            let [here, there] = [from, to].map(|point| self.depths[point as usize]);
            kept.extend((here >= 0.0).then_some(from));
            kept.extend(
                (here * there < 0.0).then(|| self.crossing(if here > 0.0 { [from, to] } else { [to, from] }, draft)),
            );
        }
        kept
    }

    /// On the edge from a point that is kept to one that is not.
    fn crossing(&mut self, edge: [u32; 2], draft: &mut Draft) -> u32 {
        *self.crossings.entry(edge).or_insert_with(|| {
            let [mut inside, mut outside] = edge.map(|point| draft.points[point as usize]);
            for _ in 0..52 {
                let middle = (inside + outside) / 2.0;
                *(if (self.depth)(middle) > 0.0 { &mut inside } else { &mut outside }) = middle;
            }
            self.depths.push(0.0);
            draft.add_point(inside, draft.marks[edge[0] as usize] & draft.marks[edge[1] as usize] | self.mark)
        })
    }
}
