//! The measures that are taken from the record of a run, as in `trench.iterations` or `a.worst.pressure.upper`.
//!
//! All are in the units of the case.

use super::suite::{Crossing, WellTestWindow};
use crate::io::ErrorNorms;
use crate::observers::error_norms::WHOLE;
use crate::observers::history::StepRecord;
use crate::observers::well_test;
use crate::parallel::World;
use crate::simulation::{Output, Record};

/// The contraction rate is averaged over this many iterations, as in Mitra and Pop (2019).
const RATE_ITERATIONS: usize = 10;
/// What measures call the values at a probe, in the order in which a record has them.
const PROBE_COLUMNS: [&str; 5] = ["head", "saturation", "content", "nonwetting", "concentration"];
// The indices of the two parts of the `state` of a record or an output.
const PRESSURES: usize = 0;
pub(super) const SATURATIONS: usize = 1;

/// A run that has ended, whether it has completed or failed.
pub(super) struct MeasuredRun {
    pub record: Record,
    /// The largest moisture capacity θ′ of the first material, by the pressure head.
    pub max_capacity: f64,
    /// The largest curvature |θ″| of the first material's water content, by the pressure head.
    pub max_curvature: f64,
}

/// Splits the pressures of a state into the wetting and the nonwetting ones.
pub(super) fn pressures_by_phase(state: &[Vec<f64>; 2]) -> [&[f64]; 2] {
    let pressures = &state[PRESSURES];
    pressures.split_at(pressures.len() / 2).into()
}

impl MeasuredRun {
    pub fn has_completed(&self) -> bool {
        self.record.outcome.is_ok()
    }

    pub fn nan_if_failed(&self, value: f64) -> f64 {
        if self.has_completed() { value } else { f64::NAN }
    }

    /// Returns `None` for a name that is not known. A run that failed has NaN for all that a failure makes meaningless.
    pub fn measure(&self, name: &[&str]) -> Option<f64> {
        match *name {
            ["completed"] => Some(f64::from(self.has_completed())),
            ["time"] => Some(self.record.summary.time_reached),
            ["first"] => self.iterations_in_step(1),
            ["at", step] => self.iterations_in_step(step.parse().ok()?),
            _ => {
                let value = self
                    .measure_work(name)
                    .or_else(|| self.measure_balance(name))
                    .or_else(|| self.measure_probes(name))
                    .or_else(|| self.measure_storage_bounds(name))
                    .or_else(|| self.measure_error(name))?;
                Some(self.nan_if_failed(value))
            }
        }
    }

    /// The nonlinear iterations of a step, counted from 1. NaN if the run has not got that far.
    fn iterations_in_step(&self, step: usize) -> Option<f64> {
        if step > self.record.summary.steps {
            return Some(f64::NAN);
        }
        Some(iteration_count(self.record.history.steps.get(step.checked_sub(1)?)) as f64)
    }

    /// Counts of steps, nonlinear iterations and sweeps, and the contraction rate.
    fn measure_work(&self, name: &[&str]) -> Option<f64> {
        let Record { summary, history, .. } = &self.record;
        Some(match *name {
            ["last"] => iteration_count(history.steps.last()) as f64,
            ["rejected"] => summary.rejected_steps as f64,
            ["iterations"] => summary.nonlinear_iterations as f64,
            ["frozen"] => {
                let newton_iterations = history.iterations.iter().filter(|iteration| iteration.newton).count();
                (summary.nonlinear_iterations - newton_iterations) as f64
            }
            ["mean"] => summary.nonlinear_iterations as f64 / summary.steps as f64,
            ["sweeps"] => summary.sweeps as f64 / summary.steps as f64,
            ["rate"] => self.contraction_rate()?,
            _ => return None,
        })
    }

    /// The geometric mean of the ratios of successive increments, over the first iterations of the last step.
    fn contraction_rate(&self) -> Option<f64> {
        let history = &self.record.history;
        let last_step = &history.iterations[history.iterations.len() - iteration_count(history.steps.last())..];
        let ratios = last_step.len().checked_sub(1)?.min(RATE_ITERATIONS);
        Some((last_step[ratios].increment / last_step[0].increment).powf((ratios as f64).recip()))
    }

    /// Stored volumes, inflows and balance errors.
    fn measure_balance(&self, name: &[&str]) -> Option<f64> {
        let summary = &self.record.summary;
        Some(match *name {
            ["water"] => summary.water.r#final,
            ["initial_water"] => summary.water.initial,
            ["nonwetting"] => summary.nonwetting.r#final,
            ["inflow", account] => *summary.water.inflow.get(account)?,
            ["item", account, item] => *summary.water.items.get(account)?.get(item)?,
            ["nonwetting_inflow", account] => *summary.nonwetting.inflow.get(account)?,
            ["air_from_richards"] => *summary.nonwetting.inflow.get("richards-interface")?,
            ["balance"] => summary.water.balance_error.max(summary.nonwetting.balance_error),
            ["solute_balance"] => summary.solute.as_ref()?.balance_error,
            _ => return None,
        })
    }

    /// The last values at probes, and the `jump` between two probes in the L² norm over time.
    fn measure_probes(&self, name: &[&str]) -> Option<f64> {
        let probes = &self.record.probes;
        let probe_index = |probe: &str| probes.iter().position(|(name, _)| name == probe);
        match *name {
            [column @ ("head" | "content"), probe] | ["probe", probe, column] => {
                let (_, values) = &probes[probe_index(probe)?];
                Some(values[probe_column(column)?])
            }
            ["jump", first, second, column @ ("head" | "nonwetting")] => {
                let column = probe_column(column)?;
                let value_at = |output: &Output, probe: &str| Some(output.probes[probe_index(probe)?][column]);
                self.l2_norm_in_time(|output| Some(value_at(output, first)? - value_at(output, second)?))
            }
            _ => None,
        }
    }

    fn measure_storage_bounds(&self, name: &[&str]) -> Option<f64> {
        match *name {
            ["slope"] => Some(self.max_capacity),
            ["curvature"] => Some(self.max_curvature),
            _ => None,
        }
    }

    /// The error of a field against the exact solution: a norm at the last output time, the `worst` relative L² error at
    /// any output time, or a norm `over_time`.
    fn measure_error(&self, name: &[&str]) -> Option<f64> {
        match *name {
            ["over_time", norm, field] => self.l2_norm_in_time(|output| {
                let norms = error_norms(output, field, WHOLE).next()?;
                Some(if norm == "h1" { norms.h1 } else { norms.l2 })
            }),
            [norm, field, ref subdomain @ ..] => {
                let subdomain = subdomain.first().unwrap_or(&WHOLE);
                let mut by_time = self.record.outputs.iter().flat_map(|output| error_norms(output, field, subdomain));
                match norm {
                    "l1" => Some(by_time.next_back()?.l1),
                    "l2" => Some(by_time.next_back()?.l2),
                    "h1" => Some(by_time.next_back()?.h1),
                    "maximum" => Some(by_time.next_back()?.maximum),
                    "worst" => by_time.filter_map(|norms| norms.relative_l2).reduce(f64::max),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// `sqrt(Σ (tₙ − tₙ₋₁) vₙ²)` over the output times tₙ, for a `value` v that is known at those times.
    fn l2_norm_in_time(&self, value: impl Fn(&Output) -> Option<f64>) -> Option<f64> {
        let term = |pair: &[Output]| Some((pair[1].time - pair[0].time) * value(&pair[1])?.powi(2));
        let sum: Option<f64> = self.record.outputs.windows(2).map(term).sum();
        sum.map(f64::sqrt)
    }

    /// Along the line of the named crossing, at the end of the run: the `first` or the `mean` value, or else the last
    /// coordinate of the point where the field crosses its value. NaN if there is no such point.
    pub fn measure_along_line(&self, name: &str, crossing: &Crossing, kind: &[&str]) -> f64 {
        if !self.has_completed() {
            return f64::NAN;
        }
        let column = probe_column(if crossing.field == "water_content" { "content" } else { "head" });
        let column = column.expect("probes have both columns");
        let level = crossing.value.unwrap_or_default();
        let samples = self.record.probes.iter().filter(|(probe, _)| probe.split(' ').next() == Some(name));
        let excesses: Vec<f64> = samples.map(|(_, values)| values[column] - level).collect();
        match kind {
            ["first"] => excesses[0],
            ["mean"] => {
                let trapezoidal_sum: f64 = excesses.windows(2).map(|pair| pair[0].midpoint(pair[1])).sum();
                trapezoidal_sum / (excesses.len() - 1) as f64
            }
            _ => first_zero(&excesses).and_then(|sample| crossing.point(sample).pop()).unwrap_or(f64::NAN),
        }
    }

    /// Within a window of a well test: the `least`, `most` or `median` logarithmic derivative of the pressure, the number
    /// of its `turns` between rising and falling, the `change` of pressure at the window's beginning, or the `slope` of that
    /// change against the square root of time.
    pub fn measure_well_test(&self, window: &WellTestWindow, kind: &str) -> Option<f64> {
        let periods = well_test::periods(&self.record.first_well);
        let points = match periods.get(window.period) {
            Some(period) if self.has_completed() => &period.points,
            _ => return Some(f64::NAN),
        };
        let mut derivatives: Vec<f64> = points
            .iter()
            .filter(|point| (window.from..=window.to).contains(&point.elapsed) && point.derivative.is_finite())
            .map(|point| point.derivative)
            .collect();
        let turns = count_turns(&derivatives);
        derivatives.sort_by(f64::total_cmp);
        // The change of pressure is interpolated linearly in the logarithm of time.
        let change_at = |time: f64| {
            let [before, after] = *points.windows(2).find(|pair| pair[1].elapsed >= time)?.first_chunk()?;
            let weight = (time / before.elapsed).log(after.elapsed / before.elapsed);
            Some(before.change + (after.change - before.change) * weight)
        };
        match kind {
            "least" => derivatives.first().copied(),
            "most" => derivatives.last().copied(),
            "median" => derivatives.get(derivatives.len() / 2).copied(),
            "turns" => turns.map(|turns| turns as f64),
            "change" => change_at(window.from),
            "slope" => {
                Some((change_at(window.to)? - change_at(window.from)?) / (window.to.sqrt() - window.from.sqrt()))
            }
            _ => None,
        }
    }

    /// The highest saturation in any cell at the end.
    pub fn highest_saturation(&self, world: &World) -> f64 {
        let [wetting_pressures, _] = pressures_by_phase(&self.record.state);
        // Any concentrations follow the saturations.
        let saturations = &self.record.state[SATURATIONS][..wetting_pressures.len()];
        self.nan_if_failed(global_maximum(saturations.iter().copied(), world))
    }

    /// The wetting pressure in all cells at the end. NaN if the run has failed.
    pub fn final_pressures(&self, world: &World) -> Vec<f64> {
        let [wetting_pressures, _] = pressures_by_phase(&self.record.state);
        let own: Vec<f64> = wetting_pressures.iter().map(|&pressure| self.nan_if_failed(pressure)).collect();
        world.all_gather(own).concat()
    }

    /// The largest difference of either phase's pressure at the end, from another run on the same mesh.
    pub fn pressure_difference(&self, other: &Self, world: &World) -> f64 {
        self.state_difference(other, PRESSURES, world)
    }

    /// The largest difference of the saturation or any concentration at the end, from another run on the same mesh.
    pub fn saturation_difference(&self, other: &Self, world: &World) -> f64 {
        self.state_difference(other, SATURATIONS, world)
    }

    fn state_difference(&self, other: &Self, part: usize, world: &World) -> f64 {
        let pairs = self.record.state[part].iter().zip(&other.record.state[part]);
        let largest = global_maximum(pairs.map(|(ours, theirs)| (ours - theirs).abs()), world);
        if self.has_completed() && other.has_completed() { largest } else { f64::NAN }
    }
}

fn iteration_count(step: Option<&StepRecord>) -> usize {
    step.map_or(0, |step| step.iterations)
}

fn probe_column(name: &str) -> Option<usize> {
    PROBE_COLUMNS.iter().position(|column| *column == name)
}

/// The norms of a field's error in a subdomain, if the output has any.
fn error_norms(output: &Output, field: &str, subdomain: &str) -> impl DoubleEndedIterator<Item = ErrorNorms> {
    let errors = output.errors.iter().filter(move |error| error.field == field && error.subdomain == subdomain);
    errors.map(|error| error.norms)
}

/// The first fractional index at which the piecewise linear interpolant of some values is zero.
fn first_zero(values: &[f64]) -> Option<f64> {
    let index = values.windows(2).position(|pair| pair[0] * pair[1] <= 0.0)?;
    Some(index as f64 + values[index] / (values[index] - values[index + 1]))
}

/// How often some values turn from rising to falling or back. `None` if they are too few to turn.
fn count_turns(values: &[f64]) -> Option<usize> {
    let is_turn = |three: &&[f64]| (three[1] - three[0]) * (three[2] - three[1]) < 0.0;
    (values.len() >= 3).then(|| values.windows(3).filter(is_turn).count())
}

/// The maximum of zero and the values of all ranks.
fn global_maximum(values: impl Iterator<Item = f64>, world: &World) -> f64 {
    let mut maximum = [values.fold(0.0, f64::max)];
    world.maximum(&mut maximum);
    maximum[0]
}

/// The largest absolute value, or zero if there are no values.
pub(super) fn largest_magnitude(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| value.abs().max(largest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_oscillation_has_turns_and_a_rise_has_none() {
        assert_eq!(count_turns(&[1.0, 3.0, 2.0, 4.0, 5.0]), Some(2));
        assert_eq!(count_turns(&[1.0, 2.0, 4.0]), Some(0));
        assert_eq!(count_turns(&[1.0, 2.0]), None);
    }
}
