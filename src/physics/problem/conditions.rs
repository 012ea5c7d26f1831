//! Initial values, pressure levels and sources, and what they mean at one point.

use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::mesh::FaceGeometry;
use crate::physics::{Medium, NONWETTING, Problem, Site, StoredState, Tension, WETTING};

/// A pressure, as an initial or a boundary condition.
#[derive(Clone, Debug)]
pub(crate) enum PressureCondition {
    WaterTable(Quantity),
    Pressure {
        pressure: Quantity,
        saturation: Option<Box<Quantity>>,
    },
    Exact,
    /// With the nonwetting phase at rest.
    WaterContent(Quantity),
    Stored(StoredState),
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
    pub level: PressureCondition,
}

/// Cells whose pressure is held.
#[derive(Clone, Debug)]
pub(crate) struct Fixed {
    pub account: usize,
    pub level: PressureCondition,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub account: usize,
    pub phase: usize,
    pub rate: Rate,
}

impl PressureCondition {
    pub fn saturation(&self) -> Option<&Quantity> {
        match self {
            Self::Pressure { saturation, .. } => saturation.as_deref(),
            Self::WaterTable(_) | Self::Exact | Self::WaterContent(_) | Self::Stored(_) => None,
        }
    }
}

impl Rate {
    /// Whether it is zero throughout the run, which a program can then no longer change.
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Given(rate) if rate.freeze_if_zero())
    }
}

impl Source {
    pub fn feeds(&self, phase: usize) -> bool {
        self.phase == phase || matches!(self.rate, Rate::Exact)
    }

    /// The rate of each phase at a site inside a cell of this `volume`. Only an exact solution can need its `faces`.
    pub fn rates<const N: usize>(
        &self,
        problem: &Problem,
        site: &Site,
        (volume, faces): (f64, &[FaceGeometry]),
        time_step: TimeStep,
    ) -> Result<[f64; N]> {
        let Rate::Given(rate) = &self.rate else { return problem.exact_sources(site, (volume, faces), time_step.end) };
        let rate = problem.value_during(rate, site.point, time_step)?;
        Ok(std::array::from_fn(|phase| if phase == self.phase { rate } else { 0.0 }))
    }
}

impl Problem {
    /// Both pressures for a `level` of one phase in a model with `N` phases, and the wetness if the level gives one.
    /// If it does not, the other phase is taken to be the nonwetting one at rest.
    pub(in crate::physics) fn pressures<const N: usize>(
        &self,
        level: &PressureCondition,
        phase: usize,
        medium: &Medium,
        time_step: TimeStep,
    ) -> Result<([f64; 2], Option<f64>)> {
        let point = medium.site.point;
        let of_unknowns =
            |[wetness, nonwetting]: [f64; 2]| (medium.pressures(NONWETTING, nonwetting, wetness), Some(wetness));
        let pressure = match level {
            PressureCondition::WaterTable(surface) => {
                self.hydrostatic(phase, self.value_during(surface, point, time_step)?, point)
            }
            PressureCondition::Pressure { pressure, .. } => self.value_during(pressure, point, time_step)?,
            PressureCondition::Exact => {
                let [difference, nonwetting, position] = self.exact_unknowns::<N>(medium.site, time_step.end)?;
                return Ok((medium.pressures(NONWETTING, nonwetting, difference), Some(position)));
            }
            PressureCondition::Stored(stored) => return stored.unknowns::<N>(self, medium.site, None).map(of_unknowns),
            PressureCondition::WaterContent(content) => {
                let wetness = medium.wetness(self.value_during(content, point, time_step)?, 1.0);
                let wetness = wetness.map_err(|cause| content.error_at(point, self.dimension, &cause))?;
                return Ok(of_unknowns([wetness, self.open_air::<N>(point)]));
            }
        };
        match level.saturation() {
            // Under Richards the wetting pressure alone settles the saturation.
            Some(saturation) if N == 2 || phase == NONWETTING => {
                let wetness =
                    medium.wetness(self.value_during(saturation, point, time_step)?, medium.site.pores.porosity);
                let wetness = wetness.map_err(|cause| saturation.error_at(point, self.dimension, &cause))?;
                Ok((medium.pressures(phase, if N == 1 { 0.0 } else { pressure }, wetness), Some(wetness)))
            }
            _ if phase == NONWETTING => Ok(([pressure; 2], None)),
            _ => Ok(([pressure, self.open_air::<N>(point)], None)),
        }
    }

    /// That which an entry of the fixed cells holds at a site.
    pub fn fixed_pressure(&self, entry: usize, site: &Site, time_step: TimeStep) -> Result<f64> {
        Ok(self.pressures::<1>(&self.fixed[entry].value.level, WETTING, &self.medium(site), time_step)?.0[WETTING])
    }

    /// The wetness and the nonwetting pressure at a site that has this `[[initial]]` entry and `N` phases.
    pub fn initial_unknowns<const N: usize>(&self, entry: usize, site: &Site) -> Result<[f64; 2]> {
        let (Initial { phase, level }, medium) = (&self.initials[entry].value, self.medium(site));
        let (pressures, wetness) = self.pressures::<N>(level, *phase, &medium, TimeStep::frozen(self.start, 0.0))?;
        if wetness.is_none() && !medium.soil.retention.has_capillarity() {
            return Err(Error::input(format!(
                "{}: in a material without capillary pressure, give `pressure` and `saturation`",
                self.initials[entry].place
            )));
        }
        let wetness = wetness.filter(|_| !self.remembers(site.material as usize));
        Ok([wetness.unwrap_or(pressures[WETTING] - pressures[NONWETTING]), pressures[NONWETTING]])
    }

    /// For soil with memory that starts at this `difference` of its pressures: the position on its retention curve, and its exposure.
    pub fn initial_memory<const N: usize>(&self, entry: usize, site: &Site, difference: f64) -> Result<[f64; 2]> {
        let (medium, level) = (self.medium(site), &self.initials[entry].value.level);
        let (position, exposure) = match (level, level.saturation()) {
            (PressureCondition::Exact, _) => (self.exact_unknowns::<N>(site, self.start)?[2], 0.0),
            (PressureCondition::Stored(stored), _) => {
                let (cell, pores) = (stored.cells[site.cell as usize], site.pores);
                (
                    medium
                        .soil
                        .retention
                        .wetness((cell.saturation * pores.porosity - pores.residual_water_content) / pores.capacity),
                    cell.exposure,
                )
            }
            (_, Some(saturation)) if N == 1 => {
                let wetness = medium.wetness(self.value(saturation, site.point, self.start)?, site.pores.porosity);
                (wetness.map_err(|cause| saturation.error_at(site.point, self.dimension, &cause))?, 0.0)
            }
            (PressureCondition::WaterContent(_), _) | (_, Some(_)) => (difference, 0.0),
            _ => {
                let concentration =
                    self.solute().map_or(Ok(0.0), |solute| self.initial_concentration(solute, entry, site))?;
                let Tension { factor, shift } = self.tension(concentration);
                ((difference + shift.value) / factor.value, 0.0)
            }
        };
        Ok([position.min(medium.soil.retention.wettest()), exposure])
    }
}
