//! Which runs a study consists of.

use super::table::{ColumnKind, Table};
use super::{Launch, Planned, Study};
use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::parallel::World;
use crate::simulation::Simulation;

const MOST_RUNS: usize = 10_000;
/// A larger box is not set up on one rank merely to check a case that is meant for many.
const MOST_CELLS_CHECKED: f64 = 2e6;

/// A last axis that is no key of the case.
pub(crate) enum Ladder {
    Refinement(Refinement),
    Scaling(Scaling),
}

#[derive(Clone, Copy)]
pub(crate) struct Refinement {
    pub levels: u32,
    /// From one level to the next, the factors on the cells along each axis and on the steps.
    pub space_factor: u32,
    pub time_factor: u32,
}

pub(crate) struct Scaling {
    /// The case is that of the first.
    pub ranks: Vec<usize>,
    /// For weak scaling.
    pub growth: Option<Growth>,
    pub launch: Launch,
}

/// How a box keeps pace with the ranks.
#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Growth {
    /// Smaller cells in the same box
    Cells,
    /// A wider box of the same cells
    Width,
}

impl Study {
    /// `vary` has keys and their values between commas. Every combination is checked before any is run.
    pub fn new(case: &Case, vary: &[(String, String)], ladder: Option<Ladder>, world: &World) -> Result<Self> {
        let (mut axes, combinations) = combine(case, vary)?;
        let (mut runs, mut warnings) = (Vec::new(), Vec::new());
        let mut check = |case: &Case| {
            let simulation = Simulation::new(case, world)?;
            let new: Vec<_> =
                simulation.warnings().iter().filter(|warning| !warnings.contains(*warning)).cloned().collect();
            warnings.extend(new);
            Result::Ok(simulation)
        };
        for Planned { labels, case, .. } in combinations {
            let planned = |label: usize, case, ranks| Planned {
                labels: [&labels[..], &[label.to_string()]].concat(),
                case,
                ranks,
            };
            match &ladder {
                None => check(&case).map(|_| runs.push(Planned { labels, case, ranks: 0 }))?,
                Some(Ladder::Refinement(refinement)) => {
                    let simulation = check(&case)?;
                    for level in 0..refinement.levels {
                        runs.push(planned(level as usize, refinement.apply(level, &case, &simulation)?, 0));
                    }
                }
                Some(Ladder::Scaling(scaling)) => {
                    scaling.check(world)?;
                    if case.box_cells().is_none_or(|cells| {
                        cells.iter().map(|&count| count as f64).product::<f64>() <= MOST_CELLS_CHECKED
                    }) {
                        check(&case)?;
                    }
                    for &ranks in &scaling.ranks {
                        runs.push(planned(ranks, scaling.apply(ranks, &case)?, ranks));
                    }
                }
            }
        }
        let (kind, launch) = match ladder {
            None => (ColumnKind::Values, None),
            Some(Ladder::Refinement(_)) => (ColumnKind::Levels, None),
            Some(Ladder::Scaling(Scaling { growth, launch, .. })) => {
                (if growth.is_some() { ColumnKind::Weak } else { ColumnKind::Strong }, Some(launch))
            }
        };
        axes.extend(kind.axis().map(String::from));
        let plan = runs.iter().map(|run| run.labels.clone()).collect();
        Ok(Self {
            world: world.clone(),
            table: Table { title: case.title(), case: case.to_string(), kind, axes, plan, rows: Vec::new() },
            runs,
            launch,
            warnings,
        })
    }
}

/// The keys, and the case with each combination of their values.
fn combine(case: &Case, vary: &[(String, String)]) -> Result<(Vec<String>, Vec<Planned>)> {
    let (mut axes, mut runs) = (Vec::new(), vec![Planned { labels: Vec::new(), case: case.clone(), ranks: 0 }]);
    for (key, list) in vary {
        let (key, values) = (key.trim().to_string(), split(list));
        if axes.contains(&key) || values.contains(&"") {
            return Err(Error::input(format!(
                "--vary {key}: give each key once, with values between commas, as in {key}=1,2,4"
            )));
        }
        if runs.len() * values.len() > MOST_RUNS {
            return Err(Error::input(format!("--vary {key}: a study may have at most {MOST_RUNS} combinations")));
        }
        let with_value = |(run, value): (&Planned, &str)| {
            let mut run = run.clone();
            run.labels.push(value.into());
            run.case.set(&key, value).map(|()| run)
        };
        runs = runs
            .iter()
            .flat_map(|run| values.iter().map(move |&value| (run, value)))
            .map(with_value)
            .collect::<Result<_>>()?;
        axes.push(key);
    }
    Ok((axes, runs))
}

impl Scaling {
    fn check(&self, world: &World) -> Result<()> {
        if world.is_launched() {
            return Err(Error::input(
                "--ranks: a scaling study launches its own runs; start it without mpirun or srun",
            ));
        }
        match self.ranks.is_sorted_by(|a, b| a < b) {
            true => Ok(()),
            false => Err(Error::input("--ranks: give each number once, in ascending order")),
        }
    }

    fn apply(&self, ranks: usize, smallest: &Case) -> Result<Case> {
        let (Some(growth), mut case) = (self.growth, smallest.clone()) else { return Ok(smallest.clone()) };
        let refusal =
            || Error::input(format!("{}: weak scaling needs a mesh.box with `size` and `cells`", smallest.file()));
        let (mut cells, mut factor) = (case.box_cells().ok_or_else(refusal)?, ranks as f64 / self.ranks[0] as f64);
        let grown = if matches!(growth, Growth::Width) { cells.len().max(2) - 1 } else { cells.len() };
        for (axis, count) in cells.iter_mut().enumerate().take(grown) {
            let even = factor.powf(((grown - axis) as f64).recip());
            // A box that is repeated whole keeps the pattern of a periodic case.
            let whole = (even.ceil() as usize..=factor as usize)
                .map(|whole| whole as f64)
                .find(|whole| (factor / whole).fract() == 0.0);
            let share = whole.filter(|_| matches!(growth, Growth::Width)).unwrap_or(even);
            let before = std::mem::replace(count, (*count as f64 * share).round() as i64);
            factor /= *count as f64 / before as f64;
            if matches!(growth, Growth::Width) {
                case.stretch_box(axis, *count as f64 / before as f64)?;
            }
        }
        case.set("mesh.box.cells", &format!("{cells:?}")).map(|()| case)
    }
}

impl Refinement {
    fn apply(self, level: u32, coarsest: &Case, simulation: &Simulation) -> Result<Case> {
        let mut case = coarsest.clone();
        if (self.space_factor, self.time_factor) == (1, 1) {
            return Err(Error::input("--space-factor and --time-factor are both 1, so there is nothing to refine"));
        }
        if self.space_factor > 1 {
            let cells = case.box_cells().ok_or_else(|| {
                Error::input(format!(
                    "{}: only a box can be refined; list finer meshes, as in --vary mesh.file=a.msh,b.msh, or refine in time alone with --space-factor 1",
                    case.file()
                ))
            })?;
            let factor = i64::from(self.space_factor).saturating_pow(level);
            case.set(
                "mesh.box.cells",
                &format!("{:?}", cells.iter().map(|count| count.saturating_mul(factor)).collect::<Vec<_>>()),
            )?;
        }
        let (schedule, factor) = (simulation.schedule(), f64::from(self.time_factor).powi(level as i32));
        let step = format!("{:e} s", schedule.step / factor);
        if let Some([first, growth]) = schedule.growth.filter(|_| factor > 1.0) {
            let changes = [
                ("step", format!("{:e} s", first / factor)),
                ("growth", format!("{:e}", growth.powf(factor.recip()))),
                ("max_step", step),
            ];
            return changes.iter().try_for_each(|(key, value)| case.set(&format!("time.{key}"), value)).map(|()| case);
        }
        match schedule.tolerance {
            _ if factor == 1.0 => {}
            None => case.set("time.step", &step)?,
            // The error of a step grows with its square.
            Some(tolerance) => case
                .set("time.max_step", &step)
                .and_then(|()| case.set("time.tolerance", &format!("{:e}", tolerance / factor.powi(2))))?,
        }
        Ok(case)
    }
}

/// Splits at the commas that are neither in brackets nor in quotes.
fn split(list: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0, None);
    let separates = |character: char| {
        match (character, quote) {
            (_, Some(open)) => quote = Some(open).filter(|&open| open != character),
            ('"' | '\'', None) => quote = Some(character),
            ('[' | '{' | '(', None) => depth += 1,
            (']' | '}' | ')', None) => depth -= 1,
            _ => return character == ',' && depth == 0,
        }
        false
    };
    list.split(separates).map(str::trim).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_keep_their_own_commas() {
        let values = super::split("1, [2, 3],min(x, 1),{ a = 1, b = 2 }, 'a,b'");
        assert_eq!(values, ["1", "[2, 3]", "min(x, 1)", "{ a = 1, b = 2 }", "'a,b'"]);
    }
}
