//! The physical dimensions in which a case may give a quantity.

use crate::base::units::Dimension;
use crate::physics::Problem;

/// The dimensions that a quantity may have, each with the factor that converts it to what the program stores.
/// A number without a unit has the first; see [`Quantity::parse`](crate::base::expression::Quantity::parse).
pub(super) type Accepted<'a> = &'a [(Dimension, f64)];

pub(super) const NUMBER: Accepted = &[(Dimension::NONE, 1.0)];
pub(super) const LENGTH: Accepted = &[(Dimension::LENGTH, 1.0)];
pub(super) const TIME: Accepted = &[(Dimension::TIME, 1.0)];
pub(super) const PRESSURE: Accepted = &[(Dimension::PRESSURE, 1.0)];
pub(super) const VELOCITY: Accepted = &[(Dimension::VELOCITY, 1.0)];
pub(super) const VISCOSITY: Accepted = &[(Dimension::VISCOSITY, 1.0)];
pub(super) const PER_TIME: Accepted = &[(Dimension::PER_TIME, 1.0)];
pub(super) const PER_PRESSURE: Accepted = &[(Dimension::PER_PRESSURE, 1.0)];
/// A velocity, or a mass flux, since climate models give rain in kg/m²/s.
pub(super) const WATER_FLUX: Accepted = &[(Dimension::VELOCITY, 1.0), (Dimension::MASS_FLUX, 1e-3)];

/// A pressure that is given as a head.
pub(super) fn head(problem: &Problem) -> [(Dimension, f64); 1] {
    [(Dimension::LENGTH, problem.pressure_per_head())]
}

/// A pressure for which a bare number is a head.
pub(super) fn head_or_pressure(problem: &Problem) -> [(Dimension, f64); 2] {
    [(Dimension::LENGTH, problem.pressure_per_head()), (Dimension::PRESSURE, 1.0)]
}

/// A pressure that may also be given as a head, with its unit.
pub(super) fn pressure_or_head(problem: &Problem) -> [(Dimension, f64); 2] {
    [(Dimension::PRESSURE, 1.0), (Dimension::LENGTH, problem.pressure_per_head())]
}

/// A quantity per pressure for which a bare number is per head.
pub(super) fn per_head_or_pressure(problem: &Problem) -> [(Dimension, f64); 2] {
    [(Dimension::PER_LENGTH, problem.pressure_per_head().recip()), (Dimension::PER_PRESSURE, 1.0)]
}
