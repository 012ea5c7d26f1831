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
//! Towards Richards the nonwetting pressure is imposed. With `ldd` and a given λ it is *relaxed* instead, as
//! published: the partner is a phantom that has that pressure, and an outflow which follows the same rule.

use super::FiniteElements;
use super::nodes::{Nodes, Shared};
use crate::discretization::common::admittance::Waves;
use crate::discretization::{Coupling, InterfaceData, Plan, Port, Scheme};
use crate::partition::Link;
use crate::physics::{Dual, FluxCoefficients, NONWETTING, Problem, WETTING, narrow, widen};

pub(super) struct Interfaces<const N: usize> {
    pub links: Vec<Link>,
    ports: Vec<NodePort>,
    /// By ascending node.
    relaxed: Vec<Relaxed>,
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

/// A node with two rates in the state: its own outflow of the nonwetting phase, and the phantom's.
struct Relaxed {
    node: usize,
    robin: f64,
    first_phantom_outflow: f64,
}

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
    fn from(
        [wetness, nonwetting, residual, conductance, carried, by_pressure, by_wetness, outflow]: InterfaceData,
    ) -> Self {
        let (unknowns, coefficients) = ([wetness, nonwetting], FluxCoefficients { conductance, outflow: carried });
        Self { unknowns, residual, coefficients, admittance: [by_pressure, by_wetness], outflow }
    }
}

impl From<Message> for InterfaceData {
    fn from(Message { unknowns, residual, coefficients, admittance, outflow }: Message) -> Self {
        [
            unknowns[0],
            unknowns[1],
            residual,
            coefficients.conductance,
            coefficients.outflow,
            admittance[0],
            admittance[1],
            outflow,
        ]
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
            relaxed: nodes.shared.iter().filter_map(|shared| Relaxed::new(problem, plan, own, nodes, shared)).collect(),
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

    /// The rates in the state: one for each port, and two for each relaxed node.
    pub fn initial_rates(&self) -> impl Iterator<Item = f64> {
        self.ports.iter().map(|_| 0.0).chain(self.relaxed.iter().flat_map(|node| [0.0, node.first_phantom_outflow]))
    }

    /// For each of those, its node and the rate that one pascal drives, in a step of this length.
    pub fn rate_scales(&self, step: f64) -> impl Iterator<Item = (usize, f64)> {
        let relaxed = self.relaxed.iter().flat_map(|node| [(node.node, node.robin); 2]);
        self.ports.iter().map(move |port| (port.node, port.size / step)).chain(relaxed)
    }

    pub fn relaxes(&self, node: usize) -> bool {
        self.relaxed.binary_search_by_key(&node, |relaxed| relaxed.node).is_ok()
    }

    pub fn residual_elsewhere(&self, node: usize, phase: usize) -> f64 {
        self.heard[node][phase].residual
    }

    pub fn offer(&self, unknowns: &[[f64; N]], outgoing: &mut [InterfaceData]) {
        for (port, signal) in self.ports.iter().zip(outgoing) {
            *signal = Message { unknowns: widen(unknowns[port.node]), ..Message::default() }.into();
        }
    }

    pub fn adopt(&self, incoming: &[InterfaceData], unknowns: &mut [[f64; N]]) {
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

impl Relaxed {
    fn new<const N: usize>(
        problem: &Problem,
        plan: &Plan,
        own: usize,
        nodes: &Nodes<N>,
        shared: &Shared,
    ) -> Option<Self> {
        let node = &nodes.list[shared.node];
        let imposition = &nodes.impositions[(*node.imposed.get(NONWETTING)?)? as usize];
        let mut relaxed = Self { node: shared.node, robin: 0.0, first_phantom_outflow: 0.0 };
        for face in &shared.open_faces {
            relaxed.robin += face.normal.length() * plan.robin_between([own, face.neighbour], NONWETTING)?;
            let mobility =
                problem.medium(&face.site).phases([node.initial.iter().sum(), 0.0])[NONWETTING].mobility.value;
            let flux = face.permeability.times(problem.gravity) * (mobility * problem.fluids[NONWETTING].density);
            relaxed.first_phantom_outflow -= if plan.gravity_start { flux.dot(face.normal) } else { 0.0 };
        }
        (imposition.is_interface() && relaxed.robin > 0.0).then_some(relaxed)
    }
}

impl<const N: usize> FiniteElements<N> {
    pub(super) fn signal(&mut self, scheme: &Scheme, outgoing: &mut [InterfaceData]) {
        let outflows = &self.state[self.balances.system.unknowns()..];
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
        let first_datum = self.balances.system.unknowns();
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
                shares: [1.0; 2],
                gain: 1.0,
                reflection: 1.0,
                ..idle
            };
            self.interfaces.ports[index].size = size;

            let outflow = if scheme.coupling == Coupling::Ldd {
                let jumps = [0, 1].map(|unknown| own.unknowns[unknown] - partner.unknowns[unknown]);
                let pressure_jump = jumps[1] + if phase == WETTING { jumps[0] } else { 0.0 };
                let mismatch = parameters[0][0] * pressure_jump + parameters[0][1] * jumps[0];
                self.balances.system.right_side[first_datum + index] =
                    mismatch - self.step.length * (own.outflow + partner.outflow);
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
            for index in 0..self.interfaces.relaxed.len() {
                let (node, [own, _]) = self.relaxed_outflows(index);
                self.balances.add(node, NONWETTING, self.step.length * own.value, (own * self.step.length).derivatives);
            }
        }
    }

    /// A relaxed node, and the rates of outflow that it and its phantom are to have next.
    fn relaxed_outflows(&self, index: usize) -> (usize, [Dual<N>; 2]) {
        let Relaxed { node, robin, .. } = self.interfaces.relaxed[index];
        let rates = &self.state[self.balances.system.right_side.len() + 2 * index..];
        let imposed = self.data.pressures(node)[NONWETTING].unwrap_or_default();
        let excess = (self.points.phases[node][NONWETTING].pressure - Dual::constant(imposed)) * robin;
        (node, [excess - Dual::constant(rates[1]), Dual::constant(-rates[0] - excess.value)])
    }

    /// Keeps the outflows that the local solve has used.
    pub(super) fn carry(&mut self, solution: &[f64]) {
        let (corrections, data) = solution.split_at(self.balances.system.unknowns());
        for (index, (port, &datum)) in self.balances.system.ports.iter().zip(data).enumerate() {
            self.state[corrections.len() + index] += port.report(corrections, datum)[1] / self.step.length;
        }
        for index in 0..self.interfaces.relaxed.len() {
            let (node, outflows) = self.relaxed_outflows(index);
            let rates = outflows.map(|outflow| outflow.value + outflow.change(corrections.as_chunks().0[node]));
            self.state[solution.len() + 2 * index..][..2].copy_from_slice(&rates);
        }
    }
}
