//! Finds the pressures of the wells, whose perforations may lie on several ranks.
//!
//! Under a given rate the pressure of a well follows from the soil around it, so it is no unknown of the linear systems. It couples
//! its perforations by a [term of rank one](crate::solver::LowRankTerm) instead.

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::discretization::Discretization;
use crate::parallel::World;
use crate::physics::{PerforationState, Problem, WellOperation};

#[derive(Default)]
pub(crate) struct Wells {
    /// How each well runs, as last evaluated.
    pub operations: Vec<WellOperation>,
    /// All ranks share one list of the perforations, well after well. These are the places of this rank's in it.
    places: Vec<usize>,
    /// Where each well's perforations begin in that list, and where the last end.
    starts: Vec<usize>,
    /// Whether the next evaluation is the first of its step.
    begins_step: bool,
}

impl Wells {
    pub(super) fn new(world: &World, problem: &Problem, subdomains: &[Box<dyn Discretization>]) -> Self {
        if problem.wells.is_empty() {
            return Self::default();
        }
        let own: Vec<usize> =
            subdomains.iter().flat_map(|subdomain| subdomain.perforation_states()).map(|(well, _)| well).collect();
        let mut places = vec![0; own.len()];
        // Each perforation as its well, its rank and its index there.
        let mut all = Vec::new();
        for (rank, wells) in world.all_gather(own).into_iter().enumerate() {
            all.extend(wells.into_iter().enumerate().map(|(index, well)| (well, rank, index)));
        }
        all.sort_unstable();
        for (place, &(_, rank, index)) in all.iter().enumerate() {
            if rank == world.rank() {
                places[index] = place;
            }
        }
        let starts = (0..=problem.wells.len()).map(|first| all.partition_point(|&(well, ..)| well < first)).collect();
        Self { operations: Vec::new(), places, starts, begins_step: false }
    }

    pub fn perforation_count(&self, well: usize) -> usize {
        self.starts[well + 1] - self.starts[well]
    }

    /// The number of well pressures that the linear solver has to follow: all, if some well meets a given rate.
    pub(super) fn shared_unknowns(&self) -> usize {
        if self.operations.iter().any(|operation| operation.rate_derivative > 0.0) { self.operations.len() } else { 0 }
    }

    pub(super) fn begin_step(&mut self, problem: &Problem, step: TimeStep) -> Result<()> {
        self.begins_step = true;
        self.operations = problem.wells.iter().map(|well| well.operation(problem, step)).collect::<Result<_>>()?;
        Ok(())
    }

    /// Finds the pressures that meet the given rates in the present state, and tells the subdomains how the wells run.
    pub(super) fn operate(&mut self, world: &World, problem: &Problem, subdomains: &mut [Box<dyn Discretization>]) {
        if self.operations.is_empty() {
            return;
        }
        let begins_step = std::mem::take(&mut self.begins_step);
        if self.operations.iter().any(|operation| operation.rate != 0.0) {
            let perforations = self.all_perforations(world, subdomains);
            for ((well, operation), range) in problem.wells.iter().zip(&mut self.operations).zip(self.starts.windows(2))
            {
                well.meet_rate(operation, &perforations[range[0]..range[1]], begins_step);
            }
        }
        for subdomain in subdomains {
            subdomain.operate(&self.operations);
        }
    }

    /// By well, the pressure at which no water would pass it in the present state.
    pub fn resting_pressures(&self, world: &World, subdomains: &[Box<dyn Discretization>]) -> Vec<f64> {
        let perforations = self.all_perforations(world, subdomains);
        let resting_pressure = |range: &[usize]| {
            let mut sum = 0.0;
            let mut weights = 0.0;
            for perforation in &perforations[range[0]..range[1]] {
                // In dry soil the mean is a plain one.
                let weight = perforation.injectivity.max(f64::MIN_POSITIVE.sqrt());
                sum += weight * perforation.pressures[0];
                weights += weight;
            }
            sum / weights
        };
        self.starts.windows(2).map(resting_pressure).collect()
    }

    /// The shared list. Each rank fills in its own places, and a sum spreads them.
    fn all_perforations(&self, world: &World, subdomains: &[Box<dyn Discretization>]) -> Vec<PerforationState> {
        let mut rows = vec![[0.0; 5]; self.starts.last().copied().unwrap_or_default()];
        let own = subdomains.iter().flat_map(|subdomain| subdomain.perforation_states());
        for (&place, (_, state)) in self.places.iter().zip(own) {
            let PerforationState { pressures, productivities, injectivity } = state;
            rows[place] = [pressures[0], pressures[1], productivities[0], productivities[1], injectivity];
        }
        world.sum(rows.as_flattened_mut());
        let from_row = |row: [f64; 5]| PerforationState {
            pressures: [row[0], row[1]],
            productivities: [row[2], row[3]],
            injectivity: row[4],
        };
        rows.into_iter().map(from_row).collect()
    }
}
