//! The L-scheme LDD without any parameter: against the default solver, on hard soils, and on many subdomains.

use std::fs;

use crate::measure::{Job, L_SCHEME_LDD, largest_difference};
use crate::{BenchResult, print_header, soil_columns};

/// Both solvers on two ranks. They take turns, and the quicker of two runs counts.
pub fn against_default() -> BenchResult {
    print_header(
        "case | subdomains | default: wall s, linearisations, sweeps | LDD: wall s, iterations | ratio | largest difference in head, m",
    );
    for (name, case) in [
        ("showcase", "configs/showcase"),
        ("row of pockets", "jobs/pockets"),
        ("air pocket 3D", "benches/cases/pocket3"),
        ("canal", "configs/canal"),
        ("hillslope", "configs/hillslope"),
    ] {
        for subdomains in [4, 16] {
            let default_job = Job::new(case).subdomains(subdomains).on(2);
            let ldd_job = default_job.set(&L_SCHEME_LDD);
            let first_default = default_job.run()?;
            let first_ldd = ldd_job.run()?;
            let default = first_default.quicker(default_job.run()?);
            let ldd = first_ldd.quicker(ldd_job.run()?);
            println!(
                "| {name} | {subdomains} | {:.1}, {}, {} | {:.1}, {} | {:.1} | {:.0e} |",
                default.cost.seconds,
                default.summary.nonlinear_iterations,
                default.summary.sweeps,
                ldd.cost.seconds,
                ldd.summary.nonlinear_iterations,
                ldd.cost.seconds / default.cost.seconds,
                largest_difference(&ldd.field("pressure_head")?, &default.field("pressure_head")?)
            );
        }
    }
    Ok(())
}

/// The row of air pockets, widened so that each pocket has four subdomains.
pub fn pockets() -> BenchResult {
    print_header("pockets | subdomains | iterations per step | growth");
    let mut of_one_pocket = None;
    for pockets in [1, 4, 16, 64] {
        let job = Job::new("jobs/pockets").set(&L_SCHEME_LDD).set(&[&format!("mesh.box.size=[{}, 2]", 2 * pockets)]);
        let iterations = job.cells(&[64 * pockets, 64]).subdomains(4 * pockets).on(2).run()?.linearisations_per_step();
        let growth = iterations / *of_one_pocket.get_or_insert(iterations);
        println!("| {pockets} | {} | {iterations:.1} | {growth:.2} |", 4 * pockets);
    }
    Ok(())
}

/// The hard soil columns on four subdomains.
pub fn hard_columns() -> BenchResult {
    print_header("columns | failed | iterations, mean and most | rejected steps, mean | largest balance error");
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("case.toml");
    for (name, cases) in [("48 of one texture", soil_columns::textures()), ("200 layered", soil_columns::layered(200))]
    {
        let mut summaries = Vec::new();
        for text in &cases {
            fs::write(&file, text)?;
            match Job::at(file.clone()).set(&L_SCHEME_LDD).subdomains(4).run() {
                Ok(run) => summaries.push(run.summary),
                Err(_) => eprintln!("This failed:\n{text}"),
            }
        }
        let finished = summaries.len().max(1);
        let iterations = || summaries.iter().map(|summary| summary.nonlinear_iterations);
        println!(
            "| {name} | {} | {}, {} | {} | {:.0e} |",
            cases.len() - summaries.len(),
            iterations().sum::<usize>() / finished,
            iterations().max().unwrap_or(0),
            summaries.iter().map(|summary| summary.rejected_steps).sum::<usize>() / finished,
            summaries.iter().map(|summary| summary.water.balance_error).fold(0.0, f64::max)
        );
    }
    Ok(())
}
