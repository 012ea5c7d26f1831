//! Estimates the error of saturation that Richards' equation makes by taking the air to be at atmospheric pressure.
//!
//! The air that the water displaces has to reach a vent. With the water pressure held fixed, the excess pressure p of
//! the air obeys
//!
//! ```text
//! C (p − p°) − τ ∇·(m K ∇p) = θ − θ°
//! ```
//!
//! Here m is the mobility of the air, C the moisture capacity, K the permeability, θ the water content and τ the time
//! step, and ° marks the start of the step. So `C p` is the water that would not have entered. The equation is solved
//! over the whole mesh, since air is trapped by what lies around it. [`measures`] turns its solution into errors.
//!
//! Amounts of air and water are counted as effective saturations. The *air saturation* is `1 − Se`.

mod air_laws;
mod air_network;
mod measures;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::equations::Domain;
use crate::linear::Diffusion;
use crate::partition::{CheckpointArchive, GlobalDofId, SubdomainMesh};
use crate::physics::{Model, NONWETTING};
use air_laws::AirLawTable;
use air_network::{AirCell, AirNetwork};
use measures::CellStep;

/// A cell with a lower air saturation counts as saturated.
const TRACE_OF_AIR: f64 = 1e-6;
/// The factor by which the linear solver reduces the residual of the air's equation.
const RESIDUAL_REDUCTION: f64 = 0.01;
/// The largest number of steps from one estimate to the next.
const MAX_INTERVAL: usize = 32;
/// The least number of steps from one estimate to the next, if the estimates serve only to warn.
const MIN_INTERVAL_FOR_WARNINGS: usize = 8;
/// A new estimate is due when a cheap bound of the error exceeds this fraction of the tolerance.
const BOUND_THRESHOLD: f64 = 0.3;

/// Each vector here has one element for each cell of this rank, subdomain after subdomain.
pub(super) struct ModelErrorEstimator {
    diffusion: Diffusion,
    cells: Vec<AirCell>,
    /// The number of cells in each subdomain of this rank.
    cell_counts: Vec<usize>,
    /// The laws of each material.
    laws: Vec<AirLawTable>,
    air: AirSaturations,
    /// The air `C p` that could not escape, at the last estimate of an accepted step.
    retained: Vec<f64>,
    /// `C p` at an estimate whose step has not been accepted. Empty if there is no such estimate.
    proposed_retained: Vec<f64>,
    /// The air that has passed from a two-phase cell into Richards cells although it had no way out.
    leaked: Vec<f64>,
    last_estimate: Option<EstimateSummary>,
    /// The time from the last estimate to the start of the step under review [s].
    time_since_estimate: f64,
}

/// The air saturation of each cell at three times.
#[derive(Default)]
struct AirSaturations {
    /// At the end of the step under review.
    after_step: Vec<f64>,
    /// At the start of the step under review.
    before_step: Vec<f64>,
    /// At the last estimate. Empty until there has been one.
    at_estimate: Vec<f64>,
}

/// What is kept of an estimate, to decide when the next is due. Checkpoints store the names of these fields.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct EstimateSummary {
    /// The largest error in a Richards cell.
    peak: f64,
    /// The rate at which air was displaced [m³/s].
    displacement: f64,
    /// The increase of the peak per step, which goes on in a sealed pocket of air.
    growth: f64,
    /// The number of steps since the estimate.
    age: usize,
}

/// The cheap indicators from which the error is bounded between estimates.
struct AirIndicators {
    /// The rate at which air is displaced, over the whole mesh [m³/s].
    displacement: f64,
    /// The largest factor by which the air in a cell has lost mobility since the last estimate.
    mobility_loss: f64,
}

impl EstimateSummary {
    /// Whether the estimate still shows that the error is well within the tolerance.
    ///
    /// The excess pressure is taken to be proportional to the displacement, and inversely proportional to the mobility.
    fn still_holds(&self, indicators: &AirIndicators, tolerance: f64) -> bool {
        let &AirIndicators { displacement, mobility_loss } = indicators;
        let bound = if displacement > 0.0 {
            self.peak.max(f64::MIN_POSITIVE) * mobility_loss * displacement / self.displacement
        } else {
            self.peak
        };
        self.age < MAX_INTERVAL
            && bound + self.growth * self.age as f64 <= BOUND_THRESHOLD * tolerance
            && (self.displacement > 0.0 || displacement == 0.0)
    }
}

impl ModelErrorEstimator {
    /// `submeshes` are the subdomains of this rank, and `models` has the model of every subdomain on all ranks.
    /// Collective.
    pub fn new(domain: &Domain, submeshes: &[SubdomainMesh], models: &[Model]) -> Result<Self> {
        let problem = &*domain.problem;
        let AirNetwork { cells, edge_starts, edges } = AirNetwork::new(&domain.world, problem, submeshes, models)?;
        let mut estimator = Self {
            diffusion: Diffusion::new(&domain.world, &edge_starts, &edges),
            cell_counts: submeshes.iter().map(|submesh| submesh.owned).collect(),
            laws: problem.materials.iter().map(|entry| AirLawTable::new(problem, &entry.value.soil)).collect(),
            air: AirSaturations::default(),
            retained: vec![0.0; cells.len()],
            proposed_retained: Vec::new(),
            leaked: vec![0.0; cells.len()],
            last_estimate: None,
            time_since_estimate: 0.0,
            cells,
        };
        estimator.start_from(domain);
        Ok(estimator)
    }

    /// Saves the state to an archive, or restores it from one.
    pub fn checkpoint(&mut self, cell_ids: &[GlobalDofId], archive: &mut impl CheckpointArchive) -> Result<()> {
        // Every field is named, so that a new one cannot be forgotten here.
        let Self {
            air: AirSaturations { after_step: _, before_step, at_estimate },
            retained,
            proposed_retained,
            leaked,
            last_estimate,
            time_since_estimate,
            diffusion: _,
            cells: _,
            cell_counts: _,
            laws: _,
        } = self;
        let mut vectors = [
            ("before", before_step),
            ("estimated", at_estimate),
            ("retained", retained),
            ("proposed", proposed_retained),
            ("leaked", leaked),
        ];
        archive.spread("air", cell_ids, &mut vectors)?;
        archive.value("last_estimate_of_air", last_estimate)?;
        archive.value("time_since_estimate_of_air", time_since_estimate)
    }

    /// Takes the state last linearised as the start of the next step.
    pub fn start_from(&mut self, domain: &Domain) {
        self.read_air_saturations(domain);
        self.accept();
    }

    /// Accepts the step last reviewed, whose end becomes the start of the next.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.air.after_step, &mut self.air.before_step);
        if !self.proposed_retained.is_empty() {
            self.retained = std::mem::take(&mut self.proposed_retained);
        }
    }

    /// The largest error of saturation in each cell and its neighbours, after the `step` just solved [s]. Collective.
    ///
    /// Returns `None` if no estimate is due, since nothing has happened that could make the error matter.
    pub fn review(&mut self, domain: &Domain, step: f64, is_output_time: bool) -> Option<Vec<f64>> {
        self.read_air_saturations(domain);
        let indicators = self.indicators(domain, step);
        if let Some(last) = &mut self.last_estimate {
            last.age += 1;
            let warning_can_wait =
                last.age < MIN_INTERVAL_FOR_WARNINGS && !domain.problem.chooses_models() && !is_output_time;
            if warning_can_wait || last.still_holds(&indicators, domain.problem.model_tolerance) {
                self.time_since_estimate += step;
                return None;
            }
        }
        let mut errors = self.estimate(domain, step);
        self.diffusion.maximize_over_neighbours(&mut errors);
        let peak = self.peak_in_richards_cells(domain, &errors);
        let growth = self.last_estimate.map_or(peak, |last| (peak - last.peak).max(0.0) / last.age as f64);
        self.last_estimate = Some(EstimateSummary { peak, displacement: indicators.displacement, growth, age: 0 });
        self.air.at_estimate.clone_from(&self.air.after_step);
        Some(errors)
    }

    fn read_air_saturations(&mut self, domain: &Domain) {
        // The vector first takes the water contents, which are then converted in place.
        let values = &mut self.air.after_step;
        values.clear();
        for (subdomain, &count) in domain.flow.subdomains.iter().zip(&self.cell_counts) {
            subdomain.water_contents(count, values);
        }
        for (value, cell) in values.iter_mut().zip(&self.cells) {
            *value = cell.air_saturation(*value);
        }
    }

    fn peak_in_richards_cells(&self, domain: &Domain, errors: &[f64]) -> f64 {
        let in_richards_cells = errors.iter().zip(&self.cells).filter(|(_, cell)| cell.is_richards);
        let mut peak = [in_richards_cells.fold(0.0, |peak, (error, _)| error.max(peak))];
        domain.world.maximum(&mut peak);
        peak[0]
    }

    fn indicators(&self, domain: &Domain, step: f64) -> AirIndicators {
        let saturations = self.air.after_step.iter().zip(&self.air.before_step);
        let displaced_volumes =
            saturations.zip(&self.cells).map(|((after, before), cell)| (after - before).abs() * cell.mobile_volume);
        let mut displacement = [displaced_volumes.sum::<f64>() / step];
        let mut mobility_loss = [self.mobility_loss_on_rank(domain)];
        domain.world.sum_and_maximum(&mut displacement, &mut mobility_loss);
        AirIndicators { displacement: displacement[0], mobility_loss: mobility_loss[0] }
    }

    /// The largest factor by which the air in a cell has lost mobility since the last estimate.
    ///
    /// The factor is infinite, which calls for an estimate, if a cell has become saturated or if air gathers next to
    /// Richards cells.
    fn mobility_loss_on_rank(&self, domain: &Domain) -> f64 {
        let mut largest = 1.0f64;
        for ((&air, &air_at_estimate), cell) in self.air.after_step.iter().zip(&self.air.at_estimate).zip(&self.cells) {
            if cell.richards_transmissibility > 0.0 && air > TRACE_OF_AIR.max(2.0 * air_at_estimate) {
                return f64::INFINITY;
            }
            if air < 0.99 * air_at_estimate && air_at_estimate > TRACE_OF_AIR {
                let mobility = |air| self.escape_mobility(domain, cell, air);
                let loss = if air > TRACE_OF_AIR { mobility(air_at_estimate) / mobility(air) } else { f64::INFINITY };
                largest = largest.max(loss);
            }
        }
        largest
    }

    /// The mobility with which air leaves a cell [1/(Pa s)].
    ///
    /// A cell may keep some more air without an error that matters, and that air adds to the mobility.
    fn escape_mobility(&self, domain: &Domain, cell: &AirCell, air_saturation: f64) -> f64 {
        let harmless_air = 0.25 * domain.problem.model_tolerance;
        self.laws[cell.material as usize].at(air_saturation + harmless_air).mobility
    }

    /// The error of saturation in each cell.
    fn estimate(&mut self, domain: &Domain, step: f64) -> Vec<f64> {
        // Air also gathers in the steps that get no estimate, so this step stands for all since the last estimate.
        let repeats = 1.0 + std::mem::take(&mut self.time_since_estimate) / step;
        let excess_pressures = self.solve_excess_pressures(domain, step, repeats);
        let tolerance = domain.problem.model_tolerance;
        let mut errors = Vec::with_capacity(excess_pressures.len());
        for (subdomain, &count) in domain.flow.subdomains.iter().zip(&self.cell_counts) {
            for cell_in_subdomain in 0..count {
                let index = errors.len();
                let cell = &self.cells[index];
                let values = (!cell.is_richards).then(|| subdomain.cell_values(cell_in_subdomain));
                let state = CellStep {
                    cell,
                    laws: &self.laws[cell.material as usize],
                    soil: &domain.problem.materials[cell.material as usize].value.soil,
                    air_before: self.air.before_step[index],
                    air_after: self.air.after_step[index],
                    retained: self.proposed_retained[index],
                    estimated_pressure: excess_pressures[index],
                    two_phase_values: values.as_ref(),
                };
                let leaked = &mut self.leaked[index];
                *leaked = if state.is_leaking(tolerance) { *leaked + repeats * state.leaked_air(step) } else { 0.0 };
                let error = state.withheld_water(*leaked).max(state.spurious_drainage());
                errors.push(cell.mobile_pore_fraction * error);
            }
        }
        errors
    }

    /// Solves the air's equation over a number of `repeats` of the `step`. Returns p [Pa], and proposes the new `C p`.
    fn solve_excess_pressures(&mut self, domain: &Domain, step: f64, repeats: f64) -> Vec<f64> {
        let duration = repeats * step;
        let compressibility = domain.problem.fluids[NONWETTING].compressibility;
        let mut mobilities = Vec::new();
        let mut capacities = Vec::new();
        let mut diagonal = Vec::new();
        let mut right_side = Vec::new();
        for (index, cell) in self.cells.iter().enumerate() {
            let before = self.air.before_step[index];
            let after = self.air.after_step[index];
            let has_air = after.max(before) > TRACE_OF_AIR;
            // The two-phase model shows for certain that no air is left in a cell.
            let retained = if has_air || cell.is_richards { self.retained[index] } else { 0.0 };
            let air = (after + retained).max(0.0);
            let mobility = if has_air { duration * self.escape_mobility(domain, cell, air) } else { 0.0 };
            let capacity = self.laws[cell.material as usize].at(air).capacity + compressibility * air;
            mobilities.push(mobility);
            capacities.push(capacity);
            diagonal.push(cell.mobile_volume * capacity + cell.vent_transmissibility * mobility);
            right_side.push(cell.mobile_volume * (retained + repeats * (before - after)));
        }
        let pressures = self.diffusion.solve(&mobilities, &diagonal, &right_side, RESIDUAL_REDUCTION);
        self.proposed_retained =
            pressures.iter().zip(capacities).map(|(pressure, capacity)| pressure * capacity).collect();
        pressures
    }
}
