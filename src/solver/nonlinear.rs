//! The nonlinear loop: linearise, test, solve, update.

use super::Domain;
use super::anderson::Anderson;
use super::domain::{Measure, WorstPlace};
use super::stopping::StoppingTest;
use super::strategy::{Method, Strategy, Verdict};
use super::sweep::LinearSolver;
use crate::discretization::{Coupling, Scheme};
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    pub coupling: Coupling,
    /// The depth of Anderson acceleration; 0 for none.
    pub anderson: usize,
    /// L [1/Pa], M [1/Pa/s] and λ [m/s/Pa]; automatic if absent.
    pub l: Option<f64>,
    pub m: Option<f64>,
    pub robin: Option<f64>,
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// One linearisation, for the history of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Iteration {
    /// The largest residual before it, as a water content.
    pub residual: f64,
    pub sweeps: usize,
    pub newton: bool,
}

/// The best that an unconverged step achieved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Failure {
    pub worst: WorstPlace,
    pub linear_solver_stalled: bool,
}

pub(super) struct NonlinearSolver<'a> {
    settings: &'a Settings,
    linear: LinearSolver,
    anderson: Anderson,
    best: Vec<f64>,
    previous: Vec<f64>,
    /// The iterations of the last call of [`solve`](Self::solve).
    pub iterations: Vec<Iteration>,
}

impl<'a> NonlinearSolver<'a> {
    pub fn new(domain: &Domain, settings: &'a Settings) -> Result<Self> {
        let linear = LinearSolver::new(domain, &settings.first_scheme())?;
        Ok(Self {
            settings,
            linear,
            anderson: Anderson::default(),
            best: Vec::new(),
            previous: Vec::new(),
            iterations: Vec::new(),
        })
    }

    /// Solves the step that the domain has begun from `old_state`, which is this long and this fraction of the run.
    pub fn solve(
        &mut self,
        domain: &mut Domain,
        old_state: &[f64],
        step: f64,
        fraction_of_run: f64,
    ) -> Result<std::result::Result<Measure, Failure>> {
        let settings = self.settings;
        let test = StoppingTest { tolerance: settings.tolerance, fraction_of_run };
        let mut strategy = Strategy::new(settings.method, settings.l, settings.m.map(|m| m * step));
        let (mut change, mut last_norm, mut linear_solver_stalled) = (f64::INFINITY, 0.0, false);
        self.iterations.clear();
        self.anderson.restart();
        domain.save(&mut self.best);
        loop {
            let scheme = settings.scheme(&strategy);
            let measure = domain.linearize(&scheme, change);
            if test.is_met(&measure, measure.norm / last_norm) {
                return Ok(Ok(measure));
            }
            if self.anderson.retract(domain, measure.norm) {
                continue;
            }
            match strategy.judge(measure.norm) {
                Verdict::Keep => domain.save(&mut self.best),
                Verdict::Continue => {}
                Verdict::Halve => {
                    domain.move_halfway_to(&self.previous);
                    continue;
                }
                Verdict::GiveUp => break,
                verdict @ (Verdict::Switch | Verdict::Retreat) => {
                    if verdict == Verdict::Retreat {
                        domain.restore(&self.best);
                        change = f64::INFINITY;
                    }
                    self.anderson.restart();
                    continue;
                }
            }
            if self.iterations.len() == settings.max_iterations {
                break;
            }

            domain.save(&mut self.previous);
            let newton = scheme.linearization.mobility_slopes;
            // If volumes do not match, the level is not free: it has to move until the soil drains.
            let level_is_free = measure.floats && test.conserves_volume(&measure);
            let outcome = self.linear.solve(domain, forcing(&test, &measure, newton), level_is_free)?;
            if level_is_free {
                domain.keep_pressure_level(old_state, &mut self.linear.solution);
            }
            let depth = if newton && settings.method == Method::Auto { 0 } else { settings.anderson };
            let update = |domain: &mut Domain| domain.update(&scheme, &self.linear.solution);
            change = self.anderson.accelerate(domain, depth, measure.norm, update);
            (last_norm, linear_solver_stalled) = (measure.norm, !outcome.converged);
            self.iterations.push(Iteration { residual: measure.largest, sweeps: outcome.sweeps, newton });
        }
        domain.restore(&self.best);
        domain.linearize(&settings.scheme(&strategy), change);
        Ok(Err(Failure { worst: domain.worst_place(), linear_solver_stalled }))
    }
}

impl Settings {
    fn scheme(&self, strategy: &Strategy) -> Scheme {
        Scheme { linearization: strategy.linearization(), coupling: self.coupling, robin: self.robin }
    }

    /// A scheme of the kind with which a step begins.
    pub fn first_scheme(&self) -> Scheme {
        self.scheme(&Strategy::new(self.method, self.l, None))
    }
}

/// By how much GMRES should shrink the residual: loosely at first, and near the end by enough to finish.
fn forcing(test: &StoppingTest, measure: &Measure, newton: bool) -> f64 {
    let (tight, loose) = (1e-7, 1e-3);
    if !newton {
        return loose;
    }
    (10.0 * measure.largest).max(0.1 * test.needed_reduction(measure)).clamp(tight, loose)
}
