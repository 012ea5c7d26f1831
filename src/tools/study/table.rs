//! The table of a study, with the observed orders of convergence or the parallel efficiency.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::row::Row;
use crate::base::text;
use crate::io::{inert, to_csv};
use crate::parallel::Work;

#[derive(Serialize, Deserialize)]
pub(crate) struct Table {
    pub title: String,
    pub(super) case: String,
    pub(super) kind: ColumnKind,
    /// The varied keys, and then the axis of the kind.
    pub(super) axes: Vec<String>,
    /// The values on them of every run, done or not.
    pub(super) plan: Vec<Vec<String>>,
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum ColumnKind {
    Values,
    Levels,
    Strong,
    Weak,
}

/// Its name, whether it is worth a place on the screen, and its entry for the run at an index of a series.
type Column<'a> = (String, bool, Box<dyn Fn(&[Row], usize) -> Entry + 'a>);

pub(super) enum Entry {
    Text(String),
    Count(usize),
    /// NaN if there is none.
    Number(f64),
}

impl ColumnKind {
    pub fn axis(self) -> Option<&'static str> {
        [None, Some("level"), Some("ranks"), Some("ranks")][self as usize]
    }

    pub fn scales(self) -> bool {
        matches!(self, Self::Strong | Self::Weak)
    }
}

impl Table {
    /// The first `count` axes with these values.
    pub(super) fn describe(&self, labels: &[String], count: usize) -> String {
        self.axes
            .iter()
            .zip(labels)
            .take(count)
            .map(|(axis, label)| format!("{axis} = {label}"))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The runs that differ only on the last axis.
    pub(super) fn series(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(|a, b| a.labels.iter().rev().skip(1).eq(b.labels.iter().rev().skip(1)))
    }

    /// Whether the last axis changes the cells or the steps.
    pub(super) fn refines(&self) -> bool {
        self.axes.last().is_some_and(|axis| axis == "level" || axis.starts_with("mesh") || axis.ends_with("step"))
    }

    /// The names of the figures of all runs, each with whether it is a main one.
    pub(super) fn figures(&self) -> Vec<(&str, bool)> {
        let mut names = Vec::new();
        for figure in self.rows.iter().flat_map(|row| &row.figures) {
            names.extend(Some((figure.name.as_str(), figure.is_main)).filter(|name| !names.contains(name)));
        }
        names
    }

    fn definitions(&self) -> Vec<Column<'_>> {
        fn column<'a>(name: &str, is_main: bool, entry: impl Fn(&Row, &Row) -> Entry + 'a) -> Column<'a> {
            (
                name.into(),
                is_main,
                Box::new(move |series, index| match entry(&series[index], &series[0]) {
                    Count(_) | Number(_) if series[index].status.is_none() => Number(f64::NAN),
                    entry => entry,
                }),
            )
        }
        use Entry::{Count, Number, Text};
        let scales = self.kind.scales();
        let label = |(axis, name): (usize, &String)| {
            column(name, true, move |row, _| Text(row.labels.get(axis).cloned().unwrap_or_default()))
        };
        let mut columns: Vec<Column> = self.axes.iter().enumerate().map(label).collect();
        columns.extend([
            column("status", true, |row, _| Text(row.status_name().into())),
            column("cells", true, |row, _| Count(row.cells)),
            column("step", !scales, |row, _| Number(row.step)),
            column("steps", true, |row, _| Count(row.steps)),
            column("iterations_per_step", true, |row, _| Number(row.per_step(row.nonlinear_iterations))),
            column("sweeps", true, |row, _| Count(row.sweeps)),
            column("seconds", true, |row, _| Number(row.seconds)),
            column("nonlinear_iterations", false, |row, _| Count(row.nonlinear_iterations)),
            column("rejected_steps", false, |row, _| Count(row.rejected_steps)),
            column("largest_residual", false, |row, _| Number(row.largest_residual)),
        ]);
        if scales {
            columns.extend([
                column("speedup", true, |row, first| Number(row.speedup(first))),
                column("efficiency", true, |row, first| Number(row.efficiency(first, |row| row.seconds))),
                column("solve_seconds", false, |row, _| Number(row.solve_seconds)),
                column("solve_efficiency", false, |row, first| Number(row.efficiency(first, |row| row.solve_seconds))),
                column("imbalance", true, |row, _| Number(row.imbalance())),
            ]);
            columns.extend(
                ["messages", "bytes", "collectives"]
                    .map(|name| column(name, false, move |row, _| Number(row.mean(name)))),
            );
            columns.extend(
                Work::ALL
                    .map(Work::name)
                    .map(|name| column(&format!("seconds:{name}"), false, move |row, _| Number(row.mean(name)))),
            );
        }
        for (name, is_main) in self.figures() {
            columns.push(column(name, is_main && !scales, move |row, _| {
                Number(row.figure(name).map_or(f64::NAN, |figure| figure.value))
            }));
            if self.refines() {
                columns.push((
                    format!("order:{name}"),
                    is_main,
                    Box::new(move |series, index| Number(order(series, index, name).unwrap_or(f64::NAN))),
                ));
            }
        }
        columns
    }

    /// All, or the main ones.
    pub(super) fn columns(&self, all: bool) -> Vec<(String, Vec<Entry>)> {
        let runs = || self.series().flat_map(|series| (0..series.len()).map(move |index| (series, index)));
        let chosen = self.definitions().into_iter().filter(|(_, is_main, _)| all || *is_main);
        let filled =
            chosen.map(|(name, _, entry)| (name, runs().map(|(series, index)| entry(series, index)).collect()));
        [("run".into(), (0..self.rows.len()).map(Entry::Count).collect())].into_iter().chain(filled).collect()
    }

    /// The header and the rows, with texts and numbers as these functions show them.
    fn lines(&self, all: bool, text: impl Fn(&str) -> String, number: impl Fn(f64) -> String) -> Vec<Vec<String>> {
        let columns = self.columns(all);
        let show = |entry: &Entry| match entry {
            Entry::Text(given) => text(given),
            Entry::Count(count) => count.to_string(),
            Entry::Number(value) => Some(*value).filter(|value| value.is_finite()).map_or(String::new(), &number),
        };
        let rows = (0..self.rows.len()).map(|row| columns.iter().map(|(_, entries)| show(&entries[row])).collect());
        [columns.iter().map(|(name, _)| text(name)).collect()].into_iter().chain(rows).collect()
    }

    /// The main columns, for people.
    pub fn short_lines(&self) -> Vec<Vec<String>> {
        let mut lines = self.lines(false, str::to_string, |value| text::rounded(value, 4));
        lines[0].iter_mut().filter(|name| name.starts_with("order:")).for_each(|name| *name = "order".into());
        lines
    }

    pub(super) fn csv(&self) -> Vec<u8> {
        to_csv(self.lines(true, |text| inert(text).into(), |value| format!("{value:?}")))
    }
}

/// The error of a figure in one run of a series, or else its change from the run before.
pub(super) fn distance(series: &[Row], index: usize, name: &str) -> Option<f64> {
    let figure = series[index].figure(name)?;
    let limit = if figure.is_error { 0.0 } else { series[index.checked_sub(1)?].figure(name)?.value };
    Some((figure.value - limit).abs()).filter(|&distance| distance > 0.0)
}

/// By the size of the cells if that changes, and otherwise by the step.
fn order(series: &[Row], index: usize, name: &str) -> Option<f64> {
    let in_space = series[index.checked_sub(1)?].cell_size != series[index].cell_size;
    let size =
        |back: usize| series.get(index.checked_sub(back)?).map(|row| if in_space { row.cell_size } else { row.step });
    let (shrinkage, ratio) = (distance(series, index - 1, name)? / distance(series, index, name)?, size(1)? / size(0)?);
    if series[index].figure(name)?.is_error {
        return Some(shrinkage.log(ratio)).filter(|order| order.is_finite());
    }
    // The changes are differences of C hᵖ, and the two ratios of h need not be equal.
    let earlier_ratio = size(2)? / size(1)?;
    let excess = |order: f64| (earlier_ratio.powf(order) - 1.0) / (1.0 - ratio.powf(-order)) - shrinkage;
    let (mut low, mut high) = (-19.0, 20.0);
    if ratio.ln() * earlier_ratio.ln() <= 0.0 || excess(low) * excess(high) > 0.0 {
        return None;
    }
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        *(if excess(middle) * excess(low) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    Some(low)
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.short_lines();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        for line in &lines {
            let cells: Vec<_> =
                line.iter().enumerate().map(|(column, cell)| format!("{cell:>0$}", width(column))).collect();
            writeln!(formatter, "{}", cells.join("  "))?;
        }
        Ok(())
    }
}
