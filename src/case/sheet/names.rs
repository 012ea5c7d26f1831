//! The names of columns, and the units that come with them.

use super::records::Record;
use crate::base::expression::Expression;
use crate::base::units::Unit;

/// These may end a name without brackets. Others, such as `a` or `m`, more often mean something else there.
const SUFFIXES: [&str; 8] = ["mm", "cm", "s", "min", "h", "hours", "d", "days"];

/// The columns with this very name; or else with it but for capitals and spaces; or else with a unit after it.
pub(super) fn matching(names: &Record, name: &str) -> Vec<usize> {
    let wanted = folded(name);
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|field| field == name.trim(), &|field| folded(field) == wanted, &|field| {
            folded(split_unit(field).0) == wanted
        }];
    let found = tests.iter().map(|test| names.filled().filter(|&column| test(names.field(column))).collect::<Vec<_>>());
    found.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
}

pub(super) fn folded(name: &str) -> String {
    name.to_lowercase().replace(|character: char| character.is_whitespace() || "_-.\u{200b}".contains(character), "")
}

/// `rain` and `mm/d`, of `rain [mm/d]` or `rain_mm_d`. After a number, as in `head at 30 cm`, a unit is that number's.
pub(super) fn split_unit(name: &str) -> (&str, Option<String>) {
    if let Some((name, unit)) = name.strip_suffix([')', ']']).and_then(|rest| rest.split_once(['(', '['])) {
        return (name, Some(unit.trim().into()));
    }
    let split = |(index, _): (usize, &str)| {
        let (before, unit) = (&name[..index], name[index + 1..].replace('_', "/"));
        let is_unit = SUFFIXES.contains(&unit.split(['/', ' ']).next()?) && Unit::parse(&unit).is_ok();
        is_unit.then_some((before, unit))
    };
    match name.match_indices(['_', ' ']).take(10).find_map(split) {
        Some((before, unit)) if !before.ends_with(|last: char| last.is_ascii_digit()) => (before, Some(unit)),
        _ => (name, None),
    }
}

/// Archives keep rain in whole numbers of `0.1 mm` or `1/10 mm`.
pub(in crate::case) fn split_factor(unit: &str) -> (f64, &str) {
    let factor = |text: &str| {
        Some(Expression::parse_in(&text.replace(',', "."), &[]).ok()?.evaluate(&[])).filter(|&factor| factor > 0.0)
    };
    unit.trim().split_once(' ').and_then(|(first, rest)| Some((factor(first)?, rest))).unwrap_or((1.0, unit))
}

pub(super) fn is_unit(field: &str) -> bool {
    !field.is_empty() && Unit::parse(split_factor(field.trim_matches(['(', ')', '[', ']'])).1).is_ok()
}
