//! The discretisations that there are.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DiscretizationKind {
    Tpfa,
    MpfaO,
    MpfaL,
    /// The O-method in the reference space of quadrilaterals and hexahedra.
    MpfaSymmetric,
    /// The expanded mixed method with one gradient per face, and enhanced with two where the permeability or the mesh breaks.
    CellCentred,
    EnhancedCellCentred,
    P1,
    /// On lines, quadrilaterals and hexahedra.
    Q1,
    Q2,
    Mixed(Mixed),
    /// With the sign of the term that mirrors the flux.
    Discontinuous(i8),
    Meshless(Meshless),
}

/// The cell matrices of hybridised mixed elements, after Klausen and Russell (2004).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mixed {
    RaviartThomas,
    ControlVolume,
    SupportOperator,
    Expanded,
}

/// The operators of Lukyanov and Vuik, and one with exact second moments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meshless {
    Brookshaw,
    Schwaiger,
    Harmonic,
    /// The gradient, applied twice.
    Gradient,
    /// `Harmonic` for the mean of the tensor, and `Gradient` for the rest.
    Split,
    Corrected,
}

impl DiscretizationKind {
    pub const NAMED: [(Self, &'static str); 22] = [
        (Self::Tpfa, "tpfa"),
        (Self::MpfaO, "mpfa-o"),
        (Self::MpfaL, "mpfa-l"),
        (Self::MpfaSymmetric, "mpfa-o-symmetric"),
        (Self::CellCentred, "ccfdm"),
        (Self::EnhancedCellCentred, "eccfdm"),
        (Self::P1, "p1"),
        (Self::Q1, "q1"),
        (Self::Q2, "q2"),
        (Self::Mixed(Mixed::RaviartThomas), "rt0"),
        (Self::Mixed(Mixed::ControlVolume), "cvmfe"),
        (Self::Mixed(Mixed::SupportOperator), "support-operator"),
        (Self::Mixed(Mixed::Expanded), "expanded-mixed"),
        (Self::Discontinuous(-1), "sipg"),
        (Self::Discontinuous(0), "iipg"),
        (Self::Discontinuous(1), "nipg"),
        (Self::Meshless(Meshless::Brookshaw), "sph-brookshaw"),
        (Self::Meshless(Meshless::Schwaiger), "sph-schwaiger"),
        (Self::Meshless(Meshless::Harmonic), "sph-harmonic"),
        (Self::Meshless(Meshless::Gradient), "sph-gradient"),
        (Self::Meshless(Meshless::Split), "meshless-mpfa"),
        (Self::Meshless(Meshless::Corrected), "meshless-corrected"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(kind, _)| *kind == self).map_or("", |(_, name)| name)
    }

    /// Whether it has unknowns that several subdomains share.
    pub fn is_finite_element(self) -> bool {
        self.is_polynomial() || matches!(self, Self::Mixed(_))
    }

    /// Whether the solution has a value at every point of a cell.
    pub fn is_polynomial(self) -> bool {
        self.is_continuous() || matches!(self, Self::Discontinuous(_))
    }

    /// Whether unknowns lie at the points of the mesh.
    pub fn is_continuous(self) -> bool {
        matches!(self, Self::P1 | Self::Q1 | Self::Q2)
    }

    pub fn is_multipoint(self) -> bool {
        matches!(self, Self::MpfaO | Self::MpfaL) || self.is_in_reference_space()
    }

    pub(super) fn is_in_reference_space(self) -> bool {
        matches!(self, Self::MpfaSymmetric | Self::CellCentred | Self::EnhancedCellCentred)
    }

    pub fn is_meshless(self) -> bool {
        matches!(self, Self::Meshless(_))
    }
}

impl Meshless {
    pub fn takes_tensors(self) -> bool {
        !matches!(self, Self::Brookshaw | Self::Schwaiger | Self::Harmonic)
    }

    /// 2 if it reaches the neighbours of neighbours.
    pub(super) fn depth(self) -> usize {
        1 + usize::from(matches!(self, Self::Gradient | Self::Split))
    }
}
