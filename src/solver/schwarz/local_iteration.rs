//! Local iterations of the LDD scheme: between two exchanges, a hard subdomain repeats steps 1 and 2 of [`ldd`](super::ldd) on its
//! own, with the Robin data held fixed. That takes no message and no reduction, and the easy subdomains rest meanwhile.

use super::LinearTask;
use super::ldd::update_robin_data;
use super::local_problems::LocalProblems;
use super::upkeep::Upkeep;
use crate::base::slices::add_multiple;
use crate::parallel::Work;
use crate::solver::Subdomains;

/// A subdomain is hard if its largest residual is above this share of the largest anywhere.
const HARD_SHARE: f64 = 0.1;
/// A subdomain stops when an iteration changes it by less than this share of what its first local iteration did. The error of the
/// Robin data is then the larger one.
const SETTLED_SHARE: f64 = 0.1;

/// Lets each hard subdomain go on from the update by `problems.solution`.
pub(super) fn iterate_hard_subdomains(
    problems: &mut LocalProblems,
    upkeep: &mut Upkeep,
    subdomains: &mut Subdomains,
    task: &LinearTask,
) {
    for index in 0..subdomains.subproblems.len() {
        let residual = subdomains.subproblems[index].system().norms.largest.size;
        let is_active = !problems.sweep.solvers[index].entries.is_empty();
        if is_active && residual > HARD_SHARE * task.residual.largest {
            iterate_subdomain(problems, upkeep, subdomains, task, index);
        }
    }
}

fn iterate_subdomain(
    problems: &mut LocalProblems,
    upkeep: &mut Upkeep,
    subdomains: &mut Subdomains,
    task: &LinearTask,
    index: usize,
) {
    let world = subdomains.network.world.clone();
    let needs = problems.needs(upkeep.effort().expect("a sweep has come before"));
    let solver = &mut problems.sweep.solvers[index];
    let solution = &mut problems.solution[solver.all_entries.clone()];

    // The interface data last received give the same g again. What the coarse level has added to that g must be kept too.
    let system = subdomains.subproblems[index].system();
    let unknowns = system.unknowns();
    let mut coarse_data = solution[unknowns..].to_vec();
    add_multiple(&mut coarse_data, -1.0, &system.right_side[unknowns..]);

    let mut first_change = None;
    let mut last_change = f64::INFINITY;
    for _ in 1..task.local_iterations {
        let assembly_timer = world.time(Work::Assembly);
        let system = subdomains.assemble_alone(index);
        update_robin_data(system);
        add_multiple(&mut system.right_side[unknowns..], 1.0, &coarse_data);
        drop(assembly_timer);

        let _timer = world.time(Work::LocalSolves);
        upkeep.refresh(solver, system, task, needs);
        let corrections = &mut problems.corrections;
        solver.for_each_entry(system, |entry, row| corrections[entry] = system.right_side[row]);
        solver.solve(corrections);
        solver.for_each_entry(system, |entry, row| solution[row] = corrections[entry]);
        let change = subdomains.subproblems[index].update(solution);

        // Nothing accelerates these iterations, so they also stop as soon as they no longer contract.
        let has_settled = change <= SETTLED_SHARE * *first_change.get_or_insert(change);
        if has_settled || change >= last_change {
            break;
        }
        last_change = change;
    }
}
