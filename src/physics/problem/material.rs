//! The materials of a problem, and their pores and permeability in a cell.

use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::text;
use crate::base::vector::{Vector, axes};
use crate::material::{Capillarity, Rock, Soil};
use crate::physics::{Pores, Problem, Property, Site};

/// The ratio of the permeability across a wellbore cell to the largest permeability of its rock.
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

/// The properties from which the [`Pores`] of each cell follow.
#[derive(Clone, Debug)]
pub(crate) struct PoreSpace {
    pub porosity: Property,
    pub residual: Option<ResidualWater>,
    pub residual_nonwetting_saturation: Option<Property>,
    /// The specific storage [1/Pa].
    pub specific_storage: Option<Property>,
}

/// The residual water, in the form in which the case gives it.
#[derive(Clone, Debug)]
pub(crate) enum ResidualWater {
    WaterContent(Property),
    Saturation(Property),
}

/// The intrinsic permeability along the axes that the mesh spans [m²].
#[derive(Clone, Debug)]
pub(crate) enum Permeability {
    Isotropic(Box<Property>),
    Diagonal(Vec<Property>),
    Full(Vec<Vec<Property>>),
}

impl Permeability {
    fn first_entry(&self) -> &Property {
        match self {
            Self::Isotropic(value) => value,
            Self::Diagonal(entries) => &entries[0],
            Self::Full(rows) => &rows[0][0],
        }
    }
}

impl PoreSpace {
    /// The properties that bound the water content.
    fn bounds(&self) -> impl Iterator<Item = &Property> {
        let residual =
            self.residual.as_ref().map(|(ResidualWater::WaterContent(given) | ResidualWater::Saturation(given))| given);
        [&self.porosity].into_iter().chain(residual).chain(&self.residual_nonwetting_saturation)
    }

    /// Whether the porosity and the residual contents are the same in all cells.
    pub fn is_uniform(&self) -> bool {
        self.bounds().all(Property::is_constant)
    }
}

impl Material {
    /// All parameters that may vary in space.
    pub fn properties(&self) -> impl Iterator<Item = &Property> {
        let permeability: Vec<_> = match &self.permeability {
            Permeability::Isotropic(value) => vec![&**value],
            Permeability::Diagonal(entries) => entries.iter().collect(),
            Permeability::Full(rows) => rows.iter().flatten().collect(),
        };
        permeability.into_iter().chain(self.pore_space.bounds()).chain(&self.pore_space.specific_storage)
    }

    /// The [`properties`](Self::properties), in the same order.
    pub fn properties_mut(&mut self) -> impl Iterator<Item = &mut Property> {
        let PoreSpace { porosity, residual, residual_nonwetting_saturation, specific_storage } = &mut self.pore_space;
        let residual =
            residual.as_mut().map(|(ResidualWater::WaterContent(given) | ResidualWater::Saturation(given))| given);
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
    /// Whether any material has a property that is given cell by cell.
    pub fn has_values_by_cell(&self) -> bool {
        let mut properties = self.materials.iter().flat_map(|entry| entry.value.properties());
        properties.any(|property| matches!(property, Property::ByCell(_)))
    }

    /// The value of a property at a point in the cell with this index on the rank.
    #[inline]
    fn property(&self, property: &Property, point: Vector, cell: u32) -> Result<f64> {
        match property {
            Property::Formula(quantity) => self.value(quantity, point, 0.0),
            Property::ByCell(given) => {
                let value = given.values[cell as usize];
                if value.is_finite() {
                    return Ok(value);
                }
                let cause = format!("{} has no finite value for this cell", given.text);
                Err(self.property_error(property, point, &cause))
            }
        }
    }

    fn property_error(&self, property: &Property, point: Vector, cause: &str) -> Error {
        match property {
            Property::Formula(quantity) => quantity.error_at(point, self.dimension, cause),
            Property::ByCell(given) => {
                Error::input(format!("{}: {cause} (at {})", given.place, self.units.show_point(point, self.dimension)))
            }
        }
    }

    /// The pores without their specific storage, if they are the same in all cells.
    pub fn uniform_pores(&self, space: &PoreSpace) -> Result<Option<Pores>> {
        if space.is_uniform() { self.rigid_pores(space, Vector::ZERO, 0).map(Some) } else { Ok(None) }
    }

    /// The pores of a material at a point in a cell, or an error if a property is out of its range there.
    pub(super) fn pores(&self, material: usize, point: Vector, cell: u32) -> Result<Pores> {
        let space = &self.materials[material].value.pore_space;
        let mut specific_storage = 0.0;
        if let Some(property) = &space.specific_storage {
            specific_storage = self.property(property, point, cell)?;
            if specific_storage < 0.0 {
                return Err(self.property_error(property, point, "cannot be negative"));
            }
        }
        Ok(Pores { specific_storage, ..self.rigid_pores(space, point, cell)? })
    }

    /// The pores without their specific storage.
    fn rigid_pores(&self, space: &PoreSpace, point: Vector, cell: u32) -> Result<Pores> {
        let value_below = |property: &Property, limit: f64, limit_name: &str| {
            let value = self.property(property, point, cell)?;
            if (0.0..limit).contains(&value) {
                return Ok(value);
            }
            let cause = format!("must be at least 0 and less than {limit_name}, but is {}", text::number(value));
            Err(self.property_error(property, point, &cause))
        };
        let porosity = self.property(&space.porosity, point, cell)?;
        if porosity <= 0.0 || porosity > 1.0 {
            let cause = format!("must be above 0 and at most 1, but is {}", text::number(porosity));
            return Err(self.property_error(&space.porosity, point, &cause));
        }
        let residual_water_content = match &space.residual {
            Some(ResidualWater::WaterContent(content)) => {
                // Where the two conflict, a porosity that varies is the likelier culprit.
                if self.property(content, point, cell)? >= porosity && !space.porosity.is_constant() {
                    let cause = format!("is {}, which is not above the residual water content", text::number(porosity));
                    return Err(self.property_error(&space.porosity, point, &cause));
                }
                value_below(content, porosity, "the porosity")?
            }
            Some(ResidualWater::Saturation(saturation)) => porosity * value_below(saturation, 1.0, "1")?,
            None => 0.0,
        };
        let mut mobile_content = porosity - residual_water_content;
        if let Some(saturation) = &space.residual_nonwetting_saturation {
            mobile_content -=
                porosity * value_below(saturation, mobile_content / porosity, "1 minus the residual saturation")?;
        }
        Ok(Pores { porosity, residual_water_content, mobile_content, specific_storage: 0.0 })
    }

    /// The intrinsic permeability at a site [m²], or an error if it is not symmetric and positive definite.
    pub fn permeability(&self, site: &Site) -> Result<Tensor> {
        let given = &self.materials[site.material as usize].value.permeability;
        let tensor = self.evaluate_permeability(given, site)?;
        if !tensor.is_symmetric_positive_definite() {
            let cause = match given {
                Permeability::Isotropic(_) => "must be positive",
                Permeability::Diagonal(_) => "every entry of this list must be positive",
                Permeability::Full(_) => "the tensor must be symmetric and positive definite",
            };
            return Err(self.property_error(given.first_entry(), site.point, cause));
        }
        Ok(match self.wellbores {
            Some((_, axis)) if site.is_wellbore => wellbore_permeability(tensor, axis),
            _ => tensor,
        })
    }

    /// The tensor as the case gives it. Along the axes that the mesh does not span, it has the value of the first
    /// entry.
    #[inline]
    fn evaluate_permeability(&self, given: &Permeability, site: &Site) -> Result<Tensor> {
        let value = |property| self.property(property, site.point, site.cell);
        let spanned = axes(self.dimension);
        let mut tensor = Tensor::isotropic(value(given.first_entry())?);
        match given {
            Permeability::Isotropic(_) => {}
            Permeability::Diagonal(entries) => {
                for (entry, &i) in entries.iter().zip(spanned) {
                    tensor.0[i][i] = value(entry)?;
                }
            }
            Permeability::Full(rows) => {
                for (row, &i) in rows.iter().zip(spanned) {
                    for (entry, &j) in row.iter().zip(spanned) {
                        tensor.0[i][j] = value(entry)?;
                    }
                }
            }
        }
        Ok(tensor)
    }
}

/// The permeability of a cell that fills a well along an `axis`. It is so high across the well that all of the cell's
/// walls have one pressure.
fn wellbore_permeability(rock: Tensor, axis: usize) -> Tensor {
    let largest = (0..3).map(|i| rock.0[i][i]).fold(0.0, f64::max);
    let mut tensor = Tensor::isotropic(WELLBORE_CONTRAST * largest);
    tensor.0[axis][axis] = rock.0[axis][axis];
    tensor
}
