//! The three loops, each written once: [`time`] steps, [`nonlinear`] iterations within a step, and Robin [`sweep`]s
//! within an iteration.

mod anderson;
mod coarse;
mod control;
mod domain;
mod estimate;
mod holder;
mod indicators;
mod linear;
mod local;
mod nonlinear;
mod schedule;
mod settings;
mod solute;
mod stopping;
mod strategy;
mod sweep;
#[cfg(test)]
mod tests;
mod time;
mod wells;
mod window;

pub(crate) use domain::{Domain, Measure};
pub(crate) use holder::Holder;
pub(crate) use nonlinear::{Failure, Iteration};
pub(crate) use schedule::{Schedule, Steadiness};
pub(crate) use settings::Settings;
pub(crate) use solute::SoluteCoupling;
pub(crate) use stopping::{IncrementRule, Norm};
pub(crate) use strategy::Method;
pub(crate) use time::{Accepted, Attempt, Course, Ending, Supervisor, integrate};
