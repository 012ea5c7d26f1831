//! The model `auto`, which chooses between Richards' equation and two-phase flow, and the warning that a fixed hybrid
//! gives when its Richards cells trap air.

use crate::support::{Job, P1, assert_close, largest_difference};

fn canal() -> Job {
    Job::shipped("canal").set(&["mesh.box={ origin = [-2, 0], size = [4, 2], cells = [64, 32] }", "time.step=1/64"])
}

/// The soils of the canal in one dimension.
fn column() -> Job {
    canal().set(&["mesh.box={ size = [2], cells = [80] }", "material.1.where=z > 1.7"])
}

#[test]
fn it_finds_trapped_air_alike_on_any_ranks() {
    let auto = canal().run();
    let [two_phase, richards] =
        ["two-phase", "richards"].map(|model| canal().set(&[&format!("model.0.type={model}")]).run());
    assert!(largest_difference(&richards.field("saturation"), &two_phase.field("saturation")) > 0.5);
    assert_close(&auto.field("saturation"), &two_phase.field("saturation"), 0.01);
    let two_phase_share = auto.field("model").iter().sum::<f64>() / 2048.0;
    assert!(two_phase_share > 0.1);
    assert!(two_phase_share < 0.5);
    assert!(auto.summary().model_changes <= 4);
    assert!(auto.total("nonwetting_inflow:model-switch") > 0.0);
    let shared = canal().on(3).run();
    assert_eq!(shared.field("model"), auto.field("model"));
    assert_close(&shared.field("saturation"), &auto.field("saturation"), 1e-5);
}

#[test]
fn it_is_richards_where_the_air_can_leave() {
    let rain = canal().set(&["boundary.1={ on = 'top', type = 'atmosphere', rain = 0.05 }"]);
    let auto = rain.run();
    assert_eq!(auto.summary().model_changes, 0);
    assert_eq!(auto.field("saturation"), rain.set(&["model=[]"]).run().field("saturation"));
}

#[test]
fn it_returns_to_richards_once_the_flood_is_over_and_keeps_water_and_pond() {
    let flood = "boundary.1={ name = 'flood', on = 'top', where = 'abs(x) < 0.5', type = 'atmosphere', rain = 'if(t < 0.05, 4, 0)', max_ponding = 1 }";
    let run = canal().set(&[flood, "time={ end = 20, tolerance = 0.1 }", "output={ times = [0.1] }"]).on(2).run();
    assert!(run.results().field("model", 1).unwrap().contains(&1.0));
    assert!(!run.field("model").contains(&1.0));
    assert!(run.summary().model_changes <= 8, "{}", run.summary().model_changes);
    assert_close(&[run.total("water_inflow:flood"), run.total("nonwetting_stored")], &[0.2, 0.0], 1e-9);
}

#[test]
fn a_seal_far_away_is_seen() {
    let column = column().set(&[
        "material.1.where=z > 1.8",
        "initial=[{ water_table = 0.5 }, { where = 'z > 1.8', pressure_head = -1.3 }]",
        "boundary=[{ on = 'top', type = 'atmosphere' }, { on = 'bottom', type = 'water-table', value = '0.5 + 2*t' }]",
    ]);
    let two_phase = column.set(&["model.0.type=two-phase"]).run().field("saturation");
    assert!(largest_difference(&column.set(&["model=[]"]).run().field("saturation"), &two_phase) > 0.2);
    assert_close(&column.on(2).run().field("saturation"), &two_phase, 0.01);
}

#[test]
fn a_fixed_hybrid_warns_only_if_its_richards_cells_hold_trapped_air() {
    let two_phase_in = |region: &str| canal().set(&[&format!("model.0={{ type = 'two-phase', where = '{region}' }}")]);
    assert_eq!(two_phase_in("abs(x) < 0.8").run().stderr, "");
    for job in [two_phase_in("x > 1").on(2), two_phase_in("abs(x) < 0.8 and z > 1.2").set(&[P1])] {
        assert_eq!(job.run().stderr.matches("the air cannot move freely").count(), 1);
    }
    canal().set(&[P1]).check().assert_fails(2, &["use `tpfa`"]);
}

#[test]
fn short_steps_do_not_hide_trapped_air() {
    for step in ["time.step=1e-3", "time.step=5e-5"] {
        let flood = "boundary=[{ on = 'top', type = 'atmosphere', rain = 2, max_ponding = 0.1 }]";
        let flooded = column().set(&["material=[{ soil = 'loam' }]", flood, "time.end=0.06", step]);
        let two_phase = flooded.set(&["model.0.type=two-phase"]).run().field("saturation");
        assert_close(&flooded.run().field("saturation"), &two_phase, 0.01);
    }
}

#[test]
fn soil_that_no_air_can_reach_stays_full() {
    let sealed = column().set(&[
        "material.0.soil=sand",
        "initial.0.water_table=2",
        "boundary=[{ on = 'top', type = 'atmosphere' }, { on = 'bottom', type = 'water-table', value = 0.5 }]",
        "time={ end = 2, step = 0.01 }",
    ]);
    assert_close(&sealed.on(2).run().field("saturation"), &[1.0; 80], 1e-3);
}
