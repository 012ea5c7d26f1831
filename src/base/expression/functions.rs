//! The operators and functions of formulas, each with its derivatives.

use std::ops::Neg;

use Function::{Arithmetic, Binary, Compare, If, Unary};

/// An operator or a function.
///
/// The strings are its partial derivatives with respect to each argument, as formulas in the arguments `a` and `b`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    Unary(fn(f64) -> f64, &'static str),
    Binary(fn(f64, f64) -> f64, [&'static str; 2]),
    /// Kept apart from `Binary`, since a call through a pointer would cost more than the operation.
    Arithmetic(ArithmeticOperator, [&'static str; 2]),
    Compare(fn(&f64, &f64) -> bool),
    /// `if(condition, then, otherwise)`. Only the chosen branch is evaluated, so the other one may be undefined.
    If,
}

impl Function {
    /// The number of arguments.
    pub(super) fn arity(self) -> usize {
        match self {
            Unary(..) => 1,
            Binary(..) | Arithmetic(..) | Compare(_) => 2,
            If => 3,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ArithmeticOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl ArithmeticOperator {
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
        }
    }
}

/// `f64::powf`, but several times as fast for the commonest exponents.
#[inline]
pub(crate) fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        2.0 => base * base,
        3.0 => base * base * base,
        _ => base.powf(exponent),
    }
}

pub(super) const NEGATE: Function = Unary(f64::neg, "-1");
pub(super) const ADD: Function = Arithmetic(ArithmeticOperator::Add, ["1", "1"]);
pub(super) const SUBTRACT: Function = Arithmetic(ArithmeticOperator::Subtract, ["1", "-1"]);
pub(super) const MULTIPLY: Function = Arithmetic(ArithmeticOperator::Multiply, ["b", "a"]);
pub(super) const DIVIDE: Function = Arithmetic(ArithmeticOperator::Divide, ["1/b", "-a/b^2"]);
pub(super) const POWER: Function = Binary(power, ["b*a^(b - 1)", "a^b*log(a)"]);

/// The parser takes the first symbol that matches, so `<=` must come before `<`.
pub(super) const COMPARISONS: &[(&str, Function)] = &[
    ("<=", Compare(f64::le)),
    (">=", Compare(f64::ge)),
    ("==", Compare(f64::eq)),
    ("!=", Compare(f64::ne)),
    ("<", Compare(f64::lt)),
    (">", Compare(f64::gt)),
];

/// The functions that a formula may call by name.
pub(super) const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", Unary(f64::abs, "sign(a)")),
    ("sign", Unary(|a| if a == 0.0 { 0.0 } else { a.signum() }, "0")),
    ("floor", Unary(f64::floor, "0")),
    ("ceil", Unary(f64::ceil, "0")),
    ("sqrt", Unary(f64::sqrt, "0.5/sqrt(a)")),
    ("exp", Unary(f64::exp, "exp(a)")),
    ("log", Unary(f64::ln, "1/a")),
    ("ln", Unary(f64::ln, "1/a")),
    ("log10", Unary(f64::log10, "1/(a*log(10))")),
    ("sin", Unary(f64::sin, "cos(a)")),
    ("cos", Unary(f64::cos, "-sin(a)")),
    ("tan", Unary(f64::tan, "1/cos(a)^2")),
    ("asin", Unary(f64::asin, "1/sqrt(1 - a^2)")),
    ("acos", Unary(f64::acos, "-1/sqrt(1 - a^2)")),
    ("atan", Unary(f64::atan, "1/(1 + a^2)")),
    ("sinh", Unary(f64::sinh, "cosh(a)")),
    ("cosh", Unary(f64::cosh, "sinh(a)")),
    ("tanh", Unary(f64::tanh, "1/cosh(a)^2")),
    ("erf", Unary(libm::erf, "2/sqrt(pi)*exp(-a^2)")),
    ("erfc", Unary(libm::erfc, "-2/sqrt(pi)*exp(-a^2)")),
    ("atan2", Binary(f64::atan2, ["b/(a^2 + b^2)", "-a/(a^2 + b^2)"])),
    ("pow", POWER),
    ("mod", Binary(f64::rem_euclid, ["1", "(mod(a, b) - a)/b"])),
    ("min", Binary(f64::min, ["a <= b", "a > b"])),
    ("max", Binary(f64::max, ["a >= b", "a < b"])),
    ("if", If),
];
