//! Manufactured and exact solutions given with `[[exact]]`, and the general `[equation]`.

use crate::support::{Job, P1, TWO_PHASE, assert_close};

const DISCRETIZATIONS: [&[&str]; 3] = [&["solver.face_mobility=arithmetic"], &[P1], &[P1, "solver.mass=consistent"]];

/// A manufactured solution in units that are not SI, with gravity, and with a conductivity that varies.
const SOIL: &str = r#"
    units = { length = "cm", time = "h", pressure = "kPa" }
    mesh.box = { size = [50], cells = [8] }
    exact = [{ pressure_head = "-60 + 20*sin(z/20 + t)" }]
    time = { end = 0.5, step = 0.125 }
    [[material]]
    porosity = 0.4
    residual_saturation = 0.2
    conductivity = "10 + z/5"
    retention = { law = "van-genuchten", alpha = 0.02, n = 2 }
"#;

/// Observed orders of convergence, in the L² and the H¹ norm.
struct Orders {
    l2: f64,
    h1: f64,
}

/// The orders of a field's errors between the two finest levels of a refinement study.
fn orders(job: &Job, levels: &str, field: &str) -> Orders {
    let study = job.study(&["--refine", levels]);
    assert_eq!(study.code, Some(0), "{}", study.stderr);
    let finest = study.table("study.csv").pop().unwrap();
    let order = |norm: &str| finest[&format!("order:{norm}:{field}")].parse().unwrap();
    Orders { l2: order("l2"), h1: order("h1") }
}

#[test]
fn every_discretisation_converges_to_a_manufactured_solution_in_1d_and_3d() {
    let column = Job::written(SOIL);
    let block = column.set(&[
        "mesh.box={ size = [50, 40, 30], cells = [6, 6, 6] }",
        "exact.0.pressure_head=-60 + 10*sin(x/40 + y/30 + z/20 + t)",
        "time={ end = 0.125, step = 0.0625 }",
        "solver.subdomains=8",
    ]);
    let two_phase = column.set(&[TWO_PHASE, "fluid.nonwetting.viscosity=2e-3"]);
    let by_saturation = two_phase.set(&["exact.0.saturation=0.6 + 0.2*cos(z/30 - t)"]);
    let by_content =
        two_phase.set(&["exact=[{ water_content = '0.25 + z*t/400', nonwetting_pressure = 'cos(z/30)' }]"]);
    for discretization in DISCRETIZATIONS {
        for (job, levels) in [(&column, "3"), (&block, "2"), (&by_saturation, "3"), (&by_content, "3")] {
            let Orders { l2, h1 } = orders(&job.set(discretization), levels, "pressure_head");
            assert!(l2 > 1.75 && h1 > 0.9, "{discretization:?}: {l2} and {h1}");
        }
    }
}

/// The run starts `0.1 z` away from the solution.
#[test]
fn the_errors_are_the_norms_of_the_difference() {
    let offset = [
        "exact.0.pressure_head=-50",
        "initial=[{ pressure_head = '-50 + 0.1*z' }]",
        "subdomain=[{ name = 'deep', where = 'z < 25' }]",
    ];
    let rows = Job::written(SOIL).set(&offset).set(&[P1]).on(3).run().table("errors.csv");
    for (subdomain, depth) in [("all", 50f64), ("deep", 25.0)] {
        let row = rows.iter().find(|row| row["field"] == "pressure_head" && row["subdomain"] == subdomain).unwrap();
        let l2_squared = 0.01 * depth.powi(3) / 3.0;
        let expected = [
            0.0,
            l2_squared.sqrt(),
            (l2_squared + 0.01 * depth).sqrt(),
            0.1 * depth,
            (l2_squared / depth).sqrt() / 50.0,
        ];
        assert_close(
            &["time", "l2", "h1", "maximum", "relative_l2"].map(|name| row[name].parse().unwrap()),
            &expected,
            1e-9,
        );
    }
}

/// Travelling waves of Burgers' and of Fisher's equation (Ablowitz and Zeppetella 1979), which need no source.
#[test]
fn the_general_equation_carries_known_waves() {
    let job = Job::written(
        r#"
        units = { length = "cm", time = "min", pressure = "kPa" }
        mesh.box = { origin = [-10], size = [20], cells = [20] }
        equation = { storage = "u", diffusion = 1 }
        exact = [{ pressure = 0, derive_source = false }]
        time = { end = 1, step = 0.1 }
        solver.subdomains = 3
        "#,
    );
    let burgers = job.set(&["equation.flux=['u^2/2']", "exact.0.pressure=1 - tanh((z - t)/2)"]);
    let fisher = job.set(&["equation.reaction=u*(1 - u)", "exact.0.pressure=(1 + exp(z/sqrt(6) - 5*t/6))^-2"]);
    for wave in [&burgers, &fisher] {
        for discretization in DISCRETIZATIONS {
            assert_close(&[orders(&wave.set(discretization), "3", "pressure").l2], &[2.0], 0.1);
        }
        let expected = wave.run().field("pressure");
        for linearization in ["l-scheme", "modified-l", "modified-picard", "picard", "newton"] {
            let scheme = wave.set(&[&format!("solver.linearization={linearization}"), "solver.coupling=ldd"]);
            assert_close(&scheme.run().field("pressure"), &expected, 1e-5);
        }
    }
    assert!(fisher.on(3).run().summary().water.inflow["reaction"] > 0.0);
    assert_close(&[orders(&burgers, "4", "pressure").l2], &[1.0], 0.15);
}

#[test]
fn mistakes_are_named() {
    let soil = Job::written(SOIL);
    let equation = Job::shipped("modified-l/equation");
    for (job, change, message) in [
        (&soil, "exact.0.where=z < 20", "no [[exact]] applies"),
        (&soil, "exact=[{ nonwetting_pressure = 0 }]", "give `pressure`"),
        (&soil, "exact=[{ pressure = 0, saturation = 1, nonwetting_pressure = 0 }]", "leave one out"),
        (&soil, "exact=[{ saturation = '1 + z' }]", "outside the range"),
        (&soil, "exact.0.pressure_head=log(z - 20)", "is NaN"),
        (&soil, "time.start=1", "before the end"),
        (&equation, "gravity=true", "no meaning beside an [equation]"),
        (&equation, "equation.storage=x*u", "this formula may use u and pi"),
        (&equation, "equation.diffusion=t", "cannot depend on t"),
        (&equation, "equation.flux=['u']", "expected [x, z]"),
        (&equation, "equation.reaction=log(u - 5)", "has no value"),
        (&equation, "equation.storage=-u", "the storage falls"),
        (&equation, "equation.diffusion=x - 0.5", "the diffusion is negative"),
        (&equation, "solver.linearization=switching", "soils only"),
        (&equation, "initial=[{ pressure_head = 1 }]", "is given as a `pressure`"),
    ] {
        job.set(&[change]).check().assert_fails(2, &[message]);
    }
    Job::shipped("reference/r2").set(&["boundary.0.value=exact"]).check().assert_fails(2, &["needs an [[exact]]"]);
}

#[test]
fn what_is_doubtful_gets_a_warning() {
    let soil = Job::written(SOIL);
    let equation = Job::shipped("modified-l/equation");
    let sloppy = "solver={ linearization = 'l-scheme', l = 1e9, stop = { norm = 'l2', below = 1e-6 } }";
    for (job, change, message) in [
        (&soil, "material.0.conductivity=if(z > 25, 10, 1)", "wetting normal flux jumps at z = 25 cm"),
        (&soil, "exact.1={ where = 'z > 25', pressure_head = -5 }", "wetting pressure jumps"),
        (&soil, "exact.0.nonwetting_pressure=1", "is not used"),
        (&soil, "solver.m=1", "no effect"),
        (&soil, sloppy, "far from solved"),
        (&equation.set(&["exact.0.pressure=0"]), "equation.reaction=300*u", "faster than the steps can follow"),
    ] {
        let stderr = job.set(&[change]).attempt().stderr;
        assert!(stderr.contains("warning: ") && stderr.contains(message), "{change}: {stderr}");
    }
    for job in [
        soil.set(&["exact.0.pressure_head=-z"]),
        soil,
        Job::shipped("hybrid-ldd/crossflow"),
        Job::shipped("hybrid-ldd/f"),
    ] {
        assert!(!job.check().stderr.contains("jumps"));
    }
}
