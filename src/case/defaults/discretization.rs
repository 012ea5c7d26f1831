//! The numerical policy in space: the default discretisation, mass matrix, face mobility and smoothing length.

use crate::discretization::{DiscretizationKind, Interface, Mass, NamedSubdomain, Plan, RobinStart};
use crate::physics::{Entry, FaceMobility, Problem};

/// With a sharper [cusp](crate::material::Soil::cusp_sharpness), any mean of two mobilities oscillates next to saturation.
const SHARP_CUSP: f64 = 0.1;
/// The smoothing length of meshless operators, over the size of a cell.
const SMOOTHING: f64 = 1.2;

/// What a case says about the discretisation in space. The fields are those of [`Plan`], and whatever is absent is left to
/// [`Plan::choose`].
#[derive(Default)]
pub(in crate::case) struct DiscretizationOptions {
    pub kind: Option<DiscretizationKind>,
    pub mass: Option<Mass>,
    pub laws_at_gauss_points: bool,
    pub face_mobility: Option<FaceMobility>,
    pub continuity: Option<f64>,
    pub penalty: Option<f64>,
    pub smoothing: Option<f64>,
    pub l: Option<[f64; 2]>,
    pub robin: [Option<f64>; 2],
    pub parts: Vec<Entry<NamedSubdomain>>,
    pub interfaces: Vec<Interface>,
    pub robin_start: Option<RobinStart>,
    pub robin_mass: Option<Mass>,
    pub gravity_start: bool,
}

impl DiscretizationOptions {
    /// The discretisation that will be used.
    pub fn kind(&self) -> DiscretizationKind {
        self.kind.unwrap_or(DiscretizationKind::Tpfa)
    }

    /// The mass matrix that will be used. Mixed and discontinuous elements leave no choice.
    pub fn mass(&self) -> Mass {
        match self.kind() {
            DiscretizationKind::Mixed(_) => Mass::Lumped,
            DiscretizationKind::Discontinuous(_) => Mass::Consistent,
            _ => self.mass.unwrap_or(Mass::Lumped),
        }
    }
}

impl Plan {
    /// Fills in the defaults. The `problem` must have its models and materials.
    pub(in crate::case) fn choose(options: DiscretizationOptions, problem: &Problem) -> Self {
        let kind = options.kind();
        Self {
            kind,
            mass: options.mass(),
            laws_at_gauss_points: options.laws_at_gauss_points,
            continuity: options.continuity,
            penalty: options.penalty,
            smoothing: options.smoothing.unwrap_or(SMOOTHING),
            face_mobility: options.face_mobility.unwrap_or_else(|| default_face_mobility(kind, problem)),
            l: options.l,
            robin: options.robin,
            parts: options.parts,
            interfaces: options.interfaces,
            robin_start: options.robin_start.unwrap_or_default(),
            robin_mass: options.robin_mass.unwrap_or(Mass::Lumped),
            gravity_start: options.gravity_start,
            roles: Vec::new(),
        }
    }
}

fn default_face_mobility(kind: DiscretizationKind, problem: &Problem) -> FaceMobility {
    if kind.is_finite_element() && problem.materials.iter().all(|entry| entry.value.soil.cusp_sharpness() < SHARP_CUSP)
    {
        FaceMobility::Limited
    } else {
        problem.one_phase_model.default_face_mobility()
    }
}
