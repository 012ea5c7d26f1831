//! A point at which the laws are evaluated, with the data of the cell in which it lies.

use crate::base::vector::Vector;

/// The pore space at one point. Contents are volumes per volume of soil.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pores {
    pub porosity: f64,
    pub residual_water_content: f64,
    /// The range `θ_s − θ_r` of the water content, from residual to saturated.
    pub mobile_content: f64,
    /// The specific storage [1/Pa].
    pub specific_storage: f64,
}

/// A point, and what the problem says of the cell in which it lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub point: Vector,
    pub pores: Pores,
    /// The index of the cell on this rank.
    pub cell: u32,
    /// An index into [`Problem::materials`](super::Problem::materials).
    pub material: u32,
    /// An index into [`Problem::exact`](super::Problem::exact), or zero if there is no exact solution.
    pub exact: u32,
    /// Whether the cell fills a well.
    pub is_wellbore: bool,
}

impl Site {
    /// Whether the solution can be expected to be smooth between the two sites.
    pub fn is_smooth_towards(&self, other: &Self) -> bool {
        self.material == other.material && self.exact == other.exact
    }

    /// Whether the same unknowns give the same contents and mobilities at both sites.
    pub fn has_soil_of(&self, other: &Self) -> bool {
        self.material == other.material && self.pores == other.pores
    }

    /// The site at another point, with the data of the same cell.
    pub fn moved_to(self, point: Vector) -> Self {
        Self { point, ..self }
    }
}
