//! Judges a case by what its entries cover.

use crate::base::error::{Error, Result};
use crate::discretization::Plan;
use crate::observers::survey::{Coverage, Survey};
use crate::physics::{BoundaryLaw, Entry, NONWETTING, Problem, WETTING};

impl Survey {
    /// Refuses what cannot be meant, and warns of what is doubtful.
    pub fn review(&self, problem: &Problem, plan: &Plan, warnings: &mut Vec<String>) -> Result<()> {
        if let Some((entry, _)) = problem.boundaries.iter().zip(&self.boundaries).find(|(_, faces)| faces.selected == 0)
        {
            return Err(Error::input(format!(
                "{}: this entry matches no face of the boundary; `where` is tested at the centres of the faces that `on` names",
                entry.place
            )));
        }
        warn_of_idle(&problem.models, &self.models, |_| WETTING, warnings);
        warn_of_idle(&problem.exact, &self.exact, |_| WETTING, warnings);
        warn_of_idle(&plan.parts, &self.parts, |_| WETTING, warnings);
        for (interface, _) in plan.interfaces.iter().zip(&self.interface_faces).filter(|(_, faces)| **faces == 0) {
            warnings
                .push(format!("{}: this entry has no effect: no cut runs between these subdomains", interface.place));
        }
        for (entry, coverage) in problem.exact.iter().zip(&self.exact) {
            if entry.value.nonwetting_pressure.is_some() && coverage.total() > 0 && coverage.used[1] == 0 {
                warnings.push(format!(
                    "{}: only Richards cells lie there, so `nonwetting_pressure` is not used",
                    entry.place
                ));
            }
        }
        if let [derived, given, ..] = &problem.sources[..]
            && derived.implied
        {
            warnings.push(format!(
                "{}: this adds to the source that [[exact]] implies; to use it instead, set `derive_source = false` there",
                given.place
            ));
        }
        warn_of_idle(&problem.materials, &self.materials, |_| WETTING, warnings);
        warn_of_idle(&problem.initials, &self.initials, |_| WETTING, warnings);
        warn_of_idle(&problem.boundaries, &self.boundaries, |boundary| boundary.phase, warnings);
        for (entry, _) in problem
            .boundaries
            .iter()
            .zip(&self.boundaries)
            .filter(|(_, faces)| faces.total() > 0 && faces.oriented == 0)
        {
            let cause = if matches!(entry.value.law, BoundaryLaw::FreeDrainage) {
                "downwards, so nothing drains"
            } else {
                "upwards, so it has no weather"
            };
            warnings.push(format!("{}: none of its faces points {cause}", entry.place));
        }
        warn_of_idle(&problem.fixed, &self.fixed, |_| WETTING, warnings);
        warn_of_idle(&problem.sources, &self.sources, |source| source.phase, warnings);

        let initials = problem
            .initials
            .iter()
            .zip(&self.initials)
            .map(|(entry, used)| (&entry.place, entry.value.phase, &entry.value.level, used));
        let boundaries =
            problem.boundaries.iter().zip(&self.boundaries).filter_map(|(entry, used)| match &entry.value.law {
                BoundaryLaw::Pressure(level) => Some((&entry.place, entry.value.phase, &**level, used)),
                _ => None,
            });
        for (place, phase, level, coverage) in initials.chain(boundaries) {
            if level.saturation().is_some() && coverage.used[0] > 0 {
                let ignored = if phase == WETTING { "saturation" } else { "pressure" };
                warnings.push(format!(
                    "{place}: in Richards cells the nonwetting phase is atmospheric, so `{ignored}` is not used there"
                ));
            }
        }

        Ok(())
    }
}

fn warn_of_idle<T>(
    entries: &[Entry<T>],
    coverage: &[Coverage],
    phase: impl Fn(&T) -> usize,
    warnings: &mut Vec<String>,
) {
    for (entry, coverage) in
        entries.iter().zip(coverage).filter(|(entry, coverage)| !entry.implied && coverage.total() == 0)
    {
        let cause = match coverage.selected {
            0 => "it matches no cell",
            _ if phase(&entry.value) == NONWETTING => "only Richards cells lie there, or later entries replace it",
            _ => "later entries replace it everywhere",
        };
        warnings.push(format!("{}: this entry has no effect: {cause}", entry.place));
    }
}
