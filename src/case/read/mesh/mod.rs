//! Reads the `[mesh]` table into a description of the mesh. No file is opened and no cell is made here.

mod boxes;

use crate::base::error::Result;
use crate::case::defaults;
use crate::case::dimensions::LENGTH;
use crate::case::mesh::description::{MeshDescription, MeshKind, RadialDescription, ShellDescription, check_ascending};
use crate::case::toml::{Node, Table, alternatives};
use crate::mesh::generate::{Rings, ShellGrid};

pub(super) fn read(node: &Node) -> Result<MeshDescription> {
    let table = node.table()?;
    let (key, kind_node) = table.one_of(alternatives::MESH_KINDS)?;
    let has_mean_centres = table.optional("centres", Node::keyword)? == Some("corner-means");
    let kind = match key {
        "box" => MeshKind::Box(boxes::read(&kind_node)?.into()),
        "radial" => MeshKind::Radial(read_radial(&kind_node)?),
        "shell" => MeshKind::Shell(read_shell(&kind_node)?),
        _ => read_gmsh(&kind_node)?,
    };
    let axisymmetric = match table.get("axisymmetric") {
        Some(node) => node.located(node.boolean()?),
        None => node.located(false),
    };
    Ok(MeshDescription { kind: kind_node.located(kind), axisymmetric, has_mean_centres })
}

fn read_gmsh(node: &Node) -> Result<MeshKind> {
    let path = node.file()?;
    if path.extension().is_some_and(|extension| extension == "geo") {
        return Err(node.error("this is a geometry; mesh it with `gmsh -2` or `gmsh -3`, and name the .msh file"));
    }
    Ok(MeshKind::Gmsh { path, length_unit: node.units.length.size })
}

fn read_radial(node: &Node) -> Result<RadialDescription> {
    let table = node.table()?;
    let radii = table.require("radii")?;
    match read_ascending_lengths(&radii)?[..] {
        [well_radius, outer_radius] if well_radius > 0.0 => Ok(RadialDescription {
            rings: read_rings(&table, well_radius)?,
            outer_radius,
            aspect: table.optional("aspect", |node| node.above(0.0))?.unwrap_or(1.0),
            has_wellbore: table.optional("wellbore", Node::boolean)?.unwrap_or(true),
            levels: table.optional("levels", read_ascending_lengths)?.unwrap_or_default(),
        }),
        _ => Err(radii.error("expected the radius of the well and that of the whole mesh")),
    }
}

fn read_shell(node: &Node) -> Result<ShellDescription> {
    let (grid, table) = node.tagged_table("grid")?;
    let grid = match grid {
        "latitude-longitude" => ShellGrid::LatitudeLongitude,
        "voronoi" => ShellGrid::Voronoi {
            steps: table.optional("lloyd_steps", |node| node.integer(0..=1000))?.unwrap_or(defaults::LLOYD_STEPS),
            seed: read_seed(&table)?,
        },
        "dodecahedron" => ShellGrid::Dodecahedron,
        "folded" => ShellGrid::Folded,
        _ => unreachable!("keys.txt lists the grid `{grid}`, which has no reader"),
    };
    let cells = table.require("cells")?.integer(32..=10_000_000)?;
    let radii_node = table.require("radii")?;
    let radii = read_ascending_lengths(&radii_node)?;
    if radii[0] <= 0.0 {
        return Err(radii_node.error("must be positive"));
    }
    Ok(ShellDescription { grid, cells, radii })
}

/// Reads the rings of cells around a well of this `radius` [m].
fn read_rings(table: &Table, radius: f64) -> Result<Rings> {
    Ok(Rings {
        radius,
        count: table.unless_auto("rings", |node| node.integer(1..=2000))?,
        sectors: table.optional("sectors", |node| node.integer(3..=2000))?.unwrap_or(defaults::RING_SECTORS),
    })
}

/// Reads the `seed` of random numbers, which is 0 by default.
pub(super) fn read_seed(table: &Table) -> Result<u64> {
    Ok(table.optional("seed", |node| node.integer(0..=usize::MAX))?.unwrap_or(0) as u64)
}

fn read_ascending_lengths(node: &Node) -> Result<Vec<f64>> {
    let lengths = node.constants(LENGTH)?;
    node.locate(check_ascending(&lengths))?;
    Ok(lengths)
}
