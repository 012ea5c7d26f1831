//! The table of a study, with the observed orders of convergence.

use std::fmt;
use std::path::Path;

use crate::error::Result;
use crate::output::{CsvTable, Summary};
use crate::simulation::Record;
use crate::text;

pub(super) struct Table {
    pub axes: Vec<String>,
    pub rows: Vec<Row>,
}

pub(super) struct Row {
    pub labels: Vec<String>,
    pub summary: Summary,
    pub completed: bool,
    /// Relative to the domain.
    pub cell_size: f64,
    /// The longest.
    pub step: f64,
    /// Nothing if the run failed.
    pub figures: Vec<Figure>,
}

/// A number whose convergence is of interest.
pub(super) struct Figure {
    pub name: String,
    value: f64,
    /// If not, its limit is unknown, and its change from the run before stands in for an error.
    pub is_error: bool,
    /// Whether it is worth a place on the screen and in the plot.
    pub is_main: bool,
}

impl Row {
    pub fn new(labels: Vec<String>, record: &Record) -> Self {
        let (summary, mut figures) = (record.summary.clone(), Vec::new());
        for (field, norms) in summary.errors.iter().rev() {
            for (norm, value) in [("l2", norms.l2), ("h1", norms.h1), ("maximum", norms.maximum)] {
                let is_main = field.ends_with("pressure") && norm != "maximum";
                figures.push(Figure { name: format!("{norm}:{field}"), value, is_error: true, is_main });
            }
        }
        let probes = record.probes.iter().map(|(name, values)| (format!("head:{name}"), values[0]));
        for (index, (name, value)) in
            [("water_stored".into(), summary.water.r#final)].into_iter().chain(probes).enumerate()
        {
            figures.push(Figure { name, value, is_error: false, is_main: summary.errors.is_empty() && index < 3 });
        }
        figures.retain(|_| record.outcome.is_ok());
        let step = record.history.steps.iter().map(|step| step.length).fold(0.0, f64::max);
        Self { labels, summary, completed: record.outcome.is_ok(), cell_size: record.cell_size, step, figures }
    }

    fn figure(&self, name: &str) -> Option<&Figure> {
        self.figures.iter().find(|figure| figure.name == name)
    }

    pub fn iterations_per_step(&self) -> f64 {
        self.summary.nonlinear_iterations as f64 / self.summary.steps.max(1) as f64
    }
}

impl Table {
    /// The first `count` axes with these values.
    pub fn describe(&self, labels: &[String], count: usize) -> String {
        self.axes
            .iter()
            .zip(labels)
            .take(count)
            .map(|(axis, label)| format!("{axis} = {label}"))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The runs that differ only on the last axis.
    pub fn series(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(|a, b| a.labels[..self.axes.len() - 1] == b.labels[..self.axes.len() - 1])
    }

    /// Whether the last axis changes the cells or the steps.
    pub fn refines(&self) -> bool {
        self.axes.last().is_some_and(|axis| axis == "level" || axis.starts_with("mesh") || axis.ends_with("step"))
    }

    /// The names of the figures of all runs, or of the main ones.
    pub fn figures(&self, all: bool) -> Vec<&str> {
        let mut names = Vec::new();
        for figure in self.rows.iter().flat_map(|row| &row.figures).filter(|figure| all || figure.is_main) {
            names.extend(Some(figure.name.as_str()).filter(|name| !names.contains(name)));
        }
        names
    }

    /// The header and the rows, with numbers as `show` writes them.
    fn cells(&self, all: bool, show: impl Fn(f64) -> String) -> Vec<Vec<String>> {
        let (figures, mut header) = (self.figures(all), vec!["run".to_string()]);
        let work = ["status", "cells", "step", "steps", "iterations_per_step", "sweeps", "seconds"];
        header.extend(self.axes.iter().cloned().chain(work.map(String::from)));
        header.extend(
            all.then_some(["nonlinear_iterations", "rejected_steps", "largest_residual"].map(String::from))
                .into_iter()
                .flatten(),
        );
        for name in &figures {
            header.push(name.to_string());
            header.extend(self.refines().then(|| if all { format!("order:{name}") } else { "order".into() }));
        }
        let mut lines = vec![header];
        for (series, index) in self.series().flat_map(|series| (0..series.len()).map(move |index| (series, index))) {
            let (row @ Row { summary, .. }, mut line) = (&series[index], vec![(lines.len() - 1).to_string()]);
            line.extend(row.labels.iter().cloned());
            line.push(if row.completed { "completed" } else { "failed" }.into());
            line.extend([
                summary.cells.to_string(),
                show(row.step),
                summary.steps.to_string(),
                show(row.iterations_per_step()),
            ]);
            line.extend([summary.sweeps.to_string(), format!("{:.2}", summary.wall_seconds)]);
            if all {
                line.extend([
                    summary.nonlinear_iterations.to_string(),
                    summary.rejected_steps.to_string(),
                    show(summary.largest_residual),
                ]);
            }
            for name in &figures {
                line.push(row.figure(name).map_or(String::new(), |figure| show(figure.value)));
                line.extend(
                    self.refines()
                        .then(|| order(series, index, name).map_or(String::new(), |order| format!("{order:.2}"))),
                );
            }
            lines.push(line);
        }
        lines
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let lines = self.cells(true, |value| format!("{value:?}"));
        CsvTable::create(path.into(), &lines[0])?.append(&lines[1..])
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
        let lines = self.cells(false, |value| text::rounded(value, 4));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        for line in &lines {
            let cells: Vec<_> =
                line.iter().enumerate().map(|(column, cell)| format!("{cell:>0$}", width(column))).collect();
            writeln!(formatter, "{}", cells.join("  "))?;
        }
        Ok(())
    }
}
