//! Splits a CSV file into rows and fields, whichever delimiter it has.

use csv::{ReaderBuilder, StringRecord};

use super::numbers::{MarkEvidence, is_number};
use super::{DateSpelling, DecimalMark, FileFault, FileResult};

/// The delimiters, in the order in which they win a tie.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// The *opening* of a file, within which its header and first values must lie, has at most so many rows and bytes.
const OPENING_ROWS: usize = 1000;
const OPENING_BYTES: usize = 2_000_000;
const MAX_LINE_BYTES: usize = 100_000;

/// One row of a file.
#[derive(Clone)]
pub(in crate::case) struct CsvRecord {
    /// The line on which the row begins, from 1.
    pub line: usize,
    /// The fields, without the spaces around them.
    pub(super) fields: StringRecord,
}

impl CsvRecord {
    /// The field in a column. Empty beyond the last column.
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).unwrap_or_default()
    }

    /// The columns whose fields are not empty.
    pub fn filled_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(|&column| !self.field(column).is_empty())
    }

    /// Whether the row has two numbers or dates, as a row of values does.
    pub fn has_values(&self) -> bool {
        self.count_numbers_and_dates() >= 2
    }

    fn count_numbers_and_dates(&self) -> usize {
        self.fields.iter().take(100).filter(|field| is_number_or_date(field)).count()
    }
}

pub(super) fn is_number_or_date(field: &str) -> bool {
    is_number(field) || DateSpelling::parse(field).is_some()
}

/// The text of a file with its delimiter.
#[derive(Clone, Copy)]
pub(in crate::case) struct CsvRecords<'a> {
    text: &'a str,
    pub(super) delimiter: u8,
}

/// How well a delimiter splits the opening of a file. Scores are compared field by field.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct DelimiterScore {
    rows_of_values: usize,
    /// Whether it splits any row, and is not the space, which is the last resort.
    is_preferred: bool,
    numbers_and_dates: usize,
}

impl<'a> CsvRecords<'a> {
    /// Detects the delimiter.
    pub fn new(text: &'a str) -> FileResult<Self> {
        if let Some(index) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
            return Err(FileFault::at(index + 1, format!("a line may have at most {MAX_LINE_BYTES} characters")));
        }
        // Of equal maxima the last is returned.
        let candidates = DELIMITERS.into_iter().rev().map(|delimiter| Self { text, delimiter });
        Ok(candidates.max_by_key(Self::score).expect("there are delimiters"))
    }

    fn score(&self) -> DelimiterScore {
        let mut score = DelimiterScore::default();
        for record in self.opening().map_while(Result::ok).filter(|record| record.fields.len() > 1) {
            score.rows_of_values += usize::from(record.has_values());
            score.is_preferred = self.delimiter != b' ';
            score.numbers_and_dates += record.count_numbers_and_dates();
        }
        score
    }

    /// The rows among which the header and the first values are sought.
    pub(super) fn opening(self) -> impl Iterator<Item = FileResult<CsvRecord>> {
        let rest = self.text.as_bytes().get(OPENING_BYTES..).unwrap_or_default();
        let end = rest.iter().position(|&byte| byte == b'\n').map_or(self.text.len(), |length| OPENING_BYTES + length);
        Self { text: &self.text[..end], ..self }.iter().take(OPENING_ROWS)
    }

    /// All rows that are neither comments nor empty.
    pub fn iter(self) -> impl Iterator<Item = FileResult<CsvRecord>> {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).comment(Some(b'#')).delimiter(self.delimiter);
        let mut reader = builder.from_reader(self.text.as_bytes());
        let mut raw = StringRecord::new();
        // The reader's own position of a record lies before the comments and empty lines that it has skipped. So lines
        // are counted up to the end of the record, and the line breaks within it are subtracted.
        let mut last_line = 1;
        let mut counted_bytes = 0;
        let records = std::iter::from_fn(move || match reader.read_record(&mut raw) {
            Err(cause) => Some(Err(FileFault::new(cause.to_string()))),
            Ok(false) => None,
            Ok(true) => {
                let consumed = &self.text[..reader.position().byte() as usize];
                let end = consumed.trim_end_matches('\n').len().max(counted_bytes);
                last_line += self.text[counted_bytes..end].matches('\n').count();
                counted_bytes = end;
                let inner_breaks = raw.as_slice().trim_end().matches('\n').count();
                Some(self.record(last_line.saturating_sub(inner_breaks), &raw))
            }
        });
        let is_skipped =
            |record: &CsvRecord| record.filled_columns().next().is_none() || record.field(0).starts_with('#');
        records.filter(move |record| !record.as_ref().is_ok_and(is_skipped))
    }

    fn record(self, line: usize, raw: &StringRecord) -> FileResult<CsvRecord> {
        let looks_like_row = |text: &str| {
            let fields = text.split_once(char::from(self.delimiter));
            fields.is_some_and(|(first, rest)| is_number_or_date(first) || is_number(rest))
        };
        let hides_rows = |field: &str| field.lines().skip(1).any(looks_like_row);
        if raw.as_slice().len() > MAX_LINE_BYTES || raw.iter().any(hides_rows) {
            return Err(FileFault::at(line, "a quotation mark here is not closed, and would hide the rows below"));
        }
        let fields = raw.iter().map(unquote);
        Ok(CsvRecord { line, fields: if self.delimiter == b' ' { join_bracketed(fields) } else { fields.collect() } })
    }

    /// The comment just above a line, in which NumPy writes the names of its columns.
    pub(super) fn comment_above(self, line: usize) -> Option<CsvRecord> {
        let lines_above = self.text.lines().enumerate().take(line - 1);
        let (index, text) = lines_above.filter(|(_, text)| !text.trim().is_empty()).last()?;
        let comment = text.strip_prefix('#')?.trim_start_matches(['#', ' ']);
        let record = Self { text: comment, ..self }.iter().next()?.ok()?;
        Some(CsvRecord { line: index + 1, ..record })
    }

    /// Detects the decimal mark in some columns, from a line on. Where those leave it open, the other columns may tell.
    pub fn detect_decimal_mark(self, first_line: usize, columns: &[usize]) -> FileResult<DecimalMark> {
        let mut own = MarkEvidence::default();
        let mut others = MarkEvidence::default();
        for record in self.iter().map_while(Result::ok).skip_while(|record| record.line < first_line) {
            for (column, field) in record.fields.iter().enumerate() {
                let evidence = if columns.contains(&column) { &mut own } else { &mut others };
                evidence.add(record.line, field);
            }
            if own.certain.is_some() {
                break;
            }
        }
        match (own.certain.or(others.certain), own.ambiguous) {
            (Some(mark), _) => Ok(mark),
            // Semicolons are the habit of those who write a thousand as 1.000.
            (None, Some((line, field))) if field.contains(',') || self.delimiter == b';' => Err(FileFault::at(
                line,
                format!("the mark in `{field}` could set off decimals or thousands; set `decimal` to \".\" or \",\""),
            )),
            (None, _) => Ok(DecimalMark::Point),
        }
    }
}

/// Makes fields of the words between spaces. Brackets after a name hold its unit, and are no column of their own.
fn join_bracketed<'a>(words: impl Iterator<Item = &'a str>) -> StringRecord {
    const OPENING: [char; 2] = ['(', '['];
    const CLOSING: [char; 2] = [')', ']'];
    let continues = |field: &str, word: &str| {
        let begins_unit = word.starts_with(OPENING) && !field.starts_with(OPENING);
        begins_unit || field.matches(OPENING).count() > field.matches(CLOSING).count()
    };
    let mut fields: Vec<String> = Vec::new();
    for word in words.filter(|word| !word.is_empty()) {
        match fields.last_mut() {
            Some(field) if continues(field, word) => *field += &format!(" {word}"),
            _ => fields.push(word.into()),
        }
    }
    fields.into()
}

/// A field without the spaces around it, and without the marks by which spreadsheets keep it as text.
fn unquote(field: &str) -> &str {
    let field = field.trim();
    let within = |start: &str, end: &str| field.strip_prefix(start)?.strip_suffix(end);
    within("=\"", "\"")
        .or_else(|| within("\"", "\""))
        .or_else(|| within("'", "'"))
        .or_else(|| within("'", ""))
        .unwrap_or(field)
        .trim()
}
