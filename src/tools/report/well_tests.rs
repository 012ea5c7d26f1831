//! The diagnostic plots of well tests: the change of pressure and its logarithmic derivative, on logarithmic axes.

use crate::base::text;
use crate::io::{NamedSeries, StoredTable};
use crate::observers::well_test;
use crate::observers::well_test::{Period, Reading};
use crate::tools::plot::{CaptionedChart, Chart, Scale, Stroke};

const MAX_CHARTS: usize = 24;
/// A period with fewer steps gets no chart.
const MIN_POINTS: usize = 8;
/// The vertical axis reaches down to this fraction of the largest change of pressure.
const FLOOR_FRACTION: f64 = 1e-4;

/// A chart for each period of constant rate of each well in the table of wells.
pub(super) fn charts(
    table: &StoredTable,
    time_unit: &str,
    pressure_unit: &str,
    rate_unit: &str,
) -> Vec<CaptionedChart> {
    let has_pseudo_pressure = table.numbers("pseudo_pressure").first().is_some_and(|value| value.is_finite());
    let pressure_column = if has_pseudo_pressure { "pseudo_pressure" } else { "pressure" };
    let by_well = |column: &str| table.series(table.texts("well"), column);
    let water_rates = by_well("water_rate");
    let nonwetting_rates = by_well("nonwetting_rate");

    let mut charts = Vec::new();
    for (well, pressures) in by_well(pressure_column).iter().enumerate() {
        let readings = readings(pressures, &water_rates[well], &nonwetting_rates[well]);
        let mut previous_rate = 0.0;
        for period in well_test::periods(&readings) {
            if period.points.len() >= MIN_POINTS {
                let test = test_name(period.rate, previous_rate, rate_unit);
                let caption = format!("{}: {test} from t = {} {time_unit}", pressures.name, text::number(period.start));
                charts.push((caption, diagnostic_plot(&period, pressure_column, time_unit, pressure_unit)));
            }
            previous_rate = period.rate;
        }
    }
    charts.truncate(MAX_CHARTS);
    charts
}

/// The pressure and the total rate of one well at each time.
fn readings(pressures: &NamedSeries, water_rates: &NamedSeries, nonwetting_rates: &NamedSeries) -> Vec<Reading> {
    let rates = water_rates.points.iter().zip(&nonwetting_rates.points);
    let total_rates = rates.map(|((_, water), (_, nonwetting))| water + nonwetting);
    pressures.points.iter().zip(total_rates).map(|(&(time, pressure), rate)| Reading { time, pressure, rate }).collect()
}

/// What well testers call a period with this rate, which is positive for injection.
fn test_name(rate: f64, previous_rate: f64, rate_unit: &str) -> String {
    if rate == 0.0 {
        return if previous_rate < 0.0 { "build-up" } else { "fall-off" }.into();
    }
    let kind = if rate < 0.0 { "drawdown" } else { "injection" };
    format!("{kind} at {} {rate_unit}", text::rounded(rate.abs(), 4))
}

fn diagnostic_plot(period: &Period, pressure_column: &str, time_unit: &str, pressure_unit: &str) -> Chart {
    let changes = period.points.iter().map(|point| (point.elapsed, point.change));
    let derivatives = period.points.iter().map(|point| (point.elapsed, point.derivative));
    let largest_change = period.points.iter().fold(0.0, |largest, point| point.change.max(largest));
    Chart {
        x: Scale::logarithmic("elapsed time", time_unit),
        y: Scale::logarithmic_above(pressure_column, pressure_unit, FLOOR_FRACTION * largest_change),
        lines: vec![
            Stroke::Solid.through(format!("change of {}", pressure_column.replace('_', "-")), changes),
            Stroke::MarkersOnly.through("its derivative by the logarithm of superposition time", derivatives),
        ],
    }
}
