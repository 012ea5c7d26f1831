//! What finite volumes need of a subdomain and does not change in time: its faces, their transmissibilities, and its ports.

use std::collections::BTreeSet;

use super::multipoint::{MultipointStencils, stencil_pairs};
use crate::base::error::Result;
use crate::base::slices::take_front;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::common::connection::Connection;
use crate::linear::{Matrix, block_pattern};
use crate::mesh::{FaceGeometry, Side};
use crate::partition::{Link, SubdomainMesh};
use crate::physics::{Boundary, NONWETTING, Problem, Site, WETTING, Weather, tp_r};

/// An *inner face* lies between two own cells. With multi-point fluxes, its number is its index in the faces of the stencils.
/// With two-point fluxes it has a number for each direction, which is the index of its block in the matrix.
pub(super) struct Grid<const N: usize> {
    /// By the number of an inner face [m³].
    pub transmissibilities: Vec<f64>,
    /// The inner faces by number, with their true areas. Empty unless the general equation needs them for its advective flux.
    pub advection_faces: Vec<FaceGeometry>,
    /// The centres of the inner faces, each face once.
    pub face_centres: Vec<Vector>,
    /// By cell, `g·(x − x₀)` from the centre x₀ of the first cell [m²/s²].
    pub geopotential_drops: Vec<f64>,
    pub ports: Vec<CellPort>,
    pub links: Vec<Link>,
    /// Only the faces that have a condition.
    pub boundary_faces: Vec<BoundaryFace<N>>,
    pub sources: Vec<CellSource>,
    /// For each source, the faces of its cell. Empty unless an exact solution needs them.
    pub source_faces: Vec<Vec<FaceGeometry>>,
    pub multipoint: Option<MultipointStencils<N>>,
    /// Whether the cells act as particles, so that nothing passes the faces of the mesh.
    pub is_meshless: bool,
}

/// One phase between an own cell and a cell of another subdomain. The two share a face, or else the port only carries the
/// pressure that a multi-point stencil may need.
pub(super) struct CellPort {
    pub cell: usize,
    pub halo_cell: usize,
    /// The side of the own cell, if the port is on a face.
    pub side: Option<usize>,
    /// Whether the own cell has the lower number in the whole mesh.
    pub is_first: bool,
    pub phase: usize,
    pub connection: Connection,
    /// The face with its true area.
    pub geometry: FaceGeometry,
    /// The transmissibility from the centre of the own cell to the face [m³].
    pub half_transmissibility: f64,
    /// λ, if it is given.
    pub robin: Option<f64>,
    /// The centre of the halo cell, if it has the same model and the solution is smooth from here to there.
    pub smooth_neighbour: Option<Vector>,
}

pub(super) struct BoundaryFace<const N: usize> {
    pub cell: usize,
    pub side: usize,
    /// From the centre of the cell to the face.
    pub connection: Connection,
    /// The face with its true area.
    pub geometry: FaceGeometry,
    pub area: f64,
    /// `A n·K g`, or zero if gravity points inwards.
    pub gravity_coefficient: f64,
    /// By phase. A phase without one cannot pass.
    origins: [Option<ConditionOrigin>; N],
}

/// Where the condition on a boundary face comes from.
#[derive(Clone, Copy)]
enum ConditionOrigin {
    /// The boundary with this index in the problem.
    Entry(usize),
    /// The TP-R condition on an interface to a Richards subdomain.
    RichardsInterface,
}

/// A source of the problem in one cell.
pub(super) struct CellSource {
    pub cell: usize,
    /// The index of the source in the problem.
    pub entry: usize,
}

impl CellPort {
    /// A port without a face.
    fn pressure_only(conduction: &Conduction, cell: usize, halo_cell: usize, phase: usize) -> Self {
        let global_cells = &conduction.submesh.global_cells;
        Self {
            cell,
            halo_cell,
            side: None,
            is_first: global_cells[cell] < global_cells[halo_cell],
            phase,
            connection: Connection::new(0.0, conduction.geopotential_drop(cell, conduction.site(halo_cell).point)),
            geometry: FaceGeometry::default(),
            half_transmissibility: 0.0,
            robin: None,
            smooth_neighbour: None,
        }
    }

    pub fn is_on_face(&self) -> bool {
        self.side.is_some()
    }
}

impl<const N: usize> BoundaryFace<N> {
    pub fn unit_normal(&self) -> Vector {
        self.geometry.normal / self.area
    }

    /// The index of the boundary that governs the water on this face.
    pub fn water_entry(&self) -> Option<usize> {
        if let Some(ConditionOrigin::Entry(entry)) = self.origins[WETTING] { Some(entry) } else { None }
    }

    /// The weather on the face, if water can stand there.
    pub fn ponding<'a>(&self, problem: &'a Problem) -> Option<&'a Weather> {
        problem.boundaries[self.water_entry()?].value.ponding()
    }

    /// The phases that have a condition on this face, each with the boundary that governs it.
    pub fn boundaries<'a>(&self, problem: &'a Problem) -> impl Iterator<Item = (usize, &'a Boundary)> + use<'a, N> {
        self.origins.into_iter().enumerate().filter_map(|(phase, origin)| match origin? {
            ConditionOrigin::Entry(entry) => Some((phase, &problem.boundaries[entry].value)),
            ConditionOrigin::RichardsInterface => Some((phase, tp_r::BOUNDARY)),
        })
    }
}

impl<const N: usize> Grid<N> {
    /// The grid, a zero matrix with its pattern, and the sites of its cells.
    pub fn new(problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<(Self, Matrix, Vec<Site>)> {
        let conduction = Conduction::new(problem, submesh)?;
        let sites = conduction.own_sites();
        let is_multipoint = plan.kind.is_meshless() || (plan.kind.is_multipoint() && problem.dimension > 1);
        let mut grid = Self {
            transmissibilities: Vec::new(),
            advection_faces: Vec::new(),
            face_centres: Vec::new(),
            geopotential_drops: sites.iter().map(|site| conduction.geopotential_drop(0, site.point)).collect(),
            ports: Vec::new(),
            links: Vec::new(),
            boundary_faces: Vec::new(),
            sources: Vec::new(),
            source_faces: Vec::new(),
            multipoint: None,
            is_meshless: plan.kind.is_meshless(),
        };
        grid.add_sources(&conduction)?;
        grid.add_boundary(&conduction)?;
        let pairs = if is_multipoint { stencil_pairs(submesh, plan.halo(problem.dimension)) } else { Vec::new() };
        grid.add_interfaces(&conduction, plan, &pairs);
        if grid.is_meshless {
            grid.boundary_faces.clear();
            for port in &mut grid.ports {
                port.connection.transmissibility = 0.0;
            }
        }
        let matrix = if is_multipoint {
            grid.add_multipoint_faces(&conduction, plan)?
        } else {
            grid.add_two_point_faces(&conduction)
        };
        Ok((grid, matrix, sites))
    }

    /// The cells in the row of a `cell`, that cell included, each with the index of its block in the matrix.
    #[inline]
    pub fn row(matrix: &Matrix, cell: usize) -> impl ExactSizeIterator<Item = (usize, usize)> + Clone {
        let bounds = &matrix.indptr().into_raw_storage()[N * cell..][..2];
        let columns = &matrix.indices()[bounds[0] as usize..bounds[1] as usize];
        let first_block = bounds[0] as usize / (N * N);
        let blocks = columns.as_chunks::<N>().0.iter().enumerate();
        blocks.map(move |(index, columns)| (columns[0] as usize / N, first_block + index))
    }

    /// The two-point connection from one cell to another, through the inner `face` with this number.
    #[inline]
    pub fn connection(&self, [cell, other]: [usize; 2], face: usize) -> Connection {
        Connection::new(self.transmissibilities[face], self.geopotential_drops[other] - self.geopotential_drops[cell])
    }

    fn add_sources(&mut self, conduction: &Conduction) -> Result<()> {
        let Conduction { problem, submesh, .. } = conduction;
        for cell in 0..submesh.owned {
            let entries = problem.sources_at(N, conduction.site(cell).point, submesh.mesh.cells[cell].membership)?;
            self.sources.extend(entries.into_iter().map(|entry| CellSource { cell, entry }));
        }
        if problem.face_points() > 0 {
            self.source_faces = self.sources.iter().map(|source| conduction.quadrature_faces(source.cell)).collect();
        }
        Ok(())
    }

    /// Adds the inner faces for two-point fluxes, and returns a zero matrix with their pattern.
    fn add_two_point_faces(&mut self, conduction: &Conduction) -> Matrix {
        let submesh = conduction.submesh;
        let matrix = two_point_pattern(submesh, N);
        let blocks = matrix.nnz() / (N * N);
        self.transmissibilities = vec![0.0; blocks];
        if conduction.problem.equation.is_some() {
            self.advection_faces = vec![FaceGeometry::default(); blocks];
        }
        self.face_centres.reserve_exact((blocks - submesh.owned) / 2);
        for cell in 0..submesh.owned {
            self.add_faces_to_later_cells(conduction, &matrix, cell);
        }
        matrix
    }

    /// Adds the faces between a cell and the own cells with higher numbers. Several faces between two cells are merged into one.
    fn add_faces_to_later_cells(&mut self, conduction: &Conduction, matrix: &Matrix, cell: usize) {
        let sides = conduction.submesh.mesh.cells[cell].sides();
        for (other, block) in Self::row(matrix, cell).filter(|&(other, _)| other > cell) {
            let mut total = 0.0;
            let mut merged = FaceGeometry::default();
            for side in (0..sides.len()).filter(|&side| sides[side] == Side::Cell(other as u32)) {
                let face = conduction.face(cell, side);
                let transmissibility = conduction.between(cell, other, &face).transmissibility;
                total += transmissibility;
                merged.centre += (face.centre - merged.centre) * (transmissibility / total);
                merged.normal += conduction.with_true_area(&face).normal;
            }
            let (_, transposed_block) =
                Self::row(matrix, other).find(|&(column, _)| column == cell).expect("neighbours are mutual");
            self.transmissibilities[block] = total;
            self.transmissibilities[transposed_block] = total;
            self.face_centres.push(merged.centre);
            if !self.advection_faces.is_empty() {
                self.advection_faces[block] = merged;
                self.advection_faces[transposed_block] = merged.reversed();
            }
        }
    }

    fn add_boundary(&mut self, conduction: &Conduction) -> Result<()> {
        for (cell, side, beyond) in conduction.submesh.sides() {
            let Side::Boundary(membership) = beyond else { continue };
            let face = conduction.face(cell, side);
            let mut origins = [None; N];
            for (phase, origin) in origins.iter_mut().enumerate() {
                *origin = conduction.problem.boundary_at(phase, face.centre, membership)?.map(ConditionOrigin::Entry);
            }
            self.add_boundary_face(conduction, cell, side, &face, origins);
        }
        Ok(())
    }

    /// Adds a boundary face, unless nothing can pass it.
    fn add_boundary_face(
        &mut self,
        conduction: &Conduction,
        cell: usize,
        side: usize,
        face: &FaceGeometry,
        origins: [Option<ConditionOrigin>; N],
    ) {
        let geometry = conduction.with_true_area(face);
        if origins.iter().any(Option::is_some) && geometry.area() > 0.0 {
            let (_, permeability) = &conduction.cells[cell];
            self.boundary_faces.push(BoundaryFace {
                cell,
                side,
                connection: conduction.to_face(cell, face),
                geometry,
                area: geometry.area(),
                gravity_coefficient: geometry.normal.dot(permeability.times(conduction.problem.gravity)).max(0.0),
                origins,
            });
        }
    }

    /// Adds the ports and the link to each neighbour: first the ports on faces, and then those of the [`stencil_pairs`].
    fn add_interfaces(&mut self, conduction: &Conduction, plan: &Plan, mut pairs: &[[usize; 2]]) {
        let submesh = conduction.submesh;
        let all_faces = submesh.interface_faces();
        let mut faces = &all_faces[..];
        let neighbour_of = |&[_, halo_cell]: &[usize; 2]| submesh.owner(halo_cell);
        let neighbours: BTreeSet<usize> =
            faces.iter().map(|face| face.neighbour).chain(pairs.iter().map(neighbour_of)).collect();

        for neighbour in neighbours {
            let first_port = self.ports.len();
            let face_count = faces.partition_point(|face| face.neighbour == neighbour);
            for face in take_front(&mut faces, face_count) {
                self.add_interface_face(conduction, plan, neighbour, face.cell, face.side, face.halo_cell);
            }
            let shared_phases = N.min(plan.roles[neighbour].model.phases());
            let pair_count = pairs.partition_point(|pair| neighbour_of(pair) == neighbour);
            for &[cell, halo_cell] in take_front(&mut pairs, pair_count) {
                self.ports.extend(
                    (0..shared_phases).map(|phase| CellPort::pressure_only(conduction, cell, halo_cell, phase)),
                );
            }
            self.links.push(Link { neighbour, ports: self.ports.len() - first_port });
        }
    }

    /// A phase that both sides have gets a port. Towards Richards, the nonwetting phase gets a boundary condition.
    fn add_interface_face(
        &mut self,
        conduction: &Conduction,
        plan: &Plan,
        neighbour: usize,
        cell: usize,
        side: usize,
        halo_cell: usize,
    ) {
        let face = conduction.shared_face(cell, side, halo_cell);
        let neighbour_phases = plan.roles[neighbour].model.phases();
        let halo_site = conduction.site(halo_cell);
        let is_smooth = neighbour_phases == N && halo_site.is_smooth_towards(conduction.site(cell));

        for phase in 0..N.min(neighbour_phases) {
            self.ports.push(CellPort {
                side: Some(side),
                connection: conduction.between(cell, halo_cell, &face),
                geometry: conduction.with_true_area(&face),
                half_transmissibility: conduction.to_face(cell, &face).transmissibility,
                robin: plan.robin_between([conduction.submesh.subdomain, neighbour], phase),
                smooth_neighbour: is_smooth.then_some(halo_site.point),
                ..CellPort::pressure_only(conduction, cell, halo_cell, phase)
            });
        }
        if neighbour_phases < N {
            let origins =
                std::array::from_fn(|phase| (phase == NONWETTING).then_some(ConditionOrigin::RichardsInterface));
            self.add_boundary_face(conduction, cell, side, &face, origins);
        }
    }
}

/// A zero matrix that couples the own cells which share a face, in blocks of this size.
pub(super) fn two_point_pattern(submesh: &SubdomainMesh, block: usize) -> Matrix {
    block_pattern(submesh.owned, block, |cell| {
        submesh.mesh.cells[cell].neighbours().filter(|&other| other < submesh.owned)
    })
}
