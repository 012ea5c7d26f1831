//! The domain in words: its units, its mesh, its fluids and its flow models.

use super::LabelledLines;
use crate::base::text::{count, number};
use crate::base::units::Unit;
use crate::base::vector::axes;
use crate::material::Fluid;
use crate::mesh::GroupKind;
use crate::physics::{Model, PHASE_NAMES};
use crate::simulation::Simulation;

impl Simulation {
    pub(super) fn describe_domain(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        let units = &problem.units;
        lines.add("units", format!("{}, {}, {}", units.length.name, units.time.name, units.pressure.name));
        self.describe_mesh(lines);
        if !problem.one_phase_model.is_porous_medium() {
            return;
        }
        let gravity: Vec<_> = axes(problem.dimension).iter().map(|&axis| number(problem.gravity[axis])).collect();
        lines.add("gravity", format!("[{}] m/s2", gravity.join(", ")));
        let modelled_phases = self.survey.pore_volumes.iter().filter(|&&volume| volume > 0.0).count();
        for (name, fluid) in PHASE_NAMES.iter().zip(&problem.fluids).take(modelled_phases) {
            lines.add(name, describe_fluid(fluid, &units.pressure));
        }
        self.describe_models(lines);
    }

    fn describe_mesh(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        let [low, high] = self.survey.bounds.map(|corner| problem.units.show_point(corner, problem.dimension));
        let symmetry = if problem.axisymmetric { " around the z axis" } else { "" };
        lines.add("mesh", format!("{}D{symmetry}, from {low} to {high}", problem.dimension));
        for (label, kind) in [("regions", GroupKind::Cells), ("face groups", GroupKind::Faces)] {
            let names = problem.groups.labels(kind).join(", ");
            if !names.is_empty() {
                lines.add(label, names);
            }
        }
    }

    fn describe_models(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        if let Some(patches) = &problem.patches {
            let text = format!(
                "to a tolerance of {} in saturation, on {}, of which {} start with two phases",
                problem.model_tolerance,
                count(patches.two_phase.len(), "patch"),
                patches.two_phase.iter().filter(|&&is_two_phase| is_two_phase).count()
            );
            lines.add("auto", text);
            return;
        }
        let counts = self.survey.cell_counts;
        for (model, cells) in [(problem.one_phase_model, counts.one_phase), (Model::TwoPhase, counts.two_phase)] {
            if cells > 0 {
                let subdomains = self.partition.layout.models.iter().filter(|&&other| other == model).count();
                lines.add(model.name(), format!("{} in {}", count(cells, "cell"), count(subdomains, "subdomain")));
            }
        }
    }
}

fn describe_fluid(fluid: &Fluid, pressure_unit: &Unit) -> String {
    let compressibility = match fluid.compressibility {
        0.0 => String::new(),
        Fluid::IDEAL_GAS_COMPRESSIBILITY => ", an ideal gas".into(),
        given => format!(", compressibility {} 1/{}", number(given * pressure_unit.size), pressure_unit.name),
    };
    format!("{} kg/m3, {} Pa s{compressibility}", number(fluid.density), number(fluid.viscosity))
}
