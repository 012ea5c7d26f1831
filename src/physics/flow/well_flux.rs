//! The flux through one perforation of a well, for all discretisations.
//!
//! With the well index I, a phase of mobility m leaves the soil at the rate `I m (p − p_well − ρ g·(x − x_well))`. The pressure
//! `p_well` is that at the first point `x_well` of the well, and `g·(x − x_well)` is the *geopotential drop* [m²/s²].

use std::array;

use crate::physics::{
    Dual, FluxCoefficients, Medium, PerforationState, Phase, PointFlux, Well, WellOperation, pad_to_two_phases,
};

impl Well {
    /// The volume of each phase that leaves the soil during a step. `step_index` is I times the length of that step.
    #[inline]
    pub fn perforation_fluxes<const N: usize>(
        &self,
        operation: &WellOperation,
        medium: &Medium,
        phases: &[Phase<N>; N],
        step_index: f64,
        geopotential_drop: f64,
    ) -> [PointFlux<N>; N] {
        let fluid = self.fluid();
        let hydrostatic = hydrostatic_pressure(fluid, medium, phases, geopotential_drop);
        array::from_fn(|phase| {
            let pressure = phases[phase].pressure;
            let drawdown = Dual { value: pressure.value - hydrostatic - operation.pressure, ..pressure };
            let passes = operation.passes[phase];
            let mobility = if passes && drawdown.value >= 0.0 {
                phases[phase].mobility
            } else if passes && phase == fluid {
                medium.injection_mobility(fluid, phases)
            } else {
                Dual::default()
            };
            let outflow = if passes { step_index * drawdown.value.max(0.0) } else { 0.0 };
            PointFlux {
                volume: mobility * drawdown * step_index,
                coefficients: FluxCoefficients { conductance: step_index * mobility.value, outflow },
            }
        })
    }

    /// The rates of a perforation with this `index`, as piecewise linear functions of the pressure of the well.
    pub fn perforation_state<const N: usize>(
        &self,
        medium: &Medium,
        phases: &[Phase<N>; N],
        index: f64,
        geopotential_drop: f64,
    ) -> PerforationState {
        let fluid = self.fluid();
        let hydrostatic = hydrostatic_pressure(fluid, medium, phases, geopotential_drop);
        PerforationState {
            pressures: pad_to_two_phases(phases.map(|phase| phase.pressure.value - hydrostatic)),
            productivities: pad_to_two_phases(phases.map(|phase| index * phase.mobility.value)),
            injectivity: index * medium.injection_mobility(fluid, phases).value,
        }
    }
}

/// The pressure in the well at a perforation, less `p_well`. The `fluid` in the well is as dense as it is in the soil.
fn hydrostatic_pressure<const N: usize>(
    fluid: usize,
    medium: &Medium,
    phases: &[Phase<N>; N],
    geopotential_drop: f64,
) -> f64 {
    let pressure = phases[fluid.min(N - 1)].pressure.value;
    let fluid = &medium.fluids[fluid];
    fluid.density * fluid.relative_density(pressure).value * geopotential_drop
}
