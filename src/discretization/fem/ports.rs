//! The ports between the copies of shared nodes, and the data that pass through them.
//!
//! A copy has one port for each other copy and each phase that both have. The condition that holds on a port is in
//! [`interface`](super::interface).

use super::nodes::{InterfaceFacet, Nodes, SharedNode};
use crate::discretization::{Plan, RobinData};
use crate::partition::Link;
use crate::physics::{FluxCoefficients, NONWETTING, WETTING, pad_to_two_phases, unknowns_for_model};
use crate::solver::InterfaceData;

/// The ports of a subdomain.
pub(super) struct NodePorts<const N: usize> {
    pub links: Vec<Link>,
    /// Sorted by neighbour, by the global id of the node and by phase, so that both sides list them in one order.
    pub list: Vec<NodePort>,
    /// By port, the data last sent.
    pub sent: Vec<CopyData>,
    /// By node and phase, the sums of the data last received.
    pub other_copies: Vec<[OtherCopies; N]>,
}

/// One phase of a node, towards one other copy: the *partner*.
#[derive(Clone, Copy)]
pub(super) struct NodePort {
    pub node: usize,
    pub phase: usize,
    /// The subdomain of the partner.
    pub neighbour: usize,
    pub role: PortRole,
    /// λ times the port's share of the interface [m³/s/Pa], if the case gives λ.
    given_robin: Option<f64>,
    /// With a consistent Robin term, λ times the node's share of the facets towards the partner [m³/s/Pa]. With carried Robin data it
    /// takes the place of the `role` and of the `given_robin`.
    pub pairwise_robin: Option<f64>,
    /// Whether one side is two-phase and the other Richards.
    pub is_hybrid: bool,
    /// The size of Λ at the last assembly, as a mean of both sides [m³/Pa].
    pub robin_size: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum PortRole {
    /// A Robin condition towards the leading copy.
    ToLeader,
    /// A Robin condition of the leading copy towards another.
    ToFollower,
    /// No Robin condition, since neither copy leads or the phase has a Dirichlet condition.
    DataOnly { partner_leads: bool },
}

/// What a copy sends about one phase. It travels as [`InterfaceData`].
#[derive(Clone, Copy, Default)]
pub(super) struct CopyData {
    /// The wetness and the nonwetting pressure [Pa]. Under Richards the second is zero.
    pub unknowns: [f64; 2],
    /// The residual of the copy's balance without its ports [m³].
    pub residual: f64,
    pub coefficients: FluxCoefficients,
    pub admittance: NodeAdmittance,
    /// F: the outflow through the port in the last local solve [m³/s].
    pub outflow: f64,
}

/// Sums of [`CopyData`] over all other copies of a node.
#[derive(Clone, Copy, Default)]
pub(super) struct OtherCopies {
    pub residual: f64,
    pub admittance: NodeAdmittance,
}

/// The volume of a phase that is taken up during the step, per pascal [m³/Pa]. The Robin parameter Λ is such an admittance.
#[derive(Clone, Copy, Default)]
pub(super) struct NodeAdmittance {
    /// Per pascal of the phase's own pressure.
    pub by_pressure: f64,
    /// Per pascal of the wetness.
    pub by_wetness: f64,
}

impl CopyData {
    /// `p − p′` of a phase [Pa].
    pub fn pressure_jump(&self, partner: &Self, phase: usize) -> f64 {
        let wetness_jump = self.unknowns[0] - partner.unknowns[0];
        let nonwetting_jump = self.unknowns[1] - partner.unknowns[1];
        nonwetting_jump + if phase == WETTING { wetness_jump } else { 0.0 }
    }
}

impl NodeAdmittance {
    /// The sum of both parts, whatever the sign of the second.
    pub fn size(self) -> f64 {
        self.by_pressure + self.by_wetness.abs()
    }

    /// An admittance of the same size that acts on the phase's own pressure alone.
    pub fn decoupled(self) -> Self {
        Self { by_pressure: self.size(), by_wetness: 0.0 }
    }
}

impl std::ops::Add for NodeAdmittance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { by_pressure: self.by_pressure + other.by_pressure, by_wetness: self.by_wetness + other.by_wetness }
    }
}

impl std::ops::Sub for NodeAdmittance {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { by_pressure: self.by_pressure - other.by_pressure, by_wetness: self.by_wetness - other.by_wetness }
    }
}

impl From<InterfaceData> for CopyData {
    fn from(data: InterfaceData) -> Self {
        let [nonwetting_pressure, residual, conductance, outflow_per_mobility, by_wetness] = data.extra;
        Self {
            unknowns: [data.trace, nonwetting_pressure],
            residual,
            coefficients: FluxCoefficients { conductance, outflow: outflow_per_mobility },
            admittance: NodeAdmittance { by_pressure: data.admittance, by_wetness },
            outflow: data.outflow,
        }
    }
}

impl From<CopyData> for InterfaceData {
    fn from(CopyData { unknowns, residual, coefficients, admittance, outflow }: CopyData) -> Self {
        let [wetness, nonwetting_pressure] = unknowns;
        Self {
            trace: wetness,
            outflow,
            admittance: admittance.by_pressure,
            extra: [
                nonwetting_pressure,
                residual,
                coefficients.conductance,
                coefficients.outflow,
                admittance.by_wetness,
            ],
        }
    }
}

impl NodePort {
    fn new<const N: usize>(
        plan: &Plan,
        subdomain: usize,
        neighbour: usize,
        nodes: &Nodes<N>,
        shared: &SharedNode,
        phase: usize,
    ) -> Self {
        let node = &nodes.list[shared.node];
        let partner_leads = shared.subdomains.first() == Some(&neighbour);
        let is_free = node.dirichlet_indices[phase].is_none();
        let role = if is_free && partner_leads {
            PortRole::ToLeader
        } else if is_free && node.is_leading {
            PortRole::ToFollower
        } else {
            PortRole::DataOnly { partner_leads }
        };
        // The Robin conditions of a node, one for each copy but the leading one, share its area equally.
        let lambda = plan.robin_between([subdomain, neighbour], phase);
        let given_robin = lambda.map(|lambda| lambda * shared.interface_area / (node.copies - 1.0));
        let is_pairwise = is_free && plan.has_consistent_robin_term(phase) && shared.facets_connect_all_copies();
        let common_area: f64 = shared.facets_between(subdomain, neighbour).map(InterfaceFacet::area).sum();
        let pairwise_robin = lambda.filter(|_| is_pairwise).map(|lambda| lambda * common_area);
        let is_hybrid = plan.roles[neighbour].model.phases() != N;
        Self { node: shared.node, phase, neighbour, role, given_robin, pairwise_robin, is_hybrid, robin_size: 0.0 }
    }

    /// Whether the port has a Robin condition.
    pub fn has_condition(&self, robin_data: RobinData) -> bool {
        match self.pairwise_robin {
            Some(robin) if robin_data == RobinData::Carried => robin > 0.0,
            _ => !matches!(self.role, PortRole::DataOnly { .. }),
        }
    }

    /// λ times the port's area [m³/s/Pa], if the case gives λ.
    pub fn given_robin(&self, robin_data: RobinData) -> Option<f64> {
        self.pairwise_robin.filter(|_| robin_data == RobinData::Carried).or(self.given_robin)
    }

    fn partner_leads(&self) -> bool {
        matches!(self.role, PortRole::ToLeader | PortRole::DataOnly { partner_leads: true })
    }
}

impl<const N: usize> NodePorts<N> {
    pub fn new(plan: &Plan, subdomain: usize, nodes: &Nodes<N>) -> Self {
        let mut partners: Vec<(usize, &SharedNode)> = Vec::new();
        for shared in &nodes.shared {
            let neighbours = shared.subdomains.iter().filter(|&&other| other != subdomain);
            partners.extend(neighbours.map(|&neighbour| (neighbour, shared)));
        }
        partners.sort_by_key(|&(neighbour, shared)| (neighbour, nodes.list[shared.node].id));

        let mut links = Vec::new();
        let mut list = Vec::new();
        for in_one_neighbour in partners.chunk_by(|a, b| a.0 == b.0) {
            let (neighbour, _) = in_one_neighbour[0];
            let common_phases = N.min(plan.roles[neighbour].model.phases());
            links.push(Link { neighbour, ports: common_phases * in_one_neighbour.len() });
            for (_, shared) in in_one_neighbour {
                list.extend(
                    (0..common_phases).map(|phase| NodePort::new(plan, subdomain, neighbour, nodes, shared, phase)),
                );
            }
        }
        Self {
            links,
            sent: vec![CopyData::default(); list.len()],
            other_copies: vec![[OtherCopies::default(); N]; nodes.list.len()],
            list,
        }
    }

    /// Sums what the other copies of each node have sent, and adds their flux coefficients to this copy's `coefficients`.
    pub fn sum_received(&mut self, incoming: &[InterfaceData], coefficients: &mut [[FluxCoefficients; N]]) {
        for port in &self.list {
            self.other_copies[port.node][port.phase] = OtherCopies::default();
        }
        for (port, &data) in self.list.iter().zip(incoming) {
            let partner = CopyData::from(data);
            let sums = &mut self.other_copies[port.node][port.phase];
            sums.residual += partner.residual;
            sums.admittance = sums.admittance + partner.admittance;
            coefficients[port.node][port.phase] += partner.coefficients;
        }
    }

    /// Fills in the data of each port with just the unknowns of its node.
    pub fn send_unknowns(&self, unknowns: &[[f64; N]], outgoing: &mut [InterfaceData]) {
        for (port, data) in self.list.iter().zip(outgoing) {
            *data = CopyData { unknowns: pad_to_two_phases(unknowns[port.node]), ..CopyData::default() }.into();
        }
    }

    /// Gives each shared node the unknowns of its leading copy.
    pub fn adopt_leading_unknowns(&self, incoming: &[InterfaceData], unknowns: &mut [[f64; N]]) {
        for (port, &data) in self.list.iter().zip(incoming).filter(|(port, _)| port.partner_leads()) {
            let leading = CopyData::from(data).unknowns;
            let own = &mut unknowns[port.node];
            if port.is_hybrid {
                // Richards leads, and has only p_w.
                own[0] = leading[0] - own[NONWETTING];
            } else {
                *own = unknowns_for_model(leading);
            }
        }
    }
}
