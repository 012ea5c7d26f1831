//! A solution given as formulas, and the fluxes and sources that make it one.
//!
//! Gradients and rates are symbolic. The divergence of the flux is a central difference, good to about ten digits,
//! which serves every law and every coefficient that varies in space alike.

use std::array;

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::vector::{Vector, axes};
use crate::mesh::FaceGeometry;
use crate::physics::{Dual, LocalSolution, NONWETTING, Phase, Problem, Site, WETTING};

/// The step of the central difference, relative to the size of the cell.
const DIFFERENCE: f64 = 1e-4;

/// One or two of the fields, or all three for soil with memory. With the wetting pressure or the water alone, the nonwetting phase is at rest.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
    pub pressure: Option<Smooth>,
    pub nonwetting_pressure: Option<Smooth>,
    /// The saturation or, if `is_content`, the water content.
    pub water: Option<Smooth>,
    pub is_content: bool,
    pub concentration: Option<Smooth>,
    /// If not, the case gives the sources itself.
    pub derives_source: bool,
    /// At so many points of each face finite volumes take the fluxes whose sum is the divergence; 0 if they differentiate.
    pub face_points: usize,
}

/// A quantity with its derivatives.
#[derive(Clone, Debug)]
pub(crate) struct Smooth {
    pub value: Quantity,
    by_axis: Vec<Quantity>,
    by_time: Quantity,
}

/// A value, its derivatives along x, y and z, and its rate.
type Jet = [f64; 5];

/// Which parts of a [`Jet`] are needed besides the value. The others stay zero, and need not exist.
#[derive(Clone, Copy, PartialEq)]
enum Derivatives {
    None,
    Gradient,
    Rate,
}

impl Smooth {
    pub fn new(value: Quantity, dimension: usize) -> Self {
        let by_axis = axes(dimension).iter().map(|&axis| value.derivative(Some(axis), dimension)).collect();
        Self { by_axis, by_time: value.derivative(None, dimension), value }
    }

    fn jet(&self, point: Vector, time: f64, wanted: Derivatives) -> Result<Jet> {
        let dimension = self.by_axis.len();
        let mut jet = [self.value.at(point, dimension, time)?, 0.0, 0.0, 0.0, 0.0];
        match wanted {
            Derivatives::None => {}
            Derivatives::Rate => jet[4] = self.by_time.at(point, dimension, time)?,
            Derivatives::Gradient => {
                for (derivative, &axis) in self.by_axis.iter().zip(axes(dimension)) {
                    jet[1 + axis] = derivative.at(point, dimension, time)?;
                }
            }
        }
        Ok(jet)
    }
}

impl Problem {
    pub fn face_points(&self) -> usize {
        self.exact.iter().map(|exact| exact.value.face_points).max().unwrap_or_default()
    }

    /// The jets of both unknowns in a model with `N` phases, and of the position on the retention curve.
    fn exact_jets<const N: usize>(&self, site: &Site, time: f64, wanted: Derivatives) -> Result<[Jet; 3]> {
        let exact = &self.exact[site.exact as usize].value;
        let jet = |field: &Smooth| field.jet(site.point, time, wanted);
        let difference = |a: Jet, b: Jet| array::from_fn(|part| a[part] - b[part]);
        let nonwetting = || match &exact.nonwetting_pressure {
            _ if N == 1 => Ok(Jet::default()),
            Some(pressure) => jet(pressure),
            None => {
                let [x, y, z] = (self.gravity * self.fluids[NONWETTING].density).0;
                Ok([self.resting_pressure(site.point), x, y, z, 0.0])
            }
        };
        let medium = self.medium(site);
        let position = |water: &Smooth| {
            let (given, content_per_unit) = (jet(water)?, if exact.is_content { 1.0 } else { site.pores.porosity });
            let wetness = medium.wetness(given[0], content_per_unit);
            let wetness = wetness.map_err(|cause| water.value.error_at(site.point, self.dimension, &cause))?;
            let derivative = medium.phases([wetness; N])[WETTING].content.derivatives[0];
            let mut position =
                given.map(|part| if derivative > 0.0 { part * content_per_unit / derivative } else { 0.0 });
            position[0] = wetness;
            Result::Ok(position)
        };
        let remembers = self.remembers(site.material as usize);
        match (&exact.pressure, &exact.water) {
            (Some(pressure), water)
                if N == 1 || water.is_none() || remembers || exact.nonwetting_pressure.is_some() =>
            {
                if !medium.soil.retention.has_capillarity() {
                    return Err(pressure.value.error("without capillary pressure, give `pressure` and `saturation`"));
                }
                let nonwetting = nonwetting()?;
                let wetness = difference(jet(pressure)?, nonwetting);
                Ok([wetness, nonwetting, water.as_ref().filter(|_| remembers).map_or(Ok(wetness), position)?])
            }
            (pressure, water) => {
                let wetness = position(water.as_ref().expect("a case must give the pressure or the water"))?;
                let suction = if medium.soil.retention.has_capillarity() { wetness } else { Jet::default() };
                Ok([
                    wetness,
                    pressure.as_ref().map_or_else(nonwetting, |pressure| Ok(difference(jet(pressure)?, suction)))?,
                    wetness,
                ])
            }
        }
    }

    /// The phases for some jets, with one of their parts as the first slope.
    fn exact_phases<const N: usize>(&self, site: &Site, jets: &[Jet; 3], part: usize) -> [Phase<N>; N] {
        let [difference, nonwetting, position] = jets.map(|jet| Dual { value: jet[0], derivatives: [jet[part]; N] });
        self.medium(site).phases_of(difference, nonwetting, position)
    }

    /// Both unknowns, and the position on the retention curve.
    pub fn exact_unknowns<const N: usize>(&self, site: &Site, time: f64) -> Result<[f64; 3]> {
        Ok(self.exact_jets::<N>(site, time, Derivatives::None)?.map(|jet| jet[0]))
    }

    /// The gradients are zero unless they are wanted, and then need not exist.
    pub fn exact_local<const N: usize>(&self, site: &Site, time: f64, with_gradients: bool) -> Result<LocalSolution> {
        let wanted = if with_gradients { Derivatives::Gradient } else { Derivatives::None };
        let split = |[value, x, y, z, _]: Jet| (value, Vector([x, y, z]));
        let jets = self.exact_jets::<N>(site, time, wanted)?;
        let [difference, nonwetting, position] = jets.map(split);
        let water = self.medium(site).phases([position.0; N])[WETTING].content;
        let concentration = self.exact[site.exact as usize]
            .value
            .concentration
            .as_ref()
            .map(|field| field.jet(site.point, time, wanted));
        Ok(LocalSolution {
            unknowns: [difference.0, nonwetting.0],
            gradients: [difference.1, nonwetting.1],
            content: Some((water.value, position.1 * water.derivatives[0])),
            concentration: split(concentration.transpose()?.unwrap_or_default()),
        })
    }

    /// The content of each phase with its rate as the slope, and the concentration with its rate.
    pub fn exact_rates<const N: usize>(&self, site: &Site, time: f64) -> Result<([Dual<N>; N], [f64; 2])> {
        let (medium, phases) =
            (self.medium(site), self.exact_phases::<N>(site, &self.exact_jets::<N>(site, time, Derivatives::Rate)?, 4));
        let compressed = medium.compressed(&phases, true);
        let concentration = self.exact[site.exact as usize]
            .value
            .concentration
            .as_ref()
            .map(|field| field.jet(site.point, time, Derivatives::Rate));
        let [value, .., rate] = concentration.transpose()?.unwrap_or_default();
        Ok((array::from_fn(|phase| phases[phase].content + compressed[phase]), [value, rate]))
    }

    pub fn exact_fluxes<const N: usize>(&self, site: &Site, time: f64) -> Result<[Vector; N]> {
        let (jets, permeability) = (self.exact_jets::<N>(site, time, Derivatives::Gradient)?, self.permeability(site)?);
        let (phases, has_suction) =
            (self.exact_phases::<N>(site, &jets, 0), self.medium(site).soil.retention.has_capillarity());
        let [difference, nonwetting, _] = jets.map(|[_, x, y, z, _]| Vector([x, y, z]));
        let gradients = [if has_suction { nonwetting + difference } else { nonwetting }, nonwetting];
        let carried = self.equation.as_ref().map(|equation| equation.flux(site.point, time, jets[0][0])[0]);
        Ok(array::from_fn(|phase| {
            let density =
                self.fluids[phase].density * self.fluids[phase].compression(phases[phase].pressure.value).value;
            let drive = self.gravity * density - gradients[phase];
            permeability.times(drive) * phases[phase].mobility.value + carried.unwrap_or_default()
        }))
    }

    /// `∂θ/∂t + ∇·F` of each phase, less any reaction, at a site inside a cell of this `volume`.
    pub fn exact_sources<const N: usize>(
        &self,
        site: &Site,
        (volume, faces): (f64, &[FaceGeometry]),
        time: f64,
    ) -> Result<[f64; N]> {
        if !self.exact[site.exact as usize].value.derives_source {
            return Ok([0.0; N]);
        }
        let u = || self.exact_unknowns::<N>(site, time).map(|[u, ..]| u);
        let reaction = self
            .equation
            .as_ref()
            .map_or(Ok(0.0), |equation| u().map(|u| equation.reaction(site.point, time, u)[0]))?;
        let (contents, _) = self.exact_rates::<N>(site, time)?;
        let divergence = self.divergence(site, (volume, faces), |site| self.exact_fluxes::<N>(site, time))?;
        Ok(array::from_fn(|phase| contents[phase].derivatives[0] - reaction + divergence[phase]))
    }

    /// From the fluxes at the centres of the `faces` of a cell, if there are any.
    pub(in crate::physics) fn divergence<const COUNT: usize>(
        &self,
        site: &Site,
        (volume, faces): (f64, &[FaceGeometry]),
        fluxes: impl Fn(&Site) -> Result<[Vector; COUNT]>,
    ) -> Result<[f64; COUNT]> {
        let mut sums = [0.0; COUNT];
        let mut add = |point: Vector, weights: Vector| {
            fluxes(&site.moved_to(point))
                .map(|fluxes| sums.iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += flux.dot(weights)))
        };
        if !faces.is_empty() {
            return faces.iter().try_for_each(|face| add(face.centre, face.normal / volume)).map(|()| sums);
        }
        let reach = DIFFERENCE * [volume, volume.sqrt(), volume.cbrt()][self.dimension - 1];
        for &axis in axes(self.dimension) {
            let direction = Vector([0, 1, 2].map(|other| f64::from(other == axis)));
            let [behind, ahead] = [-reach, reach].map(|way| site.point + direction * way);
            add(ahead, direction / (ahead - behind)[axis])?;
            add(behind, direction / (behind - ahead)[axis])?;
        }
        if self.axisymmetric {
            add(site.point, Vector([site.point[0].recip(), 0.0, 0.0]))?;
        }
        Ok(sums)
    }
}
