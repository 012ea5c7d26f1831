//! Starts the program in a scratch folder and reads what it leaves.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use vadose::{Results, Summary};

pub const VADOSE: &str = env!("CARGO_BIN_EXE_vadose");
pub const P1: &str = "solver.discretization=p1";
pub const L_SCHEME_LDD: [&str; 2] = ["solver.linearization=l-scheme", "solver.coupling=ldd"];

pub const RESUME: [&str; 4] = ["run", "--out", "out", "--resume"];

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

/// A case, and how to run it.
#[derive(Clone)]
pub struct Job {
    /// The case is this file, or else `case.toml` with this text.
    case: Result<PathBuf, String>,
    changes: Vec<String>,
    ranks: usize,
    /// Names and contents of further files.
    files: Vec<(String, String)>,
}

pub struct Outcome {
    pub scratch: TempDir,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Job {
    pub fn shipped(name: &str) -> Self {
        Self {
            case: Ok(project_file(&format!("configs/{name}.toml"))),
            changes: Vec::new(),
            ranks: 1,
            files: Vec::new(),
        }
    }

    pub fn written(text: &str) -> Self {
        Self { case: Err(text.into()), changes: Vec::new(), ranks: 1, files: Vec::new() }
    }

    pub fn set(&self, changes: &[&str]) -> Self {
        Self {
            changes: self.changes.iter().cloned().chain(changes.iter().map(|&change| change.into())).collect(),
            ..self.clone()
        }
    }

    pub fn with_mesh(&self, name: &str) -> Self {
        self.set(&[&format!("mesh.file='{}'", project_file(&format!("tests/meshes/{name}.msh")).display())])
    }

    pub fn with_file(&self, name: &str, text: &str) -> Self {
        let mut job = self.clone();
        job.files.push((name.into(), text.into()));
        job
    }

    /// As it is, with P1 elements, and both with two phases.
    pub fn variants(&self) -> [Self; 4] {
        let two_phase = self.set(&["model=[{ type = 'two-phase' }]"]);
        [self.clone(), self.set(&[P1]), two_phase.set(&[P1]), two_phase]
    }

    pub fn on(&self, ranks: usize) -> Self {
        Self { ranks, ..self.clone() }
    }

    pub fn check(&self) -> Outcome {
        self.execute(&["check"])
    }

    pub fn attempt(&self) -> Outcome {
        self.execute(&["run", "--out", "out"])
    }

    /// Runs, and insists on success and on a closed balance of both phases.
    pub fn run(&self) -> Outcome {
        let outcome = self.attempt();
        assert_eq!(outcome.code, Some(0), "{:?} on {} ranks: {}", self.changes, self.ranks, outcome.stderr);
        let Summary { water, nonwetting, solute, .. } = outcome.summary();
        assert!(solute.as_ref().is_none_or(|solute| solute.balance_error < 1e-8), "{solute:?}");
        assert!(water.balance_error < 1e-8 && nonwetting.balance_error < 1e-8, "{water:?} {nonwetting:?}");
        outcome
    }

    /// A study, with its folder in place of that of a run.
    pub fn study(&self, arguments: &[&str]) -> Outcome {
        self.execute(&[&["study", "--out", "out"], arguments].concat())
    }

    fn execute(&self, arguments: &[&str]) -> Outcome {
        self.execute_in(tempfile::tempdir().unwrap(), arguments)
    }

    pub fn execute_in(&self, scratch: TempDir, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(scratch.path(), arguments), scratch)
    }

    /// Goes on in the folder that an earlier command has left.
    pub fn resume(&self, earlier: Outcome) -> Outcome {
        self.execute_in(earlier.scratch, &RESUME)
    }

    /// Also writes the files that it needs.
    pub fn command(&self, scratch: &Path, arguments: &[&str]) -> Command {
        self.files.iter().for_each(|(name, text)| std::fs::write(scratch.join(name), text).unwrap());
        let case = self.case.clone().unwrap_or_else(|text| {
            std::fs::write(scratch.join("case.toml"), text).unwrap();
            "case.toml".into()
        });
        let mut command = launch(VADOSE, self.ranks);
        command.args(arguments).arg(case).args(self.changes.iter().flat_map(|change| ["--set", change]));
        command.current_dir(scratch).env("TMPDIR", scratch);
        command
    }
}

impl Outcome {
    pub fn of(command: &mut Command, scratch: TempDir) -> Self {
        // Concurrent starts of Open MPI race if they share a folder for their sessions.
        let output = command.current_dir(scratch.path()).env("TMPDIR", scratch.path()).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr), scratch }
    }

    pub fn folder(&self) -> PathBuf {
        self.scratch.path().join("out")
    }

    pub fn results(&self) -> Results {
        Results::open(self.folder()).unwrap()
    }

    pub fn summary(&self) -> Summary {
        self.results().summary().unwrap()
    }

    /// A field at the last stored time.
    pub fn field(&self, name: &str) -> Vec<f64> {
        let results = self.results();
        results.field(name, results.times().len() - 1).unwrap()
    }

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

    pub fn dataset(&self, path: &str) -> Vec<f64> {
        hdf5::File::open(self.folder().join("results.vtkhdf")).unwrap().dataset(path).unwrap().read_raw().unwrap()
    }

    /// All that a run has written, bit by bit, but for its timings and the text of its case.
    pub fn contents(&self) -> BTreeMap<String, Vec<u8>> {
        let (mut contents, mut groups) = (
            BTreeMap::new(),
            vec![hdf5::File::open(self.folder().join("results.vtkhdf")).unwrap().as_group().unwrap()],
        );
        while let Some(group) = groups.pop() {
            groups.extend(group.groups().unwrap());
            for dataset in group.datasets().unwrap() {
                contents.insert(
                    dataset.name(),
                    dataset.read_raw::<f64>().unwrap().into_iter().flat_map(f64::to_le_bytes).collect(),
                );
            }
        }
        contents.retain(|name, _| {
            !["/vadose/seconds", "/vadose/ranks", "/vadose/case"].iter().any(|part| name.starts_with(part))
        });
        for name in ["probes.csv", "balance.csv", "errors.csv", "wells.csv"] {
            contents.insert(name.into(), std::fs::read(self.folder().join(name)).unwrap_or_default());
        }
        let mut summary = self.summary();
        (summary.wall_seconds, summary.case_warnings) = (0.0, Vec::new());
        contents.extend([
            ("summary".into(), format!("{summary:?}").into()),
            ("times".into(), format!("{:?}", self.results().times()).into()),
        ]);
        contents
    }

    #[track_caller]
    pub fn assert_equals(&self, expected: &BTreeMap<String, Vec<u8>>) {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        let found = self.contents();
        let different: Vec<_> = expected.keys().filter(|&name| found.get(name) != expected.get(name)).collect();
        assert!(different.is_empty() && found.len() == expected.len(), "{different:?} differ: {}", self.stdout);
    }

    /// In ascending order.
    pub fn checkpoints(&self) -> Vec<PathBuf> {
        let mut files: Vec<_> =
            std::fs::read_dir(self.folder().join("checkpoints")).unwrap().map(|file| file.unwrap().path()).collect();
        files.sort();
        files
    }

    pub fn linearisations_per_step(&self) -> f64 {
        let summary = self.summary();
        summary.nonlinear_iterations as f64 / summary.steps as f64
    }

    /// Insists on this exit code, and on exactly one message, which has all these parts.
    #[track_caller]
    pub fn assert_fails(&self, code: i32, parts: &[&str]) {
        assert_eq!(self.code, Some(code), "{parts:?}: {}", self.stderr);
        assert_eq!(self.stderr.matches("error: ").count(), 1, "{}", self.stderr);
        parts.iter().for_each(|part| assert!(self.stderr.contains(part), "no `{part}` in {}", self.stderr));
    }
}

pub fn largest_difference(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().chain(expected).all(|value| value.is_finite()));
    found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let difference = largest_difference(found, expected);
    assert!(difference <= tolerance, "they differ by {difference:e}; found {:?}", &found[..found.len().min(8)]);
}
