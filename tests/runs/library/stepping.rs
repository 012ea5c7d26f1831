//! `step`, `advance_to` and `finish`, against `vadose run`.

use vadose::{Case, ErrorKind, Results, RunOptions, Simulation, Status, World};

use super::{assert_refused, run_test_on};
use crate::shared_cases::{HYBRID, slab};
use crate::support::{Job, L_SCHEME_LDD, P1, assert_close, project_file};

/// Steps `case.toml`, changed by the lines of `changes.txt`, from one output time to the next, and writes into `out`.
#[test]
#[ignore = "a part of advancing_to_each_output_time_gives_the_bits_of_a_run"]
fn stepping_program() {
    let world = World::join();
    let mut case = Case::load("case.toml", &world).unwrap();
    for change in std::fs::read_to_string("changes.txt").unwrap().lines() {
        let (key, value) = change.split_once('=').unwrap();
        case.set(key, value).unwrap();
    }
    let mut simulation = Simulation::new(&case, &world).unwrap();
    simulation.write_to(&RunOptions::new("out")).unwrap();
    let mut heads = Vec::new();
    for time in [simulation.time()].into_iter().chain(simulation.output_times()) {
        simulation.advance_to(time).unwrap();
        assert_eq!(simulation.time(), time);
        heads.push(simulation.field("pressure_head").unwrap());
    }
    assert!(!simulation.step().unwrap());
    let balance = simulation.balance();
    let summary = simulation.finish().unwrap();
    assert_eq!(summary.status, Status::Completed);
    assert_eq!(balance.water.inflow, summary.water.inflow);

    let results = Results::open("out").unwrap();
    for (index, heads) in heads.iter().enumerate() {
        assert_eq!(*heads, results.field("pressure_head", index).unwrap());
    }
}

#[test]
fn advancing_to_each_output_time_gives_the_bits_of_a_run() {
    let variants: [&[&str]; 5] = [
        &[HYBRID],
        &["model=[{ type = 'auto' }]", "time.end=0.5"],
        &["solute.dispersivity=0.1", "boundary.1.concentration=1", "time.steady=true", "time.end=0.4"],
        &[P1, "time={ end = 0.2, step = 0.02 }"],
        &[L_SCHEME_LDD[0], L_SCHEME_LDD[1], "solver.subdomains=3", "time={ end = 0.2, step = 0.05 }"],
    ];
    for changes in variants {
        for ranks in [1, 3] {
            let job = slab().set(changes).on(ranks);
            let scratch = job.with_file("changes.txt", &changes.join("\n")).on(1).check().scratch;
            let stepped = run_test_on(ranks, "library::stepping::stepping_program", scratch);
            stepped.assert_equals(&job.run().contents());
        }
    }
}

fn column(changes: &[(&str, &str)]) -> Simulation {
    let world = World::alone();
    let mut case = Case::load(project_file("configs/column.toml"), &world).unwrap();
    for (key, value) in [("time.end", "3"), ("mesh.box.cells", "[40]")].iter().chain(changes) {
        case.set(key, value).unwrap();
    }
    Simulation::new(&case, &world).unwrap()
}

#[test]
fn a_step_ends_on_any_time_that_is_asked_for() {
    for changes in [&[][..], &[("time.step", "0.25")]] {
        let mut simulation = column(changes);
        simulation.set_value("boundary.0.rain", 0.5).unwrap();
        for time in [0.1, 0.1, 1.0 / 3.0, 2.0, 3.0] {
            simulation.advance_to(time).unwrap();
            assert_close(&[simulation.time()], &[time], 1e-14);
            let water = simulation.balance().water;
            assert_close(&[water.items["surface"]["rain"]], &[0.5 * time], 1e-12);
            assert!(water.balance_error < 1e-8);
        }
    }
}

#[test]
fn single_steps_count_up_to_the_end() {
    let mut simulation = column(&[("time.step", "0.5")]);
    let mut times = Vec::new();
    while simulation.step().unwrap() {
        assert_eq!(simulation.progress().step, 0.5);
        times.push(simulation.time());
    }
    assert_eq!(times, [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]);
    assert_eq!(simulation.progress().fraction, 1.0);
    assert_eq!(simulation.finish().unwrap().steps, 6);
}

#[test]
fn a_simulation_that_is_finished_early_can_be_resumed_by_the_command() {
    let job = Job::shipped("column").set(&["time.end=3", "mesh.box.cells=[40]"]);
    let scratch = tempfile::tempdir().unwrap();
    let mut simulation = column(&[]);
    simulation.write_to(&RunOptions::new(scratch.path().join("out"))).unwrap();
    simulation.advance_to(2.0).unwrap();
    assert_eq!(simulation.finish().unwrap().status, Status::Stopped);
    job.execute_in(scratch, &crate::support::RESUME).assert_equals(&job.run().contents());
}

#[test]
fn bad_calls_are_refused_and_change_nothing() {
    let scratch = tempfile::tempdir().unwrap();
    let mut simulation = column(&[]);
    simulation.advance_to(1.0).unwrap();
    assert_refused(simulation.advance_to(0.5), &["column.toml", "t = 0.5 day", "the simulation is at t = 1 day"]);
    assert_refused(simulation.advance_to(4.0), &["time.end is 3 day"]);
    assert_refused(simulation.advance_to(f64::NAN), &["must be a finite number"]);
    assert_refused(simulation.field("pressure_haed"), &["no field `pressure_haed`", "`pressure_head`"]);
    assert_refused(simulation.set_value("boundary.0.rian", 1.0), &["`boundary.0.rian`", "`boundary.0.rain`"]);
    assert_refused(simulation.set_value("boundary.0.rain", -1.0), &["boundary.0.rain", "cannot be negative"]);
    assert_refused(simulation.set_value("boundary.0.rain", f64::INFINITY), &["must be a finite number"]);
    assert_refused(simulation.write_to(&RunOptions::new(scratch.path())), &["before its first step"]);
    simulation.advance_to(3.0).unwrap();

    let mut undisturbed = column(&[]);
    undisturbed.advance_to(3.0).unwrap();
    assert_eq!(simulation.field("pressure").unwrap(), undisturbed.field("pressure").unwrap());
    assert_eq!(std::fs::read_dir(scratch.path()).unwrap().count(), 0);
}

#[test]
fn a_failure_stays_and_is_never_reported_as_success() {
    let mut simulation =
        column(&[("time.step", "1"), ("solver", "{ linearization = 'l-scheme', max_iterations = 1 }")]);
    let error = simulation.advance_to(2.0).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Run);
    assert!(error.to_string().contains("no convergence at t = 0"), "{error}");
    assert_eq!(simulation.step().unwrap_err().to_string(), error.to_string());
    assert_eq!(simulation.field("pressure_head").unwrap(), column(&[]).field("pressure_head").unwrap());
    assert_eq!(simulation.finish().unwrap_err().to_string(), error.to_string());
}
