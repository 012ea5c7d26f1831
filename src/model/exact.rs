//! A solution given as formulas, and the fluxes and sources that make it one.
//!
//! Gradients and rates are symbolic. The divergence of the flux is a central difference, good to about ten digits,
//! which serves every law and every coefficient that varies in space alike.

use std::array;

use super::{Local, NONWETTING, Problem, Site, WETTING};
use crate::error::Result;
use crate::expression::Quantity;
use crate::mesh::FaceGeometry;
use crate::vector::{Vector, axes};

/// The step of the central difference, relative to the size of the cell.
const DIFFERENCE: f64 = 1e-4;

/// One or two of the fields. With the wetting pressure or the water alone, the nonwetting phase is at rest.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
    pub pressure: Option<Smooth>,
    pub nonwetting_pressure: Option<Smooth>,
    /// The saturation or, if `is_content`, the water content.
    pub water: Option<Smooth>,
    pub is_content: bool,
    /// If not, the case gives the sources itself.
    pub derives_source: bool,
    /// Whether finite volumes take the divergence from the fluxes at the centres of their faces.
    pub sums_faces: bool,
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
    /// The jets of the wetness and of the nonwetting pressure, in a model with `N` phases.
    fn exact_jets<const N: usize>(&self, site: &Site, time: f64, wanted: Derivatives) -> Result<[Jet; 2]> {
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
        match (&exact.pressure, &exact.water) {
            (Some(pressure), water) if N == 1 || water.is_none() => {
                if !self.medium(site).soil.retention.has_capillarity() {
                    return Err(pressure.value.error("without capillary pressure, give `pressure` and `saturation`"));
                }
                let nonwetting = nonwetting()?;
                Ok([difference(jet(pressure)?, nonwetting), nonwetting])
            }
            (pressure, water) => {
                let water = water.as_ref().expect("a case must give the pressure or the water");
                let (medium, given) = (self.medium(site), jet(water)?);
                let content_per_unit = if exact.is_content { 1.0 } else { site.pores.porosity };
                let wetness = medium.wetness(given[0], content_per_unit);
                let wetness = wetness.map_err(|cause| water.value.error_at(site.point, self.dimension, &cause))?;
                let slope = medium.phases([wetness; N])[WETTING].content.slopes[0];
                let mut wetness_jet = given.map(|part| if slope > 0.0 { part * content_per_unit / slope } else { 0.0 });
                wetness_jet[0] = wetness;
                let suction = if medium.soil.retention.has_capillarity() { wetness_jet } else { Jet::default() };
                let nonwetting = match pressure {
                    Some(pressure) => difference(jet(pressure)?, suction),
                    None => nonwetting()?,
                };
                Ok([wetness_jet, nonwetting])
            }
        }
    }

    pub fn exact_unknowns<const N: usize>(&self, site: &Site, time: f64) -> Result<[f64; 2]> {
        Ok(self.exact_jets::<N>(site, time, Derivatives::None)?.map(|jet| jet[0]))
    }

    pub fn exact_local<const N: usize>(&self, site: &Site, time: f64) -> Result<Local> {
        let jets = self.exact_jets::<N>(site, time, Derivatives::Gradient)?;
        Ok(Local { unknowns: jets.map(|jet| jet[0]), gradients: jets.map(|[_, x, y, z, _]| Vector([x, y, z])) })
    }

    pub fn exact_fluxes<const N: usize>(&self, site: &Site, time: f64) -> Result<[Vector; N]> {
        let (local, permeability) = (self.exact_local::<N>(site, time)?, self.permeability(site)?);
        let phases = self.medium(site).phases::<N>(array::from_fn(|index| local.unknowns[index]));
        let carried = self.equation.as_ref().map(|equation| equation.flux(site.point, time, local.unknowns[0])[0]);
        Ok(array::from_fn(|phase| {
            let density =
                self.fluids[phase].density * self.fluids[phase].compression(phases[phase].pressure.value).value;
            let drive = self.gravity * density - local.gradient(phases[phase].pressure);
            permeability.times(drive) * phases[phase].mobility.value + carried.unwrap_or_default()
        }))
    }

    /// `∂θ/∂t + ∇·F` of each phase, less any reaction, at a site inside a cell of this `volume`.
    pub(super) fn exact_sources<const N: usize>(
        &self,
        site: &Site,
        (volume, faces): (f64, &[FaceGeometry]),
        time: f64,
    ) -> Result<[f64; N]> {
        if !self.exact[site.exact as usize].value.derives_source {
            return Ok([0.0; N]);
        }
        let jets = self.exact_jets::<N>(site, time, Derivatives::Rate)?;
        let phases = self.medium(site).phases::<N>(array::from_fn(|index| jets[index][0]));
        let reaction =
            self.equation.as_ref().map_or(0.0, |equation| equation.reaction(site.point, time, jets[0][0])[0]);
        let mut sources = phases.map(|phase| phase.content.slopes[0] * jets[0][4] - reaction);
        let (compressed, rates) = (self.medium(site).compressed(&phases, true), array::from_fn(|index| jets[index][4]));
        sources.iter_mut().zip(compressed).for_each(|(source, compressed)| *source += compressed.change(rates));
        for face in faces {
            let fluxes = self.exact_fluxes::<N>(&site.moved_to(face.centre), time)?;
            sources.iter_mut().zip(fluxes).for_each(|(source, flux)| *source += flux.dot(face.normal) / volume);
        }
        if !faces.is_empty() {
            return Ok(sources);
        }
        if self.axisymmetric {
            let fluxes = self.exact_fluxes::<N>(site, time)?;
            sources.iter_mut().zip(fluxes).for_each(|(source, flux)| *source += flux[0] / site.point[0]);
        }
        let reach = DIFFERENCE * [volume, volume.sqrt(), volume.cbrt()][self.dimension - 1];
        for &axis in axes(self.dimension) {
            let (mut behind, mut ahead) = (*site, *site);
            behind.point[axis] -= reach;
            ahead.point[axis] += reach;
            let fluxes = (self.exact_fluxes::<N>(&behind, time)?, self.exact_fluxes::<N>(&ahead, time)?);
            for (phase, source) in sources.iter_mut().enumerate() {
                *source += (fluxes.1[phase] - fluxes.0[phase])[axis] / (ahead.point - behind.point)[axis];
            }
        }
        Ok(sources)
    }
}
