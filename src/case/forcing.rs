//! The values of boundaries, sources and roots, which may come from a CSV file.

use std::path::Path;

use jiff::civil::DateTime;

use super::node::{Accepted, Node};
use super::reading::{Covers, Points, Reading};
use super::sheet::MOST_ROWS;
use super::{calendar, slips};
use crate::base::error::{Error, Result};
use crate::base::expression::{Quantity, Series, Setting, Shape};
use crate::base::text;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::parallel::World;
use std::rc::Rc;

/// Times that differ by this share of the run are the same.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ForcingKind {
    Rate,
    /// A rate that cannot be negative, such as rain.
    Supply,
    Level,
}

/// A value of a boundary, a source, a well or roots, which a program may set between steps.
pub(crate) struct Input {
    pub key: String,
    /// Where the case gives it, for messages.
    place: String,
    pub setting: Rc<Setting>,
    /// Turns a number without a unit into SI.
    scale: f64,
    is_supply: bool,
}

impl Input {
    /// Sets it to a number without a unit. Returns false if it had been set to that number before.
    pub fn set(&self, value: f64) -> Result<bool> {
        if self.is_supply && value < 0.0 {
            return Err(Error::input(format!(
                "{}: cannot be negative, but was to be set to {}",
                self.place,
                text::number(value)
            )));
        }
        if self.setting.is_frozen() {
            return Err(Error::input(format!(
                "{}: cannot be set, since the discretisation has built on its staying as it is; in the case, write it as a formula with t, such as \"0*t\"",
                self.place
            )));
        }
        let value = Some(self.scale * value);
        let has_changed = self.setting.get() != value;
        self.setting.set(value);
        Ok(has_changed)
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
    /// Those that come from files, by their keys.
    pub series: Vec<(String, Quantity)>,
    /// All values that have been read.
    pub inputs: Vec<Input>,
    pub warnings: &'a mut Vec<String>,
}

impl Forcing<'_> {
    pub fn read(&mut self, node: &Node, accepted: Accepted, kind: ForcingKind) -> Result<Quantity> {
        let mut quantity = match node.value.as_str() {
            Some(name) if name.ends_with(".csv") => {
                return Err(node.error(&format!(
                    "write {{ file = \"{name}\", column = \"...\", unit = \"...\" }} to read a file"
                )));
            }
            _ if node.value.is_inline_table() => self.series(node, accepted, kind)?,
            _ => node.quantity(accepted)?,
        };
        if kind == ForcingKind::Supply && quantity.is_constant() && quantity.at(Vector::ZERO, 3, 0.0)? < 0.0 {
            return Err(node.error("cannot be negative"));
        }
        self.changes.extend(quantity.changes(self.start, self.end));
        self.series.extend(quantity.is_series().then(|| (node.path.clone(), quantity.clone())));
        let (dimension, factor) = accepted[0];
        self.inputs.push(Input {
            key: node.path.clone(),
            place: node.place(),
            setting: quantity.make_settable(),
            scale: factor * node.units.size(dimension),
            is_supply: kind == ForcingKind::Supply,
        });
        Ok(quantity)
    }

    fn series(&mut self, node: &Node, accepted: Accepted, kind: ForcingKind) -> Result<Quantity> {
        let reading = Reading::new(
            node,
            self.folder,
            if kind == ForcingKind::Level { Covers::Instant } else { Covers::Following },
        )?;
        let mut sheet = reading.sheet(self.world, self.warnings)?;
        if let Some(row) = sheet.rows.iter().find(|row| kind == ForcingKind::Supply && row.value < 0.0) {
            return Err(reading.fault((
                Some(row.line),
                format!("{0} cannot be negative; if it stands for a missing value, set `missing = {0}`", row.value),
            )));
        }
        let (count, first_date, covers) = (sheet.rows.len(), sheet.first_date, reading.covers);
        let gaps = reading.fill_blanks(&mut sheet.rows)? + reading.fill_gaps(&mut sheet, self.warnings)?;
        let Points { mut points, last, unit, is_depth } = reading.points(&sheet, accepted, self.warnings)?;
        self.warnings.extend(slips::in_weather(node, &points, last, is_depth));
        let shift = first_date.map_or(0.0, |date| {
            let begins = calendar::after(date, points[0][0]).unwrap_or(date);
            calendar::seconds_since(*self.origin.get_or_insert(begins), date)
        });
        points.iter_mut().for_each(|point| point[0] += shift);
        let (first, last) = (points[0][0], last + shift);
        let [from, to] = [first, last].map(|time| self.show(time, node.units));
        self.reach(&reading, &mut points, last, first_date.is_some())?;

        let shape = match (covers, kind) {
            (Covers::Instant, ForcingKind::Level) => Shape::LinearLevel,
            (Covers::Instant, _) => Shape::LinearRate,
            _ => Shape::Stairs,
        };
        let column = reading.name("column")?.map_or(String::new(), |name| format!("`{name}` of "));
        let unit = if unit.is_empty() { "the units of the case" } else { &unit };
        let gaps = match gaps {
            0 => String::new(),
            gaps => {
                format!(" with {} filled by `{}`", text::count(gaps, "gap"), reading.name("gaps")?.unwrap_or_default())
            }
        };
        let rows = text::count(count, "row") + &gaps;
        let [least, most] = [f64::min, f64::max]
            .map(|extreme| text::number(sheet.rows.iter().map(|row| row.value).fold(f64::NAN, extreme)));
        let sum = text::number(sheet.rows.iter().map(|row| row.value).sum());
        let text = format!(
            "{column}{} in {unit} ({rows} from {from} to {to}, {}; values from {least} to {most}, with the sum {sum})",
            reading.file.path.display(),
            covers.describe()
        );
        Ok(Quantity::of_series(Series::new(&points, shape), text, node.units, node.place()))
    }

    /// Makes the points, which hold until `last`, cover the run.
    fn reach(&mut self, reading: &Reading, points: &mut Vec<[f64; 2]>, last: f64, is_dated: bool) -> Result<()> {
        let (node, first, slack) = (&reading.file.table.node, points[0][0], ROUNDING * (self.end - self.start));
        let show = |time| self.show(time, node.units);
        if first > self.start + slack {
            let remedy = match points.get(1).map_or(0.0, |next| next[0] - first) {
                interval if reading.covers == Covers::Following && first - interval <= self.start + slack => {
                    "if each row is for the interval that ends at its time, as loggers write it, set `covers = \"preceding\"`; otherwise"
                }
                _ if !is_dated && first > self.end => {
                    "if its times are dates, set `dates` to \"spreadsheet\" or \"unix\"; otherwise"
                }
                _ => "add the earlier rows, or",
            };
            let cause =
                format!("it begins at {}, but the run at {}; {remedy} set time.start", show(first), show(self.start));
            return Err(reading.fault((None, cause)));
        }
        let beyond =
            reading.file.table.get("beyond").map(|node| node.choice(&["hold", "repeat"], |name| name)).transpose()?;
        if last >= self.end - slack || (last == first && (beyond.is_some() || !is_dated)) {
            return Ok(());
        }
        let shortfall = format!("it ends at {}, but the run at {}", show(last), show(self.end));
        match beyond {
            Some("repeat") => {
                let (period, cycle) = (last - first, points.clone());
                let cycles = ((self.end - first) / period).ceil();
                if cycles * cycle.len() as f64 > MOST_ROWS as f64 {
                    return Err(reading
                        .fault((None, format!("{shortfall}, and repeating it would make over {MOST_ROWS} rows"))));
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
