//! Times the Richards benchmarks on 1 and 2 ranks, and checks their answers.
//!
//! `cargo bench` runs all; `cargo bench -- R3` those whose name contains the word.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

struct Benchmark {
    name: &'static str,
    case: &'static str,
    changes: &'static [&'static str],
    /// ParFlow 3.15.0: its heads at the probes [m], and its wall time on 1 and 2 ranks of the machine in the manual.
    heads: [f64; 6],
    seconds: [f64; 2],
}

const BENCHMARKS: &[Benchmark] = &[
    Benchmark {
        name: "R2 192",
        case: "r2",
        changes: &["mesh.box.cells=[192,192]"],
        heads: [-0.0791340, -0.1183071, -0.0192608, -0.1315999, -0.0131499, -0.0368888],
        seconds: [21.1, 12.3],
    },
    Benchmark {
        name: "R3 48",
        case: "r3",
        changes: &["mesh.box.cells=[48,48,48]"],
        heads: [-0.1050535, -0.1366675, -0.0576257, -0.1203476, -0.1147156, -0.3439672],
        seconds: [15.0, 8.8],
    },
];

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("| case | ranks | wall s | ParFlow, recorded | linearisations | sweeps | largest head difference, m |");
    println!("|---|---|---|---|---|---|---|");
    for benchmark in BENCHMARKS.iter().filter(|benchmark| words.iter().all(|word| benchmark.name.contains(word))) {
        (1..=2).try_for_each(|ranks| measure(benchmark, ranks))?;
    }
    Ok(())
}

fn measure(benchmark: &Benchmark, ranks: usize) -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let case = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("configs/reference/{}.toml", benchmark.case));
    let mut command = Command::new("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "-n",
        &ranks.to_string(),
        env!("CARGO_BIN_EXE_vadose"),
        "run",
    ]);
    command
        .arg(case)
        .arg("--out")
        .arg(folder.path())
        .args(benchmark.changes.iter().flat_map(|change| ["--set", change]));
    let start = Instant::now();
    if !command.stdout(Stdio::null()).status()?.success() {
        return Err(format!("{} failed", benchmark.name).into());
    }
    let seconds = start.elapsed().as_secs_f64();

    let rows =
        csv::Reader::from_path(folder.path().join("probes.csv"))?.into_records().collect::<Result<Vec<_>, _>>()?;
    let mut difference = 0.0f64;
    for (row, head) in rows.iter().rev().zip(benchmark.heads.iter().rev()) {
        difference = difference.max((row[2].parse::<f64>()? - head).abs());
    }
    let summary = vadose::Results::open(folder.path())?.summary()?;
    println!(
        "| {} | {ranks} | {seconds:.1} | {} | {} | {} | {difference:.0e} |",
        benchmark.name,
        benchmark.seconds[ranks - 1],
        summary.nonlinear_iterations,
        summary.sweeps
    );
    if difference > 1e-4 { Err(format!("{} misses its reference", benchmark.name).into()) } else { Ok(()) }
}
