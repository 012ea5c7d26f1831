//! The solute in the subdomains of one rank, and its part in an iteration.

use super::Domain;
use super::domain::Measure;
use super::linear::{LinearSolver, Systems, Task};
use crate::base::error::Result;
use crate::base::slices::add_multiple;
use crate::base::time_step::TimeStep;
use crate::discretization::{Coupling, Discretization, ResidualNorms, Scheme, SoluteBalances};
use crate::parallel::{Work, World};
use crate::partition::Exchange;
use crate::physics::Linearization;

/// The two parts of a monolithic system are solved in turn, until the solute changes by less than this share, or so often.
const MONOLITHIC: (f64, usize) = (1e-3, 10);

/// As in Illiano, Both, Pop and Radu.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SoluteCoupling {
    /// The flow is iterated until it has converged, and then the solute.
    Nested,
    /// One iteration of each, in turn.
    Alternating,
    /// One linear system for both.
    Monolithic,
}

impl SoluteCoupling {
    pub const ALL: [Self; 3] = [Self::Nested, Self::Alternating, Self::Monolithic];

    pub fn name(self) -> &'static str {
        ["nested", "alternating", "monolithic"][self as usize]
    }
}

pub(crate) struct Solutes {
    pub(super) parts: Vec<SoluteBalances>,
    /// The largest concentration that there has been, or been on offer.
    pub(super) largest: f64,
    /// As last linearised, on all ranks.
    pub(super) stored: f64,
    exchange: Exchange,
    signals: [Vec<[f64; 2]>; 2],
}

impl Solutes {
    pub(super) fn new(world: &World, subdomain_count: usize, parts: Vec<SoluteBalances>) -> Self {
        let signals = vec![[0.0; 2]; parts.iter().map(|part| part.system.ports.len()).sum()];
        Self {
            exchange: exchange_of(world, subdomain_count, &parts),
            signals: [signals.clone(), signals],
            parts,
            largest: 0.0,
            stored: 0.0,
        }
    }

    /// The unit in which errors of the concentration count.
    pub(super) fn scale(&self) -> f64 {
        if self.largest > 0.0 { self.largest } else { 1.0 }
    }

    pub(super) fn begin_step(&mut self, world: &World, time_step: TimeStep) -> Result<()> {
        let own = self
            .parts
            .iter_mut()
            .try_fold(self.largest, |largest, part| part.begin_step(time_step).map(|own| own.max(largest)));
        let mut largest = [world.agree(own)?];
        world.maximum(&mut largest);
        [self.largest] = largest;
        Ok(())
    }

    /// Tells the flow the concentrations.
    pub(super) fn dissolve(&self, subdomains: &mut [Box<dyn Discretization>]) {
        for (part, subdomain) in self.parts.iter().zip(subdomains) {
            subdomain.carrier().into_iter().for_each(|carrier| carrier.dissolve(part.concentrations()));
        }
    }
}

fn exchange_of(world: &World, count: usize, parts: &[SoluteBalances]) -> Exchange {
    Exchange::new(world, count, &parts.iter().map(|part| &part.links[..]).collect::<Vec<_>>())
}

impl Domain {
    /// In the flow as last linearised, if there is a solute. `l` takes the place of the slope of its reaction over the step.
    pub(super) fn linearize_solute(&mut self, l: Option<f64>) -> Option<Measure> {
        let solutes = self.solutes.as_mut()?;
        let (_timer, scale) = (self.world.time(Work::Assembly), solutes.scale());
        let [outgoing, incoming] = &mut solutes.signals;
        let mut signals = &mut outgoing[..];
        for (part, subdomain) in solutes.parts.iter_mut().zip(&mut self.subdomains) {
            subdomain.carrier()?.water(&mut part.water);
            part.signal(signals.split_off_mut(..part.system.ports.len()).unwrap_or_default());
        }
        solutes.exchange.swap(outgoing, incoming);
        let mut signals = &incoming[..];
        let defects = solutes
            .parts
            .iter_mut()
            .map(|part| part.assemble(signals.split_off(..part.system.ports.len()).unwrap_or_default(), scale, l));
        let measure =
            Measure::of(&self.world, defects.fold(ResidualNorms::default(), |all, own| all.join(&own)), 0.0, false);
        solutes.stored = measure.stored[0] * scale;
        solutes.dissolve(&mut self.subdomains);
        Some(measure)
    }

    fn solute_systems(&self) -> Systems<'_> {
        Systems {
            list: self.solutes.iter().flat_map(|solutes| &solutes.parts).map(|part| &part.system).collect(),
            wells: &[],
            ..self.systems()
        }
    }
}

pub(super) struct SoluteSolver(LinearSolver);

impl SoluteSolver {
    pub fn new(domain: &Domain, coarse_level: bool) -> Option<Self> {
        let scheme = Scheme { coupling: Coupling::Krylov, safeguards: true, coarse_level, ..Scheme::PASSIVE };
        let exchange = exchange_of(&domain.world, domain.subdomain_count, &domain.solutes.as_ref()?.parts);
        Some(Self(LinearSolver::new(
            &domain.solute_systems(),
            exchange,
            &scheme,
            std::iter::repeat(Linearization::NEWTON),
        )))
    }

    pub fn begin_step(&mut self) {
        self.0.begin_step();
    }

    /// Returns the number of sweeps.
    pub fn solve(&mut self, domain: &Domain, reduction: f64) -> Result<usize> {
        let task = Task { reduction, negligible: None, level_is_free: false, keeps_factors: false };
        Ok(self.0.solve(&domain.solute_systems(), task)?.iterations)
    }

    /// The same for the monolithic system, of which the `flow` has solved its part for this `task`. The flow sees the change
    /// of the solute only if it `follows`.
    pub fn solve_with(
        &mut self,
        domain: &mut Domain,
        (flow, task): (&mut LinearSolver, Task),
        reduction: f64,
        follows: bool,
    ) -> Result<usize> {
        let (mut sweeps, mut known) = (0, [Vec::new(), Vec::new()]);
        // Each part has been told what is `known` of the other, and is now told the rest.
        let news = |known: &mut Vec<f64>, now: Vec<f64>| {
            let mut news = now.clone();
            add_multiple(&mut news, -1.0, &std::mem::replace(known, now));
            news
        };
        for pass in 1.. {
            let mut contents = &news(&mut known[0], domain.content_changes(&flow.solution))[..];
            for part in domain.solutes.iter_mut().flat_map(|solutes| &mut solutes.parts) {
                part.expect(contents.split_off(..part.system.unknowns()).unwrap_or_default());
            }
            sweeps += self.solve(domain, reduction)?;
            let mut concentrations = &news(&mut known[1], self.changes(domain).flatten().copied().collect())[..];
            let mut largest = [concentrations, &known[1]]
                .map(|changes| changes.iter().fold(0.0, |largest, change| change.abs().max(largest)));
            domain.world.maximum(&mut largest);
            if !follows || largest[0] <= MONOLITHIC.0 * largest[1] || pass == MONOLITHIC.1 {
                break;
            }
            for subdomain in &mut domain.subdomains {
                let own = concentrations.split_off(..subdomain.system().urgency.len()).unwrap_or_default();
                subdomain.carrier().into_iter().for_each(|carrier| carrier.expect(own));
            }
            sweeps += flow.solve(&domain.systems(), Task { negligible: None, ..task })?.iterations;
        }
        Ok(sweeps)
    }

    /// Those of the last solve, subdomain by subdomain.
    fn changes<'a>(&'a self, domain: &Domain) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        let (mut solution, sizes) = (
            &self.0.solution[..],
            Vec::from_iter(
                domain.solute_systems().list.iter().map(|system| [system.unknowns(), system.right_side.len()]),
            ),
        );
        sizes.into_iter().map(move |[cells, all]| &solution.split_off(..all).unwrap_or_default()[..cells])
    }

    /// Applies the last solve, and returns the largest change on any rank.
    pub fn update(&self, domain: &mut Domain) -> f64 {
        let changes = self.changes(domain);
        let parts = domain.solutes.iter_mut().flat_map(|solutes| &mut solutes.parts);
        let mut largest = [parts.zip(changes).map(|(part, changes)| part.update(changes)).fold(0.0, f64::max)];
        domain.world.maximum(&mut largest);
        largest[0]
    }
}
