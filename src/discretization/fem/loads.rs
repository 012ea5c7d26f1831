//! Sources, inflows and imposed pressures at the nodes, for the current step.

use super::nodes::{Nodes, SplitCell};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::mesh::{Element, MeshSource, QuadratureRule, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{Boundary, BoundaryCondition, BoundaryLaw, Problem, Site, WETTING};

pub(super) struct Data<const N: usize> {
    feeds: Vec<Feed>,
    /// By node and by account, the volumes that the feeds bring in during the step.
    pub loads: Vec<[f64; N]>,
    pub inflows: Vec<[f64; 2]>,
    imposed: Vec<[BoundaryCondition; N]>,
}

/// A part of a cell in which a source acts, or through which an inflow comes.
struct Feed {
    part: Element,
    site: Site,
    kind: FeedKind,
}

enum FeedKind {
    Source { entry: usize },
    Inflow { entry: usize, normal: Vector },
}

impl<const N: usize> Data<N> {
    pub fn new(problem: &Problem, submesh: &SubdomainMesh, nodes: &Nodes<N>, cells: &[SplitCell]) -> Result<Self> {
        let (mesh, mut feeds) = (&submesh.mesh, Vec::new());
        for (cell, SplitCell { site, parts, .. }) in mesh.cells.iter().zip(cells) {
            for entry in problem.sources_at(N, site.point, cell.membership)? {
                feeds.extend(parts.iter().map(|part| Feed {
                    part: part.clone(),
                    site: *site,
                    kind: FeedKind::Source { entry },
                }));
            }
        }
        for (index, side, beyond) in submesh.sides() {
            let (Side::Boundary(membership), cell) = (beyond, &mesh.cells[index]) else { continue };
            for phase in 0..N {
                let entry = problem.boundary_at(phase, mesh.face_geometry(cell, side).centre, membership)?;
                let Some(entry) =
                    entry.filter(|&entry| matches!(problem.boundaries[entry].value.law, BoundaryLaw::Inflow(_)))
                else {
                    continue;
                };
                feeds.extend(cells[index].facets(nodes, submesh, index, side).into_iter().map(|(part, normal)| Feed {
                    part,
                    site: cells[index].site,
                    kind: FeedKind::Inflow { entry, normal },
                }));
            }
        }
        let (count, inflows) = (nodes.list.len(), vec![[0.0; 2]; problem.accounts.len()]);
        Ok(Self { feeds, loads: vec![[0.0; N]; count], inflows, imposed: vec![[BoundaryCondition::NoFlow; N]; count] })
    }

    pub fn evaluate(&mut self, problem: &Problem, nodes: &Nodes<N>, time_step: TimeStep) -> Result<()> {
        self.loads.fill([0.0; N]);
        self.inflows.fill([0.0; 2]);
        for feed in &self.feeds {
            feed.part.integrate(
                QuadratureRule::Loads,
                |node| nodes.position(node),
                |basis| {
                    let ((account, rates), weight) =
                        (feed.rates::<N>(problem, basis.point, time_step)?, time_step.length * basis.weight);
                    for (phase, rate) in rates.into_iter().enumerate() {
                        self.inflows[account][phase] += weight * rate;
                        for (&node, share) in feed.part.nodes().iter().zip(&basis.values) {
                            self.loads[node as usize][phase] += weight * rate * share;
                        }
                    }
                    Result::Ok(())
                },
            )?;
        }
        for &node in &nodes.constrained {
            for (phase, index) in nodes.list[node].imposed.iter().enumerate() {
                let Some(imposition) = index.map(|index| &nodes.impositions[index as usize]) else { continue };
                let impose = if imposition.model.phases() == 1 { Boundary::impose::<1> } else { Boundary::impose::<2> };
                self.imposed[node][phase] =
                    impose(imposition.boundary(problem), problem, phase, &imposition.site, Vector::ZERO, time_step)?;
            }
        }
        Ok(())
    }

    /// Those that are imposed at a node.
    #[inline]
    pub fn pressures(&self, node: usize) -> [Option<f64>; N] {
        self.imposed[node]
            .map(|imposed| if let BoundaryCondition::Dirichlet { value, .. } = imposed { Some(value) } else { None })
    }

    /// The wetness at a node, if the conditions of both phases give the same.
    pub fn wetness(&self, node: usize) -> Option<f64> {
        let given = self.imposed[node]
            .map(|imposed| if let BoundaryCondition::Dirichlet { wetness, .. } = imposed { wetness } else { None });
        given[WETTING].filter(|_| given[WETTING] == given[N - 1])
    }
}

impl Feed {
    /// Its account, and the rate of each phase at a point.
    fn rates<const N: usize>(
        &self,
        problem: &Problem,
        point: Vector,
        time_step: TimeStep,
    ) -> Result<(usize, [f64; N])> {
        let site = self.site.moved_to(point);
        match self.kind {
            FeedKind::Source { entry } => {
                let source = &problem.sources[entry].value;
                Ok((source.account, source.rates(problem, &site, (self.part.size(), &[]), time_step)?))
            }
            FeedKind::Inflow { entry, normal } => {
                let (boundary, mut rates) = (&problem.boundaries[entry].value, [0.0; N]);
                if let BoundaryCondition::Neumann(rate) =
                    boundary.impose::<N>(problem, boundary.phase, &site, normal, time_step)?
                {
                    rates[boundary.phase] = rate;
                }
                Ok((boundary.account, rates))
            }
        }
    }
}
