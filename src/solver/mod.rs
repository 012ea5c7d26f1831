//! The three loops, each written once: [`time`] steps, [`nonlinear`] iterations within a step, and Robin [`sweep`]s
//! within an iteration.

mod anderson;
mod coarse;
mod domain;
mod nonlinear;
mod stopping;
mod strategy;
mod sweep;
#[cfg(test)]
mod tests;
mod time;

pub(crate) use domain::Domain;
pub(crate) use nonlinear::{Failure, Settings};
pub(crate) use strategy::Method;
pub(crate) use time::{Attempt, Ending, Schedule, integrate};
