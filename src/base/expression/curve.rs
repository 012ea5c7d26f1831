//! A formula in one variable, such as a soil law that a case gives as text.

use super::Expression;
use super::functions::MULTIPLY;

/// A formula in one variable, with its derivative. The methods take the variable in SI.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    /// The formula as the case gives it, for messages.
    pub text: String,
    unit: f64,
    value: Expression,
    derivative: Expression,
}

impl Curve {
    /// Parses a formula in `variable`, whose unit has the size `unit` in SI.
    pub fn parse(text: &str, variable: &str, unit: f64) -> Result<Self, String> {
        let value = Expression::parse_in(text, &[variable])?.differentiable()?;
        Ok(Self { text: text.into(), unit, derivative: value.derivative(0), value })
    }

    /// The size in SI of the variable's unit.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Multiplies the formula by a constant factor.
    pub fn scaled(self, factor: f64) -> Self {
        let scale = |formula| Expression::Apply(MULTIPLY, vec![Expression::Constant(factor), formula]).folded();
        Self { value: scale(self.value), derivative: scale(self.derivative), ..self }
    }

    pub fn value(&self, argument: f64) -> f64 {
        self.value.evaluate(&[argument / self.unit])
    }

    pub fn derivative(&self, argument: f64) -> f64 {
        self.derivative.evaluate(&[argument / self.unit]) / self.unit
    }
}

#[cfg(test)]
mod tests {
    use super::super::functions::{FUNCTIONS, Function};
    use super::*;

    #[test]
    fn derivatives_of_all_functions_and_operators_match_finite_differences() {
        let calls = FUNCTIONS.iter().map(|(name, function)| match function {
            Function::Unary(..) => format!("{name}(s*s)"),
            Function::If => format!("{name}(s < 0.5, s*s, 1/s)"),
            _ => format!("{name}(2*s*s, 1 - s)"),
        });
        let others = ["-s^3 + (s - 2)^2/(1 + s) - 2^s", "min(5, s, 0.5)*(s > 0.1 and s < 3)"].map(String::from);
        for text in calls.chain(others) {
            let curve = Curve::parse(&text, "s", 10.0).unwrap();
            for argument in [3.1, 6.7] {
                let difference = (curve.value(argument + 1e-5) - curve.value(argument - 1e-5)) / 2e-5;
                assert!((curve.derivative(argument) - difference).abs() < 1e-8, "{text} at {argument}");
            }
        }
    }
}
