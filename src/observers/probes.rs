//! Values at points, interpolated from the cell that holds each point and its neighbours.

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
use crate::physics::Problem;

/// The last is there only with a solute.
pub(crate) const HEADER: [&str; 7] =
    ["time", "probe", "pressure_head", "saturation", "water_content", "nonwetting_pressure", "concentration"];

/// The values that it names after the probe.
pub(crate) type Sampled = [f64; 5];

/// How far outside its cell a point may lie, relative to the cell's size. Warped faces leave small gaps.
const TOLERATED_DISTANCE: f64 = 0.01;
/// The weight in the gradient of a neighbour on the far side, which matters only where the near side has too few.
const FAR_SIDE_WEIGHT: f64 = 1e-6;

pub(crate) struct Probes {
    pub probes: Vec<Probe>,
    stencils: Vec<Vec<Term>>,
}

/// One cell's part in the value at a probe.
#[derive(Serialize, Deserialize)]
struct Term {
    subdomain: usize,
    cell: usize,
    /// The positions of that subdomain on this rank and of the cell in it, if they are here.
    here: Option<(usize, usize)>,
    weight: f64,
    /// The weight for what jumps between materials.
    weight_in_material: f64,
    /// The pressure at the probe less that in the cell, were the water at rest.
    hydrostatic_gain: f64,
}

impl Probes {
    pub fn locate(
        world: &World,
        problem: &Problem,
        kind: DiscretizationKind,
        submeshes: &[SubdomainMesh],
        probes: Vec<Probe>,
    ) -> Result<Self> {
        let reach =
            if probes.is_empty() { 0.0 } else { 2.0 * submeshes.iter().map(largest_radius).fold(0.0, f64::max) };
        let candidates = probes.iter().map(|probe| {
            let cells = submeshes.iter().flat_map(|submesh| (0..submesh.owned).map(move |cell| (submesh, cell)));
            let within_reach = |&(submesh, cell): &(&SubdomainMesh, usize)| {
                let way = submesh.geometry[cell].centre - probe.point;
                way.dot(way) <= reach * reach
            };
            let near = cells.filter(within_reach).filter_map(|(submesh, cell)| {
                Some(((distance(submesh, cell, probe.point)?, submesh.global_cells[cell]), submesh, cell))
            });
            let nearest = near.min_by_key(|(rank, ..)| *rank);
            nearest
                .map(|(rank, submesh, cell)| Ok((rank, stencil(problem, kind, submesh, cell, probe.point)?)))
                .transpose()
        });
        let mut by_rank = world.gather(world.agree(candidates.collect::<Result<Vec<_>>>())?);
        let is_lost = (0..probes.len()).any(|index| by_rank.iter().all(|candidates| candidates[index].is_none()));
        let own_bounds = || Vector::bounds(submeshes.iter().flat_map(|submesh| submesh.mesh.points.iter().copied()));
        let bounds = is_lost.then(|| {
            Vector::bounds(world.gather(submeshes.first().map(|_| own_bounds())).into_iter().flatten().flatten())
        });
        let stencils = probes.iter().enumerate().map(|(index, probe)| {
            let nearest =
                by_rank.iter_mut().filter_map(|candidates| candidates[index].take()).min_by_key(|(rank, _)| *rank);
            nearest.map(|(_, stencil)| stencil).ok_or_else(|| {
                let [low, high] = bounds.unwrap_or_default();
                let [point, low, high] =
                    [probe.point, low, high].map(|point| problem.units.show_point(point, problem.dimension));
                Error::input(format!(
                    "{}: the point {point} lies outside the mesh, which is within {low} and {high}",
                    probe.place
                ))
            })
        });
        let mut stencils: Vec<Vec<Term>> = stencils.collect::<Result<_>>()?;
        for term in stencils.iter_mut().flatten() {
            let submesh = submeshes.iter().position(|submesh| submesh.subdomain == term.subdomain);
            term.here = submesh.and_then(|submesh| {
                Some((submesh, submeshes[submesh].global_cells.iter().position(|&cell| cell == term.cell)?))
            });
        }
        Ok(Self { stencils, probes })
    }

    /// In the units of the case.
    pub fn sample(&self, problem: &Problem, domain: &Domain) -> Vec<Sampled> {
        let read = |term: &Term, point| {
            let (subdomain, cell) = term.here?;
            let values = domain.flow.subdomains[subdomain].point_values(cell, point);
            Some([
                values.pressure,
                values.saturation,
                values.water_content,
                values.nonwetting_pressure,
                values.concentration,
            ])
        };
        let terms = self
            .stencils
            .iter()
            .zip(&self.probes)
            .flat_map(|(terms, probe)| terms.iter().map(|term| (term, probe.point)));
        let mut values: Vec<Sampled> = terms.map(|(term, point)| read(term, point).unwrap_or_default()).collect();
        domain.world.sum(values.as_flattened_mut());

        let units =
            [problem.pressure_per_head() * problem.units.length.size, 1.0, 1.0, problem.units.pressure.size, 1.0];
        let mut values = &values[..];
        let sample = |stencil: &Vec<Term>| {
            let values = values.split_off(..stencil.len()).unwrap_or_default();
            std::array::from_fn(|field| {
                let (mut sum, mut least, mut most) = (0.0, f64::INFINITY, f64::NEG_INFINITY);
                for (term, value) in stencil.iter().zip(values.iter().map(|values| values[field])) {
                    sum += value * if matches!(field, 1 | 2) { term.weight_in_material } else { term.weight };
                    let at_rest = value + if field == 0 { term.hydrostatic_gain } else { 0.0 };
                    (least, most) = (least.min(value).min(at_rest), most.max(value).max(at_rest));
                }
                // Extrapolating across a front would invent values.
                sum.max(least).min(most) / units[field]
            })
        };
        self.stencils.iter().map(sample).collect()
    }
}

/// The greatest distance from the centre of a cell to one of its corners.
fn largest_radius(submesh: &SubdomainMesh) -> f64 {
    let cells = submesh.mesh.cells.iter().zip(&submesh.geometry);
    let ways =
        cells.flat_map(|(cell, geometry)| cell.nodes().iter().map(|&node| submesh.mesh.point(node) - geometry.centre));
    ways.map(|way| way.dot(way)).fold(0.0, f64::max).sqrt()
}

/// How far a point is outside a cell, if it is near: in steps so coarse that cells tie when it is on their face.
fn distance(submesh: &SubdomainMesh, cell: usize, point: Vector) -> Option<u64> {
    let cell = &submesh.mesh.cells[cell];
    let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| submesh.mesh.point(node)));
    let margin = (high - low) * TOLERATED_DISTANCE;
    if (0..3).any(|axis| point[axis] < low[axis] - margin[axis] || point[axis] > high[axis] + margin[axis]) {
        return None;
    }
    let beyond = (0..cell.sides().len()).map(|side| {
        let face = submesh.mesh.face_geometry(cell, side);
        face.normal.dot(point - face.centre) / (face.area() * (high - low).length())
    });
    let outside = beyond.fold(0.0, f64::max);
    (outside <= TOLERATED_DISTANCE).then_some((outside * 1e9) as u64)
}

fn stencil(
    problem: &Problem,
    kind: DiscretizationKind,
    submesh: &SubdomainMesh,
    cell: usize,
    point: Vector,
) -> Result<Vec<Term>> {
    // Finite elements know their values everywhere in a cell.
    let neighbours = submesh.mesh.cells[cell].neighbours().filter(|_| !kind.is_polynomial());
    let cells: Vec<usize> = [cell].into_iter().chain(neighbours).collect();
    let centres: Vec<Vector> = cells.iter().map(|&cell| submesh.geometry[cell].centre).collect();
    let materials = cells
        .iter()
        .zip(&centres)
        .map(|(&cell, &centre)| problem.material_at(centre, submesh.mesh.cells[cell].membership));
    let materials = materials.collect::<Result<Vec<_>>>()?;
    let everywhere = weights(&centres, point, |_| true);
    let in_material = weights(&centres, point, |index| materials[index] == materials[0]);
    let term = |(index, &cell): (usize, &usize)| Term {
        subdomain: submesh.owner(cell),
        cell: submesh.global_cells[cell],
        here: None,
        weight: everywhere[index],
        weight_in_material: in_material[index],
        hydrostatic_gain: problem.fluids[0].density * problem.gravity.dot(point - centres[index]),
    };
    Ok(cells.iter().enumerate().map(term).collect())
}

/// The weights of a linear function through the first centre, fitted to the `usable` others. Those on the point's side
/// count most, which on a box is plain linear interpolation.
fn weights(centres: &[Vector], point: Vector, usable: impl Fn(usize) -> bool) -> Vec<f64> {
    let offset = point - centres[0];
    let weighted = |index: usize| {
        let way = centres[index] - centres[0];
        let weight = if way.dot(offset) > 0.0 { 1.0 } else { FAR_SIDE_WEIGHT };
        if index > 0 && usable(index) { way * (weight / way.dot(way)) } else { Vector::ZERO }
    };
    // The small diagonal gives no gradient in a direction without neighbours.
    let mut normal = Tensor::isotropic(1e-6 * FAR_SIDE_WEIGHT);
    for (index, &centre) in centres.iter().enumerate() {
        (0..3).for_each(|axis| normal.0[axis] += weighted(index) * (centre - centres[0])[axis]);
    }
    let direction = normal.solve(offset);
    let mut weights: Vec<f64> = (0..centres.len()).map(|index| weighted(index).dot(direction)).collect();
    weights[0] = 1.0 - weights.iter().sum::<f64>();
    weights
}
