//! Iteration counts stay flat as subdomains are added, and the solver's shortcuts do not change the answer.

use crate::support::{Job, L_SCHEME_LDD, P1, assert_close, project_file};

const RANDOM_CONDUCTIVITY: &str =
    "material.0.conductivity={ random = 'log-normal', median = 0.25, sigma = 2.2, correlation_length = 0.5 }";

/// The case `benches/cases/<name>.toml`.
fn benchmark(name: &str) -> Job {
    Job::written(&std::fs::read_to_string(project_file(&format!("benches/cases/{name}.toml"))).unwrap())
}

/// The number of Schwarz sweeps in the whole run.
fn sweeps(job: &Job, subdomains: usize) -> f64 {
    job.set(&[&format!("solver.subdomains={subdomains}")]).run().summary().sweeps as f64
}

#[test]
fn shortcuts_leave_the_answer_as_it_is() {
    let rain = Job::shipped("reference/r2").set(&["time.end=0.25", "boundary.0.value='0.2*(t < 0.1 or t > 0.2)'"]);
    // A pump starts in ground at rest, so a residual in one cell moves the pressure in all.
    let pump = benchmark("aquifer2").set(&[
        "boundary=[{ on = 'left', type = 'water-table', value = 7.5 }]",
        "source=[{ where = '6 < x < 6.1 and 1 < z < 1.1', value = '-5*(t > 0.2)' }]",
    ]);
    let pocket = benchmark("pocket3").set(&["mesh.box.cells=[16, 8, 16]", "time.end=0.25"]);
    for job in [rain.set(&[P1]), rain.set(&L_SCHEME_LDD), rain, pump, pocket] {
        let without_shortcuts = job.set(&["solver.shortcuts=false"]).run().field("pressure_head");
        assert_close(&job.run().field("pressure_head"), &without_shortcuts, 1e-5);
        assert_close(&job.set(&["solver.subdomains=7"]).on(3).run().field("pressure_head"), &without_shortcuts, 1e-5);
    }
}

#[test]
fn sweeps_stay_flat_as_subdomains_are_added() {
    for (changes, largest_growth) in [(&[][..], 1.3), (&[RANDOM_CONDUCTIVITY], 2.0)] {
        let job_2d = benchmark("aquifer2").set(changes);
        let growth = sweeps(&job_2d.set(&["mesh.box.cells=[128, 128]"]), 256)
            / sweeps(&job_2d.set(&["mesh.box.cells=[64, 64]"]), 64);
        assert!(growth <= largest_growth, "{changes:?}: {growth}");
        let job_3d = benchmark("aquifer3").set(changes);
        let growth = sweeps(&job_3d, 64) / sweeps(&job_3d, 8);
        assert!(growth <= largest_growth, "{changes:?}: {growth}");
    }
}

#[test]
fn the_coarse_level_saves_sweeps_with_either_coupling() {
    for job in [benchmark("aquifer2"), benchmark("aquifer2").set(&L_SCHEME_LDD)] {
        let [with, without] = [job.clone(), job.set(&["solver.coarse_level=false"])].map(|job| sweeps(&job, 64));
        assert!(with < 0.5 * without, "{with} against {without}");
    }
}

#[test]
fn the_l_scheme_needs_at_most_twice_the_sweeps_of_one_subdomain() {
    for case in ["reference/r2", "reference/r3"] {
        let [one, some, many] =
            [1, 16, 64].map(|subdomains| sweeps(&Job::shipped(case).set(&L_SCHEME_LDD), subdomains));
        assert!(some.max(many) <= 2.0 * one, "{case}: {one}, {some}, {many}");
    }
}

#[test]
fn coarse_levels_that_move_to_fewer_ranks_are_as_good() {
    // On 9 ranks the third level moves to every fourth rank or so, and the next to the first.
    let job = benchmark("aquifer2").set(&[
        RANDOM_CONDUCTIVITY,
        "mesh.box.cells=[100, 100]",
        "time.end=0.125",
        "solver.subdomains=9",
    ]);
    let alone = job.run();
    let shared = job.on(9).run();
    assert_close(&shared.field("pressure_head"), &alone.field("pressure_head"), 1e-6);
    assert!(shared.summary().sweeps as f64 <= 1.3 * alone.summary().sweeps as f64);
}

#[test]
fn grains_of_gravel_in_clay_cost_few_more_sweeps() {
    let grains = "material.0.conductivity=if(sin(1e4*x*z + 71*x) > 0, 1e3, 1e-3)";
    let job = benchmark("aquifer2").set(&[
        "initial.0.water_table=9",
        "boundary.0.value=10",
        "boundary.1.value=9",
        "time.end=0.125",
    ]);
    let [even, grainy] = [job.clone(), job.set(&[grains])].map(|job| sweeps(&job, 16));
    assert!(grainy <= 4.0 * even, "{grainy} against {even}");
}

#[test]
fn a_jump_in_saturated_ground_is_not_predicted_to_go_on() {
    let job = benchmark("aquifer2").set(&[
        "mesh.box.cells=[16, 16]",
        "initial.0.water_table=30",
        "solver.linearization=modified-l",
    ]);
    let run = job.set(&["boundary=[{ on = 'left', type = 'water-table', value = 9 }]"]).run();
    assert!(run.dataset("vadose/steps/nonlinear_iterations")[1..].iter().all(|&count| count <= 3.0));
}

#[test]
fn a_closed_and_full_domain_keeps_its_mean_pressure_under_the_l_scheme() {
    let job = benchmark("aquifer2").set(&[
        "mesh.box.cells=[16, 16]",
        "initial=[{ pressure_head = '20 + x' }]",
        "boundary=[]",
    ]);
    for job in [job.set(&L_SCHEME_LDD).set(&["solver.subdomains=4"]), job] {
        let heads = job.run().field("pressure_head");
        assert_close(&[heads.iter().sum::<f64>() / 256.0], &[24.0], 1e-3);
    }
}
