//! The materials of a problem, and their pores and permeability in a cell.

use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::text;
use crate::base::vector::{Vector, axes};
use crate::material::{Capillarity, Rock, Soil};
use crate::physics::{Pores, Problem, Property, Site};

const WELLBORE_CONTRAST: f64 = 1e4;

#[derive(Clone, Debug)]
pub(crate) struct Material {
    pub name: Option<String>,
    pub soil: Soil,
    pub capillarity: Capillarity,
    pub rock: Rock,
    pub pore_space: PoreSpace,
    pub permeability: Permeability,
}

/// From which the [`Pores`] of each cell follow.
#[derive(Clone, Debug)]
pub(crate) struct PoreSpace {
    pub porosity: Property,
    pub residual: Option<Residual>,
    pub residual_nonwetting_saturation: Option<Property>,
    /// Per pascal.
    pub specific_storage: Option<Property>,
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

impl PoreSpace {
    /// Those that bound the saturation.
    fn bounds(&self) -> impl Iterator<Item = &Property> {
        let residual =
            self.residual.as_ref().map(|(Residual::WaterContent(given) | Residual::Saturation(given))| given);
        [&self.porosity].into_iter().chain(residual).chain(&self.residual_nonwetting_saturation)
    }

    pub fn is_uniform(&self) -> bool {
        self.bounds().all(Property::is_constant)
    }
}

impl Material {
    pub fn properties(&self) -> impl Iterator<Item = &Property> {
        let permeability: Vec<_> = match &self.permeability {
            Permeability::Isotropic(value) => vec![&**value],
            Permeability::Diagonal(entries) => entries.iter().collect(),
            Permeability::Full(rows) => rows.iter().flatten().collect(),
        };
        permeability.into_iter().chain(self.pore_space.bounds()).chain(&self.pore_space.specific_storage)
    }

    pub fn properties_mut(&mut self) -> impl Iterator<Item = &mut Property> {
        let PoreSpace { porosity, residual, residual_nonwetting_saturation, specific_storage } = &mut self.pore_space;
        let residual = residual.as_mut().map(|(Residual::WaterContent(given) | Residual::Saturation(given))| given);
        let permeability: Vec<_> = match &mut self.permeability {
            Permeability::Isotropic(value) => vec![&mut **value],
            Permeability::Diagonal(entries) => entries.iter_mut().collect(),
            Permeability::Full(rows) => rows.iter_mut().flatten().collect(),
        };
        permeability
            .into_iter()
            .chain([porosity])
            .chain(residual)
            .chain(residual_nonwetting_saturation)
            .chain(specific_storage)
    }
}

impl Problem {
    pub fn has_values_by_cell(&self) -> bool {
        self.materials
            .iter()
            .flat_map(|entry| entry.value.properties())
            .any(|property| matches!(property, Property::ByCell(_)))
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

    /// The pores without their elasticity, if that is the same in all cells.
    pub fn uniform_pores(&self, space: &PoreSpace) -> Result<Option<Pores>> {
        space.is_uniform().then(|| self.rigid_pores(space, Vector::ZERO, 0)).transpose()
    }

    pub(in crate::physics) fn pores(&self, material: usize, point: Vector, cell: u32) -> Result<Pores> {
        let space = &self.materials[material].value.pore_space;
        let elasticity = space.specific_storage.as_ref().map_or(Ok(0.0), |property| {
            match self.property(property, point, cell)? {
                value if value < 0.0 => Err(self.bad_property(property, point, "cannot be negative")),
                value => Ok(value),
            }
        })?;
        Ok(Pores { elasticity, ..self.rigid_pores(space, point, cell)? })
    }

    fn rigid_pores(&self, material: &PoreSpace, point: Vector, cell: u32) -> Result<Pores> {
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
        Ok(Pores { porosity, residual_water_content, capacity, elasticity: 0.0 })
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
            _ if tensor.is_symmetric_positive_definite() => {
                return Ok(self
                    .wellbores
                    .filter(|_| site.is_wellbore)
                    .map_or(tensor, |(_, axis)| open_across(tensor, axis)));
            }
            Permeability::Isotropic(_) => "must be positive",
            Permeability::Diagonal(_) => "every entry of this list must be positive",
            Permeability::Full(_) => "the tensor must be symmetric and positive definite",
        };
        Err(self.bad_property(first, point, cause))
    }
}

/// That of a cell which fills a well along an axis: so conductive across it that all its walls have one pressure.
fn open_across(rock: Tensor, axis: usize) -> Tensor {
    let mut tensor = Tensor::isotropic(WELLBORE_CONTRAST * (0..3).map(|axis| rock.0[axis][axis]).fold(0.0, f64::max));
    tensor.0[axis][axis] = rock.0[axis][axis];
    tensor
}
