//! The mobility on a face, from those on its two sides.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaceMobility {
    /// That of the side which the phase leaves. Of first order, but fronts stay monotone.
    Upwind,
    Arithmetic,
    Harmonic,
    /// The arithmetic mean, but at most twice the upwind value, so that no phase is drawn from where there is none.
    Limited,
    /// Each cell's own enters the local systems of multi-point fluxes, as in Moholt (2021). Between two points that is harmonic.
    Local,
    /// For mixed elements: that of the cell on all of its sides, as is classical.
    Cell,
    /// For mixed elements: the mean over the pressures between, and that of the cell for gravity.
    Kirchhoff,
}

impl FaceMobility {
    pub const ALL: [Self; 7] =
        [Self::Upwind, Self::Arithmetic, Self::Harmonic, Self::Limited, Self::Local, Self::Cell, Self::Kirchhoff];

    pub fn name(self) -> &'static str {
        ["upwind", "arithmetic", "harmonic", "limited", "local", "cell", "kirchhoff"][self as usize]
    }

    /// The weights of the two mobilities in the mean, which for each of these means are also its derivatives.
    /// `drive` is positive for flow from `here` to `there`.
    #[inline]
    pub fn weights(self, drive: f64, here: f64, there: f64) -> [f64; 2] {
        match self {
            // At rest the choice does not change the flux, but both sides of an interface must make the same one.
            // Near rest the sign is all rounding, so a branch would be guessed wrongly half the time.
            Self::Upwind => {
                let leaves = f64::from((drive > 0.0) | ((drive == 0.0) & (here > there)));
                [leaves, 1.0 - leaves]
            }
            Self::Harmonic | Self::Local if here + there > 0.0 => {
                [there, here].map(|other| 2.0 * (other / (here + there)).powi(2))
            }
            Self::Limited if drive > 0.0 && there >= 3.0 * here => [2.0, 0.0],
            Self::Limited if drive < 0.0 && here >= 3.0 * there => [0.0, 2.0],
            Self::Cell => [1.0, 0.0],
            _ => [0.5; 2],
        }
    }

    /// The same for a connection that conducts against the drive. The means that protect a side without mobility keep
    /// to the smaller of the two here, or that side would have a negative conductance.
    pub fn reversed_weights(self, here: f64, there: f64) -> [f64; 2] {
        match self {
            Self::Upwind => self.weights(there - here, 1.0, 0.0),
            _ => self.weights(there - here, here, there),
        }
    }
}
