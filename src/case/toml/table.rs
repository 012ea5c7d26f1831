//! The tables of a case. Their keys are checked against the list of keys, with advice for a key that is not in it.

use super::Node;
use super::keys::{Key, TableKeys, ValueForm};
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::text;
use crate::base::vector::Vector;
use crate::case::dimensions::Accepted;

/// Some keys, each with what other programs call it.
const SYNONYMS: [(&str, &[&str]); 6] = [
    ("conductivity", &["k", "ks", "k_s", "ksat", "k_sat", "hydraulic_conductivity"]),
    ("porosity", &["theta_s", "thetas", "ths", "qs", "phi", "saturated_water_content"]),
    ("residual_water_content", &["theta_r", "thetar", "thr", "qr"]),
    ("rain", &["precipitation", "rainfall"]),
    ("step", &["dt", "time_step"]),
    ("pressure_head", &["h", "head", "psi"]),
];
/// The length of a `[[list]]` is limited, since every cell is tested against each entry.
const MAX_ENTRIES: usize = 10_000;

/// A table that has no unknown key. It may be absent from the case, and then has no keys at all.
pub(in crate::case) struct Table<'a> {
    /// The table itself, or its parent if it is absent.
    pub node: Node<'a>,
    is_present: bool,
}

impl<'a> Node<'a> {
    /// This value as a table with the keys that are listed for its path.
    pub fn table(&self) -> Result<Table<'a>> {
        self.table_with(&self.listed_keys().names())
    }

    /// This value as a table whose other keys depend on the value of its key `tag`. Also returns that value.
    pub fn tagged_table(&self, tag: &str) -> Result<(&'static str, Table<'a>)> {
        let keys = self.listed_keys();
        let tag_node = match self.child(tag) {
            Some(node) => node,
            None => {
                // The tag may be misspelt, so an unknown key is reported before a missing one.
                let variants = keys.find(tag).expect("keys.txt lists the tag").choices();
                let others = variants.iter().flat_map(|variant| keys.names_in(variant)).filter(|&name| name != tag);
                self.table_with(&others.chain([tag]).collect::<Vec<_>>())?.require(tag)?
            }
        };
        let variant = tag_node.keyword()?;
        Ok((variant, self.table_with(&keys.names_in(variant))?))
    }

    /// This value as a table whose other keys depend on which one of some keys it has. Also returns that key.
    pub fn variant_table(&self) -> Result<(&'static str, Table<'a>)> {
        let keys = self.listed_keys();
        let mut names = keys.names();
        names.sort_unstable();
        let (variant, _) = self.table_with(&names)?.one_of(&keys.selecting_names())?;
        Ok((variant, self.table_with(&keys.names_in(variant))?))
    }

    fn listed_keys(&self) -> TableKeys {
        TableKeys::at(&self.path).unwrap_or_else(|| panic!("keys.txt has no table `{}`", self.path))
    }

    fn table_with(&self, allowed: &[&str]) -> Result<Table<'a>> {
        let table = self.value.as_inline_table().ok_or_else(|| self.expected("a table"))?;
        if let Some((key, value)) = table.iter().find(|(key, _)| !allowed.contains(key)) {
            return Err(self.below(key, value).error(&format!("unknown key; {}", self.advice(key, allowed))));
        }
        Ok(Table { node: self.clone(), is_present: true })
    }

    /// Advises what to do about an unknown key of this table.
    fn advice(&self, key: &str, allowed: &[&str]) -> String {
        let lowercase = key.to_lowercase();
        let synonym = SYNONYMS.iter().find(|(own, others)| allowed.contains(own) && others.contains(&&*lowercase));
        if let Some((own, _)) = synonym {
            return format!("did you mean `{own}`?");
        }
        // In TOML a key belongs to the last header above it, so it easily lands in the wrong table.
        let homes = tables_with_key(key);
        let is_misspelt = text::nearest(key, allowed).is_some();
        let is_of_other_variant = self.listed_keys().find(key).is_some();
        if matches!(homes.len(), 1 | 2) && !is_misspelt && !is_of_other_variant {
            format!("it belongs {}", homes.join(" or "))
        } else {
            text::suggestion(key, allowed)
        }
    }
}

/// Says where a key is allowed, among the top level and the tables just below it.
fn tables_with_key(name: &str) -> Vec<String> {
    let root = TableKeys::root();
    let mut homes = Vec::new();
    if root.find(name).is_some() {
        homes.push("at the top of the file, before any table".into());
    }
    let has_key = |parent: &&'static Key| parent.table().is_some_and(|keys| keys.find(name).is_some());
    for parent in root.all().into_iter().filter(has_key) {
        let is_list = matches!(parent.forms()[..], [ValueForm::List(_)]);
        homes.push(if is_list { format!("in [[{}]]", parent.name) } else { format!("in [{}]", parent.name) });
    }
    homes
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        if !self.is_present {
            return None;
        }
        #[cfg(test)]
        super::tests::assert_listed(&self.node.path, key);
        self.node.child(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn require(&self, key: &str) -> Result<Node<'a>> {
        self.get(key).ok_or_else(|| self.node.error(&format!("`{key}` is missing")))
    }

    /// The value of a key, unless it is absent or `"auto"`, which both leave it to the program.
    pub fn get_unless_auto(&self, key: &str) -> Option<Node<'a>> {
        self.get(key).filter(|node| !node.is_word("auto"))
    }

    /// Reads the value of a key, if the key is given.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Node<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// Reads the value of a key, unless it is absent or `"auto"`.
    pub fn unless_auto<T>(&self, key: &str, read: impl FnOnce(&Node<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get_unless_auto(key).as_ref().map(read).transpose()
    }

    /// The first key that is given and is none of `excepted`, in the order of the list of keys.
    pub fn any_except(&self, excepted: &[&str]) -> Option<Node<'a>> {
        let names = self.node.listed_keys().names();
        names.into_iter().filter(|key| !excepted.contains(key)).find_map(|key| self.get(key))
    }

    /// The size in SI of the unit that a key names. Without the key, the size of the unit of a bare number.
    pub fn unit_size(&self, key: &str, accepted: Accepted) -> Result<f64> {
        let (one, place) = match self.get(key) {
            Some(unit) => (format!("1 {}", unit.text()?), unit.place()),
            None => ("1".into(), self.node.place()),
        };
        Quantity::parse(&one, accepted, self.node.units, place)?.at(Vector::ZERO, 1, 0.0)
    }

    /// The table under a key, which may be absent.
    pub fn section(&self, key: &str) -> Result<Self> {
        match self.get(key) {
            Some(node) => node.table(),
            None => Ok(Self { node: self.node.clone(), is_present: false }),
        }
    }

    /// The entries of a `[[list]]`, which may be absent.
    pub fn entries(&self, key: &str) -> Result<Vec<Node<'a>>> {
        let Some(node) = self.get(key) else { return Ok(Vec::new()) };
        let entries =
            node.list().map_err(|_| node.error(&format!("this is a list; begin each entry with [[{key}]]")))?;
        if entries.len() > MAX_ENTRIES {
            return Err(node.error(&format!("a list may have at most {MAX_ENTRIES} entries")));
        }
        Ok(entries)
    }

    /// The one of `keys` that is given, if any, with its value.
    pub fn at_most_one_of<'k>(&self, keys: &[&'k str]) -> Result<Option<(&'k str, Node<'a>)>> {
        let mut given = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        let Some((first, value)) = given.next() else { return Ok(None) };
        match given.next() {
            Some((second, node)) => Err(node.error(&format!("give `{first}` or `{second}`, not both"))),
            None => Ok(Some((first, value))),
        }
    }

    /// The one of `keys` that is given, with its value.
    pub fn one_of<'k>(&self, keys: &[&'k str]) -> Result<(&'k str, Node<'a>)> {
        self.at_most_one_of(keys)?.ok_or_else(|| self.node.error(&format!("give one of `{}`", keys.join("`, `"))))
    }

    /// Refuses each of the `others` if `key` is given.
    pub fn refuse_beside(&self, key: &str, others: &[&str]) -> Result<()> {
        for other in others {
            self.at_most_one_of(&[key, other])?;
        }
        Ok(())
    }
}
