//! Probes: the solution at given points, interpolated from the cell that holds each point and from its neighbours.
//!
//! Finite elements are evaluated at the point. For the other methods, a linear function is fitted to the values at the
//! cell centres by weighted least squares. Its value at the point is `Σ w_i u_i`, and the cells with their weights
//! `w_i` are the probe's *stencil*.

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::case::Probe;
use crate::discretization::DiscretizationKind;
use crate::equations::Domain;
use crate::mesh::MeshSource;
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, WETTING};

/// The columns of the table of probes. The concentration is written only if the case has a solute.
const HEADER: [&str; 7] =
    ["time", "probe", "pressure_head", "saturation", "water_content", "nonwetting_pressure", "concentration"];
/// The time and the name of the probe come before the values.
const LEADING_COLUMNS: usize = 2;

/// The values at one probe, in the order of the columns.
pub(crate) type ProbeValues = [f64; 5];

// The positions in a `ProbeValues`.
const PRESSURE_HEAD: usize = 0;
const SATURATION: usize = 1;
const WATER_CONTENT: usize = 2;
const NONWETTING_PRESSURE: usize = 3;
const CONCENTRATION: usize = 4;

/// How far outside its cell a point may lie, relative to the cell's size. Warped faces leave small gaps.
const TOLERATED_DISTANCE: f64 = 0.01;
/// The least-squares weight of a neighbour on the far side of the cell, which matters only where the near side has too
/// few.
const FAR_SIDE_WEIGHT: f64 = 1e-6;

pub(crate) struct Probes {
    pub probes: Vec<Probe>,
    /// The stencil of each probe. Every rank has all stencils.
    stencils: Vec<Vec<StencilCell>>,
}

/// One cell's part in the value at a probe.
#[derive(Serialize, Deserialize)]
struct StencilCell {
    subdomain: usize,
    global_cell: usize,
    /// Where the cell is found, if this rank owns it.
    local: Option<LocalCell>,
    weight: f64,
    /// The weight for the saturation and the water content, which jump between materials.
    weight_in_material: f64,
    /// The pressure at the probe less the pressure in the cell, were the water at rest [Pa].
    hydrostatic_difference: f64,
}

/// The index of a subdomain among those of this rank, and of a cell in that subdomain.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct LocalCell {
    subdomain: usize,
    cell: usize,
}

/// A rank's best cell for a probe.
#[derive(Serialize, Deserialize)]
struct HostCell {
    proximity: Proximity,
    stencil: Vec<StencilCell>,
}

/// Orders the cells that may hold a point. The global number breaks ties, so the choice does not depend on the
/// partition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Proximity {
    distance: u64,
    global_cell: usize,
}

/// The number of values in a row of the table of probes.
pub(crate) fn value_count(problem: &Problem) -> usize {
    CONCENTRATION + usize::from(problem.solute().is_some())
}

pub(crate) fn header(problem: &Problem) -> &'static [&'static str] {
    &HEADER[..LEADING_COLUMNS + value_count(problem)]
}

impl Probes {
    /// Finds the stencil of each probe. Fails if a probe lies outside the mesh.
    pub fn locate(
        world: &World,
        problem: &Problem,
        kind: DiscretizationKind,
        submeshes: &[SubdomainMesh],
        probes: Vec<Probe>,
    ) -> Result<Self> {
        let search_radius =
            if probes.is_empty() { 0.0 } else { 2.0 * submeshes.iter().map(largest_radius).fold(0.0, f64::max) };
        let own_hosts = probes.iter().map(|probe| find_host(problem, kind, submeshes, probe.point, search_radius));
        let mut hosts_by_rank = world.all_gather(world.agree(own_hosts.collect::<Result<Vec<_>>>())?);

        let mut stencils = Vec::new();
        for (index, probe) in probes.iter().enumerate() {
            let hosts = hosts_by_rank.iter_mut().filter_map(|hosts| hosts[index].take());
            let Some(HostCell { mut stencil, .. }) = hosts.min_by_key(|host| host.proximity) else {
                return Err(outside_error(world, problem, submeshes, probe));
            };
            for cell in &mut stencil {
                cell.local = cell.find_in(submeshes);
            }
            stencils.push(stencil);
        }
        Ok(Self { probes, stencils })
    }

    /// The values at each probe, in the units of the case.
    pub fn sample(&self, problem: &Problem, domain: &Domain) -> Vec<ProbeValues> {
        // One rank owns each cell and the others give zero, so the sum hands every rank the values of all cells.
        let mut cell_values = Vec::new();
        for (stencil, probe) in self.stencils.iter().zip(&self.probes) {
            cell_values.extend(stencil.iter().map(|cell| cell.own_values(domain, probe.point)));
        }
        domain.world.sum(cell_values.as_flattened_mut());

        let mut unit_sizes: ProbeValues = [1.0; _];
        unit_sizes[PRESSURE_HEAD] = problem.pressure_per_head() * problem.units.length.size;
        unit_sizes[NONWETTING_PRESSURE] = problem.units.pressure.size;

        let mut samples = Vec::with_capacity(self.stencils.len());
        let mut remaining = &cell_values[..];
        for stencil in &self.stencils {
            let (values, rest) = remaining.split_at(stencil.len());
            remaining = rest;
            samples.push(std::array::from_fn(|field| interpolate(stencil, values, field) / unit_sizes[field]));
        }
        samples
    }
}

impl StencilCell {
    fn find_in(&self, submeshes: &[SubdomainMesh]) -> Option<LocalCell> {
        let subdomain = submeshes.iter().position(|submesh| submesh.subdomain == self.subdomain)?;
        let cell = submeshes[subdomain].global_cells.iter().position(|&cell| cell == self.global_cell)?;
        Some(LocalCell { subdomain, cell })
    }

    /// The cell's values at a point in SI, with the pressure in place of the head. They are zero if another rank owns
    /// the cell.
    fn own_values(&self, domain: &Domain, point: Vector) -> ProbeValues {
        let mut sampled = ProbeValues::default();
        if let Some(LocalCell { subdomain, cell }) = self.local {
            let values = domain.flow.subdomains[subdomain].point_values(cell, point);
            sampled[PRESSURE_HEAD] = values.pressure;
            sampled[SATURATION] = values.saturation;
            sampled[WATER_CONTENT] = values.water_content;
            sampled[NONWETTING_PRESSURE] = values.nonwetting_pressure;
            sampled[CONCENTRATION] = values.concentration;
        }
        sampled
    }
}

/// The weighted sum of one field over a stencil, limited to the range of the cells' values: extrapolating across a
/// front would invent values. The range of the pressure includes its hydrostatic continuation from each cell to the
/// probe.
fn interpolate(stencil: &[StencilCell], values: &[ProbeValues], field: usize) -> f64 {
    let jumps_between_materials = matches!(field, SATURATION | WATER_CONTENT);
    let mut sum = 0.0;
    let mut lowest = f64::INFINITY;
    let mut highest = f64::NEG_INFINITY;
    for (cell, values) in stencil.iter().zip(values) {
        let value = values[field];
        sum += value * if jumps_between_materials { cell.weight_in_material } else { cell.weight };
        let at_rest = value + if field == PRESSURE_HEAD { cell.hydrostatic_difference } else { 0.0 };
        lowest = lowest.min(value).min(at_rest);
        highest = highest.max(value).max(at_rest);
    }
    sum.max(lowest).min(highest)
}

/// The error for a probe that no rank has found. All ranks must call this, since it gathers the bounds of the mesh.
fn outside_error(world: &World, problem: &Problem, submeshes: &[SubdomainMesh], probe: &Probe) -> Error {
    let own_points = submeshes.iter().flat_map(|submesh| submesh.mesh.points.iter().copied());
    let own_bounds = (!submeshes.is_empty()).then(|| Vector::bounds(own_points));
    let [low, high] = Vector::bounds(world.all_gather(own_bounds).into_iter().flatten().flatten());
    let [point, low, high] = [probe.point, low, high].map(|point| problem.units.show_point(point, problem.dimension));
    Error::input(format!("{}: the point {point} lies outside the mesh, which is within {low} and {high}", probe.place))
}

/// The cell of this rank that holds a point, if there is one. Only cells whose centres lie within the `search_radius`
/// are tested.
fn find_host(
    problem: &Problem,
    kind: DiscretizationKind,
    submeshes: &[SubdomainMesh],
    point: Vector,
    search_radius: f64,
) -> Result<Option<HostCell>> {
    let mut candidates = Vec::new();
    for submesh in submeshes {
        for (cell, geometry) in submesh.geometry[..submesh.owned].iter().enumerate() {
            let offset = geometry.centre - point;
            if offset.dot(offset) <= search_radius * search_radius
                && let Some(distance) = distance_outside(submesh, cell, point)
            {
                candidates.push((Proximity { distance, global_cell: submesh.global_cells[cell] }, submesh, cell));
            }
        }
    }
    let Some((proximity, submesh, cell)) = candidates.into_iter().min_by_key(|&(proximity, ..)| proximity) else {
        return Ok(None);
    };
    Ok(Some(HostCell { proximity, stencil: stencil(problem, kind, submesh, cell, point)? }))
}

/// The greatest distance from the centre of a cell to one of its corners [m].
fn largest_radius(submesh: &SubdomainMesh) -> f64 {
    let mut largest_square = 0.0_f64;
    for (cell, geometry) in submesh.mesh.cells.iter().zip(&submesh.geometry) {
        for &node in cell.nodes() {
            let offset = submesh.mesh.point(node) - geometry.centre;
            largest_square = largest_square.max(offset.dot(offset));
        }
    }
    largest_square.sqrt()
}

/// How far a point lies outside a cell, or `None` if that is more than the [`TOLERATED_DISTANCE`].
///
/// The distance is counted in billionths of the cell's size, which is coarse enough for two cells to tie on their
/// common face.
fn distance_outside(submesh: &SubdomainMesh, cell: usize, point: Vector) -> Option<u64> {
    let cell = &submesh.mesh.cells[cell];
    let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| submesh.mesh.point(node)));
    let margin = (high - low) * TOLERATED_DISTANCE;
    if (0..3).any(|axis| point[axis] < low[axis] - margin[axis] || point[axis] > high[axis] + margin[axis]) {
        return None;
    }
    let beyond_faces = (0..cell.sides().len()).map(|side| {
        let face = submesh.mesh.face_geometry(cell, side);
        face.normal.dot(point - face.centre) / (face.area() * (high - low).length())
    });
    let distance = beyond_faces.fold(0.0, f64::max);
    (distance <= TOLERATED_DISTANCE).then_some((distance * 1e9) as u64)
}

/// The stencil of a point in the cell `host`, which comes first in it.
fn stencil(
    problem: &Problem,
    kind: DiscretizationKind,
    submesh: &SubdomainMesh,
    host: usize,
    point: Vector,
) -> Result<Vec<StencilCell>> {
    let mut cells = vec![host];
    // Finite elements know their values everywhere in a cell.
    if !kind.is_polynomial() {
        cells.extend(submesh.mesh.cells[host].neighbours());
    }
    let centres: Vec<Vector> = cells.iter().map(|&cell| submesh.geometry[cell].centre).collect();
    let material_of =
        |cell: usize| problem.material_at(submesh.geometry[cell].centre, submesh.mesh.cells[cell].membership);
    let materials = cells.iter().map(|&cell| material_of(cell)).collect::<Result<Vec<_>>>()?;
    let weights = interpolation_weights(&centres, point, |_| true);
    let weights_in_material = interpolation_weights(&centres, point, |index| materials[index] == materials[0]);
    let stencil = cells.iter().enumerate().map(|(index, &cell)| StencilCell {
        subdomain: submesh.owner(cell),
        global_cell: submesh.global_cells[cell],
        local: None,
        weight: weights[index],
        weight_in_material: weights_in_material[index],
        hydrostatic_difference: problem.fluids[WETTING].density * problem.gravity.dot(point - centres[index]),
    });
    Ok(stencil.collect())
}

/// The weights that evaluate at `point` the linear function through the first centre whose gradient is fitted to the
/// usable others.
///
/// With `d_i = x_i − x_0`, the gradient `g` minimises `Σ c_i (u_i − u_0 − g·d_i)² / |d_i|²`. The factor `c_i` is 1 for
/// a neighbour on the point's side and [`FAR_SIDE_WEIGHT`] for the others, which on a box gives plain linear
/// interpolation.
fn interpolation_weights(centres: &[Vector], point: Vector, is_usable: impl Fn(usize) -> bool) -> Vec<f64> {
    let to_point = point - centres[0];
    let weighted_offset = |index: usize| {
        let offset = centres[index] - centres[0];
        let weight = if offset.dot(to_point) > 0.0 { 1.0 } else { FAR_SIDE_WEIGHT };
        if index > 0 && is_usable(index) { offset * (weight / offset.dot(offset)) } else { Vector::ZERO }
    };
    // The small diagonal gives no gradient in a direction without neighbours.
    let mut normal_matrix = Tensor::isotropic(1e-6 * FAR_SIDE_WEIGHT);
    for (index, &centre) in centres.iter().enumerate() {
        for axis in 0..3 {
            normal_matrix.0[axis] += weighted_offset(index) * (centre - centres[0])[axis];
        }
    }
    let direction = normal_matrix.solve(to_point);
    let mut weights: Vec<f64> = (0..centres.len()).map(|index| weighted_offset(index).dot(direction)).collect();
    weights[0] = 1.0 - weights.iter().sum::<f64>();
    weights
}
