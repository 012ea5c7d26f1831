//! How the steps of a run are solved: what a case says of that, and the numerical policy that settles the rest.

use super::IncrementRule;
use super::increment::Norm;
use crate::discretization::{DiscretizationKind, Mass, Plan};
use crate::physics::linearization::{
    AdaptiveL, Auto, ChoiceOfL, HolderL, LScheme, LddI, ModifiedL, PseudoMonolithic, Relaxation, SaturationL, Switching,
};
use crate::physics::{Method, MethodName, Problem};
use crate::solver::{Coupling, Splitting, StepSettings};

/// The depth of Anderson acceleration, where it is on and no depth is given.
pub(crate) const ANDERSON_DEPTH: usize = 20;
/// The depth of Anderson acceleration with the sharp L, whose iteration passes the kinks where a phase vanishes, so that older
/// iterates mislead. Galerkin's method keeps the full depth, since the Courant number in L does not damp its central fluxes.
const SHORT_ANDERSON_DEPTH: usize = 6;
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

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method_name: MethodName,
    pub method: Method,
    pub coupling: Coupling,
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
    /// Fills in the defaults. `volume` is that of the domain [m³].
    pub fn choose(options: &SolverOptions, problem: &Problem, plan: &Plan, volume: f64) -> Self {
        let name = options.method_name();
        let coupling = options.coupling();
        let converges_fast = matches!(name, MethodName::Auto | MethodName::Newton) && coupling == Coupling::Krylov;
        let iterations =
            |if_fast| options.max_iterations.unwrap_or(if converges_fast { if_fast } else { LINEAR_ITERATIONS });
        let is_accelerated =
            !matches!(name, MethodName::Newton | MethodName::Switching) && !name.solves_for_saturation();

        // Whoever gives a parameter of the published schemes wants to see how those fare.
        let is_tuned = options.safeguards == Some(false)
            || options.stop().is_some()
            || options.first_guess.is_some()
            || options.l_saturation.is_some()
            || options.m.is_some()
            || plan.gives_l()
            || plan.gives_robin();
        // Across a cut between discontinuous elements the coarse level triples the sweeps.
        let is_discontinuous = matches!(plan.kind, DiscretizationKind::Discontinuous(_));
        let wants_coarse_level = (coupling == Coupling::Krylov || !is_tuned) && !is_discontinuous;
        let method = options.method(problem, plan, volume);
        let usual_depth =
            if method.has_sharp_l() && !is_galerkin(plan) { SHORT_ANDERSON_DEPTH } else { ANDERSON_DEPTH };

        Self {
            method_name: name,
            method,
            coupling,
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
