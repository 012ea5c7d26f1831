//! Finds the entries of a case's lists, such as `[[material]]` and `[[boundary]]`, that apply to a cell or a face.
//!
//! A cell or a face is given by its centre and by its membership of the mesh's groups. An entry is returned as its
//! index.

use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::vector::Vector;
use crate::mesh::Membership;
use crate::physics::{Model, ModelChoice, Problem};

/// One item of a list in a case. A later entry replaces an earlier one where both apply.
#[derive(Clone, Debug)]
pub(crate) struct Entry<T> {
    /// Where the case gives the entry, for messages.
    pub place: String,
    pub selector: Selector,
    /// Whether the entry is not written in the case, but follows from an exact solution.
    pub implied: bool,
    pub value: T,
}

/// Restricts an entry to some cells or faces. The default selects all.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selector {
    /// The groups of the mesh, to one of which a cell or face must belong.
    pub groups: Option<Vec<u32>>,
    /// The formula `where`, which must not be zero at the centre.
    pub condition: Option<Quantity>,
}

impl Problem {
    /// Whether a selector includes a cell or face.
    pub fn selects(&self, selector: &Selector, centre: Vector, membership: Membership) -> Result<bool> {
        if let Some(groups) = &selector.groups
            && !groups.iter().any(|&group| self.groups.includes(membership, group))
        {
            return Ok(false);
        }
        match &selector.condition {
            Some(condition) => Ok(self.value(condition, centre, 0.0)? != 0.0),
            None => Ok(true),
        }
    }

    /// The last of the enumerated `entries` that applies to a cell or face.
    pub fn last_applicable<'a, T: 'a>(
        &self,
        entries: impl DoubleEndedIterator<Item = (usize, &'a Entry<T>)>,
        centre: Vector,
        membership: Membership,
    ) -> Result<Option<usize>> {
        for (index, entry) in entries.rev() {
            if self.selects(&entry.selector, centre, membership)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// The last entry that applies to a cell, in a `list` that must cover all cells.
    fn required<T>(&self, entries: &[Entry<T>], list: &str, centre: Vector, membership: Membership) -> Result<usize> {
        let entry = self.last_applicable(entries.iter().enumerate(), centre, membership)?;
        entry.ok_or_else(|| self.uncovered_cell_error(list, centre, membership))
    }

    fn uncovered_cell_error(&self, list: &str, centre: Vector, membership: Membership) -> Error {
        let point = self.units.show_point(centre, self.dimension);
        let region = self.groups.region(membership).map_or(String::new(), |name| format!(", in the region `{name}`"));
        Error::input(format!(
            "{}: no [[{list}]] applies to the cell at {point}{region}; \
             add one for it, or begin the list with one that has no `region` or `where`",
            self.file
        ))
    }

    /// The model that the case asks for in a cell.
    pub fn choice_at(&self, centre: Vector, membership: Membership) -> Result<ModelChoice> {
        let entry = self.last_applicable(self.models.iter().enumerate(), centre, membership)?;
        Ok(entry.map_or(ModelChoice::Fixed(self.one_phase_model), |entry| self.models[entry].value))
    }

    /// The model that a cell has. Until there are patches, `auto` stands for two phases, which suit every cell.
    pub fn model_at(&self, centre: Vector, membership: Membership) -> Result<Model> {
        Ok(match (self.choice_at(centre, membership)?, &self.patches) {
            (ModelChoice::Fixed(model), _) => model,
            (ModelChoice::Auto, Some(patches)) if !patches.two_phase[patches.of(centre)] => Model::Richards,
            (ModelChoice::Auto, _) => Model::TwoPhase,
        })
    }

    pub fn fixed_at(&self, centre: Vector, membership: Membership) -> Result<Option<usize>> {
        self.last_applicable(self.fixed.iter().enumerate(), centre, membership)
    }

    pub fn material_at(&self, centre: Vector, membership: Membership) -> Result<usize> {
        self.required(&self.materials, "material", centre, membership)
    }

    pub fn initial_at(&self, centre: Vector, membership: Membership) -> Result<usize> {
        self.required(&self.initials, "initial", centre, membership)
    }

    /// The entry of the exact solution in a cell, or zero if there is no exact solution.
    pub(super) fn exact_entry_at(&self, centre: Vector, membership: Membership) -> Result<usize> {
        if self.exact.is_empty() { Ok(0) } else { self.required(&self.exact, "exact", centre, membership) }
    }

    /// The boundary entry that governs a phase on a face. A face without one is closed to that phase.
    pub fn boundary_at(&self, phase: usize, centre: Vector, membership: Membership) -> Result<Option<usize>> {
        let governing = self.boundaries.iter().enumerate().filter(|(_, entry)| entry.value.governs(phase));
        self.last_applicable(governing, centre, membership)
    }

    /// All sources that act on a cell with this number of phases. Unlike other entries, sources add up.
    pub fn sources_at(&self, phases: usize, centre: Vector, membership: Membership) -> Result<Vec<usize>> {
        let mut entries = Vec::new();
        for (entry, source) in self.sources.iter().enumerate() {
            if source.value.phase < phases && self.selects(&source.selector, centre, membership)? {
                entries.push(entry);
            }
        }
        Ok(entries)
    }
}
