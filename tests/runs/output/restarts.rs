//! A run resumed with `--resume` gives the result of the unbroken run, or says why it cannot.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use vadose::{Case, Progress, RunOptions, Simulation, Status, World};

use crate::shared_cases::{HISTORY_EFFECTS, HYBRID, RAIN, slab};
use crate::support::{Job, L_SCHEME_LDD, Outcome, P1, RESUME, assert_close, project_file};

const AUTO: &str = "model=[{ type = 'auto' }]";

/// Makes a finished run look as if it had been killed, by deleting its summary and its later checkpoints. `share` is
/// the position of the last remaining checkpoint among all, from 0 to 1.
fn rewind(run: Outcome, share: f64) -> Outcome {
    let checkpoints = run.checkpoints();
    let kept = 1 + (share * checkpoints.len() as f64) as usize;
    for file in &checkpoints[kept..] {
        std::fs::remove_file(file).unwrap();
    }
    std::fs::remove_file(run.folder().join("summary.json")).unwrap();
    run
}

fn assert_resumes_exactly(job: &Job) {
    let expected = job.run().contents();
    let mut run = job.set(&["output.checkpoint_every=3"]).run();
    run.assert_equals(&expected);
    for share in [0.6, 0.2] {
        run = job.set(&["output.checkpoint_every=3"]).resume(rewind(run, share));
        assert!(run.stdout.contains("Resuming at"), "{}{}", run.stdout, run.stderr);
        run.assert_equals(&expected);
    }
}

#[test]
fn on_the_same_ranks_every_model_resumes_bit_for_bit() {
    for job in [slab(), slab().set(&[HYBRID]), slab().set(&[AUTO])] {
        for ranks in [1, 2] {
            assert_resumes_exactly(&job.on(ranks));
        }
    }
    assert!(slab().set(&[AUTO]).run().summary().model_changes > 1);
}

#[test]
fn so_do_elements_the_ldd_scheme_and_exact_solutions() {
    let short = slab().set(&["time.end=0.4", "solver.subdomains=4", HYBRID]);
    assert_resumes_exactly(&short.set(&[P1]));
    assert_resumes_exactly(&short.set(&["solver.discretization=rt0", "mesh.box.cells=[8, 8]", "time.end=0.2"]));
    assert_resumes_exactly(&Job::shipped("ipdg/wave").set(&["time.step=0.05"]).on(2));
    assert_resumes_exactly(&Job::shipped("doubly-degenerate/bubble").set(&[
        "mesh.box.cells=[4, 4]",
        "time={ end = 0.1, step = 0.01 }",
        "solver={ linearization = 'holder-l', holder.tolerance = 0.01, stop = { norm = 'distance', below = 1e-10 } }",
    ]));
    assert_resumes_exactly(&short.set(&L_SCHEME_LDD).set(&["time.end=0.2"]));
    assert_resumes_exactly(&Job::shipped("hybrid-ldd/b").set(&[
        "time.end=0.012",
        "mesh.box.cells=[8,8]",
        "output.every=0.002",
        "solver.stop=auto",
    ]));
}

#[test]
fn so_do_laws_at_gauss_points_and_an_implicit_exposure() {
    let ldd_i = ["solver.linearization=ldd-i", "solver.laws=gauss-points", "solver.stop=auto", "mesh.box.cells=[4, 2]"];
    assert_resumes_exactly(&Job::shipped("ldd-hysteresis/nonlinear").set(&ldd_i).on(2));
    assert_resumes_exactly(&Job::shipped("wettability/manufactured").on(3));
}

#[test]
fn so_does_every_kind_of_history() {
    let short = slab().set(&["time.end=0.2", "mesh.box.cells=[8, 8]", "boundary.1.max_ponding=0", HYBRID]);
    let with_history = short.set(&HISTORY_EFFECTS);
    let solute =
        ["solute={ dispersivity = 0.1, surface_tension = '1 - 0.2*c', half_life = 1 }", "boundary.1.concentration=1"];
    for job in [
        with_history.set(&solute).set(&["time.theta=0.6"]).on(2),
        with_history.set(&[P1]),
        with_history.set(&["solver.discretization=q1", "time.theta=0.6"]),
        short.set(&solute),
    ] {
        assert_resumes_exactly(&job);
    }
    let job = with_history.set(&solute).set(&["output.checkpoint_every=3"]);
    let unbroken = job.run();
    let resumed = job.on(3).resume(rewind(job.run(), 0.5));
    for field in ["saturation", "exposure", "concentration"] {
        assert_close(&resumed.field(field), &unbroken.field(field), 1e-6);
    }
}

#[test]
fn on_other_ranks_the_answer_is_the_same() {
    for job in [slab(), slab().set(&[HYBRID]), slab().set(&[AUTO]), slab().set(&[HYBRID, P1, "time.end=0.4"])] {
        let job = job.set(&["output.checkpoint_every=3"]);
        let unbroken = job.on(2).run();
        let mut run = job.on(2).run();
        // The first restart is from a checkpoint taken while water stands on the surface.
        let last_ponded_step =
            unbroken.table("balance.csv").iter().rposition(|row| row["ponded:sky"] != "0.0").unwrap();
        for (ranks, step) in [(3, last_ponded_step - 3), (1, last_ponded_step / 2)] {
            let share = step as f64 / unbroken.summary().steps as f64;
            run = job.on(ranks).resume(rewind(run, share));
            assert_eq!(
                (run.code, run.summary().ranks, run.results().times()),
                (Some(0), ranks, unbroken.results().times()),
                "{}",
                run.stderr
            );
            assert_close(&run.field("water_content"), &unbroken.field("water_content"), 1e-6);
            assert_close(
                &[run.total("runoff:sky"), run.total("water_error")],
                &[unbroken.total("runoff:sky"), 0.0],
                1e-7,
            );
            assert_eq!(run.table("probes.csv").len(), unbroken.table("probes.csv").len());
        }
    }
}

#[test]
fn the_search_for_a_steady_state_resumes_too() {
    let job = Job::shipped("dam");
    let expected = job.run().contents();
    let scratch = tempfile::tempdir().unwrap();
    let world = World::alone();
    let case = Case::load(project_file("configs/dam.toml"), &world).unwrap();
    let stop = Arc::new(AtomicBool::new(false));
    let options = RunOptions::new(scratch.path().join("out")).stop_on(Arc::clone(&stop));
    let stop_midway = |progress: &Progress| stop.store(progress.summary.nonlinear_iterations > 20, Ordering::Relaxed);
    let summary = Simulation::new(&case, &world).unwrap().run(&options, stop_midway).unwrap();
    assert_eq!(summary.status, Status::Stopped);
    assert_eq!(summary.steps, 0);
    job.execute_in(scratch, &RESUME).assert_equals(&expected);
}

#[test]
fn a_finished_run_goes_on_to_a_later_end_with_new_weather() {
    let job =
        slab().set(&["time.step=0.0125", "output.compression=true", "output.fields=['saturation', 'pressure_head']"]);
    let first = job.set(&["time.end=0.3"]).on(2).run();
    let contents = first.contents();
    let again = job.set(&["time.end=0.3"]).resume(first);
    again.assert_equals(&contents);
    assert!(again.stdout.contains("already reached its end"));

    let later = job.with_file("rain.csv", &RAIN.replace("1,0", "0.5,0.1\n1,0"));
    let extended = later.on(3).resume(again);
    let unbroken = later.run();
    assert_eq!(extended.code, Some(0), "{}", extended.stderr);
    assert_close(extended.results().times(), unbroken.results().times(), 1e-15);
    assert_close(
        &extended.dataset("VTKHDF/CellData/saturation"),
        &unbroken.dataset("VTKHDF/CellData/saturation"),
        1e-6,
    );
    assert_eq!(extended.table("balance.csv").len(), 81);
    assert_eq!(extended.checkpoints().len(), 2);
}

#[test]
fn another_problem_is_refused_by_its_difference_and_nothing_is_lost() {
    let job = slab().set(&["time.end=0.3"]);
    let mut run = job.run();
    let contents = run.contents();
    for (other, message) in [
        (job.set(&["material.1.porosity=0.35"]), "material.1.porosity is 0.35, but was 0.4"),
        (job.set(&["mesh.box.cells=[16, 20]"]).on(3), "mesh.box.cells is [16, 20], but was [16, 16]"),
        (job.set(&[HYBRID]), "model.0.type is 'two-phase', but was not given"),
        (
            job.set(&["boundary.1.evaporation={ file = 'rain.csv' }"]),
            "boundary.1.evaporation.file is 'rain.csv', but was not given",
        ),
        (job.set(&["well=[]"]), "well.0.at is not given, but was [0.2, 0.2]"),
        (job.set(&[P1]), "solver.discretization is p1, but was tpfa"),
        (job.set(&["output.fields=saturation"]), "output.fields is [\"saturation\"], but was"),
        (job.set(&["time.end=0.2"]), "it is at t = 0.3 day, but time.end is 0.2 day"),
        (job.with_file("rain.csv", &RAIN.replace("0.05", "0.051")), "the file of boundary.1.rain has other values"),
    ] {
        run = other.resume(run);
        run.assert_fails(2, &["cannot resume from out/checkpoints/step-", message]);
        // `assert_eq!` would print every byte of both runs.
        assert!(run.contents() == contents);
    }
    let harmless_changes = [
        "time.end=0.35",
        "title=renamed",
        "solver.subdomains=5",
        "solver.discretization=tpfa",
        "material.1.porosity=4e-1",
    ];
    assert_eq!(job.set(&harmless_changes).resume(run).summary().time_reached, 0.35);
}

#[test]
fn a_mesh_file_is_known_by_what_it_holds() {
    let mesh = std::fs::read_to_string(project_file("configs/dam.msh")).unwrap();
    let case = std::fs::read_to_string(project_file("configs/dam.toml")).unwrap();
    let run = Job::written(&case).with_file("dam.msh", &mesh).run();
    let moved = Job::written(&case).with_file("moved.msh", &mesh).set(&["mesh.file=moved.msh"]);
    let run = moved.resume(run);
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    let swapped = mesh.replace("\"shell\"", "\"?\"").replace("\"core\"", "\"shell\"").replace("\"?\"", "\"core\"");
    let run = moved.with_file("moved.msh", &swapped).resume(run);
    run.assert_fails(2, &["the list of the mesh's groups is"]);
    let (before, nodes) = mesh.split_at(mesh.find("$Nodes").unwrap());
    let shifted_node = moved.with_file("moved.msh", &format!("{before}{}", nodes.replacen("0.4", "0.41", 1)));
    shifted_node.resume(run).assert_fails(2, &["the cells or the groups of the mesh have changed"]);
}

#[test]
fn damage_is_noticed() {
    let job = slab().set(&["time.end=0.3", "output.checkpoint_every=4", "output.keep_checkpoints=3"]);
    let run = job.run();
    let expected = run.contents();
    let checkpoints = run.checkpoints();
    assert_eq!(checkpoints.len(), 3);
    // Truncate the newest checkpoint, and change one value in the checkpoint before it.
    std::fs::File::options().write(true).open(&checkpoints[2]).unwrap().set_len(3000).unwrap();
    hdf5::File::open_rw(&checkpoints[1]).unwrap().dataset("state.now").unwrap().write_slice(&[0.0], 7..8).unwrap();
    std::fs::remove_file(run.folder().join("summary.json")).unwrap();
    let run = job.resume(run);
    run.assert_equals(&expected);
    assert_eq!(run.stderr.matches("trying the checkpoint before it").count(), 2);

    let probes = run.folder().join("probes.csv");
    std::fs::write(&probes, std::fs::read_to_string(&probes).unwrap().replace('\n', "\r\n")).unwrap();
    let run = job.set(&["time.end=0.4"]).on(3).resume(run);
    run.assert_fails(2, &["probes.csv: it has been changed"]);
    hdf5::File::open_rw(&checkpoints[2]).unwrap().attr("format").unwrap().write_scalar(&99u32).unwrap();
    job.resume(run).assert_fails(2, &["newer version"]);
}

#[test]
fn without_a_checkpoint_a_run_starts_over_unless_that_would_cost_results() {
    let job = slab().set(&["time.end=0.1", "output.keep_checkpoints=0"]);
    let run = job.execute_in(tempfile::tempdir().unwrap(), &RESUME);
    assert_eq!(run.code, Some(0));
    assert!(run.stdout.contains("starts from the beginning"));
    let run = job.resume(run);
    assert_eq!(run.code, Some(0));
    assert!(run.stdout.contains("already reached its end"));
    let run = job.set(&["time.end=0.2"]).resume(run);
    run.assert_fails(2, &["has completed", "--force"]);
    std::fs::remove_file(run.folder().join("summary.json")).unwrap();
    let run = job.set(&[HYBRID]).resume(run);
    run.assert_fails(2, &["model.0.type", "--force"]);
    assert_eq!(job.resume(run).code, Some(0));
}
