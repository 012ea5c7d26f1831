//! The flow on the subdomains of one rank, as an [`Equation`] of the solver.

use std::rc::Rc;

use super::Settings;
use super::increment::GlobalIncrement;
use super::wells::Wells;
use crate::base::error::Result;
use crate::base::slices::{take_front, take_front_mut};
use crate::base::time_step::TimeStep;
use crate::discretization::{Carrier, Detail, Discretization, Plan, RobinData, Scheme};
use crate::parallel::{Reduction, World};
use crate::physics::linearization::Indicators;
use crate::physics::{Method, Problem};
use crate::solver::{
    ConvergenceTest, Criterion, Equation, ForcingTerm, GlobalResidual, IterationPolicy, PortNetwork, Subdomains,
    Subproblem, Verdict, Watchdog,
};

pub(crate) struct Flow {
    problem: Rc<Problem>,
    pub subdomains: Vec<Box<dyn Discretization>>,
    network: PortNetwork,
    pub wells: Wells,
    /// The L of each subdomain, if it is given.
    given_l: Vec<Option<[f64; 2]>>,
    /// The settings of the present attempt, and its step.
    settings: Settings,
    step: TimeStep,
    /// The method of those settings, as the iteration has left it.
    method: Method,
    /// The indicators of the increment that has led to the state, if there is one and the method uses them.
    indicators: Option<Indicators>,
    /// Whether the converged run that the norm `distance` needs has failed in this step, which leaves nothing to converge to.
    pub(super) lacks_reference: bool,
}

impl Flow {
    pub(super) fn new(
        world: &World,
        problem: &Rc<Problem>,
        plan: &Plan,
        settings: &Settings,
        subdomains: Vec<Box<dyn Discretization>>,
    ) -> Self {
        let subdomain_count = plan.roles.len();
        let systems: Vec<_> = subdomains.iter().map(|subdomain| subdomain.system()).collect();
        Self {
            problem: problem.clone(),
            network: PortNetwork::new(world, problem.dimension, subdomain_count, &systems),
            wells: Wells::new(world, problem, &subdomains),
            given_l: plan.roles[world.block(subdomain_count)].iter().map(|&role| plan.l_of(role)).collect(),
            subdomains,
            settings: settings.clone(),
            step: TimeStep::default(),
            method: settings.method.clone(),
            indicators: None,
            lacks_reference: false,
        }
    }

    /// Makes the state the old time level of a step that is to be solved with these settings.
    pub(super) fn begin_step(&mut self, step: TimeStep, settings: Settings) -> Result<()> {
        self.step = step;
        self.method = settings.method.clone();
        self.settings = settings;
        self.lacks_reference = false;
        self.wells.begin_step(&self.problem, step)?;
        self.subdomains().begin_step(step)
    }

    /// Gives all phases this pressure at all nodes.
    pub(super) fn guess(&mut self, pressure: f64) {
        for subdomain in &mut self.subdomains {
            let unknowns = subdomain.system().unknowns();
            let phases = subdomain.system().block;
            for node in subdomain.state_mut()[..unknowns].chunks_mut(phases) {
                // With two phases the first unknown is the difference of the pressures.
                node[0] = 0.0;
                node[phases - 1] = pressure;
            }
        }
    }

    /// Evaluates the state outside an iteration, and leaves it as it is.
    pub(super) fn evaluate_state(&mut self) -> GlobalResidual {
        self.prepare_with(Scheme::PASSIVE);
        self.subdomains().evaluate()
    }

    /// Makes the subdomains ready to be evaluated with a scheme.
    pub(super) fn prepare_with(&mut self, scheme: Scheme) {
        self.set_scheme(scheme);
        if scheme.robin_data == RobinData::Equilibrated {
            self.equalize_copies();
        }
        self.wells.operate(&self.network.world, &self.problem, &mut self.subdomains);
    }

    fn scheme(&self) -> Scheme {
        Scheme {
            linearization: self.method.linearization(self.step),
            robin_data: self.settings.robin_data,
            safeguards: self.settings.safeguards,
            coarse_level: self.settings.coarse_level,
        }
    }

    fn set_scheme(&mut self, scheme: Scheme) {
        for (subdomain, given_l) in self.subdomains.iter_mut().zip(&self.given_l) {
            let linearization = given_l.map_or(scheme.linearization, |l| scheme.linearization.with_l(l));
            subdomain.set_scheme(Scheme { linearization, ..scheme });
        }
    }

    /// Gives all copies of a node the unknowns of the leading one. A solve leaves them equal only within its tolerance.
    fn equalize_copies(&mut self) {
        if !self.subdomains.iter().any(|subdomain| subdomain.system().has_copies) {
            return;
        }
        let mut outgoing = self.network.outgoing();
        for subdomain in &self.subdomains {
            subdomain.send_copies(take_front_mut(&mut outgoing, subdomain.system().ports.len()));
        }
        let mut incoming = self.network.exchange();
        for subdomain in &mut self.subdomains {
            subdomain.receive_copies(take_front(&mut incoming, subdomain.system().ports.len()));
        }
    }

    /// How much of each increment has to be known.
    fn increment_detail(&self) -> Option<Detail> {
        if self.method.uses_indicators() {
            Some(Detail::Indicators)
        } else {
            self.settings.stop.map(|rule| rule.detail())
        }
    }

    /// The water content that the local systems expect a solution to add, node by node.
    pub(super) fn content_changes(&self, mut solution: &[f64]) -> Vec<f64> {
        let mut changes = Vec::new();
        for subdomain in &self.subdomains {
            subdomain.content_changes(take_front(&mut solution, subdomain.system().right_side.len()), &mut changes);
        }
        changes
    }

    /// The root of the mean square of those changes.
    fn mean_content_change(&self, solution: &[f64]) -> f64 {
        let volumes = self.subdomains.iter().flat_map(|subdomain| subdomain.system().node_volumes());
        let mut sums = [0.0; 2];
        for (change, volume) in self.content_changes(solution).into_iter().zip(volumes) {
            sums[0] += volume * change * change;
            sums[1] += volume;
        }
        self.network.world.sum(&mut sums);
        let [squares, volume] = sums;
        (squares / volume).sqrt()
    }

    /// The subdomains as carriers of a scalar. A case with a solute has only discretisations that can carry it.
    pub(super) fn carriers(&mut self) -> impl Iterator<Item = &mut dyn Carrier> {
        self.subdomains.iter_mut().filter_map(|subdomain| subdomain.carrier())
    }

    /// The lowest unknown on any rank. In a soil the unknowns are pressures.
    pub fn lowest_unknown(&self) -> f64 {
        let unknowns = self.subdomains.iter().flat_map(|subdomain| &subdomain.state()[..subdomain.system().unknowns()]);
        let mut depth = [unknowns.fold(f64::NEG_INFINITY, |depth, unknown| depth.max(-unknown))];
        self.network.world.maximum(&mut depth);
        -depth[0]
    }
}

impl Equation for Flow {
    fn subdomains(&mut self) -> Subdomains<'_> {
        let subproblems = self.subdomains.iter_mut().map(|subdomain| &mut **subdomain as &mut dyn Subproblem).collect();
        Subdomains { subproblems, network: &mut self.network }
    }

    fn policy(&self) -> IterationPolicy {
        let settings = &self.settings;
        let is_newton = self.method.linearization(self.step).differentiates_mobility;
        let forcing_term = if !settings.safeguards || settings.stop.is_some() {
            ForcingTerm::AsIfDirect
        } else if !is_newton {
            ForcingTerm::Constant
        } else if self.problem.has_constant_mobility() {
            ForcingTerm::LINEAR
        } else {
            ForcingTerm::Newton
        };
        IterationPolicy {
            coupling: settings.coupling,
            coarse_level: settings.coarse_level,
            exact_local_solves: !settings.safeguards,
            is_newton,
            forcing_term,
            uses_active_set: settings.shortcuts,
            keeps_factors: (settings.shortcuts || settings.stops_on_distance()) && !is_newton,
            shared_unknowns: self.wells.shared_unknowns(),
            safeguards: settings.safeguards,
            anderson_depth: if self.method.allows_acceleration() { settings.anderson } else { 0 },
            local_iterations: settings.local_iterations,
            max_iterations: settings.max_iterations,
        }
    }

    fn restart_linearization(&mut self) {
        self.method = self.settings.method.clone();
    }

    fn prepare(&mut self) {
        self.indicators = None;
        self.prepare_with(self.scheme());
    }

    fn convergence_test(&self, test: &ConvergenceTest) -> ConvergenceTest {
        let criterion = self.settings.stop.map_or(test.criterion, |rule| Criterion::Increment { below: rule.below });
        ConvergenceTest { criterion, ..*test }
    }

    fn enter_increment(&mut self, reduction: &mut Reduction) {
        if let Some(detail) = self.increment_detail() {
            GlobalIncrement::enter(reduction, self.subdomains.iter().map(|subdomain| subdomain.increment(detail)));
        }
    }

    fn take_increment(&mut self, reduction: &mut Reduction) -> Option<f64> {
        self.increment_detail()?;
        let increment = GlobalIncrement::take(reduction);
        self.indicators = Some(increment.total.indicators);
        // A step that is cut short says too little of what is left.
        let share = if let Method::PseudoMonolithic(method) = &self.method { method.share() } else { 1.0 };
        self.settings.stop.map(|rule| rule.measure(&increment) / share)
    }

    fn judge(&mut self, watchdog: &mut Watchdog) -> Verdict {
        if self.lacks_reference {
            return Verdict::GiveUp;
        }
        self.method.judge(watchdog, self.indicators.as_ref())
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        if matches!(self.method, Method::PseudoMonolithic(_)) {
            let content_change = self.mean_content_change(solution);
            self.method.relax(content_change);
            self.set_scheme(self.scheme());
        }
        // The distance counts from the converged run, and not from the last iterate.
        if self.increment_detail().is_some() && !self.settings.stops_on_distance() {
            for subdomain in &mut self.subdomains {
                subdomain.count_increments_from_here();
            }
        }
        self.subdomains().update(solution)
    }
}
