//! Starts the runs of a scaling study, each as a job with its own number of ranks.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::{Planned, run_folder};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::simulation::ProgressReporter;

/// Of the log of a job that has left no results.
const LINES_SHOWN: usize = 12;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Launcher {
    /// One run after the other
    Mpirun,
    /// One after the other, within a SLURM job
    Srun,
    /// All at once, each as a SLURM job
    Sbatch,
}

pub(crate) struct Launch {
    pub launcher: Launcher,
    /// Further arguments of the launcher.
    pub options: Vec<OsString>,
}

pub(super) struct Jobs {
    launch: Launch,
    list: Vec<Job>,
}

struct Job {
    folder: PathBuf,
    ranks: usize,
    /// The program and its arguments.
    words: Vec<OsString>,
    started: Option<Child>,
}

/// What a launch leaves in the folder of a run: its log, and its job script.
pub(super) fn files(run: &Path) -> [PathBuf; 2] {
    ["log.txt", "job.sbatch"].map(|name| run.join(name))
}

impl Launch {
    pub(super) fn start(self, study: &Path, runs: &[Planned], reporter: &mut dyn ProgressReporter) -> Result<Jobs> {
        let program =
            std::env::current_exe().map_err(|cause| Error::run(format!("cannot find this program: {cause}")))?;
        let job = |(index, run): (usize, &Planned)| {
            let (folder, (case, changes)) = (run_folder(study, index), run.case.origin());
            let mut words: Vec<OsString> = vec![program.clone().into(), "run".into(), joined("--out=", &folder)];
            words.extend(changes.iter().map(|(key, value)| format!("--set={key}={value}").into()));
            words.push(Path::new(".").join(case).into());
            Job { folder, ranks: run.ranks, words, started: None }
        };
        let mut list: Vec<Job> = runs.iter().enumerate().map(job).collect();
        if self.launcher == Launcher::Sbatch {
            list.iter_mut().try_for_each(|job| self.spawn(job).map(|child| job.started = Some(child)))?;
            let jobs = text::count(list.len(), "job");
            reporter.say(&format!(
                "Waiting for {jobs}. They go on if this is ended; the same command with --gather then collects them."
            ));
        }
        Ok(Jobs { launch: self, list })
    }

    fn name(&self) -> &'static str {
        ["mpirun", "srun", "sbatch"][self.launcher as usize]
    }

    fn spawn(&self, Job { folder, ranks, words, .. }: &Job) -> Result<Child> {
        let [log_path, script] = files(folder);
        let log =
            std::fs::create_dir_all(folder).and_then(|()| File::options().create(true).append(true).open(&log_path));
        let [output, errors] =
            log.and_then(|log| Ok([log.try_clone()?, log])).map_err(|cause| Error::writing(&log_path, cause))?;
        let mut command = Command::new(self.name());
        command.arg("-n").arg(ranks.to_string());
        // Without a type, Open MPI does not start under srun.
        let mpi = joined("--mpi=", std::env::var_os("SLURM_MPI_TYPE").unwrap_or("pmix".into()));
        match self.launcher {
            Launcher::Mpirun => command.args(&self.options).args(words),
            Launcher::Srun => command.arg(mpi).args(nodes_for(*ranks)).args(&self.options).args(words),
            Launcher::Sbatch => {
                // The script opens the log itself, since sbatch would read patterns into its name.
                let line: Vec<_> = ["srun".into(), mpi].iter().chain(words).map(quoted).collect();
                let text =
                    [&b"#!/bin/sh\nexec "[..], &line.join(&b' '), b" >>", &quoted(&log_path), b" 2>&1\n"].concat();
                std::fs::write(&script, text).map_err(|cause| Error::writing(&script, cause))?;
                command
                    .args(["--wait", "--no-requeue", "--job-name=vadose-study", "--output=/dev/null"])
                    .args(&self.options)
                    .arg(Path::new(".").join(script))
            }
        };
        let child = command.stdin(Stdio::null()).stdout(output).stderr(errors).spawn();
        child.map_err(|cause| {
            Error::input(format!(
                "cannot start {}: {cause}; load its module, or choose another --launcher",
                self.name()
            ))
        })
    }
}

/// Within a job, `srun` would spread a few ranks over all its nodes, and so distort their timing.
fn nodes_for(ranks: usize) -> Option<String> {
    let [nodes, tasks] =
        ["SLURM_JOB_NUM_NODES", "SLURM_NTASKS"].map(|name| std::env::var(name).ok()?.parse::<usize>().ok());
    Some(format!("--nodes={}", (ranks * nodes?).div_ceil(tasks?.max(1)).min(nodes?)))
}

impl Jobs {
    /// Waits for one, which is started first if need be.
    pub fn finish(&mut self, index: usize) -> Result<()> {
        let (job, launcher) = (&mut self.list[index], self.launch.name());
        let mut child = job.started.take().map_or_else(|| self.launch.spawn(job), Ok)?;
        let status = child.wait().map_err(|cause| Error::run(format!("cannot wait for {launcher}: {cause}")))?;
        if status.success() {
            return Ok(());
        }
        let [path, _] = files(&job.folder);
        let log = String::from_utf8_lossy(&std::fs::read(&path).unwrap_or_default()).into_owned();
        let cause = match log.lines().find_map(|line| line.strip_prefix("error: ")) {
            Some(error) => error.into(),
            None => {
                let lines: Vec<_> =
                    log.lines().filter(|line| line.contains(char::is_alphabetic)).take(LINES_SHOWN).collect();
                format!("{launcher} ended with {status}; its log is {}\n  {}", path.display(), lines.join("\n  "))
            }
        };
        Err(if status.code() == Some(2) { Error::input(cause) } else { Error::run(cause) })
    }
}

fn joined(option: &str, value: impl Into<OsString>) -> OsString {
    [option.into(), value.into()].into_iter().collect()
}

/// One word for a shell, whatever it holds.
fn quoted(word: &impl AsRef<std::ffi::OsStr>) -> Vec<u8> {
    // sbatch refuses a script that has a DOS line end anywhere.
    let escape = |byte: &u8| match byte {
        b'\'' => b"'\\''".to_vec(),
        b'\r' => b"\r''".to_vec(),
        _ => vec![*byte],
    };
    [b'\''].into_iter().chain(word.as_ref().as_bytes().iter().flat_map(escape)).chain([b'\'']).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_gives_back_what_was_quoted() {
        let text = "a 'b' \"c\" $(echo d) `echo e` $HOME \\ ; * \r\n#SBATCH";
        let line = [&b"printf %s "[..], &quoted(&text)].concat();
        let output = Command::new("sh").arg("-c").arg(std::ffi::OsStr::from_bytes(&line)).output().unwrap();
        assert_eq!(output.stdout, text.as_bytes());
    }
}
