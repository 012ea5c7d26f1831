//! The Robin interface condition of Seus, Radu and Rohde for finite elements. The iteration around it is in `solver/schwarz/ldd.rs`.
//!
//! # The condition at a node
//!
//! In the paper, the local problem of a subdomain has the term `τ (λ p + g, v)_Γ` on its interface Γ. Here that integral is lumped,
//! unless the case asks for the [consistent] one.
//!
//! Each subdomain has its own copy of a node on Γ. With P1 elements, the hat function φ of the node has the area `A = ∫_Γ φ`, and
//! the copy balances its own elements against an outflow `F = A (λ p + g)` to the other copy. With primes for the partner's values
//! in its last local solve, the paper's update `g = −2 λ p′ − g′` then reads
//!
//! ```text
//! τ F − Λ p = −τ F′ − Λ p′,        Λ = τ λ A
//! ```
//!
//! In the limit the pressures agree and the outflows cancel, whatever Λ either side has. So the limit is the solution on the uncut
//! mesh. The state keeps F in place of g, since Λ may change from one iteration to the next.
//!
//! An iteration takes three steps here:
//!
//! 1. [`FiniteElements::write_interface_data`] sends p and F to the partner.
//! 2. [`FiniteElements::assemble_interface`] adds τ F to the residual and Λ to the matrix. It also finds the jumps `Λ (p − p′)` and
//!    `τ (F + F′)`, whose difference the solver takes as δg, the change of `τ A g`.
//! 3. After the local solve, [`FiniteElements::update_interface_fluxes`] adds `Λ δp + δg` to τ F.
//!
//! A time step begins with the F that the last one has left, or with that of the paper's [start].
//!
//! # Towards Richards
//!
//! Between a two-phase and a Richards subdomain, the nonwetting phase has no port but the TP-R condition of [`tp_r`].
//!
//! # Beyond the paper
//!
//! - Unless the case gives λ, Λ is the partner's admittance, and so acts on the wetness as well as on the pressure.
//! - At a cross point, conditions between all pairs of copies would leave a circulation among them undetermined. So they hold only
//!   between the leading copy and each other one, and the remaining [ports](super::ports) merely carry data. The consistent term
//!   keeps the paper's conditions between pairs.
//! - With [equilibrated](RobinData::Equilibrated) Robin data the copies agree after every iteration, and share the node's residual.
//!   Λ then serves only the local solves; see `solver/schwarz/copies.rs`.

mod consistent;
mod start;

pub(super) use consistent::RobinCoupling;

use super::FiniteElements;
use super::nodes::{Nodes, SharedNode};
use super::ports::{CopyData, NodeAdmittance, NodePort, PortRole};
use crate::discretization::common::admittance::Waves;
use crate::discretization::{Plan, RobinData, RobinStart};
use crate::partition::{GlobalDofId, State};
use crate::physics::{Dual, NONWETTING, Problem, WETTING, pad_to_two_phases, tp_r};
use crate::solver::{INTERFACE_FLUXES, InterfaceData, Jumps, Port};

/// The block of the state that has the two nonwetting fluxes of each [`TpRNode`].
const TP_R_FLUXES: &str = "TP-R fluxes";

/// What the interface conditions of a subdomain need besides its ports.
pub(super) struct RobinInterface {
    /// The number of the subdomain.
    subdomain: usize,
    /// Whether each step starts from the fluxes that the gradients drive.
    pub starts_from_gradients: bool,
    /// Whether the nonwetting phase on the Richards side starts with its flux by gravity.
    gravity_start: bool,
    /// By ascending node.
    tp_r_nodes: Vec<TpRNode>,
    /// The waves along the interface for which the automatic Λ is chosen.
    waves: Waves,
    /// Whether the case gives L for some subdomain. Such an L-scheme must not couple its phases, not even through Λ.
    has_given_l: bool,
}

/// A node on an interface to Richards, whose nonwetting pressure the LDD iteration is to find.
struct TpRNode {
    node: usize,
    condition: tp_r::RobinCondition,
}

/// Λ on the two sides of a port.
struct RobinParameters {
    own: NodeAdmittance,
    partner: NodeAdmittance,
}

// The Robin condition on the ports.
impl<const N: usize> FiniteElements<N> {
    /// Fills in what each port sends: p and F for the Robin condition, the admittance for the partner's Λ, and the residual and the
    /// flux coefficients, which every copy needs summed over all copies.
    pub(super) fn write_interface_data(&mut self, outgoing: &mut [InterfaceData]) {
        let outflows = self.state.block(INTERFACE_FLUXES);
        for (index, (port, data)) in self.ports.list.iter().zip(outgoing).enumerate() {
            let own = CopyData {
                unknowns: pad_to_two_phases(self.points.unknowns[port.node]),
                residual: self.balances.residual(port.node, port.phase),
                coefficients: self.balances.coefficients[port.node][port.phase],
                admittance: self.admittance(port.node, port.phase),
                outflow: outflows[index],
            };
            self.ports.sent[index] = own;
            *data = own.into();
        }
    }

    /// Adds the Robin term `τ (λ p + g, v)_Γ` to the balances, and sets up the ports of the local system.
    pub(super) fn assemble_interface(&mut self, incoming: &[InterfaceData]) {
        for (index, &data) in incoming.iter().enumerate() {
            let port = self.ports.list[index];
            if port.has_condition(self.scheme.robin_data) {
                self.assemble_robin_condition(index, &CopyData::from(data));
            } else {
                self.balances.system.ports[index] = Self::inactive_port(port.node, port.phase);
            }
        }
        if self.scheme.robin_data == RobinData::Carried {
            self.assemble_robin_couplings(incoming);
            self.assemble_tp_r_conditions();
        }
        let joins_copies = self.scheme.robin_data == RobinData::Equilibrated;
        self.balances.system.copy_weights = joins_copies.then(|| self.copy_weights());
    }

    /// By port, the weight of this copy in the mean of the corrections: its conductance and storage of water.
    /// So at a jump of the permeability, that side decides on which an error would drive the larger flux.
    fn copy_weights(&self) -> Vec<f64> {
        let mut weight = 0.0;
        let of_port = |(port, sent): (&NodePort, &CopyData)| {
            // The wetting phase is the first of a node's ports to each partner.
            if port.phase == WETTING {
                weight = sent.coefficients.conductance.abs() + self.storage[port.node].abs() + f64::MIN_POSITIVE;
            }
            if self.nodes.list[port.node].dirichlet_indices[port.phase].is_none() { weight } else { 0.0 }
        };
        self.ports.list.iter().zip(&self.ports.sent).map(of_port).collect()
    }

    /// The Robin condition of the port with this index.
    #[inline]
    fn assemble_robin_condition(&mut self, index: usize, partner: &CopyData) {
        let NodePort { node, phase, .. } = self.ports.list[index];
        let lambda = self.robin_parameters(index, partner);
        let size = 0.5 * lambda.own.size() + 0.5 * lambda.partner.size();
        self.ports.list[index].robin_size = size;

        // The derivatives of Λ p by the unknowns of the node, with the Λ of either side.
        let phases = &self.points.phases[node];
        let pressure = phases[phase].pressure;
        let wetness = match phases.get(NONWETTING) {
            Some(nonwetting) => phases[WETTING].pressure - nonwetting.pressure,
            None => phases[WETTING].pressure,
        };
        let derivatives =
            |lambda: NodeAdmittance| (pressure * lambda.by_pressure + wetness * lambda.by_wetness).derivatives;
        let robin = derivatives(lambda.own);
        // The coarse level ties the copies by a spring, which must not be softer than either condition. Its part by storage acts on
        // the wetness, since a shift of both pressures must drive no flux of a phase that cannot move.
        let spring = NodeAdmittance {
            by_pressure: lambda.own.by_pressure + lambda.partner.by_pressure,
            by_wetness: lambda.own.by_wetness.abs() + lambda.partner.by_wetness.abs(),
        };
        self.balances.system.ports[index] = Port {
            robin: pad_to_two_phases(robin),
            trace: pad_to_two_phases(derivatives(lambda.partner)),
            conserved: pad_to_two_phases(derivatives(spring)),
            coarse_weights: [1.0; 2],
            gain: 1.0,
            reflection: 1.0,
            ..Self::inactive_port(node, phase)
        };

        let outflow = if self.scheme.robin_data == RobinData::Carried {
            let partner = &self.start_unknown_outflows(index, partner);
            self.enter_jumps(index, lambda.own, partner);
            self.step.length * self.ports.sent[index].outflow
        } else {
            self.equilibrated_outflow(index, partner)
        };
        self.balances.add(node, phase, outflow, robin);
    }

    /// Where no step has left an outflow, a zero on both sides would shut the interface for the first sweep, and with a strong
    /// flow across it that leads far from the solution. So with an automatic Λ and safeguards, both sides start from the
    /// equilibrated outflow. Returns the data of the `partner` with that start.
    fn start_unknown_outflows(&mut self, index: usize, partner: &CopyData) -> CopyData {
        let is_unknown = self.ports.sent[index].outflow == 0.0 && partner.outflow == 0.0;
        let is_tuned = !self.scheme.safeguards || self.ports.list[index].given_robin(RobinData::Carried).is_some();
        if !is_unknown || is_tuned {
            return *partner;
        }
        let outflow = self.equilibrated_outflow(index, partner) / self.step.length;
        self.ports.sent[index].outflow = outflow;
        self.state.block_mut(INTERFACE_FLUXES)[index] = outflow;
        CopyData { outflow: -outflow, ..*partner }
    }

    /// A port whose coefficients are all zero.
    fn inactive_port(node: usize, phase: usize) -> Port {
        Port { row: N * node + phase, first_unknown: N * node, ..Port::default() }
    }

    /// For the LDD scheme, gives a port its jumps `Λ (p − p′)` and `τ (F + F′)`, and counts the jump of the pressure as a residual.
    #[inline]
    fn enter_jumps(&mut self, index: usize, lambda: NodeAdmittance, partner: &CopyData) {
        let NodePort { node, phase, is_hybrid, .. } = self.ports.list[index];
        let own = &self.ports.sent[index];
        let wetness_jump = own.unknowns[0] - partner.unknowns[0];
        let pressure_jump = own.pressure_jump(partner, phase);
        self.balances.system.ports[index].jumps = Jumps {
            trace: lambda.by_pressure * pressure_jump + lambda.by_wetness * wetness_jump,
            flux: self.step.length * (own.outflow + partner.outflow),
        };

        // The volume that would move if the jump closed. Between two models, the wetness need not be continuous.
        let conducted = self.balances.coefficients[node][phase].conductance * pressure_jump.abs();
        let stored = self.storage[node] * wetness_jump.abs() * f64::from(!is_hybrid);
        self.balances.add_to_norms(&self.points, node, phase, conducted + stored, self.nodes.list[node].volume);
    }

    /// The outflow τ F through a port [m³] that leaves each copy an equal share of the node's residual.
    #[inline]
    fn equilibrated_outflow(&self, index: usize, partner: &CopyData) -> f64 {
        let NodePort { node, phase, role, .. } = self.ports.list[index];
        let own_residual = self.ports.sent[index].residual;
        let share = (own_residual + self.ports.other_copies[node][phase].residual) / self.nodes.list[node].copies;
        if role == PortRole::ToLeader { share - own_residual } else { partner.residual - share }
    }

    /// Stores the outflows F of the local solve that has found this `solution`, for the next exchange.
    pub(super) fn update_interface_fluxes(&mut self, solution: &[f64]) {
        let (corrections, robin_data) = solution.split_at(self.balances.system.unknowns());
        let ports = self.balances.system.ports.iter().zip(robin_data);
        for (outflow, (port, &datum)) in self.state.block_mut(INTERFACE_FLUXES).iter_mut().zip(ports) {
            *outflow += port.flux_change(corrections, datum) / self.step.length;
        }
        self.update_coupled_fluxes(corrections.as_chunks().0);
        self.update_tp_r_fluxes(corrections.as_chunks().0);
    }

    /// For each interface flux in the state, its node and the rate that one pascal drives there [m³/s/Pa].
    pub(super) fn interface_flux_scales(&self) -> impl Iterator<Item = (usize, f64)> {
        let of_ports = self.ports.list.iter().map(|port| (port.node, port.robin_size / self.step.length));
        let of_tp_r_nodes = self.interface.tp_r_nodes.iter().flat_map(|tp_r| [(tp_r.node, tp_r.condition.robin); 2]);
        of_ports.chain(of_tp_r_nodes)
    }
}

// The choice of Λ.
impl<const N: usize> FiniteElements<N> {
    /// Λ on both sides of the port with this index: `τ λ A` if λ is given, or else the admittance of all that lies beyond the port.
    fn robin_parameters(&self, index: usize, partner: &CopyData) -> RobinParameters {
        let port = &self.ports.list[index];
        let this_copy = self.ports.sent[index].admittance;
        let other_copies = self.ports.other_copies[port.node][port.phase].admittance;
        let lambda = if let Some(robin) = port.given_robin(self.scheme.robin_data) {
            let given = NodeAdmittance { by_pressure: self.step.length * robin, by_wetness: 0.0 };
            RobinParameters { own: given, partner: given }
        } else if port.role == PortRole::ToLeader {
            // Through the leading copy, a follower is coupled to all the others.
            RobinParameters { own: other_copies, partner: this_copy }
        } else {
            RobinParameters { own: partner.admittance, partner: this_copy + other_copies - partner.admittance }
        };
        let keeps_phases_apart =
            port.is_hybrid || (self.scheme.linearization.two_pressures && self.interface.has_given_l);
        if keeps_phases_apart {
            RobinParameters { own: lambda.own.decoupled(), partner: lambda.partner.decoupled() }
        } else {
            lambda
        }
    }

    /// An estimate of the volume of a phase that this subdomain takes up at a node of its interface, per pascal there.
    fn admittance(&self, node: usize, phase: usize) -> NodeAdmittance {
        let coefficients = &self.balances.coefficients[node];
        let storage = self.storage[node];
        // A node on an interface has half the storage of an inner one, and half the conductance along the interface.
        let inner_storage = 2.0 * storage;
        let normal_conductance = |phase: usize| coefficients[phase].conductance / self.problem.dimension as f64;
        let couples_phases = N == 2 && !self.scheme.linearization.decouples_phases();
        let other_phase = couples_phases.then(|| normal_conductance(1 - phase));
        // The node's own storage acts on the wetness, and so is taken off here.
        let by_pressure =
            self.interface.waves.mean(&self.scheme, inner_storage, normal_conductance(phase), other_phase, |uptake| {
                (uptake.beyond_middle - 0.5 * uptake.storage).max(0.0)
            });
        let through_mobility = coefficients[phase].outflow * self.points.phases[node][phase].mobility.derivatives[0];
        let stored = if phase == WETTING { storage } else { -storage };
        NodeAdmittance { by_pressure, by_wetness: through_mobility + stored }
    }
}

// The TP-R condition of the nonwetting phase.
impl<const N: usize> FiniteElements<N> {
    /// Adds the nonwetting outflow towards Richards to the balance of each [`TpRNode`].
    fn assemble_tp_r_conditions(&mut self) {
        for (index, tp_r) in self.interface.tp_r_nodes.iter().enumerate() {
            let [own_flux, _] = self.tp_r_fluxes(index);
            let outflow = own_flux * self.step.length;
            self.balances.add(tp_r.node, NONWETTING, outflow.value, outflow.derivatives);
        }
    }

    /// Stores the nonwetting fluxes of the local solve that has found these `corrections`.
    fn update_tp_r_fluxes(&mut self, corrections: &[[f64; N]]) {
        for (index, tp_r) in self.interface.tp_r_nodes.iter().enumerate() {
            let fluxes = self.tp_r_fluxes(index).map(|flux| flux.value + flux.change(corrections[tp_r.node]));
            self.state.block_mut(TP_R_FLUXES).as_chunks_mut().0[index] = fluxes;
        }
    }

    /// At the [`TpRNode`] with this index, the nonwetting fluxes out of this side and out of the Richards side in the next local
    /// solve [m³/s].
    fn tp_r_fluxes(&self, index: usize) -> [Dual<N>; 2] {
        let TpRNode { node, condition } = self.interface.tp_r_nodes[index];
        let last_fluxes = self.state.block(TP_R_FLUXES).as_chunks().0[index];
        let air_pressure = self.dirichlet.pressures(node)[NONWETTING].unwrap_or_default();
        condition.next_fluxes(self.points.phases[node][NONWETTING].pressure, air_pressure, last_fluxes)
    }
}

impl RobinInterface {
    pub fn new<const N: usize>(problem: &Problem, plan: &Plan, subdomain: usize, nodes: &Nodes<N>) -> Self {
        let tp_r_node = |shared| TpRNode::new(problem, plan, subdomain, nodes, shared);
        Self {
            subdomain,
            starts_from_gradients: plan.robin_start == RobinStart::Gradient && plan.kind.is_continuous(),
            gravity_start: plan.gravity_start,
            tp_r_nodes: nodes.shared.iter().filter_map(tp_r_node).collect(),
            waves: Waves::new(nodes.list.len(), problem.dimension),
            has_given_l: plan.gives_l(),
        }
    }

    /// Appends the initial fluxes to a state: one for each port, and two for each node with the TP-R condition.
    pub fn push_initial_fluxes(&self, port_count: usize, state: &mut State) {
        state.push_block(INTERFACE_FLUXES, std::iter::repeat_n((GlobalDofId::INTERFACE, 0.0), port_count));
        let fluxes = self.tp_r_nodes.iter().flat_map(|tp_r| tp_r.condition.first_fluxes());
        state.push_block(TP_R_FLUXES, fluxes.map(|flux| (GlobalDofId::INTERFACE, flux)));
    }

    pub fn has_tp_r_condition(&self, node: usize) -> bool {
        self.tp_r_nodes.binary_search_by_key(&node, |tp_r| tp_r.node).is_ok()
    }
}

impl TpRNode {
    /// `None` unless the node lies on a face to Richards for which λ is given, and no boundary prescribes its nonwetting pressure.
    fn new<const N: usize>(
        problem: &Problem,
        plan: &Plan,
        subdomain: usize,
        nodes: &Nodes<N>,
        shared: &SharedNode,
    ) -> Option<Self> {
        let dirichlet = nodes.dirichlet_condition(shared.node, NONWETTING)?;
        let mut condition = tp_r::RobinCondition::default();
        for face in &shared.richards_faces {
            let lambda = plan.robin_between([subdomain, face.neighbour], NONWETTING)?;
            condition.add_face(lambda, face.normal);
            if plan.gravity_start {
                let water_pressure = nodes.list[shared.node].initial.iter().sum();
                condition.start_with_gravity(problem, &face.site, water_pressure, face.permeability, face.normal);
            }
        }
        (dirichlet.is_tp_r_interface() && condition.robin > 0.0).then_some(Self { node: shared.node, condition })
    }
}
