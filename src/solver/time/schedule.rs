//! The times that a run must reach, and the limits of its steps. All are in seconds.

use crate::base::time_step::TimeStep;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub start: f64,
    pub end: f64,
    /// The step if it is fixed, and otherwise the largest.
    pub step: f64,
    /// For steps that grow from the start and from each change: the first, and the factor from one to the next.
    pub growth: Option<[f64; 2]>,
    /// For adaptive steps, the largest error of the stored amount per volume that one step may make.
    pub tolerance: Option<f64>,
    /// The *landings*, on which steps end; both ascend. At the changes, some data jump or bend.
    pub output_times: Vec<f64>,
    pub changes: Vec<f64>,
    pub steadiness: Steadiness,
    /// The weight of the new time level.
    pub theta: f64,
    /// Whether the rates at the start are known, so that the θ-method needs no first step of backward Euler.
    pub has_first_rates: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Steadiness {
    None,
    /// The run starts from the steady state for the data at its start.
    AtStart,
    /// The data also keep the values that they have at the start.
    Throughout,
    /// Time stands still, and ever longer steps seek the steady state.
    Sought,
    /// The search for a linear equation, which can begin with a very long step.
    SoughtAtOnce,
}

/// The end of a step that is not adaptive.
pub(super) struct GridTime {
    pub time: f64,
    /// How near a landing must be to take its place.
    pub slack: f64,
}

impl Schedule {
    /// Whether only rounding tells two times apart.
    pub fn coincide(&self, time: f64, other: f64) -> bool {
        (time - other).abs() <= TimeStep::ROUNDING * time.max(1e-3 * self.end)
    }

    /// The start, the landing or the end that only rounding tells from this time, or else the time itself.
    pub fn snap(&self, time: f64) -> f64 {
        let nearest = |times: &[f64]| {
            let next = times.partition_point(|&landing| landing < time);
            times[next.saturating_sub(1)..].iter().take(2).copied().find(|&landing| self.coincide(time, landing))
        };
        nearest(&self.output_times)
            .or_else(|| nearest(&self.changes))
            .or_else(|| nearest(&[self.start, self.end]))
            .unwrap_or(time)
    }

    /// Makes steps land on the times at which the data change.
    pub fn land_on(&mut self, mut changes: Vec<f64>) {
        changes.retain(|&time| self.start < time && time < self.end && !self.coincide(time, self.start));
        changes.sort_by(f64::total_cmp);
        for time in &mut changes {
            let next = self.output_times.partition_point(|&output| output < *time * (1.0 - TimeStep::ROUNDING));
            if let Some(&output) = self.output_times.get(next).filter(|&&output| self.coincide(*time, output)) {
                *time = output;
            }
        }
        changes.dedup_by(|later, earlier| self.coincide(*later, *earlier));
        self.changes = if self.steadiness == Steadiness::Throughout { Vec::new() } else { changes };
    }

    /// Notes that the data jump at a time on which a step has ended.
    pub fn add_change(&mut self, time: f64) {
        let is_inside = self.start < time && time < self.end && self.steadiness != Steadiness::Throughout;
        if is_inside && let Err(place) = self.changes.binary_search_by(|change| change.total_cmp(&time)) {
            self.changes.insert(place, time);
        }
    }

    /// For a run that has reached `time` with another schedule: a landing that only rounding tells from it is moved there.
    pub fn pass_through(&mut self, time: f64) {
        for landing in self.output_times.iter_mut().chain(&mut self.changes).chain([&mut self.end]) {
            if (*landing - time).abs() <= TimeStep::ROUNDING * time {
                *landing = time;
            }
        }
    }

    /// The first output time or change after this time, or else the end.
    pub(super) fn next_landing(&self, time: f64) -> f64 {
        let next = |times: &[f64]| *times.get(times.partition_point(|&landing| landing <= time)).unwrap_or(&self.end);
        next(&self.output_times).min(next(&self.changes))
    }

    /// Where the step from this time ends, unless steps are adaptive. Times closer than the `slack`, in steps, are the same.
    pub(super) fn next_on_grid(&self, time: f64, slack: f64) -> Option<GridTime> {
        let Some([first, factor]) = self.growth else {
            let next = self.start + self.step * (((time - self.start) / self.step + slack).floor() + 1.0);
            return self.tolerance.is_none().then_some(GridTime { time: next, slack: slack * self.step });
        };
        let past_changes = &self.changes[..self.changes.partition_point(|&change| change <= time)];
        let origin = past_changes.last().unwrap_or(&self.start);
        let step = (first + (factor - 1.0) * (time - origin)).min(self.step);
        Some(GridTime { time: time + step, slack: (0.3 * step).min(self.step - step + slack * step) })
    }

    pub fn is_output_time(&self, time: f64) -> bool {
        self.output_times.binary_search_by(|output| output.total_cmp(&time)).is_ok()
    }

    pub(super) fn is_change(&self, time: f64) -> bool {
        self.changes.binary_search_by(|change| change.total_cmp(&time)).is_ok()
    }

    /// The schedule of the search for the steady start, if there is to be one.
    pub fn search(&self, is_linear: bool) -> Option<Self> {
        (self.steadiness != Steadiness::None).then(|| Self {
            output_times: Vec::new(),
            changes: Vec::new(),
            steadiness: if is_linear { Steadiness::SoughtAtOnce } else { Steadiness::Sought },
            ..*self
        })
    }
}
