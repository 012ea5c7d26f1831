//! Boundary conditions, from the case to the flux at one point.
//!
//! A [`Boundary`] is an entry of the case. [`Boundary::evaluate`] takes its data at one point for one time step, which gives a
//! [`BoundaryCondition`]. [`BoundaryCondition::flux`] turns that condition into a flux with derivatives, for every discretisation.

mod flux;

pub(crate) use flux::{BoundaryFlux, BoundaryPoint, BoundaryPressure, FluxEnd, HalfCell, HalfCellRule, PointFlux};

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::physics::{
    BudgetItem, Dual, Flows, Medium, NONWETTING, Phase, PressureCondition, Problem, Rate, Site, Surface, WETTING,
    Weather,
};

#[derive(Clone, Debug)]
pub(crate) struct Boundary {
    /// The entry of the balance that counts what crosses the boundary.
    pub account: usize,
    pub phase: usize,
    pub law: BoundaryLaw,
}

#[derive(Clone, Debug)]
pub(crate) enum BoundaryLaw {
    /// A given pressure. Together with a saturation, it fixes the pressures of both phases.
    Pressure(Box<PressureCondition>),
    /// A given volume per area and time [m/s].
    Inflow(Rate),
    /// The nonwetting phase at rest and open to the air, as it is in a Richards region.
    Atmospheric,
    /// The pressure has no gradient, so gravity alone drains the soil.
    FreeDrainage,
    /// The inflow is `conductance × (pressure − p)`, with the pressure p of the soil at the boundary.
    Robin { conductance: Box<Quantity>, pressure: Box<Quantity> },
    /// Water leaves where the soil is saturated. Below the `level` there is standing water.
    Seepage { level: Option<Box<Quantity>> },
    /// Rain, evaporation and ponding.
    Weather(Box<Weather>),
}

/// A boundary condition for one phase, at one point and for one time step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum BoundaryCondition {
    #[default]
    NoFlow,
    /// The inflow, as a volume per area and time [m/s].
    Neumann(f64),
    Dirichlet {
        /// The pressure [Pa].
        value: f64,
        /// Known if the condition gives a saturation.
        wetness: Option<f64>,
    },
    FreeDrainage,
    Robin {
        /// The volume that passes during the step, per area and pascal [m/Pa].
        conductance: f64,
        /// The pressure outside [Pa].
        pressure: f64,
    },
    /// The ground under the weather, or a seepage face.
    Surface(Surface),
}

impl Boundary {
    /// Whether the boundary sets a condition for a phase. Where water meets the open air, the air can pass too.
    pub fn governs(&self, phase: usize) -> bool {
        let governs_both_phases = match &self.law {
            BoundaryLaw::Pressure(condition) => condition.saturation().is_some(),
            BoundaryLaw::Seepage { .. } | BoundaryLaw::Weather(_) => true,
            _ => false,
        };
        self.phase == phase || governs_both_phases
    }

    /// Whether a phase that the boundary governs has a Dirichlet condition at all times.
    pub fn imposes_pressure(&self, phase: usize) -> bool {
        phase != self.phase || matches!(self.law, BoundaryLaw::Pressure(_) | BoundaryLaw::Atmospheric)
    }

    /// Whether the case gives the pressure or the inflow outright. Under any other law both respond to the soil.
    pub fn is_prescribed(&self) -> bool {
        matches!(self.law, BoundaryLaw::Pressure(_) | BoundaryLaw::Inflow(_))
    }

    /// The weather of the boundary, if water can stand on it.
    pub fn ponding(&self) -> Option<&Weather> {
        match &self.law {
            BoundaryLaw::Weather(weather) if weather.highest > 0.0 => Some(weather),
            _ => None,
        }
    }

    /// What the balance lists for the boundary, besides the inflow.
    pub fn items(&self) -> &'static [BudgetItem] {
        match self.law {
            BoundaryLaw::Weather(_) => &[
                BudgetItem::Rain,
                BudgetItem::Runoff,
                BudgetItem::Evaporation,
                BudgetItem::PotentialEvaporation,
                BudgetItem::Ponded,
            ],
            BoundaryLaw::Seepage { .. } => &[BudgetItem::Seepage],
            _ => &[],
        }
    }

    /// The condition for one of the `N` phases of a model, on a boundary with this outward unit `normal`.
    pub fn evaluate<const N: usize>(
        &self,
        problem: &Problem,
        phase: usize,
        site: &Site,
        normal: Vector,
        time_step: TimeStep,
    ) -> Result<BoundaryCondition> {
        let point = site.point;
        let dirichlet = |value| BoundaryCondition::Dirichlet { value, wetness: None };
        Ok(match &self.law {
            BoundaryLaw::Inflow(Rate::Given(rate)) => {
                BoundaryCondition::Neumann(problem.value_during(rate, point, time_step)?)
            }
            BoundaryLaw::Inflow(Rate::Exact) => {
                let exact_flux = problem.exact_fluxes::<N>(site, time_step.end)?[phase];
                BoundaryCondition::Neumann(-exact_flux.dot(normal))
            }
            BoundaryLaw::Pressure(condition) => {
                let medium = problem.medium(site);
                let (pressures, wetness) = problem.pressures::<N>(condition, self.phase, &medium, time_step)?;
                BoundaryCondition::Dirichlet { value: pressures[phase], wetness }
            }
            BoundaryLaw::FreeDrainage => BoundaryCondition::FreeDrainage,
            BoundaryLaw::Robin { conductance, pressure } => BoundaryCondition::Robin {
                conductance: time_step.length * problem.nonnegative_during(conductance, point, time_step)?,
                pressure: problem.value_during(pressure, point, time_step)?,
            },
            BoundaryLaw::Seepage { level } => {
                let air_pressure = problem.atmospheric_pressure::<N>(point);
                let level = level.as_ref().map(|level| problem.value_during(level, point, time_step)).transpose()?;
                match level.map(|level| problem.hydrostatic(WETTING, level, point)) {
                    Some(water_pressure) if water_pressure > air_pressure => dirichlet(water_pressure),
                    _ if phase == NONWETTING => dirichlet(air_pressure),
                    _ => BoundaryCondition::Surface(Surface::seepage(air_pressure)),
                }
            }
            BoundaryLaw::Weather(weather) if phase == WETTING => {
                BoundaryCondition::Surface(weather.surface::<N>(problem, point, normal, time_step)?)
            }
            BoundaryLaw::Weather(_) | BoundaryLaw::Atmospheric => dirichlet(problem.resting_pressure(point)),
        })
    }
}

impl BoundaryCondition {
    /// The value with which the condition enters a multi-point stencil: a pressure, or an inflow divided by the mobility of
    /// saturated soil. Zero for a condition that such a stencil cannot hold.
    pub fn stencil_value(&self, problem: &Problem) -> f64 {
        match *self {
            Self::Dirichlet { value, .. } => value,
            Self::Robin { pressure, .. } => pressure,
            Self::Neumann(rate) => rate * problem.fluids[WETTING].viscosity,
            _ => 0.0,
        }
    }

    /// The surface, if the condition is one that can hold a pond or limit the pressure.
    pub fn surface_mut(&mut self) -> Option<&mut Surface> {
        if let Self::Surface(surface) = self { Some(surface) } else { None }
    }

    /// The pressure at which an update of the pressure on the boundary must stop, if it would skip a steep part of the flux.
    pub fn limit_update(&self, from: f64, to: f64) -> Option<f64> {
        if let Self::Surface(surface) = self { surface.limit_update(from, to) } else { None }
    }

    /// Adds to `flows` the parts that make up a flux through this `area`: rain, runoff and the like.
    pub fn itemize<const N: usize>(&self, flux: &BoundaryFlux<N>, area: f64, flows: &mut Flows) {
        if let Self::Surface(surface) = self {
            surface.itemize(-flux.outflow.volume.value / area, flux.surface, area, flows);
        }
    }
}

impl Medium<'_> {
    /// The mobility of a phase that enters at a given `pressure`, where the phases have these `conditions`.
    ///
    /// Unless the `wetness` is given, it follows from the capillary pressure on the boundary, for which another phase
    /// without a Dirichlet condition has the pressure `inside`. Without capillarity a phase enters alone.
    #[inline]
    pub fn entering_mobility<const N: usize>(
        &self,
        phase: usize,
        pressure: f64,
        wetness: Option<f64>,
        conditions: &[BoundaryCondition; N],
        inside: &[Phase<N>; N],
    ) -> Dual<N> {
        let retention = &self.soil.retention;
        let pressure_of = |other: usize| match conditions.get(other) {
            None => Dual::default(),
            Some(_) if other == phase => Dual::constant(pressure),
            Some(BoundaryCondition::Dirichlet { value, .. }) => Dual::constant(*value),
            Some(_) => inside[other].pressure,
        };
        let wetness = match wetness {
            Some(wetness) => Dual::constant(wetness),
            None if retention.has_capillarity() => pressure_of(WETTING) - pressure_of(NONWETTING),
            None if phase == WETTING => Dual::constant(retention.saturation_wetness()),
            None => Dual::constant(retention.dry_end_wetness()),
        };
        let relative_permeability = self.soil_at::<N>(wetness.value).relative_permeability[phase];
        self.mobility(phase, wetness, relative_permeability, Dual::constant(pressure))
    }
}
