//! Formulas from a case file: their parser, their evaluation and their symbolic derivatives.
//!
//! An [`Expression`] is a syntax tree and knows no units. A comparison in it is 1 where it holds and 0 elsewhere.
//! Three types wrap an expression and convert to and from SI:
//!
//! - a [`Quantity`] depends on `x`, `y`, `z` and `t`, and may be a time [`Series`] in place of a formula;
//! - a [`EquationTerm`] of the general equation depends on the unknown `u` as well;
//! - a [`Curve`] depends on one variable, such as the saturation.

mod curve;
mod derivative;
mod discontinuities;
mod functions;
mod parser;
mod quantity;
mod series;
mod term;

pub(crate) use curve::Curve;
use functions::Function;
pub(crate) use functions::power;
pub(crate) use quantity::{Quantity, Setting};
pub(crate) use series::{Interpolation, Series};
pub(crate) use term::EquationTerm;

/// The variables of a [`Quantity`], in the order in which [`Expression::evaluate`] takes them.
pub(crate) const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
/// The index of `t` in [`VARIABLES`].
const TIME: usize = 3;

/// The syntax tree of a formula.
#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Constant(f64),
    /// An index into the list of variables with which the formula was parsed.
    Variable(usize),
    /// A function or an operator, and its arguments.
    Apply(Function, Vec<Expression>),
}

impl Expression {
    /// Parses a formula in the usual [`VARIABLES`].
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::parse_in(text, &VARIABLES)
    }

    /// Parses a formula in the given variables.
    pub fn parse_in(text: &str, variables: &[&str]) -> Result<Self, String> {
        parser::parse(&crate::base::text::ascii_math(text), variables).map(Self::folded)
    }

    /// Constant folding: replaces every part without variables by its value.
    fn folded(self) -> Self {
        let Self::Apply(function, arguments) = self else { return self };
        let arguments: Vec<Self> = arguments.into_iter().map(Self::folded).collect();
        let is_constant = arguments.iter().all(|argument| matches!(argument, Self::Constant(_)));
        let applied = Self::Apply(function, arguments);
        if is_constant { Self::Constant(applied.evaluate(&[])) } else { applied }
    }

    /// The value of the formula. A NaN anywhere makes it NaN, also inside a comparison.
    #[inline]
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => variables[*index],
            Self::Apply(function, arguments) => Self::apply(function, arguments, variables),
        }
    }

    fn apply(function: &Function, arguments: &[Self], variables: &[f64]) -> f64 {
        let argument = |index: usize| arguments[index].evaluate(variables);
        let first = argument(0);
        let propagate_nan = |a: f64, b: f64, result: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { result };
        match function {
            Function::Arithmetic(operator, _) => operator.apply(first, argument(1)),
            _ if first.is_nan() => first,
            Function::Unary(apply, _) => apply(first),
            Function::Binary(apply, _) => {
                let second = argument(1);
                propagate_nan(first, second, apply(first, second))
            }
            Function::Compare(holds) => {
                let second = argument(1);
                propagate_nan(first, second, f64::from(holds(&first, &second)))
            }
            Function::If => argument(if first != 0.0 { 1 } else { 2 }),
        }
    }

    /// Whether the formula contains `variable`, which must be one of the [`VARIABLES`].
    pub fn uses(&self, variable: &str) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Variable(index) => VARIABLES.get(*index) == Some(&variable),
            Self::Apply(_, arguments) => arguments.iter().any(|argument| argument.uses(variable)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> f64 {
        Expression::parse(text).unwrap().evaluate(&[3.0, 0.0, -1.0, 0.5])
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        for (text, expected) in [
            ("-x^2", -9.0),
            ("2^3^2", 512.0),
            ("2**-1", 0.5),
            ("8/2/2 - 1 - 1", 0.0),
            ("1e-3*1E3 + .5", 1.5),
            ("0.2*min(t, 1, 7)", 0.1),
            ("z < 0 and not x > 5 or t > 1", 1.0),
            ("1 < x < 2", 0.0),
            ("-2 < z <= -1", 1.0),
            ("if(z > 0, log(z), 7)", 7.0),
            ("z > 0 and log(z) > 1", 0.0),
            ("cos(pi) + erfc(0)", 0.0),
        ] {
            assert_eq!(value(text), expected, "{text}");
        }
    }

    #[test]
    fn an_undefined_part_is_not_hidden() {
        for text in ["sqrt(z) > 1", "max(1, log(z))", "if(sqrt(z), 1, 2)", "x > 0 and sqrt(z)"] {
            assert!(value(text).is_nan(), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        let deep = "(".repeat(500) + "1";
        for (text, cause) in [
            ("2 x", "expected an operator at character 3"),
            ("sqr(x)", "did you mean `sqrt`?"),
            ("(x", "expected `)`"),
            ("exp(1, 2)", "takes 1 argument"),
            ("x = 1", "`==`"),
            ("", "expected a value"),
            (&deep, "nested"),
        ] {
            let message = Expression::parse(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
