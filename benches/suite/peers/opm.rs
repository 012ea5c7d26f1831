//! The quarter five-spot of configs/five-spot.toml, with vadose and with the OPM Flow whose `flow` is on the PATH.

use std::ffi::OsStr;
use std::fs;

use crate::measure::{self, Cost, Job, largest_difference};
use crate::{Outcome, header};

const STEPS: usize = 50;

/// The same field in Flow's terms. Its oil needs a trace of compressibility, and its laws are tables.
fn deck(side: usize) -> String {
    let (cells, width) = (side * side, 100.0 / side as f64);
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

/// Its cost, its Newton and linear iterations, and the last saturations. On the finer grid it needs steps of its own choice.
fn flow(side: usize) -> Outcome<(Cost, [usize; 2], Vec<f64>)> {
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
    words.extend(
        ["--enable-adaptive-time-stepping=false", "--newton-max-iterations=200"].into_iter().filter(|_| side <= 64),
    );
    let cost = measure::run(folder.path(), &words.into_iter().map(OsStr::new).collect::<Vec<_>>(), 1, true)?;
    let [log, restart] = ["log", "FIELD.FUNRST"].map(|name| fs::read_to_string(folder.path().join(name)));
    let (log, restart) = (log?, restart?);
    let count = |kind: &str| -> Option<usize> {
        log.split_once(&format!("Overall {kind} Iterations:"))?.1.split_whitespace().next()?.parse().ok()
    };
    let values = restart
        .rsplit_once("'SWAT    '")
        .and_then(|(_, rest)| rest.split_once("'REAL'"))
        .ok_or("Flow wrote no saturations")?
        .1;
    let saturations = values.split_whitespace().take(side * side).map(str::parse).collect::<Result<_, _>>()?;
    Ok((cost, ["Newton", "Linear"].map(|kind| count(kind).unwrap_or_default()), saturations))
}

pub fn five_spot() -> Outcome {
    let is_installed = std::env::var_os("PATH")
        .is_some_and(|path| std::env::split_paths(&path).any(|folder| folder.join("flow").is_file()));
    if !is_installed {
        eprintln!("To compare with OPM Flow: apt install libopm-simulators-bin.");
    }
    header(
        "cells | program | wall s | times vadose's | MiB | linearisations | linear iterations | largest difference in saturation",
    );
    for side in [64, 192] {
        let ours = Job::new("configs/five-spot").cells(&[side, side, 1]).on(1).run()?;
        let row = |name: &str, cost: Cost, [linearisations, iterations]: [usize; 2], saturations: &[f64]| -> Outcome {
            let (ratio, difference) =
                (cost.seconds / ours.cost.seconds, largest_difference(saturations, &ours.field("saturation")?));
            let mebibytes = cost.bytes / f64::from(1 << 20);
            println!(
                "| {side}² | {name} | {:.1} | {ratio:.1} | {mebibytes:.0} | {linearisations} | {iterations} | {difference:.4} |",
                cost.seconds
            );
            Ok(())
        };
        row("vadose", ours.cost, [ours.summary.nonlinear_iterations, ours.summary.sweeps], &ours.field("saturation")?)?;
        if is_installed {
            let (cost, counts, saturations) = flow(side)?;
            row("OPM Flow", cost, counts, &saturations)?;
        }
    }
    Ok(())
}
