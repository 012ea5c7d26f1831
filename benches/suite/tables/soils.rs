//! Hard soil columns, and forty years of weather.

use std::fmt::Write;
use std::fs;

use vadose::Summary;

use crate::measure::Job;
use crate::soil_columns::{self, Dice, difference, flows};
use crate::{Outcome, header};

/// A hundredth of the default.
const TIGHT: &str = "time.tolerance=4e-5";
const DAYS: usize = 14_610;

pub fn hard() -> Outcome {
    header(
        "columns | scheme | failed | linearisations, mean and most | largest balance error | largest error of a flow | over 1 % | of a net inflow | over 1 %",
    );
    let folder = tempfile::tempdir()?;
    for (name, cases) in [("48 of one texture", soil_columns::textures()), ("200 layered", soil_columns::layered(200))]
    {
        for scheme in ["tpfa", "p1"] {
            let (mut counts, mut balance, mut errors) = (Vec::new(), 0.0f64, Vec::new());
            for text in &cases {
                fs::write(folder.path().join("case.toml"), text)?;
                let job = Job::at(folder.path().join("case.toml")).set(&[&format!("solver.discretization={scheme}")]);
                let (Ok(run), Ok(tight)) = (job.run(), job.set(&[TIGHT]).run()) else {
                    eprintln!("This failed with {scheme}:\n{text}");
                    continue;
                };
                let [run, tight] = [run.summary, tight.summary];
                let net = |summary: &Summary| summary.water.inflow.values().copied().collect::<Vec<_>>();
                counts.push(run.nonlinear_iterations);
                balance = balance.max(run.water.balance_error).max(tight.water.balance_error);
                errors.push([difference(&flows(&run), &flows(&tight)), difference(&net(&run), &net(&tight))]);
            }
            let [gross, net] = [0, 1].map(|kind| {
                let percents = || errors.iter().map(|errors| 100.0 * errors[kind]);
                format!(
                    "{:.2} % | {}",
                    percents().fold(0.0, f64::max),
                    percents().filter(|&percent| percent > 1.0).count()
                )
            });
            let (mean, most) = (counts.iter().sum::<usize>() / counts.len().max(1), counts.iter().max().unwrap_or(&0));
            println!(
                "| {name} | {scheme} | {} | {mean}, {most} | {balance:.0e} | {gross} | {net} |",
                cases.len() - counts.len()
            );
        }
    }
    Ok(())
}

/// A temperate climate in mm per day, with wet and dry spells, and its total rain.
fn climate() -> Outcome<(String, f64)> {
    let (mut dice, mut text, mut total, mut rain) =
        (Dice(2), "day,rain,evaporation,transpiration\n".to_string(), 0.0, 0.0);
    for day in 0..DAYS {
        let is_wet = dice.roll() < if rain > 0.0 { 0.65 } else { 0.35 };
        rain = if is_wet { (-46.0 * (1.0 - dice.roll()).ln()).ceil() / 10.0 } else { 0.0 };
        let season = 1.7 - 1.5 * (std::f64::consts::TAU * day as f64 / 365.25).cos();
        let demand = season * (0.5 + dice.roll()) * if is_wet { 0.8 } else { 1.2 };
        writeln!(text, "{day},{rain},{:.2},{:.2}", 0.3 * demand, 0.7 * demand)?;
        total += rain;
    }
    Ok((text, total))
}

pub fn weather() -> Outcome {
    header("soil | wall s | steps per day | linearisations per day | balance error | rain against the file's");
    let (folder, (text, total)) = (tempfile::tempdir()?, climate()?);
    fs::write(folder.path().join("weather.csv"), text)?;
    fs::write(folder.path().join("case.toml"), include_str!("../../../configs/column.toml"))?;
    let job = Job::at(folder.path().join("case.toml")).set(&[&format!("time={{ end = {DAYS} }}"), "output={}"]);
    for soil in ["sand", "loam", "clay"] {
        let run = job.set(&[&format!("material=[{{ soil = '{soil}' }}]")]).run()?;
        let (summary, days) = (&run.summary, DAYS as f64);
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
