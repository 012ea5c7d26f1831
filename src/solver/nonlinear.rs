//! The nonlinear loop: linearise, test, solve, update.

use std::sync::atomic::{AtomicBool, Ordering};

use super::anderson::Anderson;
use super::domain::{Measure, WorstPlace};
use super::linear::{LinearSolver, Task};
use super::stopping::StoppingTest;
use super::strategy::{Method, Strategy, Verdict};
use super::{Domain, Settings};
use crate::discretization::Scheme;
use crate::error::Result;

/// A reduction by GMRES after which iteration counts are those with a direct solver.
const AS_IF_DIRECT: f64 = 1e-9;
/// At a front a good prediction can raise the residual, though not by this factor as one after a jump in the data does.
const TOLERATED_PREDICTION: f64 = 3.0;
/// The share of the residual that a linear solve aims at which may lie in the nodes that it skips.
const SLEEPERS_SHARE: f64 = 0.5;

/// One linearisation, for the history of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Iteration {
    /// The largest residual before it, as a water content.
    pub residual: f64,
    pub sweeps: usize,
    pub newton: bool,
    /// Its size, if the run stops on that; otherwise NaN.
    pub increment: f64,
}

/// The best that an unconverged step achieved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Failure {
    pub worst: WorstPlace,
    pub iterations: usize,
    pub linear_solver_stalled: bool,
}

/// To go on as from an `earlier` state, for this multiple of the time since.
#[derive(Clone, Copy)]
pub(super) struct Prediction<'a> {
    pub earlier: &'a [f64],
    pub ratio: f64,
}

/// How one attempt at a step is to go.
pub(super) struct Trial<'a> {
    pub step: f64,
    pub test: StoppingTest,
    /// It starts from this, unless its residual is much the larger.
    pub prediction: Option<Prediction<'a>>,
    /// Whether the automatic method keeps to Newton, and for longer.
    pub persists: bool,
    /// Once this is set on any rank, the attempt is abandoned.
    pub interrupt: &'a AtomicBool,
}

pub(super) enum Outcome {
    Solved(Measure),
    Failed(Failure),
    Interrupted,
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
    pub fn new(domain: &Domain, settings: &'a Settings) -> Self {
        let linear = LinearSolver::new(domain, &scheme_of(settings, &Strategy::new(settings, 0.0)));
        Self {
            settings,
            linear,
            anderson: Anderson::default(),
            best: Vec::new(),
            previous: Vec::new(),
            iterations: Vec::new(),
        }
    }

    /// Solves the step that the domain has begun from `old_state`.
    pub fn solve(&mut self, domain: &mut Domain, old_state: &[f64], trial: Trial) -> Result<Outcome> {
        let Trial { step, test, mut prediction, persists, interrupt } = trial;
        let settings = &if persists { self.settings.persistent() } else { self.settings.clone() };

        let mut strategy = Strategy::new(settings, step);
        let (mut change, mut last_norm, mut linear_solver_stalled) = (f64::INFINITY, 0.0, false);
        self.iterations.clear();
        self.linear.begin_step();
        self.anderson.restart();
        domain.save(&mut self.best);
        // Whether the state comes from an update that the strategy has yet to see.
        let mut updated = false;
        let mut norm_unpredicted = None;
        loop {
            let scheme = scheme_of(settings, &strategy);
            let measure = domain.linearize(&scheme, change, interrupt.load(Ordering::Relaxed));
            if measure.is_interrupted {
                return Ok(Outcome::Interrupted);
            }
            if let Some(Prediction { earlier, ratio }) =
                prediction.take().filter(|_| measure.largest > settings.tolerance)
            {
                domain.restore(old_state);
                domain.extrapolate(earlier, ratio);
                norm_unpredicted = Some(measure.norm);
                continue;
            }
            if norm_unpredicted.take().is_some_and(|norm| measure.norm >= TOLERATED_PREDICTION * norm) {
                domain.restore(old_state);
                continue;
            }
            let increment = strategy.detail().filter(|_| updated).map(|detail| domain.increment(detail));
            let converged = match (settings.stop, increment.zip(self.iterations.last_mut())) {
                (None, _) => test.is_met(&measure, measure.norm / last_norm),
                (Some(rule), Some((increment, last))) => {
                    last.increment = rule.measure(&increment);
                    last.increment <= rule.below && measure.norm.is_finite() && !linear_solver_stalled
                }
                (Some(_), None) => false,
            };
            if converged {
                return Ok(Outcome::Solved(measure));
            }
            if settings.safeguards && self.anderson.retract(domain, measure.norm) {
                continue;
            }
            let verdict = strategy.judge(measure.norm, increment.as_ref().map(|(increment, _)| increment));
            updated &= verdict == Verdict::Halve;
            match verdict {
                Verdict::Keep => domain.save(&mut self.best),
                Verdict::Continue => {}
                Verdict::Halve => {
                    domain.move_halfway_to(&self.previous);
                    continue;
                }
                Verdict::GiveUp => break,
                Verdict::Switch | Verdict::Retreat | Verdict::Restart => {
                    if verdict != Verdict::Switch {
                        domain.restore(if verdict == Verdict::Retreat { &self.best } else { old_state });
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
            let task = task_of(settings, &test, &measure, domain, newton, !self.iterations.is_empty());
            let outcome = self.linear.solve(domain, task)?;
            if task.level_is_free {
                domain.keep_pressure_level(old_state, &mut self.linear.solution);
            }
            let depth = if newton && settings.method == Method::Auto { 0 } else { settings.anderson };
            let update = |domain: &mut Domain| domain.update(&scheme, &self.linear.solution);
            change = self.anderson.accelerate(domain, depth, measure.norm, update);
            (last_norm, linear_solver_stalled, updated) = (measure.norm, !outcome.converged, true);
            self.iterations.push(Iteration {
                residual: measure.largest,
                sweeps: outcome.iterations,
                newton,
                increment: f64::NAN,
            });
        }
        domain.restore(&self.best);
        domain.linearize(&scheme_of(settings, &strategy), change, false);
        Ok(Outcome::Failed(Failure {
            worst: domain.worst_place(),
            iterations: settings.max_iterations,
            linear_solver_stalled,
        }))
    }
}

fn scheme_of(settings: &Settings, strategy: &Strategy) -> Scheme {
    Scheme {
        linearization: strategy.linearization(),
        coupling: settings.coupling,
        safeguards: settings.safeguards,
        coarse_level: settings.coarse_level,
        tracks_increments: strategy.detail().is_some(),
    }
}

/// What the linear solve at an iterate is to do. `updated` says that another one has led there.
fn task_of(
    settings: &Settings,
    test: &StoppingTest,
    measure: &Measure,
    domain: &Domain,
    newton: bool,
    updated: bool,
) -> Task {
    let is_inexact = settings.safeguards && settings.stop.is_none();
    let reduction =
        if is_inexact { forcing(test, measure, newton, domain.problem.has_one_mobility()) } else { AS_IF_DIRECT };
    // Where all that is left hides below the rounding of single nodes, only all of them together can mend it.
    let skips = settings.shortcuts && (measure.largest > 0.0 || !updated);
    // The norm includes rounding, and the largest residual does not.
    let typical = (measure.norm / domain.unknowns.sqrt()).min(measure.largest);
    Task {
        reduction,
        negligible: skips.then_some(SLEEPERS_SHARE * reduction * typical),
        // If volumes do not match, the level is not free: it has to move until the soil drains.
        level_is_free: measure.floats && test.conserves_volume(measure),
        keeps_factors: settings.shortcuts && !newton,
    }
}

/// By how much GMRES should shrink the residual: little while the linearisation is poor, and near the end by enough to
/// finish.
fn forcing(test: &StoppingTest, measure: &Measure, newton: bool, is_linear: bool) -> f64 {
    let (tightest, usual, loosest) = (1e-7, 3e-3, 0.05);
    if !newton {
        return usual;
    }
    if is_linear {
        return (0.1 * test.needed_reduction(measure)).clamp(tightest, usual);
    }
    let near_the_end = (10.0 * measure.largest).max(0.1 * test.needed_reduction(measure));
    near_the_end.clamp(tightest, (0.1 * measure.largest).clamp(usual, loosest))
}
