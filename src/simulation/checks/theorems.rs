//! What the convergence theorems of the L-schemes ask of the parameters L and M and of the time step Δt.
//!
//! The theorems also need bounds on the mobility and on the gradient of a solution that is not known yet, so the bounds
//! of the initial state stand in. The conditions are sufficient and far from necessary.
//!
//! Here θ is the water content, p_α the pressure of phase α, and k_α its conductivity, which is permeability times
//! mobility.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::text::number;
use crate::base::vector::axes;
use crate::discretization::{Plan, Role, Sample};
use crate::equations::Domain;
use crate::material::Soil;
use crate::physics::linearization::{LddI, SaturationL};
use crate::physics::{Material, Method, Model, Problem, WETTING, unknowns_for_model};

/// The coefficient of dynamic capillarity is sampled at this many saturations.
const SATURATION_SAMPLES: u32 = 100;

/// Bounds on the initial state of one material in the subdomains of one role, in SI.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct StateBounds {
    /// The largest range of θ from residual to full.
    capacity: f64,
    /// `θ′_min = min dθ/dp`.
    least_moisture_capacity: f64,
    /// `k_min = min k_α`.
    least_conductivity: f64,
    /// By phase, the Lipschitz constant `L_k,α = max |dk_α/dθ|`.
    conductivity_lipschitz: [f64; 2],
    /// `G = max |∇p_α − ρ_α g|`.
    potential_gradient: f64,
    /// `A = max Σ_α (dk_α/dp)² (d |ρ_α g|² + |∇p_α|²)` in d dimensions: the square of the change of flux per pascal,
    /// through the conductivity.
    advection: f64,
}

/// The bounds by the index of a role among the plan's classes, and then by material.
type BoundsByClassAndMaterial = BTreeMap<(usize, usize), StateBounds>;

/// A condition in words, and whether the case meets it.
struct Finding {
    text: String,
    holds: bool,
}

/// One line for each material and kind of subdomain to which a theorem applies, for steps of this length [s].
///
/// Where the case gives L or M and misses a condition, there is also a warning.
pub(in crate::simulation) fn conditions(
    domain: &Domain,
    plan: &Plan,
    step: f64,
    warnings: &mut Vec<String>,
) -> Result<Vec<String>> {
    let problem = &*domain.problem;
    let method = &domain.settings.method;
    let mut lines = Vec::new();
    let mut report = |subject: &str, finding: Finding, is_given: bool| {
        let line = format!("{subject}: {}", finding.text);
        if is_given && !finding.holds {
            warnings.push(format!("{}: {line}; the iteration may converge all the same", problem.file));
        }
        lines.push(line);
    };
    let is_l_scheme = matches!(method, Method::LScheme(_) | Method::Switching(_) | Method::ModifiedL(_));
    if matches!(method, Method::LddI(_) | Method::LddII) {
        for (index, material) in problem.materials.iter().enumerate() {
            if let Some(finding) = dynamic_capillarity_condition(problem, plan, method, &material.value, step) {
                report(&format!("material {index}"), finding, true);
            }
        }
    } else if is_l_scheme && problem.one_phase_model.is_porous_medium() && !problem.has_history_dependence() {
        let classes = plan.classes(problem);
        for ((class, material), bounds) in bound_initial_state(domain, plan, &classes)? {
            let role = classes[class];
            let theorems = Theorems { problem, soil: &problem.materials[material].value.soil, bounds, step };
            let (findings, is_given) = match method {
                Method::ModifiedL(_) if role.model == Model::TwoPhase => continue,
                Method::ModifiedL(modified) => (theorems.modified_l(modified.m), modified.m.is_some()),
                _ => (theorems.l_scheme(role.model.phases(), plan.l_of(role)), plan.l_of(role).is_some()),
            };
            let part = role.part.map_or(String::new(), |part| format!(" in `{}`", plan.parts[part].value.name));
            let subject = format!("material {material}, {}{part}", role.model.name());
            for finding in findings {
                report(&subject, finding, is_given);
            }
        }
    }
    Ok(lines)
}

/// Theorems 4.1 and 4.2 of Lunowa, Pop and Koren (2020), as far as they bound a given L from below:
///
/// - LDD-I needs `L_rate ≥ (max τ + γ / ε) / 2`,
/// - LDD-II needs `L ≥ 2 φ ϑ Δt / min τ`.
///
/// τ is the coefficient of dynamic capillarity, γ the half-width of the hysteresis loop, ε the rate below which that is
/// regularised, φ the porosity, and ϑ the parameter of the θ-method.
fn dynamic_capillarity_condition(
    problem: &Problem,
    plan: &Plan,
    method: &Method,
    material: &Material,
    step: f64,
) -> Option<Finding> {
    let capillarity = &material.capillarity;
    let units = &problem.units;
    let taus = (1..=SATURATION_SAMPLES).map(|sample| {
        let saturation = f64::from(sample) / f64::from(SATURATION_SAMPLES);
        capillarity.dynamic.as_ref().map_or(0.0, |tau| tau.value(saturation))
    });
    let finding = |key: &str, needed: f64, given: f64, unit_size: f64| {
        let is_too_small = given < needed;
        let text = format!(
            "the convergence theorem needs solver.{key} above {}; it is {}",
            number(needed / unit_size),
            number(given / unit_size)
        );
        Finding { text, holds: !is_too_small }
    };
    match (method, plan.l) {
        (&Method::LddI(LddI { l_saturation: Some(SaturationL { rate, .. }) }), _) => {
            let hysteresis = if capillarity.hysteresis_half_width > 0.0 {
                capillarity.hysteresis_half_width / capillarity.regularization_rate
            } else {
                0.0
            };
            let needed = 0.5 * (taus.fold(0.0, f64::max) + hysteresis);
            Some(finding("l_saturation.rate", needed, rate, units.pressure.size * units.time.size))
        }
        (Method::LddII, Some(l)) if capillarity.dynamic.is_some() => {
            let uniform_pores = problem.uniform_pores(&material.pore_space).ok().flatten();
            let porosity = uniform_pores.map_or(1.0, |pores| pores.porosity);
            let needed = 2.0 * porosity * problem.theta * step / taus.fold(f64::INFINITY, f64::min);
            Some(finding("l", needed, l[WETTING], units.pressure.size.recip()))
        }
        _ => None,
    }
}

/// The bounds over the quadrature points of all ranks.
fn bound_initial_state(domain: &Domain, plan: &Plan, classes: &[Role]) -> Result<BoundsByClassAndMaterial> {
    let include = |all: &mut BoundsByClassAndMaterial, key, bounds: StateBounds| {
        all.entry(key).and_modify(|known| *known = known.merge(bounds)).or_insert(bounds);
    };
    let own_roles = &plan.roles[domain.world.block(plan.roles.len())];
    let mut own = BTreeMap::new();
    let sampled = domain.flow.subdomains.iter().zip(own_roles).try_for_each(|(subdomain, role)| {
        let class = classes.iter().position(|class| class == role).unwrap_or_default();
        let bounds_at = if role.model.phases() == 1 { StateBounds::at::<1> } else { StateBounds::at::<2> };
        subdomain.sample(&mut |sample| {
            include(&mut own, (class, sample.site.material as usize), bounds_at(&domain.problem, &sample)?);
            Ok(())
        })
    });
    domain.world.agree(sampled)?;
    let mut all = BTreeMap::new();
    for (key, bounds) in domain.world.all_gather(own).into_iter().flatten() {
        include(&mut all, key, bounds);
    }
    Ok(all)
}

impl StateBounds {
    /// The values at one quadrature point of a model with `N` phases.
    fn at<const N: usize>(problem: &Problem, sample: &Sample) -> Result<Self> {
        let Sample { site, local, .. } = sample;
        let phases = problem.medium(site).phases(unknowns_for_model::<N>(local.unknowns));
        let permeability = problem.permeability(site)?;
        let diagonal = axes(problem.dimension).iter().map(|&axis| permeability.0[axis][axis]);
        let least_permeability = diagonal.clone().fold(f64::INFINITY, f64::min);
        let largest_permeability = diagonal.fold(0.0, f64::max);
        let moisture_capacity = phases[WETTING].content.derivatives[0];
        let mut bounds = Self {
            capacity: site.pores.mobile_content,
            least_moisture_capacity: moisture_capacity,
            least_conductivity: f64::INFINITY,
            conductivity_lipschitz: [0.0; 2],
            potential_gradient: 0.0,
            advection: 0.0,
        };
        for (index, phase) in phases.iter().enumerate() {
            let weight = problem.gravity * problem.fluids[index].density;
            let gradient = local.gradient(phase.pressure);
            let conductivity_derivative = largest_permeability * phase.mobility.derivatives[0].abs();
            bounds.least_conductivity = bounds.least_conductivity.min(least_permeability * phase.mobility.value);
            if moisture_capacity > 0.0 {
                bounds.conductivity_lipschitz[index] = conductivity_derivative / moisture_capacity;
            }
            bounds.potential_gradient = bounds.potential_gradient.max((gradient - weight).length());
            let squared_drive = problem.dimension as f64 * weight.dot(weight) + gradient.dot(gradient);
            bounds.advection += conductivity_derivative * conductivity_derivative * squared_drive;
        }
        Ok(bounds)
    }

    fn merge(self, other: Self) -> Self {
        Self {
            capacity: self.capacity.max(other.capacity),
            least_moisture_capacity: self.least_moisture_capacity.min(other.least_moisture_capacity),
            least_conductivity: self.least_conductivity.min(other.least_conductivity),
            conductivity_lipschitz: std::array::from_fn(|phase| {
                self.conductivity_lipschitz[phase].max(other.conductivity_lipschitz[phase])
            }),
            potential_gradient: self.potential_gradient.max(other.potential_gradient),
            advection: self.advection.max(other.advection),
        }
    }
}

/// Applies the theorems to one material in the subdomains of one role. The symbols are those of [`StateBounds`].
struct Theorems<'a> {
    problem: &'a Problem,
    soil: &'a Soil,
    bounds: StateBounds,
    /// The longest step Δt [s].
    step: f64,
}

impl Theorems<'_> {
    /// Theorem 1 of Seus, Radu and Rohde. For Richards it is also Theorem 2.3.1 of Stokke (2023).
    ///
    /// With N phases, `L_θ = max dθ/dp` and the harmonic mean `L = N / Σ_α 1/L_α`, the conditions are
    ///
    /// - `L > N L_θ / 2`,
    /// - `Δt < 2 k_min (1/L_θ − N / (2 L)) / Σ_α (L_k,α G)²`.
    ///
    /// An L that is not given is taken to be `N L_θ`.
    fn l_scheme(&self, phases: usize, given_l: Option<[f64; 2]>) -> Vec<Finding> {
        let bounds = &self.bounds;
        let (_, steepest_saturation_derivative) = self.soil.steepest;
        let storage_lipschitz = bounds.capacity * steepest_saturation_derivative;
        let least_l = 0.5 * phases as f64 * storage_lipschitz;
        let l = match given_l {
            Some(by_phase) => phases as f64 / by_phase[..phases].iter().map(|l| l.recip()).sum::<f64>(),
            None => 2.0 * least_l,
        };
        let holds = l > least_l;

        let unit = &self.problem.units.pressure;
        let show = |l: f64| format!("{} 1/{}", number(l * unit.size), unit.name);
        let mean = if phases == 2 { "the harmonic mean of " } else { "" };
        let actual = if given_l.is_some() { format!("it is {}", show(l)) } else { "it is chosen locally".into() };
        let text = format!("the convergence theorem needs {mean}L > {}; {actual}", show(least_l));
        let mut findings = vec![Finding { text, holds }];
        if holds {
            let numerator = (1.0 - least_l / l) / storage_lipschitz * 2.0 * bounds.least_conductivity;
            let terms = bounds.conductivity_lipschitz.map(|lipschitz| (lipschitz * bounds.potential_gradient).powi(2));
            findings.push(self.step_bound(numerator, terms.iter().sum()));
        }
        findings
    }

    /// Theorems 3.1 and 4.1 of Mitra and Pop (2019). The conditions are
    ///
    /// - `M ≥ max |d²θ/dp²| · max |∂p/∂t|`,
    /// - `Δt < θ′_min k_min / (M k_min + A)`.
    ///
    /// The rate `∂p/∂t` is not known yet, so the first finding says which rate a given M covers. An M that is not given
    /// counts as 0.
    fn modified_l(&self, given_m: Option<f64>) -> Vec<Finding> {
        let bounds = &self.bounds;
        let pressure = &self.problem.units.pressure;
        let time = &self.problem.units.time;
        let Some(saturation_curvature) = self.soil.retention.largest_curvature() else {
            let text = "the convergence theorem needs a bounded curvature of the storage, which this soil lacks";
            return vec![Finding { text: text.into(), holds: false }];
        };
        let curvature = bounds.capacity * saturation_curvature;
        let needed = format!("{} 1/{}2", number(curvature * pressure.size.powi(2)), pressure.name);
        let covered = match given_m {
            Some(m) => format!("it covers {}/{}", pressure.show(m / curvature * time.size), time.name),
            None => "it is chosen locally".into(),
        };
        let text =
            format!("the convergence theorem needs M ≥ {needed} times the fastest change of pressure; {covered}");
        let numerator = bounds.least_moisture_capacity * bounds.least_conductivity;
        let denominator = given_m.unwrap_or(0.0) * bounds.least_conductivity + bounds.advection;
        vec![Finding { text, holds: true }, self.step_bound(numerator, denominator)]
    }

    /// The condition `Δt < numerator / denominator`, either of which may vanish.
    fn step_bound(&self, numerator: f64, denominator: f64) -> Finding {
        let no_bound = |reason: &str| Finding {
            text: format!("the convergence theorem gives no bound on the step, since {reason}"),
            holds: true,
        };
        // In a state of rest the gradient is all rounding.
        if numerator >= 1e12 * self.step * denominator && (numerator > 0.0 || denominator == 0.0) {
            return no_bound("nothing flows at the start");
        }
        if numerator <= 0.0 {
            return no_bound("the initial state is degenerate");
        }
        let longest_step = numerator / denominator;
        let time = &self.problem.units.time;
        let text = format!(
            "judged by the initial state, the convergence theorem needs steps below {}; they reach {}",
            time.show(longest_step),
            time.show(self.step)
        );
        Finding { text, holds: self.step < longest_step }
    }
}
