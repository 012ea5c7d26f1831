//! Signs in the solution that a run, although it converges, does not give what was meant.

use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::discretization::Sample;
use crate::equations::Domain;
use crate::physics::Problem;

/// Under `solver.stop`, a residual or a balance error above this is worth a warning.
pub(crate) const NOTABLE_ERROR: f64 = 1e-3;
/// Otherwise, a balance error of this multiple of the tolerance is.
pub(crate) const NOTABLE_IMBALANCE: f64 = 100.0;

/// Where the general equation is not parabolic, or grows faster than a step of this length can follow.
pub(crate) fn ill_posed(problem: &Problem, domain: &Domain, time: f64, step: f64) -> Result<Option<String>> {
    let Some(equation) = &problem.equation else { return Ok(None) };
    let mut found = None;
    let mut inspect = |Sample { site, local, .. }| {
        let u = local.unknowns[0];
        if found.is_none()
            && let Some(cause) = equation.ill_posedness(&problem.medium(&site), u, time, step)
        {
            let (u, point) = (
                text::number(u / problem.units.pressure.size),
                problem.units.show_point(site.point, problem.dimension),
            );
            found = Some(format!("{}: {cause} at {point}, where u = {u}", problem.materials[0].place));
        }
        Ok(())
    };
    domain.world.agree(domain.flow.subdomains.iter().try_for_each(|subdomain| subdomain.sample(&mut inspect)))?;
    Ok(domain.world.gather(found).into_iter().flatten().next())
}

/// Where a front is held up by the quadrature of an element.
pub(crate) fn blocked_front(problem: &Problem, domain: &Domain) -> Option<String> {
    let own = domain.flow.subdomains.iter().find_map(|subdomain| subdomain.blocked_front());
    let point: Vector = domain.world.gather(own).into_iter().flatten().next()?;
    Some(format!(
        "{}: the front at {} is so sharp that the inner points of its element stay dry, which can hold it up for good; set solver.mass = \"lumped\"",
        problem.file,
        problem.units.show_point(point, problem.dimension)
    ))
}
