//! Time stepping by the θ-method, which by default is backward Euler.
//!
//! The [`stepper`] has the loop. It asks the step [`control`] for each step, which keeps to the [`schedule`] and follows an
//! [`estimate`] of the time error.

mod control;
mod estimate;
mod schedule;
mod stepper;

pub(crate) use control::StepSettings;
pub(crate) use estimate::Budget;
pub(crate) use schedule::{Schedule, Steadiness};
pub(crate) use stepper::{Attempt, StepObserver, StepOutcome, TimeStepper};
