//! Customary values of the physical parameters that a case may leave out.

use crate::base::units::STANDARD_GRAVITY;
use crate::base::vector::Vector;
use crate::case::calendar::DAY;
use crate::physics::{Feddes, NONWETTING, Problem, WETTING};

/// The head to which evaporation can dry a surface [m]: that of soil in equilibrium with air of 93 % humidity.
pub(in crate::case) const MIN_SURFACE_HEAD: f64 = -1000.0;
/// The pore connectivity in Mualem's model.
pub(in crate::case) const MUALEM_CONNECTIVITY: f64 = 0.5;
/// The transverse dispersivity over the longitudinal one.
pub(in crate::case) const TRANSVERSE_DISPERSIVITY_RATIO: f64 = 0.1;
/// A high and a low rate of potential transpiration [m/s], at which Feddes' h3 is given.
pub(in crate::case) const TRANSPIRATION_DEMANDS: [f64; 2] = [5e-3 / DAY, 1e-3 / DAY];
/// A nonwetting fluid with less than this fraction of the density of the wetting one is taken for air.
const GAS_DENSITY_RATIO: f64 = 0.01;

/// Standard gravity, downwards [m/s²].
pub(in crate::case) fn gravity() -> Vector {
    Vector::UP * -STANDARD_GRAVITY
}

/// Feddes' stress function for grass.
pub(in crate::case) fn grass(problem: &Problem) -> Feddes {
    let pressure = |head_in_metres: f64| head_in_metres * problem.pressure_per_head();
    Feddes {
        wet: Some([pressure(-0.1), pressure(-0.25)]),
        onsets: [pressure(-2.0), pressure(-8.0)],
        demands: TRANSPIRATION_DEMANDS,
        wilting: pressure(-80.0),
    }
}

/// Whether a well that names no phase is open to the air.
pub(in crate::case) fn wells_are_vented(problem: &Problem) -> bool {
    problem.fluids[NONWETTING].density < GAS_DENSITY_RATIO * problem.fluids[WETTING].density
}
