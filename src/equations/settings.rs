//! How the steps of a run are solved: what a case says of that, and the numerical policy that settles the rest.

use super::IncrementRule;
use super::increment::Norm;
use crate::discretization::{DiscretizationKind, Mass, Plan, RobinData, RobinStart};
use crate::physics::linearization::{
    AdaptiveL, Auto, ChoiceOfL, HolderL, LScheme, LddI, ModifiedL, PseudoMonolithic, Relaxation, SaturationL, Switching,
};
use crate::physics::{Method, MethodName, Problem, WETTING};
use crate::solver::{Coupling, Splitting, StepSettings};

/// The depth of Anderson acceleration, where it is on and no depth is given.
pub(crate) const ANDERSON_DEPTH: usize = 20;
/// The depth with the sharp L, whose iteration passes the kinks where a phase vanishes, so that older iterates mislead.
const SHORT_ANDERSON_DEPTH: usize = 6;
/// The depth with the sharp L and finite elements above this Péclet number. No L damps their central fluxes, so the acceleration
/// alone makes the iteration converge there.
const LONG_ANDERSON_DEPTH: usize = 60;
const HIGH_PECLET_NUMBER: f64 = 10.0;
const TOLERANCE: f64 = 1e-8;
/// The most iterations in a step: for Newton's method with GMRES, for an attempt that persists with it, and for all that converge linearly.
const NEWTON_ITERATIONS: usize = 100;
const PERSISTENT_ITERATIONS: usize = 500;
const LINEAR_ITERATIONS: usize = 5000;
/// The tolerance of the Hölder L-scheme if neither it nor a stopping rule is given.
const HOLDER_TOLERANCE: f64 = 1e-3;

/// What a case says about the iteration, in SI. Whatever is absent is left to [`Settings::choose`].
#[derive(Clone, Debug, Default)]
pub(crate) struct SolverOptions {
    pub method: Option<MethodName>,
    pub coupling: Option<Coupling>,
    pub anderson: Option<usize>,
    pub local_iterations: Option<usize>,
    /// M of the modified L-scheme [1/(Pa s)].
    pub m: Option<f64>,
    pub l_saturation: Option<SaturationL>,
    pub relaxation: Option<Relaxation>,
    /// The parameters of the Hölder L-scheme, in the units of the case. It needs the exponent, unless the storage is a power law.
    pub holder_tolerance: Option<f64>,
    pub holder_exponent: Option<f64>,
    pub holder_constant: Option<f64>,
    pub strict_switching: Option<bool>,
    pub splitting: Option<Splitting>,
    pub l_solute: Option<f64>,
    pub first_guess: Option<f64>,
    pub safeguards: Option<bool>,
    pub coarse_level: Option<bool>,
    pub shortcuts: Option<bool>,
    pub tolerance: Option<f64>,
    pub stop: Option<IncrementRule>,
    pub max_iterations: Option<usize>,
}

/// What the policy needs to know of the whole mesh [m³].
#[derive(Clone, Copy)]
pub(crate) struct MeshExtent {
    pub volume: f64,
    pub mean_cell_volume: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method_name: MethodName,
    pub method: Method,
    pub coupling: Coupling,
    pub robin_data: RobinData,
    /// The depth of Anderson acceleration; 0 for none.
    pub anderson: usize,
    /// Under the LDD scheme, the most iterations that a subdomain makes between two exchanges.
    pub local_iterations: usize,
    /// How flow and solutes are iterated together.
    pub splitting: Splitting,
    /// L for the reaction of a solute, as a water content.
    pub l_solute: Option<f64>,
    /// The pressure that each step starts from, in place of the last time level.
    pub first_guess: Option<f64>,
    /// Without safeguards an iteration is the one in the textbooks: no step is limited, halved or taken back.
    pub safeguards: bool,
    pub coarse_level: bool,
    /// Whether a step starts from a prediction, nodes with a negligible residual are skipped, and factors are reused.
    pub shortcuts: bool,
    pub tolerance: f64,
    /// Replaces the test on the residual.
    pub stop: Option<IncrementRule>,
    pub max_iterations: usize,
    /// The most iterations of an attempt that [persists](Self::persistent) with Newton's method.
    persistent_iterations: usize,
}

impl Settings {
    /// Fills in the defaults.
    pub fn choose(options: &SolverOptions, problem: &Problem, plan: &Plan, mesh: MeshExtent) -> Self {
        let name = options.method_name();
        let coupling = options.coupling();
        let converges_fast = matches!(name, MethodName::Auto | MethodName::Newton) && coupling == Coupling::Krylov;
        let iterations =
            |if_fast| options.max_iterations.unwrap_or(if converges_fast { if_fast } else { LINEAR_ITERATIONS });
        let is_accelerated =
            !matches!(name, MethodName::Newton | MethodName::Switching) && !name.solves_for_saturation();

        let is_tuned = options.is_tuned(plan);
        let robin_data = options.robin_data(plan);
        let coarse_level_helps = match plan.kind {
            // Across a cut between discontinuous elements it triples the sweeps.
            DiscretizationKind::Discontinuous(_) => false,
            // It cannot hold together copies of a node that differ.
            kind if kind.is_finite_element() => robin_data == RobinData::Equilibrated,
            _ => true,
        };
        let wants_coarse_level = (coupling == Coupling::Krylov || !is_tuned) && coarse_level_helps;
        let method = options.method(problem, plan, mesh.volume);
        let usual_depth = match method.has_sharp_l() {
            true if plan.kind.is_finite_element() && peclet_number(problem, mesh) > HIGH_PECLET_NUMBER => {
                LONG_ANDERSON_DEPTH
            }
            true => SHORT_ANDERSON_DEPTH,
            false => ANDERSON_DEPTH,
        };

        Self {
            method_name: name,
            method,
            coupling,
            robin_data,
            anderson: options.anderson.unwrap_or(if is_accelerated { usual_depth } else { 0 }),
            local_iterations: options.local_iterations.unwrap_or(1),
            splitting: options.splitting.unwrap_or(Splitting::Nested),
            l_solute: options.l_solute,
            first_guess: options.first_guess,
            safeguards: options.safeguards.unwrap_or(true),
            coarse_level: options.coarse_level.unwrap_or(wants_coarse_level),
            shortcuts: options.shortcuts.unwrap_or(!is_tuned),
            tolerance: options.tolerance.unwrap_or(TOLERANCE),
            stop: options.stop(),
            max_iterations: iterations(NEWTON_ITERATIONS),
            persistent_iterations: iterations(PERSISTENT_ITERATIONS),
        }
    }

    pub fn step_settings(&self) -> StepSettings {
        let is_untuned_ldd = self.coupling == Coupling::Ldd && self.method.has_sharp_l() && self.shortcuts;
        StepSettings {
            tolerance: self.tolerance,
            predicts: self.shortcuts,
            // Whoever names another scheme, or tunes the L-scheme LDD, wants to see how that one fares.
            cuts_fixed_steps: self.method_name == MethodName::Auto || is_untuned_ldd,
        }
    }

    pub(super) fn stops_on_distance(&self) -> bool {
        self.stop.is_some_and(|rule| rule.norm == Norm::Distance)
    }

    /// The default solver, for the converged run that the norm `distance` compares with.
    pub(super) fn of_reference_run() -> Self {
        Self {
            method_name: MethodName::Auto,
            method: Method::Auto(Auto::new(None)),
            coupling: Coupling::Krylov,
            robin_data: RobinData::Equilibrated,
            anderson: ANDERSON_DEPTH,
            local_iterations: 1,
            splitting: Splitting::Nested,
            l_solute: None,
            first_guess: None,
            safeguards: true,
            coarse_level: true,
            shortcuts: true,
            tolerance: TOLERANCE,
            stop: None,
            max_iterations: NEWTON_ITERATIONS,
            persistent_iterations: PERSISTENT_ITERATIONS,
        }
    }

    /// The settings of an attempt that keeps to Newton's method, and for longer, if the choice of the method is ours.
    pub(super) fn persistent(&self) -> Self {
        match &self.method {
            Method::Auto(auto) if !auto.may_restart() => {
                Self { method: Method::Newton, anderson: 0, max_iterations: self.persistent_iterations, ..*self }
            }
            _ => self.clone(),
        }
    }
}

/// The drop of the gravitational potential over a mean cell, as a multiple of the smallest pressure scale of the soils.
fn peclet_number(problem: &Problem, mesh: MeshExtent) -> f64 {
    let width = mesh.mean_cell_volume.powf((problem.volume_dimension() as f64).recip());
    let drop = problem.fluids[WETTING].density * problem.gravity.length() * width;
    let scales = problem.materials.iter().map(|material| material.value.soil.retention.pressure_scale());
    drop / scales.fold(f64::INFINITY, f64::min)
}

fn is_galerkin(plan: &Plan) -> bool {
    plan.kind.is_finite_element() && plan.mass == Mass::Consistent
}

impl SolverOptions {
    pub fn method_name(&self) -> MethodName {
        self.method.unwrap_or(MethodName::Auto)
    }

    pub fn coupling(&self) -> Coupling {
        let is_ldd_scheme = matches!(self.method_name(), MethodName::LddI | MethodName::LddII);
        self.coupling.unwrap_or(if is_ldd_scheme { Coupling::Ldd } else { Coupling::Krylov })
    }

    /// Whether the case gives a parameter of the published schemes. Whoever does so wants to see how those fare.
    fn is_tuned(&self, plan: &Plan) -> bool {
        self.safeguards == Some(false)
            || self.stop().is_some()
            || self.first_guess.is_some()
            || self.l_saturation.is_some()
            || self.m.is_some()
            || plan.gives_l()
            || plan.gives_robin()
    }

    /// The LDD scheme carries its Robin data. But elements equilibrate theirs for the sake of the coarse level, unless the case
    /// asks for something that needs them carried.
    fn robin_data(&self, plan: &Plan) -> RobinData {
        let needs_carried_data = self.is_tuned(plan)
            || plan.robin_start == RobinStart::Gradient
            || self.local_iterations.is_some_and(|count| count > 1)
            || self.coarse_level == Some(false);
        let can_join_copies =
            plan.kind.is_finite_element() && !matches!(plan.kind, DiscretizationKind::Discontinuous(_));
        if self.coupling() == Coupling::Krylov || (can_join_copies && !needs_carried_data) {
            RobinData::Equilibrated
        } else {
            RobinData::Carried
        }
    }

    /// The rule that replaces the test on the residual. The pseudo-monolithic scheme takes its first solve for the solution.
    pub fn stop(&self) -> Option<IncrementRule> {
        let at_once = IncrementRule { norm: Norm::Saturation, below: f64::INFINITY, pressure: 1.0, volume: 1.0 };
        self.stop.or((self.method_name() == MethodName::PseudoMonolithic).then_some(at_once))
    }

    /// Whether the method is the L-scheme with its sharp automatic L. That needs the limiter, which is a safeguard for soils.
    pub fn has_sharp_l(&self, problem: &Problem, plan: &Plan) -> bool {
        let has_limiter = self.safeguards != Some(false) && problem.equation.is_none();
        self.method_name() == MethodName::LScheme && !plan.gives_l() && has_limiter
    }

    fn method(&self, problem: &Problem, plan: &Plan, volume: f64) -> Method {
        let plain_l = if plan.gives_l() { ChoiceOfL::Given } else { ChoiceOfL::Bound };
        let switching = Switching::new(LScheme::new(plain_l), self.strict_switching.unwrap_or(false));
        match self.method_name() {
            MethodName::Auto => {
                let restarts = is_galerkin(plan) && problem.one_phase_model.is_porous_medium();
                Method::Auto(Auto::new(restarts.then_some(switching)))
            }
            MethodName::Newton => Method::Newton,
            MethodName::LScheme => {
                Method::LScheme(LScheme::new(if self.has_sharp_l(problem, plan) { ChoiceOfL::Sharp } else { plain_l }))
            }
            MethodName::ModifiedL => Method::ModifiedL(ModifiedL { m: self.m }),
            MethodName::Picard => Method::Picard,
            MethodName::ModifiedPicard => Method::ModifiedPicard,
            MethodName::Switching => Method::Switching(switching),
            MethodName::AdaptiveL => Method::AdaptiveL(AdaptiveL::START),
            MethodName::HolderL => Method::HolderL(self.holder(problem, volume)),
            MethodName::LddI => Method::LddI(LddI { l_saturation: self.l_saturation }),
            MethodName::LddII => Method::LddII,
            MethodName::Impes => Method::Impes,
            name @ (MethodName::PseudoMonolithic | MethodName::IterativePseudoMonolithic) => {
                Method::PseudoMonolithic(PseudoMonolithic::new(self.relaxation.unwrap_or(Relaxation::of(name))))
            }
        }
    }

    fn holder(&self, problem: &Problem, volume: f64) -> HolderL {
        let of_power_law = problem.equation.as_ref().and_then(|equation| equation.exponent);
        HolderL {
            tolerance: self.holder_tolerance.or(self.stop.map(|rule| rule.below)).unwrap_or(HOLDER_TOLERANCE),
            exponent: self.holder_exponent.or(of_power_law).expect("a case without an exponent is refused"),
            constant: self.holder_constant.unwrap_or(1.0),
            volume: volume / problem.volume_unit().size,
            dimension: problem.volume_dimension(),
            time_unit: problem.units.time.size,
            pressure_unit: problem.units.pressure.size,
        }
    }
}
