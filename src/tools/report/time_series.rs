//! The charts of a run's CSV tables: probes, wells, the balance, and the errors against an exact solution.

use std::path::Path;

use super::page::Page;
use super::{chart_over_time, well_tests};
use crate::base::error::Result;
use crate::base::text;
use crate::io::{Results, RunFolder, StoredTable};
use crate::tools::plot::{CaptionedChart, Scale, Stroke};

/// Adds a section for each table that has something to show.
pub(super) fn add(page: &mut Page, results: &Results, folder: &Path) -> Result<()> {
    let time_unit = results.unit("time")?;
    let length_unit = results.unit("length")?;
    let pressure_unit = results.unit("pressure")?;
    let volume_unit = results.unit("volume")?;
    let rate_unit = format!("{volume_unit}/{time_unit}");

    let probes = StoredTable::read(&folder.join(RunFolder::PROBES))?;
    let probe_columns = [
        ("pressure_head", length_unit.as_str()),
        ("saturation", ""),
        ("water_content", ""),
        ("nonwetting_pressure", &pressure_unit),
        ("concentration", ""),
    ];
    page.charts("Probes", column_charts(&probes, "probe", &probe_columns, &time_unit));

    let wells = StoredTable::read(&folder.join(RunFolder::WELLS))?;
    let well_columns =
        [("pressure", pressure_unit.as_str()), ("water_rate", &rate_unit), ("nonwetting_rate", &rate_unit)];
    page.charts("Wells", column_charts(&wells, "well", &well_columns, &time_unit));
    page.charts("Well tests", well_tests::charts(&wells, &time_unit, &pressure_unit, &rate_unit));

    let balance = StoredTable::read(&folder.join(RunFolder::BALANCE))?;
    page.charts("Balance", balance_charts(&balance, &time_unit, &volume_unit));

    let errors = StoredTable::read(&folder.join(RunFolder::ERRORS))?;
    page.charts("Errors", [error_chart(&errors, &time_unit)]);
    Ok(())
}

/// A chart for each of the `columns`, given with their units, that is not zero throughout. A chart has a line for each
/// name in the `name_column`.
fn column_charts(
    table: &StoredTable,
    name_column: &str,
    columns: &[(&str, &str)],
    time_unit: &str,
) -> Vec<CaptionedChart> {
    let mut charts = Vec::new();
    for &(column, unit) in columns {
        let all_series = table.series(table.texts(name_column), column);
        let has_nonzero = all_series.iter().flat_map(|series| &series.points).any(|(_, value)| value.abs() > 0.0);
        if has_nonzero {
            let lines =
                all_series.into_iter().map(|series| Stroke::Solid.through(series.name, series.points)).collect();
            charts.push(chart_over_time(&text::caption(column), time_unit, Scale::linear(column, unit), lines));
        }
    }
    charts
}

/// The storage and the inflows of each phase that is present, then the parts of the inflows, and the balance errors.
fn balance_charts(table: &StoredTable, time_unit: &str, volume_unit: &str) -> Vec<CaptionedChart> {
    const VOLUME: &str = "volume since the start";
    let times = table.numbers("time");
    let line = |name: &str, values: Vec<f64>| Stroke::Solid.through(name, times.iter().copied().zip(values));
    let chart = |caption: &str, quantity: &str, lines| {
        chart_over_time(caption, time_unit, Scale::linear(quantity, volume_unit), lines)
    };

    let mut charts = Vec::new();
    let mut error_lines = Vec::new();
    for phase in ["water", "nonwetting", "solute"] {
        let stored = table.numbers(&format!("{phase}_stored"));
        let is_present = stored.iter().any(|&volume| volume.abs() > 0.0);
        if !is_present {
            continue;
        }
        let mut lines = vec![line("gain in storage", stored.iter().map(|volume| volume - stored[0]).collect())];
        let inflow_prefix = format!("{phase}_inflow:");
        for column in &table.header {
            if let Some(account) = column.strip_prefix(&inflow_prefix) {
                lines.push(line(&format!("inflow: {account}"), table.numbers(column)));
            }
        }
        let quantity = if phase == "solute" { "volume times concentration since the start" } else { VOLUME };
        charts.push(chart(&text::caption(phase), quantity, lines));
        error_lines.push(line(phase, table.numbers(&format!("{phase}_error"))));
    }

    let mut item_lines = Vec::new();
    for column in &table.header {
        if let Some((item, account)) = column.split_once(':')
            && !item.ends_with("_inflow")
        {
            item_lines.push(line(&format!("{item}: {account}"), table.numbers(column)));
        }
    }
    charts.push(chart("Parts of the inflows", VOLUME, item_lines));
    charts.push(chart("Balance error", "volume", error_lines));
    charts
}

/// The relative L² error of each field over the whole domain.
fn error_chart(table: &StoredTable, time_unit: &str) -> CaptionedChart {
    // The rows of single subdomains get an empty name, by which their series is dropped.
    let row_names = table
        .texts("field")
        .zip(table.texts("subdomain"))
        .map(|(field, subdomain)| if subdomain == "all" { field } else { "" });
    let lines = table
        .series(row_names, "relative_l2")
        .into_iter()
        .filter(|series| !series.name.is_empty())
        .map(|series| Stroke::SolidWithMarkers.through(series.name.replace('_', " "), series.points))
        .collect();
    chart_over_time("Distance from the exact solution", time_unit, Scale::logarithmic("relative L2 error", ""), lines)
}
