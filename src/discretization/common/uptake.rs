//! Distributes the roots over the nodes of a subdomain, and assembles their uptake. The law is [`Roots::uptake`].
//!
//! [`Roots::uptake`]: crate::physics::Roots::uptake

use std::ops::Range;

use super::balances::LocalBalances;
use super::points::{Points, at_nodes};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::mesh::Membership;
use crate::physics::{Flows, Linearization, Problem, WETTING};

#[derive(Default)]
pub(in crate::discretization) struct RootTerms {
    terms: Vec<RootTerm>,
    /// The length of the step [s].
    step: f64,
}

/// The roots of one entry of `[[roots]]`, at one node of one cell.
struct RootTerm {
    node: usize,
    entry: usize,
    cell_centre: Vector,
    /// The area of ground that these roots serve [m²].
    area: f64,
    /// The potential transpiration during the step [m/s].
    demand: f64,
}

impl RootTerms {
    /// Adds the roots in the cell with this `centre`. `shares` lists the nodes of the cell, each with its part of the volume.
    pub fn add_cell(
        &mut self,
        problem: &Problem,
        centre: Vector,
        membership: Membership,
        shares: impl Iterator<Item = (usize, f64)> + Clone,
    ) -> Result<()> {
        for (entry, roots) in problem.roots.iter().enumerate() {
            if !problem.selects(&roots.selector, centre, membership)? {
                continue;
            }
            let area_per_volume = roots.value.density_at(problem, centre)? * roots.value.area_per_density();
            for (node, volume) in shares.clone() {
                let area = area_per_volume * volume;
                if area > 0.0 {
                    self.terms.push(RootTerm { node, entry, cell_centre: centre, area, demand: 0.0 });
                }
            }
        }
        Ok(())
    }

    /// Evaluates the demands, and calls `changed` with each node at which the demand has changed.
    pub fn begin_step(&mut self, problem: &Problem, time_step: TimeStep, mut changed: impl FnMut(usize)) -> Result<()> {
        self.step = time_step.length;
        // A time series is the same at all nodes, and a search through its rows is not worth repeating for each.
        let mut last_series: Option<(usize, f64)> = None;
        for term in &mut self.terms {
            let roots = &problem.roots[term.entry].value;
            let demand = match last_series {
                Some((entry, demand)) if entry == term.entry => demand,
                _ => roots.demand(problem, term.cell_centre, time_step)?,
            };
            last_series = roots.transpiration.is_series().then_some((term.entry, demand));
            if std::mem::replace(&mut term.demand, demand) != demand {
                changed(term.node);
            }
        }
        Ok(())
    }

    /// The indices of the terms at some nodes. The cells must have been added in the order of their nodes.
    pub fn at(&self, nodes: Range<usize>) -> Range<usize> {
        at_nodes(&self.terms, nodes, |term| term.node)
    }

    /// The indices of all terms.
    pub fn all(&self) -> Range<usize> {
        0..self.terms.len()
    }

    /// Adds the terms with these indices to the balances.
    pub fn assemble<const N: usize>(
        &self,
        indices: Range<usize>,
        points: &Points<N>,
        linearization: &Linearization,
        balances: &mut LocalBalances<N>,
    ) {
        for term in &self.terms[indices] {
            let roots = &points.problem.roots[term.entry].value;
            let pressure = points.phases[term.node][WETTING].pressure;
            let uptake =
                roots.uptake(pressure, term.area, term.demand, self.step, linearization.differentiates_mobility);
            balances.add_water_sink(term.node, &uptake, points);
        }
    }

    pub fn add_flows<const N: usize>(&self, points: &Points<N>, accounts: &mut [Flows]) {
        for term in &self.terms {
            let roots = &points.problem.roots[term.entry].value;
            let pressure = points.phases[term.node][WETTING].pressure.value;
            roots.add_flows(pressure, term.area, term.demand, self.step, accounts);
        }
    }
}
