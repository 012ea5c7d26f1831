//! Recursive descent over a formula. From loose to tight: `or`, `and`, `not`, comparisons, `+ -`, `* /`, sign, `^`.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Expression::{self, Apply, Constant, Variable};
use super::Function::{self, Binary, Compare, If, Unary};
use super::VARIABLES;
use crate::text;

// Both limits bound the depth of recursion, here and in evaluation.
const MOST_NESTING: usize = 64;
const MOST_CHARACTERS: usize = 4000;

const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", Unary(f64::abs)),
    ("sign", Unary(|x| if x == 0.0 { 0.0 } else { x.signum() })),
    ("floor", Unary(f64::floor)),
    ("ceil", Unary(f64::ceil)),
    ("sqrt", Unary(f64::sqrt)),
    ("exp", Unary(f64::exp)),
    ("log", Unary(f64::ln)),
    ("ln", Unary(f64::ln)),
    ("log10", Unary(f64::log10)),
    ("sin", Unary(f64::sin)),
    ("cos", Unary(f64::cos)),
    ("tan", Unary(f64::tan)),
    ("asin", Unary(f64::asin)),
    ("acos", Unary(f64::acos)),
    ("atan", Unary(f64::atan)),
    ("sinh", Unary(f64::sinh)),
    ("cosh", Unary(f64::cosh)),
    ("tanh", Unary(f64::tanh)),
    ("erf", Unary(libm::erf)),
    ("erfc", Unary(libm::erfc)),
    ("atan2", Binary(f64::atan2)),
    ("pow", Binary(f64::powf)),
    ("mod", Binary(f64::rem_euclid)),
    ("min", Binary(f64::min)),
    ("max", Binary(f64::max)),
    ("if", If),
];

const COMPARISONS: &[(&str, Function)] = &[
    ("<=", Compare(f64::le)),
    (">=", Compare(f64::ge)),
    ("==", Compare(f64::eq)),
    ("!=", Compare(f64::ne)),
    ("<", Compare(f64::lt)),
    (">", Compare(f64::gt)),
];

type Parsed = Result<Expression, String>;

pub(super) fn parse(text: &str) -> Parsed {
    if text.len() > MOST_CHARACTERS {
        return Err(format!("a formula may have at most {MOST_CHARACTERS} characters"));
    }
    let mut parser = Parser { text, rest: text.trim_start(), nesting: 0 };
    let expression = parser.disjunction()?;
    match parser.rest.chars().next() {
        None => Ok(expression),
        Some('=') => Err(parser.expected("`==`")),
        Some(_) => Err(parser.expected("an operator")),
    }
}

/// The length of the unsigned number with which `text` starts.
pub(super) fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.find(|character: char| !character.is_ascii_digit()).unwrap_or(text.len());
    let mantissa = text.find(|character: char| !character.is_ascii_digit() && character != '.').unwrap_or(text.len());
    let exponent = text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent {
        Some(rest) if mantissa > 0 && digits(rest) > 0 => text.len() - rest.len() + digits(rest),
        _ => mantissa,
    }
}

fn truth(expression: Expression) -> Expression {
    Apply(Compare(f64::ne), vec![expression, Constant(0.0)])
}

fn both(first: Expression, second: Expression) -> Expression {
    Apply(If, vec![first, truth(second), Constant(0.0)])
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn disjunction(&mut self) -> Parsed {
        let mut left = self.conjunction()?;
        while self.take("or") || self.take("||") {
            left = Apply(If, vec![left, Constant(1.0), truth(self.conjunction()?)]);
        }
        Ok(left)
    }

    fn conjunction(&mut self) -> Parsed {
        let mut left = self.negation()?;
        while self.take("and") || self.take("&&") {
            left = both(left, self.negation()?);
        }
        Ok(left)
    }

    fn negation(&mut self) -> Parsed {
        if self.take("not") {
            return Ok(Apply(Compare(f64::eq), vec![self.nested(Self::negation)?, Constant(0.0)]));
        }
        self.comparison()
    }

    /// `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> Parsed {
        let left = self.sum()?;
        let Some(first) = self.take_operator(COMPARISONS) else { return Ok(left) };
        let start = self.rest;
        let middle = self.sum()?;
        let middle_text = &start[..start.len() - self.rest.len()];
        let Some(second) = self.take_operator(COMPARISONS) else { return Ok(Apply(first, vec![left, middle])) };
        // The middle term is copied; nesting such copies would double the formula at each level.
        if middle_text.contains(['<', '>', '=']) {
            return Err("the middle of a chained comparison may not hold another comparison".into());
        }
        Ok(both(Apply(first, vec![left, middle.clone()]), Apply(second, vec![middle, self.sum()?])))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&[("+", Binary(f64::add)), ("-", Binary(f64::sub))], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain(&[("*", Binary(f64::mul)), ("/", Binary(f64::div))], Self::signed)
    }

    fn chain(&mut self, operators: &[(&str, Function)], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(function) = self.take_operator(operators) {
            left = Apply(function, vec![left, operand(self)?]);
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed {
        if self.take("-") {
            return Ok(Apply(Unary(f64::neg), vec![self.nested(Self::signed)?]));
        }
        self.take("+");
        let base = self.value()?;
        if self.take("^") || self.take("**") {
            return Ok(Apply(Binary(f64::powf), vec![base, self.nested(Self::signed)?]));
        }
        Ok(base)
    }

    fn value(&mut self) -> Parsed {
        if self.take("(") {
            let inner = self.nested(Self::disjunction)?;
            return if self.take(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        let digits = number_length(self.rest);
        if digits > 0 {
            let number = self.rest[..digits].parse().map_err(|_| self.expected("a number"))?;
            self.advance(digits);
            return Ok(Constant(number));
        }
        let name = self.word();
        if name.is_empty() {
            return Err(self.expected("a value"));
        }
        self.advance(name.len());
        if self.take("(") {
            return self.call(name);
        }
        match VARIABLES.iter().position(|&variable| variable == name) {
            Some(index) => Ok(Variable(index)),
            None if name == "pi" => Ok(Constant(std::f64::consts::PI)),
            None => Err(format!("unknown name `{name}`; a formula may use x, y, z, t and pi, and has no units")),
        }
    }

    fn call(&mut self, name: &str) -> Parsed {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let known: Vec<_> = FUNCTIONS.iter().map(|(known, _)| known).collect();
            return Err(format!("unknown function `{name}`; {}", text::suggestion(name, &known)));
        };
        let mut arguments = vec![self.nested(Self::disjunction)?];
        while self.take(",") {
            arguments.push(self.nested(Self::disjunction)?);
        }
        if !self.take(")") {
            return Err(self.expected("`)`"));
        }
        let needed = match function {
            Unary(_) => 1,
            _ if name == "min" || name == "max" => arguments.len().max(2),
            Binary(_) | Compare(_) => 2,
            If => 3,
        };
        if arguments.len() != needed {
            return Err(format!("`{name}` takes {}", text::count(needed, "argument")));
        }
        Ok(Apply(function, arguments))
    }

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting == MOST_NESTING {
            return Err(format!("a formula may be nested at most {MOST_NESTING} deep"));
        }
        self.nesting += 1;
        let parsed = rule(self);
        self.nesting -= 1;
        parsed
    }

    fn take_operator(&mut self, operators: &[(&str, Function)]) -> Option<Function> {
        operators.iter().find(|(symbol, _)| self.take(symbol)).map(|&(_, function)| function)
    }

    fn take(&mut self, token: &str) -> bool {
        let found =
            if token.starts_with(char::is_alphabetic) { self.word() == token } else { self.rest.starts_with(token) };
        if found {
            self.advance(token.len());
        }
        found
    }

    fn word(&self) -> &'a str {
        self.rest.split(|character: char| !character.is_alphanumeric() && character != '_').next().unwrap_or("")
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn expected(&self, what: &str) -> String {
        let position = self.text.chars().count() - self.rest.chars().count() + 1;
        format!("expected {what} at character {position} of `{}`", self.text)
    }
}
