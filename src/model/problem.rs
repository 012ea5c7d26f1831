//! The continuous problem: which model, soil and conditions hold where.

use super::{Boundary, FaceMobility, Medium, Model, NONWETTING, Pores, WETTING};
use crate::error::{Error, Result};
use crate::expression::Quantity;
use crate::material::{Fluid, Soil};
use crate::mesh::{Groups, Membership};
use crate::text;
use crate::units::{STANDARD_GRAVITY, Units};
use crate::vector::{Tensor, Vector, axes};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// The case file, for messages.
    pub file: String,
    pub units: Units,
    pub dimension: usize,
    pub groups: Groups,
    pub fluids: [Fluid; 2],
    pub gravity: Vector,
    pub face_mobility: FaceMobility,
    /// The elevation at which the nonwetting phase at rest is atmospheric: the top of all two-phase regions.
    pub datum: f64,
    pub models: Vec<Entry<Model>>,
    pub materials: Vec<Entry<Material>>,
    pub initials: Vec<Entry<Initial>>,
    pub boundaries: Vec<Entry<Boundary>>,
    pub sources: Vec<Entry<Source>>,
    /// What the nonwetting phase meets on a face to a Richards cell.
    pub richards_interface: Boundary,
    /// The names under which inflows are counted.
    pub accounts: Vec<String>,
}

/// One item of a list in a case. A later entry replaces an earlier one where both apply.
#[derive(Clone, Debug)]
pub(crate) struct Entry<T> {
    /// Where the case gives it, for messages.
    pub place: String,
    pub selector: Selector,
    pub value: T,
}

/// Narrows an entry to some cells or faces.
#[derive(Clone, Debug)]
pub(crate) struct Selector {
    pub groups: Option<Vec<u32>>,
    pub condition: Option<Quantity>,
}

#[derive(Clone, Debug)]
pub(crate) struct Material {
    pub name: Option<String>,
    pub soil: Soil,
    pub porosity: Quantity,
    pub residual: Option<Residual>,
    pub residual_nonwetting_saturation: Option<Quantity>,
    pub permeability: Permeability,
}

#[derive(Clone, Debug)]
pub(crate) enum Residual {
    WaterContent(Quantity),
    Saturation(Quantity),
}

/// Intrinsic permeability, along the axes that the mesh spans.
#[derive(Clone, Debug)]
pub(crate) enum Permeability {
    Isotropic(Box<Quantity>),
    Diagonal(Vec<Quantity>),
    Full(Vec<Vec<Quantity>>),
}

/// A pressure, as an initial or a boundary condition.
#[derive(Clone, Debug)]
pub(crate) enum Level {
    WaterTable(Quantity),
    Pressure { pressure: Quantity, saturation: Option<Box<Quantity>> },
}

#[derive(Clone, Debug)]
pub(crate) struct Initial {
    pub phase: usize,
    pub level: Level,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub account: usize,
    pub phase: usize,
    /// Volume per volume and time.
    pub rate: Quantity,
}

impl Level {
    pub fn saturation(&self) -> Option<&Quantity> {
        match self {
            Self::Pressure { saturation, .. } => saturation.as_deref(),
            Self::WaterTable(_) => None,
        }
    }
}

impl Problem {
    pub fn value(&self, quantity: &Quantity, point: Vector, time: f64) -> Result<f64> {
        quantity.at(point, self.dimension, time)
    }

    /// Converts a pressure head into a pressure [Pa/m].
    pub fn pressure_per_head(&self) -> f64 {
        self.fluids[WETTING].density * STANDARD_GRAVITY
    }

    /// Converts a hydraulic conductivity into a permeability [m s].
    pub fn permeability_per_conductivity(&self) -> f64 {
        self.fluids[WETTING].viscosity / self.pressure_per_head()
    }

    /// Whether an entry applies to the cell or face with this centre.
    pub fn selects(&self, selector: &Selector, centre: Vector, membership: Membership) -> Result<bool> {
        let member = |groups: &Vec<u32>| groups.iter().any(|&group| self.groups.includes(membership, group));
        if !selector.groups.as_ref().is_none_or(member) {
            return Ok(false);
        }
        selector.condition.as_ref().map_or(Ok(true), |condition| Ok(self.value(condition, centre, 0.0)? != 0.0))
    }

    fn last<'a, T: 'a>(
        &self,
        entries: impl DoubleEndedIterator<Item = (usize, &'a Entry<T>)>,
        centre: Vector,
        membership: Membership,
    ) -> Result<Option<usize>> {
        for (index, entry) in entries.rev() {
            if self.selects(&entry.selector, centre, membership)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn required<T>(&self, entries: &[Entry<T>], list: &str, centre: Vector, membership: Membership) -> Result<usize> {
        self.last(entries.iter().enumerate(), centre, membership)?.ok_or_else(|| {
            let point = self.units.show_point(centre, self.dimension);
            Error::input(format!(
                "{}: no [[{list}]] applies to the cell at {point}; put first one without `region` and `where`",
                self.file
            ))
        })
    }

    pub fn model_at(&self, centre: Vector, membership: Membership) -> Result<Model> {
        let entry = self.last(self.models.iter().enumerate(), centre, membership)?;
        Ok(entry.map_or(Model::Richards, |entry| self.models[entry].value))
    }

    pub fn material_at(&self, centre: Vector, membership: Membership) -> Result<usize> {
        self.required(&self.materials, "material", centre, membership)
    }

    pub fn initial_at(&self, centre: Vector, membership: Membership) -> Result<usize> {
        self.required(&self.initials, "initial", centre, membership)
    }

    pub fn boundary_at(&self, phase: usize, centre: Vector, membership: Membership) -> Result<Option<usize>> {
        self.last(
            self.boundaries.iter().enumerate().filter(|(_, entry)| entry.value.governs(phase)),
            centre,
            membership,
        )
    }

    pub fn medium(&self, material: usize, pores: Pores) -> Medium<'_> {
        Medium { pores, soil: &self.materials[material].value.soil, fluids: &self.fluids }
    }

    pub fn pores(&self, material: usize, point: Vector) -> Result<Pores> {
        let material = &self.materials[material].value;
        let below = |quantity: &Quantity, limit: f64, what: &str| match self.value(quantity, point, 0.0)? {
            value if (0.0..limit).contains(&value) => Ok(value),
            value => {
                let cause = format!("must be at least 0 and less than {what}, but is {}", text::number(value));
                Err(quantity.error_at(point, self.dimension, &cause))
            }
        };
        let porosity = self.value(&material.porosity, point, 0.0)?;
        if porosity <= 0.0 || porosity > 1.0 {
            let cause = format!("must be above 0 and at most 1, but is {}", text::number(porosity));
            return Err(material.porosity.error_at(point, self.dimension, &cause));
        }
        let residual_water_content = match &material.residual {
            Some(Residual::WaterContent(content)) => below(content, porosity, "the porosity")?,
            Some(Residual::Saturation(saturation)) => porosity * below(saturation, 1.0, "1")?,
            None => 0.0,
        };
        let mut capacity = porosity - residual_water_content;
        if let Some(saturation) = &material.residual_nonwetting_saturation {
            capacity -= porosity * below(saturation, capacity / porosity, "1 minus the residual saturation")?;
        }
        Ok(Pores { porosity, residual_water_content, capacity })
    }

    pub fn permeability(&self, material: usize, point: Vector) -> Result<Tensor> {
        let value = |quantity| self.value(quantity, point, 0.0);
        let spanned = axes(self.dimension);
        let given = &self.materials[material].value.permeability;
        let first = match given {
            Permeability::Isotropic(quantity) => quantity,
            Permeability::Diagonal(entries) => &entries[0],
            Permeability::Full(rows) => &rows[0][0],
        };
        let mut tensor = Tensor::isotropic(value(first)?);
        for (row, &i) in spanned.iter().enumerate() {
            match given {
                Permeability::Isotropic(_) => {}
                Permeability::Diagonal(entries) => tensor.0[i][i] = value(&entries[row])?,
                Permeability::Full(rows) => {
                    for (entry, &j) in rows[row].iter().zip(spanned) {
                        tensor.0[i][j] = value(entry)?;
                    }
                }
            }
        }
        let cause = match given {
            _ if tensor.is_symmetric_positive_definite() => return Ok(tensor),
            Permeability::Isotropic(_) => "must be positive",
            Permeability::Diagonal(_) => "every entry of this list must be positive",
            Permeability::Full(_) => "the tensor must be symmetric and positive definite",
        };
        Err(first.error_at(point, self.dimension, cause))
    }

    /// The height of a point, measured against gravity.
    pub fn elevation(&self, point: Vector) -> f64 {
        if self.gravity == Vector::ZERO { point[2] } else { -point.dot(self.gravity / self.gravity.length()) }
    }

    pub fn resting_pressure(&self, point: Vector) -> f64 {
        self.hydrostatic(NONWETTING, self.datum, point)
    }

    fn hydrostatic(&self, phase: usize, surface: f64, point: Vector) -> f64 {
        self.fluids[phase].density * self.gravity.length() * (surface - self.elevation(point))
    }

    /// Both pressures for a `level` of one phase in a model with `N` phases, and the wetness if the level gives one.
    /// If it does not, the other phase is taken to be the nonwetting one at rest.
    pub(super) fn pressures<const N: usize>(
        &self,
        level: &Level,
        phase: usize,
        medium: &Medium,
        point: Vector,
        time: f64,
    ) -> Result<([f64; 2], Option<f64>)> {
        let pressure = match level {
            Level::WaterTable(surface) => self.hydrostatic(phase, self.value(surface, point, time)?, point),
            Level::Pressure { pressure, .. } => self.value(pressure, point, time)?,
        };
        match level.saturation() {
            // Under Richards the wetting pressure alone settles the saturation.
            Some(saturation) if N == 2 || phase == NONWETTING => {
                let wetness = medium.wetness(self.value(saturation, point, time)?);
                let wetness = wetness.map_err(|cause| saturation.error_at(point, self.dimension, &cause))?;
                Ok((medium.pressures(phase, if N == 1 { 0.0 } else { pressure }, wetness), Some(wetness)))
            }
            _ if phase == NONWETTING => Ok(([pressure; 2], None)),
            _ => Ok(([pressure, if N == 1 { 0.0 } else { self.resting_pressure(point) }], None)),
        }
    }

    /// The unknowns at a point that has this `[[initial]]` entry.
    pub fn initial_unknowns<const N: usize>(&self, entry: usize, medium: &Medium, point: Vector) -> Result<[f64; N]> {
        let Initial { phase, level } = &self.initials[entry].value;
        let (pressures, wetness) = self.pressures::<N>(level, *phase, medium, point, 0.0)?;
        if wetness.is_none() && !medium.soil.retention.has_capillarity() {
            return Err(Error::input(format!(
                "{}: in a material without capillary pressure, give `pressure` and `saturation`",
                self.initials[entry].place
            )));
        }
        let unknowns = [wetness.unwrap_or(pressures[WETTING] - pressures[NONWETTING]), pressures[NONWETTING]];
        Ok(medium.admissible(std::array::from_fn(|index| unknowns[index])))
    }
}
