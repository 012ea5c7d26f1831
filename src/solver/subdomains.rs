//! The subproblems of one equation on one rank, acting as one.
//!
//! States, solutions and interface data of a rank are those of its subproblems, end to end.

use super::{GlobalResidual, InterfaceData, LargestResidual, LocalSystem, ResidualNorms, Subproblem};
use crate::base::error::Result;
use crate::base::slices::{take_front, take_front_mut};
use crate::base::time_step::TimeStep;
use crate::parallel::{Reduction, World};
use crate::partition::{Exchange, Link};

/// Joins each port of a rank to its partner, on this rank or another.
pub(crate) struct PortNetwork {
    pub world: World,
    /// The dimension of space, which settles what a factorisation costs.
    pub(super) dimension: usize,
    /// The numbers of subdomains and of unknowns on all ranks.
    pub(super) subdomain_count: usize,
    pub(super) unknown_count: f64,
    exchange: Exchange,
    outgoing: Vec<InterfaceData>,
    incoming: Vec<InterfaceData>,
}

impl PortNetwork {
    /// `systems` are those of this rank's block of the subdomains.
    pub fn new(world: &World, dimension: usize, subdomain_count: usize, systems: &[&LocalSystem]) -> Self {
        let mut unknown_count = [systems.iter().map(|system| system.unknowns() as f64).sum()];
        world.sum(&mut unknown_count);
        let ports = systems.iter().map(|system| system.ports.len()).sum();
        Self {
            world: world.clone(),
            dimension,
            subdomain_count,
            unknown_count: unknown_count[0],
            exchange: exchange_between(world, subdomain_count, systems),
            outgoing: vec![InterfaceData::default(); ports],
            incoming: vec![InterfaceData::default(); ports],
        }
    }

    /// The data that the ports are to send, in an exchange of a client's own.
    pub fn outgoing(&mut self) -> &mut [InterfaceData] {
        &mut self.outgoing
    }

    /// Sends the [`outgoing`](Self::outgoing) data, and returns those of each port's partner.
    pub fn exchange(&mut self) -> &[InterfaceData] {
        self.exchange.swap(&self.outgoing, &mut self.incoming);
        &self.incoming
    }
}

pub(super) fn exchange_between(world: &World, subdomain_count: usize, systems: &[&LocalSystem]) -> Exchange {
    let links: Vec<&[Link]> = systems.iter().map(|system| &system.links[..]).collect();
    Exchange::new(world, subdomain_count, &links)
}

/// The subproblems may be of different kinds, as long as partners agree on the meaning of their [`InterfaceData`].
pub(crate) struct Subdomains<'a> {
    /// In the order of the subdomains' numbers.
    pub subproblems: Vec<&'a mut dyn Subproblem>,
    pub network: &'a mut PortNetwork,
}

impl Subdomains<'_> {
    pub fn systems(&self) -> Vec<&LocalSystem> {
        self.subproblems.iter().map(|subproblem| subproblem.system()).collect()
    }

    pub fn begin_step(&mut self, step: TimeStep) -> Result<()> {
        let own = self.subproblems.iter_mut().try_for_each(|subproblem| subproblem.begin_step(step));
        self.network.world.agree(own)
    }

    /// Returns whether the rates of all subproblems on this rank are of use to the θ-method.
    pub fn end_step(&mut self) -> bool {
        let mut has_rates = true;
        for subproblem in &mut self.subproblems {
            has_rates &= subproblem.end_step();
        }
        has_rates
    }

    /// Evaluates all subproblems at their states, and gives each port the [`InterfaceData`] of its partner.
    pub(super) fn exchange_interface_data(&mut self) {
        let PortNetwork { exchange, outgoing, incoming, .. } = &mut *self.network;
        let mut unfilled = &mut outgoing[..];
        for subproblem in &mut self.subproblems {
            let ports = subproblem.system().ports.len();
            subproblem.evaluate(take_front_mut(&mut unfilled, ports));
        }
        exchange.swap_during(outgoing, incoming, || {
            for subproblem in &mut self.subproblems {
                subproblem.assemble_interior();
            }
        });
    }

    /// Assembles each local system with the interface data last exchanged, and hands it to `finish`.
    pub(super) fn assemble(&mut self, mut finish: impl FnMut(&mut LocalSystem)) {
        let mut unread = &self.network.incoming[..];
        for subproblem in &mut self.subproblems {
            let ports = subproblem.system().ports.len();
            finish(subproblem.assemble(take_front(&mut unread, ports)));
        }
    }

    /// Assembles the local system of one subproblem at its present state, with the interface data last exchanged.
    pub(super) fn assemble_alone(&mut self, index: usize) -> &mut LocalSystem {
        let first_port: usize = self.subproblems[..index].iter().map(|earlier| earlier.system().ports.len()).sum();
        let subproblem = &mut self.subproblems[index];
        let ports = first_port..first_port + subproblem.system().ports.len();
        subproblem.evaluate(&mut self.network.outgoing[ports.clone()]);
        subproblem.assemble(&self.network.incoming[ports])
    }

    /// Exchanges the interface data, and assembles all local systems at the present state.
    pub(super) fn exchange_and_assemble(&mut self) {
        self.exchange_interface_data();
        self.assemble(|_| {});
    }

    /// The residual norms of the systems last assembled on this rank.
    pub(super) fn norms(&self) -> ResidualNorms {
        let norms = self.subproblems.iter().map(|subproblem| &subproblem.system().norms);
        norms.fold(ResidualNorms::default(), ResidualNorms::join)
    }

    /// Assembles all local systems at the present state, and returns their residual. This is for use outside an iteration.
    pub fn evaluate(&mut self) -> GlobalResidual {
        self.exchange_and_assemble();
        let mut reduction = Reduction::default();
        GlobalResidual::enter(&mut reduction, self.norms(), 0.0, false);
        reduction.complete(&self.network.world);
        GlobalResidual::take(&mut reduction)
    }

    /// Applies a solution of all local systems, and returns this rank's largest relative change of an unknown.
    pub fn update(&mut self, mut solution: &[f64]) -> f64 {
        let mut largest = 0.0f64;
        for subproblem in &mut self.subproblems {
            let length = subproblem.system().right_side.len();
            largest = largest.max(subproblem.update(take_front(&mut solution, length)));
        }
        largest
    }

    /// Shifts a solution of singular systems so that the mean level after it is that of the `old_state`.
    pub(super) fn keep_level(&self, mut old_state: &[f64], mut solution: &mut [f64]) {
        let mut sums = [0.0; 2];
        let mut parts = Vec::new();
        for subproblem in &self.subproblems {
            let system = subproblem.system();
            let part = take_front_mut(&mut solution, system.right_side.len());
            let wanted = system.level_integral(take_front(&mut old_state, subproblem.state().len()));
            sums[0] += wanted - system.level_integral(subproblem.state()) - system.level_integral(part);
            sums[1] += system.node_volumes().sum::<f64>();
            parts.push((system, part));
        }
        self.network.world.sum(&mut sums);
        let [shortfall, volume] = sums;
        for (system, part) in parts {
            system.raise_level(shortfall / volume, part);
        }
    }

    pub(super) fn state_length(&self) -> usize {
        self.subproblems.iter().map(|subproblem| subproblem.state().len()).sum()
    }

    /// The largest residual on any rank, with the number of its subdomain.
    pub(super) fn largest_residual(&self) -> (usize, LargestResidual) {
        let PortNetwork { world, subdomain_count, .. } = &*self.network;
        let largest = self.subproblems.iter().map(|subproblem| subproblem.system().norms.largest);
        let by_size = |(_, a): &(usize, LargestResidual), (_, b): &(usize, LargestResidual)| a.size.total_cmp(&b.size);
        let own = world.block(*subdomain_count).zip(largest).max_by(by_size);
        world.all_gather(own).into_iter().flatten().max_by(by_size).unwrap_or_default()
    }
}
