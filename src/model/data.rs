//! Initial values, pressure levels and sources, and what they mean at one point.

use super::{Medium, NONWETTING, Problem, Site, WETTING};
use crate::error::{Error, Result};
use crate::expression::Quantity;

/// A pressure, as an initial or a boundary condition.
#[derive(Clone, Debug)]
pub(crate) enum Level {
    WaterTable(Quantity),
    Pressure { pressure: Quantity, saturation: Option<Box<Quantity>> },
    Exact,
}

/// A volume per time, and per area or volume.
#[derive(Clone, Debug)]
pub(crate) enum Rate {
    Given(Box<Quantity>),
    Exact,
}

#[derive(Clone, Debug)]
pub(crate) struct Initial {
    pub phase: usize,
    pub level: Level,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub account: usize,
    pub phase: usize,
    pub rate: Rate,
}

impl Level {
    pub fn saturation(&self) -> Option<&Quantity> {
        match self {
            Self::Pressure { saturation, .. } => saturation.as_deref(),
            Self::WaterTable(_) | Self::Exact => None,
        }
    }
}

impl Source {
    pub fn feeds(&self, phase: usize) -> bool {
        self.phase == phase || matches!(self.rate, Rate::Exact)
    }

    /// The rate of each phase at a site inside a cell of this `volume`.
    pub fn rates<const N: usize>(&self, problem: &Problem, site: &Site, volume: f64, time: f64) -> Result<[f64; N]> {
        let Rate::Given(rate) = &self.rate else { return problem.exact_sources(site, volume, time) };
        let rate = problem.value(rate, site.point, time)?;
        Ok(std::array::from_fn(|phase| if phase == self.phase { rate } else { 0.0 }))
    }
}

impl Problem {
    /// Both pressures for a `level` of one phase in a model with `N` phases, and the wetness if the level gives one.
    /// If it does not, the other phase is taken to be the nonwetting one at rest.
    pub(super) fn pressures<const N: usize>(
        &self,
        level: &Level,
        phase: usize,
        medium: &Medium,
        time: f64,
    ) -> Result<([f64; 2], Option<f64>)> {
        let point = medium.site.point;
        let pressure = match level {
            Level::WaterTable(surface) => self.hydrostatic(phase, self.value(surface, point, time)?, point),
            Level::Pressure { pressure, .. } => self.value(pressure, point, time)?,
            Level::Exact => {
                let [wetness, nonwetting_pressure] = self.exact_unknowns::<N>(medium.site, time)?;
                return Ok((medium.pressures(NONWETTING, nonwetting_pressure, wetness), Some(wetness)));
            }
        };
        match level.saturation() {
            // Under Richards the wetting pressure alone settles the saturation.
            Some(saturation) if N == 2 || phase == NONWETTING => {
                let wetness = medium.wetness(self.value(saturation, point, time)?);
                let wetness = wetness.map_err(|cause| saturation.error_at(point, self.dimension, &cause))?;
                Ok((medium.pressures(phase, if N == 1 { 0.0 } else { pressure }, wetness), Some(wetness)))
            }
            _ if phase == NONWETTING => Ok(([pressure; 2], None)),
            _ => Ok(([pressure, if N == 1 { 0.0 } else { self.resting_pressure(point) }], None)),
        }
    }

    /// The wetness and the nonwetting pressure at a site that has this `[[initial]]` entry and `N` phases.
    pub fn initial_unknowns<const N: usize>(&self, entry: usize, site: &Site) -> Result<[f64; 2]> {
        let (Initial { phase, level }, medium) = (&self.initials[entry].value, self.medium(site));
        let (pressures, wetness) = self.pressures::<N>(level, *phase, &medium, self.start)?;
        if wetness.is_none() && !medium.soil.retention.has_capillarity() {
            return Err(Error::input(format!(
                "{}: in a material without capillary pressure, give `pressure` and `saturation`",
                self.initials[entry].place
            )));
        }
        Ok([wetness.unwrap_or(pressures[WETTING] - pressures[NONWETTING]), pressures[NONWETTING]])
    }
}
