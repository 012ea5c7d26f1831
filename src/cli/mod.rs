//! The command line: parses the arguments, carries out the command, and turns its outcome into an exit code.

mod arguments;
mod console;
mod examples;
mod progress;
mod signals;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Parser;

use crate::tools::study::Study;
use crate::tools::{report, verify};
use crate::{Case, Error, ErrorKind, Result, RunOptions, Simulation, Status, World};
use arguments::{Arguments, Command, StudyArguments};
use console::{print_diagnostic, print_line, print_warnings};
use progress::ConsoleReporter;

// The exit codes.
const COMPLETED: u8 = 0;
const RUN_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const STOPPED: u8 = 3;

/// Does what the arguments of this process ask for. This is the whole `vadose` program.
pub fn command_line() -> ExitCode {
    let arguments = Arguments::try_parse();
    // Signals are caught before MPI starts, which can take long.
    let is_run = matches!(arguments, Ok(Arguments { command: Command::Run { .. } }));
    let stop_flag = if is_run { signals::register_stop_flag() } else { Ok(Arc::default()) };
    let world = World::join();

    let arguments = match arguments {
        Ok(arguments) => arguments,
        Err(usage) => {
            if world.is_root() {
                let _ = usage.print();
            }
            // Clap returns --help and --version as errors too, but prints them on standard output.
            return ExitCode::from(if usage.use_stderr() { BAD_INPUT } else { COMPLETED });
        }
    };
    let stop_flag = world.agree(stop_flag.map_err(|cause| Error::run(format!("cannot catch signals: {cause}"))));
    match stop_flag.and_then(|stop_flag| execute(arguments.command, stop_flag, &world)) {
        Ok(exit_code) => ExitCode::from(exit_code),
        Err(error) => {
            print_diagnostic(&world, "error", &error.to_string());
            ExitCode::from(if error.kind() == ErrorKind::Input { BAD_INPUT } else { RUN_FAILED })
        }
    }
}

/// Returns the exit code of a command that has not failed.
fn execute(command: Command, stop_flag: Arc<AtomicBool>, world: &World) -> Result<u8> {
    match command {
        Command::Run { case, out, resume, force } => {
            let case = case.load(world)?;
            let folder = out.unwrap_or_else(|| format!("{}.out", case.name()).into());
            let options = RunOptions::new(&folder).resume(resume).force(force).stop_on(stop_flag);
            return run_case(&case, &folder, &options, world);
        }
        Command::Check(case) => {
            let case = case.load(world)?;
            print_line(world, set_up(&case, world)?);
            print_line(world, Simulation::advise(&case, world)?);
        }
        Command::Init { example: None } => print_line(world, examples::list()),
        Command::Init { example: Some(name) } => {
            if world.is_root() {
                print_line(world, examples::write(&name)?);
            }
        }
        Command::Verify { suites, full, matching } => {
            let mut reporter = ConsoleReporter::for_tables(world);
            let verdicts = verify::run(&suites, full, &matching.unwrap_or_default(), world, &mut reporter)?;
            print_line(world, &verdicts);
            if verdicts.missed > 0 {
                return Err(Error::run("a check was missed"));
            }
        }
        Command::Study(arguments) => run_study(&arguments, world)?,
        Command::Schema => print_line(world, crate::case::schema()),
        Command::Completions { shell } => print_line(world, arguments::completion_script(shell)),
        Command::Report { folder, out, slice } => {
            if let Some(page) = world.on_root(|| report::write(&folder, out, &slice))? {
                print_line(world, format!("Wrote {}; open it in a browser", page.display()));
            }
        }
    }
    Ok(COMPLETED)
}

/// Runs a case and prints its summary. Returns the exit code.
fn run_case(case: &Case, folder: &Path, options: &RunOptions, world: &World) -> Result<u8> {
    let simulation = set_up(case, world)?;
    print_line(world, simulation.headline());
    let summary = simulation.run_reporting(options, &mut ConsoleReporter::new(world))?;
    print_warnings(world, &summary.warnings);
    print_line(world, format!("{summary}\nResults are in {}", folder.display()));
    if summary.status == Status::Stopped {
        print_line(world, "To go on from its checkpoint, repeat the command with --resume");
        return Ok(STOPPED);
    }
    Ok(COMPLETED)
}

fn run_study(arguments: &StudyArguments, world: &World) -> Result<()> {
    let case = arguments.case.load(world)?;
    let folder: PathBuf = arguments.out.clone().unwrap_or_else(|| format!("{}.study", case.name()).into());
    let study = Study::new(&case, &arguments.vary, arguments.progression()?, world)?;
    study.run(&folder, arguments.existing_runs(), &mut ConsoleReporter::for_tables(world))
}

/// Sets up the simulation of a case, and prints the warnings about the case.
fn set_up(case: &Case, world: &World) -> Result<Simulation> {
    let simulation = Simulation::new(case, world)?;
    print_warnings(world, simulation.warnings());
    Ok(simulation)
}
