//! The running volume balance of each conserved quantity: the two phases, and then the solutes.
//!
//! An *account* is a named way in or out, such as a boundary, a source or a well. The balance error of a quantity is
//! `stored − initial − Σ inflow`, summed over the accounts through which that quantity can pass.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::survey::Survey;
use crate::base::error::Result;
use crate::io::PhaseBalance;
use crate::partition::CheckpointArchive;
use crate::physics::{BudgetItem, FIRST_SOLUTE, Flows, NONWETTING, Problem, Solute, WETTING, tp_r};

/// A phase that fills less than this share of the pores counts as absent, so that its error is not divided by next to
/// nothing.
const TRACE: f64 = 1e-6;

/// What the table of the balance calls the conserved quantities.
const QUANTITY_NAMES: [&str; 3] = ["water", "nonwetting", "solute"];

pub(crate) struct Balance {
    account_names: Vec<String>,
    /// By account, what has flowed since the start.
    totals: Vec<Flows>,
    /// By conserved quantity.
    ledgers: Vec<Ledger>,
    /// The parts of the water that accounts list separately, such as rain and runoff, each after its account.
    items: BTreeSet<(usize, BudgetItem)>,
    /// The size of the case's unit of volume [m³].
    volume_unit: f64,
    /// How many conserved quantities the table shows: the phases, and the first solute if there is one.
    tabulated_quantities: usize,
}

/// The balance of one conserved quantity, in volumes [m³].
#[derive(Clone, Default, Serialize, Deserialize)]
struct Ledger {
    /// The accounts through which the quantity can pass.
    accounts: Vec<usize>,
    initial: f64,
    stored: f64,
    /// The sums of all inflows and of all outflows since the start. Both are positive.
    entered: f64,
    left: f64,
    /// The least volume to which the error is related.
    trace: f64,
}

impl Balance {
    pub fn new(problem: &Problem, survey: &Survey) -> Self {
        let mut ledgers = Vec::from([WETTING, NONWETTING].map(|phase| Ledger {
            accounts: phase_accounts(problem, survey, phase),
            trace: TRACE * survey.pore_volumes[phase],
            ..Ledger::default()
        }));
        for solute in &problem.solutes {
            let accounts = solute_accounts(problem, solute, &ledgers[WETTING].accounts);
            ledgers.push(Ledger { accounts, ..Ledger::default() });
        }
        ledgers.resize(problem.conserved_quantities(), Ledger::default());
        Self {
            account_names: problem.accounts.clone(),
            totals: vec![Flows::new(problem.conserved_quantities()); problem.accounts.len()],
            ledgers,
            items: listed_items(problem),
            volume_unit: problem.volume_unit().size,
            tabulated_quantities: FIRST_SOLUTE + usize::from(problem.solute().is_some()),
        }
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self { totals, ledgers, account_names: _, items: _, volume_unit: _, tabulated_quantities: _ } = self;
        archive.value("accounts", totals)?;
        archive.value("ledgers", ledgers)
    }

    /// Starts the balance from the `stored` volumes, and from the ponds with which a step with these `flows` begins.
    pub fn open(&mut self, stored: &[f64], flows: &[Flows]) {
        for (ledger, &stored) in self.ledgers.iter_mut().zip(stored) {
            ledger.initial = stored;
            ledger.stored = stored;
        }
        for (total, flows) in self.totals.iter_mut().zip(flows) {
            total[BudgetItem::Ponded] = flows.pond;
        }
    }

    /// Counts as an inflow of `account` the nonwetting fluid that cells gain by changing their model. The water must
    /// stay as it is.
    pub fn add_model_change(&mut self, account: usize, stored: &[f64]) {
        let mut flows = vec![Flows::new(stored.len()); self.totals.len()];
        for (flows, total) in flows.iter_mut().zip(&self.totals) {
            flows.pond = total[BudgetItem::Ponded];
        }
        flows[account].inflow[NONWETTING] = stored[NONWETTING] - self.ledgers[NONWETTING].stored;
        self.add_step(stored, &flows);
    }

    /// Adds a step, given what is `stored` at its end by quantity, and its `flows` by account.
    pub fn add_step(&mut self, stored: &[f64], flows: &[Flows]) {
        for (total, flows) in self.totals.iter_mut().zip(flows) {
            total.add(flows, 1.0);
            // The pond is a stock, which a sum of changes would leave a little off zero.
            total[BudgetItem::Ponded] = (flows.pond + flows[BudgetItem::Ponded]).max(0.0);
        }
        for (quantity, ledger) in self.ledgers.iter_mut().enumerate() {
            ledger.stored = stored[quantity];
            for &account in &ledger.accounts {
                let inflow = flows[account].inflow[quantity];
                ledger.entered += inflow.max(0.0);
                ledger.left -= inflow.min(0.0);
            }
        }
    }

    /// The columns of the table of the balance.
    pub fn header(&self) -> Vec<String> {
        let mut header = vec!["time".to_string()];
        for (ledger, quantity) in self.ledgers[..self.tabulated_quantities].iter().zip(QUANTITY_NAMES) {
            header.push(format!("{quantity}_stored"));
            for &account in &ledger.accounts {
                header.push(format!("{quantity}_inflow:{}", self.account_names[account]));
            }
            header.push(format!("{quantity}_error"));
        }
        for &(account, item) in &self.items {
            header.push(format!("{}:{}", item.name(), self.account_names[account]));
        }
        header
    }

    /// A row under the [`header`](Self::header), in the units of the case.
    pub fn row(&self, time: f64) -> Vec<f64> {
        let mut row = vec![time];
        for quantity in 0..self.tabulated_quantities {
            row.push(self.ledgers[quantity].stored / self.volume_unit);
            row.extend(self.inflows(quantity).map(|inflow| inflow / self.volume_unit));
            row.push(self.error(quantity) / self.volume_unit);
        }
        row.extend(self.items.iter().map(|&(account, item)| self.totals[account][item] / self.volume_unit));
        row
    }

    /// The balance of one conserved quantity since the start. Its error is relative to the largest volume involved.
    pub fn total(&self, quantity: usize) -> PhaseBalance {
        let ledger = &self.ledgers[quantity];
        let volumes = [ledger.initial, ledger.stored, ledger.entered, ledger.left, ledger.trace];
        let largest_volume = volumes.into_iter().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
        let names = ledger.accounts.iter().map(|&account| self.account_names[account].clone());
        let mut items = BTreeMap::<_, BTreeMap<_, _>>::new();
        if quantity == WETTING {
            for &(account, item) in &self.items {
                let of_account = items.entry(self.account_names[account].clone()).or_default();
                of_account.insert(item.name().into(), self.totals[account][item] / self.volume_unit);
            }
        }
        PhaseBalance {
            initial: ledger.initial / self.volume_unit,
            r#final: ledger.stored / self.volume_unit,
            inflow: names.zip(self.inflows(quantity).map(|inflow| inflow / self.volume_unit)).collect(),
            items,
            balance_error: self.error(quantity).abs() / largest_volume,
        }
    }

    /// The net inflow since the start through each account of a quantity [m³].
    fn inflows(&self, quantity: usize) -> impl Iterator<Item = f64> {
        self.ledgers[quantity].accounts.iter().map(move |&account| self.totals[account].inflow[quantity])
    }

    /// The volume that has appeared from nowhere [m³].
    fn error(&self, quantity: usize) -> f64 {
        let ledger = &self.ledgers[quantity];
        ledger.stored - ledger.initial - self.inflows(quantity).sum::<f64>()
    }
}

/// The accounts through which a phase can pass, in the order of their columns.
fn phase_accounts(problem: &Problem, survey: &Survey, phase: usize) -> Vec<usize> {
    let is_modelled = survey.pore_volumes[phase] > 0.0;
    let mut accounts = Vec::new();
    let mut add = |account: usize| {
        if !accounts.contains(&account) {
            accounts.push(account);
        }
    };
    for boundary in problem.boundaries.iter().map(|entry| &entry.value) {
        if boundary.phase == phase || (is_modelled && boundary.governs(phase)) {
            add(boundary.account);
        }
    }
    for source in problem.sources.iter().map(|entry| &entry.value) {
        if source.phase == phase || (is_modelled && source.feeds(phase)) {
            add(source.account);
        }
    }
    if is_modelled {
        for well in &problem.wells {
            add(well.account);
        }
    }
    if phase == WETTING {
        for roots in &problem.roots {
            add(roots.value.account);
        }
        if let Some((_, account)) = problem.equation.as_ref().and_then(|equation| equation.reaction.as_ref()) {
            add(*account);
        }
        for fixed in &problem.fixed {
            add(fixed.value.account);
        }
    } else {
        // The nonwetting phase also leaves into Richards cells, and comes and goes where cells change their model.
        if survey.is_hybrid() || problem.chooses_models() {
            add(tp_r::BOUNDARY.account);
        }
        if problem.chooses_models() {
            add(problem.switch_account);
        }
    }
    accounts
}

/// The accounts through which a solute can pass: its decay, its reaction, and all ways of the water but the roots.
fn solute_accounts(problem: &Problem, solute: &Solute, water_accounts: &[usize]) -> Vec<usize> {
    let has_roots = |account: usize| problem.roots.iter().any(|entry| entry.value.account == account);
    let has_boundary = |account: usize| problem.boundaries.iter().any(|entry| entry.value.account == account);
    let mut accounts: BTreeSet<usize> =
        water_accounts.iter().copied().filter(|&account| !has_roots(account) || has_boundary(account)).collect();
    accounts.extend(solute.decay_account);
    accounts.extend(solute.reaction.as_ref().map(|&(_, account)| account));
    accounts.into_iter().collect()
}

fn listed_items(problem: &Problem) -> BTreeSet<(usize, BudgetItem)> {
    let mut items = BTreeSet::new();
    for boundary in problem.boundaries.iter().map(|entry| &entry.value) {
        items.extend(boundary.items().iter().map(|&item| (boundary.account, item)));
    }
    for roots in problem.roots.iter().map(|entry| &entry.value) {
        items.insert((roots.account, BudgetItem::Transpiration));
        items.insert((roots.account, BudgetItem::PotentialTranspiration));
    }
    items
}
