//! Meshes that are made whole on one rank: boxes that are cut, split or refined around wells, discs, and shells.

mod cut;
mod shell;
mod split;
mod wells;

pub(crate) use cut::cut;
pub(crate) use shell::{ShellGrid, shell};
pub(crate) use split::{Split, split};
pub(crate) use wells::{Rings, WELLBORES, WellGrid, around_wells, radial};

use rustc_hash::FxHashMap;

use super::connect::used_points;
use super::{Cell, GroupKind, Groups, Membership, Mesh, Shape, Side, Source, geometry};
use crate::base::vector::Vector;

pub(crate) type Generated = Result<(Mesh, Groups), String>;

/// Cells that do not know their neighbours yet.
#[derive(Default)]
struct Draft {
    points: Vec<Vector>,
    /// By point, a bit for each part of the boundary that it lies on.
    marks: Vec<u8>,
    cells: Vec<Cell>,
    groups: Groups,
}

/// Polygons in a plane or on a sphere, to be made a mesh as they are or in layers.
#[derive(Default)]
struct Sheet {
    points: Vec<Vector>,
    marks: Vec<u8>,
    tiles: Vec<Tile>,
}

struct Tile {
    /// Either way round.
    corners: Vec<u32>,
    has_mean_centre: bool,
    region: Option<&'static str>,
}

impl Draft {
    fn of_points(mesh: &super::BoxMesh) -> Self {
        let numbers = 0..mesh.point_count() as u32;
        Self {
            points: numbers.clone().map(|point| mesh.point(point)).collect(),
            marks: numbers.map(|point| mesh.sides_of(point)).collect(),
            ..Self::default()
        }
    }

    fn add_point(&mut self, point: Vector, marks: u8) -> u32 {
        self.points.push(point);
        self.marks.push(marks);
        self.points.len() as u32 - 1
    }

    fn is_inside_out(&self, cell: &Cell) -> bool {
        geometry::of_cell(cell, |node| self.points[node as usize]).volume < 0.0
    }

    /// The names are those of the bits of the marks.
    fn finish(mut self, dimension: usize, names: &[&str]) -> Generated {
        if self.cells.is_empty() {
            return Err("no cell is left".into());
        }
        let mut unpaired = FxHashMap::<Vec<u32>, (usize, usize)>::default();
        for (cell, side) in (0..self.cells.len())
            .flat_map(|cell| (0..self.cells[cell].sides().len()).map(move |side| (cell, side)))
            .collect::<Vec<_>>()
        {
            let mut key: Vec<u32> = self.cells[cell].side_nodes(side).collect();
            key.sort_unstable();
            match unpaired.remove(&key) {
                Some((other, their_side)) => {
                    self.cells[cell].sides_mut()[side] = Side::Cell(other as u32);
                    self.cells[other].sides_mut()[their_side] = Side::Cell(cell as u32);
                }
                None => {
                    unpaired.insert(key, (cell, side));
                }
            }
        }
        let mut outside: Vec<_> = unpaired.into_values().collect();
        outside.sort_unstable();
        for (cell, side) in outside {
            let marks =
                self.cells[cell].side_nodes(side).fold(u8::MAX, |marks, node| marks & self.marks[node as usize]);
            let number = marks.checked_ilog2().ok_or("its cells do not fit together; try another number of them")?;
            self.groups.name(GroupKind::Faces, number + 1, names[number as usize]);
            self.cells[cell].sides_mut()[side] =
                Side::Boundary(self.groups.join(Membership::NONE, GroupKind::Faces, number + 1));
        }
        let mesh = Mesh {
            dimension,
            axisymmetric: false,
            points: used_points(&self.points, &mut self.cells),
            cells: self.cells,
        };
        match mesh
            .cells
            .iter()
            .map(|cell| mesh.cell_geometry(cell))
            .all(|geometry| geometry.volume > 0.0 && geometry.centre.length().is_finite())
        {
            true => Ok((mesh, self.groups)),
            false => Err("a cell has no volume".into()),
        }
    }
}

fn polygon(corners: &[u32]) -> Cell {
    match corners.len() {
        3 => Cell::new(Shape::Triangle, corners.iter().copied(), Membership::NONE),
        4 => Cell::new(Shape::Quadrilateral, corners.iter().copied(), Membership::NONE),
        _ => Cell::of_sides(&edges(corners).map(Vec::from).collect::<Vec<_>>()),
    }
}

fn prism(lower: &[u32], upper: &[u32]) -> Cell {
    match lower.len() {
        3 => Cell::new(Shape::Prism, [lower, upper].concat(), Membership::NONE),
        4 => Cell::new(Shape::Hexahedron, [lower, upper].concat(), Membership::NONE),
        _ => {
            let walls = edges(lower).zip(edges(upper)).map(|([a, b], [above_a, above_b])| vec![a, b, above_b, above_a]);
            Cell::of_sides(
                &[lower.iter().rev().copied().collect(), upper.into()].into_iter().chain(walls).collect::<Vec<_>>(),
            )
        }
    }
}

/// Each item of a loop with the next.
fn edges<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 2]> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

impl Sheet {
    fn add_point(&mut self, point: Vector, marks: u8) -> u32 {
        self.points.push(point);
        self.marks.push(marks);
        self.points.len() as u32 - 1
    }

    fn add(&mut self, corners: impl Into<Vec<u32>>) {
        self.tiles.push(Tile { corners: corners.into(), has_mean_centre: false, region: None });
    }

    /// `place` puts a point at a level. Without `levels` the mesh is 2D, and otherwise their first and last get these `marks`.
    fn into_mesh(
        self,
        levels: &[f64],
        place: impl Fn(Vector, f64) -> Vector,
        marks: [u8; 2],
        names: &[&str],
    ) -> Generated {
        let (mut draft, count) = (Draft::default(), self.points.len() as u32);
        for (index, &level) in levels.iter().chain(levels.is_empty().then_some(&0.0)).enumerate() {
            let of_level =
                marks[0] * u8::from(index == 0 && !levels.is_empty()) + marks[1] * u8::from(index + 1 == levels.len());
            for (&point, marks) in self.points.iter().zip(&self.marks) {
                draft.add_point(place(point, level), marks | of_level);
            }
        }
        for (layer, tile) in
            (0..levels.len().max(2) as u32 - 1).flat_map(|layer| self.tiles.iter().map(move |tile| (layer, tile)))
        {
            let build = |corners: &[u32]| {
                let at = |level: u32| corners.iter().map(|corner| corner + level * count).collect::<Vec<_>>();
                if levels.is_empty() { polygon(corners) } else { prism(&at(layer), &at(layer + 1)) }
            };
            let mut cell = build(&tile.corners);
            if draft.is_inside_out(&cell) {
                cell = build(&tile.corners.iter().rev().copied().collect::<Vec<_>>());
            }
            if let Some(region) = tile.region {
                draft.groups.name(GroupKind::Cells, 1, region);
                cell.membership = draft.groups.join(Membership::NONE, GroupKind::Cells, 1);
            }
            draft.cells.push(Cell { has_mean_centre: tile.has_mean_centre, ..cell });
        }
        draft.finish(if levels.is_empty() { 2 } else { 3 }, names)
    }
}
