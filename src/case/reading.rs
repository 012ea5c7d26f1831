//! Turns the rows of a CSV file into values over intervals of time, as the table that names the file asks.

use std::path::Path;

use jiff::civil::DateTime;

use super::calendar;
use super::node::{Accepted, Node};
use super::sheet::{Dates, Fault, Named, Request, Row, Sheet, at, split_factor};
use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::units::{Dimension, Unit};
use crate::base::vector::Vector;
use crate::parallel::World;

const KEYS: &[&str] = &[
    "file",
    "column",
    "unit",
    "time_column",
    "time_unit",
    "covers",
    "interval",
    "gaps",
    "beyond",
    "dates",
    "decimal",
    "encoding",
    "missing",
];
const TIME: Accepted = &[(Dimension::TIME, 1.0)];
/// Intervals within this factor of each other are even, as months are. A longer one is a gap.
const UNEVEN: f64 = 1.2;

/// Which times the value in a row is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Covers {
    Following,
    Preceding,
    Instant,
}

impl Covers {
    fn name(self) -> &'static str {
        ["following", "preceding", "instant"][self as usize]
    }

    pub fn describe(self) -> &'static str {
        ["each holds until the next", "each holds since the last", "with straight lines between them"][self as usize]
    }
}

/// What stands in for a missing value.
#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    Zero,
    /// The rows beside it reach across.
    Bridged,
}

pub(super) struct Points {
    /// In SI, each value with the time from which it holds.
    pub points: Vec<[f64; 2]>,
    /// Until when the last one holds.
    pub last: f64,
    /// In which the file has them; empty for that of the case.
    pub unit: String,
    pub is_depth: bool,
}

pub(super) struct Reading<'a> {
    pub file: Named<'a>,
    pub covers: Covers,
    gaps: Option<Gaps>,
}

impl<'a> Reading<'a> {
    pub fn new(node: &Node<'a>, folder: &Path, usual: Covers) -> Result<Self> {
        let table = node.table(KEYS)?;
        let choices = [Covers::Following, Covers::Preceding, Covers::Instant];
        let covers = table.get("covers").map_or(Ok(usual), |node| node.choice(&choices, Covers::name))?;
        if let Some(idle) = table.get("interval").filter(|_| covers == Covers::Instant) {
            return Err(idle.error("this is for rows that cover intervals; set `covers`"));
        }
        let fillings: &[_] = match covers {
            Covers::Instant => &[("interpolate", Gaps::Bridged)],
            _ => &[("zero", Gaps::Zero), ("hold", Gaps::Bridged)],
        };
        let gaps =
            table.get("gaps").map(|node| node.choice(fillings, |(name, _)| name)).transpose()?.map(|(_, gaps)| gaps);
        Ok(Self { file: Named::new(table, folder)?, covers, gaps })
    }

    pub fn name(&self, key: &str) -> Result<Option<&str>> {
        self.file.table.get(key).map(|node| node.text()).transpose()
    }

    pub fn fault(&self, fault: Fault) -> Error {
        self.file.fault(fault)
    }

    fn request(&self) -> Result<Request<'_>> {
        let table = &self.file.table;
        let list = |key| table.get(key).map_or(Vec::new(), |node| node.one_or_more());
        if let Some(node) = list("time_column").get(5) {
            return Err(node.error("expected at most the columns of year, month, day, hour and minute"));
        }
        Ok(Request {
            column: self.name("column")?,
            time_columns: list("time_column").iter().map(Node::text).collect::<Result<_>>()?,
            has_time_unit: table.get("time_unit").is_some(),
            dates: table
                .get("dates")
                .map(|node| node.choice(&Dates::NAMED, |(_, name)| name))
                .transpose()?
                .map(|(dates, _)| dates),
            decimal: self.file.decimal()?,
            missing: list("missing").iter().map(Node::formula).collect::<Result<_>>()?,
        })
    }

    /// With its times in seconds.
    pub fn sheet(&self, world: &World, warnings: &mut Vec<String>) -> Result<Sheet> {
        let request = self.request()?;
        let mut sheet =
            world.broadcast(|| Sheet::parse(&self.file.text()?, &request).map_err(|fault| self.fault(fault)))?;
        warnings.extend(sheet.warnings.drain(..).map(|doubt| self.fault(doubt).to_string()));
        if sheet.first_date.is_none() {
            let (size, _) =
                self.unit("time_unit", sheet.units[0].as_deref(), |unit| self.size(unit, TIME), warnings)?;
            sheet.rows.iter_mut().for_each(|row| row.time *= size);
        }
        let ends_month = |row: &Row| {
            sheet
                .first_date
                .and_then(|date| calendar::after(date, row.time))
                .is_some_and(|date| date.day() == date.days_in_month())
        };
        if self.covers == Covers::Following
            && self.name("covers")?.is_none()
            && sheet.rows.len() > 1
            && sheet.rows.iter().all(ends_month)
        {
            return Err(self.fault((None, "each row has the last day of a month; set `covers` to \"preceding\" if it is for that month, or else to \"following\"".into())));
        }
        match sheet.rows.iter().find(|row| !row.time.is_finite()) {
            Some(row) => Err(self.fault(at(row.line, "this time is too large"))),
            None => Ok(sheet),
        }
    }

    /// In SI; the empty unit is that of a bare number.
    fn size(&self, unit: &str, accepted: Accepted) -> Result<f64> {
        let node = &self.file.table.node;
        let (factor, unit) = split_factor(unit);
        Quantity::parse(&format!("{factor:e} {unit}"), accepted, node.units, node.place())?.at(Vector::ZERO, 1, 0.0)
    }

    /// The size and name of the unit that a key gives, or else the header of the file.
    fn unit(
        &self,
        key: &str,
        in_header: Option<&str>,
        size: impl Fn(&str) -> Result<f64>,
        warnings: &mut Vec<String>,
    ) -> Result<(f64, String)> {
        let doubt = |cause: String| self.fault((None, cause)).to_string();
        let (given, factor) = (self.name(key)?, in_header.map_or(1.0, |unit| split_factor(unit).0));
        if let Some(unit) = in_header.filter(|_| given.is_none() && factor != 1.0) {
            return Err(
                self.fault((None, format!("the `{unit}` in its header could be a unit or a place; set `{key}`")))
            );
        }
        let written = in_header.filter(|_| [1.0, 0.1, 0.01].contains(&factor)).map(|unit| (unit, size(unit)));
        let name = match (given, &written) {
            (None, Some((unit, Ok(_)))) => unit,
            _ => given.unwrap_or_default(),
        };
        let chosen = size(name)?;
        match written {
            Some((unit, Ok(other))) if (other / chosen - 1.0).abs() > 1e-6 => {
                warnings.push(doubt(format!("its header says `{unit}`, but `{key}` says `{name}`, which is used")))
            }
            Some((unit, Err(_))) if given.is_none() => warnings.push(doubt(format!(
                "the `{unit}` in its header is no unit that fits, so those of the case are used; set `{key}`"
            ))),
            _ => {}
        }
        Ok((chosen, name.into()))
    }

    fn interval(&self) -> Result<Option<f64>> {
        self.file.table.get("interval").map(|node| node.positive(TIME)).transpose()
    }

    /// Deals with the rows that have no value, and returns their number.
    pub fn fill_blanks(&self, rows: &mut Vec<Row>) -> Result<usize> {
        let blanks = rows.iter().filter(|row| row.value.is_nan()).count();
        match (self.gaps, rows.iter().find(|row| row.value.is_nan())) {
            (None, Some(row)) => {
                let choices = if self.covers == Covers::Instant { "\"interpolate\"" } else { "\"zero\" or \"hold\"" };
                return Err(
                    self.fault(at(row.line, format!("the value is missing; fill it in, or set `gaps` to {choices}")))
                );
            }
            _ if blanks == rows.len() => return Err(self.fault((None, "that column has no values".into()))),
            (Some(Gaps::Zero), _) => rows.iter_mut().filter(|row| row.value.is_nan()).for_each(|row| row.value = 0.0),
            _ => rows.retain(|row| !row.value.is_nan()),
        }
        Ok(blanks)
    }

    /// Where most rows are evenly spaced, a longer interval means that some are missing. Returns the number of such gaps.
    pub fn fill_gaps(&self, Sheet { rows, first_date, .. }: &mut Sheet, warnings: &mut Vec<String>) -> Result<usize> {
        let choice = self.gaps;
        let (given, mut intervals) =
            (self.interval()?, rows.windows(2).map(|pair| pair[1].time - pair[0].time).collect::<Vec<_>>());
        if self.covers == Covers::Instant
            || intervals.is_empty()
            || choice == Some(Gaps::Bridged)
            || (choice, given, *first_date) == (None, None, None)
        {
            return Ok(0);
        }
        intervals.sort_by(f64::total_cmp);
        let usual = given.unwrap_or(intervals[(intervals.len() - 1) / 2]);
        let even = intervals.iter().filter(|&&interval| interval < UNEVEN * usual && usual < UNEVEN * interval).count();
        if given.is_none() && 2 * even <= intervals.len() {
            let remedy = "if there is nothing between them, set `gaps = \"zero\"` and the `interval` that a row covers";
            let uneven = |outcome| self.fault((None, format!("its rows are unevenly spaced{outcome}; {remedy}")));
            if choice.is_some() {
                return Err(uneven(""));
            }
            warnings
                .push(format!("{}, and otherwise `gaps = \"hold\"`", uneven(", and each is taken to reach the next")));
            return Ok(0);
        }
        let mut zeros = Vec::new();
        for pair in rows.windows(2).filter(|pair| pair[1].time - pair[0].time >= UNEVEN * usual) {
            if choice.is_none() {
                return Err(self.fault((
                    Some(pair[1].line),
                    "rows are missing before this one; set `gaps` to \"zero\" or \"hold\"".into(),
                )));
            }
            let time = if self.covers == Covers::Following { pair[0].time + usual } else { pair[1].time - usual };
            zeros.push(Row { time, value: 0.0, ..pair[1] });
        }
        let count = zeros.len();
        rows.extend(zeros);
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(count)
    }

    pub fn points(
        &self,
        Sheet { rows, first_date, units, .. }: &Sheet,
        accepted: Accepted,
        warnings: &mut Vec<String>,
    ) -> Result<Points> {
        let mut times: Vec<f64> = rows.iter().map(|row| row.time).collect();
        let (first, last, given) = (times[0], times[times.len() - 1], self.interval()?);
        // The open interval at one end is as long as its neighbour, except that a run by time begins at 0.
        let neighbour = |pair: Option<&[f64]>| pair.map_or(0.0, |pair| pair[1] - pair[0]);
        let open = |time: f64, length: f64| {
            given
                .map_or_else(|| month_from(*first_date, time, length).unwrap_or(length), |given| given.copysign(length))
        };
        match self.covers {
            Covers::Following => times.push(last + open(last, neighbour(times.windows(2).next_back()))),
            Covers::Preceding if first_date.is_none() && given.is_none() && first > 0.0 => times.insert(0, 0.0),
            Covers::Preceding => times.insert(0, first + open(first, -neighbour(times.windows(2).next()))),
            Covers::Instant => times.push(last),
        }
        let is_depth = |unit: &str| {
            accepted[0].0 == Dimension::VELOCITY
                && Unit::parse(split_factor(unit).1).is_ok_and(|unit| unit.dimension == Dimension::LENGTH)
        };
        // As it applies to the first row, so that a depth can be compared with a rate.
        let size = |unit: &str| match is_depth(unit) {
            false => self.size(unit, accepted),
            true if self.covers != Covers::Instant && times[1] > times[0] => {
                Ok(self.size(unit, &[(Dimension::LENGTH, 1.0)])? / (times[1] - times[0]))
            }
            true => {
                Err(self.fault((None, "a depth needs rows that cover intervals; give a rate such as mm/day".into())))
            }
        };
        let (size, unit) = self.unit("unit", units[1].as_deref(), size, warnings)?;
        let is_depth = is_depth(&unit);
        let size = if is_depth { self.size(&unit, &[(Dimension::LENGTH, 1.0)])? } else { size };
        let point = |(row, times): (&Row, &[f64])| {
            [times[0], row.value * size / if is_depth { times[1] - times[0] } else { 1.0 }]
        };
        Ok(Points {
            points: rows.iter().zip(times.windows(2)).map(point).collect(),
            last: times[rows.len()],
            unit,
            is_depth,
        })
    }
}

/// If a `length`, forwards or backwards, is about a month: the length of the month from this time after the `origin`.
fn month_from(origin: Option<DateTime>, time: f64, length: f64) -> Option<f64> {
    let date = calendar::after(origin?, time).filter(|_| (28.0..=31.0).contains(&(length.abs() / 86_400.0)))?;
    Some(calendar::seconds_since(date, date.checked_add(jiff::Span::new().months(length.signum() as i64)).ok()?))
}
