//! The load vector: the integrals `τ (f, φ)` of the sources f, and `τ (q, φ)_∂Ω` of the inflows q on Neumann boundaries.

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::fem::nodes::{CellElements, Nodes};
use crate::mesh::{Element, MeshSource, QuadratureRule, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{BoundaryCondition, BoundaryLaw, Problem, Site};

/// The volume of each phase that sources and Neumann boundaries bring in during the current step [m³].
pub(in crate::discretization::fem) struct Loads<const N: usize> {
    terms: Vec<LoadTerm>,
    pub by_node: Vec<[f64; N]>,
    pub by_account: Vec<[f64; 2]>,
}

/// An element in which a source acts, or a facet through which an inflow comes.
struct LoadTerm {
    element: Element,
    /// The site of its cell.
    site: Site,
    kind: LoadKind,
}

/// An entry of the problem's sources, or of its boundaries.
enum LoadKind {
    Source { entry: usize },
    Neumann { entry: usize, normal: Vector },
}

impl<const N: usize> Loads<N> {
    pub fn new(problem: &Problem, submesh: &SubdomainMesh, nodes: &Nodes<N>, cells: &[CellElements]) -> Result<Self> {
        let mesh = &submesh.mesh;
        let mut terms = Vec::new();
        for (mesh_cell, cell) in mesh.cells.iter().zip(cells) {
            for entry in problem.sources_at(N, cell.site.point, mesh_cell.membership)? {
                for element in &cell.elements {
                    terms.push(LoadTerm {
                        element: element.clone(),
                        site: cell.site,
                        kind: LoadKind::Source { entry },
                    });
                }
            }
        }

        let is_neumann = |&entry: &usize| matches!(problem.boundaries[entry].value.law, BoundaryLaw::Inflow(_));
        for (index, side, beyond) in submesh.sides() {
            let Side::Boundary(membership) = beyond else { continue };
            let cell = &cells[index];
            let centre = mesh.face_geometry(&mesh.cells[index], side).centre;
            for phase in 0..N {
                let Some(entry) = problem.boundary_at(phase, centre, membership)?.filter(is_neumann) else { continue };
                for (facet, normal) in cell.facets(nodes, submesh, index, side) {
                    terms.push(LoadTerm { element: facet, site: cell.site, kind: LoadKind::Neumann { entry, normal } });
                }
            }
        }
        Ok(Self {
            terms,
            by_node: vec![[0.0; N]; nodes.list.len()],
            by_account: vec![[0.0; 2]; problem.accounts.len()],
        })
    }

    pub fn evaluate(&mut self, problem: &Problem, nodes: &Nodes<N>, time_step: TimeStep) -> Result<()> {
        self.by_node.fill([0.0; N]);
        self.by_account.fill([0.0; 2]);
        let position = |node| nodes.position(node);
        for term in &self.terms {
            term.element.integrate(QuadratureRule::Loads, position, |basis| {
                let (account, rates) = term.rates::<N>(problem, basis.point, time_step)?;
                let weight = time_step.length * basis.weight;
                for (phase, rate) in rates.into_iter().enumerate() {
                    let volume = weight * rate;
                    self.by_account[account][phase] += volume;
                    for (&node, value) in term.element.nodes().iter().zip(&basis.values) {
                        self.by_node[node as usize][phase] += volume * value;
                    }
                }
                Result::Ok(())
            })?;
        }
        Ok(())
    }
}

impl LoadTerm {
    /// The term's account, and the rate of each phase at a point: per volume for a source [1/s], and per area for an inflow [m/s].
    fn rates<const N: usize>(
        &self,
        problem: &Problem,
        point: Vector,
        time_step: TimeStep,
    ) -> Result<(usize, [f64; N])> {
        let site = self.site.moved_to(point);
        match self.kind {
            LoadKind::Source { entry } => {
                let source = &problem.sources[entry].value;
                let rates = source.rates(problem, &site, self.element.size(), &[], time_step)?;
                Ok((source.account, rates))
            }
            LoadKind::Neumann { entry, normal } => {
                let boundary = &problem.boundaries[entry].value;
                let condition = boundary.evaluate::<N>(problem, boundary.phase, &site, normal, time_step)?;
                let mut rates = [0.0; N];
                if let BoundaryCondition::Neumann(rate) = condition {
                    rates[boundary.phase] = rate;
                }
                Ok((boundary.account, rates))
            }
        }
    }
}
