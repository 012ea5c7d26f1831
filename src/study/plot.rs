//! The plot of a study: its work along the last axis and, if that refines, its errors.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::table::{Row, Table, distance};
use crate::error::{Error, Result};
use crate::text;

// In pixels.
const PANEL: (u32, u32) = (640, 440);
const LETTER: (u32, u32) = (8, 20);
const FONT: (&str, u32) = ("sans-serif", 16);
/// Of Okabe and Ito, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// Both axes are logarithmic.
struct Panel {
    title: &'static str,
    lines: Vec<(String, Vec<(f64, f64)>)>,
}

/// The horizontal axis: its title, and the position and label of each run in a series.
struct Axis {
    title: String,
    ticks: Vec<(f64, String)>,
}

pub(super) fn draw(table: &Table, path: &Path) -> Result<()> {
    let axis = Axis::of(table);
    let (mut errors, mut work) = (
        Panel { title: "change from the run before", lines: Vec::new() },
        Panel { title: "per step", lines: Vec::new() },
    );
    for series in table.series() {
        let others = table.describe(&series[0].labels, table.axes.len() - 1);
        let label =
            |name: &str| [name, &others].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ");
        let points = |value: &dyn Fn(usize) -> Option<f64>| {
            (0..series.len()).filter_map(|index| Some((axis.ticks[index].0, value(index)?))).collect()
        };
        let completed = |index: usize| Some(&series[index]).filter(|row| row.completed);
        let failed: Vec<_> =
            series.iter().filter(|row| !row.completed).filter_map(|row| row.labels.last().cloned()).collect();
        let failures = if failed.is_empty() { String::new() } else { format!(" (failed at {})", failed.join(", ")) };
        work.lines.push((
            label("linearisations") + &failures,
            points(&|index| Some(completed(index)?.iterations_per_step())),
        ));
        if series.iter().any(|row| row.summary.sweeps != row.summary.nonlinear_iterations) {
            let sweeps = |row: &Row| row.summary.sweeps as f64 / row.summary.steps as f64;
            work.lines.push((label("sweeps"), points(&|index| completed(index).map(sweeps))));
        }
        for name in table.figures(false).into_iter().filter(|_| table.refines()) {
            errors.lines.push((label(name), points(&|index| distance(series, index, name))));
        }
    }
    if table.rows.iter().any(|row| !row.summary.errors.is_empty()) {
        errors.title = "error, in the units of the case";
    }
    let panels: Vec<Panel> = Some(errors).filter(|errors| !errors.lines.is_empty()).into_iter().chain([work]).collect();

    // The legends stand beside the panels, where they hide nothing.
    let letters = panels.iter().flat_map(|panel| &panel.lines).map(|(name, _)| name.chars().count() as u32).max();
    let height = panels.iter().map(|panel| LETTER.1 * (panel.lines.len() as u32 + 3)).fold(PANEL.1, u32::max);
    let size = (PANEL.0 + LETTER.0 * (letters.unwrap_or(0) + 5), height * panels.len() as u32);
    let mut svg = String::new();
    let drawn = (|| {
        let sheet = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        sheet.fill(&WHITE)?;
        let areas = sheet.titled(&table.rows[0].summary.title, (FONT.0, 20))?.split_evenly((panels.len(), 1));
        panels.iter().zip(&areas).try_for_each(|(panel, area)| panel.draw(&axis, area))?;
        sheet.present()
    })();
    drawn.map_err(|cause| Error::writing(path, cause))?;
    std::fs::write(path, svg).map_err(|cause| Error::writing(path, cause))
}

impl Axis {
    fn of(table: &Table) -> Self {
        let (series, key) = (table.series().next().unwrap_or_default(), table.axes.last().cloned().unwrap_or_default());
        let label = |row: &Row| row.labels.last().cloned().unwrap_or_default();
        let along = |title: String, tick: &dyn Fn(&Row) -> Option<(f64, String)>| {
            let ticks = series.iter().map(tick).collect::<Option<Vec<_>>>()?;
            ticks.iter().all(|(position, _)| position.is_normal() && *position > 0.0).then_some(Self { title, ticks })
        };
        let numeric = if !table.refines() {
            // The values are numbers with the same unit, if any.
            let unit = |row: &Row| label(row).split_once(' ').map(|(_, unit)| unit.to_string());
            along(key.clone(), &|row| {
                Some((label(row).split(' ').next()?.parse().ok()?, label(row)))
                    .filter(|_| unit(row) == unit(&series[0]))
            })
        } else if series.iter().any(|row| row.cell_size != series[0].cell_size) {
            along("cell size, relative to the domain".into(), &|row| {
                Some((row.cell_size, text::rounded(row.cell_size, 3)))
            })
        } else {
            along(format!("step, {}", series[0].summary.units["time"]), &|row| {
                Some((row.step, text::rounded(row.step, 3)))
            })
        };
        numeric.unwrap_or_else(|| Self {
            title: key,
            ticks: (0..).zip(series).map(|(index, row)| (1.05f64.powi(index), label(row))).collect(),
        })
    }
}

impl Panel {
    fn draw(
        &self,
        axis: &Axis,
        area: &DrawingArea<SVGBackend, Shift>,
    ) -> std::result::Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let positions: Vec<f64> = axis.ticks.iter().map(|(position, _)| *position).collect();
        let values: Vec<f64> = self.lines.iter().flat_map(|(_, points)| points).map(|(_, value)| *value).collect();
        let (across, up) = (span(&positions, 1.01), span(&values, 1.5));
        let steps: &[f64] = if up.end / up.start > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let decades = up.start.log10().floor() as i32..=up.end.log10() as i32;
        let marks = decades
            .flat_map(|decade| steps.iter().map(move |step| step * 10f64.powi(decade)))
            .filter(|mark| up.contains(mark))
            .collect();
        let (area, legend) = area.split_horizontally(PANEL.0);
        let mut chart = ChartBuilder::on(&area)
            .margin(20)
            .x_label_area_size(45)
            .y_label_area_size(70)
            .build_cartesian_2d(across.log_scale().with_key_points(positions), up.log_scale().with_key_points(marks))?;
        let label = |position: &f64| {
            axis.ticks.iter().find(|tick| tick.0 == *position).map(|tick| tick.1.clone()).unwrap_or_default()
        };
        chart
            .configure_mesh()
            .x_desc(&axis.title)
            .y_desc(self.title)
            .x_label_formatter(&label)
            .y_label_formatter(&|value| text::rounded(*value, 3))
            .label_style(FONT)
            .draw()?;
        for (index, (name, points)) in self.lines.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let style = colour.filled().stroke_width(if index < COLOURS.len() { 2 } else { 1 });
            chart.draw_series(LineSeries::new(points.iter().copied(), style).point_size(3))?;
            let height = (LETTER.1 * (index as u32 + 1)) as i32;
            legend.draw(&PathElement::new([(0, height + 6), (20, height + 6)], style))?;
            legend.draw(&Text::new(name.as_str(), (28, height), FONT))?;
        }
        Ok(())
    }
}

/// A range around positive values, with a margin of at least this factor.
fn span(values: &[f64], margin: f64) -> std::ops::Range<f64> {
    let [low, high] = [f64::min, f64::max].map(|extreme| values.iter().copied().reduce(extreme).unwrap_or(1.0));
    let margin = (high / low).powf(0.08).max(margin);
    low / margin..high * margin
}
