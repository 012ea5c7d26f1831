//! A solute in words.

use super::entries::show;
use crate::base::text::number;
use crate::physics::{Inlet, InletConcentration, Problem, Solute, SoluteMaterial};

pub(super) fn describe_solute(problem: &Problem, solute: &Solute, initial: f64) -> Vec<String> {
    let (length, time) = (&problem.units.length, &problem.units.time);
    let mut lines = vec![format!(
        "{}, at first {} times the unit of concentration",
        solute.name,
        problem.volume_unit().show(initial)
    )];
    let spread =
        |value: f64| format!("{} {}2/{}", number(value * time.size / length.size.powi(2)), length.name, time.name);
    for (index, &SoluteMaterial { dispersivities, diffusion, bulk_diffusion, sorption, decay }) in
        solute.materials.iter().enumerate()
    {
        let [along, across] = dispersivities.map(|value| length.show(value));
        let parts = [
            Some(format!("dispersivities {along} along the flow and {across} across")),
            (diffusion > 0.0).then(|| format!("diffusion {} in free water", spread(diffusion))),
            (bulk_diffusion > 0.0).then(|| format!("diffusion {} in the bulk", spread(bulk_diffusion))),
            (sorption > 0.0).then(|| format!("sorption {}", number(sorption))),
            (decay > 0.0).then(|| format!("a half-life of {}", time.show(std::f64::consts::LN_2 / decay))),
        ];
        lines.push(format!("in material {index}: {}", parts.into_iter().flatten().collect::<Vec<_>>().join(", ")));
    }
    let curves =
        [solute.reaction.as_ref().map(|(curve, _)| curve), solute.tension[0].as_ref(), solute.tension[1].as_ref()];
    lines.extend(
        ["reaction", "surface tension", "shift of the capillary pressure"]
            .into_iter()
            .zip(curves)
            .filter_map(|(name, curve)| Some(format!("{name} `{}`", curve?.text))),
    );
    let lists = [
        (&solute.boundaries, Inlet::Boundary as fn(usize) -> Inlet),
        (&solute.sources, Inlet::Source),
        (&solute.wells, Inlet::Well),
        (&solute.fixed, Inlet::Fixed),
    ];
    for (inlet_concentration, inlet) in lists.into_iter().flat_map(|(doses, inlet)| doses.iter().zip((0..).map(inlet)))
    {
        let name = &problem.accounts[problem.account_of(inlet)];
        lines.extend(match inlet_concentration {
            InletConcentration::Carried(Some(given)) => {
                Some(format!("the water from {name} has the concentration {}", show(given, 1.0, "")))
            }
            InletConcentration::Held(given) => {
                Some(format!("{name} is held at the concentration {}", show(given, 1.0, "")))
            }
            InletConcentration::Carried(None) | InletConcentration::Exact => None,
        });
    }
    lines
}
