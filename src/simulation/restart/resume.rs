//! Saves a run in a checkpoint, and takes it up from one.

use super::fingerprint::StoredFingerprint;
use crate::base::error::{Error, Result};
use crate::base::time_step::TimeStep;
use crate::case::Case;
use crate::io::{Checkpoint, Results, RunFolder, Status, Summary};
use crate::parallel::Work;
use crate::partition::CheckpointArchive;
use crate::simulation::Simulation;
use crate::simulation::options::{ProgressReporter, RunOptions};
use crate::simulation::output::files::Files;
use crate::simulation::stepping::new_stepper;

pub(in crate::simulation) enum Start {
    Anew,
    From(Box<Checkpoint>),
    /// Nothing is left to do.
    Finished(Box<Summary>),
}

impl Simulation {
    /// Finds where a run with these options starts. It changes nothing in the folder, unless the run is to start anew.
    pub(in crate::simulation) fn find_start(
        &mut self,
        files: &Files,
        options: &RunOptions,
        reporter: &mut dyn ProgressReporter,
    ) -> Result<Start> {
        let world = &self.domain.world.clone();
        let folder = files.folder();
        let _timer = world.time(Work::Setup);
        if options.resume {
            let summary = Summary::read(folder, world).ok();
            let completed = summary.filter(|summary| summary.status == Status::Completed);
            let checkpoint = files.last_checkpoint(reporter)?;
            match &checkpoint {
                Some(checkpoint) => self.check_checkpoint(checkpoint)?,
                None if options.force => {}
                None => drop(world.on_root(|| self.may_start_over(folder, completed.as_ref()))?),
            }
            let has_ended =
                |summary: &Summary| summary.time_reached == self.domain.problem.units.time.express(self.schedule.end);
            if let Some(summary) =
                completed.filter(|summary| has_ended(summary) && (checkpoint.is_some() || !options.force))
            {
                world.on_root(|| Results::open(&folder.0).map(drop))?;
                reporter.say("The run had already reached its end, so nothing is done; to run it with other settings, give --force without --resume");
                return Ok(Start::Finished(summary.into()));
            }
            if let Some(checkpoint) = checkpoint {
                return Ok(Start::From(checkpoint.into()));
            }
            reporter.say(&format!(
                "There is no checkpoint in {}, so the run starts from the beginning",
                folder.0.display()
            ));
        }
        files.clear(options.force || options.resume).map(|()| Start::Anew)
    }

    /// Only what an unfinished run of the same problem has left may be replaced without being asked.
    fn may_start_over(&self, folder: &RunFolder, completed: Option<&Summary>) -> Result<()> {
        let text = Results::open(&folder.0).and_then(|results| results.case());
        let is_the_same = text.as_ref().is_ok_and(|text| *text == self.case.to_string());
        let difference =
            text.and_then(|text| Case::parse(&text, "")).ok().and_then(|earlier| self.case.difference_from(&earlier));
        let cause = match difference {
            Some(difference) => difference,
            None if completed.is_some() && !is_the_same => {
                "the run there has completed, and has left no checkpoint".into()
            }
            None => return Ok(()),
        };
        Err(Error::input(format!(
            "cannot resume in {}: {cause}\n  To replace its results, add --force.",
            folder.0.display()
        )))
    }

    /// Refuses a checkpoint that is of another problem.
    fn check_checkpoint(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let time: f64 = checkpoint.get("time")?;
        self.schedule.pass_through(time);
        self.stepper.control.schedule.pass_through(time);
        let earlier = Case::parse(&checkpoint.get::<String>("case")?, &checkpoint.path)?;
        let show = |time| self.domain.problem.units.time.show(time);
        let print: StoredFingerprint = checkpoint.get("fingerprint")?;
        let cause = match self.case.difference_from(&earlier) {
            Some(difference) => difference,
            None if self.schedule.end < time => {
                format!("it is at t = {}, but time.end is {}", show(time), show(self.schedule.end))
            }
            None => match self.fingerprint.at(self.schedule.start, time).difference_from(&print) {
                Some(difference) => format!("{}: {difference}", self.case.file()),
                None => return Ok(()),
            },
        };
        Err(Error::input(format!(
            "cannot resume from {}: {cause}\n  Undo that change, or start another run with --out; that can begin with `initial.results`.",
            checkpoint.path.display()
        )))
    }

    /// Goes on from a checkpoint in the folder that the files have claimed.
    pub(in crate::simulation) fn resume(
        &mut self,
        checkpoint: &mut Checkpoint,
        reporter: &mut dyn ProgressReporter,
    ) -> Result<()> {
        let _timer = self.domain.world.time(Work::Setup);
        self.is_evaluated = false;
        self.checkpoint_with_files(checkpoint)?;
        let path = checkpoint.path.display();
        let steps = self.recorder.summary.steps;
        if let Some(files) = &mut self.recorder.files {
            files.prepare_resume(steps).map_err(|cause| Error::input(format!("cannot resume from {path}: {cause}")))?;
        }
        let time = self.domain.problem.units.time.show(self.stepper.control.time());
        reporter.say(&format!("Resuming at t = {time}, after step {steps}, from {path}"));
        Ok(())
    }

    /// Writes a checkpoint, if the simulation writes files.
    pub(in crate::simulation) fn write_checkpoint(&mut self) -> Result<()> {
        let _timer = self.domain.world.time(Work::Output);
        let Some(files) = &mut self.recorder.files else { return Ok(()) };
        let time = self.stepper.control.time();
        files.begin_checkpoint(&self.recorder.summary).write(|archive| {
            archive.value("case", &mut self.case.to_string())?;
            archive.value("time", &mut self.stepper.control.time())?;
            archive.value("fingerprint", &mut self.fingerprint.at(self.schedule.start, time))?;
            self.checkpoint_with_files(archive)
        })
    }

    fn checkpoint_with_files(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        self.checkpoint(archive)?;
        self.recorder.clock.checkpoint(archive)?;
        self.recorder.files.as_mut().map_or(Ok(()), |files| files.checkpoint(archive))
    }

    /// Shows the archive all that one step leaves to the next.
    pub(super) fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self {
            domain,
            partition,
            repartitioner,
            stepper,
            recorder,
            schedule,
            // These follow from the case.
            case: _,
            saving: _,
            fingerprint: _,
            survey: _,
            warnings: _,
            conditions: _,
            mesh: _,
            // These belong to the program that drives the simulation.
            inputs: _,
            interrupt: _,
            failure: _,
            finished_before: _,
            is_evaluated: _,
        } = self;
        if let Some((repartitioner, patches)) = repartitioner.as_ref().zip(domain.problem.patches.as_ref()) {
            let mut two_phase = patches.two_phase.clone();
            archive.value("two_phase_patches", &mut two_phase)?;
            if two_phase != patches.two_phase {
                let step = TimeStep::frozen(schedule.start + schedule.step, schedule.step);
                repartitioner.repartition(domain, partition, two_phase, step)?;
                stepper.forget_solver();
            }
        }
        let mut seeks_steady_state = stepper.control.seeks_steady_state();
        archive.value("seeks_steady_state", &mut seeks_steady_state)?;
        if seeks_steady_state != stepper.control.seeks_steady_state() {
            *stepper = new_stepper(schedule, domain, seeks_steady_state);
        }
        domain.checkpoint(stepper, archive)?;
        partition.checkpoint(archive)?;
        recorder.checkpoint(domain, archive)
    }
}
