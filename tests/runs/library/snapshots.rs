//! `snapshot` and `restore`: the steps after a return are those that followed the snapshot.

use vadose::{Case, RunOptions, Simulation, World};

use super::{assert_refused, run_test_on};
use crate::support::project_file;

fn simulation(world: &World, name: &str, changes: &[(&str, &str)]) -> Simulation {
    let mut case = Case::load(project_file(&format!("configs/{name}.toml")), world).unwrap();
    for (key, value) in changes {
        case.set(key, value).unwrap();
    }
    Simulation::new(&case, world).unwrap()
}

/// The fields, the balances and the counts, as text with every digit.
fn describe(simulation: &mut Simulation) -> String {
    let fields = ["pressure", "saturation", "model"].map(|name| simulation.field(name).unwrap());
    let progress = simulation.progress();
    format!("{fields:?} {:?} {progress} {}", simulation.balance(), progress.summary.model_changes)
}

#[test]
fn a_restored_simulation_repeats_its_steps() {
    let world = World::join();
    let coarse_canal = [("mesh.box", "{ origin = [-2, 0], size = [4, 2], cells = [32, 16] }"), ("time.step", "1/16")];
    let cases: [(&str, &[(&str, &str)]); 4] = [
        ("canal", &coarse_canal),
        ("leaching", &[("time", "{ end = 20, step = 1, theta = 0.6 }"), ("mesh.box.cells", "[30]")]),
        ("flow-transport/tracer", &[("time.step", "0.1")]),
        ("ldd-hysteresis/play", &[]),
    ];
    for (name, changes) in cases {
        let mut simulation = simulation(&world, name, changes);
        let end = simulation.end_time();
        let at_start = simulation.snapshot().unwrap();
        simulation.advance_to(0.3 * end).unwrap();
        let on_the_way = simulation.snapshot().unwrap();
        let expected_on_the_way = describe(&mut simulation);
        simulation.advance_to(end).unwrap();
        let expected = describe(&mut simulation);
        assert!(name != "canal" || simulation.progress().summary.model_changes > 0);

        simulation.restore(&on_the_way).unwrap();
        assert!(describe(&mut simulation) == expected_on_the_way, "{name}");
        simulation.advance_to(end).unwrap();
        assert!(describe(&mut simulation) == expected, "{name}");

        simulation.restore(&at_start).unwrap();
        simulation.advance_to(0.3 * end).unwrap();
        simulation.advance_to(end).unwrap();
        assert!(describe(&mut simulation) == expected, "{name}, from the start");
    }
}

#[test]
fn a_restored_simulation_repeats_its_steps_on_three_ranks() {
    run_test_on(3, "library::snapshots::a_restored_simulation_repeats_its_steps", tempfile::tempdir().unwrap());
}

const SHORT_COLUMN: [(&str, &str); 2] = [("time.end", "2"), ("mesh.box.cells", "[40]")];

#[test]
fn a_return_undoes_set_values_and_a_failure() {
    let world = World::alone();
    let changes = [SHORT_COLUMN[0], SHORT_COLUMN[1], ("boundary.1", "{ on = 'bottom', type = 'inflow', value = 0 }")];
    let mut tried = simulation(&world, "column", &changes);
    tried.advance_to(0.5).unwrap();
    let snapshot = tried.snapshot().unwrap();
    // No soil can give this much.
    tried.set_value("boundary.1.value", -1e4).unwrap();
    assert!(tried.advance_to(2.0).is_err());
    tried.restore(&snapshot).unwrap();
    tried.advance_to(2.0).unwrap();

    let mut other = simulation(&world, "column", &changes);
    other.advance_to(0.5).unwrap();
    other.advance_to(2.0).unwrap();
    let expected = describe(&mut other);
    assert!(describe(&mut tried) == expected);
    other.restore(&snapshot).unwrap();
    other.advance_to(2.0).unwrap();
    assert!(describe(&mut other) == expected);
}

#[test]
fn a_snapshot_serves_neither_another_case_nor_a_simulation_with_files() {
    let world = World::alone();
    let mut column = simulation(&world, "column", &SHORT_COLUMN);
    let snapshot = column.snapshot().unwrap();
    assert_refused(simulation(&world, "column", &SHORT_COLUMN[..1]).restore(&snapshot), &["another case"]);
    let scratch = tempfile::tempdir().unwrap();
    column.write_to(&RunOptions::new(scratch.path())).unwrap();
    assert_refused(column.restore(&snapshot), &["writes files"]);
}
