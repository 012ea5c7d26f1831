//! The charts of a study, along its last axis: errors if the study refines, times if it scales, and the iterations.

use super::convergence::error_or_change;
use super::row::StudyRow;
use super::table::{StudyKind, StudyTable};
use crate::base::text;
use crate::parallel::Work;
use crate::tools::plot::{CaptionedChart, Chart, PlotLine, Scale, Stroke, Tick};

/// An axis of ranks has at most this many ticks.
const MAX_RANK_TICKS: usize = 8;

/// The charts that have something to show.
pub(crate) fn charts(table: &StudyTable) -> Vec<CaptionedChart> {
    let plotter = StudyPlotter::new(table);
    let mut charts = Vec::new();
    if table.refines() {
        charts.push(plotter.convergence_chart());
    }
    if table.kind.is_scaling() {
        charts.extend(plotter.scaling_charts());
    }
    charts.push(plotter.iteration_chart());
    if table.kind.is_scaling() {
        for series in table.series() {
            charts.push(plotter.time_by_phase_chart(series));
            charts.extend(plotter.time_by_rank_chart(series));
        }
    }
    charts.retain(|(_, chart)| !chart.is_empty());
    charts
}

/// Makes charts that have the last axis of a study as their horizontal axis.
struct StudyPlotter<'a> {
    table: &'a StudyTable,
    x_scale: Scale,
    /// The horizontal position of each run of a series.
    positions: Vec<f64>,
}

impl<'a> StudyPlotter<'a> {
    /// The axis is logarithmic if every run has a positive number on it. Otherwise the runs are spaced evenly.
    fn new(table: &'a StudyTable) -> Self {
        let series = table.series().next().unwrap_or_default();
        let key = table.axes.last().map_or("", String::as_str);
        let numeric_axis = if table.refines() { Some(resolution_axis(series)) } else { value_axis(series, key) };
        let (scale, ticks) = match numeric_axis {
            Some((scale, ticks)) if ticks.iter().all(|&(position, _)| position.is_normal() && position > 0.0) => {
                (scale, ticks)
            }
            _ => {
                let labels = series.iter().map(|row| row.last_label().to_string());
                (Scale::linear("", "").titled(key), (0..).map(f64::from).zip(labels).collect())
            }
        };
        let positions = ticks.iter().map(|&(position, _)| position).collect();
        Self { table, x_scale: scale.with_ticks(ticks), positions }
    }

    fn chart(&self, caption: &str, y: Scale, lines: Vec<PlotLine>) -> CaptionedChart {
        (caption.into(), Chart { x: self.x_scale.clone(), y, lines })
    }

    /// A name, followed by the settings that set a series apart from the others.
    fn name_in_series(&self, name: &str, series: &[StudyRow]) -> String {
        let settings = self.table.describe(series[0].series_labels());
        let separator = if name.is_empty() || settings.is_empty() { "" } else { ", " };
        format!("{name}{separator}{settings}")
    }

    /// A line through the completed runs of a series. `value` gets the index of a run in the series.
    fn line(&self, name: String, series: &[StudyRow], value: impl Fn(usize) -> f64) -> PlotLine {
        let completed = self.positions.iter().zip(series).enumerate().filter(|(_, (_, row))| row.is_completed());
        Stroke::SolidWithMarkers.through(name, completed.map(|(index, (&position, _))| (position, value(index))))
    }

    /// A line for each series. `value` gets a run and the first run of its series.
    fn lines(&self, name: &str, value: impl Fn(&StudyRow, &StudyRow) -> f64) -> Vec<PlotLine> {
        let line = |series: &[StudyRow]| {
            self.line(self.name_in_series(name, series), series, |index| value(&series[index], &series[0]))
        };
        self.table.series().map(line).collect()
    }

    /// The line of perfect scaling, as a function of the number of ranks.
    fn ideal_line(&self, value: impl Fn(f64) -> f64) -> PlotLine {
        Stroke::Guide.through("ideal", self.positions.iter().map(|&ranks| (ranks, value(ranks))))
    }

    fn iteration_chart(&self) -> CaptionedChart {
        let mut lines = self.lines("linearisations", |row, _| row.per_step(row.nonlinear_iterations));
        for (line, series) in lines.iter_mut().zip(self.table.series()) {
            let failed: Vec<&str> = series.iter().filter(|row| !row.is_completed()).map(StudyRow::last_label).collect();
            if !failed.is_empty() {
                line.name += &format!(" (failed at {})", failed.join(", "));
            }
        }
        if self.table.rows.iter().any(|row| row.sweeps != row.nonlinear_iterations) {
            lines.extend(self.lines("sweeps", |row, _| row.per_step(row.sweeps)));
        }
        self.chart("Iterations", Scale::logarithmic("count per step", ""), lines)
    }

    fn convergence_chart(&self) -> CaptionedChart {
        let mut lines = Vec::new();
        for (name, is_main) in self.table.quantity_names() {
            if !is_main {
                continue;
            }
            for series in self.table.series() {
                let unit = series.iter().find_map(|row| row.quantity(name)).map_or("", |quantity| &quantity.unit);
                let line_name = self.name_in_series(&format!("{name} [{unit}]"), series);
                let error = |index: usize| error_or_change(series, index, name).unwrap_or(f64::NAN);
                lines.push(self.line(line_name, series, error));
            }
        }
        if let Some(guide) = lines.first().and_then(order_guide) {
            lines.push(guide);
        }
        let has_errors = self.table.rows.iter().flat_map(|row| &row.quantities).any(|quantity| quantity.is_error);
        let title = if has_errors { "error [units as below]" } else { "change from the run before [units as below]" };
        self.chart("Convergence", Scale::logarithmic("", "").titled(title), lines)
    }

    fn scaling_charts(&self) -> Vec<CaptionedChart> {
        let is_weak = self.table.kind == StudyKind::Weak;
        let time_caption = if is_weak { "Weak scaling" } else { "Strong scaling" };
        let speedup_caption = if is_weak { "Scaled speed-up" } else { "Speed-up" };

        let wall_times = self.lines("", |row, _| row.seconds);
        let imbalances = self.lines("", |row, _| row.imbalance());

        let mut speedups = self.lines("", StudyRow::speedup);
        speedups.push(self.ideal_line(|ranks| ranks / self.positions[0]));

        let mut efficiencies = self.lines("whole run", StudyRow::efficiency);
        efficiencies.extend(self.lines("solve", StudyRow::solve_efficiency));
        efficiencies.push(self.ideal_line(|_| 1.0));

        let mut traffic = self.lines("messages", |row, _| row.mean_over_ranks("messages"));
        traffic.extend(self.lines("collectives", |row, _| row.mean_over_ranks("collectives")));

        vec![
            self.chart(time_caption, Scale::logarithmic("wall time", "s"), wall_times),
            self.chart(speedup_caption, Scale::logarithmic("speed-up", ""), speedups),
            self.chart("Efficiency", Scale::linear("efficiency", "").including(&[0.0]), efficiencies),
            self.chart("Imbalance", Scale::linear("busiest rank over the mean", "").including(&[1.0, 1.1]), imbalances),
            self.chart("Traffic", Scale::logarithmic("count per rank", ""), traffic),
        ]
    }

    /// The time of each kind of work along a series.
    fn time_by_phase_chart(&self, series: &[StudyRow]) -> CaptionedChart {
        let line = |work: Work| {
            self.line(work.name().replace('_', " "), series, |index| series[index].mean_over_ranks(work.name()))
        };
        let caption = self.name_in_series("Time by phase", series);
        self.chart(&caption, Scale::linear("mean over the ranks", "s"), Work::ALL.map(line).into())
    }

    /// The computing and waiting time of each rank, in the largest parallel run of a series that has completed.
    fn time_by_rank_chart(&self, series: &[StudyRow]) -> Option<CaptionedChart> {
        let row = series.iter().rfind(|row| row.is_completed() && row.ranks() > 1)?;
        let line = |name: &str, seconds: Vec<f64>| {
            Stroke::SolidWithMarkers.through(name.replace('_', " "), (0..).map(f64::from).zip(seconds))
        };
        let mut lines = vec![line("computing", row.busy_seconds())];
        for wait in [Work::NeighbourWait, Work::CollectiveWait] {
            lines.push(line(wait.name(), row.by_rank.get(wait.name()).cloned().unwrap_or_default()));
        }
        let labelled_ranks = (0..row.ranks()).step_by(row.ranks().div_ceil(MAX_RANK_TICKS));
        let ticks = labelled_ranks.map(|rank| (rank as f64, rank.to_string())).collect();
        let x = Scale::linear("", "").titled("rank").with_ticks(ticks);
        let y = Scale::linear("time", "s").including(&[0.0]);
        let caption = self.name_in_series(&format!("Each of {} ranks", row.ranks()), series);
        Some((caption, Chart { x, y, lines }))
    }
}

/// The axis of a series that refines, with a tick for each run: the size of the cells if that changes, or else the step.
fn resolution_axis(series: &[StudyRow]) -> (Scale, Vec<Tick>) {
    let tick = |value: f64| (value, text::rounded(value, 3));
    if series.iter().any(|row| row.cell_size != series[0].cell_size) {
        let ticks = series.iter().map(|row| tick(row.cell_size)).collect();
        (Scale::logarithmic("cell size over that of the domain", ""), ticks)
    } else {
        let unit = series.first().map_or("", |row| &row.time_unit);
        let ticks = series.iter().map(|row| tick(row.step)).collect();
        (Scale::logarithmic("step", unit), ticks)
    }
}

/// The axis of the values of a key, with a tick for each run. `None` unless all are numbers with the same unit, or none.
fn value_axis(series: &[StudyRow], key: &str) -> Option<(Scale, Vec<Tick>)> {
    fn unit(row: &StudyRow) -> Option<&str> {
        row.last_label().split_once(' ').map(|(_, unit)| unit)
    }
    let mut ticks = Vec::new();
    for row in series {
        if unit(row) != unit(&series[0]) {
            return None;
        }
        let label = row.last_label();
        let number = label.split(' ').next()?.parse().ok()?;
        ticks.push((number, label.to_string()));
    }
    Some((Scale::logarithmic("", "").titled(key), ticks))
}

/// Two straight lines that start at the first known error of a line, and fall with the orders 1 and 2.
fn order_guide(errors: &PlotLine) -> Option<PlotLine> {
    let known: Vec<_> = errors.points.iter().copied().filter(|&(_, error)| error > 0.0).collect();
    let [(first_h, error), .., (last_h, _)] = known[..] else { return None };
    let first_order_end = (last_h, error * last_h / first_h);
    let second_order_end = (last_h, error * (last_h / first_h).powi(2));
    Some(Stroke::Guide.through("orders 1 and 2", [first_order_end, (first_h, error), second_order_end]))
}
