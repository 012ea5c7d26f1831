//! A correlated Gaussian random field, as a sum of random Fourier modes (Kraichnan 1970).
//!
//! ```text
//! f(x) = √(2/N) Σ_i cos(2π (k_i · x + φ_i))
//! ```
//!
//! The N wave vectors k_i are drawn from the spectral density of the covariance, and the phases φ_i uniformly.
//! The field is a function of the position, so a seed gives the same field on every mesh and any number of ranks.
//! Stored cases rely on that, so neither the generator nor the order of its draws may ever change.

use std::f64::consts::{SQRT_2, TAU};

use crate::base::hash::SplitMix64;
use crate::base::vector::Vector;

/// The number N of Fourier modes.
const MODES: usize = 512;
/// The number of modes that are evaluated together in vector registers.
const LANES: usize = 4;

/// The correlation at a distance r, in units of the correlation length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Covariance {
    /// `exp(−r)`.
    Exponential,
    /// `exp(−r²)`.
    Gaussian,
}

impl Covariance {
    pub const ALL: [Self; 2] = [Self::Exponential, Self::Gaussian];

    pub fn name(self) -> &'static str {
        match self {
            Self::Exponential => "exponential",
            Self::Gaussian => "gaussian",
        }
    }
}

/// A realisation of a Gaussian field with mean 0 and variance 1.
#[derive(Clone, Debug)]
pub(crate) struct RandomField {
    batches: Vec<ModeBatch>,
}

/// Fourier modes side by side, one in each lane.
#[derive(Clone, Debug, Default)]
struct ModeBatch {
    /// The components of the wave vectors along x, y and z [turns/m].
    wave_numbers: [[f64; LANES]; 3],
    /// The phases [turns].
    phases: [f64; LANES],
}

impl RandomField {
    /// `correlation_lengths` has one length for each axis [m], or zero for an axis that the mesh does not span.
    pub fn new(covariance: Covariance, correlation_lengths: Vector, seed: u64) -> Self {
        let mut generator = SplitMix64::new(seed);
        let mut batches = vec![ModeBatch::default(); MODES / LANES];
        for batch in &mut batches {
            for lane in 0..LANES {
                // The spectrum of the exponential covariance is a Cauchy distribution: a ratio of normal variables.
                // The spectrum of the Gaussian covariance is normal and needs no divisor, but the draw is still made.
                let divisor = draw_normal(&mut generator);
                let scale = match covariance {
                    Covariance::Exponential => divisor.recip(),
                    Covariance::Gaussian => SQRT_2,
                };
                for (wave_numbers, length) in batch.wave_numbers.iter_mut().zip(correlation_lengths.0) {
                    let turns = scale * draw_normal(&mut generator) / TAU;
                    wave_numbers[lane] = if length > 0.0 { turns / length } else { 0.0 };
                }
                batch.phases[lane] = draw_uniform(&mut generator);
            }
        }
        Self { batches }
    }

    pub fn at(&self, point: Vector) -> f64 {
        let mut sums = [0.0; LANES];
        for ModeBatch { wave_numbers: [x, y, z], phases } in &self.batches {
            for lane in 0..LANES {
                sums[lane] += cosine(x[lane] * point[0] + y[lane] * point[1] + z[lane] * point[2] + phases[lane]);
            }
        }
        sums.iter().sum::<f64>() * (2.0 / MODES as f64).sqrt()
    }
}

/// A uniform variable strictly between 0 and 1.
fn draw_uniform(generator: &mut SplitMix64) -> f64 {
    let leading_52_bits = generator.next_bits() >> 12;
    (leading_52_bits as f64 + 0.5) / (1u64 << 52) as f64
}

/// A standard normal variable, by the Box-Muller transform.
fn draw_normal(generator: &mut SplitMix64) -> f64 {
    let radius = (-2.0 * libm::log(draw_uniform(generator))).sqrt();
    radius * libm::cos(TAU * draw_uniform(generator))
}

/// `cos(2π turns)`, to within 1e-7. Unlike the system's cosine it vectorises, and is the same on every machine.
#[inline]
fn cosine(turns: f64) -> f64 {
    /// Adding and subtracting this number rounds to a whole number.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let whole_turns = (turns + ROUNDER) - ROUNDER;
    // The cosine is the sine of this angle from −π/2 to π/2, whose Taylor series is summed by Horner's scheme.
    let angle = TAU * (0.25 - (turns - whole_turns).abs());
    let factors = [1.0 / 110.0, 1.0 / 72.0, 1.0 / 42.0, 1.0 / 20.0, 1.0 / 6.0];
    angle * factors.into_iter().fold(1.0, |series, factor| 1.0 - series * (factor * angle * angle))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_have_their_covariance() {
        let lengths = Vector([2.0, 1.0, 0.25]);
        let stride = Vector([3.0, -4.0, 5.0]);
        for (covariance, power) in [(Covariance::Exponential, 1), (Covariance::Gaussian, 2)] {
            let fields: Vec<_> = (0..40).map(|seed| RandomField::new(covariance, lengths, seed)).collect();
            let samples =
                || fields.iter().flat_map(|field| (0..200).map(move |step| (field, stride * f64::from(step))));
            assert!((samples().map(|(field, point)| field.at(point)).sum::<f64>() / 8000.0).abs() < 0.05);
            for (lag, distance) in
                [([0.0; 3], 0.0f64), ([1.0, 0.0, 0.0], 0.5), ([0.0, 0.6, 0.2], 1.0), ([0.0, 0.0, 0.5], 2.0)]
            {
                let products = samples().map(|(field, point)| field.at(point) * field.at(point + Vector(lag)));
                let found = products.sum::<f64>() / 8000.0;
                let expected = (-distance.powi(power)).exp();
                assert!((found - expected).abs() < 0.05, "{covariance:?} at {distance}: {found}");
            }
        }
    }

    #[test]
    fn the_fast_cosine_matches_the_exact_one() {
        let mut turns = (-1000..1000).map(|step| 0.0137 * f64::from(step));
        assert!(turns.all(|turns| (cosine(turns) - (TAU * turns).cos()).abs() < 1e-7));
    }
}
