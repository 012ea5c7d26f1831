//! The equations at one point in space: flow, transport and the ground surface. They know no discretisation.
//!
//! A [`Problem`] says which model, material and conditions hold where. It gives the [`Site`] of a cell and the
//! [`Medium`] there, which turns the unknowns into the pressure, content and mobility of each [`Phase`].
//!
//! All values are in SI. The first unknown is the *wetness*, which [`crate::material`] defines.

mod accounts;
mod dual;
mod flow;
mod local_solution;
mod medium;
mod phase;
mod problem;
mod site;
mod surface;
mod transport;

pub(crate) use accounts::{BudgetItem, Flows};
pub(crate) use dual::Dual;
pub(crate) use flow::boundary::{
    Boundary, BoundaryCondition, BoundaryFlux, BoundaryLaw, BoundaryPoint, BoundaryPressure, FluxEnd, HalfCell,
    HalfCellRule, PointFlux,
};
pub(crate) use flow::face_mobility::FaceMobility;
pub(crate) use flow::hysteresis::{
    CapillaryAverage, CapillaryHistory, ExposureRule, PressureAverage, SurfactantEffect,
};
pub(crate) use flow::limiter::FluxCoefficients;
pub(crate) use flow::linearization;
pub(crate) use flow::linearization::{Linearization, Method, MethodName, OldLevel, Unknown};
pub(crate) use flow::models::general::GeneralEquation;
pub(crate) use flow::models::{Model, ModelChoice, richards, single_phase, two_phase};
pub(crate) use flow::roots::{Feddes, Roots};
pub(crate) use flow::tp_r;
pub(crate) use flow::well::{PerforationState, Well, WellControl, WellOperation};
pub(crate) use local_solution::LocalSolution;
pub(crate) use medium::{HIGHEST_PRESSURE, Medium};
pub(crate) use phase::{FIRST_SOLUTE, NONWETTING, PHASE_NAMES, Phase, WETTING, pad_to_two_phases, unknowns_for_model};
pub(crate) use problem::Problem;
pub(crate) use problem::conditions::{Fixed, Initial, PressureCondition, Rate, Source};
pub(crate) use problem::exact::{DifferentiableField, Exact};
pub(crate) use problem::material::{Material, Permeability, PoreSpace, ResidualWater};
pub(crate) use problem::patches::Patches;
pub(crate) use problem::property::{CellValueSource, CellValues, Property};
pub(crate) use problem::selection::{Entry, Selector};
pub(crate) use problem::stored_state::{StoredCell, StoredState};
pub(crate) use site::{Pores, Site};
pub(crate) use surface::{Surface, SurfaceState, Weather};
pub(crate) use transport::{Inlet, InletConcentration, Solute, SoluteMaterial};
