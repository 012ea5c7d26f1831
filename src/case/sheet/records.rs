//! The rows and fields of a CSV file, whichever character parts them.

use csv::{ReaderBuilder, StringRecord};

use super::dates::Written;
use super::numbers::{Evidence, Mark, is_number};
use super::{Fault, at};

/// In the order in which they win a tie.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// The names and the first values must lie within so many rows and bytes.
const OPENING_ROWS: usize = 1000;
const OPENING_BYTES: usize = 2_000_000;
const MOST_LINE_BYTES: usize = 100_000;

#[derive(Clone)]
pub(in crate::case) struct Record {
    pub line: usize,
    /// Without the spaces around them.
    pub fields: StringRecord,
}

impl Record {
    /// Empty beyond the last.
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).unwrap_or_default()
    }

    /// The columns that are not empty.
    pub fn filled(&self) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(|&column| !self.field(column).is_empty())
    }

    /// Whether it has two numbers or dates, as a row of values does.
    pub fn has_values(&self) -> bool {
        self.data() >= 2
    }

    fn data(&self) -> usize {
        self.fields.iter().take(100).filter(|field| is_datum(field)).count()
    }
}

pub(super) fn is_datum(field: &str) -> bool {
    is_number(field) || Written::read(field).is_some()
}

#[derive(Clone, Copy)]
pub(in crate::case) struct Records<'a> {
    text: &'a str,
    pub(super) delimiter: u8,
}

impl<'a> Records<'a> {
    /// The delimiter is the one that gives the most rows of values, and then the most numbers and dates. A space comes last.
    pub fn new(text: &'a str) -> Result<Self, Fault> {
        if let Some(index) = text.lines().position(|line| line.len() > MOST_LINE_BYTES) {
            return Err(at(index + 1, format!("a line may have at most {MOST_LINE_BYTES} characters")));
        }
        let score = |records: &Self| {
            let opening = records.opening().map_while(Result::ok).filter(|record| record.fields.len() > 1);
            opening.fold((0, false, 0), |(rows, _, data), record| {
                (rows + usize::from(record.has_values()), records.delimiter != b' ', data + record.data())
            })
        };
        let candidates = DELIMITERS.into_iter().rev().map(|delimiter| Self { text, delimiter });
        Ok(candidates.max_by_key(score).expect("there are delimiters"))
    }

    pub(super) fn opening(self) -> impl Iterator<Item = Result<Record, Fault>> {
        let rest = self.text.as_bytes().get(OPENING_BYTES..).unwrap_or_default();
        let end = rest.iter().position(|&byte| byte == b'\n').map_or(self.text.len(), |length| OPENING_BYTES + length);
        Self { text: &self.text[..end], ..self }.iter().take(OPENING_ROWS)
    }

    /// Those that are no comments and not empty.
    pub fn iter(self) -> impl Iterator<Item = Result<Record, Fault>> {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).comment(Some(b'#')).delimiter(self.delimiter);
        let (mut reader, mut raw) = (builder.from_reader(self.text.as_bytes()), StringRecord::new());
        // The reader's own position of a record lies before the comments and empty lines that it has skipped.
        let (mut line, mut counted) = (1, 0);
        let records = std::iter::from_fn(move || match reader.read_record(&mut raw) {
            Err(cause) => Some(Err((None, cause.to_string()))),
            Ok(false) => None,
            Ok(true) => {
                let end = self.text[..reader.position().byte() as usize].trim_end_matches('\n').len().max(counted);
                (line, counted) = (line + self.text[counted..end].matches('\n').count(), end);
                Some(self.record(line.saturating_sub(raw.as_slice().trim_end().matches('\n').count()), &raw))
            }
        });
        records.filter(|record| {
            !record.as_ref().is_ok_and(|record| record.filled().next().is_none() || record.field(0).starts_with('#'))
        })
    }

    fn record(self, line: usize, raw: &StringRecord) -> Result<Record, Fault> {
        let is_row = |text: &str| {
            text.split_once(char::from(self.delimiter)).is_some_and(|(first, rest)| is_datum(first) || is_number(rest))
        };
        if raw.as_slice().len() > MOST_LINE_BYTES || raw.iter().any(|field| field.lines().skip(1).any(is_row)) {
            return Err(at(line, "a quotation mark here is not closed, and would hide the rows below"));
        }
        if self.delimiter != b' ' {
            return Ok(Record { line, fields: raw.iter().map(unwrap).collect() });
        }
        // Brackets after a name hold its unit, and are no column.
        let mut fields: Vec<String> = Vec::new();
        for word in raw.iter().map(unwrap).filter(|word| !word.is_empty()) {
            match fields.last_mut() {
                Some(name)
                    if (word.starts_with(['(', '[']) && !name.starts_with(['(', '[']))
                        || name.matches(['(', '[']).count() > name.matches([')', ']']).count() =>
                {
                    *name += &format!(" {word}")
                }
                _ => fields.push(word.into()),
            }
        }
        Ok(Record { line, fields: fields.into() })
    }

    /// The comment just above a line, as NumPy writes the names of its columns.
    pub fn comment_above(self, line: usize) -> Option<Record> {
        let (index, text) =
            self.text.lines().enumerate().take(line - 1).filter(|(_, text)| !text.trim().is_empty()).last()?;
        let record =
            Self { text: text.strip_prefix('#')?.trim_start_matches(['#', ' ']), ..self }.iter().next()?.ok()?;
        Some(Record { line: index + 1, ..record })
    }

    /// The decimal mark in some columns, from a line on. Where they leave it open, the other columns may tell.
    pub fn mark(self, first_line: usize, columns: &[usize]) -> Result<Mark, Fault> {
        let (mut own, mut others) = (Evidence::default(), Evidence::default());
        for record in self.iter().map_while(Result::ok).skip_while(|record| record.line < first_line) {
            for (column, field) in record.fields.iter().enumerate() {
                if columns.contains(&column) { &mut own } else { &mut others }.weigh(record.line, field);
            }
            if own.certain.is_some() {
                break;
            }
        }
        match (own.certain.or(others.certain), own.doubtful) {
            (Some(mark), _) => Ok(mark),
            // Semicolons are the habit of those who write a thousand as 1.000.
            (None, Some((line, field))) if field.contains(',') || self.delimiter == b';' => Err(at(
                line,
                format!("the mark in `{field}` could set off decimals or thousands; set `decimal` to \".\" or \",\""),
            )),
            (None, _) => Ok(Mark::Point),
        }
    }
}

/// Without spaces, and without the marks by which spreadsheets keep a field as text.
fn unwrap(field: &str) -> &str {
    let field = field.trim();
    let within = |start: &str, end: &str| field.strip_prefix(start)?.strip_suffix(end);
    within("=\"", "\"")
        .or_else(|| within("\"", "\""))
        .or_else(|| within("'", "'"))
        .or_else(|| within("'", ""))
        .unwrap_or(field)
        .trim()
}
