//! A time step, as the equations and their data see it.

/// A time step, as the data see it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TimeStep {
    pub end: f64,
    pub middle: f64,
    /// How long the fluxes at the end act. With the θ-method the rates at the beginning act for the `lag` before that.
    pub length: f64,
    pub lag: f64,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    /// The state is only evaluated.
    #[default]
    Evaluation,
    /// A step towards a steady flow, in which nothing ages and no solute moves.
    SteadyState,
    Step,
}

impl TimeStep {
    /// Times that differ by this share are the same.
    pub const ROUNDING: f64 = 1e-12;
    /// Data that jump at the end of the step, give or take rounding, count with their value before the jump.
    pub fn ending(end: f64, length: f64) -> Self {
        Self {
            end: end - (2.0 * Self::ROUNDING * end).min(0.5 * length),
            middle: end - 0.5 * length,
            length,
            lag: 0.0,
            purpose: Purpose::Step,
        }
    }

    /// A step during which the data keep the values that they have at one time.
    pub fn frozen(time: f64, length: f64) -> Self {
        Self { end: time, middle: time, length, ..Self::default() }
    }

    pub fn whole(self) -> f64 {
        self.length + self.lag
    }
}
