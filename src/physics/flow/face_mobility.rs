//! The averages that give the mobility on a face from the mobilities on its two sides.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaceMobility {
    /// The mobility of the side that the phase leaves. It is of first order, but keeps fronts monotone.
    Upwind,
    Arithmetic,
    Harmonic,
    /// The arithmetic mean, but at most twice the upwind value, so that no phase is drawn from where there is none.
    Limited,
    /// Each cell's own mobility enters the local systems of multi-point fluxes, as in Moholt (2021). For two-point
    /// fluxes this amounts to the harmonic mean.
    Local,
    /// For mixed elements: the mobility of the cell on all of its sides, as is classical.
    Cell,
    /// For mixed elements: the integral mean over the pressures between the two sides, and the cell's mobility for
    /// gravity.
    Kirchhoff,
}

impl FaceMobility {
    pub const ALL: [Self; 7] =
        [Self::Upwind, Self::Arithmetic, Self::Harmonic, Self::Limited, Self::Local, Self::Cell, Self::Kirchhoff];

    /// The name in case files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Upwind => "upwind",
            Self::Arithmetic => "arithmetic",
            Self::Harmonic => "harmonic",
            Self::Limited => "limited",
            Self::Local => "local",
            Self::Cell => "cell",
            Self::Kirchhoff => "kirchhoff",
        }
    }

    /// The weights of the mobilities `here` and `there` in the mean. For each of these means they are also its
    /// derivatives.
    ///
    /// The `potential_drop` is positive for flow from `here` to `there`.
    #[inline]
    pub fn weights(self, potential_drop: f64, here: f64, there: f64) -> [f64; 2] {
        match self {
            // At rest the choice does not change the flux, but both sides of an interface must make the same one.
            // Near rest the sign is all rounding, so a branch would be mispredicted half the time.
            Self::Upwind => {
                let here_is_upwind = f64::from((potential_drop > 0.0) | ((potential_drop == 0.0) & (here > there)));
                [here_is_upwind, 1.0 - here_is_upwind]
            }
            Self::Harmonic | Self::Local if here + there > 0.0 => {
                [there, here].map(|other| 2.0 * (other / (here + there)).powi(2))
            }
            Self::Limited if potential_drop > 0.0 && there >= 3.0 * here => [2.0, 0.0],
            Self::Limited if potential_drop < 0.0 && here >= 3.0 * there => [0.0, 2.0],
            Self::Cell => [1.0, 0.0],
            _ => [0.5; 2],
        }
    }

    /// The [`weights`](Self::weights) for a connection with a negative transmissibility.
    ///
    /// The means that protect a side without mobility keep to the smaller of the two mobilities. Otherwise that side
    /// would have a negative conductance.
    pub fn weights_for_negative_transmissibility(self, here: f64, there: f64) -> [f64; 2] {
        match self {
            Self::Upwind => self.weights(there - here, 1.0, 0.0),
            _ => self.weights(there - here, here, there),
        }
    }
}
