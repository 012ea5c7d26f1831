//! The times that a run must reach, and the limits of its steps.

use crate::base::time_step::TimeStep;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub start: f64,
    pub end: f64,
    /// The step if it is fixed, and otherwise the largest.
    pub step: f64,
    /// For steps that grow from the start and from each change: the first, and the factor from one to the next.
    pub growth: Option<[f64; 2]>,
    /// For adaptive steps, the largest error of water content that one step may make.
    pub tolerance: Option<f64>,
    /// Both ascend, and steps land on them. At the changes, some data jump or bend.
    pub output_times: Vec<f64>,
    pub changes: Vec<f64>,
    pub steadiness: Steadiness,
    /// The weight of the new time level, and whether the rates at the start are known.
    pub theta: f64,
    pub has_first_rates: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Steadiness {
    None,
    /// The run starts from the steady state for the data at its start.
    AtStart,
    /// The data also keep those values.
    Throughout,
    /// Time stands still, and ever longer steps seek that state.
    Sought,
    /// The same for linear equations, which can begin with a very long one.
    SoughtAtOnce,
}

impl Schedule {
    pub fn land_on(&mut self, mut changes: Vec<f64>) {
        let is_near = |time: f64, other: f64| (time - other).abs() <= TimeStep::ROUNDING * time.max(1e-3 * self.end);
        changes.retain(|&time| self.start < time && time < self.end && !is_near(time, self.start));
        changes.sort_by(f64::total_cmp);
        for time in &mut changes {
            let next = self.output_times.partition_point(|&output| output < *time * (1.0 - TimeStep::ROUNDING));
            *time = self.output_times.get(next).copied().filter(|&output| is_near(*time, output)).unwrap_or(*time);
        }
        changes.dedup_by(|later, earlier| is_near(*later, *earlier));
        self.changes = if self.steadiness == Steadiness::Throughout { Vec::new() } else { changes };
    }

    /// For a run that has reached `time` with another schedule: a landing that only rounding tells from it is moved there.
    pub fn pass_through(&mut self, time: f64) {
        let landings = self.output_times.iter_mut().chain(&mut self.changes).chain([&mut self.end]);
        landings
            .filter(|landing| (**landing - time).abs() <= TimeStep::ROUNDING * time)
            .for_each(|landing| *landing = time);
    }

    /// Unless steps are adaptive: where that from this time ends, and how near a landing must be to take the place of that.
    pub(super) fn next_on_grid(&self, time: f64, slack: f64) -> Option<[f64; 2]> {
        let Some([first, factor]) = self.growth else {
            let next = self.start + self.step * (((time - self.start) / self.step + slack).floor() + 1.0);
            return self.tolerance.is_none().then_some([next, slack * self.step]);
        };
        let origin =
            self.changes[..self.changes.partition_point(|&change| change <= time)].last().unwrap_or(&self.start);
        let step = (first + (factor - 1.0) * (time - origin)).min(self.step);
        Some([time + step, (0.3 * step).min(self.step - step + slack * step)])
    }

    pub fn is_output_time(&self, time: f64) -> bool {
        self.output_times.binary_search_by(|output| output.total_cmp(&time)).is_ok()
    }

    /// That of the search for the steady start, if there is to be one.
    pub fn search(&self, is_linear: bool) -> Option<Self> {
        (self.steadiness != Steadiness::None).then(|| Self {
            output_times: Vec::new(),
            changes: Vec::new(),
            steadiness: if is_linear { Steadiness::SoughtAtOnce } else { Steadiness::Sought },
            ..*self
        })
    }
}
