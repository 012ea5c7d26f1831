//! Parameter sweeps and refinement studies with `vadose study`.

use crate::support::{Job, assert_close};

#[test]
fn a_sweep_tries_every_combination_and_records_failures() {
    let job = Job::shipped("l-newton-anderson/trench").set(&["solver.max_iterations=150", "time.end=1/48"]);
    let study = job.on(2).study(&["--vary", "solver.anderson=0,5", "--vary", "solver.l=0.01501 1/m, 0.03501 1/m"]);
    study.assert_fails(1, &["1 of 4 runs failed"]);
    let rows = study.table("study.csv");
    let column = |name: &str| rows.iter().map(|row| row[name].as_str()).collect::<Vec<_>>();
    assert_eq!(column("solver.anderson"), ["0", "0", "5", "5"]);
    assert_eq!(column("status"), ["failed", "completed", "completed", "completed"]);
    // This count is from a separate P1 code.
    assert_eq!(column("nonlinear_iterations")[1], "7");
    let plot = std::fs::read_to_string(study.folder().join("study.svg")).unwrap();
    assert!(plot.contains("0.03501 1/m"));
    assert!(plot.contains("solver.anderson = 5"));
    assert_eq!(vadose::Results::open(study.folder().join("run-3")).unwrap().summary().unwrap().steps, 1);
}

#[test]
fn without_an_exact_solution_orders_come_from_the_changes() {
    let job = Job::shipped("srivastava-yeh/layers").set(&["time.step=0.05", "probe.0.name=deep"]);
    let study = job.study(&["--refine", "4", "--space-factor", "1", "--time-factor", "2"]);
    let rows = study.table("study.csv");
    assert_eq!(rows[3]["steps"].as_str(), "160");
    assert_eq!(rows[1]["order:head:deep"].as_str(), "");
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
