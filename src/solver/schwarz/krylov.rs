//! The Krylov driver: GMRES solves the balances and the Robin conditions of all subdomains together, and Robin sweeps
//! precondition it. With Newton's linearisation this is Newton-Krylov-Schwarz, whose iterates do not depend on the subdomains.
//!
//! It takes the least effort that works. It starts with incomplete factors on small active sets, widens those if the solution
//! reaches beyond them, and turns to exact factors if GMRES stalls.

use super::coarse::CoarseSpace;
use super::local_problems::{Effort, LocalProblems};
use super::{LinearOutcome, LinearTask};
use crate::base::error::Result;
use crate::linear::{Gmres, GmresTarget};
use crate::solver::{IterationPolicy, LocalSystem, Subdomains};

/// By dimension, the unknowns of a subdomain up to which it can be factorised as a last resort.
const MOST_UNKNOWNS_FACTORISED: [usize; 3] = [usize::MAX, 1_000_000, 10_000];
/// GMRES restarts after this many sweeps, or later if its basis still has no more than so many entries per rank.
const RESTART: usize = 60;
const SMALL_BASIS: f64 = 2e6;
/// What is tried, one after the other, and for how many sweeps. A factorisation in 2D costs about as much as the sweeps before it.
const STAGES: [(Effort, usize); 3] = [
    (Effort { exact: false, coarse_spaces: &[CoarseSpace::Total], needs_products: true }, 60),
    (Effort { exact: true, coarse_spaces: &[CoarseSpace::Total], needs_products: true }, 240),
    (Effort { exact: true, coarse_spaces: &[], needs_products: true }, 300),
];
/// The layers around the seeds of an active set at first, and how often they are doubled before all nodes become active.
const LAYERS: usize = 3;
const MOST_WIDENINGS: usize = 3;
/// If a widening leaves more than this share of the residual outside, the solution does not fade with distance.
const FADING: f64 = 0.1;

pub(super) struct Krylov {
    gmres: Gmres,
    first_stage: usize,
    /// What this time step has come to need: an index into [`STAGES`], and how often active sets were too narrow.
    stage: usize,
    widenings: usize,
}

impl Krylov {
    pub fn new(subdomains: &Subdomains, policy: &IterationPolicy) -> (Self, LocalProblems) {
        let network = &*subdomains.network;
        let restart = RESTART.max((SMALL_BASIS * network.world.size() as f64 / network.unknown_count) as usize);
        let problems =
            LocalProblems::new(subdomains, policy.coarse_level, MOST_UNKNOWNS_FACTORISED[network.dimension - 1]);
        let first_stage = usize::from(policy.exact_local_solves || problems.is_banded);
        (Self { gmres: Gmres::new(restart), first_stage, stage: first_stage, widenings: 0 }, problems)
    }

    pub fn begin_step(&mut self) {
        self.stage = self.first_stage;
        self.widenings = 0;
    }

    /// Solves the systems last assembled, and leaves the corrections in `problems.solution`.
    pub fn solve(
        &mut self,
        problems: &mut LocalProblems,
        systems: &[&LocalSystem],
        task: &LinearTask,
    ) -> Result<LinearOutcome> {
        let mut sweeps = 0;
        let mut has_first_guess = false;
        let mut last_outside = None;
        problems.seed_active_sets(systems, task.negligible.filter(|_| self.uses_active_sets()));
        loop {
            problems.grow_active_sets(systems, self.uses_active_sets().then(|| LAYERS << self.widenings));
            let (effort, max_iterations) = STAGES[self.stage];
            let has_inactive_nodes = problems.factorize(systems, task, effort)?;
            problems.gather_right_side(systems);
            if has_first_guess {
                problems.gather_corrections(systems);
            }

            let may_give_up = self.stage + 1 < STAGES.len();
            let target = GmresTarget { reduction: task.reduction, max_iterations, may_give_up };
            let world = problems.sweep.world.clone();
            let outcome = self.gmres.solve(
                &world,
                &mut problems.sweep,
                &problems.right_side,
                &mut problems.corrections,
                has_first_guess,
                target,
            );
            problems.scatter_corrections(systems);
            sweeps += outcome.iterations;
            has_first_guess = outcome.is_usable;

            let outside =
                if outcome.converged && has_inactive_nodes { problems.outside_residual(systems, task) } else { 0.0 };
            if !outcome.converged && may_give_up {
                self.stage += 1;
                problems.forget_factors();
            } else if outside > outcome.target {
                let before = last_outside.replace(outside).unwrap_or(outcome.target / task.reduction);
                self.widenings += if outside < FADING * before { 1 } else { MOST_WIDENINGS + 1 };
            } else {
                return Ok(LinearOutcome { sweeps, has_stalled: !outcome.converged });
            }
        }
    }

    fn uses_active_sets(&self) -> bool {
        self.stage == 0 && self.widenings <= MOST_WIDENINGS
    }
}
