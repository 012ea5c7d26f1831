//! The choices of a case that shape the discrete problem and its interfaces.

use super::DiscretizationKind;
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::mesh::Membership;
use crate::partition::Halo;
use crate::physics::{Entry, FaceMobility, Model, Problem};

/// Whether finite elements evaluate storage and mobility at the nodes, or in Galerkin's integrals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mass {
    Lumped,
    Consistent,
}

/// The interface fluxes from which the LDD scheme starts a time step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum RobinStart {
    /// The fluxes that the last step has left. The first step has none, or under the untuned scheme equilibrated ones.
    #[default]
    Carried,
    /// The fluxes that the gradients of the old pressures drive, as in Seus, Radu and Rohde. This is for continuous elements.
    Gradient,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub kind: DiscretizationKind,
    pub mass: Mass,
    /// Whether Q1 and Q2 evaluate the laws of history-dependent soil at Gauss points, and not at the nodes.
    pub laws_at_gauss_points: bool,
    /// For the O-method: how far from the centre of a face towards its corner the pressure is continuous. Automatic if absent.
    pub continuity: Option<f64>,
    /// For discontinuous elements: the factor of the penalty on a jump, if that is not to follow the mobility.
    pub penalty: Option<f64>,
    /// For meshless operators: the smoothing length over the size of a cell.
    pub smoothing: f64,
    pub face_mobility: FaceMobility,
    /// L of the L-scheme by phase [1/Pa], wherever no part has its own. Automatic if absent.
    pub l: Option<[f64; 2]>,
    /// The Robin parameter λ by phase [m/(s Pa)], wherever no interface has its own. Automatic if absent.
    pub robin: [Option<f64>; 2],
    pub parts: Vec<Entry<NamedSubdomain>>,
    pub interfaces: Vec<Interface>,
    pub robin_start: RobinStart,
    /// How the LDD scheme is to integrate the Robin term; see [`has_consistent_robin_term`](Self::has_consistent_robin_term).
    pub robin_mass: Mass,
    /// Whether the nonwetting phase on the Richards side of an interface starts with its flux by gravity, or with none.
    pub gravity_start: bool,
    /// The role of every subdomain, once the mesh has been partitioned.
    pub roles: Vec<Role>,
}

/// Cells that a case sets apart: no subdomain has both some of them and others.
#[derive(Clone, Debug)]
pub(crate) struct NamedSubdomain {
    pub name: String,
    /// L by phase [1/Pa].
    pub l: Option<[f64; 2]>,
}

/// The Robin parameters between two parts.
#[derive(Clone, Debug)]
pub(crate) struct Interface {
    /// Where the case gives it, for messages.
    pub place: String,
    /// The indices of the two parts.
    pub between: [usize; 2],
    /// λ by phase [m/(s Pa)].
    pub robin: [Option<f64>; 2],
}

/// What all cells of a subdomain have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Role {
    pub model: Model,
    pub part: Option<usize>,
}

impl Mass {
    pub const ALL: [Self; 2] = [Self::Lumped, Self::Consistent];

    pub fn name(self) -> &'static str {
        match self {
            Self::Lumped => "lumped",
            Self::Consistent => "consistent",
        }
    }
}

impl RobinStart {
    pub const NAMED: [(Self, &str); 2] = [(Self::Carried, "carried"), (Self::Gradient, "gradient")];
}

impl Plan {
    /// The cells of its neighbours that a subdomain needs.
    pub fn halo(&self, dimension: usize) -> Halo {
        match self.kind {
            DiscretizationKind::Tpfa | DiscretizationKind::Mixed(_) => Halo::Layers(1),
            DiscretizationKind::Discontinuous(_) => Halo::Layers(2),
            DiscretizationKind::Meshless(operator) => {
                Halo::Layers(operator.depth() * self.layers_in_support(dimension))
            }
            _ => Halo::Corners,
        }
    }

    /// The most faces that lie between a particle and another within the support of its kernel.
    pub(super) fn layers_in_support(&self, dimension: usize) -> usize {
        (2.0 * self.smoothing * (dimension as f64).sqrt()).ceil() as usize
    }

    /// The roles that a cell can have, Richards first. Their positions are the classes of the decomposition.
    pub fn classes(&self, problem: &Problem) -> Vec<Role> {
        let parts = || (0..self.parts.len()).map(Some).chain([None]);
        problem.possible_models().into_iter().flat_map(|model| parts().map(move |part| Role { model, part })).collect()
    }

    /// The role of the cell with this centre.
    pub fn role_at(&self, problem: &Problem, centre: Vector, membership: Membership) -> Result<Role> {
        let part = problem.last_applicable(self.parts.iter().enumerate(), centre, membership)?;
        Ok(Role { model: problem.model_at(centre, membership)?, part })
    }

    /// L for the cells of a role, if it is given.
    pub fn l_of(&self, role: Role) -> Option<[f64; 2]> {
        role.part.and_then(|part| self.parts[part].value.l).or(self.l)
    }

    /// Whether the case gives L anywhere.
    pub fn gives_l(&self) -> bool {
        self.l.is_some() || self.parts.iter().any(|part| part.value.l.is_some())
    }

    /// Whether the case gives λ anywhere.
    pub fn gives_robin(&self) -> bool {
        self.interfaces.iter().flat_map(|interface| interface.robin).chain(self.robin).any(|robin| robin.is_some())
    }

    /// Whether the Robin term of a phase is integrated exactly. That needs continuous elements with a consistent mass, and a λ that
    /// is given on all interfaces.
    pub fn has_consistent_robin_term(&self, phase: usize) -> bool {
        let is_galerkin = self.kind.is_continuous() && self.mass == Mass::Consistent;
        self.robin_mass == Mass::Consistent && is_galerkin && self.robin[phase].is_some()
    }

    /// λ between two subdomains, if it is given. Of several interfaces between their parts, the last counts.
    pub(super) fn robin_between(&self, subdomains: [usize; 2], phase: usize) -> Option<f64> {
        let [a, b] = subdomains.map(|subdomain| self.roles[subdomain].part);
        let joins = |interface: &&Interface| [[a, b], [b, a]].contains(&interface.between.map(Some));
        let of_interface = self.interfaces.iter().rev().filter(joins).find_map(|interface| interface.robin[phase]);
        of_interface.or(self.robin[phase])
    }
}
