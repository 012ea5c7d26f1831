//! Values that a program sets between steps, against the same values in a file.

use vadose::{Case, Simulation, World};

use super::{assert_refused, run_test_on};
use crate::support::assert_close;

const COLUMN: &str = r#"
units = { length = "cm", time = "day" }
mesh.box = { origin = [-100], size = [100], cells = [50] }
material = [{ soil = "loam" }]
initial = [{ pressure_head = -100 }]
boundary = [
    { name = "ground", on = "top", type = "atmosphere", rain = "1 mm/h", evaporation = 0.3, max_ponding = 1 },
    { name = "drain", on = "bottom", type = "free-drainage" },
]
source = [{ name = "dripper", where = "-40 < z < -30", value = 0 }]
time = { end = 6 }
output.every = 2
"#;

/// For each day, the rain [cm/day] and the source [1/day].
const DAYS: [[f64; 2]; 6] = [[0.5, 0.0], [30.0, 0.0], [0.0, 0.01], [0.2, 0.01], [4.0, -0.002], [0.0, 0.0]];

fn from_file(world: &World, time: &str) -> Simulation {
    // Only the root reads the file, so each rank may have a folder of its own.
    let scratch = tempfile::tempdir().unwrap();
    let rows = (0..).zip(DAYS).map(|(day, [rain, source])| format!("{day},{rain},{source}\n"));
    let text = format!("time,rain,source\n{}6,0,0\n", rows.collect::<String>());
    std::fs::write(scratch.path().join("days.csv"), text).unwrap();
    let mut case = Case::parse(COLUMN, scratch.path().join("column.toml")).unwrap();
    case.set("time", time).unwrap();
    case.set("boundary.0.rain", "{ file = 'days.csv', column = 'rain' }").unwrap();
    case.set("source.0.value", "{ file = 'days.csv', column = 'source' }").unwrap();
    let mut simulation = Simulation::new(&case, world).unwrap();
    while simulation.step().unwrap() {}
    simulation
}

fn from_outside(world: &World, time: &str, announces: bool) -> Simulation {
    let mut case = Case::parse(COLUMN, "column.toml").unwrap();
    case.set("time", time).unwrap();
    let mut simulation = Simulation::new(&case, world).unwrap();
    if announces {
        simulation.announce_changes(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap();
    }
    for (day, [rain, source]) in (1..).zip(DAYS) {
        simulation.set_value("boundary.0.rain", rain).unwrap();
        simulation.set_value("source.0.value", source).unwrap();
        simulation.advance_to(f64::from(day)).unwrap();
    }
    simulation
}

#[test]
fn daily_values_from_outside_give_the_result_of_a_file() {
    let world = World::join();
    for (time, announces) in [("{ end = 6 }", true), ("{ end = 6, step = 0.1 }", false)] {
        let mut expected = from_file(&world, time);
        let mut found = from_outside(&world, time, announces);
        assert_eq!(found.field("pressure_head").unwrap(), expected.field("pressure_head").unwrap());
        assert_eq!(found.balance().water.items, expected.balance().water.items);
        assert_eq!(found.progress().summary.sweeps, expected.progress().summary.sweeps);
    }

    // Adaptive steps that are not told of the changes in advance are shorter, so the results differ by the time error.
    let mut expected = from_file(&world, "{ end = 6 }");
    let mut found = from_outside(&world, "{ end = 6 }", false);
    assert_close(&found.field("water_content").unwrap(), &expected.field("water_content").unwrap(), 1e-3);
    let water = found.balance().water;
    assert!(water.items["ground"]["runoff"] > 1.0);
    assert_close(&[water.items["ground"]["rain"], water.inflow["dripper"]], &[34.7, 0.18], 1e-11);
    let warnings = found.finish().unwrap().case_warnings;
    assert!(
        warnings.iter().any(|warning| warning.contains("a program has set boundary.0.rain, source.0.value")),
        "{warnings:?}"
    );
}

#[test]
fn daily_values_from_outside_give_the_result_of_a_file_on_three_ranks() {
    run_test_on(
        3,
        "library::forcing::daily_values_from_outside_give_the_result_of_a_file",
        tempfile::tempdir().unwrap(),
    );
}

#[test]
fn a_value_that_the_stencils_have_built_on_is_refused_with_the_way_out() {
    let simulation = |inflow: &str| {
        let mut case = Case::parse(COLUMN, "slab.toml").unwrap();
        case.set("mesh.box", "{ origin = [0, -100], size = [100, 100], cells = [6, 6] }").unwrap();
        case.set("solver.discretization", "mpfa-o").unwrap();
        case.set("boundary.2", &format!("{{ name = 'side', on = 'left', type = 'inflow', value = {inflow} }}"))
            .unwrap();
        Simulation::new(&case, &World::alone()).unwrap()
    };
    assert_refused(simulation("0").set_value("boundary.2.value", 0.1), &["boundary.2.value", "\"0*t\""]);
    let mut settable = simulation("'0*t'");
    settable.set_value("boundary.2.value", 0.1).unwrap();
    settable.advance_to(0.01).unwrap();
    assert_close(&[settable.balance().water.inflow["side"]], &[0.1], 1e-12);
}
