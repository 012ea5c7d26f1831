//! What finite volumes need of a subdomain and does not change in time.

use std::collections::BTreeSet;

use super::multipoint::setup::touching_pairs;
use super::multipoint::stencil::Wide;
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::common::connection::{Connection, Passage};
use crate::linear::{Matrix, block_pattern};
use crate::mesh::{FaceGeometry, Side};
use crate::partition::{Link, SubdomainMesh};
use crate::physics::{Boundary, NONWETTING, Problem, Site, WETTING, Weather, tp_r};

pub(super) struct Grid<const N: usize> {
    /// By the number of an inner face. That is its place among the `wide` faces or else, in each direction, that of its block
    /// in the matrix.
    pub transmissibilities: Vec<f64>,
    /// In the same order, if there is an advective flux.
    pub passages: Vec<Passage>,
    /// Of each inner face once.
    pub face_centres: Vec<Vector>,
    /// By cell, `g·x` from the first cell on.
    pub depths: Vec<f64>,
    pub ports: Vec<CutPort>,
    pub links: Vec<Link>,
    /// Only those with a condition.
    pub boundary_faces: Vec<BoundaryFace<N>>,
    /// A cell and an entry of the problem's sources.
    pub sources: Vec<(usize, usize)>,
    /// For each of those, the faces of the cell if an exact solution needs them.
    pub source_faces: Vec<Vec<Passage>>,
    /// For multi-point fluxes.
    pub wide: Option<Wide<N>>,
    /// Then nothing passes the faces of the mesh.
    pub is_meshless: bool,
}

/// One phase on a face to another subdomain, or towards a cell there that a multi-point flux may need.
pub(super) struct CutPort {
    pub cell: usize,
    pub halo_cell: usize,
    /// That of the cell, if it is on a face.
    pub side: Option<usize>,
    /// Whether the cell has the lower number in the whole mesh.
    pub is_first: bool,
    pub phase: usize,
    pub connection: Connection,
    pub passage: Passage,
    /// From the cell's centre to the face.
    pub own_transmissibility: f64,
    /// λ, if it is given.
    pub robin: Option<f64>,
    /// The centre of the cell beyond, if that has the same model and is alike.
    pub like_neighbour: Option<Vector>,
}

pub(super) struct BoundaryFace<const N: usize> {
    pub cell: usize,
    pub side: usize,
    pub connection: Connection,
    pub passage: Passage,
    pub area: f64,
    /// `A n·K g`, or zero if gravity points inwards.
    pub descent: f64,
    conditions: [Option<Condition>; N],
}

#[derive(Clone, Copy)]
enum Condition {
    Entry(usize),
    RichardsInterface,
}

impl<const N: usize> BoundaryFace<N> {
    /// The entry of the boundaries that holds for the water.
    pub fn water_entry(&self) -> Option<usize> {
        if let Some(Condition::Entry(entry)) = self.conditions[0] { Some(entry) } else { None }
    }

    pub fn unit_normal(&self) -> Vector {
        self.passage.normal / self.area
    }

    /// The weather on the face, if water can stand there.
    pub fn ponding<'a>(&self, problem: &'a Problem) -> Option<&'a Weather> {
        let Some(Condition::Entry(entry)) = self.conditions[WETTING] else { return None };
        problem.boundaries[entry].value.ponding()
    }

    /// The phases that have a condition here, and their conditions.
    pub fn boundaries<'a>(&self, problem: &'a Problem) -> impl Iterator<Item = (usize, &'a Boundary)> + use<'a, N> {
        self.conditions.into_iter().enumerate().filter_map(|(phase, condition)| match condition? {
            Condition::Entry(entry) => Some((phase, &problem.boundaries[entry].value)),
            Condition::RichardsInterface => Some((phase, tp_r::BOUNDARY)),
        })
    }
}

impl<const N: usize> Grid<N> {
    /// The grid, a zero matrix with its pattern, and the sites of its cells.
    pub fn new(problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<(Self, Matrix, Vec<Site>)> {
        let conduction = Conduction::new(problem, submesh)?;
        let (own, is_wide) = (
            &conduction.cells[..submesh.owned],
            plan.kind.is_meshless() || (plan.kind.is_multipoint() && problem.dimension > 1),
        );
        let mut grid = Self {
            transmissibilities: Vec::new(),
            passages: Vec::new(),
            face_centres: Vec::new(),
            source_faces: Vec::new(),
            wide: None,
            is_meshless: plan.kind.is_meshless(),
            depths: own.iter().map(|(site, _)| problem.gravity.dot(site.point - own[0].0.point)).collect(),
            ports: Vec::new(),
            links: Vec::new(),
            boundary_faces: Vec::new(),
            sources: Vec::new(),
        };

        for (index, (cell, (site, _))) in submesh.mesh.cells[..submesh.owned].iter().zip(&conduction.cells).enumerate()
        {
            grid.sources
                .extend(problem.sources_at(N, site.point, cell.membership)?.into_iter().map(|entry| (index, entry)));
        }
        if problem.face_points() > 0 {
            grid.source_faces = grid.sources.iter().map(|&(cell, _)| conduction.outline(cell)).collect();
        }
        grid.add_boundary(&conduction)?;
        grid.add_interfaces(
            &conduction,
            plan,
            &if is_wide { touching_pairs(submesh, plan.halo(problem.dimension)) } else { Vec::new() },
        );
        if grid.is_meshless {
            grid.boundary_faces.clear();
            grid.ports.iter_mut().for_each(|port| port.connection.transmissibility = 0.0);
        }
        let matrix = if is_wide { grid.widen(&conduction, plan)? } else { grid.connect(&conduction) };
        Ok((grid, matrix, own.iter().map(|(site, _)| *site).collect()))
    }

    pub fn has_local_mobilities(&self) -> bool {
        self.wide.as_ref().is_some_and(|wide| wide.origin.is_some())
    }

    /// Adds the inner faces for two-point fluxes, and returns a zero matrix with their pattern.
    fn connect(&mut self, conduction: &Conduction) -> Matrix {
        let submesh = conduction.submesh;
        let matrix = block_pattern(submesh.owned, N, |cell| {
            submesh.mesh.cells[cell].neighbours().filter(|&other| other < submesh.owned)
        });
        let blocks = matrix.nnz() / (N * N);
        self.transmissibilities = vec![0.0; blocks];
        self.passages = vec![Passage::default(); if conduction.problem.equation.is_some() { blocks } else { 0 }];
        self.face_centres.reserve_exact((blocks - submesh.owned) / 2);
        (0..submesh.owned).for_each(|cell| self.add_inner_faces(conduction, &matrix, cell));
        matrix
    }

    /// The cells in the row of one, itself included, each with the index of its block.
    #[inline]
    pub fn row(matrix: &Matrix, cell: usize) -> impl ExactSizeIterator<Item = (usize, usize)> + Clone {
        let starts = &matrix.indptr().into_raw_storage()[N * cell..][..2];
        let (columns, first) =
            (&matrix.indices()[starts[0] as usize..starts[1] as usize], starts[0] as usize / (N * N));
        columns.as_chunks::<N>().0.iter().enumerate().map(move |(index, block)| (block[0] as usize / N, first + index))
    }

    #[inline]
    pub fn connection(&self, [cell, other]: [usize; 2], block: usize) -> Connection {
        Connection::new(self.transmissibilities[block], self.depths[other] - self.depths[cell])
    }

    /// Those to later cells. Several faces between the same two cells act as one.
    fn add_inner_faces(&mut self, conduction: &Conduction, matrix: &Matrix, cell: usize) {
        let sides = conduction.submesh.mesh.cells[cell].sides();
        for (other, block) in Self::row(matrix, cell).filter(|&(other, _)| other > cell) {
            let (mut total, mut joint) = (0.0, Passage::default());
            for side in (0..sides.len()).filter(|&side| sides[side] == Side::Cell(other as u32)) {
                let face = conduction.face(cell, side);
                let transmissibility = conduction.between(cell, other, &face).transmissibility;
                total += transmissibility;
                joint.centre += (face.centre - joint.centre) * (transmissibility / total);
                joint.normal += conduction.passage(&face).normal;
            }
            let (_, mirror) = Self::row(matrix, other).find(|&(back, _)| back == cell).expect("neighbours are mutual");
            (self.transmissibilities[block], self.transmissibilities[mirror]) = (total, total);
            self.face_centres.push(joint.centre);
            if !self.passages.is_empty() {
                (self.passages[block], self.passages[mirror]) = (joint, joint.reversed());
            }
        }
    }

    fn add_boundary(&mut self, conduction: &Conduction) -> Result<()> {
        for (cell, side, beyond) in conduction.submesh.sides() {
            let Side::Boundary(membership) = beyond else { continue };
            let face = conduction.face(cell, side);
            let mut conditions = [None; N];
            for (phase, condition) in conditions.iter_mut().enumerate() {
                *condition = conduction.problem.boundary_at(phase, face.centre, membership)?.map(Condition::Entry);
            }
            self.add_boundary_face(conduction, (cell, side), &face, conditions);
        }
        Ok(())
    }

    fn add_boundary_face(
        &mut self,
        conduction: &Conduction,
        (cell, side): (usize, usize),
        face: &FaceGeometry,
        conditions: [Option<Condition>; N],
    ) {
        let passage = conduction.passage(face);
        if conditions.iter().any(Option::is_some) && passage.area() > 0.0 {
            let descent = passage.normal.dot(conduction.cells[cell].1.times(conduction.problem.gravity)).max(0.0);
            let connection = conduction.to_face(cell, face);
            self.boundary_faces.push(BoundaryFace {
                cell,
                side,
                connection,
                passage,
                area: passage.area(),
                descent,
                conditions,
            });
        }
    }

    /// A phase that both sides have gets a port. Towards Richards, the nonwetting phase gets a boundary condition.
    fn add_interfaces(&mut self, conduction: &Conduction, plan: &Plan, mut touching: &[[usize; 2]]) {
        let (submesh, all_faces) = (conduction.submesh, conduction.submesh.interface_faces());
        let neighbours: BTreeSet<usize> = all_faces
            .iter()
            .map(|cut| cut.neighbour)
            .chain(touching.iter().map(|pair| submesh.owner(pair[1])))
            .collect();
        let mut faces = &all_faces[..];
        for neighbour in neighbours {
            let (subdomains, phases) = ([submesh.subdomain, neighbour], plan.roles[neighbour].model.phases());
            let (shared_phases, first_port) = (N.min(phases), self.ports.len());
            let bare = |[cell, halo_cell]: [usize; 2], phase| CutPort {
                cell,
                halo_cell,
                side: None,
                is_first: submesh.global_cells[cell] < submesh.global_cells[halo_cell],
                phase,
                connection: Connection::new(
                    0.0,
                    conduction
                        .problem
                        .gravity
                        .dot(conduction.cells[halo_cell].0.point - conduction.cells[cell].0.point),
                ),
                own_transmissibility: 0.0,
                passage: Passage::default(),
                robin: None,
                like_neighbour: None,
            };
            for cut in faces.split_off(..faces.partition_point(|cut| cut.neighbour == neighbour)).unwrap_or_default() {
                let face = conduction.shared_face(cut.cell, cut.side, cut.halo_cell);
                let beyond = conduction.cells[cut.halo_cell].0;
                self.ports.extend((0..shared_phases).map(|phase| CutPort {
                    side: Some(cut.side),
                    connection: conduction.between(cut.cell, cut.halo_cell, &face),
                    own_transmissibility: conduction.to_face(cut.cell, &face).transmissibility,
                    passage: conduction.passage(&face),
                    robin: plan.robin_between(subdomains, phase),
                    like_neighbour:
                        (phases == N && beyond.is_like(&conduction.cells[cut.cell].0)).then_some(beyond.point),
                    ..bare([cut.cell, cut.halo_cell], phase)
                }));
                let open = |phase| (phase == NONWETTING && shared_phases < N).then_some(Condition::RichardsInterface);
                self.add_boundary_face(conduction, (cut.cell, cut.side), &face, std::array::from_fn(open));
            }
            for &pair in touching
                .split_off(..touching.partition_point(|pair| submesh.owner(pair[1]) == neighbour))
                .unwrap_or_default()
            {
                self.ports.extend((0..shared_phases).map(|phase| bare(pair, phase)));
            }
            self.links.push(Link { neighbour, ports: self.ports.len() - first_port });
        }
    }
}
