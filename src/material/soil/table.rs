//! Piecewise polynomials for the laws of a soil, several times as fast as the powers and logarithms in them.
//!
//! Each octave of the suction beyond saturation is cut into equal intervals, so the bits of a suction are its index.
//! Every interval is checked against the laws when it is fitted. Where it misses, the laws themselves are used.

use std::array;

use super::{SoilState, ValueAndDerivative};

/// The relative errors allowed in values and in slopes.
const TOLERANCES: [f64; 2] = [1e-11, 1e-6];
const TERMS: usize = 8;
/// The leading bits of the mantissa that number the intervals of an octave, and the others.
const INDEX_BITS: u32 = 5;
const FRACTION_BITS: u32 = 52 - INDEX_BITS;
/// The octaves covered, around the soil's scale of pressure.
const OCTAVES: std::ops::Range<i32> = -14..10;

/// By ascending power of a coordinate from −1 to 1, the coefficients of Se, k_w and k_n. The fourth lane suits the
/// vector registers, and holds the derivative of the coordinate by the wetness.
type Polynomials = [[f64; 4]; TERMS];

#[derive(Clone, Debug)]
pub(super) struct Table {
    first: u64,
    intervals: Vec<Option<Polynomials>>,
}

impl Table {
    /// `laws` takes the suction beyond saturation.
    pub fn new(scale: f64, laws: impl Fn(f64) -> SoilState) -> Self {
        let [first, end] =
            [OCTAVES.start, OCTAVES.end].map(|octave| (scale * 2f64.powi(octave)).to_bits() >> FRACTION_BITS);
        let suction = |index: u64| f64::from_bits(index << FRACTION_BITS);
        Self { first, intervals: (first..end).map(|index| fit(suction(index), suction(index + 1), &laws)).collect() }
    }

    #[inline]
    pub fn at(&self, suction: f64) -> Option<SoilState> {
        let bits = suction.to_bits();
        let polynomials = self.intervals.get((bits >> FRACTION_BITS).wrapping_sub(self.first) as usize)?.as_ref()?;
        // The remaining bits, as a number from 2 to 4.
        let coordinate = f64::from_bits(2f64.to_bits() | bits << (64 - FRACTION_BITS) >> 12) - 3.0;
        Some(evaluate(polynomials, coordinate))
    }
}

#[inline(always)]
fn evaluate(polynomials: &Polynomials, coordinate: f64) -> SoilState {
    let (mut values, mut derivatives) = (polynomials[TERMS - 1], [0.0; 4]);
    for coefficients in polynomials[..TERMS - 1].iter().rev() {
        derivatives = array::from_fn(|lane| derivatives[lane] * coordinate + values[lane]);
        values = array::from_fn(|lane| values[lane] * coordinate + coefficients[lane]);
    }
    let law = |lane: usize| ValueAndDerivative { value: values[lane], derivative: derivatives[lane] * values[3] };
    SoilState { effective_saturation: law(0), relative_permeability: [law(1), law(2)] }
}

/// Interpolates at the extrema of a Chebyshev polynomial. They include both ends, so the table is continuous.
fn fit(low: f64, high: f64, laws: impl Fn(f64) -> SoilState) -> Option<Polynomials> {
    let lanes =
        |state: SoilState| [state.effective_saturation, state.relative_permeability[0], state.relative_permeability[1]];
    let exact = |coordinate: f64| lanes(laws(low + 0.5 * (coordinate + 1.0) * (high - low)));
    let place = |index: f64| -(std::f64::consts::PI * index / (TERMS - 1) as f64).cos();
    let nodes: [f64; TERMS] = array::from_fn(|index| place(index as f64));
    let (samples, mut polynomials) = (nodes.map(exact), Polynomials::default());
    for lane in 0..3 {
        // Divided differences, and then from Newton's form to powers (Björck and Pereyra 1970).
        let mut terms = samples.map(|sample| sample[lane].value);
        for (order, index) in (1..TERMS).flat_map(|order| (order..TERMS).rev().map(move |index| (order, index))) {
            terms[index] = (terms[index] - terms[index - 1]) / (nodes[index] - nodes[index - order]);
        }
        for (node, index) in (0..TERMS - 1).rev().flat_map(|node| (node..TERMS - 1).map(move |index| (node, index))) {
            terms[index] -= nodes[node] * terms[index + 1];
        }
        polynomials.iter_mut().zip(terms).for_each(|(coefficients, term)| coefficients[lane] = term);
    }
    polynomials[0][3] = -2.0 / (high - low);

    let close =
        |found: f64, expected: f64, tolerance: f64| (found - expected).abs() <= 0.5 * tolerance * expected.abs();
    let holds = |coordinate: f64| {
        lanes(evaluate(&polynomials, coordinate)).into_iter().zip(exact(coordinate)).all(|(found, expected)| {
            close(found.value, expected.value, TOLERANCES[0])
                && close(found.derivative, expected.derivative, TOLERANCES[1])
        })
    };
    (0..TERMS - 1).map(|index| place(index as f64 + 0.5)).chain([-1.0, 1.0]).all(holds).then_some(polynomials)
}
