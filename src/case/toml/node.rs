//! Typed access to one value of a case. Every error names the file, the line and the key.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use toml_edit::Value;

use super::document::ValueTree;
use super::keys::Key;
use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::units::{Dimension, Units};
use crate::base::vector::Vector;
use crate::base::{file, text};
use crate::case::dimensions::{Accepted, NUMBER};
use crate::case::typed::{Located, error_at};

/// A value in the tree of a case.
#[derive(Clone)]
pub(in crate::case) struct Node<'a> {
    tree: &'a ValueTree<'a>,
    /// The units of numbers that are given without one.
    pub units: &'a Units,
    pub value: &'a Value,
    /// The dotted path from the root, such as `material.0.porosity`.
    pub path: String,
}

/// The place of a value, and errors about it.
impl Node<'_> {
    /// The file, the line and the path, with which a message begins.
    pub fn place(&self) -> String {
        self.tree.place(&self.path)
    }

    pub fn error(&self, cause: &str) -> Error {
        error_at(&self.place(), cause)
    }

    /// Turns the cause of a failure into an error about this value.
    pub fn locate<T>(&self, result: std::result::Result<T, String>) -> Result<T> {
        result.map_err(|cause| self.error(&cause))
    }

    /// Attaches the place of this node to what was read from it, for messages that come later.
    pub fn located<T>(&self, value: T) -> Located<T> {
        Located { place: self.place(), value }
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found = match self.value {
            Value::InlineTable(_) => "a table".into(),
            Value::Array(_) => "a list".into(),
            value => text::excerpt(&value.clone().decorated("", "").to_string()),
        };
        self.error(&format!("expected {what}, found {found}"))
    }
}

/// The way down the tree. For tables whose keys are checked, see [`Table`](super::Table).
impl<'a> Node<'a> {
    pub fn root(tree: &'a ValueTree, units: &'a Units) -> Self {
        Self { tree, units, value: &tree.root, path: String::new() }
    }

    pub(super) fn below(&self, step: impl Display, value: &'a Value) -> Self {
        let path = if self.path.is_empty() { step.to_string() } else { format!("{}.{step}", self.path) };
        Self { value, path, ..*self }
    }

    /// The value of a key, without a check of the other keys. `None` if the key is absent or this is no table.
    pub fn child(&self, key: &str) -> Option<Self> {
        let child = self.value.as_inline_table()?.get(key).map(|value| self.below(key, value));
        #[cfg(test)]
        super::tests::record_lookup(&self.path, key);
        child
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let list = self.value.as_array().ok_or_else(|| self.expected("a list in square brackets"))?;
        Ok(list.iter().enumerate().map(|(index, value)| self.below(index, value)).collect())
    }

    /// The entries if this is a list, and otherwise the value itself.
    pub fn one_or_more(&self) -> Vec<Self> {
        self.list().unwrap_or_else(|_| vec![self.clone()])
    }

    /// A list with one entry for each axis of the mesh.
    pub fn per_axis(&self, dimension: usize) -> Result<Vec<Self>> {
        let entries = self.list()?;
        if entries.len() != dimension {
            let axes = ["[z]", "[x, z]", "[x, y, z]"][dimension - 1];
            let found = entries.len();
            return Err(self.error(&format!("expected {axes} for a {dimension}D mesh, found a list of {found}")));
        }
        Ok(entries)
    }
}

/// Values without a unit.
impl<'a> Node<'a> {
    pub fn is_table(&self) -> bool {
        self.value.is_inline_table()
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.value.as_str() == Some(word)
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn boolean(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn integer(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let number = self.value.as_integer().and_then(|number| usize::try_from(number).ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| match *range.end() {
            usize::MAX => self.expected(&format!("a whole number of at least {}", range.start())),
            most => self.expected(&format!("a whole number from {} to {most}", range.start())),
        })
    }

    /// A name or a whole number.
    pub fn label(&self) -> Result<String> {
        match self.value {
            Value::Integer(number) => Ok(number.value().to_string()),
            Value::String(name) if !name.value().is_empty() => Ok(name.value().clone()),
            _ => Err(self.expected("a name or a number")),
        }
    }

    /// The one of `choices` whose `name` is given. Debug builds assert that the list of keys offers them all.
    pub fn choice<T: Copy>(&self, choices: &[T], name: impl Fn(T) -> &'static str) -> Result<T> {
        let given = self.text()?;
        let names = || choices.iter().map(|&choice| name(choice));
        debug_assert!(
            Key::at(&self.path).map(Key::choices).is_some_and(|listed| names().all(|name| listed.contains(&name))),
            "keys.txt lacks a choice of `{}`",
            self.path
        );
        choices.iter().copied().find(|&choice| name(choice) == given).ok_or_else(|| {
            let advice = text::suggestion(given, &names().collect::<Vec<_>>());
            self.error(&format!("`{given}` is not known; {advice}"))
        })
    }

    /// The value that goes with the given name.
    pub fn named<T: Copy>(&self, choices: &[(T, &'static str)]) -> Result<T> {
        self.choice(choices, |(_, name)| name).map(|(value, _)| value)
    }

    /// One of the words that the list of keys offers for this key.
    pub fn keyword(&self) -> Result<&'static str> {
        let key = Key::at(&self.path).expect("keys.txt lists every key that is read");
        self.choice(&key.choices(), |word| word)
    }

    /// The path of a file, which is given relative to the case file. A path with the backslashes of Windows serves too.
    pub fn file(&self) -> Result<PathBuf> {
        let name = self.text()?;
        if name.contains(char::is_control) {
            return Err(self.error(
                "between double quotes a \\ changes the next letter; write the path with / or in single quotes",
            ));
        }
        let folder = self.tree.folder();
        let path = folder.join(name);
        Ok(if path.exists() { path } else { folder.join(name.replace('\\', "/")) })
    }

    pub fn code_page(&self) -> Result<&'static encoding_rs::Encoding> {
        self.locate(file::code_page(self.text()?))
    }
}

/// Quantities, which are converted to SI.
impl Node<'_> {
    /// The text of a formula, which may be a bare number.
    pub fn formula(&self) -> Result<String> {
        match self.value {
            Value::String(text) => Ok(text.value().clone()),
            Value::Integer(number) => Ok(number.value().to_string()),
            Value::Float(number) if number.value().is_finite() => Ok(format!("{:?}", number.value())),
            _ => Err(self.expected("a number, or a number with a unit or a formula in quotes")),
        }
    }

    /// A quantity that may vary in space and time.
    pub fn quantity(&self, accepted: Accepted) -> Result<Quantity> {
        Quantity::parse(&self.formula()?, accepted, self.units, self.place())
    }

    /// A quantity that may vary in space, but not in time.
    pub fn field(&self, accepted: Accepted) -> Result<Quantity> {
        let quantity = self.quantity(accepted)?;
        if quantity.uses("t") { Err(self.error("cannot depend on t")) } else { Ok(quantity) }
    }

    pub fn constant(&self, accepted: Accepted) -> Result<f64> {
        if self.is_table() {
            return Err(self.error("must be one value; it cannot come from a file or differ from cell to cell"));
        }
        let quantity = self.quantity(accepted)?;
        if !quantity.is_constant() {
            return Err(self.error("cannot depend on x, y, z or t"));
        }
        quantity.at(Vector::ZERO, 3, 0.0)
    }

    pub fn positive(&self, accepted: Accepted) -> Result<f64> {
        let value = self.constant(accepted)?;
        if value > 0.0 { Ok(value) } else { Err(self.expected("a positive value")) }
    }

    pub fn not_negative(&self, accepted: Accepted) -> Result<f64> {
        let value = self.constant(accepted)?;
        if value >= 0.0 { Ok(value) } else { Err(self.error("cannot be negative")) }
    }

    /// A dimensionless number above `bound`.
    pub fn above(&self, bound: f64) -> Result<f64> {
        let value = self.constant(NUMBER)?;
        if value > bound { Ok(value) } else { Err(self.expected(&format!("a number above {}", text::number(bound)))) }
    }

    /// A list of constants.
    pub fn constants(&self, accepted: Accepted) -> Result<Vec<f64>> {
        self.list()?.iter().map(|entry| entry.constant(accepted)).collect()
    }

    /// A vector with a component for each axis of the mesh.
    pub fn vector(&self, dimension: usize, of: Dimension) -> Result<Vector> {
        self.per_axis(dimension)?;
        Ok(Vector::from_coordinates(&self.constants(&[(of, 1.0)])?))
    }
}

/// The number that a value is, if it is written without quotes.
pub(in crate::case) fn bare_number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|number| number as f64))
}
