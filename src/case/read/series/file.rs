//! Reads the table that names the CSV file of a time series, and parses the file as that table asks.

use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::vector::Vector;
use crate::case::calendar;
use crate::case::csv::{CsvOptions, CsvSeries, DateFormat, DecimalMark, FileFault, SeriesRow, TextFile, split_factor};
use crate::case::dimensions::{Accepted, TIME};
use crate::case::toml::{Node, Table};
use crate::parallel::World;

/// The most columns that a time can be spread over: year, month, day, hour and minute.
const MAX_TIME_COLUMNS: usize = 5;

/// Which times the value in a row is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Covers {
    /// The interval that begins at the time of the row.
    Following,
    /// The interval that ends at the time of the row.
    Preceding,
    Instant,
}

impl Covers {
    const NAMED: [(Self, &str); 3] =
        [(Self::Following, "following"), (Self::Preceding, "preceding"), (Self::Instant, "instant")];

    pub fn description(self) -> &'static str {
        match self {
            Self::Following => "each holds until the next",
            Self::Preceding => "each holds since the last",
            Self::Instant => "with straight lines between them",
        }
    }
}

/// What stands in for a missing value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum GapFilling {
    Zero,
    /// The rows beside the gap reach across it.
    Bridged,
}

/// Reads the keys that every table which names a text file has: `file`, `encoding` and `decimal`.
pub(in crate::case::read) fn read_text_file(table: &Table) -> Result<TextFile> {
    Ok(TextFile {
        place: table.node.place(),
        path: table.require("file")?.file()?,
        decimal_mark: table.optional("decimal", |node| node.choice(&DecimalMark::ALL, DecimalMark::name))?,
        code_page: table.optional("encoding", Node::code_page)?,
    })
}

/// The file of a series, and what the case says about it.
pub(super) struct SeriesFile<'a> {
    pub table: Table<'a>,
    pub text_file: TextFile,
    pub covers: Covers,
    /// Gaps are refused, if this is absent.
    pub gap_filling: Option<GapFilling>,
}

/// The unit in which a column is read.
pub(super) struct ColumnUnit {
    /// Its size in SI.
    pub size: f64,
    /// Empty for the unit of a bare number in the case.
    pub name: String,
}

impl<'a> SeriesFile<'a> {
    pub fn new(node: &Node<'a>, default_covers: Covers) -> Result<Self> {
        let table = node.table()?;
        let covers = table.optional("covers", |node| node.named(&Covers::NAMED))?.unwrap_or(default_covers);
        if covers == Covers::Instant
            && let Some(interval) = table.get("interval")
        {
            return Err(interval.error("this is for rows that cover intervals; set `covers`"));
        }
        let fillings: &[_] = match covers {
            Covers::Instant => &[(GapFilling::Bridged, "interpolate")],
            _ => &[(GapFilling::Zero, "zero"), (GapFilling::Bridged, "hold")],
        };
        let gap_filling = table.optional("gaps", |node| node.named(fillings))?;
        Ok(Self { text_file: read_text_file(&table)?, table, covers, gap_filling })
    }

    /// The text that a key of the table has, if the key is given.
    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.table.optional(key, Node::text)
    }

    /// The time that one row covers [s], if the case gives it.
    pub fn interval(&self) -> Result<Option<f64>> {
        self.table.optional("interval", |node| node.positive(TIME))
    }

    /// An error about the file as a whole. As a text, it also serves for a warning.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.text_file.error(FileFault::new(cause))
    }

    fn csv_options(&self) -> Result<CsvOptions<'a>> {
        let list = |key| self.table.get(key).map_or(Vec::new(), |node| node.one_or_more());
        let time_columns = list("time_column");
        if let Some(extra) = time_columns.get(MAX_TIME_COLUMNS) {
            return Err(extra.error("expected at most the columns of year, month, day, hour and minute"));
        }
        Ok(CsvOptions {
            column: self.text("column")?,
            time_columns: time_columns.iter().map(Node::text).collect::<Result<_>>()?,
            has_time_unit: self.table.has("time_unit"),
            date_format: self.table.optional("dates", |node| node.named(&DateFormat::NAMED))?,
            decimal_mark: self.text_file.decimal_mark,
            missing_codes: list("missing").iter().map(Node::formula).collect::<Result<_>>()?,
        })
    }

    /// Parses the file on the root, and gives every rank its rows, with their times in seconds.
    pub fn parse(&self, world: &World, warnings: &mut Vec<String>) -> Result<CsvSeries> {
        let options = self.csv_options()?;
        let file = &self.text_file;
        let mut series =
            world.broadcast(|| CsvSeries::parse(&file.read()?, &options).map_err(|fault| file.error(fault)))?;
        warnings.extend(series.warnings.drain(..).map(|fault| file.error(fault).to_string()));
        if series.first_date.is_none() {
            let size_of = |unit: &str| self.unit_size(unit, TIME);
            let unit = self.choose_unit("time_unit", series.time_unit.as_deref(), size_of, warnings)?;
            for row in &mut series.rows {
                row.time *= unit.size;
            }
        }
        if self.covers == Covers::Following && !self.table.has("covers") && has_only_month_ends(&series) {
            return Err(self.error("each row has the last day of a month; set `covers` to \"preceding\" if it is for that month, or else to \"following\""));
        }
        if let Some(row) = series.rows.iter().find(|row| !row.time.is_finite()) {
            return Err(file.error(FileFault::at(row.line, "this time is too large")));
        }
        Ok(series)
    }

    /// The size in SI of a unit, which may have a factor. The empty unit is that of a bare number.
    pub fn unit_size(&self, unit: &str, accepted: Accepted) -> Result<f64> {
        let node = &self.table.node;
        let (factor, unit) = split_factor(unit);
        Quantity::parse(&format!("{factor:e} {unit}"), accepted, node.units, node.place())?.at(Vector::ZERO, 1, 0.0)
    }

    /// Chooses the unit that `key` gives, or else the one in the header of the file, or else that of the case. Warns if the
    /// header says otherwise.
    pub fn choose_unit(
        &self,
        key: &str,
        in_header: Option<&str>,
        size_of: impl Fn(&str) -> Result<f64>,
        warnings: &mut Vec<String>,
    ) -> Result<ColumnUnit> {
        let named = |name: &str| size_of(name).map(|size| ColumnUnit { size, name: name.into() });
        let given = self.text(key)?;
        let Some(in_header) = in_header else { return named(given.unwrap_or_default()) };
        // With a number, as in `30 cm`, the header may give the depth of a sensor and not a unit.
        let (factor, _) = split_factor(in_header);
        if let Some(given) = given {
            let unit = named(given)?;
            let disagrees = |size: f64| (size / unit.size - 1.0).abs() > 1e-6;
            if [1.0, 0.1, 0.01].contains(&factor) && size_of(in_header).is_ok_and(disagrees) {
                let cause = format!("its header says `{in_header}`, but `{key}` says `{given}`, which is used");
                warnings.push(self.error(cause).to_string());
            }
            return Ok(unit);
        }
        if factor != 1.0 {
            return Err(self.error(format!("the `{in_header}` in its header could be a unit or a place; set `{key}`")));
        }
        named(in_header).or_else(|_| {
            let cause = format!(
                "the `{in_header}` in its header is no unit that fits, so those of the case are used; set `{key}`"
            );
            warnings.push(self.error(cause).to_string());
            named("")
        })
    }
}

/// Whether there are several rows, each dated on the last day of a month. Such a row is usually for the month that it ends.
fn has_only_month_ends(series: &CsvSeries) -> bool {
    let Some(first_date) = series.first_date else { return false };
    let ends_month =
        |row: &SeriesRow| calendar::after(first_date, row.time).is_some_and(|date| date.day() == date.days_in_month());
    series.rows.len() > 1 && series.rows.iter().all(ends_month)
}
