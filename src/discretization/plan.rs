//! The choices of a case that shape the discrete problem and its interfaces.

use crate::decomposition::Halo;
use crate::error::Result;
use crate::mesh::Membership;
use crate::model::{Entry, FaceMobility, Model, Problem};
use crate::vector::Vector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Tpfa,
    MpfaO,
    MpfaL,
    /// The O-method in the reference space of quadrilaterals and hexahedra.
    MpfaSymmetric,
    P1,
    /// On lines, quadrilaterals and hexahedra.
    Q1,
    Q2,
}

/// Whether finite elements store and conduct node by node, or by Galerkin's integrals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mass {
    Lumped,
    Consistent,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub kind: Kind,
    pub mass: Mass,
    /// For the O-method: how far from the centre of a face towards its corner the pressure is continuous. Automatic if absent.
    pub continuity: Option<f64>,
    pub face_mobility: FaceMobility,
    /// L [1/Pa] and λ [m/s/Pa] by phase, wherever no part or interface has its own. Automatic if absent.
    pub l: Option<[f64; 2]>,
    pub robin: [Option<f64>; 2],
    pub parts: Vec<Entry<Part>>,
    pub interfaces: Vec<Interface>,
    /// Whether the nonwetting phase on the Richards side of an interface starts with its flux by gravity, or with none.
    pub gravity_start: bool,
    /// Of every subdomain, once the mesh is cut.
    pub roles: Vec<Role>,
}

/// Cells that a case sets apart: no subdomain has both some of them and others.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub name: String,
    pub l: Option<[f64; 2]>,
}

/// The Robin parameters between two parts.
#[derive(Clone, Debug)]
pub(crate) struct Interface {
    /// Where the case gives it, for messages.
    pub place: String,
    pub between: [usize; 2],
    pub robin: [Option<f64>; 2],
}

/// What all cells of a subdomain have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Role {
    pub model: Model,
    pub part: Option<usize>,
}

impl Kind {
    pub const ALL: [Self; 7] =
        [Self::Tpfa, Self::MpfaO, Self::MpfaL, Self::MpfaSymmetric, Self::P1, Self::Q1, Self::Q2];

    pub fn name(self) -> &'static str {
        ["tpfa", "mpfa-o", "mpfa-l", "mpfa-o-symmetric", "p1", "q1", "q2"][self as usize]
    }

    /// Whether the unknowns lie at the corners of the cells.
    pub fn is_nodal(self) -> bool {
        matches!(self, Self::P1 | Self::Q1 | Self::Q2)
    }

    pub fn halo(self) -> Halo {
        if self == Self::Tpfa { Halo::Faces } else { Halo::Corners }
    }

    pub fn is_multipoint(self) -> bool {
        matches!(self, Self::MpfaO | Self::MpfaL | Self::MpfaSymmetric)
    }
}

impl Mass {
    pub const ALL: [Self; 2] = [Self::Lumped, Self::Consistent];

    pub fn name(self) -> &'static str {
        ["lumped", "consistent"][self as usize]
    }
}

impl Plan {
    /// The roles that a cell can have, Richards first. Their positions are the classes of the decomposition.
    pub fn classes(&self) -> Vec<Role> {
        let parts = || (0..self.parts.len()).map(Some).chain([None]);
        Model::ALL.into_iter().flat_map(|model| parts().map(move |part| Role { model, part })).collect()
    }

    pub fn role_at(&self, problem: &Problem, centre: Vector, membership: Membership) -> Result<Role> {
        let part = problem.last(self.parts.iter().enumerate(), centre, membership)?;
        Ok(Role { model: problem.model_at(centre, membership)?, part })
    }

    pub fn l_of(&self, role: Role) -> Option<[f64; 2]> {
        role.part.and_then(|part| self.parts[part].value.l).or(self.l)
    }

    pub fn gives_l(&self) -> bool {
        self.l.is_some() || self.parts.iter().any(|part| part.value.l.is_some())
    }

    pub fn gives_robin(&self) -> bool {
        self.interfaces.iter().flat_map(|interface| interface.robin).chain(self.robin).any(|robin| robin.is_some())
    }

    /// λ between two subdomains, if it is given.
    pub(super) fn robin_between(&self, subdomains: [usize; 2], phase: usize) -> Option<f64> {
        let [a, b] = subdomains.map(|subdomain| self.roles[subdomain].part);
        let joins = |interface: &&Interface| [[a, b], [b, a]].contains(&interface.between.map(Some));
        self.interfaces.iter().rev().filter(joins).find_map(|interface| interface.robin[phase]).or(self.robin[phase])
    }
}
