//! The command line.

mod arguments;
mod examples;
mod progress;
mod signals;

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Parser;

use crate::tools::study::Study;
use crate::tools::{report, verify};
use crate::{Case, Error, ErrorKind, Result, RunOptions, Simulation, Status, World};
use arguments::{Arguments, Command};
use progress::Reporter;

const COMPLETED: u8 = 0;
const RUN_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const STOPPED: u8 = 3;

/// Does what the arguments of this process ask for. This is the whole `vadose` program.
pub fn command_line() -> ExitCode {
    let arguments = Arguments::try_parse();
    // Before MPI, which can take long to start.
    let stop = if matches!(arguments, Ok(Arguments { command: Command::Run { .. } })) {
        signals::catch()
    } else {
        Ok(Arc::default())
    };
    let world = World::join();
    let outcome = match arguments {
        Ok(arguments) => {
            let stop = world.agree(stop.map_err(|cause| Error::run(format!("cannot catch signals: {cause}"))));
            stop.and_then(|stop| execute(arguments.command, stop, &world))
        }
        Err(usage) => {
            if world.is_root() {
                let _ = usage.print();
            }
            Ok(if usage.use_stderr() { BAD_INPUT } else { COMPLETED })
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|error| {
        complain(&world, "error", &error.to_string());
        if error.kind() == ErrorKind::Input { BAD_INPUT } else { RUN_FAILED }
    }))
}

fn execute(command: Command, stop: Arc<AtomicBool>, world: &World) -> Result<u8> {
    match command {
        Command::Run { case, out, resume, force } => {
            let case = case.load(world)?;
            let folder = out.unwrap_or_else(|| format!("{}.out", case.name()).into());
            let simulation = prepare(&case, world)?;
            say(world, simulation.headline());
            let options = RunOptions::new(&folder).resume(resume).force(force).stop_on(stop);
            let summary = simulation.run_before(&options, &mut Reporter::new(world))?;
            summary.warnings.iter().for_each(|warning| complain(world, "warning", warning));
            say(world, format!("{summary}\nResults are in {}", folder.display()));
            if summary.status == Status::Stopped {
                say(world, "To go on from its checkpoint, repeat the command with --resume");
                return Ok(STOPPED);
            }
        }
        Command::Check(case) => {
            let case = case.load(world)?;
            say(world, prepare(&case, world)?);
            say(world, Simulation::advise(&case, world)?);
        }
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
        Command::Study(arguments) => {
            let case = arguments.case.load(world)?;
            let folder = arguments.out.clone().unwrap_or_else(|| format!("{}.study", case.name()).into());
            let study = Study::new(&case, &arguments.vary, arguments.ladder()?, world)?;
            study.run(&folder, arguments.earlier(), &mut Reporter::aside(world))?;
        }
        Command::Schema => say(world, crate::case::schema()),
        Command::Completions { shell } => say(world, arguments::completions(shell)),
        Command::Report { folder, out, slice } => {
            let page = world.on_root(|| report::write(&folder, out, &slice))?;
            page.into_iter().for_each(|page| say(world, format!("Wrote {}; open it in a browser", page.display())));
        }
    }
    Ok(COMPLETED)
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
