//! The equations with the solver: their Jacobians, and that the solver serves clients of which it knows nothing.

mod jacobians;
mod tank;
mod two_tracers;
