//! A case that is built in code: steady Darcy flow down a saturated column under ponded water.
//!
//! With the pressure head H on top and 0 at the bottom of a column of height L and conductivity K,
//!
//! ```text
//! h(z) = H z / L,     q = K (1 + H / L)
//! ```

use super::{OutputSettings, Setup};
use crate::base::expression::Quantity;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::case::MeshInput;
use crate::case::defaults::{DiscretizationOptions, OutputTimes, Stepping, TimeOptions};
use crate::case::dimensions::NUMBER;
use crate::discretization::Plan;
use crate::equations::SolverOptions;
use crate::material::{Retention, Soil};
use crate::mesh::{BoxMesh, GroupKind};
use crate::physics::{
    Boundary, BoundaryLaw, Entry, Initial, Material, Permeability, PoreSpace, PressureCondition, Problem, Property,
    Selector, WETTING,
};
use crate::solver::{Schedule, Steadiness};
use crate::{Case, Simulation, World};

/// L and H [m], K [m/s], and the length of the run [s].
const HEIGHT: f64 = 2.0;
const PONDING_DEPTH: f64 = 0.5;
const CONDUCTIVITY: f64 = 1e-5;
const DURATION: f64 = 1000.0;
const CELLS: usize = 10;

fn constant(value: f64) -> Quantity {
    Quantity::parse(&format!("{value:e}"), NUMBER, &Units::default(), "column".into()).unwrap()
}

fn entry<T>(groups: Option<Vec<u32>>, value: T) -> Entry<T> {
    Entry { place: "column".into(), selector: Selector { groups, condition: None }, implied: false, value }
}

fn head(problem: &Problem, head: f64) -> PressureCondition {
    PressureCondition::Pressure { pressure: constant(head * problem.pressure_per_head()), saturation: None }
}

fn loam(problem: &Problem) -> Material {
    let retention = Retention::VanGenuchten { alpha: 3.6 / problem.pressure_per_head(), n: 1.56, air_entry: 0.0 };
    let relative_permeability = retention.customary_permeability().unwrap();
    let permeability = Property::Formula(constant(CONDUCTIVITY * problem.permeability_per_conductivity()));
    Material {
        name: None,
        soil: Soil::new(retention, relative_permeability),
        capillarity: Default::default(),
        rock: Default::default(),
        pore_space: PoreSpace {
            porosity: Property::Formula(constant(0.4)),
            residual: None,
            residual_nonwetting_saturation: None,
            specific_storage: None,
        },
        permeability: Permeability::Isotropic(permeability.into()),
    }
}

fn column() -> Setup {
    let mesh = BoxMesh::new(Vector::ZERO, Vector::UP * HEIGHT, &[CELLS]);
    let mut problem = Problem::new("column".into(), Units::default(), 1, mesh.groups.clone());
    problem.materials.push(entry(None, loam(&problem)));
    problem.initials.push(entry(None, Initial { phase: WETTING, condition: head(&problem, PONDING_DEPTH) }));
    for (side, depth) in [("top", PONDING_DEPTH), ("bottom", 0.0)] {
        let faces = problem.groups.find(GroupKind::Faces, side).unwrap();
        let law = BoundaryLaw::Pressure(head(&problem, depth).into());
        let boundary = Boundary { account: problem.open_account(side), phase: WETTING, law };
        problem.boundaries.push(entry(Some(faces), boundary));
    }
    let time = TimeOptions {
        start: 0.0,
        end: DURATION,
        steadiness: Steadiness::None,
        stepping: Stepping::Fixed(DURATION / 4.0),
        max_step: None,
        output_times: OutputTimes::Listed(Vec::new()),
    };
    Setup {
        title: "column".into(),
        mesh: MeshInput::Box(mesh.into()),
        plan: Plan::choose(DiscretizationOptions::default(), &problem),
        problem,
        subdomains: None,
        solver: SolverOptions::default(),
        schedule: Schedule::choose(time),
        saving: OutputSettings::default(),
        probes: Vec::new(),
        series: Vec::new(),
        inputs: Vec::new(),
        warnings: Vec::new(),
    }
}

#[test]
fn a_column_that_is_built_in_code_follows_darcys_law() {
    // A simulation keeps a case for its output. All that this one says is replaced.
    let placeholder = "mesh.box = { size = [1], cells = [1] }\nmaterial = [{ soil = 'sand' }]\ntime.steady = true";
    let placeholder = Case::parse(placeholder, "").unwrap();
    let mut simulation = Simulation::with_change(&placeholder, &World::alone(), |setup| *setup = column()).unwrap();
    simulation.advance_to(DURATION).unwrap();

    let heads = simulation.field("pressure_head").unwrap();
    assert_eq!(heads.len(), CELLS);
    for (cell, head) in heads.into_iter().enumerate() {
        let exact = PONDING_DEPTH * (cell as f64 + 0.5) / CELLS as f64;
        assert!((head - exact).abs() < 1e-8, "cell {cell}: {head} against {exact}");
    }
    let infiltration = simulation.balance().water.inflow["top"];
    let exact = CONDUCTIVITY * (1.0 + PONDING_DEPTH / HEIGHT) * DURATION;
    assert!((infiltration / exact - 1.0).abs() < 1e-7, "{infiltration} against {exact}");
}
