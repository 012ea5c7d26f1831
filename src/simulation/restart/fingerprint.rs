//! What a run depends on that the text of its case does not show: what its files hold, and what defaults have settled.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::hash::scramble;
use crate::base::vector::Vector;
use crate::io::Field;
use crate::mesh::{GroupKind, MeshSource, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, Property};
use crate::simulation::MeshedCase;
use crate::solver::Steadiness;

/// Integrals that differ by this share are the same.
const ROUNDING: f64 = 1e-11;
const SAMPLES_OF_A_SOIL: u32 = 32;

pub(in crate::simulation) struct Fingerprint {
    print: Print,
    series: Vec<(String, Quantity)>,
}

/// All by the names under which a difference is reported.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::simulation) struct Print {
    facts: BTreeMap<String, String>,
    checksums: BTreeMap<String, u32>,
    /// Of each series up to the time of the checkpoint: those of its size, and of itself times a slow and a quick wave.
    integrals: BTreeMap<String, [f64; 3]>,
}

impl Fingerprint {
    pub fn new(
        MeshedCase { world, problem, plan, submeshes, schedule }: MeshedCase,
        series: Vec<(String, Quantity)>,
    ) -> Result<Self> {
        let mut sums = vec![0; 1 + problem.materials.len()];
        world.agree(submeshes.iter().try_for_each(|submesh| add_cells(problem, submesh, &mut sums)))?;
        let by_rank = world.gather(sums);
        let total = |index: usize| by_rank.iter().map(|sums| sums[index]).fold(0, u64::wrapping_add);
        let of_materials = problem.materials.iter().enumerate().map(|(index, entry)| {
            let soil = &entry.value.soil;
            let states = (0..SAMPLES_OF_A_SOIL)
                .map(|sample| soil.at(soil.retention.wettest() - 10.0 * 1.5f64.powi(sample as i32)));
            let samples = states.flat_map(|state| {
                [state.effective_saturation, state.relative_permeability[0], state.relative_permeability[1]]
            });
            (format!("the data of material.{index}"), digest(total(1 + index), samples.map(|sample| sample.value)))
        });
        let checksums = of_materials.chain([("the cells or the groups of the mesh".into(), total(0))]);

        let (_, [cells]) = world.offsets([submeshes.iter().map(|submesh| submesh.owned).sum()]);
        let facts = [
            ("the number of cells in the mesh", cells.to_string()),
            (
                "the list of the mesh's groups",
                format!("{:?}", [GroupKind::Cells, GroupKind::Faces].map(|kind| problem.groups.labels(kind))),
            ),
            ("time.end", if schedule.steadiness == Steadiness::Throughout { "not given" } else { "given" }.into()),
            ("solver.discretization", plan.kind.name().into()),
            ("solver.continuity", plan.continuity.map_or("auto".into(), |share| share.to_string())),
            ("solver.mass", plan.mass.name().into()),
            ("solver.face_mobility", plan.face_mobility.name().into()),
            ("the date at time 0", problem.date_at_zero.clone().unwrap_or("not given".into())),
        ];
        let print = Print {
            facts: facts.into_iter().map(|(name, fact)| (name.into(), fact)).collect(),
            checksums: checksums.map(|(name, sum)| (name, sum as u32)).collect(),
            integrals: BTreeMap::new(),
        };
        Ok(Self { print, series })
    }

    /// Earlier times cannot be given further fields.
    pub fn with_fields(mut self, fields: &[Field]) -> Self {
        let names: Vec<_> = fields.iter().filter(|field| !field.at_points).map(|field| field.name).collect();
        self.print.facts.insert("output.fields".into(), format!("{names:?}"));
        self
    }

    /// What a series says of later times may still change, so that a run can go on with new weather.
    pub fn at(&self, start: f64, time: f64) -> Print {
        let integrate = |series: &Quantity| {
            let changes = series.changes(start, time).into_iter().filter(|&change| start < change && change < time);
            let times: Vec<f64> = [start].into_iter().chain(changes).chain([time]).collect();
            times.windows(2).filter(|submesh| submesh[0] < submesh[1]).fold([0.0; 3], |[size, slow, quick], submesh| {
                let value = series.at(Vector::ZERO, 3, submesh[0].midpoint(submesh[1])).unwrap_or_default();
                let wave = |turns: f64| {
                    time / turns * (libm::sin(turns * submesh[1] / time) - libm::sin(turns * submesh[0] / time))
                };
                [size + value.abs() * (submesh[1] - submesh[0]), slow + value * wave(3.0), quick + value * wave(101.0)]
            })
        };
        Print {
            integrals: self.series.iter().map(|(key, series)| (key.clone(), integrate(series))).collect(),
            ..self.print.clone()
        }
    }
}

impl Print {
    pub fn difference_from(&self, earlier: &Self) -> Option<String> {
        let of_facts = pairs(&self.facts, &earlier.facts).filter(|(_, now, before)| now != before);
        let of_checksums = pairs(&self.checksums, &earlier.checksums).filter(|(_, now, before)| now != before);
        let of_series = pairs(&self.integrals, &earlier.integrals).filter(|(_, now, before)| {
            now.iter().zip(*before).any(|(a, b)| (a - b).abs() > ROUNDING * now[0].max(before[0]))
        });
        of_facts
            .map(|(name, now, before)| format!("{name} is {now}, but was {before}"))
            .chain(of_checksums.map(|(name, ..)| format!("{name} have changed")))
            .chain(
                of_series.map(|(key, ..)| format!("the file of {key} has other values for the time that has been run")),
            )
            .next()
    }
}

/// What both have.
fn pairs<'a, T>(
    now: &'a BTreeMap<String, T>,
    before: &'a BTreeMap<String, T>,
) -> impl Iterator<Item = (&'a String, &'a T, &'a T)> {
    now.iter().filter_map(|(name, value)| Some((name, value, before.get(name)?)))
}

/// `sums` has one for the mesh, and then one for each material.
fn add_cells(problem: &Problem, submesh: &SubdomainMesh, sums: &mut [u64]) -> Result<()> {
    let has_values_by_cell = problem.has_values_by_cell();
    for (index, (cell, geometry)) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry).enumerate() {
        let number = submesh.global_cells[index] as u64;
        let boundaries = cell
            .sides()
            .iter()
            .filter_map(|side| if let Side::Boundary(membership) = side { Some(*membership) } else { None });
        let groups = boundaries.chain([cell.membership]).map(|membership| membership.number().into());
        let place = submesh.mesh.point(cell.nodes()[0]).0.into_iter().chain([geometry.volume]);
        sums[0] = sums[0].wrapping_add(digest(number, place.chain(groups)));
        if has_values_by_cell {
            let material = problem.material_at(geometry.centre, cell.membership)?;
            let values = problem.materials[material].value.properties().filter_map(|property| match property {
                Property::ByCell(given) => Some(given.values[submesh.first_on_rank + index]),
                Property::Formula(_) => None,
            });
            sums[1 + material] = sums[1 + material].wrapping_add(digest(number, values));
        }
    }
    Ok(())
}

/// Only the first seven digits count, since the last ones may depend on the machine.
fn digest(seed: u64, values: impl Iterator<Item = f64>) -> u64 {
    values.fold(scramble(seed), |state, value| scramble(state ^ u64::from((value as f32).to_bits())))
}
