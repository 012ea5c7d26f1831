//! The linear domain decomposition (LDD) scheme of Seus, Radu and Rohde: the L-scheme and a Schwarz iteration with Robin
//! conditions, merged into one loop. Notation and equation numbers are those of their Problem 6; the test is that of their experiments.
//!
//! The domain is cut into subdomains Ω_l, with the interfaces Γ_lk between neighbours l and k. Each phase α, wetting (w) or
//! nonwetting (nw), has a pressure p, a flux F, a source f, and on each side of an interface a Robin datum `g = F·n − λ p`. A time
//! step τ from the old level is, on all subdomains at once and for all test functions φ:
//!
//! ```text
//! 0. Start.          p^0 = p^old,   g_lk^0 = F_l^old·n_lk − λ^lk p_l^old,   and step 3 for g^1            (71), (72)
//!
//! For i = 1, 2, ...
//!
//! 1. Linearise.      Freeze the mobility k_α and the saturation S at p^{i−1}:
//!
//!                    F_α^i = −k_α(S^{i−1}) ∇(p_α^i + z_α),   with the gravitational potential z_α         (13)
//!
//! 2. Solve locally.  Find p_{α,l}^i in Ω_l such that                                                      (75), (78)
//!
//!                    L_{α,l} ⟨p^i − p^{i−1}, φ⟩ − τ ⟨F^i, ∇φ⟩ + τ Σ_k ⟨λ_α^lk p^i + g_{α,lk}^i, φ⟩_Γlk
//!                        = ∓ ⟨Φ (S^{i−1} − S^old), φ⟩ + τ ⟨f_α, φ⟩                 (− for w, + for nw)
//!
//! 3. Exchange.       g_{α,lk}^{i+1} = −2 λ_α^lk p_{α,k}^i − g_{α,kl}^i                                    (76), (79), (80)
//!
//! 4. Test.           Stop if ‖p_{α,l}^i − p_{α,l}^{i−1}‖ ≤ ε in L²(Ω_l), for all α and l.
//! ```
//!
//! **The hybrid, LDD-TP-R.** A Richards subdomain R has `p_nw = 0` and solves nothing for that phase. So towards a two-phase
//! subdomain TP, step 3 for the nonwetting phase becomes the *TP-R interface condition*
//!
//! ```text
//! g_R^{i+1} = −2 λ p_{nw,TP}^i − g_TP^i,     g_TP^{i+1} = −g_R^i                                          (77), (81)
//! g_R^0 = the nonwetting flux by gravity, or 0                                                            (73), (6), (7)
//! ```
//!
//! There is no port for it: TP keeps the fluxes of both sides, and updates them by [`robin_update`] too, in `physics/flow/tp_r.rs`.
//!
//! **The code** below has steps 1 to 3, and the residual for step 4. It solves for the corrections `x = p^i − p^{i−1}` and
//! `δg = g^i − g^{i−1}`. The right side of step 2 is then δg and the negated residual at p^{i−1}, so one assembly both measures an
//! iterate and linearises about it. With `solver.coupling = "ldd"`, [`SchwarzSolver`](super::SchwarzSolver) calls the steps so:
//!
//! ```text
//! for each time step          Simulation::step, and TimeStepper::step in time/stepper.rs
//!     for i = 1, 2, ...       iterate in nonlinear/iteration.rs, which calls:
//!         steps 3 and 1       Group::assemble → exchange_and_linearize → linearize → update_robin_data
//!         step 4              Group::reduce, then Group::has_converged → ConvergenceTest::is_met
//!         step 2              Group::solve_and_update → solve_locally
//! ```
//!
//! The solver knows no physics: each [`Subproblem`](crate::solver::Subproblem) assembles the terms of step 2, and they arrive here
//! in its [`LocalSystem`].
//!
//! | in the paper | here | its value comes from |
//! |---|---|---|
//! | Ω_l | a `Subproblem`; each MPI rank has one or more | |
//! | one phase at one node or face of Γ_lk | a [`Port`](crate::solver::Port) | |
//! | p | the block `UNKNOWNS` of a subproblem's state | `Subproblem::update` adds x |
//! | g | not stored: the block `INTERFACE_FLUXES` has `F·n = g + λ p` | `Subproblem::update` adds `δg + λ x` |
//! | p^0 and g^0 | the state as the last step has left it, or (72) | `solver.robin_start` |
//! | L and the frozen k_α | in `LocalSystem::matrix` | `physics/flow/linearization/l_scheme.rs` |
//! | λ | `Port::robin`, which is in the matrix too | `solver.robin`, or `discretization/common/admittance.rs` |
//! | Φ (S − S^old) and f | in `LocalSystem::right_side` | `Subproblem::assemble` |
//! | ε and the norm | `Criterion::Increment`, `Equation::take_increment` | `solver.stop` |
//!
//! **As published**, the scheme runs if the case file gives `solver.l`, `robin` and `stop`, and sets `anderson = 0`,
//! `safeguards = false` and `robin_start = "gradient"`. Otherwise it gets help that leaves its limit as it is: a predicted p^0, an L
//! for each node, coarse levels, [frozen and incomplete factors](super::upkeep), Anderson acceleration, limited updates, and a test
//! on the residual. Finite elements then also [join](super::copies) the copies of each node on Γ, and take g from the flux on which
//! those agree. With `solver.local_iterations`, a hard subdomain [repeats steps 1 and 2](super::local_iteration) before step 3.

use super::LinearTask;
use super::local_problems::LocalProblems;
use super::upkeep::Upkeep;
use crate::solver::{Jumps, LocalSystem, Subdomains};

/// Step 1: each subproblem assembles its matrix and its residual about the present iterate. The assembly also finds the jumps
/// across the interfaces, from which step 3 takes δg.
fn linearize(subdomains: &mut Subdomains) {
    subdomains.assemble(update_robin_data);
}

/// Step 2: one sweep, in which each subdomain finds its x for the δg in its right side. The corrections are left in
/// `problems.solution`, and the nonlinear loop hands them to `Subproblem::update`.
pub(super) fn solve_locally(
    problems: &mut LocalProblems,
    upkeep: &mut Upkeep,
    systems: &[&LocalSystem],
    task: &LinearTask,
) {
    // As published, this factorises each matrix exactly.
    upkeep.prepare(problems, systems, task);
    problems.gather_right_side(systems);
    problems.sweep.solve_locally(&problems.right_side, &mut problems.corrections);
    problems.scatter_corrections(systems);
}

/// Step 3: once each port has heard its partner's p and F·n, the right side of its Robin condition is δg.
pub(super) fn update_robin_data(system: &mut LocalSystem) {
    let first_condition = system.unknowns();
    for (right_side, port) in system.right_side[first_condition..].iter_mut().zip(&system.ports) {
        *right_side = robin_update(port.jumps, port.reflection);
    }
}

/// The update of step 3 as a correction. With `g = F·n − λ p` on both sides, it reads
///
/// ```text
/// δg_lk = −2 λ p_k − g_kl − g_lk = λ (p_l − p_k) − (F_l·n_lk + F_k·n_kl) = jumps.trace − jumps.flux
/// ```
///
/// so g comes to rest just when pressure and flux are continuous. Both jumps are integrated over the step and the port's area. This
/// form also holds if λ differs between the sides. The `reflection` is 1, except where a subproblem has eliminated the pressure on
/// the interface, as finite volumes do.
pub(crate) fn robin_update(jumps: Jumps, reflection: f64) -> f64 {
    jumps.trace - reflection * jumps.flux
}

/// Steps 3 and 1 for a new iterate. The one reduction of the iteration follows, and gives step 4 its residual or its increment.
pub(super) fn exchange_and_linearize(subdomains: &mut Subdomains) {
    subdomains.exchange_interface_data();
    linearize(subdomains);
}
