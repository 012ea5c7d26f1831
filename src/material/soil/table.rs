//! Piecewise polynomials for the laws of a soil, several times as fast as the powers and logarithms in them.
//!
//! Each octave of the suction is cut into equal intervals, so the leading bits of a suction are the index of its
//! interval. Every polynomial is checked against the laws when it is fitted. Where it is not accurate enough, the table
//! has a gap, and the laws themselves are used.

use std::array;
use std::ops::Range;

use super::SoilState;
use crate::material::ValueAndDerivative;

/// The relative error allowed in a value.
const VALUE_TOLERANCE: f64 = 1e-11;
/// The relative error allowed in a derivative.
const DERIVATIVE_TOLERANCE: f64 = 1e-6;
/// The number of coefficients of each polynomial.
const TERMS: usize = 8;
/// The leading bits of the mantissa, which number the intervals of an octave.
const INDEX_BITS: u32 = 5;
/// The other bits of the mantissa, which give the position within an interval.
const FRACTION_BITS: u32 = 52 - INDEX_BITS;
/// The bits of the sign and the exponent, which precede the mantissa.
const SIGN_AND_EXPONENT_BITS: u32 = 12;
/// The table covers suctions from `2^start` to `2^end` times the soil's pressure scale.
const OCTAVES: Range<i32> = -14..10;

/// The number of tabulated laws: Se, k_w and k_n, each in one SIMD lane.
const LAWS: usize = 3;
/// A fourth lane fills the vector registers. It holds the constant dξ/dw.
const CHAIN_RULE_LANE: usize = 3;

/// The coefficients of all lanes on one interval, by ascending power of a coordinate ξ from −1 to 1.
type Polynomials = [[f64; 4]; TERMS];

#[derive(Clone, Debug)]
pub(super) struct LawTable {
    /// The leading bits of the suctions in the first interval.
    first_index: u64,
    intervals: Vec<Option<Polynomials>>,
}

impl LawTable {
    /// Fits the table to `laws`, a function of the suction [Pa].
    pub fn new(pressure_scale: f64, laws: impl Fn(f64) -> SoilState) -> Self {
        let index_of = |octave: i32| (pressure_scale * 2f64.powi(octave)).to_bits() >> FRACTION_BITS;
        let suction_at = |index: u64| f64::from_bits(index << FRACTION_BITS);
        let first_index = index_of(OCTAVES.start);
        let indices = first_index..index_of(OCTAVES.end);
        let intervals = indices.map(|index| fit(suction_at(index), suction_at(index + 1), &laws)).collect();
        Self { first_index, intervals }
    }

    /// The laws at a suction [Pa], or `None` outside the table and in its gaps.
    #[inline]
    pub fn at(&self, suction: f64) -> Option<SoilState> {
        let bits = suction.to_bits();
        let interval = (bits >> FRACTION_BITS).wrapping_sub(self.first_index) as usize;
        let polynomials = self.intervals.get(interval)?.as_ref()?;
        // The remaining bits become the mantissa of a number from 2 to 4.
        let mantissa = bits << (64 - FRACTION_BITS) >> SIGN_AND_EXPONENT_BITS;
        let coordinate = f64::from_bits(2f64.to_bits() | mantissa) - 3.0;
        Some(evaluate(polynomials, coordinate))
    }
}

/// Horner's scheme for the values and the derivatives of all lanes at once.
#[inline(always)]
fn evaluate(polynomials: &Polynomials, coordinate: f64) -> SoilState {
    let mut values = polynomials[TERMS - 1];
    let mut derivatives = [0.0; 4];
    for coefficients in polynomials[..TERMS - 1].iter().rev() {
        derivatives = array::from_fn(|lane| derivatives[lane] * coordinate + values[lane]);
        values = array::from_fn(|lane| values[lane] * coordinate + coefficients[lane]);
    }
    let law = |lane: usize| ValueAndDerivative {
        value: values[lane],
        derivative: derivatives[lane] * values[CHAIN_RULE_LANE],
    };
    SoilState { effective_saturation: law(0), relative_permeability: [law(1), law(2)] }
}

/// Interpolates the laws between the suctions `low` and `high`. Returns `None` if the result misses a tolerance.
fn fit(low: f64, high: f64, laws: impl Fn(f64) -> SoilState) -> Option<Polynomials> {
    let exact = |coordinate: f64| by_lane(laws(low + 0.5 * (coordinate + 1.0) * (high - low)));
    let nodes: [f64; TERMS] = array::from_fn(|index| chebyshev_point(index as f64));
    let samples = nodes.map(exact);
    let mut polynomials = Polynomials::default();
    for lane in 0..LAWS {
        let interpolant = interpolate(&nodes, samples.map(|sample| sample[lane].value));
        for (coefficients, coefficient) in polynomials.iter_mut().zip(interpolant) {
            coefficients[lane] = coefficient;
        }
    }
    polynomials[0][CHAIN_RULE_LANE] = -2.0 / (high - low);

    let is_accurate_at = |coordinate: f64| {
        let fitted = by_lane(evaluate(&polynomials, coordinate));
        fitted.into_iter().zip(exact(coordinate)).all(|(fitted, exact)| {
            is_close(fitted.value, exact.value, VALUE_TOLERANCE)
                && is_close(fitted.derivative, exact.derivative, DERIVATIVE_TOLERANCE)
        })
    };
    // The error of a value peaks between the nodes, and the error of a derivative at the ends.
    let between_nodes = (0..TERMS - 1).map(|index| chebyshev_point(index as f64 + 0.5));
    between_nodes.chain([-1.0, 1.0]).all(is_accurate_at).then_some(polynomials)
}

fn by_lane(state: SoilState) -> [ValueAndDerivative; LAWS] {
    [state.effective_saturation, state.relative_permeability[0], state.relative_permeability[1]]
}

/// For whole indices, the extrema of a Chebyshev polynomial. They include both ends, so the table is continuous.
fn chebyshev_point(index: f64) -> f64 {
    -(std::f64::consts::PI * index / (TERMS - 1) as f64).cos()
}

/// The coefficients of the polynomial through `values` at `nodes`, by ascending power (Björck and Pereyra 1970).
fn interpolate(nodes: &[f64; TERMS], values: [f64; TERMS]) -> [f64; TERMS] {
    // Divided differences give the coefficients of Newton's form.
    let mut coefficients = values;
    for order in 1..TERMS {
        for index in (order..TERMS).rev() {
            coefficients[index] =
                (coefficients[index] - coefficients[index - 1]) / (nodes[index] - nodes[index - order]);
        }
    }
    // Multiplying out turns Newton's form into powers.
    for node in (0..TERMS - 1).rev() {
        for index in node..TERMS - 1 {
            coefficients[index] -= nodes[node] * coefficients[index + 1];
        }
    }
    coefficients
}

/// Allows half the tolerance, which leaves a margin for the points that are not checked.
fn is_close(fitted: f64, exact: f64, tolerance: f64) -> bool {
    (fitted - exact).abs() <= 0.5 * tolerance * exact.abs()
}
