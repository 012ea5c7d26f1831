//! Turns the loose elements of a mesh file into a mesh: finds its plane, orients its cells and pairs their sides.

use rustc_hash::FxHashMap;

use super::{Cell, GroupKind, Groups, Membership, Mesh, Shape, Side, Source};
use crate::base::vector::{Vector, axes};

/// A cell, a face or something of lower dimension, as a file lists it.
pub(super) struct Element {
    /// Its number in the file, for messages.
    pub label: u64,
    pub shape: Shape,
    /// Positions in the list of points.
    pub nodes: [u32; 8],
    /// An element in several groups is listed once for each.
    pub group: Option<u32>,
}

impl Element {
    fn nodes(&self) -> impl Iterator<Item = u32> {
        self.nodes[..self.shape.node_count()].iter().copied()
    }
}

pub(super) type Listings = Vec<(u64, usize)>;

#[derive(Default)]
pub(super) struct Elements {
    pub points: Vec<Vector>,
    pub elements: Vec<Element>,
    /// The dimension, number and name of each named group.
    pub names: Vec<(usize, u32, String)>,
}

/// Identifies a cell or face whatever the order of its nodes.
fn key<const MOST: usize>(nodes: impl Iterator<Item = u32>) -> [u32; MOST] {
    let mut key = [u32::MAX; MOST];
    key.iter_mut().zip(nodes).for_each(|(slot, node)| *slot = node);
    key.sort_unstable();
    key
}

impl Elements {
    /// The elements of the highest dimension become the cells, in the order of the file. Also returns the label
    /// and the cell of each of them, since a cell may be listed under several.
    pub fn connect(self) -> Result<(Mesh, Groups, Listings), String> {
        let dimension = self.elements.iter().map(|element| element.shape.dimension()).max().unwrap_or(0);
        if dimension == 0 {
            return Err("the mesh has no cells".into());
        }
        let mut groups = Groups::default();
        for (group_dimension, number, name) in &self.names {
            match dimension.checked_sub(*group_dimension) {
                Some(0) => groups.name(GroupKind::Cells, *number, name),
                Some(1) => groups.name(GroupKind::Faces, *number, name),
                _ => {}
            }
        }
        let (mut cells, listings) = self.cells(dimension, &mut groups);
        let mut labels = vec![0; cells.len()];
        listings.iter().rev().for_each(|&(label, cell)| labels[cell] = label);
        self.pair_sides(&mut cells, &labels, dimension, &mut groups)?;
        let mut mesh = Mesh { dimension, axisymmetric: false, points: used_points(&self.points, &mut cells), cells };
        align_with_axes(&mut mesh)?;
        for (index, label) in labels.iter().enumerate() {
            mesh.cells[index] =
                oriented(&mesh, &mesh.cells[index]).map_err(|fault| format!("element {label} {fault}"))?;
        }
        match mesh.fold() {
            Some([first, second]) => Err(format!(
                "elements {} and {} overlap: both lie on the same side of the face that they share",
                labels[first], labels[second]
            )),
            None => Ok((mesh, groups, listings)),
        }
    }

    fn of_dimension(&self, dimension: usize) -> impl Iterator<Item = &Element> {
        self.elements.iter().filter(move |element| element.shape.dimension() == dimension)
    }

    fn cells(&self, dimension: usize, groups: &mut Groups) -> (Vec<Cell>, Listings) {
        let (mut cells, mut listings) = (Vec::new(), Vec::new());
        let mut known = FxHashMap::default();
        for element in self.of_dimension(dimension) {
            let index = *known.entry(key::<8>(element.nodes())).or_insert_with(|| {
                cells.push(Cell::new(element.shape, element.nodes(), Membership::NONE));
                cells.len() - 1
            });
            listings.push((element.label, index));
            if let Some(number) = element.group {
                cells[index].membership = groups.join(cells[index].membership, GroupKind::Cells, number);
            }
        }
        (cells, listings)
    }

    fn pair_sides(
        &self,
        cells: &mut [Cell],
        labels: &[u64],
        dimension: usize,
        groups: &mut Groups,
    ) -> Result<(), String> {
        let mut sides = Vec::new();
        for (index, cell) in cells.iter().enumerate() {
            sides.extend(
                (0..cell.sides().len()).map(|side| (key::<4>(cell.side_nodes(side)), index as u32, side as u8)),
            );
        }
        sides.sort_unstable();
        for face in sides.chunk_by(|a, b| a.0 == b.0) {
            match *face {
                [(_, first, first_side), (_, second, second_side)] => {
                    cells[first as usize].sides[usize::from(first_side)] = Side::Cell(second);
                    cells[second as usize].sides[usize::from(second_side)] = Side::Cell(first);
                }
                [(_, a, _), (_, b, _), (_, c, _), ..] => {
                    let [a, b, c] = [a, b, c].map(|cell| labels[cell as usize]);
                    return Err(format!("elements {a}, {b} and {c} share one face, so they overlap or branch"));
                }
                _ => {}
            }
        }
        for element in self.of_dimension(dimension - 1) {
            let found = sides.binary_search_by_key(&key(element.nodes()), |side| side.0);
            let (Some(number), Ok(position)) = (element.group, found) else { continue };
            let (_, cell, side) = sides[position];
            match &mut cells[cell as usize].sides[usize::from(side)] {
                Side::Boundary(membership) => *membership = groups.join(*membership, GroupKind::Faces, number),
                Side::Cell(_) | Side::Elsewhere => drop(groups.join(Membership::NONE, GroupKind::Faces, number)),
            }
        }
        Ok(())
    }
}

/// Drops the points that are no corner of a cell, and renumbers the rest in their order.
pub(super) fn used_points(all: &[Vector], cells: &mut [Cell]) -> Vec<Vector> {
    let mut numbers = vec![None; all.len()];
    cells.iter().flat_map(Cell::nodes).for_each(|&node| numbers[node as usize] = Some(0));
    let mut points = Vec::new();
    for (number, &point) in numbers.iter_mut().zip(all) {
        if let Some(number) = number {
            *number = points.len() as u32;
            points.push(point);
        }
    }
    cells.iter_mut().flat_map(Cell::nodes_mut).for_each(|node| *node = numbers[*node as usize].unwrap_or(0));
    points
}

/// Moves a 1D or 2D mesh onto our axes; the last coordinate that varies points up.
fn align_with_axes(mesh: &mut Mesh) -> Result<(), String> {
    let [low, high] = Vector::bounds(mesh.points.iter().copied());
    let extent = high - low;
    let spanned: Vec<usize> = (0..3).filter(|&axis| extent[axis] > 1e-9 * extent.length()).collect();
    if spanned.len() != mesh.dimension {
        return Err(format!(
            "the cells are {}-dimensional, but they extend along {} of the coordinate axes; a 1D mesh must be parallel \
             to an axis and a 2D mesh to a coordinate plane. If cells are missing: Gmsh saves only the elements in \
             physical groups once there is any group",
            mesh.dimension,
            spanned.len()
        ));
    }
    for point in &mut mesh.points {
        let given = std::mem::take(point);
        axes(mesh.dimension).iter().zip(&spanned).for_each(|(&ours, &theirs)| point[ours] = given[theirs]);
    }
    Ok(())
}

fn oriented(mesh: &Mesh, given: &Cell) -> Result<Cell, &'static str> {
    let (mut cell, mut geometry) = (given.clone(), mesh.cell_geometry(given));
    if geometry.volume < 0.0 {
        cell =
            Cell::new(given.shape, given.shape.mirrored().iter().map(|&corner| given.nodes[corner]), given.membership);
        for (side, beyond) in given.sides().iter().enumerate() {
            let face = key::<4>(given.side_nodes(side));
            let moved = (0..given.sides().len()).find(|&moved| key(cell.side_nodes(moved)) == face);
            cell.sides[moved.unwrap_or(side)] = *beyond;
        }
        geometry = mesh.cell_geometry(&cell);
    }
    mesh.fault(&cell, &geometry).map_or(Ok(cell), Err)
}
