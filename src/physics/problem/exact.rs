//! The method of manufactured solutions: a solution given as formulas, and the fluxes and sources that make it one.
//!
//! Gradients and time derivatives are symbolic. The divergence of the flux is a central difference, good to about ten
//! digits, which serves every law and every coefficient that varies in space alike.

use std::array;
use std::ops::Sub;

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::vector::{Vector, axes};
use crate::mesh::FaceGeometry;
use crate::physics::{Dual, LocalSolution, NONWETTING, Phase, Problem, Site, WETTING};

/// The step of the central difference, relative to the size of the cell.
const DIFFERENCE_STEP: f64 = 1e-4;

/// An exact solution.
///
/// A case gives one or two of `pressure`, `nonwetting_pressure` and `water`, or all three in history-dependent soil. If
/// it gives only `pressure` or only `water`, the nonwetting phase is at rest.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
    pub pressure: Option<DifferentiableField>,
    pub nonwetting_pressure: Option<DifferentiableField>,
    /// The saturation or, if `is_content`, the water content.
    pub water: Option<DifferentiableField>,
    pub is_content: bool,
    pub concentration: Option<DifferentiableField>,
    /// Whether the source terms are derived from the solution. If not, the case gives them.
    pub derives_source: bool,
    /// The number of points on each face at which finite volumes sample the flux to get its divergence, or zero if they
    /// use the central difference.
    pub face_points: usize,
}

/// A formula with its symbolic derivatives in space and time.
#[derive(Clone, Debug)]
pub(crate) struct DifferentiableField {
    pub value: Quantity,
    /// The derivative along each axis that the mesh spans.
    gradient: Vec<Quantity>,
    time_derivative: Quantity,
}

/// The value of a field at one point and time, with its first derivatives.
#[derive(Clone, Copy, Default)]
struct Jet {
    value: f64,
    gradient: Vector,
    time_derivative: f64,
}

/// The derivatives of a [`Jet`] that are to be evaluated. The others stay zero, and need not exist.
#[derive(Clone, Copy, PartialEq)]
enum Derivatives {
    None,
    Space,
    Time,
}

/// The exact solution at one point and time, in the variables of the solver.
#[derive(Clone, Copy)]
struct ExactState {
    /// The first unknown: `p_w − p_n`, or the wetness in a soil without capillarity.
    difference: Jet,
    nonwetting_pressure: Jet,
    /// The position on the retention curve, which differs from `difference` only in history-dependent soil.
    wetness: Jet,
}

impl Sub for Jet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            gradient: self.gradient - other.gradient,
            time_derivative: self.time_derivative - other.time_derivative,
        }
    }
}

impl DifferentiableField {
    pub fn new(value: Quantity, dimension: usize) -> Self {
        let gradient = axes(dimension).iter().map(|&axis| value.derivative(Some(axis), dimension)).collect();
        Self { gradient, time_derivative: value.derivative(None, dimension), value }
    }

    fn jet(&self, point: Vector, time: f64, wanted: Derivatives) -> Result<Jet> {
        let dimension = self.gradient.len();
        let mut jet = Jet { value: self.value.at(point, dimension, time)?, ..Jet::default() };
        match wanted {
            Derivatives::None => {}
            Derivatives::Time => jet.time_derivative = self.time_derivative.at(point, dimension, time)?,
            Derivatives::Space => {
                for (derivative, &axis) in self.gradient.iter().zip(axes(dimension)) {
                    jet.gradient[axis] = derivative.at(point, dimension, time)?;
                }
            }
        }
        Ok(jet)
    }
}

impl Problem {
    /// The largest [`Exact::face_points`] of all entries.
    pub fn face_points(&self) -> usize {
        self.exact.iter().map(|exact| exact.value.face_points).max().unwrap_or_default()
    }

    pub(in crate::physics) fn exact_at(&self, site: &Site) -> &Exact {
        &self.exact[site.exact as usize].value
    }

    /// Converts the fields that the case gives into the variables of a model with `N` phases.
    fn exact_state<const N: usize>(&self, site: &Site, time: f64, wanted: Derivatives) -> Result<ExactState> {
        let exact = self.exact_at(site);
        let has_capillarity = self.medium(site).soil.retention.has_capillarity();
        let is_history_dependent = self.is_history_dependent(site.material as usize);
        let pressures_give_difference =
            N == 1 || exact.water.is_none() || is_history_dependent || exact.nonwetting_pressure.is_some();

        if let Some(pressure) = &exact.pressure
            && pressures_give_difference
        {
            if !has_capillarity {
                return Err(pressure.value.error("without capillary pressure, give `pressure` and `saturation`"));
            }
            let nonwetting_pressure = self.exact_nonwetting_pressure::<N>(site, time, wanted)?;
            let difference = pressure.jet(site.point, time, wanted)? - nonwetting_pressure;
            let wetness = match &exact.water {
                Some(water) if is_history_dependent => self.exact_wetness::<N>(water, site, time, wanted)?,
                _ => difference,
            };
            return Ok(ExactState { difference, nonwetting_pressure, wetness });
        }

        let water = exact.water.as_ref().expect("a case must give the pressure or the water");
        let wetness = self.exact_wetness::<N>(water, site, time, wanted)?;
        let nonwetting_pressure = match &exact.pressure {
            Some(pressure) if has_capillarity => pressure.jet(site.point, time, wanted)? - wetness,
            Some(pressure) => pressure.jet(site.point, time, wanted)?,
            None => self.exact_nonwetting_pressure::<N>(site, time, wanted)?,
        };
        Ok(ExactState { difference: wetness, nonwetting_pressure, wetness })
    }

    /// The nonwetting pressure as the case gives it, or else at rest. It is zero in a model with one phase.
    fn exact_nonwetting_pressure<const N: usize>(&self, site: &Site, time: f64, wanted: Derivatives) -> Result<Jet> {
        if N == 1 {
            return Ok(Jet::default());
        }
        match &self.exact_at(site).nonwetting_pressure {
            Some(pressure) => pressure.jet(site.point, time, wanted),
            None => Ok(Jet {
                value: self.resting_pressure(site.point),
                gradient: self.gravity * self.fluids[NONWETTING].density,
                time_derivative: 0.0,
            }),
        }
    }

    /// The wetness w that holds the given `water`. Its derivatives follow from `dw = dθ / θ′`, and are zero where θ′
    /// is.
    fn exact_wetness<const N: usize>(
        &self,
        water: &DifferentiableField,
        site: &Site,
        time: f64,
        wanted: Derivatives,
    ) -> Result<Jet> {
        let medium = self.medium(site);
        let given = water.jet(site.point, time, wanted)?;
        let content_per_unit = if self.exact_at(site).is_content { 1.0 } else { site.pores.porosity };
        let wetness = medium
            .wetness_at_content(given.value, content_per_unit)
            .map_err(|cause| water.value.error_at(site.point, self.dimension, &cause))?;
        let moisture_capacity = medium.phases([wetness; N])[WETTING].content.derivatives[0];
        let convert = |derivative: f64| {
            if moisture_capacity > 0.0 { derivative * content_per_unit / moisture_capacity } else { 0.0 }
        };
        Ok(Jet {
            value: wetness,
            gradient: Vector(given.gradient.0.map(convert)),
            time_derivative: convert(given.time_derivative),
        })
    }

    /// The concentration, or zero if the exact solution gives none.
    fn exact_concentration_jet(&self, site: &Site, time: f64, wanted: Derivatives) -> Result<Jet> {
        match &self.exact_at(site).concentration {
            Some(field) => field.jet(site.point, time, wanted),
            None => Ok(Jet::default()),
        }
    }

    /// The phases in an exact state. Their derivatives are with respect to time, and not to the unknowns.
    fn exact_phases<const N: usize>(&self, site: &Site, state: &ExactState) -> [Phase<N>; N] {
        let in_time = |jet: Jet| Dual { value: jet.value, derivatives: [jet.time_derivative; N] };
        let medium = self.medium(site);
        medium.phases_at_wetness(in_time(state.difference), in_time(state.nonwetting_pressure), in_time(state.wetness))
    }

    /// Both unknowns, and then the wetness [Pa].
    pub fn exact_unknowns<const N: usize>(&self, site: &Site, time: f64) -> Result<[f64; 3]> {
        let state = self.exact_state::<N>(site, time, Derivatives::None)?;
        Ok([state.difference.value, state.nonwetting_pressure.value, state.wetness.value])
    }

    /// The exact solution at a site. Unless `with_gradients`, the formulas' gradients count as zero and need not exist.
    pub fn exact_local<const N: usize>(&self, site: &Site, time: f64, with_gradients: bool) -> Result<LocalSolution> {
        let wanted = if with_gradients { Derivatives::Space } else { Derivatives::None };
        let ExactState { difference, nonwetting_pressure, wetness } = self.exact_state::<N>(site, time, wanted)?;
        let water_content = self.medium(site).phases([wetness.value; N])[WETTING].content;
        let concentration = self.exact_concentration_jet(site, time, wanted)?;
        Ok(LocalSolution {
            unknowns: [difference.value, nonwetting_pressure.value],
            gradients: [difference.gradient, nonwetting_pressure.gradient],
            content: Some((water_content.value, wetness.gradient * water_content.derivatives[0])),
            concentration: (concentration.value, concentration.gradient),
        })
    }

    /// The content of each phase, whose first derivative is with respect to time, and the concentration as
    /// `[c, ∂c/∂t]`.
    pub fn exact_rates<const N: usize>(&self, site: &Site, time: f64) -> Result<([Dual<N>; N], [f64; 2])> {
        let state = self.exact_state::<N>(site, time, Derivatives::Time)?;
        let phases = self.exact_phases::<N>(site, &state);
        let compressed = self.medium(site).compressive_storage(&phases, true);
        let contents = array::from_fn(|phase| phases[phase].content + compressed[phase]);
        let concentration = self.exact_concentration_jet(site, time, Derivatives::Time)?;
        Ok((contents, [concentration.value, concentration.time_derivative]))
    }

    /// The Darcy flux `−m K (∇p − ρ g)` of each phase [m/s], plus the advective flux F of the general equation.
    pub fn exact_fluxes<const N: usize>(&self, site: &Site, time: f64) -> Result<[Vector; N]> {
        let state = self.exact_state::<N>(site, time, Derivatives::Space)?;
        let permeability = self.permeability(site)?;
        let phases = self.exact_phases::<N>(site, &state);
        let nonwetting_gradient = state.nonwetting_pressure.gradient;
        let wetting_gradient = if self.medium(site).soil.retention.has_capillarity() {
            nonwetting_gradient + state.difference.gradient
        } else {
            nonwetting_gradient
        };
        let gradients = [wetting_gradient, nonwetting_gradient];
        let [advective_flux, _] = match &self.equation {
            Some(equation) => equation.flux(site.point, time, state.difference.value),
            None => [Vector::ZERO; 2],
        };
        Ok(array::from_fn(|phase| {
            let fluid = &self.fluids[phase];
            let density = fluid.density * fluid.relative_density(phases[phase].pressure.value).value;
            let driving_force = self.gravity * density - gradients[phase];
            permeability.times(driving_force) * phases[phase].mobility.value + advective_flux
        }))
    }

    /// The source term `∂θ/∂t + ∇·F − f` of each phase [1/s], where f is the reaction of the general equation.
    /// [`divergence`](Self::divergence) explains the `volume` and the `faces` of the cell.
    pub fn exact_sources<const N: usize>(
        &self,
        site: &Site,
        volume: f64,
        faces: &[FaceGeometry],
        time: f64,
    ) -> Result<[f64; N]> {
        if !self.exact_at(site).derives_source {
            return Ok([0.0; N]);
        }
        let [reaction, _] = match &self.equation {
            Some(equation) => {
                let [u, ..] = self.exact_unknowns::<N>(site, time)?;
                equation.reaction(site.point, time, u)
            }
            None => [0.0; 2],
        };
        let (contents, _) = self.exact_rates::<N>(site, time)?;
        let divergence = self.divergence(site, volume, faces, |site| self.exact_fluxes::<N>(site, time))?;
        Ok(array::from_fn(|phase| contents[phase].derivatives[0] - reaction + divergence[phase]))
    }

    /// The divergence of each of the `fluxes`, at a site in a cell of this `volume`.
    ///
    /// If the cell's `faces` are given, it is the mean over the cell by Gauss's theorem, from the fluxes at their
    /// centres. Otherwise it is a central difference.
    pub(in crate::physics) fn divergence<const COUNT: usize>(
        &self,
        site: &Site,
        volume: f64,
        faces: &[FaceGeometry],
        fluxes: impl Fn(&Site) -> Result<[Vector; COUNT]>,
    ) -> Result<[f64; COUNT]> {
        let mut sums = [0.0; COUNT];
        let mut add_sample = |point: Vector, weights: Vector| -> Result<()> {
            for (sum, flux) in sums.iter_mut().zip(fluxes(&site.moved_to(point))?) {
                *sum += flux.dot(weights);
            }
            Ok(())
        };
        if !faces.is_empty() {
            for face in faces {
                add_sample(face.centre, face.normal / volume)?;
            }
            return Ok(sums);
        }
        let cell_size = match self.dimension {
            1 => volume,
            2 => volume.sqrt(),
            _ => volume.cbrt(),
        };
        let step = DIFFERENCE_STEP * cell_size;
        for &axis in axes(self.dimension) {
            let direction = Vector([0, 1, 2].map(|other| f64::from(other == axis)));
            let behind = site.point + direction * -step;
            let ahead = site.point + direction * step;
            add_sample(ahead, direction / (ahead - behind)[axis])?;
            add_sample(behind, direction / (behind - ahead)[axis])?;
        }
        if self.axisymmetric {
            // The term F_r / r of cylindrical coordinates.
            add_sample(site.point, Vector([site.point[0].recip(), 0.0, 0.0]))?;
        }
        Ok(sums)
    }
}
