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

/// The choice of which `given` may be a misspelling.
pub(crate) fn nearest<'a>(given: &str, choices: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let given = excerpt(given).to_lowercase();
    let distance = |choice: &str| strsim::osa_distance(&given, &excerpt(choice).to_lowercase());
    choices
        .iter()
        .map(AsRef::as_ref)
        .min_by_key(|choice| distance(choice))
        .filter(|choice| 3 * distance(choice) <= given.chars().count())
}

/// What to write in place of the unknown word `given`: its nearest choice, or else all of them.
pub(crate) fn suggestion(given: &str, choices: &[impl AsRef<str>]) -> String {
    match nearest(given, choices) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if choices.is_empty() => "there are none".into(),
        None => format!("expected one of: {}", list(choices)),
    }
}

/// Words with commas between them, as many as anyone would read.
pub(crate) fn list(words: &[impl AsRef<str>]) -> String {
    const MOST: usize = 60;
    let shown: Vec<_> = words.iter().take(MOST).map(|word| excerpt(word.as_ref())).collect();
    shown.join(", ") + if words.len() > MOST { ", ..." } else { "" }
}

/// As much of a text from a file as a message should repeat.
pub(crate) fn excerpt(text: &str) -> String {
    text.char_indices().nth(80).map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

/// The signs of mathematics as a keyboard has them, in place of those from a word processor or a PDF file.
pub(crate) fn plain_signs(text: &str) -> String {
    let (mut plain, mut is_raised) = (String::with_capacity(text.len()), false);
    for character in text.chars() {
        let raised = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars()).find(|pair| pair.0 == character);
        if raised.is_some() && !is_raised {
            plain.push('^');
        }
        is_raised = raised.is_some();
        match character {
            '−' | '–' | '‐' | '‑' => plain.push('-'),
            '×' | '·' | '⋅' | '∙' => plain.push('*'),
            '≤' => plain += "<=",
            '≥' => plain += ">=",
            'π' => plain += "pi",
            _ => plain.push(raised.map_or(character, |pair| pair.1)),
        }
    }
    plain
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
