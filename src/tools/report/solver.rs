//! The work of the solver: charts of the time steps and the nonlinear iterations, and a table of the wall time.

use std::collections::BTreeSet;

use super::chart_over_time;
use super::page::Page;
use crate::base::error::Result;
use crate::base::text;
use crate::io::Results;
use crate::parallel::Work;
use crate::tools::plot::{CaptionedChart, Chart, PlotLine, Scale, Stroke};

/// The convergence of a step with more iterations is drawn without markers.
const MAX_MARKED_ITERATIONS: f64 = 40.0;
// The values of the column `accepted`.
const ACCEPTED: f64 = 1.0;
const REJECTED: f64 = 0.0;

/// The columns of the table `steps`, with an entry for each attempted time step. All are empty until the run has ended.
struct StepColumns {
    /// The time at the end of the step.
    times: Vec<f64>,
    lengths: Vec<f64>,
    outcomes: Vec<f64>,
    iterations: Vec<f64>,
    sweeps: Vec<f64>,
}

pub(super) fn add(page: &mut Page, results: &Results) -> Result<()> {
    let time_unit = results.unit("time")?;
    let steps = StepColumns::read(results);
    let residuals = results.table("iterations").remove("residual").unwrap_or_default();
    let charts = [
        steps.step_size_chart(&time_unit),
        steps.work_chart(&time_unit),
        steps.convergence_chart(&residuals, &time_unit),
    ];
    page.charts("Solver", charts);
    page.table(&timing_table(results));
    Ok(())
}

impl StepColumns {
    fn read(results: &Results) -> Self {
        let mut table = results.table("steps");
        let mut column = |name: &str| table.remove(name).unwrap_or_default();
        Self {
            times: column("time"),
            lengths: column("step"),
            outcomes: column("accepted"),
            iterations: column("nonlinear_iterations"),
            sweeps: column("sweeps"),
        }
    }

    /// A line through the `values` of the steps with this `outcome`, if there are any such steps.
    fn line(&self, stroke: Stroke, name: &str, values: &[f64], outcome: f64) -> Option<PlotLine> {
        let points = self.times.iter().copied().zip(values.iter().copied());
        let chosen = points.zip(&self.outcomes).filter(|(_, found)| **found == outcome).map(|(point, _)| point);
        let line = stroke.through(name, chosen);
        (!line.points.is_empty()).then_some(line)
    }

    fn step_size_chart(&self, time_unit: &str) -> CaptionedChart {
        let accepted = self.line(Stroke::Solid, "accepted", &self.lengths, ACCEPTED);
        let rejected = self.line(Stroke::MarkersOnly, "rejected", &self.lengths, REJECTED);
        let lines = accepted.into_iter().chain(rejected).collect();
        chart_over_time("Step sizes", time_unit, Scale::logarithmic("step", time_unit), lines)
    }

    fn work_chart(&self, time_unit: &str) -> CaptionedChart {
        let iterations = self.line(Stroke::Solid, "linearisations", &self.iterations, ACCEPTED);
        let sweeps = self.line(Stroke::Solid, "sweeps", &self.sweeps, ACCEPTED);
        let lines = iterations.into_iter().chain(sweeps).collect();
        chart_over_time("Work in each accepted step", time_unit, Scale::linear("count", "").including(&[0.0]), lines)
    }

    /// The residual by nonlinear iteration in the first, a middle, the last and the hardest step. `residuals` has the
    /// iterations of all steps, one step after the other.
    fn convergence_chart(&self, residuals: &[f64], time_unit: &str) -> CaptionedChart {
        let step_count = self.iterations.len().min(self.times.len()).min(self.outcomes.len());
        let iterated: Vec<usize> = (0..step_count).filter(|&step| self.iterations[step] > 0.0).collect();
        let hardest = iterated.iter().max_by(|&&a, &&b| self.iterations[a].total_cmp(&self.iterations[b]));
        let candidates = [iterated.first(), iterated.get(iterated.len() / 2), iterated.last(), hardest];
        let chosen: BTreeSet<usize> = candidates.into_iter().flatten().copied().collect();

        let mut lines = Vec::new();
        for step in chosen {
            let mut name = format!("to t = {} {time_unit}", text::number(self.times[step]));
            if Some(&step) == hardest {
                name += ", the hardest";
            }
            if self.outcomes[step] == REJECTED {
                name += ", rejected";
            }
            let iterations = self.iterations[step];
            let earlier_iterations: f64 = self.iterations[..step].iter().sum();
            let step_residuals = residuals.iter().copied().skip(earlier_iterations as usize).take(iterations as usize);
            let stroke = if iterations > MAX_MARKED_ITERATIONS { Stroke::Solid } else { Stroke::SolidWithMarkers };
            lines.push(stroke.through(name, (1..).map(f64::from).zip(step_residuals)));
        }
        let x = Scale::linear("linearisation", "").including(&[1.0, 5.0]);
        let y = Scale::logarithmic("largest residual before it", "");
        ("Convergence".into(), Chart { x, y, lines })
    }
}

/// The wall time of the last job by kind of work: its minimum, mean and maximum over the ranks.
fn timing_table(results: &Results) -> Vec<Vec<String>> {
    let by_rank = results.table("ranks");
    let header = ["Time in the last job", "least of a rank [s]", "mean [s]", "most [s]"];
    let mut lines = vec![header.map(String::from).into()];
    for work in Work::ALL {
        let Some(seconds) = by_rank.get(work.name()) else { continue };
        let minimum = seconds.iter().copied().fold(f64::NAN, f64::min);
        let mean = seconds.iter().sum::<f64>() / seconds.len() as f64;
        let maximum = seconds.iter().copied().fold(f64::NAN, f64::max);
        lines.push(vec![
            text::caption(work.name()),
            format!("{minimum:.3}"),
            format!("{mean:.3}"),
            format!("{maximum:.3}"),
        ]);
    }
    lines
}
