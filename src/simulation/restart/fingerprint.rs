//! What a run depends on that the text of its case does not show: what its files hold, and what defaults have settled.
//!
//! Each checkpoint stores a fingerprint, and a run resumes only if its own agrees with that.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::hash::scramble;
use crate::base::vector::Vector;
use crate::io::OutputField;
use crate::material::Soil;
use crate::mesh::{GroupKind, MeshSource, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{NONWETTING, Problem, Property, WETTING};
use crate::simulation::MeshedCase;
use crate::solver::Steadiness;

/// Integrals of a series that differ by less than this share of the integral of its magnitude count as equal.
const INTEGRAL_TOLERANCE: f64 = 1e-11;
/// The angles through which the two cosines that weight a series turn from time 0 to the checkpoint [rad].
const SLOW_ANGLE: f64 = 3.0;
const FAST_ANGLE: f64 = 101.0;
/// The laws of a soil are sampled at this many suctions.
const SOIL_SAMPLES: i32 = 32;

pub(in crate::simulation) struct Fingerprint {
    /// All but the integrals, which depend on the time.
    constant_part: StoredFingerprint,
    /// The time series that come from files, by their keys in the case.
    series: Vec<(String, Quantity)>,
}

/// A fingerprint as a checkpoint stores it. The keys are the names under which a difference is reported.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::simulation) struct StoredFingerprint {
    facts: BTreeMap<String, String>,
    checksums: BTreeMap<String, u32>,
    /// The [`integrals`] of each series up to the time of the checkpoint.
    integrals: BTreeMap<String, [f64; 3]>,
}

/// Sums of the hashes of cells, which wrap around and so do not depend on the partition.
#[derive(Serialize, Deserialize)]
struct CellHashes {
    /// The sum for the geometry and the groups.
    mesh: u64,
    /// By material, the sum for the properties that are given by cell.
    materials: Vec<u64>,
}

impl Fingerprint {
    pub fn new(meshed: MeshedCase, series: Vec<(String, Quantity)>) -> Result<Self> {
        let checksums = checksums(meshed)?;
        let facts = facts(meshed);
        Ok(Self { constant_part: StoredFingerprint { facts, checksums, integrals: BTreeMap::new() }, series })
    }

    /// Adds the names of the saved fields, since a resumed run cannot give further fields to earlier times.
    pub fn with_fields(mut self, fields: &[OutputField]) -> Self {
        let names: Vec<_> = fields.iter().filter(|field| !field.at_points).map(|field| field.name).collect();
        self.constant_part.facts.insert("output.fields".into(), format!("{names:?}"));
        self
    }

    /// The fingerprint of the run from `start` to `time` [s].
    ///
    /// What a series says of later times may still change, so that a run can go on with new weather.
    pub fn at(&self, start: f64, time: f64) -> StoredFingerprint {
        let integrals = self.series.iter().map(|(key, series)| (key.clone(), integrals(series, start, time)));
        StoredFingerprint { integrals: integrals.collect(), ..self.constant_part.clone() }
    }
}

impl StoredFingerprint {
    /// The first difference, in words.
    pub fn difference_from(&self, earlier: &Self) -> Option<String> {
        for (name, now, before) in common_entries(&self.facts, &earlier.facts) {
            if now != before {
                return Some(format!("{name} is {now}, but was {before}"));
            }
        }
        for (name, now, before) in common_entries(&self.checksums, &earlier.checksums) {
            if now != before {
                return Some(format!("{name} have changed"));
            }
        }
        for (key, now, before) in common_entries(&self.integrals, &earlier.integrals) {
            let [magnitude_now, ..] = *now;
            let [magnitude_before, ..] = *before;
            let tolerance = INTEGRAL_TOLERANCE * magnitude_now.max(magnitude_before);
            if now.iter().zip(before).any(|(now, before)| (now - before).abs() > tolerance) {
                return Some(format!("the file of {key} has other values for the time that has been run"));
            }
        }
        None
    }
}

/// The keys that both maps have, each with its two values.
fn common_entries<'a, T>(
    now: &'a BTreeMap<String, T>,
    before: &'a BTreeMap<String, T>,
) -> impl Iterator<Item = (&'a String, &'a T, &'a T)> {
    now.iter().filter_map(|(name, value)| Some((name, value, before.get(name)?)))
}

fn facts(meshed: MeshedCase) -> BTreeMap<String, String> {
    let MeshedCase { world, problem, plan, submeshes, schedule } = meshed;
    let own_cells = submeshes.iter().map(|submesh| submesh.owned).sum();
    let (_, [cells]) = world.offsets([own_cells]);
    let groups = [GroupKind::Cells, GroupKind::Faces].map(|kind| problem.groups.labels(kind));
    let end = if schedule.steadiness == Steadiness::Throughout { "not given" } else { "given" };
    let facts = [
        ("the number of cells in the mesh", cells.to_string()),
        ("the list of the mesh's groups", format!("{groups:?}")),
        ("time.end", end.into()),
        ("solver.discretization", plan.kind.name().into()),
        ("solver.continuity", plan.continuity.map_or("auto".into(), |share| share.to_string())),
        ("solver.mass", plan.mass.name().into()),
        ("solver.laws", if plan.laws_at_gauss_points { "gauss-points" } else { "nodes" }.into()),
        ("solver.face_mobility", plan.face_mobility.name().into()),
        ("the date at time 0", problem.date_at_zero.clone().unwrap_or("not given".into())),
    ];
    facts.into_iter().map(|(name, fact)| (name.into(), fact)).collect()
}

/// One checksum for the mesh, and one for each material.
fn checksums(meshed: MeshedCase) -> Result<BTreeMap<String, u32>> {
    let MeshedCase { world, problem, submeshes, .. } = meshed;
    let mut own = CellHashes { mesh: 0, materials: vec![0; problem.materials.len()] };
    world.agree(submeshes.iter().try_for_each(|submesh| own.add_cells(problem, submesh)))?;
    let by_rank = world.all_gather(own);

    let mut checksums = BTreeMap::new();
    let of_mesh = by_rank.iter().map(|hashes| hashes.mesh).fold(0, u64::wrapping_add);
    checksums.insert("the cells or the groups of the mesh".into(), of_mesh as u32);
    for (index, material) in problem.materials.iter().enumerate() {
        let of_cells = by_rank.iter().map(|hashes| hashes.materials[index]).fold(0, u64::wrapping_add);
        let with_laws = hash(of_cells, sample_laws(&material.value.soil));
        checksums.insert(format!("the data of material.{index}"), with_laws as u32);
    }
    Ok(checksums)
}

/// The effective saturation and the relative permeabilities at suctions that grow geometrically from 10 Pa beyond
/// saturation.
fn sample_laws(soil: &Soil) -> impl Iterator<Item = f64> {
    (0..SOIL_SAMPLES).flat_map(|sample| {
        let state = soil.at(soil.retention.saturation_wetness() - 10.0 * 1.5f64.powi(sample));
        let permeabilities = state.relative_permeability;
        [state.effective_saturation.value, permeabilities[WETTING].value, permeabilities[NONWETTING].value]
    })
}

/// Three integrals of a series f from `start` to `end`: `∫ |f| dt`, and `∫ f cos(a t / end) dt` for a slow and a fast
/// angle a.
///
/// The cosines reveal values that have only moved in time. Between two of its changes, f counts with its value at the
/// midpoint.
fn integrals(series: &Quantity, start: f64, end: f64) -> [f64; 3] {
    let mut times = vec![start];
    times.extend(series.changes(start, end).into_iter().filter(|&change| start < change && change < end));
    times.push(end);
    let mut magnitude = 0.0;
    let mut slow = 0.0;
    let mut fast = 0.0;
    for (&from, &to) in times.iter().zip(&times[1..]) {
        if from < to {
            let value = series.at(Vector::ZERO, 3, from.midpoint(to)).unwrap_or_default();
            let cosine_integral =
                |angle: f64| end / angle * (libm::sin(angle * to / end) - libm::sin(angle * from / end));
            magnitude += value.abs() * (to - from);
            slow += value * cosine_integral(SLOW_ANGLE);
            fast += value * cosine_integral(FAST_ANGLE);
        }
    }
    [magnitude, slow, fast]
}

impl CellHashes {
    fn add_cells(&mut self, problem: &Problem, submesh: &SubdomainMesh) -> Result<()> {
        let has_values_by_cell = problem.has_values_by_cell();
        for (index, (cell, geometry)) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry).enumerate() {
            let global_cell = submesh.global_cells[index] as u64;
            let of_faces = cell.sides().iter().filter_map(|side| match side {
                Side::Boundary(membership) => Some(*membership),
                _ => None,
            });
            let groups = of_faces.chain([cell.membership]).map(|membership| membership.number().into());
            let first_corner = submesh.mesh.point(cell.nodes()[0]);
            let description = first_corner.0.into_iter().chain([geometry.volume]).chain(groups);
            self.mesh = self.mesh.wrapping_add(hash(global_cell, description));
            if has_values_by_cell {
                let material = problem.material_at(geometry.centre, cell.membership)?;
                let values = problem.materials[material].value.properties().filter_map(|property| match property {
                    Property::ByCell(given) => Some(given.values[submesh.first_on_rank + index]),
                    Property::Formula(_) => None,
                });
                self.materials[material] = self.materials[material].wrapping_add(hash(global_cell, values));
            }
        }
        Ok(())
    }
}

/// Only the first seven digits of each value count, since the last ones may depend on the machine.
fn hash(seed: u64, values: impl Iterator<Item = f64>) -> u64 {
    values.fold(scramble(seed), |state, value| scramble(state ^ u64::from((value as f32).to_bits())))
}
