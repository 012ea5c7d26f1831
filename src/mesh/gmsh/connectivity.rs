//! Turns the loose elements of a mesh file into a mesh: finds its plane, orients its cells and pairs their sides.

use rustc_hash::FxHashMap;

use crate::base::vector::{Vector, axes};
use crate::mesh::cell::MAX_CORNERS;
use crate::mesh::{Cell, GroupKind, Groups, Membership, Mesh, MeshSource, Shape, Side};

/// A mesh does not span an axis along which it extends by less than this fraction of its diagonal.
const MIN_RELATIVE_EXTENT: f64 = 1e-9;

/// A cell, a face or something of lower dimension, as a file lists it.
pub(super) struct GmshElement {
    /// The number of the element in the file, for messages.
    pub label: u64,
    pub shape: Shape,
    /// The corners, as indices into the list of points.
    pub nodes: [u32; MAX_CORNERS],
    /// An element in several groups is listed once for each.
    pub group: Option<u32>,
}

impl GmshElement {
    fn nodes(&self) -> impl Iterator<Item = u32> {
        self.nodes[..self.shape.node_count()].iter().copied()
    }
}

/// The name of a physical group.
pub(super) struct PhysicalName {
    pub dimension: usize,
    pub number: u32,
    pub name: String,
}

/// The label of each element that is a cell, with the index of that cell. One cell may be listed under several labels.
pub(super) type CellLabels = Vec<(u64, usize)>;

/// What a file says about its mesh, before any cell knows its neighbours.
#[derive(Default)]
pub(super) struct UnconnectedMesh {
    pub points: Vec<Vector>,
    pub elements: Vec<GmshElement>,
    pub names: Vec<PhysicalName>,
}

/// One side of one cell. Sorting brings the two sides of a face together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HalfFace {
    key: [u32; 4],
    cell: u32,
    side: u8,
}

impl HalfFace {
    fn beyond(self, cells: &mut [Cell]) -> &mut Side {
        &mut cells[self.cell as usize].sides_mut()[usize::from(self.side)]
    }
}

/// A key that identifies a cell or face of up to `N` nodes, whatever their order.
fn sorted_key<const N: usize>(nodes: impl Iterator<Item = u32>) -> [u32; N] {
    let mut key = [u32::MAX; N];
    for (slot, node) in key.iter_mut().zip(nodes) {
        *slot = node;
    }
    key.sort_unstable();
    key
}

impl UnconnectedMesh {
    /// Builds the mesh. The elements of the highest dimension become its cells, in the order of the file.
    pub fn connect(self) -> Result<(Mesh, Groups, CellLabels), String> {
        let dimension = self.elements.iter().map(|element| element.shape.dimension()).max().unwrap_or(0);
        if dimension == 0 {
            return Err("the mesh has no cells".into());
        }
        let mut groups = self.named_groups(dimension);
        let (mut cells, cell_labels) = self.distinct_cells(dimension, &mut groups);
        // Messages name a cell by its first label.
        let mut labels = vec![0; cells.len()];
        for &(label, cell) in cell_labels.iter().rev() {
            labels[cell] = label;
        }
        let half_faces = sorted_half_faces(&cells);
        link_neighbours(&mut cells, &half_faces, &labels)?;
        self.assign_face_groups(dimension, &mut cells, &half_faces, &mut groups);
        drop(half_faces);

        let mut mesh = Mesh::without_unused_points(dimension, &self.points, cells);
        align_with_axes(&mut mesh)?;
        for (index, label) in labels.iter().enumerate() {
            mesh.cells[index] =
                positively_oriented(&mesh, &mesh.cells[index]).map_err(|fault| format!("element {label} {fault}"))?;
        }
        if let Some([first, second]) = mesh.overlapping_neighbours() {
            return Err(format!(
                "elements {} and {} overlap: both lie on the same side of the face that they share",
                labels[first], labels[second]
            ));
        }
        Ok((mesh, groups, cell_labels))
    }

    /// The named groups of cells and of faces. Groups of any other dimension are ignored.
    fn named_groups(&self, mesh_dimension: usize) -> Groups {
        let mut groups = Groups::default();
        for PhysicalName { dimension, number, name } in &self.names {
            match mesh_dimension.checked_sub(*dimension) {
                Some(0) => groups.set_name(GroupKind::Cells, *number, name),
                Some(1) => groups.set_name(GroupKind::Faces, *number, name),
                _ => {}
            }
        }
        groups
    }

    fn elements_of_dimension(&self, dimension: usize) -> impl Iterator<Item = &GmshElement> {
        self.elements.iter().filter(move |element| element.shape.dimension() == dimension)
    }

    /// Makes one cell of all elements with the same corners, and puts it in the groups of all of them.
    fn distinct_cells(&self, dimension: usize, groups: &mut Groups) -> (Vec<Cell>, CellLabels) {
        let mut cells = Vec::new();
        let mut cell_labels = Vec::new();
        let mut cell_by_corners = FxHashMap::default();
        for element in self.elements_of_dimension(dimension) {
            let index = *cell_by_corners.entry(sorted_key::<MAX_CORNERS>(element.nodes())).or_insert_with(|| {
                cells.push(Cell::new(element.shape, element.nodes(), Membership::NONE));
                cells.len() - 1
            });
            cell_labels.push((element.label, index));
            if let Some(number) = element.group {
                cells[index].membership = groups.join(cells[index].membership, GroupKind::Cells, number);
            }
        }
        (cells, cell_labels)
    }

    /// Puts the boundary faces in the groups of the elements that coincide with them.
    fn assign_face_groups(&self, dimension: usize, cells: &mut [Cell], half_faces: &[HalfFace], groups: &mut Groups) {
        for element in self.elements_of_dimension(dimension - 1) {
            let Some(number) = element.group else { continue };
            let key = sorted_key(element.nodes());
            let Ok(position) = half_faces.binary_search_by_key(&key, |half_face| half_face.key) else { continue };
            if let Side::Boundary(membership) = half_faces[position].beyond(cells) {
                *membership = groups.join(*membership, GroupKind::Faces, number);
            } else {
                // An interior face has no membership, but its group exists all the same.
                groups.join(Membership::NONE, GroupKind::Faces, number);
            }
        }
    }
}

fn sorted_half_faces(cells: &[Cell]) -> Vec<HalfFace> {
    let mut half_faces = Vec::new();
    for (index, cell) in cells.iter().enumerate() {
        for side in 0..cell.sides().len() {
            half_faces.push(HalfFace { key: sorted_key(cell.side_nodes(side)), cell: index as u32, side: side as u8 });
        }
    }
    half_faces.sort_unstable();
    half_faces
}

/// Makes neighbours of every two cells that have a face in common.
fn link_neighbours(cells: &mut [Cell], half_faces: &[HalfFace], labels: &[u64]) -> Result<(), String> {
    for face in half_faces.chunk_by(|a, b| a.key == b.key) {
        match *face {
            [first, second] => {
                *first.beyond(cells) = Side::Cell(second.cell);
                *second.beyond(cells) = Side::Cell(first.cell);
            }
            [a, b, c, ..] => {
                let [a, b, c] = [a, b, c].map(|half_face| labels[half_face.cell as usize]);
                return Err(format!("elements {a}, {b} and {c} share one face, so they overlap or branch"));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Moves a 1D mesh onto the z axis and a 2D mesh into the x-z plane. The last coordinate that varies points up.
fn align_with_axes(mesh: &mut Mesh) -> Result<(), String> {
    let [low, high] = Vector::bounds(mesh.points.iter().copied());
    let extent = high - low;
    let file_axes: Vec<usize> = (0..3).filter(|&axis| extent[axis] > MIN_RELATIVE_EXTENT * extent.length()).collect();
    if file_axes.len() != mesh.dimension {
        return Err(format!(
            "the cells are {}-dimensional, but they extend along {} of the coordinate axes; a 1D mesh must be parallel \
             to an axis and a 2D mesh to a coordinate plane. If cells are missing: Gmsh saves only the elements in \
             physical groups once there is any group",
            mesh.dimension,
            file_axes.len()
        ));
    }
    for point in &mut mesh.points {
        let in_file = std::mem::take(point);
        for (&axis, &file_axis) in axes(mesh.dimension).iter().zip(&file_axes) {
            point[axis] = in_file[file_axis];
        }
    }
    Ok(())
}

/// The cell, mirrored if it is inside out, or the reason why it is unusable.
fn positively_oriented(mesh: &Mesh, given: &Cell) -> Result<Cell, &'static str> {
    let mut cell = given.clone();
    let mut geometry = mesh.cell_geometry(given);
    if geometry.volume < 0.0 {
        cell = given.mirrored();
        // Mirroring renumbers the sides, and each must keep what lies beyond it.
        for (side, &beyond) in given.sides().iter().enumerate() {
            let key = sorted_key::<4>(given.side_nodes(side));
            let new_side = (0..given.sides().len()).find(|&new_side| sorted_key(cell.side_nodes(new_side)) == key);
            cell.sides_mut()[new_side.unwrap_or(side)] = beyond;
        }
        geometry = mesh.cell_geometry(&cell);
    }
    match mesh.fault(&cell, &geometry) {
        Some(fault) => Err(fault),
        None => Ok(cell),
    }
}
