//! The flow models. Each file states its equations, and holds what only that model has.
//!
//! All four are cases of one balance for each phase α, with the content θ (volume of fluid per volume of soil), the mobility
//! `m = k_r / μ` and the source q:
//!
//! ```text
//! ∂θ_α/∂t + ∇·F_α = q_α,     F_α = −m_α K (∇p_α − ρ_α g)
//! ```
//!
//! So a discretisation is written once. It is generic in the number `N` of phases, which is also the number of unknowns at a
//! point, and sees of a model only its [`Phase`](crate::physics::Phase)s.

pub(crate) mod general;
pub(crate) mod richards;
pub(crate) mod single_phase;
pub(crate) mod two_phase;

use crate::physics::FaceMobility;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    Richards,
    TwoPhase,
    SinglePhase,
    General,
}

/// What the layers above need to know of a model.
struct Definition {
    /// In case files and messages.
    name: &'static str,
    /// The value of the output field `model`.
    label: u8,
    phases: usize,
    /// The work per cell, relative to Richards.
    cost: f64,
    /// Whether it describes a porous medium, with materials, fluids, heads and saturations.
    is_porous_medium: bool,
    /// Whether its pores drain and fill along a retention curve.
    drains: bool,
    /// The mean of the mobilities on a face of finite volumes, unless the case names one.
    face_mobility: FaceMobility,
}

impl Model {
    /// The models that `[[model]]` can name, in the order of their labels.
    pub const NAMED: [Self; 3] = [Self::Richards, Self::TwoPhase, Self::SinglePhase];

    fn definition(self) -> &'static Definition {
        match self {
            Self::Richards => &richards::DEFINITION,
            Self::TwoPhase => &two_phase::DEFINITION,
            Self::SinglePhase => &single_phase::DEFINITION,
            Self::General => &general::DEFINITION,
        }
    }

    pub fn name(self) -> &'static str {
        self.definition().name
    }

    pub fn label(self) -> u8 {
        self.definition().label
    }

    pub fn phases(self) -> usize {
        self.definition().phases
    }

    pub fn cost(self) -> f64 {
        self.definition().cost
    }

    pub fn is_porous_medium(self) -> bool {
        self.definition().is_porous_medium
    }

    pub fn drains(self) -> bool {
        self.definition().drains
    }

    pub fn default_face_mobility(self) -> FaceMobility {
        self.definition().face_mobility
    }
}

/// The model that a case asks for in a region.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModelChoice {
    Fixed(Model),
    /// Richards or two-phase flow, whichever the air needs.
    Auto,
}

impl ModelChoice {
    pub const ALL: [Self; 4] =
        [Self::Fixed(Model::Richards), Self::Fixed(Model::TwoPhase), Self::Auto, Self::Fixed(Model::SinglePhase)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed(model) => model.name(),
            Self::Auto => "auto",
        }
    }

    /// The most phases that a cell with this choice can have.
    pub fn phases(self) -> usize {
        match self {
            Self::Fixed(model) => model.phases(),
            Self::Auto => Model::TwoPhase.phases(),
        }
    }
}
