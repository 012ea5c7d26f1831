//! Shows how far a run has come: a bar on a terminal, and plain lines elsewhere.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::{print_diagnostic, print_line};
use crate::simulation::ProgressReporter;
use crate::{Progress, World};

/// The number of positions of the bar.
const BAR_LENGTH: f64 = 1000.0;
/// A log gets a line for each tenth of the run, and at least this often.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

pub(super) struct ConsoleReporter {
    world: World,
    /// Only the root has a bar, and only on a terminal.
    bar: Option<ProgressBar>,
    /// Whether standard output is reserved for a table. A log then gets only the lines that break a silence, on standard
    /// error.
    stdout_is_reserved: bool,
    /// The number of whole tenths of the run that were done at the last line.
    last_tenth: u32,
    last_line_time: Instant,
}

impl ConsoleReporter {
    pub fn new(world: &World) -> Self {
        let bar = (world.is_root() && stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{bar:24} {percent:>3}% {elapsed:>3}  {wide_msg}");
            ProgressBar::new(BAR_LENGTH as u64)
                .with_style(style.expect("the template is valid"))
                .with_finish(ProgressFinish::AndClear)
        });
        Self {
            world: world.clone(),
            bar: bar.filter(|bar| !bar.is_hidden()),
            stdout_is_reserved: false,
            last_tenth: 0,
            last_line_time: Instant::now(),
        }
    }

    /// A reporter for the commands that print a table on standard output.
    pub fn for_tables(world: &World) -> Self {
        Self { stdout_is_reserved: true, ..Self::new(world) }
    }

    fn log_if_due(&mut self, progress: &Progress) {
        let tenth = (10.0 * progress.fraction + 1e-9) as u32;
        let is_due =
            (tenth > self.last_tenth && !self.stdout_is_reserved) || self.last_line_time.elapsed() > LONGEST_SILENCE;
        if !is_due {
            return;
        }
        self.last_tenth = tenth;
        self.last_line_time = Instant::now();
        let percent = 100.0 * progress.fraction;
        let seconds = progress.summary.wall_seconds;
        let line = format!("{percent:>4.0}% {seconds:>7.1} s  {progress}");
        if self.stdout_is_reserved {
            print_diagnostic(&self.world, &progress.summary.title, &line);
        } else {
            print_line(&self.world, line);
        }
    }

    /// Hides the bar while something else is printed.
    fn without_bar(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl ProgressReporter for ConsoleReporter {
    fn progress(&mut self, progress: &Progress) {
        match &self.bar {
            Some(bar) => {
                bar.set_message(progress.to_string());
                bar.set_position((BAR_LENGTH * progress.fraction) as u64);
            }
            None => self.log_if_due(progress),
        }
    }

    fn say(&mut self, text: &str) {
        self.last_line_time = Instant::now();
        self.without_bar(|| print_line(&self.world, text));
    }

    fn warn(&mut self, text: &str) {
        self.without_bar(|| print_diagnostic(&self.world, "warning", text));
    }
}
