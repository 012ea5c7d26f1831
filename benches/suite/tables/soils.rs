//! Hard soil columns, and forty years of weather.

use std::fmt::Write;
use std::fs;

use vadose::Summary;

use crate::measure::Job;
use crate::soil_columns::{self, UniformRandom, gross_flows, largest_relative_difference};
use crate::{BenchResult, print_header};

/// A hundredth of the default tolerance of the time steps.
const TIGHT: &str = "time.tolerance=4e-5";
/// Forty years.
const DAYS: usize = 14_610;

fn net_inflows(summary: &Summary) -> Vec<f64> {
    summary.water.inflow.values().copied().collect()
}

/// Two cells of a table: the largest of these relative errors, and how many exceed 1 %.
fn error_cells(errors: &[f64]) -> String {
    let percents = || errors.iter().map(|error| 100.0 * error);
    format!("{:.2} % | {}", percents().fold(0.0, f64::max), percents().filter(|&percent| percent > 1.0).count())
}

/// Whether hard columns finish, and how far their flows are from those at a tight tolerance.
pub fn hard_columns() -> BenchResult {
    print_header(
        "columns | scheme | failed | linearisations, mean and most | largest balance error | largest error of a flow | over 1 % | of a net inflow | over 1 %",
    );
    let folder = tempfile::tempdir()?;
    for (name, cases) in [("48 of one texture", soil_columns::textures()), ("200 layered", soil_columns::layered(200))]
    {
        for scheme in ["tpfa", "p1"] {
            let mut linearisations = Vec::new();
            let mut balance = 0.0f64;
            let mut gross_errors = Vec::new();
            let mut net_errors = Vec::new();
            for text in &cases {
                fs::write(folder.path().join("case.toml"), text)?;
                let job = Job::at(folder.path().join("case.toml")).set(&[&format!("solver.discretization={scheme}")]);
                let (Ok(run), Ok(tight)) = (job.run(), job.set(&[TIGHT]).run()) else {
                    eprintln!("This failed with {scheme}:\n{text}");
                    continue;
                };
                let run = run.summary;
                let tight = tight.summary;
                linearisations.push(run.nonlinear_iterations);
                balance = balance.max(run.water.balance_error).max(tight.water.balance_error);
                gross_errors.push(largest_relative_difference(&gross_flows(&run), &gross_flows(&tight)));
                net_errors.push(largest_relative_difference(&net_inflows(&run), &net_inflows(&tight)));
            }
            let gross = error_cells(&gross_errors);
            let net = error_cells(&net_errors);
            let mean = linearisations.iter().sum::<usize>() / linearisations.len().max(1);
            let most = linearisations.iter().max().unwrap_or(&0);
            println!(
                "| {name} | {scheme} | {} | {mean}, {most} | {balance:.0e} | {gross} | {net} |",
                cases.len() - linearisations.len()
            );
        }
    }
    Ok(())
}

/// A CSV file of temperate weather in mm per day, with wet and dry spells, and its total rain [mm].
fn climate() -> BenchResult<(String, f64)> {
    let mut random = UniformRandom::with_seed(2);
    let mut text = "day,rain,evaporation,transpiration\n".to_string();
    let mut total = 0.0;
    let mut rain = 0.0;
    for day in 0..DAYS {
        let chance_of_rain = if rain > 0.0 { 0.65 } else { 0.35 };
        let is_wet = random.sample() < chance_of_rain;
        rain = if is_wet { (-46.0 * (1.0 - random.sample()).ln()).ceil() / 10.0 } else { 0.0 };
        let season = 1.7 - 1.5 * (std::f64::consts::TAU * day as f64 / 365.25).cos();
        let demand = season * (0.5 + random.sample()) * if is_wet { 0.8 } else { 1.2 };
        writeln!(text, "{day},{rain},{:.2},{:.2}", 0.3 * demand, 0.7 * demand)?;
        total += rain;
    }
    Ok((text, total))
}

/// The cost and the water balance of forty years of daily weather on a column.
pub fn weather() -> BenchResult {
    print_header("soil | wall s | steps per day | linearisations per day | balance error | rain against the file's");
    let folder = tempfile::tempdir()?;
    let (text, total) = climate()?;
    fs::write(folder.path().join("weather.csv"), text)?;
    fs::write(folder.path().join("case.toml"), include_str!("../../../configs/column.toml"))?;
    let job = Job::at(folder.path().join("case.toml")).set(&[&format!("time={{ end = {DAYS} }}"), "output={}"]);
    for soil in ["sand", "loam", "clay"] {
        let run = job.set(&[&format!("material=[{{ soil = '{soil}' }}]")]).run()?;
        let summary = &run.summary;
        let days = DAYS as f64;
        println!(
            "| {soil} | {:.1} | {:.1} | {:.1} | {:.0e} | {:.0e} |",
            run.cost.seconds,
            summary.steps as f64 / days,
            summary.nonlinear_iterations as f64 / days,
            summary.water.balance_error,
            (10.0 * summary.water.items["surface"]["rain"] / total - 1.0).abs()
        );
    }
    Ok(())
}
