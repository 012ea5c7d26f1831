//! Bad input and failed runs end with one clear message and the right exit code, on every rank.

use vadose::{Case, RunOptions, Simulation, Status, World};

use crate::support::{Job, Outcome, launch, project_file};

const CASE: &str = r#"[mesh]
box = { size = [1, 1], cells = [6, 6] }

[[material]]
porosity = 0.4
conductivity = "1 m/day"
retention = { law = "gardner", alpha = 2 }

[[initial]]
water_table = 0

[[boundary]]
on = "top"
type = "inflow"
value = "0.1 m/day"

[time]
end = "1 day"
step = "6 h"
"#;

#[test]
fn mistakes_in_a_case_name_file_line_and_cause() {
    for (correct, mistake, message) in [
        ("porosity", "porosty", "case.toml:5: material.0.porosty: unknown key; did you mean `porosity`?"),
        ("0.4", "40", "case.toml:5: material.0.porosity: must be above 0 and at most 1, but is 40"),
        ("0.4", "\"sqrt(x - 0.5)\"", "material.0.porosity: `sqrt(x - 0.5)` is NaN (at x = 0.0833333, z = 0.0833333 m)"),
        ("\"1 m/day\"", "\"1 m\"", "case.toml:6: material.0.conductivity: expected a length per time"),
        ("\"1 m/day\"", "[[1, 2], [2, 1]]", "must be symmetric and positive definite"),
        (
            "gardner",
            "gardener",
            "case.toml:7: material.0.retention.law: `gardener` is not known; did you mean `gardner`?",
        ),
        ("\"gardner\"", "\"van-genuchten\", n = 1", "material.0.retention.n: expected a number above 1"),
        ("[[material]]", "[[material]]\nwhere = \"z < 0.5\"", "no [[material]] applies to the cell at x = "),
        ("[[material]]", "[material]", "case.toml:4: material: this is a list; begin each entry with [[material]]"),
        ("water_table = 0", "", "case.toml:9: initial.0: give one of `water_table`"),
        (
            "\"top\"",
            "\"topp\"",
            "case.toml:13: boundary.0.on: the mesh has no group of faces `topp`; did you mean `top`?",
        ),
        ("\"top\"", "\"top\"\nwhere = \"x > 2\"", "case.toml:12: boundary.0: this entry matches no face"),
        ("[6, 6]", "[6]", "mesh.box.cells: expected [x, z] for a 2D mesh"),
        ("[6, 6]", "[600000, 600000]", "a mesh may have at most"),
        (
            "[time]",
            "[[probe]]\nat = [0.5, 1.2]\n[time]",
            "case.toml:18: probe.0.at: the point x = 0.5, z = 1.2 m lies outside",
        ),
        ("\"6 h\"", "6 h", "case.toml:19: "),
        (
            "box = { size = [1, 1], cells = [6, 6] }",
            "file = \"none.msh\"",
            "case.toml:2: mesh.file: cannot read none.msh",
        ),
        (
            "[mesh]",
            "format = 2\nnovelty = 1\n[mesh]",
            "case.toml:1: format: this version of vadose reads formats up to 1",
        ),
    ] {
        let outcome = Job::written(&CASE.replacen(correct, mistake, 1)).attempt();
        outcome.assert_fails(2, &[message]);
        assert!(!outcome.folder().exists());
    }
}

#[test]
fn mistakes_in_a_set_name_the_key() {
    for (change, message) in [
        ("solver.subdomain=4", "--set solver.subdomain: unknown key; did you mean `subdomains`?"),
        ("solver.subdomains=0", "--set solver.subdomains: expected a whole number of at least 1, found 0"),
        ("material.porosity=0.3", "as in material.0.porosity"),
        ("material.3.porosity=0.3", "`material` has no entry 3"),
        ("time.end.unit=h", "`time.end` is not a table"),
        ("material[0].porosity=0.3", "expected a key such as"),
        ("time", "expected KEY=VALUE"),
    ] {
        Job::written(CASE).set(&[change]).check().assert_fails(2, &[message]);
    }
}

#[test]
fn bad_input_that_one_rank_meets_ends_all() {
    let job = Job::written(CASE).on(3);
    job.set(&["initial.0.water_table=log(1.7 - x - z)"]).attempt().assert_fails(2, &["is NaN"]);
    job.set(&["mesh={ file = 'none.msh' }"]).attempt().assert_fails(2, &["cannot read none.msh"]);

    // The formula has no value after 5e4 s, and applies in one corner only.
    let corner = job.set(&["boundary.0.where=x > 0.9"]);
    let late = corner.set(&["boundary.0.value=1e-9*sqrt(5e4 - t)"]).attempt();
    late.assert_fails(2, &["is NaN when t = 64800 s"]);
    assert_eq!(late.summary().status, Status::Failed);
    assert_eq!(late.summary().steps, 2);
}

#[test]
fn an_impossible_step_says_where_and_keeps_the_results_so_far() {
    for ranks in [1, 3] {
        let outcome = Job::written(CASE).set(&["boundary.0.value=0.5 m/day", "output.every=3 h"]).on(ranks).attempt();
        outcome.assert_fails(1, &["no convergence at t = ", "at x = ", "in subdomain ", "Try: a pressure boundary"]);
        // The closed box is full when the rain has replaced all its air.
        let summary = outcome.summary();
        let time_when_full = (0.4 - summary.water.initial) / 0.5 * 86400.0;
        assert_eq!(summary.status, Status::Failed);
        assert!((summary.time_reached / time_when_full - 1.0).abs() < 1e-4);
        assert_eq!(outcome.results().times(), [0.0, 10800.0, 21600.0, 32400.0, summary.time_reached]);
        assert!(outcome.field("saturation").iter().all(|&saturation| saturation > 0.99));
    }
}

#[test]
fn the_advice_fits_the_cause() {
    let job = Job::written(CASE).set(&["boundary.1={ on = 'bottom', type = 'pressure-head', value = 0 }"]);
    job.set(&["boundary.0.value=-5 m/day", "boundary.1.value=-100"])
        .attempt()
        .assert_fails(1, &["the soil has dried out"]);
    job.set(&["model.0.type=two-phase", "boundary.1.type=inflow"]).attempt().assert_fails(1, &["has no way in or out"]);
}

#[test]
fn a_saturation_that_the_curve_cannot_reach_is_refused() {
    let clay = "material.0.retention={ law = 'van-genuchten', alpha = 0.8, n = 1.09 }";
    let job = Job::written(CASE).set(&[clay, "model.0.type=two-phase", "initial.0={ pressure = 0, saturation = 0.1 }"]);
    job.check().assert_fails(2, &["0.1 is outside the range of this material, 0.29"]);
}

#[test]
fn a_named_scheme_is_not_rescued_by_shorter_steps() {
    let outcome = Job::written(CASE).set(&["solver.linearization=l-scheme", "solver.max_iterations=2"]).attempt();
    outcome.assert_fails(1, &["t = 0 s: a step of 21600 s failed within 2 iterations", "solver.max_iterations"]);
    assert_eq!(outcome.summary().rejected_steps, 1);
    assert_eq!(outcome.summary().nonlinear_iterations, 2);
}

/// Panics on rank 1 in the middle of a run. The test below starts it under mpirun, by its full path.
#[test]
#[ignore = "a part of a_panic_on_one_rank_ends_the_job"]
fn panicking_program() {
    let world = World::join();
    let case = Case::load(project_file("configs/column.toml"), &world).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let folder = if world.size() == 1 { scratch.path() } else { "out".as_ref() };
    let simulation = Simulation::new(&case, &world).unwrap();
    let run = simulation.run(&RunOptions::new(folder), |_| assert_ne!(world.rank(), 1));
    assert_eq!(run.unwrap().status, Status::Completed);
}

#[test]
fn a_panic_on_one_rank_ends_the_job() {
    let mut command = launch(std::env::current_exe().unwrap(), 3);
    command.args(["--exact", "cli::failures::panicking_program", "--ignored", "--nocapture"]);
    Outcome::of(&mut command, tempfile::tempdir().unwrap()).assert_fails(1, &["rank 1 met an internal fault"]);
}
