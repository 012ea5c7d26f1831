//! All discretisations beside each other.

use crate::support::{Job, assert_close, largest_difference, project_file};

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
const ROCK: &str = r#"
model = [{ type = "single-phase" }]
mesh.box = { size = [1, 1], cells = [8, 8] }
material = [{ porosity = 0.3, conductivity = "exp(x)" }]
fixed = [{ where = "max(abs(x - 0.5), abs(z - 0.5)) > 0.4", pressure_head = "x*z" }]
time.steady = true
"#;
const EQUATION: &str = r#"
mesh.box = { size = [1, 1], cells = [8, 8] }
equation = { storage = { law = "fast-diffusion", m = 0.5 }, diffusion = "1 + u" }
initial = [{ pressure = "1 + x*z" }]
time = { end = 0.1, step = 0.05 }
"#;
const HYBRID: &str = "model=[{ type = 'two-phase', where = 'x < 0.75 and z > 0.25' }]";

fn with(job: &Job, kind: &str) -> Job {
    job.set(&[&format!("solver.discretization={kind}")])
}

/// Each name in the table of the manual, with whether it is marked for each model.
fn table() -> Vec<(String, Vec<bool>)> {
    let page = std::fs::read_to_string(project_file("docs/fluxes.md")).unwrap();
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("| `solver.discretization`"))
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    let names = |row: &str| {
        let cells = Vec::from_iter(row.split('|').map(str::trim));
        Vec::from_iter(
            cells[1]
                .split(", ")
                .map(|name| (name.replace('`', ""), cells[2..9].iter().map(|&cell| cell == "yes").collect())),
        )
    };
    rows.flat_map(names).collect()
}

#[test]
fn the_table_of_the_manual_is_true() {
    let (slab, rock) = (Job::written(SLAB), Job::written(ROCK));
    let known = with(&slab, "?").check().stderr;
    assert!(table().len() == 22 && table().iter().all(|(kind, _)| known.contains(kind.as_str())), "{known}");
    for (kind, marks) in table() {
        let is_meshless = !marks[1];
        let jobs = [
            if is_meshless {
                rock.clone()
            } else {
                rock.set(&["fixed=[]", "boundary=[{ type = 'pressure-head', value = 'x*z' }]"])
            },
            slab.clone(),
            slab.set(&["model=[{ type = 'two-phase' }]"]),
            slab.set(&[HYBRID]),
            slab.set(&["model=[{ type = 'auto' }]"]),
            Job::written(EQUATION),
            slab.set(&["solute.dispersivity=0.1", "boundary.0.concentration=1"]),
        ];
        for (job, is_marked) in jobs.iter().map(|job| with(job, &kind)).zip(marks) {
            match (is_marked, is_meshless) {
                (false, _) => job.attempt().assert_fails(2, &["solver.discretization"]),
                (true, true) => assert!(job.attempt().summary().warnings[0].contains("do not conserve")),
                (true, false) => assert_eq!(job.run().summary().rejected_steps, 0, "{kind}"),
            }
        }
    }
}

#[test]
fn each_has_one_answer_on_one_and_on_three_ranks() {
    for (kind, marks) in table().into_iter().filter(|(kind, _)| !kind.starts_with("mpfa")) {
        let job = match marks[..] {
            [_, _, _, true, ..] => Job::written(SLAB).set(&[HYBRID]),
            [_, true, ..] => Job::written(SLAB),
            _ => Job::written(ROCK),
        };
        let job = with(&job, &kind).set(&["mesh.box.perturbation=0.1"]);
        let [alone, shared] = [1, 3].map(|ranks| job.on(ranks).attempt());
        assert_eq!((alone.code, shared.code), (Some(0), Some(0)), "{kind}: {}{}", alone.stderr, shared.stderr);
        assert_close(&shared.field("pressure_head"), &alone.field("pressure_head"), 1e-6);
    }
}

#[test]
fn all_converge_to_one_solution() {
    for (column, job) in [(1, Job::written(SLAB)), (3, Job::written(SLAB).set(&[HYBRID]))] {
        // The means over the cells of the coarsest mesh.
        let heads = |kind: &str, cells: usize| {
            let (fine, mut means) = (
                with(&job, kind).set(&[&format!("mesh.box.cells=[{cells}, {cells}]")]).run().field("pressure_head"),
                [0.0; 64],
            );
            fine.iter().enumerate().for_each(|(cell, head)| {
                means[cell / cells * 8 / cells * 8 + cell % cells * 8 / cells] += head * 64.0 / fine.len() as f64
            });
            means
        };
        let limit = heads("q2", 48);
        for (kind, _) in table().into_iter().filter(|(_, marks)| marks[column]) {
            let [coarse, fine] = [8, 24].map(|cells| largest_difference(&heads(&kind, cells), &limit));
            assert!(fine < 0.5 * coarse && fine < 0.01, "{kind}: {coarse}, {fine}");
        }
    }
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
        assert_close(&with(&job, kind).run().field("saturation"), &expected, 0.005);
    }
}

#[test]
fn a_linear_pressure_is_exact_in_three_dimensions() {
    let linear = Job::written(ROCK).set(&[
        "mesh.box={ size = [1, 1, 1], cells = [4, 4, 4], map = ['x + z/3', 'y - x/4', 'z'] }",
        "material.0.conductivity=[[3, 1, -1], [1, 2, 0.5], [-1, 0.5, 4]]",
        "exact=[{ pressure_head = '9 + x - 2*y + z/2' }]",
        "fixed=[]",
        "initial=[{ pressure = 0 }]",
        "solver.subdomains=3",
    ]);
    let on_simplices =
        ["rt0", "support-operator", "sipg"].map(|kind| with(&linear.set(&["mesh.box.split=simplices"]), kind));
    for job in ["rt0", "cvmfe", "support-operator", "expanded-mixed", "nipg", "ccfdm"]
        .map(|kind| with(&linear, kind))
        .into_iter()
        .chain(on_simplices)
    {
        let run = job.run();
        assert!(run.summary().errors["pressure_head"].maximum < 1e-6);
        run.field("darcy_velocity").chunks(3).for_each(|velocity| assert_close(velocity, &[0.5, 2.25, -4.0], 1e-5));
    }
}

#[test]
fn kirchhoffs_transformation_solves_layers_with_gravity() {
    let run = with(&Job::shipped("srivastava-yeh/layers"), "rt0")
        .set(&["solver.face_mobility=kirchhoff", "solver.subdomains=3"])
        .run();
    assert_close(&run.probes("pressure_head"), &[-2.02658, -2.37375], 0.002);
}

#[test]
fn a_well_has_the_same_pressure_with_mixed_elements() {
    let job = Job::written(ROCK).set(&[
        "gravity=false",
        "fixed=[]",
        "mesh.box.cells=[21, 21]",
        "material.0.conductivity=1",
        "boundary=[{ type = 'pressure', value = 0 }]",
        "well=[{ at = [0.5, 0.5], radius = 0.001, rate = 1 }]",
    ]);
    for kind in ["rt0", "cvmfe", "support-operator"] {
        // The conformal radius of a unit square about its centre is 0.5394.
        let pressure: f64 = with(&job, kind).run().table("wells.csv").last().unwrap()["pressure"].parse().unwrap();
        assert_close(&[pressure / 9810.0], &[539.4f64.ln() / std::f64::consts::TAU], 0.002);
    }
}

#[test]
fn what_cannot_work_is_refused() {
    let (slab, rock) = (Job::written(SLAB), Job::written(ROCK));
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
        with(job, kind).set(&[change]).check().assert_fails(2, &[message]);
    }
}
