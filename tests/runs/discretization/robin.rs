//! The Robin coupling of finite elements: the published start and integral, and the sweeps that cuts cost.

use crate::support::{Job, P1, TWO_PHASE, assert_close, assert_contains_all};

const RT0: &str = "solver.discretization=rt0";
const SIXTEEN_SUBDOMAINS: &str = "solver.subdomains=16";

/// Cells that are a hundred times as wide as high, with two layers of clay whose edges lie on cuts.
const FLAT_LAYERS: &str = r#"
    units.time = "day"
    mesh.box = { size = [400, 4], cells = [40, 40] }
    initial = [{ water_table = 2 }]
    boundary = [
        { on = "top", where = "x < 130", type = "inflow", value = 0.02 },
        { on = "left", where = "z < 2", type = "water-table", value = 2 },
        { on = "top", phase = "nonwetting", type = "pressure", value = 0 },
    ]
    time = { end = 1, step = 1 }
    [[material]]
    porosity = 0.41
    conductivity = 3.5
    retention = { law = "van-genuchten", alpha = 3.4, n = 2.28 }
    [[material]]
    where = "1 < z < 1.5 and x > 100 or z > 3 and x > 200"
    porosity = 0.43
    conductivity = 0.001
    retention = { law = "van-genuchten", alpha = 1, n = 1.6 }
"#;

/// The sand of Carsel and Parrish (1988) at a head of −10 m, half of it under 10 cm of water.
const POND_ON_DRY_SAND: &str = r#"
    units.time = "day"
    mesh.box = { size = [1, 1], cells = [12, 12] }
    initial = [{ pressure_head = -10 }]
    boundary = [{ name = "pond", on = "top", where = "x < 0.5", type = "pressure-head", value = 0.1 }]
    time = { end = 0.02, step = 0.001 }
    [[material]]
    porosity = 0.43
    residual_water_content = 0.045
    conductivity = 7.128
    retention = { law = "van-genuchten", alpha = 14.5, n = 2.68 }
"#;

fn sweeps_per_linearisation(job: &Job) -> f64 {
    let summary = job.run().summary();
    summary.sweeps as f64 / summary.nonlinear_iterations as f64
}

/// The counts are those of Seus, Radu and Rohde, sections 5.2.1 and 5.2.2.
#[test]
fn the_first_steps_take_about_the_published_iterations() {
    for (case, published, tolerance) in [("hybrid-ldd/e", 106.0, 0.1), ("hybrid-ldd/f", 193.0, 0.35)] {
        for ranks in [1, 3] {
            let summary = Job::shipped(case).set(&["time.end=0.001"]).on(ranks).attempt().summary();
            assert_close(&[summary.nonlinear_iterations as f64 / published], &[1.0], tolerance);
        }
    }
}

#[test]
fn the_start_and_the_integral_of_the_robin_term_leave_the_limit_as_it_is() {
    let small = ["mesh.box.cells=[10, 10]", "time.end=0.002", "solver.stop.below=1e-11", "solver.anderson=20"];
    for kind in [P1, "solver.discretization=q2"] {
        let job = Job::shipped("hybrid-ldd/e").set(&small).set(&[kind]);
        let uncut = job.set(&["solver.coupling=krylov"]).run().field("pressure_head");
        for start in ["solver.robin_start=carried", "solver.robin_start=gradient"] {
            for mass in ["solver.robin_mass=lumped", "solver.robin_mass=consistent"] {
                assert_close(&job.set(&[start, mass]).attempt().field("pressure_head"), &uncut, 1e-10);
            }
        }
    }
}

#[test]
fn the_published_robin_term_is_idle_with_other_solvers() {
    let job = Job::shipped("hybrid-ldd/a").set(&["mesh.box.cells=[10, 10]", "time.end=0.002"]);
    assert!(!job.check().stderr.contains("solver.robin_"));
    for change in ["solver.discretization=tpfa", RT0, "solver.coupling=krylov"] {
        let outcome = job.set(&[change]).attempt();
        assert_eq!(outcome.code, Some(0), "{}", outcome.stderr);
        assert_contains_all(&outcome.stderr, &["solver.robin_start", "solver.robin_mass", "no effect"]);
    }
    job.set(&["solver.robin_start=gradients"]).check().assert_fails(2, &["solver.robin_start", "gradient"]);
}

#[test]
fn cuts_cost_elements_at_most_twice_the_sweeps_of_finite_volumes() {
    let showcase = Job::shipped("showcase").set(&["time.end=0.09", "time.step=0.015"]);
    for job in [showcase, Job::written(FLAT_LAYERS)] {
        let job = job.set(&[SIXTEEN_SUBDOMAINS]);
        let of_volumes = sweeps_per_linearisation(&job);
        for kind in [P1, RT0] {
            for ranks in [1, 3] {
                let of_elements = sweeps_per_linearisation(&job.set(&[kind]).on(ranks));
                assert!(of_elements <= 2.0 * of_volumes, "{kind} on {ranks}: {of_elements} against {of_volumes}");
            }
        }
    }
}

/// The bound is pinned from vadose's own output, with a margin. Finite volumes take 10.
#[test]
fn two_phases_in_flat_cells_take_few_sweeps() {
    for kind in [P1, RT0] {
        let job = Job::written(FLAT_LAYERS).set(&[TWO_PHASE, SIXTEEN_SUBDOMAINS, kind]);
        assert!(sweeps_per_linearisation(&job) < 28.0);
    }
}

/// Galerkin's method needs fewer linearisations here, each solved further, so the sweeps of the whole run are compared.
#[test]
fn elements_take_at_most_twice_the_sweeps_where_gravity_dominates() {
    let job = Job::shipped("hybrid-ldd/f").set(&["solver={}", "time.end=0.04", SIXTEEN_SUBDOMAINS]);
    let of_volumes = job.run().summary().sweeps;
    for changes in [&[P1][..], &[P1, "solver.mass=consistent"], &[RT0]] {
        let of_elements = job.set(changes).run().summary().sweeps;
        assert!(of_elements <= 2 * of_volumes, "{changes:?}: {of_elements} against {of_volumes}");
    }
}

#[test]
fn raviart_thomas_elements_finish_under_a_pond_on_dry_sand() {
    let job = Job::written(POND_ON_DRY_SAND);
    let of_volumes = job.run().summary().water.inflow["pond"];
    for (subdomains, ranks) in [("solver.subdomains=1", 1), (SIXTEEN_SUBDOMAINS, 3)] {
        let run = job.set(&[RT0, subdomains]).on(ranks).run();
        assert!(run.linearisations_per_step() < 30.0);
        // The two methods differ by their errors in space, on a coarse mesh.
        assert_close(&[run.summary().water.inflow["pond"] / of_volumes], &[1.0], 0.15);
    }
}
