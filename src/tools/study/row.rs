//! What a study takes from the folder of one run.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::io::{Folder, Results, Status, StoredTable};
use crate::parallel::Work;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Row {
    pub labels: Vec<String>,
    /// Absent if the run has left no summary.
    pub status: Option<Status>,
    pub cells: usize,
    pub steps: usize,
    pub rejected_steps: usize,
    pub nonlinear_iterations: usize,
    pub sweeps: usize,
    pub largest_residual: f64,
    pub seconds: f64,
    pub solve_seconds: f64,
    /// The edge of a cube of the mean volume of a cell, relative to that of the domain.
    pub cell_size: f64,
    /// The longest.
    pub step: f64,
    pub time_unit: String,
    /// Nothing unless the run has completed.
    pub figures: Vec<Figure>,
    /// The table `ranks` of its results.
    pub by_rank: BTreeMap<String, Vec<f64>>,
}

/// A number whose convergence is of interest.
#[derive(Serialize, Deserialize)]
pub(super) struct Figure {
    pub name: String,
    pub unit: String,
    pub value: f64,
    /// If not, its limit is unknown, and its change from the run before stands in for an error.
    pub is_error: bool,
    /// Whether it is worth a place on the screen and in the plot.
    pub is_main: bool,
}

impl Row {
    pub fn missing(labels: Vec<String>) -> Self {
        Self { labels, ..Self::default() }
    }

    /// Also gives the warnings of the run.
    pub fn read(labels: Vec<String>, folder: &Path) -> Result<(Self, Vec<String>)> {
        let results = Results::open(folder)?;
        let (summary, mut figures) = (results.summary()?, Vec::new());
        let unit = |kind: &str| summary.units.get(kind).cloned().unwrap_or_default();
        for (field, norms) in summary.errors.iter().rev() {
            for (norm, value) in [("l2", norms.l2), ("h1", norms.h1), ("maximum", norms.maximum)] {
                let is_main = field.ends_with("pressure") && norm != "maximum";
                figures.push(Figure {
                    name: format!("{norm}:{field}"),
                    unit: unit("pressure"),
                    value,
                    is_error: true,
                    is_main,
                });
            }
        }
        let probes = StoredTable::read(&folder.join(Folder::TABLES[0]))?;
        let heads = probes.series(probes.texts("probe"), "pressure_head").into_iter();
        let heads = heads.filter_map(|(name, points)| Some((format!("head:{name}"), unit("length"), points.last()?.1)));
        for (index, (name, unit, value)) in
            [("water_stored".into(), unit("volume"), summary.water.r#final)].into_iter().chain(heads).enumerate()
        {
            figures.push(Figure {
                name,
                unit,
                value,
                is_error: false,
                is_main: summary.errors.is_empty() && index < 3,
            });
        }
        figures.retain(|figure| summary.status == Status::Completed && figure.value.is_finite());

        let largest =
            |table: &str, column: &str| results.table(table).remove(column).into_iter().flatten().fold(0.0, f64::max);
        let row = Self {
            labels,
            status: Some(summary.status),
            cells: summary.cells,
            steps: summary.steps,
            rejected_steps: summary.rejected_steps,
            nonlinear_iterations: summary.nonlinear_iterations,
            sweeps: summary.sweeps,
            largest_residual: summary.largest_residual,
            seconds: summary.wall_seconds,
            solve_seconds: largest("seconds", "solve"),
            cell_size: (summary.cells as f64).powf(-(results.dimension()? as f64).recip()),
            step: largest("steps", "step"),
            time_unit: unit("time"),
            figures,
            by_rank: results.table("ranks"),
        };
        Ok((row, summary.warnings))
    }

    pub fn is_completed(&self) -> bool {
        self.status == Some(Status::Completed)
    }

    pub fn status_name(&self) -> &'static str {
        self.status.map_or("missing", Status::name)
    }

    pub fn figure(&self, name: &str) -> Option<&Figure> {
        self.figures.iter().find(|figure| figure.name == name)
    }

    pub fn per_step(&self, count: usize) -> f64 {
        count as f64 / self.steps.max(1) as f64
    }

    pub fn ranks(&self) -> usize {
        self.by_rank.values().next().map_or(0, Vec::len)
    }

    /// Over the ranks.
    pub fn mean(&self, column: &str) -> f64 {
        self.by_rank.get(column).into_iter().flatten().sum::<f64>() / self.ranks() as f64
    }

    /// By rank, the seconds in which it has computed on its own share.
    pub fn busy_seconds(&self) -> Vec<f64> {
        let columns =
            || Work::ALL.into_iter().filter(|work| work.is_local()).filter_map(|work| self.by_rank.get(work.name()));
        (0..self.ranks()).map(|rank| columns().filter_map(|column| column.get(rank)).sum()).collect()
    }

    /// The largest of those over their mean.
    pub fn imbalance(&self) -> f64 {
        let busy = self.busy_seconds();
        busy.iter().copied().fold(0.0, f64::max) * busy.len() as f64 / busy.iter().sum::<f64>()
    }

    /// The cells that a rank gets through per second of this `time`, relative to the `first` run of the series.
    pub fn efficiency(&self, first: &Self, time: fn(&Self) -> f64) -> f64 {
        let rate = |row: &Self| {
            if row.is_completed() { row.cells as f64 / (row.ranks() as f64 * time(row)) } else { f64::NAN }
        };
        rate(self) / rate(first)
    }

    pub fn speedup(&self, first: &Self) -> f64 {
        self.efficiency(first, |row| row.seconds) * self.ranks() as f64 / first.ranks() as f64
    }
}
