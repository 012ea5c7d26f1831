//! The continuous problem: which model, material and conditions hold where.

pub(super) mod conditions;
pub(super) mod exact;
pub(super) mod material;
pub(super) mod patches;
pub(super) mod property;
pub(super) mod selection;
pub(super) mod stored_state;

use std::rc::Rc;

use super::{
    Boundary, CapillaryAverage, Entry, Exact, ExposureRule, Fixed, GeneralEquation, Initial, Material, Medium, Model,
    ModelChoice, NONWETTING, Patches, Roots, Site, Solute, Source, WETTING, Well, richards,
};
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::units::{STANDARD_GRAVITY, Unit, Units};
use crate::base::vector::Vector;
use crate::material::Fluid;
use crate::mesh::Groups;
use crate::partition::SubdomainMesh;

/// The equations and their data, in SI.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// The name of the case file, for messages.
    pub file: String,
    /// The units of the case, for formulas, messages and output.
    pub units: Units,
    pub dimension: usize,
    /// Whether a 2D mesh stands for the body that it sweeps around the z axis.
    pub axisymmetric: bool,
    pub groups: Groups,
    pub fluids: [Fluid; 2],
    /// The acceleration of gravity [m/s²].
    pub gravity: Vector,
    /// The time of the initial state [s].
    pub start: f64,
    /// The calendar date at t = 0, if the case or its files have dates.
    pub date_at_zero: Option<String>,
    /// The elevation at which the nonwetting phase at rest is atmospheric: the top of all two-phase regions [m].
    pub datum: f64,
    pub models: Vec<Entry<ModelChoice>>,
    /// The model of all cells that do not have two phases. Only Richards can have two-phase cells beside it.
    pub one_phase_model: Model,
    /// The error of saturation that Richards' equation may make by neglecting the air.
    pub model_tolerance: f64,
    /// Where the model `auto` has found that Richards' equation would exceed the `model_tolerance`.
    pub patches: Option<Patches>,
    pub materials: Vec<Entry<Material>>,
    pub initials: Vec<Entry<Initial>>,
    pub boundaries: Vec<Entry<Boundary>>,
    pub fixed: Vec<Entry<Fixed>>,
    pub sources: Vec<Entry<Source>>,
    pub roots: Vec<Entry<Roots>>,
    pub wells: Vec<Well>,
    /// The group of the cells that fill wells, and the axis along which those wells run.
    pub wellbores: Option<(u32, usize)>,
    /// The exact solution. The list is either empty or covers all cells.
    pub exact: Vec<Entry<Exact>>,
    /// The terms that the general equation has beyond those of Richards' equation.
    pub equation: Option<GeneralEquation>,
    /// The scalars that the water transports.
    pub solutes: Vec<Rc<Solute>>,
    /// The weight of the end of a time step in the θ-method: 1 for backward Euler, ½ for Crank–Nicolson.
    pub theta: f64,
    pub capillary_average: CapillaryAverage,
    pub exposure_rule: ExposureRule,
    /// The names of the terms of the mass balance. Each boundary, source and sink has the index of its `account` here.
    pub accounts: Vec<String>,
    /// The account for the nonwetting fluid that is gained or lost when cells change their model.
    pub switch_account: usize,
}

impl Problem {
    pub fn value(&self, quantity: &Quantity, point: Vector, time: f64) -> Result<f64> {
        quantity.at(point, self.dimension, time)
    }

    /// The value of a quantity that stands for a whole time step.
    pub fn value_during(&self, quantity: &Quantity, point: Vector, time_step: TimeStep) -> Result<f64> {
        quantity.during(point, self.dimension, time_step)
    }

    /// The [value during a step](Self::value_during) of a quantity that must not be negative, such as rain.
    pub(super) fn nonnegative_during(&self, quantity: &Quantity, point: Vector, time_step: TimeStep) -> Result<f64> {
        let value = self.value_during(quantity, point, time_step)?;
        if value < 0.0 {
            let cause = format!("cannot be negative, but is at t = {}", self.units.time.show(time_step.end));
            return Err(quantity.error_at(point, self.dimension, &cause));
        }
        Ok(value)
    }

    /// The fraction of a face's area that shows from above, given its outward unit normal. Without gravity it is 1.
    pub fn sky_fraction(&self, normal: Vector) -> f64 {
        if self.gravity == Vector::ZERO {
            return 1.0;
        }
        let upward_component = self.elevation(normal);
        if upward_component > 1e-9 { upward_component } else { 0.0 }
    }

    /// The unit in which volumes are reported: per area in 1D, and per thickness in a 2D plane.
    pub fn volume_unit(&self) -> Unit {
        self.units.volume(self.volume_dimension())
    }

    /// The power of length in the volume of a cell.
    pub fn volume_dimension(&self) -> usize {
        if self.axisymmetric { 3 } else { self.dimension }
    }

    /// `ρ_w g`, which converts a pressure head into a pressure [Pa/m].
    pub fn pressure_per_head(&self) -> f64 {
        self.fluids[WETTING].density * STANDARD_GRAVITY
    }

    /// `μ_w / (ρ_w g)`, which converts a hydraulic conductivity into a permeability [m s].
    pub fn permeability_per_conductivity(&self) -> f64 {
        self.fluids[WETTING].viscosity / self.pressure_per_head()
    }

    /// Whether the case asks for the model `auto` anywhere.
    pub fn chooses_models(&self) -> bool {
        self.models.iter().any(|entry| entry.value == ModelChoice::Auto)
    }

    /// The models that cells can have, in the order of their number of phases.
    pub fn possible_models(&self) -> [Model; 2] {
        [self.one_phase_model, Model::TwoPhase]
    }

    /// The site at the centre of a cell.
    pub fn site(&self, submesh: &SubdomainMesh, cell: usize) -> Result<Site> {
        let centre = submesh.geometry[cell].centre;
        let membership = submesh.mesh.cells[cell].membership;
        let material = self.material_at(centre, membership)?;
        let exact = self.exact_entry_at(centre, membership)?;
        let cell_on_rank = (submesh.first_on_rank + cell) as u32;
        Ok(Site {
            point: centre,
            pores: self.pores(material, centre, cell_on_rank)?,
            cell: cell_on_rank,
            material: material as u32,
            exact: exact as u32,
            is_wellbore: self.wellbores.is_some_and(|(group, _)| self.groups.includes(membership, group)),
        })
    }

    /// The medium at a site, on its static retention curve.
    #[inline]
    pub fn medium<'a>(&'a self, site: &'a Site) -> Medium<'a> {
        let Material { soil, rock, capillarity, .. } = &self.materials[site.material as usize].value;
        Medium { site, soil, capillarity, memory: None, rock, fluids: &self.fluids }
    }

    /// Whether a material is history-dependent: whether its saturation depends on more than the present pressures,
    /// through hysteresis, dynamic capillarity, wettability alteration or a surfactant.
    pub fn is_history_dependent(&self, material: usize) -> bool {
        let Material { soil, capillarity, .. } = &self.materials[material].value;
        capillarity.has_memory()
            || (self.solute_acts_on_flow() && soil.retention.has_capillarity() && self.one_phase_model.drains())
    }

    /// Whether any material is [history-dependent](Self::is_history_dependent).
    pub fn has_history_dependence(&self) -> bool {
        (0..self.materials.len()).any(|material| self.is_history_dependent(material))
    }

    pub fn alters_wettability(&self) -> bool {
        self.materials.iter().any(|entry| entry.value.capillarity.alteration.is_some())
    }

    /// The height of a point, measured against gravity, or along z if there is none [m].
    pub fn elevation(&self, point: Vector) -> f64 {
        if self.gravity == Vector::ZERO { point[2] } else { -point.dot(self.gravity / self.gravity.length()) }
    }

    /// The hydrostatic pressure of the nonwetting phase, which is atmospheric at the `datum` [Pa].
    pub fn resting_pressure(&self, point: Vector) -> f64 {
        self.hydrostatic(NONWETTING, self.datum, point)
    }

    /// The pressure of the atmosphere at a point, as a model with `N` phases has it [Pa].
    pub(super) fn atmospheric_pressure<const N: usize>(&self, point: Vector) -> f64 {
        if N == 1 { richards::AIR_PRESSURE } else { self.resting_pressure(point) }
    }

    /// The hydrostatic pressure of a phase whose free surface has the elevation `surface` [Pa].
    pub(super) fn hydrostatic(&self, phase: usize, surface: f64, point: Vector) -> f64 {
        let fluid = &self.fluids[phase];
        let depth = surface - self.elevation(point);
        fluid.hydrostatic_pressure(fluid.density * self.gravity.length() * depth)
    }
}
