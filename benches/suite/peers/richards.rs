//! Richards' equation with vadose and with the other simulators that are installed, in turns on the same problems.

use super::{SolverReport, opengeosys, parflow};
use crate::measure::{L_SCHEME_LDD, largest_difference};
use crate::problems::{Problem, R2_64, R2_192, R3_16, R3_48, R3P_48};
use crate::{BenchResult, print_header};

/// How far a head may be from its reference [m].
const TOLERANCE: f64 = 1e-4;
/// How often each program runs. Its quickest run counts.
const ROUNDS: usize = 2;

/// The name of a simulator, and a function that runs it once.
type Program<'a> = (&'a str, Box<dyn Fn() -> BenchResult<SolverReport> + 'a>);

pub fn default_solver() -> BenchResult {
    begin_table();
    for problem in &[R3_48, R2_192, R3P_48] {
        for ranks in [1, 2] {
            compare(problem, ranks, &[], false)?;
        }
    }
    for problem in &[R2_64, R3_16] {
        compare(problem, 1, &[], true)?;
    }
    Ok(())
}

pub fn l_scheme() -> BenchResult {
    begin_table();
    for problem in &[R2_64, R3_16] {
        compare(problem, 1, &L_SCHEME_LDD, false)?;
    }
    Ok(())
}

/// Says which simulators are missing, and prints the header.
fn begin_table() {
    for (program, advice) in
        [(parflow::program(), "ParFlow: set PARFLOW_DIR"), (opengeosys::program(), "OpenGeoSys: pip install ogs")]
    {
        if program.is_none() {
            eprintln!("To compare with {advice}.");
        }
    }
    print_header(
        "case | ranks | program | wall s | times vadose's | MiB | linearisations | linear iterations | head error, m",
    );
}

fn run_vadose(problem: &Problem, ranks: usize, changes: &[&str]) -> BenchResult<SolverReport> {
    let run = problem.job().set(changes).on(ranks).run()?;
    Ok(SolverReport {
        cost: run.cost,
        linearisations: run.summary.nonlinear_iterations,
        linear_iterations: run.summary.sweeps,
        values: problem.at_probes(&run.field("pressure_head")?),
    })
}

/// Prints a row for each simulator, and fails if one misses the reference heads. The `changes` apply to vadose.
/// OpenGeoSys takes part only if the problem `is_small`.
fn compare(problem: &Problem, ranks: usize, changes: &[&str], is_small: bool) -> BenchResult {
    let mut programs: Vec<Program> = vec![("vadose", Box::new(|| run_vadose(problem, ranks, changes)))];
    if parflow::program().is_some() {
        programs.push(("ParFlow", Box::new(|| parflow::run(problem, ranks))));
    }
    if is_small && opengeosys::program().is_some() {
        programs.push(("OpenGeoSys", Box::new(|| opengeosys::run(problem))));
    }
    let mut best = programs.iter().map(|(_, run)| run()).collect::<BenchResult<Vec<_>>>()?;
    for _ in 1..ROUNDS {
        for ((_, run), report) in programs.iter().zip(&mut best) {
            report.cost.seconds = run()?.cost.seconds.min(report.cost.seconds);
        }
    }
    for ((name, _), report) in programs.iter().zip(&best) {
        let SolverReport { cost, linearisations, linear_iterations, values: heads } = report;
        let error = (!heads.is_empty()).then(|| largest_difference(heads, &problem.reference_heads));
        println!(
            "| {} | {ranks} | {name} | {:.2} | {:.1} | {:.0} | {linearisations} | {linear_iterations} | {} |",
            problem.name,
            cost.seconds,
            cost.seconds / best[0].cost.seconds,
            cost.mebibytes(),
            error.map_or("another scheme".into(), |error| format!("{error:.0e}"))
        );
        if error.is_some_and(|error| error.is_nan() || error > TOLERANCE) {
            return Err(format!("{name} misses the reference of {}", problem.name).into());
        }
    }
    Ok(())
}
