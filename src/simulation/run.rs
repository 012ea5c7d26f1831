//! Runs a simulation: to its steady start if it has one, and then through time.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::options::{Progress, ProgressReporter, RunOptions};
use super::output::files::Files;
use super::output::recorder::{Record, Recorder};
use super::restart::resume::Start;
use super::supervision::{Run, Search};
use super::{Simulation, look};
use crate::base::error::{Error, Result};
use crate::io::{Status, Summary};
use crate::solver;
use crate::solver::{Course, Ending};

impl Simulation {
    /// Runs to the end time or until it is stopped, and calls `progress` on every rank after each step.
    ///
    /// If the run fails, every rank gets the same error, and the folder holds the results so far and a summary.
    pub fn run(self, options: &RunOptions, mut progress: impl FnMut(&Progress)) -> Result<Summary> {
        self.run_before(options, &mut progress)
    }

    pub(crate) fn run_before(mut self, options: &RunOptions, reporter: &mut dyn ProgressReporter) -> Result<Summary> {
        let files = Files::claim(options, &self.saving, &self.domain.world)?;
        let start = self.find_start(&files, options, reporter)?;
        let (mut course, mut recorder) = (self.first_course(), Recorder::new(&self, Some(files)));
        match start {
            Start::Anew => {}
            Start::From(mut checkpoint) => self.restore(&mut checkpoint, &mut course, &mut recorder, reporter)?,
            Start::Finished(summary) => return Ok(*summary),
        }
        let outcome = self.follow(course, &mut recorder, &options.stop, reporter);
        let record = recorder.finish(&self, outcome);
        record.outcome.map(|()| record.summary)
    }

    /// Runs without writing anything. A failure is part of the record.
    pub(crate) fn record(mut self, keeps_outflows: bool, reporter: &mut dyn ProgressReporter) -> Record {
        let mut recorder = Recorder::new(&self, None);
        recorder.keeps_outflows = keeps_outflows;
        let outcome = self.follow(self.first_course(), &mut recorder, &AtomicBool::new(false), reporter);
        recorder.finish(&self, outcome)
    }

    fn first_course(&self) -> Course {
        Course::new(
            self.schedule.search(self.domain.problem.has_one_mobility()).unwrap_or_else(|| self.schedule.clone()),
            &self.settings,
        )
    }

    fn follow(
        &mut self,
        mut course: Course,
        recorder: &mut Recorder,
        stop: &AtomicBool,
        reporter: &mut dyn ProgressReporter,
    ) -> Result<Status> {
        let mesh = std::mem::take(&mut self.mesh);
        recorder.open_files(self, mesh, course.time())?;
        loop {
            if !course.searches() && !recorder.has_begun() {
                self.partition
                    .model_selector
                    .iter_mut()
                    .for_each(|model_selector| model_selector.start_from(&self.domain));
                recorder.begin(self)?;
            }
            let Self { domain, schedule, partition, repartitioner, initial_volumes: stored, .. } = self;
            let ending = match course.searches() {
                true => solver::integrate(domain, &mut course, &mut Search { recorder, reporter, stored }, stop)?,
                false => {
                    let mut run =
                        Run { recorder, reporter, schedule, partition, repartitioner: repartitioner.as_ref() };
                    solver::integrate(domain, &mut course, &mut run, stop)?
                }
            };
            let folder = recorder.folder().map(Path::to_path_buf);
            match ending {
                Ending::Paused => self.save(&mut course, recorder)?,
                Ending::Interrupted => return self.save(&mut course, recorder).map(|()| Status::Stopped),
                Ending::Completed if course.searches() => {
                    // A search that was resumed at its very end has evaluated nothing yet.
                    look(&mut self.domain, self.schedule.start, self.schedule.step)?;
                    course = Course::new(self.schedule.clone(), &self.settings);
                }
                Ending::Completed => return self.complete(&mut course, recorder).map(|()| Status::Completed),
                Ending::Stuck { time, step, failure } => {
                    let error = self.explain(time, step, &failure, course.searches(), folder.as_deref());
                    return Err(self.show_last_state(time, step, recorder, error));
                }
                Ending::Restless => {
                    let error = self.explain_unrest(folder.as_deref());
                    return Err(self.show_last_state(self.schedule.start, self.schedule.step, recorder, error));
                }
            }
        }
    }

    fn complete(&mut self, course: &mut Course, recorder: &mut Recorder) -> Result<()> {
        // Only if a resumed run is told to end where it stands.
        if !recorder.has_output_at(course.time()) {
            look(&mut self.domain, course.time(), self.schedule.step)?;
            recorder.output(&self.domain, &self.partition, course.time())?;
        }
        // From this one, the run can be continued to a later end.
        if recorder.wants_last_checkpoint() { self.save(course, recorder) } else { Ok(()) }
    }

    /// The last good state usually shows what went wrong. Should it not be written, the `failure` matters more.
    fn show_last_state(&mut self, time: f64, step: f64, recorder: &mut Recorder, failure: Error) -> Error {
        let _ = look(&mut self.domain, time, step).and_then(|_| recorder.output(&self.domain, &self.partition, time));
        failure
    }
}
