//! Steady states, and starts from earlier results.

use crate::support::{Job, P1, TWO_PHASE, assert_close};

const SECTION: &str = "
    units = { length = 'cm', time = 'day' }
    mesh.box = { size = [60, 100], cells = [6, 10] }
    material = [{ soil = 'sandy loam' }, { where = 'z < 40 and x < 40', soil = 'loam' }]
    initial = [{ water_table = 10 }]
    boundary = [
        { on = 'top', where = 'x < 30', type = 'atmosphere', rain = 3 },
        { on = 'bottom', type = 'water-table', value = 10 },
    ]
    time = { end = 2, step = 0.25 }
    output.times = [1]";

#[test]
fn the_steady_state_is_where_a_long_run_ends() {
    for job in Job::written(SECTION).set(&["output={}"]).variants() {
        let steady = job.set(&["time={ steady = true }", "initial=[{ pressure_head = -1000 }]"]).on(3).run();
        let long_run = job.set(&["time={ end = 1e6 }"]).run();
        assert_close(&steady.field("water_content"), &long_run.field("water_content"), 2e-5);
        assert_close(&[steady.total("water_inflow:top"), steady.total("water_inflow:bottom")], &[90.0, -90.0], 1e-4);
    }
}

#[test]
fn soil_that_only_drains_has_no_steady_state() {
    let job = Job::written(SECTION).set(&["time.steady=true", "boundary=[{ on = 'bottom', type = 'free-drainage' }]"]);
    job.attempt().assert_fails(1, &["steady state"]);
}

#[test]
fn a_run_goes_on_from_earlier_results_on_other_ranks() {
    for job in Job::written(SECTION).variants() {
        let unbroken = job.run();
        let earlier = format!("initial=[{{ results = '{}', time = '24 h' }}]", unbroken.folder().display());
        let continued = job.set(&[&earlier, "time.start=1", "units.pressure=kPa", "output={}"]).on(3).run();
        assert_close(&continued.field("pressure_head"), &unbroken.field("pressure_head"), 1e-4);
    }
}

#[test]
fn a_pond_carries_over() {
    let flood = [
        "boundary.0.rain=300",
        "boundary.0.max_ponding=50",
        "time={ end = 0.02, step = 0.005 }",
        "output.times=[0.01]",
    ];
    for job in Job::written(SECTION).set(&flood).set(&["material.0.soil=loam"]).variants() {
        let unbroken = job.run();
        let earlier = format!("initial=[{{ results = '{}', time = 0.01 }}]", unbroken.folder().display());
        let continued = job.set(&[&earlier, "time.start=0.01"]).on(2).run();
        assert!(unbroken.total("ponded:top") > 30.0);
        assert_close(&continued.field("ponding"), &unbroken.field("ponding"), 1e-5);
    }
}

#[test]
fn the_water_stays_when_the_model_or_the_discretisation_changes() {
    let volumes = Job::written(SECTION);
    let elements = volumes.set(&[P1]);
    let two_phase = volumes.set(&[TWO_PHASE]);
    for (from, to, tolerance) in [
        (&volumes, &two_phase, 1e-9),
        (&two_phase, &volumes, 1e-9),
        (&volumes, &elements, 0.01),
        (&elements, &volumes, 0.01),
    ] {
        let earlier = from.run();
        let later =
            to.set(&[&format!("initial=[{{ results = '{}' }}]", earlier.folder().join("results.vtkhdf").display())]);
        assert_close(&[later.run().summary().water.initial / earlier.summary().water.r#final], &[1.0], tolerance);
    }
}

#[test]
fn other_meshes_and_times_are_refused() {
    let earlier = Job::written(SECTION).run();
    let job = Job::written(SECTION).set(&[&format!("initial=[{{ results = '{}' }}]", earlier.folder().display())]);
    for (change, cause) in [
        ("mesh.box.cells=[6, 11]", "it has 60 cells, and this one 66"),
        ("mesh.box.grading=[1, 2]", "its cells lie elsewhere"),
        ("initial.0.time=1.2", "the nearest are at 1 day"),
        ("initial.0.results=nowhere", "cannot read"),
    ] {
        job.set(&[change, P1]).on(2).check().assert_fails(2, &["initial.0", cause]);
    }
}
