//! Text for messages: numbers, plurals, lists and spelling suggestions. Also turns typographic signs into ASCII.

/// Formats a number to six significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    rounded(value, 6)
}

/// Formats a number to `digits` significant digits, without trailing zeros.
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

/// An amount with its noun in the singular or the plural: `1 cell`, `2 cells`.
pub(crate) fn count(amount: usize, noun: &str) -> String {
    let ending = match amount {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{amount} {noun}{ending}")
}

/// Turns an identifier into a caption: `Pressure head` for `pressure_head`.
pub(crate) fn caption(name: &str) -> String {
    let initial = name.chars().take(1).flat_map(char::to_uppercase);
    let capitalized: String = initial.chain(name.chars().skip(1)).collect();
    capitalized.replace('_', " ")
}

/// The choice of which `given` may be a misspelling: the nearest by edit distance, if that distance is at most a third
/// of the length of `given`.
pub(crate) fn nearest<'a>(given: &str, choices: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let given = excerpt(given).to_lowercase();
    let distance = |choice: &str| strsim::osa_distance(&given, &excerpt(choice).to_lowercase());
    let nearest = choices.iter().map(AsRef::as_ref).min_by_key(|choice| distance(choice))?;
    (3 * distance(nearest) <= given.chars().count()).then_some(nearest)
}

/// Advises what to write in place of the unknown word `given`: the nearest choice, or else the list of all choices.
pub(crate) fn suggestion(given: &str, choices: &[impl AsRef<str>]) -> String {
    match nearest(given, choices) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if choices.is_empty() => "there are none".into(),
        None => format!("expected one of: {}", list(choices)),
    }
}

/// Joins words with commas, and cuts off a list that is longer than anyone would read.
pub(crate) fn list(words: &[impl AsRef<str>]) -> String {
    const MAX_WORDS: usize = 60;
    let shown: Vec<_> = words.iter().take(MAX_WORDS).map(|word| excerpt(word.as_ref())).collect();
    shown.join(", ") + if words.len() > MAX_WORDS { ", ..." } else { "" }
}

/// Shortens a text from a file to the length that a message should quote.
pub(crate) fn excerpt(text: &str) -> String {
    const MAX_CHARACTERS: usize = 80;
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// Replaces the mathematical signs of a word processor or a PDF file by ASCII: `m·s⁻¹` becomes `m*s^-1`.
pub(crate) fn ascii_math(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut is_in_exponent = false;
    for character in text.chars() {
        let superscript = superscript_to_ascii(character);
        if superscript.is_some() && !is_in_exponent {
            plain.push('^');
        }
        is_in_exponent = superscript.is_some();
        match character {
            '−' | '–' | '‐' | '‑' => plain.push('-'),
            '×' | '·' | '⋅' | '∙' => plain.push('*'),
            '≤' => plain += "<=",
            '≥' => plain += ">=",
            'π' => plain += "pi",
            _ => plain.push(superscript.unwrap_or(character)),
        }
    }
    plain
}

fn superscript_to_ascii(character: char) -> Option<char> {
    let mut pairs = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars());
    pairs.find(|&(superscript, _)| superscript == character).map(|(_, ascii)| ascii)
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
