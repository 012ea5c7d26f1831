//! The commands `init` and `check`, and the protection of existing files against overwriting.

use crate::support::{Job, Outcome, VADOSE, assert_contains_all, launch, project_file};

/// Runs vadose in the scratch folder of an earlier command.
fn run_after(earlier: Outcome, arguments: &str) -> Outcome {
    Outcome::of(launch(VADOSE, 1).args(arguments.split(' ')), earlier.scratch)
}

fn run_in_empty_folder(arguments: &str) -> Outcome {
    Outcome::of(launch(VADOSE, 1).args(arguments.split(' ')), tempfile::tempdir().unwrap())
}

#[test]
fn every_listed_example_runs_in_an_empty_folder_without_warnings() {
    let list = run_in_empty_folder("init").stdout;
    let names: Vec<_> = list.lines().skip(1).map_while(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(names.len() >= 3);
    // The test of the manual runs `hillslope`, which takes longest.
    for name in names.into_iter().filter(|&name| name != "hillslope") {
        let run = run_after(run_in_empty_folder(&format!("init {name}")), &format!("run {name}.toml"));
        assert_eq!(run.code, Some(0));
        assert_eq!(run.stderr.as_str(), "");
        assert!(run.stdout.contains(" 100% ") && run.stdout.contains("Completed"), "{}", run.stdout);
        let results = vadose::Results::open(run.scratch.path().join(format!("{name}.out"))).unwrap();
        assert!(results.summary().unwrap().water.balance_error < 1e-8);
        if name == "showcase" {
            // The pocket lies more than 5 kPa below the water table, and is still mostly air.
            let field = |name| results.field(name, results.times().len() - 1).unwrap();
            let mut cells = field("saturation").into_iter().zip(field("nonwetting_pressure"));
            assert!(cells.any(|(saturation, pressure)| saturation < 0.5 && pressure > 3.0));
        }
    }
}

#[test]
fn nothing_is_overwritten_without_force() {
    let again = run_after(run_in_empty_folder("init column"), "init column");
    again.assert_fails(2, &["column.toml already exists"]);
    let run = "run column.toml --out out --set time.end=1";
    let completed = run_after(again, run);
    let refused = run_after(completed, run);
    refused.assert_fails(2, &["--force"]);

    std::fs::write(refused.folder().join("notes.txt"), "mine").unwrap();
    let mistaken = run_after(refused, &format!("{run} --force --set material.0.porosity=2"));
    mistaken.assert_fails(2, &["porosity"]);
    assert_eq!(mistaken.summary().time_reached, 1.0);

    let forced = run_after(mistaken, &format!("{run} --force --set time.end=2"));
    assert_eq!(forced.summary().time_reached, 2.0);
    assert!(forced.folder().join("notes.txt").exists());
    run_after(forced, "run column.toml --out column.toml/inside").assert_fails(1, &["cannot write column.toml/inside"]);
}

#[test]
fn check_shows_what_was_understood_and_writes_nothing() {
    let outcome = Job::shipped("showcase").check();
    assert_eq!(outcome.code, Some(0));
    assert_contains_all(
        &outcome.stdout,
        &[
            "conductivity 12 m/day",
            "alpha 5 1/m",
            "two-phase    2280 cells",
            "rain, 100 faces: wetting inflow 0.03 m/day",
        ],
    );
    assert_eq!(std::fs::read_dir(outcome.scratch.path()).unwrap().count(), 0);
}

#[test]
fn check_warns_where_two_point_fluxes_are_inconsistent() {
    let warns = |job: Job| job.check().stderr.contains("two-point fluxes are inconsistent");
    let job = Job::shipped("reference/r2");
    assert!(!warns(job.set(&["material.0.conductivity=[10, 1]"])));
    assert!(warns(job.set(&["material.0.conductivity=[[1.5, 0.5], [0.5, 1.5]]"])));
    let mesh = format!("mesh={{ file = '{}' }}", project_file("tests/meshes/mixed-22.msh").display());
    assert!(warns(job.set(&[&mesh, "probe=[]", "boundary=[]"])));
}

#[test]
fn check_warns_of_entries_without_effect() {
    let outcome = Job::shipped("reference/r2").set(&["material.1.where=z > 5", "boundary.0.phase=nonwetting"]).check();
    assert!(outcome.stderr.contains("material.1: this entry has no effect: it matches no cell"), "{}", outcome.stderr);
    assert!(outcome.stderr.contains("boundary.0: this entry has no effect: only Richards cells"), "{}", outcome.stderr);
}
