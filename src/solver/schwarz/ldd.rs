//! The linear domain decomposition (LDD) scheme of Seus, Radu and Rohde: the L-scheme and a Schwarz iteration with Robin
//! conditions, merged into one loop.
//!
//! The domain is cut into subdomains Ω_l, with the interfaces Γ_lk between neighbours l and k. Each phase α has a pressure p, a
//! flux F, a source f, and on each side of an interface a Robin datum `g = F·n − λ p`. A time step τ starts from the pressures of
//! the last one, and from its converged F·n. Iteration i is, on all subdomains at once and for all test functions v:
//!
//! ```text
//! 1. Linearise.      Freeze the mobility k_α and the saturation S at p^{i−1}, and add an L-term:
//!
//!                      F_α^i = −k_α(S^{i−1}) ∇(p_α^i + ρ_α g z)
//!
//! 2. Solve locally.  Find p_{α,l}^i in Ω_l such that
//!
//!                      L_α (p_α^i − p_α^{i−1}, v) − τ (F_α^i, ∇v) + τ Σ_k (λ_α p_α^i + g_{α,lk}^i, v)_Γlk
//!                          = ∓ Φ (S^{i−1} − S^old, v) + τ (f_α, v)                        (− for wetting, + for nonwetting)
//!
//! 3. Exchange.       g_{α,lk}^{i+1} = −2 λ_α p_{α,k}^i − g_{α,kl}^i
//!
//! 4. Test.           Stop if ‖p_{α,l}^i − p_{α,l}^{i−1}‖ < ε for all α and l.
//! ```
//!
//! [`solve`] is steps 1 and 2, and [`evaluate`] steps 3 and 4. The loop over i, which calls them in turn, is the one nonlinear loop
//! in `nonlinear/iteration.rs`. The loop over time steps is in `time/stepper.rs`.
//!
//! The code solves for the corrections `x = p^i − p^{i−1}` and `δg = g^i − g^{i−1}`. The right side of step 2 is then the residual at
//! p^{i−1}, so one assembly serves both the test of an iterate and the next linearisation. The solver knows no physics: the terms
//! above are assembled by each [`Subproblem`](crate::solver::Subproblem), and arrive here in a [`LocalSystem`].
//!
//! | in the paper | here | its value comes from |
//! |---|---|---|
//! | Ω_l | a `Subproblem` | |
//! | one phase at one node or face of Γ_lk | a [`Port`](crate::solver::Port) | |
//! | p | the block `UNKNOWNS` of a subproblem's state | |
//! | g | the block `INTERFACE_FLUXES`, which has `F·n = g + λ p` | `Subproblem::update` |
//! | L_α and the frozen k_α | in `LocalSystem::matrix` | `physics/flow/linearization/l_scheme.rs` |
//! | λ_α | `Port::robin`, which is in the matrix too | the case, or `discretization/common/admittance.rs` |
//! | Φ (S − S^old) and f_α | in `LocalSystem::right_side` | `Subproblem::assemble` |
//! | ε | `Criterion::Increment` | the case |
//!
//! In the hybrid scheme LDD-TP-R, a Richards subdomain has no nonwetting phase, and so no ports for it. Step 3 then holds with
//! `p_{n,k} = 0`, and the two-phase neighbour keeps both g itself: that is the TP-R interface condition, in `physics/flow/tp_r.rs`.
//!
//! Unless a case asks for the scheme as published, three things speed it up and leave its limit as it is: a coarse level,
//! subdomains that rest while their residual is negligible, and Anderson acceleration.

use super::local_problems::{Effort, LocalProblems};
use super::{LinearOutcome, LinearTask, smoothest_wave};
use crate::base::error::Result;
use crate::solver::{GlobalResidual, Jumps, LocalSystem, Subdomains};

/// By dimension, the unknowns of a subdomain up to which it can be factorised for every sweep.
const MOST_UNKNOWNS_FACTORISED: [usize; 3] = [usize::MAX, 300_000, 3000];
const EFFORT: Effort = Effort { exact: true, coarse_level: true, needs_products: false };

/// Steps 1 and 2: one sweep, which leaves the corrections in `problems.solution`. `Subproblem::update` adds them to p and g.
pub(super) fn solve(
    problems: &mut LocalProblems,
    systems: &[&LocalSystem],
    task: &LinearTask,
) -> Result<LinearOutcome> {
    // 1. Linearise: take the systems that the subproblems have assembled about p^{i−1}, and factorise their matrices.
    problems.seed_active_sets(systems, task.negligible);
    problems.activate_seeded_subdomains();
    problems.factorize(systems, task, EFFORT)?;

    // 2. Solve locally: each subdomain finds its x, with the δg that the last exchange has left in its right side.
    problems.gather_right_side(systems);
    problems.sweep.solve_locally(&problems.right_side, &mut problems.corrections);
    problems.scatter_corrections(systems);
    Ok(LinearOutcome { sweeps: 1, converged: true })
}

/// Steps 3 and 4, once the subproblems have been updated to p^i by this relative `change`.
pub(super) fn evaluate(subdomains: &mut Subdomains, change: f64, is_interrupted: bool) -> GlobalResidual {
    // 3. Exchange: each port sends p^i and F^i to its partner. The assembly about p^i finds the jumps of both, and those update g.
    subdomains.exchange_interface_data();
    subdomains.assemble(|system| {
        let first_condition = system.unknowns();
        for (right_side, port) in system.right_side[first_condition..].iter_mut().zip(&system.ports) {
            *right_side = robin_update(port.jumps, port.reflection);
        }
    });

    // 4. Test: measure p^i on all ranks. `ConvergenceTest::is_met` in `nonlinear/convergence.rs` then decides, by the paper's
    //    increment if the case gives an ε, and otherwise by this residual.
    subdomains.global_residual(change, is_interrupted)
}

/// The update of step 3 as a correction. With `g = F·n − λ p` on both sides, it reads
///
/// ```text
/// δg_lk = −2 λ p_k − g_kl − g_lk = λ (p_l − p_k) − (F_l·n_l + F_k·n_k)
/// ```
///
/// so g comes to rest just when pressure and flux are continuous. This form also holds if λ differs between the sides. The
/// `reflection` is 1, except where a subproblem has eliminated the pressure on the interface, as finite volumes do.
pub(crate) fn robin_update(jumps: Jumps, reflection: f64) -> f64 {
    jumps.trace - reflection * jumps.flux
}

/// Sets up the local problems of a run.
pub(super) fn local_problems(subdomains: &Subdomains, coarse_level: bool) -> LocalProblems {
    let dimension = subdomains.network.dimension;
    // Incomplete factors converge only with a coarse level.
    let most_unknowns = if coarse_level { MOST_UNKNOWNS_FACTORISED[dimension - 1] } else { usize::MAX };
    let mut problems = LocalProblems::new(subdomains, coarse_level, most_unknowns);
    // Without GMRES a coarse correction can do harm. Beside exact local solves, it is needed only where storage does not damp an
    // error within the width of a subdomain.
    for solver in problems.sweep.solvers.iter_mut().filter(|solver| solver.is_affordable) {
        let wave = smoothest_wave(solver.active.places.len(), dimension);
        solver.least_conduction = 1.0 - wave / (2 * dimension) as f64;
    }
    problems
}
