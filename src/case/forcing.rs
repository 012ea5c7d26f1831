//! The values of boundaries, sources and roots, which may come from a CSV file.

use std::path::{Path, PathBuf};

use jiff::civil::DateTime;

use super::calendar;
use super::node::{Accepted, Node, Table};
use super::sheet::{Fault, Row, Sheet};
use crate::error::{Error, Result};
use crate::expression::{Quantity, Series, Shape};
use crate::parallel::World;
use crate::text;
use crate::units::{Dimension, Unit, Units};
use crate::vector::Vector;

const KEYS: &[&str] = &["file", "column", "unit", "time_column", "time_unit", "covers", "gaps", "beyond"];
/// Times that differ by this share of the run are the same.
const ROUNDING: f64 = 1e-9;
/// An interval is a gap if it is this many times the usual one.
const GAP: f64 = 1.5;
const MOST_ROWS: f64 = 5e7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Rate,
    /// A rate that cannot be negative, such as rain.
    Supply,
    Level,
}

/// Which times the value in a row is for.
#[derive(Clone, Copy, PartialEq)]
enum Covers {
    Following,
    Preceding,
    Instant,
}

impl Covers {
    fn name(self) -> &'static str {
        ["following", "preceding", "instant"][self as usize]
    }

    fn describe(self) -> &'static str {
        ["each holds until the next", "each holds since the last", "with straight lines between them"][self as usize]
    }
}

pub(super) struct Forcing<'a> {
    pub folder: &'a Path,
    pub world: &'a World,
    /// The times for which the run needs values.
    pub start: f64,
    pub end: f64,
    /// The date at time 0: that of the case, or else the one at which the first dated file begins.
    pub origin: Option<DateTime>,
    /// When any of the values jumps or bends.
    pub changes: Vec<f64>,
    pub warnings: &'a mut Vec<String>,
}

/// A file, and the table of the case that names it.
struct Reading<'a> {
    table: Table<'a>,
    path: PathBuf,
    covers: Covers,
}

impl Forcing<'_> {
    pub fn read(&mut self, node: &Node, accepted: Accepted, kind: Kind) -> Result<Quantity> {
        let quantity = match node.value.as_str() {
            Some(name) if name.ends_with(".csv") => {
                return Err(node.error(&format!(
                    "write {{ file = \"{name}\", column = \"...\", unit = \"...\" }} to read a file"
                )));
            }
            _ if node.value.is_inline_table() => self.series(node, accepted, kind)?,
            _ => node.quantity(accepted)?,
        };
        if kind == Kind::Supply && quantity.is_constant() && quantity.at(Vector::ZERO, 3, 0.0)? < 0.0 {
            return Err(node.error("cannot be negative"));
        }
        self.changes.extend(quantity.changes());
        Ok(quantity)
    }

    fn series(&mut self, node: &Node, accepted: Accepted, kind: Kind) -> Result<Quantity> {
        let table = node.table(KEYS)?;
        let usual = if kind == Kind::Level { Covers::Instant } else { Covers::Following };
        let covers = table.get("covers").map_or(Ok(usual), |node| {
            node.choice(&[Covers::Following, Covers::Preceding, Covers::Instant], Covers::name)
        })?;
        let reading = Reading { path: self.folder.join(table.require("file")?.text()?), table, covers };
        let Sheet { mut rows, first_date } = reading.sheet(self.world)?;
        if let Some(row) = rows.iter().find(|row| kind == Kind::Supply && row.value < 0.0) {
            return Err(reading.fault((Some(row.line), format!("{} cannot be negative", row.value))));
        }
        let count = rows.len();
        let time_unit = reading.table.unit("time_unit", &[(Dimension::TIME, 1.0)])?;
        match first_date {
            Some(_) => reading.fill_gaps(&mut rows)?,
            None => rows.iter_mut().for_each(|row| row.time *= time_unit),
        }
        let (mut points, last) = reading.points(&rows, accepted, kind, first_date.is_some())?;
        let shift = first_date.map_or(0.0, |date| {
            let begins = calendar::after(date, points[0][0]).unwrap_or(date);
            calendar::seconds_since(*self.origin.get_or_insert(begins), date)
        });
        points.iter_mut().for_each(|point| point[0] += shift);
        let (first, last) = (points[0][0], last + shift);
        let [from, to] = [first, last].map(|time| self.show(time, node.units));
        self.reach(&reading, &mut points, last, first_date.is_some())?;

        let shape = match (covers, kind) {
            (Covers::Instant, Kind::Level) => Shape::LinearLevel,
            (Covers::Instant, _) => Shape::LinearRate,
            _ => Shape::Stairs,
        };
        let column = reading.name("column")?.map_or(String::new(), |name| format!("`{name}` of "));
        let unit = reading.name("unit")?.unwrap_or("the units of the case");
        let rows = text::count(count, "row");
        let text =
            format!("{column}{} in {unit} ({rows} from {from} to {to}, {})", reading.path.display(), covers.describe());
        Ok(Quantity::of_series(Series::new(&points, shape), text, node.units, node.place()))
    }

    /// Makes the points, which hold until `last`, cover the run.
    fn reach(&mut self, reading: &Reading, points: &mut Vec<[f64; 2]>, last: f64, is_dated: bool) -> Result<()> {
        let (node, first, slack) = (&reading.table.node, points[0][0], ROUNDING * (self.end - self.start));
        let show = |time| self.show(time, node.units);
        if first > self.start + slack {
            let cause = format!("it begins at {}, but the run at {}; set time.start", show(first), show(self.start));
            return Err(reading.fault((None, cause)));
        }
        let beyond =
            reading.table.get("beyond").map(|node| node.choice(&["hold", "repeat"], |name| name)).transpose()?;
        if last >= self.end - slack || last == first {
            return Ok(());
        }
        let shortfall = format!("it ends at {}, but the run at {}", show(last), show(self.end));
        match beyond {
            Some("repeat") => {
                let (period, cycle) = (last - first, points.clone());
                let cycles = ((self.end - first) / period).ceil();
                if cycles * cycle.len() as f64 > MOST_ROWS {
                    return Err(reading
                        .fault((None, format!("{shortfall}, and repeating it would make over {MOST_ROWS:e} rows"))));
                }
                // The end of one cycle stands for the beginning of the next.
                let repeated = &cycle[usize::from(reading.covers == Covers::Instant)..];
                for shift in (1..cycles as usize).map(|count| count as f64 * period) {
                    points.extend(repeated.iter().map(|&[time, value]| [time + shift, value]));
                }
            }
            Some(_) => {}
            None if is_dated => {
                return Err(reading.fault((
                    None,
                    format!("{shortfall}; shorten time.end, or set `beyond` to \"hold\" or \"repeat\""),
                )));
            }
            None => self.warnings.push(format!(
                "{}, so its last value is held; set `beyond` to \"hold\" or \"repeat\"",
                reading.fault((None, shortfall))
            )),
        }
        Ok(())
    }

    fn show(&self, time: f64, units: &Units) -> String {
        self.origin
            .and_then(|origin| calendar::after(origin, time))
            .map_or_else(|| units.time.show(time), calendar::show)
    }
}

impl Reading<'_> {
    fn name(&self, key: &str) -> Result<Option<&str>> {
        self.table.get(key).map(|node| node.text()).transpose()
    }

    fn fault(&self, (line, cause): Fault) -> Error {
        let line = line.map_or(String::new(), |line| format!(":{line}"));
        self.table.node.error(&format!("{}{line}: {cause}", self.path.display()))
    }

    fn sheet(&self, world: &World) -> Result<Sheet> {
        let read = || {
            let bytes =
                std::fs::read(&self.path).map_err(|cause| self.fault((None, format!("cannot read it: {cause}"))))?;
            String::from_utf8(bytes)
                .map_err(|_| self.fault((None, "it is not UTF-8 text; save it in that encoding".into())))
        };
        let text = world.gather(world.on_root(read)?).swap_remove(0).unwrap_or_default();
        Sheet::parse(&text, self.name("time_column")?, self.name("column")?).map_err(|fault| self.fault(fault))
    }

    /// Where most dates are evenly spaced, a longer interval means that rows are missing.
    fn fill_gaps(&self, rows: &mut Vec<Row>) -> Result<()> {
        let choice = self.table.get("gaps").map(|node| node.choice(&["hold", "zero"], |name| name)).transpose()?;
        let mut intervals: Vec<f64> = rows.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
        intervals.sort_by(f64::total_cmp);
        let Some(&usual) = intervals.first().filter(|_| self.covers != Covers::Instant) else { return Ok(()) };
        let is_regular = 2 * intervals.iter().filter(|&&interval| interval < GAP * usual).count() > intervals.len();
        let mut zeros = Vec::new();
        for pair in rows.windows(2).filter(|pair| pair[1].time - pair[0].time >= GAP * usual) {
            let time = if self.covers == Covers::Following { pair[0].time + usual } else { pair[1].time - usual };
            match choice {
                Some("zero") => zeros.push(Row { time, value: 0.0, ..pair[1] }),
                None if is_regular => {
                    return Err(self.fault((
                        Some(pair[1].line),
                        "rows are missing before this one; set `gaps` to \"zero\" or \"hold\"".into(),
                    )));
                }
                _ => {}
            }
        }
        rows.extend(zeros);
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(())
    }

    /// In SI, each value with the time from which it holds; and the time until which the last one does.
    fn points(&self, rows: &[Row], accepted: Accepted, kind: Kind, is_dated: bool) -> Result<(Vec<[f64; 2]>, f64)> {
        let mut times: Vec<f64> = rows.iter().map(|row| row.time).collect();
        let (first, last) = (times[0], times[times.len() - 1]);
        // The open interval at one end is as long as its neighbour, except that a run by time begins at 0.
        match self.covers {
            Covers::Following => times.push(2.0 * last - times[times.len().saturating_sub(2)]),
            Covers::Preceding if !is_dated && first > 0.0 => times.insert(0, 0.0),
            Covers::Preceding => times.insert(0, 2.0 * first - times.get(1).unwrap_or(&first)),
            Covers::Instant => times.push(last),
        }
        let unit = self.name("unit")?.and_then(|unit| Unit::parse(unit).ok());
        let is_depth = kind != Kind::Level
            && accepted[0].0 == Dimension::VELOCITY
            && unit.is_some_and(|unit| unit.dimension == Dimension::LENGTH);
        if is_depth && (self.covers == Covers::Instant || times[0] == times[1]) {
            return Err(self
                .table
                .require("unit")?
                .error("a depth needs rows that cover intervals; give a rate such as mm/day"));
        }
        let size = self.table.unit("unit", if is_depth { &[(Dimension::LENGTH, 1.0)] } else { accepted })?;
        let points = rows
            .iter()
            .zip(times.windows(2))
            .map(|(row, times)| [times[0], row.value * size / if is_depth { times[1] - times[0] } else { 1.0 }]);
        Ok((points.collect(), times[rows.len()]))
    }
}
