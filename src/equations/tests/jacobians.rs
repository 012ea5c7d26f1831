//! Jacobians against finite differences of the residual.

use crate::base::slices::add_multiple;
use crate::discretization::{RobinData, Scheme};
use crate::equations::Domain;
use crate::physics::Linearization;
use crate::physics::linearization::Storage;
use crate::solver::{CoupledEquations, Equation, LinearTask, SchwarzSolver};
use crate::{Case, Simulation, World};

const NEWTON: Scheme = Scheme { robin_data: RobinData::Equilibrated, coarse_level: true, ..Scheme::PASSIVE };

/// Every law and kind of boundary, and a rough state so that the phases flow in all directions.
const CASE: &str = r#"
    mesh.box = { size = [1, 1], cells = [6, 6] }
    model = [{ type = "two-phase" }]
    initial = [{ pressure = "-5000 + 2500*sin(40*x + 70*z*z)", saturation = "0.55 + 0.3*cos(31*z + 55*x*x)" }]
    boundary = [
        { on = "top", type = "pressure-head", value = "-0.3 + x/4" },
        { on = "left", type = "pressure", phase = "nonwetting", value = "9000*sin(20*z)" },
        { on = "right", type = "pressure", value = "-9000*z", saturation = 0.7 },
        { on = "bottom", type = "inflow", value = 1e-6 },
    ]
    source = [{ value = 1e-6 }]
    time = { end = 1e4, step = 1e4 }
    [[material]]
    porosity = 0.4
    conductivity = [1e-5, 3e-6]
    residual_saturation = 0.1
    retention = { law = "van-genuchten", alpha = 3, n = 1.4 }
    [[material]]
    where = "z > 0.5"
    porosity = 0.3
    conductivity = 2e-6
    retention = { law = "brooks-corey", entry_pressure = 2000, lambda = 1.5 }
    [[material]]
    where = "x > 0.7"
    porosity = 0.35
    conductivity = 4e-6
    retention = { law = "gardner", alpha = 2 }
"#;

const RICHARDS: &[(&str, &str)] = &[("model.0.type", "richards")];
const HYBRID: &[(&str, &str)] = &[("model.0.where", "0.2 < x < 0.8 and 0.2 < z < 0.8")];
const ARITHMETIC: &[(&str, &str)] = &[("solver.face_mobility", "arithmetic")];
const HARMONIC: &[(&str, &str)] = &[("solver.face_mobility", "harmonic")];
const NO_CAPILLARITY: &[(&str, &str)] = &[
    ("material.2.retention", r#"{ law = "none" }"#),
    ("material.2.relative_permeability", r#"{ law = "power", wetting = 2, nonwetting = 3 }"#),
];

const MEMORY: &[(&str, &str)] = &[
    ("material.0.dynamic_capillarity", "1e7*(1 + s)"),
    ("material.0.hysteresis", "{ half_width = 300, regularization = 1e-5 }"),
    ("material.2.wettability", "{ beta = 2, time = 1e4, uniform = false }"),
];
const QUADRATIC: &[(&str, &str)] =
    &[("solver", r#"{ discretization = "q2", mass = "consistent" }"#), ("mesh.box.cells", "[3, 3]")];
const MIXED: &[(&str, &str)] = &[("solver.discretization", "cvmfe"), ("mesh.box.cells", "[4, 4]")];
const DISCONTINUOUS: &[(&str, &str)] = &[("solver.discretization", "nipg"), ("mesh.box.cells", "[3, 3]")];
const LUMPED: &[(&str, &str)] = &[("solver.discretization", "p1")];
const CONSISTENT: &[(&str, &str)] = &[("solver", r#"{ discretization = "p1", mass = "consistent" }"#)];
/// Nodes with imposed pressures have no residual to differentiate, and saturated ones lie on a kink.
const FREE_NODES: &[(&str, &str)] = &[
    ("boundary", r#"[{ on = "bottom", type = "inflow", value = 1e-6 }]"#),
    ("material.1.retention.entry_pressure", "200"),
];

/// The other kinds of boundary, each in several of its states, with roots and specific storage.
const RESPONSIVE: &[(&str, &str)] = &[
    (
        "boundary",
        r#"[
        { on = "top", type = "atmosphere", rain = "2e-4*x^2", evaporation = 5e-6, min_head = -2, max_ponding = 0.3 },
        { on = "left", type = "robin", value = "0.4 - 1.5*z", conductance = 1e-5 },
        { on = "bottom", type = "free-drainage" },
    ]"#,
    ),
    ("roots", r#"[{ transpiration = 1e-6, stress = { law = "feddes", h1 = -0.1, h2 = -0.4, h3 = -0.5, h4 = -2 } }]"#),
    ("material.1.specific_storage", "0.01"),
    ("material.1.retention.entry_pressure", "7000"),
];

const EQUATION: &str = r#"
    mesh.box = { size = [1, 1], cells = [4, 4] }
    equation = { storage = "u + u^3", diffusion = "1 + x*u^2", flux = ["u^2", "y*sin(u)"], reaction = "-u^3" }
    initial = [{ pressure = "100*sin(40*x + 70*z*z + 1)" }]
    time = { end = 1, step = 1 }
"#;

fn domain(changes: &[(&str, &str)], subdomains: usize) -> Domain {
    domain_of(CASE, changes, subdomains)
}

fn domain_of(text: &str, changes: &[(&str, &str)], subdomains: usize) -> Domain {
    let mut case = Case::parse(text, "case.toml").unwrap();
    for (key, value) in changes {
        case.set(key, value).unwrap();
    }
    case.set("solver.subdomains", &subdomains.to_string()).unwrap();
    Simulation::new(&case, &World::alone()).unwrap().into_domain()
}

fn assemble(domain: &mut Domain, scheme: Scheme) {
    domain.flow.prepare_with(scheme);
    domain.flow.subdomains().evaluate();
}

/// The residuals of all cells at the current state moved by `factor` times `direction`.
fn residual(domain: &mut Domain, direction: &[f64], factor: f64) -> Vec<f64> {
    let mut start = Vec::new();
    domain.save_state(&mut start);
    let mut moved = start.clone();
    add_multiple(&mut moved, factor, direction);
    domain.restore_state(&moved);
    assemble(domain, NEWTON);
    domain.restore_state(&start);
    let systems = domain.flow.subdomains.iter().map(|subdomain| subdomain.system());
    systems.flat_map(|system| &system.right_side[..system.unknowns()]).map(|entry| -entry).collect()
}

/// The derivative of the residuals in a direction, by central differences.
fn derivative(domain: &mut Domain, direction: &[f64], step: f64) -> Vec<f64> {
    let ahead = residual(domain, direction, step);
    let behind = residual(domain, direction, -step);
    ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * step)).collect()
}

fn assert_close(found: &[f64], expected: &[f64], context: &str) {
    let scale = expected.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
    assert!(scale > 0.0);
    for (row, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() < 1e-6 * scale, "{context}, row {row}: {found} against {expected}");
    }
}

#[test]
fn every_entry_of_the_jacobian_matches_finite_differences() {
    let volumes =
        [RICHARDS, &[], NO_CAPILLARITY, ARITHMETIC, HARMONIC, MEMORY].map(|changes| (CASE, changes.to_vec(), 1e-2));
    let elements = [(LUMPED, 1e-3), (CONSISTENT, 1e-3), (QUADRATIC, 1e-2), (MIXED, 1e-2), (DISCONTINUOUS, 1e-2)]
        .map(|(mass, step)| [RICHARDS, &[]].map(|model| (CASE, [mass, model, FREE_NODES].concat(), step)));
    let equations = [&[], ARITHMETIC, LUMPED, CONSISTENT].map(|changes| (EQUATION, changes.to_vec(), 1e-4));
    let responsive =
        [&[][..], RICHARDS, &[RICHARDS, LUMPED].concat()].map(|changes| (CASE, [RESPONSIVE, changes].concat(), 1e-2));
    for (text, changes, step) in volumes.into_iter().chain(responsive).chain(elements.concat()).chain(equations) {
        let mut domain = domain_of(text, &changes, 1);
        assemble(&mut domain, NEWTON);
        let matrix = domain.flow.subdomains[0].system().matrix.to_dense();
        for (unknown, column) in matrix.columns().into_iter().enumerate() {
            let direction: Vec<f64> = (0..column.len()).map(|index| f64::from(index == unknown)).collect();
            let found = derivative(&mut domain, &direction, step);
            let mut column = column.to_vec();
            // The diagonal of a face of a mixed element has a billionth of a storage that the residual lacks.
            let largest = matrix.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
            if changes.starts_with(MIXED) {
                column[unknown] -= (column[unknown] - found[unknown]).clamp(0.0, 1e-9 * largest);
                // The column of a dry face is so small that the rounding of the residuals shows in their differences.
                for ((entry, found), value) in column.iter_mut().zip(&found).zip(residual(&mut domain, &direction, 0.0))
                {
                    let rounding = f64::EPSILON * value.abs() / step;
                    *entry += (found - *entry).clamp(-rounding, rounding);
                }
            }
            assert_close(&found, &column, &format!("{changes:?}, column {unknown}"));
        }
    }
}

#[test]
fn the_coupled_subdomains_give_the_newton_step_of_the_whole() {
    for changes in [RICHARDS, &[], HYBRID, NO_CAPILLARITY, ARITHMETIC] {
        for (subdomains, robin) in [(4, "auto"), (9, "1e-9"), (36, "auto")] {
            let mut domain = domain(&[changes, &[("solver.robin", robin)]].concat(), subdomains);
            assemble(&mut domain, NEWTON);
            let policy = domain.flow.policy();
            let mut solver = SchwarzSolver::new(&domain.flow.subdomains(), &policy);
            let task = LinearTask { reduction: 1e-11, ..LinearTask::default() };
            let outcome = solver.solve(&domain.flow.subdomains(), &task).unwrap();
            assert!(!outcome.has_stalled, "{changes:?} in {subdomains}: stalled after {} sweeps", outcome.sweeps);
            let undone: Vec<f64> = residual(&mut domain, solver.solution(), 0.0).iter().map(|entry| -entry).collect();
            assert_close(
                &derivative(&mut domain, solver.solution(), 1e-7),
                &undone,
                &format!("{changes:?} in {subdomains}"),
            );
        }
    }
}

#[test]
fn the_l_scheme_has_a_symmetric_matrix_and_with_a_given_l_decouples_the_phases() {
    let storages = [Storage::Constant([1e-4, 2e-4]), Storage::LocalBound { margin: 0.0 }];
    for (storage, changes) in
        [&[], LUMPED, CONSISTENT].into_iter().flat_map(|changes| storages.map(|storage| (storage, changes)))
    {
        let linearization =
            Linearization { differentiates_mobility: false, storage, two_pressures: true, ..Linearization::NEWTON };
        let l = if matches!(storage, Storage::Constant(_)) { "1" } else { "auto" };
        let mut domain = domain(&[changes, &[("solver.l", l)]].concat(), 2);
        assemble(&mut domain, Scheme { linearization, ..Scheme::PASSIVE });
        let matrix = domain.flow.subdomains[0].system().matrix.to_dense();
        assert!(matrix.iter().zip(matrix.t()).all(|(a, b)| (a - b).abs() <= 1e-12 * a.abs()), "{changes:?}");
        let coupled = matrix.indexed_iter().any(|((row, column), &entry)| row % 2 != column % 2 && entry != 0.0);
        assert_eq!(coupled, !matches!(storage, Storage::Constant(_)));
    }
}
