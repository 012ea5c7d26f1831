//! The commands and their options. The doc comments on the items that clap derives from are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};

use crate::tools::report::Slice;
use crate::tools::shipped::{EXAMPLES, SUITES};
use crate::tools::study::{BoxGrowth, ExistingRuns, Launch, Launcher, Progression, Refinement, Scaling};
use crate::{Case, Error, Result, World};

/// Flow in unsaturated and two-phase porous media.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 completed, 1 a run failed or a check was missed, 2 bad input, 3 stopped early with a checkpoint."
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Solve a case, alone or under mpirun or srun
    ///
    /// On SIGUSR1, SIGTERM or SIGINT the run writes a checkpoint and ends with exit code 3.
    Run {
        #[command(flatten)]
        case: CaseArguments,
        /// The folder for the results [default: <case name>.out]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Go on from the last checkpoint in that folder, on any number of ranks; without one, start from the beginning
        #[arg(long, overrides_with = "resume")]
        resume: bool,
        /// Replace earlier results in that folder
        #[arg(long)]
        force: bool,
    },
    /// Validate a case and print what was understood; solve nothing
    Check(CaseArguments),
    /// Write a commented example case into this folder; without a name, list the examples
    Init {
        /// The name of the example
        example: Option<String>,
    },
    /// Run the experiments of the papers and the standard benchmarks, and compare with their reference values
    Verify {
        /// The suites to run [default: all; `vadose init` lists them]
        #[arg(value_name = "SUITE")]
        suites: Vec<String>,
        /// Use the finest grids and all steps, which takes hours
        #[arg(long)]
        full: bool,
        /// Make only the checks whose names contain this text
        #[arg(long, value_name = "TEXT")]
        matching: Option<String>,
    },
    /// Run a case on finer grids, on more ranks, or with several values of its keys; write a table and a plot
    Study(StudyArguments),
    /// Make one self-contained HTML page of a run or a study
    Report {
        /// The folder of the run or the study
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The page [default: DIR/report.html]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        /// Show this plane of a 3D mesh, as in z=0.5; may be repeated [default: y through the middle]
        #[arg(long, value_name = "AXIS=COORDINATE")]
        slice: Vec<Slice>,
    },
    /// Print the JSON Schema of case files, with which editors complete and check them
    Schema,
    /// Print the script with which a shell completes these commands
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("kind").args(["refine", "vary", "ranks"]).required(true).multiple(true))]
pub(super) struct StudyArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// Run this many levels, of which the case is the coarsest
    #[arg(long, value_name = "LEVELS", value_parser = clap::value_parser!(u32).range(2..=30))]
    refine: Option<u32>,
    /// Each level has this many times the cells along each axis; 1 refines in time alone
    #[arg(long, value_name = "N", default_value_t = 2, requires = "refine", value_parser = clap::value_parser!(u32).range(1..=100))]
    space_factor: u32,
    /// Each level has this many times the steps; 1 refines in space alone
    #[arg(long, value_name = "N", default_value_t = 4, requires = "refine", value_parser = clap::value_parser!(u32).range(1..=100))]
    time_factor: u32,
    /// Try each of these values, as in solver.l=0.1,0.2,0.4; several keys give all combinations
    #[arg(long, value_name = "KEY=VALUE,VALUE...", value_parser = parse_assignment)]
    pub vary: Vec<(String, String)>,
    /// Launch a run on each of these numbers of ranks
    #[arg(long, value_name = "N,N...", value_delimiter = ',', conflicts_with = "refine", value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Vec<u32>,
    /// Whether the problem stays, or grows with the ranks [default: strong]
    #[arg(long, requires = "ranks")]
    scaling: Option<ScalingKind>,
    /// How the box grows in weak scaling, which this implies [default: cells]
    #[arg(long, requires = "ranks")]
    grow: Option<BoxGrowth>,
    /// What starts those runs
    #[arg(long, default_value = "mpirun", requires = "ranks")]
    launcher: Launcher,
    /// One further argument of the launcher, as in --launcher-option=--exclusive; may be repeated
    #[arg(long, value_name = "ARGUMENT", allow_hyphen_values = true, requires = "ranks")]
    launcher_option: Vec<OsString>,
    /// The folder for the table, the plot and the runs [default: <case name>.study]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace an earlier study in that folder
    #[arg(long)]
    force: bool,
    /// Run nothing, and collect the runs that the same command has started
    #[arg(long, conflicts_with = "force")]
    gather: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ScalingKind {
    Strong,
    Weak,
}

#[derive(Args)]
pub(super) struct CaseArguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    case: PathBuf,
    /// Change a key of the case, as in solver.subdomains=16 or material.0.porosity=0.4
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_assignment)]
    set: Vec<(String, String)>,
}

/// The script for a shell, which also completes the names of the examples and the suites.
pub(super) fn completion_script(shell: clap_complete::Shell) -> String {
    let examples: Vec<&str> = EXAMPLES.iter().chain(SUITES).map(|bundle| bundle.name).collect();
    let suites: Vec<&str> = SUITES.iter().map(|bundle| bundle.name).collect();
    let mut command = Arguments::command()
        .mut_subcommand("init", |init| init.mut_arg("example", |argument| argument.value_parser(examples)))
        .mut_subcommand("verify", |verify| verify.mut_arg("suites", |argument| argument.value_parser(suites)));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "vadose", &mut script);
    String::from_utf8_lossy(&script).into()
}

fn parse_assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("expected KEY=VALUE")
}

impl CaseArguments {
    /// Loads the case file, and applies every `--set`.
    pub fn load(&self, world: &World) -> Result<Case> {
        let mut case = Case::load(&self.case, world)?;
        for (key, value) in &self.set {
            case.set(key, value)?;
        }
        Ok(case)
    }
}

impl StudyArguments {
    /// The refinement or the scaling that is asked for, if any.
    pub fn progression(&self) -> Result<Option<Progression>> {
        if self.grow.is_some() && self.scaling == Some(ScalingKind::Strong) {
            return Err(Error::input("--grow is for weak scaling"));
        }
        if let Some(levels) = self.refine {
            let refinement = Refinement { levels, space_factor: self.space_factor, time_factor: self.time_factor };
            return Ok(Some(Progression::Refinement(refinement)));
        }
        if self.ranks.is_empty() {
            return Ok(None);
        }
        let default_growth = (self.scaling == Some(ScalingKind::Weak)).then_some(BoxGrowth::Cells);
        Ok(Some(Progression::Scaling(Scaling {
            ranks: self.ranks.iter().map(|&ranks| ranks as usize).collect(),
            growth: self.grow.or(default_growth),
            launch: Launch { launcher: self.launcher, options: self.launcher_option.clone() },
        })))
    }

    pub fn existing_runs(&self) -> ExistingRuns {
        if self.gather {
            ExistingRuns::Gather
        } else if self.force {
            ExistingRuns::Replace
        } else {
            ExistingRuns::Refuse
        }
    }
}
