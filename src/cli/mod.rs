//! The command line. It uses only what the library exports.

mod examples;
mod progress;

use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};
use vadose::{Case, ErrorKind, RunOptions, Simulation, World};

use progress::Reporter;

const RUN_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Flow in unsaturated and two-phase porous media.
#[derive(Parser)]
#[command(version, after_help = "Exit codes: 0 completed, 1 the run failed, 2 bad input.")]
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

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("expected KEY=VALUE")
}

struct Failure {
    code: u8,
    message: String,
}

impl From<vadose::Error> for Failure {
    fn from(error: vadose::Error) -> Self {
        Self { code: if error.kind() == ErrorKind::Input { BAD_INPUT } else { RUN_FAILED }, message: error.to_string() }
    }
}

pub fn main() -> ExitCode {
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
        |failure| {
            complain(&world, "error", &failure.message);
            failure.code
        },
        |()| 0,
    ))
}

fn execute(command: Command, world: &World) -> Result<(), Failure> {
    match command {
        Command::Run { case, out, force } => {
            let case = case.load(world)?;
            let folder = out.unwrap_or_else(|| format!("{}.out", case.name()).into());
            let simulation = prepare(&case, world)?;
            say(world, simulation.headline());
            let mut reporter = Reporter::new(world);
            let summary =
                simulation.run(&RunOptions::new(&folder).force(force), move |progress| reporter.show(progress))?;
            say(world, format!("{summary}\nResults are in {}", folder.display()));
        }
        Command::Check(case) => say(world, prepare(&case.load(world)?, world)?),
        Command::Init { example: None } => say(world, examples::list()),
        Command::Init { example: Some(name) } if world.is_root() => say(world, examples::write(&name)?),
        Command::Init { .. } => {}
    }
    Ok(())
}

impl CaseArguments {
    fn load(&self, world: &World) -> vadose::Result<Case> {
        let mut case = Case::load(&self.case, world)?;
        self.set.iter().try_for_each(|(key, value)| case.set(key, value))?;
        Ok(case)
    }
}

fn prepare(case: &Case, world: &World) -> vadose::Result<Simulation> {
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
