//! A solute in the water, with the concentration c, the water content θ and the flux of water u:
//!
//! ```text
//! ∂((θ + k) c)/∂t + ∇·(u c − D ∇c) + λ (θ + k) c + R(c) = 0
//! D = α_T |u| I + (α_L − α_T) u uᵀ / |u| + (D_m θ^(10/3) / φ² + D_b) I
//! ```

use std::rc::Rc;

use super::{FIRST_SOLUTE, PressureCondition, Problem, Site, Tension, WETTING};
use crate::base::error::Result;
use crate::base::expression::{Curve, Quantity};
use crate::base::vector::Vector;
use crate::material::ValueAndDerivative;
use crate::mesh::FaceGeometry;

/// A formula for the surface tension is held to at least this share of that of pure water.
const LEAST_TENSION: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Solute {
    pub name: String,
    pub materials: Vec<SoluteMaterial>,
    /// R, with its account; and that of the decay.
    pub reaction: Option<(Rc<Curve>, usize)>,
    pub decay_account: Option<usize>,
    /// The factor and the shift of the capillary pressure.
    pub tension: [Option<Rc<Curve>>; 2],
    /// By the entries of the problem's lists.
    pub initials: Vec<Option<Quantity>>,
    pub boundaries: Vec<InletConcentration>,
    pub sources: Vec<InletConcentration>,
    pub wells: Vec<InletConcentration>,
    pub fixed: Vec<InletConcentration>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SoluteMaterial {
    /// α_L and α_T.
    pub dispersivities: [f64; 2],
    /// D_m and D_b.
    pub diffusion: f64,
    pub bulk_diffusion: f64,
    /// k and λ.
    pub sorption: f64,
    pub decay: f64,
}

/// The solute at a place where water enters and leaves.
#[derive(Clone, Debug)]
pub(crate) enum InletConcentration {
    /// What enters has this concentration, or none.
    Carried(Option<Quantity>),
    /// The boundary itself has it, so that it also spreads from there.
    Held(Quantity),
    /// The same with the exact solution. For a source, what that solution needs, whatever the water does.
    Exact,
}

/// An entry of one of the problem's lists.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Inlet {
    Boundary(usize),
    Source(usize),
    Well(usize),
    Fixed(usize),
}

impl Solute {
    pub fn inlet_concentration(&self, inlet: Inlet) -> &InletConcentration {
        match inlet {
            Inlet::Boundary(entry) => &self.boundaries[entry],
            Inlet::Source(entry) => &self.sources[entry],
            Inlet::Well(entry) => &self.wells[entry],
            Inlet::Fixed(entry) => &self.fixed[entry],
        }
    }

    pub fn reaction_at(&self, concentration: f64) -> ValueAndDerivative {
        self.reaction.as_ref().map_or(ValueAndDerivative::default(), |(curve, _)| sloped(curve, concentration))
    }
}

impl SoluteMaterial {
    /// D times a vector, where the soil has this water content and this flux.
    pub fn spread(&self, site: &Site, content: f64, flux: Vector, vector: Vector) -> Vector {
        let ([along, across], speed) = (self.dispersivities, flux.length());
        // The tortuosity of Millington and Quirk (1961).
        let diffusion = if self.diffusion > 0.0 {
            self.diffusion * content.max(0.0).powf(10.0 / 3.0) / site.pores.porosity.powi(2)
        } else {
            0.0
        };
        let stretched = if speed > 0.0 { flux * ((along - across) * flux.dot(vector) / speed) } else { Vector::ZERO };
        vector * (across * speed + diffusion + self.bulk_diffusion) + stretched
    }
}

/// A formula need not hold for the slightly negative values that an iteration passes through.
fn sloped(curve: &Curve, concentration: f64) -> ValueAndDerivative {
    let at = if concentration < 0.0 && curve.value(concentration).is_nan() { 0.0 } else { concentration };
    ValueAndDerivative {
        value: curve.value(at),
        derivative: Some(curve.derivative(at)).filter(|derivative| derivative.is_finite()).unwrap_or(0.0),
    }
}

impl Problem {
    /// The first solute. It is the one that fields and probes show, and the only one that can change the surface tension.
    pub fn solute(&self) -> Option<&Solute> {
        self.solutes.first().map(Rc::as_ref)
    }

    /// The length of a list by conserved quantity. It always has a place for one solute, as checkpoints do.
    pub fn conserved_quantities(&self) -> usize {
        FIRST_SOLUTE + self.solutes.len().max(1)
    }

    pub fn solute_acts_on_flow(&self) -> bool {
        self.solute().is_some_and(|solute| solute.tension.iter().any(Option::is_some))
    }

    pub fn account_of(&self, inlet: Inlet) -> usize {
        match inlet {
            Inlet::Boundary(entry) => self.boundaries[entry].value.account,
            Inlet::Source(entry) => self.sources[entry].value.account,
            Inlet::Well(entry) => self.wells[entry].account,
            Inlet::Fixed(entry) => self.fixed[entry].value.account,
        }
    }

    pub fn tension(&self, concentration: f64) -> Tension {
        let Some(Solute { tension: [factor, shift], .. }) = self.solute() else { return Tension::NONE };
        let factor = factor.as_ref().map_or(Tension::NONE.factor, |curve| sloped(curve, concentration));
        Tension {
            factor: if factor.value < LEAST_TENSION { ValueAndDerivative::flat(LEAST_TENSION) } else { factor },
            shift: shift.as_ref().map_or(Tension::NONE.shift, |curve| sloped(curve, concentration)),
        }
    }

    pub fn initial_concentration(&self, solute: &Solute, entry: usize, site: &Site) -> Result<f64> {
        match (&solute.initials[entry], &self.initials[entry].value.level) {
            (Some(given), _) => self.value(given, site.point, self.start),
            (_, PressureCondition::Exact) => self.exact_concentration(site, self.start),
            (_, PressureCondition::Stored(stored)) => Ok(stored.cells[site.cell as usize].concentration),
            _ => Ok(0.0),
        }
    }

    pub fn exact_concentration(&self, site: &Site, time: f64) -> Result<f64> {
        let field = self.exact[site.exact as usize].value.concentration.as_ref();
        field.map_or(Ok(0.0), |field| self.value(&field.value, site.point, time))
    }

    /// The rate at which the exact solution stores solute, in a model with `N` phases, and the source that it needs.
    pub fn exact_solute<const N: usize>(
        &self,
        solute: &Solute,
        site: &Site,
        cell: (f64, &[FaceGeometry]),
        time: f64,
    ) -> Result<[f64; 2]> {
        let (material, medium) = (&solute.materials[site.material as usize], self.medium(site));
        let flux = |site: &Site| {
            let (local, water) =
                (self.exact_local::<N>(site, time, true)?, self.exact_fluxes::<N>(site, time)?[WETTING]);
            let content = medium.full_content(WETTING, local.content.unwrap_or_default().0);
            Ok([water * local.concentration.0 - material.spread(site, content, water, local.concentration.1)])
        };
        let (contents, [concentration, rate]) = self.exact_rates::<N>(site, time)?;
        let capacity = medium.full_content(WETTING, contents[WETTING].value) + material.sorption;
        let stored = capacity * rate + contents[WETTING].derivatives[0] * concentration;
        let lost = material.decay * capacity * concentration + solute.reaction_at(concentration).value;
        Ok([stored, stored + lost + self.divergence(site, cell, flux)?[0]])
    }
}
