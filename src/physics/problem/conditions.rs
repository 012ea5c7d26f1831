//! Initial conditions, prescribed pressures and sources, and their values at one point.

use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::mesh::FaceGeometry;
use crate::physics::{Medium, NONWETTING, Problem, Site, StoredState, SurfactantEffect, WETTING, richards};

/// A way to prescribe the pressure, as an initial or a Dirichlet condition.
#[derive(Clone, Debug)]
pub(crate) enum PressureCondition {
    /// The hydrostatic pressure about a free surface at this elevation.
    WaterTable(Quantity),
    Pressure {
        pressure: Quantity,
        saturation: Option<Box<Quantity>>,
    },
    /// The pressure of the exact solution.
    Exact,
    /// The pressure at which the soil holds this water content, with the nonwetting phase at rest.
    WaterContent(Quantity),
    /// The pressure in the results of an earlier run.
    Stored(StoredState),
}

/// A volume of fluid per time, and per area of a boundary [m/s] or per volume of soil [1/s].
#[derive(Clone, Debug)]
pub(crate) enum Rate {
    Given(Box<Quantity>),
    /// The rate that the exact solution needs.
    Exact,
}

/// An initial condition.
#[derive(Clone, Debug)]
pub(crate) struct Initial {
    /// The phase whose pressure is given.
    pub phase: usize,
    pub condition: PressureCondition,
}

/// Cells whose water pressure is prescribed: constant-head cells.
#[derive(Clone, Debug)]
pub(crate) struct Fixed {
    /// The term of the mass balance that counts the water which these cells supply.
    pub account: usize,
    pub condition: PressureCondition,
}

/// A volumetric source or sink.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// The term of the mass balance that counts the source.
    pub account: usize,
    pub phase: usize,
    pub rate: Rate,
}

impl PressureCondition {
    /// The saturation, if the condition gives one beside the pressure.
    pub fn saturation(&self) -> Option<&Quantity> {
        match self {
            Self::Pressure { saturation, .. } => saturation.as_deref(),
            Self::WaterTable(_) | Self::Exact | Self::WaterContent(_) | Self::Stored(_) => None,
        }
    }
}

impl Rate {
    /// Whether the rate is zero throughout the run. If so, a calling program can no longer set it.
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Given(rate) if rate.freeze_if_zero())
    }
}

impl Source {
    /// Whether the source acts on a phase. The source of an exact solution acts on all.
    pub fn feeds(&self, phase: usize) -> bool {
        self.phase == phase || matches!(self.rate, Rate::Exact)
    }

    /// The rate of each phase at a site [1/s]. Only an exact solution needs the `volume` and the `faces` of the cell.
    pub fn rates<const N: usize>(
        &self,
        problem: &Problem,
        site: &Site,
        volume: f64,
        faces: &[FaceGeometry],
        time_step: TimeStep,
    ) -> Result<[f64; N]> {
        let Rate::Given(rate) = &self.rate else { return problem.exact_sources(site, volume, faces, time_step.end) };
        let rate = problem.value_during(rate, site.point, time_step)?;
        Ok(std::array::from_fn(|phase| if phase == self.phase { rate } else { 0.0 }))
    }
}

impl Problem {
    /// The pressures of both phases under a `condition` on one `phase`, in a model with `N` phases, and the wetness if
    /// the condition determines it.
    ///
    /// If only the wetting pressure is given, the nonwetting phase is at rest. If only the nonwetting pressure is
    /// given, it stands for both.
    pub(in crate::physics) fn pressures<const N: usize>(
        &self,
        condition: &PressureCondition,
        phase: usize,
        medium: &Medium,
        time_step: TimeStep,
    ) -> Result<([f64; 2], Option<f64>)> {
        let point = medium.site.point;
        let pressure = match condition {
            PressureCondition::WaterTable(surface) => {
                self.hydrostatic(phase, self.value_during(surface, point, time_step)?, point)
            }
            PressureCondition::Pressure { pressure, .. } => self.value_during(pressure, point, time_step)?,
            PressureCondition::Exact => {
                let [difference, nonwetting_pressure, wetness] =
                    self.exact_unknowns::<N>(medium.site, time_step.end)?;
                return Ok((medium.phase_pressures(NONWETTING, nonwetting_pressure, difference), Some(wetness)));
            }
            PressureCondition::Stored(stored) => {
                let [wetness, nonwetting_pressure] = stored.unknowns::<N>(self, medium.site, None)?;
                return Ok((medium.phase_pressures(NONWETTING, nonwetting_pressure, wetness), Some(wetness)));
            }
            PressureCondition::WaterContent(content) => {
                let wetness = medium
                    .wetness_at_content(self.value_during(content, point, time_step)?, 1.0)
                    .map_err(|cause| content.error_at(point, self.dimension, &cause))?;
                return Ok((
                    medium.phase_pressures(NONWETTING, self.atmospheric_pressure::<N>(point), wetness),
                    Some(wetness),
                ));
            }
        };
        match condition.saturation() {
            // In Richards' equation the wetting pressure alone determines the saturation.
            Some(saturation) if N == 2 || phase == NONWETTING => {
                let wetness = medium
                    .wetness_at_saturation(self.value_during(saturation, point, time_step)?)
                    .map_err(|cause| saturation.error_at(point, self.dimension, &cause))?;
                let pressure = if N == 1 { richards::AIR_PRESSURE } else { pressure };
                Ok((medium.phase_pressures(phase, pressure, wetness), Some(wetness)))
            }
            _ if phase == NONWETTING => Ok(([pressure; 2], None)),
            _ => Ok(([pressure, self.atmospheric_pressure::<N>(point)], None)),
        }
    }

    /// The water pressure that a `[[fixed]]` entry prescribes at a site [Pa].
    pub fn fixed_pressure(&self, entry: usize, site: &Site, time_step: TimeStep) -> Result<f64> {
        let condition = &self.fixed[entry].value.condition;
        let (pressures, _) = self.pressures::<1>(condition, WETTING, &self.medium(site), time_step)?;
        Ok(pressures[WETTING])
    }

    /// Both unknowns at a site that has this `[[initial]]` entry and `N` phases.
    pub fn initial_unknowns<const N: usize>(&self, entry: usize, site: &Site) -> Result<[f64; 2]> {
        let Initial { phase, condition } = &self.initials[entry].value;
        let medium = self.medium(site);
        let (pressures, wetness) =
            self.pressures::<N>(condition, *phase, &medium, TimeStep::frozen(self.start, 0.0))?;
        if wetness.is_none() && !medium.soil.retention.has_capillarity() {
            return Err(Error::input(format!(
                "{}: in a material without capillary pressure, give `pressure` and `saturation`",
                self.initials[entry].place
            )));
        }
        let first_unknown = match wetness {
            Some(wetness) if !self.is_history_dependent(site.material as usize) => wetness,
            _ => pressures[WETTING] - pressures[NONWETTING],
        };
        Ok([first_unknown, pressures[NONWETTING]])
    }

    /// The initial wetness and exposure of a history-dependent soil, which starts at the pressure `difference`
    /// `p_w − p_n`.
    pub fn initial_history<const N: usize>(&self, entry: usize, site: &Site, difference: f64) -> Result<[f64; 2]> {
        let wetness = self.initial_wetness::<N>(entry, site, difference)?;
        let exposure = match &self.initials[entry].value.condition {
            PressureCondition::Stored(stored) => stored.cell_at(site).exposure,
            _ => 0.0,
        };
        Ok([wetness.min(self.medium(site).soil.retention.saturation_wetness()), exposure])
    }

    /// The position on the static retention curve at which a history-dependent soil starts [Pa].
    fn initial_wetness<const N: usize>(&self, entry: usize, site: &Site, difference: f64) -> Result<f64> {
        let medium = self.medium(site);
        match &self.initials[entry].value.condition {
            PressureCondition::Exact => {
                let [_, _, wetness] = self.exact_unknowns::<N>(site, self.start)?;
                Ok(wetness)
            }
            PressureCondition::Stored(stored) => {
                let pores = site.pores;
                let water_content = stored.cell_at(site).saturation * pores.porosity;
                Ok(medium.soil.retention.wetness((water_content - pores.residual_water_content) / pores.mobile_content))
            }
            PressureCondition::Pressure { saturation: Some(saturation), .. } if N == 1 => medium
                .wetness_at_saturation(self.value(saturation, site.point, self.start)?)
                .map_err(|cause| saturation.error_at(site.point, self.dimension, &cause)),
            // The difference was itself taken from the static curve, at the given amount of water.
            PressureCondition::WaterContent(_) | PressureCondition::Pressure { saturation: Some(_), .. } => {
                Ok(difference)
            }
            // The soil starts in equilibrium with its pressures, on the curve as the solute has changed it.
            PressureCondition::WaterTable(_) | PressureCondition::Pressure { saturation: None, .. } => {
                let concentration = match self.solute() {
                    Some(solute) => self.initial_concentration(solute, entry, site)?,
                    None => 0.0,
                };
                let SurfactantEffect { factor, shift } = self.tension(concentration);
                Ok((difference + shift.value) / factor.value)
            }
        }
    }
}
