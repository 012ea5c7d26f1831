//! The quarter five-spot of configs/five-spot.toml, with vadose and with the OPM Flow whose `flow` is on the PATH.

use std::ffi::OsStr;
use std::fs;

use super::SolverReport;
use crate::measure::{self, Job, find_on_path, largest_difference};
use crate::{BenchResult, print_header};

const STEPS: usize = 50;

/// The five-spot on `side` × `side` cells as an input deck of Flow. Flow's oil needs a trace of compressibility, and
/// its laws are tables.
fn deck(side: usize) -> String {
    let cells = side * side;
    let width = 100.0 / side as f64;
    let uniform = |keys: &[(&str, f64)]| {
        keys.iter().map(|(key, value)| format!("{key}\n {cells}*{value} /\n")).collect::<String>()
    };
    let laws: String = (0..=100)
        .map(|percent| f64::from(percent) / 100.0)
        .map(|water| format!(" {water} {:.4} {:.4} 0\n", water.powi(2), (1.0 - water).powi(2)))
        .collect();
    let geometry = [("DX", width), ("DY", width), ("DZ", 10.0), ("TOPS", 1000.0)];
    let rock = [("PORO", 0.2), ("PERMX", 100.0), ("PERMY", 100.0), ("PERMZ", 100.0)];
    [
        format!("RUNSPEC\nMETRIC\nWATER\nOIL\nFMTOUT\nUNIFOUT\nDIMENS\n {side} {side} 1 /\nTABDIMS\n 1 1 101 /\nWELLDIMS\n 2 1 1 2 /\n"),
        format!("GRID\n{}{}", uniform(&geometry), uniform(&rock)),
        format!("PROPS\nDENSITY\n 1000 1000 1 /\nROCK\n 100 1e-5 /\nPVTW\n 100 1 0 1 0 /\nPVDO\n 1 1.00000001 5\n 1000 1 5 /\nSWOF\n{laws} /\n"),
        format!("SOLUTION\n{}", uniform(&[("PRESSURE", 110.0), ("SWAT", 0.0)])),
        format!("SCHEDULE\nWELSPECS\n IN ALL 1 1 1005 WATER /\n OUT ALL {side} {side} 1005 OIL /\n/\n"),
        format!("COMPDAT\n IN 1 1 1 1 OPEN 1* 100 0.1 /\n OUT {side} {side} 1 1 OPEN 1* 100 0.1 /\n/\n"),
        "WCONINJE\n IN WATER OPEN RATE 20 1* 1000 /\n/\nWCONPROD\n OUT OPEN BHP 5* 100 /\n/\n".into(),
        format!("TSTEP\n {}*10 /\nRPTRST\n BASIC=2 /\nTSTEP\n 10 /\nEND\n", STEPS - 1),
    ]
    .concat()
}

/// The last water saturations in a formatted restart file of Flow.
fn last_saturations(restart: &str, cells: usize) -> BenchResult<Vec<f64>> {
    let last_record = restart.rsplit_once("'SWAT    '").and_then(|(_, rest)| rest.split_once("'REAL'"));
    let (_, values) = last_record.ok_or("Flow wrote no saturations")?;
    Ok(values.split_whitespace().take(cells).map(str::parse).collect::<Result<_, _>>()?)
}

fn run_flow(side: usize) -> BenchResult<SolverReport> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("FIELD.DATA"), deck(side))?;
    let mut words = vec![
        "flow",
        "FIELD.DATA",
        "--threads-per-process=1",
        "--enable-async-ecl-output=false",
        "--linear-solver=ilu0",
    ];
    words.extend(["--matrix-add-well-contributions=true", "--tolerance-cnv=1e-4", "--tolerance-cnv-relaxed=1e-4"]);
    // On the finer grid Flow needs time steps of its own choice.
    if side <= 64 {
        words.extend(["--enable-adaptive-time-stepping=false", "--newton-max-iterations=200"]);
    }
    let words: Vec<_> = words.into_iter().map(OsStr::new).collect();
    let cost = measure::run(folder.path(), &words, Some(1))?;
    let log = fs::read_to_string(folder.path().join("log"))?;
    let restart = fs::read_to_string(folder.path().join("FIELD.FUNRST"))?;
    let count = |kind: &str| -> Option<usize> {
        log.split_once(&format!("Overall {kind} Iterations:"))?.1.split_whitespace().next()?.parse().ok()
    };
    Ok(SolverReport {
        cost,
        linearisations: count("Newton").unwrap_or_default(),
        linear_iterations: count("Linear").unwrap_or_default(),
        values: last_saturations(&restart, side * side)?,
    })
}

fn run_vadose(side: usize) -> BenchResult<SolverReport> {
    let run = Job::new("configs/five-spot").cells(&[side, side, 1]).on(1).run()?;
    Ok(SolverReport {
        cost: run.cost,
        linearisations: run.summary.nonlinear_iterations,
        linear_iterations: run.summary.sweeps,
        values: run.field("saturation")?,
    })
}

fn print_row(side: usize, name: &str, report: &SolverReport, vadose: &SolverReport) {
    let SolverReport { cost, linearisations, linear_iterations, values: saturations } = report;
    let ratio = cost.seconds / vadose.cost.seconds;
    let mebibytes = cost.mebibytes();
    let difference = largest_difference(saturations, &vadose.values);
    println!(
        "| {side}² | {name} | {:.1} | {ratio:.1} | {mebibytes:.0} | {linearisations} | {linear_iterations} | {difference:.4} |",
        cost.seconds
    );
}

pub fn five_spot() -> BenchResult {
    let is_installed = find_on_path("flow").is_some();
    if !is_installed {
        eprintln!("To compare with OPM Flow: apt install libopm-simulators-bin.");
    }
    print_header(
        "cells | program | wall s | times vadose's | MiB | linearisations | linear iterations | largest difference in saturation",
    );
    for side in [64, 192] {
        let vadose = run_vadose(side)?;
        print_row(side, "vadose", &vadose, &vadose);
        if is_installed {
            print_row(side, "OPM Flow", &run_flow(side)?, &vadose);
        }
    }
    Ok(())
}
