//! Tells the titles, the header and the first row of values apart among the opening rows of a file.

use super::names::{is_unit, matching_columns};
use super::numbers::is_number;
use super::records::{CsvRecord, is_number_or_date};
use super::{CsvRecords, DateSpelling, FileFault, FileResult};

/// Returns the header, which is the row of names and any rows below it, and the first row of values.
///
/// The name of a column that is `wanted` shows where the header is.
pub(super) fn find(records: CsvRecords, wanted: Option<&str>) -> FileResult<(Vec<CsvRecord>, CsvRecord)> {
    let opening = records.opening().collect::<FileResult<Vec<_>>>()?;
    let has_wanted_name = |record: &CsvRecord| {
        record.fields.len() > 1 && wanted.is_some_and(|name| !matching_columns(record, name).is_empty())
    };
    let first_naming = opening.iter().position(|record| has_wanted_name(record) && !begins_with_number_or_date(record));
    let start = first_row_of_values(&opening, first_naming.map_or(0, |index| index + 1))?;
    let first_row = opening[start].clone();
    let above = &opening[..start];

    let comment = records
        .comment_above(first_row.line)
        .filter(|comment| comment.fields.len() == first_row.fields.len() && !comment.has_values());
    let mut header = match (above.iter().rposition(has_wanted_name), comment) {
        (Some(names), _) => above[names..].to_vec(),
        (None, Some(comment)) => vec![comment],
        (None, None) => guess_row_of_names(above, &first_row).map_or(Vec::new(), |names| above[names..].to_vec()),
    };

    // R numbers the rows, and gives that column no name.
    if let [names] = &mut header[..]
        && names.fields.len() + 1 == first_row.fields.len()
        && first_row.field(0) == "1"
        && DateSpelling::parse(first_row.field(1)).is_some()
    {
        names.fields = [""].into_iter().chain(&names.fields).collect();
    }
    Ok((header, first_row))
}

/// Among the rows `above` the values: the index of the last that is too wide for a title, or of the row before it if the
/// last one has units.
fn guess_row_of_names(above: &[CsvRecord], first_row: &CsvRecord) -> Option<usize> {
    let min_width = first_row.filled_columns().count().min(2);
    let is_wide =
        |record: &CsvRecord| record.filled_columns().count() + usize::from(record.field(0).is_empty()) >= min_width;
    let last = above.iter().rposition(is_wide)?;
    let has_units = last > 0 && is_wide(&above[last - 1]) && above[last].fields.iter().skip(1).any(is_unit);
    Some(if has_units { last - 1 } else { last })
}

/// The index of the first row of values from the index `from` on. A damaged row of values must not pass for a title.
fn first_row_of_values(opening: &[CsvRecord], from: usize) -> FileResult<usize> {
    let rest = &opening[from..];
    let first_intact = rest
        .iter()
        .position(CsvRecord::has_values)
        .or_else(|| rest.iter().position(|record| record.fields.len() > 1 && begins_with_number_or_date(record)))
        .ok_or_else(|| no_values(opening))?;
    let is_damaged = |record: &&CsvRecord| {
        let has_year = record.field(0).bytes().filter(u8::is_ascii_digit).count() >= 4;
        begins_with_number_or_date(record) || ((from > 0 || has_year) && record.fields.iter().any(is_number))
    };
    let damaged_rows = rest[..first_intact].iter().rev().take_while(is_damaged).count();
    Ok(from + first_intact - damaged_rows)
}

/// Says why the opening rows have no values.
fn no_values(opening: &[CsvRecord]) -> FileFault {
    match opening.last() {
        None => FileFault::new("it is empty"),
        Some(last) if opening.iter().all(|record| record.fields.len() == 1) => {
            FileFault::at(last.line, "expected times and values, with commas, semicolons, tabs or spaces between them")
        }
        Some(_) => FileFault::new("it has no rows of values"),
    }
}

fn begins_with_number_or_date(record: &CsvRecord) -> bool {
    record.filled_columns().next().is_some_and(|column| is_number_or_date(record.field(column)))
}
