//! Starts the runs of a scaling study, each as a job with its own number of ranks.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use super::{PlannedRun, run_folder};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::simulation::ProgressReporter;

// What a launch leaves in the folder of a run.
pub(super) const LOG_FILE: &str = "log.txt";
pub(super) const SCRIPT_FILE: &str = "job.sbatch";

/// The number of lines of its log that are shown for a job that has failed without an error message.
const LOG_LINES_SHOWN: usize = 12;
/// The exit code with which vadose refuses its input.
const BAD_INPUT: i32 = 2;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Launcher {
    /// One run after the other
    Mpirun,
    /// One after the other, within a SLURM job
    Srun,
    /// All at once, each as a SLURM job
    Sbatch,
}

/// How jobs are started.
pub(crate) struct Launch {
    pub launcher: Launcher,
    /// Further arguments of the launcher.
    pub options: Vec<OsString>,
}

/// The jobs of a study, one for each run.
pub(super) struct Jobs {
    launch: Launch,
    jobs: Vec<Job>,
}

struct Job {
    folder: PathBuf,
    ranks: usize,
    /// The program that every rank runs, and its arguments.
    command_line: Vec<OsString>,
    /// The launcher's process, if the job has been submitted ahead of its turn.
    process: Option<Child>,
}

impl Launcher {
    fn program(self) -> &'static str {
        match self {
            Self::Mpirun => "mpirun",
            Self::Srun => "srun",
            Self::Sbatch => "sbatch",
        }
    }
}

impl Launch {
    /// Prepares a job for each run. With `sbatch` all are submitted at once; otherwise each starts when it is waited for.
    pub(super) fn start(self, study: &Path, runs: &[PlannedRun], reporter: &mut dyn ProgressReporter) -> Result<Jobs> {
        let program =
            std::env::current_exe().map_err(|cause| Error::run(format!("cannot find this program: {cause}")))?;
        let mut jobs: Vec<Job> =
            runs.iter().enumerate().map(|(index, run)| Job::new(&program, run, run_folder(study, index))).collect();
        if self.launcher == Launcher::Sbatch {
            for job in &mut jobs {
                job.process = Some(self.spawn(job)?);
            }
            reporter.say(&format!(
                "Waiting for {}. They go on if this is ended; the same command with --gather then collects them.",
                text::count(jobs.len(), "job")
            ));
        }
        Ok(Jobs { launch: self, jobs })
    }

    /// Starts the launcher of a job, with its output appended to the job's log.
    fn spawn(&self, job: &Job) -> Result<Child> {
        let log_error = |cause| Error::writing(&job.log_path(), cause);
        std::fs::create_dir_all(&job.folder).map_err(log_error)?;
        let log = File::options().create(true).append(true).open(job.log_path()).map_err(log_error)?;
        let log_for_stdout = log.try_clone().map_err(log_error)?;

        let program = self.launcher.program();
        let mut command = Command::new(program);
        command.arg("-n").arg(job.ranks.to_string());
        match self.launcher {
            Launcher::Mpirun => {
                command.args(&self.options).args(&job.command_line);
            }
            Launcher::Srun => {
                command.arg(mpi_type_option()).args(nodes_option(job.ranks));
                command.args(&self.options).args(&job.command_line);
            }
            Launcher::Sbatch => {
                let script = job.write_script()?;
                command.args(["--wait", "--no-requeue", "--job-name=vadose-study", "--output=/dev/null"]);
                command.args(&self.options).arg(Path::new(".").join(script));
            }
        }
        command.stdin(Stdio::null()).stdout(log_for_stdout).stderr(log).spawn().map_err(|cause| {
            Error::input(format!("cannot start {program}: {cause}; load its module, or choose another --launcher"))
        })
    }
}

impl Jobs {
    /// Waits for the job with this index, which is started first if need be.
    pub fn wait_for(&mut self, index: usize) -> Result<()> {
        let job = &mut self.jobs[index];
        let launcher = self.launch.launcher.program();
        let mut process = match job.process.take() {
            Some(process) => process,
            None => self.launch.spawn(job)?,
        };
        let status = process.wait().map_err(|cause| Error::run(format!("cannot wait for {launcher}: {cause}")))?;
        if status.success() {
            return Ok(());
        }
        let cause = job.cause_of_failure(launcher, status);
        Err(if status.code() == Some(BAD_INPUT) { Error::input(cause) } else { Error::run(cause) })
    }
}

impl Job {
    /// A job in which `program` repeats a run from its case file and the changes to it.
    fn new(program: &Path, run: &PlannedRun, folder: PathBuf) -> Self {
        let (case_file, changes) = run.case.origin();
        let mut command_line = vec![program.into(), "run".into(), option_with_value("--out=", &folder)];
        command_line.extend(changes.iter().map(|(key, value)| format!("--set={key}={value}").into()));
        // The prefix keeps a name that begins with a dash from being read as an option.
        command_line.push(Path::new(".").join(case_file).into());
        Self { folder, ranks: run.ranks, command_line, process: None }
    }

    fn log_path(&self) -> PathBuf {
        self.folder.join(LOG_FILE)
    }

    /// Writes the script for `sbatch`, and returns its path.
    fn write_script(&self) -> Result<PathBuf> {
        let srun = ["srun".into(), mpi_type_option()];
        let words: Vec<Vec<u8>> = srun.iter().chain(&self.command_line).map(shell_quote).collect();
        // The script opens the log itself, since sbatch would read patterns into its name.
        let log = shell_quote(&self.log_path());
        let script = [&b"#!/bin/sh\nexec "[..], &words.join(&b' '), b" >>", &log, b" 2>&1\n"].concat();
        let path = self.folder.join(SCRIPT_FILE);
        std::fs::write(&path, script).map_err(|cause| Error::writing(&path, cause))?;
        Ok(path)
    }

    /// The error message in the job's log, or else the exit status and the first lines of the log.
    fn cause_of_failure(&self, launcher: &str, status: ExitStatus) -> String {
        let path = self.log_path();
        let bytes = std::fs::read(&path).unwrap_or_default();
        let log = String::from_utf8_lossy(&bytes);
        if let Some(message) = log.lines().find_map(|line| line.strip_prefix("error: ")) {
            return message.into();
        }
        let lines: Vec<_> =
            log.lines().filter(|line| line.contains(char::is_alphabetic)).take(LOG_LINES_SHOWN).collect();
        format!("{launcher} ended with {status}; its log is {}\n  {}", path.display(), lines.join("\n  "))
    }
}

/// The option `--mpi` of `srun`, without which Open MPI does not start.
fn mpi_type_option() -> OsString {
    option_with_value("--mpi=", std::env::var_os("SLURM_MPI_TYPE").unwrap_or("pmix".into()))
}

/// The option `--nodes` of `srun`, with the fewest nodes of the SLURM job that hold these ranks. Without it, `srun` would
/// spread a few ranks over all nodes, and so distort their timing.
fn nodes_option(ranks: usize) -> Option<String> {
    let variable = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let nodes = variable("SLURM_JOB_NUM_NODES")?;
    let tasks = variable("SLURM_NTASKS")?;
    let needed = (ranks * nodes).div_ceil(tasks.max(1));
    Some(format!("--nodes={}", needed.min(nodes)))
}

fn option_with_value(option: &str, value: impl AsRef<OsStr>) -> OsString {
    let mut word = OsString::from(option);
    word.push(value);
    word
}

/// Quotes a text so that a shell reads it as one word, whatever it holds.
fn shell_quote(word: &impl AsRef<OsStr>) -> Vec<u8> {
    let mut quoted = vec![b'\''];
    for &byte in word.as_ref().as_bytes() {
        match byte {
            b'\'' => quoted.extend(b"'\\''"),
            // sbatch refuses a script that has a DOS line end anywhere.
            b'\r' => quoted.extend(b"\r''"),
            _ => quoted.push(byte),
        }
    }
    quoted.push(b'\'');
    quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_gives_back_what_was_quoted() {
        let text = "a 'b' \"c\" $(echo d) `echo e` $HOME \\ ; * \r\n#SBATCH";
        let line = [&b"printf %s "[..], &shell_quote(&text)].concat();
        let output = Command::new("sh").arg("-c").arg(OsStr::from_bytes(&line)).output().unwrap();
        assert_eq!(output.stdout, text.as_bytes());
    }
}
