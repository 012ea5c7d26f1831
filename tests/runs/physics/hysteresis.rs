//! Capillary pressure that depends on the history of the soil: dynamic capillarity, hysteresis and changing
//! wettability.

use crate::shared_cases::{DYNAMIC_CAPILLARITY, HISTORY_EFFECTS, HYSTERESIS};
use crate::support::{Job, P1, assert_close, largest_difference};

/// Rain, and then drainage, in two soils.
const SLAB: &str = r#"
units = { length = "m", time = "day" }
mesh.box = { size = [1, 1], cells = [8, 8] }
material = [{ soil = "sandy loam" }, { where = "z < 0.5 and x < 0.5", soil = "loam" }]
initial = [{ pressure_head = -0.5 }]
boundary = [
    { on = "top", where = "x < 0.5", type = "inflow", value = "if(t < 0.3, 0.2, 0)" },
    { on = "top", where = "x > 0.5", type = "pressure", phase = "nonwetting", value = 0 },
    { on = "bottom", type = "free-drainage" },
]
model = [{ type = "two-phase", where = "z > 0.25" }]
time = { end = 1, step = 0.05 }
output.every = 0.25
"#;

/// One cell of soil with `p_c = 1 − S`, whose water pressure is imposed through its boundary.
const SAMPLE: &str = r#"
gravity = false
mesh.box = { size = [1], cells = [1] }
initial = [{ water_content = 0.5 }]
time = { end = 1, step = 0.01, theta = 0.5 }

[[material]]
porosity = 1
permeability = 1e4
retention = { law = "formula", capillary_pressure = "1 - s" }
relative_permeability = { law = "power", wetting = 1, nonwetting = 1 }
"#;

const GAUSS_POINTS: &str = "solver={ discretization = 'q1', mass = 'consistent', laws = 'gauss-points' }";

/// The final saturation of the sample under a water pressure [Pa], which may be a formula in t.
fn saturation_under(pressure: &str, changes: &[&str]) -> Vec<f64> {
    let boundary = format!("boundary=[{{ type = 'pressure', value = '{pressure}' }}]");
    Job::written(SAMPLE).set(&[&boundary]).set(changes).run().field("saturation")
}

#[test]
fn a_sample_relaxes_with_its_dynamic_coefficient() {
    // The saturation obeys τ S′ = p + 1 − S.
    assert_close(
        &saturation_under("-0.2", &["material.0.dynamic_capillarity=2"]),
        &[0.8 - 0.3 * (-0.5f64).exp()],
        1e-5,
    );
    // With τ = 1/S this becomes the logistic equation.
    assert_close(
        &saturation_under("-0.2", &["material.0.dynamic_capillarity=1/s"]),
        &[0.8 / (1.0 + 0.6 * (-0.8f64).exp())],
        1e-5,
    );
}

#[test]
fn a_sample_keeps_its_saturation_inside_the_loop() {
    let after = |pressure| saturation_under(pressure, &["material.0.hysteresis=0.1", "time.theta=1"])[0];
    let found = ["-0.45", "-0.2", "-0.8", "if(t < 0.5, -0.2, -0.35)", "if(t < 0.5, -0.2, -0.45)"].map(after);
    assert_close(&found, &[0.5, 0.7, 0.3, 0.7, 0.65], 1e-7);
}

#[test]
fn with_vanishing_coefficients_the_standard_model_returns() {
    for job in ["solver.discretization=tpfa", P1].map(|kind| Job::written(SLAB).set(&[kind, "time.end=0.35"])) {
        let standard = job.run().field("saturation");
        // `@` stands for the coefficient of each effect.
        let templates = ["dynamic_capillarity=@", "hysteresis=@", "wettability={ beta = @, time = 1 }"];
        for (effect, template) in HISTORY_EFFECTS.into_iter().zip(templates) {
            let saturation_with = |coefficient| {
                let change = format!("material.0.{}", template.replace('@', coefficient));
                job.set(&[&change]).run().field("saturation")
            };
            assert_eq!(saturation_with("0"), standard);
            assert_close(&saturation_with("1e-9"), &standard, 1e-6);
            assert!(largest_difference(&job.set(&[effect]).run().field("saturation"), &standard) > 1e-3, "{effect}");
        }
    }
}

#[test]
fn every_scheme_has_one_answer_on_any_number_of_ranks() {
    for kind in ["tpfa", "mpfa-o", "p1", "q1", "q2"] {
        let job =
            Job::written(SLAB).set(&HISTORY_EFFECTS).set(&[&format!("solver.discretization={kind}"), "time.end=0.5"]);
        let alone = job.run();
        let shared = job.on(3).run();
        for field in ["saturation", "exposure"] {
            assert_close(&shared.field(field), &alone.field(field), 1e-6);
        }
    }
}

#[test]
fn the_published_schemes_reach_the_answer_of_the_default() {
    let job = Job::written(SLAB).set(&[DYNAMIC_CAPILLARITY]).set(&["time.end=0.1", "solver.subdomains=3"]);
    let expected = job.run().field("saturation");
    for scheme in ["ldd-i", "ldd-ii", "l-scheme", "newton"] {
        assert_close(&job.set(&[&format!("solver.linearization={scheme}")]).run().field("saturation"), &expected, 1e-5);
    }
}

#[test]
fn one_step_that_averages_the_pressure_differences_the_integral_of_tau() {
    // With τ = S and one step of backward Euler, (S² − 1/4)/2 = 0.8 − S. With τ at the end, S (S − 1/2) = 0.8 − S.
    for (average, expected) in [("pressure", 2.85f64.sqrt() - 1.0), ("rate", 0.8625f64.sqrt() - 0.25)] {
        let time = format!("time={{ end = 1, step = 1, capillarity = '{average}' }}");
        assert_close(&saturation_under("-0.2", &["material.0.dynamic_capillarity=s", &time]), &[expected], 1e-5);
    }
}

#[test]
fn ldd_i_averages_the_pressure_under_the_theta_method() {
    let job = Job::shipped("ldd-hysteresis/nonlinear").set(&[
        "mesh.box.cells=[4, 2]",
        "time.step=0.5",
        "output.every=0.5",
        "solver.stop=auto",
    ]);
    let ldd_i = job.set(&["solver.linearization=ldd-i"]).on(2).run().field("saturation");
    let ldd_ii = |average: &str| job.set(&[&format!("time.capillarity={average}")]).run().field("saturation");
    assert_close(&ldd_i, &ldd_ii("pressure"), 1e-6);
    assert!(largest_difference(&ldd_i, &ldd_ii("auto")) > 1e-5);
}

#[test]
fn laws_at_gauss_points_keep_the_water_and_their_answer_on_any_number_of_ranks() {
    let job = Job::written(SLAB).set(&[
        DYNAMIC_CAPILLARITY,
        "time.end=0.1",
        GAUSS_POINTS,
        "solver.linearization=ldd-i",
        "solver.subdomains=3",
    ]);
    let at_nodes = job.set(&["solver.laws=nodes"]);
    let alone = job.run();
    assert!(alone.summary().water.balance_error < 1e-7);
    assert_close(&job.on(3).run().field("saturation"), &alone.field("saturation"), 1e-6);
    let difference = largest_difference(&at_nodes.run().field("saturation"), &alone.field("saturation"));
    assert!((1e-5..0.05).contains(&difference), "{difference}");
}

#[test]
fn an_implicit_exposure_is_that_of_the_new_saturation() {
    // A closed sample with p_c = (1 − S)/(1 + χ) drains from S = 0.5 to 0.4 in one step, so χ is 0.5 before and 0.6 after.
    let job = Job::written(SAMPLE).set(&[
        "model=[{ type = 'two-phase' }]",
        "mesh.box.cells=[2]",
        "material.0.permeability=1",
        "material.0.wettability={ beta = 1, time = 1 }",
        "initial=[{ pressure = 0, saturation = 0.5 }]",
        "source=[{ value = -0.1 }, { value = 0.1, phase = 'nonwetting' }]",
        "time={ end = 1, step = 1 }",
        "solver.linearization=iterative-pseudo-monolithic",
    ]);
    for (rule, exposure) in [("explicit", 0.5), ("implicit", 0.6), ("auto", 0.6)] {
        let run = job.set(&[&format!("time.exposure={rule}")]).run();
        let capillary_pressure = run.field("nonwetting_pressure")[0] - run.field("pressure")[0];
        assert_close(&[capillary_pressure], &[0.6 / (1.0 + exposure)], 1e-6);
    }
}

#[test]
fn the_exposure_grows_and_stays_below_one() {
    let run = Job::shipped("wettability/block").set(&["output.every=91.25"]).run();
    let exposures = Vec::from_iter((0..=10).map(|index| run.results().field("exposure", index).unwrap()));
    assert!(exposures[0].iter().all(|&exposure| exposure == 0.0));
    assert!(exposures[10].iter().any(|&exposure| exposure > 0.1));
    for pair in exposures.windows(2) {
        assert!(pair[0].iter().zip(&pair[1]).all(|(before, after)| before <= after && *after <= 1.0));
    }
}

#[test]
fn the_example_overshoots_only_with_dynamic_capillarity() {
    let overshoot = |changes: &[&str]| {
        let saturations = Job::shipped("overshoot").set(changes).run().field("saturation");
        saturations.iter().copied().fold(0.0, f64::max) - saturations[499]
    };
    assert!(overshoot(&[]) > 0.2);
    assert!(overshoot(&["material.0.dynamic_capillarity=0"]) < 1e-3);
}

#[test]
fn rain_enters_soil_that_is_very_slow_to_wet() {
    let sky = "boundary.0={ name = 'sky', on = 'top', type = 'atmosphere', rain = 'if(t > 0.1, 0.12, 0)', evaporation = 0.004 }";
    let run = Job::written(SLAB)
        .set(&[
            "material.0.dynamic_capillarity=1e9 Pa s",
            HYSTERESIS,
            sky,
            "model=[]",
            "boundary.1={ on = 'left', type = 'inflow', value = 0 }",
            "time={ end = 0.5 }",
        ])
        .run();
    assert_close(&[run.total("rain:sky")], &[0.048], 1e-9);
}

#[test]
fn what_cannot_work_is_refused() {
    for (changes, message) in [
        (&["material.0.hysteresis=-1"][..], "negative"),
        (&["material.0.dynamic_capillarity=s - 0.5"], "not negative"),
        (&["material.0.dynamic_capillarity=3 m"], "dynamic_capillarity"),
        (&["material.0.wettability={ beta = 1 }"], "time"),
        (&[HYSTERESIS, "model.0.type=auto"], "in place of `auto`"),
        (&[HYSTERESIS, "solver.linearization=ldd-i"], "regularization"),
        (&["time.capillarity=mean"], "pressure"),
        (&["time.exposure=implicit"], "pseudo-monolithic"),
        (&[DYNAMIC_CAPILLARITY, "solver.laws=gauss-points"], "consistent"),
        (&[GAUSS_POINTS, "solver.linearization=ldd-i"], "dynamic_capillarity"),
        (&[GAUSS_POINTS, DYNAMIC_CAPILLARITY], "ldd-i"),
        (&["solver.linearization=impes", "model=[]"], "two-phase"),
        (&["solver.discretization=q1", "mesh.box.split=simplices"], "neither a quadrilateral"),
    ] {
        Job::written(SLAB).set(changes).check().assert_fails(2, &[message]);
    }
}

#[test]
fn with_theta_of_a_half_a_soil_that_has_filled_comes_to_rest() {
    let flooded = [
        "boundary=[{ on = 'top', type = 'pressure-head', value = 0.05 }]",
        "model=[]",
        "time={ end = 3, theta = 0.5 }",
        "probe=[{ at = [0.5, 0.25] }]",
    ];
    assert_close(&Job::written(SLAB).set(&flooded).run().probes("pressure_head"), &[0.8], 1e-6);
}
