//! What both drivers do around a sweep: choose the active nodes, factorise their equations, and move vectors between the local
//! systems and the *compact* vectors of a sweep, which hold only the active nodes and ports.

use super::LinearTask;
use super::coarse::{CoarseLevel, CoarseSpace};
use super::copies::activate_other_copies;
use super::subdomain_solver::{FactorizationNeeds, SubdomainSolver};
use super::sweep::Sweep;
use crate::base::error::Result;
use crate::parallel::Work;
use crate::solver::subdomains::exchange_between;
use crate::solver::{LocalSystem, Port, Subdomains};

/// By dimension, the unknowns of a subdomain up to which it can be factorised for every sweep.
const MOST_UNKNOWNS_FOR_SINGLE_SWEEPS: [usize; 3] = [usize::MAX, 300_000, 3000];

/// How a sweep is to solve.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Effort {
    /// Whether subdomains are factorised exactly, wherever that is affordable. Otherwise their factors are incomplete.
    pub exact: bool,
    /// The coarse corrections that it makes, one after the other, if the equation allows any.
    pub coarse_spaces: &'static [CoarseSpace],
    /// Whether the driver multiplies by the matrices.
    pub needs_products: bool,
}

pub(super) struct LocalProblems {
    pub sweep: Sweep,
    /// Two compact vectors: the right side per volume, and the corrections.
    pub right_side: Vec<f64>,
    pub corrections: Vec<f64>,
    /// The corrections of all nodes and ports.
    pub solution: Vec<f64>,
    allows_coarse_level: bool,
    /// Whether all subdomains on all ranks are small enough for exact factors.
    pub all_affordable: bool,
    /// Whether some subdomain has wide rows in 1D, whose exact factors cost no more than incomplete ones.
    pub is_banded: bool,
    /// Whether some subdomain has two unknowns at a node.
    pub has_two_components: bool,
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
        let [some_unaffordable, some_wide, has_two_components] = network.world.any_of([
            solvers.iter().any(|solver| !solver.is_affordable),
            systems.iter().any(|system| system.has_wide_rows),
            systems.iter().any(|system| system.block > 1),
        ]);
        let exchange = exchange_between(&network.world, network.subdomain_count, &systems);
        Self {
            right_side: Vec::new(),
            corrections: Vec::new(),
            solution: vec![0.0; solvers.last().map_or(0, |solver| solver.all_entries.end)],
            sweep: Sweep::new(&network.world, exchange, solvers),
            allows_coarse_level,
            all_affordable: !some_unaffordable,
            is_banded: network.dimension == 1 && some_wide,
            has_two_components,
            is_direct: network.subdomain_count == 1 && network.dimension == 1,
            is_direct_if_exact: network.subdomain_count == 1 && !some_unaffordable,
            in_coarse_level: Vec::new(),
        }
    }

    /// The local problems of a driver that makes one sweep per linearisation.
    pub fn for_single_sweeps(subdomains: &Subdomains, allows_coarse_level: bool) -> Self {
        let dimension = subdomains.network.dimension;
        // Incomplete factors converge only with a coarse level.
        let most_unknowns =
            if allows_coarse_level { MOST_UNKNOWNS_FOR_SINGLE_SWEEPS[dimension - 1] } else { usize::MAX };
        Self::new(subdomains, allows_coarse_level, most_unknowns)
    }

    /// Whether a single sweep with incomplete factors can be the quicker one.
    pub fn has_use_for_incomplete_factors(&self) -> bool {
        self.allows_coarse_level && !self.is_banded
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
                Some(negligible) => {
                    solver.active.clear();
                    solver.active.add_seeds(system, negligible);
                }
                None => solver.active.activate_all(),
            }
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

    fn has_coarse_level(&self, effort: Effort) -> bool {
        let is_direct = self.is_direct || (effort.exact && self.is_direct_if_exact);
        !effort.coarse_spaces.is_empty() && self.allows_coarse_level && !is_direct
    }

    /// What sweeps with this `effort` ask of a factorisation.
    pub fn needs(&self, effort: Effort) -> FactorizationNeeds {
        let products = self.has_coarse_level(effort) || effort.needs_products;
        FactorizationNeeds { exact: effort.exact, products, keeps_exact_factors: false }
    }

    /// Factorises the equations of the active nodes, and renews the coarse level if they have changed much. Returns whether some
    /// node on some rank is inactive.
    pub fn factorize(&mut self, systems: &[&LocalSystem], task: &LinearTask, effort: Effort) -> Result<bool> {
        let has_coarse_level = self.has_coarse_level(effort);
        let needs = self.needs(effort);
        let _timer = self.sweep.world.time(Work::LocalSolves);
        let mut length = 0;
        let mut is_outdated = false;
        let mut outcome = Ok(());
        for (solver, system) in self.sweep.solvers.iter_mut().zip(systems) {
            solver.place(system, length);
            length = solver.entries.end;
            // A set that is not whole has other nodes in each solve.
            let compares = solver.active.is_whole() && (has_coarse_level || task.keeps_factors);
            let has_changed = !solver.entries.is_empty() && (!compares || solver.has_drifted(system));
            if has_changed && !compares {
                solver.forget_factors();
            }
            is_outdated |= has_changed;
            let keeps_exact_factors = task.keeps_factors && !has_changed;
            outcome =
                outcome.and_then(|()| solver.factorize(system, FactorizationNeeds { keeps_exact_factors, ..needs }));
        }
        self.connect_active_sets(systems);
        let Sweep { world, solvers, shared_changes, .. } = &mut self.sweep;
        shared_changes.resize(task.shared_unknowns, 0.0);

        is_outdated |=
            !solvers.iter().map(|solver| !solver.entries.is_empty()).eq(self.in_coarse_level.iter().copied());
        let [has_failed, is_outdated, has_inactive_nodes] =
            world.any_of([outcome.is_err(), is_outdated, length < self.solution.len()]);
        if has_failed {
            world.agree(outcome)?;
        }
        if is_outdated || !has_coarse_level {
            self.renew_coarse_level(systems, task, effort);
        }
        Ok(has_inactive_nodes)
    }

    /// Tells the ports which of their partners are active, once the subdomains have been placed.
    pub fn connect_active_sets(&mut self, systems: &[&LocalSystem]) {
        let Sweep { world, solvers, copies, ports, .. } = &mut self.sweep;
        // Inactive ports send zeros.
        ports.sent.fill([0.0; 2]);
        copies.find(world, systems, solvers, ports);
    }

    /// Builds the coarse level on the present active sets, or turns it off if the `effort` has none.
    pub fn renew_coarse_level(&mut self, systems: &[&LocalSystem], task: &LinearTask, effort: Effort) {
        if !self.has_coarse_level(effort) {
            self.sweep.coarse.clear();
            return;
        }
        let Sweep { world, solvers, coarse, copies, ports, .. } = &mut self.sweep;
        let _timer = world.time(Work::CoarseLevel);
        self.in_coarse_level.clear();
        self.in_coarse_level.extend(solvers.iter().map(|solver| !solver.entries.is_empty()));
        coarse.resize_with(effort.coarse_spaces.len(), CoarseLevel::default);
        for (level, &space) in coarse.iter_mut().zip(effort.coarse_spaces) {
            level.space = space;
            level.assemble(world, systems, solvers, copies, ports, task.level_is_free);
        }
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
