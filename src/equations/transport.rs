//! A scalar that the water transports, on the subdomains of one rank, as an [`Equation`] of the solver.

use super::Settings;
use super::flow::Flow;
use crate::base::error::Result;
use crate::base::slices::take_front;
use crate::base::time_step::{Purpose, TimeStep};
use crate::discretization::ScalarBalances;
use crate::parallel::{Reduction, World};
use crate::solver::{
    ConvergenceTest, Coupling, Criterion, Equation, ForcingTerm, GlobalResidual, IterationPolicy, PortNetwork,
    Subdomains, Subproblem,
};

pub(crate) struct Transport {
    pub subdomains: Vec<ScalarBalances>,
    network: PortNetwork,
    /// The largest concentration that there has been, or been on offer.
    pub(super) largest: f64,
    /// L for the reaction, as a water content, and the ε of `solver.stop`.
    given_l: Option<f64>,
    stop_below: Option<f64>,
    /// The policy of the flow when its water was last taken. The transport makes Newton steps when the flow does.
    flow_policy: IterationPolicy,
    step: TimeStep,
    /// This rank's largest change of a concentration in the last update.
    last_change: f64,
}

impl Transport {
    pub(super) fn new(
        world: &World,
        dimension: usize,
        subdomain_count: usize,
        settings: &Settings,
        flow: &Flow,
        subdomains: Vec<ScalarBalances>,
    ) -> Self {
        let systems: Vec<_> = subdomains.iter().map(Subproblem::system).collect();
        Self {
            network: PortNetwork::new(world, dimension, subdomain_count, &systems),
            subdomains,
            largest: 0.0,
            given_l: settings.l_solute,
            stop_below: settings.stop.map(|rule| rule.below),
            flow_policy: flow.policy(),
            step: TimeStep::default(),
            last_change: f64::INFINITY,
        }
    }

    /// The unit in which residuals and errors of the concentration count.
    pub(super) fn scale(&self) -> f64 {
        if self.largest > 0.0 { self.largest } else { 1.0 }
    }

    /// The amount that is stored at an iterate with this residual.
    pub(super) fn stored(&self, residual: &GlobalResidual) -> f64 {
        residual.stored[0] * self.scale()
    }

    pub(super) fn begin_step(&mut self, step: TimeStep) -> Result<()> {
        self.step = step;
        self.subdomains().begin_step(step)?;
        let mut largest =
            [self.subdomains.iter().map(ScalarBalances::largest_concentration).fold(self.largest, f64::max)];
        self.network.world.maximum(&mut largest);
        [self.largest] = largest;
        let scale = self.scale();
        for subdomain in &mut self.subdomains {
            subdomain.scale = scale;
        }
        Ok(())
    }

    /// Takes the water contents and the fluxes of the flow as last evaluated.
    pub(super) fn take_water(&mut self, flow: &mut Flow) {
        self.flow_policy = flow.policy();
        for (subdomain, carrier) in self.subdomains.iter_mut().zip(flow.carriers()) {
            carrier.write_water_flow(&mut subdomain.water);
            subdomain.reaction_l = self.given_l.filter(|_| !self.flow_policy.is_newton);
        }
    }

    /// Tells the flow the concentrations, on which its capillary pressure may depend.
    pub(super) fn give_concentrations(&self, flow: &mut Flow) {
        for (subdomain, carrier) in self.subdomains.iter().zip(flow.carriers()) {
            carrier.set_concentrations(subdomain.concentrations());
        }
    }

    /// Enters in the right sides that the water contents will change by so much, cell by cell.
    pub(super) fn expect_content_changes(&mut self, mut changes: &[f64]) {
        for subdomain in &mut self.subdomains {
            subdomain.expect_content_changes(take_front(&mut changes, subdomain.system().unknowns()));
        }
    }

    /// Enters in the right sides of the flow that the concentrations will change as a `solution` says.
    pub(super) fn announce_solution(&self, mut solution: &[f64], flow: &mut Flow) {
        for (subdomain, carrier) in self.subdomains.iter().zip(flow.carriers()) {
            let system = subdomain.system();
            carrier
                .expect_concentration_changes(&take_front(&mut solution, system.right_side.len())[..system.unknowns()]);
        }
    }
}

impl Equation for Transport {
    fn subdomains(&mut self) -> Subdomains<'_> {
        let subproblems = self.subdomains.iter_mut().map(|subdomain| subdomain as &mut dyn Subproblem).collect();
        Subdomains { subproblems, network: &mut self.network }
    }

    /// The equation is linear but for its reaction, so GMRES solves it whatever the flow does, and nothing needs a safeguard.
    fn policy(&self) -> IterationPolicy {
        IterationPolicy {
            coupling: Coupling::Krylov,
            exact_local_solves: false,
            forcing_term: if self.stop_below.is_some() { ForcingTerm::AsIfDirect } else { ForcingTerm::ONE_SOLVE },
            uses_active_set: false,
            keeps_factors: false,
            shared_unknowns: 0,
            safeguards: false,
            ..self.flow_policy
        }
    }

    fn convergence_test(&self, test: &ConvergenceTest) -> ConvergenceTest {
        let criterion = match self.stop_below {
            // Nothing is transported while the flow seeks its steady state.
            _ if self.step.purpose != Purpose::Step => Criterion::Frozen,
            Some(below) => Criterion::Increment { below },
            None => Criterion::Residual,
        };
        // The turnover is that of the water.
        ConvergenceTest { criterion, turnover: [0.0; 2], ..*test }
    }

    fn enter_increment(&mut self, reduction: &mut Reduction) {
        reduction.enter_maxima(&[self.last_change]);
    }

    fn take_increment(&mut self, reduction: &mut Reduction) -> Option<f64> {
        let [largest] = reduction.take_maxima();
        self.stop_below.map(|_| largest)
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        self.last_change = self.subdomains().update(solution);
        self.last_change
    }
}
