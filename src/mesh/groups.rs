//! Named or numbered sets of cells and of faces. They may overlap.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum GroupKind {
    Cells,
    Faces,
}

/// A handle for the list of groups that a cell or face belongs to. Many cells or faces share one list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Membership(u32);

impl Membership {
    /// The membership of a cell or face that is in no group.
    pub const NONE: Self = Self(0);

    pub fn number(self) -> u32 {
        self.0
    }
}

/// The groups of a mesh, which Gmsh calls physical groups, and the combinations of them that occur.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Groups {
    /// Every group by kind and number, with its name if it has one.
    names: BTreeMap<(GroupKind, u32), Option<String>>,
    /// The sorted group numbers of each membership after [`Membership::NONE`].
    lists: Vec<Vec<u32>>,
    /// The inverse of `lists`.
    memberships: BTreeMap<Vec<u32>, Membership>,
}

impl Groups {
    pub(super) fn set_name(&mut self, kind: GroupKind, number: u32, name: &str) {
        self.names.insert((kind, number), Some(name.into()));
    }

    /// Names a group, and returns the membership of the cells or faces that are in this group alone.
    pub(super) fn add_named(&mut self, kind: GroupKind, number: u32, name: &str) -> Membership {
        self.set_name(kind, number, name);
        self.join(Membership::NONE, kind, number)
    }

    /// Returns `membership` extended by one more group, which is created if it is new.
    pub(super) fn join(&mut self, membership: Membership, kind: GroupKind, number: u32) -> Membership {
        self.names.entry((kind, number)).or_default();
        let mut list = self.list(membership).to_vec();
        if let Err(position) = list.binary_search(&number) {
            list.insert(position, number);
        }
        *self.memberships.entry(list).or_insert_with_key(|list| {
            self.lists.push(list.clone());
            Membership(self.lists.len() as u32)
        })
    }

    pub fn includes(&self, membership: Membership, number: u32) -> bool {
        self.list(membership).contains(&number)
    }

    /// The numbers of the groups with this name or, failing that, of the group with this number.
    pub fn find(&self, kind: GroupKind, label: &str) -> Result<Vec<u32>, String> {
        let (noun, other_kind, other_noun) = match kind {
            GroupKind::Cells => ("cells", GroupKind::Faces, "faces"),
            GroupKind::Faces => ("faces", GroupKind::Cells, "cells"),
        };
        self.with_label(kind, label).ok_or_else(|| {
            let labels = self.labels(kind);
            if self.with_label(other_kind, label).is_some() {
                format!("`{label}` is a group of {other_noun}, not of {noun}")
            } else if labels.is_empty() {
                format!("the mesh has no groups of {noun}, so `{label}` names nothing; choose the {noun} with `where`")
            } else {
                format!("the mesh has no group of {noun} `{label}`; {}", text::suggestion(label, &labels))
            }
        })
    }

    fn with_label(&self, kind: GroupKind, label: &str) -> Option<Vec<u32>> {
        let named: Vec<u32> =
            self.of_kind(kind).filter(|(_, name)| *name == Some(label)).map(|(number, _)| number).collect();
        if !named.is_empty() {
            return Some(named);
        }
        let number = label.parse().ok()?;
        self.names.contains_key(&(kind, number)).then(|| vec![number])
    }

    /// The name or number of the first group that a cell is in.
    pub fn region(&self, membership: Membership) -> Option<String> {
        let number = *self.list(membership).first()?;
        Some(self.names.get(&(GroupKind::Cells, number))?.clone().unwrap_or(number.to_string()))
    }

    /// The name of each group, or its number if it has none.
    pub fn labels(&self, kind: GroupKind) -> Vec<String> {
        self.of_kind(kind).map(|(number, name)| name.map_or(number.to_string(), String::from)).collect()
    }

    fn of_kind(&self, kind: GroupKind) -> impl Iterator<Item = (u32, Option<&str>)> {
        self.names.range((kind, 0)..=(kind, u32::MAX)).map(|(&(_, number), name)| (number, name.as_deref()))
    }

    fn list(&self, membership: Membership) -> &[u32] {
        membership.0.checked_sub(1).map_or(&[], |index| &self.lists[index as usize])
    }
}
