//! Reads Gmsh's MSH files of versions 2.2 and 4.1, ASCII or binary. Of a cell of higher order, only the corners are used.

mod connectivity;
mod cursor;
mod element_data;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use std::path::Path;

use rustc_hash::FxHashMap;

use super::cell::MAX_CORNERS;
use super::{CellData, Groups, MAX_POINTS, Mesh, Shape};
use crate::base::error::{Error, Result};
use crate::base::file;
use crate::base::file::MEGABYTE;
use crate::base::vector::Vector;
use connectivity::{GmshElement, PhysicalName, UnconnectedMesh};
use cursor::{Cursor, ReadResult};
use element_data::ElementData;

const MAX_FILE_SIZE: u64 = 20_000 * MEGABYTE;

/// Reads a mesh whose coordinates are multiples of `length_unit` metres.
pub(crate) fn read(path: &Path, length_unit: f64) -> Result<(Mesh, Groups, CellData)> {
    let bytes =
        file::read(path, MAX_FILE_SIZE).and_then(normalize_encoding).map_err(|cause| Error::reading(path, cause))?;
    parse(&bytes, length_unit).map_err(|cause| Error::input(format!("{}: {cause}", path.display())))
}

/// Converts a text file that an editor has saved in another encoding to UTF-8. A binary file, which has a zero byte in
/// its mark of the byte order, is left as it is.
fn normalize_encoding(bytes: Vec<u8>) -> ReadResult<Vec<u8>> {
    let is_binary = bytes.contains(&0) && bytes.windows(11).any(|window| window == b"$MeshFormat");
    if is_binary { Ok(bytes) } else { Ok(file::decode(bytes, None)?.content.into_bytes()) }
}

fn parse(bytes: &[u8], length_unit: f64) -> ReadResult<(Mesh, Groups, CellData)> {
    let mut reader = MshReader {
        cursor: Cursor::new(bytes),
        length_unit,
        mesh: UnconnectedMesh::default(),
        point_by_label: FxHashMap::default(),
        entity_groups: FxHashMap::default(),
        element_data: Vec::new(),
    };
    reader.read_sections()?;
    let (mesh, groups, cell_labels) = reader.mesh.connect()?;
    let data = element_data::by_cell(reader.element_data, cell_labels, mesh.cells.len());
    Ok((mesh, groups, data))
}

#[derive(Clone, Copy)]
enum MshVersion {
    Two,
    Four,
}

/// Collects the contents of a file, section by section.
struct MshReader<'a> {
    cursor: Cursor<'a>,
    /// The file's unit of length, in m.
    length_unit: f64,
    mesh: UnconnectedMesh,
    /// The index into the list of points for each node number of the file.
    point_by_label: FxHashMap<u64, u32>,
    /// The physical groups of each geometrical entity, by dimension and number.
    entity_groups: FxHashMap<(i64, i64), Vec<u32>>,
    element_data: Vec<ElementData>,
}

impl MshReader<'_> {
    fn read_sections(&mut self) -> ReadResult<()> {
        let mut version = None;
        while let Some(name) = self.cursor.section()? {
            match (name.as_str(), version) {
                ("MeshFormat", _) => version = Some(self.read_format()?),
                ("PhysicalNames", _) => self.read_physical_names()?,
                ("Nodes", Some(MshVersion::Two)) => self.read_node_list(false)?,
                ("ParametricNodes", Some(MshVersion::Two)) => self.read_node_list(true)?,
                ("Elements", Some(MshVersion::Two)) => self.read_element_list()?,
                ("Entities", Some(MshVersion::Four)) => self.read_entities()?,
                ("Nodes", Some(MshVersion::Four)) => self.read_node_blocks()?,
                ("Elements", Some(MshVersion::Four)) => self.read_element_blocks()?,
                ("Nodes" | "Elements", None) => return Err(self.cursor.error("$MeshFormat must come first")),
                ("ElementData", _) => {
                    self.element_data.extend(ElementData::read(self.cursor.clone()));
                    self.cursor.skip_section(&name)?;
                }
                ("PartitionedEntities", _) => {
                    return Err(self.cursor.error("the mesh is partitioned; save it whole, as vadose cuts it itself"));
                }
                _ => self.cursor.skip_section(&name)?,
            }
            self.cursor.end_section(&name)?;
        }
        if version.is_none() {
            return Err("this is no Gmsh mesh: it has no $MeshFormat section".into());
        }
        Ok(())
    }

    fn read_format(&mut self) -> ReadResult<MshVersion> {
        let version = match self.cursor.text::<String>("a version")?.as_str() {
            "2" | "2.0" | "2.1" | "2.2" => MshVersion::Two,
            "4.1" => MshVersion::Four,
            other => {
                let cause =
                    format!("MSH version {other} is not supported; save with `-format msh41` or `-format msh22`");
                return Err(self.cursor.error(&cause));
            }
        };
        let binary = self.cursor.text::<u8>("0 for ASCII or 1 for binary")? == 1;
        let size_width = self.cursor.text("the width of sizes")?;
        if binary {
            self.cursor.begin_binary(size_width)?;
        }
        Ok(version)
    }

    fn read_physical_names(&mut self) -> ReadResult<()> {
        for _ in 0..self.cursor.text::<u64>("the number of names")? {
            let dimension = self.cursor.text("the dimension of a group")?;
            let number = self.cursor.text::<i32>("the number of a group")?.unsigned_abs();
            let name = self.cursor.line().trim_matches('"').to_string();
            self.mesh.names.push(PhysicalName { dimension, number, name });
        }
        Ok(())
    }

    /// Reads the coordinates of the node with this number.
    fn read_node(&mut self, number: u64) -> ReadResult<()> {
        let point = Vector([self.cursor.real()?, self.cursor.real()?, self.cursor.real()?]) * self.length_unit;
        let fault = if !point.length().is_finite() {
            "has a coordinate that is not a finite number"
        } else if self.point_by_label.len() == MAX_POINTS {
            "is one more than can be numbered"
        } else if self.point_by_label.insert(number, self.mesh.points.len() as u32).is_some() {
            "is defined twice"
        } else {
            self.mesh.points.push(point);
            return Ok(());
        };
        Err(self.cursor.error(&format!("node {number} {fault}")))
    }

    /// Reads the nodes of one element, each with `read_label`, and lists the element once for each of its `groups`.
    fn read_element(
        &mut self,
        label: u64,
        element_type: i64,
        groups: &[u32],
        read_label: fn(&mut Cursor) -> ReadResult<u64>,
    ) -> ReadResult<()> {
        let Some((shape, node_count)) = shape_and_node_count(element_type) else {
            return Err(self.cursor.error(&format!("element {label} has type {element_type}, which is not supported")));
        };
        let mut nodes = [0; MAX_CORNERS];
        for position in 0..node_count {
            let number = read_label(&mut self.cursor)?;
            let Some(&node) = self.point_by_label.get(&number) else {
                return Err(self.cursor.error(&format!("element {label} uses node {number}, which is not defined")));
            };
            if let Some(slot) = nodes.get_mut(position) {
                *slot = node;
            }
        }
        if groups.is_empty() {
            self.mesh.elements.push(GmshElement { label, shape, nodes, group: None });
        }
        for &group in groups {
            self.mesh.elements.push(GmshElement { label, shape, nodes, group: Some(group) });
        }
        Ok(())
    }
}

/// The shape and the number of nodes of Gmsh's element types up to the third order. Corners come first.
fn shape_and_node_count(element_type: i64) -> Option<(Shape, usize)> {
    /// For each shape, the numbers of its types with their numbers of nodes.
    const TYPES: [(Shape, &[(i64, usize)]); 8] = [
        (Shape::Point, &[(15, 1)]),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4)]),
        (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10)]),
        (Shape::Quadrilateral, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16)]),
        (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20)]),
        (Shape::Pyramid, &[(7, 5), (19, 13), (14, 14), (118, 30)]),
        (Shape::Prism, &[(6, 6), (18, 15), (13, 18), (90, 40)]),
        (Shape::Hexahedron, &[(5, 8), (17, 20), (12, 27), (92, 64)]),
    ];
    TYPES.iter().find_map(|&(shape, types)| {
        let &(_, node_count) = types.iter().find(|&&(number, _)| number == element_type)?;
        Some((shape, node_count))
    })
}
