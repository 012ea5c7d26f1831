//! The discretisations that a case can choose, with their names and their families.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DiscretizationKind {
    /// Finite volumes with the two-point flux approximation.
    Tpfa,
    /// Finite volumes with the multi-point flux approximation of the O-method.
    MpfaO,
    /// Finite volumes with the multi-point flux approximation of the L-method.
    MpfaL,
    /// The O-method in the reference space of quadrilaterals and hexahedra.
    MpfaSymmetric,
    /// The expanded mixed method with one gradient per face.
    CellCentred,
    /// The expanded mixed method with two gradients on the faces where the permeability or the mesh is not smooth.
    EnhancedCellCentred,
    /// Linear Lagrange elements on simplices.
    P1,
    /// Lagrange elements of degree 1 on lines, quadrilaterals and hexahedra.
    Q1,
    /// Lagrange elements of degree 2 on lines, quadrilaterals and hexahedra.
    Q2,
    Mixed(Mixed),
    /// Interior penalty discontinuous Galerkin elements, with the sign of the symmetry term.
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

/// The meshless operators of Lukyanov and Vuik, and one with exact second moments.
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
    /// Each discretisation with its name in case files.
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

    /// Whether the discretisation has unknowns that several subdomains share.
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
    /// Whether the operator allows an anisotropic permeability.
    pub fn takes_tensors(self) -> bool {
        !matches!(self, Self::Brookshaw | Self::Schwaiger | Self::Harmonic)
    }

    /// The rings of neighbours in the stencil: 2 if it includes the neighbours of neighbours, and otherwise 1.
    pub(super) fn depth(self) -> usize {
        if matches!(self, Self::Gradient | Self::Split) { 2 } else { 1 }
    }
}
