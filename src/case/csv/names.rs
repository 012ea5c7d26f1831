//! The names of columns, and the units that come with them.

use super::records::CsvRecord;
use crate::base::expression::Expression;
use crate::base::units::Unit;

/// The units that may end a name without brackets. Others, such as `a` or `m`, more often mean something else there.
const UNIT_SUFFIXES: [&str; 8] = ["mm", "cm", "s", "min", "h", "hours", "d", "days"];

/// The columns with exactly this name; or else with it but for capitals and spaces; or else with a unit after it.
pub(super) fn matching_columns(names: &CsvRecord, name: &str) -> Vec<usize> {
    let columns_where = |matches: &dyn Fn(&str) -> bool| -> Vec<usize> {
        names.filled_columns().filter(|&column| matches(names.field(column))).collect()
    };
    let wanted = normalized(name);
    let mut columns = columns_where(&|field| field == name.trim());
    if columns.is_empty() {
        columns = columns_where(&|field| normalized(field) == wanted);
    }
    if columns.is_empty() {
        columns = columns_where(&|field| normalized(split_unit(field).0) == wanted);
    }
    columns
}

/// A name in lower case, without spaces and other separators.
pub(super) fn normalized(name: &str) -> String {
    name.to_lowercase().replace(|character: char| character.is_whitespace() || "_-.\u{200b}".contains(character), "")
}

/// Splits `rain [mm/d]` or `rain_mm_d` into `rain` and `mm/d`. After a number, as in `head at 30 cm`, a unit belongs to
/// that number, and is not split off.
pub(super) fn split_unit(name: &str) -> (&str, Option<String>) {
    if let Some((name, unit)) = name.strip_suffix([')', ']']).and_then(|rest| rest.split_once(['(', '['])) {
        return (name, Some(unit.trim().into()));
    }
    let split_at = |index: usize| {
        let unit = name[index + 1..].replace('_', "/");
        let is_unit = UNIT_SUFFIXES.contains(&unit.split(['/', ' ']).next()?) && Unit::parse(&unit).is_ok();
        is_unit.then_some((&name[..index], unit))
    };
    match name.match_indices(['_', ' ']).take(10).find_map(|(index, _)| split_at(index)) {
        Some((before, unit)) if !before.ends_with(|last: char| last.is_ascii_digit()) => (before, Some(unit)),
        _ => (name, None),
    }
}

/// Splits a leading factor from a unit; it is 1 if there is none. Archives keep rain in whole numbers of `0.1 mm` or
/// `1/10 mm`.
pub(in crate::case) fn split_factor(unit: &str) -> (f64, &str) {
    if let Some((first_word, rest)) = unit.trim().split_once(' ')
        && let Ok(expression) = Expression::parse_in(&first_word.replace(',', "."), &[])
    {
        let factor = expression.evaluate(&[]);
        if factor > 0.0 {
            return (factor, rest);
        }
    }
    (1.0, unit)
}

pub(super) fn is_unit(field: &str) -> bool {
    let (_factor, unit) = split_factor(field.trim_matches(['(', ')', '[', ']']));
    !field.is_empty() && Unit::parse(unit).is_ok()
}
