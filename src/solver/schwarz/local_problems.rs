//! What both drivers do around a sweep: choose the active nodes, factorise their equations, and move vectors between the local
//! systems and the *compact* vectors of a sweep, which hold only the active nodes and ports.

use super::copies::activate_other_copies;
use super::subdomain_solver::{FactorizationNeeds, SubdomainSolver};
use super::sweep::Sweep;
use super::{LinearTask, smoothest_wave};
use crate::base::error::Result;
use crate::parallel::Work;
use crate::solver::subdomains::exchange_between;
use crate::solver::{LocalSystem, Port, Subdomains};

/// By dimension, the unknowns of a subdomain up to which it can be factorised for every sweep.
const MOST_UNKNOWNS_FOR_SINGLE_SWEEPS: [usize; 3] = [usize::MAX, 300_000, 3000];

/// How a sweep is to solve.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Whether subdomains are factorised exactly, wherever that is affordable. Otherwise their factors are incomplete.
    pub exact: bool,
    /// Whether it uses the coarse level, if the equation has one.
    pub coarse_level: bool,
    /// Whether the driver multiplies by the matrices.
    pub needs_products: bool,
}

impl Effort {
    /// Without GMRES to make up for it, a sweep solves as well as it can.
    pub const SINGLE_SWEEP: Self = Self { exact: true, coarse_level: true, needs_products: false };
}

pub(super) struct LocalProblems {
    pub sweep: Sweep,
    /// Two compact vectors: the right side per volume, and the corrections.
    pub right_side: Vec<f64>,
    pub corrections: Vec<f64>,
    /// The corrections of all nodes and ports.
    pub solution: Vec<f64>,
    allows_coarse_level: bool,
    /// Whether one sweep solves the whole problem, with incomplete factors and with exact ones.
    is_direct: bool,
    is_direct_if_exact: bool,
    /// By subdomain, whether it was active when the coarse level was built.
    in_coarse_level: Vec<bool>,
}

impl LocalProblems {
    /// A subdomain can be factorised exactly if it has at most `most_unknowns`.
    pub fn new(subdomains: &Subdomains, allows_coarse_level: bool, most_unknowns: usize) -> Self {
        let network = &*subdomains.network;
        let systems = subdomains.systems();
        let mut solvers: Vec<SubdomainSolver> = Vec::new();
        for system in &systems {
            solvers.push(SubdomainSolver::new(system, system.unknowns() <= most_unknowns, solvers.last()));
        }
        let all_affordable = !network.world.any(solvers.iter().any(|solver| !solver.is_affordable));
        let exchange = exchange_between(&network.world, network.subdomain_count, &systems);
        Self {
            right_side: Vec::new(),
            corrections: Vec::new(),
            solution: vec![0.0; solvers.last().map_or(0, |solver| solver.all_entries.end)],
            sweep: Sweep::new(&network.world, exchange, solvers),
            allows_coarse_level,
            is_direct: network.subdomain_count == 1 && network.dimension == 1,
            is_direct_if_exact: network.subdomain_count == 1 && all_affordable,
            in_coarse_level: Vec::new(),
        }
    }

    /// The local problems of a driver that makes one sweep per linearisation.
    pub fn for_single_sweeps(subdomains: &Subdomains, allows_coarse_level: bool) -> Self {
        let dimension = subdomains.network.dimension;
        // Incomplete factors converge only with a coarse level.
        let most_unknowns =
            if allows_coarse_level { MOST_UNKNOWNS_FOR_SINGLE_SWEEPS[dimension - 1] } else { usize::MAX };
        let mut problems = Self::new(subdomains, allows_coarse_level, most_unknowns);
        // Without GMRES a coarse correction can do harm. Beside exact local solves, it is needed only where storage does not damp
        // an error within the width of a subdomain.
        for solver in problems.sweep.solvers.iter_mut().filter(|solver| solver.is_affordable) {
            let wave = smoothest_wave(solver.active.places.len(), dimension);
            solver.least_conduction = 1.0 - wave / (2 * dimension) as f64;
        }
        problems
    }

    /// Makes the next factorisation start afresh, and build a new coarse level.
    pub fn forget_factors(&mut self) {
        for solver in &mut self.sweep.solvers {
            solver.forget_factors();
        }
        self.in_coarse_level.clear();
    }

    /// Starts new active sets from the nodes whose residual is above `negligible`. Without that bound all nodes are active.
    pub fn seed_active_sets(&mut self, systems: &[&LocalSystem], negligible: Option<f64>) {
        for (solver, system) in self.sweep.solvers.iter_mut().zip(systems) {
            match negligible {
                Some(negligible) => solver.active.seed(system, negligible),
                None => solver.active.activate_all(),
            }
        }
    }

    /// Activates all nodes of each subdomain that has a seed. The other subdomains rest.
    pub fn activate_seeded_subdomains(&mut self) {
        for solver in self.sweep.solvers.iter_mut().filter(|solver| solver.active.has_seeds()) {
            solver.active.activate_all();
        }
    }

    /// Activates the seeds and so many layers of nodes around them; without a number, all nodes.
    pub fn grow_active_sets(&mut self, systems: &[&LocalSystem], layers: Option<usize>) {
        for (solver, system) in self.sweep.solvers.iter_mut().zip(systems) {
            match layers {
                Some(layers) => solver.active.grow(system, layers),
                None => solver.active.activate_all(),
            }
        }
        if layers.is_some() {
            activate_other_copies(systems, &mut self.sweep.solvers, &mut self.sweep.ports);
        }
    }

    /// Factorises the equations of the active nodes, and renews the coarse level if they have changed much. Returns whether some
    /// node on some rank is inactive.
    pub fn factorize(&mut self, systems: &[&LocalSystem], task: &LinearTask, effort: Effort) -> Result<bool> {
        let Sweep { world, solvers, coarse, copies, ports, shared_changes, .. } = &mut self.sweep;
        let _timer = world.time(Work::LocalSolves);
        let is_direct = self.is_direct || (effort.exact && self.is_direct_if_exact);
        let has_coarse_level = effort.coarse_level && self.allows_coarse_level && !is_direct;
        let needs = FactorizationNeeds {
            exact: effort.exact,
            products: has_coarse_level || effort.needs_products,
            comparison: has_coarse_level,
            keeps_factors: task.keeps_factors,
        };
        let mut length = 0;
        let mut has_changed = Ok(false);
        for (solver, system) in solvers.iter_mut().zip(systems) {
            solver.place(system, length);
            length = solver.entries.end;
            has_changed = has_changed.and_then(|others| Ok(solver.factorize(system, needs)? || others));
        }
        ports.sent.fill([0.0; 2]);
        copies.find(world, systems, solvers, ports);
        shared_changes.resize(task.shared_unknowns, 0.0);

        let active_subdomains = || solvers.iter().map(|solver| !solver.entries.is_empty());
        let is_outdated =
            matches!(has_changed, Ok(true)) || !active_subdomains().eq(self.in_coarse_level.iter().copied());
        let [has_failed, is_outdated, has_inactive_nodes] =
            world.any_of([has_changed.is_err(), is_outdated, length < self.solution.len()]);
        if has_failed {
            world.agree(has_changed)?;
        }
        coarse.is_needed &= has_coarse_level;
        if has_coarse_level && is_outdated {
            let _timer = world.time(Work::CoarseLevel);
            self.in_coarse_level.clear();
            self.in_coarse_level.extend(active_subdomains());
            coarse.assemble(world, systems, solvers, copies, ports, task.level_is_free);
        }
        Ok(has_inactive_nodes)
    }

    /// Fills the compact right side, and gives the other compact vectors its length.
    pub fn gather_right_side(&mut self, systems: &[&LocalSystem]) {
        let Sweep { solvers, volumes, copies, ports, .. } = &mut self.sweep;
        let length = solvers.last().map_or(0, |solver| solver.entries.end);
        for vector in [&mut self.right_side, &mut self.corrections, volumes] {
            vector.resize(length, 0.0);
        }
        for (solver, system) in solvers.iter().zip(systems) {
            solver.for_each_entry(system, |entry, row| {
                self.right_side[entry] = system.right_side[row];
                volumes[entry] = system.volumes[row];
            });
        }
        copies.share_balances(ports, &mut self.right_side);
        for (entry, volume) in self.right_side.iter_mut().zip(volumes) {
            *entry /= *volume;
        }
    }

    /// Fills the compact corrections from the solution so far.
    pub fn gather_corrections(&mut self, systems: &[&LocalSystem]) {
        for (solver, system) in self.sweep.solvers.iter().zip(systems) {
            let solution = &self.solution[solver.all_entries.clone()];
            solver.for_each_entry(system, |entry, row| self.corrections[entry] = solution[row]);
        }
        self.sweep.copies.average_corrections(&mut self.sweep.ports, &mut self.corrections);
    }

    /// Fills the solution from the compact corrections. Inactive nodes and ports get none.
    pub fn scatter_corrections(&mut self, systems: &[&LocalSystem]) {
        self.solution.fill(0.0);
        for (solver, system) in self.sweep.solvers.iter().zip(systems) {
            let solution = &mut self.solution[solver.all_entries.clone()];
            solver.for_each_entry(system, |entry, row| solution[row] = self.corrections[entry]);
        }
    }

    /// The norm of the residual that the solution causes outside the active sets. Where it is not negligible, it seeds them.
    pub fn outside_residual(&mut self, systems: &[&LocalSystem], task: &LinearTask) -> f64 {
        let Sweep { world, solvers, ports, .. } = &mut self.sweep;
        ports.swap(solvers, &self.corrections, Port::trace_and_flux, || {});
        let mut squares = [0.0];
        for (solver, system) in solvers.iter_mut().zip(systems) {
            let solution = &self.solution[solver.all_entries.clone()];
            let received = &ports.received[solver.all_ports.clone()];
            squares[0] +=
                solver.active.outside_residual(system, solution, received, task.negligible.unwrap_or_default());
        }
        world.sum(&mut squares);
        squares[0].sqrt()
    }
}
