//! The command line.

mod examples;
mod progress;

use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::study::{Refinement, Study};
use crate::{Case, Error, ErrorKind, Result, RunOptions, Simulation, World, verify};
use progress::Reporter;

const RUN_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Flow in unsaturated and two-phase porous media.
#[derive(Parser)]
#[command(version, after_help = "Exit codes: 0 completed, 1 a run failed or a check was missed, 2 bad input.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a case, alone or under mpirun or srun
    Run {
        #[command(flatten)]
        case: CaseArguments,
        /// The folder for the results [default: <case name>.out]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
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
        /// Use the finest grids and all steps, which takes about an hour
        #[arg(long)]
        full: bool,
        /// Make only the checks whose names contain this text
        #[arg(long, value_name = "TEXT")]
        matching: Option<String>,
    },
    /// Run a case on finer and finer grids, or with several values of its keys; write a table and a plot
    Study(StudyArguments),
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("kind").args(["refine", "vary"]).required(true).multiple(true))]
struct StudyArguments {
    #[command(flatten)]
    case: CaseArguments,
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
    #[arg(long, value_name = "KEY=VALUE,VALUE...", value_parser = assignment)]
    vary: Vec<(String, String)>,
    /// The folder for the table, the plot and the runs [default: <case name>.study]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier study in that folder
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
struct CaseArguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    case: PathBuf,
    /// Change a key of the case, as in solver.subdomains=16 or material.0.porosity=0.4
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("expected KEY=VALUE")
}

/// Does what the arguments of this process ask for. This is the whole `vadose` program.
pub fn command_line() -> ExitCode {
    let world = World::join();
    let outcome = match Arguments::try_parse() {
        Ok(arguments) => execute(arguments.command, &world),
        Err(usage) => {
            if world.is_root() {
                let _ = usage.print();
            }
            return ExitCode::from(if usage.use_stderr() { BAD_INPUT } else { 0 });
        }
    };
    ExitCode::from(outcome.map_or_else(
        |error| {
            complain(&world, "error", &error.to_string());
            if error.kind() == ErrorKind::Input { BAD_INPUT } else { RUN_FAILED }
        },
        |()| 0,
    ))
}

fn execute(command: Command, world: &World) -> Result<()> {
    match command {
        Command::Run { case, out, force } => {
            let case = case.load(world)?;
            let folder = out.unwrap_or_else(|| format!("{}.out", case.name()).into());
            let simulation = prepare(&case, world)?;
            say(world, simulation.headline());
            let mut reporter = Reporter::new(world);
            let summary =
                simulation.run(&RunOptions::new(&folder).force(force), move |progress| reporter.show(progress))?;
            summary.warnings.iter().for_each(|warning| complain(world, "warning", warning));
            say(world, format!("{summary}\nResults are in {}", folder.display()));
        }
        Command::Check(case) => say(world, prepare(&case.load(world)?, world)?),
        Command::Init { example: None } => say(world, examples::list()),
        Command::Init { example: Some(name) } if world.is_root() => say(world, examples::write(&name)?),
        Command::Init { .. } => {}
        Command::Verify { suites, full, matching } => {
            let tally = verify::run(&suites, full, &matching.unwrap_or_default(), world, &mut Reporter::aside(world))?;
            say(world, &tally);
            if tally.missed > 0 {
                return Err(Error::run("a check was missed"));
            }
        }
        Command::Study(StudyArguments { case, refine, space_factor, time_factor, vary, out, force }) => {
            let case = case.load(world)?;
            let folder = out.unwrap_or_else(|| format!("{}.study", case.name()).into());
            let refinement = refine.map(|levels| Refinement { levels, space_factor, time_factor });
            Study::new(&case, &vary, refinement, world)?.run(&folder, force, &mut Reporter::aside(world))?;
        }
    }
    Ok(())
}

impl CaseArguments {
    fn load(&self, world: &World) -> Result<Case> {
        let mut case = Case::load(&self.case, world)?;
        self.set.iter().try_for_each(|(key, value)| case.set(key, value))?;
        Ok(case)
    }
}

fn prepare(case: &Case, world: &World) -> Result<Simulation> {
    let simulation = Simulation::new(case, world)?;
    simulation.warnings().iter().for_each(|warning| complain(world, "warning", warning));
    Ok(simulation)
}

// Unlike `println!`, these two do not panic when the reader of a pipe has gone.
fn say(world: &World, text: impl Display) {
    if world.is_root() {
        let _ = writeln!(std::io::stdout(), "{text}");
    }
}

fn complain(world: &World, severity: &str, text: &str) {
    if world.is_root() {
        let _ = std::io::stderr().write_all(format!("{severity}: {text}\n").as_bytes());
    }
}
