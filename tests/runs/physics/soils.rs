//! Named and tabulated soils, and runs that are hard to finish.

use crate::soil_columns;
use crate::support::{Job, P1, assert_close};

const COLUMN: &str = "
    units = { length = 'cm', time = 'day' }
    mesh.box = { size = [100], cells = [50] }
    material = [{ soil = 'loam' }]
    initial = [{ water_table = 0 }]
    boundary = [{ on = 'top', type = 'inflow', value = 2 }, { on = 'bottom', type = 'pressure-head', value = 0 }]
    time = { end = 3, step = 0.1 }";

#[test]
fn every_texture_finishes_every_hard_situation() {
    for (index, text) in soil_columns::textures().iter().enumerate() {
        // Each variant meets each situation in a fine, a medium and a coarse soil.
        let vented =
            Job::written(text).set(&["boundary.2={ on = 'top', phase = 'nonwetting', type = 'pressure', value = 0 }"]);
        vented.variants()[index / 4 % 4].run();
    }
}

#[test]
fn random_layers_finish_and_their_flows_hold_at_a_hundredth_of_the_tolerance() {
    for (index, text) in soil_columns::layered(24).iter().enumerate() {
        let job = Job::written(text).set(if index / 4 % 2 == 0 { &[] } else { &[P1] });
        let found = soil_columns::gross_flows(&job.run().summary());
        if index < 8 {
            let tight = soil_columns::gross_flows(&job.set(&["time.tolerance=4e-5"]).run().summary());
            assert!(
                soil_columns::largest_relative_difference(&found, &tight) < 0.01,
                "{found:?} against {tight:?} for {text}"
            );
        }
    }
}

/// No step is short enough to spare Newton's method the many iterations that this case takes.
#[test]
fn saturated_clay_comes_under_pressure_all_at_once() {
    let layer = |top: f64, conductivity: f64, alpha: f64, n: f64| {
        format!(
            "{{ where = 'z < {top}', porosity = 0.4, conductivity = {conductivity}, retention = {{ law = 'van-genuchten', alpha = {alpha}, n = {n} }} }}"
        )
    };
    let layers = [layer(100.0, 246.0, 0.087, 1.14), layer(32.0, 0.105, 0.019, 1.245), layer(10.0, 0.39, 0.011, 1.52)];
    let drained = Job::written(COLUMN).set(&[
        &format!("material=[{}]", layers.join(", ")),
        "mesh.box.cells=[200]",
        "initial=[{ pressure_head = 0 }]",
        "boundary=[{ on = 'bottom', type = 'pressure-head', value = -100 }]",
        "time={ end = 1 }",
    ]);
    // The coarse layer on top comes to rest, and so is hydrostatic.
    let heads = drained.run().field("pressure_head");
    assert_close(&[heads[70] - heads[130]], &[30.0], 0.2);
}

#[test]
fn a_texture_is_its_published_parameters_and_can_be_amended() {
    let spelt_out = "material=[{ porosity = 0.41, residual_water_content = 0.095, conductivity = 3, retention = { law = 'van-genuchten', alpha = 0.019, n = 1.31, air_entry = -2 } }]";
    let named = Job::written(COLUMN).set(&["material=[{ soil = 'Clay-loam', conductivity = 3, air_entry = '2 cm' }]"]);
    assert_close(&named.run().field("pressure_head"), &named.set(&[spelt_out]).run().field("pressure_head"), 1e-7);
    assert!(named.check().stdout.contains("changed to saturate at an air entry of 2 cm"));
    named.set(&["material.0.soil=clay lome"]).check().assert_fails(2, &["did you mean `clay loam`"]);
}

#[test]
fn laws_agree_with_their_formulas_and_with_tables_of_them() {
    let heads = |retention: &str, permeability: &str| {
        let laws = [
            format!("material.0.retention={{ {retention} }}"),
            format!("material.0.relative_permeability={{ {permeability} }}"),
        ];
        Job::written(COLUMN).set(&[&laws[0], &laws[1]]).run().field("pressure_head")
    };
    let cubic = "law = 'power', wetting = 3, nonwetting = 3";
    for (law, formula) in [
        ("law = 'kosugi', median_suction = 60, sigma = 1.2", "erfc(log(max(pc, 1e-30)/5886)/1.2/sqrt(2))/2"),
        ("law = 'haverkamp', a = 0.25, beta = 2, unit = 'm'", "2500/(2500 + (pc/98.1)^2)"),
    ] {
        assert_close(&heads(law, cubic), &heads(&format!("law = 'formula', saturation = '{formula}'"), cubic), 1e-5);
    }

    let suctions: Vec<f64> = (0..60).map(|point| 1.12f64.powi(point) - 1.0).collect();
    let saturations: Vec<f64> = suctions.iter().map(|suction| 2500.0 / (2500.0 + suction * suction)).collect();
    let list = |values: &[f64], law: fn(f64) -> f64| {
        format!("{:?}", values.iter().map(|&value| law(value)).collect::<Vec<_>>())
    };
    let contents = list(&saturations, |saturation| 0.078 + 0.352 * saturation);
    let tabulated = heads(
        &format!("law = 'table', pressure_head = {}, water_content = {contents}", list(&suctions, |suction| -suction)),
        &format!(
            "law = 'table', water_content = {contents}, wetting = {}",
            list(&saturations, |saturation| saturation.powi(3))
        ),
    );
    assert_close(&tabulated, &heads("law = 'haverkamp', a = 2500, beta = 2", cubic), 0.03);
}

#[test]
fn a_permeability_that_ends_below_one_holds_with_either_model() {
    let job = Job::written(COLUMN).set(&[
        "material.0.relative_permeability={ law = 'table', effective_saturation = [0.5, 1], wetting = [0.05, 0.5] }",
        "initial=[{ water_content = 0.43 }]",
        "boundary=[{ on = ['top', 'bottom'], type = 'pressure-head', value = 10 }]",
    ]);
    for job in job.variants() {
        assert_close(&job.run().field("darcy_velocity")[..3], &[0.0, 0.0, -12.48], 1e-4);
    }
}

#[test]
fn bad_tables_are_refused() {
    for (lists, cause) in [
        ("pressure_head = [0, -10], water_content = [0.4, 0.2]", "must be at saturation"),
        ("pressure_head = [0, -10], water_content = [0.43, 0.01]", "outside the range of the material, 0.078 to 0.43"),
        ("pressure_head = [0, 10], water_content = [0.43, 0.2]", "zero or negative"),
        ("pressure_head = [0, -10, -5], saturation = [1, 0.6, 0.5]", "rise or fall throughout"),
        ("pressure_head = [0, -10, -20], saturation = [1, 0.5, 0.6]", "must be drier"),
        ("pressure_head = [0, -10, -20], saturation = [1, 0.5]", "has 3 values"),
    ] {
        let job = Job::written(COLUMN).set(&[&format!("material.0.retention={{ law = 'table', {lists} }}")]);
        job.check().assert_fails(2, &["material.0.retention", cause]);
    }
}
