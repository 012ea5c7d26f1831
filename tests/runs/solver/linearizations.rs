//! Laws given as formulas, the linearisations with their parameters and stopping rules, and the means of the mobility.

use crate::support::{Job, P1, assert_close};

#[test]
fn central_mobilities_are_of_second_order_and_upwind_ones_of_first() {
    for (mean, orders) in
        [("arithmetic", 1.8..2.3), ("harmonic", 1.8..2.3), ("limited", 1.8..2.3), ("upwind", 0.8..1.3)]
    {
        let job = Job::shipped("modified-l/manufactured")
            .set(&[&format!("solver.face_mobility={mean}"), "solver.subdomains=3"]);
        let [coarse, fine] = [job.clone(), job.set(&["mesh.box.cells=[20, 20]", "time.step=0.01"])]
            .map(|job| job.run().summary().errors["pressure"].l2);
        assert!(orders.contains(&(coarse / fine).log2()), "{mean}: {coarse} and {fine}");
    }
}

#[test]
fn the_modified_l_scheme_without_its_m_repeats_modified_picard() {
    let residuals =
        |scheme| Job::shipped("modified-l/manufactured").set(&[scheme]).run().dataset("vadose/iterations/residual");
    let picard = residuals("solver.linearization=modified-picard");
    assert_eq!(residuals("solver.m=0"), picard);
    assert_ne!(residuals("solver.m=1"), picard);
}

#[test]
fn every_linearisation_and_coupling_solves_a_hybrid_case_alike() {
    let job = Job::shipped("reference/sealed-column").set(&["mesh.box.cells=[100]", "time.step=0.02", "time.end=2"]);
    let linearizations = ["newton", "l-scheme", "modified-l", "picard", "modified-picard", "switching", "adaptive-l"];
    for job in [job.set(&[P1]), job] {
        let expected = job.run().field("pressure_head");
        for linearization in linearizations {
            // Many sweeps take long where ranks share cores, and the ranks change nothing about a linearisation.
            let ranks = if matches!(linearization, "newton" | "switching") { 3 } else { 1 };
            for (coupling, ranks) in [("krylov", 1), ("ldd", ranks)] {
                let scheme = [
                    &format!("solver.linearization={linearization}"),
                    &format!("solver.coupling={coupling}"),
                    "solver.subdomains=4",
                ];
                assert_close(&job.set(&scheme).on(ranks).run().field("pressure_head"), &expected, 1e-5);
            }
        }
    }
}

#[test]
fn increments_and_indicators_do_not_depend_on_the_cuts() {
    let trench =
        Job::shipped("l-newton-anderson/trench").set(&["mesh.box.cells=[10, 15]", "solver.linearization=switching"]);
    for job in [
        trench.set(&["solver.discretization=tpfa", "solver.mass=auto", "solver.face_mobility=arithmetic"]),
        trench.set(&["solver.mass=lumped"]),
        trench,
    ] {
        let [undivided, decomposed] = [job.clone(), job.set(&["solver.subdomains=6"]).on(3)].map(|job| job.run());
        let newton = undivided.dataset("vadose/iterations/newton");
        assert!(newton.contains(&0.0));
        assert!(newton.contains(&1.0));
        assert_eq!(decomposed.dataset("vadose/iterations/newton"), newton);
        assert_close(
            &decomposed.dataset("vadose/iterations/increment"),
            &undivided.dataset("vadose/iterations/increment"),
            1e-8,
        );
    }
}

/// With a uniform source and no flow, the first increment of the L-scheme is `τ q / L` everywhere.
#[test]
fn the_norms_of_an_increment_are_those_of_their_definitions() {
    let job = Job::written(
        r#"
        gravity = false
        units = { length = "cm", pressure = "kPa" }
        mesh.box = { size = [3, 2], cells = [3, 2] }
        material = [{ porosity = 0.4, conductivity = 1, retention = { law = "gardner", alpha = "1 1/kPa" } }]
        initial = [{ pressure = -1 }]
        source = [{ value = 0.01 }]
        time = { end = 2, step = 2 }
        solver = { linearization = "l-scheme", l = 0.4, safeguards = false, subdomains = 2 }
        "#,
    );
    let increment: f64 = 2.0 * 0.01 / 0.4;
    for (rule, expected) in [
        ("norm = 'l2'", increment * 6f64.sqrt()),
        ("norm = 'l2', of = 'pressure_head'", increment / 0.0981 * 6f64.sqrt()),
        ("norm = 'subdomain-l2'", increment * 4f64.sqrt()),
        ("norm = 'energy'", increment * (0.4f64 * 6.0).sqrt()),
    ] {
        for job in [job.set(&[P1]), job.clone()] {
            let run = job.set(&[&format!("solver.stop={{ {rule}, below = 1e-10 }}")]).run();
            assert_close(&run.dataset("vadose/iterations/increment")[..1], &[expected], 1e-8);
        }
    }
}

#[test]
fn each_subdomain_phase_and_interface_has_its_own_parameters() {
    let job =
        Job::shipped("hybrid-ldd/e").set(&["mesh.box.cells=[20, 20]", "time.end=0.002", "solver.stop.below=1e-10"]);
    let increments = |changes: &[&str]| job.set(changes).run().dataset("vadose/iterations/increment");
    let published = increments(&[]);
    let interface = |robin: &str| format!("interface=[{{ between = ['inner', 'lower_left'], robin = {robin} }}]");
    assert_eq!(increments(&[&interface("{ wetting = 1 }"), "subdomain.0.l=0.01"]), published);
    for change in [&interface("{ nonwetting = 0.3 }"), "subdomain.4.l={ wetting = 0.01, nonwetting = 0.005 }"] {
        assert_ne!(increments(&[change]), published);
    }
    job.set(&["interface=[{ between = ['iner', 'lower_left'], robin = 1 }]"])
        .check()
        .assert_fails(2, &["did you mean `inner`"]);
    job.set(&["solver.l={ wetting = 1 }"]).check().assert_fails(2, &["both phases"]);

    let hybrid = Job::shipped("hybrid-ldd/f").set(&["time.end=0.001", "solver.stop.below=1e-2"]);
    let increments_from = |start: &str| {
        hybrid.set(&[&format!("solver.nonwetting_start={start}")]).attempt().dataset("vadose/iterations/increment")
    };
    assert_ne!(increments_from("zero"), increments_from("gravity"));
}

/// The largest moisture capacity θ′ of the trench's soil is 0.04501 1/m, or 4.588e-6 1/Pa.
#[test]
fn check_states_the_conditions_of_the_theorems_and_only_warns() {
    let job = Job::shipped("l-newton-anderson/trench");
    let [small, large] = ["0.02 1/m", "0.03 1/m"].map(|l| job.set(&[&format!("solver.l={l}")]).check());
    assert_eq!(small.code, Some(0));
    assert_eq!(large.code, Some(0));
    assert!(small.stdout.contains("needs L > 2.294") && small.stderr.contains("needs L > 2.294"), "{}", small.stdout);
    assert!(large.stdout.contains("no bound on the step") && large.stderr.is_empty(), "{}", large.stdout);
    assert!(Job::shipped("hybrid-ldd/f").check().stderr.contains("needs steps below"));
    let modified = job.set(&["solver.linearization=modified-l"]).check().stdout;
    assert!(modified.contains("needs M ≥ 4.64"), "{modified}");
}

#[test]
fn formulas_give_the_answer_of_the_laws_that_they_spell_out() {
    let built_in = Job::shipped("reference/sealed-column").set(&[
        "time.step=0.1",
        "units.pressure=kPa",
        "material.1.retention={ law = 'brooks-corey', entry_pressure = 2, lambda = 0.5 }",
    ]);
    let as_formulas = built_in.set(&[
        "material.0.retention={ law = 'formula', saturation = '(1 + (7.5*pc/9.81)^1.89)^(1/1.89 - 1)' }",
        "material.0.relative_permeability={ law = 'mualem', n = 1.89 }",
        "material.1.retention={ law = 'formula', saturation = 'sqrt(2/pc)' }",
        "material.1.relative_permeability={ law = 'formula', wetting = 's^7', nonwetting = '(1 - s)^2*(1 - s^5)' }",
    ]);
    let built_in = built_in.run();
    let as_formulas = as_formulas.on(3).run();
    assert_close(&as_formulas.field("pressure_head"), &built_in.field("pressure_head"), 1e-6);
    assert!(as_formulas.linearisations_per_step() < 1.2 * built_in.linearisations_per_step());
}

#[test]
fn formulas_that_are_no_soil_are_refused() {
    for (change, message) in [
        ("retention.saturation=0.9*exp(-pc)", "must be 1 at pc = 0"),
        ("retention.saturation=abs(cos(pc))", "is not monotone"),
        ("retention.saturation=sqrt(1 - pc)", "is NaN at pc = "),
        ("retention.saturation=pc < 1", "must be continuous"),
        ("retention.saturation=exp(-x)", "unknown name `x`; this formula may use pc and pi"),
        ("relative_permeability={ law = 'formula', wetting = '1 - s', nonwetting = '1 - s' }", "is not monotone"),
        ("relative_permeability={ law = 'formula', wetting = 's', nonwetting = '1 - s/2' }", "must be 0 at s = 1"),
    ] {
        Job::shipped("modified-l/manufactured")
            .set(&[&format!("material.0.{change}")])
            .check()
            .assert_fails(2, &[message]);
    }
}
