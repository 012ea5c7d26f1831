//! Typed access to the values of a case. Every error names the file, the line and the key.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use toml_edit::Value;

use super::document::Source;
use super::schema;
use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::units::{Dimension, Units};
use crate::base::vector::Vector;
use crate::base::{file, text};

/// The dimensions that a quantity may have, each with its factor; see [`Quantity::parse`].
pub(super) type Accepted<'a> = &'a [(Dimension, f64)];

pub(super) const NUMBER: Accepted = &[(Dimension::NONE, 1.0)];
/// Climate models give rain in kg/m²/s.
pub(super) const WATER_FLUX: Accepted = &[(Dimension::VELOCITY, 1.0), (Dimension::MASS_FLUX, 1e-3)];

/// What other programs call some keys.
const SYNONYMS: [(&str, &[&str]); 6] = [
    ("conductivity", &["k", "ks", "k_s", "ksat", "k_sat", "hydraulic_conductivity"]),
    ("porosity", &["theta_s", "thetas", "ths", "qs", "phi", "saturated_water_content"]),
    ("residual_water_content", &["theta_r", "thetar", "thr", "qr"]),
    ("rain", &["precipitation", "rainfall"]),
    ("step", &["dt", "time_step"]),
    ("pressure_head", &["h", "head", "psi"]),
];
/// Every cell is tested against each entry of a `[[list]]`.
const MOST_ENTRIES: usize = 10_000;

#[derive(Clone)]
pub(super) struct Node<'a> {
    source: &'a Source<'a>,
    pub units: &'a Units,
    pub value: &'a Value,
    pub path: String,
}

/// A table whose keys are all known. It may be absent from the case, and then has none.
pub(super) struct Table<'a> {
    /// The table itself, or its parent if it is absent.
    pub node: Node<'a>,
    present: bool,
}

impl<'a> Node<'a> {
    pub fn root(source: &'a Source, units: &'a Units) -> Self {
        Self { source, units, value: &source.root, path: String::new() }
    }

    pub fn place(&self) -> String {
        self.source.place(&self.path)
    }

    pub fn error(&self, cause: &str) -> Error {
        Error::input(format!("{}: {cause}", self.place()))
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.value {
            Value::InlineTable(_) => "a table".into(),
            Value::Array(_) => "a list".into(),
            value => text::excerpt(&value.clone().decorated("", "").to_string()),
        };
        self.error(&format!("expected {what}, found {found}"))
    }

    fn below(&self, step: impl std::fmt::Display, value: &'a Value) -> Self {
        let path = if self.path.is_empty() { step.to_string() } else { format!("{}.{step}", self.path) };
        Self { value, path, ..*self }
    }

    /// A key of a table whose other keys are not checked yet.
    pub fn child(&self, key: &str) -> Option<Self> {
        self.value.as_inline_table()?.get(key).map(|value| self.below(key, value))
    }

    pub fn table(&self, keys: &[&str]) -> Result<Table<'a>> {
        let table = self.value.as_inline_table().ok_or_else(|| self.expected("a table"))?;
        debug_assert!(schema::offers(&self.path, keys), "the schema of `{}` lacks one of {keys:?}", self.path);
        match table.iter().find(|(key, _)| !keys.contains(key)) {
            Some((key, value)) => {
                Err(self.below(key, value).error(&format!("unknown key; {}", self.advice(key, keys))))
            }
            None => Ok(Table { node: self.clone(), present: true }),
        }
    }

    /// In TOML a key belongs to the last header above it, so it easily lands in the wrong table.
    fn advice(&self, key: &str, keys: &[&str]) -> String {
        let known = SYNONYMS.iter().find(|(own, others)| keys.contains(own) && others.contains(&&*key.to_lowercase()));
        if let Some((own, _)) = known {
            return format!("did you mean `{own}`?");
        }
        match &schema::homes(key)[..] {
            homes @ ([_] | [_, _]) if text::nearest(key, keys).is_none() && !schema::offers(&self.path, &[key]) => {
                format!("it belongs {}", homes.join(" or "))
            }
            _ => text::suggestion(key, keys),
        }
    }

    /// A table whose key `tag` chooses one of `variants`, each with a name and its further keys.
    pub fn tagged(&self, tag: &str, variants: &[(&'static str, &[&str])]) -> Result<(&'static str, Table<'a>)> {
        let all_keys: Vec<&str> = variants.iter().flat_map(|(_, keys)| keys.iter().copied()).chain([tag]).collect();
        let chosen = match self.child(tag) {
            Some(chosen) => chosen,
            None => self.table(&all_keys)?.require(tag)?,
        };
        let (name, keys) = chosen.choice(variants, |(name, _)| name)?;
        Ok((name, self.table(&[&[tag], keys].concat())?))
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let list = self.value.as_array().ok_or_else(|| self.expected("a list in square brackets"))?;
        Ok(list.iter().enumerate().map(|(index, value)| self.below(index, value)).collect())
    }

    pub fn one_or_more(&self) -> Vec<Self> {
        self.list().unwrap_or_else(|_| vec![self.clone()])
    }

    /// A list with one entry for each axis of the mesh.
    pub fn per_axis(&self, dimension: usize) -> Result<Vec<Self>> {
        let entries = self.list()?;
        if entries.len() != dimension {
            let axes = ["[z]", "[x, z]", "[x, y, z]"][dimension - 1];
            return Err(
                self.error(&format!("expected {axes} for a {dimension}D mesh, found a list of {}", entries.len()))
            );
        }
        Ok(entries)
    }

    pub fn vector(&self, dimension: usize, of: Dimension) -> Result<Vector> {
        let coordinates = self.per_axis(dimension)?.into_iter().map(|entry| entry.constant(&[(of, 1.0)]));
        Ok(Vector::from_coordinates(&coordinates.collect::<Result<Vec<_>>>()?))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    /// A file, from the `folder` of the case. A path that was written on Windows serves too.
    pub fn file(&self, folder: &Path) -> Result<PathBuf> {
        let name = self.text()?;
        if name.contains(char::is_control) {
            return Err(self.error(
                "between double quotes a \\ changes the next letter; write the path with / or in single quotes",
            ));
        }
        Ok(Some(folder.join(name)).filter(|path| path.exists()).unwrap_or_else(|| folder.join(name.replace('\\', "/"))))
    }

    pub fn code_page(&self) -> Result<&'static encoding_rs::Encoding> {
        file::code_page(self.text()?).map_err(|cause| self.error(&cause))
    }

    /// The text of a formula, which may be a bare number.
    pub fn formula(&self) -> Result<String> {
        match self.value {
            Value::String(text) => Ok(text.value().clone()),
            Value::Integer(number) => Ok(number.value().to_string()),
            Value::Float(number) if number.value().is_finite() => Ok(format!("{:?}", number.value())),
            _ => Err(self.expected("a number, or a number with a unit or a formula in quotes")),
        }
    }

    pub fn switch(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// A name or a whole number.
    pub fn label(&self) -> Result<String> {
        match self.value {
            Value::Integer(number) => Ok(number.value().to_string()),
            Value::String(name) if !name.value().is_empty() => Ok(name.value().clone()),
            _ => Err(self.expected("a name or a number")),
        }
    }

    pub fn choice<T: Copy>(&self, choices: &[T], name: impl Fn(T) -> &'static str) -> Result<T> {
        let given = self.text()?;
        debug_assert!(
            choices.iter().all(|&choice| schema::offers(&self.path, &[name(choice)])),
            "the schema of `{}` lacks a choice",
            self.path
        );
        choices.iter().copied().find(|&choice| name(choice) == given).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&choice| name(choice)).collect();
            self.error(&format!("`{given}` is not known; {}", text::suggestion(given, &names)))
        })
    }

    pub fn integer(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let number = self.value.as_integer().and_then(|number| usize::try_from(number).ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| match *range.end() {
            usize::MAX => self.expected(&format!("a whole number of at least {}", range.start())),
            most => self.expected(&format!("a whole number from {} to {most}", range.start())),
        })
    }

    /// A quantity that may vary in space and time.
    pub fn quantity(&self, accepted: Accepted) -> Result<Quantity> {
        Quantity::parse(&self.formula()?, accepted, self.units, self.place())
    }

    /// A quantity that may vary in space.
    pub fn field(&self, accepted: Accepted) -> Result<Quantity> {
        Some(self.quantity(accepted)?)
            .filter(|quantity| !quantity.uses("t"))
            .ok_or_else(|| self.error("cannot depend on t"))
    }

    pub fn constant(&self, accepted: Accepted) -> Result<f64> {
        if self.value.is_inline_table() {
            return Err(self.error("must be one value; it cannot come from a file or differ from cell to cell"));
        }
        let quantity = self.quantity(accepted)?;
        if !quantity.is_constant() {
            return Err(self.error("cannot depend on x, y, z or t"));
        }
        quantity.at(Vector::ZERO, 3, 0.0)
    }

    pub fn positive(&self, accepted: Accepted) -> Result<f64> {
        Some(self.constant(accepted)?).filter(|&value| value > 0.0).ok_or_else(|| self.expected("a positive value"))
    }

    pub fn not_negative(&self, accepted: Accepted) -> Result<f64> {
        Some(self.constant(accepted)?).filter(|&value| value >= 0.0).ok_or_else(|| self.error("cannot be negative"))
    }

    /// A pure number above `least`.
    pub fn above(&self, least: f64) -> Result<f64> {
        Some(self.constant(NUMBER)?)
            .filter(|&value| value > least)
            .ok_or_else(|| self.expected(&format!("a number above {}", text::number(least))))
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.node.child(key).filter(|_| self.present)
    }

    /// A setting, unless it is left to the program.
    pub fn chosen(&self, key: &str) -> Option<Node<'a>> {
        self.get(key).filter(|node| node.value.as_str() != Some("auto"))
    }

    pub fn require(&self, key: &str) -> Result<Node<'a>> {
        self.get(key).ok_or_else(|| self.node.error(&format!("`{key}` is missing")))
    }

    /// The size in SI of the unit that a key names, or without it of a bare number.
    pub fn unit(&self, key: &str, accepted: Accepted) -> Result<f64> {
        let (one, place) = match self.get(key) {
            Some(unit) => (format!("1 {}", unit.text()?), unit.place()),
            None => ("1".into(), self.node.place()),
        };
        Quantity::parse(&one, accepted, self.node.units, place)?.at(Vector::ZERO, 1, 0.0)
    }

    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Self> {
        self.get(key).map_or(Ok(Self { node: self.node.clone(), present: false }), |node| node.table(keys))
    }

    /// The entries of a `[[list]]`.
    pub fn entries(&self, key: &str) -> Result<Vec<Node<'a>>> {
        let Some(node) = self.get(key) else { return Ok(Vec::new()) };
        match node.list() {
            Ok(entries) if entries.len() > MOST_ENTRIES => {
                Err(node.error(&format!("a list may have at most {MOST_ENTRIES} entries")))
            }
            entries => entries.map_err(|_| node.error(&format!("this is a list; begin each entry with [[{key}]]"))),
        }
    }

    pub fn at_most_one_of<'k>(&self, keys: &[&'k str]) -> Result<Option<(&'k str, Node<'a>)>> {
        let mut given = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (given.next(), given.next()) {
            (Some((first, _)), Some((second, node))) => {
                Err(node.error(&format!("give `{first}` or `{second}`, not both")))
            }
            (only, _) => Ok(only),
        }
    }

    pub fn one_of<'k>(&self, keys: &[&'k str]) -> Result<(&'k str, Node<'a>)> {
        self.at_most_one_of(keys)?.ok_or_else(|| self.node.error(&format!("give one of `{}`", keys.join("`, `"))))
    }
}
