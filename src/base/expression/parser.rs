//! Recursive descent over a formula. From loose to tight: `or`, `and`, `not`, comparisons, `+ -`, `* /`, sign, `^`.

use super::Expression;
use super::Expression::{Apply, Constant, Variable};
use super::functions::Function::{Arithmetic, Binary, Compare, If, Unary};
use super::functions::{ADD, COMPARISONS, DIVIDE, FUNCTIONS, Function, MULTIPLY, NEGATE, POWER, SUBTRACT};
use crate::base::text;

// Both limits bound the depth of recursion, here and in evaluation.
const MOST_NESTING: usize = 64;
const MOST_CHARACTERS: usize = 4000;

type Parsed = Result<Expression, String>;

pub(super) fn parse(text: &str, variables: &[&str]) -> Parsed {
    if text.len() > MOST_CHARACTERS {
        return Err(format!("a formula may have at most {MOST_CHARACTERS} characters"));
    }
    let mut parser = Parser { text, variables, rest: text.trim_start(), nesting: 0 };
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
    variables: &'a [&'a str],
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
        self.chain(&[("+", ADD), ("-", SUBTRACT)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain(&[("*", MULTIPLY), ("/", DIVIDE)], Self::signed)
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
            return Ok(Apply(NEGATE, vec![self.nested(Self::signed)?]));
        }
        self.take("+");
        let base = self.value()?;
        if self.take("^") || self.take("**") {
            return Ok(Apply(POWER, vec![base, self.nested(Self::signed)?]));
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
        match self.variables.iter().position(|&variable| variable == name) {
            Some(index) => Ok(Variable(index)),
            None if name == "pi" => Ok(Constant(std::f64::consts::PI)),
            None => Err(format!(
                "unknown name `{name}`; this formula may use {} and pi, and has no units",
                self.variables.join(", ")
            )),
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
        if matches!(name, "min" | "max") && arguments.len() > 2 {
            let first = arguments.remove(0);
            return Ok(arguments.into_iter().fold(first, |so_far, next| Apply(function, vec![so_far, next])));
        }
        let needed = match function {
            Unary(..) => 1,
            Binary(..) | Arithmetic(..) | Compare(_) => 2,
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
        self.rest
            .split(|character: char| !character.is_alphanumeric() && !matches!(character, '_' | '.'))
            .next()
            .unwrap_or("")
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn expected(&self, what: &str) -> String {
        let position = self.text.chars().count() - self.rest.chars().count() + 1;
        format!("expected {what} at character {position} of `{}`", self.text)
    }
}
