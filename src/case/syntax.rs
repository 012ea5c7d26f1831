//! From the bytes of a case file to TOML, with help where people's habits and that format differ.

use std::path::Path;

use toml_edit::Document;

use crate::base::error::{Error, Result};
use crate::base::file;
use crate::base::file::MEGABYTE;

const MOST_BYTES: u64 = MEGABYTE;

/// The text, and a warning if its code page had to be assumed.
pub(super) fn load(path: &Path) -> Result<(String, Option<String>)> {
    let read = || {
        let bytes = file::read(path, MOST_BYTES)?;
        let text = file::decode(bytes.clone(), None)?;
        match declared_encoding(&text.content).filter(|_| text.is_guessed) {
            Some(name) => file::decode(bytes, Some(file::code_page(name)?)),
            None => Ok(text),
        }
    };
    let text = read().map_err(|cause| Error::reading(path, cause))?;
    let is_affected = |line: &str| text.is_guessed && !line.is_ascii() && !line.trim_start().starts_with('#');
    let warning = text.content.lines().position(is_affected).map(|index| {
        format!(
            "{}:{}: the file is not in UTF-8, and is read as Windows-1252; to confirm or change that, begin it with encoding = \"windows-1252\"",
            path.display(),
            index + 1
        )
    });
    Ok((text.content, warning))
}

/// This has to be known before the text can be parsed.
fn declared_encoding(text: &str) -> Option<&str> {
    text.lines().find_map(|line| line.trim().strip_prefix("encoding")?.split(['"', '\'']).nth(1))
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Document<String>> {
    let text = file::tidy(text.into());
    Document::parse(text.clone()).or_else(|_| {
        let text = plain_punctuation(&text);
        Document::parse(text.clone()).map_err(|fault| {
            let before = text.get(..fault.span().map_or(0, |span| span.start)).unwrap_or_default();
            let index = before.matches('\n').count();
            let line = text.lines().nth(index).unwrap_or_default().trim();
            let hint = hint(line).map_or(String::new(), |hint| format!("; {hint}"));
            let quoted =
                if line.is_empty() { String::new() } else { format!(" in `{}`", crate::base::text::excerpt(line)) };
            Error::input(format!("{}:{}: {}{quoted}{hint}", path.display(), index + 1, fault.message().trim()))
        })
    })
}

/// Outside strings and comments, replaces the quotes, spaces and signs that come with text from a web page or a word processor.
fn plain_punctuation(text: &str) -> String {
    let mut closers = "";
    let plain = |character: char| {
        let is_outside = closers.is_empty();
        let is_closing = closers.contains(character);
        closers = match character {
            _ if is_closing || character == '\n' => "",
            _ if !is_outside => closers,
            '#' => "\n",
            '"' => "\"",
            '\'' => "'",
            '“' | '”' | '„' => "“”\"",
            '‘' | '’' => "‘’'",
            _ => "",
        };
        match character {
            _ if !is_outside && !is_closing => character,
            '“' | '”' | '„' => '"',
            '‘' | '’' => '\'',
            '−' | '–' => '-',
            _ if character == '\u{200b}' || (character.is_whitespace() && character != '\n') => ' ',
            _ => character,
        }
    };
    text.chars().map(plain).collect()
}

fn hint(line: &str) -> Option<&'static str> {
    let line = line.split('#').next()?;
    if line.contains('\\') {
        return Some("write paths with / or in single quotes");
    }
    let Some((_, values)) = line.split_once('=') else {
        return (line.starts_with(['/', ';', '%', '!'])).then_some("comments begin with #");
    };
    values.split('=').find_map(|value| {
        let value = value.trim().trim_start_matches(['[', '-', '+']);
        let rest =
            value.trim_start_matches(|character: char| character.is_ascii_digit() || ".eE+-".contains(character));
        let (number, is_number) =
            (&value[..value.len() - rest.len()], value.starts_with(|first: char| first.is_ascii_digit()));
        match rest.trim_start().chars().next() {
            _ if super::calendar::looks_like_date(value) => Some("write dates as 2020-03-28"),
            _ if number.starts_with('.') || number.ends_with('.') => Some("a decimal point needs a digit on each side"),
            Some(',')
                if is_number && !values.contains('[') && rest[1..].starts_with(|next: char| next.is_ascii_digit()) =>
            {
                Some("write numbers with a decimal point")
            }
            _ if ["True", "False", "TRUE", "FALSE", "yes", "no"].contains(&value) => Some("write true or false"),
            _ if ["true", "false"].iter().any(|word| value.starts_with(word)) => None,
            Some(next) if next.is_alphabetic() || "*/(%".contains(next) => {
                Some("names, formulas and numbers with a unit go in quotes")
            }
            _ => None,
        }
    })
}
