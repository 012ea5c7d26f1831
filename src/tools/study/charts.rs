//! The charts of a study, along its last axis: errors if that refines, times if it scales, and the work.

use super::row::Row;
use super::table::{ColumnKind, Table, distance};
use crate::base::text;
use crate::parallel::Work;
use crate::tools::plot::{Chart, Line, Scale, Stroke};

/// Each with a caption.
pub(crate) fn charts(table: &Table) -> Vec<(String, Chart)> {
    let along = Along::new(table);
    let mut charts = Vec::new();
    if table.refines() {
        charts.push(along.errors());
    }
    if table.kind.scales() {
        charts.extend(along.scaling());
    }
    charts.push(along.work());
    if table.kind.scales() {
        charts.extend(table.series().flat_map(|series| along.phases(series)));
    }
    charts.retain(|(_, chart)| !chart.is_empty());
    charts
}

/// The horizontal axis.
struct Along<'a> {
    table: &'a Table,
    scale: Scale,
    /// Of each run in a series.
    positions: Vec<f64>,
}

impl<'a> Along<'a> {
    fn new(table: &'a Table) -> Self {
        let (series, key) = (table.series().next().unwrap_or_default(), table.axes.last().cloned().unwrap_or_default());
        let label = |row: &Row| row.labels.last().cloned().unwrap_or_default();
        let along = |scale: Scale, mark: &dyn Fn(&Row) -> Option<(f64, String)>| {
            let marks = series.iter().map(mark).collect::<Option<Vec<_>>>()?;
            marks.iter().all(|(position, _)| position.is_normal() && *position > 0.0).then_some((scale, marks))
        };
        let numeric = if !table.refines() {
            // The values are numbers with the same unit, if any.
            let unit = |row: &Row| label(row).split_once(' ').map(|(_, unit)| unit.to_string());
            let mark = |row: &Row| {
                Some((label(row).split(' ').next()?.parse().ok()?, label(row)))
                    .filter(|_| unit(row) == unit(&series[0]))
            };
            along(Scale::logarithmic("", "").titled(&key), &mark)
        } else if series.iter().any(|row| row.cell_size != series[0].cell_size) {
            along(Scale::logarithmic("cell size over that of the domain", ""), &|row| {
                Some((row.cell_size, text::rounded(row.cell_size, 3)))
            })
        } else {
            let unit = series.first().map_or("", |row| &row.time_unit);
            along(Scale::logarithmic("step", unit), &|row| Some((row.step, text::rounded(row.step, 3))))
        };
        let by_name =
            || (Scale::linear("", "").titled(&key), (0..).map(f64::from).zip(series.iter().map(label)).collect());
        let (scale, marks) = numeric.unwrap_or_else(by_name);
        Self { table, positions: marks.iter().map(|mark| mark.0).collect(), scale: scale.marked(marks) }
    }

    fn chart(&self, caption: &str, y: Scale, lines: impl IntoIterator<Item = Line>) -> (String, Chart) {
        (caption.into(), Chart { x: self.scale.clone(), y, lines: lines.into_iter().collect() })
    }

    /// What sets a series apart, after a name.
    fn label(&self, name: &str, series: &[Row]) -> String {
        let others = self.table.describe(&series[0].labels, self.table.axes.len().saturating_sub(1));
        [name, &others].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
    }

    /// Through the runs of a series that have completed.
    fn line(&self, name: String, series: &[Row], value: impl Fn(usize) -> f64) -> Line {
        let completed = self.positions.iter().zip(series).enumerate().filter(|(_, (_, row))| row.is_completed());
        Stroke::Dotted.through(name, completed.map(|(index, (&position, _))| (position, value(index))))
    }

    /// One for each series. The value of a run may depend on the first.
    fn lines(&self, name: &str, value: impl Fn(&Row, &Row) -> f64) -> Vec<Line> {
        let line =
            |series: &[Row]| self.line(self.label(name, series), series, |index| value(&series[index], &series[0]));
        self.table.series().map(line).collect()
    }

    fn work(&self) -> (String, Chart) {
        let mut lines = self.lines("linearisations", |row, _| row.per_step(row.nonlinear_iterations));
        for (line, series) in lines.iter_mut().zip(self.table.series()) {
            let failed: Vec<_> =
                series.iter().filter(|row| !row.is_completed()).filter_map(|row| row.labels.last().cloned()).collect();
            line.name += &if failed.is_empty() { String::new() } else { format!(" (failed at {})", failed.join(", ")) };
        }
        if self.table.rows.iter().any(|row| row.sweeps != row.nonlinear_iterations) {
            lines.extend(self.lines("sweeps", |row, _| row.per_step(row.sweeps)));
        }
        self.chart("Iterations", Scale::logarithmic("count per step", ""), lines)
    }

    fn errors(&self) -> (String, Chart) {
        let (mut lines, main) = (Vec::new(), self.table.figures().into_iter().filter(|(_, is_main)| *is_main));
        for ((name, _), series) in main.flat_map(|figure| self.table.series().map(move |series| (figure, series))) {
            let unit = series.iter().find_map(|row| row.figure(name)).map_or("", |figure| &figure.unit);
            lines.push(self.line(self.label(&format!("{name} [{unit}]"), series), series, |index| {
                distance(series, index, name).unwrap_or(f64::NAN)
            }));
        }
        let known: Vec<_> =
            lines.iter().take(1).flat_map(|line| &line.points).copied().filter(|point| point.1 > 0.0).collect();
        if let [(first, error), .., (last, _)] = known[..] {
            lines.push(Stroke::Guide.through(
                "orders 1 and 2",
                [(last, error * last / first), (first, error), (last, error * (last / first).powi(2))],
            ));
        }
        let is_exact = self.table.rows.iter().flat_map(|row| &row.figures).any(|figure| figure.is_error);
        let title = if is_exact { "error [units as below]" } else { "change from the run before [units as below]" };
        self.chart("Convergence", Scale::logarithmic("", "").titled(title), lines)
    }

    fn scaling(&self) -> Vec<(String, Chart)> {
        let ideal = |value: &dyn Fn(f64) -> f64| {
            Stroke::Guide.through("ideal", self.positions.iter().map(|&ranks| (ranks, value(ranks))))
        };
        let speedups = self.lines("", Row::speedup).into_iter().chain([ideal(&|ranks| ranks / self.positions[0])]);
        let efficiencies = [
            self.lines("whole run", |row, first| row.efficiency(first, |row| row.seconds)),
            self.lines("solve", |row, first| row.efficiency(first, |row| row.solve_seconds)),
        ];
        let traffic = [
            self.lines("messages", |row, _| row.mean("messages")),
            self.lines("collectives", |row, _| row.mean("collectives")),
        ];
        let [time, speedup] = if self.table.kind == ColumnKind::Weak {
            ["Weak scaling", "Scaled speed-up"]
        } else {
            ["Strong scaling", "Speed-up"]
        };
        vec![
            self.chart(time, Scale::logarithmic("wall time", "s"), self.lines("", |row, _| row.seconds)),
            self.chart(speedup, Scale::logarithmic("speed-up", ""), speedups),
            self.chart(
                "Efficiency",
                Scale::linear("efficiency", "").including(&[0.0]),
                efficiencies.into_iter().flatten().chain([ideal(&|_| 1.0)]),
            ),
            self.chart(
                "Imbalance",
                Scale::linear("busiest rank over the mean", "").including(&[1.0, 1.1]),
                self.lines("", |row, _| row.imbalance()),
            ),
            self.chart("Traffic", Scale::logarithmic("count per rank", ""), traffic.into_iter().flatten()),
        ]
    }

    /// Where the time of a series goes: along the axis, and rank by rank in its largest run.
    fn phases(&self, series: &[Row]) -> Vec<(String, Chart)> {
        let lines = Work::ALL
            .map(Work::name)
            .map(|name| self.line(name.replace('_', " "), series, |index| series[index].mean(name)));
        let mut charts =
            vec![self.chart(&self.label("Time by phase", series), Scale::linear("mean over the ranks", "s"), lines)];
        if let Some(row) = series.iter().rfind(|row| row.is_completed() && row.ranks() > 1) {
            let line = |name: &str, values: Vec<f64>| {
                Stroke::Dotted.through(name.replace('_', " "), (0..).map(f64::from).zip(values))
            };
            let waits = [Work::NeighbourWait, Work::CollectiveWait]
                .map(Work::name)
                .map(|name| line(name, row.by_rank.get(name).cloned().unwrap_or_default()));
            let marks =
                (0..row.ranks()).step_by(row.ranks().div_ceil(8)).map(|rank| (rank as f64, rank.to_string())).collect();
            let (x, y) =
                (Scale::linear("", "").titled("rank").marked(marks), Scale::linear("time", "s").including(&[0.0]));
            let lines = [line("computing", row.busy_seconds())].into_iter().chain(waits).collect();
            charts.push((self.label(&format!("Each of {} ranks", row.ranks()), series), Chart { x, y, lines }));
        }
        charts
    }
}
