//! Boundary conditions, and what they mean at one point of the boundary.

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::physics::{
    Dual, Item, Medium, NONWETTING, Phase, PressureCondition, Problem, Rate, Site, Surface, WETTING, Weather,
};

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
    Pressure(Box<PressureCondition>),
    /// Volume per area and time.
    Inflow(Rate),
    /// The nonwetting phase at rest and open to the air, as it is in a Richards region.
    Atmospheric,
    /// The pressure has no gradient, so gravity alone drains the soil.
    FreeDrainage,
    /// The inflow is `conductance × (pressure − that of the soil)`.
    Robin {
        conductance: Box<Quantity>,
        pressure: Box<Quantity>,
    },
    /// Water leaves where the soil is saturated. Below the `level` there is standing water.
    Seepage {
        level: Option<Box<Quantity>>,
    },
    Weather(Box<Weather>),
}

/// A boundary condition for one phase at one point and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum BoundaryCondition {
    #[default]
    NoFlow,
    /// The inflow, as a volume per area and time.
    Neumann(f64),
    Dirichlet {
        value: f64,
        /// Known if the condition gives a saturation.
        wetness: Option<f64>,
    },
    FreeDrainage,
    /// The conductance is per area and step.
    Robin {
        conductance: f64,
        pressure: f64,
    },
    Surface(Surface),
}

impl Boundary {
    /// Where water meets the open air, the air can pass too.
    pub fn governs(&self, phase: usize) -> bool {
        self.phase == phase
            || match &self.law {
                BoundaryLaw::Pressure(level) => level.saturation().is_some(),
                law => matches!(law, BoundaryLaw::Seepage { .. } | BoundaryLaw::Weather(_)),
            }
    }

    /// Whether it does so at all times.
    pub fn imposes_pressure(&self, phase: usize) -> bool {
        phase != self.phase || matches!(self.law, BoundaryLaw::Pressure(_) | BoundaryLaw::Atmospheric)
    }

    /// Its weather, if water can stand on it.
    pub fn ponding(&self) -> Option<&Weather> {
        match &self.law {
            BoundaryLaw::Weather(weather) if weather.highest > 0.0 => Some(weather),
            _ => None,
        }
    }

    /// What the balance lists of it, besides the inflow.
    pub fn items(&self) -> &'static [Item] {
        match self.law {
            BoundaryLaw::Weather(_) => {
                &[Item::Rain, Item::Runoff, Item::Evaporation, Item::PotentialEvaporation, Item::Ponded]
            }
            BoundaryLaw::Seepage { .. } => &[Item::Seepage],
            _ => &[],
        }
    }

    /// The condition for one of the `N` phases of a model, on a boundary with this outward unit `normal`.
    pub fn impose<const N: usize>(
        &self,
        problem: &Problem,
        phase: usize,
        site: &Site,
        normal: Vector,
        time_step: TimeStep,
    ) -> Result<BoundaryCondition> {
        let point = site.point;
        let air = problem.open_air::<N>(point);
        let pressure = |value| BoundaryCondition::Dirichlet { value, wetness: None };
        Ok(match &self.law {
            BoundaryLaw::Inflow(Rate::Given(rate)) => {
                BoundaryCondition::Neumann(problem.value_during(rate, point, time_step)?)
            }
            BoundaryLaw::Inflow(Rate::Exact) => {
                BoundaryCondition::Neumann(-problem.exact_fluxes::<N>(site, time_step.end)?[phase].dot(normal))
            }
            BoundaryLaw::Pressure(level) => {
                let (pressures, wetness) =
                    problem.pressures::<N>(level, self.phase, &problem.medium(site), time_step)?;
                BoundaryCondition::Dirichlet { value: pressures[phase], wetness }
            }
            BoundaryLaw::FreeDrainage => BoundaryCondition::FreeDrainage,
            BoundaryLaw::Robin { conductance, pressure } => BoundaryCondition::Robin {
                conductance: time_step.length * problem.supply_during(conductance, point, time_step)?,
                pressure: problem.value_during(pressure, point, time_step)?,
            },
            BoundaryLaw::Seepage { level } => {
                let level = level.as_ref().map(|level| problem.value_during(level, point, time_step)).transpose()?;
                match level.map(|level| problem.hydrostatic(WETTING, level, point)) {
                    Some(water) if water > air => pressure(water),
                    _ if phase == NONWETTING => pressure(air),
                    _ => BoundaryCondition::Surface(Surface::seepage(air)),
                }
            }
            BoundaryLaw::Weather(weather) if phase == WETTING => {
                BoundaryCondition::Surface(weather.surface::<N>(problem, point, normal, time_step)?)
            }
            BoundaryLaw::Weather(_) | BoundaryLaw::Atmospheric => pressure(problem.resting_pressure(point)),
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
        imposed: &[BoundaryCondition; N],
        inside: &[Phase<N>; N],
    ) -> Dual<N> {
        let retention = &self.soil.retention;
        let pressure = |phase: usize| match imposed.get(phase) {
            Some(BoundaryCondition::Dirichlet { value, .. }) => Dual::constant(*value),
            Some(_) => inside[phase].pressure,
            None => Dual::default(),
        };
        let wetness = match imposed[phase] {
            BoundaryCondition::Dirichlet { wetness: Some(wetness), .. } => Dual::constant(wetness),
            _ if retention.has_capillarity() => pressure(WETTING) - pressure(NONWETTING),
            _ => Dual::constant(if phase == WETTING { retention.wettest() } else { retention.driest() }),
        };
        self.mobility(phase, wetness, self.soil_at::<N>(wetness.value).relative_permeability[phase], pressure(phase))
    }
}
