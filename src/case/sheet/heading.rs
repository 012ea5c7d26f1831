//! Tells the titles, the header and the first values apart among the opening rows of a file.

use super::dates::Written;
use super::names::{is_unit, matching};
use super::numbers::is_number;
use super::records::{Record, Records, is_datum};
use super::{Fault, at};

/// The row of names with any below it, and the first row of values. A name that is `wanted` shows where the header is.
pub(super) fn find(records: Records, wanted: Option<&str>) -> Result<(Vec<Record>, Record), Fault> {
    let opening = records.opening().collect::<Result<Vec<_>, _>>()?;
    let names_it =
        |record: &Record| record.fields.len() > 1 && wanted.is_some_and(|name| !matching(record, name).is_empty());
    let names = opening.iter().position(|record| names_it(record) && !begins_with_datum(record));
    let start = first_values(&opening, names.map_or(0, |names| names + 1))?;
    let (above, first) = (&opening[..start], opening[start].clone());
    let is_full = |record: &Record| {
        record.filled().count() + usize::from(record.field(0).is_empty()) >= first.filled().count().min(2)
    };
    let top = above.iter().rposition(names_it).or_else(|| {
        let last = above.iter().rposition(is_full)?;
        let has_units = last > 0 && is_full(&above[last - 1]) && above[last].fields.iter().skip(1).any(is_unit);
        Some(last - usize::from(has_units))
    });
    let comment = records
        .comment_above(first.line)
        .filter(|comment| comment.fields.len() == first.fields.len() && !comment.has_values());
    let mut header = match (top, comment) {
        (Some(top), comment) if names_it(&above[top]) || comment.is_none() => above[top..].to_vec(),
        (_, comment) => Vec::from_iter(comment),
    };

    // R numbers the rows, and gives that column no name.
    if let [names] = &mut header[..]
        && names.fields.len() + 1 == first.fields.len()
        && first.field(0) == "1"
        && Written::read(first.field(1)).is_some()
    {
        names.fields = [""].into_iter().chain(&names.fields).collect();
    }
    Ok((header, first))
}

/// The first row of values from the index `from` on. One that is damaged must not pass for a title.
fn first_values(opening: &[Record], from: usize) -> Result<usize, Fault> {
    let rest = &opening[from..];
    let Some(whole) = rest
        .iter()
        .position(Record::has_values)
        .or_else(|| rest.iter().position(|record| record.fields.len() > 1 && begins_with_datum(record)))
    else {
        return Err(match opening.last() {
            None => (None, "it is empty".into()),
            Some(last) if opening.iter().all(|record| record.fields.len() == 1) => {
                at(last.line, "expected times and values, with commas, semicolons, tabs or spaces between them")
            }
            Some(_) => (None, "it has no rows of values".into()),
        });
    };
    let is_damaged = |record: &&Record| {
        let has_digits = record.field(0).bytes().filter(u8::is_ascii_digit).count() >= 4;
        begins_with_datum(record) || ((from > 0 || has_digits) && record.fields.iter().any(is_number))
    };
    Ok(from + whole - rest[..whole].iter().rev().take_while(is_damaged).count())
}

fn begins_with_datum(record: &Record) -> bool {
    record.filled().next().is_some_and(|column| is_datum(record.field(column)))
}
