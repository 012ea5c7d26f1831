//! The continuous problem: which model, soil and conditions hold where.

pub(super) mod conditions;
pub(super) mod exact;
pub(super) mod material;
pub(super) mod patches;
pub(super) mod property;
pub(super) mod stored_state;

use super::{
    Boundary, Choice, Exact, Fixed, GeneralEquation, Initial, Material, Medium, Model, NONWETTING, Patches, Roots,
    Site, Solute, Source, WETTING, Well, richards,
};
use crate::base::error::{Error, Result};
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::units::{STANDARD_GRAVITY, Unit, Units};
use crate::base::vector::Vector;
use crate::material::Fluid;
use crate::mesh::{Groups, Membership};
use crate::partition::SubdomainMesh;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// The case file, for messages.
    pub file: String,
    pub units: Units,
    pub dimension: usize,
    /// Whether a 2D mesh stands for the body that it sweeps around the z axis.
    pub axisymmetric: bool,
    pub groups: Groups,
    pub fluids: [Fluid; 2],
    pub gravity: Vector,
    /// The time of the initial state.
    pub start: f64,
    /// If the case or its files have dates.
    pub date_at_zero: Option<String>,
    /// The elevation at which the nonwetting phase at rest is atmospheric: the top of all two-phase regions.
    pub datum: f64,
    pub models: Vec<Entry<Choice>>,
    /// The model of all cells that do not have two phases. Only Richards can have two-phase cells beside it.
    pub one_phase_model: Model,
    /// The error of saturation that Richards may make, and where `auto` has found that it would make more.
    pub model_tolerance: f64,
    pub patches: Option<Patches>,
    pub materials: Vec<Entry<Material>>,
    pub initials: Vec<Entry<Initial>>,
    pub boundaries: Vec<Entry<Boundary>>,
    pub fixed: Vec<Entry<Fixed>>,
    pub sources: Vec<Entry<Source>>,
    pub roots: Vec<Entry<Roots>>,
    pub wells: Vec<Well>,
    /// The group of the cells that fill wells, and the axis along which those run.
    pub wellbores: Option<(u32, usize)>,
    /// Empty, or covering all cells.
    pub exact: Vec<Entry<Exact>>,
    /// The terms that the general equation has beyond those of Richards'.
    pub equation: Option<GeneralEquation>,
    /// The scalars that the water transports.
    pub solutes: Vec<Rc<Solute>>,
    /// The weight of the new time level.
    pub theta: f64,
    /// The names under which inflows are counted.
    pub accounts: Vec<String>,
    /// The one for the nonwetting fluid in cells whose model changes.
    pub switch_account: usize,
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

impl Problem {
    pub fn value(&self, quantity: &Quantity, point: Vector, time: f64) -> Result<f64> {
        quantity.at(point, self.dimension, time)
    }

    pub fn value_during(&self, quantity: &Quantity, point: Vector, time_step: TimeStep) -> Result<f64> {
        quantity.during(point, self.dimension, time_step)
    }

    /// The same for rain and the like.
    pub(super) fn supply_during(&self, quantity: &Quantity, point: Vector, time_step: TimeStep) -> Result<f64> {
        match self.value_during(quantity, point, time_step)? {
            value if value < 0.0 => {
                let cause = format!("cannot be negative, but is at t = {}", self.units.time.show(time_step.end));
                Err(quantity.error_at(point, self.dimension, &cause))
            }
            value => Ok(value),
        }
    }

    /// The share of a face's area that shows from above, given its outward unit normal. Without gravity, all of it.
    pub fn exposure(&self, normal: Vector) -> f64 {
        if self.gravity == Vector::ZERO {
            1.0
        } else {
            Some(self.elevation(normal)).filter(|&share| share > 1e-9).unwrap_or(0.0)
        }
    }

    /// Per area in 1D, and per thickness in a 2D plane.
    pub fn volume_unit(&self) -> Unit {
        self.units.volume(self.volume_dimension())
    }

    pub fn volume_dimension(&self) -> usize {
        if self.axisymmetric { 3 } else { self.dimension }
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
let region = self.groups.region(membership).map_or(String::new(), |name| format!(", in the region `{name}`"));
Error::input(format!("{}: no [[{list}]] applies to the cell at {point}{region}; add one for it, or begin the list with one that has no `region` or `where`",
                self.file
            ))
        })
    }

    pub fn chooses_models(&self) -> bool {
        self.models.iter().any(|entry| entry.value == Choice::Auto)
    }

    pub fn choice_at(&self, centre: Vector, membership: Membership) -> Result<Choice> {
        let entry = self.last(self.models.iter().enumerate(), centre, membership)?;
        Ok(entry.map_or(Choice::Fixed(self.one_phase_model), |entry| self.models[entry].value))
    }

    /// Until there are patches, `auto` stands for two phases, which suit every cell.
    pub fn model_at(&self, centre: Vector, membership: Membership) -> Result<Model> {
        Ok(match (self.choice_at(centre, membership)?, &self.patches) {
            (Choice::Fixed(model), _) => model,
            (Choice::Auto, Some(patches)) if !patches.two_phase[patches.of(centre)] => Model::Richards,
            (Choice::Auto, _) => Model::TwoPhase,
        })
    }

    /// The models that its cells can have, by their number of phases.
    pub fn possible_models(&self) -> [Model; 2] {
        [self.one_phase_model, Model::TwoPhase]
    }

    pub fn fixed_at(&self, centre: Vector, membership: Membership) -> Result<Option<usize>> {
        self.last(self.fixed.iter().enumerate(), centre, membership)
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
    pub fn site(&self, submesh: &SubdomainMesh, cell: usize) -> Result<Site> {
        let (centre, membership) = (submesh.geometry[cell].centre, submesh.mesh.cells[cell].membership);
        let material = self.material_at(centre, membership)?;
        let exact = if self.exact.is_empty() { 0 } else { self.required(&self.exact, "exact", centre, membership)? };
        let cell = (submesh.first_on_rank + cell) as u32;
        Ok(Site {
            point: centre,
            pores: self.pores(material, centre, cell)?,
            cell,
            material: material as u32,
            exact: exact as u32,
            is_wellbore: self.wellbores.is_some_and(|(group, _)| self.groups.includes(membership, group)),
        })
    }

    #[inline]
    pub fn medium<'a>(&'a self, site: &'a Site) -> Medium<'a> {
        let Material { soil, rock, capillarity, .. } = &self.materials[site.material as usize].value;
        Medium { site, soil, capillarity, memory: None, rock, fluids: &self.fluids }
    }

    /// Whether the saturation of a material depends on more than the present pressures.
    pub fn remembers(&self, material: usize) -> bool {
        let Material { soil, capillarity, .. } = &self.materials[material].value;
        capillarity.has_memory()
            || (self.solute_acts_on_flow() && soil.retention.has_capillarity() && self.one_phase_model.drains())
    }

    pub fn has_memory(&self) -> bool {
        (0..self.materials.len()).any(|material| self.remembers(material))
    }

    pub fn alters_wettability(&self) -> bool {
        self.materials.iter().any(|entry| entry.value.capillarity.alteration.is_some())
    }

    /// The height of a point, measured against gravity.
    pub fn elevation(&self, point: Vector) -> f64 {
        if self.gravity == Vector::ZERO { point[2] } else { -point.dot(self.gravity / self.gravity.length()) }
    }

    pub fn resting_pressure(&self, point: Vector) -> f64 {
        self.hydrostatic(NONWETTING, self.datum, point)
    }

    /// The pressure of the atmosphere, as a model with `N` phases has it.
    pub(super) fn open_air<const N: usize>(&self, point: Vector) -> f64 {
        if N == 1 { richards::AIR_PRESSURE } else { self.resting_pressure(point) }
    }

    pub(super) fn hydrostatic(&self, phase: usize, surface: f64, point: Vector) -> f64 {
        self.fluids[phase]
            .at_rest(self.fluids[phase].density * self.gravity.length() * (surface - self.elevation(point)))
    }
}
