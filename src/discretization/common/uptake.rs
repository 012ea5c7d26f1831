//! What roots take from the nodes of a subdomain.

use std::ops::Range;

use super::balances::Balances;
use super::points::{Points, at_nodes};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::mesh::Membership;
use crate::physics::{Dual, Flows, Item, Linearization, Problem, WETTING};

#[derive(Default)]
pub(in crate::discretization) struct Uptakes {
    list: Vec<Uptake>,
    step: f64,
}

/// The roots of one entry, at one node of one cell.
struct Uptake {
    node: usize,
    entry: usize,
    centre: Vector,
    /// Its share of the area of ground, and the potential transpiration there.
    area: f64,
    demand: f64,
}

impl Uptakes {
    /// Adds the cell with this centre, whose volume is shared out among some nodes.
    pub fn add_cell(
        &mut self,
        problem: &Problem,
        centre: Vector,
        membership: Membership,
        shares: impl Iterator<Item = (usize, f64)> + Clone,
    ) -> Result<()> {
        for (entry, roots) in problem.roots.iter().enumerate() {
            if problem.selects(&roots.selector, centre, membership)? {
                let density = roots.value.density_at(problem, centre)? * roots.value.area_per_density();
                let uptakes = shares.clone().map(|(node, volume)| Uptake {
                    node,
                    entry,
                    centre,
                    area: density * volume,
                    demand: 0.0,
                });
                self.list.extend(uptakes.filter(|uptake| uptake.area > 0.0));
            }
        }
        Ok(())
    }

    /// Evaluates the demands, and reports the nodes at which one has `changed`.
    pub fn begin_step(&mut self, problem: &Problem, time_step: TimeStep, mut changed: impl FnMut(usize)) -> Result<()> {
        self.step = time_step.length;
        let mut last: Option<(usize, f64)> = None;
        for uptake in &mut self.list {
            let roots = &problem.roots[uptake.entry].value;
            let demand = match last {
                Some((entry, demand)) if entry == uptake.entry => demand,
                _ => roots.demand(problem, uptake.centre, time_step)?,
            };
            // A search through the rows of a file is not worth repeating for every node.
            last = roots.transpiration.is_series().then_some((uptake.entry, demand));
            if std::mem::replace(&mut uptake.demand, demand) != demand {
                changed(uptake.node);
            }
        }
        Ok(())
    }

    /// Those at some nodes, if the cells were added in the order of their nodes.
    pub fn at(&self, nodes: Range<usize>) -> Range<usize> {
        at_nodes(&self.list, nodes, |uptake| uptake.node)
    }

    pub fn all(&self) -> Range<usize> {
        0..self.list.len()
    }

    /// The volume that an uptake removes during the step, and its slope by the pressure.
    fn volume<const N: usize>(&self, uptake: &Uptake, points: &Points<N>) -> [f64; 2] {
        let pressure = points.phases[uptake.node][WETTING].pressure.value;
        let factor = points.problem.roots[uptake.entry].value.stress.factor(pressure, uptake.demand);
        [factor.value, factor.derivative].map(|part| part * self.step * uptake.area * uptake.demand)
    }

    pub fn assemble<const N: usize>(
        &self,
        range: Range<usize>,
        points: &Points<N>,
        linearization: &Linearization,
        balances: &mut Balances<N>,
    ) {
        for uptake in &self.list[range] {
            let [volume, derivative] = self.volume(uptake, points);
            // Roots that lack air take less as the soil gets wetter, which would make a definite matrix indefinite.
            let derivative = if linearization.differentiates_mobility { derivative } else { derivative.max(0.0) };
            let outflow = Dual { value: volume, ..points.phases[uptake.node][WETTING].pressure * derivative };
            balances.drain(uptake.node, outflow, derivative.max(0.0), points);
        }
    }

    pub fn add_flows<const N: usize>(&self, points: &Points<N>, accounts: &mut [Flows]) {
        for uptake in &self.list {
            let (flows, [volume, _]) =
                (&mut accounts[points.problem.roots[uptake.entry].value.account], self.volume(uptake, points));
            flows.inflow[WETTING] -= volume;
            flows[Item::Transpiration] += volume;
            flows[Item::PotentialTranspiration] += self.step * uptake.area * uptake.demand;
        }
    }
}
