//! The coarse level: one unknown per subdomain, which shifts all its pressures alike.
//!
//! A sweep carries information one subdomain far, so without this the sweeps grow with the number of subdomains. The
//! shifts are chosen so that no local solve is left with a net source. Every rank solves the whole coarse system.

use super::Domain;
use super::sweep::{Reports, Span};
use crate::decomposition::Exchange;
use crate::discretization::Discretization;
use crate::error::Result;
use crate::linear::{DirectSolver, Matrix, Structure, add_multiple, block_pattern};
use crate::parallel::World;

pub(super) struct CoarseLevel {
    /// This rank's first subdomain.
    first: usize,
    matrix: Matrix,
    solver: DirectSolver,
    /// A unit shift of every subdomain, with the Robin data that keep its interfaces closed.
    basis: Vec<f64>,
    /// What that does to the subdomain's own equations, and, by port, what the neighbour's shift does.
    own_image: Vec<f64>,
    neighbour_image: Vec<f64>,
    neighbour_of_port: Vec<usize>,
    shifts: Vec<f64>,
}

/// The net source that a local solve gets from these right sides.
fn net_source(subdomain: &dyn Discretization, entries: &[f64]) -> f64 {
    let (balances, data) = entries.split_at(subdomain.system().unknowns());
    balances.iter().sum::<f64>() - data.iter().sum::<f64>()
}

impl CoarseLevel {
    pub fn new(domain: &Domain, entries: usize) -> Result<Self> {
        let own = domain.world.block(domain.subdomain_count);
        let links = || {
            own.clone()
                .zip(&domain.subdomains)
                .flat_map(|(index, own)| own.links().iter().map(move |link| (index, *link)))
        };
        let pairs = domain.world.gather(links().map(|(index, link)| [index, link.neighbour]).collect::<Vec<_>>());
        let matrix = block_pattern(domain.subdomain_count, 1, pairs.into_iter().flatten());
        let neighbour_of_port: Vec<_> =
            links().flat_map(|(_, link)| std::iter::repeat_n(link.neighbour, link.ports)).collect();
        Ok(Self {
            first: own.start,
            solver: DirectSolver::new(&matrix, Structure::General)?,
            matrix,
            basis: vec![0.0; entries],
            own_image: vec![0.0; entries],
            neighbour_image: vec![0.0; neighbour_of_port.len()],
            neighbour_of_port,
            shifts: vec![0.0; domain.subdomain_count],
        })
    }

    pub fn assemble(
        &mut self,
        world: &World,
        subdomains: &[Box<dyn Discretization>],
        spans: &[Span],
        exchange: &mut Exchange,
        reports: &mut Reports,
        level_is_free: bool,
    ) -> Result<()> {
        self.basis.fill(0.0);
        for (subdomain, span) in subdomains.iter().zip(spans) {
            subdomain.system().shift(1.0, &mut self.basis[span.entries.clone()]);
        }
        reports.apply_locally(subdomains, spans, exchange, &self.basis, &mut self.own_image);

        self.matrix.data_mut().fill(0.0);
        for ((row, subdomain), span) in (self.first..).zip(subdomains).zip(spans) {
            self.matrix[[row, row]] = net_source(&**subdomain, &self.own_image[span.entries.clone()]);
            for (index, port) in span.ports.clone().zip(&subdomain.system().ports) {
                self.neighbour_image[index] = port.response(reports.received[index]);
                self.matrix[[row, self.neighbour_of_port[index]]] -= self.neighbour_image[index];
            }
        }
        world.sum(self.matrix.data_mut());
        if level_is_free {
            // The matrix is singular; tie one subdomain down.
            self.matrix[[0, 0]] *= 2.0;
        }
        world.agree(self.solver.factorize(&self.matrix))
    }

    /// Finds the shifts for a residual, and takes their effect off it.
    pub fn reduce(
        &mut self,
        world: &World,
        subdomains: &[Box<dyn Discretization>],
        spans: &[Span],
        residual: &mut [f64],
    ) {
        self.shifts.fill(0.0);
        for ((source, subdomain), span) in self.shifts[self.first..].iter_mut().zip(subdomains).zip(spans) {
            *source = net_source(&**subdomain, &residual[span.entries.clone()]);
        }
        world.sum(&mut self.shifts);
        self.solver.solve(&mut self.shifts);
        if !self.shifts.iter().all(|shift| shift.is_finite()) {
            // The sweeps converge without the coarse level too.
            self.shifts.fill(0.0);
        }
        for (shift, span) in self.shifts[self.first..].iter().zip(spans) {
            add_multiple(&mut residual[span.entries.clone()], -shift, &self.own_image[span.entries.clone()]);
            for (entry, port) in (span.entries.end - span.ports.len()..).zip(span.ports.clone()) {
                residual[entry] -= self.shifts[self.neighbour_of_port[port]] * self.neighbour_image[port];
            }
        }
    }

    /// Adds the shifts that [`reduce`](Self::reduce) found.
    pub fn correct(&self, spans: &[Span], correction: &mut [f64]) {
        for (&shift, span) in self.shifts[self.first..].iter().zip(spans) {
            add_multiple(&mut correction[span.entries.clone()], shift, &self.basis[span.entries.clone()]);
        }
    }
}
