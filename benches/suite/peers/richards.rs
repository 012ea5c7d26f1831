//! vadose and the other programs that are installed, in turns on the same problems.

use super::{opengeosys, parflow};
use crate::measure::{Report, largest_difference};
use crate::problems::{Problem, R2_64, R2_192, R3_16, R3_48, R3P_48};
use crate::tables::scaling::L_SCHEME_LDD;
use crate::{Outcome, header};

/// How far a head may be from its reference [m].
const TOLERANCE: f64 = 1e-4;
/// Each program's quickest run counts.
const ROUNDS: usize = 2;

type Program<'a> = (&'a str, Box<dyn Fn() -> Outcome<Report> + 'a>);

pub fn default_solver() -> Outcome {
    begin();
    for (problem, ranks) in [R3_48, R2_192, R3P_48].iter().flat_map(|problem| [(problem, 1), (problem, 2)]) {
        compare(problem, ranks, &[], false)?;
    }
    [R2_64, R3_16].iter().try_for_each(|problem| compare(problem, 1, &[], true))
}

pub fn l_scheme() -> Outcome {
    begin();
    [R2_64, R3_16].iter().try_for_each(|problem| compare(problem, 1, &L_SCHEME_LDD, false))
}

fn begin() {
    for (program, advice) in
        [(parflow::program(), "ParFlow: set PARFLOW_DIR"), (opengeosys::program(), "OpenGeoSys: pip install ogs")]
    {
        if program.is_none() {
            eprintln!("To compare with {advice}.");
        }
    }
    header(
        "case | ranks | program | wall s | times vadose's | MiB | linearisations | linear iterations | head error, m",
    );
}

/// OpenGeoSys takes part only if the problem `is_small`.
fn compare(problem: &Problem, ranks: usize, changes: &[&str], is_small: bool) -> Outcome {
    let vadose = || {
        let run = problem.job().set(changes).on(ranks).run()?;
        let (cost, heads) = (run.cost, problem.at_probes(&run.field("pressure_head")?));
        Ok(Report {
            cost,
            linearisations: run.summary.nonlinear_iterations,
            linear_iterations: run.summary.sweeps,
            heads,
        })
    };
    let mut programs: Vec<Program> = vec![("vadose", Box::new(vadose))];
    if parflow::program().is_some() {
        programs.push(("ParFlow", Box::new(|| parflow::run(problem, ranks))));
    }
    if is_small && opengeosys::program().is_some() {
        programs.push(("OpenGeoSys", Box::new(|| opengeosys::run(problem))));
    }
    let mut best = programs.iter().map(|(_, run)| run()).collect::<Outcome<Vec<_>>>()?;
    for index in (1..ROUNDS).flat_map(|_| 0..programs.len()) {
        best[index].cost.seconds = programs[index].1()?.cost.seconds.min(best[index].cost.seconds);
    }
    for ((name, _), Report { cost, linearisations, linear_iterations, heads }) in programs.iter().zip(&best) {
        let error = (!heads.is_empty()).then(|| largest_difference(heads, &problem.heads));
        println!(
            "| {} | {ranks} | {name} | {:.2} | {:.1} | {:.0} | {linearisations} | {linear_iterations} | {} |",
            problem.name,
            cost.seconds,
            cost.seconds / best[0].cost.seconds,
            cost.bytes / f64::from(1 << 20),
            error.map_or("another scheme".into(), |error| format!("{error:.0e}"))
        );
        if error.is_some_and(|error| error.is_nan() || error > TOLERANCE) {
            return Err(format!("{name} misses the reference of {}", problem.name).into());
        }
    }
    Ok(())
}
