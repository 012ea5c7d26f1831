//! All equations on the subdomains of one rank: the flow, and then the scalars that it transports.

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use super::Settings;
use super::flow::Flow;
use super::transport::Transport;
use crate::base::error::Result;
use crate::base::time_step::{Purpose, TimeStep};
use crate::discretization;
use crate::discretization::{Plan, ScalarBalances};
use crate::parallel::{Work, World};
use crate::partition::{CheckpointArchive, GlobalDofId, SubdomainMesh};
use crate::physics::{FIRST_SOLUTE, Flows, Problem, WETTING};
use crate::solver::{
    Budget, ConvergenceTest, CoupledEquations, Equation, GlobalResidual, NonlinearOutcome, NonlinearSolver, Splitting,
    StepProblem, TimeStepper,
};

/// The number of the flow among the equations.
const FLOW: usize = 0;

pub(crate) struct Domain {
    pub world: World,
    pub problem: Rc<Problem>,
    pub settings: Settings,
    /// The number of subdomains on all ranks.
    pub subdomain_count: usize,
    pub flow: Flow,
    pub transports: Vec<Transport>,
    /// By conserved quantity, what is stored on all ranks in the state last solved for or evaluated.
    pub stored: Vec<f64>,
    /// By account, what has passed on all ranks in the step last solved.
    pub step_flows: Vec<Flows>,
    /// The largest residual of the flow that this step has left, as a water content.
    pub residual: f64,
    /// The step last begun.
    step: TimeStep,
    /// For the θ-method: by account, what flowed per time at the end of the last accepted step.
    rates: Vec<Flows>,
    reference: ReferenceRun,
}

/// The states of the converged run that the norm `distance` compares with. Both are empty before its first step.
#[derive(Default)]
struct ReferenceRun {
    before_step: Vec<f64>,
    after_step: Vec<f64>,
}

impl Domain {
    /// Discretises this rank's subdomains, at their initial state.
    pub fn new(
        world: &World,
        problem: Problem,
        plan: &Plan,
        settings: &Settings,
        submeshes: &[SubdomainMesh],
    ) -> Result<Self> {
        let problem = Rc::new(problem);
        let subdomain_count = plan.roles.len();
        let subdomains = submeshes.iter().map(|submesh| discretization::discretize(&problem, plan, submesh));
        let mut flow = Flow::new(world, &problem, plan, settings, world.agree(subdomains.collect())?);
        let mut transports = Vec::new();
        for solute in 0..problem.solutes.len() {
            let subdomains = flow.carriers().zip(submeshes).map(|(carrier, submesh)| {
                ScalarBalances::new(&problem, solute, plan.roles[submesh.subdomain].model, submesh, carrier)
            });
            let subdomains = world.agree(subdomains.collect())?;
            transports.push(Transport::new(world, problem.dimension, subdomain_count, settings, &flow, subdomains));
        }
        Ok(Self {
            world: world.clone(),
            settings: settings.clone(),
            subdomain_count,
            flow,
            transports,
            stored: vec![0.0; problem.conserved_quantities()],
            step_flows: Vec::new(),
            residual: 0.0,
            step: TimeStep::default(),
            rates: Vec::new(),
            reference: ReferenceRun::default(),
            problem,
        })
    }

    /// Evaluates the state as the old time level of a step, and leaves it as it is. Returns the residual of the flow.
    pub fn evaluate_state(&mut self, step: TimeStep) -> Result<GlobalResidual> {
        self.begin_with(step, self.settings.clone())?;
        let _timer = self.world.time(Work::Assembly);
        let mut residuals = vec![self.flow.evaluate_state()];
        for index in 1..self.count() {
            self.couple(index);
            residuals.push(self.equation(index).subdomains().evaluate());
        }
        self.take_stock(&residuals);
        Ok(residuals[FLOW])
    }

    fn begin_with(&mut self, step: TimeStep, settings: Settings) -> Result<()> {
        let _timer = self.world.time(Work::Assembly);
        self.step = step;
        self.give_concentrations();
        self.flow.begin_step(step, settings)?;
        self.transports.iter_mut().try_for_each(|transport| transport.begin_step(step))
    }

    /// The flow knows the concentrations of the first scalar, which may act on it and which its fields show.
    fn give_concentrations(&mut self) {
        if let Some(first) = self.transports.first() {
            first.give_concentrations(&mut self.flow);
        }
    }

    fn take_stock(&mut self, residuals: &[GlobalResidual]) {
        let (phases, solutes) = self.stored.split_at_mut(FIRST_SOLUTE);
        phases.copy_from_slice(&residuals[FLOW].stored);
        for ((stored, transport), residual) in solutes.iter_mut().zip(&self.transports).zip(&residuals[1..]) {
            *stored = transport.stored(residual);
        }
    }

    /// By account, what passes on all ranks in the step last assembled.
    pub fn flows(&self) -> Vec<Flows> {
        let (mut accounts, from_old_rates) = self.flows_at_new_level();
        if self.rates.is_empty() && self.step.explicit_length > 0.0 {
            // Only an exact solution gives the first step rates to start from, and they count for its boundary.
            accounts[self.problem.boundaries[0].value.account].add(&from_old_rates, 1.0);
        }
        for (flows, rates) in accounts.iter_mut().zip(&self.rates) {
            flows.add(rates, self.step.explicit_length);
        }
        accounts
    }

    /// What the fluxes at the new time level carry, by account; and what the old rates of the θ-method add to all nodes together.
    fn flows_at_new_level(&self) -> (Vec<Flows>, Flows) {
        let mut accounts = vec![Flows::new(self.stored.len()); self.problem.accounts.len() + 1];
        for subdomain in &self.flow.subdomains {
            subdomain.add_flows(&mut accounts);
        }
        for subdomain in self.transports.iter().flat_map(|transport| &transport.subdomains) {
            subdomain.add_flows(&mut accounts);
        }
        let mut numbers: Vec<f64> = accounts.iter_mut().flat_map(Flows::numbers).map(|number| *number).collect();
        self.world.sum(&mut numbers);
        for (number, sum) in accounts.iter_mut().flat_map(Flows::numbers).zip(numbers) {
            *number = sum;
        }
        let from_old_rates = accounts.pop().expect("there is one more than the problem has");
        (accounts, from_old_rates)
    }

    /// Takes the step of the converged run, so that the increments of the flow can count from its end. Returns false if it fails.
    fn step_reference_run(&mut self, problem: &StepProblem) -> Result<bool> {
        let mut old_state = Vec::new();
        self.save_state(&mut old_state);
        let before =
            if self.reference.before_step.is_empty() { &old_state } else { &self.reference.before_step }.clone();
        let settings = Settings::of_reference_run();
        let below = self.settings.stop.map_or(f64::INFINITY, |rule| rule.below);
        let test = ConvergenceTest { tolerance: 0.01 * (0.1 * below).min(settings.tolerance), ..problem.test };

        self.restore_state(&before);
        self.begin_with(problem.step, settings)?;
        let outcome = NonlinearSolver::new(self).solve(self, &before, None, &test, &AtomicBool::new(false))?;
        let mut after = std::mem::take(&mut self.reference.after_step);
        self.save_state(&mut after);
        self.reference.after_step = after;
        for subdomain in &mut self.flow.subdomains {
            subdomain.count_increments_from_here();
        }
        self.restore_state(&old_state);
        Ok(matches!(outcome, NonlinearOutcome::Converged(_)))
    }

    /// Lets the converged run start anew from the present state.
    pub fn restart_reference_run(&mut self) {
        self.reference = ReferenceRun::default();
    }

    /// The global ids of the entries of the state.
    pub fn state_ids(&mut self) -> Vec<GlobalDofId> {
        let mut ids = Vec::new();
        self.for_each_subproblem(&mut |subproblem| ids.extend_from_slice(subproblem.state().ids()));
        ids
    }

    /// Shows the archive the state, and all else that the domain and its stepper carry from one step to the next.
    pub fn checkpoint(&mut self, stepper: &mut TimeStepper, archive: &mut impl CheckpointArchive) -> Result<()> {
        let ids = self.state_ids();
        let mut state = Vec::new();
        self.save_state(&mut state);
        let Self {
            flow,
            transports,
            rates,
            reference: ReferenceRun { before_step, after_step: _ },
            // These follow from the case, or from the step that is being taken.
            world: _,
            problem: _,
            settings: _,
            subdomain_count: _,
            stored: _,
            step_flows: _,
            residual: _,
            step: _,
        } = self;
        let vectors = &mut [("now", &mut state), ("before", &mut stepper.older_state), ("reference", before_step)];
        archive.spread("state", &ids, vectors)?;
        archive.value("rates", rates)?;
        for (index, transport) in transports.iter_mut().enumerate() {
            archive.value(&numbered("largest_concentration", index), &mut transport.largest)?;
        }

        let node_ids: Vec<GlobalDofId> = flow
            .subdomains
            .iter()
            .flat_map(|subdomain| {
                subdomain.state().ids()[..subdomain.system().unknowns()].iter().step_by(subdomain.system().block)
            })
            .copied()
            .collect();
        // A checkpoint has the gains of the first solute even if there is none.
        let of_solutes: Vec<String> =
            (0..transports.len().max(1)).map(|index| numbered("solute_gains", index)).collect();
        let names: Vec<&str> = ["gains"].into_iter().chain(of_solutes.iter().map(String::as_str)).collect();
        stepper.control.checkpoint(&node_ids, &names, archive)?;
        self.restore_state(&state);
        Ok(())
    }
}

/// The name under which a checkpoint stores something of one solute. The first has no number.
fn numbered(name: &str, solute: usize) -> String {
    if solute == 0 { name.into() } else { format!("{name}_{solute}") }
}

impl CoupledEquations for Domain {
    fn world(&self) -> &World {
        &self.world
    }

    fn count(&self) -> usize {
        1 + self.transports.len()
    }

    fn equation(&mut self, index: usize) -> &mut dyn Equation {
        if index == FLOW { &mut self.flow } else { &mut self.transports[index - 1] }
    }

    fn begin_step(&mut self, problem: &StepProblem) -> Result<()> {
        let settings = if problem.persists { self.settings.persistent() } else { self.settings.clone() };
        let lacks_reference = settings.stops_on_distance() && !self.step_reference_run(problem)?;
        self.begin_with(problem.step, settings)?;
        self.flow.lacks_reference = lacks_reference;
        if let Some(pressure) = self.settings.first_guess {
            self.flow.guess(pressure);
        }
        Ok(())
    }

    fn budget(&mut self, residuals: &[GlobalResidual]) -> Budget {
        self.take_stock(residuals);
        self.step_flows = self.flows();
        self.residual = residuals[FLOW].largest;
        let of_solutes = self
            .transports
            .iter()
            .zip(&self.stored[FIRST_SOLUTE..])
            .map(|(transport, stored)| stored / transport.scale());
        Budget {
            stored: [self.stored[WETTING]].into_iter().chain(of_solutes).collect(),
            inflows: self.step_flows.iter().map(|flows| flows.inflow[WETTING]).collect(),
        }
    }

    fn end_step(&mut self) -> bool {
        let uses_rates = self.problem.theta < 1.0;
        if uses_rates {
            let (flows, _) = self.flows_at_new_level();
            self.rates = flows.into_iter().map(|flows| flows.scaled(self.step.length.recip())).collect();
        }
        let mut has_rates = true;
        for index in 0..self.count() {
            has_rates &= self.equation(index).subdomains().end_step();
        }
        std::mem::swap(&mut self.reference.before_step, &mut self.reference.after_step);
        uses_rates && !self.world.any(!has_rates)
    }

    fn splitting(&self) -> Splitting {
        // On the way to a steady flow the scalars stand still, so the flow iterates alone.
        if self.step.purpose == Purpose::Step { self.settings.splitting } else { Splitting::Nested }
    }

    fn has_feedback(&self) -> bool {
        self.problem.solute_acts_on_flow()
    }

    fn couple(&mut self, index: usize) {
        if index != FLOW {
            self.transports[index - 1].take_water(&mut self.flow);
        }
        self.give_concentrations();
    }

    fn couple_solution(&mut self, index: usize, change: &[f64], feeds_back: bool) {
        if index == FLOW {
            let content_changes = self.flow.content_changes(change);
            for transport in &mut self.transports {
                transport.expect_content_changes(&content_changes);
            }
        } else if index == 1 && feeds_back {
            self.transports[0].announce_solution(change, &mut self.flow);
        }
    }
}
