//! The continuous problem: which model, soil and conditions hold where.

use super::{Boundary, Equation, Exact, Initial, Medium, Model, NONWETTING, Pores, Property, Site, Source, WETTING};
use crate::decomposition::Piece;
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
    /// The time of the initial state.
    pub start: f64,
    /// The elevation at which the nonwetting phase at rest is atmospheric: the top of all two-phase regions.
    pub datum: f64,
    pub models: Vec<Entry<Model>>,
    pub materials: Vec<Entry<Material>>,
    pub initials: Vec<Entry<Initial>>,
    pub boundaries: Vec<Entry<Boundary>>,
    pub sources: Vec<Entry<Source>>,
    /// Empty, or covering all cells.
    pub exact: Vec<Entry<Exact>>,
    /// The terms that the general equation has beyond those of Richards'.
    pub equation: Option<Equation>,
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
    /// Whether it is not written in the case, but follows from an exact solution.
    pub implied: bool,
    pub value: T,
}

/// Narrows an entry to some cells or faces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selector {
    pub groups: Option<Vec<u32>>,
    pub condition: Option<Quantity>,
}

#[derive(Clone, Debug)]
pub(crate) struct Material {
    pub name: Option<String>,
    pub soil: Soil,
    pub porosity: Property,
    pub residual: Option<Residual>,
    pub residual_nonwetting_saturation: Option<Property>,
    pub permeability: Permeability,
}

#[derive(Clone, Debug)]
pub(crate) enum Residual {
    WaterContent(Property),
    Saturation(Property),
}

/// Intrinsic permeability, along the axes that the mesh spans.
#[derive(Clone, Debug)]
pub(crate) enum Permeability {
    Isotropic(Box<Property>),
    Diagonal(Vec<Property>),
    Full(Vec<Vec<Property>>),
}

impl Material {
    pub fn properties(&self) -> impl Iterator<Item = &Property> {
        let residual =
            self.residual.as_ref().map(|(Residual::WaterContent(given) | Residual::Saturation(given))| given);
        let permeability: Vec<_> = match &self.permeability {
            Permeability::Isotropic(value) => vec![&**value],
            Permeability::Diagonal(entries) => entries.iter().collect(),
            Permeability::Full(rows) => rows.iter().flatten().collect(),
        };
        permeability.into_iter().chain([&self.porosity]).chain(residual).chain(&self.residual_nonwetting_saturation)
    }

    pub fn properties_mut(&mut self) -> impl Iterator<Item = &mut Property> {
        let residual =
            self.residual.as_mut().map(|(Residual::WaterContent(given) | Residual::Saturation(given))| given);
        let permeability: Vec<_> = match &mut self.permeability {
            Permeability::Isotropic(value) => vec![&mut **value],
            Permeability::Diagonal(entries) => entries.iter_mut().collect(),
            Permeability::Full(rows) => rows.iter_mut().flatten().collect(),
        };
        permeability
            .into_iter()
            .chain([&mut self.porosity])
            .chain(residual)
            .chain(&mut self.residual_nonwetting_saturation)
    }
    pub fn has_uniform_pores(&self) -> bool {
        let residual =
            self.residual.as_ref().map(|(Residual::WaterContent(given) | Residual::Saturation(given))| given);
        [Some(&self.porosity), residual, self.residual_nonwetting_saturation.as_ref()]
            .into_iter()
            .flatten()
            .all(Property::is_constant)
    }
}

impl Problem {
    pub fn has_values_by_cell(&self) -> bool {
        self.materials
            .iter()
            .flat_map(|entry| entry.value.properties())
            .any(|property| matches!(property, Property::ByCell(_)))
    }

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

    /// The last of these entries that applies.
    pub fn last<'a, T: 'a>(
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

    /// The entries of the sources that act on a cell with this many phases.
    pub fn sources_at(&self, phases: usize, centre: Vector, membership: Membership) -> Result<Vec<usize>> {
        let mut entries = Vec::new();
        for (entry, source) in self.sources.iter().enumerate() {
            if source.value.phase < phases && self.selects(&source.selector, centre, membership)? {
                entries.push(entry);
            }
        }
        Ok(entries)
    }

    /// The site at the centre of a cell.
    pub fn site(&self, piece: &Piece, cell: usize) -> Result<Site> {
        let (centre, membership) = (piece.geometry[cell].centre, piece.mesh.cells[cell].membership);
        let material = self.material_at(centre, membership)?;
        let exact = if self.exact.is_empty() { 0 } else { self.required(&self.exact, "exact", centre, membership)? };
        let cell = (piece.first_on_rank + cell) as u32;
        Ok(Site {
            point: centre,
            pores: self.pores(material, centre, cell)?,
            cell,
            material: material as u32,
            exact: exact as u32,
        })
    }

    #[inline]
    pub fn medium<'a>(&'a self, site: &'a Site) -> Medium<'a> {
        Medium { site, soil: &self.materials[site.material as usize].value.soil, fluids: &self.fluids }
    }

    #[inline]
    fn property(&self, property: &Property, point: Vector, cell: u32) -> Result<f64> {
        match property {
            Property::Formula(quantity) => self.value(quantity, point, 0.0),
            Property::ByCell(given) => match given.values[cell as usize] {
                value if value.is_finite() => Ok(value),
                _ => Err(self.bad_property(
                    property,
                    point,
                    &format!("{} has no finite value for this cell", given.text),
                )),
            },
        }
    }

    fn bad_property(&self, property: &Property, point: Vector, cause: &str) -> Error {
        match property {
            Property::Formula(quantity) => quantity.error_at(point, self.dimension, cause),
            Property::ByCell(given) => {
                Error::input(format!("{}: {cause} (at {})", given.place, self.units.show_point(point, self.dimension)))
            }
        }
    }

    fn pores(&self, material: usize, point: Vector, cell: u32) -> Result<Pores> {
        let material = &self.materials[material].value;
        let below = |property: &Property, limit: f64, what: &str| match self.property(property, point, cell)? {
            value if (0.0..limit).contains(&value) => Ok(value),
            value => {
                let cause = format!("must be at least 0 and less than {what}, but is {}", text::number(value));
                Err(self.bad_property(property, point, &cause))
            }
        };
        let porosity = self.property(&material.porosity, point, cell)?;
        if porosity <= 0.0 || porosity > 1.0 {
            let cause = format!("must be above 0 and at most 1, but is {}", text::number(porosity));
            return Err(self.bad_property(&material.porosity, point, &cause));
        }
        let residual_water_content = match &material.residual {
            Some(Residual::WaterContent(content)) => match self.property(content, point, cell)? {
                value if value >= porosity && !material.porosity.is_constant() => {
                    let cause = format!("is {}, which is not above the residual water content", text::number(porosity));
                    return Err(self.bad_property(&material.porosity, point, &cause));
                }
                _ => below(content, porosity, "the porosity")?,
            },
            Some(Residual::Saturation(saturation)) => porosity * below(saturation, 1.0, "1")?,
            None => 0.0,
        };
        let mut capacity = porosity - residual_water_content;
        if let Some(saturation) = &material.residual_nonwetting_saturation {
            capacity -= porosity * below(saturation, capacity / porosity, "1 minus the residual saturation")?;
        }
        Ok(Pores { porosity, residual_water_content, capacity })
    }

    pub fn permeability(&self, site: &Site) -> Result<Tensor> {
        let (material, point) = (site.material as usize, site.point);
        let value = |property| self.property(property, point, site.cell);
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
        Err(self.bad_property(first, point, cause))
    }

    /// The height of a point, measured against gravity.
    pub fn elevation(&self, point: Vector) -> f64 {
        if self.gravity == Vector::ZERO { point[2] } else { -point.dot(self.gravity / self.gravity.length()) }
    }

    pub fn resting_pressure(&self, point: Vector) -> f64 {
        self.hydrostatic(NONWETTING, self.datum, point)
    }

    pub(super) fn hydrostatic(&self, phase: usize, surface: f64, point: Vector) -> f64 {
        self.fluids[phase].density * self.gravity.length() * (surface - self.elevation(point))
    }
}
