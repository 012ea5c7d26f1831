//! Simulations on communicators that the program has made.

use vadose::mpi::topology::Color;
use vadose::mpi::traits::Communicator;
use vadose::{Case, RunOptions, Simulation, World, mpi};

use super::{assert_refused, run_test_on};
use crate::support::{Job, assert_close, project_file};

/// Ranks 0 and 1 run the first of these soils, and rank 2 the second.
const SOILS: [&str; 2] = ["sand", "loam"];

#[test]
#[ignore = "a part of groups_of_ranks_run_their_own_cases_side_by_side"]
fn program_with_two_groups() {
    let universe = mpi::initialize().unwrap();
    let group = universe.world().rank() / 2;
    let world = World::on(&universe.world().split_by_color(Color::with_value(group)).unwrap());
    assert_eq!(world.size(), if group == 0 { 2 } else { 1 });

    let soil = SOILS[group as usize];
    let mut case = Case::load(project_file("configs/column.toml"), &world).unwrap();
    case.set("time", "{ start = 2023-01-01, end = 5, step = 0.25 }").unwrap();
    case.set("material.0.soil", soil).unwrap();
    let mut simulation = Simulation::new(&case, &world).unwrap();
    if world.size() > 1 {
        assert_refused(simulation.advance_to(1.0 + world.rank() as f64), &["the same on all ranks", "from 1 to 2"]);
    }
    assert_eq!(simulation.run(&RunOptions::new(soil), |_| {}).unwrap().ranks, world.size());
}

#[test]
fn groups_of_ranks_run_their_own_cases_side_by_side() {
    let outcome = run_test_on(3, "library::communicators::program_with_two_groups", tempfile::tempdir().unwrap());
    for soil in SOILS {
        let changes = ["time={ start = 2023-01-01, end = 5, step = 0.25 }", &format!("material.0.soil={soil}")];
        let results = vadose::Results::open(outcome.scratch.path().join(soil)).unwrap();
        let found = results.field("water_content", results.times().len() - 1).unwrap();
        assert_close(&found, &Job::shipped("column").set(&changes).run().field("water_content"), 1e-7);
    }
}
