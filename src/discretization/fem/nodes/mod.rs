//! The nodes of a subdomain: the places that have unknowns.
//!
//! Each subdomain that touches a node has a copy of it. Whatever is decided about a node is decided from the [patch] of all cells
//! around it, the halo included, so the copies agree with each other and with the uncut mesh.

mod layout;
mod patch;

use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, Plan};
use crate::mesh::Element;
use crate::partition::{GlobalDofId, SubdomainMesh};
use crate::physics::{Boundary, Model, Problem, Site, tp_r, unknowns_for_model};
use patch::{CellsWithHalo, NodePatch};

pub(super) struct Nodes<const N: usize> {
    pub list: Vec<ElementNode<N>>,
    /// The nodes at which some phase has a Dirichlet condition.
    pub dirichlet_nodes: Vec<usize>,
    dirichlet_conditions: Vec<DirichletCondition>,
    /// By ascending node.
    pub shared: Vec<SharedNode>,
}

pub(super) struct ElementNode<const N: usize> {
    /// Its number among the points of the whole mesh, if it is one.
    pub global_point: Option<u32>,
    pub id: GlobalDofId,
    /// One for each distinct soil around the node. Empty unless points have a history.
    pub history_origins: Box<[HistoryOrigin]>,
    /// Its position, with the material that represents all around it: the one that air enters first, and then the steepest.
    pub site: Site,
    /// One site for each further material around the node.
    pub other_soils: Box<[Site]>,
    /// The integral of its basis function over the whole mesh [m³].
    pub volume: f64,
    /// This subdomain's part of the `volume` [m³].
    pub own_volume: f64,
    /// False for the pressure on a face of a mixed element.
    pub has_storage: bool,
    /// The number of subdomains that have a copy.
    pub copies: f64,
    /// Whether this is the copy that the others follow, which is the one in the first subdomain. So Richards leads two-phase flow,
    /// which is as well, since its laws need the last digit of a pressure near zero.
    pub is_leading: bool,
    /// By phase, the index of its [`DirichletCondition`].
    pub dirichlet_indices: [Option<u32>; N],
    /// Among the seepage faces at the node, the last entry of the boundaries that has a water level.
    pub water_level_entry: Option<u32>,
    /// The unknowns at the start of the run.
    pub initial: [f64; N],
}

/// Where the history of a point starts from, and the id under which it is stored.
#[derive(Clone, Copy)]
pub(super) struct HistoryOrigin {
    /// An entry of `[[initial]]`, which is evaluated at the `site`.
    pub initial_entry: usize,
    pub site: Site,
    pub id: GlobalDofId,
}

/// The Dirichlet condition of one phase at a node, with the site and the model of the cell from which it is taken.
pub(super) struct DirichletCondition {
    source: DirichletSource,
    pub site: Site,
    pub model: Model,
}

/// What prescribes a pressure. Where several meet at a node, the greatest in this order holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum DirichletSource {
    /// An interface to Richards, on which the nonwetting pressure is atmospheric.
    TpRInterface,
    /// An entry of the boundaries.
    Boundary(usize),
}

/// A node of which other subdomains have copies.
pub(super) struct SharedNode {
    pub node: usize,
    /// All subdomains that have a copy, in ascending order.
    pub subdomains: Vec<usize>,
    /// `∫ φ` over all interfaces at the node [m²].
    pub interface_area: f64,
    pub facets: Vec<InterfaceFacet>,
    pub richards_faces: Vec<RichardsFace>,
}

/// A node's share of a facet between two of the subdomains that have a copy.
pub(super) struct InterfaceFacet {
    subdomains: [usize; 2],
    /// Points from the first subdomain to the second, and has the area of the share as its length [m²].
    normal: Vector,
    pub centre: Vector,
    /// This subdomain's cell at the facet, or if it has none there, one at the node.
    pub own_cell: usize,
    /// Each other node j of the facet with `∫ φ φ_j` [m²]. Empty unless the facet bounds this subdomain and the Robin term is
    /// consistent.
    pub basis_products: Vec<(u32, f64)>,
}

/// A node's share of a face between this two-phase subdomain and a Richards cell.
pub(super) struct RichardsFace {
    /// Its index among the node's facets.
    pub facet: usize,
    /// Points outwards, and has the area of the share as its length [m²].
    pub normal: Vector,
    /// The subdomain of the Richards cell.
    pub neighbour: usize,
    /// The site and the permeability of the Richards cell.
    pub site: Site,
    pub permeability: Tensor,
}

/// One of a subdomain's own cells with its elements, as the set-up needs it.
pub(super) struct CellElements {
    pub site: Site,
    /// Several if P1 divides the cell into simplices, and otherwise one.
    pub elements: Vec<Element>,
    /// For DG elements, the neighbours across the faces that this cell assembles.
    pub dg_neighbours: Vec<DgNeighbour>,
    numbering: CellNumbering,
}

/// The cell beyond a face of a DG element.
pub(super) struct DgNeighbour {
    /// The side of the first cell on which the neighbour lies.
    pub side: usize,
    pub site: Site,
    pub element: Element,
}

/// For each node of a cell, its location in the [layout] and its number in the subdomain.
#[derive(Clone, Default)]
struct CellNumbering(Vec<(u32, u32)>);

impl<const N: usize> Nodes<N> {
    /// Numbers the nodes of the subdomain's own cells, and also returns those cells.
    pub fn new(problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<(Self, Vec<CellElements>)> {
        let all_cells = CellsWithHalo::new(problem, plan, submesh)?;
        let mut nodes = Self {
            list: Vec::new(),
            dirichlet_nodes: Vec::new(),
            dirichlet_conditions: Vec::new(),
            shared: Vec::new(),
        };
        let mut numberings = vec![CellNumbering::default(); submesh.owned];
        for cell in 0..submesh.owned {
            for &location in all_cells.layout.locations_of(cell) {
                if numberings[cell].find(location).is_some() {
                    continue;
                }
                let patch = NodePatch::new(&all_cells, cell, location);
                for &own_cell in patch.coupled_cells.iter().filter(|&&cell| cell < submesh.owned) {
                    numberings[own_cell].0.push((location, nodes.list.len() as u32));
                }
                nodes.add(submesh, &patch)?;
            }
        }
        // The patches have named the nodes of facets by their locations.
        for facet in nodes.shared.iter_mut().flat_map(|shared| &mut shared.facets) {
            for (node, _) in &mut facet.basis_products {
                *node = numberings[facet.own_cell].node_at(*node);
            }
        }
        let numbered_cells = numberings.into_iter().enumerate();
        let cells = numbered_cells.map(|(cell, numbering)| CellElements::new(&all_cells, plan.kind, cell, numbering));
        Ok((nodes, cells.collect()))
    }

    /// Appends the node in the middle of a patch.
    fn add(&mut self, submesh: &SubdomainMesh, patch: &NodePatch) -> Result<()> {
        let node = self.list.len();
        let mut condition_indices = [None; N];
        for (phase, index) in condition_indices.iter_mut().enumerate() {
            if let Some(condition) = patch.dirichlet_condition(phase)? {
                *index = Some(self.dirichlet_conditions.len() as u32);
                self.dirichlet_conditions.push(condition);
            }
        }
        if condition_indices.iter().any(Option::is_some) {
            self.dirichlet_nodes.push(node);
        }

        let subdomains = patch.subdomains();
        let volume = patch.volume();
        let initial = patch.initial_unknowns()?;
        let site = patch.representative_site();
        self.list.push(ElementNode {
            global_point: patch.global_point(),
            id: patch.id(),
            history_origins: patch.history_origins()?,
            site,
            other_soils: patch.other_soils(&site),
            volume,
            own_volume: if patch.is_conforming() { patch.own_volume() } else { volume / subdomains.len() as f64 },
            has_storage: patch.has_storage(),
            copies: subdomains.len() as f64,
            is_leading: subdomains.first() == Some(&submesh.subdomain),
            dirichlet_indices: condition_indices,
            water_level_entry: patch.water_level_entry()?,
            initial: unknowns_for_model(initial),
        });
        if subdomains.len() > 1 {
            self.shared.push(patch.shared_node(node, subdomains, volume)?);
        }
        Ok(())
    }

    #[inline]
    pub fn position(&self, node: u32) -> Vector {
        self.list[node as usize].site.point
    }

    /// The record of a node of which other subdomains have copies.
    pub fn shared_node(&self, node: usize) -> &SharedNode {
        &self.shared[self.shared.partition_point(|shared| shared.node < node)]
    }

    /// `None` also if the model of this subdomain lacks the phase.
    #[inline]
    pub fn dirichlet_condition(&self, node: usize, phase: usize) -> Option<&DirichletCondition> {
        let index = self.list[node].dirichlet_indices.get(phase).copied().flatten()?;
        Some(&self.dirichlet_conditions[index as usize])
    }
}

impl SharedNode {
    pub fn facets_between(&self, one: usize, other: usize) -> impl Iterator<Item = &InterfaceFacet> {
        self.facets.iter().filter(move |facet| facet.subdomains.contains(&one) && facet.subdomains.contains(&other))
    }

    /// Whether a chain of facets leads from each copy to each other. It does, unless the mesh is pinched at the node.
    pub fn facets_connect_all_copies(&self) -> bool {
        let mut reached = vec![self.subdomains[0]];
        while let Some(facet) = self.facets.iter().find(|facet| {
            let [first, second] = facet.subdomains.map(|subdomain| reached.contains(&subdomain));
            first != second
        }) {
            reached.extend(facet.subdomains);
        }
        self.subdomains.iter().all(|subdomain| reached.contains(subdomain))
    }
}

impl InterfaceFacet {
    /// The area of the share [m²].
    pub fn area(&self) -> f64 {
        self.normal.length()
    }

    /// The normal that points out of a subdomain, or `None` if the facet does not bound it.
    pub fn normal_out_of(&self, subdomain: usize) -> Option<Vector> {
        let side = self.subdomains.iter().position(|&own| own == subdomain)?;
        Some(self.normal * [1.0, -1.0][side])
    }
}

impl DirichletCondition {
    pub fn is_tp_r_interface(&self) -> bool {
        self.source == DirichletSource::TpRInterface
    }

    pub fn boundary<'a>(&self, problem: &'a Problem) -> &'a Boundary {
        match self.source {
            DirichletSource::TpRInterface => tp_r::BOUNDARY,
            DirichletSource::Boundary(entry) => &problem.boundaries[entry].value,
        }
    }
}

impl CellElements {
    fn new(all_cells: &CellsWithHalo, kind: DiscretizationKind, cell: usize, numbering: CellNumbering) -> Self {
        let CellsWithHalo { layout, sites, .. } = all_cells;
        let renumbered = |element: &Element| element.clone().renumbered(|location| numbering.node_at(location));
        let mut dg_neighbours = Vec::new();
        if let DiscretizationKind::Discontinuous(_) = kind {
            for (side, other) in layout.later_neighbours(cell) {
                dg_neighbours.push(DgNeighbour {
                    side,
                    site: sites[other],
                    element: renumbered(&layout.elements[other][0]),
                });
            }
        }
        let elements = layout.elements[cell].iter().map(renumbered).collect();
        Self { site: sites[cell], elements, dg_neighbours, numbering }
    }

    /// All nodes that occur in the equations of the cell.
    pub fn nodes(&self) -> impl Iterator<Item = u32> + Clone {
        self.numbering.0.iter().map(|&(_, node)| node)
    }

    /// The facets on one side of this cell, each with its outward unit normal. `index` is the cell's number in the `submesh`.
    pub fn facets<const N: usize>(
        &self,
        nodes: &Nodes<N>,
        submesh: &SubdomainMesh,
        index: usize,
        side: usize,
    ) -> Vec<(Element, Vector)> {
        let position = |node| nodes.position(node);
        let node_at = |location| self.numbering.node_at(location);
        Element::facets(&self.elements, &submesh.mesh, &submesh.mesh.cells[index], side, &position, &node_at)
    }
}

impl CellNumbering {
    fn find(&self, location: u32) -> Option<u32> {
        self.0.iter().find(|&&(known, _)| known == location).map(|&(_, node)| node)
    }

    fn node_at(&self, location: u32) -> u32 {
        self.find(location).expect("the cell has a node at the location")
    }
}
