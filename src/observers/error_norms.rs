//! The distance from the exact solution, by field and subdomain.

use std::array;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::{Plan, Sample};
use crate::equations::Domain;
use crate::io::ErrorNorms;
use crate::physics::{Dual, LocalSolution, Model, NONWETTING, Problem, Site, WETTING, narrow};

pub(crate) const HEADER: [&str; 8] = ["time", "field", "subdomain", "l2", "h1", "maximum", "relative_l2", "l1"];

/// The name of the whole domain among those of the subdomains.
pub(crate) const WHOLE: &str = "all";

const FIELDS: [&str; 6] =
    ["pressure", "pressure_head", "saturation", "water_content", "nonwetting_pressure", "concentration"];

#[derive(Clone)]
pub(crate) struct FieldError {
    pub field: &'static str,
    /// `all`, the name of a `[[subdomain]]`, or a number.
    pub subdomain: String,
    pub norms: ErrorNorms,
}

/// Integrals of squares, the largest error and the integral of its size, in the units of the case.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Sums {
    error: f64,
    gradient_error: f64,
    exact: f64,
    largest: f64,
    size: f64,
}

impl Sums {
    fn merge(self, other: Self) -> Self {
        Self {
            error: self.error + other.error,
            gradient_error: self.gradient_error + other.gradient_error,
            exact: self.exact + other.exact,
            largest: self.largest.max(other.largest),
            size: self.size + other.size,
        }
    }

    fn norms(self) -> ErrorNorms {
        ErrorNorms {
            l2: self.error.sqrt(),
            h1: (self.error + self.gradient_error).sqrt(),
            maximum: self.largest,
            l1: self.size,
            relative_l2: (self.exact > 0.0).then(|| (self.error / self.exact).sqrt()),
        }
    }
}

/// Nothing if there is no exact solution.
pub(crate) fn measure(
    problem: &Problem,
    Plan { roles, parts, .. }: &Plan,
    domain: &Domain,
    time: f64,
) -> Result<Vec<FieldError>> {
    if problem.exact.is_empty() {
        return Ok(Vec::new());
    }
    let own = domain.flow.subdomains.iter().zip(&roles[domain.world.block(roles.len())]).map(|(subdomain, role)| {
        let mut sums = [Sums::default(); FIELDS.len()];
        let add = if role.model.phases() == 1 { add::<1> } else { add::<2> };
        subdomain.sample(&mut |sample| add(problem, &sample, time, &mut sums)).map(|()| sums)
    });
    let sums = domain.world.gather(domain.world.agree(own.collect::<Result<Vec<_>>>())?).concat();

    let all = || 0..roles.len();
    let named = parts.iter().enumerate().map(|(part, entry)| {
        (entry.value.name.clone(), all().filter(|&index| roles[index].part == Some(part)).collect())
    });
    let numbered = all().map(|index| (index.to_string(), vec![index]));
    let groups: Vec<(String, Vec<usize>)> =
        [(WHOLE.into(), all().collect())].into_iter().chain(named).chain(numbered).collect();
    let mut errors = Vec::new();
    for (index, &field) in FIELDS.iter().enumerate() {
        let has_field = |&&subdomain: &&usize| match field {
            "nonwetting_pressure" => roles[subdomain].model == Model::TwoPhase,
            "concentration" => problem.solute().is_some(),
            "pressure_head" | "saturation" => problem.one_phase_model.is_porous_medium(),
            _ => true,
        };
        for (name, members) in &groups {
            let total = members.iter().filter(has_field).map(|&subdomain| sums[subdomain][index]).reduce(Sums::merge);
            errors.extend(total.map(|total| FieldError { field, subdomain: name.clone(), norms: total.norms() }));
        }
    }
    Ok(errors)
}

fn add<const N: usize>(problem: &Problem, sample: &Sample, time: f64, sums: &mut [Sums; FIELDS.len()]) -> Result<()> {
    let Sample { site, volume, local } = sample;
    // A sample without volume may lie on the boundary, where a gradient need not exist.
    let exact = problem.exact_local::<N>(site, time, *volume > 0.0)?;
    let (weight, length) = (volume / problem.units.volume_size(problem.volume_dimension()), problem.units.length.size);
    let pairs = fields::<N>(problem, site, local).into_iter().zip(fields::<N>(problem, site, &exact));
    for (sums, ((value, gradient), (exact, exact_gradient))) in sums.iter_mut().zip(pairs) {
        let miss = (gradient - exact_gradient) * length;
        *sums = sums.merge(Sums {
            error: weight * (value - exact).powi(2),
            gradient_error: weight * miss.dot(miss),
            exact: weight * exact * exact,
            largest: (value - exact).abs(),
            size: weight * (value - exact).abs(),
        });
    }
    Ok(())
}

/// The [`FIELDS`] in the units of the case, with their gradients per metre.
fn fields<const N: usize>(problem: &Problem, site: &Site, local: &LocalSolution) -> [(f64, Vector); FIELDS.len()] {
    let (medium, units) = (problem.medium(site), &problem.units);
    let phases = medium.phases(narrow::<N>(local.unknowns));
    let with_gradient = |of: Dual<N>| (of.value, local.gradient(of));
    let (content, gradient) = local.content.unwrap_or_else(|| with_gradient(phases[WETTING].content));
    let (pressure, content) =
        (with_gradient(phases[WETTING].pressure), (medium.full_content(WETTING, content), gradient));
    let nonwetting = with_gradient(phases.get(NONWETTING).map(|phase| phase.pressure).unwrap_or_default());
    let values = [pressure, pressure, content, content, nonwetting, local.concentration];
    let sizes = [
        units.pressure.size,
        problem.pressure_per_head() * units.length.size,
        site.pores.porosity,
        1.0,
        units.pressure.size,
        1.0,
    ];
    array::from_fn(|field| (values[field].0 / sizes[field], values[field].1 / sizes[field]))
}
