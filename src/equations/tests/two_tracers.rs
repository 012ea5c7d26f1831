//! Two tracers in one flow, each against the solution of Ogata and Banks with retardation R and decay λ:
//!
//! ```text
//! c = ½ Σ± exp((v ± u) x / 2D) erfc((R x ± u t) / (2 √(D R t))),     u = √(v² + 4 λ R D)
//! ```

use std::f64::consts::LN_2;

use crate::case::Setup;
use crate::solver::Subproblem;
use crate::{Case, Simulation, World};

const TRACER: &str = include_str!("../../../configs/flow-transport/tracer.toml");
/// In that case, in metres and days: the velocity of the pore water, the dispersion, the height of a cell and the end time.
const VELOCITY: f64 = 1.0;
const DISPERSION: f64 = 0.02;
const CELL_HEIGHT: f64 = 0.01;
const TIME: f64 = 1.0;

fn exact(height: f64, retardation: f64, decay: f64) -> f64 {
    let u = (VELOCITY * VELOCITY + 4.0 * decay * retardation * DISPERSION).sqrt();
    let width = 2.0 * (DISPERSION * retardation * TIME).sqrt();
    let term = |u: f64| {
        ((VELOCITY + u) * height / (2.0 * DISPERSION)).exp() * libm::erfc((retardation * height + u * TIME) / width)
    };
    0.5 * (term(-u) + term(u))
}

#[test]
fn a_sorbing_and_an_inert_tracer_each_follow_their_exact_solution() {
    let world = World::alone();
    let mut escape_formula = Case::parse(TRACER, "tracer.toml").unwrap();
    escape_formula.set("time.theta", "0.5").unwrap();
    escape_formula.set("solver.subdomains", "3").unwrap();
    for splitting in ["nested", "alternating", "monolithic"] {
        let mut case = escape_formula.clone();
        for (key, value) in
            [("solute.sorption", "0.4"), ("solute.half_life", "2"), ("solver.solute_coupling", splitting)]
        {
            case.set(key, value).unwrap();
        }
        let second = Setup::read(&escape_formula, &world).unwrap().problem.solutes;
        let mut simulation =
            Simulation::with_change(&case, &world, |setup| setup.problem.solutes.extend(second)).unwrap();
        simulation.advance_to(TIME).unwrap();

        let balances = simulation.balance().solutes;
        assert_eq!(balances.len(), 2);
        assert!(balances.iter().all(|balance| balance.r#final > 0.3 && balance.balance_error < 1e-8), "{balances:?}");
        let domain = simulation.into_domain();
        for (transport, (retardation, decay)) in domain.transports.iter().zip([(2.0, LN_2 / 2.0), (1.0, 0.0)]) {
            for subdomain in &transport.subdomains {
                for (id, concentration) in subdomain.state().ids().iter().zip(subdomain.concentrations()) {
                    let height = (id.cell() as f64 + 0.5) * CELL_HEIGHT;
                    let miss = concentration - exact(height, retardation, decay);
                    assert!(miss.abs() < 0.004, "{splitting}, R = {retardation}, at {height} m: {miss}");
                }
            }
        }
    }
}
