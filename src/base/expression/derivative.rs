//! Derivatives of formulas, as formulas.

use super::Expression::{Apply, Constant, Variable};
use super::functions::{ADD, Function, MULTIPLY};
use super::{Expression, parser};

/// Far above any formula that is written by hand, and keeps second derivatives within some megabytes.
const MOST_EFFORT: usize = 300_000;

impl Expression {
    /// Each product or function around a part copies that part into the derivative once more.
    pub(super) fn differentiable(self) -> Result<Self, String> {
        match self.effort(0) <= MOST_EFFORT {
            true => Ok(self),
            false => {
                Err("this formula has too many products and functions within each other to be differentiated".into())
            }
        }
    }

    fn effort(&self, depth: usize) -> usize {
        let Apply(function, arguments) = self else { return depth * depth };
        let is_linear = matches!(function, Function::Arithmetic(_, ["1", _]) | Function::If);
        arguments.iter().map(|argument| argument.effort(depth + usize::from(!is_linear))).sum()
    }
    /// The derivative by the variable with this number. At a kink or a jump it is that of one side.
    pub(super) fn derivative(&self, variable: usize) -> Self {
        let (function, arguments) = match self {
            Constant(_) => return Constant(0.0),
            Variable(index) => return Constant(f64::from(*index == variable)),
            Apply(function, arguments) => (function, arguments),
        };
        let partials = match function {
            Function::Unary(_, partial) => std::slice::from_ref(partial),
            Function::Binary(_, partials) | Function::Arithmetic(_, partials) => partials,
            Function::Compare(_) => &[],
            Function::If => {
                let [then, otherwise] = [1, 2].map(|branch| arguments[branch].derivative(variable));
                if then.is_zero() && otherwise.is_zero() {
                    return Constant(0.0);
                }
                return Apply(Function::If, vec![arguments[0].clone(), then, otherwise]);
            }
        };
        // A constant argument gives no term, so that x^2 needs no logarithm of x.
        let inner = arguments.iter().map(|argument| argument.derivative(variable));
        let terms = inner.zip(partials).filter(|(inner, _)| !inner.is_zero()).map(|(inner, partial)| {
            let partial = parser::parse(partial, &["a", "b"]).expect("the table of functions is valid");
            match (partial.substitute(arguments).folded(), inner) {
                (Constant(1.0), factor) | (factor, Constant(1.0)) => factor,
                (partial, inner) => Apply(MULTIPLY, vec![partial, inner]),
            }
        });
        terms.reduce(|sum, term| Apply(ADD, vec![sum, term])).map_or(Constant(0.0), Self::folded)
    }

    fn is_zero(&self) -> bool {
        matches!(self, Constant(0.0))
    }

    fn substitute(self, values: &[Self]) -> Self {
        match self {
            Constant(_) => self,
            Variable(index) => values[index].clone(),
            Apply(function, arguments) => {
                Apply(function, arguments.into_iter().map(|argument| argument.substitute(values)).collect())
            }
        }
    }
}

/// A formula in one variable, with its derivative.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub text: String,
    unit: f64,
    value: Expression,
    derivative: Expression,
}

impl Curve {
    pub fn parse(text: &str, variable: &str, unit: f64) -> Result<Self, String> {
        let value = Expression::parse_in(text, &[variable])?.differentiable()?;
        Ok(Self { text: text.into(), unit, derivative: value.derivative(0), value })
    }

    /// The size in SI of the variable's unit.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// The same formula, times a factor.
    pub fn scaled(self, factor: f64) -> Self {
        let [value, derivative] = [self.value, self.derivative]
            .map(|part| Expression::Apply(MULTIPLY, vec![Expression::Constant(factor), part]).folded());
        Self { value, derivative, ..self }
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
    use super::super::functions::FUNCTIONS;
    use super::*;

    #[test]
    fn every_function_and_operator_has_the_slope_of_its_differences() {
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
