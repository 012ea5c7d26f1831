//! Starts the program in a scratch folder, and reads the files and messages that it leaves.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use vadose::{Results, Summary};

/// The path of the program under test.
pub const VADOSE: &str = env!("CARGO_BIN_EXE_vadose");

/// The `--set` change that selects linear finite elements.
pub const P1: &str = "solver.discretization=p1";
/// The `--set` change that selects the two-phase model in the whole domain.
pub const TWO_PHASE: &str = "model=[{ type = 'two-phase' }]";
/// The `--set` changes that select the L-scheme with linear domain decomposition (LDD).
pub const L_SCHEME_LDD: [&str; 2] = ["solver.linearization=l-scheme", "solver.coupling=ldd"];

/// The arguments that resume the run in the folder `out`, or start it if there is none.
pub const RESUME: [&str; 4] = ["run", "--out", "out", "--resume"];

/// The absolute path of a file, given relative to the root of the repository.
pub fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// A command for `program`, under mpirun if there is more than one rank.
pub fn launch(program: impl AsRef<OsStr>, ranks: usize) -> Command {
    if ranks == 1 {
        // A rank that yields to a process of equal priority loses a whole time slice for each message.
        let mut command = Command::new("nice");
        command.args(["-n", "12"]).arg(program);
        return command;
    }
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--timeout", "120", "-n"]);
    // Tests run side by side, so a waiting rank must leave the core to others.
    command.arg(ranks.to_string()).arg(program).env("OMPI_MCA_mpi_yield_when_idle", "1");
    command.env("OMPI_MCA_pml", "ob1").env("OMPI_MCA_btl", "self,vader");
    command
}

/// The environment variables that have been set on `command`.
pub fn environment_of(command: &Command) -> impl Iterator<Item = (&OsStr, &OsStr)> {
    command.get_envs().filter_map(|(name, value)| Some((name, value?)))
}

#[derive(Clone)]
enum CaseSource {
    /// An existing case file.
    File(PathBuf),
    /// The text of a case, which is written to `case.toml` in the scratch folder.
    Text(String),
}

/// A case, and how to run it. Each builder method returns a changed copy, so one job can be the base of many.
#[derive(Clone)]
pub struct Job {
    case: CaseSource,
    /// `KEY=VALUE` pairs, each passed with `--set`.
    changes: Vec<String>,
    ranks: usize,
    /// The names and contents of further files to write beside the case.
    files: Vec<(String, String)>,
}

/// A finished command, with the scratch folder in which it ran.
pub struct Outcome {
    /// The folder is deleted when the outcome is dropped.
    pub scratch: TempDir,
    /// The exit code, or `None` if a signal ended the process.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Job {
    fn new(case: CaseSource) -> Self {
        Self { case, changes: Vec::new(), ranks: 1, files: Vec::new() }
    }

    /// The case `configs/<name>.toml`.
    pub fn shipped(name: &str) -> Self {
        Self::new(CaseSource::File(project_file(&format!("configs/{name}.toml"))))
    }

    /// The case with this TOML text.
    pub fn written(text: &str) -> Self {
        Self::new(CaseSource::Text(text.into()))
    }

    /// Appends `KEY=VALUE` changes, which apply after the earlier ones.
    pub fn set(&self, changes: &[&str]) -> Self {
        let mut job = self.clone();
        job.changes.extend(changes.iter().map(ToString::to_string));
        job
    }

    /// Selects the mesh `tests/meshes/<name>.msh`.
    pub fn with_mesh(&self, name: &str) -> Self {
        self.set(&[&format!("mesh.file='{}'", project_file(&format!("tests/meshes/{name}.msh")).display())])
    }

    /// Adds a file to the scratch folder. Of two files with one name, the later is kept.
    pub fn with_file(&self, name: &str, text: &str) -> Self {
        let mut job = self.clone();
        job.files.push((name.into(), text.into()));
        job
    }

    /// The job in four forms: unchanged, with P1 elements, with two phases and P1 elements, and with two phases.
    pub fn variants(&self) -> [Self; 4] {
        let two_phase = self.set(&[TWO_PHASE]);
        [self.clone(), self.set(&[P1]), two_phase.set(&[P1]), two_phase]
    }

    /// Sets the number of MPI ranks.
    pub fn on(&self, ranks: usize) -> Self {
        Self { ranks, ..self.clone() }
    }

    /// Runs `vadose check`.
    pub fn check(&self) -> Outcome {
        self.execute(&["check"])
    }

    /// Runs `vadose run`, which may fail.
    pub fn attempt(&self) -> Outcome {
        self.execute(&["run", "--out", "out"])
    }

    /// Runs `vadose run`, and asserts that it succeeds and that the balances of both phases and of the solute close.
    pub fn run(&self) -> Outcome {
        let outcome = self.attempt();
        assert_eq!(outcome.code, Some(0), "{:?} on {} ranks: {}", self.changes, self.ranks, outcome.stderr);
        let Summary { water, nonwetting, solute, .. } = outcome.summary();
        assert!(solute.as_ref().is_none_or(|solute| solute.balance_error < 1e-8), "{solute:?}");
        assert!(water.balance_error < 1e-8 && nonwetting.balance_error < 1e-8, "{water:?} {nonwetting:?}");
        outcome
    }

    /// Runs `vadose study`, which writes into the folder `out` as a run does.
    pub fn study(&self, arguments: &[&str]) -> Outcome {
        self.execute(&[&["study", "--out", "out"], arguments].concat())
    }

    fn execute(&self, arguments: &[&str]) -> Outcome {
        self.execute_in(tempfile::tempdir().unwrap(), arguments)
    }

    pub fn execute_in(&self, scratch: TempDir, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(scratch.path(), arguments), scratch)
    }

    /// Resumes the run in the scratch folder of an earlier command.
    pub fn resume(&self, earlier: Outcome) -> Outcome {
        self.execute_in(earlier.scratch, &RESUME)
    }

    /// Writes the case and its further files into `scratch`, and returns the command that runs it there.
    pub fn command(&self, scratch: &Path, arguments: &[&str]) -> Command {
        for (name, text) in &self.files {
            std::fs::write(scratch.join(name), text).unwrap();
        }
        let case = match &self.case {
            CaseSource::File(path) => path.as_path(),
            CaseSource::Text(text) => {
                std::fs::write(scratch.join("case.toml"), text).unwrap();
                Path::new("case.toml")
            }
        };
        let mut command = launch(VADOSE, self.ranks);
        command.args(arguments).arg(case).args(self.changes.iter().flat_map(|change| ["--set", change]));
        command.current_dir(scratch).env("TMPDIR", scratch);
        command
    }
}

impl Outcome {
    /// Runs `command` in `scratch` and waits for its end.
    pub fn of(command: &mut Command, scratch: TempDir) -> Self {
        // Concurrent starts of Open MPI race if they share a folder for their sessions.
        let output = command.current_dir(scratch.path()).env("TMPDIR", scratch.path()).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr), scratch }
    }

    /// The output folder.
    pub fn folder(&self) -> PathBuf {
        self.scratch.path().join("out")
    }

    pub fn results(&self) -> Results {
        Results::open(self.folder()).unwrap()
    }

    pub fn summary(&self) -> Summary {
        self.results().summary().unwrap()
    }

    /// A cell field at the last stored time.
    pub fn field(&self, name: &str) -> Vec<f64> {
        let results = self.results();
        results.field(name, results.times().len() - 1).unwrap()
    }

    /// The rows of a CSV file in the output folder, each keyed by the column names.
    pub fn table(&self, name: &str) -> Vec<HashMap<String, String>> {
        csv::Reader::from_path(self.folder().join(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// One column of all probes at the last time.
    pub fn probes(&self, column: &str) -> Vec<f64> {
        let rows = self.table("probes.csv");
        let last = rows.iter().filter(|row| row["time"] == rows[rows.len() - 1]["time"]);
        last.map(|row| row[column].parse().unwrap()).collect()
    }

    /// A column of the balance in its last row.
    pub fn total(&self, column: &str) -> f64 {
        self.table("balance.csv").last().unwrap()[column].parse().unwrap()
    }

    /// A dataset of the result file, flattened.
    pub fn dataset(&self, path: &str) -> Vec<f64> {
        hdf5::File::open(self.folder().join("results.vtkhdf")).unwrap().dataset(path).unwrap().read_raw().unwrap()
    }

    /// The bytes of every dataset in the result file, by the path of the dataset.
    fn dataset_bytes(&self) -> BTreeMap<String, Vec<u8>> {
        let mut datasets = BTreeMap::new();
        let file = hdf5::File::open(self.folder().join("results.vtkhdf")).unwrap();
        let mut groups = vec![file.as_group().unwrap()];
        while let Some(group) = groups.pop() {
            groups.extend(group.groups().unwrap());
            for dataset in group.datasets().unwrap() {
                let values = dataset.read_raw::<f64>().unwrap();
                datasets.insert(dataset.name(), values.into_iter().flat_map(f64::to_le_bytes).collect());
            }
        }
        datasets
    }

    /// All that a run has written, bit by bit, except its timings and the text of its case.
    pub fn contents(&self) -> BTreeMap<String, Vec<u8>> {
        let mut contents = self.dataset_bytes();
        let ignored = ["/vadose/seconds", "/vadose/ranks", "/vadose/case"];
        contents.retain(|name, _| !ignored.iter().any(|prefix| name.starts_with(prefix)));
        for name in ["probes.csv", "balance.csv", "errors.csv", "wells.csv"] {
            contents.insert(name.into(), std::fs::read(self.folder().join(name)).unwrap_or_default());
        }
        let mut summary = self.summary();
        summary.wall_seconds = 0.0;
        summary.case_warnings = Vec::new();
        contents.insert("summary".into(), format!("{summary:?}").into());
        contents.insert("times".into(), format!("{:?}", self.results().times()).into());
        contents
    }

    /// Asserts that the run succeeded and that its [`contents`](Self::contents) are `expected`.
    #[track_caller]
    pub fn assert_equals(&self, expected: &BTreeMap<String, Vec<u8>>) {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        let found = self.contents();
        let different: Vec<_> = expected.keys().filter(|&name| found.get(name) != expected.get(name)).collect();
        assert!(different.is_empty() && found.len() == expected.len(), "{different:?} differ: {}", self.stdout);
    }

    /// The checkpoint files, from the oldest to the newest.
    pub fn checkpoints(&self) -> Vec<PathBuf> {
        let mut files: Vec<_> =
            std::fs::read_dir(self.folder().join("checkpoints")).unwrap().map(|file| file.unwrap().path()).collect();
        files.sort();
        files
    }

    /// The mean number of nonlinear iterations in an accepted step.
    pub fn linearisations_per_step(&self) -> f64 {
        let summary = self.summary();
        summary.nonlinear_iterations as f64 / summary.steps as f64
    }

    /// Asserts this exit code, and exactly one error message, which contains all of `parts`.
    #[track_caller]
    pub fn assert_fails(&self, code: i32, parts: &[&str]) {
        assert_eq!(self.code, Some(code), "{parts:?}: {}", self.stderr);
        assert_eq!(self.stderr.matches("error: ").count(), 1, "{}", self.stderr);
        assert_contains_all(&self.stderr, parts);
    }
}

#[track_caller]
pub fn assert_contains_all(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in {text}");
    }
}

/// The maximum norm of the difference. Panics if the lengths differ or a value is not finite.
pub fn largest_difference(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().chain(expected).all(|value| value.is_finite()));
    found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f64::max)
}

/// Asserts that no value differs by more than the absolute `tolerance`.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let difference = largest_difference(found, expected);
    assert!(difference <= tolerance, "they differ by {difference:e}; found {:?}", &found[..found.len().min(8)]);
}
