//! A recursive-descent parser for formulas, with one method for each level of precedence.
//!
//! From the lowest precedence to the highest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, sign, `^`.
//! The logical operators become conditionals, so their second operand is evaluated only if it is needed.

use super::Expression;
use super::Expression::{Apply, Constant, Variable};
use super::functions::Function::{Compare, If};
use super::functions::{ADD, COMPARISONS, DIVIDE, FUNCTIONS, Function, MULTIPLY, NEGATE, POWER, SUBTRACT};
use crate::base::text;

// Both limits bound the depth of recursion, here and in evaluation.
const MAX_NESTING: usize = 64;
const MAX_CHARACTERS: usize = 4000;

type ParseResult = Result<Expression, String>;

pub(super) fn parse(text: &str, variables: &[&str]) -> ParseResult {
    if text.len() > MAX_CHARACTERS {
        return Err(format!("a formula may have at most {MAX_CHARACTERS} characters"));
    }
    let mut parser = FormulaParser { text, variables, rest: text.trim_start(), nesting: 0 };
    let expression = parser.disjunction()?;
    match parser.rest.chars().next() {
        None => Ok(expression),
        Some('=') => Err(parser.expected("`==`")),
        Some(_) => Err(parser.expected("an operator")),
    }
}

/// The length in bytes of the unsigned number with which `text` starts, or 0 if there is none.
pub(super) fn number_length(text: &str) -> usize {
    let count_digits = |text: &str| text.find(|character: char| !character.is_ascii_digit()).unwrap_or(text.len());
    let mantissa_length =
        text.find(|character: char| !character.is_ascii_digit() && character != '.').unwrap_or(text.len());
    let Some(exponent) = text[mantissa_length..].strip_prefix(['e', 'E']) else { return mantissa_length };
    let unsigned_exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let exponent_digits = count_digits(unsigned_exponent);
    if mantissa_length == 0 || exponent_digits == 0 {
        return mantissa_length;
    }
    text.len() - unsigned_exponent.len() + exponent_digits
}

fn is_nonzero(expression: Expression) -> Expression {
    Apply(Compare(f64::ne), vec![expression, Constant(0.0)])
}

fn logical_and(first: Expression, second: Expression) -> Expression {
    Apply(If, vec![first, is_nonzero(second), Constant(0.0)])
}

fn logical_or(first: Expression, second: Expression) -> Expression {
    Apply(If, vec![first, Constant(1.0), is_nonzero(second)])
}

struct FormulaParser<'a> {
    /// The whole formula, for messages.
    text: &'a str,
    variables: &'a [&'a str],
    /// The text that is still to be parsed, without leading white space.
    rest: &'a str,
    /// The current depth of recursion.
    nesting: usize,
}

impl<'a> FormulaParser<'a> {
    fn disjunction(&mut self) -> ParseResult {
        let mut left = self.conjunction()?;
        while self.accept("or") || self.accept("||") {
            left = logical_or(left, self.conjunction()?);
        }
        Ok(left)
    }

    fn conjunction(&mut self) -> ParseResult {
        let mut left = self.negation()?;
        while self.accept("and") || self.accept("&&") {
            left = logical_and(left, self.negation()?);
        }
        Ok(left)
    }

    fn negation(&mut self) -> ParseResult {
        if self.accept("not") {
            return Ok(Apply(Compare(f64::eq), vec![self.nested(Self::negation)?, Constant(0.0)]));
        }
        self.comparison()
    }

    /// `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> ParseResult {
        let left = self.sum()?;
        let Some(first) = self.accept_operator(COMPARISONS) else { return Ok(left) };
        let start = self.rest;
        let middle = self.sum()?;
        let middle_text = &start[..start.len() - self.rest.len()];
        let Some(second) = self.accept_operator(COMPARISONS) else { return Ok(Apply(first, vec![left, middle])) };
        // The middle term is copied; nesting such copies would double the formula at each level.
        if middle_text.contains(['<', '>', '=']) {
            return Err("the middle of a chained comparison may not hold another comparison".into());
        }
        let right = self.sum()?;
        Ok(logical_and(Apply(first, vec![left, middle.clone()]), Apply(second, vec![middle, right])))
    }

    fn sum(&mut self) -> ParseResult {
        self.left_associative(&[("+", ADD), ("-", SUBTRACT)], Self::product)
    }

    fn product(&mut self) -> ParseResult {
        self.left_associative(&[("*", MULTIPLY), ("/", DIVIDE)], Self::signed)
    }

    fn left_associative(
        &mut self,
        operators: &[(&str, Function)],
        operand: fn(&mut Self) -> ParseResult,
    ) -> ParseResult {
        let mut left = operand(self)?;
        while let Some(function) = self.accept_operator(operators) {
            left = Apply(function, vec![left, operand(self)?]);
        }
        Ok(left)
    }

    /// A power with an optional sign. `-a^b` is `-(a^b)`, and `a^b^c` is `a^(b^c)`.
    fn signed(&mut self) -> ParseResult {
        if self.accept("-") {
            return Ok(Apply(NEGATE, vec![self.nested(Self::signed)?]));
        }
        self.accept("+");
        let base = self.primary()?;
        if self.accept("^") || self.accept("**") {
            return Ok(Apply(POWER, vec![base, self.nested(Self::signed)?]));
        }
        Ok(base)
    }

    /// A formula in brackets, a number, a function call, a variable or `pi`.
    fn primary(&mut self) -> ParseResult {
        if self.accept("(") {
            let inner = self.nested(Self::disjunction)?;
            return if self.accept(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        let digits = number_length(self.rest);
        if digits > 0 {
            let number = self.rest[..digits].parse().map_err(|_| self.expected("a number"))?;
            self.advance(digits);
            return Ok(Constant(number));
        }
        let name = self.peek_word();
        if name.is_empty() {
            return Err(self.expected("a value"));
        }
        self.advance(name.len());
        if self.accept("(") {
            return self.call(name);
        }
        match self.variables.iter().position(|&variable| variable == name) {
            Some(index) => Ok(Variable(index)),
            None if name == "pi" => Ok(Constant(std::f64::consts::PI)),
            None => Err(format!(
                "unknown name `{name}`; this formula may use {} and pi, and has no units",
                self.variables.join(", ")
            )),
        }
    }

    /// The arguments and the closing bracket of a call of the function `name`.
    fn call(&mut self, name: &str) -> ParseResult {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let known: Vec<_> = FUNCTIONS.iter().map(|(known, _)| known).collect();
            return Err(format!("unknown function `{name}`; {}", text::suggestion(name, &known)));
        };
        let mut arguments = vec![self.nested(Self::disjunction)?];
        while self.accept(",") {
            arguments.push(self.nested(Self::disjunction)?);
        }
        if !self.accept(")") {
            return Err(self.expected("`)`"));
        }
        if matches!(name, "min" | "max") && arguments.len() > 2 {
            let first = arguments.remove(0);
            return Ok(arguments.into_iter().fold(first, |so_far, next| Apply(function, vec![so_far, next])));
        }
        if arguments.len() != function.arity() {
            return Err(format!("`{name}` takes {}", text::count(function.arity(), "argument")));
        }
        Ok(Apply(function, arguments))
    }

    /// Applies a rule of the grammar one level deeper, unless the limit on nesting is reached.
    fn nested(&mut self, rule: fn(&mut Self) -> ParseResult) -> ParseResult {
        if self.nesting == MAX_NESTING {
            return Err(format!("a formula may be nested at most {MAX_NESTING} deep"));
        }
        self.nesting += 1;
        let parsed = rule(self);
        self.nesting -= 1;
        parsed
    }

    fn accept_operator(&mut self, operators: &[(&str, Function)]) -> Option<Function> {
        operators.iter().find(|(symbol, _)| self.accept(symbol)).map(|&(_, function)| function)
    }

    /// Consumes `token` if it comes next, and returns whether it did. A keyword must be a whole word.
    fn accept(&mut self, token: &str) -> bool {
        let found = if token.starts_with(char::is_alphabetic) {
            self.peek_word() == token
        } else {
            self.rest.starts_with(token)
        };
        if found {
            self.advance(token.len());
        }
        found
    }

    fn peek_word(&self) -> &'a str {
        let ends_word = |character: char| !character.is_alphanumeric() && !matches!(character, '_' | '.');
        self.rest.split(ends_word).next().unwrap_or("")
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    /// The message for a syntax error at the current position.
    fn expected(&self, what: &str) -> String {
        let position = self.text.chars().count() - self.rest.chars().count() + 1;
        format!("expected {what} at character {position} of `{}`", self.text)
    }
}
