//! The local error of backward Euler, `τ² u″ / 2` for the stored amount u per volume, from the gains of a step and of the last.
//!
//! The error is held below the tolerance at every node. Errors of amount add up over a run, so their sum over all nodes is held to
//! a share of a yardstick too. For the leading equation that is what has passed the boundaries so far, and the flow through each
//! of them is held to a share of it as well. For the other equations, whose errors add up along a path, it is what they store.

use crate::base::error::Result;
use crate::partition::{CheckpointArchive, GlobalDofId};
use crate::solver::{CoupledEquations, Subdomains};

/// Such a share of the yardstick counts as much as an error of one at a node: for all nodes together, and for one boundary.
const SHARE_OF_ALL_NODES: f64 = 0.02;
const SHARE_OF_A_BOUNDARY: f64 = 0.06;
/// What has passed counts as at least this share of all that has come and gone, plus this share of what is stored.
const LEAST_OF_TURNOVER: f64 = 0.02;
const LEAST_OF_STORAGE: f64 = 0.01;
/// After a jump in the data, u goes with the root of the time, of which a step misses about a ninth.
const MISS_AFTER_JUMP: f64 = 0.125;
/// Where the data change often, the errors of rising and of falling cancel. So the shares grow by their own size with so many changes.
const CHANGES_THAT_CANCEL: f64 = 5.0;

/// The amounts of a step that has been solved, on all ranks and in the units of the equations' gains times a volume.
pub(crate) struct Budget {
    /// By equation, what it stores at the end of the step.
    pub stored: Vec<f64>,
    /// What has entered the leading equation through each of its boundaries and sources during the step.
    pub inflows: Vec<f64>,
}

/// How a step compares with the last accepted one.
pub(super) struct Comparison {
    /// Its length over that of the last.
    pub ratio: f64,
    /// Whether it begins at a jump in the data, and how many changes the data have in the whole run.
    pub follows_jump: bool,
    pub changes: usize,
}

#[derive(Default)]
pub(super) struct ErrorEstimator {
    /// By equation.
    gains: Vec<Gains>,
    /// By boundary or source, what entered in the last accepted step, and in all steps.
    inflows: Vec<[f64; 2]>,
    /// All that has come and gone.
    turnover: f64,
}

/// What each node has gained per volume: in the last accepted step, and in the one that is being judged.
#[derive(Default)]
struct Gains {
    last: Vec<f64>,
    now: Vec<f64>,
}

/// By how much the gains differ from those that the last step foretells: at most, and integrated over the domain.
struct Deviation {
    largest: f64,
    integral: f64,
}

impl ErrorEstimator {
    /// The gains of the equations are stored under these `names`.
    pub fn checkpoint(
        &mut self,
        nodes: &[GlobalDofId],
        names: &[&str],
        archive: &mut impl CheckpointArchive,
    ) -> Result<()> {
        let Self { gains, inflows, turnover } = self;
        gains.resize_with(names.len(), Gains::default);
        let mut vectors: Vec<_> = names.iter().copied().zip(gains.iter_mut().map(|gains| &mut gains.last)).collect();
        archive.spread("nodes", nodes, &mut vectors)?;
        archive.value("inflows", inflows)?;
        archive.value("turnover", turnover)
    }

    pub fn forget_nodes(&mut self) {
        self.gains.clear();
    }

    /// The error of the step just solved.
    pub fn error(&mut self, equations: &mut dyn CoupledEquations, budget: &Budget, comparison: Comparison) -> f64 {
        let Comparison { ratio, follows_jump, changes } = comparison;
        let cancellation = 1.0 + changes as f64 / CHANGES_THAT_CANCEL;
        let share_of_all_nodes = SHARE_OF_ALL_NODES * cancellation;
        let share_of_a_boundary = SHARE_OF_A_BOUNDARY * cancellation;
        let least = LEAST_OF_TURNOVER * self.turnover + LEAST_OF_STORAGE * budget.stored[0].abs();

        let mut error = 0.0f64;
        // While nothing is stored and nothing has passed, there is no yardstick.
        let mut include_share = |share: f64| error = if share.is_finite() { error.max(share) } else { error };
        // A given rate is integrated exactly, however it has jumped.
        if !follows_jump {
            for (inflow, [last, total]) in budget.inflows.iter().zip(&self.inflows) {
                include_share((inflow - last * ratio).abs() / (share_of_a_boundary * total.abs().max(least)));
            }
        }
        let mut largest = 0.0f64;
        for (index, stored) in budget.stored.iter().enumerate() {
            let subdomains = equations.equation(index).subdomains();
            let deviation = self.deviation(index, &subdomains, ratio);
            let yardstick = if index == 0 {
                self.inflows.iter().map(|[_, total]| total.abs()).sum::<f64>().max(least)
            } else {
                stored.abs().max(LEAST_OF_STORAGE * total_volume(&subdomains))
            };
            largest = largest.max(deviation.largest);
            include_share(deviation.integral / (share_of_all_nodes * yardstick));
        }
        error.max(largest) * if follows_jump { MISS_AFTER_JUMP } else { 0.5 }
    }

    /// What came and went in the last accepted step.
    pub fn last_turnover(&self) -> f64 {
        self.inflows.iter().map(|[last, _]| last.abs()).sum()
    }

    /// The largest gain of the leading equation in the step just solved.
    pub fn largest_gain(&mut self, equations: &mut dyn CoupledEquations) -> f64 {
        self.deviation(0, &equations.equation(0).subdomains(), 0.0).largest
    }

    /// Takes the gains of one equation, and compares them with `ratio` times the last.
    fn deviation(&mut self, equation: usize, subdomains: &Subdomains, ratio: f64) -> Deviation {
        if self.gains.len() <= equation {
            self.gains.resize_with(equation + 1, Gains::default);
        }
        let Gains { last, now } = &mut self.gains[equation];
        now.clear();
        let mut largest = [0.0f64];
        let mut integral = [0.0];
        for subproblem in &subdomains.subproblems {
            let first = now.len();
            subproblem.gains(now);
            if last.len() < now.len() {
                last.resize(now.len(), 0.0);
            }
            for ((gain, last), volume) in
                now[first..].iter().zip(&last[first..]).zip(subproblem.system().node_volumes())
            {
                let deviation = (gain - last * ratio).abs();
                largest[0] = largest[0].max(deviation);
                integral[0] += deviation * volume;
            }
        }
        subdomains.network.world.sum_and_maximum(&mut integral, &mut largest);
        Deviation { largest: largest[0], integral: integral[0] }
    }

    /// The step last judged has been accepted.
    pub fn advance(&mut self, budget: &Budget) {
        for Gains { last, now } in &mut self.gains {
            std::mem::swap(now, last);
        }
        self.inflows.resize(budget.inflows.len(), [0.0; 2]);
        for ([last, total], &inflow) in self.inflows.iter_mut().zip(&budget.inflows) {
            *last = inflow;
            *total += inflow;
            self.turnover += inflow.abs();
        }
    }
}

fn total_volume(subdomains: &Subdomains) -> f64 {
    let mut volume = [subdomains.subproblems.iter().flat_map(|subproblem| subproblem.system().node_volumes()).sum()];
    subdomains.network.world.sum(&mut volume);
    volume[0]
}
