//! The nodes of a subdomain.
//!
//! Each subdomain that touches a node has a copy of it. Whatever is settled about a node is settled from all cells
//! around it, the halo included, so the copies agree with each other and with the uncut mesh.

use crate::decomposition::{Anchor, Piece, Spot};
use crate::discretization::Plan;
use crate::error::{Error, Result};
use crate::mesh::simplex::{self, Simplex};
use crate::mesh::{Membership, Side, Source};
use crate::model::{Boundary, BoundaryLaw, Earlier, Level, Model, NONWETTING, Problem, Site, WETTING, narrow};
use crate::vector::{Tensor, Vector};

pub(super) struct Nodes<const N: usize> {
    pub list: Vec<Node<N>>,
    /// The nodes with an imposed pressure.
    pub constrained: Vec<usize>,
    pub impositions: Vec<Imposition>,
    pub shared: Vec<Shared>,
}

pub(super) struct Node<const N: usize> {
    /// Its number in the whole mesh.
    pub global: u32,
    pub anchor: Anchor,
    /// With the material that stands for all around it: the one that air enters first, and then the steepest.
    pub site: Site,
    /// One for each further material around it.
    pub other_soils: Box<[Site]>,
    /// The integral of its basis function, and this subdomain's part of that.
    pub volume: f64,
    pub own_volume: f64,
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
    /// Tells apart the nodes at one point of the mesh, where cells meet without a face between them.
    pub first_cell: usize,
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
    /// Their corners are nodes.
    pub simplices: Vec<Simplex>,
    /// For each corner of the cell, its point of the mesh and its node.
    pub corners: Vec<(u32, u32)>,
}

impl SplitCell {
    /// A simplex of the mesh, with nodes for its points.
    pub fn renumber(corners: &[(u32, u32)], mut simplex: Simplex) -> Simplex {
        for point in &mut simplex.nodes[..simplex.count] {
            *point = corners.iter().find(|(known, _)| known == point).expect("it is a corner of the cell").1;
        }
        simplex
    }
}

impl Imposition {
    pub fn is_interface(&self) -> bool {
        self.entry.is_none()
    }

    pub fn boundary<'a>(&self, problem: &'a Problem) -> &'a Boundary {
        self.entry.map_or(&problem.richards_interface, |entry| &problem.boundaries[entry].value)
    }
}

/// All cells of a piece.
struct Surroundings<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    piece: &'a Piece,
    sites: Vec<Site>,
    simplices: Vec<Vec<Simplex>>,
}

impl<const N: usize> Nodes<N> {
    pub fn new(problem: &Problem, plan: &Plan, piece: &Piece) -> Result<(Self, Vec<SplitCell>)> {
        let around = Surroundings::new(problem, plan, piece)?;
        let mut nodes = Self { list: Vec::new(), constrained: Vec::new(), impositions: Vec::new(), shared: Vec::new() };
        let mut corners = vec![Vec::new(); piece.owned];
        for cell in 0..piece.owned {
            for &point in piece.mesh.cells[cell].nodes() {
                if corners[cell].iter().all(|&(known, _)| known != point) {
                    let mut fan = piece.mesh.fan(cell, point);
                    fan.sort_unstable_by_key(|&cell| piece.global_cells[cell]);
                    let own = fan.iter().filter(|&&cell| cell < piece.owned);
                    own.for_each(|&cell| corners[cell].push((point, nodes.list.len() as u32)));
                    nodes.add(&around, &fan, point)?;
                }
            }
        }
        let split = |((corners, site), simplices): ((Vec<_>, _), Vec<_>)| SplitCell {
            site,
            simplices: simplices.into_iter().map(|simplex| SplitCell::renumber(&corners, simplex)).collect(),
            corners,
        };
        Ok((nodes, corners.into_iter().zip(around.sites).zip(around.simplices).map(split).collect()))
    }

    fn add(&mut self, around: &Surroundings, fan: &[usize], point: u32) -> Result<()> {
        let (piece, node) = (around.piece, self.list.len());
        let mut subdomains: Vec<usize> = fan.iter().map(|&cell| piece.owner(cell)).collect();
        subdomains.sort_unstable();
        subdomains.dedup();
        let share = |&cell: &usize| around.simplices[cell].iter().map(|simplex| simplex.share_of(point)).sum::<f64>();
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
        let corner = piece.mesh.cells[fan[0]].nodes().iter().position(|&node| node == point).unwrap_or_default();
        self.list.push(Node {
            global: piece.global_points[point as usize],
            anchor: Anchor::new(piece.global_cells[fan[0]], Spot::Corner, corner),
            site,
            other_soils: other_soils.into(),
            volume: fan.iter().map(share).sum(),
            own_volume: fan.iter().filter(|&&cell| cell < piece.owned).map(share).sum(),
            copies: subdomains.len() as f64,
            leads: subdomains.first() == Some(&piece.subdomain),
            imposed,
            shore: around.shore(fan, point)?,
            initial: narrow(initial),
        });
        if subdomains.len() > 1 {
            let (area, open_faces) = around.cuts(fan, point)?;
            self.shared.push(Shared { node, first_cell: piece.global_cells[fan[0]], subdomains, area, open_faces });
        }
        Ok(())
    }
}

impl<'a> Surroundings<'a> {
    fn new(problem: &'a Problem, plan: &'a Plan, piece: &'a Piece) -> Result<Self> {
        let (mut sites, mut simplices) = (Vec::new(), Vec::new());
        for (index, cell) in piece.mesh.cells.iter().enumerate() {
            sites.push(problem.site(piece, index)?);
            simplices.push(simplex::of_cell(&piece.mesh, cell).ok_or_else(|| {
                let point = problem.units.show_point(sites[index].point, problem.dimension);
                Error::input(format!(
                    "{}: the cell at {point} is too flat or distorted to be split into simplices for `p1`",
                    problem.file
                ))
            })?);
        }
        Ok(Self { problem, plan, piece, sites, simplices })
    }

    fn model(&self, cell: usize) -> Model {
        self.plan.roles[self.piece.owner(cell)].model
    }

    fn site(&self, cell: usize, point: u32) -> Site {
        self.sites[cell].moved_to(self.piece.mesh.point(point))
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
            let entry = self.problem.initial_at(self.sites[cell].point, self.piece.mesh.cells[cell].membership)?;
            best = best.max((entry, self.model(cell).phases(), position));
        }
        let (entry, site) = (best.0, self.site(fan[best.2], point));
        let stored = match &self.problem.initials[entry].value.level {
            Level::Earlier(earlier) => {
                let (number, around) =
                    (self.piece.global_points[point as usize], fan.iter().map(|&cell| &self.sites[cell]));
                let unknowns = if best.1 == 2 { Earlier::unknowns::<2> } else { Earlier::unknowns::<1> };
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
        let (mesh, mut best) = (&self.piece.mesh, None);
        for (position, &cell) in fan.iter().enumerate().filter(|(_, cell)| phase < self.model(**cell).phases()) {
            for (side, beyond) in mesh.cells[cell].sides_at(point) {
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
        let mesh = &self.piece.mesh;
        let centre = mesh.face_geometry(&mesh.cells[cell], side).centre;
        Ok(self.problem.boundary_at(phase, centre, membership)?.filter(|_| mesh.thickness(centre) > 0.0))
    }

    fn shore(&self, fan: &[usize], point: u32) -> Result<Option<u32>> {
        let (mesh, mut last) = (&self.piece.mesh, None);
        let has_level = |&entry: &usize| {
            matches!(self.problem.boundaries[entry].value.law, BoundaryLaw::Seepage { level: Some(_) })
        };
        for &cell in fan {
            for (side, beyond) in mesh.cells[cell].sides_at(point) {
                let Side::Boundary(membership) = beyond else { continue };
                last = last.max(self.boundary_at(WETTING, cell, side, membership)?.filter(has_level));
            }
        }
        Ok(last.map(|entry| entry as u32))
    }

    fn cuts(&self, fan: &[usize], point: u32) -> Result<(f64, Vec<OpenFace>)> {
        let (piece, mut area, mut open_faces) = (self.piece, 0.0, Vec::new());
        for &cell in fan {
            for (side, beyond) in piece.mesh.cells[cell].sides_at(point) {
                let Side::Cell(other) = beyond else { continue };
                let (other, neighbour) = (other as usize, piece.owner(other as usize));
                let facets = simplex::of_side(&piece.mesh, &piece.mesh.cells[cell], side);
                for (facet, normal) in
                    facets.filter(|(facet, _)| neighbour < piece.owner(cell) && facet.nodes().contains(&point))
                {
                    let share = facet.share_of(point);
                    area += share;
                    if cell < piece.owned && self.model(other) != self.model(cell) {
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
