//! Turns the bytes of a case file into a TOML document, with help where people's habits and TOML differ.

use std::path::Path;

use toml_edit::{Document, TomlError};

use crate::base::error::{Error, Result};
use crate::base::file::{self, MEGABYTE};
use crate::base::text::excerpt;
use crate::case::csv::DateSpelling;

const MAX_BYTES: u64 = MEGABYTE;

/// Returns the text of a case file, and a warning if its code page had to be assumed.
pub(super) fn load(path: &Path) -> Result<(String, Option<String>)> {
    let decode = || {
        let bytes = file::read(path, MAX_BYTES)?;
        let text = file::decode(bytes.clone(), None)?;
        match declared_encoding(&text.content) {
            Some(name) if text.is_guessed => file::decode(bytes, Some(file::code_page(name)?)),
            _ => Ok(text),
        }
    };
    let text = decode().map_err(|cause| Error::reading(path, cause))?;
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

/// Finds the value of the key `encoding` without a parser, since the text cannot be parsed until it is decoded.
fn declared_encoding(text: &str) -> Option<&str> {
    text.lines().find_map(|line| line.trim().strip_prefix("encoding")?.split(['"', '\'']).nth(1))
}

/// Parses a text as it is, or failing that with plain punctuation.
pub(super) fn parse(text: &str, path: &Path) -> Result<Document<String>> {
    let text = file::tidy(text.into());
    Document::parse(text.clone()).or_else(|_| {
        let text = plain_punctuation(&text);
        Document::parse(text.clone()).map_err(|error| syntax_error(&error, &text, path))
    })
}

fn syntax_error(error: &TomlError, text: &str, path: &Path) -> Error {
    let position = error.span().map_or(0, |span| span.start);
    let line_index = text.get(..position).unwrap_or_default().matches('\n').count();
    let line = text.lines().nth(line_index).unwrap_or_default().trim();
    let quotation = if line.is_empty() { String::new() } else { format!(" in `{}`", excerpt(line)) };
    let hint = hint_for_line(line).map_or(String::new(), |hint| format!("; {hint}"));
    Error::input(format!("{}:{}: {}{quotation}{hint}", path.display(), line_index + 1, error.message().trim()))
}

/// Outside strings and comments, replaces the quotes, spaces and signs that come with text from a web page or a word
/// processor.
fn plain_punctuation(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    // The characters that would end the present string or comment. Empty outside of both.
    let mut closers = "";
    for character in text.chars() {
        let is_outside = closers.is_empty();
        let is_closing = closers.contains(character);
        plain.push(if is_outside || is_closing { plain_character(character) } else { character });
        if is_closing || character == '\n' {
            closers = "";
        } else if is_outside {
            closers = closers_after(character);
        }
    }
    plain
}

/// The characters that end the string or comment which `opener` begins. Empty if it begins neither.
fn closers_after(opener: char) -> &'static str {
    match opener {
        '#' => "\n",
        '"' => "\"",
        '\'' => "'",
        '“' | '”' | '„' => "“”\"",
        '‘' | '’' => "‘’'",
        _ => "",
    }
}

fn plain_character(character: char) -> char {
    match character {
        '“' | '”' | '„' => '"',
        '‘' | '’' => '\'',
        '−' | '–' => '-',
        _ if character == '\u{200b}' || (character.is_whitespace() && character != '\n') => ' ',
        _ => character,
    }
}

/// Guesses which habit has made a line invalid.
fn hint_for_line(line: &str) -> Option<&'static str> {
    let line = line.split('#').next()?;
    if line.contains('\\') {
        return Some("write paths with / or in single quotes");
    }
    let Some((_, values)) = line.split_once('=') else {
        return line.starts_with(['/', ';', '%', '!']).then_some("comments begin with #");
    };
    let has_list = values.contains('[');
    values.split('=').find_map(|value| hint_for_value(value, has_list))
}

/// If the line `has_list`, a comma between digits may part two entries, and so is no sign of a decimal comma.
fn hint_for_value(value: &str, has_list: bool) -> Option<&'static str> {
    let starts_with_digit = |text: &str| text.starts_with(|first: char| first.is_ascii_digit());
    let value = value.trim().trim_start_matches(['[', '-', '+']);
    let rest = value.trim_start_matches(|character: char| character.is_ascii_digit() || ".eE+-".contains(character));
    let number = &value[..value.len() - rest.len()];
    let next = rest.trim_start().chars().next();
    if DateSpelling::parse(value).is_some() {
        Some("write dates as 2020-03-28")
    } else if number.starts_with('.') || number.ends_with('.') {
        Some("a decimal point needs a digit on each side")
    } else if next == Some(',') && starts_with_digit(value) && !has_list && starts_with_digit(&rest[1..]) {
        Some("write numbers with a decimal point")
    } else if ["True", "False", "TRUE", "FALSE", "yes", "no"].contains(&value) {
        Some("write true or false")
    } else if value.starts_with("true") || value.starts_with("false") {
        None
    } else if next.is_some_and(|next| next.is_alphabetic() || "*/(%".contains(next)) {
        Some("names, formulas and numbers with a unit go in quotes")
    } else {
        None
    }
}
