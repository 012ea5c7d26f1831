//! Evaluates the formulas of a suite's checks, by handing each measure to the module that knows it.
//!
//! | measure, after `RUN.` | what it is | needs the run |
//! |---|---|---|
//! | one of [`flux_matrix::MEASURES`] | a property of the flux matrix | no |
//! | `exact.PROBE.QUANTITY` | a value of the [`exact`] solution | no |
//! | `operator.…` | a property of mixed or meshless [`operators`] | no |
//! | `flows.…` | a property of the [`edge_fluxes`] | yes |
//! | `gradients.…` | one of the [`GradientNorms`] | yes |
//! | `wettest`, `lowest`, `highest` | the extreme saturation or pressure at the end | yes |
//! | `minima`, `minima.PROBE` | the number of local minima of the pressure at the end | yes |
//! | `difference.OTHER`, `saturations.OTHER` | the distance from another run at the end | yes |
//! | `WINDOW.…`, `CROSSING.…` | a figure of a window or a crossing that the run defines | yes |
//! | anything else | see [`MeasuredRun::measure`] | yes |

use std::collections::BTreeMap;

use super::flux_matrix::FluxMatrix;
use super::gradients::GradientNorms;
use super::measures::MeasuredRun;
use super::suite::{Suite, suite_error};
use super::{edge_fluxes, exact, flux_matrix, operators};
use crate::base::error::{ErrorKind, Result};
use crate::base::expression::Expression;
use crate::case::Case;
use crate::parallel::World;
use crate::simulation::{ProgressReporter, Simulation};
use crate::tools::shipped::Bundle;

/// Makes each run of a suite once, when a check first needs it. All maps are by the name of the run.
pub(super) struct MeasureEvaluator<'a> {
    bundle: &'a Bundle,
    suite: &'a Suite,
    world: &'a World,
    runs: BTreeMap<&'a str, MeasuredRun>,
    flux_matrices: BTreeMap<&'a str, FluxMatrix>,
    gradient_norms: BTreeMap<&'a str, GradientNorms>,
}

impl<'a> MeasureEvaluator<'a> {
    pub fn new(bundle: &'a Bundle, suite: &'a Suite, world: &'a World) -> Self {
        Self {
            bundle,
            suite,
            world,
            runs: BTreeMap::new(),
            flux_matrices: BTreeMap::new(),
            gradient_norms: BTreeMap::new(),
        }
    }

    pub fn evaluate(&mut self, formula: &'a str, reporter: &mut dyn ProgressReporter) -> Result<f64> {
        // A measure is a word with a dot in it that is not a number.
        let words = formula.split(|character: char| !character.is_alphanumeric() && !matches!(character, '_' | '.'));
        let names: Vec<&str> =
            words.filter(|word| word.contains('.') && word.starts_with(char::is_alphabetic)).collect();
        let expression = Expression::parse_in(formula, &names).map_err(|cause| suite_error(self.bundle, &cause))?;

        let mut values = Vec::new();
        for name in &names {
            let parts: Vec<&str> = name.split('.').collect();
            let Some(value) = self.measure(parts[0], &parts[1..], reporter)? else {
                return Err(suite_error(self.bundle, &format!("there is no measure `{name}`")));
            };
            values.push(value);
        }
        Ok(expression.evaluate(&values))
    }

    /// `name` has the parts of a measure's name that follow the `run`. Returns `None` if there is no such measure.
    fn measure(&mut self, run: &'a str, name: &[&'a str], reporter: &mut dyn ProgressReporter) -> Result<Option<f64>> {
        match *name {
            ["unlike", other] => {
                self.ensure_flux_matrix(run)?;
                self.ensure_flux_matrix(other)?;
                Ok(Some(self.flux_matrices[run].relative_difference(&self.flux_matrices[other])))
            }
            [kind, ..] if flux_matrix::MEASURES.contains(&kind) => {
                self.ensure_flux_matrix(run)?;
                Ok(self.flux_matrices[run].measure(name))
            }
            ["exact", probe, quantity] => exact::measure(&self.case(run)?, probe, quantity),
            ["operator", ref rest @ ..] => operators::measure(&self.case(run)?, rest),
            _ => {
                self.ensure_run(run, reporter)?;
                self.measure_solution(run, name, reporter)
            }
        }
    }

    /// The measures that need the solution of a run, which must have been made.
    fn measure_solution(
        &mut self,
        run: &'a str,
        name: &[&'a str],
        reporter: &mut dyn ProgressReporter,
    ) -> Result<Option<f64>> {
        let world = self.world;
        let measured = &self.runs[run];
        Ok(match *name {
            ["flows", ..] if !measured.has_completed() => Some(f64::NAN),
            ["flows", ref rest @ ..] => edge_fluxes::measure(&self.case(run)?, &measured.record.outputs, world, rest)?,
            ["gradients", ref rest @ ..] => {
                self.ensure_gradient_norms(run)?;
                self.gradient_norms[run].measure(rest).map(|value| self.runs[run].nan_if_failed(value))
            }
            ["wettest"] => Some(measured.highest_saturation(world)),
            ["lowest", ..] => measured.final_pressures(world).into_iter().reduce(f64::min),
            ["highest", ..] => measured.final_pressures(world).into_iter().reduce(f64::max),
            ["minima", ref probe @ ..] => {
                self.ensure_flux_matrix(run)?;
                let pressures = self.runs[run].final_pressures(world);
                self.flux_matrices[run].count_local_minima(&pressures, probe.first().copied())
            }
            ["difference", other] => {
                self.ensure_run(other, reporter)?;
                Some(self.runs[run].pressure_difference(&self.runs[other], world))
            }
            ["saturations", other] => {
                self.ensure_run(other, reporter)?;
                Some(self.runs[run].saturation_difference(&self.runs[other], world))
            }
            _ => self.measure_record(run, name),
        })
    }

    /// The measures of a window or a crossing that the run defines, or else of the run's record.
    fn measure_record(&self, run: &str, name: &[&str]) -> Option<f64> {
        let measured = &self.runs[run];
        if let [window_name, kind] = *name
            && let Some(window) = self.suite.window(run, window_name)
        {
            return measured.measure_well_test(window, kind);
        }
        if let [crossing_name, ref kind @ ..] = *name
            && let Some(crossing) = self.suite.crossing(run, crossing_name)
        {
            return Some(measured.measure_along_line(crossing_name, crossing, kind));
        }
        measured.measure(name)
    }

    fn case(&self, run: &str) -> Result<Case> {
        self.suite.case(self.bundle, run)
    }

    fn ensure_flux_matrix(&mut self, run: &'a str) -> Result<()> {
        if !self.flux_matrices.contains_key(run) {
            self.flux_matrices.insert(run, FluxMatrix::new(&self.case(run)?)?);
        }
        Ok(())
    }

    fn ensure_gradient_norms(&mut self, run: &'a str) -> Result<()> {
        if !self.gradient_norms.contains_key(run) {
            let norms = GradientNorms::new(&self.case(run)?, &self.runs[run].record.outputs, self.world)?;
            self.gradient_norms.insert(run, norms);
        }
        Ok(())
    }

    fn ensure_run(&mut self, run: &'a str, reporter: &mut dyn ProgressReporter) -> Result<()> {
        if self.runs.contains_key(run) {
            return Ok(());
        }
        let simulation = Simulation::new(&self.case(run)?, self.world)?;
        let [max_capacity, max_curvature] = simulation.storage_bounds();
        let flux_measure = format!("{run}.flows.");
        let needs_outflows = self.suite.checks.iter().any(|check| check.ours.contains(&flux_measure));
        let record = simulation.record(needs_outflows, reporter);
        // Some runs are meant to fail, but only for lack of convergence.
        if let Err(error) = &record.outcome
            && error.kind() == ErrorKind::Input
        {
            return Err(error.clone());
        }
        self.runs.insert(run, MeasuredRun { record, max_capacity, max_curvature });
        Ok(())
    }
}
