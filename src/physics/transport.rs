//! The advection–dispersion equation of a solute in the water:
//!
//! ```text
//! ∂((θ + k) c)/∂t + ∇·(u c − D ∇c) + λ (θ + k) c + R(c) = 0
//! D = α_T |u| I + (α_L − α_T) u uᵀ / |u| + (D_m θ^(10/3) / φ² + D_b) I
//! ```
//!
//! Here c is the concentration, θ the water content, φ the porosity and u the Darcy flux of water. [`SoluteMaterial`]
//! holds the coefficients.

use std::rc::Rc;

use super::{FIRST_SOLUTE, PressureCondition, Problem, Site, SurfactantEffect, WETTING};
use crate::base::error::Result;
use crate::base::expression::{Curve, Quantity};
use crate::base::vector::Vector;
use crate::material::ValueAndDerivative;
use crate::mesh::FaceGeometry;

/// The lower bound of a formula for the surface tension, as a fraction of the surface tension of pure water.
const LEAST_TENSION: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Solute {
    pub name: String,
    /// The coefficients in each of the problem's materials.
    pub materials: Vec<SoluteMaterial>,
    /// The reaction rate R(c), and the account of the mass balance that counts it.
    pub reaction: Option<(Rc<Curve>, usize)>,
    /// The account that counts the decay.
    pub decay_account: Option<usize>,
    /// The factor and the shift of the capillary pressure, as functions of the concentration; see [`SurfactantEffect`].
    pub tension: [Option<Rc<Curve>>; 2],
    // Each of the following lists has one element for each entry of the problem's list of the same name.
    pub initials: Vec<Option<Quantity>>,
    pub boundaries: Vec<InletConcentration>,
    pub sources: Vec<InletConcentration>,
    pub wells: Vec<InletConcentration>,
    pub fixed: Vec<InletConcentration>,
}

/// The transport coefficients of one solute in one material.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SoluteMaterial {
    /// The longitudinal and the transverse dispersivity, α_L and α_T [m].
    pub dispersivities: [f64; 2],
    /// The molecular diffusion coefficient D_m in free water [m²/s].
    pub diffusion: f64,
    /// The diffusion coefficient D_b of the bulk soil, which is independent of the water content [m²/s].
    pub bulk_diffusion: f64,
    /// The coefficient k of linear sorption: the sorbed amount per volume of soil, divided by c.
    pub sorption: f64,
    /// The rate λ of first-order decay [1/s].
    pub decay: f64,
}

/// The condition on the solute at an [`Inlet`].
#[derive(Clone, Debug)]
pub(crate) enum InletConcentration {
    /// A flux (third-type) condition: entering water has this concentration, or is clean if there is none.
    Carried(Option<Quantity>),
    /// A Dirichlet condition: the boundary itself has this concentration, so the solute also disperses from there.
    Held(Quantity),
    /// On a boundary, a Dirichlet condition with the exact solution. In a source, the source term that the exact
    /// solution needs, whatever the water does.
    Exact,
}

/// A place where water enters or leaves, as an index into one of the problem's lists.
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

    /// R(c) and dR/dc.
    pub fn reaction_at(&self, concentration: f64) -> ValueAndDerivative {
        match &self.reaction {
            Some((curve, _)) => evaluate(curve, concentration),
            None => ValueAndDerivative::default(),
        }
    }
}

impl SoluteMaterial {
    /// The dispersion tensor D times a `vector`, at this water content and Darcy flux.
    pub fn dispersion_times(&self, site: &Site, water_content: f64, flux: Vector, vector: Vector) -> Vector {
        let [longitudinal, transverse] = self.dispersivities;
        let speed = flux.length();
        // The tortuosity is that of Millington and Quirk (1961).
        let diffusion = if self.diffusion > 0.0 {
            self.diffusion * water_content.max(0.0).powf(10.0 / 3.0) / site.pores.porosity.powi(2)
        } else {
            0.0
        };
        let along_flow =
            if speed > 0.0 { flux * ((longitudinal - transverse) * flux.dot(vector) / speed) } else { Vector::ZERO };
        vector * (transverse * speed + diffusion + self.bulk_diffusion) + along_flow
    }
}

/// A function of the concentration and its derivative, which counts as zero where it is not finite.
///
/// An iteration passes through slightly negative concentrations. A formula that is undefined there is evaluated at
/// zero.
fn evaluate(curve: &Curve, concentration: f64) -> ValueAndDerivative {
    let is_undefined = concentration < 0.0 && curve.value(concentration).is_nan();
    let argument = if is_undefined { 0.0 } else { concentration };
    let value = curve.value(argument);
    let derivative = curve.derivative(argument);
    ValueAndDerivative { value, derivative: if derivative.is_finite() { derivative } else { 0.0 } }
}

impl Problem {
    /// The first solute, which fields and probes show. No other can change the surface tension.
    pub fn solute(&self) -> Option<&Solute> {
        self.solutes.first().map(Rc::as_ref)
    }

    /// The number of conserved quantities. There is always a place for one solute, as there is in checkpoints.
    pub fn conserved_quantities(&self) -> usize {
        FIRST_SOLUTE + self.solutes.len().max(1)
    }

    /// Whether the solute is a surfactant, which changes the capillary pressure.
    pub fn solute_acts_on_flow(&self) -> bool {
        self.solute().is_some_and(|solute| solute.tension.iter().any(Option::is_some))
    }

    /// The account of the mass balance that counts what passes an inlet.
    pub fn account_of(&self, inlet: Inlet) -> usize {
        match inlet {
            Inlet::Boundary(entry) => self.boundaries[entry].value.account,
            Inlet::Source(entry) => self.sources[entry].value.account,
            Inlet::Well(entry) => self.wells[entry].account,
            Inlet::Fixed(entry) => self.fixed[entry].value.account,
        }
    }

    /// The effect of the first solute on the capillary pressure, at this concentration.
    pub fn tension(&self, concentration: f64) -> SurfactantEffect {
        let Some(Solute { tension: [factor, shift], .. }) = self.solute() else { return SurfactantEffect::NONE };
        let factor = factor.as_ref().map_or(SurfactantEffect::NONE.factor, |curve| evaluate(curve, concentration));
        SurfactantEffect {
            factor: if factor.value < LEAST_TENSION { ValueAndDerivative::constant(LEAST_TENSION) } else { factor },
            shift: shift.as_ref().map_or(SurfactantEffect::NONE.shift, |curve| evaluate(curve, concentration)),
        }
    }

    /// The initial concentration at a site that has this `[[initial]]` entry.
    pub fn initial_concentration(&self, solute: &Solute, entry: usize, site: &Site) -> Result<f64> {
        if let Some(given) = &solute.initials[entry] {
            return self.value(given, site.point, self.start);
        }
        match &self.initials[entry].value.condition {
            PressureCondition::Exact => self.exact_concentration(site, self.start),
            PressureCondition::Stored(stored) => Ok(stored.cell_at(site).concentration),
            _ => Ok(0.0),
        }
    }

    /// The concentration of the exact solution, or zero if it gives none.
    pub fn exact_concentration(&self, site: &Site, time: f64) -> Result<f64> {
        match &self.exact_at(site).concentration {
            Some(field) => self.value(&field.value, site.point, time),
            None => Ok(0.0),
        }
    }

    /// For the exact solution in a model with `N` phases: the storage rate `∂((θ + k) c)/∂t`, and the source term that
    /// makes it a solution. [`divergence`](Self::divergence) explains the `volume` and the `faces` of the cell.
    pub fn exact_solute<const N: usize>(
        &self,
        solute: &Solute,
        site: &Site,
        volume: f64,
        faces: &[FaceGeometry],
        time: f64,
    ) -> Result<[f64; 2]> {
        let material = &solute.materials[site.material as usize];
        let (contents, [concentration, concentration_rate]) = self.exact_rates::<N>(site, time)?;
        let water_content = contents[WETTING];
        let capacity = self.medium(site).full_content(WETTING, water_content.value) + material.sorption;
        let storage_rate = capacity * concentration_rate + water_content.derivatives[0] * concentration;
        let loss_rate = material.decay * capacity * concentration + solute.reaction_at(concentration).value;
        let flux = |site: &Site| Ok([self.exact_solute_flux::<N>(material, site, time)?]);
        let [divergence] = self.divergence(site, volume, faces, flux)?;
        Ok([storage_rate, storage_rate + loss_rate + divergence])
    }

    /// The flux `u c − D ∇c` of the exact solution.
    fn exact_solute_flux<const N: usize>(&self, material: &SoluteMaterial, site: &Site, time: f64) -> Result<Vector> {
        let solution = self.exact_local::<N>(site, time, true)?;
        let water_flux = self.exact_fluxes::<N>(site, time)?[WETTING];
        let (content, _) = solution.content.unwrap_or_default();
        let water_content = self.medium(site).full_content(WETTING, content);
        let (concentration, gradient) = solution.concentration;
        Ok(water_flux * concentration - material.dispersion_times(site, water_content, water_flux, gradient))
    }
}
