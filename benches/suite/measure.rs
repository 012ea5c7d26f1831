//! Runs a program as a user would, and measures its wall time and peak memory.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;
use vadose::{Results, Summary};

use crate::BenchResult;

const GNU_TIME: &str = "/usr/bin/time";

/// The `--set` changes that select the L-scheme with linear domain decomposition (LDD).
pub const L_SCHEME_LDD: [&str; 2] = ["solver.linearization=l-scheme", "solver.coupling=ldd"];

/// The resources that a run took.
#[derive(Clone, Copy)]
pub struct Cost {
    /// Wall time [s].
    pub seconds: f64,
    /// The sum over the ranks of their peak resident memory [bytes].
    pub bytes: f64,
}

impl Cost {
    pub fn mebibytes(&self) -> f64 {
        self.bytes / f64::from(1 << 20)
    }
}

/// Runs the command line `words` in `folder`, with its output in the file `log` there. With `mpi_ranks` it runs under
/// mpirun, even on one rank.
pub fn run(folder: &Path, words: &[&OsStr], mpi_ranks: Option<usize>) -> BenchResult<Cost> {
    if !Path::new(GNU_TIME).exists() {
        return Err(format!("the benchmarks need GNU time as {GNU_TIME}; Debian's package is `time`").into());
    }
    let mut command = Command::new(GNU_TIME);
    if let Some(ranks) = mpi_ranks {
        command = Command::new("mpirun");
        command.args([
            "--allow-run-as-root",
            "--oversubscribe",
            "--bind-to",
            "none",
            "-n",
            &ranks.to_string(),
            GNU_TIME,
        ]);
        // Looking for a network takes as long as a small run.
        command.env("OMPI_MCA_pml", "ob1").env("OMPI_MCA_btl", "self,vader").env("TMPDIR", folder);
    }
    let log = File::create(folder.join("log"))?;
    command.args(["--append", "--output=peaks", "--format=%M"]).args(words).current_dir(folder);
    command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1").stdout(log.try_clone()?).stderr(log);
    let start = Instant::now();
    let status = command.status()?;
    let seconds = start.elapsed().as_secs_f64();
    if !status.success() {
        let log = fs::read_to_string(folder.join("log"))?;
        let last: Vec<_> = log.lines().skip(log.lines().count().saturating_sub(10)).collect();
        return Err(format!("{words:?} failed: {}", last.join(" / ")).into());
    }
    // GNU time appends one line for each rank, in KiB.
    let peaks = fs::read_to_string(folder.join("peaks"))?;
    let kibibytes = peaks.lines().map(str::parse::<f64>).sum::<Result<f64, _>>()?;
    Ok(Cost { seconds, bytes: 1024.0 * kibibytes })
}

/// The first file of this name in a folder on the PATH.
pub fn find_on_path(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    std::env::split_paths(&path).map(|folder| folder.join(program)).find(|file| file.is_file())
}

fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// Fills one of the shapes in benches/cases with simplices of this size, and returns the `--set` change for that mesh.
pub fn mesh_with_gmsh(shape: &str, size: f64, folder: &Path) -> BenchResult<String> {
    let mesh = folder.join("mesh.msh");
    let shape = project_file(&format!("benches/cases/{shape}.geo"));
    let meshed =
        Command::new("gmsh").args(["-3", "-v", "0", "-clmax", &size.to_string(), "-o"]).arg(&mesh).arg(shape).status();
    match meshed {
        Ok(status) if status.success() => Ok(format!("mesh.file='{}'", mesh.display())),
        _ => Err("this needs Gmsh".into()),
    }
}

/// A case of vadose, with the changes that `--set` makes.
#[derive(Clone)]
pub struct Job {
    case: PathBuf,
    changes: Vec<String>,
    mpi_ranks: Option<usize>,
}

/// A run of vadose that has succeeded. Its output folder is deleted when the value is dropped.
pub struct FinishedRun {
    pub cost: Cost,
    pub summary: Summary,
    folder: TempDir,
}

impl Job {
    /// The case `<name>.toml`, relative to the root of the repository.
    pub fn new(name: &str) -> Self {
        Self::at(project_file(&format!("{name}.toml")))
    }

    pub fn at(case: PathBuf) -> Self {
        Self { case, changes: Vec::new(), mpi_ranks: None }
    }

    pub fn set(&self, changes: &[&str]) -> Self {
        let mut job = self.clone();
        job.changes.extend(changes.iter().map(ToString::to_string));
        job
    }

    pub fn cells(&self, counts: &[usize]) -> Self {
        self.set(&[&format!("mesh.box.cells={counts:?}")])
    }

    pub fn subdomains(&self, count: usize) -> Self {
        self.set(&[&format!("solver.subdomains={count}")])
    }

    /// Runs under mpirun on this many ranks. A job without it starts no launcher.
    pub fn on(&self, ranks: usize) -> Self {
        Self { mpi_ranks: Some(ranks), ..self.clone() }
    }

    pub fn run(&self) -> BenchResult<FinishedRun> {
        let folder = tempfile::tempdir()?;
        let mut words = [env!("CARGO_BIN_EXE_vadose"), "run", "--out", "out"].map(OsStr::new).to_vec();
        words.push(self.case.as_os_str());
        words.extend(self.changes.iter().flat_map(|change| ["--set", change]).map(OsStr::new));
        let cost = run(folder.path(), &words, self.mpi_ranks)?;
        let summary = Results::open(folder.path().join("out"))?.summary()?;
        Ok(FinishedRun { cost, summary, folder })
    }

    /// The quickest of three runs.
    pub fn best(&self) -> BenchResult<FinishedRun> {
        let mut best = self.run()?;
        for _ in 0..2 {
            best = best.quicker(self.run()?);
        }
        Ok(best)
    }
}

impl FinishedRun {
    pub fn quicker(self, other: Self) -> Self {
        if other.cost.seconds < self.cost.seconds { other } else { self }
    }

    /// A cell field at the end of the run.
    pub fn field(&self, name: &str) -> BenchResult<Vec<f64>> {
        let results = Results::open(self.folder.path().join("out"))?;
        Ok(results.field(name, results.times().len() - 1)?)
    }

    pub fn linearisations_per_step(&self) -> f64 {
        self.summary.nonlinear_iterations as f64 / self.summary.steps as f64
    }

    pub fn sweeps_per_step(&self) -> f64 {
        self.summary.sweeps as f64 / self.summary.steps as f64
    }

    pub fn nanoseconds_per_cell_and_linearisation(&self) -> f64 {
        1e9 * self.cost.seconds / (self.summary.cells * self.summary.nonlinear_iterations) as f64
    }

    pub fn bytes_per_cell(&self) -> f64 {
        self.cost.bytes / self.summary.cells as f64
    }
}

/// The maximum norm of the difference, or NaN if there are no values.
pub fn largest_difference(ours: &[f64], theirs: &[f64]) -> f64 {
    ours.iter().zip(theirs).map(|(ours, theirs)| (ours - theirs).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}
