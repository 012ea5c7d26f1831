//! All discretisations on the same problems: which models each supports, and that they agree.

use crate::support::{Job, TWO_PHASE, assert_close, largest_difference, project_file};

/// Rain on a part of two soils.
const SLAB: &str = r#"
units = { length = "m", time = "day" }
mesh.box = { size = [1, 1], cells = [8, 8] }
material = [
    { soil = "sandy loam", retention = { law = "van-genuchten", alpha = 1.5, n = 2 } },
    { where = "z < 0.5 and x < 0.5", soil = "loam", retention = { law = "van-genuchten", alpha = 1, n = 1.8 } },
]
initial = [{ water_table = -0.3 }]
boundary = [
    { on = "top", type = "inflow", value = "0.1*(1 - x)^2" },
    { on = "top", type = "pressure", phase = "nonwetting", value = 0 },
    { on = "bottom", type = "pressure-head", value = -0.3 },
]
time = { end = 0.2, step = 0.05 }
"#;

/// Steady single-phase flow. Its outer cells are fixed, since the meshless methods take no boundary conditions.
const SINGLE_PHASE: &str = r#"
model = [{ type = "single-phase" }]
mesh.box = { size = [1, 1], cells = [8, 8] }
material = [{ porosity = 0.3, conductivity = "exp(x)" }]
fixed = [{ where = "max(abs(x - 0.5), abs(z - 0.5)) > 0.4", pressure_head = "x*z" }]
time.steady = true
"#;

/// A degenerate diffusion equation in place of a soil.
const EQUATION: &str = r#"
mesh.box = { size = [1, 1], cells = [8, 8] }
equation = { storage = { law = "fast-diffusion", m = 0.5 }, diffusion = "1 + u" }
initial = [{ pressure = "1 + x*z" }]
time = { end = 0.1, step = 0.05 }
"#;

const HYBRID: &str = "model=[{ type = 'two-phase', where = 'x < 0.75 and z > 0.25' }]";

fn discretized(job: &Job, kind: &str) -> Job {
    job.set(&[&format!("solver.discretization={kind}")])
}

/// What the table in the manual claims that a discretisation supports.
struct SupportedModels {
    single_phase: bool,
    richards: bool,
    two_phase: bool,
    hybrid: bool,
    auto: bool,
    equation: bool,
    solute: bool,
}

/// The name of each discretisation in the table of the manual, with the models for which it is marked.
fn support_table() -> Vec<(String, SupportedModels)> {
    let page = std::fs::read_to_string(project_file("docs/fluxes.md")).unwrap();
    let from_header = page.lines().skip_while(|line| !line.starts_with("| `solver.discretization`"));
    let rows = from_header.skip(2).take_while(|line| line.starts_with('|'));
    let mut table = Vec::new();
    for row in rows {
        let cells = Vec::from_iter(row.split('|').map(str::trim));
        let is_marked = |column: usize| cells[column] == "yes";
        for name in cells[1].split(", ") {
            let supported = SupportedModels {
                single_phase: is_marked(2),
                richards: is_marked(3),
                two_phase: is_marked(4),
                hybrid: is_marked(5),
                auto: is_marked(6),
                equation: is_marked(7),
                solute: is_marked(8),
            };
            table.push((name.replace('`', ""), supported));
        }
    }
    table
}

#[test]
fn the_table_of_the_manual_is_true() {
    let slab = Job::written(SLAB);
    let rock = Job::written(SINGLE_PHASE);
    let known = discretized(&slab, "?").check().stderr;
    assert!(
        support_table().len() == 22 && support_table().iter().all(|(kind, _)| known.contains(kind.as_str())),
        "{known}"
    );
    for (kind, supported) in support_table() {
        let is_meshless = !supported.richards;
        let single_phase = if is_meshless {
            rock.clone()
        } else {
            rock.set(&["fixed=[]", "boundary=[{ type = 'pressure-head', value = 'x*z' }]"])
        };
        for (job, is_supported) in [
            (single_phase, supported.single_phase),
            (slab.clone(), supported.richards),
            (slab.set(&[TWO_PHASE]), supported.two_phase),
            (slab.set(&[HYBRID]), supported.hybrid),
            (slab.set(&["model=[{ type = 'auto' }]"]), supported.auto),
            (Job::written(EQUATION), supported.equation),
            (slab.set(&["solute.dispersivity=0.1", "boundary.0.concentration=1"]), supported.solute),
        ] {
            let job = discretized(&job, &kind);
            if !is_supported {
                job.attempt().assert_fails(2, &["solver.discretization"]);
            } else if is_meshless {
                assert!(job.attempt().summary().warnings[0].contains("do not conserve"));
            } else {
                assert_eq!(job.run().summary().rejected_steps, 0, "{kind}");
            }
        }
    }
}

#[test]
fn each_has_one_answer_on_one_and_on_three_ranks() {
    for (kind, supported) in support_table().into_iter().filter(|(kind, _)| !kind.starts_with("mpfa")) {
        let job = if supported.hybrid {
            Job::written(SLAB).set(&[HYBRID])
        } else if supported.richards {
            Job::written(SLAB)
        } else {
            Job::written(SINGLE_PHASE)
        };
        let job = discretized(&job, &kind).set(&["mesh.box.perturbation=0.1"]);
        let [alone, shared] = [1, 3].map(|ranks| job.on(ranks).attempt());
        assert_eq!((alone.code, shared.code), (Some(0), Some(0)), "{kind}: {}{}", alone.stderr, shared.stderr);
        assert_close(&shared.field("pressure_head"), &alone.field("pressure_head"), 1e-6);
    }
}

/// Solves on `cells` × `cells` cells, and averages the pressure head over each cell of the coarsest, 8 × 8 mesh.
fn coarse_mean_heads(job: &Job, kind: &str, cells: usize) -> [f64; 64] {
    let run = discretized(job, kind).set(&[&format!("mesh.box.cells=[{cells}, {cells}]")]).run();
    let heads = run.field("pressure_head");
    let mut means = [0.0; 64];
    for (cell, head) in heads.iter().enumerate() {
        let coarse_row = cell / cells * 8 / cells;
        let coarse_column = cell % cells * 8 / cells;
        means[coarse_row * 8 + coarse_column] += head * 64.0 / heads.len() as f64;
    }
    means
}

fn assert_converge_to_q2_solution(job: &Job, applies: fn(&SupportedModels) -> bool) {
    let limit = coarse_mean_heads(job, "q2", 48);
    for (kind, _) in support_table().into_iter().filter(|(_, supported)| applies(supported)) {
        let [coarse, fine] = [8, 24].map(|cells| largest_difference(&coarse_mean_heads(job, &kind, cells), &limit));
        assert!(fine < 0.5 * coarse && fine < 0.01, "{kind}: {coarse}, {fine}");
    }
}

#[test]
fn all_converge_to_one_solution() {
    assert_converge_to_q2_solution(&Job::written(SLAB), |supported| supported.richards);
    assert_converge_to_q2_solution(&Job::written(SLAB).set(&[HYBRID]), |supported| supported.hybrid);
}

#[test]
fn the_main_ones_let_the_air_vanish_below_a_water_table() {
    let job = Job::written(SLAB).set(&[
        HYBRID,
        "initial.0.water_table=0.5",
        "boundary.2.value=0.5",
        "mesh.box.cells=[16, 16]",
    ]);
    let expected = job.run().field("saturation");
    for kind in ["mpfa-o", "mpfa-l", "p1", "q2", "rt0"] {
        assert_close(&discretized(&job, kind).run().field("saturation"), &expected, 0.005);
    }
}

#[test]
fn a_linear_pressure_is_exact_in_three_dimensions() {
    let linear = Job::written(SINGLE_PHASE).set(&[
        "mesh.box={ size = [1, 1, 1], cells = [4, 4, 4], map = ['x + z/3', 'y - x/4', 'z'] }",
        "material.0.conductivity=[[3, 1, -1], [1, 2, 0.5], [-1, 0.5, 4]]",
        "exact=[{ pressure_head = '9 + x - 2*y + z/2' }]",
        "fixed=[]",
        "initial=[{ pressure = 0 }]",
        "solver.subdomains=3",
    ]);
    let on_simplices =
        ["rt0", "support-operator", "sipg"].map(|kind| discretized(&linear.set(&["mesh.box.split=simplices"]), kind));
    let on_hexahedra =
        ["rt0", "cvmfe", "support-operator", "expanded-mixed", "nipg", "ccfdm"].map(|kind| discretized(&linear, kind));
    for job in on_hexahedra.into_iter().chain(on_simplices) {
        let run = job.run();
        assert!(run.summary().errors["pressure_head"].maximum < 1e-6);
        for velocity in run.field("darcy_velocity").chunks(3) {
            assert_close(velocity, &[0.5, 2.25, -4.0], 1e-5);
        }
    }
}

#[test]
fn kirchhoffs_transformation_solves_layers_with_gravity() {
    let run = discretized(&Job::shipped("srivastava-yeh/layers"), "rt0")
        .set(&["solver.face_mobility=kirchhoff", "solver.subdomains=3"])
        .run();
    assert_close(&run.probes("pressure_head"), &[-2.02658, -2.37375], 0.002);
}

#[test]
fn a_well_has_the_same_pressure_with_mixed_elements() {
    let job = Job::written(SINGLE_PHASE).set(&[
        "gravity=false",
        "fixed=[]",
        "mesh.box.cells=[21, 21]",
        "material.0.conductivity=1",
        "boundary=[{ type = 'pressure', value = 0 }]",
        "well=[{ at = [0.5, 0.5], radius = 0.001, rate = 1 }]",
    ]);
    for kind in ["rt0", "cvmfe", "support-operator"] {
        let wells = discretized(&job, kind).run().table("wells.csv");
        let pressure: f64 = wells.last().unwrap()["pressure"].parse().unwrap();
        // The conformal radius of a unit square about its centre is 0.5394.
        assert_close(&[pressure / 9810.0], &[539.4f64.ln() / std::f64::consts::TAU], 0.002);
    }
}

#[test]
fn what_cannot_work_is_refused() {
    let slab = Job::written(SLAB);
    let rock = Job::written(SINGLE_PHASE);
    for (job, kind, change, message) in [
        (&slab, "cvmfe", "mesh.box.split=simplices", "neither a quadrilateral"),
        (&slab, "sipg", "boundary.2={ on = 'bottom', type = 'free-drainage' }", "no node on the boundary"),
        (&slab, "tpfa", "solver.face_mobility=kirchhoff", "for mixed elements"),
        (&slab, "rt0", "solver.penalty=3", "is for `sipg`"),
        (&slab, "tpfa", "solver.linearization=holder-l", "[equation]"),
        (&rock, "meshless-mpfa", "fixed.0.where=x < 0.1", "every outermost particle"),
        (&rock, "meshless-mpfa", "solver.smoothing=0.4", "too few others"),
        (&rock, "sph-harmonic", "material.0.conductivity=[1, 2]", "scalar permeability"),
        (&Job::written(EQUATION), "rt0", "equation.storage.m=2", "below 1 for `fast-diffusion`"),
    ] {
        discretized(job, kind).set(&[change]).check().assert_fails(2, &[message]);
    }
}
