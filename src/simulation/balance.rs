//! The running balance of both phases.

use crate::model::{NONWETTING, Problem, WETTING};
use crate::output::PhaseBalance;
use crate::solver::Domain;

use super::survey::Survey;

/// A phase that fills less than this part of the pores counts as absent: its error is not divided by next to nothing.
const TRACE: f64 = 1e-6;

pub(super) struct Balance {
    phases: [Ledger; 2],
    volume_unit: f64,
}

struct Ledger {
    /// The number, the name and the cumulative inflow of each account through which this phase can pass.
    accounts: Vec<(usize, String, f64)>,
    initial: f64,
    stored: f64,
    entered: f64,
    left: f64,
    trace: f64,
}

impl Balance {
    pub fn new(problem: &Problem, survey: &Survey, stored: [f64; 2]) -> Self {
        let ledger = |phase: usize| {
            let boundaries =
                problem.boundaries.iter().map(|entry| &entry.value).filter(|boundary| boundary.governs(phase));
            let sources = problem
                .sources
                .iter()
                .map(|entry| &entry.value)
                .filter(|source| source.feeds(phase) && survey.pore_volumes[phase] > 0.0 || source.phase == phase);
            let reaction =
                problem.equation.iter().filter_map(|equation| equation.reaction.as_ref()).filter(|_| phase == WETTING);
            let interface = (phase == NONWETTING && survey.is_hybrid()).then_some(problem.richards_interface.account);
            let mut accounts: Vec<(usize, String, f64)> = Vec::new();
            for account in boundaries
                .map(|boundary| boundary.account)
                .chain(sources.map(|source| source.account))
                .chain(reaction.map(|(_, account)| *account))
                .chain(interface)
            {
                if accounts.iter().all(|(known, ..)| *known != account) {
                    accounts.push((account, problem.accounts[account].clone(), 0.0));
                }
            }
            let trace = TRACE * survey.pore_volumes[phase];
            Ledger { accounts, initial: stored[phase], stored: stored[phase], entered: 0.0, left: 0.0, trace }
        };
        Self { phases: [0, 1].map(ledger), volume_unit: problem.units.volume(problem.dimension).size }
    }

    /// Books the step that the domain has just solved.
    pub fn book(&mut self, domain: &Domain, stored: [f64; 2]) {
        let by_subdomain: Vec<_> = domain.subdomains.iter().map(|subdomain| subdomain.inflows()).collect();
        let own = |phase: usize, account: usize| by_subdomain.iter().map(|inflows| inflows[account][phase]).sum();
        let mut inflows: Vec<f64> = (0..2)
            .flat_map(|phase| self.phases[phase].accounts.iter().map(move |(account, ..)| own(phase, *account)))
            .collect();
        domain.world.sum(&mut inflows);
        let mut inflows = inflows.into_iter();
        for (ledger, stored) in self.phases.iter_mut().zip(stored) {
            ledger.stored = stored;
            for ((_, _, total), inflow) in ledger.accounts.iter_mut().zip(&mut inflows) {
                *total += inflow;
                ledger.entered += inflow.max(0.0);
                ledger.left -= inflow.min(0.0);
            }
        }
    }

    pub fn header(&self) -> Vec<String> {
        let mut header = vec!["time".to_string()];
        for (ledger, phase) in self.phases.iter().zip(["water", "nonwetting"]) {
            header.push(format!("{phase}_stored"));
            header.extend(ledger.accounts.iter().map(|(_, name, _)| format!("{phase}_inflow:{name}")));
            header.push(format!("{phase}_error"));
        }
        header
    }

    pub fn row(&self, time: f64) -> Vec<f64> {
        let volumes = self.phases.iter().flat_map(|ledger| {
            [ledger.stored]
                .into_iter()
                .chain(ledger.accounts.iter().map(|(.., inflow)| *inflow))
                .chain([ledger.error()])
        });
        [time].into_iter().chain(volumes.map(|volume| volume / self.volume_unit)).collect()
    }

    pub fn totals(&self) -> [PhaseBalance; 2] {
        self.phases.each_ref().map(|ledger| {
            let scales = [ledger.initial, ledger.stored, ledger.entered, ledger.left, ledger.trace];
            PhaseBalance {
                initial: ledger.initial / self.volume_unit,
                r#final: ledger.stored / self.volume_unit,
                inflow: ledger
                    .accounts
                    .iter()
                    .map(|(_, name, inflow)| (name.clone(), inflow / self.volume_unit))
                    .collect(),
                balance_error: ledger.error().abs()
                    / scales.into_iter().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max),
            }
        })
    }
}

impl Ledger {
    /// The volume that has appeared from nowhere.
    fn error(&self) -> f64 {
        self.stored - self.initial - self.accounts.iter().map(|(.., inflow)| inflow).sum::<f64>()
    }
}
