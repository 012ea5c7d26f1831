//! A subproblem of another kind, joined to the soil by a port: a tank that fills through a column.
//!
//! The column is saturated and stores nothing, and the head at its bottom is H. Over the length L to the tank it has the
//! conductivity K. With the area A of the tank per area of the column, the level h in the tank follows
//!
//! ```text
//! A dh/dt = K (H − h) / L,     and after n steps τ of backward Euler from h = 0:     h = H − H / (1 + τ K / (A L))ⁿ
//! ```

use std::sync::atomic::AtomicBool;

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::discretization::{Discretization, RobinData, Scheme};
use crate::linear::block_pattern;
use crate::partition::{GlobalDofId, Link, State};
use crate::solver::{
    Attempt, Budget, CoupledEquations, Coupling, Equation, GlobalResidual, INTERFACE_FLUXES, InterfaceData,
    IterationPolicy, LargestResidual, LocalSystem, Port, PortNetwork, ResidualNorms, StepObserver, StepOutcome,
    StepProblem, Subdomains, Subproblem, TimeStepper, UNKNOWNS,
};
use crate::{Case, Simulation, World};

/// The tank takes the place of the upper of two subdomains, and stands at the centre of that one's lowest cell.
const COLUMN: &str = r#"
    gravity = false
    model = [{ type = "single-phase" }]
    mesh.box = { size = [1], cells = [10] }
    material = [{ porosity = 0.4, conductivity = 1e-4 }]
    initial = [{ pressure = 0 }]
    boundary = [{ on = "bottom", type = "pressure-head", value = 2 }]
    time = { end = 1000, step = 100 }
    solver.subdomains = 2
"#;
const CONDUCTIVITY: f64 = 1e-4;
const CELL_HEIGHT: f64 = 0.1;
const LENGTH: f64 = 0.55;
const HEAD: f64 = 2.0;
const AREA: f64 = 0.2;
const STEP: f64 = 100.0;

/// Its one unknown is the pressure of its water.
struct Tank {
    state: State,
    system: LocalSystem,
    /// The volume that it stores per pascal, and the rate that a pascal drives between it and the nearest cell.
    capacity: f64,
    conductance: f64,
    /// Finite volumes take this for the mobility on the tank's side of the face.
    mobility: f64,
    step: f64,
    old_pressure: f64,
    /// The volume that leaves it during the step, as last assembled.
    outflow: f64,
}

impl Tank {
    fn new(pressure_per_head: f64, mobility: f64) -> Self {
        let mut state = State::default();
        state.push_block(UNKNOWNS, [(GlobalDofId(u64::MAX), 0.0)]);
        state.push_block(INTERFACE_FLUXES, [(GlobalDofId::INTERFACE, 0.0)]);
        let links = vec![Link { neighbour: 0, ports: 1 }];
        let mut system = LocalSystem::new(block_pattern(1, 1, |_| []), 1, links, vec![CELL_HEIGHT; 2]);
        system.constant_mode[0] = 1.0;
        let capacity = AREA / pressure_per_head;
        let conductance = CONDUCTIVITY / (CELL_HEIGHT * pressure_per_head);
        Self { state, system, capacity, conductance, mobility, step: 0.0, old_pressure: 0.0, outflow: 0.0 }
    }

    fn pressure(&self) -> f64 {
        self.state.block(UNKNOWNS)[0]
    }
}

impl Subproblem for Tank {
    fn state(&self) -> &State {
        &self.state
    }

    fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    fn state_weights(&self, weights: &mut Vec<f64>) {
        weights.extend([1.0, self.conductance.recip()]);
    }

    fn begin_step(&mut self, step: TimeStep) -> Result<()> {
        self.step = step.length;
        self.old_pressure = self.pressure();
        Ok(())
    }

    fn evaluate(&mut self, outgoing: &mut [InterfaceData]) {
        outgoing[0] = InterfaceData {
            trace: self.pressure(),
            outflow: self.state.block(INTERFACE_FLUXES)[0],
            admittance: self.capacity,
            extra: [self.mobility, 0.0, 0.0, 0.0, 0.0],
        };
    }

    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem {
        let conductance = self.step * self.conductance;
        self.outflow = conductance * (self.pressure() - incoming[0].trace);
        let residual = self.capacity * (self.pressure() - self.old_pressure) + self.outflow;
        let per_volume = residual.abs() / CELL_HEIGHT;
        let stored = [self.capacity * self.pressure(), 0.0];
        let trace = [conductance, 0.0];
        let system = &mut self.system;
        system.matrix.data_mut()[0] = self.capacity + conductance;
        system.right_side[0] = -residual;
        system.node_residuals[0] = per_volume;
        // With no reflection, its local problem takes the pressure of the cell as given.
        system.ports[0] =
            Port { trace, robin: trace, conserved: trace, coarse_weights: [1.0; 2], gain: 1.0, ..Port::default() };
        system.norms = ResidualNorms {
            squares: per_volume * per_volume,
            largest: LargestResidual { size: per_volume, ..LargestResidual::default() },
            imbalance: [residual, 0.0],
            stored,
            absolute_stored: stored,
            level_stiffness: self.capacity,
            ..ResidualNorms::default()
        };
        system
    }

    fn system(&self) -> &LocalSystem {
        &self.system
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        let outflow = self.outflow + self.system.ports[0].flux_change(&solution[..1], solution[1]);
        self.state.block_mut(UNKNOWNS)[0] += solution[0];
        self.state.block_mut(INTERFACE_FLUXES)[0] = outflow / self.step;
        solution[0].abs() / (1.0 + self.pressure().abs())
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        gains.push(self.capacity * (self.pressure() - self.old_pressure) / CELL_HEIGHT);
    }

    fn end_step(&mut self) -> bool {
        true
    }
}

/// One equation on two subdomains of different kinds.
struct SoilAndTank {
    soil: Box<dyn Discretization>,
    tank: Tank,
    network: PortNetwork,
    policy: IterationPolicy,
}

impl Equation for SoilAndTank {
    fn subdomains(&mut self) -> Subdomains<'_> {
        Subdomains { subproblems: vec![&mut *self.soil, &mut self.tank], network: &mut self.network }
    }

    fn policy(&self) -> IterationPolicy {
        self.policy
    }
}

impl CoupledEquations for SoilAndTank {
    fn world(&self) -> &World {
        &self.network.world
    }

    fn count(&self) -> usize {
        1
    }

    fn equation(&mut self, _: usize) -> &mut dyn Equation {
        self
    }

    fn begin_step(&mut self, problem: &StepProblem) -> Result<()> {
        self.subdomains().begin_step(problem.step)
    }

    fn budget(&mut self, residuals: &[GlobalResidual]) -> Budget {
        Budget { stored: vec![residuals[0].stored[0]], inflows: Vec::new() }
    }

    fn end_step(&mut self) -> bool {
        self.subdomains().end_step()
    }
}

/// Notes the pressure in the tank after each attempt.
struct Gauge(Vec<f64>);

impl StepObserver<SoilAndTank> for Gauge {
    fn observe(&mut self, equations: &SoilAndTank, attempt: &Attempt) -> Result<()> {
        assert!(attempt.is_accepted);
        self.0.push(equations.tank.pressure());
        Ok(())
    }
}

#[test]
fn a_tank_on_a_port_of_the_soil_fills_as_the_exact_solution_says() {
    for coupling in ["krylov", "ldd"] {
        let world = World::alone();
        let mut case = Case::parse(COLUMN, "column.toml").unwrap();
        case.set("solver.coupling", coupling).unwrap();
        let simulation = Simulation::new(&case, &world).unwrap();
        let schedule = simulation.schedule().clone();
        let mut domain = simulation.into_domain();
        let pressure_per_head = domain.problem.pressure_per_head();

        let policy = domain.flow.policy();
        let mut soil = domain.flow.subdomains.swap_remove(0);
        let robin_data = if policy.coupling == Coupling::Ldd { RobinData::Carried } else { RobinData::Equilibrated };
        soil.set_scheme(Scheme { robin_data, coarse_level: policy.coarse_level, ..Scheme::PASSIVE });
        let tank = Tank::new(pressure_per_head, domain.problem.fluids[0].viscosity.recip());
        let network = PortNetwork::new(&world, 1, 2, &[soil.system(), tank.system()]);
        let mut equations = SoilAndTank { soil, tank, network, policy };

        let mut stepper = TimeStepper::new(schedule, domain.settings.step_settings());
        let mut gauge = Gauge(Vec::new());
        while let StepOutcome::Accepted = stepper.step(&mut equations, &mut gauge, &AtomicBool::new(false)).unwrap() {}

        assert_eq!(gauge.0.len(), 10);
        for (steps, pressure) in (1..).zip(gauge.0) {
            let exact = HEAD - HEAD / (1.0 + STEP * CONDUCTIVITY / (AREA * LENGTH)).powi(steps);
            let level = pressure / pressure_per_head;
            assert!((level - exact).abs() < 1e-6, "{coupling}, step {steps}: {level} against {exact}");
        }
    }
}
