//! Answers of other codes and exact solutions, for the cases in configs/reference.

use crate::support::{Job, L_SCHEME_LDD, assert_close};

// Heads at the probes [m] from ParFlow 3.15.0, which has the same scheme.
const R2_HEADS: [f64; 6] = [-0.0781161, -0.1179445, -0.0233966, -0.1578423, -0.0187568, -0.0543181];
const R3_HEADS: [f64; 6] = [-0.1019696, -0.1467742, -0.0630670, -0.1360913, -0.2380579, -0.4478186];
const R3P_HEADS: [f64; 6] = [-0.0381635, -0.0710550, 0.0293285, -0.0258239, 0.0194909, -0.0228109];

#[test]
fn r2_matches_parflow_in_few_linearisations_however_it_is_cut() {
    for (subdomains, most_per_step) in [(1, 7.0), (4, 7.0), (16, 7.0), (64, 7.0), (256, 8.0)] {
        let run = Job::shipped("reference/r2").set(&[&format!("solver.subdomains={subdomains}")]).run();
        assert_close(&run.probes("pressure_head"), &R2_HEADS, 1e-6);
        assert_close(&[run.summary().water.initial, run.summary().water.r#final], &[0.719991298, 0.819991298], 1e-8);
        assert_eq!(run.summary().subdomains, subdomains);
        assert_eq!(run.summary().steps, 32);
        assert!(run.linearisations_per_step() <= most_per_step);
    }
}

#[test]
fn r2_is_reached_by_every_scheme() {
    let schemes: [&[&str]; 4] = [
        &L_SCHEME_LDD,
        &["solver.linearization=l-scheme", "solver.coupling=krylov"],
        &["solver.linearization=newton", "solver.coupling=ldd"],
        &[L_SCHEME_LDD[0], L_SCHEME_LDD[1], "solver.l=1e-4", "solver.robin=2e-4"],
    ];
    for scheme in schemes {
        let run = Job::shipped("reference/r2").set(&["solver.subdomains=4"]).set(scheme).run();
        assert_close(&run.probes("pressure_head"), &R2_HEADS, 1e-6);
    }
}

#[test]
fn r3_matches_parflow_also_when_water_perches() {
    let job = Job::shipped("reference/r3");
    assert_close(&job.run().probes("pressure_head"), &R3_HEADS, 1e-6);
    assert_close(&job.set(&["boundary.0.value=0.25"]).on(3).run().probes("pressure_head"), &R3P_HEADS, 1e-6);
}

#[test]
fn the_layered_gardner_column_approaches_the_exact_solution() {
    let job = Job::shipped("srivastava-yeh/layers");
    let exact = [-2.02658, -2.37375];
    assert_close(&job.run().probes("pressure_head"), &exact, 0.005);
    assert_close(&job.set(&["time.step=auto", "solver.subdomains=5"]).run().probes("pressure_head"), &exact, 0.02);
}

#[test]
fn the_sealed_column_matches_a_separate_finite_volume_code() {
    let job = Job::shipped("reference/sealed-column");
    for job in [job.clone(), job.set(&L_SCHEME_LDD).set(&["solver.subdomains=4"])] {
        let run = job.run();
        assert_close(&run.probes("nonwetting_pressure")[..1], &[3977.0], 1.0);
        assert_close(&run.probes("water_content")[1..2], &[0.3943], 1e-4);
        assert_close(&run.probes("pressure_head")[2..], &[-0.1146], 1e-4);
        assert_close(&[run.summary().nonwetting.inflow["richards-interface"]], &[-0.0442], 1e-4);
    }
    assert_close(&job.set(&["model.0.type=richards"]).run().probes("water_content")[1..2], &[0.4184], 1e-4);
}
