//! The subdomains of one rank, acting as one.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::linear::{LinearSolver, Systems};
use super::solute::Solutes;
use super::wells::Wells;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::{
    Detail, Discretization, Increment, InterfaceData, Plan, ResidualNorms, Scheme, SoluteBalances,
};
use crate::parallel::{Work, World};
use crate::partition::{Exchange, GlobalDofId};
use crate::physics::{Flows, Problem};

pub(crate) struct Domain {
    pub world: World,
    pub problem: Rc<Problem>,
    pub wells: Wells,
    /// The number of subdomains on all ranks.
    pub subdomain_count: usize,
    pub subdomains: Vec<Box<dyn Discretization>>,
    pub solutes: Option<Solutes>,
    /// For the θ-method, by account what flowed per time at the end of the last step.
    pub(super) rates: Vec<Flows>,
    pub(super) time_step: TimeStep,
    /// Of each subdomain, if it is given.
    l: Vec<Option<[f64; 2]>>,
    /// The number of unknowns on all ranks.
    pub(super) unknowns: f64,
    exchange: Exchange,
    outgoing: Vec<InterfaceData>,
    incoming: Vec<InterfaceData>,
    defects: Vec<ResidualNorms>,
}

/// The [`ResidualNorms`]s of all subdomains on all ranks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measure {
    /// The Euclidean norm of the residuals, as water contents. Infinite for an iterate that is broken.
    pub norm: f64,
    pub largest: f64,
    /// The largest relative change of pressure in the iteration that led here.
    pub change: f64,
    pub imbalance: [f64; 2],
    pub rounding: [f64; 2],
    pub stored: [f64; 2],
    pub held: [f64; 2],
    /// Whether nothing resists a rise of all pressures: the domain is closed, and full of incompressible fluid.
    pub floats: bool,
    /// Whether some rank has been asked to stop.
    pub is_interrupted: bool,
}

/// Where the residual is largest.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WorstPlace {
    pub residual: f64,
    pub point: Vector,
    pub pressure: f64,
    pub phase: usize,
    pub subdomain: usize,
}

impl Measure {
    /// Joins the defects of all ranks.
    pub(super) fn of(world: &World, own: ResidualNorms, change: f64, is_interrupted: bool) -> Self {
        let mut sums = [[own.squares, own.grounding], own.imbalance, own.rounding, own.stored, own.held];
        let mut maxima = [own.largest, change, is_interrupted.into()];
        world.sum_and_maximum(sums.as_flattened_mut(), &mut maxima);
        let ([[squares, grounding], imbalance, rounding, stored, held], [largest, change, interruptions]) =
            (sums, maxima);
        let (norm, largest) =
            if squares.is_finite() { (squares.sqrt(), largest) } else { (f64::INFINITY, f64::INFINITY) };
        Self {
            norm,
            largest,
            change,
            imbalance,
            rounding,
            stored,
            held,
            floats: grounding <= 0.0,
            is_interrupted: interruptions > 0.0,
        }
    }
}

impl Domain {
    pub fn new(
        world: &World,
        problem: &Rc<Problem>,
        plan: &Plan,
        subdomains: Vec<Box<dyn Discretization>>,
        solutes: Vec<SoluteBalances>,
    ) -> Self {
        let subdomain_count = plan.roles.len();
        let mut unknowns = [subdomains.iter().map(|subdomain| subdomain.system().unknowns() as f64).sum()];
        world.sum(&mut unknowns);
        let signals =
            vec![InterfaceData::default(); subdomains.iter().map(|subdomain| subdomain.system().ports.len()).sum()];
        Self {
            world: world.clone(),
            problem: problem.clone(),
            wells: Wells::new(world, problem, &subdomains),
            solutes: problem.solute().map(|_| Solutes::new(world, subdomain_count, solutes)),
            rates: Vec::new(),
            time_step: TimeStep::default(),
            subdomain_count,
            l: plan.roles[world.block(subdomain_count)].iter().map(|&role| plan.l_of(role)).collect(),
            unknowns: unknowns[0],
            exchange: exchange_of(world, subdomain_count, &subdomains),
            outgoing: signals.clone(),
            incoming: signals,
            defects: vec![ResidualNorms::default(); subdomains.len()],
            subdomains,
        }
    }

    pub(super) fn systems(&self) -> Systems<'_> {
        let list = self.subdomains.iter().map(|subdomain| subdomain.system()).collect();
        Systems {
            world: &self.world,
            list,
            wells: &self.wells.operations,
            dimension: self.problem.dimension,
            subdomain_count: self.subdomain_count,
        }
    }

    pub(super) fn new_solver(&self, scheme: &Scheme) -> LinearSolver {
        let linearizations = self.l.iter().map(|&l| localized(scheme, l).linearization);
        LinearSolver::new(
            &self.systems(),
            exchange_of(&self.world, self.subdomain_count, &self.subdomains),
            scheme,
            linearizations,
        )
    }

    pub fn begin_step(&mut self, time_step: TimeStep) -> Result<()> {
        let _timer = self.world.time(Work::Assembly);
        self.time_step = time_step;
        self.wells.begin_step(&self.problem, time_step)?;
        self.solutes.iter().for_each(|solutes| solutes.dissolve(&mut self.subdomains));
        self.world.agree(self.subdomains.iter_mut().try_for_each(|subdomain| subdomain.begin_step(time_step)))?;
        self.solutes.as_mut().map_or(Ok(()), |solutes| solutes.begin_step(&self.world, time_step))
    }

    /// The step last assembled stands. Says whether the θ-method can go on from its rates.
    pub(super) fn end_step(&mut self) -> bool {
        if self.problem.theta < 1.0 {
            self.rates =
                self.booked(false).into_iter().map(|flows| flows.scaled(self.time_step.length.recip())).collect();
        }
        let useless =
            self.subdomains.iter_mut().map(|subdomain| subdomain.end_step()).filter(|has_rates| !has_rates).count();
        self.solutes.iter_mut().flat_map(|solutes| &mut solutes.parts).for_each(SoluteBalances::end_step);
        self.problem.theta < 1.0 && !self.world.any(useless > 0)
    }

    /// By account, what has passed in the step last assembled, on all ranks.
    pub fn flows(&self) -> Vec<Flows> {
        let mut accounts = self.booked(true);
        accounts.iter_mut().zip(&self.rates).for_each(|(flows, rates)| flows.add(rates.scaled(self.time_step.lag)));
        accounts
    }

    /// The same without what the rates of the last step add, and perhaps without those that an exact solution starts with.
    fn booked(&self, with_first_rates: bool) -> Vec<Flows> {
        let mut accounts = vec![Flows::default(); self.problem.accounts.len() + 1];
        self.subdomains.iter().for_each(|subdomain| subdomain.book(&mut accounts));
        self.solutes.iter().flat_map(|solutes| &solutes.parts).for_each(|part| part.book(&mut accounts));
        let mut numbers: Vec<f64> = accounts.iter_mut().flat_map(Flows::numbers).map(|number| *number).collect();
        self.world.sum(&mut numbers);
        accounts.iter_mut().flat_map(Flows::numbers).zip(numbers).for_each(|(number, sum)| *number = sum);
        if let Some(lead) =
            accounts.pop().filter(|_| with_first_rates && self.rates.is_empty() && self.time_step.lag > 0.0)
        {
            accounts[self.problem.boundaries[0].value.account].add(lead);
        }
        accounts
    }

    /// The volume of each phase in a measure, and the solute as last linearised.
    pub fn stock(&self, &Measure { stored: [water, nonwetting], .. }: &Measure) -> [f64; 3] {
        [water, nonwetting, self.solutes.as_ref().map_or(0.0, |solutes| solutes.stored)]
    }

    /// Evaluates all at the current state, and leaves that as it is.
    pub fn look(&mut self) -> Measure {
        let measure = self.linearize(&Scheme::PASSIVE, 0.0, false);
        self.linearize_solute(None);
        measure
    }

    /// Builds all local systems at the current state, to which this rank came by a relative `change`.
    pub(super) fn linearize(&mut self, scheme: &Scheme, change: f64, is_interrupted: bool) -> Measure {
        let _timer = self.world.time(Work::Assembly);
        self.solutes.iter().for_each(|solutes| solutes.dissolve(&mut self.subdomains));
        let (mut outgoing, mut offered) = (&mut self.outgoing[..], false);
        for subdomain in &self.subdomains {
            offered |= subdomain.offer(scheme, take_ports(&mut outgoing, &**subdomain));
        }
        if offered {
            self.exchange.swap(&self.outgoing, &mut self.incoming);
            let mut incoming = &mut self.incoming[..];
            self.subdomains.iter_mut().for_each(|subdomain| subdomain.adopt(take_ports(&mut incoming, &**subdomain)));
        }
        self.wells.operate(&self.world, &self.problem, &mut self.subdomains);
        let mut outgoing = &mut self.outgoing[..];
        for (subdomain, &l) in self.subdomains.iter_mut().zip(&self.l) {
            subdomain.evaluate(&localized(scheme, l), take_ports(&mut outgoing, &**subdomain));
        }
        let interiors = || self.subdomains.iter_mut().for_each(|subdomain| subdomain.assemble_interior());
        self.exchange.swap_during(&self.outgoing, &mut self.incoming, interiors);
        let mut incoming = &mut self.incoming[..];
        for ((subdomain, &l), norms) in self.subdomains.iter_mut().zip(&self.l).zip(&mut self.defects) {
            *norms = subdomain.assemble(&localized(scheme, l), take_ports(&mut incoming, &**subdomain));
        }

        Measure::of(
            &self.world,
            self.defects.iter().fold(ResidualNorms::default(), ResidualNorms::join),
            change,
            is_interrupted,
        )
    }

    /// The sum of the increments of all subdomains, and the largest of their `squares`. What is broken is infinite.
    pub(super) fn increment(&self, detail: Detail) -> (Increment, f64) {
        let (mut sums, mut maxima) = ([[0.0; 2]; 5], [0.0f64; 4]);
        for own in self.subdomains.iter().map(|subdomain| subdomain.increment(detail)) {
            let terms = [own.squares, own.storage_misses, [own.energy, own.flux_miss], own.saturation, own.sizes];
            crate::base::slices::add_multiple(sums.as_flattened_mut(), 1.0, terms.as_flattened());
            let sizes = [own.squares[0].max(own.squares[1]), own.advection, own.largest[0], own.largest[1]];
            maxima.iter_mut().zip(sizes).for_each(|(largest, size)| *largest = largest.max(size));
        }
        self.world.sum_and_maximum(sums.as_flattened_mut(), &mut maxima);
        // Negative transmissibilities can take a tiny sum below zero.
        let [squares, storage_misses, [energy, flux_miss], saturation, sizes] =
            sums.map(|pair| pair.map(|sum| if sum.is_nan() { f64::INFINITY } else { sum.abs() }));
        let [largest_square, advection, largest @ ..] = maxima;
        (
            Increment { squares, saturation, sizes, largest, energy, storage_misses, flux_miss, advection },
            largest_square,
        )
    }

    /// The water content that the systems expect a solution to add, node by node.
    pub(super) fn content_changes(&self, mut solution: &[f64]) -> Vec<f64> {
        let mut changes = Vec::new();
        for subdomain in &self.subdomains {
            subdomain.content_changes(
                solution.split_off(..subdomain.system().right_side.len()).unwrap_or_default(),
                &mut changes,
            );
        }
        changes
    }

    /// That of each node.
    pub(super) fn volumes(&self) -> impl Iterator<Item = &f64> {
        let systems = self.subdomains.iter().map(|subdomain| subdomain.system());
        systems.flat_map(|system| system.volumes[..system.unknowns()].iter().step_by(system.block))
    }

    /// Gives all phases this pressure at all nodes.
    pub(super) fn guess(&mut self, pressure: f64) {
        for subdomain in &mut self.subdomains {
            let (count, block) = (subdomain.system().unknowns(), subdomain.system().block);
            subdomain.state_mut()[..count].chunks_mut(block).for_each(|unknowns| {
                unknowns[0] = 0.0;
                unknowns[block - 1] = pressure;
            });
        }
    }

    /// Applies a solution of all local systems, and returns this rank's largest relative change of pressure.
    pub(super) fn update(&mut self, scheme: &Scheme, mut solution: &[f64]) -> f64 {
        let changes = self.subdomains.iter_mut().zip(&self.l).map(|(subdomain, &l)| {
            let length = subdomain.system().right_side.len();
            subdomain.update(&localized(scheme, l), solution.split_off(..length).unwrap_or_default())
        });
        changes.fold(0.0, f64::max)
    }

    /// Shifts a solution so that the mean pressure after it is that of an `earlier` state.
    pub(super) fn keep_pressure_level(&self, mut earlier: &[f64], mut solution: &mut [f64]) {
        let (mut sums, mut parts) = ([0.0; 2], Vec::new());
        for (system, state) in self.subdomains.iter().map(|subdomain| (subdomain.system(), subdomain.state())) {
            let part = solution.split_off_mut(..system.right_side.len()).unwrap_or_default();
            let [wanted, volume] = system.pressure_integral(earlier.split_off(..state.len()).unwrap_or_default());
            sums[0] += wanted - system.pressure_integral(state)[0] - system.pressure_integral(part)[0];
            sums[1] += volume;
            parts.push((system, part));
        }
        self.world.sum(&mut sums);
        parts.into_iter().for_each(|(system, part)| system.shift(sums[0] / sums[1], part));
    }

    /// Goes on from the state as it has come from an `earlier` one, for this multiple of the time between them.
    pub(super) fn extrapolate(&mut self, mut earlier: &[f64], ratio: f64) {
        for subdomain in &mut self.subdomains {
            subdomain.extrapolate(earlier.split_off(..subdomain.state().len()).unwrap_or_default(), ratio);
        }
    }

    pub(super) fn save(&self, state: &mut Vec<f64>) {
        state.clear();
        self.subdomains.iter().for_each(|subdomain| state.extend_from_slice(subdomain.state()));
        self.solutes.iter().flat_map(|solutes| &solutes.parts).for_each(|part| state.extend_from_slice(&part.state));
    }

    /// See [`Discretization::state_weights`].
    pub(super) fn state_weights(&self, weights: &mut Vec<f64>) {
        self.subdomains.iter().for_each(|subdomain| subdomain.state_weights(weights));
        self.solutes.iter().for_each(|solutes| {
            solutes.parts.iter().for_each(|part| weights.extend(part.state.iter().map(|_| solutes.scale().recip())))
        });
    }

    fn states_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let of_solute = self.solutes.iter_mut().flat_map(|solutes| &mut solutes.parts).map(|part| &mut part.state[..]);
        self.subdomains.iter_mut().map(|subdomain| subdomain.state_mut()).chain(of_solute)
    }

    /// Those of the entries of the state, and those of the nodes.
    pub(super) fn anchors(&self) -> [Vec<GlobalDofId>; 2] {
        let (mut entries, mut nodes) = (Vec::new(), Vec::new());
        for subdomain in &self.subdomains {
            let (first, system) = (entries.len(), subdomain.system());
            subdomain.anchors(&mut entries);
            assert_eq!(entries.len() - first, subdomain.state().len(), "each entry of a state needs an anchor");
            nodes.extend(entries[first..][..system.unknowns()].iter().step_by(system.block));
        }
        entries.extend(self.solutes.iter().flat_map(|solutes| &solutes.parts).flat_map(SoluteBalances::anchors));
        [entries, nodes]
    }

    pub(super) fn restore(&mut self, mut state: &[f64]) {
        for own in self.states_mut() {
            own.copy_from_slice(state.split_off(..own.len()).unwrap_or_default());
        }
    }

    pub(super) fn move_halfway_to(&mut self, state: &[f64]) {
        let own = self.states_mut().flatten();
        own.zip(state).for_each(|(own, other)| *own = own.midpoint(*other));
    }

    /// On any rank. In a soil these are pressures.
    pub fn lowest_unknown(&self) -> f64 {
        let own = self.subdomains.iter().flat_map(|subdomain| &subdomain.state()[..subdomain.system().unknowns()]);
        let mut depth = [own.fold(f64::NEG_INFINITY, |depth, unknown| depth.max(-unknown))];
        self.world.maximum(&mut depth);
        -depth[0]
    }

    pub(super) fn worst_place(&self) -> WorstPlace {
        let own = self.world.block(self.subdomain_count).zip(&self.defects).map(|(subdomain, norms)| WorstPlace {
            residual: norms.largest,
            point: norms.place,
            pressure: norms.pressure,
            phase: norms.phase,
            subdomain,
        });
        let by_residual = |a: &WorstPlace, b: &WorstPlace| a.residual.total_cmp(&b.residual);
        self.world.gather(own.max_by(by_residual)).into_iter().flatten().max_by(by_residual).unwrap_or_default()
    }
}

fn exchange_of(world: &World, count: usize, subdomains: &[Box<dyn Discretization>]) -> Exchange {
    Exchange::new(world, count, &subdomains.iter().map(|subdomain| subdomain.links()).collect::<Vec<_>>())
}

fn localized(scheme: &Scheme, l: Option<[f64; 2]>) -> Scheme {
    Scheme { linearization: l.map_or(scheme.linearization, |l| scheme.linearization.with_l(l)), ..*scheme }
}

/// Splits the signals of a subdomain off the front of those of a rank.
fn take_ports<'a>(signals: &mut &'a mut [InterfaceData], subdomain: &dyn Discretization) -> &'a mut [InterfaceData] {
    signals.split_off_mut(..subdomain.system().ports.len()).unwrap_or_default()
}
