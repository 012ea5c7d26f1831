//! Runs a program as a user would, and takes its time and memory.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;
use vadose::{Results, Summary};

use crate::Outcome;

const GNU_TIME: &str = "/usr/bin/time";

/// What a run took. Memory is the sum of the peaks of its ranks.
#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub bytes: f64,
}

/// What any of the programs says of a run.
pub struct Report {
    pub cost: Cost,
    pub linearisations: usize,
    pub linear_iterations: usize,
    /// At the probes [m], if its scheme is that of the reference.
    pub heads: Vec<f64>,
}

/// Runs in `folder`, where the output goes to `log`. One rank runs without a launcher, unless it is `always_launched`.
pub fn run(folder: &Path, words: &[&OsStr], ranks: usize, always_launched: bool) -> Outcome<Cost> {
    if !Path::new(GNU_TIME).exists() {
        return Err(format!("the benchmarks need GNU time as {GNU_TIME}; Debian's package is `time`").into());
    }
    let mut command = Command::new(GNU_TIME);
    if ranks > 1 || always_launched {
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
    let (status, seconds) = (command.status()?, start.elapsed().as_secs_f64());
    if !status.success() {
        let log = fs::read_to_string(folder.join("log"))?;
        let last: Vec<_> = log.lines().skip(log.lines().count().saturating_sub(10)).collect();
        return Err(format!("{words:?} failed: {}", last.join(" / ")).into());
    }
    let peaks = fs::read_to_string(folder.join("peaks"))?.lines().map(str::parse::<f64>).sum::<Result<f64, _>>()?;
    Ok(Cost { seconds, bytes: 1024.0 * peaks })
}

pub fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// Fills one of the shapes in benches/cases with simplices of this size, and gives the change that selects them.
pub fn mesh_with_gmsh(shape: &str, size: f64, folder: &Path) -> Outcome<String> {
    let (mesh, shape) = (folder.join("mesh.msh"), project_file(&format!("benches/cases/{shape}.geo")));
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
    launched_on: Option<usize>,
}

pub struct Finished {
    pub cost: Cost,
    pub summary: Summary,
    folder: TempDir,
}

impl Job {
    pub fn new(name: &str) -> Self {
        Self::at(project_file(&format!("{name}.toml")))
    }

    pub fn at(case: PathBuf) -> Self {
        Self { case, changes: Vec::new(), launched_on: None }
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

    /// Under mpirun.
    pub fn on(&self, ranks: usize) -> Self {
        Self { launched_on: Some(ranks), ..self.clone() }
    }

    pub fn run(&self) -> Outcome<Finished> {
        let folder = tempfile::tempdir()?;
        let mut words = [env!("CARGO_BIN_EXE_vadose"), "run", "--out", "out"].map(OsStr::new).to_vec();
        words.push(self.case.as_os_str());
        words.extend(self.changes.iter().flat_map(|change| ["--set", change]).map(OsStr::new));
        let cost = run(folder.path(), &words, self.launched_on.unwrap_or(1), self.launched_on.is_some())?;
        Ok(Finished { cost, summary: Results::open(folder.path().join("out"))?.summary()?, folder })
    }

    /// The quickest of three runs.
    pub fn best(&self) -> Outcome<Finished> {
        (0..2).try_fold(self.run()?, |best, _| Ok(best.quicker(self.run()?)))
    }
}

impl Finished {
    pub fn quicker(self, other: Self) -> Self {
        if other.cost.seconds < self.cost.seconds { other } else { self }
    }
    /// At the end of the run.
    pub fn field(&self, name: &str) -> Outcome<Vec<f64>> {
        let results = Results::open(self.folder.path().join("out"))?;
        Ok(results.field(name, results.times().len() - 1)?)
    }

    /// Linearisations and sweeps.
    pub fn per_step(&self) -> [f64; 2] {
        [self.summary.nonlinear_iterations, self.summary.sweeps].map(|count| count as f64 / self.summary.steps as f64)
    }
}

pub fn largest_difference(ours: &[f64], theirs: &[f64]) -> f64 {
    ours.iter().zip(theirs).map(|(ours, theirs)| (ours - theirs).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}
