//! Shows how far a run has come: a bar on a terminal, and plain lines elsewhere.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::simulation::ProgressReporter;
use crate::{Progress, World};

const BAR_LENGTH: f64 = 1000.0;
/// A log gets a line for each tenth of the run, and at least this often.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

pub(super) struct Reporter {
    world: World,
    bar: Option<ProgressBar>,
    /// Whether standard output is for something else, so that a log gets only the lines that break a silence.
    is_aside: bool,
    last_tenth: u32,
    last_line: Instant,
}

impl Reporter {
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
            is_aside: false,
            last_tenth: 0,
            last_line: Instant::now(),
        }
    }

    pub fn aside(world: &World) -> Self {
        Self { is_aside: true, ..Self::new(world) }
    }

    fn show(&mut self, progress: &Progress) {
        let tenth = (10.0 * progress.fraction + 1e-9) as u32;
        if let Some(bar) = &self.bar {
            bar.set_message(progress.to_string());
            bar.set_position((BAR_LENGTH * progress.fraction) as u64);
        } else if (tenth > self.last_tenth && !self.is_aside) || self.last_line.elapsed() > LONGEST_SILENCE {
            (self.last_tenth, self.last_line) = (tenth, Instant::now());
            let (percent, seconds) = (100.0 * progress.fraction, progress.summary.wall_seconds);
            let line = format!("{percent:>4.0}% {seconds:>7.1} s  {progress}");
            match self.is_aside {
                true => super::complain(&self.world, &progress.summary.title, &line),
                false => super::say(&self.world, line),
            }
        }
    }

    fn without_bar(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl ProgressReporter for Reporter {
    fn progress(&mut self, progress: &Progress) {
        self.show(progress);
    }

    fn say(&mut self, text: &str) {
        self.last_line = Instant::now();
        self.without_bar(|| super::say(&self.world, text));
    }

    fn warn(&mut self, text: &str) {
        self.without_bar(|| super::complain(&self.world, "warning", text));
    }
}
