//! A value from a case that may vary in space and time: a number with a unit, a formula or a time series.
//!
//! Formulas are written in the units of the case. Points, times and results are in SI.

use std::cell::Cell;
use std::rc::Rc;

use super::functions::ADD;
use super::{Expression, Series, TIME, VARIABLES, parser};
use crate::base::error::{Error, Result};
use crate::base::text::ascii_math;
use crate::base::time_step::TimeStep;
use crate::base::units::{Dimension, Unit, Units};
use crate::base::vector::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    expression: Expression,
    /// A time series, which takes the place of the expression.
    series: Option<Rc<Series>>,
    /// Present if a calling program may override the value. Clones of the quantity share the setting.
    setting: Option<Rc<Setting>>,
    /// The factor that converts the value of the expression into SI.
    scale: f64,
    units: Units,
    /// The quantity as the case writes it.
    text: String,
    /// Where the case gives the quantity, for messages.
    place: String,
}

/// The value in SI with which a calling program overrides the formula or the series of a quantity.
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

    /// Whether this rank's discretisation relies on the value that the case gives, which must then not be overridden.
    pub fn is_frozen(&self) -> bool {
        self.is_frozen.get()
    }
}

impl Quantity {
    /// Reads a formula, or a number with a unit.
    ///
    /// `accepted` lists the dimensions that the unit may have, each with the factor that converts it into what the
    /// caller wants. Formulas and bare numbers have the first dimension.
    pub fn parse(text: &str, accepted: &[(Dimension, f64)], units: &Units, place: String) -> Result<Self> {
        let plain = ascii_math(text.trim());
        // Copying from a PDF file turns 10⁻⁶ into 10−6, which would be read as a subtraction.
        if text.contains('×') && plain.replace(char::is_whitespace, "").contains("*10-") {
            return Err(Error::input(format!("{place}: write the power of ten in `{text}` as in 1.5e-6")));
        }
        let (expression, scale) =
            parse_with_unit(&plain, accepted, units).map_err(|cause| Error::input(format!("{place}: {cause}")))?;
        Ok(Self { expression, series: None, setting: None, scale, units: units.clone(), text: text.into(), place })
    }

    /// The quantity for a time series in SI, which `text` describes in messages.
    pub fn of_series(series: Series, text: String, units: &Units, place: String) -> Self {
        Self {
            // The expression is never evaluated, but tells that the quantity depends on time.
            expression: Expression::Variable(TIME),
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

    /// Whether the quantity is constant in time. The caller relies on the answer, so a steady quantity can no longer be
    /// set.
    pub fn freeze_if_steady(&self) -> bool {
        let is_steady = !self.uses("t");
        if is_steady && let Some(setting) = &self.setting {
            setting.is_frozen.set(true);
        }
        is_steady
    }

    /// Whether the quantity is zero everywhere and at all times. If so, it is [frozen](Self::freeze_if_steady).
    pub fn freeze_if_zero(&self) -> bool {
        self.is_constant() && self.at(Vector::ZERO, 3, 0.0).is_ok_and(|value| value == 0.0) && self.freeze_if_steady()
    }

    pub fn is_series(&self) -> bool {
        self.series.is_some()
    }

    /// The known times at which the quantity has a jump or a kink [s]. The list may reach beyond `from` and `to`.
    pub fn changes(&self, from: f64, to: f64) -> Vec<f64> {
        let unit = self.units.time.size;
        match &self.series {
            Some(series) => series.changes().to_vec(),
            None => self.expression.jump_times(from / unit, to / unit).into_iter().map(|time| time * unit).collect(),
        }
    }

    /// The value that stands for a whole step.
    #[inline]
    pub fn during(&self, point: Vector, dimension: usize, time_step: TimeStep) -> Result<f64> {
        let time = self.series.as_ref().map_or(time_step.end, |series| series.evaluation_time(time_step));
        self.at(point, dimension, time)
    }

    /// Whether the quantity depends neither on position nor on time.
    pub fn is_constant(&self) -> bool {
        !VARIABLES.iter().any(|variable| self.uses(variable))
    }

    pub fn uses(&self, variable: &str) -> bool {
        self.expression.uses(variable)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The value at a point of a mesh of the given dimension, or an error if it is not finite.
    #[inline]
    pub fn at(&self, point: Vector, dimension: usize, time: f64) -> Result<f64> {
        if let Some(value) = self.setting.as_ref().and_then(|setting| setting.get()) {
            return Ok(value);
        }
        let unscaled = match (&self.expression, &self.series) {
            (Expression::Constant(value), _) => *value,
            (_, Some(series)) => series.at(time),
            (formula, None) => formula.evaluate(&variables(&self.units, point, dimension, time)),
        };
        let value = self.scale * unscaled;
        if value.is_finite() { Ok(value) } else { Err(self.not_finite_error(value, point, dimension, time)) }
    }

    #[cold]
    fn not_finite_error(&self, value: f64, point: Vector, dimension: usize, time: f64) -> Error {
        if dimension == 1 && (self.uses("x") || self.uses("y")) {
            self.error(&format!("`{}` uses x or y, but the only coordinate of a 1D mesh is z", self.text))
        } else {
            let when = if self.uses("t") { format!(" when t = {}", self.units.time.show(time)) } else { String::new() };
            self.error_at(point, dimension, &format!("`{}` is {value}{when}", self.text))
        }
    }

    /// Checks that the formula can be differentiated. This must precede any call of [`derivative`](Self::derivative).
    pub fn differentiable(self) -> Result<Self> {
        self.expression.clone().differentiable().map_err(|cause| self.error(&cause))?;
        Ok(self)
    }

    /// The derivative along an `axis` of a mesh of this dimension or, without an axis, with respect to time.
    pub fn derivative(&self, axis: Option<usize>, dimension: usize) -> Self {
        const Y: usize = 1;
        const Z: usize = 2;
        let variable = axis.unwrap_or(TIME);
        let partial = |variable| self.expression.derivative(variable);
        let expression = if variable == Z && dimension == 2 {
            // In 2D both y and z name the vertical axis.
            Expression::Apply(ADD, vec![partial(Y), partial(Z)]).folded()
        } else {
            partial(variable)
        };
        let unit = if axis.is_some() { &self.units.length } else { &self.units.time };
        let text = format!("d({})/d{}", self.text, VARIABLES[variable]);
        Self { expression, setting: None, scale: self.scale / unit.size, text, ..self.clone() }
    }

    /// An input error that names the place of the quantity in the case.
    pub fn error(&self, cause: &str) -> Error {
        Error::input(format!("{}: {cause}", self.place))
    }

    /// An input error about the value at one point. The message names the point unless the quantity is constant.
    pub fn error_at(&self, point: Vector, dimension: usize, cause: &str) -> Error {
        if self.is_constant() {
            return self.error(cause);
        }
        self.error(&format!("{cause} (at {})", self.units.show_point(point, dimension)))
    }
}

/// The values of x, y, z and t in the units of a case. In 1D only z exists. In 2D both y and z name the vertical axis.
#[inline]
pub(super) fn variables(units: &Units, point: Vector, dimension: usize, time: f64) -> [f64; 4] {
    let [x, y, z] = (point / units.length.size).0;
    let t = time / units.time.size;
    match dimension {
        1 => [f64::NAN, f64::NAN, z, t],
        2 => [x, z, z, t],
        _ => [x, y, z, t],
    }
}

/// Parses a formula, or else a number with a unit. Returns the expression and the factor that converts its value into
/// SI.
fn parse_with_unit(
    text: &str,
    accepted: &[(Dimension, f64)],
    units: &Units,
) -> std::result::Result<(Expression, f64), String> {
    let (default_dimension, default_factor) = accepted[0];
    let formula_error = match Expression::parse(text) {
        Ok(expression) => return Ok((expression, default_factor * units.size(default_dimension))),
        Err(cause) => cause,
    };
    let Some((number, symbols)) = split_leading_number(text) else { return Err(formula_error) };
    if symbols.starts_with(',') {
        return Err(format!("write the number in `{text}` with a decimal point and no comma"));
    }
    let (number, symbols) = with_power_of_ten(number, symbols).unwrap_or((number, symbols));
    // Where the text looks like a formula, the error in that formula helps more than one about a unit.
    if symbols.starts_with(['*', '+', '-', '^', '<', '>', '=', '(', '.']) {
        return Err(formula_error);
    }
    let unit = match Unit::parse(symbols) {
        Ok(unit) => unit,
        Err(_) if symbols.starts_with('/') || VARIABLES.contains(&symbols) => return Err(formula_error),
        Err(unit_error) => return Err(unit_error),
    };
    match accepted.iter().find(|(dimension, _)| *dimension == unit.dimension) {
        Some((_, factor)) => Ok((Expression::Constant(number), factor * unit.size)),
        None if default_dimension == Dimension::NONE => {
            Err(format!("expected a pure number; leave out the unit `{symbols}`"))
        }
        None => {
            Err(format!("expected {}, but `{symbols}` is {}", default_dimension.describe(), unit.dimension.describe()))
        }
    }
}

/// Splits a text into the signed number at its start and the rest.
fn split_leading_number(text: &str) -> Option<(f64, &str)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let sign_length = text.len() - unsigned.len();
    let (number, rest) = text.split_at(sign_length + parser::number_length(unsigned));
    Some((number.parse().ok()?, rest.trim_start()))
}

/// Multiplies a `number` by a power of ten at the start of the `rest`, such as the `× 10⁻⁶` that papers print before a
/// unit.
///
/// Returns the product and the unit, or `None` if there is no such power.
fn with_power_of_ten(number: f64, rest: &str) -> Option<(f64, &str)> {
    let after_times = rest.strip_prefix(['*', 'x'])?.trim_start();
    let (exponent, unit) = after_times.strip_prefix("10^")?.split_once(char::is_whitespace)?;
    let product = format!("{number}e{exponent}").parse().ok()?;
    Some((product, unit.trim_start()))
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
