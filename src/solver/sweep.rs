//! The Robin sweep: every subdomain solves its local system, then Robin data cross every interface.
//!
//! The LDD scheme makes one sweep per linearisation. The Krylov coupling runs GMRES on the same equations, of all
//! subdomains and ports together, where a sweep is one preconditioning step followed by one product.

use super::coarse::CoarseLevel;
use super::local::Local;
use crate::base::slices::{add_multiple, dot};
use crate::discretization::Port;
use crate::linear::Operator;
use crate::parallel::{Work, World};
use crate::partition::Exchange;

/// The subdomains of a rank, as far as they are awake. Vectors here are short: they hold the windows, end to end.
pub(super) struct Sweep {
    pub world: World,
    pub locals: Vec<Local>,
    pub coarse: CoarseLevel,
    pub reports: Reports,
    /// GMRES sees residuals as water contents: divided by these.
    pub volumes: Vec<f64>,
    /// By well, the rise of its pressure. Empty unless some well has a given rate.
    pub rises: Vec<f64>,
    shifts: Vec<f64>,
    shifts_image: Vec<f64>,
}

/// What the ports of a rank have told their partners, and heard from them.
pub(super) struct Reports {
    pub exchange: Exchange,
    pub sent: Vec<[f64; 2]>,
    pub received: Vec<[f64; 2]>,
}

impl Reports {
    /// Each port that is awake sends its `report` of its subdomain's part of a vector and of its own entry there.
    pub fn swap(
        &mut self,
        locals: &[Local],
        vector: &[f64],
        report: impl Fn(&Port, &[f64], f64) -> [f64; 2],
        meanwhile: impl FnOnce(),
    ) {
        for local in locals {
            for (port, number, entry) in local.port_entries() {
                self.sent[number] = report(port, &vector[local.entries.clone()], vector[entry]);
            }
        }
        self.exchange.swap_during(&self.sent, &mut self.received, meanwhile);
    }
}

impl Sweep {
    pub fn new(world: &World, exchange: Exchange, locals: Vec<Local>) -> Self {
        let silence = vec![[0.0; 2]; locals.last().map_or(0, |local| local.all_ports.end)];
        Self {
            world: world.clone(),
            locals,
            coarse: CoarseLevel::default(),
            reports: Reports { exchange, sent: silence.clone(), received: silence },
            volumes: Vec::new(),
            rises: Vec::new(),
            shifts: Vec::new(),
            shifts_image: Vec::new(),
        }
    }
}

impl Sweep {
    /// Adds what wells with a given rate pass from node to node. The sweeps leave that to GMRES.
    fn apply_ties(&mut self, vector: &[f64], image: &mut [f64]) {
        let ties = || self.locals.iter().flat_map(|local| &local.ties);
        self.rises.fill(0.0);
        ties().for_each(|(entries, tie)| {
            self.rises[tie.well] += dot(&tie.follows[..entries.len()], &vector[entries.clone()])
        });
        self.world.sum(&mut self.rises);
        for (entries, tie) in ties() {
            let rise = self.rises[tie.well] - dot(&tie.in_matrix[..entries.len()], &vector[entries.clone()]);
            add_multiple(&mut image[entries.clone()], -rise, &tie.conductances);
        }
    }
}

impl Operator for Sweep {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        let multiply = || self.locals.iter().for_each(|local| local.apply(vector, image));
        self.reports.swap(&self.locals, vector, Port::report, multiply);
        for (port, number, entry) in self.locals.iter().flat_map(Local::port_entries) {
            image[entry] += port.response(self.reports.received[number]);
        }
        if !self.rises.is_empty() {
            self.apply_ties(vector, image);
        }
        image.iter_mut().zip(&self.volumes).for_each(|(entry, volume)| *entry /= volume);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        for ((entry, residual), volume) in correction.iter_mut().zip(residual).zip(&self.volumes) {
            *entry = residual * volume;
        }
        if self.coarse.is_needed {
            let _timer = self.world.time(Work::CoarseLevel);
            let work = [&mut self.shifts, &mut self.shifts_image].map(|vector| {
                vector.resize(residual.len(), 0.0);
                &mut vector[..]
            });
            self.coarse.correct(&self.world, &self.locals, &mut self.reports, correction, work);
            add_multiple(correction, -1.0, &self.shifts_image);
        }
        let _timer = self.world.time(Work::LocalSolves);
        self.locals.iter_mut().for_each(|local| local.solve(correction));
        if self.coarse.is_needed {
            add_multiple(correction, 1.0, &self.shifts);
        }
    }
}
