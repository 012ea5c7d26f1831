//! The L-scheme LDD without parameters: its answer, its iterations and its communication, on the cases that are hard for it.

use crate::soil_columns;
use crate::support::{Job, L_SCHEME_LDD, P1, assert_close, project_file};

const FOUR_SUBDOMAINS: &str = "solver.subdomains=4";

fn row_of_pockets(pockets: usize) -> Job {
    let job = Job::written(&std::fs::read_to_string(project_file("jobs/pockets.toml")).unwrap());
    job.set(&[
        &format!("mesh.box={{ size = [{}, 2], cells = [{}, 32] }}", 2 * pockets, 32 * pockets),
        &format!("solver.subdomains={}", 4 * pockets),
        "time.end=0.25",
    ])
}

/// Asserts that the L-scheme LDD finds the default solver's heads, in the same steps and at most `factor` times its linearisations.
#[track_caller]
fn assert_keeps_up(job: &Job, ranks: usize, factor: usize) {
    let default = job.run();
    let ldd = job.set(&L_SCHEME_LDD).on(ranks).run();
    assert_close(&ldd.field("pressure_head"), &default.field("pressure_head"), 1e-5);
    let [default, ldd] = [default.summary(), ldd.summary()];
    assert_eq!(ldd.steps, default.steps);
    assert_eq!(ldd.sweeps, ldd.nonlinear_iterations);
    let iterations = [ldd.nonlinear_iterations, default.nonlinear_iterations];
    assert!(iterations[0] <= factor * iterations[1], "{iterations:?}");
}

#[test]
fn trapped_air_takes_a_few_times_the_linearisations_of_newton() {
    let pocket = Job::written(&std::fs::read_to_string(project_file("benches/cases/pocket3.toml")).unwrap());
    assert_keeps_up(&pocket.set(&["mesh.box.cells=[16, 16, 16]", FOUR_SUBDOMAINS]), 1, 4);
    assert_keeps_up(&row_of_pockets(1), 3, 6);
    assert_keeps_up(&Job::shipped("showcase").set(&["time.end=0.7", "time.max_step=0.05", FOUR_SUBDOMAINS]), 1, 7);
}

#[test]
fn iterations_grow_by_at_most_half_as_the_row_of_pockets_widens() {
    let iterations = |pockets| row_of_pockets(pockets).set(&L_SCHEME_LDD).run().linearisations_per_step();
    let [one, few, many] = [1, 4, 16].map(iterations);
    assert!(few.max(many) <= 1.5 * one, "{few} and {many} against {one}");
}

/// At x = 1.5 the wall of clay meets dry sand.
#[test]
fn a_cut_between_two_soils_costs_no_more_than_one_beside_it() {
    let pocket = row_of_pockets(1).set(&["mesh.box.cells=[64, 64]", "solver.subdomains=3"]).set(&L_SCHEME_LDD);
    let [between, beside] = [1.5, 1.41].map(|cut| {
        let part = format!("subdomain=[{{ name = 'right', where = '{cut} < x < 1.75 and 0.25 < z < 1.375' }}]");
        pocket.set(&[&part]).run().linearisations_per_step()
    });
    assert!(between <= 1.2 * beside, "{between} against {beside}");
}

/// In these columns, a saturated layer with n near 1 drains into one that lets less through.
#[test]
fn fine_layers_drain_as_under_the_default_solver() {
    let columns = soil_columns::layered(179);
    for index in [6, 10, 178] {
        let job = Job::written(&columns[index]).set(&[FOUR_SUBDOMAINS]);
        let [default, ldd] = [job.clone(), job.set(&L_SCHEME_LDD)].map(|job| job.run().summary());
        assert_close(&[ldd.water.inflow["bottom"] / default.water.inflow["bottom"]], &[1.0], 1e-3);
    }
}

#[test]
fn elements_on_many_subdomains_take_at_most_twice_the_iterations_of_volumes() {
    let showcase = Job::shipped("showcase").set(&["time.end=0.03", "time.step=0.01"]);
    let gravity = Job::shipped("hybrid-ldd/f").set(&["solver={}", "time.end=0.004"]);
    let consistent = [P1, "solver.mass=consistent"];
    for (job, kinds) in
        [(showcase, vec![&[P1][..]]), (gravity, vec![&[P1], &consistent, &["solver.discretization=rt0"]])]
    {
        let job = job.set(&["solver.subdomains=16"]);
        let of_volumes = job.set(&L_SCHEME_LDD).run().summary().sweeps;
        for kind in kinds {
            let elements = job.set(kind);
            let ldd = elements.set(&L_SCHEME_LDD).on(3).run();
            assert_close(&ldd.field("pressure_head"), &elements.run().field("pressure_head"), 1e-5);
            let of_elements = ldd.summary().sweeps;
            assert!(of_elements <= 2 * of_volumes, "{kind:?}: {of_elements} against {of_volumes}");
        }
    }
}

#[test]
fn clay_under_a_pond_or_a_storm_finishes_with_the_flows_of_the_default_solver() {
    for top in ["type = 'pressure-head', value = 0.05", "type = 'atmosphere', rain = 2.4"] {
        let job = Job::written(&format!(
            "units = {{ length = 'm', time = 'day' }}
            mesh.box = {{ size = [0.4], cells = [40] }}
            material = [{{ soil = 'clay' }}]
            initial = [{{ pressure_head = -3 }}]
            boundary = [{{ on = 'top', {top} }}, {{ on = 'bottom', type = 'free-drainage' }}]
            time.end = 0.05
            solver.subdomains = 4"
        ));
        let [default, ldd] = [job.clone(), job.set(&L_SCHEME_LDD)].map(|job| job.run().summary());
        assert_close(&[ldd.water.inflow["top"] / default.water.inflow["top"]], &[1.0], 1e-3);
        assert!(ldd.nonlinear_iterations <= 15 * default.nonlinear_iterations, "{}", ldd.nonlinear_iterations);
    }
}

#[test]
fn two_phases_need_no_capillary_pressure_unless_l_is_given() {
    let job = Job::shipped("five-spot").set(&["time.end=30", FOUR_SUBDOMAINS]);
    let expected = job.run().field("saturation");
    let ldd = job.set(&L_SCHEME_LDD);
    assert_close(&ldd.run().field("saturation"), &expected, 1e-5);
    for change in ["solver.l=1e-6", "solver.safeguards=false", "solver.linearization=picard"] {
        ldd.set(&[change]).check().assert_fails(2, &["needs the capillarity", "without a given `l`"]);
    }
}

/// Two runs differ only in their tolerance, so all that a step or the run reduces besides its iterations cancels.
#[test]
fn an_iteration_has_one_reduction() {
    let published = Job::shipped("hybrid-ldd/a").set(&["mesh.box.cells=[10, 10]", "time.end=0.002"]);
    let accelerated = row_of_pockets(1).set(&L_SCHEME_LDD).set(&["solver.coarse_level=false", "time.end=0.03125"]);
    for (job, tighter) in [(published, "solver.stop.below=1e-9"), (accelerated, "solver.tolerance=1e-11")] {
        let [loose, tight] = [job.clone(), job.set(&[tighter])].map(|job| {
            // The published test leaves a larger error in the balance than `run` allows.
            let run = job.on(2).attempt();
            assert_eq!(run.code, Some(0), "{}", run.stderr);
            [run.summary().nonlinear_iterations as f64, run.dataset("vadose/ranks/collectives")[0]]
        });
        let iterations = tight[0] - loose[0];
        let reductions = tight[1] - loose[1];
        // An acceleration that is taken back, or a wider active set, costs one more.
        assert!(iterations >= 10.0 && reductions <= 1.2 * iterations, "{reductions} in {iterations}");
    }
}

#[test]
fn local_iterations_save_exchanges_and_leave_the_answer_as_it_is() {
    let infiltration = Job::shipped("reference/r2").set(&["time.end=0.25", FOUR_SUBDOMAINS]).set(&L_SCHEME_LDD);
    let plain = infiltration.set(&["solver.anderson=0"]);
    let published =
        Job::shipped("hybrid-ldd/b").set(&["mesh.box.cells=[10, 10]", "time.end=0.002", "solver.stop.below=1e-9"]);
    for (job, saves) in [(plain.set(&[P1]), true), (plain, true), (infiltration, false), (published, false)] {
        let single = job.run();
        assert_eq!(job.set(&["solver.local_iterations=1"]).run().field("pressure"), single.field("pressure"));
        let local = job.set(&["solver.local_iterations=4"]).on(3).run();
        assert_close(&local.field("pressure_head"), &single.field("pressure_head"), 1e-5);
        assert!(local.summary().water.balance_error <= 1e-8f64.max(2.0 * single.summary().water.balance_error));
        let exchanges = [local.summary().sweeps, single.summary().sweeps];
        assert!(if saves { exchanges[0] < exchanges[1] } else { exchanges[0] != exchanges[1] }, "{exchanges:?}");
    }
    let idle = Job::shipped("reference/r2").set(&["solver.local_iterations=4"]).check();
    assert!(idle.stderr.contains("no effect without coupling = \"ldd\""), "{}", idle.stderr);
}

#[test]
fn the_showcase_gives_no_warning_and_has_two_phases_in_at_most_half_of_its_cells() {
    let run = Job::shipped("showcase").run();
    let summary = run.summary();
    assert!(summary.warnings.is_empty() && summary.case_warnings.is_empty(), "{}", run.stderr);
    assert!(2.0 * run.field("model").iter().sum::<f64>() <= summary.cells as f64);
}
