//! The equations at one point in space: flow, transport and the ground surface. They know no discretisation.

mod accounts;
mod dual;
mod flow;
mod problem;
mod surface;
mod transport;

pub(crate) use accounts::{Flows, Item};
pub(crate) use dual::Dual;
pub(crate) use flow::boundary::{Boundary, BoundaryCondition, BoundaryLaw};
pub(crate) use flow::face_mobility::FaceMobility;
pub(crate) use flow::hysteresis::{Memory, Tension};
pub(crate) use flow::limiter::FluxCoefficients;
pub(crate) use flow::linearization;
pub(crate) use flow::linearization::{Linearization, Method, MethodName, OldLevel, Unknown};
pub(crate) use flow::models::general::GeneralEquation;
pub(crate) use flow::models::{Choice, Model, richards, single_phase, two_phase};
pub(crate) use flow::roots::{Feddes, Roots};
pub(crate) use flow::tp_r;
pub(crate) use flow::well::{Control, PerforationState, Well, WellOperation};
pub(crate) use problem::conditions::{Fixed, Initial, PressureCondition, Rate, Source};
pub(crate) use problem::exact::{Exact, Smooth};
pub(crate) use problem::material::{Material, Permeability, PoreSpace, Residual};
pub(crate) use problem::patches::Patches;
pub(crate) use problem::property::{CellValues, Origin, Property};
pub(crate) use problem::stored_state::{StoredCell, StoredState};
pub(crate) use problem::{Entry, Problem, Selector};
pub(crate) use surface::{Surface, SurfaceState, Weather};
pub(crate) use transport::{Inlet, InletConcentration, Solute, SoluteMaterial};

use std::array;

use crate::base::vector::Vector;
use crate::material::{Capillarity, Fluid, Rock, Soil, SoilState, ValueAndDerivative};

pub(crate) const WETTING: usize = 0;
pub(crate) const NONWETTING: usize = 1;
/// The conserved quantities are the two phases, and from this number on the solutes.
pub(crate) const FIRST_SOLUTE: usize = 2;
pub(crate) const PHASE_NAMES: [&str; 2] = ["wetting", "nonwetting"];

/// A run that needs more is forcing fluid into a place that cannot take it, and should fail before rounding rules [Pa].
pub(crate) const HIGHEST_PRESSURE: f64 = 1e9;

/// The pore space at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pores {
    pub porosity: f64,
    pub residual_water_content: f64,
    /// The water content between residual and full.
    pub capacity: f64,
    /// The specific storage, per pascal.
    pub elasticity: f64,
}

/// A point, and what the problem says of the cell in which it lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub point: Vector,
    pub pores: Pores,
    /// The number of the cell on this rank.
    pub cell: u32,
    pub material: u32,
    /// The entry of the exact solution, if there is one.
    pub exact: u32,
    /// Whether the cell fills a well.
    pub is_wellbore: bool,
}

impl Site {
    /// Whether the solution can be expected to be smooth from here to there.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.material, self.exact) == (other.material, other.exact)
    }

    pub fn has_soil_of(&self, other: &Self) -> bool {
        (self.material, self.pores) == (other.material, other.pores)
    }

    pub fn moved_to(self, point: Vector) -> Self {
        Self { point, ..self }
    }
}

/// The unknowns at a point with their gradients. Under Richards the second of each is zero.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LocalSolution {
    pub unknowns: [f64; 2],
    pub gradients: [Vector; 2],
    /// Where it does not follow from those, the water content as a [`Phase`] counts it. Both come with their gradients.
    pub content: Option<(f64, Vector)>,
    pub concentration: (f64, Vector),
}

impl LocalSolution {
    /// The gradient of a function of the unknowns.
    pub fn gradient<const N: usize>(&self, of: Dual<N>) -> Vector {
        self.gradients
            .iter()
            .zip(of.derivatives)
            .fold(Vector::ZERO, |sum, (&gradient, derivative)| sum + gradient * derivative)
    }
}

/// The unknowns of a model with `N` phases, from those of either model. The wetting pressure stays.
pub(crate) fn narrow<const N: usize>([wetness, nonwetting_pressure]: [f64; 2]) -> [f64; N] {
    array::from_fn(|index| if N == 1 { wetness + nonwetting_pressure } else { [wetness, nonwetting_pressure][index] })
}

/// Fills up with zero what a model with one phase has only once.
pub(crate) fn widen<T: Copy + Default, const N: usize>(values: [T; N]) -> [T; 2] {
    array::from_fn(|index| values.get(index).copied().unwrap_or_default())
}

/// Soil and fluids at one point.
#[derive(Clone, Copy)]
pub(crate) struct Medium<'a> {
    pub site: &'a Site,
    pub soil: &'a Soil,
    pub capillarity: &'a Capillarity,
    /// Without one, the soil is on its retention curve.
    pub memory: Option<&'a Memory>,
    pub rock: &'a Rock,
    pub fluids: &'a [Fluid; 2],
}

/// One phase at one point, with derivatives by the unknowns there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Phase<const N: usize> {
    pub pressure: Dual<N>,
    /// Counted from the phase's content at residual water saturation, so that a dry soil loses no digits.
    pub content: Dual<N>,
    /// Times the compression of the fluid.
    pub mobility: Dual<N>,
}

impl Medium<'_> {
    #[inline]
    pub fn phases<const N: usize>(&self, unknowns: [f64; N]) -> [Phase<N>; N] {
        let difference = Dual::unknown(unknowns, 0);
        let position =
            if self.memory.is_some() { difference.through(self.position::<N>(difference.value)) } else { difference };
        self.phases_of(difference, flow::hysteresis::nonwetting_unknown(unknowns), position)
    }

    /// Given the unknowns and the position on the retention curve.
    #[inline(always)]
    fn phases_of<const N: usize>(
        &self,
        difference: Dual<N>,
        nonwetting_pressure: Dual<N>,
        wetness: Dual<N>,
    ) -> [Phase<N>; N] {
        let state = self.soil_at::<N>(wetness.value);
        let water = wetness.through(state.effective_saturation) * self.site.pores.capacity;
        let suction = if self.soil.retention.has_capillarity() { difference } else { Dual::default() };
        array::from_fn(|phase| {
            let pressure = if phase == WETTING { nonwetting_pressure + suction } else { nonwetting_pressure };
            Phase {
                pressure,
                content: if phase == WETTING { water } else { water * -1.0 },
                mobility: self.mobility(phase, wetness, state.relative_permeability[phase], pressure),
            }
        })
    }

    #[inline]
    pub fn soil_at<const N: usize>(&self, wetness: f64) -> SoilState {
        if N == 1 { self.soil.at_point(self.site.point, wetness) } else { self.soil.with_air_at(wetness) }
    }

    #[inline]
    fn mobility<const N: usize>(
        &self,
        phase: usize,
        wetness: Dual<N>,
        permeability: ValueAndDerivative,
        pressure: Dual<N>,
    ) -> Dual<N> {
        let fluid = &self.fluids[phase];
        let mobility = wetness.through(permeability) * fluid.viscosity.recip();
        if fluid.compressibility == 0.0 {
            mobility
        } else {
            mobility * pressure.through(fluid.compression(pressure.value))
        }
    }

    /// The mobility with which a well injects a fluid.
    pub fn injection_mobility<const N: usize>(&self, fluid: usize, phases: &[Phase<N>; N]) -> Dual<N> {
        if N == 1 {
            richards::injection_mobility(self, fluid)
        } else {
            two_phase::injection_mobility(self, fluid, phases)
        }
    }

    /// The content of a phase, as users count it.
    pub fn full_content(&self, phase: usize, content: f64) -> f64 {
        let Pores { porosity, residual_water_content, .. } = self.site.pores;
        content + if phase == WETTING { residual_water_content } else { porosity - residual_water_content }
    }

    /// The nearest unknowns that lie on the retention curve, with the same wetting pressure.
    pub fn admissible<const N: usize>(&self, mut unknowns: [f64; N]) -> [f64; N] {
        unknowns = unknowns.map(|unknown| unknown.clamp(f64::NEG_INFINITY, HIGHEST_PRESSURE));
        unknowns[0] = unknowns[0].clamp(self.soil.retention.driest(), f64::INFINITY);
        if let [wetness, nonwetting_pressure] = &mut unknowns[..] {
            two_phase::stop_at_saturation(self, wetness, nonwetting_pressure);
        }
        unknowns
    }

    /// The wetness at a water content of `amount` times `unit`, if the soil can have it. A saturation has the porosity as its unit.
    fn wetness(&self, amount: f64, unit: f64) -> Result<f64, String> {
        if self.soil.retention.is_saturated() {
            return Err("cannot be given in the single-phase model, whose pores are always full".into());
        }
        let Pores { residual_water_content, capacity, .. } = self.site.pores;
        let effective = (amount * unit - residual_water_content) / capacity;
        // A curve with a long tail is still well above its residual at the highest suction that is allowed.
        let driest = self.soil.at(self.soil.retention.driest()).effective_saturation.value;
        if !((driest - 1e-3).max(-1e-9)..=1.0 + 1e-9).contains(&effective) {
            let [given, least, most] =
                [amount * unit, residual_water_content + driest * capacity, residual_water_content + capacity]
                    .map(|content| crate::base::text::number(content / unit));
            return Err(format!("{given} is outside the range of this material, {least} to {most}"));
        }
        Ok(self.soil.retention.wetness(if effective > 1.0 - 1e-14 { 1.0 } else { effective }))
    }

    /// Both pressures, given one of them and the wetness.
    fn pressures(&self, phase: usize, pressure: f64, wetness: f64) -> [f64; 2] {
        let suction = if self.soil.retention.has_capillarity() { wetness } else { 0.0 };
        if phase == WETTING { [pressure, pressure - suction] } else { [pressure + suction, pressure] }
    }

    pub fn pressure_scale(&self) -> f64 {
        self.soil.retention.pressure_scale()
    }
}
