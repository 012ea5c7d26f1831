//! The scale of an axis or a colour bar, linear or logarithmic, and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::base::text;

/// A linear scale gets about this many ticks.
const TARGET_TICKS: f64 = 5.0;

/// A value on a scale, and its label.
pub(crate) type Tick = (f64, String);

/// A scale is first described, and then [fitted](Self::fitted) to the data, which settles its ends and its ticks.
#[derive(Clone, Default)]
pub(crate) struct Scale {
    /// The name of the quantity, with its unit.
    pub(super) title: String,
    /// Only a logarithmic scale has a floor: the value up to which nothing is shown.
    floor: Option<f64>,
    /// The lower and the upper end. Until the scale is fitted, any values that it must have room for.
    ends: Vec<f64>,
    ticks: Vec<Tick>,
}

impl Scale {
    /// The unit is empty or `1` for a count or a ratio.
    pub fn linear(name: &str, unit: &str) -> Self {
        let name = name.replace('_', " ");
        let unit = if matches!(unit, "" | "1") { "-" } else { unit };
        Self { title: format!("{name} [{unit}]"), ..Self::default() }
    }

    pub fn logarithmic(name: &str, unit: &str) -> Self {
        Self::logarithmic_above(name, unit, 0.0)
    }

    /// A logarithmic scale that shows only the values above `floor`.
    pub fn logarithmic_above(name: &str, unit: &str, floor: f64) -> Self {
        Self { floor: Some(floor.max(1e-300)), ..Self::linear(name, unit) }
    }

    /// Replaces the title, for values that are no quantities or carry their own units.
    pub fn titled(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Uses these ticks in place of round numbers, and makes room for them.
    pub fn with_ticks(self, ticks: Vec<Tick>) -> Self {
        Self { ends: ticks.iter().map(|(value, _)| *value).collect(), ticks, ..self }
    }

    /// Makes room for these values, whatever the data.
    pub fn including(self, values: &[f64]) -> Self {
        Self { ends: [&self.ends, values].concat(), ..self }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.abs() < 1e300 && self.floor.is_none_or(|floor| value > floor)
    }

    fn is_logarithmic(&self) -> bool {
        self.floor.is_some()
    }

    /// Maps a value to the coordinate in which the scale is uniform.
    fn coordinate_of(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.log10() } else { value }
    }

    fn value_at(&self, coordinate: f64) -> f64 {
        if self.is_logarithmic() { 10f64.powf(coordinate) } else { coordinate }
    }

    /// Where a value lies on a fitted scale: 0 at the lower end, and 1 at the upper.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let low = self.coordinate_of(self.ends[0]);
        let high = self.coordinate_of(self.ends[1]);
        (self.coordinate_of(value) - low) / (high - low)
    }

    /// Fits the scale around these values, with `relative_padding` times their range to spare on either side.
    pub(super) fn fitted(&self, values: impl IntoIterator<Item = f64>, relative_padding: f64) -> Self {
        let shown = values.into_iter().chain(self.ends.iter().copied()).filter(|&value| self.can_show(value));
        let (low, high) = shown
            .map(|value| self.coordinate_of(value))
            .map(|coordinate| (coordinate, coordinate))
            .reduce(|(low, high), (next, _)| (low.min(next), high.max(next)))
            .unwrap_or_default();
        // Values that differ by no more than rounding still need a scale of some length.
        let padding = if high - low > 1e-12 * low.abs().max(high.abs()) {
            relative_padding * (high - low)
        } else if self.is_logarithmic() || low == 0.0 {
            0.5
        } else {
            0.05 * low.abs()
        };
        let lower_end = self.value_at(low - padding);
        let upper_end = self.value_at(high + padding);
        let ticks = if !self.ticks.is_empty() {
            self.ticks.clone()
        } else if self.is_logarithmic() && upper_end > 5.0 * lower_end {
            logarithmic_ticks(lower_end, upper_end)
        } else {
            linear_ticks(lower_end, upper_end)
        };
        Self { ends: vec![lower_end, upper_end], ticks, ..self.clone() }
    }

    pub(super) fn ticks(&self) -> &[Tick] {
        &self.ticks
    }
}

/// Ticks at the multiples of a step that is 1, 2 or 5 times a power of ten.
fn linear_ticks(low: f64, high: f64) -> Vec<Tick> {
    let power_of_ten = 10f64.powf(((high - low) / TARGET_TICKS).log10().floor());
    let candidates = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * power_of_ten);
    let step = candidates.into_iter().find(|step| (high - low) / step < 1.4 * TARGET_TICKS).unwrap_or(power_of_ten);
    // Enough significant digits to tell neighbouring ticks apart.
    let digits = (low.abs().max(high.abs()) / step).log10().max(0.0) as usize + 2;
    let first = (low / step - 1e-9).ceil() as i64;
    let last = (high / step + 1e-9).floor() as i64;
    (first..=last).map(|multiple| multiple as f64 * step).map(|value| (value, text::rounded(value, digits))).collect()
}

/// Ticks at powers of ten. A short scale also gets 2 and 5 times those, and a long one skips decades.
fn logarithmic_ticks(low: f64, high: f64) -> Vec<Tick> {
    let first = low.log10().floor() as i32;
    let last = high.log10().floor() as i32;
    let stride = 1 + (last - first) / 8;
    let factors: &[f64] = if high / low > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
    let exponents = (first..=last).filter(|exponent| exponent.rem_euclid(stride) == 0);
    let values = exponents.flat_map(|exponent| factors.iter().map(move |factor| factor * 10f64.powi(exponent)));
    values.filter(|value| (low..=high).contains(value)).map(|value| (value, text::rounded(value, 2))).collect()
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first_pixel, last_pixel): (i32, i32)) -> i32 {
        first_pixel + (self.fraction(*value) * f64::from(last_pixel - first_pixel)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.max_num_points() == 0 {
            return Vec::new();
        }
        self.ticks.iter().map(|(value, _)| *value).collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends[0]..self.ends[1]
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(tick_value, _)| tick_value == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_tell_each_other_apart() {
        let labels = |scale: Scale, values: &[f64]| {
            let ticks = scale.fitted(values.iter().copied(), 0.0).ticks;
            ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(Scale::linear("", ""), &[0.0, f64::NAN, 1.0]), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(
            labels(Scale::linear("", ""), &[5000.001, 5000.004]),
            "5000.001 5000.0015 5000.002 5000.0025 5000.003 5000.0035 5000.004"
        );
        assert_eq!(labels(Scale::logarithmic("", ""), &[0.0, 0.9e-5, 0.2]), "1e-5 1e-4 0.001 0.01 0.1");
        assert_eq!(labels(Scale::linear("", ""), &[]), "-0.4 -0.2 0 0.2 0.4");
    }
}
