//! How the steps of a run are solved.

use super::{Holder, IncrementRule, Method, SoluteCoupling};
use crate::discretization::Coupling;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    pub coupling: Coupling,
    /// The depth of Anderson acceleration; 0 for none.
    pub anderson: usize,
    /// Whether some subdomain has an L that must not be changed.
    pub gives_l: bool,
    /// M [1/Pa/s]; automatic if absent.
    pub m: Option<f64>,
    /// Of the LDD-I scheme, L for the capillary pressure [Pa] and for the terms in the rate [Pa s]; automatic if absent.
    pub l_saturation: Option<[f64; 2]>,
    /// Of the pseudo-monolithic schemes: the least share of a step, the factor in its rule, and the largest share.
    pub relaxation: [f64; 3],
    pub holder: Option<Holder>,
    pub solute_coupling: SoluteCoupling,
    /// L for the reaction of a solute, as a water content.
    pub l_solute: Option<f64>,
    /// The pressure that each step starts from, in place of the last time level.
    pub first_guess: Option<f64>,
    /// Whether `auto` gives up a stalled Newton for switching from the old time level. Where the discretisation is not
    /// monotone, even the best iterate can lie where no iteration gets out of.
    pub restarts: bool,
    pub strict_switching: bool,
    /// Without them an iteration is the one in the textbooks: no step is limited, halved or taken back.
    pub safeguards: bool,
    pub coarse_level: bool,
    /// Whether a step starts from a prediction, nodes with a negligible residual are skipped, and factors are reused.
    pub shortcuts: bool,
    pub tolerance: f64,
    /// Replaces the test on the residual.
    pub stop: Option<IncrementRule>,
    pub max_iterations: usize,
    /// The same for an attempt that persists.
    pub persistent_iterations: usize,
}

impl Settings {
    pub const ANDERSON_DEPTH: usize = 20;

    /// The defaults that go with a method and a coupling.
    pub fn of(method: Method, coupling: Coupling) -> Self {
        let converges_fast = matches!(method, Method::Auto | Method::Newton) && coupling == Coupling::Krylov;
        Self {
            method,
            coupling,
            anderson: if matches!(method, Method::Newton | Method::Switching) || method.moves_saturation() {
                0
            } else {
                Self::ANDERSON_DEPTH
            },
            gives_l: false,
            m: None,
            l_saturation: None,
            relaxation: if method == Method::PseudoMonolithic { [1.0; 3] } else { [0.5, 0.5, 1.0] },
            solute_coupling: SoluteCoupling::Nested,
            l_solute: None,
            holder: None,
            first_guess: None,
            restarts: false,
            strict_switching: false,
            safeguards: true,
            coarse_level: true,
            shortcuts: true,
            tolerance: 1e-8,
            stop: None,
            max_iterations: if converges_fast { 100 } else { 5000 },
            persistent_iterations: if converges_fast { 500 } else { 5000 },
        }
    }

    /// Those of an attempt that keeps to Newton's method, if the choice is ours.
    pub(super) fn persistent(&self) -> Self {
        match self.method {
            Method::Auto if !self.restarts => {
                Self { method: Method::Newton, anderson: 0, max_iterations: self.persistent_iterations, ..*self }
            }
            _ => self.clone(),
        }
    }
}
