//! The cells that a well passes, and its index in each (Peaceman 1983).

use std::f64::consts::TAU;

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::vector::{Vector, axes};
use crate::discretization::{DiscretizationKind, Mixed};
use crate::mesh::MeshSource;
use crate::partition::SubdomainMesh;
use crate::physics::{NONWETTING, Problem, Site, Well};

/// Shorter parts of a path, relative to their cell, only touch it.
const GRAZING: f64 = 1e-4;
/// That of a well whose wall is in the mesh, and so needs no index.
const LEAST_SKIN: f64 = 1e-3;

/// One straight part of a well in one cell.
pub(crate) struct Perforation {
    pub cell: usize,
    pub well: usize,
    pub index: f64,
}

/// By ascending cell.
pub(crate) fn perforations(
    problem: &Problem,
    kind: DiscretizationKind,
    submesh: &SubdomainMesh,
) -> Result<Vec<Perforation>> {
    let mut found = Vec::new();
    for (cell, corners) in submesh.mesh.cells[..submesh.owned].iter().enumerate().filter(|_| !problem.wells.is_empty())
    {
        let [low, high] = Vector::bounds(corners.nodes().iter().map(|&node| submesh.mesh.point(node)));
        for (number, well) in problem.wells.iter().enumerate() {
            let starts = &well.track[..(well.track.len() - 1).max(1)];
            let legs = starts.iter().zip(&well.track[well.track.len() - starts.len()..]);
            let near = legs.filter(|&(from, to)| {
                (0..3).all(|axis| from[axis].min(to[axis]) <= high[axis] && from[axis].max(to[axis]) >= low[axis])
            });
            for way in near.filter_map(|(&from, &to)| clip(submesh, cell, from, to)) {
                if well.track.len() == 1 || way.length() > GRAZING * (high - low).length() {
                    let centre = submesh.geometry[cell].centre;
                    if well.fluid() == NONWETTING && problem.choice_at(centre, corners.membership)?.phases() == 1 {
                        return Err(Error::input(format!(
                            "{}: this well is for the nonwetting phase, but the model at {} is Richards, which has none",
                            well.place,
                            problem.units.show_point(centre, problem.dimension)
                        )));
                    }
                    let index =
                        well.index.map_or_else(|| index(problem, kind, well, (submesh, cell), high - low, way), Ok)?;
                    let is_repeated = well.index.is_some()
                        && found.last().is_some_and(|last: &Perforation| (last.cell, last.well) == (cell, number));
                    found.extend((!is_repeated).then_some(Perforation { cell, well: number, index }));
                }
            }
        }
    }
    Ok(found)
}

/// At this multiple of Peaceman's radius lies the pressure of a square with a well, or the mean of its corners. From the Green's function of each scheme.
fn relative_radius(kind: DiscretizationKind) -> f64 {
    match kind {
        DiscretizationKind::Mixed(Mixed::RaviartThomas) => 2.085,
        DiscretizationKind::Mixed(Mixed::ControlVolume) => 1.727,
        _ if kind.is_continuous() => 3.617,
        _ => 1.0,
    }
}

/// The part of a straight way that lies in a cell.
fn clip(submesh: &SubdomainMesh, cell: usize, from: Vector, to: Vector) -> Option<Vector> {
    let (cell, mut enters, mut leaves) = (&submesh.mesh.cells[cell], 0.0f64, 1.0f64);
    for face in (0..cell.sides().len()).map(|side| submesh.mesh.face_geometry(cell, side)) {
        let (outside, approach) = (face.normal.dot(from - face.centre), face.normal.dot(to - from));
        match approach {
            0.0 if outside > 0.0 => return None,
            0.0 => {}
            _ if approach < 0.0 => enters = enters.max(-outside / approach),
            _ => leaves = leaves.min(-outside / approach),
        }
    }
    (enters < leaves).then(|| (to - from) * (leaves - enters))
}

/// A cell counts as a brick of its own volume, in the proportions of its `extent`.
fn index(
    problem: &Problem,
    kind: DiscretizationKind,
    well: &Well,
    (submesh, cell): (&SubdomainMesh, usize),
    extent: Vector,
    way: Vector,
) -> Result<f64> {
    let (site, spanned) = (problem.site(submesh, cell)?, axes(problem.dimension));
    let (tensor, thickness) = (problem.permeability(&site)?, submesh.mesh.thickness(site.point));
    let filling = submesh.geometry[cell].volume / thickness / spanned.iter().map(|&axis| extent[axis]).product::<f64>();
    let (size, k) = (extent * filling.powf((spanned.len() as f64).recip()), [0, 1, 2].map(|axis| tensor.0[axis][axis]));
    let radial = |permeability: f64, length: f64, reach: f64| match (reach / well.radius).ln() + well.skin {
        resistance if resistance > 0.0 => Ok(TAU * permeability * length / resistance),
        _ => Err(Error::input(format!(
            "{}: at {} the cell is too small for this radius and skin, which must stay within {} {}; use larger cells there, or give the `index`",
            well.place,
            problem.units.show_point(site.point, problem.dimension),
            text::number(reach / problem.units.length.size),
            problem.units.length.name
        ))),
    };
    let across = |[a, b]: [usize; 2], length: f64| {
        let ratio = (k[b] / k[a]).sqrt();
        let reach =
            0.28 * (ratio * size[a].powi(2) + size[b].powi(2) / ratio).sqrt() / (ratio.sqrt() + ratio.sqrt().recip());
        radial((k[a] * k[b]).sqrt(), length, reach * relative_radius(kind))
    };
    let is_point = well.track.len() == 1;
    if let Some((_, axis)) = problem.wellbores.filter(|_| site.is_wellbore) {
        if well.skin < 0.0 {
            return Err(Error::input(format!(
                "{}: in a mesh with rings around the well, a negative skin is a more permeable [[material]] there",
                well.place
            )));
        }
        let radius = (submesh.geometry[cell].volume
            / if problem.dimension == 2 { 1.0 } else { extent[axis] }
            / std::f64::consts::PI)
            .sqrt();
        if (radius / well.radius - 1.0).abs() > 0.01 {
            return Err(Error::input(format!(
                "{}: its `radius` must be that of the rings around it, {}",
                well.place,
                problem.units.length.show(radius)
            )));
        }
        let rock = problem.permeability(&Site { is_wellbore: false, ..site })?;
        let across = (1..3).map(|step| rock.0[(axis + step) % 3][(axis + step) % 3]).product::<f64>().sqrt();
        let length = if problem.dimension == 2 {
            1.0
        } else if is_point {
            extent[axis]
        } else {
            way[axis].abs()
        };
        return Ok(TAU * across * length / (well.skin + LEAST_SKIN));
    }
    // In a plane or a column a path is a slot, which a quarter of the cell separates from its mean on either side.
    let slot = |axis: usize, length: f64| 8.0 * k[axis] * length * thickness / size[axis];
    match problem.dimension {
        1 => Ok(slot(2, 1.0)),
        2 if problem.axisymmetric && well.track.iter().all(|point| point[0] <= well.radius) => {
            radial(k[0], if is_point { size[2] } else { way.length() }, site.point[0])
        }
        2 if is_point => across([0, 2], thickness),
        2 => Ok(slot(0, way[2]).hypot(slot(2, way[0]))),
        _ => {
            let way = if is_point { Vector::UP * size[2] } else { way };
            let parts = (0..3)
                .filter(|&axis| way[axis].abs() > GRAZING * way.length())
                .map(|axis| across([(axis + 1) % 3, (axis + 2) % 3], way[axis]));
            parts.map(|part| part.map(|part| part * part)).sum::<Result<f64>>().map(f64::sqrt)
        }
    }
}
