//! The nonlinear loop: linearise, test, solve, update.

use std::sync::atomic::{AtomicBool, Ordering};

use super::anderson::Anderson;
use super::domain::{Measure, WorstPlace};
use super::linear::{LinearSolver, Task};
use super::solute::{SoluteCoupling, SoluteSolver};
use super::stopping::StoppingTest;
use super::strategy::{Method, Strategy, Verdict};
use super::{Domain, Norm, Settings};
use crate::base::error::Result;
use crate::base::time_step::Purpose;
use crate::discretization::{Coupling, Increment, Scheme};
use crate::physics::Unknown;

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
    /// Whether the flow had converged, and only the solute had not.
    pub in_solute: bool,
}

/// To go on as from an `earlier` state, for this multiple of the time since.
#[derive(Clone, Copy)]
pub(super) struct Prediction<'a> {
    pub earlier: &'a [f64],
    pub ratio: f64,
}

/// How one attempt at a step is to go.
pub(super) struct Trial<'a> {
    pub test: StoppingTest,
    /// It starts from this, unless its residual is much the larger.
    pub prediction: Option<Prediction<'a>>,
    /// Whether the automatic method keeps to Newton, and for longer.
    pub persists: bool,
    /// Once this is set on any rank, the attempt is abandoned.
    pub interrupt: &'a AtomicBool,
    /// For a rule that stops on the distance: the state of a converged run before this step, unless it is the first, and after it.
    pub reference: &'a mut [Vec<f64>; 2],
}

pub(super) enum Outcome {
    Solved(Measure),
    Failed(Failure),
    Interrupted,
}

pub(super) struct NonlinearSolver<'a> {
    settings: &'a Settings,
    linear: LinearSolver,
    solute: Option<SoluteSolver>,
    anderson: Anderson,
    best: Vec<f64>,
    previous: Vec<f64>,
    /// The iterations of the last call of [`solve`](Self::solve).
    pub iterations: Vec<Iteration>,
}

/// Where the iteration of one step stands.
struct Progress<'a> {
    strategy: Strategy<'a>,
    /// The largest relative change of pressure in the last update, and the largest change of concentration.
    change: f64,
    solute_change: f64,
    last_norm: f64,
    linear_solver_stalled: bool,
    /// Whether the state comes from an update that the strategy has yet to see.
    updated: bool,
    /// The measure of the converged flow, while a nested solute has its turn.
    settled: Option<Measure>,
}

impl<'a> NonlinearSolver<'a> {
    pub fn new(domain: &Domain, settings: &'a Settings) -> Self {
        Self {
            settings,
            linear: domain.new_solver(&scheme_of(settings, &Strategy::new(settings, domain.time_step))),
            solute: SoluteSolver::new(domain, settings.coarse_level),
            anderson: Anderson::default(),
            best: Vec::new(),
            previous: Vec::new(),
            iterations: Vec::new(),
        }
    }

    /// Solves the step that the domain has begun from `old_state`.
    pub fn solve(&mut self, domain: &mut Domain, old_state: &[f64], trial: Trial) -> Result<Outcome> {
        let Trial { test, mut prediction, persists, interrupt, reference } = trial;
        let settings = &if persists { self.settings.persistent() } else { self.settings.clone() };
        let mut progress = Progress {
            strategy: Strategy::new(settings, domain.time_step),
            change: f64::INFINITY,
            solute_change: f64::INFINITY,
            last_norm: 0.0,
            linear_solver_stalled: false,
            updated: false,
            settled: None,
        };
        self.iterations.clear();
        self.linear.begin_step();
        self.solute.iter_mut().for_each(SoluteSolver::begin_step);
        self.anderson.restart();
        settings.first_guess.into_iter().for_each(|pressure| domain.guess(pressure));
        domain.save(&mut self.best);
        if stops_on_distance(settings)
            && let Some(outcome) = self.mark_reference(domain, (old_state, reference), &test, interrupt)?
        {
            return Ok(outcome);
        }
        let (mut norm_unpredicted, is_nested) = (None, settings.solute_coupling == SoluteCoupling::Nested);
        loop {
            let scheme = scheme_of(settings, &progress.strategy);
            let measure = progress
                .settled
                .unwrap_or_else(|| domain.linearize(&scheme, progress.change, interrupt.load(Ordering::Relaxed)));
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
                domain.restore(&self.best);
                continue;
            }
            let increment = progress
                .strategy
                .detail()
                .filter(|_| progress.updated && progress.settled.is_none())
                .map(|detail| domain.increment(detail));
            let flow_is_met =
                progress.settled.is_some() || self.is_met(settings, &test, &progress, &measure, increment.as_ref());
            let solute = if flow_is_met || !is_nested {
                domain.linearize_solute(reaction_slope(settings, &scheme))
            } else {
                None
            };
            let solute = solute.filter(|_| domain.time_step.purpose == Purpose::Step);
            let solute_is_met = |solute: &Measure| {
                settings.stop.map_or_else(
                    || test.is_met_by_solute(solute),
                    |rule| progress.solute_change <= rule.below && solute.norm.is_finite(),
                )
            };
            if flow_is_met && solute.as_ref().is_none_or(solute_is_met) {
                if progress.settled.take().is_none() || !domain.problem.solute_acts_on_flow() {
                    return Ok(Outcome::Solved(measure));
                }
                progress.strategy = Strategy::new(settings, domain.time_step);
                self.anderson.restart();
                continue;
            }
            let norm = if flow_is_met && is_nested { 0.0 } else { measure.norm }
                .hypot(solute.map_or(0.0, |solute| solute.norm));
            if flow_is_met && is_nested {
                if progress.settled.replace(measure).is_none() {
                    self.anderson.restart();
                }
                if !norm.is_finite() {
                    break;
                }
            } else {
                if settings.safeguards && self.anderson.retract(domain, norm) {
                    continue;
                }
                match self.heed(domain, &mut progress, (norm, increment.map(|(increment, _)| increment)), old_state) {
                    Verdict::Keep | Verdict::Continue => {}
                    Verdict::GiveUp => break,
                    _ => continue,
                }
            }
            if self.iterations.len() == settings.max_iterations {
                break;
            }
            let iteration =
                self.iterate(domain, (settings, &test, old_state), &mut progress, (measure, solute), norm)?;
            self.iterations.push(iteration);
        }
        domain.restore(&self.best);
        domain.linearize(&scheme_of(settings, &progress.strategy), progress.change, false);
        Ok(Outcome::Failed(Failure {
            worst: domain.worst_place(),
            iterations: settings.max_iterations,
            linear_solver_stalled: progress.linear_solver_stalled,
            in_solute: progress.settled.is_some(),
        }))
    }

    /// Takes the step of the converged run, so that increments can count from its end. Gives the outcome if that fails.
    fn mark_reference(
        &self,
        domain: &mut Domain,
        (old_state, [before, after]): (&[f64], &mut [Vec<f64>; 2]),
        test: &StoppingTest,
        interrupt: &AtomicBool,
    ) -> Result<Option<Outcome>> {
        let (settings, before) =
            (Settings::of(Method::Auto, Coupling::Krylov), if before.is_empty() { old_state } else { before });
        let tolerance =
            0.01 * self.settings.stop.map_or(f64::INFINITY, |rule| 0.1 * rule.below).min(settings.tolerance);
        let trial = Trial {
            test: StoppingTest { tolerance, ..*test },
            prediction: None,
            persists: false,
            interrupt,
            reference: &mut Default::default(),
        };
        domain.restore(before);
        domain.begin_step(domain.time_step)?;
        let outcome = NonlinearSolver::new(domain, &settings).solve(domain, before, trial)?;
        domain.save(after);
        domain.update(&Scheme { tracks_increments: true, ..Scheme::PASSIVE }, &vec![0.0; self.linear.solution.len()]);
        domain.restore(old_state);
        domain.begin_step(domain.time_step)?;
        Ok(Some(outcome).filter(|outcome| !matches!(outcome, Outcome::Solved(_))))
    }

    /// Whether the flow has converged.
    fn is_met(
        &mut self,
        settings: &Settings,
        test: &StoppingTest,
        progress: &Progress,
        measure: &Measure,
        increment: Option<&(Increment, f64)>,
    ) -> bool {
        match (settings.stop, increment.zip(self.iterations.last_mut())) {
            (None, _) => test.is_met(measure, measure.norm / progress.last_norm),
            (Some(rule), Some((increment, last))) => {
                // A step that is cut short says too little of what is left.
                last.increment = rule.measure(increment) / progress.strategy.share;
                last.increment <= rule.below && measure.norm.is_finite() && !progress.linear_solver_stalled
            }
            (Some(_), None) => false,
        }
    }

    /// Asks the strategy about an iterate with this norm and increment, and moves the domain as it says.
    fn heed(
        &mut self,
        domain: &mut Domain,
        progress: &mut Progress,
        (norm, increment): (f64, Option<Increment>),
        old_state: &[f64],
    ) -> Verdict {
        let verdict = progress.strategy.judge(norm, increment.as_ref());
        progress.updated &= verdict == Verdict::Halve;
        match verdict {
            Verdict::Keep => domain.save(&mut self.best),
            Verdict::Continue | Verdict::GiveUp => {}
            Verdict::Halve => domain.move_halfway_to(&self.previous),
            Verdict::Switch => self.anderson.restart(),
            Verdict::Retreat | Verdict::Restart => {
                domain.restore(if verdict == Verdict::Retreat { &self.best } else { old_state });
                progress.change = f64::INFINITY;
                self.anderson.restart();
            }
        }
        verdict
    }

    /// Solves and updates: the flow unless it is settled, and the solute if that has a measure.
    fn iterate(
        &mut self,
        domain: &mut Domain,
        (settings, test, old_state): (&Settings, &StoppingTest, &[f64]),
        progress: &mut Progress,
        (measure, solute): (Measure, Option<Measure>),
        norm: f64,
    ) -> Result<Iteration> {
        let (mut scheme, mut sweeps, moves_flow) =
            (scheme_of(settings, &progress.strategy), 0, progress.settled.is_none());
        let (newton, coupling) = (scheme.linearization.differentiates_mobility, settings.solute_coupling);
        let mut solute = self.solute.as_mut().zip(solute);
        let reduction = |solute: &Measure| {
            if settings.stop.is_some() {
                AS_IF_DIRECT
            } else {
                (0.1 * test.needed_reduction(solute)).clamp(AS_IF_DIRECT, 1e-3)
            }
        };
        if moves_flow {
            domain.save(&mut self.previous);
            let task = task_of(settings, test, &measure, domain, newton, !self.iterations.is_empty());
            let outcome = self.linear.solve(&domain.systems(), task)?;
            (sweeps, progress.linear_solver_stalled) = (outcome.iterations, !outcome.converged);
            if let Some((solver, measure)) = solute.as_mut().filter(|_| coupling == SoluteCoupling::Monolithic) {
                let follows = newton && domain.problem.solute_acts_on_flow();
                sweeps += solver.solve_with(domain, (&mut self.linear, task), reduction(measure), follows)?;
            }
            if task.level_is_free {
                domain.keep_pressure_level(old_state, &mut self.linear.solution);
            }
            if let Unknown::Saturation(share) = &mut scheme.linearization.unknown {
                let changes = domain.content_changes(&self.linear.solution);
                let mut sums =
                    changes.iter().zip(domain.volumes()).fold([0.0; 2], |[squares, all], (change, volume)| {
                        [squares + volume * change * change, all + volume]
                    });
                domain.world.sum(&mut sums);
                *share = progress.strategy.relax((sums[0] / sums[1]).sqrt());
            }
            (progress.last_norm, progress.updated, progress.solute_change) = (measure.norm, true, f64::INFINITY);
        }
        let residual = solute.as_ref().filter(|_| !moves_flow).map_or(measure.largest, |(_, solute)| solute.largest);
        let update = |domain: &mut Domain| {
            if moves_flow {
                progress.change = domain.update(&scheme, &self.linear.solution);
            }
            let Some((solver, mut measure)) = solute else { return Ok(()) };
            if coupling == SoluteCoupling::Alternating {
                domain.linearize(&scheme, progress.change, false);
                measure = domain.linearize_solute(reaction_slope(settings, &scheme)).unwrap_or(measure);
            }
            sweeps +=
                if coupling == SoluteCoupling::Monolithic { 0 } else { solver.solve(domain, reduction(&measure))? };
            progress.solute_change = solver.update(domain);
            Result::Ok(())
        };
        self.anderson.accelerate(
            domain,
            if newton && settings.method == Method::Auto { 0 } else { settings.anderson },
            norm,
            update,
        )?;
        Ok(Iteration { residual, sweeps, newton, increment: f64::NAN })
    }
}

/// What stands for the slope of a solute's reaction over the step, unless that is used.
fn reaction_slope(settings: &Settings, scheme: &Scheme) -> Option<f64> {
    settings.l_solute.filter(|_| !scheme.linearization.differentiates_mobility)
}

fn scheme_of(settings: &Settings, strategy: &Strategy) -> Scheme {
    Scheme {
        linearization: strategy.linearization(),
        coupling: settings.coupling,
        safeguards: settings.safeguards,
        coarse_level: settings.coarse_level,
        tracks_increments: strategy.detail().is_some() && !stops_on_distance(settings),
    }
}

fn stops_on_distance(settings: &Settings) -> bool {
    settings.stop.is_some_and(|rule| rule.norm == Norm::Distance)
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
        keeps_factors: (settings.shortcuts || stops_on_distance(settings)) && !newton,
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
