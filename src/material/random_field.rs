//! A correlated Gaussian field as a sum of random waves (Kraichnan 1970).
//!
//! It is a function of the place, so a seed gives the same field on every mesh and any number of ranks. Stored cases
//! rely on that, so neither the generator nor the order of its draws may ever change.

use std::f64::consts::{SQRT_2, TAU};

use crate::base::vector::Vector;

const WAVES: usize = 512;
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
        ["exponential", "gaussian"][self as usize]
    }
}

/// Of mean 0 and variance 1.
#[derive(Clone, Debug)]
pub(crate) struct RandomField {
    /// A few waves at a time: their turns per metre along x, y and z, and their phases.
    waves: Vec<[[f64; LANES]; 4]>,
}

/// SplitMix64 (Steele, Lea and Flood 2014).
struct Generator(u64);

impl Generator {
    /// Strictly between 0 and 1.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mix = |bits: u64, (shift, factor): (u32, u64)| (bits ^ bits >> shift).wrapping_mul(factor);
        let bits = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)].into_iter().fold(self.0, mix);
        ((bits >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * libm::log(self.uniform())).sqrt() * libm::cos(TAU * self.uniform())
    }
}

impl RandomField {
    /// A correlation length of zero stands for an axis that the mesh does not span.
    pub fn new(covariance: Covariance, lengths: Vector, seed: u64) -> Self {
        let (mut generator, mut waves) = (Generator(seed), vec![[[0.0; LANES]; 4]; WAVES / LANES]);
        for (group, lane) in (0..WAVES).map(|wave| (wave / LANES, wave % LANES)) {
            // The spectra are a Cauchy and a normal distribution.
            let size = match (generator.normal(), covariance) {
                (divisor, Covariance::Exponential) => divisor.recip(),
                (_, Covariance::Gaussian) => SQRT_2,
            };
            for axis in 0..3 {
                let turns = size * generator.normal() / TAU;
                waves[group][axis][lane] = if lengths[axis] > 0.0 { turns / lengths[axis] } else { 0.0 };
            }
            waves[group][3][lane] = generator.uniform();
        }
        Self { waves }
    }

    pub fn at(&self, point: Vector) -> f64 {
        let mut sums = [0.0; LANES];
        for [x, y, z, phase] in &self.waves {
            for lane in 0..LANES {
                sums[lane] += cosine(x[lane] * point[0] + y[lane] * point[1] + z[lane] * point[2] + phase[lane]);
            }
        }
        sums.iter().sum::<f64>() * (2.0 / WAVES as f64).sqrt()
    }
}

/// Of a number of turns, to 1e-7. Unlike the system's it vectorises, and is the same on every machine.
#[inline]
fn cosine(turns: f64) -> f64 {
    const ROUNDING: f64 = (3u64 << 51) as f64;
    let angle = TAU * (0.25 - (turns - ((turns + ROUNDING) - ROUNDING)).abs());
    let factors = [1.0 / 110.0, 1.0 / 72.0, 1.0 / 42.0, 1.0 / 20.0, 1.0 / 6.0];
    angle * factors.into_iter().fold(1.0, |series, factor| 1.0 - series * (factor * angle * angle))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_have_their_covariance() {
        let (lengths, origin) = (Vector([2.0, 1.0, 0.25]), Vector([3.0, -4.0, 5.0]));
        for (covariance, power) in [(Covariance::Exponential, 1), (Covariance::Gaussian, 2)] {
            let fields: Vec<_> = (0..40).map(|seed| RandomField::new(covariance, lengths, seed)).collect();
            let samples =
                || fields.iter().flat_map(|field| (0..200).map(move |step| (field, origin * f64::from(step))));
            assert!((samples().map(|(field, point)| field.at(point)).sum::<f64>() / 8000.0).abs() < 0.05);
            for (way, distance) in
                [([0.0; 3], 0.0f64), ([1.0, 0.0, 0.0], 0.5), ([0.0, 0.6, 0.2], 1.0), ([0.0, 0.0, 0.5], 2.0)]
            {
                let products = samples().map(|(field, point)| field.at(point) * field.at(point + Vector(way)));
                let (found, expected) = (products.sum::<f64>() / 8000.0, (-distance.powi(power)).exp());
                assert!((found - expected).abs() < 0.05, "{covariance:?} at {distance}: {found}");
            }
        }
    }

    #[test]
    fn the_cosine_is_one() {
        let turns = (-1000..1000).map(|step| 0.0137 * f64::from(step));
        assert!(turns.into_iter().all(|turns| (cosine(turns) - (TAU * turns).cos()).abs() < 1e-7));
    }
}
