//! Wells: their pressure against exact solutions and OPM Flow, their controls, and their limits.

use std::f64::consts::TAU;

use crate::support::{Job, L_SCHEME_LDD, Outcome, P1, assert_close};

/// Three confined layers, 2 m thick each, with the head of a well of 60 m³ a day held around them.
const AQUIFER: &str = "
    units = { length = 'm', time = 'day' }
    mesh.box = { origin = [-21, -21, 0], size = [42, 42, 6], cells = [21, 21, 3] }
    material = [{ soil = 'sand', conductivity = 2 }, { where = 'z > 4', soil = 'sand', conductivity = 11 }]
    initial = [{ water_table = 30 }]
    boundary = [{ on = ['left', 'right', 'front', 'back'], type = 'water-table', value = '30 + log(sqrt(x^2 + y^2))/pi' }]
    well = [{ name = 'pump', path = [[0, 0, 6], [0, 0, 0]], radius = 0.1, skin = 1, rate = -60 }]
    time = { end = 1, step = 1 }";

/// A closed, incompressible reservoir full of oil, with an injector and a producer.
const FIELD: &str = "
    units = { length = 'm', time = 'day', pressure = 'bar' }
    mesh.box = { size = [80, 40, 12], cells = [8, 4, 4] }
    fluid.nonwetting = { density = 800, viscosity = 3e-3 }
    model = [{ type = 'two-phase' }]
    material = [{ porosity = 0.2, permeability = '200 mD', retention = { law = 'none' }, relative_permeability = { law = 'power', wetting = 2, nonwetting = 2 } }]
    initial = [{ pressure = 100, saturation = 0 }]
    well = [
        { name = 'in', path = [[0, 0, 12], [0, 0, 0]], radius = 0.1, rate = 50 },
        { name = 'out', path = [[75, 35, 12], [75, 35, 8], [55, 5, 7]], radius = 0.1, rate = -50 },
    ]
    time = { end = 100, step = 10 }";

/// One column of `wells.csv` for one well, after each step. A field that holds no number gives NaN.
fn well_series(run: &Outcome, well: &str, column: &str) -> Vec<f64> {
    let rows = run.table("wells.csv");
    let after_steps = rows.iter().filter(|row| row["well"] == well).skip(1);
    after_steps.map(|row| row[column].parse().unwrap_or(f64::NAN)).collect()
}

/// Thiem (1906): with the transmissivity T, the head is `Q / 2πT` times the logarithm of the radius.
#[test]
fn a_well_through_layers_on_several_ranks_has_the_pressure_of_thiem() {
    let pressure = 9810.0 * (30.0 + 60.0 / (TAU * 30.0) * (0.1f64.ln() - 1.0) - 6.0);
    let layers = Job::written(AQUIFER).set(&["subdomain=[{ where = 'z < 2' }, { where = 'z > 4' }]"]);
    for job in layers.variants() {
        let run = job.on(3).run();
        assert_close(&well_series(&run, "pump", "pressure"), &[pressure], 0.01 * 9810.0);
        assert_close(&[run.total("water_inflow:pump")], &[-60.0], 1e-9);
        assert!(run.summary().nonlinear_iterations <= 4, "the problem is linear");
    }
    let pressure_controlled = layers.set(&[&format!(
        "well.0={{ name = 'pump', path = [[0, 0, 6], [0, 0, 0]], radius = 0.1, skin = 1, pressure = {pressure} }}"
    )]);
    assert_close(&[pressure_controlled.run().total("water_inflow:pump")], &[-60.0], 0.3);
    assert_close(&well_series(&layers.set(&L_SCHEME_LDD).run(), "pump", "pressure"), &[pressure], 0.01 * 9810.0);
}

#[test]
fn a_closed_field_with_two_given_rates_keeps_its_pressure_on_any_ranks() {
    let alone = Job::written(FIELD).run();
    let produced = alone.total("water_inflow:out") + alone.total("nonwetting_inflow:out");
    assert_close(&[alone.total("water_inflow:in"), produced], &[5000.0, -5000.0], 1e-6);
    assert!(alone.total("water_inflow:out") < -100.0);
    assert_close(&[alone.field("pressure").iter().sum::<f64>() / 128.0], &[100.0], 1e-4);
    let decomposed = Job::written(FIELD).set(&["solver.subdomains=16"]).on(3).run();
    assert_close(&decomposed.field("saturation"), &alone.field("saturation"), 1e-6);
    assert_close(&well_series(&decomposed, "out", "pressure"), &well_series(&alone, "out", "pressure"), 1e-4);
}

#[test]
fn schedules_and_limits_change_the_control() {
    let job = Job::written(FIELD).set(&[
        "well.0.rate=if(t < 25, 50, 500)",
        "well.0.pressure_limit=160",
        "well.1={ name = 'out', at = [75, 35, 11], radius = 0.1, pressure = 95, open = 't < 50' }",
        "well.2={ name = 'out', at = [75, 35, 11], radius = 0.1, rate = -10, phase = 'nonwetting', open = 't >= 50' }",
    ]);
    let run = job.run();
    assert_close(&well_series(&run, "in", "water_rate")[..3], &[50.0; 3], 1e-9);
    assert_close(&well_series(&run, "in", "pressure")[3..], &[160.0; 8], 1e-9);
    assert_close(&well_series(&run, "out", "pressure")[..6], &[95.0; 6], 1e-9);
    assert_close(&well_series(&run, "out", "nonwetting_rate")[6..], &[-10.0; 5], 1e-9);
    assert_eq!(run.stderr, "");
}

#[test]
fn a_pump_in_dry_soil_says_that_it_falls_short() {
    let run = Job::written(AQUIFER).set(&["initial.0.water_table=-1", "boundary=[]"]).run();
    assert!(run.stderr.contains("well.0"));
    assert!(run.stderr.contains("pressure_limit"));
    assert!(run.total("water_inflow:pump") > -59.0);
}

/// The expected saturations are from OPM Flow 2022.10, on the same grid and steps.
#[test]
fn the_five_spot_matches_opm_flow() {
    let saturation = Job::shipped("five-spot").on(2).run().field("saturation");
    let found = [(8, 8), (32, 32), (48, 8), (48, 48), (56, 32), (63, 63)].map(|(x, y)| saturation[x + 64 * y]);
    assert_close(&found, &[0.87898, 0.56165, 0.47554, 0.46510, 0.29736, 0.29291], 1e-3);
}

#[test]
fn mistakes_are_named() {
    for (change, cause) in [
        ("well.0.path=[[50, 0, 6], [50, 0, 0]]", "outside the mesh"),
        ("well.0.radius=3", "too small for this radius"),
        ("well.0.index=1e-11", "not both"),
        ("well.0.rate=3 m/day", "a volume per time"),
        ("well.0.path=[[0, 0, 6]]", "two points or more"),
    ] {
        Job::written(AQUIFER).set(&[change, P1, "well.0.skin=-0.5"]).on(2).check().assert_fails(2, &["well.0", cause]);
    }
}

#[test]
fn a_limit_shuts_a_well_and_never_reverses_it() {
    let run = Job::written(AQUIFER).set(&["well.0.pressure_limit='40 m'"]).on(2).run();
    assert_eq!(run.total("water_inflow:pump"), 0.0);
}

#[test]
fn a_pump_that_reaches_above_the_water_draws_no_air() {
    let unconfined = ["initial.0.water_table=4", "boundary=[{ on = 'top', type = 'atmosphere' }]", "well.0.rate=-5"];
    let run = Job::written(AQUIFER).set(&unconfined).set(&["model=[{ type = 'two-phase' }]"]).run();
    assert_close(&[run.total("water_inflow:pump"), run.total("nonwetting_inflow:pump")], &[-5.0, 0.0], 1e-7);
}

#[test]
fn wells_that_make_no_sense_are_refused() {
    let assert_refused =
        |change: &str, cause: &str| Job::written(AQUIFER).set(&[change]).check().assert_fails(2, &[cause]);
    assert_refused("well.0.phase=nonwetting", "is Richards");
    assert_refused("boundary.0.name=pump", "other than a well");
    assert_refused("well.0={ at = [0, 0, 1], radius = 0.1, index = 1e-12, rate = 1 }", "`index`");
}
