//! The table of a study, with the observed orders of convergence or the parallel efficiency.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::convergence::observed_order;
use super::row::StudyRow;
use crate::base::text;
use crate::io::{escape_formula, to_csv};
use crate::parallel::Work;
use TableEntry::{Count, Number, Text};

/// The plan of a study and its rows so far. It is stored in the archive as JSON, under the names of its fields.
#[derive(Serialize, Deserialize)]
pub(crate) struct StudyTable {
    pub title: String,
    /// The text of the case, before any key is varied.
    pub(super) case: String,
    pub(super) kind: StudyKind,
    /// The varied keys, and then the axis of the kind, if it has one.
    pub(super) axes: Vec<String>,
    /// The values on the axes of every run, done or not.
    pub(super) plan: Vec<Vec<String>>,
    pub(super) rows: Vec<StudyRow>,
}

/// What the last axis of a study varies.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum StudyKind {
    /// The values of a key.
    Values,
    /// The level of refinement.
    Levels,
    /// The number of ranks, for a fixed problem.
    Strong,
    /// The number of ranks, for a problem that grows with it.
    Weak,
}

pub(super) struct TableColumn {
    pub name: String,
    /// Whether the column is worth a place on the screen.
    is_main: bool,
    /// One entry for each run.
    pub entries: Vec<TableEntry>,
}

pub(super) enum TableEntry {
    Text(String),
    Count(usize),
    /// NaN if the run has no such number.
    Number(f64),
}

impl StudyKind {
    /// The name of the axis that follows the varied keys.
    pub fn axis(self) -> Option<&'static str> {
        match self {
            Self::Values => None,
            Self::Levels => Some("level"),
            Self::Strong | Self::Weak => Some("ranks"),
        }
    }

    pub fn is_scaling(self) -> bool {
        matches!(self, Self::Strong | Self::Weak)
    }
}

impl StudyTable {
    /// Lists the first axes with these values, as in `solver.l = 0.1, level = 2`.
    pub(super) fn describe(&self, labels: &[String]) -> String {
        let settings: Vec<_> = self.axes.iter().zip(labels).map(|(axis, label)| format!("{axis} = {label}")).collect();
        settings.join(", ")
    }

    /// The groups of runs that differ only on the last axis.
    pub(super) fn series(&self) -> impl Iterator<Item = &[StudyRow]> {
        self.rows.chunk_by(|a, b| a.series_labels() == b.series_labels())
    }

    /// Whether the last axis changes the cells or the steps.
    pub(super) fn refines(&self) -> bool {
        self.axes.last().is_some_and(|axis| axis == "level" || axis.starts_with("mesh") || axis.ends_with("step"))
    }

    /// The names of the tracked quantities of all runs, each with whether it is a main one.
    pub(super) fn quantity_names(&self) -> Vec<(&str, bool)> {
        let mut names = Vec::new();
        for quantity in self.rows.iter().flat_map(|row| &row.quantities) {
            let entry = (quantity.name.as_str(), quantity.is_main);
            if !names.contains(&entry) {
                names.push(entry);
            }
        }
        names
    }

    /// All columns, in the order of the CSV file.
    pub(super) fn columns(&self) -> Vec<TableColumn> {
        let run_numbers = (0..self.rows.len()).map(Count).collect();
        let mut columns = vec![TableColumn { name: "run".into(), is_main: true, entries: run_numbers }];
        for (axis, name) in self.axes.iter().enumerate() {
            columns.push(self.main_column(name, |row, _| Text(row.labels.get(axis).cloned().unwrap_or_default())));
        }
        columns.extend(self.work_columns());
        if self.kind.is_scaling() {
            columns.extend(self.scaling_columns());
        }
        columns.extend(self.quantity_columns());
        columns
    }

    fn work_columns(&self) -> Vec<TableColumn> {
        vec![
            self.main_column("status", |row, _| Text(row.status_name().into())),
            self.main_column("cells", |row, _| Count(row.cells)),
            TableColumn { is_main: !self.kind.is_scaling(), ..self.column("step", |row, _| Number(row.step)) },
            self.main_column("steps", |row, _| Count(row.steps)),
            self.main_column("iterations_per_step", |row, _| Number(row.per_step(row.nonlinear_iterations))),
            self.main_column("sweeps", |row, _| Count(row.sweeps)),
            self.main_column("seconds", |row, _| Number(row.seconds)),
            self.column("nonlinear_iterations", |row, _| Count(row.nonlinear_iterations)),
            self.column("rejected_steps", |row, _| Count(row.rejected_steps)),
            self.column("largest_residual", |row, _| Number(row.largest_residual)),
        ]
    }

    fn scaling_columns(&self) -> Vec<TableColumn> {
        let mut columns = vec![
            self.main_column("speedup", |row, first| Number(row.speedup(first))),
            self.main_column("efficiency", |row, first| Number(row.efficiency(first))),
            self.column("solve_seconds", |row, _| Number(row.solve_seconds)),
            self.column("solve_efficiency", |row, first| Number(row.solve_efficiency(first))),
            self.main_column("imbalance", |row, _| Number(row.imbalance())),
        ];
        for name in ["messages", "bytes", "collectives"] {
            columns.push(self.column(name, |row, _| Number(row.mean_over_ranks(name))));
        }
        for name in Work::ALL.map(Work::name) {
            columns.push(self.column(&format!("seconds:{name}"), |row, _| Number(row.mean_over_ranks(name))));
        }
        columns
    }

    /// A column for each tracked quantity, followed by its order of convergence if the study refines.
    fn quantity_columns(&self) -> Vec<TableColumn> {
        let mut columns = Vec::new();
        for (name, is_main) in self.quantity_names() {
            let values = self.column(name, |row, _| Number(row.quantity(name).map_or(f64::NAN, |found| found.value)));
            columns.push(TableColumn { is_main: is_main && !self.kind.is_scaling(), ..values });
            if self.refines() {
                let mut entries = Vec::new();
                for series in self.series() {
                    let orders = (0..series.len()).map(|index| observed_order(series, index, name));
                    entries.extend(orders.map(|order| Number(order.unwrap_or(f64::NAN))));
                }
                columns.push(TableColumn { name: format!("order:{name}"), is_main, entries });
            }
        }
        columns
    }

    /// A column for the files only. `entry` gets a run and the first run of its series. A missing run has no numbers.
    fn column(&self, name: &str, entry: impl Fn(&StudyRow, &StudyRow) -> TableEntry) -> TableColumn {
        let mut entries = Vec::new();
        for series in self.series() {
            for row in series {
                entries.push(match entry(row, &series[0]) {
                    Count(_) | Number(_) if row.status.is_none() => Number(f64::NAN),
                    entry => entry,
                });
            }
        }
        TableColumn { name: name.into(), is_main: false, entries }
    }

    /// A [column](Self::column) that is also shown on the screen.
    fn main_column(&self, name: &str, entry: impl Fn(&StudyRow, &StudyRow) -> TableEntry) -> TableColumn {
        TableColumn { is_main: true, ..self.column(name, entry) }
    }

    /// The header and the rows of some columns. A number that is not finite is left blank.
    fn format_lines(
        &self,
        columns: &[TableColumn],
        format_text: impl Fn(&str) -> String,
        format_number: impl Fn(f64) -> String,
    ) -> Vec<Vec<String>> {
        let format_entry = |entry: &TableEntry| match entry {
            Text(text) => format_text(text),
            Count(count) => count.to_string(),
            Number(value) if value.is_finite() => format_number(*value),
            Number(_) => String::new(),
        };
        let mut lines = vec![columns.iter().map(|column| format_text(&column.name)).collect()];
        for row in 0..self.rows.len() {
            lines.push(columns.iter().map(|column| format_entry(&column.entries[row])).collect());
        }
        lines
    }

    /// The header and the rows of the main columns, rounded for people.
    pub fn main_lines(&self) -> Vec<Vec<String>> {
        let mut columns = self.columns();
        columns.retain(|column| column.is_main);
        for column in &mut columns {
            if column.name.starts_with("order:") {
                column.name = "order".into();
            }
        }
        self.format_lines(&columns, str::to_string, |value| text::rounded(value, 4))
    }

    /// All columns, at full precision.
    pub(super) fn csv(&self) -> Vec<u8> {
        to_csv(self.format_lines(&self.columns(), |text| escape_formula(text).into(), |value| format!("{value:?}")))
    }
}

impl fmt::Display for StudyTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.main_lines();
        let column_width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..lines[0].len()).map(column_width).collect();
        for line in &lines {
            let cells: Vec<_> = line.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}")).collect();
            writeln!(formatter, "{}", cells.join("  "))?;
        }
        Ok(())
    }
}
