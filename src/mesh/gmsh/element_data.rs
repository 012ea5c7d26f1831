//! The `$ElementData` sections: named values by element. An error in one matters only to a case that uses its values.

use rustc_hash::FxHashMap;

use super::connectivity::CellLabels;
use super::cursor::{Cursor, ReadResult};
use crate::mesh::CellData;

/// The label of each element, with its value.
type LabelledValues = Vec<(u64, f64)>;

/// One `$ElementData` section.
pub(super) struct ElementData {
    name: String,
    values: ReadResult<LabelledValues>,
}

impl ElementData {
    /// Reads from the start of the section. `None` if the section has no name, since no case can then ask for it.
    pub fn read(mut cursor: Cursor) -> Option<Self> {
        let name_count: u8 = cursor.text("the number of names").ok()?;
        cursor.line();
        let names: Vec<String> = (0..name_count).map(|_| cursor.line()).collect();
        Some(Self { name: names.first()?.trim_matches('"').into(), values: read_values(&mut cursor) })
    }
}

fn read_values(cursor: &mut Cursor) -> ReadResult<LabelledValues> {
    for _ in 0..cursor.text::<u64>("the number of real tags")? {
        cursor.text::<f64>("a real tag")?;
    }
    let tag_count = cursor.text::<u64>("the number of whole tags")?;
    let tags = (0..tag_count).map(|_| cursor.text::<i64>("a whole tag")).collect::<ReadResult<Vec<_>>>()?;
    // The tags are the time step, the number of components and the number of elements.
    let [_step, 1, element_count, ..] = tags[..] else {
        return Err(cursor.error("these data do not have one value per element"));
    };
    cursor.line();
    (0..element_count).map(|_| Ok((cursor.integer()? as u64, cursor.real()?))).collect()
}

/// Puts the values in the order of the cells. Sections of one name are merged into one field.
pub(super) fn by_cell(sections: Vec<ElementData>, cell_labels: CellLabels, cell_count: usize) -> CellData {
    let mut fields = CellData::new();
    if sections.is_empty() {
        return fields;
    }
    let cell_by_label: FxHashMap<u64, usize> = cell_labels.into_iter().collect();
    for ElementData { name, values } in sections {
        let index = fields.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
            fields.push((name, Ok(vec![f64::NAN; cell_count])));
            fields.len() - 1
        });
        // A field keeps its first error.
        let (_, field) = &mut fields[index];
        if let Ok(cell_values) = field
            && let Err(cause) = values.and_then(|values| merge(cell_values, values, &cell_by_label))
        {
            *field = Err(cause);
        }
    }
    fields
}

/// Enters the values of one section. Elements that are no cells are skipped.
fn merge(cell_values: &mut [f64], values: LabelledValues, cell_by_label: &FxHashMap<u64, usize>) -> ReadResult<()> {
    for (label, value) in values {
        let Some(&cell) = cell_by_label.get(&label) else { continue };
        let earlier = std::mem::replace(&mut cell_values[cell], value);
        if !earlier.is_nan() && earlier != value {
            return Err(format!("element {label} has more than one value; keep one time step"));
        }
    }
    Ok(())
}
