//! Solves the linear [`Systems`] of all subdomains, with the least effort that works.
//!
//! Nothing is kept from one time step to the next but memory, so a step does not depend on how the last was solved.

use super::local::{Local, Needs};
use super::sweep::Sweep;
use crate::base::error::Result;
use crate::discretization::{Coupling, LocalSystem, Port, Scheme, smoothest_wave};
use crate::linear::{Gmres, GmresOutcome, GmresTarget, Operator, Structure};
use crate::parallel::{Work, World};
use crate::partition::Exchange;
use crate::physics::{Linearization, WellOperation};

/// By dimension, the unknowns of a subdomain up to which factors are affordable: as a last resort, and for every sweep.
const MOST_UNKNOWNS_FACTORISED: [[usize; 2]; 3] = [[usize::MAX; 2], [1_000_000, 300_000], [10_000, 3000]];
/// GMRES restarts after this many sweeps, or later if its basis still has no more than so many entries per rank.
const RESTART: usize = 60;
const SMALL_BASIS: f64 = 2e6;
/// What is tried, one after the other. A factorisation in 2D costs about as much as the sweeps before it.
const EFFORTS: [Effort; 3] = [
    Effort { exact: false, coarse: true, most_sweeps: 60 },
    Effort { exact: true, coarse: true, most_sweeps: 240 },
    Effort { exact: true, coarse: false, most_sweeps: 300 },
];
/// The layers around the seeds of a window at first, and how often they are doubled before all nodes wake.
const LAYERS: usize = 3;
const MOST_WIDENINGS: usize = 3;
/// If a window leaks more than this share of the last leak or of the right side, the solution does not fade with distance.
const FADING: f64 = 0.1;

#[derive(Clone, Copy)]
struct Effort {
    /// Wherever that is affordable.
    exact: bool,
    coarse: bool,
    most_sweeps: usize,
}

/// Those of the flow, or of the solute, in the subdomains of a rank.
pub(super) struct Systems<'a> {
    pub world: &'a World,
    pub list: Vec<&'a LocalSystem>,
    /// Those that tie their nodes together.
    pub wells: &'a [WellOperation],
    pub dimension: usize,
    /// On all ranks.
    pub subdomain_count: usize,
}

/// What one solve is to do.
#[derive(Clone, Copy)]
pub(super) struct Task {
    /// The factor by which GMRES is to shrink the residual.
    pub reduction: f64,
    /// A node may sleep if its residual, as a water content, is at most this.
    pub negligible: Option<f64>,
    /// Whether the systems leave a shift of all pressures open.
    pub level_is_free: bool,
    /// Whether the factors of a similar matrix will do.
    pub keeps_factors: bool,
}

pub(super) struct LinearSolver {
    scheme: Scheme,
    sweep: Sweep,
    gmres: Gmres,
    /// By subdomain, whether it can be factorised; and whether that holds of all on all ranks.
    affordable: Vec<bool>,
    all_affordable: bool,
    /// In 1D, whether incomplete factors would not be exact. The exact ones cost no more.
    is_banded: bool,
    /// What this step has come to need: an index into [`EFFORTS`], and how often windows were too narrow.
    effort: usize,
    widenings: usize,
    /// By subdomain, whether it was awake when the coarse level was built.
    in_coarse: Vec<bool>,
    /// In the short vectors of the windows.
    right_side: Vec<f64>,
    corrections: Vec<f64>,
    pub solution: Vec<f64>,
}

impl LinearSolver {
    /// For systems that are all built with this `scheme`, or with any if its matrices are unsymmetric.
    pub fn new(
        systems: &Systems,
        exchange: Exchange,
        scheme: &Scheme,
        linearizations: impl Iterator<Item = Linearization>,
    ) -> Self {
        let (mut locals, mut affordable) = (Vec::<Local>::new(), Vec::new());
        let is_ldd = scheme.coupling == Coupling::Ldd;
        let mut unknowns = [systems.list.iter().map(|system| system.unknowns() as f64).sum()];
        systems.world.sum(&mut unknowns);
        for (system, linearization) in systems.list.iter().zip(linearizations) {
            let interleaved = if linearization.decouples_phases() { system.block } else { 1 };
            let structure = match linearization.two_pressures && system.conduction_is_definite {
                true => Structure::Definite { interleaved },
                false => Structure::General,
            };
            locals.push(Local::new(system, structure, locals.last()));
            let most = MOST_UNKNOWNS_FACTORISED[systems.dimension - 1][usize::from(is_ldd)];
            affordable.push(system.unknowns() <= most || (is_ldd && !scheme.coarse_level));
        }
        Self {
            scheme: *scheme,
            gmres: Gmres::new(RESTART.max((SMALL_BASIS * systems.world.size() as f64 / unknowns[0]) as usize)),
            all_affordable: !systems.world.any(affordable.contains(&false)),
            is_banded: systems
                .world
                .any(systems.dimension == 1 && systems.list.iter().any(|system| system.has_wide_rows)),
            in_coarse: Vec::new(),
            affordable,
            effort: 0,
            widenings: 0,
            right_side: Vec::new(),
            corrections: Vec::new(),
            solution: vec![0.0; locals.last().map_or(0, |local| local.all_entries.end)],
            sweep: Sweep::new(systems.world, exchange, locals),
        }
    }

    pub fn begin_step(&mut self) {
        // Iteration counts are to be those of exact local solves wherever they may be compared with a paper's.
        self.set_effort(usize::from(
            self.scheme.coupling == Coupling::Ldd || !self.scheme.safeguards || self.is_banded,
        ));
        self.widenings = 0;
    }

    /// Solves the systems last assembled: by one sweep, or by GMRES.
    pub fn solve(&mut self, systems: &Systems, task: Task) -> Result<GmresOutcome> {
        let _timer = systems.world.time(Work::Krylov);
        let (mut sweeps, mut resumes, mut last_leak) = (0, false, None);
        self.choose_windows(systems, task.negligible, true);
        loop {
            let has_sleepers = self.prepare(systems, task)?;
            self.gather_vectors(systems, resumes);
            if self.scheme.coupling == Coupling::Ldd {
                // The exchange that ends this sweep is the one that begins the next linearisation.
                self.sweep.precondition(&self.right_side, &mut self.corrections);
                self.spread_corrections(systems);
                return Ok(GmresOutcome { iterations: 1, converged: true, ..GmresOutcome::default() });
            }
            let may_give_up = self.effort + 1 < EFFORTS.len();
            let goal = GmresTarget {
                reduction: task.reduction,
                most_iterations: EFFORTS[self.effort].most_sweeps,
                may_give_up,
            };
            let start = (&mut self.corrections[..], resumes);
            let outcome = self.gmres.solve(systems.world, &mut self.sweep, &self.right_side, start, goal);
            (sweeps, resumes) = (sweeps + outcome.iterations, outcome.is_usable);
            self.spread_corrections(systems);

            let leak = if outcome.converged && has_sleepers { self.leak(systems, task) } else { 0.0 };
            if !outcome.converged && may_give_up {
                self.set_effort(self.effort + 1);
                self.choose_windows(systems, None, true);
            } else if leak > outcome.target {
                let fades = leak < FADING * last_leak.replace(leak).unwrap_or(outcome.target / task.reduction);
                self.widenings += if fades { 1 } else { MOST_WIDENINGS + 1 };
                self.choose_windows(systems, task.negligible, false);
            } else {
                return Ok(GmresOutcome { iterations: sweeps, ..outcome });
            }
        }
    }

    /// Also forgets all factors and the coarse level.
    fn set_effort(&mut self, effort: usize) {
        self.effort = effort;
        self.sweep.locals.iter_mut().for_each(Local::forget);
        self.in_coarse.clear();
    }

    /// Chooses them `anew`, or widens them where they leak.
    fn choose_windows(&mut self, systems: &Systems, negligible: Option<f64>, anew: bool) {
        let is_ldd = self.scheme.coupling == Coupling::Ldd;
        let negligible = negligible.filter(|_| self.widenings <= MOST_WIDENINGS && (is_ldd || self.effort == 0));
        for ((local, system), affordable) in self.sweep.locals.iter_mut().zip(&systems.list).zip(&self.affordable) {
            local.exact = EFFORTS[self.effort].exact && *affordable;
            if is_ldd && local.exact {
                // Without GMRES a shift can do harm. It is needed only where storage does not damp an error within
                // the width of a subdomain.
                let wave = smoothest_wave(local.window.places.len(), systems.dimension);
                local.least_conduction = 1.0 - wave / (2 * systems.dimension) as f64;
            }
            let Some(negligible) = negligible else {
                local.window.open();
                continue;
            };
            if anew {
                local.window.seed(system, negligible);
            }
            local.window.grow(system, (!is_ldd).then_some(LAYERS << self.widenings));
        }
    }

    /// Readies the equations in the windows, and says whether any node on any rank is outside them.
    fn prepare(&mut self, systems: &Systems, task: Task) -> Result<bool> {
        let Sweep { world, locals, coarse, reports, rises, .. } = &mut self.sweep;
        let _timer = world.time(Work::LocalSolves);
        let is_tied = systems.wells.iter().any(|operation| operation.stiffness > 0.0);
        let effort = EFFORTS[self.effort];
        let is_solved_at_once =
            systems.subdomain_count == 1 && (systems.dimension == 1 || (effort.exact && self.all_affordable));
        let has_coarse = effort.coarse && self.scheme.coarse_level && !is_solved_at_once;
        let products = has_coarse || self.scheme.coupling == Coupling::Krylov;
        let needs = Needs { products, comparison: has_coarse, keeps_factors: task.keeps_factors };
        let (mut length, mut changed) = (0, Ok(false));
        for (local, system) in locals.iter_mut().zip(&systems.list) {
            local.place(system, length);
            length = local.entries.end;
            changed = changed.and_then(|changed| Ok(local.prepare(system, needs)? || changed));
        }
        reports.sent.fill([0.0; 2]);
        rises.clear();
        rises.extend(systems.wells.iter().filter(|_| is_tied).map(|_| 0.0));

        let awake = || locals.iter().map(|local| !local.entries.is_empty());
        let is_outdated = changed.as_ref().is_ok_and(|&changed| changed) || !awake().eq(self.in_coarse.iter().copied());
        let [failed, is_outdated, has_sleepers] =
            world.any_of([changed.is_err(), is_outdated, length < self.solution.len()]);
        if failed {
            world.agree(changed)?;
        }
        coarse.is_needed &= has_coarse;
        if has_coarse && is_outdated {
            let _timer = world.time(Work::CoarseLevel);
            self.in_coarse.clear();
            self.in_coarse.extend(awake());
            coarse.assemble(world, (&systems.list, locals), reports, task.level_is_free);
        }
        Ok(has_sleepers)
    }

    /// Fills the short vectors; the corrections only if the solve `resumes`.
    fn gather_vectors(&mut self, systems: &Systems, resumes: bool) {
        let Sweep { locals, volumes, .. } = &mut self.sweep;
        let length = locals.last().map_or(0, |local| local.entries.end);
        [&mut self.right_side, &mut self.corrections, volumes]
            .into_iter()
            .for_each(|vector| vector.resize(length, 0.0));
        for (local, system) in locals.iter().zip(&systems.list) {
            local.each_entry(system, |entry, row| {
                (self.right_side[entry], volumes[entry]) =
                    (system.right_side[row] / system.volumes[row], system.volumes[row]);
                if resumes {
                    self.corrections[entry] = self.solution[local.all_entries.start + row];
                }
            });
        }
    }

    fn spread_corrections(&mut self, systems: &Systems) {
        self.solution.fill(0.0);
        for (local, system) in self.sweep.locals.iter().zip(&systems.list) {
            let solution = &mut self.solution[local.all_entries.clone()];
            local.each_entry(system, |entry, row| solution[row] = self.corrections[entry]);
        }
    }

    /// The norm of the residual that the solution causes outside the windows.
    fn leak(&mut self, systems: &Systems, task: Task) -> f64 {
        let Sweep { world, locals, reports, .. } = &mut self.sweep;
        reports.swap(locals, &self.corrections, Port::report, || {});
        let leaks = locals.iter_mut().zip(&systems.list).map(|(local, system)| {
            let (solution, received) =
                (&self.solution[local.all_entries.clone()], &reports.received[local.all_ports.clone()]);
            local.window.leak(system, solution, received, task.negligible.unwrap_or_default())
        });
        let mut squares = [leaks.sum()];
        world.sum(&mut squares);
        squares[0].sqrt()
    }
}
