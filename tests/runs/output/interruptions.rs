//! Runs that are interrupted by a signal, a kill or a full disk must resume exactly, and two runs cannot
//! share a folder.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use vadose::{Results, Status};

use crate::shared_cases::{HYBRID, slab};
use crate::soil_columns::UniformRandom;
use crate::support::{Job, Outcome, RESUME, VADOSE, environment_of, launch};

/// The process ids of the ranks: `child` itself if it is vadose, or else the vadose processes that it has launched.
fn ranks_of(child: &Child) -> Vec<u32> {
    let is_rank = |&process: &u32| {
        let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap_or_default();
        let parent = stat.split_once("(vadose) ").and_then(|(_, rest)| rest.split(' ').nth(1)?.parse().ok());
        parent.is_some_and(|parent: u32| parent == child.id() || process == child.id())
    };
    let entries = std::fs::read_dir("/proc").unwrap();
    let processes = entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    processes.filter(is_rank).collect()
}

fn send_signal(signal: &str, processes: &[u32]) {
    let mut command = Command::new("sh");
    command.args(["-c", "kill -s \"$0\" \"$@\"", signal]).args(processes.iter().map(u32::to_string));
    command.stderr(Stdio::null()).status().unwrap();
}

/// Starts or resumes `job`, and returns once it has reported some progress.
fn start(job: &Job, scratch: &Path) -> Child {
    let mut child = job.command(scratch, &RESUME).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    assert!(BufReader::new(child.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap().contains('%')));
    child
}

fn long_job() -> Job {
    slab().set(&[HYBRID, "mesh.box.cells=[32,32]", "time.max_step=0.004"])
}

#[test]
fn each_signal_stops_a_run_that_then_resumes_exactly() {
    for ranks in [1, 2] {
        let job = long_job().on(ranks);
        let scratch = tempfile::tempdir().unwrap();
        for signal in ["USR1", "TERM", "INT"] {
            let child = start(&job, scratch.path());
            // SIGUSR1 goes to mpirun, which passes it on. The other signals go to just one rank.
            let receivers = if signal == "USR1" { vec![child.id()] } else { ranks_of(&child).split_off(ranks - 1) };
            send_signal(signal, &receivers);
            assert_eq!(child.wait_with_output().unwrap().status.code(), Some(3));
            let summary = Results::open(scratch.path().join("out")).unwrap().summary().unwrap();
            assert_eq!(summary.status, Status::Stopped);
            assert!(summary.water.balance_error < 1e-8);
        }
        job.execute_in(scratch, &RESUME).assert_equals(&job.run().contents());
    }
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let job = long_job();
    let scratch = tempfile::tempdir().unwrap();
    let first = start(&job, scratch.path());
    send_signal("STOP", &[first.id()]);
    let rival = job.on(2).execute_in(scratch, &["run", "--out", "out", "--force"]);
    send_signal("CONT", &[first.id()]);
    let code = first.wait_with_output().unwrap().status.code();
    rival.assert_fails(2, &["another run is writing into out"]);
    Outcome { code, ..rival }.assert_equals(&job.run().contents());
}

/// Sleeps until `child` has ended, or until `moment` has passed and all of its `ranks` have started.
fn wait_until(moment: Instant, child: &mut Child, ranks: usize) {
    while child.try_wait().unwrap().is_none() && (Instant::now() < moment || ranks_of(child).len() < ranks) {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Kills one rank of `child` if `choice`, a number from 0 to 1, is below a half, and otherwise all ranks.
fn kill_one_or_all(child: &Child, ranks: usize, choice: f64) {
    let all = ranks_of(child);
    let one = all.get((2.0 * choice * ranks as f64) as usize);
    send_signal("KILL", one.map_or(&all, std::slice::from_ref));
}

/// Kills runs `count` times at random moments, and asserts that each resumes to the result of the unbroken run.
///
/// The case spends most of its time on output. A kill that comes after the end of the run does not count.
fn survive_kills(count: usize) {
    let mut random = UniformRandom::with_seed(0x2545_f491_4f6c_dd1d_u64);
    let job = slab().set(&[
        HYBRID,
        "output.every=0.02",
        "output.checkpoint_every=2",
        "output.keep_checkpoints=2",
        "output.compression=true",
    ]);
    for (job, ranks, kills) in [(job.on(1), 1, count / 3), (job.on(3), 3, count - count / 3)] {
        let clock = Instant::now();
        let expected = job.run().contents();
        let mut duration = clock.elapsed();
        let mut kills_done = 0;
        while kills_done < kills {
            let scratch = tempfile::tempdir().unwrap();
            // The second kill strikes the resumed run, which may still be rebuilding its files.
            for share_of_run in [1.0, 0.5].into_iter().take(kills - kills_done) {
                let mut child =
                    job.command(scratch.path(), &RESUME).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
                let began = Instant::now();
                let moment = began + duration.mul_f64(share_of_run * random.sample());
                wait_until(moment, &mut child, ranks);
                // The machine may have been busier when the duration was measured.
                if share_of_run == 1.0 && child.try_wait().unwrap().is_some() {
                    duration = duration.min(began.elapsed());
                }
                kill_one_or_all(&child, ranks, random.sample());
                kills_done += usize::from(!child.wait().unwrap().success());
            }
            job.execute_in(scratch, &RESUME).assert_equals(&expected);
        }
    }
}

#[test]
fn a_few_kills_cost_nothing() {
    survive_kills(6);
}

#[test]
#[ignore = "takes some minutes; `make test-faults` runs it"]
fn a_hundred_kills_cost_nothing() {
    survive_kills(100);
}

#[test]
fn a_file_that_cannot_grow_is_a_clear_error_and_the_run_resumes() {
    for ranks in [1, 3] {
        // Long names make the table of the probes the first file to reach the limit.
        let name = format!("probe.0.name={}", "p".repeat(40_000));
        let job = slab().set(&[&name, "time.max_step=0.004", "output.checkpoint_every=50"]).on(ranks);
        let scratch = tempfile::tempdir().unwrap();
        let plain = job.on(1).command(scratch.path(), &RESUME);
        let mut limited = launch("bash", ranks);
        limited
            .args(["-c", "ulimit -f 6000; exec \"$@\"", "bash"])
            .args(plain.get_args().skip_while(|&word| word != VADOSE));
        let run = Outcome::of(&mut limited, scratch);
        run.assert_fails(1, &["cannot write out/probes.csv: File too large"]);
        assert_eq!(run.summary().status, Status::Failed);
        assert!(!run.checkpoints().is_empty());
        job.resume(run).assert_equals(&job.run().contents());
    }
}

/// Runs `job` on a private tmpfs of this size, and copies what it has written to the folder `out`.
fn run_on_small_disk(job: &Job, kilobytes: usize) -> Outcome {
    let scratch = tempfile::tempdir().unwrap();
    let plain = job.command(scratch.path(), &["run", "--out", "disk"]);
    let script =
        "mkdir disk; mount -t tmpfs -o size=$0k tmpfs disk || exit 99; \"$@\"; code=$?; cp -r disk out; exit $code";
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", script, &kilobytes.to_string()]);
    command.arg(plain.get_program()).args(plain.get_args()).envs(environment_of(&plain));
    Outcome::of(&mut command, scratch)
}

#[test]
#[ignore = "needs the right to mount a small disk; `make test-faults` runs it"]
fn a_full_disk_is_a_clear_error_whenever_it_comes() {
    let job = slab().set(&[
        "mesh.box.cells=[40,40]",
        "time.end=0.2",
        "output.every=0.02",
        "output.checkpoint_every=8",
        "output.compression=true",
    ]);
    for job in [job.on(1), job.on(3)] {
        let expected = job.run().contents();
        let mut failures = 0;
        // The disk grows until the run fits, so that it fills up at a different write each time.
        for kilobytes in (900..).step_by(150) {
            let run = run_on_small_disk(&job, kilobytes);
            if run.code == Some(0) {
                break;
            }
            run.assert_fails(1, &["cannot write disk", "space"]);
            job.resume(run).assert_equals(&expected);
            failures += 1;
        }
        assert!(failures > 10);
    }
}

#[test]
fn an_unwritable_folder_ends_all_ranks() {
    let job = slab().on(3);
    let scratch = tempfile::tempdir().unwrap();
    let run = job.execute_in(scratch, &["run", "--out", "case.toml/out"]);
    run.assert_fails(1, &["cannot write case.toml/out"]);
    std::fs::create_dir_all(run.folder().join(".unfinished")).unwrap();
    job.resume(run).assert_fails(1, &["cannot write out/"]);
}
