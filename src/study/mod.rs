//! `vadose study`: one case, run with every combination of some values and on finer and finer grids.

mod plot;
mod table;

use std::path::Path;

use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::output::Folder;
use crate::parallel::World;
use crate::simulation::{Audience, RunOptions, Simulation};
use crate::text;
use table::{Row, Table};

const MOST_RUNS: usize = 10_000;

#[derive(Clone, Copy)]
pub(crate) struct Refinement {
    pub levels: u32,
    /// From one level to the next, the factors on the cells along each axis and on the steps.
    pub space_factor: u32,
    pub time_factor: u32,
}

pub(crate) struct Study {
    world: World,
    /// The varied keys, and then `level` if there is a refinement.
    axes: Vec<String>,
    /// The value on each axis, and the case. The last axis runs fastest.
    runs: Vec<(Vec<String>, Case)>,
    warnings: Vec<String>,
}

impl Study {
    /// `vary` has keys and their values between commas. Every combination is checked before any is run.
    pub fn new(case: &Case, vary: &[(String, String)], refinement: Option<Refinement>, world: &World) -> Result<Self> {
        let (mut axes, mut runs) = (Vec::new(), vec![(Vec::new(), case.clone())]);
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
            let combine = |((labels, case), value): (&(Vec<String>, Case), &str)| {
                let mut case = case.clone();
                case.set(&key, value).map(|()| ([&labels[..], &[value.into()]].concat(), case))
            };
            runs = runs
                .iter()
                .flat_map(|run| values.iter().map(move |&value| (run, value)))
                .map(combine)
                .collect::<Result<_>>()?;
            axes.push(key);
        }
        let mut study = Self { world: world.clone(), axes, runs: Vec::new(), warnings: Vec::new() };
        for (labels, case) in runs {
            let simulation = Simulation::new(&case, world)?;
            let new = simulation
                .warnings()
                .iter()
                .filter(|warning| !study.warnings.contains(warning))
                .cloned()
                .collect::<Vec<_>>();
            study.warnings.extend(new);
            let Some(refinement) = refinement else {
                study.runs.push((labels, case));
                continue;
            };
            for level in 0..refinement.levels {
                study
                    .runs
                    .push(([&labels[..], &[level.to_string()]].concat(), refinement.apply(level, &case, &simulation)?));
            }
        }
        study.axes.extend(refinement.map(|_| "level".into()));
        Ok(study)
    }

    /// A run that does not converge is entered as such, and makes the study fail once all have run.
    pub fn run(self, folder: &Path, force: bool, audience: &mut dyn Audience) -> Result<()> {
        let (table_path, plot_path) = (folder.join("study.csv"), folder.join("study.svg"));
        let run_folder = |index: usize| folder.join(format!("run-{index}"));
        self.world.on_root(|| match !force && (table_path.exists() || plot_path.exists()) {
            true => Err(Error::input(format!(
                "{} already holds a study; replace it with --force, or name another folder with --out",
                folder.display()
            ))),
            false if force => {
                (0..).map(run_folder).take_while(|run| run.is_dir()).try_for_each(|run| Folder::at(&run).remove())
            }
            false => Ok(()),
        })?;
        self.warnings.iter().for_each(|warning| audience.warn(warning));
        let (total, mut failed) = (self.runs.len(), 0);
        let mut table = Table { axes: self.axes, rows: Vec::new() };
        for (index, (labels, case)) in self.runs.into_iter().enumerate() {
            let name = table.describe(&labels, labels.len());
            let options = RunOptions::new(run_folder(index)).force(force);
            let record =
                Simulation::new(&case, &self.world)?.record(Some(&options), |progress| audience.progress(progress))?;
            let ending = match &record.outcome {
                Ok(()) => format!("completed in {:.2} s", record.summary.wall_seconds),
                Err(error) if error.kind() == ErrorKind::Input => return Err(error.clone()),
                Err(error) => error.to_string().lines().next().unwrap_or_default().into(),
            };
            failed += usize::from(record.outcome.is_err());
            audience.say(&format!("run-{index} of {total}, {name}: {ending}"));
            record.summary.warnings.iter().for_each(|warning| audience.warn(warning));
            table.rows.push(Row::new(labels, &record));
            // What has been found outlives a study that is stopped.
            self.world.on_root(|| table.write(&table_path).and_then(|()| plot::draw(&table, &plot_path)))?;
        }
        audience.say(&format!(
            "\n{table}\nThe whole table is in {}, and its plot in {}",
            table_path.display(),
            plot_path.display()
        ));
        match failed {
            0 => Ok(()),
            _ => Err(Error::run(format!("{failed} of {} failed", text::count(total, "run")))),
        }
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
