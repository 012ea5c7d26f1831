//! An axis, linear or logarithmic, and its marks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::base::text;

/// About so many marks.
const MARKS: f64 = 5.0;

#[derive(Clone, Default)]
pub(crate) struct Scale {
    /// With the unit.
    pub(super) title: String,
    /// If it is logarithmic, the value up to which nothing is shown.
    floor: Option<f64>,
    /// Until it is fitted, the values that it must have room for in any case.
    ends: Vec<f64>,
    marks: Vec<(f64, String)>,
}

impl Scale {
    /// The unit is empty or `1` for a count or a ratio.
    pub fn linear(name: &str, unit: &str) -> Self {
        let name = name.replace('_', " ");
        Self {
            title: if matches!(unit, "" | "1") { name + " [-]" } else { format!("{name} [{unit}]") },
            ..Self::default()
        }
    }

    pub fn logarithmic(name: &str, unit: &str) -> Self {
        Self::linear(name, unit).above(0.0)
    }

    pub fn above(self, floor: f64) -> Self {
        Self { floor: Some(floor.max(1e-300)), ..self }
    }

    /// For values that are no quantities, or carry their own units.
    pub fn titled(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn marked(self, marks: Vec<(f64, String)>) -> Self {
        Self { ends: marks.iter().map(|mark| mark.0).collect(), marks, ..self }
    }

    pub fn including(self, values: &[f64]) -> Self {
        Self { ends: [&self.ends, values].concat(), ..self }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.abs() < 1e300 && self.floor.is_none_or(|floor| value > floor)
    }

    fn stretch(&self, value: f64) -> f64 {
        if self.floor.is_some() { value.log10() } else { value }
    }

    /// Where a value lies on a fitted scale, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let [low, high] = [0, 1].map(|end| self.stretch(self.ends[end]));
        (self.stretch(value) - low) / (high - low)
    }

    /// Around these values, with a margin of this share of their range.
    pub(super) fn fitted(&self, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let values = values
            .chain(self.ends.iter().copied())
            .filter(|&value| self.can_show(value))
            .map(|value| self.stretch(value));
        let [low, high] =
            values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
        let margin = match high - low > 1e-12 * low.abs().max(high.abs()) {
            true => margin * (high - low),
            false if self.floor.is_some() || low == 0.0 => 0.5,
            false => 0.05 * low.abs(),
        };
        let ends = [low - margin, high + margin].map(|end| if self.floor.is_some() { 10f64.powf(end) } else { end });
        let marks = match &self.marks[..] {
            [] if self.floor.is_some() && ends[1] > 5.0 * ends[0] => logarithmic_marks(ends),
            [] => linear_marks(ends),
            given => given.to_vec(),
        };
        Self { ends: ends.into(), marks, ..self.clone() }
    }

    pub(super) fn marks(&self) -> &[(f64, String)] {
        &self.marks
    }
}

fn linear_marks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let decade = 10f64.powf(((high - low) / MARKS).log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|factor| factor * decade)
        .into_iter()
        .find(|step| (high - low) / step < 1.4 * MARKS)
        .unwrap_or(decade);
    let digits = (low.abs().max(high.abs()) / step).log10().max(0.0) as usize + 2;
    let counts = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    counts.map(|count| count as f64 * step).map(|mark| (mark, text::rounded(mark, digits))).collect()
}

fn logarithmic_marks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let [first, last] = [low, high].map(|end| end.log10().floor() as i32);
    let factors: &[f64] = if high / low > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
    let decades = (first..=last).filter(|decade| decade.rem_euclid(1 + (last - first) / 8) == 0);
    let marks = decades.flat_map(|decade| factors.iter().map(move |factor| factor * 10f64.powi(decade)));
    marks.filter(|mark| (low..=high).contains(mark)).map(|mark| (mark, text::rounded(mark, 2))).collect()
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.share(*value) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.marks.iter().map(|mark| mark.0).filter(|_| hint.max_num_points() > 0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends[0]..self.ends[1]
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.marks.iter().find(|mark| mark.0 == *value).map(|mark| mark.1.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_are_round_and_tell_each_other_apart() {
        let labels = |scale: Scale, values: &[f64]| {
            scale.fitted(values.iter().copied(), 0.0).marks.into_iter().map(|mark| mark.1).collect::<Vec<_>>().join(" ")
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
