//! Boundary conditions that respond to the soil (atmosphere, seepage, Robin and free drainage), and uptake by roots.

use crate::support::{Job, L_SCHEME_LDD, P1, assert_close};

/// A saturated column at rest, with no pond on it.
const SATURATED_COLUMN: &str = "
    units = { length = 'cm', time = 'day' }
    mesh.box = { size = [100], cells = [20] }
    material = [{ soil = 'loam', conductivity = 10 }]
    initial = [{ water_table = 100 }]
    boundary = [{ on = 'top', type = 'atmosphere' }, { on = 'bottom', type = 'water-table', value = 100 }]
    time = { end = 2, step = 0.01 }";

/// A section with every kind of responsive boundary, and with roots.
const SLOPE: &str = "
    units = { length = 'cm', time = 'day' }
    mesh.box = { size = [120, 60], cells = [12, 10], grading = [1, 0.5] }
    material = [{ soil = 'loam' }, { where = 'x > 50 and z > 30', soil = 'silt' }]
    initial = [{ water_table = 20 }]
    boundary = [
        { on = 'top', type = 'atmosphere', rain = 'if(t < 0.3, 20, 0)', evaporation = 1, max_ponding = 0.4, min_head = -60 },
        { on = 'right', type = 'seepage', value = '20 + 70*sin(2*t)' },
        { on = 'left', type = 'robin', value = '10 - z', conductance = 0.1 },
        { on = 'bottom', where = 'x < 20', type = 'free-drainage' },
    ]
    roots = [{ where = 'z > 35', density = 'z', transpiration = 0.5 }]
    time = { end = 1.5, step = 0.05 }";

/// Over a saturated column of length L the pond obeys `d′ = r − d Ks / L`, until it overflows.
#[test]
fn a_pond_rises_as_its_equation_says_and_then_overflows() {
    for job in Job::written(SATURATED_COLUMN).set(&["boundary.0.rain=3", "boundary.0.evaporation=1"]).variants() {
        let pond = 20.0 * (1.0 - 1.001f64.powi(-200));
        let run = job.set(&["boundary.0.max_ponding=50"]).run();
        assert_close(
            &["ponded:top", "runoff:top", "water_inflow:top"].map(|column| run.total(column)),
            &[pond, 0.0, 4.0 - pond],
            0.006,
        );
        let run = job.set(&["boundary.0.max_ponding=1", "initial.0.water_table=101"]).run();
        assert_close(
            &["ponded:top", "runoff:top", "evaporation:top"].map(|column| run.total(column)),
            &[1.0, 3.8, 2.0],
            0.003,
        );
    }
}

#[test]
fn a_robin_boundary_acts_in_series_with_the_soil() {
    let job = Job::written(SATURATED_COLUMN)
        .set(&["boundary.0={ on = 'top', type = 'robin', value = 30, conductance = 0.4 }"]);
    for job in job.variants() {
        assert_close(&[job.run().total("water_inflow:top")], &[2.0 * 30.0 / (1.0 / 0.4 + 100.0 / 10.0)], 1e-6);
    }
}

#[test]
fn free_drainage_passes_the_conductivity_of_the_soil_above_it() {
    let job = Job::written(SATURATED_COLUMN).set(&[
        "material.0.retention={ law = 'gardner', alpha = 0.05 }",
        "boundary=[{ on = 'top', type = 'atmosphere', rain = 2 }, { on = 'bottom', type = 'free-drainage' }]",
        "time={ steady = true }",
    ]);
    for job in job.variants() {
        // Air at rest weighs a little, and so shifts the water pressure of the two-phase model.
        assert_close(&job.run().field("saturation"), &[(0.078 + 0.2 * 0.352) / 0.43; 20], 3e-4);
    }
}

#[test]
fn rain_falls_on_the_area_seen_from_above_and_a_dry_surface_draws_nothing_in() {
    let job = Job::written(SLOPE).set(&[
        "gravity=['9.81*0.6', '-9.81*0.8']",
        "initial.0.pressure_head=-500",
        "boundary=[{ type = 'atmosphere', rain = 0.001, evaporation = 1, min_head = -100 }]",
        "roots=[]",
    ]);
    for job in job.variants() {
        let run = job.run();
        let rain = 1.5 * 0.001 * (0.8 * 120.0 + 0.6 * 60.0);
        assert_close(
            &["rain:all", "water_inflow:all", "evaporation:all"].map(|column| run.total(column)),
            &[rain, rain, 0.0],
            1e-12,
        );
    }
}

/// Charny (1951): a rectangular dam passes `Ks (H² − h²) / 2L` whatever its seepage face. This soil adds a thin fringe.
#[test]
fn a_dam_passes_the_discharge_of_dupuit() {
    let dam = Job::written(
        "units = { length = 'm', time = 'day' }
        mesh.box = { size = [6, 10], cells = [24, 40] }
        material = [{ porosity = 0.3, conductivity = 1, retention = { law = 'van-genuchten', alpha = 20, n = 3 } }]
        boundary = [{ on = 'left', type = 'seepage', value = 9 }, { on = 'right', type = 'seepage', value = 2 }]
        time.steady = true",
    );
    for job in [dam.clone(), dam.set(&[P1]).on(3)] {
        let run = job.run();
        assert_close(&[run.total("water_inflow:left"), -run.total("water_inflow:right")], &[77.0 / 12.0; 2], 0.1);
        assert!(run.total("seepage:right") > 2.0);
        assert_eq!(run.total("seepage:left"), 0.0);
    }
}

#[test]
fn roots_take_what_their_stress_allows() {
    let job = Job::written(SATURATED_COLUMN).set(&["gravity=false", "boundary=[]", "time={ end = 1e-3, step = 1e-3 }"]);
    let roots = "roots=[{ where = 'z > 60', density = 'z - 50', transpiration = 0.3 }]";
    // At 3 mm a day, drought begins halfway between −2 m and −8 m.
    for (head, factor) in [(-5.0, 0.0), (-16.0, 0.4), (-100.0, 1.0), (-4250.0, 0.5), (-9000.0, 0.0)] {
        let job = job.set(&[roots, &format!("initial.0.pressure_head={head}")]);
        for run in [job.run(), job.set(&[P1]).run()] {
            let uptake =
                ["transpiration:roots", "potential_transpiration:roots"].map(|column| run.total(column) / 3e-4);
            assert_close(&uptake, &[factor, 1.0], 1e-3);
        }
    }
}

#[test]
fn all_of_them_together_depend_neither_on_ranks_nor_on_the_linearisation() {
    let slope = Job::written(SLOPE);
    let hybrid = slope.set(&["model=[{ type = 'two-phase', where = 'x > 70' }]"]);
    for job in [slope.clone(), slope.set(&[P1]), hybrid.set(&[P1]), hybrid] {
        let alone = job.run();
        let [rain, runoff, evaporation, pond] =
            ["rain:top", "runoff:top", "evaporation:top", "ponded:top"].map(|column| alone.total(column));
        assert!(runoff > 1.0);
        assert!(alone.total("seepage:right") > 1.0);
        assert_close(&[rain, rain - runoff - evaporation - pond], &[720.0, alone.total("water_inflow:top")], 1e-6);
        let decomposed = job.set(&["solver.subdomains=7"]).on(3).run();
        assert_close(&decomposed.field("water_content"), &alone.field("water_content"), 1e-6);
        assert_close(&[decomposed.total("runoff:top")], &[runoff], 1e-3);
    }
    let early = slope.set(&["time={ end = 0.1, step = 0.005 }", "solver.subdomains=2"]);
    assert_close(&early.set(&L_SCHEME_LDD).run().field("water_content"), &early.run().field("water_content"), 1e-6);
}

#[test]
fn mistakes_are_named() {
    for (change, cause) in [
        ("boundary.0.evaporation=-1", "cannot be negative"),
        ("boundary.0.min_head=100", "must be negative"),
        ("boundary.0.phase=nonwetting", "is for the wetting phase"),
        ("roots.0.where=z > 100", "matches no cell"),
        ("roots.0.where=z < 10", "give the `area`"),
        ("roots.0.density=x - 60", "cannot be negative"),
        ("roots.0.stress={ law = 'feddes', h3 = 400, h4 = 8000 }", "must fall"),
    ] {
        Job::written(SLOPE).set(&[change]).check().assert_fails(2, &[cause]);
    }
    Job::written(SLOPE).set(&["boundary.0.rain=1 - t"]).attempt().assert_fails(2, &["boundary.0.rain", "negative"]);
}
