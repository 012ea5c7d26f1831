//! Continuous finite elements.

use crate::support::{Job, P1, assert_close};

const LUMPED_MASS: &str = "solver.mass=lumped";
const CONSISTENT_MASS: &str = "solver.mass=consistent";
const MASS_MATRICES: [&str; 2] = [LUMPED_MASS, CONSISTENT_MASS];

/// The patch test: saturated flow with a full conductivity tensor and a linear pressure.
const PATCH: &str = r#"
    mesh.file = ""
    exact = [{ pressure_head = "9 + x - 2*y + z/2" }]
    boundary = [{ where = "x > 0.5", type = "inflow", value = "exact" }]
    time = { end = 1, step = 1 }
    probe = [{ at = [0.31, 0.42, 1.53] }]
    [[material]]
    porosity = 0.4
    conductivity = [[3, 1, -1], [1, 2, 0.5], [-1, 0.5, 4]]
    retention = { law = "gardner", alpha = 1 }
"#;

#[test]
fn a_linear_pressure_is_exact_on_every_kind_of_cell() {
    for mass in MASS_MATRICES {
        let job = Job::written(PATCH).set(&[P1, mass, "initial=[{ pressure_head = 20 }]", "solver.subdomains=7"]);
        let run = job.with_mesh("mixed-41").on(3).run();
        assert!(run.summary().errors["pressure_head"].h1 < 1e-7, "{:?}", run.summary().errors);
        assert_close(&run.probes("pressure_head"), &[9.0 + 0.31 - 0.84 + 0.765], 1e-7);
        // The Darcy velocity is −K ∇(h + z).
        for velocity in run.field("darcy_velocity").chunks(3) {
            assert_close(velocity, &[0.5, 2.25, -4.0], 1e-6);
        }
        let points = run.dataset("VTKHDF/Points");
        let heads: Vec<f64> = points.chunks(3).map(|at| 9.0 + at[0] - 2.0 * at[1] + at[2] / 2.0).collect();
        assert_close(&run.dataset("VTKHDF/PointData/pressure_head")[heads.len()..], &heads, 1e-7);

        let planar = job.set(&["material.0.conductivity=[[3, 1], [1, 2]]", "probe=[]"]).with_mesh("plain-41");
        assert!(planar.run().summary().errors["pressure_head"].h1 < 1e-7);
    }
}

#[test]
fn the_layered_gardner_column_approaches_the_exact_solution() {
    for mass in MASS_MATRICES {
        let run = Job::shipped("srivastava-yeh/layers").set(&[P1, mass, "solver.subdomains=3"]).run();
        assert_close(&run.probes("pressure_head"), &[-2.02658, -2.37375], 0.002);
    }
}

#[test]
fn the_sealed_column_tends_to_the_same_answer_as_with_finite_volumes() {
    let interface_air_inflow = |cells: usize, changes: &[&str]| {
        let job =
            Job::shipped("reference/sealed-column").set(&[&format!("mesh.box.cells=[{cells}]"), "time.step=0.02"]);
        job.set(changes).run().summary().nonwetting.inflow["richards-interface"]
    };
    // Richardson extrapolation, for upwinding of first order.
    let limit = 2.0 * interface_air_inflow(1600, &[]) - interface_air_inflow(800, &[]);
    for mass in MASS_MATRICES {
        assert_close(&[interface_air_inflow(800, &[P1, mass]) / limit], &[1.0], 0.015);
    }
}

#[test]
fn a_front_that_a_consistent_mass_holds_up_gets_a_warning() {
    let job = Job::shipped("reference/sealed-column").set(&[
        P1,
        "model=[]",
        "initial=[{ pressure_head = -10 }]",
        "time.end=0.01",
    ]);
    let job = job.set(&["boundary=[{ on = 'top', type = 'pressure-head', value = 0 }]"]);
    assert_eq!(MASS_MATRICES.map(|mass| job.set(&[mass]).run().stderr.contains("hold it up")), [false, true]);
}

#[test]
fn a_node_between_sand_and_clay_passes_saturation() {
    let job = Job::written(
        r#"
        units.time = "day"
        mesh.box = { size = [3, 2], cells = [14, 16] }
        initial = [{ pressure_head = -5 }]
        boundary = [{ on = "top", type = "pressure-head", value = 0.1 }]
        time = { end = 1, step = 0.1 }
        solver = { discretization = "p1", face_mobility = "upwind" }
        [[material]]
        porosity = 0.4
        conductivity = 0.018
        retention = { law = "van-genuchten", alpha = 2, n = 1.09 }
        [[material]]
        where = "z > 1.4 and x < 2"
        porosity = 0.4
        conductivity = 0.17
        retention = { law = "gardner", alpha = 5.6 }
        "#,
    );
    for job in [job.set(&["model=[{ type = 'two-phase', where = '0.3 < z < 1.4' }]"]), job] {
        assert!(job.run().linearisations_per_step() < 30.0);
    }
}

#[test]
fn what_elements_cannot_do_is_refused() {
    let job = Job::shipped("reference/sealed-column").set(&[P1]);
    let no_capillarity =
        ["material.1.retention={ law = 'none' }", "material.1.relative_permeability={ law = 'burdine', lambda = 2 }"];
    job.set(&no_capillarity).check().assert_fails(2, &["solver.discretization", "capillarity"]);
    job.set(&[CONSISTENT_MASS, "solver.face_mobility=upwind"]).check().assert_fails(2, &["face_mobility", "lumped"]);
}

#[test]
fn bricks_have_the_order_of_their_degree() {
    let smooth = Job::written(PATCH).set(&["exact.0.pressure_head=3 + sin(2*x)*exp(z)", "boundary=[]", "probe=[]"]);
    // `@` stands for the number of cells along an axis.
    for (shape, conductivity) in
        [("size = [1, 1], cells = [@, @]", "[[3, 1], [1, 2]]"), ("size = [1, 1, 1], cells = [@, 2, @]", "[1, 2, 3]")]
    {
        for (kind, order) in [("q1", 2.0), ("q2", 3.0)] {
            let error = |cells| {
                let changes = [
                    format!("mesh.box={{ {} }}", shape.replace('@', cells)),
                    format!("solver={{ discretization = '{kind}', subdomains = 3, mass = 'consistent' }}"),
                    format!("material.0.conductivity={conductivity}"),
                ];
                smooth.set(&changes.each_ref().map(String::as_str)).run().summary().errors["pressure_head"].l2
            };
            assert_close(&[(error("4") / error("8")).log2()], &[order], 0.15);
        }
    }
}
