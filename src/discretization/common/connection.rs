//! The two-point Darcy flux of one phase during a step τ, from a point 1 to a point 2:
//!
//! ```text
//! F = τ T m (p₁ − p₂ + ρ g·(x₂ − x₁) + c)
//! ```
//!
//! T is the transmissibility, m a mean of the two mobilities, and the bracket the *potential drop*. The multi-point correction
//! c is zero for a plain two-point flux.

use crate::material::Fluid;
use crate::mesh::FaceGeometry;
use crate::physics::{Dual, FaceMobility, FluxCoefficients, FluxEnd, GeneralEquation, Phase, Problem};

/// The terms of a flux that do not belong to either of its ends. The second end may lie on a boundary.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Connection {
    /// T [m³]. It is negative on an edge of a finite element that lies opposite an obtuse angle.
    pub transmissibility: f64,
    /// `g·(x₂ − x₁)` [m²/s²].
    pub geopotential_drop: f64,
    /// c [Pa]: what further points add to the potential drop.
    pub correction: f64,
}

impl Connection {
    #[inline(always)]
    pub fn new(transmissibility: f64, geopotential_drop: f64) -> Self {
        // Only the negative zero changes no sum, so that the compiler can leave out its addition.
        Self { transmissibility, geopotential_drop, correction: -0.0 }
    }
}

/// The flux of one phase along one connection during the step, from the first end to the second.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Flux<const N: usize> {
    /// F [m³].
    pub volume: f64,
    /// For each end, the derivatives of F by the unknowns there.
    pub derivatives: [[f64; N]; 2],
    /// For each end, the coefficients of the flux out of it.
    pub coefficients: [FluxCoefficients; 2],
}

/// The current time step, and what all fluxes in it have in common.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct FluxContext {
    /// The time at the end of the step [s].
    pub time: f64,
    /// τ [s].
    pub length: f64,
    /// Whether the coefficients of fluxes are differentiated, or frozen.
    pub differentiates: bool,
    /// How the mobilities at the two ends are averaged.
    pub mean: FaceMobility,
    fluids: [Fluid; 2],
}

impl<const N: usize> Phase<N> {
    #[inline]
    pub(in crate::discretization) fn end(&self) -> FluxEnd<N> {
        FluxEnd { pressure: self.pressure, mobility: self.mobility }
    }
}

impl<const N: usize> Flux<N> {
    /// A flux that does not depend on the unknowns.
    pub fn fixed(volume: f64) -> Self {
        Self { volume, derivatives: [[0.0; N]; 2], coefficients: Default::default() }
    }
}

impl FluxContext {
    pub fn new(problem: &Problem, mean: FaceMobility) -> Self {
        Self { time: 0.0, length: 0.0, differentiates: false, mean, fluids: problem.fluids }
    }

    /// The context with upwind mobilities.
    pub fn upwind(self) -> Self {
        Self { mean: FaceMobility::Upwind, ..self }
    }

    /// The density of a phase between two pressures. Its derivative is too small to matter to Newton's method.
    #[inline(always)]
    pub fn density(&self, phase: usize, pressures: [f64; 2]) -> f64 {
        let fluid = &self.fluids[phase];
        if fluid.compressibility == 0.0 { fluid.density } else { compressed_density(fluid, pressures) }
    }

    /// The potential drop along a connection [Pa], and the weights of the two ends in the mean mobility.
    #[inline(always)]
    pub fn potential_drop<const N: usize>(
        &self,
        connection: Connection,
        phase: usize,
        ends: &[FluxEnd<N>; 2],
    ) -> (f64, [f64; 2]) {
        let [here, there] = ends;
        let potential_drop = here.pressure.value - there.pressure.value
            + self.density(phase, [here.pressure.value, there.pressure.value]) * connection.geopotential_drop
            + connection.correction;
        let weights = if connection.transmissibility < 0.0 {
            self.mean.weights_for_negative_transmissibility(here.mobility.value, there.mobility.value)
        } else {
            self.mean.weights(potential_drop, here.mobility.value, there.mobility.value)
        };
        (potential_drop, weights)
    }

    #[inline(always)]
    pub fn flux<const N: usize>(&self, connection: Connection, phase: usize, ends: [FluxEnd<N>; 2]) -> Flux<N> {
        let (potential_drop, weights) = self.potential_drop(connection, phase, &ends);
        let [here, there] = ends;
        let transmissibility = self.length * connection.transmissibility;
        let conductance = transmissibility * (weights[0] * here.mobility.value + weights[1] * there.mobility.value);
        let by_mobility_here = weights[0] * transmissibility * potential_drop;
        let by_mobility_there = weights[1] * transmissibility * potential_drop;
        let coefficients = |outflow: f64| FluxCoefficients {
            conductance: conductance.abs(),
            outflow: if outflow > 0.0 { outflow } else { 0.0 },
        };
        Flux {
            volume: conductance * potential_drop,
            derivatives: [
                (here.pressure * conductance + here.mobility * by_mobility_here).derivatives,
                (there.mobility * by_mobility_there - there.pressure * conductance).derivatives,
            ],
            coefficients: [coefficients(by_mobility_here), coefficients(-by_mobility_there)],
        }
    }

    /// Adds to a `flux` through a `face` the advective flux of the general equation, given its unknown u at both ends.
    pub fn advect<const N: usize>(
        &self,
        equation: &GeneralEquation,
        face: FaceGeometry,
        u: [Dual<N>; 2],
        flux: &mut Flux<N>,
    ) {
        let rates = u.map(|u| equation.flux_through(face.centre, face.normal, self.time, u));
        let weights = match self.mean {
            // The upwind side is that from which a jump between the two values would travel.
            FaceMobility::Upwind => {
                let jump = u[1].value - u[0].value;
                let direction = if jump == 0.0 {
                    rates[0].derivatives[0] + rates[1].derivatives[0]
                } else {
                    (rates[1].value - rates[0].value) * jump.signum()
                };
                if direction > 0.0 { [1.0, 0.0] } else { [0.0, 1.0] }
            }
            FaceMobility::Cell => [1.0, 0.0],
            _ => [0.5; 2],
        };
        for (end, (rate, weight)) in rates.into_iter().zip(weights).enumerate() {
            let volume = rate * (self.length * weight);
            flux.volume += volume.value;
            flux.derivatives[end][0] += if self.differentiates { volume.derivatives[0] } else { 0.0 };
        }
    }
}

/// Kept out of the hottest loop, which mostly does not need it.
#[cold]
#[inline(never)]
fn compressed_density(fluid: &Fluid, [here, there]: [f64; 2]) -> f64 {
    fluid.density * fluid.relative_density(here.midpoint(there)).value
}
