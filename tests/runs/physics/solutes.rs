//! Transport of a solute in the water, and its effect on the flow.

use crate::support::{Job, P1, assert_close, largest_difference};

/// Rain that carries a tracer falls on a part of a slab with a pump.
const SLAB: &str = r#"
units = { length = "m", time = "day" }
mesh.box = { size = [2, 1], cells = [16, 8] }
material = [{ soil = "sandy loam" }, { where = "0.3 < z < 0.6 and x < 1", soil = "loam", solute.sorption = 0.2 }]
solute.dispersivity = 0.05
initial = [{ water_table = 0.3 }]
boundary = [
    { name = "rain", on = "top", where = "x < 0.75", type = "inflow", value = 0.2, concentration = 1 },
    { name = "river", on = "right", type = "water-table", value = 0.3 },
]
well = [{ name = "pump", at = [1.3, 0.1], radius = 0.005, rate = -0.02 }]
time = { end = 2, step = 0.1 }
"#;
const HYBRID: &str = "model=[{ type = 'two-phase', where = 'x < 1.5 and z > 0.4' }]";

#[test]
fn a_tracer_stays_within_its_bounds_on_any_number_of_ranks() {
    let skewed = ["solver.discretization=mpfa-o", "material.0.conductivity=[[1, 0.3], [0.3, 0.5]]"];
    for changes in [&[][..], &["solute.dispersivity=0"], &[HYBRID], &skewed] {
        let job = Job::written(SLAB).set(changes);
        let alone = job.run();
        let shared = job.on(3).run();
        assert_close(&alone.field("concentration"), &[0.5; 128], 0.5 + 1e-8);
        assert_close(&shared.field("concentration"), &alone.field("concentration"), 1e-6);
        assert_close(&[shared.summary().solute.unwrap().inflow["rain"]], &[0.3], 1e-12);
    }
}

#[test]
fn a_uniform_concentration_stays_so() {
    let job = Job::written(SLAB).set(&[
        "initial.0.concentration=1",
        "boundary.1.concentration=1",
        "material.0.specific_storage=0.01",
    ]);
    for changes in [&[][..], &[HYBRID], &["time.theta=0.5"]] {
        assert_close(&job.set(changes).run().field("concentration"), &[1.0; 128], 1e-6);
    }
}

#[test]
fn evaporation_leaves_the_solute_behind() {
    let job = Job::written(SLAB).set(&[
        "boundary=[{ on = 'top', type = 'atmosphere', evaporation = 0.002 }]",
        "well=[]",
        "initial.0.concentration=1",
    ]);
    let run = job.run();
    let solute = run.summary().solute.unwrap();
    assert_close(&[solute.r#final / solute.initial], &[1.0], 1e-9);
    assert!(run.field("concentration").iter().any(|&concentration| concentration > 1.01));
}

#[test]
fn decay_and_reaction_follow_their_closed_forms() {
    let still = Job::written(SLAB).set(&[
        "boundary=[]",
        "well=[]",
        "material=[{ soil = 'loam' }]",
        "initial=[{ water_table = 2, concentration = 1 }]",
        "time={ end = 2, step = 0.02, theta = 0.5 }",
    ]);
    let decayed = still.set(&["solute.half_life=1", "solute.sorption=3"]).run();
    assert_close(&decayed.field("concentration"), &[0.25; 128], 1e-4);
    // θ c′ = −θ c², with the porosity of loam.
    assert_close(&still.set(&["solute.reaction=0.43*c^2"]).run().field("concentration"), &[1.0 / 3.0; 128], 2e-4);
}

#[test]
fn a_reaction_of_fractional_order_converges_in_clean_soil() {
    let run = Job::written(SLAB).set(&["solute.reaction=0.5*sqrt(c)", "time.end=0.5"]).run();
    assert_close(&run.field("concentration"), &[0.5; 128], 0.5 + 1e-8);
    assert_eq!(run.summary().rejected_steps, 0);
    assert!(run.summary().solute.unwrap().inflow["reaction"] < -0.001);
}

#[test]
fn a_surfactant_drains_the_soil_alike_with_every_coupling() {
    let plain = Job::written(SLAB).set(&["time.end=0.6"]);
    let job = plain.set(&["solute.surface_tension=1 - 0.5*c"]);
    let expected = job.run().field("saturation");
    assert!(largest_difference(&expected, &plain.run().field("saturation")) > 0.02);
    for changes in [
        &["solver.solute_coupling=alternating"][..],
        &["solver.solute_coupling=monolithic"],
        &["solver.solute_coupling=alternating", "solver.linearization=l-scheme"],
    ] {
        assert_close(&job.set(changes).on(3).run().field("saturation"), &expected, 1e-5);
    }
}

#[test]
fn the_example_accounts_for_all_that_was_applied() {
    let solute = Job::shipped("leaching").on(3).run().summary().solute.unwrap();
    assert_close(
        &[solute.inflow["ground"], solute.r#final - solute.inflow["decay"] - solute.inflow["drain"]],
        &[40.0; 2],
        1e-6,
    );
}

#[test]
fn what_cannot_work_is_refused() {
    for (change, message) in [
        (P1, "finite volumes"),
        ("model=[{ type = 'auto' }]", "other than `auto`"),
        ("solute.dispersivty=1", "did you mean `dispersivity`"),
        ("solute.sorption=-1", "negative"),
        ("solute.surface_tension=c", "near 1 at c = 0"),
        ("boundary.0.held_concentration=1", "not both"),
    ] {
        Job::written(SLAB).set(&[change]).check().assert_fails(2, &[message]);
    }
    Job::shipped("column").set(&["initial.0.concentration=1"]).check().assert_fails(2, &["needs a [solute]"]);
}
