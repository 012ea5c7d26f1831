//! Reads what drives the flow: initial and boundary conditions, fixed cells, sources, roots and wells, and the solute that
//! they bring in.

mod boundaries;
mod initial;
mod pressure;
mod roots;
mod solute;
mod sources;
mod wells;

use super::series::ForcingReader;
use crate::base::error::Result;
use crate::case::toml::{Node, Table};
use crate::case::typed::RESERVED_ACCOUNTS;
use crate::physics::{NONWETTING, PHASE_NAMES, Problem, WETTING};

/// `is_steady` says that the run begins with a search for the steady state, which needs no initial state.
pub(super) fn read(root: &Table, problem: &mut Problem, forcing: &mut ForcingReader, is_steady: bool) -> Result<()> {
    initial::read(root, problem, is_steady)?;
    for node in root.entries("boundary")? {
        let boundary = boundaries::read(&node, problem, forcing)?;
        problem.boundaries.push(boundary);
    }
    for (index, node) in root.entries("fixed")?.iter().enumerate() {
        let fixed = sources::read_fixed(node, index, problem, forcing)?;
        problem.fixed.push(fixed);
    }
    for (index, node) in root.entries("source")?.iter().enumerate() {
        let source = sources::read_source(node, index, problem, forcing)?;
        problem.sources.push(source);
    }
    for node in root.entries("roots")? {
        let roots = roots::read(&node, problem, forcing)?;
        problem.roots.push(roots);
    }
    for node in root.entries("well")? {
        let well = wells::read(&node, problem, forcing)?;
        problem.wells.push(well);
    }
    match root.get("solute") {
        Some(node) => {
            let solute = solute::read(&node, root, problem, forcing)?;
            problem.solutes.push(solute.into());
            Ok(())
        }
        None => solute::refuse_mentions(root),
    }
}

/// Reads the `phase` of an entry, which is the wetting one by default.
fn read_phase(table: &Table) -> Result<usize> {
    let phase = table.optional("phase", |node| node.choice(&[WETTING, NONWETTING], |phase| PHASE_NAMES[phase]))?;
    Ok(phase.unwrap_or(WETTING))
}

/// Reads the `name` of an entry, and returns the index of its account in the balance. Entries of one name share an account.
fn read_account(table: &Table, default_name: String, problem: &mut Problem) -> Result<usize> {
    let name = table.optional("name", Node::label)?.unwrap_or(default_name);
    if RESERVED_ACCOUNTS.contains(&&*name) {
        return Err(table.node.error(&format!("the name `{name}` is reserved; choose another")));
    }
    Ok(problem.open_account(&name))
}
