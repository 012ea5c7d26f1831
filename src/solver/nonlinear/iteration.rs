//! The nonlinear loop. Every linearisation and both drivers run in it: with the L-scheme and the driver `schwarz/ldd.rs`, it is
//! the loop over i of the LDD scheme.

use super::anderson::Anderson;
use super::group::Group;
use super::line_search::LineSearch;
use super::predictor::Predictor;
use super::{ConvergenceTest, Verdict, Watchdog};
use crate::base::error::Result;

pub(super) enum Ending {
    Converged,
    Failed,
    Interrupted,
}

/// Iterates a group of equations until they pass the test.
pub(super) fn iterate(
    group: &mut Group,
    predictor: Option<Predictor>,
    line_search: &mut LineSearch,
    accelerator: &mut Anderson,
    test: &ConvergenceTest,
) -> Result<Ending> {
    let mut watchdog = Watchdog::default();
    line_search.restart();
    accelerator.restart();
    // Start: exchange the Robin data of the first iterate, and linearise about it.
    match predictor {
        Some(predictor) => predictor.start(group, test),
        None => group.evaluate(),
    }

    // Test.
    while !group.has_converged(test) {
        if group.is_interrupted() {
            return Ok(Ending::Interrupted);
        }
        // If the last update has raised the residual much, go back some of the way.
        if accelerator.retracts(group) || line_search.backtracks(group) {
            accelerator.evaluate(group, test)?;
            continue;
        }
        match group.judge(&mut watchdog) {
            Verdict::GiveUp => return Ok(Ending::Failed),
            Verdict::KeepAsBest | Verdict::Continue if group.is_out_of_iterations() => return Ok(Ending::Failed),
            Verdict::KeepAsBest | Verdict::Continue => {
                // Solve the linearised local problems, and update the iterate.
                line_search.start_from(group);
                accelerator.iterate(group, test)?;
            }
            Verdict::Relinearize | Verdict::ReturnToBest | Verdict::ReturnToOldLevel => {
                line_search.restart();
                accelerator.restart();
            }
        }
        // Exchange the Robin data, and linearise about the new iterate.
        accelerator.evaluate(group, test)?;
    }
    group.restore_assembly();
    Ok(Ending::Converged)
}
