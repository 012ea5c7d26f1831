//! Solves the linear systems of a [`Domain`], with the least effort that works.
//!
//! Nothing is kept from one time step to the next but memory, so a step does not depend on how the last was solved.

use super::Domain;
use super::local::{Local, Needs};
use super::sweep::Sweep;
use crate::discretization::{Coupling, Port, Scheme, smoothest_wave};
use crate::error::Result;
use crate::linear::{Gmres, Goal, Operator, Outcome, Structure};
use crate::parallel::Work;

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
    pub fn new(domain: &Domain, scheme: &Scheme) -> Self {
        let (mut locals, mut affordable) = (Vec::<Local>::new(), Vec::new());
        let is_ldd = scheme.coupling == Coupling::Ldd;
        for (subdomain, Scheme { linearization, .. }) in domain.subdomains.iter().zip(domain.local_schemes(scheme)) {
            let system = subdomain.system();
            let interleaved = if linearization.decouples_phases() { system.block } else { 1 };
            let structure = match linearization.two_pressures && system.conduction_is_definite {
                true => Structure::Definite { interleaved },
                false => Structure::General,
            };
            locals.push(Local::new(system, structure, locals.last()));
            let most = MOST_UNKNOWNS_FACTORISED[domain.problem.dimension - 1][usize::from(is_ldd)];
            affordable.push(system.unknowns() <= most || (is_ldd && !scheme.coarse_level));
        }
        Self {
            scheme: *scheme,
            gmres: Gmres::new(RESTART.max((SMALL_BASIS * domain.world.size() as f64 / domain.unknowns) as usize)),
            all_affordable: !domain.world.any(affordable.contains(&false)),
            in_coarse: Vec::new(),
            affordable,
            effort: 0,
            widenings: 0,
            right_side: Vec::new(),
            corrections: Vec::new(),
            solution: vec![0.0; locals.last().map_or(0, |local| local.all_entries.end)],
            sweep: Sweep::new(&domain.world, domain.new_exchange(), locals),
        }
    }

    pub fn begin_step(&mut self) {
        // Iteration counts are to be those of exact local solves wherever they may be compared with a paper's.
        self.set_effort(usize::from(self.scheme.coupling == Coupling::Ldd || !self.scheme.safeguards));
        self.widenings = 0;
    }

    /// Solves the systems last assembled: by one sweep, or by GMRES.
    pub fn solve(&mut self, domain: &Domain, task: Task) -> Result<Outcome> {
        let _timer = domain.world.time(Work::Krylov);
        let (mut sweeps, mut resumes, mut last_leak) = (0, false, None);
        self.choose_windows(domain, task.negligible, true);
        loop {
            let has_sleepers = self.prepare(domain, task)?;
            self.gather_vectors(domain, resumes);
            if self.scheme.coupling == Coupling::Ldd {
                // The exchange that ends this sweep is the one that begins the next linearisation.
                self.sweep.precondition(&self.right_side, &mut self.corrections);
                self.spread_corrections(domain);
                return Ok(Outcome { iterations: 1, converged: true, ..Outcome::default() });
            }
            let may_give_up = self.effort + 1 < EFFORTS.len();
            let goal =
                Goal { reduction: task.reduction, most_iterations: EFFORTS[self.effort].most_sweeps, may_give_up };
            let start = (&mut self.corrections[..], resumes);
            let outcome = self.gmres.solve(&domain.world, &mut self.sweep, &self.right_side, start, goal);
            (sweeps, resumes) = (sweeps + outcome.iterations, outcome.is_usable);
            self.spread_corrections(domain);

            let leak = if outcome.converged && has_sleepers { self.leak(domain, task) } else { 0.0 };
            if !outcome.converged && may_give_up {
                self.set_effort(self.effort + 1);
                self.choose_windows(domain, None, true);
            } else if leak > outcome.target {
                let fades = leak < FADING * last_leak.replace(leak).unwrap_or(outcome.target / task.reduction);
                self.widenings += if fades { 1 } else { MOST_WIDENINGS + 1 };
                self.choose_windows(domain, task.negligible, false);
            } else {
                return Ok(Outcome { iterations: sweeps, ..outcome });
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
    fn choose_windows(&mut self, domain: &Domain, negligible: Option<f64>, anew: bool) {
        let is_ldd = self.scheme.coupling == Coupling::Ldd;
        let negligible = negligible.filter(|_| self.widenings <= MOST_WIDENINGS && (is_ldd || self.effort == 0));
        for ((local, subdomain), affordable) in
            self.sweep.locals.iter_mut().zip(&domain.subdomains).zip(&self.affordable)
        {
            local.exact = EFFORTS[self.effort].exact && *affordable;
            if is_ldd && local.exact {
                // Without GMRES a shift can do harm. It is needed only where storage does not damp an error within
                // the width of a subdomain.
                let wave = smoothest_wave(local.window.places.len(), domain.problem.dimension);
                local.least_conduction = 1.0 - wave / (2 * domain.problem.dimension) as f64;
            }
            let Some(negligible) = negligible else {
                local.window.open();
                continue;
            };
            if anew {
                local.window.seed(subdomain.system(), negligible);
            }
            local.window.grow(subdomain.system(), (!is_ldd).then_some(LAYERS << self.widenings));
        }
    }

    /// Readies the equations in the windows, and says whether any node on any rank is outside them.
    fn prepare(&mut self, domain: &Domain, task: Task) -> Result<bool> {
        let Sweep { world, locals, coarse, reports, rises, .. } = &mut self.sweep;
        let _timer = world.time(Work::LocalSolves);
        let is_tied = domain.wells.operations.iter().any(|operation| operation.stiffness > 0.0);
        let effort = EFFORTS[self.effort];
        let is_solved_at_once =
            domain.subdomain_count == 1 && (domain.problem.dimension == 1 || (effort.exact && self.all_affordable));
        let has_coarse = effort.coarse && self.scheme.coarse_level && !is_solved_at_once;
        let products = has_coarse || self.scheme.coupling == Coupling::Krylov;
        let needs = Needs { products, comparison: has_coarse, keeps_factors: task.keeps_factors };
        let (mut length, mut changed) = (0, Ok(false));
        for (local, system) in locals.iter_mut().zip(domain.subdomains.iter().map(|subdomain| subdomain.system())) {
            local.place(system, length);
            length = local.entries.end;
            changed = changed.and_then(|changed| Ok(local.prepare(system, needs)? || changed));
        }
        reports.sent.fill([0.0; 2]);
        rises.clear();
        rises.extend(domain.wells.operations.iter().filter(|_| is_tied).map(|_| 0.0));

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
            coarse.assemble(world, (&domain.subdomains, locals), reports, task.level_is_free);
        }
        Ok(has_sleepers)
    }

    /// Fills the short vectors; the corrections only if the solve `resumes`.
    fn gather_vectors(&mut self, domain: &Domain, resumes: bool) {
        let Sweep { locals, volumes, .. } = &mut self.sweep;
        let length = locals.last().map_or(0, |local| local.entries.end);
        [&mut self.right_side, &mut self.corrections, volumes]
            .into_iter()
            .for_each(|vector| vector.resize(length, 0.0));
        for (local, system) in locals.iter().zip(domain.subdomains.iter().map(|subdomain| subdomain.system())) {
            local.each_entry(system, |entry, row| {
                (self.right_side[entry], volumes[entry]) =
                    (system.right_side[row] / system.volumes[row], system.volumes[row]);
                if resumes {
                    self.corrections[entry] = self.solution[local.all_entries.start + row];
                }
            });
        }
    }

    fn spread_corrections(&mut self, domain: &Domain) {
        self.solution.fill(0.0);
        for (local, subdomain) in self.sweep.locals.iter().zip(&domain.subdomains) {
            let solution = &mut self.solution[local.all_entries.clone()];
            local.each_entry(subdomain.system(), |entry, row| solution[row] = self.corrections[entry]);
        }
    }

    /// The norm of the residual that the solution causes outside the windows.
    fn leak(&mut self, domain: &Domain, task: Task) -> f64 {
        let Sweep { world, locals, reports, .. } = &mut self.sweep;
        reports.swap(locals, &self.corrections, Port::report, || {});
        let leaks = locals.iter_mut().zip(&domain.subdomains).map(|(local, subdomain)| {
            let (solution, received) =
                (&self.solution[local.all_entries.clone()], &reports.received[local.all_ports.clone()]);
            local.window.leak(subdomain.system(), solution, received, task.negligible.unwrap_or_default())
        });
        let mut squares = [leaks.sum()];
        world.sum(&mut squares);
        squares[0].sqrt()
    }
}
