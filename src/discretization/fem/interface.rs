//! Robin conditions between the copies of a node.
//!
//! Each copy balances its own elements and an outflow F to the others. With Λ for λ times step and area, and primes
//! for the partner's values in its last solve, the condition of Seus, Radu and Rohde is
//!
//! ```text
//! F − Λ p = −F′ − Λ p′
//! ```
//!
//! In the limit the pressures agree and the outflows cancel, whatever Λ either side has. The automatic Λ is the
//! partner's admittance, and so acts on the wetness too. At a cross point, conditions between all neighbours would
//! leave a circulation open. So they hold only between the leading copy and each other one, and the remaining ports
//! merely carry signals.
//!
//! Towards Richards, the nonwetting phase has the TP-R condition of [`tp_r`].

use super::FiniteElements;
use super::nodes::{Nodes, Shared};
use crate::discretization::common::admittance::Waves;
use crate::discretization::{Plan, Scheme};
use crate::partition::{GlobalDofId, Link, State};
use crate::physics::{Dual, FluxCoefficients, NONWETTING, Problem, WETTING, narrow, tp_r, widen};
use crate::solver::{Coupling, INTERFACE_FLUXES, InterfaceData, Jumps, Port};

pub(super) struct Interfaces<const N: usize> {
    pub links: Vec<Link>,
    ports: Vec<NodePort>,
    /// By ascending node.
    tp_r_nodes: Vec<TpRNode>,
    waves: Waves,
    /// Whether some subdomain has a given L, which must not couple its phases.
    gives_l: bool,
    /// By port, what it last sent. By node, the sum of what it heard.
    sent: Vec<Message>,
    heard: Vec<[Message; N]>,
}

/// One phase of a node, towards one other copy.
#[derive(Clone, Copy)]
struct NodePort {
    node: usize,
    phase: usize,
    partner: Partner,
    /// λ times the area, if λ is given.
    robin: Option<f64>,
    /// Whether the partner has another model.
    is_hybrid: bool,
    /// Λ at the last assembly, by the phase's own pressure.
    size: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Partner {
    Leads,
    Follows,
    /// Neither leads, or the pressure is imposed.
    Idle {
        leads: bool,
    },
}

/// A node on an interface to Richards whose nonwetting pressure is left to the iteration.
struct TpRNode {
    node: usize,
    condition: tp_r::RobinCondition,
}

/// The block of the state that has the two fluxes of each such node.
const TP_R_FLUXES: &str = "TP-R fluxes";

/// What a copy says of one phase.
#[derive(Clone, Copy, Default)]
struct Message {
    unknowns: [f64; 2],
    residual: f64,
    coefficients: FluxCoefficients,
    /// The volume that it takes up per pascal of the phase's pressure, and of the wetness.
    admittance: [f64; 2],
    /// Its rate in the last local solve.
    outflow: f64,
}

impl From<InterfaceData> for Message {
    fn from(InterfaceData { trace, outflow, admittance, extra }: InterfaceData) -> Self {
        let [nonwetting, residual, conductance, carried, by_wetness] = extra;
        let coefficients = FluxCoefficients { conductance, outflow: carried };
        Self { unknowns: [trace, nonwetting], residual, coefficients, admittance: [admittance, by_wetness], outflow }
    }
}

impl From<Message> for InterfaceData {
    fn from(Message { unknowns, residual, coefficients, admittance, outflow }: Message) -> Self {
        let extra = [unknowns[1], residual, coefficients.conductance, coefficients.outflow, admittance[1]];
        Self { trace: unknowns[0], outflow, admittance: admittance[0], extra }
    }
}

impl<const N: usize> Interfaces<N> {
    pub fn new(problem: &Problem, plan: &Plan, own: usize, nodes: &Nodes<N>) -> Self {
        let mut pairs: Vec<(usize, &Shared)> = nodes
            .shared
            .iter()
            .flat_map(|shared| shared.subdomains.iter().map(move |&other| (other, shared)))
            .collect();
        pairs.retain(|&(other, _)| other != own);
        pairs.sort_by_key(|&(other, shared)| (other, nodes.list[shared.node].anchor));
        let (mut links, mut ports) = (Vec::new(), Vec::new());
        for pairs in pairs.chunk_by(|a, b| a.0 == b.0) {
            let (neighbour, phases) = (pairs[0].0, plan.roles[pairs[0].0].model.phases());
            links.push(Link { neighbour, ports: N.min(phases) * pairs.len() });
            for ((_, shared), phase) in pairs.iter().flat_map(|pair| (0..N.min(phases)).map(move |phase| (pair, phase)))
            {
                let (node, leads) = (&nodes.list[shared.node], shared.subdomains.first() == Some(&neighbour));
                let partner = match (node.imposed[phase], leads, node.leads) {
                    (None, true, _) => Partner::Leads,
                    (None, _, true) => Partner::Follows,
                    _ => Partner::Idle { leads },
                };
                let robin =
                    plan.robin_between([own, neighbour], phase).map(|robin| robin * shared.area / (node.copies - 1.0));
                ports.push(NodePort { node: shared.node, phase, partner, robin, is_hybrid: phases != N, size: 0.0 });
            }
        }
        Self {
            links,
            tp_r_nodes: nodes
                .shared
                .iter()
                .filter_map(|shared| TpRNode::new(problem, plan, own, nodes, shared))
                .collect(),
            waves: Waves::new(nodes.list.len(), problem.dimension),
            gives_l: plan.gives_l(),
            sent: vec![Message::default(); ports.len()],
            heard: vec![[Message::default(); N]; nodes.list.len()],
            ports,
        }
    }

    pub fn port_nodes(&self) -> impl Iterator<Item = usize> {
        self.ports.iter().map(|port| port.node)
    }

    /// Appends the initial fluxes to a state: one for each port, and two for each node with the TP-R condition.
    pub fn push_blocks(&self, state: &mut State) {
        state.push_block(INTERFACE_FLUXES, self.ports.iter().map(|_| (GlobalDofId::INTERFACE, 0.0)));
        let fluxes = self.tp_r_nodes.iter().flat_map(|node| node.condition.first_fluxes());
        state.push_block(TP_R_FLUXES, fluxes.map(|flux| (GlobalDofId::INTERFACE, flux)));
    }

    /// For each of those, its node and the rate that one pascal drives, in a step of this length.
    pub fn rate_scales(&self, step: f64) -> impl Iterator<Item = (usize, f64)> {
        let tp_r_nodes = self.tp_r_nodes.iter().flat_map(|node| [(node.node, node.condition.robin); 2]);
        self.ports.iter().map(move |port| (port.node, port.size / step)).chain(tp_r_nodes)
    }

    pub fn has_tp_r_condition(&self, node: usize) -> bool {
        self.tp_r_nodes.binary_search_by_key(&node, |known| known.node).is_ok()
    }

    pub fn residual_elsewhere(&self, node: usize, phase: usize) -> f64 {
        self.heard[node][phase].residual
    }

    pub fn send_copies(&self, unknowns: &[[f64; N]], outgoing: &mut [InterfaceData]) {
        for (port, signal) in self.ports.iter().zip(outgoing) {
            *signal = Message { unknowns: widen(unknowns[port.node]), ..Message::default() }.into();
        }
    }

    pub fn receive_copies(&self, incoming: &[InterfaceData], unknowns: &mut [[f64; N]]) {
        for (port, &signal) in self.ports.iter().zip(incoming) {
            if matches!(port.partner, Partner::Leads | Partner::Idle { leads: true }) {
                let (theirs, own) = (Message::from(signal).unknowns, &mut unknowns[port.node]);
                match port.is_hybrid {
                    true => own[0] = theirs[0] - own[NONWETTING],
                    false => *own = narrow(theirs),
                }
            }
        }
    }
}

impl TpRNode {
    fn new<const N: usize>(
        problem: &Problem,
        plan: &Plan,
        own: usize,
        nodes: &Nodes<N>,
        shared: &Shared,
    ) -> Option<Self> {
        let node = &nodes.list[shared.node];
        let imposition = &nodes.impositions[(*node.imposed.get(NONWETTING)?)? as usize];
        let mut condition = tp_r::RobinCondition::default();
        for face in &shared.open_faces {
            condition.add_face(plan.robin_between([own, face.neighbour], NONWETTING)?, face.normal);
            if plan.gravity_start {
                let water_pressure = node.initial.iter().sum();
                condition.start_with_gravity(problem, &face.site, water_pressure, face.permeability, face.normal);
            }
        }
        (imposition.is_interface() && condition.robin > 0.0).then_some(Self { node: shared.node, condition })
    }
}

impl<const N: usize> FiniteElements<N> {
    pub(super) fn signal(&mut self, scheme: &Scheme, outgoing: &mut [InterfaceData]) {
        let outflows = self.state.block(INTERFACE_FLUXES);
        for (index, (port, signal)) in self.interfaces.ports.iter().zip(outgoing).enumerate() {
            self.interfaces.sent[index] = Message {
                unknowns: widen(self.points.unknowns[port.node]),
                residual: self.balances.residual(port.node, port.phase),
                coefficients: self.balances.coefficients[port.node][port.phase],
                admittance: self.admittance(scheme, port.node, port.phase),
                outflow: outflows[index],
            };
            *signal = self.interfaces.sent[index].into();
        }
    }

    fn admittance(&self, scheme: &Scheme, node: usize, phase: usize) -> [f64; 2] {
        let (coefficients, storage) = (&self.balances.coefficients[node], self.storage[node]);
        // A node on an interface has half the storage of an inner one, and half the conductance along the interface.
        let across = |phase: usize| coefficients[phase].conductance / self.problem.dimension as f64;
        let other = (N == 2 && !scheme.linearization.decouples_phases()).then(|| across(1 - phase));
        let conducted = self.interfaces.waves.mean(scheme, 2.0 * storage, across(phase), other, |uptake| {
            (uptake.beyond_middle - 0.5 * uptake.storage).max(0.0)
        });
        let carried = coefficients[phase].outflow * self.points.phases[node][phase].mobility.derivatives[0];
        [conducted, carried + if phase == WETTING { storage } else { -storage }]
    }

    /// Sums what the other copies of each node say.
    pub(super) fn gather(&mut self, incoming: &[InterfaceData]) {
        let Interfaces { ports, heard, .. } = &mut self.interfaces;
        ports.iter().for_each(|port| heard[port.node][port.phase] = Message::default());
        for (port, &signal) in ports.iter().zip(incoming) {
            let (sum, message) = (&mut heard[port.node][port.phase], Message::from(signal));
            sum.residual += message.residual;
            sum.admittance = [0, 1].map(|by| sum.admittance[by] + message.admittance[by]);
            self.balances.coefficients[port.node][port.phase] += message.coefficients;
        }
    }

    /// Λ by the phase's pressure and by the wetness, on this side of a port and on the other.
    fn robin_parameters(&self, scheme: &Scheme, index: usize, partner: &Message) -> [[f64; 2]; 2] {
        let (port, own) = (&self.interfaces.ports[index], self.interfaces.sent[index].admittance);
        let others = self.interfaces.heard[port.node][port.phase].admittance;
        // Through the leading copy, a follower meets all the others.
        let both = match (port.robin, port.partner) {
            (Some(robin), _) => [[self.step.length * robin, 0.0]; 2],
            (None, Partner::Leads) => [others, own],
            (None, _) => [partner.admittance, [0, 1].map(|by| own[by] + others[by] - partner.admittance[by])],
        };
        let apart = port.is_hybrid || (scheme.linearization.two_pressures && self.interfaces.gives_l);
        both.map(
            |[by_pressure, by_wetness]| {
                if apart { [by_pressure + by_wetness.abs(), 0.0] } else { [by_pressure, by_wetness] }
            },
        )
    }

    pub(super) fn assemble_ports(&mut self, scheme: &Scheme, incoming: &[InterfaceData]) {
        for (index, partner) in incoming.iter().map(|&signal| Message::from(signal)).enumerate() {
            let (NodePort { node, phase, partner: role, .. }, own) =
                (self.interfaces.ports[index], self.interfaces.sent[index]);
            let idle = Port { row: N * node + phase, first_unknown: N * node, ..Port::default() };
            self.balances.system.ports[index] = idle;
            if matches!(role, Partner::Idle { .. }) {
                continue;
            }
            let parameters = self.robin_parameters(scheme, index, &partner);
            let size: f64 = parameters.iter().map(|[a, b]| 0.5 * (a + b.abs())).sum();
            let phases = &self.points.phases[node];
            let wetness =
                phases.get(NONWETTING).map_or(phases[WETTING].pressure, |air| phases[WETTING].pressure - air.pressure);
            let [robin, trace] = parameters.map(|[by_pressure, by_wetness]| {
                (phases[phase].pressure * by_pressure + wetness * by_wetness).derivatives
            });
            // The coarse level ties the copies by a spring, which must not be softer than either condition.
            let conserved = widen((phases[phase].pressure * (2.0 * size)).derivatives);
            self.balances.system.ports[index] = Port {
                robin: widen(robin),
                trace: widen(trace),
                conserved,
                coarse_weights: [1.0; 2],
                gain: 1.0,
                reflection: 1.0,
                ..idle
            };
            self.interfaces.ports[index].size = size;

            let outflow = if scheme.coupling == Coupling::Ldd {
                let jumps = [0, 1].map(|unknown| own.unknowns[unknown] - partner.unknowns[unknown]);
                let pressure_jump = jumps[1] + if phase == WETTING { jumps[0] } else { 0.0 };
                let mismatch = parameters[0][0] * pressure_jump + parameters[0][1] * jumps[0];
                let flux = self.step.length * (own.outflow + partner.outflow);
                self.balances.system.ports[index].jumps = Jumps { trace: mismatch, flux };
                let residual = self.balances.coefficients[node][phase].conductance * pressure_jump.abs()
                    + self.storage[node] * jumps[0].abs() * f64::from(!self.interfaces.ports[index].is_hybrid);
                self.balances.judge(&self.points, node, phase, residual, self.nodes.list[node].volume);
                self.step.length * own.outflow
            } else {
                // The copies agree, and get outflows that leave each an equal share of the residual.
                let share = (own.residual + self.interfaces.heard[node][phase].residual) / self.nodes.list[node].copies;
                if role == Partner::Leads { share - own.residual } else { partner.residual - share }
            };
            self.balances.add(node, phase, outflow, robin);
        }
        if scheme.coupling == Coupling::Ldd {
            for index in 0..self.interfaces.tp_r_nodes.len() {
                let (node, [own, _]) = self.tp_r_fluxes(index);
                self.balances.add(node, NONWETTING, self.step.length * own.value, (own * self.step.length).derivatives);
            }
        }
    }

    /// A node with the TP-R condition, and the nonwetting fluxes that its two sides have in the next local solve.
    fn tp_r_fluxes(&self, index: usize) -> (usize, [Dual<N>; 2]) {
        let TpRNode { node, condition } = self.interfaces.tp_r_nodes[index];
        let last_fluxes = self.state.block(TP_R_FLUXES).as_chunks().0[index];
        let air_pressure = self.data.pressures(node)[NONWETTING].unwrap_or_default();
        (node, condition.next_fluxes(self.points.phases[node][NONWETTING].pressure, air_pressure, last_fluxes))
    }

    /// Keeps the outflows that the local solve has used.
    pub(super) fn carry(&mut self, solution: &[f64]) {
        let (corrections, robin_data) = solution.split_at(self.balances.system.unknowns());
        let ports = self.balances.system.ports.iter().zip(robin_data);
        for (outflow, (port, &datum)) in self.state.block_mut(INTERFACE_FLUXES).iter_mut().zip(ports) {
            *outflow += port.flux_change(corrections, datum) / self.step.length;
        }
        for index in 0..self.interfaces.tp_r_nodes.len() {
            let (node, fluxes) = self.tp_r_fluxes(index);
            let fluxes = fluxes.map(|flux| flux.value + flux.change(corrections.as_chunks().0[node]));
            self.state.block_mut(TP_R_FLUXES).as_chunks_mut().0[index] = fluxes;
        }
    }
}
