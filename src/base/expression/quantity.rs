//! A value from a case that may vary in space and time, delivered in SI.

use std::cell::Cell;
use std::rc::Rc;

use super::functions::ADD;
use super::{Expression, Series, VARIABLES, parser};
use crate::base::error::{Error, Result};
use crate::base::time_step::TimeStep;
use crate::base::units::{Dimension, Unit, Units};
use crate::base::vector::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    expression: Expression,
    /// If there is one, it takes the place of the expression.
    series: Option<Rc<Series>>,
    /// If a program may set the quantity from outside, what it has set. Clones share it.
    setting: Option<Rc<Setting>>,
    /// Turns the value of the expression into SI.
    scale: f64,
    units: Units,
    text: String,
    /// Where the case gives it, for messages.
    place: String,
}

/// The value in SI that a program has given a quantity. It takes the place of the formula or the series.
#[derive(Debug, Default)]
pub(crate) struct Setting {
    value: Cell<Option<f64>>,
    is_frozen: Cell<bool>,
}

impl Setting {
    #[inline]
    pub fn get(&self) -> Option<f64> {
        self.value.get()
    }

    pub fn set(&self, value: Option<f64>) {
        self.value.set(value);
    }

    /// Whether this rank's discretisation has built on the value that the case gives.
    pub fn is_frozen(&self) -> bool {
        self.is_frozen.get()
    }
}

impl Quantity {
    /// Reads a formula, or a number with a unit.
    ///
    /// `accepted` lists the dimensions that the unit may have, each with the factor that converts it into what the
    /// caller wants. Formulas and bare numbers have the first.
    pub fn parse(text: &str, accepted: &[(Dimension, f64)], units: &Units, place: String) -> Result<Self> {
        let plain = crate::base::text::plain_signs(text.trim());
        // Copying from a PDF file loses the raising of a power.
        if text.contains('×') && plain.replace(char::is_whitespace, "").contains("*10-") {
            return Err(Error::input(format!("{place}: write the power of ten in `{text}` as in 1.5e-6")));
        }
        let (expression, scale) =
            read(&plain, accepted, units).map_err(|cause| Error::input(format!("{place}: {cause}")))?;
        Ok(Self { expression, series: None, setting: None, scale, units: units.clone(), text: text.into(), place })
    }

    /// The series is in SI, and `text` describes it.
    pub fn of_series(series: Series, text: String, units: &Units, place: String) -> Self {
        Self {
            expression: Expression::Variable(3),
            series: Some(series.into()),
            setting: None,
            scale: 1.0,
            units: units.clone(),
            text,
            place,
        }
    }

    /// Lets a program set the quantity from outside, through the setting that is returned.
    pub fn make_settable(&mut self) -> Rc<Setting> {
        self.setting.get_or_insert_default().clone()
    }

    /// Whether it stays the same throughout a run. The caller builds on the answer, so a quantity that does can no longer be set.
    pub fn freeze_if_steady(&self) -> bool {
        let is_steady = !self.uses("t");
        if let Some(setting) = self.setting.as_ref().filter(|_| is_steady) {
            setting.is_frozen.set(true);
        }
        is_steady
    }

    /// Whether it is zero everywhere and at all times. If so, it is [frozen](Self::freeze_if_steady).
    pub fn freeze_if_zero(&self) -> bool {
        self.is_constant() && self.at(Vector::ZERO, 3, 0.0).is_ok_and(|value| value == 0.0) && self.freeze_if_steady()
    }

    pub fn is_series(&self) -> bool {
        self.series.is_some()
    }

    /// The times at which it is known to jump or bend, at least those between two times.
    pub fn changes(&self, from: f64, to: f64) -> Vec<f64> {
        let unit = self.units.time.size;
        match &self.series {
            Some(series) => series.changes().to_vec(),
            None => self.expression.switches(from / unit, to / unit).into_iter().map(|time| time * unit).collect(),
        }
    }

    /// The value that stands for a whole step.
    #[inline]
    pub fn during(&self, point: Vector, dimension: usize, time_step: TimeStep) -> Result<f64> {
        self.at(point, dimension, self.series.as_ref().map_or(time_step.end, |series| series.instant(time_step)))
    }

    pub fn is_constant(&self) -> bool {
        !VARIABLES.iter().any(|variable| self.uses(variable))
    }

    pub fn uses(&self, variable: &str) -> bool {
        self.expression.uses(variable)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The value at a point of a mesh of the given dimension.
    #[inline]
    pub fn at(&self, point: Vector, dimension: usize, time: f64) -> Result<f64> {
        if let Some(value) = self.setting.as_ref().and_then(|setting| setting.get()) {
            return Ok(value);
        }
        let value = self.scale
            * match (&self.expression, &self.series) {
                (Expression::Constant(value), _) => *value,
                (_, Some(series)) => series.at(time),
                (formula, None) => formula.evaluate(&variables(&self.units, point, dimension, time)),
            };
        if value.is_finite() { Ok(value) } else { Err(self.undefined(value, point, dimension, time)) }
    }

    #[cold]
    fn undefined(&self, value: f64, point: Vector, dimension: usize, time: f64) -> Error {
        if dimension == 1 && (self.uses("x") || self.uses("y")) {
            self.error(&format!("`{}` uses x or y, but the only coordinate of a 1D mesh is z", self.text))
        } else {
            let when = if self.uses("t") { format!(" when t = {}", self.units.time.show(time)) } else { String::new() };
            self.error_at(point, dimension, &format!("`{}` is {value}{when}", self.text))
        }
    }

    /// Comes before any [`derivative`](Self::derivative).
    pub fn differentiable(self) -> Result<Self> {
        self.expression.clone().differentiable().map_err(|cause| self.error(&cause)).map(|_| self)
    }

    /// The derivative along an axis of a mesh of this dimension, or without one by time.
    pub fn derivative(&self, axis: Option<usize>, dimension: usize) -> Self {
        let by = |variable| self.expression.derivative(variable);
        let (expression, unit) = match axis {
            None => (by(3), &self.units.time),
            Some(2) if dimension == 2 => (Expression::Apply(ADD, vec![by(1), by(2)]).folded(), &self.units.length),
            Some(axis) => (by(axis), &self.units.length),
        };
        let text = format!("d({})/d{}", self.text, VARIABLES[axis.unwrap_or(3)]);
        Self { expression, setting: None, scale: self.scale / unit.size, text, ..self.clone() }
    }

    pub fn error(&self, cause: &str) -> Error {
        Error::input(format!("{}: {cause}", self.place))
    }

    /// An error about the value at one point, which it names if that matters.
    pub fn error_at(&self, point: Vector, dimension: usize, cause: &str) -> Error {
        if self.is_constant() {
            return self.error(cause);
        }
        self.error(&format!("{cause} (at {})", self.units.show_point(point, dimension)))
    }
}

/// The values of x, y, z and t in the units of a case.
#[inline]
pub(super) fn variables(units: &Units, point: Vector, dimension: usize, time: f64) -> [f64; 4] {
    let ([x, y, z], t) = ((point / units.length.size).0, time / units.time.size);
    match dimension {
        1 => [f64::NAN, f64::NAN, z, t],
        2 => [x, z, z, t],
        _ => [x, y, z, t],
    }
}

fn read(text: &str, accepted: &[(Dimension, f64)], units: &Units) -> std::result::Result<(Expression, f64), String> {
    let (bare, factor) = accepted[0];
    let not_a_formula = match Expression::parse(text) {
        Ok(expression) => return Ok((expression, factor * units.size(bare))),
        Err(cause) => cause,
    };
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (number, symbols) = text.split_at(text.len() - unsigned.len() + parser::number_length(unsigned));
    let symbols = symbols.trim_start();
    let Ok(number) = number.parse::<f64>() else { return Err(not_a_formula) };
    if symbols.starts_with(',') {
        return Err(format!("write the number in `{text}` with a decimal point and no comma"));
    }
    let (number, symbols) = with_power_of_ten(number, symbols).unwrap_or((number, symbols));
    let is_arithmetic = symbols.starts_with(['*', '+', '-', '^', '<', '>', '=', '(', '.']);
    let unit = match Unit::parse(symbols) {
        _ if is_arithmetic => return Err(not_a_formula),
        Err(_) if symbols.starts_with('/') || VARIABLES.contains(&symbols) => return Err(not_a_formula),
        unit => unit?,
    };
    match accepted.iter().find(|(dimension, _)| *dimension == unit.dimension) {
        Some((_, factor)) => Ok((Expression::Constant(number), factor * unit.size)),
        None if bare == Dimension::NONE => Err(format!("expected a pure number; leave out the unit `{symbols}`")),
        None => Err(format!("expected {}, but `{symbols}` is {}", bare.describe(), unit.dimension.describe())),
    }
}

/// Takes in a factor as papers print it, such as the `× 10⁻⁶` before a unit.
fn with_power_of_ten(number: f64, rest: &str) -> Option<(f64, &str)> {
    let (power, unit) =
        rest.strip_prefix(['*', 'x'])?.trim_start().strip_prefix("10^")?.split_once(char::is_whitespace)?;
    Some((format!("{number}e{power}").parse().ok()?, unit.trim_start()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn velocity(text: &str) -> Result<Quantity> {
        let units = Units { length: Unit::parse("cm").unwrap(), time: Unit::parse("h").unwrap(), ..Units::default() };
        Quantity::parse(text, &[(Dimension::VELOCITY, 1.0)], &units, "here".into())
    }

    #[test]
    fn formulas_use_the_units_of_the_case() {
        let point = Vector([0.02, 0.0, 0.03]);
        for text in ["36", "0.1 mm/s", "1e-4m/s", "x*y*z*t", "1 × 10⁻⁴ m s⁻¹", "z²·t² − 0"] {
            let value = velocity(text).unwrap().at(point, 2, 7200.0).unwrap();
            assert!((value - 1e-4).abs() < 1e-18, "{text}: {value}");
        }
    }

    #[test]
    fn damaged_formulas_and_units_never_panic() {
        let valid =
            ["2.5e-3 cm d⁻¹", "1 × 10^-4 L/(m2 s)", "if(0 < x <= 1 and not t > 2, -z^2*exp(-t/3), max(1, y, pi))"];
        for (text, seed) in valid.iter().flat_map(|text| crate::base::damage::seeds().map(move |seed| (text, seed))) {
            match velocity(&crate::base::damage::text(text, &valid, seed)).and_then(Quantity::differentiable) {
                Ok(quantity) => {
                    let derivative = quantity.derivative(Some(0), 3).derivative(None, 3);
                    assert!(
                        [quantity, derivative]
                            .iter()
                            .all(|quantity| quantity.at(Vector::UP, 3, 1.0).ok().is_none_or(f64::is_finite))
                    );
                }
                Err(error) => assert!(error.to_string().starts_with("here: ")),
            }
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (text, cause) in [
            ("3 cm", "expected a length per time"),
            ("3 cm/dya", "did you mean `day`?"),
            ("3,5 cm/d", "decimal point"),
            ("1.5 × 10−6", "as in 1.5e-6"),
            ("3*q", "unknown name `q`"),
        ] {
            let message = velocity(text).unwrap_err().to_string();
            assert!(message.starts_with("here: ") && message.contains(cause), "{message}");
        }
        let undefined = velocity("log(z)").unwrap().at(Vector([0.0, 0.0, -0.05]), 1, 0.0).unwrap_err();
        assert_eq!(undefined.to_string(), "here: `log(z)` is NaN (at z = -5 cm)");
    }
}
