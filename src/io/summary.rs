//! `summary.json`.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Folder, FolderLock};
use crate::base::error::{Error, Result};
use crate::base::text::{count, number};
use crate::parallel::World;

/// How a run ended and what it took, as stored in `summary.json`. It displays as a few lines for people.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the layout of the result files.
    pub format: u32,
    /// The version of vadose that made them.
    pub version: String,
    /// The title of the case.
    pub title: String,
    /// Whether the end was reached.
    pub status: Status,
    /// Why not.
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
    /// What made the case doubtful before it was run.
    #[serde(default)]
    pub case_warnings: Vec<String>,
    /// What the solution showed that makes it doubtful.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The time from reading the mesh to the last output. That of a resumed run includes the time up to its checkpoint.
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
    /// The L² norm over that of the exact field, unless that is zero.
    pub relative_l2: Option<f64>,
    /// The L¹ norm.
    pub l1: f64,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached the end time.
    Completed,
    /// It was asked to stop early, and has left a checkpoint.
    Stopped,
    /// It could not go on.
    #[default]
    Failed,
}

/// The volumes of one phase: per area in 1D, and per thickness in 2D.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhaseBalance {
    /// Stored at the start.
    pub initial: f64,
    /// Stored at the time reached.
    pub r#final: f64,
    /// What has entered through each named boundary and source; negative for what has left.
    pub inflow: BTreeMap<String, f64>,
    /// By the same names, the parts of the inflows at the surface, at seepage faces and into roots: `rain`, `runoff`,
    /// `evaporation`, `ponded`, `seepage`, `transpiration`, `potential_evaporation` and `potential_transpiration`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub items: BTreeMap<String, BTreeMap<String, f64>>,
    /// The volume unaccounted for, relative to the largest of total inflow, total outflow and stored volume.
    pub balance_error: f64,
}

impl Summary {
    pub(crate) fn stamped(self) -> Self {
        Self { format: super::FORMAT, version: super::VERSION.into(), ..self }
    }

    pub(crate) fn read(folder: &Folder, world: &World) -> Result<Self> {
        let path = folder.summary();
        let text = world.broadcast(|| std::fs::read_to_string(&path).map_err(|cause| Error::reading(&path, cause)))?;
        serde_json::from_str(&text).map_err(|cause| Error::reading(&path, cause))
    }

    /// On the root.
    pub(crate) fn write(&self, claim: &FolderLock) -> Result<()> {
        let path = claim.folder.summary();
        let text = serde_json::to_string_pretty(self).map_err(|cause| Error::writing(&path, cause))?;
        claim.replace_text(&path, (text + "\n").as_bytes())
    }
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        ["completed", "stopped", "failed"][self as usize]
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = |name: &str| self.units.get(name).map_or("", String::as_str);
        let verb = ["Completed", "Stopped", "Failed"][self.status as usize];
        writeln!(
            formatter,
            "{verb} at t = {} {} after {:.2} s",
            number(self.time_reached),
            unit("time"),
            self.wall_seconds
        )?;
        write!(
            formatter,
            "  {:<11} {} and {} rejected, {}, {}",
            "work",
            count(self.steps, "step"),
            self.rejected_steps,
            count(self.nonlinear_iterations, "linearisation"),
            count(self.sweeps, "sweep")
        )?;
        if self.model_changes > 0 {
            write!(formatter, ", {} of models", count(self.model_changes, "change"))?;
        }
        let amount = format!("{} times concentration", unit("volume"));
        let solute = self.solute.iter().map(|balance| ("solute", balance, [&*amount, ""]));
        let phases = [("water", &self.water), ("nonwetting", &self.nonwetting)]
            .map(|(name, balance)| (name, balance, [unit("volume"); 2]));
        for (name, balance, [stock, flow]) in phases.into_iter().chain(solute) {
            if balance.initial != 0.0 || balance.r#final != 0.0 {
                let [from, to] = [balance.initial, balance.r#final].map(number);
                write!(formatter, "\n  {name:<11} {from} -> {to} {stock}")?;
                write!(formatter, ", balance error {:.1e}", balance.balance_error)?;
                for (account, &volume) in &balance.inflow {
                    let direction = if volume < 0.0 { "left" } else { "entered" };
                    let amount = format!("{} {flow}", number(volume.abs()));
                    write!(formatter, "\n  {:<11}   {account}: {} {direction}", "", amount.trim_end())?;
                    let items = balance.items.get(account).into_iter().flatten().filter(|(_, volume)| **volume != 0.0);
                    let items: Vec<_> =
                        items.map(|(item, &volume)| format!("{} {}", item.replace('_', " "), number(volume))).collect();
                    if !items.is_empty() {
                        write!(formatter, " ({})", items.join(", "))?;
                    }
                }
            }
        }
        for (index, (field, ErrorNorms { l2, h1, maximum, .. })) in self.errors.iter().enumerate() {
            let label = if index == 0 { "errors" } else { "" };
            write!(formatter, "\n  {label:<11} {field:<19} L2 {l2:.3e}, H1 {h1:.3e}, maximum {maximum:.3e}")?;
        }
        Ok(())
    }
}
