//! The figures of a run that a check can name, as in `trench.iterations` or `a.worst.pressure.upper`.

use super::suite::{Crossing, Window};
use crate::observers::error_norms::WHOLE;
use crate::observers::history::StepRecord;
use crate::observers::well_test;
use crate::parallel::World;
use crate::simulation::{Output, Record};

/// The contraction is averaged over so many iterations, as in Mitra and Pop (2019).
const RATE_ITERATIONS: usize = 10;

pub(super) struct Measured {
    pub record: Record,
    /// Of the water content of the first material, by the head: the largest slope and curvature.
    pub storage_bounds: [f64; 2],
}

impl Measured {
    /// `None` for a name that is not known. A run that failed has NaN for all that a failure makes meaningless.
    pub fn get(&self, name: &[&str]) -> Option<f64> {
        let Record { summary, history, outputs, outcome, .. } = &self.record;
        let newton = history.iterations.iter().filter(|iteration| iteration.newton).count();
        let in_step = |step: Option<&StepRecord>| step.map_or(0, |step| step.iterations);
        let value = match *name {
            ["completed"] => return Some(f64::from(outcome.is_ok())),
            ["time"] => return Some(summary.time_reached),
            ["first"] if summary.steps > 0 => return Some(in_step(history.steps.first()) as f64),
            ["at", step] if step.parse::<usize>().ok()? <= summary.steps => {
                return Some(in_step(history.steps.get(step.parse::<usize>().ok()?.checked_sub(1)?)) as f64);
            }
            ["first"] | ["at", _] => f64::NAN,
            ["last"] => in_step(history.steps.last()) as f64,
            ["rejected"] => summary.rejected_steps as f64,
            ["iterations"] => summary.nonlinear_iterations as f64,
            ["frozen"] => (summary.nonlinear_iterations - newton) as f64,
            ["mean"] => summary.nonlinear_iterations as f64 / summary.steps as f64,
            ["sweeps"] => summary.sweeps as f64 / summary.steps as f64,
            ["water"] => summary.water.r#final,
            ["initial_water"] => summary.water.initial,
            ["balance"] => summary.water.balance_error.max(summary.nonwetting.balance_error),
            ["air_from_richards"] => *summary.nonwetting.inflow.get("richards-interface")?,
            ["inflow", account] => *summary.water.inflow.get(account)?,
            ["item", account, item] => *summary.water.items.get(account)?.get(item)?,
            ["head", probe] => self.record.probes.iter().find(|(name, _)| name == probe)?.1[0],
            ["content", probe] => self.record.probes.iter().find(|(name, _)| name == probe)?.1[2],
            ["probe", probe, column] => {
                let column = ["head", "saturation", "content", "nonwetting", "concentration"]
                    .iter()
                    .position(|known| *known == column)?;
                self.record.probes.iter().find(|(name, _)| name == probe)?.1[column]
            }
            ["nonwetting"] => summary.nonwetting.r#final,
            ["nonwetting_inflow", account] => *summary.nonwetting.inflow.get(account)?,
            ["solute_balance"] => summary.solute.as_ref()?.balance_error,
            ["over_time", norm, field] => {
                let norms = |output: &Output| {
                    Some(output.errors.iter().find(|error| error.field == field && error.subdomain == WHOLE)?.norms)
                };
                self.over_time(|output| norms(output).map(|norms| if norm == "h1" { norms.h1 } else { norms.l2 }))?
            }
            ["jump", first, second, column @ ("head" | "nonwetting")] => {
                let [first, second] =
                    [first, second].map(|probe| self.record.probes.iter().position(|(name, _)| name == probe));
                let column = if column == "head" { 0 } else { 3 };
                self.over_time(|output| Some(output.probes[first?][column] - output.probes[second?][column]))?
            }
            ["slope"] => self.storage_bounds[0],
            ["curvature"] => self.storage_bounds[1],
            ["rate"] => {
                let last_step = &history.iterations[history.iterations.len() - in_step(history.steps.last())..];
                let time_step = last_step.len().checked_sub(1)?.min(RATE_ITERATIONS);
                (last_step[time_step].increment / last_step[0].increment).powf((time_step as f64).recip())
            }
            [norm, field, ref part @ ..] => {
                let part = part.first().unwrap_or(&WHOLE);
                let by_time = outputs
                    .iter()
                    .flat_map(|output| &output.errors)
                    .filter(|error| error.field == field && error.subdomain == *part);
                let mut norms = by_time.map(|error| error.norms);
                match norm {
                    "l1" => norms.next_back()?.l1,
                    "maximum" => norms.next_back()?.maximum,
                    "l2" => norms.next_back()?.l2,
                    "h1" => norms.next_back()?.h1,
                    "worst" => norms.filter_map(|norms| norms.relative_l2).reduce(f64::max)?,
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(if outcome.is_ok() { value } else { f64::NAN })
    }

    /// The L² norm in time of what is known at the output times.
    fn over_time(&self, value: impl Fn(&Output) -> Option<f64>) -> Option<f64> {
        self.record
            .outputs
            .windows(2)
            .map(|pair| Some((pair[1].time - pair[0].time) * value(&pair[1])?.powi(2)))
            .sum::<Option<f64>>()
            .map(f64::sqrt)
    }

    /// The highest saturation at the end.
    pub fn wettest(&self, world: &World) -> f64 {
        let mut highest = [self.record.state[1][..self.record.state[0].len() / 2].iter().copied().fold(0.0, f64::max)];
        world.maximum(&mut highest);
        if self.record.outcome.is_ok() { highest[0] } else { f64::NAN }
    }

    /// At the end: the `first` or the `mean` value on a line, or else the last coordinate of its crossing. NaN if there is none.
    pub fn along(&self, name: &str, crossing: &Crossing, kind: &[&str]) -> f64 {
        let column = if crossing.field == "water_content" { 2 } else { 0 };
        let own = self.record.probes.iter().filter(|(probe, _)| probe.split(' ').next() == Some(name));
        let excesses: Vec<f64> = own.map(|(_, values)| values[column] - crossing.value.unwrap_or_default()).collect();
        match kind {
            _ if self.record.outcome.is_err() => return f64::NAN,
            ["first"] => return excesses[0],
            ["mean"] => {
                return excesses.windows(2).map(|pair| pair[0].midpoint(pair[1])).sum::<f64>()
                    / (excesses.len() - 1) as f64;
            }
            _ => {}
        }
        let found = excesses.windows(2).position(|pair| pair[0] * pair[1] <= 0.0);
        let point =
            found.map(|index| crossing.point(index as f64 + excesses[index] / (excesses[index] - excesses[index + 1])));
        point.and_then(|mut point| point.pop()).unwrap_or(f64::NAN)
    }

    /// The `least`, `most` or `median` derivative, the `change` of pressure at its beginning, or the `slope` of that by the root of time.
    pub fn within(&self, window: &Window, kind: &str) -> Option<f64> {
        let periods = well_test::periods(&self.record.first_well);
        let Some(points) =
            periods.get(window.period).map(|period| &period.points).filter(|_| self.record.outcome.is_ok())
        else {
            return Some(f64::NAN);
        };
        let inside = points
            .iter()
            .filter(|point| (window.from..=window.to).contains(&point.elapsed) && point.derivative.is_finite());
        let mut derivatives: Vec<f64> = inside.map(|point| point.derivative).collect();
        derivatives.sort_by(f64::total_cmp);
        let change = |time: f64| {
            let [before, after] = *points.windows(2).find(|pair| pair[1].elapsed >= time)?.first_chunk()?;
            Some(
                before.change
                    + (after.change - before.change) * (time / before.elapsed).log(after.elapsed / before.elapsed),
            )
        };
        match kind {
            "least" => derivatives.first().copied(),
            "most" => derivatives.last().copied(),
            "median" => derivatives.get(derivatives.len() / 2).copied(),
            "change" => change(window.from),
            "slope" => Some((change(window.to)? - change(window.from)?) / (window.to.sqrt() - window.from.sqrt())),
            _ => None,
        }
    }

    /// Those of the wetting phase in all cells at the end. NaN if the run has failed.
    pub fn pressures(&self, world: &World) -> Vec<f64> {
        let own = self.record.state[0][..self.record.state[0].len() / 2].iter();
        world
            .gather(
                own.map(|&pressure| if self.record.outcome.is_ok() { pressure } else { f64::NAN }).collect::<Vec<_>>(),
            )
            .concat()
    }

    /// The largest difference of a pressure or else of the saturation at the end, from another run on the same mesh.
    pub fn difference(&self, other: &Self, of_saturation: bool, world: &World) -> f64 {
        let [ours, theirs] = [self, other].map(|run| &run.record.state[usize::from(of_saturation)]);
        let differences = ours.iter().zip(theirs).map(|(a, b)| (a - b).abs());
        let mut largest = [differences.fold(0.0, f64::max)];
        world.maximum(&mut largest);
        if self.record.outcome.is_ok() && other.record.outcome.is_ok() { largest[0] } else { f64::NAN }
    }
}
