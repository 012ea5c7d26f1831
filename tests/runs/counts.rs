//! A snapshot of the work that small cases take, so that a change of the iteration shows in a diff.
//!
//! The counts are pinned from vadose's own output. They show that the iteration is unchanged, not that it is right:
//! the other tests and `vadose verify` compare with exact solutions and papers. Whoever changes an iteration on
//! purpose enters the new counts here.

use crate::support::{Job, L_SCHEME_LDD, P1};

const FOUR_SUBDOMAINS: &str = "solver.subdomains=4";

/// Accepted steps, rejected steps, nonlinear iterations and Robin sweeps.
type Counts = [usize; 4];

#[track_caller]
fn assert_counts(job: Job, expected: Counts) {
    let outcome = job.attempt();
    assert_eq!(outcome.code, Some(0), "{}", outcome.stderr);
    let summary = outcome.summary();
    assert_eq!([summary.steps, summary.rejected_steps, summary.nonlinear_iterations, summary.sweeps], expected);
}

#[test]
fn the_default_solver_keeps_its_counts() {
    assert_counts(Job::shipped("column").set(&["time.end=60"]), [718, 38, 1716, 1842]);
    assert_counts(Job::shipped("column").set(&["time.end=20", P1]), [696, 13, 1460, 1506]);
    assert_counts(Job::shipped("showcase").set(&["time.end=0.3"]), [110, 0, 273, 2253]);
    assert_counts(Job::shipped("five-spot").set(&["time.end=100"]), [10, 0, 70, 248]);
    assert_counts(Job::shipped("pumping-test"), [158, 0, 158, 1194]);
}

#[test]
fn the_ldd_schemes_keep_their_counts() {
    assert_counts(Job::shipped("hybrid-ldd/a").set(&["time.end=0.003"]), [3, 0, 102, 102]);
    assert_counts(Job::shipped("ldd-hysteresis/play"), [10, 0, 183, 183]);
    let sealed = Job::shipped("reference/sealed-column");
    assert_counts(sealed.set(&L_SCHEME_LDD).set(&[FOUR_SUBDOMAINS]), [1000, 0, 11970, 11970]);
}

#[test]
fn the_other_linearisations_keep_their_counts() {
    let infiltration = Job::shipped("reference/r2").set(&["mesh.box.cells=[16, 16]", FOUR_SUBDOMAINS]);
    assert_counts(infiltration.set(&["solver.linearization=modified-l"]), [32, 0, 733, 1247]);
    assert_counts(infiltration.set(&["solver.linearization=switching"]), [32, 0, 106, 208]);
    assert_counts(Job::shipped("doubly-degenerate/bubble"), [10, 0, 44, 215]);
}

#[test]
fn the_couplings_of_flow_and_solute_keep_their_counts() {
    assert_counts(Job::shipped("leaching").set(&["time.end=30"]), [938, 2, 2711, 2711]);
    let leaching = Job::shipped("leaching").set(&["time.end=5", FOUR_SUBDOMAINS]);
    assert_counts(leaching.set(&["solver.solute_coupling=alternating"]), [508, 0, 1016, 3618]);
    assert_counts(leaching.set(&["solver.solute_coupling=monolithic"]), [508, 0, 1017, 3620]);
}
