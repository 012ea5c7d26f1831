//! Laws given as formulas, the linearisations, and the means of the mobility.

use crate::support::{Job, assert_close};

/// The L² error of the pressure at the end of `reference/mitra-pop`.
fn manufactured_error(job: &Job, cells: usize, step: f64) -> f64 {
    let run = job.set(&[&format!("mesh.box.cells=[{cells}, {cells}]"), &format!("time.step={step}")]).run();
    let squared = |index: usize| ((index as f64 + 0.5) / cells as f64).powi(2);
    let error =
        |(cell, pressure): (usize, f64)| pressure - (1.0 - 2.0 * (1.0 + squared(cell % cells) + squared(cell / cells)));
    run.field("pressure").into_iter().enumerate().map(|cell| error(cell).powi(2)).sum::<f64>().sqrt() / cells as f64
}

#[test]
fn central_mobilities_are_of_second_order_and_upwind_ones_of_first() {
    for (mean, orders) in [("arithmetic", 1.8..2.3), ("harmonic", 1.8..2.3), ("upwind", 0.8..1.3)] {
        let job =
            Job::shipped("reference/mitra-pop").set(&[&format!("solver.face_mobility={mean}"), "solver.subdomains=3"]);
        let (coarse, fine) = (manufactured_error(&job, 10, 0.04), manufactured_error(&job, 20, 0.01));
        assert!(orders.contains(&(coarse / fine).log2()), "{mean}: {coarse} and {fine}");
    }
}

#[test]
fn the_modified_l_scheme_meets_the_error_that_mitra_and_pop_report() {
    let job = Job::shipped("reference/mitra-pop").set(&["solver.linearization=modified-l", "solver.m=1"]);
    let error = manufactured_error(&job, 50, 0.001);
    assert!(error <= 0.0116, "{error}");
}

#[test]
fn the_modified_l_scheme_without_its_m_repeats_modified_picard() {
    let residuals = |scheme: &[&str]| {
        let run = Job::shipped("reference/mitra-pop").set(&["solver.anderson=0"]).set(scheme).run();
        let file = hdf5::File::open(run.folder().join("results.vtkhdf")).unwrap();
        file.dataset("vadose/iterations/residual").unwrap().read_raw::<f64>().unwrap()
    };
    let picard = residuals(&["solver.linearization=modified-picard"]);
    assert_eq!(residuals(&["solver.linearization=modified-l", "solver.m=0"]), picard);
    assert_ne!(residuals(&["solver.linearization=modified-l", "solver.m=1"]), picard);
}

#[test]
fn every_linearisation_and_coupling_solves_a_hybrid_case_alike() {
    let job = Job::shipped("reference/sealed-column").set(&["mesh.box.cells=[100]", "time.step=0.02", "time.end=2"]);
    let expected = job.run().field("pressure_head");
    for linearization in ["newton", "l-scheme", "modified-l", "picard", "modified-picard"] {
        for (coupling, ranks) in [("krylov", 1), ("ldd", 3)] {
            let scheme = [
                &format!("solver.linearization={linearization}"),
                &format!("solver.coupling={coupling}"),
                "solver.subdomains=4",
            ];
            assert_close(&job.set(&scheme).on(ranks).run().field("pressure_head"), &expected, 1e-5);
        }
    }
}

#[test]
fn formulas_give_the_answer_of_the_laws_that_they_spell_out() {
    let built_in = Job::shipped("reference/sealed-column").set(&[
        "time.step=0.1",
        "units.pressure=kPa",
        "material.1.retention={ law = 'brooks-corey', entry_pressure = 2, lambda = 0.5 }",
    ]);
    let spelt = built_in.set(&[
        "material.0.retention={ law = 'formula', saturation = '(1 + (7.5*pc/9.81)^1.89)^(1/1.89 - 1)' }",
        "material.0.relative_permeability={ law = 'mualem', n = 1.89 }",
        "material.1.retention={ law = 'formula', saturation = 'sqrt(2/pc)' }",
        "material.1.relative_permeability={ law = 'formula', wetting = 's^7', nonwetting = '(1 - s)^2*(1 - s^5)' }",
    ]);
    let (built_in, spelt) = (built_in.run(), spelt.on(3).run());
    assert_close(&spelt.field("pressure_head"), &built_in.field("pressure_head"), 1e-6);
    assert!(spelt.linearisations_per_step() < 1.2 * built_in.linearisations_per_step());
}

#[test]
fn formulas_that_are_no_soil_are_refused() {
    for (change, message) in [
        ("retention.saturation=0.9*exp(-pc)", "must be 1 at pc = 0"),
        ("retention.saturation=abs(cos(pc))", "is not monotone"),
        ("retention.saturation=sqrt(1 - pc)", "is NaN at pc = "),
        ("retention.saturation=pc < 1", "must be continuous"),
        ("retention.saturation=exp(-x)", "unknown name `x`; this formula may use pc and pi"),
        ("relative_permeability.wetting=1 - s", "is not monotone"),
        ("relative_permeability.nonwetting=1 - s/2", "must be 0 at s = 1"),
    ] {
        Job::shipped("reference/mitra-pop").set(&[&format!("material.0.{change}")]).check().assert_fails(2, &[message]);
    }
}
