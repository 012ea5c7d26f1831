//! What the convergence theorems of the L-schemes ask of L, M and the step.
//!
//! They also need bounds on the mobility and on the gradient of a solution that is not known yet, so those of the
//! initial state stand in. The conditions are sufficient and far from necessary.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::text::number;
use crate::base::vector::axes;
use crate::discretization::{Plan, Role, Sample};
use crate::equations::{Domain, Settings};
use crate::physics::linearization::{LddI, SaturationL};
use crate::physics::{Method, Model, Problem, WETTING, narrow};

/// Of one material in the subdomains of one role, in SI. The conductivity is permeability times mobility.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Bounds {
    capacity: f64,
    least_slope: f64,
    least_conductivity: f64,
    /// Of each phase's conductivity, by the water content.
    lipschitz: [f64; 2],
    /// Of the potentials.
    gradient: f64,
    /// The square of the change of flux per pascal, through the conductivity.
    advection: f64,
}

/// One line for each material and kind of subdomain to which a theorem applies. Misses of given values also warn.
pub(in crate::simulation) fn conditions(
    domain: &Domain,
    plan: &Plan,
    step: f64,
    warnings: &mut Vec<String>,
) -> Result<Vec<String>> {
    let problem = &*domain.problem;
    let settings = &domain.settings;
    if matches!(settings.method, Method::LddI(_) | Method::LddII) {
        return Ok(with_memory(problem, plan, settings, step, warnings));
    }
    if !matches!(settings.method, Method::LScheme(_) | Method::Switching(_) | Method::ModifiedL(_))
        || !problem.one_phase_model.is_porous_medium()
        || problem.has_memory()
    {
        return Ok(Vec::new());
    }
    let (classes, mut lines) = (plan.classes(problem), Vec::new());
    for ((class, material), bounds) in survey(problem, plan, domain)? {
        let (role, theorem) = (classes[class], Theorem { problem, material, bounds, step });
        let part = role.part.map_or(String::new(), |part| format!(" in `{}`", plan.parts[part].value.name));
        let (findings, is_given) = match &settings.method {
            Method::ModifiedL(_) if role.model == Model::TwoPhase => continue,
            Method::ModifiedL(modified) => (theorem.modified_l(modified.m), modified.m.is_some()),
            _ => (theorem.l_scheme(role, plan.l_of(role)), plan.l_of(role).is_some()),
        };
        for (text, holds) in findings {
            let line = format!("material {material}, {}{part}: {text}", role.model.name());
            if is_given && !holds {
                warnings.push(format!("{}: {line}; the iteration may converge all the same", problem.file));
            }
            lines.push(line);
        }
    }
    Ok(lines)
}

/// Theorems 4.1 and 4.2 of Lunowa, Pop and Koren (2020), as far as they bound the given L from below.
fn with_memory(
    problem: &Problem,
    plan: &Plan,
    settings: &Settings,
    step: f64,
    warnings: &mut Vec<String>,
) -> Vec<String> {
    let (mut lines, unit) = (Vec::new(), &problem.units.pressure);
    for (index, material) in problem.materials.iter().map(|entry| &entry.value).enumerate() {
        let (capillarity, porosity) = (
            &material.capillarity,
            problem.uniform_pores(&material.pore_space).ok().flatten().map_or(1.0, |pores| pores.porosity),
        );
        let taus =
            || (1..=100).map(|step| capillarity.dynamic.as_ref().map_or(0.0, |tau| tau.value(f64::from(step) / 100.0)));
        let (what, needed, given, size) = match (&settings.method, plan.l) {
            (&Method::LddI(LddI { l_saturation: Some(SaturationL { rate: given, .. }) }), _) => {
                let ramp = if capillarity.play > 0.0 { capillarity.play / capillarity.ramp } else { 0.0 };
                (
                    "l_saturation.rate",
                    0.5 * (taus().fold(0.0, f64::max) + ramp),
                    given,
                    unit.size * problem.units.time.size,
                )
            }
            (Method::LddII, Some([given, _])) if capillarity.dynamic.is_some() => (
                "l",
                2.0 * porosity * problem.theta * step / taus().fold(f64::INFINITY, f64::min),
                given,
                unit.size.recip(),
            ),
            _ => continue,
        };
        lines.push(format!(
            "material {index}: the convergence theorem needs solver.{what} above {}; it is {}",
            number(needed / size),
            number(given / size)
        ));
        warnings.extend(
            lines
                .last()
                .filter(|_| given < needed)
                .map(|line| format!("{}: {line}; the iteration may converge all the same", problem.file)),
        );
    }
    lines
}

fn survey(problem: &Problem, plan: &Plan, domain: &Domain) -> Result<BTreeMap<(usize, usize), Bounds>> {
    let (classes, mut found) = (plan.classes(problem), BTreeMap::new());
    let enter = |found: &mut BTreeMap<_, Bounds>, key, bounds: Bounds| {
        found.entry(key).and_modify(|known| *known = known.merge(bounds)).or_insert(bounds);
    };
    let mut own = domain.flow.subdomains.iter().zip(&plan.roles[domain.world.block(plan.roles.len())]);
    domain.world.agree(own.try_for_each(|(subdomain, role)| {
        let class = classes.iter().position(|class| class == role).unwrap_or_default();
        let bounds = if role.model.phases() == 1 { Bounds::of::<1> } else { Bounds::of::<2> };
        subdomain.sample(&mut |sample| {
            bounds(problem, &sample).map(|bounds| enter(&mut found, (class, sample.site.material as usize), bounds))
        })
    }))?;
    let mut all = BTreeMap::new();
    domain.world.gather(found).into_iter().flatten().for_each(|(key, bounds)| enter(&mut all, key, bounds));
    Ok(all)
}

impl Bounds {
    fn of<const N: usize>(problem: &Problem, Sample { site, local, .. }: &Sample) -> Result<Self> {
        let (phases, permeability) =
            (problem.medium(site).phases(narrow::<N>(local.unknowns)), problem.permeability(site)?);
        let diagonal = || axes(problem.dimension).iter().map(|&axis| permeability.0[axis][axis]);
        let (least, most) = (diagonal().fold(f64::INFINITY, f64::min), diagonal().fold(0.0, f64::max));
        let slope = phases[WETTING].content.derivatives[0];
        let mut bounds = Self {
            capacity: site.pores.capacity,
            least_slope: slope,
            least_conductivity: f64::INFINITY,
            lipschitz: [0.0; 2],
            gradient: 0.0,
            advection: 0.0,
        };
        for (index, phase) in phases.iter().enumerate() {
            let (weight, gradient) = (problem.gravity * problem.fluids[index].density, local.gradient(phase.pressure));
            let change = most * phase.mobility.derivatives[0].abs();
            bounds.least_conductivity = bounds.least_conductivity.min(least * phase.mobility.value);
            bounds.lipschitz[index] = if slope > 0.0 { change / slope } else { 0.0 };
            bounds.gradient = bounds.gradient.max((gradient - weight).length());
            bounds.advection +=
                change * change * (problem.dimension as f64 * weight.dot(weight) + gradient.dot(gradient));
        }
        Ok(bounds)
    }

    fn merge(self, other: Self) -> Self {
        Self {
            capacity: self.capacity.max(other.capacity),
            least_slope: self.least_slope.min(other.least_slope),
            least_conductivity: self.least_conductivity.min(other.least_conductivity),
            lipschitz: [0, 1].map(|phase| self.lipschitz[phase].max(other.lipschitz[phase])),
            gradient: self.gradient.max(other.gradient),
            advection: self.advection.max(other.advection),
        }
    }
}

struct Theorem<'a> {
    problem: &'a Problem,
    material: usize,
    bounds: Bounds,
    step: f64,
}

/// A condition in words, and whether the case meets it.
type Finding = (String, bool);

impl Theorem<'_> {
    /// Theorem 1 of Seus, Radu and Rohde. For Richards it is also Theorem 2.3.1 of Stokke (2023).
    fn l_scheme(&self, role: Role, given: Option<[f64; 2]>) -> Vec<Finding> {
        let (bounds, phases, unit) = (&self.bounds, role.model.phases(), &self.problem.units.pressure);
        let steepest = bounds.capacity * self.problem.materials[self.material].value.soil.steepest.1;
        let needed = 0.5 * phases as f64 * steepest;
        // With two phases it is the harmonic mean that counts.
        let l = given.map_or(2.0 * needed, |l| phases as f64 / l[..phases].iter().map(|l| l.recip()).sum::<f64>());
        let show = |l: f64| format!("{} 1/{}", number(l * unit.size), unit.name);
        let (mean, holds) = (if phases == 2 { "the harmonic mean of " } else { "" }, l > needed);
        let ours = if given.is_some() { format!("it is {}", show(l)) } else { "it is chosen locally".into() };
        let mut findings = vec![(format!("the convergence theorem needs {mean}L > {}; {ours}", show(needed)), holds)];
        if holds {
            let pull = bounds.lipschitz.iter().map(|lipschitz| (lipschitz * bounds.gradient).powi(2)).sum::<f64>();
            findings.push(self.step_bound((1.0 - needed / l) / steepest * 2.0 * bounds.least_conductivity, pull));
        }
        findings
    }

    /// Theorems 3.1 and 4.1 of Mitra and Pop (2019).
    fn modified_l(&self, m: Option<f64>) -> Vec<Finding> {
        let (bounds, units) = (&self.bounds, &self.problem.units);
        let (pressure, time) = (&units.pressure, &units.time);
        let Some(curvature) = self.problem.materials[self.material].value.soil.retention.largest_curvature() else {
            return vec![(
                "the convergence theorem needs a bounded curvature of the storage, which this soil lacks".into(),
                false,
            )];
        };
        let curvature = bounds.capacity * curvature;
        let needed = format!("{} 1/{}2", number(curvature * pressure.size.powi(2)), pressure.name);
        let covered = m.map_or("it is chosen locally".into(), |m| {
            format!("it covers {}/{}", pressure.show(m / curvature * time.size), time.name)
        });
        let pull = m.unwrap_or(0.0) * bounds.least_conductivity + bounds.advection;
        vec![
            (
                format!("the convergence theorem needs M ≥ {needed} times the fastest change of pressure; {covered}"),
                true,
            ),
            self.step_bound(bounds.least_slope * bounds.least_conductivity, pull),
        ]
    }

    /// The step must be below `room / pull`.
    fn step_bound(&self, room: f64, pull: f64) -> Finding {
        let time = &self.problem.units.time;
        // In a state of rest the gradient is all rounding.
        if room >= 1e12 * self.step * pull && (room > 0.0 || pull == 0.0) {
            return (
                "the convergence theorem gives no bound on the step, since nothing flows at the start".into(),
                true,
            );
        }
        if room <= 0.0 {
            return (
                "the convergence theorem gives no bound on the step, since the initial state is degenerate".into(),
                true,
            );
        }
        let (longest, ours) = (time.show(room / pull), time.show(self.step));
        (
            format!(
                "judged by the initial state, the convergence theorem needs steps below {longest}; they reach {ours}"
            ),
            self.step < room / pull,
        )
    }
}
