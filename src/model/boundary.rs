//! Boundary conditions, and what they mean at one point of the boundary.

use super::{Dual, Level, Medium, NONWETTING, Phase, Problem, Rate, Site, WETTING};
use crate::error::Result;
use crate::vector::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Boundary {
    /// The entry of the balance that counts what crosses it.
    pub account: usize,
    pub phase: usize,
    pub law: BoundaryLaw,
}

#[derive(Clone, Debug)]
pub(crate) enum BoundaryLaw {
    /// With a saturation, this fixes both phases.
    Pressure(Box<Level>),
    /// Volume per area and time.
    Inflow(Rate),
    /// The nonwetting phase at rest and open to the air, as it is in a Richards region.
    Atmospheric,
}

/// A boundary condition for one phase at one point and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Imposed {
    #[default]
    Closed,
    Inflow(f64),
    Pressure {
        value: f64,
        /// Known if the condition gives a saturation.
        wetness: Option<f64>,
    },
}

impl Boundary {
    pub fn governs(&self, phase: usize) -> bool {
        self.phase == phase || matches!(&self.law, BoundaryLaw::Pressure(level) if level.saturation().is_some())
    }

    pub fn imposes_pressure(&self) -> bool {
        !matches!(self.law, BoundaryLaw::Inflow(_))
    }

    /// The condition for one of the `N` phases of a model, on a boundary with this outward unit `normal`.
    pub fn impose<const N: usize>(
        &self,
        problem: &Problem,
        phase: usize,
        site: &Site,
        normal: Vector,
        time: f64,
    ) -> Result<Imposed> {
        Ok(match &self.law {
            BoundaryLaw::Inflow(Rate::Given(rate)) => Imposed::Inflow(problem.value(rate, site.point, time)?),
            BoundaryLaw::Inflow(Rate::Exact) => {
                Imposed::Inflow(-problem.exact_fluxes::<N>(site, time)?[phase].dot(normal))
            }
            BoundaryLaw::Atmospheric => {
                Imposed::Pressure { value: problem.resting_pressure(site.point), wetness: None }
            }
            BoundaryLaw::Pressure(level) => {
                let (pressures, wetness) = problem.pressures::<N>(level, self.phase, &problem.medium(site), time)?;
                Imposed::Pressure { value: pressures[phase], wetness }
            }
        })
    }
}

impl Medium<'_> {
    /// The mobility of a phase that enters at an imposed pressure.
    ///
    /// Unless a saturation is given, it follows from the capillary pressure on the boundary, for which a phase
    /// without an imposed pressure has the one `inside`. Without capillarity a phase enters alone.
    pub fn entering_mobility<const N: usize>(
        &self,
        phase: usize,
        imposed: &[Imposed; N],
        inside: &[Phase<N>; N],
    ) -> Dual<N> {
        let retention = &self.soil.retention;
        let pressure = |phase: usize| match imposed.get(phase) {
            Some(Imposed::Pressure { value, .. }) => Dual::constant(*value),
            Some(_) => inside[phase].pressure,
            None => Dual::default(),
        };
        let wetness = match imposed[phase] {
            Imposed::Pressure { wetness: Some(wetness), .. } => Dual::constant(wetness),
            _ if retention.has_capillarity() => pressure(WETTING) - pressure(NONWETTING),
            _ => Dual::constant(if phase == WETTING { retention.wettest() } else { retention.driest() }),
        };
        self.mobility(phase, wetness, self.soil_at::<N>(wetness.value).relative_permeability[phase])
    }
}
