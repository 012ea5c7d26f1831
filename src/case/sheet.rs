//! A column of times and a column of numbers from a CSV file.

use csv::{ReaderBuilder, StringRecord, Trim};
use jiff::civil::DateTime;

use super::calendar;
use crate::text;

/// As written in the file.
pub(super) struct Row {
    pub line: usize,
    /// In seconds since the first row, if the rows have dates.
    pub time: f64,
    pub value: f64,
}

pub(super) struct Sheet {
    /// At least one, by ascending time.
    pub rows: Vec<Row>,
    pub first_date: Option<DateTime>,
}

/// What is wrong with a file, and on which line.
pub(super) type Fault = (Option<usize>, String);

impl Sheet {
    /// Without names, the times are in the first column and the values in the only other one.
    pub fn parse(text: &str, time_column: Option<&str>, column: Option<&str>) -> Result<Self, Fault> {
        let records = records(text.trim_start_matches('\u{feff}'))?;
        let (first_line, first) = records.first().ok_or((None, "it is empty".into()))?;
        if first.len() == 1 {
            return Err((
                Some(*first_line),
                "expected times and values, with commas, semicolons or tabs between them".into(),
            ));
        }
        let is_datum = |field: &str| field.parse::<f64>().is_ok() || calendar::looks_like_date(field);
        let header: Vec<&str> = first.iter().filter(|_| !is_datum(&first[0])).collect();
        let find = |name: &str| {
            let mut matching = (0..header.len()).filter(|&index| header[index] == name.trim());
            let cause = match (matching.next(), matching.next()) {
                (Some(index), None) => return Ok(index),
                (Some(_), Some(_)) => format!("two columns are named `{name}`"),
                _ if header.is_empty() => format!("there is no row of names to look for `{name}` in"),
                _ => format!("there is no column `{name}`; {}", text::suggestion(name, &header)),
            };
            Err((Some(*first_line), cause))
        };
        let times = time_column.map_or(Ok(0), find)?;
        let values = match column {
            Some(name) => find(name)?,
            None if first.len() == 2 => 1 - times,
            None => {
                return Err((
                    Some(*first_line),
                    format!("it has {}; name one with `column`", text::count(first.len(), "column")),
                ));
            }
        };
        if values == times {
            return Err((
                Some(*first_line),
                "that column is taken for the times; name theirs with `time_column`".into(),
            ));
        }

        let (mut sheet, records) =
            (Self { rows: Vec::new(), first_date: None }, &records[usize::from(!header.is_empty())..]);
        if let Some((line, record)) = records.first().filter(|_| time_column.is_none())
            && !calendar::looks_like_date(&record[0])
        {
            if record.iter().any(calendar::looks_like_date) {
                return Err((
                    Some(*line),
                    "the dates are not in the first column; name theirs with `time_column`".into(),
                ));
            }
            if record[0].len() == 8 && ("18".."22").contains(&&record[0]) && calendar::parse(&record[0]).is_ok() {
                return Err((
                    Some(*line),
                    format!(
                        "if `{}` is a date, write it as 2020-03-28; if it is a time, confirm that with `time_column`",
                        &record[0]
                    ),
                ));
            }
        }
        for (line, record) in records {
            let added = match record.len() == first.len() {
                true => sheet.add(*line, &record[times], &record[values]),
                false => Err(format!(
                    "this row has {}, but the first has {}",
                    text::count(record.len(), "field"),
                    first.len()
                )),
            };
            added.map_err(|cause| (Some(*line), cause))?;
        }
        if sheet.rows.is_empty() { Err((None, "it has no rows of values".into())) } else { Ok(sheet) }
    }

    fn add(&mut self, line: usize, written: &str, value: &str) -> Result<(), String> {
        let number = |field: &str| field.parse::<f64>().ok().filter(|number| number.is_finite());
        let time = match number(written).filter(|_| self.first_date.is_none()) {
            Some(time) => time,
            None if (self.rows.is_empty() && written.starts_with(|first: char| first.is_ascii_digit()))
                || self.first_date.is_some() =>
            {
                let date = calendar::parse(written)?;
                calendar::seconds_since(*self.first_date.get_or_insert(date), date)
            }
            None => {
                return Err(format!(
                    "`{written}` is neither a time nor a date; only one row of names may come before the values"
                ));
            }
        };
        if let Some(last) = self.rows.last().filter(|last| last.time >= time) {
            return Err(format!("`{written}` does not come after the time on line {}", last.line));
        }
        let value = number(value).ok_or_else(|| match value {
            "" => "the value is missing; fill it in, or delete the row and set `gaps`".into(),
            _ => format!("`{value}` is not a number with a decimal point"),
        })?;
        self.rows.push(Row { line, time, value });
        Ok(())
    }
}

/// Those that are no comments and not empty, each with its line.
pub(super) fn records(text: &str) -> Result<Vec<(usize, StringRecord)>, Fault> {
    let first = text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('#')).unwrap_or_default();
    let delimiter = [b'\t', b';'].into_iter().find(|delimiter| first.as_bytes().contains(delimiter)).unwrap_or(b',');
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(Trim::All).comment(Some(b'#')).delimiter(delimiter);
    let (mut reader, mut record, mut records) = (builder.from_reader(text.as_bytes()), StringRecord::new(), Vec::new());
    // The reader's own position of a record lies before the comments and empty lines that it has skipped.
    let (mut line, mut counted) = (1, 0);
    while reader.read_record(&mut record).map_err(|cause| (None, cause.to_string()))? {
        let end = text[..reader.position().byte() as usize].trim_end_matches(['\r', '\n']).len().max(counted);
        (line, counted) = (line + text[counted..end].matches('\n').count(), end);
        if record.iter().any(|field| !field.is_empty()) {
            records.push((line, record.clone()));
        }
    }
    Ok(records)
}
