//! What a study takes from the folder of one run, and the measures of parallel performance that follow from it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::io::{Results, RunFolder, Status, StoredTable, Summary};
use crate::parallel::Work;

/// Without an exact solution, the main quantities are the stored water and the heads at this many probes.
const MAIN_PROBES: usize = 2;

/// One run of a study. It is stored in the archive as JSON, under the names of its fields.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct StudyRow {
    /// The value on each axis.
    pub labels: Vec<String>,
    /// Absent if the run has left no summary.
    pub status: Option<Status>,
    pub cells: usize,
    pub steps: usize,
    pub rejected_steps: usize,
    pub nonlinear_iterations: usize,
    pub sweeps: usize,
    pub largest_residual: f64,
    /// The wall time of the whole run [s].
    pub seconds: f64,
    /// The wall time of the solve alone [s].
    pub solve_seconds: f64,
    /// The edge of a cube with the mean volume of a cell, over the edge of a cube with the volume of the domain.
    pub cell_size: f64,
    /// The longest time step, in `time_unit`.
    pub step: f64,
    pub time_unit: String,
    /// Empty unless the run has completed.
    #[serde(rename = "figures")]
    pub quantities: Vec<TrackedQuantity>,
    /// The columns of the table `ranks` of the results, each with a value for every rank.
    pub by_rank: BTreeMap<String, Vec<f64>>,
}

/// A number whose convergence is of interest.
#[derive(Serialize, Deserialize)]
pub(super) struct TrackedQuantity {
    pub name: String,
    pub unit: String,
    pub value: f64,
    /// Whether the value is an error norm, which tends to zero. If not, its limit is unknown, and its change from the
    /// run before stands in for an error.
    pub is_error: bool,
    /// Whether the quantity is worth a place on the screen and in the plot.
    pub is_main: bool,
}

impl StudyRow {
    /// The row of a run that has left no results.
    pub fn missing(labels: Vec<String>) -> Self {
        Self { labels, ..Self::default() }
    }

    /// Returns the row of the run in a folder, and the warnings of that run.
    pub fn read(labels: Vec<String>, folder: &Path) -> Result<(Self, Vec<String>)> {
        let results = Results::open(folder)?;
        let summary = results.summary()?;
        let probes = StoredTable::read(&folder.join(RunFolder::PROBES))?;
        let mut quantities = error_norms(&summary);
        quantities.extend(final_values(&summary, &probes));
        quantities.retain(|quantity| summary.status == Status::Completed && quantity.value.is_finite());

        let column_maximum = |table: &str, column: &str| {
            let values = results.table(table).remove(column).unwrap_or_default();
            values.into_iter().fold(0.0, f64::max)
        };
        let dimension = results.dimension()? as f64;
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
            solve_seconds: column_maximum("seconds", "solve"),
            cell_size: (summary.cells as f64).powf(-dimension.recip()),
            step: column_maximum("steps", "step"),
            time_unit: unit_name(&summary, "time"),
            quantities,
            by_rank: results.table("ranks"),
        };
        Ok((row, summary.warnings))
    }

    /// The values on all axes but the last, which the runs of a series have in common.
    pub fn series_labels(&self) -> &[String] {
        &self.labels[..self.labels.len().saturating_sub(1)]
    }

    /// The value on the last axis.
    pub fn last_label(&self) -> &str {
        self.labels.last().map_or("", String::as_str)
    }

    pub fn is_completed(&self) -> bool {
        self.status == Some(Status::Completed)
    }

    pub fn status_name(&self) -> &'static str {
        self.status.map_or("missing", Status::name)
    }

    pub fn quantity(&self, name: &str) -> Option<&TrackedQuantity> {
        self.quantities.iter().find(|quantity| quantity.name == name)
    }

    /// Divides a count by the number of accepted steps.
    pub fn per_step(&self, count: usize) -> f64 {
        count as f64 / self.steps.max(1) as f64
    }

    pub fn ranks(&self) -> usize {
        self.by_rank.values().next().map_or(0, Vec::len)
    }

    pub fn mean_over_ranks(&self, column: &str) -> f64 {
        self.by_rank.get(column).into_iter().flatten().sum::<f64>() / self.ranks() as f64
    }

    /// The time for which each rank has computed on its own share [s].
    pub fn busy_seconds(&self) -> Vec<f64> {
        let local_work = Work::ALL.into_iter().filter(|work| work.is_local());
        let columns: Vec<_> = local_work.filter_map(|work| self.by_rank.get(work.name())).collect();
        (0..self.ranks()).map(|rank| columns.iter().filter_map(|column| column.get(rank)).sum()).collect()
    }

    /// The load imbalance: the busy time of the busiest rank over the mean busy time.
    pub fn imbalance(&self) -> f64 {
        let busy = self.busy_seconds();
        busy.iter().copied().fold(0.0, f64::max) * busy.len() as f64 / busy.iter().sum::<f64>()
    }

    /// Cells per rank and second, if the work has taken this long. NaN unless the run has completed.
    fn throughput(&self, seconds: f64) -> f64 {
        if self.is_completed() { self.cells as f64 / (self.ranks() as f64 * seconds) } else { f64::NAN }
    }

    /// The parallel efficiency of the whole run: its throughput relative to the `first` run of the series.
    pub fn efficiency(&self, first: &Self) -> f64 {
        self.throughput(self.seconds) / first.throughput(first.seconds)
    }

    /// The parallel efficiency of the solve alone.
    pub fn solve_efficiency(&self, first: &Self) -> f64 {
        self.throughput(self.solve_seconds) / first.throughput(first.solve_seconds)
    }

    /// The speed-up over the `first` run of the series; in weak scaling, the scaled speed-up.
    pub fn speedup(&self, first: &Self) -> f64 {
        self.efficiency(first) * self.ranks() as f64 / first.ranks() as f64
    }
}

fn unit_name(summary: &Summary, quantity: &str) -> String {
    summary.units.get(quantity).cloned().unwrap_or_default()
}

/// The norms of the errors against the exact solution, if the case has one.
fn error_norms(summary: &Summary) -> Vec<TrackedQuantity> {
    let mut quantities = Vec::new();
    for (field, norms) in summary.errors.iter().rev() {
        for (norm, value) in [("l2", norms.l2), ("h1", norms.h1), ("maximum", norms.maximum)] {
            quantities.push(TrackedQuantity {
                name: format!("{norm}:{field}"),
                unit: unit_name(summary, "pressure"),
                value,
                is_error: true,
                is_main: field.ends_with("pressure") && norm != "maximum",
            });
        }
    }
    quantities
}

/// The stored water and the pressure head at each probe, at the end of the run.
fn final_values(summary: &Summary, probes: &StoredTable) -> Vec<TrackedQuantity> {
    let lacks_exact_solution = summary.errors.is_empty();
    let mut quantities = vec![TrackedQuantity {
        name: "water_stored".into(),
        unit: unit_name(summary, "volume"),
        value: summary.water.r#final,
        is_error: false,
        is_main: lacks_exact_solution,
    }];
    for (index, heads) in probes.series(probes.texts("probe"), "pressure_head").iter().enumerate() {
        let Some(&(_, last_head)) = heads.points.last() else { continue };
        quantities.push(TrackedQuantity {
            name: format!("head:{}", heads.name),
            unit: unit_name(summary, "length"),
            value: last_head,
            is_error: false,
            is_main: lacks_exact_solution && index < MAIN_PROBES,
        });
    }
    quantities
}
