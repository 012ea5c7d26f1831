//! `verify` and `study`. Of the slowest suites only a part runs here; `vadose verify` runs all.

use crate::support::{Job, Outcome, VADOSE, assert_close, launch};

fn verify(ranks: usize, arguments: &[&str]) -> Outcome {
    Outcome::of(launch(VADOSE, ranks).arg("verify").args(arguments), tempfile::tempdir().unwrap())
}

fn assert_passes(outcome: &Outcome, least: usize) {
    assert_eq!(outcome.code, Some(0), "{}{}", outcome.stdout, outcome.stderr);
    assert!(outcome.stdout.matches("| pass ").count() >= least, "{}", outcome.stdout);
}

#[test]
fn the_hybrid_suite_passes() {
    assert_passes(&verify(1, &["hybrid-ldd"]), 40);
}

#[test]
fn the_suites_of_the_linearisations_pass() {
    assert_passes(&verify(1, &["l-newton-anderson", "modified-l"]), 70);
}

#[test]
fn the_benchmarks_of_soil_hydrology_pass() {
    assert_passes(&verify(1, &["tracy", "srivastava-yeh", "gardner", "celia", "vauclin", "vanderborght"]), 55);
    assert_passes(&verify(1, &["miller", "--matching", "loam, finite volumes"]), 2);
    assert_passes(&verify(3, &["gardner", "celia"]), 17);
}

#[test]
fn the_benchmarks_of_two_phase_flow_pass() {
    assert_passes(&verify(1, &["buckley-leverett", "mcwhorter"]), 14);
    assert_passes(&verify(1, &["van-duijn-de-neef", "--matching", "permeability 0.64"]), 3);
    assert_passes(&verify(3, &["liakopoulos"]), 7);
}

#[test]
fn the_suites_of_multi_point_fluxes_pass() {
    assert_passes(&verify(1, &["mpfa-o-general", "mpfa-l-richards", "mpfa-polyhedral", "well-testing"]), 149);
    assert_passes(&verify(3, &["mpfa-o-quadrilateral", "monotonicity", "fvca5"]), 64);
}

#[test]
fn the_suites_of_soil_with_a_past_pass() {
    assert_passes(&verify(1, &["wettability"]), 20);
    assert_passes(&verify(1, &["ldd-hysteresis", "--matching", "column"]), 6);
    assert_passes(&verify(1, &["mpfa-dynamic-capillarity", "--matching", "512 cells: error"]), 4);
    assert_passes(&verify(1, &["flow-transport", "--matching", "largest"]), 10);
    assert_passes(&verify(1, &["flow-transport", "--matching", "10² cells: error"]), 3);
    assert_passes(&verify(3, &["ldd-hysteresis", "--matching", "LDD-I: error"]), 1);
    assert_passes(&verify(3, &["ldd-hysteresis", "--matching", "hysteresis, LDD-II"]), 1);
}

#[test]
fn the_suites_of_elements_and_particles_pass() {
    assert_passes(&verify(1, &["doubly-degenerate", "ipdg"]), 38);
    assert_passes(&verify(1, &["mixed-fem", "--matching", "T = 2,"]), 6);
    assert_passes(&verify(3, &["conservative-methods", "meshless-mpfa"]), 70);
}

#[test]
fn published_counts_hold_on_several_ranks() {
    assert_passes(&verify(3, &["l-newton-anderson", "--matching", "trench: Newton"]), 2);
    assert_passes(&verify(3, &["hybrid-ldd", "--matching", "B: iterations in step 1"]), 2);
    assert_passes(&verify(5, &["hybrid-ldd", "--matching", "P1: linearisations per step"]), 5);
}

#[test]
fn an_unknown_suite_or_check_is_refused() {
    verify(1, &["modified-1"]).assert_fails(2, &["did you mean `modified-l`"]);
    verify(1, &["--matching", "no such thing"]).assert_fails(2, &["no check has"]);
}

#[test]
fn a_sweep_tries_every_combination_and_records_failures() {
    let job = Job::shipped("l-newton-anderson/trench").set(&["solver.max_iterations=150", "time.end=1/48"]);
    let study = job.on(2).study(&["--vary", "solver.anderson=0,5", "--vary", "solver.l=0.01501 1/m, 0.03501 1/m"]);
    study.assert_fails(1, &["1 of 4 runs failed"]);
    let rows = study.table("study.csv");
    let column = |name: &str| rows.iter().map(|row| row[name].as_str()).collect::<Vec<_>>();
    assert_eq!(column("solver.anderson"), ["0", "0", "5", "5"]);
    assert_eq!(column("status"), ["failed", "completed", "completed", "completed"]);
    // From a separate P1 code.
    assert_eq!(column("nonlinear_iterations")[1], "7");
    let plot = std::fs::read_to_string(study.folder().join("study.svg")).unwrap();
    assert!(plot.contains("0.03501 1/m") && plot.contains("solver.anderson = 5"));
    assert_eq!(vadose::Results::open(study.folder().join("run-3")).unwrap().summary().unwrap().steps, 1);
}

#[test]
fn without_an_exact_solution_orders_come_from_the_changes() {
    let job = Job::shipped("srivastava-yeh/layers").set(&["time.step=0.05", "probe.0.name=deep"]);
    let study = job.study(&["--refine", "4", "--space-factor", "1", "--time-factor", "2"]);
    let rows = study.table("study.csv");
    assert_eq!((rows[3]["steps"].as_str(), rows[1]["order:head:deep"].as_str()), ("160", ""));
    assert_close(&[rows[3]["order:head:deep"].parse().unwrap()], &[1.0], 0.1);
    let uneven = job.study(&["--vary", "time.step=0.02,0.01,0.002,0.001"]).table("study.csv");
    assert_close(&[2, 3].map(|row| uneven[row]["order:head:deep"].parse().unwrap()), &[1.0; 2], 0.1);
}

#[test]
fn a_bad_study_is_refused_before_anything_runs() {
    let job = Job::shipped("modified-l/manufactured");
    for (job, arguments, message) in [
        (&job, &["--vary", "solver.linearization=newton,newtn"][..], "did you mean `newton`"),
        (&job, &["--vary", "solver.m=1,,2"], "values between commas"),
        (&job, &["--refine", "2", "--space-factor", "1", "--time-factor", "1"], "nothing to refine"),
        (&Job::shipped("showcase"), &["--refine", "2"], "only a box can be refined"),
    ] {
        let study = job.study(arguments);
        study.assert_fails(2, &[message]);
        assert!(!study.folder().exists());
    }
}
