//! The L of the Hölder L-scheme (Both, Kumar, Nordbotten, Pop and Radu 2019), for a storage with `|b(u) − b(v)| ≤ L_b |u − v|^α`.
//!
//! With any L the squared error falls to a floor. This L puts that at half of a tolerance, if the diffusion is 1.

/// In the units of the case.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holder {
    pub tolerance: f64,
    /// α and L_b.
    pub exponent: f64,
    pub constant: f64,
    /// Of the domain. The side of a cube that is as large stands for its constant of Poincaré.
    pub volume: f64,
    pub dimension: usize,
    /// The sizes in SI of the units of time and of u.
    pub units: [f64; 2],
}

impl Holder {
    /// Both in SI.
    pub fn l(&self, step: f64) -> f64 {
        let Self { tolerance, exponent: alpha, constant, volume, dimension, units: [time, pressure] } = *self;
        if alpha >= 1.0 {
            return alpha * constant / pressure;
        }
        let floor = 0.5
            * (1.0 - alpha)
            * ((constant * (2.0 * alpha).powf(alpha)).powi(2) / (1.0 + alpha).powf(1.0 + alpha))
                .powf((1.0 - alpha).recip())
            * volume;
        (4.0 * floor * volume.powf(2.0 / dimension as f64) * time / (step * tolerance))
            .powf((1.0 - alpha) / (1.0 + alpha))
            .ceil()
            / pressure
    }
}
