//! Properties of Richards' equation and of two-phase flow that are known exactly.

use crate::support::{Job, Outcome, assert_close, largest_difference};

const SECTION: &str = r#"
    units = { length = "m", time = "day" }
    mesh.box = { size = [2, 2], cells = [16, 16] }
    initial = [{ water_table = 0.5 }]
    time = { end = 1, step = 0.25 }
    [[material]]
    porosity = 0.4
    residual_water_content = 0.05
    conductivity = 0.5
    retention = { law = "van-genuchten", alpha = 3, n = 1.8 }
"#;

#[test]
fn fluids_at_rest_stay_so_across_sloping_and_inner_interfaces() {
    for region in ["z < 0.4 + 0.7*x", "(x - 1)^2 + (z - 1)^2 < 0.6", "1"] {
        let model = format!("model=[{{ type = 'two-phase', where = '{region}' }}]");
        let run = Job::written(SECTION).set(&[&model, "fluid.nonwetting.density=600", "solver.subdomains=5"]).run();
        for field in ["pressure", "nonwetting_pressure"] {
            assert_close(&run.field(field), &run.results().field(field, 0).unwrap(), 1e-4);
        }
        assert_close(&run.field("darcy_velocity"), &[0.0; 3 * 256], 1e-9);
    }
}

#[test]
fn two_phase_flow_with_a_vent_tends_to_richards_as_the_air_thins() {
    let rain = "boundary=[{ on = 'top', type = 'inflow', value = 0.1, where = 'x < 1' }]";
    let richards = Job::written(SECTION).set(&[rain]);
    let vent = "boundary.1={ type = 'pressure', phase = 'nonwetting', value = 0 }";
    let two_phase =
        richards.set(&[vent, "model.0.type=two-phase", "fluid.nonwetting.density=1e-6", "solver.subdomains=4"]);
    let expected = richards.run().field("saturation");
    let [thick, thin] = ["1e-5", "1e-8"].map(|viscosity| {
        let run = two_phase.set(&[&format!("fluid.nonwetting.viscosity={viscosity}")]).run();
        largest_difference(&run.field("saturation"), &expected)
    });
    assert!(thin < 1e-4 && thin < 0.01 * thick, "{thick} and {thin}");
}

#[test]
fn a_buckley_leverett_shock_crosses_cuts_without_capillarity() {
    let job = Job::written(
        r#"
        gravity = false
        mesh.box = { size = [100], cells = [400] }
        fluid.nonwetting = { density = 1000, viscosity = 1e-3 }
        model = [{ type = "two-phase" }]
        initial = [{ pressure = 2e5, saturation = 0.2 }]
        boundary = [
            { on = "bottom", type = "inflow", value = 3e-7 },
            { on = "top", type = "pressure", value = 2e5, saturation = 0.2 },
        ]
        time = { end = 1e7, step = 5e4 }
        [[material]]
        porosity = 0.2
        permeability = 1e-14
        residual_saturation = 0.2
        residual_nonwetting_saturation = 0.2
        retention = { law = "none" }
        relative_permeability = { law = "burdine", lambda = 4 }
        "#,
    );
    let saturation = job.run().field("saturation");
    // By Welge's tangent the shock is 0.63 high and at 31.674 m.
    let front = 0.25 * saturation.iter().filter(|&&saturation| saturation > 0.415).count() as f64;
    assert!((front / 31.674 - 1.0).abs() < 0.03, "{front}");
    assert_close(&job.set(&["solver.subdomains=16"]).run().field("saturation"), &saturation, 1e-6);
}

#[test]
fn a_source_in_saturated_anisotropic_ground_converges_at_second_order() {
    let error = |cells: usize| {
        let job = Job::written(SECTION).set(&[
            &format!("mesh.box.cells=[{cells}, {cells}]"),
            "gravity=false",
            "initial.0={ pressure_head = 5 }",
            "material.0.conductivity=[2, 0.5]",
            "boundary=[{ on = 'all', type = 'pressure-head', value = '5 + sin(x)*cos(z)' }]",
            "source=[{ value = '2*sin(x)*cos(z)' }, { value = '0.5*sin(x)*cos(y)' }]",
            "solver.subdomains=3",
        ]);
        let centre = |index: usize| 2.0 * (index as f64 + 0.5) / cells as f64;
        let exact: Vec<f64> =
            (0..cells * cells).map(|cell| 5.0 + centre(cell % cells).sin() * centre(cell / cells).cos()).collect();
        largest_difference(&job.run().field("pressure_head"), &exact)
    };
    assert!((error(16) / error(32)).log2() > 1.9);
}

#[test]
fn gravity_may_point_anywhere() {
    let down = Job::written(SECTION).set(&["boundary=[{ on = 'top', type = 'inflow', value = 0.1 }]"]);
    let sideways = down.set(&["gravity=[-9.81, 0]", "boundary.0.on=right"]);
    let column: Vec<f64> = down.run().field("pressure_head").into_iter().step_by(16).collect();
    assert_close(&sideways.run().field("pressure_head")[..16], &column, 1e-7);
}

#[test]
fn other_units_give_the_same_answer() {
    let metres = Job::written(SECTION).set(&["boundary=[{ on = 'top', type = 'inflow', value = '0.1*x*t' }]"]);
    let centimetres = metres.set(&[
        "units={ length = 'cm', time = 'h', pressure = 'kPa' }",
        "mesh.box.size=[200, '2 m']",
        "initial.0.water_table=50",
        "time={ end = 24, step = '360 min' }",
        "material.0.conductivity=0.5 m/d",
        "material.0.retention.alpha=0.03",
        "boundary.0.value=0.1*x*t/24^2",
    ]);
    let metres = metres.run();
    let centimetres = centimetres.run();
    for (field, factor) in [("pressure_head", 100.0), ("pressure", 1e-3), ("darcy_velocity", 100.0 / 24.0)] {
        let converted: Vec<f64> = metres.field(field).iter().map(|value| value * factor).collect();
        assert_close(&centimetres.field(field), &converted, 1e-7);
    }
    assert_close(&[centimetres.summary().water.r#final], &[1e4 * metres.summary().water.r#final], 1e-6);
}

#[test]
fn hard_soils_finish_with_every_model() {
    let soils = [
        "{ law = 'van-genuchten', alpha = 0.8, n = 1.09 }",
        "{ law = 'van-genuchten', alpha = 14.5, n = 2.68 }",
        "{ law = 'van-genuchten', alpha = 5, n = 8 }",
        "{ law = 'brooks-corey', entry_pressure = '20 cm', lambda = 2 }",
        "{ law = 'gardner', alpha = 5 }",
    ];
    // The initial state, the boundary condition, and whether the column must gain water.
    let events = [
        ("{ pressure_head = -10 }", "{ on = 'top', type = 'pressure-head', value = 0.05 }", true),
        ("{ water_table = 2 }", "{ on = 'bottom', type = 'pressure-head', value = 0 }", false),
        ("{ water_table = 0.2 }", "{ on = 'bottom', type = 'water-table', value = 2.2 }", true),
    ];
    let vent = "boundary.1={ on = 'top', type = 'pressure', phase = 'nonwetting', value = 0 }";
    let column =
        Job::written(SECTION).set(&["mesh.box={ size = [2], cells = [50] }", "time.step=0.1", "solver.subdomains=3"]);
    for soil in soils {
        for (initial, boundary, gains_water) in events {
            let job = column.set(&[
                &format!("material.0.retention={soil}"),
                &format!("initial.0={initial}"),
                &format!("boundary=[{boundary}]"),
            ]);
            for models in
                [&[][..], &["model.0.type=two-phase", vent], &["model.0={ type = 'two-phase', where = 'z < 1.5' }"]]
            {
                let water = job.set(models).run().summary().water;
                // A sealed two-phase layer below saturated soil lets no air in, but the soil above it drains.
                assert_eq!(water.r#final > water.initial, gains_water, "{soil} {initial} {models:?}");
            }
        }
    }
}

#[test]
fn adaptive_steps_land_on_outputs_and_follow_their_tolerance() {
    let job = Job::shipped("reference/shower").set(&["mesh.box.cells=[60]", "time.end=12"]);
    let run = |tolerance: &str| job.set(&[&format!("time.tolerance={tolerance}"), "time.max_step=3"]).run();
    let [coarse, fine, finest] = ["1e-2", "1e-4", "1e-6"].map(run);
    assert_eq!(coarse.results().times(), [0.0, 3.0, 6.0, 9.0, 12.0]);
    assert_close(&[coarse.summary().water.inflow["rain"]], &[9.0], 1e-9);
    let error = |run: &Outcome| largest_difference(&run.field("water_content"), &finest.field("water_content"));
    assert!(error(&fine) < 0.2 * error(&coarse));
}

#[test]
fn rain_enters_soil_that_holds_next_to_no_water() {
    let job = Job::written(SECTION).set(&[
        "mesh.box={ size = [1], cells = [50] }",
        "material.0.retention={ law = 'gardner', alpha = 10 }",
        "material.0.residual_saturation=0",
        "initial.0.pressure_head=-10",
        "boundary=[{ on = 'top', type = 'inflow', value = 0.1 }]",
        "time={ end = 0.1 }",
    ]);
    assert_close(&[job.run().summary().water.r#final], &[0.01], 1e-10);
}

#[test]
fn a_pulse_between_two_outputs_counts_in_full_however_its_ends_are_written() {
    for pulse in ["0.3 < t < 0.4", "0.3 <= t <= 0.4"] {
        let rain = format!("boundary=[{{ on = 'top', type = 'inflow', value = '0.05*({pulse})' }}]");
        let run = Job::written(SECTION).set(&[&rain, "output.times=[0.3, 0.4]"]).run();
        assert_close(&[run.summary().water.inflow["top"]], &[0.01], 1e-12);
    }
}
