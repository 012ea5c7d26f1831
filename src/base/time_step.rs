//! A time step, as the equations and their data see it.

/// One step of the θ-method, of which backward Euler is the case θ = 1. Times are in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TimeStep {
    /// The time at which data are evaluated for the end of the step.
    pub end: f64,
    /// The midpoint of the step.
    pub middle: f64,
    /// The implicit part `θ Δt`, for which the fluxes at the end of the step act.
    pub length: f64,
    /// The explicit part `(1 − θ) Δt`, for which the rates at the start of the step act.
    pub explicit_length: f64,
    pub purpose: Purpose,
}

/// What a [`TimeStep`] is taken for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    /// The state is only evaluated.
    #[default]
    Evaluation,
    /// A step in pseudo-time towards a steady flow, in which no wettability alters and no solute moves.
    SteadyState,
    /// A step in physical time.
    Step,
}

impl TimeStep {
    /// Two times count as equal if their relative difference is within this tolerance.
    pub const ROUNDING: f64 = 1e-12;

    /// The step of backward Euler with this `end` and `length`.
    ///
    /// Its data are evaluated just before the end. So data that jump there, give or take rounding, count with their
    /// value before the jump.
    pub fn ending(end: f64, length: f64) -> Self {
        let margin = (2.0 * Self::ROUNDING * end).min(0.5 * length);
        Self { end: end - margin, middle: end - 0.5 * length, length, explicit_length: 0.0, purpose: Purpose::Step }
    }

    /// A step during which the data keep the values that they have at one `time`.
    pub fn frozen(time: f64, length: f64) -> Self {
        Self { end: time, middle: time, length, ..Self::default() }
    }

    /// The full length Δt: the implicit and the explicit part together.
    pub fn full_length(self) -> f64 {
        self.length + self.explicit_length
    }
}
