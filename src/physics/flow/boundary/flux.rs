//! The flux that a boundary condition gives at one point, for all discretisations.
//!
//! A discretisation describes the point in a [`BoundaryPoint`], and says in a [`BoundaryPressure`] what it knows of the pressure
//! there. Volumes are those of a whole time step, and count as positive out of the soil.

use std::convert::Infallible;

use super::BoundaryCondition;
use crate::material::ValueAndDerivative;
use crate::physics::{Dual, FluxCoefficients, Medium, SurfaceState, WETTING};

/// What a boundary or a sink takes from one phase at one point during the step.
#[derive(Clone, Copy, Default)]
pub(crate) struct PointFlux<const N: usize> {
    /// The volume that leaves the soil [m³], with its derivatives by the unknowns at the point.
    pub volume: Dual<N>,
    pub coefficients: FluxCoefficients,
}

/// The flux through a point of the boundary, and the pond or the runoff that it leaves.
#[derive(Clone, Copy)]
pub(crate) struct BoundaryFlux<const N: usize> {
    pub outflow: PointFlux<N>,
    pub surface: SurfaceState,
}

/// A part of the boundary and the soil next to it: a face and its cell, or the share of a facet that belongs to a node.
pub(crate) struct BoundaryPoint<'a, const N: usize> {
    pub medium: Medium<'a>,
    /// The unknowns of the cell or the node.
    pub unknowns: &'a [f64; N],
    /// A [m²].
    pub area: f64,
    /// `A n·K g`, or zero if gravity points inwards. Times density and mobility, it is the rate of flow by gravity.
    pub gravity_coefficient: f64,
    /// The length of the step [s].
    pub step: f64,
    /// Whether mobilities are differentiated, or frozen.
    pub differentiates: bool,
}

/// What a discretisation knows of the pressure on the boundary.
pub(crate) enum BoundaryPressure<const N: usize, H> {
    /// Finite elements have the pressure of the water at a node on the boundary. They hold it at a limit by a penalty, which
    /// acts as a thin skin of this conductance per area and step [m/Pa].
    AtNode { pressure: Dual<N>, skin_conductance: f64 },
    /// Finite volumes have their unknowns half a cell away, and eliminate the pressure on the face.
    Eliminated(H),
}

/// The soil between the centre of a cell and a boundary face, for one phase.
pub(crate) trait HalfCell<const N: usize> {
    /// The mobility in the cell.
    fn mobility(&self) -> Dual<N>;

    /// The two ends, the cell first, if the face has this pressure and maybe this wetness.
    fn ends(&self, face_pressure: f64, face_wetness: Option<f64>) -> [FluxEnd<N>; 2];

    /// The Darcy flux from the first end to the second.
    fn flux(&self, ends: [FluxEnd<N>; 2], rule: HalfCellRule) -> PointFlux<N>;
}

/// The state of one phase at one end of a Darcy flux.
#[derive(Clone, Copy)]
pub(crate) struct FluxEnd<const N: usize> {
    pub pressure: Dual<N>,
    pub mobility: Dual<N>,
}

/// How the flux through a [`HalfCell`] is approximated.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum HalfCellRule {
    /// As between two cells, with the mean of the mobilities that the case has chosen.
    Standard,
    /// With the upwind mobility.
    Upwind,
    /// With the upwind mobility, for a face under water. The gradient around a dry cell must not count against the inflow.
    Flooded,
}

impl<const N: usize> BoundaryPressure<N, Infallible> {
    /// [`Self::AtNode`] for a discretisation that has no [`HalfCell`].
    pub fn at_node(pressure: Dual<N>, skin_conductance: f64) -> Self {
        Self::AtNode { pressure, skin_conductance }
    }
}

impl<const N: usize> HalfCell<N> for Infallible {
    fn mobility(&self) -> Dual<N> {
        match *self {}
    }

    fn ends(&self, _: f64, _: Option<f64>) -> [FluxEnd<N>; 2] {
        match *self {}
    }

    fn flux(&self, _: [FluxEnd<N>; 2], _: HalfCellRule) -> PointFlux<N> {
        match *self {}
    }
}

impl BoundaryCondition {
    /// The flux out of the soil at one point of the boundary. Only the wetting phase has conditions other than Dirichlet's and
    /// Neumann's.
    ///
    /// A law that depends on the pressure on the boundary has two forms, which solve different equations. At a node the law is
    /// evaluated at the node's pressure, with any limit on that pressure made a penalty. Behind a half cell the law is solved,
    /// together with Darcy's law, for the flux on which both agree.
    #[inline]
    pub fn flux<const N: usize>(
        &self,
        point: &BoundaryPoint<N>,
        boundary_pressure: &BoundaryPressure<N, impl HalfCell<N>>,
    ) -> BoundaryFlux<N> {
        use BoundaryPressure::{AtNode, Eliminated};

        let outflow = match (self, boundary_pressure) {
            (Self::NoFlow, _) => PointFlux::fixed(0.0),
            (Self::Neumann(rate), _) => PointFlux::fixed(-point.step * point.area * rate),
            (Self::FreeDrainage, _) => point.free_drainage(boundary_pressure),

            (&Self::Dirichlet { value, .. }, &AtNode { pressure, skin_conductance }) => {
                point.leakage(pressure, value, skin_conductance)
            }
            (&Self::Dirichlet { value, wetness }, Eliminated(half_cell)) => {
                half_cell.flux(half_cell.ends(value, wetness), HalfCellRule::Standard)
            }

            (&Self::Robin { conductance, pressure: outside }, &AtNode { pressure, .. }) => {
                point.leakage(pressure, outside, conductance)
            }
            (&Self::Robin { conductance, pressure: outside }, Eliminated(half_cell)) => {
                let ends = half_cell.ends(outside, None);
                PointFlux::in_series(half_cell, ends, HalfCellRule::Standard, point.area * conductance)
            }

            (Self::Surface(surface), &AtNode { pressure, skin_conductance }) => {
                return surface.flux_at_node(point, pressure, skin_conductance);
            }
            (Self::Surface(surface), Eliminated(half_cell)) => return surface.flux_through_half_cell(point, half_cell),
        };
        BoundaryFlux { outflow, surface: SurfaceState::default() }
    }
}

impl<const N: usize> BoundaryPoint<'_, N> {
    /// The flux `A c (p − p_outside)` through a layer with the conductance c per area.
    fn leakage(&self, pressure: Dual<N>, outside: f64, conductance: f64) -> PointFlux<N> {
        let outflow = ValueAndDerivative { value: conductance * (pressure.value - outside), derivative: conductance };
        PointFlux::over_area(pressure, outflow, self.area)
    }

    /// The flux `τ ρ m A n·K g` that gravity alone drives.
    fn free_drainage(&self, boundary_pressure: &BoundaryPressure<N, impl HalfCell<N>>) -> PointFlux<N> {
        let mobility = match boundary_pressure {
            BoundaryPressure::Eliminated(half_cell) => half_cell.mobility(),
            // A node can lie between soils, so the mobility that it has stored need not be that of this medium.
            BoundaryPressure::AtNode { .. } => {
                let mobility = self.medium.phases(*self.unknowns)[WETTING].mobility;
                if self.differentiates { mobility } else { Dual::constant(mobility.value) }
            }
        };
        let outflow = self.step * self.medium.fluids[WETTING].density * self.gravity_coefficient;
        PointFlux { volume: mobility * outflow, coefficients: FluxCoefficients { conductance: 0.0, outflow } }
    }
}

impl<const N: usize> PointFlux<N> {
    /// A flux that does not depend on the unknowns.
    pub(in crate::physics) fn fixed(volume: f64) -> Self {
        Self { volume: Dual::constant(volume), coefficients: FluxCoefficients::default() }
    }

    /// The flux through an `area`, given the `outflow` per area with its derivative by the `pressure`.
    pub(in crate::physics) fn over_area(pressure: Dual<N>, outflow: ValueAndDerivative, area: f64) -> Self {
        Self {
            volume: pressure.chain(outflow) * area,
            coefficients: FluxCoefficients { conductance: outflow.derivative * area, outflow: 0.0 },
        }
    }

    /// The flux through a half cell and a further `conductance` c [m³/Pa] in series, which both lie between the `ends`.
    ///
    /// With the conductance t of the half cell, it is the flux of the half cell alone at `s = c / (c + t)` times the mobility.
    /// As t is proportional to the mobility m, the derivative of `s m` by m is s².
    pub(in crate::physics) fn in_series(
        half_cell: &impl HalfCell<N>,
        ends: [FluxEnd<N>; 2],
        rule: HalfCellRule,
        conductance: f64,
    ) -> Self {
        if conductance == 0.0 {
            return Self::fixed(0.0);
        }
        let share = conductance / (conductance + half_cell.flux(ends, rule).coefficients.conductance);
        let reduced_ends = ends.map(|FluxEnd { pressure, mobility }| {
            let reduced = ValueAndDerivative { value: share * mobility.value, derivative: share * share };
            FluxEnd { pressure, mobility: mobility.chain(reduced) }
        });
        let mut flux = half_cell.flux(reduced_ends, rule);
        flux.coefficients.outflow *= share * share;
        flux
    }
}
