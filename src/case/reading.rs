//! Turns the rows of a CSV file into values over intervals of time, as the table that names the file asks.

use std::path::{Path, PathBuf};

use jiff::civil::DateTime;

use super::calendar;
use super::node::{Accepted, Node, Table};
use super::sheet::{Fault, Row, Sheet};
use crate::error::{Error, Result};
use crate::parallel::World;
use crate::units::{Dimension, Unit};

const KEYS: &[&str] = &["file", "column", "unit", "time_column", "time_unit", "covers", "interval", "gaps", "beyond"];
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

pub(super) struct Reading<'a> {
    pub table: Table<'a>,
    pub path: PathBuf,
    pub covers: Covers,
}

impl<'a> Reading<'a> {
    pub fn new(node: &Node<'a>, folder: &Path, usual: Covers) -> Result<Self> {
        let table = node.table(KEYS)?;
        let choices = [Covers::Following, Covers::Preceding, Covers::Instant];
        let covers = table.get("covers").map_or(Ok(usual), |node| node.choice(&choices, Covers::name))?;
        if let Some(idle) = table.get("gaps").or(table.get("interval")).filter(|_| covers == Covers::Instant) {
            return Err(idle.error("this is for rows that cover intervals; set `covers`"));
        }
        Ok(Self { path: folder.join(table.require("file")?.text()?), table, covers })
    }

    pub fn name(&self, key: &str) -> Result<Option<&str>> {
        self.table.get(key).map(|node| node.text()).transpose()
    }

    pub fn fault(&self, (line, cause): Fault) -> Error {
        let line = line.map_or(String::new(), |line| format!(":{line}"));
        self.table.node.error(&format!("{}{line}: {cause}", self.path.display()))
    }

    /// With its times in seconds.
    pub fn sheet(&self, world: &World) -> Result<Sheet> {
        let read = || {
            let bytes =
                std::fs::read(&self.path).map_err(|cause| self.fault((None, format!("cannot read it: {cause}"))))?;
            String::from_utf8(bytes)
                .map_err(|_| self.fault((None, "it is not UTF-8 text; save it in that encoding".into())))
        };
        let text = world.broadcast(read)?;
        let mut sheet =
            Sheet::parse(&text, self.name("time_column")?, self.name("column")?).map_err(|fault| self.fault(fault))?;
        let unit = if sheet.first_date.is_some() { 1.0 } else { self.table.unit("time_unit", TIME)? };
        sheet.rows.iter_mut().for_each(|row| row.time *= unit);
        Ok(sheet)
    }

    fn interval(&self) -> Result<Option<f64>> {
        self.table.get("interval").map(|node| node.positive(TIME)).transpose()
    }

    /// Where most rows are evenly spaced, a longer interval means that some are missing.
    pub fn fill_gaps(&self, Sheet { rows, first_date }: &mut Sheet, warnings: &mut Vec<String>) -> Result<()> {
        let choice = self.table.get("gaps").map(|node| node.choice(&["hold", "zero"], |name| name)).transpose()?;
        let (given, mut intervals) =
            (self.interval()?, rows.windows(2).map(|pair| pair[1].time - pair[0].time).collect::<Vec<_>>());
        if self.covers == Covers::Instant
            || intervals.is_empty()
            || choice == Some("hold")
            || (choice, given, *first_date) == (None, None, None)
        {
            return Ok(());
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
            return Ok(());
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
        rows.extend(zeros);
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(())
    }

    /// In SI, each value with the time from which it holds; and the time until which the last one does.
    pub fn points(&self, Sheet { rows, first_date }: &Sheet, accepted: Accepted) -> Result<(Vec<[f64; 2]>, f64)> {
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
        let unit = self.name("unit")?.and_then(|unit| Unit::parse(unit).ok());
        let is_depth =
            accepted[0].0 == Dimension::VELOCITY && unit.is_some_and(|unit| unit.dimension == Dimension::LENGTH);
        if is_depth && (self.covers == Covers::Instant || times[0] == times[1]) {
            return Err(self
                .table
                .require("unit")?
                .error("a depth needs rows that cover intervals; give a rate such as mm/day"));
        }
        let size = self.table.unit("unit", if is_depth { &[(Dimension::LENGTH, 1.0)] } else { accepted })?;
        let point = |(row, times): (&Row, &[f64])| {
            [times[0], row.value * size / if is_depth { times[1] - times[0] } else { 1.0 }]
        };
        Ok((rows.iter().zip(times.windows(2)).map(point).collect(), times[rows.len()]))
    }
}

/// If a `length`, forwards or backwards, is about a month: the length of the month from this time after the `origin`.
fn month_from(origin: Option<DateTime>, time: f64, length: f64) -> Option<f64> {
    let date = calendar::after(origin?, time).filter(|_| (28.0..=31.0).contains(&(length.abs() / 86_400.0)))?;
    Some(calendar::seconds_since(date, date.checked_add(jiff::Span::new().months(length.signum() as i64)).ok()?))
}
