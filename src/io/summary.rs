//! The summary of a run: the file `summary.json`, and the lines that are printed at the end.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{FolderLock, RunFolder};
use crate::base::error::{Error, Result};
use crate::base::text::{count, number};
use crate::parallel::World;

/// The width of the first column of a displayed summary, in characters.
const LABEL_WIDTH: usize = 11;

/// How a run ended and what it took, as stored in `summary.json`. It displays as a few lines for people.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the layout of the result files.
    pub format: u32,
    /// The version of vadose that wrote the result files.
    pub version: String,
    /// The title of the case.
    pub title: String,
    /// Whether the end was reached.
    pub status: Status,
    /// The error that ended the run early, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The names of the units of `length`, `time`, `pressure` and `volume`.
    pub units: BTreeMap<String, String>,
    /// The time at the end of the last accepted step.
    pub time_reached: f64,
    /// The date at time 0, if the case or its files have dates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_at_zero: Option<String>,
    /// The number of cells.
    pub cells: usize,
    /// The number of MPI ranks.
    pub ranks: usize,
    /// The number of subdomains.
    pub subdomains: usize,
    /// The number of accepted time steps.
    pub steps: usize,
    /// The number of steps that did not converge or were too inaccurate.
    pub rejected_steps: usize,
    /// How often the model `auto` has changed its choice.
    #[serde(default)]
    pub model_changes: usize,
    /// The number of linearisations, those of rejected steps included.
    pub nonlinear_iterations: usize,
    /// The number of Robin sweeps, those of rejected steps included.
    pub sweeps: usize,
    /// The largest residual that an accepted step left in a cell, as a water content.
    #[serde(default)]
    pub largest_residual: f64,
    /// The warnings about the case, from before it was run.
    #[serde(default)]
    pub case_warnings: Vec<String>,
    /// The warnings about the solution.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The wall time from reading the mesh to the last output, in seconds. For a resumed run, the time up to its checkpoint is
    /// included.
    pub wall_seconds: f64,
    /// The balance of the wetting phase.
    pub water: PhaseBalance,
    /// The balance of the nonwetting phase, over the two-phase regions.
    pub nonwetting: PhaseBalance,
    /// The balance of the solute, if there is one. Its amounts are volumes times concentrations.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solute: Option<PhaseBalance>,
    /// By field, the distance from the exact solution at the time reached, if the case gives one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub errors: BTreeMap<String, ErrorNorms>,
}

/// The distance of a field from the exact solution, in the units of the case.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorNorms {
    /// The L² norm.
    pub l2: f64,
    /// The H¹ norm, which includes the L² norm.
    pub h1: f64,
    /// The largest difference.
    pub maximum: f64,
    /// The L² norm of the error over the L² norm of the exact field, unless the latter is zero.
    pub relative_l2: Option<f64>,
    /// The L¹ norm.
    pub l1: f64,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// The run reached the end time.
    Completed,
    /// The run was asked to stop early, and has left a checkpoint.
    Stopped,
    /// The run could not go on.
    #[default]
    Failed,
}

/// The volumes of one phase: per area in 1D, and per thickness in 2D.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhaseBalance {
    /// The volume stored at the start.
    pub initial: f64,
    /// The volume stored at the time reached.
    pub r#final: f64,
    /// The volume that has entered through each named boundary and source; negative if it has left.
    pub inflow: BTreeMap<String, f64>,
    /// By the same names, the parts of the inflows at the surface, at seepage faces and into roots: `rain`, `runoff`,
    /// `evaporation`, `ponded`, `seepage`, `transpiration`, `potential_evaporation` and `potential_transpiration`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub items: BTreeMap<String, BTreeMap<String, f64>>,
    /// The volume unaccounted for, relative to the largest of total inflow, total outflow and stored volume.
    pub balance_error: f64,
}

impl Summary {
    /// Fills in the versions of the layout and of the program.
    pub(crate) fn with_versions(self) -> Self {
        Self { format: super::FORMAT, version: super::VERSION.into(), ..self }
    }

    pub(crate) fn read(folder: &RunFolder, world: &World) -> Result<Self> {
        let path = folder.summary();
        let text = world.broadcast(|| std::fs::read_to_string(&path).map_err(|cause| Error::reading(&path, cause)))?;
        serde_json::from_str(&text).map_err(|cause| Error::reading(&path, cause))
    }

    /// Only the root may call this.
    pub(crate) fn write(&self, lock: &FolderLock) -> Result<()> {
        let path = lock.folder.summary();
        let text = serde_json::to_string_pretty(self).map_err(|cause| Error::writing(&path, cause))?;
        lock.replace_text(&path, (text + "\n").as_bytes())
    }

    fn display_work(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "  {:<LABEL_WIDTH$} {} and {} rejected, {}, {}",
            "work",
            count(self.steps, "step"),
            self.rejected_steps,
            count(self.nonlinear_iterations, "linearisation"),
            count(self.sweeps, "sweep")
        )?;
        if self.model_changes > 0 {
            write!(formatter, ", {} of models", count(self.model_changes, "change"))?;
        }
        Ok(())
    }
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Stopped => "stopped",
            Self::Failed => "failed",
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = |quantity: &str| self.units.get(quantity).map_or("", String::as_str);
        let verb = match self.status {
            Status::Completed => "Completed",
            Status::Stopped => "Stopped",
            Status::Failed => "Failed",
        };
        let time = number(self.time_reached);
        writeln!(formatter, "{verb} at t = {time} {} after {:.2} s", unit("time"), self.wall_seconds)?;
        self.display_work(formatter)?;

        let volume_unit = unit("volume");
        self.water.display(formatter, "water", volume_unit, volume_unit)?;
        self.nonwetting.display(formatter, "nonwetting", volume_unit, volume_unit)?;
        if let Some(solute) = &self.solute {
            solute.display(formatter, "solute", &format!("{volume_unit} times concentration"), "")?;
        }

        for (index, (field, ErrorNorms { l2, h1, maximum, .. })) in self.errors.iter().enumerate() {
            let label = if index == 0 { "errors" } else { "" };
            write!(formatter, "\n  {label:<LABEL_WIDTH$} {field:<19} L2 {l2:.3e}, H1 {h1:.3e}, maximum {maximum:.3e}")?;
        }
        Ok(())
    }
}

impl PhaseBalance {
    /// Displays a line for the storage and a line for each inflow, unless nothing was or is stored.
    fn display(
        &self,
        formatter: &mut fmt::Formatter<'_>,
        phase: &str,
        storage_unit: &str,
        inflow_unit: &str,
    ) -> fmt::Result {
        if self.initial == 0.0 && self.r#final == 0.0 {
            return Ok(());
        }
        let initial = number(self.initial);
        let last = number(self.r#final);
        write!(formatter, "\n  {phase:<LABEL_WIDTH$} {initial} -> {last} {storage_unit}")?;
        write!(formatter, ", balance error {:.1e}", self.balance_error)?;
        for (account, &volume) in &self.inflow {
            let direction = if volume < 0.0 { "left" } else { "entered" };
            let amount = format!("{} {inflow_unit}", number(volume.abs()));
            write!(formatter, "\n  {:<LABEL_WIDTH$}   {account}: {} {direction}", "", amount.trim_end())?;

            let Some(items) = self.items.get(account) else { continue };
            let nonzero_items: Vec<String> = items
                .iter()
                .filter(|(_, volume)| **volume != 0.0)
                .map(|(item, &volume)| format!("{} {}", item.replace('_', " "), number(volume)))
                .collect();
            if !nonzero_items.is_empty() {
                write!(formatter, " ({})", nonzero_items.join(", "))?;
            }
        }
        Ok(())
    }
}
