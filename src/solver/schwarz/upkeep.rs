//! Keeps the local problems of the LDD scheme frozen for as long as they work.
//!
//! The L-scheme converges linearly with any matrix that is near its own. So active sets, factors and the coarse level are set up
//! in the first iteration of a step, and most later ones cost one residual and one sweep. They are renewed so:
//!
//! | what | when | who decides |
//! |---|---|---|
//! | the factors of a subdomain | its matrix has drifted | the subdomain alone |
//! | the coarse level, and all factors | some matrix has drifted, and the level has served for a while | all ranks |
//! | the active sets too, which only grow | the residual outside them is no longer small | all ranks |
//!
//! What all ranks decide travels in the reduction of the residual, so the upkeep needs none of its own.

use super::LinearTask;
use super::coarse::CoarseSpace;
use super::copies::activate_other_copies;
use super::local_problems::{Effort, LocalProblems};
use super::subdomain_solver::{FactorizationNeeds, SubdomainSolver};
use super::sweep::Sweep;
use crate::base::error::{Error, Result};
use crate::parallel::{Reduction, Work, World};
use crate::solver::{LocalSystem, Watchdog};

/// The sweeps without a new smallest residual after which the next kind of sweep is tried.
const PATIENCE: usize = 25;
/// The sweeps of a step after which the second component gets its own coarse level. In the first ones its front still moves,
/// so that level would not last.
const FIRST_SWEEPS: usize = 3;
/// An active set serves for many iterations, so its seeds are the nodes above this share of what one solve may neglect.
const SEED_SHARE: f64 = 1e-3;
/// The layers around the seeds. They are doubled whenever a residual outside exceeds this share of the largest.
const LAYERS: usize = 4;
const MOST_DOUBLINGS: usize = 20;
const OUTSIDE_SHARE: f64 = 0.05;
/// However much the matrices drift, a coarse level serves one more sweep for every so many that came before it. Much longer does
/// harm: where an upwind direction turns, the old level can shift a saturated lens by far too much.
const SWEEPS_PER_SERVICE: usize = 3;

#[derive(Default)]
pub(super) struct Upkeep {
    /// How the local problems are set up, if they are.
    effort: Option<Effort>,
    /// The sweeps of this step: in all, and when the coarse level was last built.
    sweeps: usize,
    sweeps_at_renewal: usize,
    /// Whether some matrix on this rank has drifted since then. A drift that the renewal itself has found counts too, since it is
    /// likely to go on.
    has_drifted: bool,
    /// What the ranks have agreed on: to renew before the next sweep, and that this was already due before the last.
    is_renewal_due: bool,
    pub is_renewal_overdue: bool,
    widenings: usize,
    watchdog: Watchdog,
    /// How often the residual has stopped falling in this step.
    stalls: usize,
    /// The error that a factorisation on this rank has met, and whether the ranks know that some rank has one.
    failure: Option<Error>,
    has_failed: bool,
}

impl Upkeep {
    /// Makes the local problems ready for a sweep on the `systems`.
    pub fn prepare(&mut self, problems: &mut LocalProblems, systems: &[&LocalSystem], task: &LinearTask) {
        let _timer = problems.sweep.world.time(Work::LocalSolves);
        self.count_stalls(task.residual.norm);
        let effort = self.choose_effort(problems, task);
        if self.effort.replace(effort) != Some(effort) || self.is_renewal_due {
            self.renew(problems, systems, task, effort);
        } else {
            let needs = problems.needs(effort);
            for (solver, system) in problems.sweep.solvers.iter_mut().zip(systems) {
                self.refresh(solver, system, task, needs);
            }
        }
        self.sweeps += 1;
    }

    fn count_stalls(&mut self, norm: f64) {
        self.watchdog.observe(norm);
        if self.watchdog.has_stalled(PATIENCE) {
            self.stalls += 1;
            self.watchdog.forget_best();
        } else {
            self.watchdog.verdict();
        }
    }

    /// Incomplete factors will do where Anderson acceleration and a coarse level make up for them. After a stall the factors are
    /// exact, and since a coarse correction can itself be the cause, further stalls turn it off and on.
    fn choose_effort(&self, problems: &LocalProblems, task: &LinearTask) -> Effort {
        let stalls = self.stalls;
        let may_be_inexact = task.keeps_factors && task.is_accelerated && problems.has_use_for_incomplete_factors();
        let drops_coarse_level = stalls > 0 && stalls.is_multiple_of(2) && problems.all_affordable;
        let coarse_spaces: &[CoarseSpace] = if drops_coarse_level {
            &[]
        } else if !(problems.has_two_components && task.keeps_factors) {
            &[CoarseSpace::Total]
        } else if self.sweeps < FIRST_SWEEPS {
            &[CoarseSpace::Total, CoarseSpace::FirstComponent]
        } else {
            &[CoarseSpace::Total, CoarseSpace::FirstComponent, CoarseSpace::SecondComponent]
        };
        Effort { exact: stalls > 0 || !may_be_inexact, coarse_spaces, needs_products: false }
    }

    /// Widens the active sets by the nodes whose residual has become notable.
    fn grow_active_sets(&self, problems: &mut LocalProblems, systems: &[&LocalSystem], task: &LinearTask, exact: bool) {
        let Sweep { solvers, ports, .. } = &mut problems.sweep;
        let layers = LAYERS << self.widenings.min(MOST_DOUBLINGS);
        for (solver, system) in solvers.iter_mut().zip(systems) {
            if self.sweeps == 0 {
                solver.active.clear();
            }
            let joins_copies = system.copy_weights.is_some();
            // Exact factors are those of a whole subdomain, and joined copies then draw in all its neighbours.
            let Some(negligible) = task.negligible.filter(|_| !(exact && joins_copies)) else {
                solver.active.activate_all();
                continue;
            };
            solver.active.add_seeds(system, SEED_SHARE * negligible);
            // Copies that are not joined have to move together too.
            let acts_as_whole = exact || (system.has_copies && !joins_copies);
            if acts_as_whole && solver.active.has_seeds_or_nodes() {
                solver.active.activate_all();
            }
            solver.active.grow(system, layers);
        }
        activate_other_copies(systems, solvers, ports);
    }

    fn renew(&mut self, problems: &mut LocalProblems, systems: &[&LocalSystem], task: &LinearTask, effort: Effort) {
        self.grow_active_sets(problems, systems, task, effort.exact);
        let needs = problems.needs(effort);
        let mut length = 0;
        self.has_drifted = false;
        for (solver, system) in problems.sweep.solvers.iter_mut().zip(systems) {
            solver.place(system, length);
            length = solver.entries.end;
            self.has_drifted |= solver.has_drifted(system) && self.sweeps > 0;
            self.factorize(solver, system, needs);
        }
        problems.connect_active_sets(systems);
        problems.renew_coarse_level(systems, task, effort);
        self.sweeps_at_renewal = self.sweeps;
        self.is_renewal_due = false;
    }

    /// Factorises the matrix of one subdomain, unless the factors that it has will do.
    pub fn refresh(
        &mut self,
        solver: &mut SubdomainSolver,
        system: &LocalSystem,
        task: &LinearTask,
        needs: FactorizationNeeds,
    ) {
        // Without a coarse level or frozen factors, nothing is kept that a drift could outdate.
        let has_drifted = (task.keeps_factors || needs.products) && solver.has_drifted(system);
        self.has_drifted |= has_drifted;
        if has_drifted || !task.keeps_factors || solver.lacks_factors() {
            solver.place(system, solver.entries.start);
            self.factorize(solver, system, needs);
        } else if needs.products {
            solver.refresh_ports(system);
        }
    }

    fn factorize(&mut self, solver: &mut SubdomainSolver, system: &LocalSystem, needs: FactorizationNeeds) {
        if let Err(error) = solver.factorize(system, needs) {
            self.failure = Some(error);
        }
    }

    pub fn effort(&self) -> Option<Effort> {
        self.effort
    }

    /// Enters what this rank knows of the need for a renewal, given the `systems` last assembled.
    pub fn enter_needs(&self, problems: &LocalProblems, systems: &[&LocalSystem], reduction: &mut Reduction) {
        let mut outside = 0.0f64;
        for (solver, system) in problems.sweep.solvers.iter().zip(systems) {
            outside = outside.max(solver.active.largest_residual_outside(system));
        }
        let outdates_coarse_level = self.has_drifted && !problems.sweep.coarse.is_empty();
        reduction.enter_maxima(&[outside, outdates_coarse_level.into(), self.failure.is_some().into()]);
    }

    /// Takes what all ranks have entered. `largest` is the largest residual anywhere.
    pub fn take_needs(&mut self, reduction: &mut Reduction, largest: f64) {
        let [outside, drifts, failures] = reduction.take_maxima();
        self.has_failed = failures > 0.0;
        if self.sweeps == 0 {
            return;
        }
        // Matrices change most in the first iterations, and so the coarse level serves the longer, the later it was built.
        let end_of_service = self.sweeps_at_renewal + 1 + self.sweeps_at_renewal / SWEEPS_PER_SERVICE;
        let is_too_narrow = outside > OUTSIDE_SHARE * largest;
        self.widenings += usize::from(is_too_narrow);
        self.is_renewal_due |= is_too_narrow || (drifts > 0.0 && self.sweeps >= end_of_service);
        self.is_renewal_overdue = is_too_narrow || (drifts > 0.0 && self.sweeps > end_of_service);
    }

    /// Gives all ranks the error of a factorisation, once the reduction has told them that there is one.
    pub fn agree_on_failure(&mut self, world: &World) -> Result<()> {
        if self.has_failed { world.agree(self.failure.take().map_or(Ok(()), Err)) } else { Ok(()) }
    }
}
