//! The flux between two points that is driven by the difference of their potentials.

use crate::material::Fluid;
use crate::mesh::FaceGeometry;
use crate::physics::{Dual, FaceMobility, FluxCoefficients, FluxEnd, GeneralEquation, Phase, Problem};

/// The way from one point to another, or to a boundary.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Connection {
    /// Negative on an edge of a finite element that lies opposite an obtuse angle.
    pub transmissibility: f64,
    /// `g·(x_there − x_here)`.
    pub fall: f64,
    /// What further points add to the drop of potential.
    pub push: f64,
}

impl Connection {
    #[inline(always)]
    pub fn new(transmissibility: f64, fall: f64) -> Self {
        // Only the negative zero changes no sum, and so costs no addition.
        Self { transmissibility, fall, push: -0.0 }
    }
}

/// The surface that a connection crosses, with its normal from the first end to the second.
pub(in crate::discretization) type Passage = FaceGeometry;

/// What one phase does on one connection during the step, from its first end to its second.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Flux<const N: usize> {
    pub volume: f64,
    /// The derivatives of the volume by the unknowns at either end.
    pub derivatives: [[f64; N]; 2],
    pub coefficients: [FluxCoefficients; 2],
}

/// The current time step, and what all fluxes in it have in common.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct FluxContext {
    /// The time at its end.
    pub time: f64,
    pub length: f64,
    /// Whether the coefficients of fluxes are differentiated, or frozen.
    pub differentiates: bool,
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
    pub fn fixed(volume: f64) -> Self {
        Self { volume, derivatives: [[0.0; N]; 2], coefficients: Default::default() }
    }
}

impl FluxContext {
    pub fn new(problem: &Problem, mean: FaceMobility) -> Self {
        Self { time: 0.0, length: 0.0, differentiates: false, mean, fluids: problem.fluids }
    }

    pub fn upwind(self) -> Self {
        Self { mean: FaceMobility::Upwind, ..self }
    }

    /// Of a phase between two pressures. Its slope is too small to matter to Newton's method.
    #[inline(always)]
    pub fn density(&self, phase: usize, pressures: [f64; 2]) -> f64 {
        let fluid = &self.fluids[phase];
        if fluid.compressibility == 0.0 { fluid.density } else { compressed_density(fluid, pressures) }
    }

    /// The drop of potential along a connection, and the weights of its ends in the mobility.
    #[inline(always)]
    pub fn drive<const N: usize>(
        &self,
        connection: Connection,
        phase: usize,
        ends: &[FluxEnd<N>; 2],
    ) -> (f64, [f64; 2]) {
        let [here, there] = ends;
        let drive = here.pressure.value - there.pressure.value
            + self.density(phase, [here.pressure.value, there.pressure.value]) * connection.fall
            + connection.push;
        match connection.transmissibility < 0.0 {
            true => (drive, self.mean.reversed_weights(here.mobility.value, there.mobility.value)),
            false => (drive, self.mean.weights(drive, here.mobility.value, there.mobility.value)),
        }
    }

    #[inline(always)]
    pub fn flux<const N: usize>(&self, connection: Connection, phase: usize, ends: [FluxEnd<N>; 2]) -> Flux<N> {
        let ([here, there], (drive, weights)) = (ends, self.drive(connection, phase, &ends));
        let transmissibility = self.length * connection.transmissibility;
        let conductance = transmissibility * (weights[0] * here.mobility.value + weights[1] * there.mobility.value);
        let (out, back) = (weights[0] * transmissibility * drive, weights[1] * transmissibility * drive);
        let coefficients = |outflow: f64| FluxCoefficients {
            conductance: conductance.abs(),
            outflow: if outflow > 0.0 { outflow } else { 0.0 },
        };
        Flux {
            volume: conductance * drive,
            derivatives: [
                (here.pressure * conductance + here.mobility * out).derivatives,
                (there.mobility * back - there.pressure * conductance).derivatives,
            ],
            coefficients: [coefficients(out), coefficients(-back)],
        }
    }

    /// Adds the advective flux of the general equation, given u at both ends.
    pub fn advect<const N: usize>(
        &self,
        equation: &GeneralEquation,
        passage: Passage,
        u: [Dual<N>; 2],
        flux: &mut Flux<N>,
    ) {
        let sides = u.map(|u| equation.flux_through(passage.centre, passage.normal, self.time, u));
        let weights = match self.mean {
            // The side from which a jump between the two values would travel.
            FaceMobility::Upwind => {
                let speed = match u[1].value - u[0].value {
                    0.0 => sides[0].derivatives[0] + sides[1].derivatives[0],
                    jump => (sides[1].value - sides[0].value) * jump.signum(),
                };
                if speed > 0.0 { [1.0, 0.0] } else { [0.0, 1.0] }
            }
            FaceMobility::Cell => [1.0, 0.0],
            _ => [0.5; 2],
        };
        for (end, (side, weight)) in sides.into_iter().zip(weights).enumerate() {
            let part = side * (self.length * weight);
            flux.volume += part.value;
            flux.derivatives[end][0] += if self.differentiates { part.derivatives[0] } else { 0.0 };
        }
    }
}

/// Kept out of the hottest loop, which mostly does not need it.
#[cold]
#[inline(never)]
fn compressed_density(fluid: &Fluid, [here, there]: [f64; 2]) -> f64 {
    fluid.density * fluid.compression(here.midpoint(there)).value
}
