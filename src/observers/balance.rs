//! The running balance of both phases, and of a solute.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::survey::Survey;
use crate::base::error::Result;
use crate::io::PhaseBalance;
use crate::partition::CheckpointArchive;
use crate::physics::{Flows, Item, NONWETTING, Problem, WETTING, tp_r};

/// A phase that fills less than this part of the pores counts as absent: its error is not divided by next to nothing.
const TRACE: f64 = 1e-6;

pub(crate) struct Balance {
    names: Vec<String>,
    /// By account, since the start.
    totals: Vec<Flows>,
    /// By conserved quantity.
    ledgers: Vec<Ledger>,
    /// The accounts that list parts of their water, and those parts.
    items: BTreeSet<(usize, Item)>,
    volume_unit: f64,
    has_solute: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Ledger {
    /// Those through which this phase can pass.
    accounts: Vec<usize>,
    initial: f64,
    stored: f64,
    entered: f64,
    left: f64,
    trace: f64,
}

impl Balance {
    pub fn new(problem: &Problem, survey: &Survey) -> Self {
        let boundaries = || problem.boundaries.iter().map(|entry| &entry.value);
        let roots = || problem.roots.iter().map(|entry| entry.value.account);
        let ledger = |phase: usize| {
            let is_modelled = survey.pore_volumes[phase] > 0.0;
            let boundaries =
                boundaries().filter(|boundary| boundary.governs(phase) && is_modelled || boundary.phase == phase);
            let sources = problem
                .sources
                .iter()
                .map(|entry| &entry.value)
                .filter(|source| source.feeds(phase) && is_modelled || source.phase == phase);
            let reaction = problem.equation.iter().filter_map(|equation| Some(equation.reaction.as_ref()?.1));
            let interface = (survey.is_hybrid() || problem.chooses_models()).then_some(tp_r::BOUNDARY.account);
            let of_models = interface
                .into_iter()
                .chain(problem.chooses_models().then_some(problem.switch_account))
                .filter(|_| phase == NONWETTING);
            let all = boundaries
                .map(|boundary| boundary.account)
                .chain(sources.map(|source| source.account))
                .chain(problem.wells.iter().map(|well| well.account).filter(|_| is_modelled));
            let mut accounts = Vec::new();
            for account in all
                .chain(
                    roots()
                        .chain(reaction)
                        .chain(problem.fixed.iter().map(|entry| entry.value.account))
                        .filter(|_| phase == WETTING),
                )
                .chain(of_models)
            {
                if !accounts.contains(&account) {
                    accounts.push(account);
                }
            }
            Ledger { accounts, trace: TRACE * survey.pore_volumes[phase], ..Ledger::default() }
        };
        let of_solutes = problem.solutes.iter().map(|solute| {
            let of_water = ledger(WETTING).accounts.into_iter().filter(|&account| {
                !roots().any(|own| own == account) || boundaries().any(|boundary| boundary.account == account)
            });
            let losses = solute.decay_account.into_iter().chain(solute.reaction.as_ref().map(|(_, account)| *account));
            Ledger {
                accounts: of_water.chain(losses).collect::<BTreeSet<_>>().into_iter().collect(),
                ..Ledger::default()
            }
        });
        let mut ledgers: Vec<Ledger> = [ledger(WETTING), ledger(NONWETTING)].into_iter().chain(of_solutes).collect();
        ledgers.resize(problem.conserved_quantities(), Ledger::default());
        let of_boundaries =
            boundaries().flat_map(|boundary| boundary.items().iter().map(|&item| (boundary.account, item)));
        let of_roots =
            roots().flat_map(|account| [Item::Transpiration, Item::PotentialTranspiration].map(|item| (account, item)));
        Self {
            names: problem.accounts.clone(),
            totals: vec![Flows::new(problem.conserved_quantities()); problem.accounts.len()],
            ledgers,
            has_solute: problem.solute().is_some(),
            items: of_boundaries.chain(of_roots).collect(),
            volume_unit: problem.volume_unit().size,
        }
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self { totals, ledgers, names: _, items: _, volume_unit: _, has_solute: _ } = self;
        archive.value("accounts", totals)?;
        archive.value("ledgers", ledgers)
    }

    /// Takes what is there at the start: these volumes, and the ponds from which a step with these `flows` begins.
    pub fn open(&mut self, stored: &[f64], flows: &[Flows]) {
        self.ledgers
            .iter_mut()
            .zip(stored.iter().copied())
            .for_each(|(ledger, stored)| (ledger.initial, ledger.stored) = (stored, stored));
        self.totals.iter_mut().zip(flows).for_each(|(total, flows)| total[Item::Ponded] = flows.pond);
    }

    /// Books the nonwetting fluid of the cells that have changed their model. The water must stay as it is.
    pub fn switch(&mut self, account: usize, stored: &[f64]) {
        let mut flows: Vec<Flows> = vec![Flows::new(stored.len()); self.totals.len()];
        for (flows, total) in flows.iter_mut().zip(&self.totals) {
            flows.pond = total[Item::Ponded];
        }
        flows[account].inflow[NONWETTING] = stored[NONWETTING] - self.ledgers[NONWETTING].stored;
        self.add_step(stored, &flows);
    }

    /// Books a step.
    pub fn add_step(&mut self, stored: &[f64], flows: &[Flows]) {
        for (total, flows) in self.totals.iter_mut().zip(flows) {
            total.add(flows, 1.0);
            // A stock, which a sum of changes would leave a little off zero.
            total[Item::Ponded] = (flows.pond + flows[Item::Ponded]).max(0.0);
        }
        for (phase, ledger) in self.ledgers.iter_mut().enumerate() {
            ledger.stored = stored[phase];
            for inflow in ledger.accounts.iter().map(|&account| flows[account].inflow[phase]) {
                ledger.entered += inflow.max(0.0);
                ledger.left -= inflow.min(0.0);
            }
        }
    }

    pub fn header(&self) -> Vec<String> {
        let mut header = vec!["time".to_string()];
        for (ledger, phase) in
            self.ledgers.iter().zip(["water", "nonwetting", "solute"]).take(2 + usize::from(self.has_solute))
        {
            header.push(format!("{phase}_stored"));
            header.extend(ledger.accounts.iter().map(|&account| format!("{phase}_inflow:{}", self.names[account])));
            header.push(format!("{phase}_error"));
        }
        header.extend(self.items.iter().map(|&(account, item)| format!("{}:{}", item.name(), self.names[account])));
        header
    }

    pub fn row(&self, time: f64) -> Vec<f64> {
        let volumes = (0..2 + usize::from(self.has_solute)).flat_map(|phase| {
            [self.ledgers[phase].stored].into_iter().chain(self.inflows(phase)).chain([self.error(phase)])
        });
        let items = self.items.iter().map(|&(account, item)| self.totals[account][item]);
        [time].into_iter().chain(volumes.chain(items).map(|volume| volume / self.volume_unit)).collect()
    }

    /// The balance of one conserved quantity since the start.
    pub fn total(&self, phase: usize) -> PhaseBalance {
        let ledger = &self.ledgers[phase];
        let scale = [ledger.initial, ledger.stored, ledger.entered, ledger.left, ledger.trace].map(f64::abs);
        let names = ledger.accounts.iter().map(|&account| self.names[account].clone());
        let mut items = BTreeMap::<_, BTreeMap<_, _>>::new();
        for &(account, item) in self.items.iter().filter(|_| phase == WETTING) {
            items
                .entry(self.names[account].clone())
                .or_default()
                .insert(item.name().into(), self.totals[account][item] / self.volume_unit);
        }
        PhaseBalance {
            initial: ledger.initial / self.volume_unit,
            r#final: ledger.stored / self.volume_unit,
            inflow: names.zip(self.inflows(phase).map(|inflow| inflow / self.volume_unit)).collect(),
            items,
            balance_error: self.error(phase).abs() / scale.into_iter().fold(f64::MIN_POSITIVE, f64::max),
        }
    }

    fn inflows(&self, phase: usize) -> impl Iterator<Item = f64> {
        self.ledgers[phase].accounts.iter().map(move |&account| self.totals[account].inflow[phase])
    }

    /// The volume that has appeared from nowhere.
    fn error(&self, phase: usize) -> f64 {
        self.ledgers[phase].stored - self.ledgers[phase].initial - self.inflows(phase).sum::<f64>()
    }
}
