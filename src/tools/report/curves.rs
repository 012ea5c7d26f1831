//! The charts of a run over time: probes, wells, balance, errors, and the work of the solver.

use std::path::Path;

use super::page::Page;
use crate::base::error::Result;
use crate::base::text;
use crate::io::{Folder, Results, StoredTable};
use crate::observers::well_test;
use crate::observers::well_test::{Period, Reading};
use crate::parallel::Work;
use crate::tools::plot::{Chart, Line, Scale, Stroke};

const MOST_TESTS: usize = 24;

struct Curves<'a> {
    results: &'a Results,
    time: String,
}

pub(super) fn add(page: &mut Page, results: &Results, folder: &Path) -> Result<()> {
    let [probes, balance, errors, wells] = Folder::TABLES.map(|name| StoredTable::read(&folder.join(name)));
    let curves = Curves { results, time: results.unit("time")? };
    let (length, pressure, volume) = (results.unit("length")?, results.unit("pressure")?, results.unit("volume")?);
    let (rate, probes, wells) = (format!("{volume}/{}", curves.time), probes?, wells?);

    let of_probes = [
        ("pressure_head", &*length),
        ("saturation", ""),
        ("water_content", ""),
        ("nonwetting_pressure", &pressure),
        ("concentration", ""),
    ];
    page.charts(
        "Probes",
        of_probes.map(|(column, unit)| curves.by_name(&probes, "probe", column, unit)).into_iter().flatten(),
    );
    let of_wells = [("pressure", &pressure), ("water_rate", &rate), ("nonwetting_rate", &rate)];
    page.charts(
        "Wells",
        of_wells.map(|(column, unit)| curves.by_name(&wells, "well", column, unit)).into_iter().flatten(),
    );
    page.charts("Well tests", curves.well_tests(&wells, &pressure, &rate));
    page.charts("Balance", curves.balance(&balance?, &volume));
    page.charts("Errors", [curves.errors(&errors?)]);
    page.charts("Solver", curves.solver());
    page.table(&timings(results));
    Ok(())
}

impl Curves<'_> {
    fn chart(&self, caption: &str, y: Scale, lines: impl IntoIterator<Item = Line>) -> (String, Chart) {
        (caption.into(), Chart { x: Scale::linear("time", &self.time), y, lines: lines.into_iter().collect() })
    }

    /// A line for each name in the column `names`, unless all are zero throughout.
    fn by_name(&self, table: &StoredTable, names: &str, column: &str, unit: &str) -> Option<(String, Chart)> {
        let series = table.series(table.texts(names), column);
        let is_zero = !series.iter().flat_map(|(_, points)| points).any(|point| point.1.abs() > 0.0);
        let lines = series.into_iter().map(|(name, points)| Stroke::Plain.through(name, points));
        (!is_zero).then(|| self.chart(&text::caption(column), Scale::linear(column, unit), lines))
    }

    /// On logarithmic axes, for each period of constant rate that has enough steps.
    fn well_tests(&self, table: &StoredTable, unit: &str, rate_unit: &str) -> Vec<(String, Chart)> {
        let name = if table.numbers("pseudo_pressure").first().is_some_and(|pseudo| pseudo.is_finite()) {
            "pseudo_pressure"
        } else {
            "pressure"
        };
        let [pressures, waters, others] =
            [name, "water_rate", "nonwetting_rate"].map(|column| table.series(table.texts("well"), column));
        let mut charts = Vec::new();
        for (((well, pressures), (_, waters)), (_, others)) in pressures.into_iter().zip(waters).zip(others) {
            let reading = |(((time, pressure), (_, water)), (_, other)): ((_, (f64, f64)), (f64, f64))| Reading {
                time,
                pressure,
                rate: water + other,
            };
            let (readings, mut last_rate): (Vec<_>, f64) =
                (pressures.into_iter().zip(waters).zip(others).map(reading).collect(), 0.0);
            for Period { start, rate, points } in well_test::periods(&readings) {
                let kind = match (rate, std::mem::replace(&mut last_rate, rate)) {
                    (0.0, ..0.0) => "build-up".into(),
                    (0.0, _) => "fall-off".into(),
                    _ => format!(
                        "{} at {} {rate_unit}",
                        if rate < 0.0 { "drawdown" } else { "injection" },
                        text::rounded(rate.abs(), 4)
                    ),
                };
                let lines = vec![
                    Stroke::Plain.through(
                        format!("change of {}", name.replace('_', "-")),
                        points.iter().map(|point| (point.elapsed, point.change)),
                    ),
                    Stroke::Dots.through(
                        "its derivative by the logarithm of superposition time",
                        points.iter().map(|point| (point.elapsed, point.derivative)),
                    ),
                ];
                let floor = 1e-4 * points.iter().fold(0.0, |largest, point| point.change.max(largest));
                let chart = Chart {
                    x: Scale::logarithmic("elapsed time", &self.time),
                    y: Scale::linear(name, unit).above(floor),
                    lines,
                };
                charts.extend(
                    (points.len() >= 8)
                        .then(|| (format!("{well}: {kind} from t = {} {}", text::number(start), self.time), chart)),
                );
            }
        }
        charts.truncate(MOST_TESTS);
        charts
    }

    fn balance(&self, table: &StoredTable, unit: &str) -> Vec<(String, Chart)> {
        let times = table.numbers("time");
        let line = |name: &str, values: Vec<f64>| Stroke::Plain.through(name, times.iter().copied().zip(values));
        let (mut charts, mut errors) = (Vec::new(), Vec::new());
        for phase in ["water", "nonwetting", "solute"] {
            let stored = table.numbers(&format!("{phase}_stored"));
            if stored.iter().any(|&volume| volume.abs() > 0.0) {
                let inflows = table.header.iter().filter_map(|column| {
                    Some(line(
                        &format!("inflow: {}", column.strip_prefix(phase)?.strip_prefix("_inflow:")?),
                        table.numbers(column),
                    ))
                });
                let gained = line("gain in storage", stored.iter().map(|volume| volume - stored[0]).collect());
                charts.push(self.chart(
                    &text::caption(phase),
                    Scale::linear(
                        if phase == "solute" {
                            "volume times concentration since the start"
                        } else {
                            "volume since the start"
                        },
                        unit,
                    ),
                    [gained].into_iter().chain(inflows),
                ));
                errors.push(line(phase, table.numbers(&format!("{phase}_error"))));
            }
        }
        let items = table
            .header
            .iter()
            .filter(|column| column.split_once(':').is_some_and(|(kind, _)| !kind.ends_with("_inflow")));
        let items = items.map(|column| line(&column.replacen(':', ": ", 1), table.numbers(column)));
        charts.push(self.chart("Parts of the inflows", Scale::linear("volume since the start", unit), items));
        charts.push(self.chart("Balance error", Scale::linear("volume", unit), errors));
        charts
    }

    fn errors(&self, table: &StoredTable) -> (String, Chart) {
        let names = table
            .texts("field")
            .zip(table.texts("subdomain"))
            .map(|(field, part)| if part == "all" { field } else { "" });
        let series = table.series(names, "relative_l2").into_iter().filter(|(name, _)| !name.is_empty());
        let lines = series.map(|(name, points)| Stroke::Dotted.through(name.replace('_', " "), points));
        self.chart("Distance from the exact solution", Scale::logarithmic("relative L2 error", ""), lines)
    }

    fn solver(&self) -> Vec<(String, Chart)> {
        let steps = self.results.table("steps");
        let [times, lengths, accepted, iterations, sweeps] =
            ["time", "step", "accepted", "nonlinear_iterations", "sweeps"]
                .map(|name| steps.get(name).map_or(&[][..], Vec::as_slice));
        let of_steps = |stroke: Stroke, name: &str, values: &[f64], wanted: f64| {
            let points = times.iter().zip(values).zip(accepted).filter(|(_, accepted)| **accepted == wanted);
            Some(stroke.through(name, points.map(|((&time, &value), _)| (time, value))))
                .filter(|line| !line.points.is_empty())
        };
        let sizes =
            [of_steps(Stroke::Plain, "accepted", lengths, 1.0), of_steps(Stroke::Dots, "rejected", lengths, 0.0)];
        let work = [
            of_steps(Stroke::Plain, "linearisations", iterations, 1.0),
            of_steps(Stroke::Plain, "sweeps", sweeps, 1.0),
        ];
        vec![
            self.chart("Step sizes", Scale::logarithmic("step", &self.time), sizes.into_iter().flatten()),
            self.chart(
                "Work in each accepted step",
                Scale::linear("count", "").including(&[0.0]),
                work.into_iter().flatten(),
            ),
            ("Convergence".into(), self.convergence(times, accepted, iterations)),
        ]
    }

    /// Of the first, a middle, the last and the hardest step.
    fn convergence(&self, times: &[f64], accepted: &[f64], counts: &[f64]) -> Chart {
        let residuals = self.results.table("iterations").remove("residual").unwrap_or_default();
        let iterated: Vec<usize> =
            (0..counts.len().min(times.len()).min(accepted.len())).filter(|&step| counts[step] > 0.0).collect();
        let hardest = iterated.iter().max_by(|&&a, &&b| counts[a].total_cmp(&counts[b]));
        let chosen = std::collections::BTreeSet::from_iter(
            [iterated.first(), iterated.get(iterated.len() / 2), iterated.last(), hardest].into_iter().flatten(),
        );
        let line = |&step: &usize| {
            let own = residuals.iter().skip(counts[..step].iter().sum::<f64>() as usize).take(counts[step] as usize);
            let notes = [(Some(&step) == hardest, ", the hardest"), (accepted[step] == 0.0, ", rejected")];
            let notes: String = notes.into_iter().filter_map(|(holds, note)| holds.then_some(note)).collect();
            let stroke = if counts[step] > 40.0 { Stroke::Plain } else { Stroke::Dotted };
            stroke.through(
                format!("to t = {} {}{notes}", text::number(times[step]), self.time),
                (1..).map(f64::from).zip(own.copied()),
            )
        };
        let x = Scale::linear("linearisation", "").including(&[1.0, 5.0]);
        Chart {
            x,
            y: Scale::logarithmic("largest residual before it", ""),
            lines: chosen.into_iter().map(line).collect(),
        }
    }
}

/// Where the time of the last job went.
fn timings(results: &Results) -> Vec<Vec<String>> {
    let ranks = results.table("ranks");
    let line = |(work, seconds): (Work, &Vec<f64>)| {
        let [least, most] = [f64::min, f64::max].map(|extreme| seconds.iter().copied().fold(f64::NAN, extreme));
        let figures =
            [least, seconds.iter().sum::<f64>() / seconds.len() as f64, most].map(|seconds| format!("{seconds:.3}"));
        [text::caption(work.name())].into_iter().chain(figures).collect()
    };
    let header = ["Time in the last job", "least of a rank [s]", "mean [s]", "most [s]"].map(String::from).into();
    [header]
        .into_iter()
        .chain(Work::ALL.into_iter().filter_map(|work| Some((work, ranks.get(work.name())?))).map(line))
        .collect()
}
