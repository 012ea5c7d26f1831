//! The elements of a subdomain, and the integrals over them.
//!
//! The [`Formulation`] says how storage and flux are integrated: with a [lumped] mass, by [Galerkin's](galerkin) integrals, or by a
//! [mixed] method. [DG](dg) elements add terms on their faces. Sources and inflows are in [`loads`].

mod dg;
mod galerkin;
mod loads;
mod lumped;
mod mixed;
mod points;
mod projection;

pub(super) use loads::Loads;
pub(crate) use mixed::cell_matrix;
pub(super) use mixed::regularizing_volumes;

use std::ops::Range;
use std::rc::Rc;

use super::nodes::{CellElements, Nodes};
use crate::base::error::Result;
use crate::base::slices::starts;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::common::balances::NodePair;
use crate::discretization::common::connection::FluxContext;
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::common::points::Points;
use crate::discretization::{DiscretizationKind, Mass, Plan};
use crate::linear::{BlockPosition, Matrix, block_pattern};
use crate::mesh::Element;
use crate::mesh::FaceGeometry;
use crate::partition::SubdomainMesh;
use crate::physics::{Dual, Problem, Site};
use dg::DgFace;
use galerkin::GalerkinIntegrals;
use lumped::LumpedEdges;
use mixed::MixedCells;
use points::PointPlacement;
use projection::SaturationProjection;

pub(super) struct Elements<const N: usize> {
    pub cells: Vec<ElementCell>,
    pub list: Vec<Element>,
    /// Mixed elements may differ in their number of nodes, and do not use this.
    nodes_per_element: usize,
    /// Element after element, the [points] at which it evaluates the material laws: one for each of its nodes.
    element_points: Vec<u32>,
    /// By element, where its `element_points` start.
    first_points: Vec<u32>,
    /// The node at which each point lies. Empty if the points lie inside simplices.
    pub point_nodes: Vec<u32>,
    pub formulation: Formulation<N>,
    /// Present if the laws of bricks are evaluated at Gauss points.
    pub projection: Option<SaturationProjection<N>>,
    /// The faces between DG elements, and their faces on Dirichlet boundaries.
    pub dg_faces: Vec<DgFace<N>>,
    /// The faces of the dual cells, across which the advective flux of the general equation runs from node to node.
    pub dual_faces: Vec<(NodePair<N>, FaceGeometry)>,
}

/// A cell of the mesh, and the range of the elements into which it is divided.
pub(super) struct ElementCell {
    pub site: Site,
    pub permeability: Tensor,
    pub elements: Range<usize>,
}

/// How storage and flux are integrated, with what that needs of the geometry.
pub(super) enum Formulation<const N: usize> {
    Lumped(LumpedEdges<N>),
    Galerkin(GalerkinIntegrals<N>),
    Mixed(MixedCells<N>),
}

impl<const N: usize> Elements<N> {
    /// Also returns the points of the elements, and a zero matrix with their sparsity pattern.
    pub fn new(
        problem: &Rc<Problem>,
        plan: &Plan,
        submesh: &SubdomainMesh,
        nodes: &Nodes<N>,
        own_cells: &[CellElements],
    ) -> Result<(Self, Points<N>, Matrix)> {
        let has_interior_points =
            plan.mass == Mass::Consistent && matches!(own_cells[0].elements[0], Element::Simplex(_));
        let mut placement = PointPlacement::new(nodes, has_interior_points);
        let mut cells = Vec::new();
        let mut list = Vec::new();
        for cell in own_cells {
            let permeability = problem.permeability(&cell.site)?;
            cells.push(ElementCell {
                site: cell.site,
                permeability,
                elements: list.len()..list.len() + cell.elements.len(),
            });
            for element in &cell.elements {
                placement.add_element(nodes, cell.site, element);
            }
            list.extend_from_slice(&cell.elements);
        }
        let mut elements = Self {
            cells,
            nodes_per_element: list[0].nodes().len(),
            element_points: placement.element_points,
            first_points: starts(list.iter().map(|element| element.nodes().len() as u32)).collect(),
            point_nodes: if has_interior_points { Vec::new() } else { placement.point_nodes },
            list,
            formulation: Formulation::Lumped(LumpedEdges::default()),
            projection: None,
            dg_faces: dg::faces(problem, plan, submesh, nodes, own_cells)?,
            dual_faces: Vec::new(),
        };
        if plan.laws_at_gauss_points {
            elements.projection = Some(SaturationProjection::new(&elements, nodes)?);
        }
        let matrix = elements.couple_nodes(problem, plan, submesh, nodes);
        Ok((elements, Points::new(problem, placement.sites, placement.volumes), matrix))
    }

    /// Builds the zero matrix, and then all that refers to its entries: the formulation, and the blocks of the DG and dual faces.
    fn couple_nodes(&mut self, problem: &Problem, plan: &Plan, submesh: &SubdomainMesh, nodes: &Nodes<N>) -> Matrix {
        let is_mixed = matches!(plan.kind, DiscretizationKind::Mixed(_));
        let has_edges = plan.mass == Mass::Lumped && !is_mixed;
        let has_advection = problem.equation.as_ref().is_some_and(|equation| !equation.flux.is_empty());
        let edges = if has_edges { lumped::transmissibilities(self, nodes) } else { Vec::new() };
        let matrix = if has_edges && !has_advection {
            zero_matrix(nodes, edges.iter().map(|edge| self.nodes_at(edge.points)))
        } else {
            let of_faces = self.dg_faces.iter().map(DgFace::nodes);
            let groups = self.list.iter().map(Element::nodes).chain(of_faces);
            let pairs =
                groups.flat_map(|group| index_pairs(group.len()).map(|(i, j)| [group[i] as usize, group[j] as usize]));
            zero_matrix(nodes, pairs)
        };

        for face in &mut self.dg_faces {
            face.find_blocks(&matrix);
        }
        self.formulation = match (plan.kind, plan.mass) {
            (DiscretizationKind::Mixed(method), _) => {
                Formulation::Mixed(MixedCells::new(problem, method, submesh, self, nodes, &matrix))
            }
            (_, Mass::Lumped) => Formulation::Lumped(LumpedEdges::new(problem, edges, self, nodes, &matrix)),
            (_, Mass::Consistent) => Formulation::Galerkin(GalerkinIntegrals::new(problem, self, nodes, &matrix)),
        };
        if has_advection && !is_mixed {
            self.dual_faces = self.list.iter().flat_map(|element| dual_faces(element, nodes, &matrix)).collect();
        }
        matrix
    }

    /// Mixed elements count as lumped, since each stores at one node.
    pub fn mass(&self) -> Mass {
        if let Formulation::Galerkin(_) = self.formulation { Mass::Consistent } else { Mass::Lumped }
    }

    /// The volume of a cell [m³].
    pub fn volume_of(&self, cell: &ElementCell) -> f64 {
        self.list[cell.elements.clone()].iter().map(Element::size).sum()
    }

    /// Whether the matrix is symmetric and positive definite at frozen mobilities. Edges with mobilities of their own lose that
    /// where a transmissibility is negative, and storage that is interpolated is not symmetric.
    pub fn conduction_is_definite(&self) -> bool {
        match &self.formulation {
            Formulation::Lumped(edges) => edges.are_all_positive(),
            Formulation::Galerkin(_) => self.has_interior_points(),
            Formulation::Mixed(_) => false,
        }
    }

    /// Whether incomplete factors that update only the diagonal fall short. Mixed elements need their cells condensed, and
    /// Galerkin's integrals on simplices couple all corners by storage and advection.
    pub fn needs_full_ilu(&self) -> bool {
        match self.formulation {
            Formulation::Lumped(_) => false,
            Formulation::Galerkin(_) => self.has_interior_points(),
            Formulation::Mixed(_) => true,
        }
    }

    /// For mixed elements, notes the outflows that the linear system expects after these `corrections` of the nodes.
    pub fn predict_outflows(&mut self, points: &Points<N>, step: &FluxContext, corrections: &[[f64; N]]) {
        let Formulation::Mixed(cells) = &mut self.formulation else { return };
        for (index, element) in self.list.iter().enumerate() {
            let own_points = &self.element_points[self.first_points[index] as usize..][..element.nodes().len()];
            cells.predict_outflows(index, element.nodes(), own_points, points, step, corrections);
        }
    }

    pub fn forget_predicted_outflows(&mut self) {
        if let Formulation::Mixed(cells) = &mut self.formulation {
            cells.forget_predicted_outflows();
        }
    }

    /// Adds the gradient terms of the norms of an increment to a `sum`.
    pub fn add_to_increment(&self, points: &Points<N>, step: &FluxContext, sum: &mut IncrementSum<N>) {
        for phase in 0..N {
            match &self.formulation {
                Formulation::Lumped(edges) => edges.add_to_increment(step, phase, sum),
                Formulation::Galerkin(integrals) => integrals.add_to_increment(self, points, step, phase, sum),
                Formulation::Mixed(cells) => cells.add_to_increment(self, step, phase, sum),
            }
        }
    }
}

/// All `(i, j)` with `i < j < count`.
fn index_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..second).map(move |first| (first, second)))
}

/// A matrix of zeros with a block for each node, and two for each of the coupled `pairs` of nodes.
fn zero_matrix<const N: usize>(nodes: &Nodes<N>, pairs: impl Iterator<Item = [usize; 2]>) -> Matrix {
    let mut coupled = vec![Vec::new(); nodes.list.len()];
    for [a, b] in pairs {
        coupled[a].push(b as u32);
        coupled[b].push(a as u32);
    }
    block_pattern(nodes.list.len(), N, |node| coupled[node].iter().map(|&other| other as usize))
}

/// The blocks of the matrix between all of these `nodes`, row by row.
fn blocks_between<const N: usize>(nodes: &[u32], matrix: &Matrix) -> impl Iterator<Item = BlockPosition<N>> {
    nodes.iter().flat_map(move |&row| {
        nodes.iter().map(move |&column| BlockPosition::find(matrix, row as usize, column as usize))
    })
}

/// Adds to the rows of a phase the `jacobian` of an element or face with these `nodes`. It runs row by row, as the `blocks` do.
#[inline]
fn add_local_jacobian<const N: usize>(
    nodes: &[u32],
    blocks: &[BlockPosition<N>],
    jacobian: &[Dual<N>],
    phase: usize,
    matrix: &mut Matrix,
) {
    for (index, (block, entry)) in blocks.iter().zip(jacobian).enumerate() {
        let node = nodes[index / nodes.len()] as usize;
        block.add(matrix, N * node + phase, entry.derivatives);
    }
}

/// The dual face between each two nodes i and j of an element. It lies halfway, and has the normal `∫ φ_i ∇φ_j − φ_j ∇φ_i` [m²].
fn dual_faces<const N: usize>(
    element: &Element,
    nodes: &Nodes<N>,
    matrix: &Matrix,
) -> Vec<(NodePair<N>, FaceGeometry)> {
    let position = |node| nodes.position(node);
    let pairs = || index_pairs(element.nodes().len());
    let mut faces = Vec::new();
    for (i, j) in pairs() {
        let ends = [element.nodes()[i], element.nodes()[j]];
        let centre = Vector::mean(ends.into_iter().map(position));
        faces.push((
            NodePair::find(matrix, ends.map(|node| node as usize)),
            FaceGeometry { centre, normal: Vector::ZERO },
        ));
    }
    element.for_each_quadrature_point(position, |basis| {
        for ((_, face), (i, j)) in faces.iter_mut().zip(pairs()) {
            face.normal += (basis.gradients[j] * basis.values[i] - basis.gradients[i] * basis.values[j]) * basis.weight;
        }
    });
    faces
}
