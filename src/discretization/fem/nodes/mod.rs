//! The nodes of a subdomain.
//!
//! Each subdomain that touches a node has a copy of it. Whatever is settled about a node is settled from all cells
//! around it, the halo included, so the copies agree with each other and with the uncut mesh.

pub(super) mod lattice;
pub(super) mod placement;

use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, Plan};
use crate::mesh::{Element, Membership, MeshSource, Side};
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh};
use crate::physics::{
    Boundary, BoundaryLaw, Model, NONWETTING, PressureCondition, Problem, Site, StoredState, WETTING, narrow, tp_r,
};
use lattice::Lattice;

pub(super) struct Nodes<const N: usize> {
    pub list: Vec<Node<N>>,
    /// The nodes with an imposed pressure.
    pub constrained: Vec<usize>,
    pub impositions: Vec<Imposition>,
    pub shared: Vec<Shared>,
}

pub(super) struct Node<const N: usize> {
    /// Its number among the points of the whole mesh, if it is one.
    pub global: Option<u32>,
    pub anchor: GlobalDofId,
    /// If points have a history: that of each distinct soil around it.
    pub origins: Box<[Origin]>,
    /// With the material that stands for all around it: the one that air enters first, and then the steepest.
    pub site: Site,
    /// One for each further material around it.
    pub other_soils: Box<[Site]>,
    /// The integral of its basis function, and this subdomain's part of that.
    pub volume: f64,
    pub own_volume: f64,
    /// False for the pressure on a face of a mixed element.
    pub stores: bool,
    pub copies: f64,
    /// Whether this is the copy that the others follow: that of the first subdomain. So Richards leads two-phase
    /// flow, which is as well, since its laws need the last digit of a pressure near zero.
    pub leads: bool,
    /// By phase, an index into the impositions.
    pub imposed: [Option<u32>; N],
    /// The last entry with a water level among the seepage faces at the node.
    pub shore: Option<u32>,
    pub initial: [f64; N],
}

/// Where the history of a point starts from, and what it is called.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub initial: usize,
    pub site: Site,
    pub anchor: GlobalDofId,
}

/// A pressure condition at a node, as it holds for one of the cells around it.
pub(super) struct Imposition {
    /// An entry of the boundaries, or else the interface to Richards.
    entry: Option<usize>,
    pub site: Site,
    pub model: Model,
}

/// A node of which other subdomains have copies.
pub(super) struct Shared {
    pub node: usize,
    /// All that have one, in ascending order.
    pub subdomains: Vec<usize>,
    /// The node's share of the area of all cuts.
    pub area: f64,
    /// Its shares of this subdomain's faces to Richards cells.
    pub open_faces: Vec<OpenFace>,
}

pub(super) struct OpenFace {
    /// Outwards, and as long as the share is large.
    pub normal: Vector,
    pub neighbour: usize,
    /// Of the Richards cell.
    pub site: Site,
    pub permeability: Tensor,
}

/// One of a subdomain's own cells.
pub(super) struct SplitCell {
    pub site: Site,
    pub parts: Vec<Element>,
    /// For discontinuous elements, the sides that it answers for, each with the cell beyond.
    pub beyond: Vec<(usize, Site, Element)>,
    /// For each node of the cell, its place and its number.
    pub corners: Vec<(u32, u32)>,
}

impl SplitCell {
    fn node_at(corners: &[(u32, u32)], place: u32) -> u32 {
        corners.iter().find(|(known, _)| *known == place).expect("it is a place of the cell").1
    }

    /// Those of a side of the cell with this index, each with its outward unit normal.
    pub fn facets<const N: usize>(
        &self,
        nodes: &Nodes<N>,
        submesh: &SubdomainMesh,
        index: usize,
        side: usize,
    ) -> Vec<(Element, Vector)> {
        Element::facets(
            &self.parts,
            (&submesh.mesh, &submesh.mesh.cells[index], side),
            &|node| nodes.position(node),
            &|place| Self::node_at(&self.corners, place),
        )
    }
}

impl Imposition {
    pub fn is_interface(&self) -> bool {
        self.entry.is_none()
    }

    pub fn boundary<'a>(&self, problem: &'a Problem) -> &'a Boundary {
        self.entry.map_or(tp_r::BOUNDARY, |entry| &problem.boundaries[entry].value)
    }
}

/// All cells of a piece.
struct Surroundings<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    submesh: &'a SubdomainMesh,
    sites: Vec<Site>,
    lattice: Lattice<'a>,
}

impl<const N: usize> Nodes<N> {
    pub fn new(problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<(Self, Vec<SplitCell>)> {
        let around = Surroundings::new(problem, plan, submesh)?;
        let mut nodes = Self { list: Vec::new(), constrained: Vec::new(), impositions: Vec::new(), shared: Vec::new() };
        let mut corners = vec![Vec::new(); submesh.owned];
        for cell in 0..submesh.owned {
            for &point in around.lattice.places_of(cell) {
                if corners[cell].iter().all(|&(known, _)| known != point) {
                    let [fan, users] = around.lattice.cells_around_node(cell, point);
                    let own = users.iter().filter(|&&cell| cell < submesh.owned);
                    own.for_each(|&cell| corners[cell].push((point, nodes.list.len() as u32)));
                    nodes.add(&around, [&fan, &users], point)?;
                }
            }
        }
        let split = |(cell, corners): (usize, Vec<(u32, u32)>)| {
            let own = |part: &Element| part.clone().renumbered(|place| SplitCell::node_at(&corners, place));
            let later = around
                .lattice
                .later_neighbours(cell)
                .filter(|_| matches!(plan.kind, DiscretizationKind::Discontinuous(_)));
            SplitCell {
                site: around.sites[cell],
                parts: around.lattice.parts[cell].iter().map(own).collect(),
                beyond: later
                    .map(|(side, other)| (side, around.sites[other], own(&around.lattice.parts[other][0])))
                    .collect(),
                corners,
            }
        };
        Ok((nodes, corners.into_iter().enumerate().map(split).collect()))
    }

    #[inline]
    pub fn position(&self, node: u32) -> Vector {
        self.list[node as usize].site.point
    }

    fn add(&mut self, around: &Surroundings, [fan, users]: [&[usize]; 2], point: u32) -> Result<()> {
        let (submesh, node) = (around.submesh, self.list.len());
        let mut subdomains: Vec<usize> = users.iter().map(|&cell| submesh.owner(cell)).collect();
        subdomains.sort_unstable();
        subdomains.dedup();
        let share =
            |&cell: &usize| around.lattice.parts[cell].iter().map(|part| part.represented_volume(point)).sum::<f64>();
        let volume: f64 = fan.iter().map(share).sum();
        let mut imposed = [None; N];
        for (phase, slot) in imposed.iter_mut().enumerate() {
            if let Some(imposition) = around.imposition(fan, point, phase)? {
                *slot = Some(self.impositions.len() as u32);
                self.impositions.push(imposition);
            }
        }
        if imposed.iter().any(Option::is_some) {
            self.constrained.push(node);
        }
        let initial = around.initial(fan, point)?;
        let site = around.representative(fan, point);
        let mut other_soils: Vec<Site> =
            fan.iter().map(|&cell| around.site(cell, point)).filter(|other| other.material != site.material).collect();
        other_soils.sort_by_key(|other| other.material);
        other_soils.dedup_by_key(|other| other.material);
        self.list.push(Node {
            global: submesh.global_points.get(point as usize).copied(),
            anchor: around.anchor(fan[0], point),
            origins: around.origins(fan, point)?,
            site,
            other_soils: other_soils.into(),
            volume,
            own_volume: if fan == users {
                fan.iter().filter(|&&cell| cell < submesh.owned).map(share).sum()
            } else {
                volume / subdomains.len() as f64
            },
            stores: around.lattice.parts[fan[0]].iter().any(|part| part.basis_integral_of(point) > 0.0),
            copies: subdomains.len() as f64,
            leads: subdomains.first() == Some(&submesh.subdomain),
            imposed,
            shore: around.shore(fan, point)?,
            initial: narrow(initial),
        });
        if subdomains.len() > 1 {
            let (area, open_faces) = around.cuts(fan, point)?;
            let area = if fan == users { area } else { volume.powf(1.0 - (around.problem.dimension as f64).recip()) };
            self.shared.push(Shared { node, subdomains, area, open_faces });
        }
        Ok(())
    }
}

impl<'a> Surroundings<'a> {
    fn new(problem: &'a Problem, plan: &'a Plan, submesh: &'a SubdomainMesh) -> Result<Self> {
        let sites =
            (0..submesh.mesh.cells.len()).map(|cell| problem.site(submesh, cell)).collect::<Result<Vec<_>>>()?;
        Ok(Self { problem, plan, submesh, lattice: Lattice::new(problem, plan.kind, submesh)?, sites })
    }

    fn anchor(&self, cell: usize, point: u32) -> GlobalDofId {
        GlobalDofId::new(
            self.submesh.global_cells[cell],
            DofLocation::Corner,
            self.lattice.places_of(cell).iter().position(|&place| place == point).unwrap_or_default(),
        )
    }

    fn origins(&self, fan: &[usize], point: u32) -> Result<Box<[Origin]>> {
        let mut origins: Vec<Origin> = Vec::new();
        for &cell in fan.iter().filter(|_| self.problem.has_memory() || self.problem.theta < 1.0) {
            if !origins.iter().any(|origin| origin.site.has_soil_of(&self.sites[cell])) {
                let initial =
                    self.problem.initial_at(self.sites[cell].point, self.submesh.mesh.cells[cell].membership)?;
                origins.push(Origin { initial, site: self.site(cell, point), anchor: self.anchor(cell, point) });
            }
        }
        Ok(origins.into())
    }

    fn model(&self, cell: usize) -> Model {
        self.plan.roles[self.submesh.owner(cell)].model
    }

    fn site(&self, cell: usize, point: u32) -> Site {
        self.sites[cell].moved_to(self.lattice.position(point))
    }

    fn representative(&self, fan: &[usize], point: u32) -> Site {
        let rank = |&cell: &usize| {
            let medium = self.problem.medium(&self.sites[cell]);
            (self.model(cell).phases(), medium.soil.retention.wettest(), medium.steepest_storage())
        };
        let best = fan.iter().reduce(|best, cell| if rank(cell) > rank(best) { cell } else { best });
        self.site(*best.expect("a node has a cell"), point)
    }

    /// From the last entry of the `[[initial]]` list among the cells, preferring one that has both phases.
    fn initial(&self, fan: &[usize], point: u32) -> Result<[f64; 2]> {
        let mut best = (0, 0, 0);
        for (position, &cell) in fan.iter().enumerate() {
            let entry = self.problem.initial_at(self.sites[cell].point, self.submesh.mesh.cells[cell].membership)?;
            best = best.max((entry, self.model(cell).phases(), position));
        }
        let (entry, site) = (best.0, self.site(fan[best.2], point));
        let stored = match &self.problem.initials[entry].value.level {
            PressureCondition::Stored(earlier) => {
                let (number, around) = (
                    self.submesh.global_points.get(point as usize).copied().unwrap_or(u32::MAX),
                    fan.iter().map(|&cell| &self.sites[cell]),
                );
                let unknowns = if best.1 == 2 { StoredState::unknowns::<2> } else { StoredState::unknowns::<1> };
                Some(unknowns(
                    earlier,
                    self.problem,
                    &site,
                    Some(earlier.pressures_at(self.problem, site.point, number, around)),
                ))
            }
            _ => None,
        };
        if best.1 == 2 {
            return stored.unwrap_or_else(|| self.problem.initial_unknowns::<2>(entry, &site));
        }
        let [pressure, _] = stored.unwrap_or_else(|| self.problem.initial_unknowns::<1>(entry, &site))?;
        let is_hybrid = fan.iter().any(|&cell| self.model(cell) == Model::TwoPhase);
        let nonwetting = if is_hybrid { self.problem.resting_pressure(site.point) } else { 0.0 };
        Ok([pressure - nonwetting, nonwetting])
    }

    /// The last pressure condition on the boundary faces at a node, or else that of an interface to Richards.
    fn imposition(&self, fan: &[usize], point: u32, phase: usize) -> Result<Option<Imposition>> {
        let mut best = None;
        for (position, &cell) in fan.iter().enumerate().filter(|(_, cell)| phase < self.model(**cell).phases()) {
            for (side, beyond) in self.lattice.sides_at(cell, point) {
                let entry = match beyond {
                    Side::Boundary(membership) => {
                        let entry = self.boundary_at(phase, cell, side, membership)?;
                        entry.filter(|&entry| self.problem.boundaries[entry].value.imposes_pressure(phase)).map(Some)
                    }
                    Side::Cell(other) => {
                        (phase == NONWETTING && self.model(other as usize) == Model::Richards).then_some(None)
                    }
                    Side::Elsewhere => None,
                };
                best = best.max(entry.map(|entry| (entry, self.model(cell).phases(), position)));
            }
        }
        Ok(best.map(|(entry, _, position)| Imposition {
            entry,
            site: self.site(fan[position], point),
            model: self.model(fan[position]),
        }))
    }

    /// The axis of an axisymmetric mesh is no boundary.
    fn boundary_at(&self, phase: usize, cell: usize, side: usize, membership: Membership) -> Result<Option<usize>> {
        let mesh = &self.submesh.mesh;
        let centre = mesh.face_geometry(&mesh.cells[cell], side).centre;
        Ok(self.problem.boundary_at(phase, centre, membership)?.filter(|_| mesh.thickness(centre) > 0.0))
    }

    fn shore(&self, fan: &[usize], point: u32) -> Result<Option<u32>> {
        let mut last = None;
        let has_level = |&entry: &usize| {
            matches!(self.problem.boundaries[entry].value.law, BoundaryLaw::Seepage { level: Some(_) })
        };
        for &cell in fan {
            for (side, beyond) in self.lattice.sides_at(cell, point) {
                let Side::Boundary(membership) = beyond else { continue };
                last = last.max(self.boundary_at(WETTING, cell, side, membership)?.filter(has_level));
            }
        }
        Ok(last.map(|entry| entry as u32))
    }

    fn cuts(&self, fan: &[usize], point: u32) -> Result<(f64, Vec<OpenFace>)> {
        let (submesh, mut area, mut open_faces) = (self.submesh, 0.0, Vec::new());
        for &cell in fan {
            for (side, beyond) in self.lattice.sides_at(cell, point) {
                let Side::Cell(other) = beyond else { continue };
                let (other, neighbour) = (other as usize, submesh.owner(other as usize));
                let facets = self.lattice.facets(cell, side).into_iter();
                for (facet, normal) in
                    facets.filter(|(facet, _)| neighbour < submesh.owner(cell) && facet.nodes().contains(&point))
                {
                    let share = facet.basis_integral_of(point);
                    area += share;
                    if cell < submesh.owned && self.model(other) != self.model(cell) {
                        let (site, permeability) =
                            (self.site(other, point), self.problem.permeability(&self.sites[other])?);
                        open_faces.push(OpenFace { normal: normal * share, neighbour, site, permeability });
                    }
                }
            }
        }
        Ok((area, open_faces))
    }
}
