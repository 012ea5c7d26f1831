//! The subdomains of one rank, acting as one.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::wells::Wells;

use crate::decomposition::{Anchor, Exchange};
use crate::discretization::{Defect, Detail, Discretization, Increment, Plan, Scheme, Signal};
use crate::error::Result;
use crate::expression::Span;
use crate::model::{Flows, Problem};
use crate::parallel::{Work, World};
use crate::vector::Vector;

pub(crate) struct Domain {
    pub world: World,
    pub problem: Rc<Problem>,
    pub wells: Wells,
    /// The number of subdomains on all ranks.
    pub subdomain_count: usize,
    pub subdomains: Vec<Box<dyn Discretization>>,
    /// Of each of them, if it is given.
    l: Vec<Option<[f64; 2]>>,
    /// The number of unknowns on all ranks.
    pub(super) unknowns: f64,
    exchange: Exchange,
    outgoing: Vec<Signal>,
    incoming: Vec<Signal>,
    defects: Vec<Defect>,
}

/// The [`Defect`]s of all subdomains on all ranks.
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

impl Domain {
    pub fn new(world: &World, problem: &Rc<Problem>, plan: &Plan, subdomains: Vec<Box<dyn Discretization>>) -> Self {
        let subdomain_count = plan.roles.len();
        let mut unknowns = [subdomains.iter().map(|subdomain| subdomain.system().unknowns() as f64).sum()];
        world.sum(&mut unknowns);
        let signals = vec![Signal::default(); subdomains.iter().map(|subdomain| subdomain.system().ports.len()).sum()];
        Self {
            world: world.clone(),
            problem: problem.clone(),
            wells: Wells::new(world, problem, &subdomains),
            subdomain_count,
            l: plan.roles[world.block(subdomain_count)].iter().map(|&role| plan.l_of(role)).collect(),
            unknowns: unknowns[0],
            exchange: exchange_of(world, subdomain_count, &subdomains),
            outgoing: signals.clone(),
            incoming: signals,
            defects: vec![Defect::default(); subdomains.len()],
            subdomains,
        }
    }

    pub(super) fn new_exchange(&self) -> Exchange {
        exchange_of(&self.world, self.subdomain_count, &self.subdomains)
    }

    pub fn begin_step(&mut self, span: Span) -> Result<()> {
        let _timer = self.world.time(Work::Assembly);
        self.wells.begin_step(&self.problem, span)?;
        self.world.agree(self.subdomains.iter_mut().try_for_each(|subdomain| subdomain.begin_step(span)))
    }

    /// By account, the volumes of the step last assembled, on all ranks.
    pub fn flows(&self) -> Vec<Flows> {
        let mut accounts = vec![Flows::default(); self.problem.accounts.len()];
        self.subdomains.iter().for_each(|subdomain| subdomain.book(&mut accounts));
        let mut numbers: Vec<f64> = accounts.iter_mut().flat_map(Flows::numbers).map(|number| *number).collect();
        self.world.sum(&mut numbers);
        accounts.iter_mut().flat_map(Flows::numbers).zip(numbers).for_each(|(number, sum)| *number = sum);
        accounts
    }

    /// Evaluates all at the current state, and leaves that as it is.
    pub fn look(&mut self) -> Measure {
        self.linearize(&Scheme::PASSIVE, 0.0, false)
    }

    /// Builds all local systems at the current state, to which this rank came by a relative `change`.
    pub(super) fn linearize(&mut self, scheme: &Scheme, change: f64, is_interrupted: bool) -> Measure {
        let _timer = self.world.time(Work::Assembly);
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
        for ((subdomain, &l), defect) in self.subdomains.iter_mut().zip(&self.l).zip(&mut self.defects) {
            *defect = subdomain.assemble(&localized(scheme, l), take_ports(&mut incoming, &**subdomain));
        }

        let own = self.defects.iter().fold(Defect::default(), Defect::join);
        let mut sums = [[own.squares, own.grounding], own.imbalance, own.rounding, own.stored, own.held];
        let mut maxima = [own.largest, change, is_interrupted.into()];
        self.world.sum_and_maximum(sums.as_flattened_mut(), &mut maxima);
        let ([[squares, grounding], imbalance, rounding, stored, held], [largest, change, interruptions]) =
            (sums, maxima);
        let (norm, largest) =
            if squares.is_finite() { (squares.sqrt(), largest) } else { (f64::INFINITY, f64::INFINITY) };
        Measure {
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

    /// The sum of the increments of all subdomains, and the largest of their `squares`. What is broken is infinite.
    pub(super) fn increment(&self, detail: Detail) -> (Increment, f64) {
        let (mut sums, mut maxima) = ([0.0; 6], [0.0f64; 2]);
        for own in self.subdomains.iter().map(|subdomain| subdomain.increment(detail)) {
            let terms = [own.squares, own.storage_misses, [own.energy, own.flux_miss]];
            crate::linear::add_multiple(&mut sums, 1.0, terms.as_flattened());
            maxima = [maxima[0].max(own.squares[0]).max(own.squares[1]), maxima[1].max(own.advection)];
        }
        self.world.sum_and_maximum(&mut sums, &mut maxima);
        // Negative transmissibilities can take a tiny sum below zero.
        let [wetting, nonwetting, by_slope, by_l, energy, flux_miss] =
            sums.map(|sum| if sum.is_nan() { f64::INFINITY } else { sum.abs() });
        let (squares, storage_misses) = ([wetting, nonwetting], [by_slope, by_l]);
        (Increment { squares, energy, storage_misses, flux_miss, advection: maxima[1] }, maxima[0])
    }

    /// A scheme as each of this rank's subdomains has it.
    pub(super) fn local_schemes(&self, scheme: &Scheme) -> impl Iterator<Item = Scheme> {
        self.l.iter().map(|&l| localized(scheme, l))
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
    }

    /// Those of the entries of the state, and those of the nodes.
    pub(super) fn anchors(&self) -> [Vec<Anchor>; 2] {
        let (mut entries, mut nodes) = (Vec::new(), Vec::new());
        for subdomain in &self.subdomains {
            let (first, system) = (entries.len(), subdomain.system());
            subdomain.anchors(&mut entries);
            assert_eq!(entries.len() - first, subdomain.state().len(), "each entry of a state needs an anchor");
            nodes.extend(entries[first..][..system.unknowns()].iter().step_by(system.block));
        }
        [entries, nodes]
    }

    pub(super) fn restore(&mut self, mut state: &[f64]) {
        for own in self.subdomains.iter_mut().map(|subdomain| subdomain.state_mut()) {
            own.copy_from_slice(state.split_off(..own.len()).unwrap_or_default());
        }
    }

    pub(super) fn move_halfway_to(&mut self, state: &[f64]) {
        let own = self.subdomains.iter_mut().flat_map(|subdomain| subdomain.state_mut());
        own.zip(state).for_each(|(own, other)| *own = own.midpoint(*other));
    }

    /// On any rank. In a soil these are pressures.
    pub fn lowest_unknown(&self) -> f64 {
        let own = self.subdomains.iter().flat_map(|subdomain| subdomain.state());
        let mut depth = [own.fold(f64::NEG_INFINITY, |depth, unknown| depth.max(-unknown))];
        self.world.maximum(&mut depth);
        -depth[0]
    }

    pub(super) fn worst_place(&self) -> WorstPlace {
        let own = self.world.block(self.subdomain_count).zip(&self.defects).map(|(subdomain, defect)| WorstPlace {
            residual: defect.largest,
            point: defect.place,
            pressure: defect.pressure,
            phase: defect.phase,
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
fn take_ports<'a>(signals: &mut &'a mut [Signal], subdomain: &dyn Discretization) -> &'a mut [Signal] {
    signals.split_off_mut(..subdomain.system().ports.len()).unwrap_or_default()
}
