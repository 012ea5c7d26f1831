//! Loads or generates a mesh from its [description](MeshDescription). All ranks take part.

mod boxes;
pub(super) mod description;
mod terrain;

use super::checks::{mesh_connectivity, mesh_size};
use super::typed::{Located, error_at};
use crate::base::error::Result;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::mesh::generate::{self, Generated};
use crate::mesh::{BoxMesh, CellData, Groups, Mesh, MeshSource, gmsh};
use crate::parallel::World;
use description::{BoxCells, MeshDescription, MeshKind, RadialDescription, ShellDescription};

/// The whole mesh, before it is partitioned.
pub(crate) enum MeshInput {
    /// A box, of which any rank can compute any cell.
    Box(Box<BoxMesh>),
    /// A mesh with the data of its cells, which only the root holds.
    Stored(Option<(Mesh, CellData)>),
}

/// What every rank knows of a mesh, and what the rest of a case may refer to.
pub(super) struct MeshFacts {
    pub dimension: usize,
    pub is_axisymmetric: bool,
    pub groups: Groups,
    /// The axis along which the cells that fill wells run, if there are such cells.
    pub well_axis: Option<usize>,
}

/// A mesh as a generator or a file gives it, without the settings that all kinds share.
enum RawMesh {
    Box(Box<BoxMesh>),
    /// Only the root holds it.
    Stored(Option<(Mesh, Groups, CellData)>),
}

impl MeshDescription {
    /// Loads or generates the mesh. Messages give lengths in the `units`.
    pub fn load(&self, units: &Units, world: &World, warnings: &mut Vec<String>) -> Result<(MeshInput, MeshFacts)> {
        let place = &self.kind.place;
        let raw = match &self.kind.value {
            MeshKind::Box(description) => boxes::generate(description, place, units, world)?,
            MeshKind::Radial(description) => radial(description, place, world)?,
            MeshKind::Shell(description) => shell(description, place, world)?,
            MeshKind::Gmsh { path, length_unit } => {
                let read = || gmsh::read(path, *length_unit).map_err(|cause| error_at(place, &cause.to_string()));
                RawMesh::Stored(world.on_root(read)?)
            }
        };
        match raw {
            RawMesh::Box(mesh) => self.finish_box(mesh, world),
            RawMesh::Stored(on_root) => self.finish_stored(on_root, units, world, warnings),
        }
    }

    fn finish_box(&self, mut mesh: Box<BoxMesh>, world: &World) -> Result<(MeshInput, MeshFacts)> {
        // The first and the last point bound a plain box. The ranks share the points of a distorted one.
        let points = if mesh.distortion.is_some() { world.block(mesh.point_count()) } else { 0..1 };
        let bounds = Vector::bounds(points.chain([mesh.point_count() - 1]).map(|point| mesh.point(point as u32)));
        world.agree(check_axisymmetry(&self.axisymmetric, mesh.dimension(), bounds))?;
        mesh.axisymmetric = self.axisymmetric.value;
        mesh.has_mean_centres = self.has_mean_centres;
        let facts = self.facts(mesh.dimension(), mesh.groups.clone());
        Ok((MeshInput::Box(mesh), facts))
    }

    fn finish_stored(
        &self,
        mut on_root: Option<(Mesh, Groups, CellData)>,
        units: &Units,
        world: &World,
        warnings: &mut Vec<String>,
    ) -> Result<(MeshInput, MeshFacts)> {
        let is_from_file = matches!(self.kind.value, MeshKind::Gmsh { .. });
        let (dimension, groups, warning) = world.broadcast(|| {
            let (mesh, groups, _) = on_root.as_mut().expect("the root has the mesh");
            let warning = mesh_connectivity::warning(mesh, is_from_file, units);
            check_axisymmetry(&self.axisymmetric, mesh.dimension, Vector::bounds(mesh.points.iter().copied()))?;
            mesh.axisymmetric = self.axisymmetric.value;
            for cell in &mut mesh.cells {
                cell.has_mean_centre |= self.has_mean_centres;
            }
            Ok((mesh.dimension, groups.clone(), warning))
        })?;
        if let Some(warning) = warning {
            warnings.push(format!("{}: {warning}", self.kind.place));
        }
        let mesh = MeshInput::Stored(on_root.map(|(mesh, _, data)| (mesh, data)));
        Ok((mesh, self.facts(dimension, groups)))
    }

    fn facts(&self, dimension: usize, groups: Groups) -> MeshFacts {
        let well_axis = match &self.kind.value {
            MeshKind::Box(description) => match description.cells {
                BoxCells::AroundWells { axis, .. } => Some(axis),
                _ => None,
            },
            // In 2D a well runs across the plane, and in 3D it is vertical.
            MeshKind::Radial(radial) => radial.has_wellbore.then_some(dimension - 1),
            MeshKind::Shell(_) | MeshKind::Gmsh { .. } => None,
        };
        MeshFacts { dimension, is_axisymmetric: self.axisymmetric.value, groups, well_axis }
    }
}

/// `bounds` are the lowest and the highest corner of the points of the mesh.
fn check_axisymmetry(axisymmetric: &Located<bool>, dimension: usize, bounds: [Vector; 2]) -> Result<()> {
    let [low, high] = bounds;
    let can_revolve = dimension == 2 && low[0] >= -1e-12 * high[0];
    if axisymmetric.value && !can_revolve {
        return Err(
            axisymmetric.error("this needs a 2D mesh whose first coordinate is the radius, and so is not negative")
        );
    }
    Ok(())
}

/// Runs a generator on the root. Its error is about the `place` in the case.
fn generate_on_root(place: &str, world: &World, generate: impl FnOnce() -> Generated) -> Result<RawMesh> {
    let on_root = world.on_root(|| generate().map_err(|cause| error_at(place, &cause)))?;
    Ok(RawMesh::Stored(on_root.map(|(mesh, groups)| (mesh, groups, CellData::new()))))
}

fn radial(description: &RadialDescription, place: &str, world: &World) -> Result<RawMesh> {
    let &RadialDescription { rings, outer_radius, aspect, has_wellbore, ref levels } = description;
    mesh_size::check_on_root(place, &[rings.count.unwrap_or(1), rings.sectors, levels.len().max(1)], world)?;
    generate_on_root(place, world, || generate::radial(rings, outer_radius, aspect, has_wellbore, levels))
}

fn shell(description: &ShellDescription, place: &str, world: &World) -> Result<RawMesh> {
    let &ShellDescription { grid, cells, ref radii } = description;
    mesh_size::check_on_root(place, &[cells, radii.len()], world)?;
    generate_on_root(place, world, || generate::shell(grid, cells, radii))
}
