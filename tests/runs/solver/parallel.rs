//! The answer depends neither on the ranks nor on the subdomains.

use crate::support::{Job, L_SCHEME_LDD, P1, assert_close};

/// Asserts that `job` gives its serial answer in each layout, which is a number of ranks and a number of subdomains.
fn assert_independent(job: &Job, layouts: &[(usize, usize)]) {
    let alone = job.run();
    for &(ranks, subdomains) in layouts {
        let run = job.set(&[&format!("solver.subdomains={subdomains}")]).on(ranks).run();
        assert_eq!(run.summary().ranks, ranks);
        assert_eq!(run.results().times(), alone.results().times());
        assert_close(&run.field("pressure_head"), &alone.field("pressure_head"), 1e-5);
        assert_close(&run.field("darcy_velocity"), &alone.field("darcy_velocity"), 1e-4);
        assert_close(&run.probes("pressure_head"), &alone.probes("pressure_head"), 1e-5);
        assert_eq!(run.field("material"), alone.field("material"));
    }
}

#[test]
fn a_box_in_2d() {
    assert_independent(&Job::shipped("reference/r2").set(&["time.end=0.125"]), &[(2, 2), (3, 3), (8, 8), (2, 64)]);
}

#[test]
fn a_hybrid_column_also_with_idle_ranks() {
    let job = Job::shipped("reference/sealed-column").set(&["time.step=0.25"]);
    assert_independent(&job, &[(2, 2), (3, 1), (3, 7), (2, 64)]);
    assert_independent(&job.set(&L_SCHEME_LDD).set(&["time.step=0.05", "time.end=1"]), &[(3, 4)]);
}

#[test]
fn the_showcase_with_its_adaptive_steps() {
    assert_independent(&Job::shipped("showcase").set(&["time.end=0.3", "time.max_step=0.1"]), &[(3, 3), (2, 64)]);
}

#[test]
fn a_hybrid_case_on_mixed_3d_cells() {
    let job = Job::written(
        r#"
        units.time = "day"
        model = [{ region = "lower half", type = "two-phase" }]
        initial = [{ water_table = 0.3 }]
        boundary = [{ on = "inlet", type = "inflow", value = 0.2 }, { on = 1, type = "water-table", value = 0.5 }]
        time = { end = 1, step = 0.2 }
        probe = [{ at = [0.3, 0.4, 1.0] }]
        [[material]]
        porosity = 0.4
        conductivity = 0.5
        retention = { law = "brooks-corey", entry_pressure = "20 cm", lambda = 0.7 }
        [[material]]
        region = 2
        porosity = 0.4
        conductivity = 0.3
        retention = { law = "van-genuchten", alpha = 2, n = 1.6 }
        "#,
    );
    let job = job.with_mesh("mixed-41-binary");
    assert_independent(&job, &[(3, 3), (2, 1000)]);
    assert_independent(&job.set(&[P1]), &[(3, 3), (2, 40)]);
}

#[test]
fn elements_with_cross_points_in_2d_and_3d() {
    let job_2d = Job::shipped("reference/r2").set(&["time.end=0.0625", "mesh.box.cells=[16, 16]", P1]);
    let job_3d = Job::shipped("reference/r3").set(&["time.end=0.0625", "mesh.box.cells=[8, 8, 8]", P1]);
    for job in [job_2d, job_3d] {
        assert_independent(&job, &[(3, 8), (1, 256)]);
        assert_independent(&job.set(&["model=[{ type = 'two-phase', where = 'x < 1 and z > 1' }]"]), &[(3, 16)]);
        assert_independent(&job.set(&L_SCHEME_LDD), &[(2, 8)]);
    }
}

#[test]
fn more_ranks_than_cells() {
    assert_independent(&Job::shipped("srivastava-yeh/layers").set(&["mesh.box.cells=[2]", "time.step=0.5"]), &[(3, 3)]);
}

#[test]
fn the_coarse_level_keeps_the_sweeps_flat_in_saturated_ground() {
    let sweeps = |per_side: usize| {
        let cells = 8 * per_side;
        let subdomains = per_side * per_side;
        let changes = [
            &format!("mesh.box.cells=[{cells}, {cells}]"),
            &format!("solver.subdomains={subdomains}"),
            "time.end=0.03125",
        ];
        let saturated = ["initial.0.water_table=5", "boundary.1.value=4", "boundary.1.where=x > 1"];
        let summary = Job::shipped("reference/r2").set(&changes).set(&saturated).run().summary();
        summary.sweeps as f64 / summary.nonlinear_iterations as f64
    };
    let few = sweeps(4);
    let many = sweeps(16);
    assert!(many < 1.5 * few, "{few} sweeps became {many}");
}

const COLUMN: &str = r#"
    units.time = "day"
    mesh.box = { size = [1], cells = [100] }
    material = [{ porosity = 0.38, conductivity = 0.048, retention = { law = "van-genuchten", alpha = 0.8, n = 1.09 } }]
    initial = [{ pressure_head = -3 }]
    time.end = 0.3
"#;

#[test]
fn clay_at_the_brink_of_saturation_takes_no_more_work_when_cut() {
    let job = Job::written(COLUMN).set(&["boundary=[{ on = 'top', type = 'pressure-head', value = 0 }]"]);
    let [undivided, decomposed] = [1, 4].map(|subdomains| job.set(&[&format!("solver.subdomains={subdomains}")]).run());
    assert_close(&decomposed.field("pressure_head"), &undivided.field("pressure_head"), 1e-5);
    assert!(decomposed.linearisations_per_step() < 1.5 * undivided.linearisations_per_step());
}

#[test]
fn a_closed_domain_keeps_its_pressure_level() {
    let column = Job::written(COLUMN).set(&["material.0.retention.n=2", "time.step=0.1"]);
    let saturated = column.set(&["initial.0.pressure_head=5"]);
    assert_close(&[saturated.run().field("pressure_head").iter().sum::<f64>() / 100.0], &[5.0], 1e-8);
    assert_independent(&saturated, &[(1, 16), (3, 3)]);
    assert_independent(&saturated.set(&[P1]), &[(1, 16)]);
    assert_independent(&column.set(&["model.0.type=two-phase", "initial.0.pressure_head=-z"]), &[(1, 16), (3, 3)]);
}
