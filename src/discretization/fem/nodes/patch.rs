//! The patch of cells around a node, and what follows from it: the node's volume, material, initial values and conditions.

use super::layout::NodeLayout;
use super::{DirichletCondition, DirichletSource, HistoryOrigin, InterfaceFacet, RichardsFace, SharedNode};
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::mesh::{Element, Membership, MeshSource, Side};
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh};
use crate::physics::{BoundaryLaw, Model, NONWETTING, PressureCondition, Problem, Site, StoredState, WETTING};

/// The cells of a subdomain and of its halo.
pub(super) struct CellsWithHalo<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    submesh: &'a SubdomainMesh,
    /// The centre and the material of each cell.
    pub sites: Vec<Site>,
    pub layout: NodeLayout<'a>,
}

/// The cells around one node. Both lists are in the order of the whole mesh, so that all copies of the node see the same.
pub(super) struct NodePatch<'a> {
    cells: &'a CellsWithHalo<'a>,
    location: u32,
    /// The cells on which the node's basis function lives.
    support: Vec<usize>,
    /// The cells in whose equations the node occurs: the support, and for DG elements the neighbours that assemble a face to it.
    pub coupled_cells: Vec<usize>,
}

impl<'a> CellsWithHalo<'a> {
    pub fn new(problem: &'a Problem, plan: &'a Plan, submesh: &'a SubdomainMesh) -> Result<Self> {
        let sites = (0..submesh.mesh.cells.len()).map(|cell| problem.site(submesh, cell)).collect::<Result<_>>()?;
        let layout = NodeLayout::new(problem, plan.kind, submesh)?;
        Ok(Self { problem, plan, submesh, sites, layout })
    }

    fn model(&self, cell: usize) -> Model {
        self.plan.roles[self.submesh.owner(cell)].model
    }

    /// The entry of `[[initial]]` that holds in a cell.
    fn initial_entry(&self, cell: usize) -> Result<usize> {
        self.problem.initial_at(self.sites[cell].point, self.submesh.mesh.cells[cell].membership)
    }

    /// The entry of the boundaries that holds for a phase on a side of a cell. The axis of an axisymmetric mesh has none.
    fn boundary_entry(&self, phase: usize, cell: usize, side: usize, membership: Membership) -> Result<Option<usize>> {
        let mesh = &self.submesh.mesh;
        let centre = mesh.face_geometry(&mesh.cells[cell], side).centre;
        let entry = self.problem.boundary_at(phase, centre, membership)?;
        Ok(if mesh.thickness(centre) > 0.0 { entry } else { None })
    }

    /// What prescribes the pressure of a phase on a side of a cell, given what lies `beyond` that side.
    fn dirichlet_source(
        &self,
        phase: usize,
        cell: usize,
        side: usize,
        beyond: Side,
    ) -> Result<Option<DirichletSource>> {
        Ok(match beyond {
            Side::Boundary(membership) => {
                let is_dirichlet = |&entry: &usize| self.problem.boundaries[entry].value.imposes_pressure(phase);
                self.boundary_entry(phase, cell, side, membership)?.filter(is_dirichlet).map(DirichletSource::Boundary)
            }
            Side::Cell(other) if phase == NONWETTING && self.model(other as usize) == Model::Richards => {
                Some(DirichletSource::TpRInterface)
            }
            Side::Cell(_) | Side::Elsewhere => None,
        })
    }
}

impl<'a> NodePatch<'a> {
    /// The patch around a `location` that occurs in the equations of this `cell`.
    pub fn new(cells: &'a CellsWithHalo<'a>, cell: usize, location: u32) -> Self {
        let coupled_cells = cells.layout.coupled_cells(cell, location);
        let support = match cells.layout.dg_cell(location) {
            Some(dg_cell) => vec![dg_cell],
            None => coupled_cells.clone(),
        };
        Self { cells, location, support, coupled_cells }
    }

    /// Whether the node occurs only in the equations of its support. It does, unless it is coupled across a face of a DG element.
    pub fn is_conforming(&self) -> bool {
        self.support == self.coupled_cells
    }

    /// The subdomains that have a copy of the node, in ascending order.
    pub fn subdomains(&self) -> Vec<usize> {
        let mut subdomains: Vec<usize> =
            self.coupled_cells.iter().map(|&cell| self.cells.submesh.owner(cell)).collect();
        subdomains.sort_unstable();
        subdomains.dedup();
        subdomains
    }

    /// The node's number among the points of the whole mesh, if it is one.
    pub fn global_point(&self) -> Option<u32> {
        self.cells.submesh.global_points.get(self.location as usize).copied()
    }

    /// The id of the node, which it has from the first cell of its support.
    pub fn id(&self) -> GlobalDofId {
        self.id_in(self.support[0])
    }

    fn id_in(&self, cell: usize) -> GlobalDofId {
        let index = self.cells.layout.locations_of(cell).iter().position(|&location| location == self.location);
        GlobalDofId::new(self.cells.submesh.global_cells[cell], DofLocation::Corner, index.unwrap_or_default())
    }

    /// The position of the node, with the material of a cell.
    fn site_in(&self, cell: usize) -> Site {
        self.cells.sites[cell].moved_to(self.cells.layout.position(self.location))
    }

    /// The volume that the node represents in the whole mesh [m³].
    pub fn volume(&self) -> f64 {
        self.support.iter().map(|&cell| self.volume_in(cell)).sum()
    }

    /// The volume that the node represents in the subdomain's own cells [m³].
    pub fn own_volume(&self) -> f64 {
        let own_cells = self.support.iter().filter(|&&cell| cell < self.cells.submesh.owned);
        own_cells.map(|&cell| self.volume_in(cell)).sum()
    }

    fn volume_in(&self, cell: usize) -> f64 {
        self.cells.layout.elements[cell].iter().map(|element| element.represented_volume(self.location)).sum()
    }

    pub fn has_storage(&self) -> bool {
        self.cells.layout.elements[self.support[0]].iter().any(|element| element.basis_integral_of(self.location) > 0.0)
    }

    /// The site in a cell with the most phases. Among those, the material that air enters first is chosen, and then the steepest.
    pub fn representative_site(&self) -> Site {
        let priority = |&cell: &usize| {
            let medium = self.cells.problem.medium(&self.cells.sites[cell]);
            (
                self.cells.model(cell).phases(),
                medium.soil.retention.saturation_wetness(),
                medium.max_moisture_capacity(),
            )
        };
        let best = self.support.iter().reduce(|best, cell| if priority(cell) > priority(best) { cell } else { best });
        self.site_in(*best.expect("a node has a cell"))
    }

    /// One site for each material in the patch besides that of the `representative`.
    pub fn other_soils(&self, representative: &Site) -> Box<[Site]> {
        let sites = self.support.iter().map(|&cell| self.site_in(cell));
        let mut others: Vec<Site> = sites.filter(|site| site.material != representative.material).collect();
        others.sort_by_key(|site| site.material);
        others.dedup_by_key(|site| site.material);
        others.into()
    }

    /// For each distinct soil in the patch, the origin in its first cell. Empty unless points have a history.
    pub fn history_origins(&self) -> Result<Box<[HistoryOrigin]>> {
        let CellsWithHalo { problem, sites, .. } = self.cells;
        let mut origins: Vec<HistoryOrigin> = Vec::new();
        if problem.has_history_dependence() || problem.theta < 1.0 {
            for &cell in &self.support {
                if !origins.iter().any(|origin| origin.site.has_soil_of(&sites[cell])) {
                    let initial_entry = self.cells.initial_entry(cell)?;
                    origins.push(HistoryOrigin { initial_entry, site: self.site_in(cell), id: self.id_in(cell) });
                }
            }
        }
        Ok(origins.into())
    }

    /// The initial wetness and nonwetting pressure, from the last entry of `[[initial]]` in the patch. Among the cells with that
    /// entry, one that has both phases is preferred.
    pub fn initial_unknowns(&self) -> Result<[f64; 2]> {
        let mut best = (0, 0, 0);
        for (index, &cell) in self.support.iter().enumerate() {
            best = best.max((self.cells.initial_entry(cell)?, self.cells.model(cell).phases(), index));
        }
        let (entry, phases, index) = best;
        let site = self.site_in(self.support[index]);
        if phases == 2 {
            return self.evaluate_initial::<2>(entry, &site);
        }
        let [pressure, _] = self.evaluate_initial::<1>(entry, &site)?;
        let is_hybrid = self.support.iter().any(|&cell| self.cells.model(cell) == Model::TwoPhase);
        let nonwetting = if is_hybrid { self.cells.problem.resting_pressure(site.point) } else { 0.0 };
        Ok([pressure - nonwetting, nonwetting])
    }

    /// The unknowns that an entry of `[[initial]]` gives at the node, for a model with `PHASES` phases.
    fn evaluate_initial<const PHASES: usize>(&self, entry: usize, site: &Site) -> Result<[f64; 2]> {
        let problem = self.cells.problem;
        let PressureCondition::Stored(stored) = &problem.initials[entry].value.condition else {
            return problem.initial_unknowns::<PHASES>(entry, site);
        };
        let cell_sites = self.support.iter().map(|&cell| &self.cells.sites[cell]);
        let pressures = stored.pressures_at(problem, site.point, self.global_point().unwrap_or(u32::MAX), cell_sites);
        StoredState::unknowns::<PHASES>(stored, problem, site, Some(pressures))
    }

    /// The last Dirichlet condition of a phase on the boundary faces at the node, or else the condition of an interface to Richards.
    /// It is taken from a cell with both phases if there is one.
    pub fn dirichlet_condition(&self, phase: usize) -> Result<Option<DirichletCondition>> {
        let mut best = None;
        for (index, &cell) in self.support.iter().enumerate() {
            let phases = self.cells.model(cell).phases();
            if phase >= phases {
                continue;
            }
            for (side, beyond) in self.cells.layout.sides_at(cell, self.location) {
                if let Some(source) = self.cells.dirichlet_source(phase, cell, side, beyond)? {
                    best = best.max(Some((source, phases, index)));
                }
            }
        }
        let Some((source, _, index)) = best else { return Ok(None) };
        let cell = self.support[index];
        Ok(Some(DirichletCondition { source, site: self.site_in(cell), model: self.cells.model(cell) }))
    }

    /// Among the seepage faces at the node, the last entry of the boundaries that has a water level.
    pub fn water_level_entry(&self) -> Result<Option<u32>> {
        let boundaries = &self.cells.problem.boundaries;
        let has_level = |&entry: &usize| matches!(boundaries[entry].value.law, BoundaryLaw::Seepage { level: Some(_) });
        let mut last = None;
        for &cell in &self.support {
            for (side, beyond) in self.cells.layout.sides_at(cell, self.location) {
                let Side::Boundary(membership) = beyond else { continue };
                last = last.max(self.cells.boundary_entry(WETTING, cell, side, membership)?.filter(has_level));
            }
        }
        Ok(last.map(|entry| entry as u32))
    }

    /// The node's part in the interfaces, given its number, the `subdomains` that share it and its `volume`.
    pub fn shared_node(&self, node: usize, subdomains: Vec<usize>, volume: f64) -> Result<SharedNode> {
        let CellsWithHalo { problem, submesh, layout, .. } = self.cells;
        let mut shared =
            SharedNode { node, subdomains, interface_area: 0.0, facets: Vec::new(), richards_faces: Vec::new() };
        for &cell in &self.support {
            for (side, beyond) in layout.sides_at(cell, self.location) {
                let Side::Cell(other) = beyond else { continue };
                // A face counts once, from the later subdomain. Between two models that is the two-phase one.
                if submesh.owner(other as usize) < submesh.owner(cell) {
                    self.add_interface_face(cell, side, other as usize, &mut shared)?;
                }
            }
        }
        if !self.is_conforming() {
            // A DG node is shared even if it lies on no interface, so its area is estimated from its volume.
            shared.interface_area = volume.powf(1.0 - (problem.dimension as f64).recip());
        }
        Ok(shared)
    }

    /// For each other location j of a facet at the node, `∫ φ φ_j` over the facet [m²].
    fn basis_products(&self, facet: &Element) -> Vec<(u32, f64)> {
        let own = facet.nodes().iter().position(|&location| location == self.location).expect("the facet has the node");
        let mut products: Vec<(u32, f64)> = facet.nodes().iter().map(|&location| (location, 0.0)).collect();
        facet.for_each_quadrature_point(
            |location| self.cells.layout.position(location),
            |basis| {
                for ((_, product), value) in products.iter_mut().zip(basis.values) {
                    *product += basis.weight * basis.values[own] * value;
                }
            },
        );
        products.remove(own);
        products
    }

    /// Adds the node's share of the face between a `cell` and the `other` cell on this `side` of it.
    fn add_interface_face(&self, cell: usize, side: usize, other: usize, shared: &mut SharedNode) -> Result<()> {
        let CellsWithHalo { problem, submesh, sites, layout, .. } = self.cells;
        let is_towards_richards = cell < submesh.owned && self.cells.model(other) != self.cells.model(cell);
        let mut candidates = [cell, other].into_iter().chain(self.coupled_cells.iter().copied());
        let own_cell = candidates.find(|&cell| cell < submesh.owned).expect("a node has a cell in its subdomain");
        let is_consistent =
            [WETTING, NONWETTING].into_iter().any(|phase| self.cells.plan.has_consistent_robin_term(phase));
        let needs_products = is_consistent && [cell, other].contains(&own_cell);
        for (facet, normal) in layout.facets(cell, side) {
            if !facet.nodes().contains(&self.location) {
                continue;
            }
            let area = facet.basis_integral_of(self.location);
            shared.interface_area += area;
            if is_towards_richards {
                shared.richards_faces.push(RichardsFace {
                    facet: shared.facets.len(),
                    normal: normal * area,
                    neighbour: submesh.owner(other),
                    site: self.site_in(other),
                    permeability: problem.permeability(&sites[other])?,
                });
            }
            shared.facets.push(InterfaceFacet {
                subdomains: [submesh.owner(cell), submesh.owner(other)],
                normal: normal * area,
                centre: Vector::mean(facet.nodes().iter().map(|&location| layout.position(location))),
                own_cell,
                basis_products: if needs_products { self.basis_products(&facet) } else { Vec::new() },
            });
        }
        Ok(())
    }
}
