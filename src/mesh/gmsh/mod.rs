//! Reads Gmsh's MSH files of versions 2.2 and 4.1, ASCII or binary. Cells of higher order count by their corners.

mod cursor;
mod data;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use std::path::Path;

use rustc_hash::FxHashMap;

use super::connect::{Element, Elements};
use super::{CellData, Groups, MOST_POINTS, Mesh, Shape};
use crate::base::error::{Error, Result};
use crate::base::file;
use crate::base::file::MEGABYTE;
use crate::base::vector::Vector;
use cursor::{Cursor, Read};

const MOST_BYTES: u64 = 20_000 * MEGABYTE;

/// Reads a mesh whose coordinates are multiples of `length_unit` metres.
pub(crate) fn read(path: &Path, length_unit: f64) -> Result<(Mesh, Groups, CellData)> {
    let bytes = file::read(path, MOST_BYTES).and_then(as_bytes_of_gmsh).map_err(|cause| Error::reading(path, cause))?;
    parse(&bytes, length_unit).map_err(|cause| Error::input(format!("{}: {cause}", path.display())))
}

/// Undoes what an editor has done to a mesh in text form. A binary one has a zero byte in its mark of the byte order.
fn as_bytes_of_gmsh(bytes: Vec<u8>) -> Read<Vec<u8>> {
    let is_binary = bytes.contains(&0) && bytes.windows(11).any(|window| window == b"$MeshFormat");
    if is_binary { Ok(bytes) } else { Ok(file::decode(bytes, None)?.content.into_bytes()) }
}

fn parse(bytes: &[u8], length_unit: f64) -> Read<(Mesh, Groups, CellData)> {
    let mut reader = Reader {
        cursor: Cursor::new(bytes),
        length_unit,
        found: Elements::default(),
        nodes: FxHashMap::default(),
        entity_groups: FxHashMap::default(),
        views: Vec::new(),
    };
    reader.sections()?;
    let (mesh, groups, listings) = reader.found.connect()?;
    let data = data::by_cell(reader.views, listings, mesh.cells.len());
    Ok((mesh, groups, data))
}

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    length_unit: f64,
    found: Elements,
    /// The position in the list of points of each node number.
    nodes: FxHashMap<u64, u32>,
    /// The physical groups of each geometrical entity, by dimension and number.
    entity_groups: FxHashMap<(i64, i64), Vec<u32>>,
    views: Vec<data::View>,
}

impl Reader<'_> {
    fn sections(&mut self) -> Read<()> {
        let mut version = None;
        while let Some(name) = self.cursor.section()? {
            match (name.as_str(), version) {
                ("MeshFormat", _) => version = Some(self.format()?),
                ("PhysicalNames", _) => self.physical_names()?,
                ("Nodes", Some(Version::Two)) => self.node_list(false)?,
                ("ParametricNodes", Some(Version::Two)) => self.node_list(true)?,
                ("Elements", Some(Version::Two)) => self.element_list()?,
                ("Entities", Some(Version::Four)) => self.entities()?,
                ("Nodes", Some(Version::Four)) => self.node_blocks()?,
                ("Elements", Some(Version::Four)) => self.element_blocks()?,
                ("Nodes" | "Elements", None) => return Err(self.cursor.fault("$MeshFormat must come first")),
                ("ElementData", _) => {
                    self.views.extend(data::View::read(self.cursor.clone()));
                    self.cursor.skip_section(&name)?;
                }
                ("PartitionedEntities", _) => {
                    return Err(self.cursor.fault("the mesh is partitioned; save it whole, as vadose cuts it itself"));
                }
                _ => self.cursor.skip_section(&name)?,
            }
            self.cursor.end_section(&name)?;
        }
        version.map(drop).ok_or("this is no Gmsh mesh: it has no $MeshFormat section".into())
    }

    fn format(&mut self) -> Read<Version> {
        let version = match self.cursor.text::<String>("a version")?.as_str() {
            "2" | "2.0" | "2.1" | "2.2" => Version::Two,
            "4.1" => Version::Four,
            other => {
                let cause =
                    format!("MSH version {other} is not supported; save with `-format msh41` or `-format msh22`");
                return Err(self.cursor.fault(&cause));
            }
        };
        let binary = self.cursor.text::<u8>("0 for ASCII or 1 for binary")? == 1;
        let size_width = self.cursor.text("the width of sizes")?;
        if binary {
            self.cursor.begin_binary(size_width)?;
        }
        Ok(version)
    }

    fn physical_names(&mut self) -> Read<()> {
        for _ in 0..self.cursor.text::<u64>("the number of names")? {
            let dimension = self.cursor.text("the dimension of a group")?;
            let number = self.cursor.text::<i32>("the number of a group")?.unsigned_abs();
            let name = self.cursor.line().trim_matches('"').to_string();
            self.found.names.push((dimension, number, name));
        }
        Ok(())
    }

    /// Reads the coordinates of the node with this number.
    fn node(&mut self, number: u64) -> Read<()> {
        let point = Vector([self.cursor.real()?, self.cursor.real()?, self.cursor.real()?]) * self.length_unit;
        let fault = if !point.length().is_finite() {
            "has a coordinate that is not a finite number"
        } else if self.nodes.len() == MOST_POINTS {
            "is one more than can be numbered"
        } else if self.nodes.insert(number, self.found.points.len() as u32).is_some() {
            "is defined twice"
        } else {
            self.found.points.push(point);
            return Ok(());
        };
        Err(self.cursor.fault(&format!("node {number} {fault}")))
    }

    /// Reads the nodes of one element, each with `read_node`.
    fn element(&mut self, label: u64, kind: i64, groups: &[u32], read_node: fn(&mut Cursor) -> Read<u64>) -> Read<()> {
        let Some((shape, node_count)) = element_kind(kind) else {
            return Err(self.cursor.fault(&format!("element {label} has type {kind}, which is not supported")));
        };
        let mut nodes = [0; 8];
        for position in 0..node_count {
            let number = read_node(&mut self.cursor)?;
            let Some(&node) = self.nodes.get(&number) else {
                return Err(self.cursor.fault(&format!("element {label} uses node {number}, which is not defined")));
            };
            if let Some(slot) = nodes.get_mut(position) {
                *slot = node;
            }
        }
        let groups = groups.iter().copied().map(Some).chain(groups.is_empty().then_some(None));
        self.found.elements.extend(groups.map(|group| Element { label, shape, nodes, group }));
        Ok(())
    }
}

/// The shape and the number of nodes of Gmsh's element types up to the third order. Corners come first.
fn element_kind(kind: i64) -> Option<(Shape, usize)> {
    const KINDS: [(Shape, &[(i64, usize)]); 8] = [
        (Shape::Point, &[(15, 1)]),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4)]),
        (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10)]),
        (Shape::Quadrilateral, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16)]),
        (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20)]),
        (Shape::Pyramid, &[(7, 5), (19, 13), (14, 14), (118, 30)]),
        (Shape::Prism, &[(6, 6), (18, 15), (13, 18), (90, 40)]),
        (Shape::Hexahedron, &[(5, 8), (17, 20), (12, 27), (92, 64)]),
    ];
    KINDS.iter().find_map(|(shape, kinds)| kinds.iter().find(|known| known.0 == kind).map(|known| (*shape, known.1)))
}
