//! Symbolic differentiation of formulas.

use super::Expression::{Apply, Constant, Variable};
use super::functions::{ADD, Function, MULTIPLY};
use super::{Expression, parser};

/// The limit on [`Expression::differentiation_cost`]. The limit is far above the cost of any formula that is written
/// by hand, and keeps second derivatives within some megabytes.
const MAX_DIFFERENTIATION_COST: usize = 300_000;

impl Expression {
    /// Returns the formula, or an error if its derivatives would grow too large.
    pub(super) fn differentiable(self) -> Result<Self, String> {
        if self.differentiation_cost(0) > MAX_DIFFERENTIATION_COST {
            return Err(
                "this formula has too many products and functions within each other to be differentiated".into()
            );
        }
        Ok(self)
    }

    /// Estimates the size of the second derivative of a part that lies within `depth` products and functions.
    ///
    /// Each of them copies the part into the derivative once more. Sums, differences and conditionals do not.
    fn differentiation_cost(&self, depth: usize) -> usize {
        let Apply(function, arguments) = self else { return depth * depth };
        let is_linear = matches!(function, Function::Arithmetic(_, ["1", _]) | Function::If);
        arguments.iter().map(|argument| argument.differentiation_cost(depth + usize::from(!is_linear))).sum()
    }

    /// The derivative with respect to the variable with this index. At a kink or a jump the derivative is one-sided.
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
        // The chain rule: d f(a, b) = ∂f/∂a da + ∂f/∂b db.
        let terms = arguments.iter().zip(partials).filter_map(|(argument, partial)| {
            let inner = argument.derivative(variable);
            // A constant argument gives no term, so that x^2 needs no logarithm of x.
            if inner.is_zero() {
                return None;
            }
            let outer = parser::parse(partial, &["a", "b"]).expect("the table of functions is valid");
            Some(Self::product(outer.substitute(arguments).folded(), inner))
        });
        terms.reduce(|sum, term| Apply(ADD, vec![sum, term])).map_or(Constant(0.0), Self::folded)
    }

    /// The product of two formulas, in which a factor of 1 is left out.
    fn product(left: Self, right: Self) -> Self {
        match (left, right) {
            (Constant(1.0), factor) | (factor, Constant(1.0)) => factor,
            (left, right) => Apply(MULTIPLY, vec![left, right]),
        }
    }

    fn is_zero(&self) -> bool {
        matches!(self, Constant(0.0))
    }

    /// Replaces each variable by the formula at its index in `values`.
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
