//! Finds the pressures of the wells, whose contacts may lie on several ranks.

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::discretization::Discretization;
use crate::parallel::World;
use crate::physics::{PerforationState, Problem, WellOperation};

#[derive(Default)]
pub(crate) struct Wells {
    /// By well, as last linearised.
    pub operations: Vec<WellOperation>,
    /// All ranks share one list of the contacts, well after well. These are the places of this rank's, and where each well's begin.
    places: Vec<usize>,
    starts: Vec<usize>,
    begins_step: bool,
}

impl Wells {
    pub(super) fn new(world: &World, problem: &Problem, subdomains: &[Box<dyn Discretization>]) -> Self {
        if problem.wells.is_empty() {
            return Self::default();
        }
        let own: Vec<usize> =
            subdomains.iter().flat_map(|subdomain| subdomain.perforation_states()).map(|(well, _)| well).collect();
        let (mut places, by_rank) = (vec![0; own.len()], world.gather(own));
        let all = by_rank
            .iter()
            .enumerate()
            .flat_map(|(rank, wells)| wells.iter().enumerate().map(move |(index, &well)| (well, rank, index)));
        let mut all: Vec<_> = all.collect();
        all.sort_unstable();
        for (place, &(_, _, index)) in all.iter().enumerate().filter(|(_, perforation)| perforation.1 == world.rank()) {
            places[index] = place;
        }
        let starts =
            (0..=problem.wells.len()).map(|well| all.partition_point(|perforation| perforation.0 < well)).collect();
        Self { operations: Vec::new(), places, starts, begins_step: false }
    }

    pub fn contact_count(&self, well: usize) -> usize {
        self.starts[well + 1] - self.starts[well]
    }

    pub(super) fn begin_step(&mut self, problem: &Problem, time_step: TimeStep) -> Result<()> {
        self.begins_step = true;
        self.operations = problem.wells.iter().map(|well| well.operation(problem, time_step)).collect::<Result<_>>()?;
        Ok(())
    }

    /// For the current state.
    pub(super) fn operate(&mut self, world: &World, problem: &Problem, subdomains: &mut [Box<dyn Discretization>]) {
        let begins_step = std::mem::take(&mut self.begins_step);
        if self.operations.iter().any(|operation| operation.rate != 0.0) {
            let perforations = self.all_contacts(world, subdomains);
            for ((well, operation), range) in problem.wells.iter().zip(&mut self.operations).zip(self.starts.windows(2))
            {
                well.meet_rate(operation, &perforations[range[0]..range[1]], begins_step);
            }
        }
        subdomains
            .iter_mut()
            .filter(|_| !self.operations.is_empty())
            .for_each(|subdomain| subdomain.operate(&self.operations));
    }

    /// By well, the pressure at which no water would pass it, in the state.
    pub fn resting_pressures(&self, world: &World, subdomains: &[Box<dyn Discretization>]) -> Vec<f64> {
        let perforations = self.all_contacts(world, subdomains);
        let resting = |range: &[usize]| {
            let [sum, weights] =
                perforations[range[0]..range[1]].iter().fold([0.0; 2], |[sum, weights], perforation| {
                    let weight = perforation.intake.max(f64::MIN_POSITIVE.sqrt());
                    [sum + weight * perforation.pressures[0], weights + weight]
                });
            sum / weights
        };
        self.starts.windows(2).map(resting).collect()
    }

    fn all_contacts(&self, world: &World, subdomains: &[Box<dyn Discretization>]) -> Vec<PerforationState> {
        let mut rows = vec![[0.0; 5]; self.starts.last().copied().unwrap_or_default()];
        for (&place, (_, perforation)) in
            self.places.iter().zip(subdomains.iter().flat_map(|subdomain| subdomain.perforation_states()))
        {
            rows[place] = [
                perforation.pressures[0],
                perforation.pressures[1],
                perforation.yields[0],
                perforation.yields[1],
                perforation.intake,
            ];
        }
        world.sum(rows.as_flattened_mut());
        rows.into_iter()
            .map(|[a, b, c, d, intake]| PerforationState { pressures: [a, b], yields: [c, d], intake })
            .collect()
    }
}
