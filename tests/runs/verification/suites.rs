//! The suites of `vadose verify`. Of the slowest suites only a part runs here; `make verify` runs every quick check.

use crate::support::{Outcome, VADOSE, launch};

fn verify(ranks: usize, arguments: &[&str]) -> Outcome {
    Outcome::of(launch(VADOSE, ranks).arg("verify").args(arguments), tempfile::tempdir().unwrap())
}

/// Asserts that no check has failed, and that at least `least_checks` have run.
fn assert_passes(outcome: &Outcome, least_checks: usize) {
    assert_eq!(outcome.code, Some(0), "{}{}", outcome.stdout, outcome.stderr);
    assert!(outcome.stdout.matches("| pass ").count() >= least_checks, "{}", outcome.stdout);
}

#[test]
fn the_hybrid_suite_passes() {
    assert_passes(&verify(1, &["hybrid-ldd"]), 40);
}

#[test]
fn the_suites_of_the_linearisations_pass() {
    assert_passes(&verify(1, &["l-newton-anderson", "modified-l"]), 70);
}

#[test]
fn the_benchmarks_of_soil_hydrology_pass() {
    assert_passes(&verify(1, &["tracy", "srivastava-yeh", "gardner", "celia", "vauclin", "vanderborght"]), 55);
    assert_passes(&verify(1, &["miller", "--matching", "loam, finite volumes"]), 2);
    assert_passes(&verify(3, &["gardner", "celia"]), 17);
}

#[test]
fn the_benchmarks_of_two_phase_flow_pass() {
    assert_passes(&verify(1, &["buckley-leverett", "mcwhorter"]), 14);
    assert_passes(&verify(1, &["van-duijn-de-neef", "--matching", "permeability 0.64"]), 3);
    assert_passes(&verify(3, &["liakopoulos"]), 7);
}

#[test]
fn the_suites_of_multi_point_fluxes_pass() {
    assert_passes(&verify(1, &["mpfa-o-general", "mpfa-l-richards", "mpfa-polyhedral", "well-testing"]), 149);
    assert_passes(&verify(3, &["mpfa-o-quadrilateral", "monotonicity", "fvca5"]), 64);
}

#[test]
fn the_suites_of_soil_with_a_past_pass() {
    assert_passes(&verify(1, &["wettability"]), 20);
    assert_passes(&verify(1, &["ldd-hysteresis", "--matching", "column"]), 6);
    assert_passes(&verify(1, &["mpfa-dynamic-capillarity", "--matching", "512 cells: error"]), 4);
    assert_passes(&verify(1, &["flow-transport", "--matching", "largest"]), 10);
    assert_passes(&verify(1, &["flow-transport", "--matching", "10² cells: error"]), 3);
    assert_passes(&verify(3, &["ldd-hysteresis", "--matching", "LDD-I: error"]), 1);
    assert_passes(&verify(3, &["ldd-hysteresis", "--matching", "hysteresis, LDD-II"]), 1);
}

#[test]
fn the_suites_of_elements_and_particles_pass() {
    assert_passes(&verify(1, &["doubly-degenerate", "ipdg"]), 38);
    assert_passes(&verify(1, &["mixed-fem", "--matching", "T = 2,"]), 6);
    assert_passes(&verify(3, &["conservative-methods", "meshless-mpfa"]), 70);
}

#[test]
fn published_counts_hold_on_several_ranks() {
    assert_passes(&verify(3, &["l-newton-anderson", "--matching", "trench: Newton"]), 2);
    assert_passes(&verify(3, &["hybrid-ldd", "--matching", "B: iterations in step 1"]), 2);
    assert_passes(&verify(5, &["hybrid-ldd", "--matching", "P1: linearisations per step"]), 5);
}

#[test]
fn a_known_difference_is_explained_and_counted_and_is_no_failure() {
    let outcome = verify(1, &["well-testing", "--matching", "16 sectors"]);
    assert_eq!(outcome.code, Some(0), "{}{}", outcome.stdout, outcome.stderr);
    for part in ["| known difference |", "With 32 sectors", "0 checks passed, 0 missed, and 1 known difference."] {
        assert!(outcome.stdout.contains(part), "{}", outcome.stdout);
    }
}

#[test]
fn an_unknown_suite_or_check_is_refused() {
    verify(1, &["modified-1"]).assert_fails(2, &["did you mean `modified-l`"]);
    verify(1, &["--matching", "no such thing"]).assert_fails(2, &["no check has"]);
}
