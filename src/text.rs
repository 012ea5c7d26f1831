//! Small pieces of messages for people.

/// A number to six significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    rounded(value, 6)
}

/// A number to so many significant digits, without trailing zeros.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// `1 cell`, `2 cells`.
pub(crate) fn count(amount: usize, noun: &str) -> String {
    format!(
        "{amount} {noun}{}",
        if amount == 1 {
            ""
        } else if noun.ends_with("ch") {
            "es"
        } else {
            "s"
        }
    )
}

/// `Pressure head` for `pressure_head`.
pub(crate) fn caption(name: &str) -> String {
    name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect::<String>().replace('_', " ")
}

/// What to write in place of the unknown word `given`: its nearest choice, or else all of them.
pub(crate) fn suggestion(given: &str, choices: &[impl AsRef<str>]) -> String {
    let choices: Vec<&str> = choices.iter().map(AsRef::as_ref).collect();
    let distance = |choice: &str| strsim::osa_distance(&given.to_lowercase(), &choice.to_lowercase());
    match choices.iter().min_by_key(|choice| distance(choice)) {
        Some(nearest) if 3 * distance(nearest) <= given.len() => format!("did you mean `{nearest}`?"),
        Some(_) => format!("expected one of: {}", choices.join(", ")),
        None => "there are none".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        let printed = [0.1 + 0.2, -0.0, 1.23456789e-9, 1500.0].map(number);
        assert_eq!(printed, ["0.3", "0", "1.23457e-9", "1500"]);
    }

    #[test]
    fn only_near_words_are_suggested() {
        let keys = ["porosity", "retention"];
        assert_eq!(suggestion("porosty", &keys), "did you mean `porosity`?");
        assert_eq!(suggestion("colour", &keys), "expected one of: porosity, retention");
    }
}
