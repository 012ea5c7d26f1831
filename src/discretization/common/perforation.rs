//! The cells that a well passes, and its well index in each (Peaceman 1983).
//!
//! A well of radius r and skin s that is open over the length L in a cell of permeability k has the index
//! `I = 2π k L / (ln(r₀/r) + s)`. The *equivalent radius* r₀ is the distance from the well at which steady radial flow has the
//! pressure of the cell.

use std::f64::consts::{PI, TAU};

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::vector::{Vector, axes};
use crate::discretization::{DiscretizationKind, Mixed};
use crate::mesh::MeshSource;
use crate::partition::SubdomainMesh;
use crate::physics::{NONWETTING, Problem, Site, Well};

/// A part of a path that is shorter than this share of its cell only touches the cell.
const NEGLIGIBLE_LENGTH: f64 = 1e-4;
/// A well whose wall is in the mesh needs no index. This much is added to its skin, to keep the index finite.
const LEAST_SKIN: f64 = 1e-3;
/// The relative difference that is allowed between the radius of a well and that of its wall in the mesh.
const RADIUS_TOLERANCE: f64 = 0.01;

/// One straight part of a well in one cell.
pub(crate) struct Perforation {
    pub cell: usize,
    pub well: usize,
    /// I [m³].
    pub index: f64,
}

/// The perforations of all wells in the own cells of a subdomain, by ascending cell.
pub(crate) fn perforations(
    problem: &Problem,
    kind: DiscretizationKind,
    submesh: &SubdomainMesh,
) -> Result<Vec<Perforation>> {
    let mut found: Vec<Perforation> = Vec::new();
    if problem.wells.is_empty() {
        return Ok(found);
    }
    for cell in 0..submesh.owned {
        let [low, high] = Vector::bounds(submesh.mesh.cells[cell].nodes().iter().map(|&node| submesh.mesh.point(node)));
        let extent = high - low;
        for (number, well) in problem.wells.iter().enumerate() {
            for (from, to) in segments(well) {
                let is_near =
                    (0..3).all(|axis| from[axis].min(to[axis]) <= high[axis] && from[axis].max(to[axis]) >= low[axis]);
                if !is_near {
                    continue;
                }
                let Some(path) = clip(submesh, cell, from, to) else { continue };
                if !is_point(well) && path.length() <= NEGLIGIBLE_LENGTH * extent.length() {
                    continue;
                }
                check_phase(problem, well, submesh, cell)?;
                let index = match well.index {
                    // A given index is that of the whole cell, however many segments pass it.
                    Some(_) if found.last().is_some_and(|last| last.cell == cell && last.well == number) => continue,
                    Some(index) => index,
                    None => PerforatedCell::new(problem, kind, well, submesh, cell, extent)?.well_index(path)?,
                };
                found.push(Perforation { cell, well: number, index });
            }
        }
    }
    Ok(found)
}

fn is_point(well: &Well) -> bool {
    well.trajectory.len() == 1
}

/// The ends of each straight part of a well. A point has one such part, of no length.
fn segments(well: &Well) -> impl Iterator<Item = (Vector, Vector)> {
    let ends = if is_point(well) { &well.trajectory[..] } else { &well.trajectory[1..] };
    well.trajectory.iter().copied().zip(ends.iter().copied())
}

/// The part of a segment that lies in a cell, as the vector from where it enters to where it leaves.
fn clip(submesh: &SubdomainMesh, cell: usize, from: Vector, to: Vector) -> Option<Vector> {
    let cell = &submesh.mesh.cells[cell];
    // As shares of the segment.
    let mut enters = 0.0f64;
    let mut leaves = 1.0f64;
    for side in 0..cell.sides().len() {
        let face = submesh.mesh.face_geometry(cell, side);
        let start_outside = face.normal.dot(from - face.centre);
        let outwards = face.normal.dot(to - from);
        if outwards == 0.0 {
            if start_outside > 0.0 {
                return None;
            }
        } else if outwards < 0.0 {
            enters = enters.max(-start_outside / outwards);
        } else {
            leaves = leaves.min(-start_outside / outwards);
        }
    }
    (enters < leaves).then(|| (to - from) * (leaves - enters))
}

/// Refuses a well whose fluid the model of a cell does not have.
fn check_phase(problem: &Problem, well: &Well, submesh: &SubdomainMesh, cell: usize) -> Result<()> {
    let centre = submesh.geometry[cell].centre;
    if well.fluid() == NONWETTING && problem.choice_at(centre, submesh.mesh.cells[cell].membership)?.phases() == 1 {
        return Err(Error::input(format!(
            "{}: this well is for the nonwetting phase, but the model at {} is Richards, which has none",
            well.place,
            problem.units.show_point(centre, problem.dimension)
        )));
    }
    Ok(())
}

/// The equivalent radius of a discretisation as a multiple of Peaceman's, from its Green's function on squares. It is where
/// radial flow has the pressure of the square with the well, or the mean pressure of the corners of that square.
fn relative_equivalent_radius(kind: DiscretizationKind) -> f64 {
    match kind {
        DiscretizationKind::Mixed(Mixed::RaviartThomas) => 2.085,
        DiscretizationKind::Mixed(Mixed::ControlVolume) => 1.727,
        _ if kind.is_continuous() => 3.617,
        _ => 1.0,
    }
}

/// A cell with a well in it. The cell counts as a brick of its own volume, in the proportions of its bounding box.
struct PerforatedCell<'a> {
    problem: &'a Problem,
    kind: DiscretizationKind,
    well: &'a Well,
    site: Site,
    volume: f64,
    /// The thickness of the mesh at the centre.
    thickness: f64,
    /// The edges of the bounding box, and those of the brick [m].
    extent: Vector,
    size: Vector,
    /// The diagonal of the permeability [m²].
    permeability: [f64; 3],
}

impl<'a> PerforatedCell<'a> {
    fn new(
        problem: &'a Problem,
        kind: DiscretizationKind,
        well: &'a Well,
        submesh: &SubdomainMesh,
        cell: usize,
        extent: Vector,
    ) -> Result<Self> {
        let site = problem.site(submesh, cell)?;
        let tensor = problem.permeability(&site)?;
        let permeability = [0, 1, 2].map(|axis| tensor.0[axis][axis]);
        let volume = submesh.geometry[cell].volume;
        let thickness = submesh.mesh.thickness(site.point);
        let mesh_axes = axes(problem.dimension);
        let share_of_box = volume / thickness / mesh_axes.iter().map(|&axis| extent[axis]).product::<f64>();
        let size = extent * share_of_box.powf((mesh_axes.len() as f64).recip());
        Ok(Self { problem, kind, well, site, volume, thickness, extent, size, permeability })
    }

    /// The index of the well, whose `path` through the cell is zero if it is a point.
    fn well_index(&self, path: Vector) -> Result<f64> {
        let Self { problem, well, size, .. } = *self;
        if let Some((_, axis)) = problem.wellbores
            && self.site.is_wellbore
        {
            return self.wellbore_index(axis, path);
        }
        match problem.dimension {
            1 => Ok(self.slot_index(2, 1.0)),
            2 if problem.axisymmetric && well.trajectory.iter().all(|point| point[0] <= well.radius) => {
                let length = if is_point(well) { size[2] } else { path.length() };
                self.radial_index(self.permeability[0], length, self.site.point[0])
            }
            2 if is_point(well) => self.peaceman_index([0, 2], self.thickness),
            2 => Ok(self.slot_index(0, path[2]).hypot(self.slot_index(2, path[0]))),
            _ => self.projected_index(if is_point(well) { Vector::UP * size[2] } else { path }),
        }
    }

    /// `2π k L / (ln(r₀/r) + s)`.
    fn radial_index(&self, permeability: f64, length: f64, equivalent_radius: f64) -> Result<f64> {
        let Self { problem, well, .. } = *self;
        let resistance = (equivalent_radius / well.radius).ln() + well.skin;
        if resistance > 0.0 {
            return Ok(TAU * permeability * length / resistance);
        }
        Err(Error::input(format!(
            "{}: at {} the cell is too small for this radius and skin, which must stay within {} {}; use larger cells there, or give the `index`",
            well.place,
            problem.units.show_point(self.site.point, problem.dimension),
            text::number(equivalent_radius / problem.units.length.size),
            problem.units.length.name
        )))
    }

    /// Peaceman's index for an anisotropic brick, and a well of this `length` at right angles to the axes a and b.
    fn peaceman_index(&self, [a, b]: [usize; 2], length: f64) -> Result<f64> {
        let Self { size, permeability: k, .. } = *self;
        let ratio = (k[b] / k[a]).sqrt();
        let radius =
            0.28 * (ratio * size[a].powi(2) + size[b].powi(2) / ratio).sqrt() / (ratio.sqrt() + ratio.sqrt().recip());
        self.radial_index((k[a] * k[b]).sqrt(), length, radius * relative_equivalent_radius(self.kind))
    }

    /// In 3D: the root of the sum of the squared indices of the path's projections on the axes.
    fn projected_index(&self, path: Vector) -> Result<f64> {
        let mut squares = 0.0;
        for axis in (0..3).filter(|&axis| path[axis].abs() > NEGLIGIBLE_LENGTH * path.length()) {
            let index = self.peaceman_index([(axis + 1) % 3, (axis + 2) % 3], path[axis])?;
            squares += index * index;
        }
        Ok(squares.sqrt())
    }

    /// In a plane or a column a path is a slot, at right angles to an `axis`. On either side, the mean pressure of the cell lies
    /// a quarter of the cell away.
    fn slot_index(&self, axis: usize, length: f64) -> f64 {
        8.0 * self.permeability[axis] * length * self.thickness / self.size[axis]
    }

    /// The index in a cell that fills a well along an `axis`, so that only the skin resists.
    fn wellbore_index(&self, axis: usize, path: Vector) -> Result<f64> {
        let Self { problem, well, .. } = *self;
        if well.skin < 0.0 {
            return Err(Error::input(format!(
                "{}: in a mesh with rings around the well, a negative skin is a more permeable [[material]] there",
                well.place
            )));
        }
        let cell_length = if problem.dimension == 2 { 1.0 } else { self.extent[axis] };
        let radius = (self.volume / cell_length / PI).sqrt();
        if (radius / well.radius - 1.0).abs() > RADIUS_TOLERANCE {
            return Err(Error::input(format!(
                "{}: its `radius` must be that of the rings around it, {}",
                well.place,
                problem.units.length.show(radius)
            )));
        }
        let rock = problem.permeability(&Site { is_wellbore: false, ..self.site })?;
        let [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
        let radial_permeability = (rock.0[a][a] * rock.0[b][b]).sqrt();
        let length = if problem.dimension == 2 || is_point(well) { cell_length } else { path[axis].abs() };
        Ok(TAU * radial_permeability * length / (well.skin + LEAST_SKIN))
    }
}
