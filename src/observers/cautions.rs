//! Signs in the solution that a run, although it converges, does not give what was meant.

use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::discretization::Sample;
use crate::equations::Domain;
use crate::physics::Problem;

/// Under `solver.stop`, a residual or a balance error above this is worth a warning.
pub(crate) const NOTABLE_ERROR: f64 = 1e-3;
/// Without `solver.stop`, a balance error above this multiple of the tolerance is worth a warning.
pub(crate) const NOTABLE_IMBALANCE: f64 = 100.0;

/// A warning if the general equation is not parabolic somewhere at this time [s], or grows faster than a step [s] can
/// follow.
pub(crate) fn ill_posed(problem: &Problem, domain: &Domain, time: f64, step: f64) -> Result<Option<String>> {
    let Some(equation) = &problem.equation else { return Ok(None) };
    let mut warning = None;
    let mut inspect = |Sample { site, local, .. }| {
        let u = local.unknowns[0];
        if warning.is_none()
            && let Some(cause) = equation.ill_posedness(&problem.medium(&site), u, time, step)
        {
            let u = text::number(u / problem.units.pressure.size);
            let point = problem.units.show_point(site.point, problem.dimension);
            warning = Some(format!("{}: {cause} at {point}, where u = {u}", problem.materials[0].place));
        }
        Ok(())
    };
    domain.world.agree(domain.flow.subdomains.iter().try_for_each(|subdomain| subdomain.sample(&mut inspect)))?;
    Ok(domain.world.all_gather(warning).into_iter().flatten().next())
}

/// A warning if the quadrature of an element holds up a wetting front.
pub(crate) fn blocked_front(problem: &Problem, domain: &Domain) -> Option<String> {
    let own_front = domain.flow.subdomains.iter().find_map(|subdomain| subdomain.blocked_front());
    let point: Vector = domain.world.all_gather(own_front).into_iter().flatten().next()?;
    Some(format!(
        "{}: the front at {} is so sharp that the inner points of its element stay dry, which can hold it up for good; set solver.mass = \"lumped\"",
        problem.file,
        problem.units.show_point(point, problem.dimension)
    ))
}
