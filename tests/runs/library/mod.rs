//! The crate as a library: simulations that a program steps, and the order of the layers in its sources.

mod communicators;
mod forcing;
mod layers;
mod snapshots;
mod stepping;

use crate::support::{Outcome, launch};

/// Runs one test of this program again, on so many ranks and in the folder `scratch`. The test must pass on all of them.
fn run_test_on(ranks: usize, name: &str, scratch: tempfile::TempDir) -> Outcome {
    let mut command = launch(std::env::current_exe().unwrap(), ranks);
    command.args(["--exact", name, "--include-ignored", "--nocapture"]);
    let outcome = Outcome::of(&mut command, scratch);
    assert_eq!(outcome.code, Some(0), "{}{}", outcome.stdout, outcome.stderr);
    assert_eq!(outcome.stdout.matches("1 passed").count(), ranks, "{}", outcome.stdout);
    outcome
}

/// Asserts that a call has been refused as bad input, with a message that has all these parts.
#[track_caller]
fn assert_refused<T>(result: vadose::Result<T>, parts: &[&str]) {
    let Err(error) = result else { panic!("{parts:?}: it was accepted") };
    assert_eq!(error.kind(), vadose::ErrorKind::Input, "{error}");
    crate::support::assert_contains_all(&error.to_string(), parts);
}
