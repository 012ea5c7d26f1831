//! A boundary that is open to the sky or the air: the ground under the weather, or a seepage face.
//!
//! The inflow is a falling function of the pressure p on the surface:
//!
//! ```text
//! p < p_dry               the rain; nothing evaporates
//! p = p_dry               anything between the inflows above and below
//! p_dry < p < p_air       the rain less the potential evaporation, and what is left of a pond
//! p_air < p < p_runoff    as above, less a pond of the depth that has this pressure
//! p = p_runoff            anything less; the rest runs off
//! ```
//!
//! A seepage face has this law without weather and pond. Amounts of water are depths: volumes per area of the boundary [m],
//! over one step.

use super::{
    BoundaryFlux, BoundaryPoint, BudgetItem, Dual, Flows, HalfCell, HalfCellRule, PointFlux, Problem, WETTING,
};
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::material::ValueAndDerivative;

/// Where the pressure on the surface is an unknown, evaporation falls linearly to zero over this share of the range from `p_air`
/// to `p_dry`.
const EVAPORATION_RAMP: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct Weather {
    /// The rates of rain and of potential evaporation, per area as seen from above [m/s].
    pub rain: Option<Quantity>,
    pub evaporation: Option<Quantity>,
    /// The pressure of the dry limit, relative to the air [Pa].
    pub lowest: f64,
    /// The pressure under the deepest pond, relative to the air [Pa].
    pub highest: f64,
}

/// The data of the law at one point, for one step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Surface {
    rain: f64,
    potential_evaporation: f64,
    /// The pond when the step began.
    pub old_pond: f64,
    /// `p_dry`, `p_air` and `p_runoff` [Pa].
    dry_pressure: f64,
    air_pressure: f64,
    runoff_pressure: f64,
    /// The depth of the pond per pascal above `p_air` [m/Pa].
    pond_capacity: f64,
    is_seepage: bool,
}

/// The water on a surface at the end of a step.
#[derive(Clone, Copy, Default)]
pub(crate) struct SurfaceState {
    pub pond: f64,
    overflows: bool,
}

impl Weather {
    /// The surface without rain and evaporation, where it has this outward unit `normal`.
    pub fn calm_surface<const N: usize>(&self, problem: &Problem, point: Vector, normal: Vector) -> Surface {
        let air_pressure = problem.atmospheric_pressure::<N>(point);
        let gravity = problem.gravity.length();
        let specific_weight =
            if gravity > 0.0 { problem.fluids[WETTING].density * gravity } else { problem.pressure_per_head() };
        let sky_fraction = problem.sky_fraction(normal);
        let runoff_pressure = if sky_fraction > 0.0 {
            air_pressure + self.highest * specific_weight / problem.pressure_per_head()
        } else {
            air_pressure
        };
        Surface {
            dry_pressure: air_pressure + self.lowest,
            air_pressure,
            runoff_pressure,
            pond_capacity: sky_fraction / specific_weight,
            ..Surface::default()
        }
    }

    /// The surface with the rain and the evaporation of a step.
    pub(super) fn surface<const N: usize>(
        &self,
        problem: &Problem,
        point: Vector,
        normal: Vector,
        time_step: TimeStep,
    ) -> Result<Surface> {
        let depth = |rate: &Option<Quantity>| -> Result<f64> {
            let Some(rate) = rate else { return Ok(0.0) };
            Ok(problem.nonnegative_during(rate, point, time_step)? * problem.sky_fraction(normal) * time_step.length)
        };
        Ok(Surface {
            rain: depth(&self.rain)?,
            potential_evaporation: depth(&self.evaporation)?,
            ..self.calm_surface::<N>(problem, point, normal)
        })
    }
}

impl Surface {
    pub(super) fn seepage(air_pressure: f64) -> Self {
        Self {
            dry_pressure: f64::MIN,
            air_pressure,
            runoff_pressure: air_pressure,
            is_seepage: true,
            ..Self::default()
        }
    }

    /// The pond that has this pressure at its bottom.
    pub fn pond_at(&self, pressure: f64) -> f64 {
        self.pond_capacity * (pressure.min(self.runoff_pressure) - self.air_pressure).max(0.0)
    }

    pub fn deepest_pond(&self) -> f64 {
        self.pond_at(self.runoff_pressure)
    }

    /// The inflow if nothing stays or runs off, and the soil is wet enough to evaporate freely.
    fn potential_inflow(&self) -> f64 {
        self.rain + self.old_pond - self.potential_evaporation
    }

    /// The pressure below which [`flux_at_node`](Self::flux_at_node) reduces the evaporation.
    fn ramp_pressure(&self) -> f64 {
        self.dry_pressure + EVAPORATION_RAMP * (self.air_pressure - self.dry_pressure)
    }

    /// The flux at a known pressure, with the two jumps of the law made steep ramps. The runoff passes the skin.
    pub(super) fn flux_at_node<const N: usize>(
        &self,
        point: &BoundaryPoint<N>,
        node_pressure: Dual<N>,
        skin_conductance: f64,
    ) -> BoundaryFlux<N> {
        let pressure = node_pressure.value;
        let pond = self.pond_at(pressure);
        let overflows = pressure >= self.runoff_pressure && skin_conductance > 0.0;

        let mut inflow = ValueAndDerivative::constant(self.potential_inflow() - pond);
        if overflows {
            inflow.value -= skin_conductance * (pressure - self.runoff_pressure);
            inflow.derivative = -skin_conductance;
        } else if (self.air_pressure..self.runoff_pressure).contains(&pressure) {
            inflow.derivative = -self.pond_capacity;
        } else if self.potential_evaporation > 0.0 && pressure < self.ramp_pressure() {
            let reduction = (self.ramp_pressure() - pressure) / (self.ramp_pressure() - self.dry_pressure);
            inflow.value += self.potential_evaporation * reduction.min(1.0);
            if reduction <= 1.0 {
                inflow.derivative = self.potential_evaporation / (self.dry_pressure - self.ramp_pressure());
            }
        }
        let outflow = ValueAndDerivative { value: -inflow.value, derivative: -inflow.derivative };
        BoundaryFlux {
            outflow: PointFlux::over_area(node_pressure, outflow, point.area),
            surface: SurfaceState { pond, overflows },
        }
    }

    /// The pressure at which an update must stop, if it would skip a steep ramp of [`flux_at_node`](Self::flux_at_node).
    pub(super) fn limit_update(&self, from: f64, to: f64) -> Option<f64> {
        if from < self.runoff_pressure && to > self.runoff_pressure {
            return Some(self.runoff_pressure);
        }
        let skips_evaporation_ramp =
            self.potential_evaporation > 0.0 && from.min(to) < self.dry_pressure && from.max(to) > self.ramp_pressure();
        skips_evaporation_ramp.then(|| self.dry_pressure.midpoint(self.ramp_pressure()))
    }

    /// The flux on which the law and a half cell of soil agree.
    ///
    /// The higher the pressure on the face, the more the soil takes in and the less the surface offers, so the two meet just
    /// once. The branches of the law are tried from the wettest to the driest.
    #[inline]
    pub(super) fn flux_through_half_cell<const N: usize>(
        &self,
        point: &BoundaryPoint<N>,
        half_cell: &impl HalfCell<N>,
    ) -> BoundaryFlux<N> {
        let saturated = Some(point.medium.soil.retention.saturation_wetness());
        // A harmonic mean of the mobilities would keep the rain out of dry soil.
        let flooded_flux = |pressure| half_cell.flux(half_cell.ends(pressure, saturated), HalfCellRule::Flooded);
        let inflow = |flux: &PointFlux<N>| -flux.volume.value / point.area;
        let potential_inflow = self.potential_inflow();

        // Runoff: the soil cannot take enough even under the deepest pond.
        let outflow = flooded_flux(self.runoff_pressure);
        let deepest_pond = self.deepest_pond();
        if inflow(&outflow) <= potential_inflow - deepest_pond {
            return BoundaryFlux { outflow, surface: SurfaceState { pond: deepest_pond, overflows: true } };
        }

        // Ponding: the pond acts as a conductance in series, behind which is the pressure that all the water would exert.
        if deepest_pond > 0.0 && inflow(&flooded_flux(self.air_pressure)) < potential_inflow {
            let ends = half_cell.ends(self.air_pressure + potential_inflow / self.pond_capacity, saturated);
            let outflow = PointFlux::in_series(half_cell, ends, HalfCellRule::Flooded, point.area * self.pond_capacity);
            let pond = (potential_inflow - inflow(&outflow)).max(0.0);
            return BoundaryFlux { outflow, surface: SurfaceState { pond, overflows: false } };
        }

        let mut outflow = PointFlux::fixed(-point.area * potential_inflow);
        if self.potential_evaporation > 0.0 {
            let at_dry_limit = self.flux_at_dry_limit(point, half_cell);
            let without_evaporation = potential_inflow + self.potential_evaporation;
            if inflow(&at_dry_limit) >= without_evaporation {
                // The soil is drier than the limit, and nothing evaporates.
                outflow = PointFlux::fixed(-point.area * without_evaporation);
            } else if inflow(&at_dry_limit) > potential_inflow {
                // The soil limits the evaporation.
                outflow = at_dry_limit;
            }
        }
        BoundaryFlux { outflow, surface: SurfaceState::default() }
    }

    /// The flux towards a face at `p_dry`. The mobility falls by many orders of magnitude on the way, and only its mean over the
    /// pressures between gives the flux (Kirchhoff's transformation).
    fn flux_at_dry_limit<const N: usize>(
        &self,
        point: &BoundaryPoint<N>,
        half_cell: &impl HalfCell<N>,
    ) -> PointFlux<N> {
        let medium = &point.medium;
        let wetness = point.unknowns[0];
        let dry_wetness = self.dry_pressure - self.air_pressure;
        let [mut cell, face] = half_cell.ends(self.dry_pressure, None);
        let cell_mobility = cell.mobility.value;

        if wetness > dry_wetness && cell_mobility > 0.0 && medium.soil.retention.has_capillarity() {
            let range = wetness - dry_wetness;
            let position = medium.wetness_at_difference::<N>(wetness);
            let integral = medium.soil.kirchhoff_integral(dry_wetness + (position.value - wetness), position.value);
            let mean = integral / (medium.fluids[WETTING].viscosity * range);
            let derivative =
                if point.differentiates { (cell_mobility * position.derivative - mean) / range } else { 0.0 };
            cell.mobility = Dual::unknown(*point.unknowns, 0).chain(ValueAndDerivative { value: mean, derivative });
        }
        let mut flux = half_cell.flux([cell, face], HalfCellRule::Upwind);
        if cell_mobility > 0.0 {
            // The coefficient is per unit of the cell's own mobility.
            flux.coefficients.outflow *= cell.mobility.value / cell_mobility;
        }
        flux
    }

    /// Adds to `flows` the parts that make up an `inflow` through this `area`.
    pub(super) fn itemize(&self, inflow: f64, state: SurfaceState, area: f64, flows: &mut Flows) {
        let lost = (self.rain + self.old_pond - state.pond - inflow).max(0.0);
        let evaporation = lost.min(self.potential_evaporation);
        let overflow = if state.overflows { lost - evaporation } else { 0.0 };
        let overflow_item = if self.is_seepage { BudgetItem::Seepage } else { BudgetItem::Runoff };

        flows.pond += area * self.old_pond;
        flows[BudgetItem::Rain] += area * self.rain;
        flows[overflow_item] += area * overflow;
        flows[BudgetItem::Evaporation] += area * evaporation;
        flows[BudgetItem::PotentialEvaporation] += area * self.potential_evaporation;
        flows[BudgetItem::Ponded] += area * (state.pond - self.old_pond);
    }
}
