//! Plans the runs of a study: the combinations of the varied values, each refined or scaled.

use super::table::{StudyKind, StudyTable};
use super::{Launch, PlannedRun, Study};
use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::parallel::World;
use crate::simulation::Simulation;

const MAX_COMBINATIONS: usize = 10_000;
/// A larger box is not set up on one rank merely to check a case that is meant for many.
const MAX_CELLS_CHECKED: f64 = 2e6;

/// A last axis that is no key of the case: ever finer grids, or ever more ranks.
pub(crate) enum Progression {
    Refinement(Refinement),
    Scaling(Scaling),
}

#[derive(Clone, Copy)]
pub(crate) struct Refinement {
    pub levels: u32,
    /// The factor on the number of cells along each axis, from one level to the next.
    pub space_factor: u32,
    /// The factor on the number of time steps, from one level to the next.
    pub time_factor: u32,
}

pub(crate) struct Scaling {
    /// The numbers of ranks, in ascending order. The case as it is given runs on the first.
    pub ranks: Vec<usize>,
    /// How the problem grows in weak scaling; `None` for strong scaling.
    pub growth: Option<BoxGrowth>,
    pub launch: Launch,
}

/// How a box keeps pace with the ranks.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum BoxGrowth {
    /// Smaller cells in the same box
    Cells,
    /// A wider box of the same cells
    Width,
}

impl Study {
    /// Plans a study. `vary` has keys, each with its values between commas. Every combination is checked before any is run.
    pub fn new(
        case: &Case,
        vary: &[(String, String)],
        progression: Option<Progression>,
        world: &World,
    ) -> Result<Self> {
        let (mut axes, combinations) = combine(case, vary)?;
        let mut runs = Vec::new();
        let mut warnings = Vec::new();
        for combination in combinations {
            match &progression {
                None => {
                    check_case(&combination.case, world, &mut warnings)?;
                    runs.push(combination);
                }
                Some(Progression::Refinement(refinement)) => {
                    let simulation = check_case(&combination.case, world, &mut warnings)?;
                    for level in 0..refinement.levels {
                        let case = refinement.case_at(level, &combination.case, &simulation)?;
                        runs.push(PlannedRun { labels: combination.labels_with(level), case, ranks: 0 });
                    }
                }
                Some(Progression::Scaling(scaling)) => {
                    scaling.check(world)?;
                    if is_small_enough_to_check(&combination.case) {
                        check_case(&combination.case, world, &mut warnings)?;
                    }
                    for &ranks in &scaling.ranks {
                        let case = scaling.case_for(ranks, &combination.case)?;
                        runs.push(PlannedRun { labels: combination.labels_with(ranks), case, ranks });
                    }
                }
            }
        }

        let kind = match &progression {
            None => StudyKind::Values,
            Some(Progression::Refinement(_)) => StudyKind::Levels,
            Some(Progression::Scaling(Scaling { growth: None, .. })) => StudyKind::Strong,
            Some(Progression::Scaling(_)) => StudyKind::Weak,
        };
        if let Some(axis) = kind.axis() {
            axes.push(axis.into());
        }
        let plan = runs.iter().map(|run| run.labels.clone()).collect();
        let table = StudyTable { title: case.title(), case: case.to_string(), kind, axes, plan, rows: Vec::new() };
        let launch = match progression {
            Some(Progression::Scaling(scaling)) => Some(scaling.launch),
            _ => None,
        };
        Ok(Self { world: world.clone(), table, runs, launch, warnings })
    }
}

impl PlannedRun {
    /// The labels of this run, followed by the value on a further axis.
    fn labels_with(&self, value: impl ToString) -> Vec<String> {
        let mut labels = self.labels.clone();
        labels.push(value.to_string());
        labels
    }
}

/// Checks a case by setting it up, and adds the `warnings` that earlier cases have not given.
fn check_case(case: &Case, world: &World, warnings: &mut Vec<String>) -> Result<Simulation> {
    let simulation = Simulation::new(case, world)?;
    let new: Vec<_> = simulation.warnings().iter().filter(|warning| !warnings.contains(warning)).cloned().collect();
    warnings.extend(new);
    Ok(simulation)
}

fn is_small_enough_to_check(case: &Case) -> bool {
    case.box_cells().is_none_or(|cells| cells.iter().map(|&count| count as f64).product::<f64>() <= MAX_CELLS_CHECKED)
}

/// Returns the varied keys, and a run for each combination of their values.
fn combine(case: &Case, vary: &[(String, String)]) -> Result<(Vec<String>, Vec<PlannedRun>)> {
    let mut keys = Vec::new();
    let mut runs = vec![PlannedRun { labels: Vec::new(), case: case.clone(), ranks: 0 }];
    for (key, list) in vary {
        let key = key.trim().to_string();
        let values = split_values(list);
        if keys.contains(&key) || values.contains(&"") {
            return Err(Error::input(format!(
                "--vary {key}: give each key once, with values between commas, as in {key}=1,2,4"
            )));
        }
        if runs.len() * values.len() > MAX_COMBINATIONS {
            return Err(Error::input(format!(
                "--vary {key}: a study may have at most {MAX_COMBINATIONS} combinations"
            )));
        }
        let mut extended_runs = Vec::new();
        for run in &runs {
            for value in &values {
                let mut case = run.case.clone();
                case.set(&key, value)?;
                extended_runs.push(PlannedRun { labels: run.labels_with(value), case, ranks: 0 });
            }
        }
        runs = extended_runs;
        keys.push(key);
    }
    Ok((keys, runs))
}

/// Splits a list at the commas that are neither in brackets nor in quotes.
fn split_values(list: &str) -> Vec<&str> {
    let mut bracket_depth = 0;
    let mut open_quote = None;
    let is_separator = |character: char| {
        if let Some(quote) = open_quote {
            if character == quote {
                open_quote = None;
            }
            return false;
        }
        match character {
            '"' | '\'' => open_quote = Some(character),
            '[' | '{' | '(' => bracket_depth += 1,
            ']' | '}' | ')' => bracket_depth -= 1,
            _ => {}
        }
        character == ',' && bracket_depth == 0
    };
    list.split(is_separator).map(str::trim).collect()
}

impl Scaling {
    fn check(&self, world: &World) -> Result<()> {
        if world.is_launched() {
            return Err(Error::input(
                "--ranks: a scaling study launches its own runs; start it without mpirun or srun",
            ));
        }
        if !self.ranks.is_sorted_by(|a, b| a < b) {
            return Err(Error::input("--ranks: give each number once, in ascending order"));
        }
        Ok(())
    }

    /// The case for a number of ranks. In weak scaling, its cells are as nearly in proportion to the ranks as a box allows.
    fn case_for(&self, ranks: usize, smallest: &Case) -> Result<Case> {
        let mut case = smallest.clone();
        let Some(growth) = self.growth else { return Ok(case) };
        let Some(mut cells) = case.box_cells() else {
            let file = smallest.file();
            return Err(Error::input(format!("{file}: weak scaling needs a mesh.box with `size` and `cells`")));
        };
        let widens = growth == BoxGrowth::Width;
        // A box that widens keeps its height, the last axis, unless it has no other.
        let growing_axes = if widens { cells.len().max(2) - 1 } else { cells.len() };

        // Each axis takes its part of the growth, and leaves the rest, with its rounding error, to the later axes.
        let mut remaining_factor = ranks as f64 / self.ranks[0] as f64;
        for (axis, count) in cells.iter_mut().enumerate().take(growing_axes) {
            let even_factor = remaining_factor.powf(((growing_axes - axis) as f64).recip());
            // A box that is repeated whole keeps the pattern of a periodic case.
            let whole_factor = if widens { next_divisor(remaining_factor, even_factor) } else { None };
            let old_count = *count as f64;
            *count = (old_count * whole_factor.unwrap_or(even_factor)).round() as i64;
            let achieved_factor = *count as f64 / old_count;
            remaining_factor /= achieved_factor;
            if widens {
                case.stretch_box(axis, achieved_factor)?;
            }
        }
        case.set("mesh.box.cells", &format!("{cells:?}"))?;
        Ok(case)
    }
}

/// The smallest whole number from `at_least` on that divides `number` without remainder.
fn next_divisor(number: f64, at_least: f64) -> Option<f64> {
    let candidates = at_least.ceil() as usize..=number as usize;
    candidates.map(|candidate| candidate as f64).find(|candidate| (number / candidate).fract() == 0.0)
}

impl Refinement {
    /// The case at a level, where level 0 is the `coarsest` case, of which `simulation` has been set up.
    fn case_at(self, level: u32, coarsest: &Case, simulation: &Simulation) -> Result<Case> {
        if self.space_factor == 1 && self.time_factor == 1 {
            return Err(Error::input("--space-factor and --time-factor are both 1, so there is nothing to refine"));
        }
        let mut case = coarsest.clone();
        if self.space_factor > 1 {
            refine_box(&mut case, i64::from(self.space_factor).saturating_pow(level))?;
        }
        let time_factor = f64::from(self.time_factor).powi(level as i32);
        if time_factor > 1.0 {
            refine_time_steps(&mut case, simulation, time_factor)?;
        }
        Ok(case)
    }
}

/// Multiplies the number of cells along each axis.
fn refine_box(case: &mut Case, factor: i64) -> Result<()> {
    let Some(cells) = case.box_cells() else {
        return Err(Error::input(format!(
            "{}: only a box can be refined; list finer meshes, as in --vary mesh.file=a.msh,b.msh, or refine in time alone with --space-factor 1",
            case.file()
        )));
    };
    let refined: Vec<i64> = cells.iter().map(|count| count.saturating_mul(factor)).collect();
    case.set("mesh.box.cells", &format!("{refined:?}"))
}

/// Makes the time steps of the `coarsest` simulation shorter by a factor, whether they grow, adapt or are fixed.
fn refine_time_steps(case: &mut Case, coarsest: &Simulation, factor: f64) -> Result<()> {
    let schedule = coarsest.schedule();
    let step = format!("{:e} s", schedule.step / factor);
    if let Some([first_step, growth]) = schedule.growth {
        case.set("time.step", &format!("{:e} s", first_step / factor))?;
        case.set("time.growth", &format!("{:e}", growth.powf(factor.recip())))?;
        case.set("time.max_step", &step)
    } else if let Some(tolerance) = schedule.tolerance {
        case.set("time.max_step", &step)?;
        // The error of a step grows with the square of its length.
        case.set("time.tolerance", &format!("{:e}", tolerance / factor.powi(2)))
    } else {
        case.set("time.step", &step)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_keep_their_own_commas() {
        let values = super::split_values("1, [2, 3],min(x, 1),{ a = 1, b = 2 }, 'a,b'");
        assert_eq!(values, ["1", "[2, 3]", "min(x, 1)", "{ a = 1, b = 2 }", "'a,b'"]);
    }
}
