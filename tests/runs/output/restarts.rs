//! `--resume`, against the unbroken run.

use vadose::Status;

use crate::shared_cases::{HISTORY_EFFECTS, HYBRID, RAIN, slab};
use crate::support::{Job, L_SCHEME_LDD, Outcome, P1, RESUME, assert_close, project_file};

const AUTO: &str = "model=[{ type = 'auto' }]";

/// As if the run had been killed some time after the checkpoint at this share of all.
fn rewind(run: Outcome, share: f64) -> Outcome {
    let checkpoints = run.checkpoints();
    checkpoints[1 + (share * checkpoints.len() as f64) as usize..]
        .iter()
        .for_each(|file| std::fs::remove_file(file).unwrap());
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
        [1, 2].into_iter().for_each(|ranks| assert_resumes_exactly(&job.on(ranks)));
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
fn so_does_every_kind_of_history() {
    let short = slab().set(&["time.end=0.2", "mesh.box.cells=[8, 8]", "boundary.1.max_ponding=0", HYBRID]);
    let (memory, solute) = (
        short.set(&HISTORY_EFFECTS),
        ["solute={ dispersivity = 0.1, surface_tension = '1 - 0.2*c', half_life = 1 }", "boundary.1.concentration=1"],
    );
    for job in [
        memory.set(&solute).set(&["time.theta=0.6"]).on(2),
        memory.set(&[P1]),
        memory.set(&["solver.discretization=q1", "time.theta=0.6"]),
        short.set(&solute),
    ] {
        assert_resumes_exactly(&job);
    }
    let job = memory.set(&solute).set(&["output.checkpoint_every=3"]);
    let (unbroken, resumed) = (job.run(), job.on(3).resume(rewind(job.run(), 0.5)));
    for field in ["saturation", "exposure", "concentration"] {
        assert_close(&resumed.field(field), &unbroken.field(field), 1e-6);
    }
}

#[test]
fn on_other_ranks_the_answer_is_the_same() {
    for job in [slab(), slab().set(&[HYBRID]), slab().set(&[AUTO]), slab().set(&[HYBRID, P1, "time.end=0.4"])] {
        let job = job.set(&["output.checkpoint_every=3"]);
        let (unbroken, mut run) = (job.on(2).run(), job.on(2).run());
        // The first of these is taken while water stands on the surface.
        let ponded = unbroken.table("balance.csv").iter().rposition(|row| row["ponded:sky"] != "0.0").unwrap();
        for (ranks, step) in [(3, ponded - 3), (1, ponded / 2)] {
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
    let (scratch, world) = (tempfile::tempdir().unwrap(), vadose::World::alone());
    let (case, stop) =
        (vadose::Case::load(project_file("configs/dam.toml"), &world).unwrap(), std::sync::Arc::default());
    let options = vadose::RunOptions::new(scratch.path().join("out")).stop_on(std::sync::Arc::clone(&stop));
    let listener = |progress: &vadose::Progress| {
        stop.store(progress.summary.nonlinear_iterations > 20, std::sync::atomic::Ordering::Relaxed)
    };
    let summary = vadose::Simulation::new(&case, &world).unwrap().run(&options, listener).unwrap();
    assert_eq!((summary.status, summary.steps), (Status::Stopped, 0));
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
    let (extended, unbroken) = (later.on(3).resume(again), later.run());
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
        assert!(run.contents() == contents);
    }
    let free = [
        "time.end=0.35",
        "title=renamed",
        "solver.subdomains=5",
        "solver.discretization=tpfa",
        "material.1.porosity=4e-1",
    ];
    assert_eq!(job.set(&free).resume(run).summary().time_reached, 0.35);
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
    let nudged = moved.with_file("moved.msh", &format!("{before}{}", nodes.replacen("0.4", "0.41", 1)));
    nudged.resume(run).assert_fails(2, &["the cells or the groups of the mesh have changed"]);
}

#[test]
fn damage_is_noticed() {
    let job = slab().set(&["time.end=0.3", "output.checkpoint_every=4", "output.keep_checkpoints=3"]);
    let run = job.run();
    let (expected, checkpoints) = (run.contents(), run.checkpoints());
    assert_eq!(checkpoints.len(), 3);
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
    assert!(run.code == Some(0) && run.stdout.contains("starts from the beginning"));
    let run = job.resume(run);
    assert!(run.code == Some(0) && run.stdout.contains("already reached its end"));
    let run = job.set(&["time.end=0.2"]).resume(run);
    run.assert_fails(2, &["has completed", "--force"]);
    std::fs::remove_file(run.folder().join("summary.json")).unwrap();
    let run = job.set(&[HYBRID]).resume(run);
    run.assert_fails(2, &["model.0.type", "--force"]);
    assert_eq!(job.resume(run).code, Some(0));
}
