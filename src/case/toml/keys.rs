//! Parses `keys.txt`, the only list of the keys of a case, and looks keys up in it. The file explains its own format.

use std::sync::LazyLock;

use crate::case::csv::DateFormat;
use crate::discretization::{DiscretizationKind, Mass};
use crate::equations::Norm;
use crate::material::{Covariance, TEXTURES};
use crate::physics::{FaceMobility, MethodName, ModelChoice, PHASE_NAMES};
use crate::solver::{Coupling, Splitting};

const SECTION_MARK: &str = "== ";

/// The sections of the file, each with its name.
static SECTIONS: LazyLock<Vec<(&str, Vec<KeyLine>)>> = LazyLock::new(|| {
    let lines = include_str!("keys.txt").lines().filter(|line| !line.is_empty());
    let lines: Vec<&str> = lines.skip_while(|line| !line.starts_with(SECTION_MARK)).collect();
    let sections = lines.chunk_by(|_, next| !next.starts_with(SECTION_MARK));
    sections.map(|section| (&section[0][SECTION_MARK.len()..], parse(&section[1..]))).collect()
});

#[derive(Clone)]
enum KeyLine {
    Key(Key),
    /// Stands for all keys of the section with this name.
    Include(&'static str),
}

#[derive(Clone)]
pub(super) struct Key {
    pub name: &'static str,
    pub meaning: &'static str,
    /// The variants of its table that allow the key, with spaces between them. Empty if all variants do.
    variants: &'static str,
    /// The forms of its value, as written. They are parsed on demand, since a run needs few of them.
    forms: &'static str,
    indented: Vec<KeyLine>,
}

/// A form that the value of a key may have.
pub(super) enum ValueForm {
    /// A number, or a number with a unit or a formula in quotes.
    Quantity,
    /// A text or a whole number.
    Name,
    Text,
    Count,
    Switch,
    Table(TableKeys),
    /// A list whose entries have any of these forms.
    List(Vec<ValueForm>),
    Choices(Vec<&'static str>),
}

/// The keys of one table.
#[derive(Clone, Copy)]
pub(super) struct TableKeys(&'static [KeyLine]);

/// Parses lines of one indentation, each with the lines that are indented below it.
fn parse(lines: &[&'static str]) -> Vec<KeyLine> {
    let indentation = |line: &str| line.len() - line.trim_ascii_start().len();
    let mut parsed = Vec::new();
    for group in lines.chunk_by(|_, next| indentation(next) > indentation(lines[0])) {
        let line = group[0].trim_ascii_start();
        if let Some(section) = line.strip_prefix('+') {
            parsed.push(KeyLine::Include(section));
            continue;
        }
        let (head, rest) = line.split_once(':').expect("a key has forms");
        let (forms, meaning) = rest.split_once(':').expect("a key has a meaning");
        let (names, variants) = head.strip_suffix(')').and_then(|head| head.split_once('(')).unwrap_or((head, ""));
        let meaning = meaning.trim_ascii_start();
        for name in names.split_ascii_whitespace() {
            parsed.push(KeyLine::Key(Key { name, meaning, variants, forms, indented: parse(&group[1..]) }));
        }
    }
    parsed
}

impl TableKeys {
    /// The keys at the top level of a case.
    pub fn root() -> Self {
        Self::section("case")
    }

    fn section(name: &str) -> Self {
        let (_, lines) = SECTIONS.iter().find(|(known, _)| *known == name).expect("keys.txt has the section");
        Self(lines)
    }

    /// The keys of the table at a dotted path, such as `material.0.retention`.
    pub fn at(path: &str) -> Option<Self> {
        if path.is_empty() { Some(Self::root()) } else { Key::at(path)?.table() }
    }

    /// The keys of all variants, in the order of the file.
    pub fn all(self) -> Vec<&'static Key> {
        let mut keys = Vec::with_capacity(self.0.len());
        for line in self.0 {
            match line {
                KeyLine::Key(key) => keys.push(key),
                KeyLine::Include(section) => keys.extend(Self::section(section).all()),
            }
        }
        keys
    }

    pub fn find(self, name: &str) -> Option<&'static Key> {
        self.0.iter().find_map(|line| match line {
            KeyLine::Key(key) => (key.name == name).then_some(key),
            KeyLine::Include(section) => Self::section(section).find(name),
        })
    }

    /// The names of the keys of all variants.
    pub fn names(self) -> Vec<&'static str> {
        self.all().into_iter().map(|key| key.name).collect()
    }

    /// The names of the keys that one variant allows.
    pub fn names_in(self, variant: &str) -> Vec<&'static str> {
        self.all().into_iter().filter(|key| key.is_allowed_in(variant)).map(|key| key.name).collect()
    }

    /// The names of the keys whose presence selects the variant of the same name.
    pub fn selecting_names(self) -> Vec<&'static str> {
        self.all().into_iter().filter(|key| key.variants == key.name).map(|key| key.name).collect()
    }
}

impl Key {
    /// The key at a dotted path. The indices of lists in the path are skipped.
    pub fn at(path: &str) -> Option<&'static Self> {
        let mut names = path.split('.').filter(|step| step.parse::<usize>().is_err());
        let first = TableKeys::root().find(names.next()?)?;
        names.try_fold(first, |key, name| key.table()?.find(name))
    }

    fn is_allowed_in(&self, variant: &str) -> bool {
        self.variants.is_empty() || self.variants.split_ascii_whitespace().any(|known| known == variant)
    }

    pub fn forms(&'static self) -> Vec<ValueForm> {
        self.parse_forms(self.forms)
    }

    /// Parses forms that have spaces between them, or bars within a list. All choices become one form, the last.
    fn parse_forms(&'static self, words: &'static str) -> Vec<ValueForm> {
        let mut forms = Vec::new();
        let mut choices = Vec::new();
        for word in words.split_ascii_whitespace() {
            match word {
                "QUANTITY" => forms.push(ValueForm::Quantity),
                "NAME" => forms.push(ValueForm::Name),
                "TEXT" => forms.push(ValueForm::Text),
                "COUNT" => forms.push(ValueForm::Count),
                "SWITCH" => forms.push(ValueForm::Switch),
                "TABLE" => forms.push(ValueForm::Table(TableKeys(&self.indented))),
                _ if word.starts_with('+') => forms.push(ValueForm::Table(TableKeys::section(&word[1..]))),
                _ if word.starts_with('[') => {
                    let entries = word[1..word.len() - 1].split('|').flat_map(|entry| self.parse_forms(entry));
                    forms.push(ValueForm::List(entries.collect()));
                }
                _ => choices.extend(expand_choices(word)),
            }
        }
        if !choices.is_empty() {
            forms.push(ValueForm::Choices(choices));
        }
        forms
    }

    /// The keys of the table that the value is, or of the tables in the list that it is.
    pub fn table(&'static self) -> Option<TableKeys> {
        self.forms().iter().find_map(ValueForm::table)
    }

    /// The words among which the value may choose.
    pub fn choices(&'static self) -> Vec<&'static str> {
        match self.forms().pop() {
            Some(ValueForm::Choices(choices)) => choices,
            _ => Vec::new(),
        }
    }
}

impl ValueForm {
    fn table(&self) -> Option<TableKeys> {
        match self {
            Self::Table(keys) => Some(*keys),
            Self::List(entries) => entries.iter().find_map(Self::table),
            _ => None,
        }
    }
}

/// The choices that a word stands for: the names that a type of the program has, or else the word itself.
fn expand_choices(word: &'static str) -> Vec<&'static str> {
    match word {
        "COUPLINGS" => Coupling::ALL.map(Coupling::name).into(),
        "COVARIANCES" => Covariance::ALL.map(Covariance::name).into(),
        "DATES" => DateFormat::NAMED.map(|(_, name)| name).into(),
        "DISCRETIZATIONS" => DiscretizationKind::NAMED.map(|(_, name)| name).into(),
        "LINEARIZATIONS" => MethodName::ALL.map(MethodName::name).into(),
        "MASSES" => Mass::ALL.map(Mass::name).into(),
        "MEANS" => FaceMobility::ALL.map(FaceMobility::name).into(),
        "MODELS" => ModelChoice::ALL.map(ModelChoice::name).into(),
        "NORMS" => Norm::ALL.map(Norm::name).into(),
        "PHASES" => PHASE_NAMES.into(),
        "SOLUTE-COUPLINGS" => Splitting::ALL.map(Splitting::name).into(),
        "TEXTURES" => TEXTURES.map(|texture| texture.name).into(),
        _ => vec![word],
    }
}
