//! The norms of the error `e = u − u_exact` against an exact solution, by field and subdomain, in the units of the
//! case.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::{Plan, Sample};
use crate::equations::Domain;
use crate::io::ErrorNorms;
use crate::physics::{Dual, LocalSolution, Model, NONWETTING, Problem, Site, WETTING, unknowns_for_model};

/// The columns of the table of errors.
pub(crate) const HEADER: [&str; 8] = ["time", "field", "subdomain", "l2", "h1", "maximum", "relative_l2", "l1"];

/// The name that stands for the whole domain in the column `subdomain`.
pub(crate) const WHOLE: &str = "all";

const FIELDS: [&str; 6] =
    ["pressure", "pressure_head", "saturation", "water_content", "nonwetting_pressure", "concentration"];

/// One value for each of the [`FIELDS`].
type ByField<T> = [T; FIELDS.len()];

#[derive(Clone)]
pub(crate) struct FieldError {
    pub field: &'static str,
    /// `all`, the name of a `[[subdomain]]`, or a number.
    pub subdomain: String,
    pub norms: ErrorNorms,
}

/// What the norms of one field are made of.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct ErrorIntegrals {
    /// `∫ e²`.
    squared_error: f64,
    /// `∫ |∇e|²`.
    squared_gradient_error: f64,
    /// `∫ u_exact²`.
    squared_exact: f64,
    /// `max |e|`.
    largest_error: f64,
    /// `∫ |e|`.
    absolute_error: f64,
}

impl ErrorIntegrals {
    fn merge(self, other: Self) -> Self {
        Self {
            squared_error: self.squared_error + other.squared_error,
            squared_gradient_error: self.squared_gradient_error + other.squared_gradient_error,
            squared_exact: self.squared_exact + other.squared_exact,
            largest_error: self.largest_error.max(other.largest_error),
            absolute_error: self.absolute_error + other.absolute_error,
        }
    }

    fn norms(self) -> ErrorNorms {
        ErrorNorms {
            l2: self.squared_error.sqrt(),
            h1: (self.squared_error + self.squared_gradient_error).sqrt(),
            maximum: self.largest_error,
            l1: self.absolute_error,
            relative_l2: (self.squared_exact > 0.0).then(|| (self.squared_error / self.squared_exact).sqrt()),
        }
    }
}

/// A field at a point.
#[derive(Clone, Copy)]
struct ValueAndGradient {
    value: f64,
    /// Per metre.
    gradient: Vector,
}

impl ValueAndGradient {
    fn in_unit(self, unit_size: f64) -> Self {
        Self { value: self.value / unit_size, gradient: self.gradient / unit_size }
    }
}

/// The errors at a time [s]. The list is empty if the case has no exact solution.
pub(crate) fn measure(problem: &Problem, plan: &Plan, domain: &Domain, time: f64) -> Result<Vec<FieldError>> {
    if problem.exact.is_empty() {
        return Ok(Vec::new());
    }
    let own_integrals = domain.world.agree(integrate_own_subdomains(problem, plan, domain, time))?;
    let integrals = domain.world.all_gather(own_integrals).concat();

    let groups = subdomain_groups(plan);
    let mut errors = Vec::new();
    for (index, &field) in FIELDS.iter().enumerate() {
        let has_field = |subdomain: usize| match field {
            "nonwetting_pressure" => plan.roles[subdomain].model == Model::TwoPhase,
            "concentration" => problem.solute().is_some(),
            "pressure_head" | "saturation" => problem.one_phase_model.is_porous_medium(),
            _ => true,
        };
        for (name, subdomains) in &groups {
            let with_field = subdomains.iter().filter(|&&subdomain| has_field(subdomain));
            if let Some(total) = with_field.map(|&subdomain| integrals[subdomain][index]).reduce(ErrorIntegrals::merge)
            {
                errors.push(FieldError { field, subdomain: name.clone(), norms: total.norms() });
            }
        }
    }
    Ok(errors)
}

/// The sets of subdomains whose errors are reported, with their names: the whole domain, each `[[subdomain]]`, and each
/// on its own.
fn subdomain_groups(plan: &Plan) -> Vec<(String, Vec<usize>)> {
    let all = 0..plan.roles.len();
    let mut groups = vec![(WHOLE.into(), all.clone().collect())];
    for (part, entry) in plan.parts.iter().enumerate() {
        let members = all.clone().filter(|&subdomain| plan.roles[subdomain].part == Some(part));
        groups.push((entry.value.name.clone(), members.collect()));
    }
    groups.extend(all.map(|subdomain| (subdomain.to_string(), vec![subdomain])));
    groups
}

fn integrate_own_subdomains(
    problem: &Problem,
    plan: &Plan,
    domain: &Domain,
    time: f64,
) -> Result<Vec<ByField<ErrorIntegrals>>> {
    let own_roles = &plan.roles[domain.world.block(plan.roles.len())];
    let mut by_subdomain = Vec::new();
    for (subdomain, role) in domain.flow.subdomains.iter().zip(own_roles) {
        let add_sample = if role.model.phases() == 1 { add_sample::<1> } else { add_sample::<2> };
        let mut integrals = ByField::default();
        subdomain.sample(&mut |sample| add_sample(problem, &sample, time, &mut integrals))?;
        by_subdomain.push(integrals);
    }
    Ok(by_subdomain)
}

/// Adds one quadrature point of a model with `N` phases to the integrals.
fn add_sample<const N: usize>(
    problem: &Problem,
    sample: &Sample,
    time: f64,
    integrals: &mut ByField<ErrorIntegrals>,
) -> Result<()> {
    let Sample { site, volume, local } = sample;
    // A sample without volume may lie on the boundary, where a gradient need not exist.
    let exact_solution = problem.exact_local::<N>(site, time, *volume > 0.0)?;
    let weight = volume / problem.units.volume_size(problem.volume_dimension());
    let computed_fields = evaluate_fields::<N>(problem, site, local);
    let exact_fields = evaluate_fields::<N>(problem, site, &exact_solution);
    for (integrals, (computed, exact)) in integrals.iter_mut().zip(computed_fields.iter().zip(&exact_fields)) {
        let error = computed.value - exact.value;
        let gradient_error = (computed.gradient - exact.gradient) * problem.units.length.size;
        *integrals = integrals.merge(ErrorIntegrals {
            squared_error: weight * error.powi(2),
            squared_gradient_error: weight * gradient_error.dot(gradient_error),
            squared_exact: weight * exact.value * exact.value,
            largest_error: error.abs(),
            absolute_error: weight * error.abs(),
        });
    }
    Ok(())
}

/// The [`FIELDS`] at a point, in the units of the case.
fn evaluate_fields<const N: usize>(problem: &Problem, site: &Site, local: &LocalSolution) -> ByField<ValueAndGradient> {
    let units = &problem.units;
    let medium = problem.medium(site);
    let phases = medium.phases(unknowns_for_model::<N>(local.unknowns));
    let with_gradient =
        |quantity: Dual<N>| ValueAndGradient { value: quantity.value, gradient: local.gradient(quantity) };

    let pressure = with_gradient(phases[WETTING].pressure);
    let nonwetting_pressure = with_gradient(phases.get(NONWETTING).map(|phase| phase.pressure).unwrap_or_default());
    let above_residual = match local.content {
        Some((value, gradient)) => ValueAndGradient { value, gradient },
        None => with_gradient(phases[WETTING].content),
    };
    let water_content =
        ValueAndGradient { value: medium.full_content(WETTING, above_residual.value), ..above_residual };
    let (concentration, concentration_gradient) = local.concentration;
    [
        pressure.in_unit(units.pressure.size),
        pressure.in_unit(problem.pressure_per_head() * units.length.size),
        water_content.in_unit(site.pores.porosity),
        water_content,
        nonwetting_pressure.in_unit(units.pressure.size),
        ValueAndGradient { value: concentration, gradient: concentration_gradient },
    ]
}
