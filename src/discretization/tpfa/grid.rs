//! What the two-point scheme needs of a subdomain and does not change in time.

use crate::decomposition::{Link, Piece};
use crate::discretization::Plan;

use crate::discretization::connection::{Connection, Passage};
use crate::error::Result;
use crate::linear::{Matrix, block_pattern};
use crate::mesh::{FaceGeometry, Side, Source};
use crate::model::{Boundary, NONWETTING, Problem, Site};
use crate::vector::{Tensor, Vector};

pub(super) struct Grid<const N: usize> {
    /// For each block of the matrix, row by row; zero on the diagonal.
    pub transmissibilities: Vec<f64>,
    /// In the same order, if there is an advective flux.
    pub passages: Vec<Passage>,
    /// Of the faces, in the order of the blocks above the diagonal.
    pub face_centres: Vec<Vector>,
    /// By cell, `g·x` from the first cell on.
    pub depths: Vec<f64>,
    /// By cell, that in the whole mesh.
    pub numbers: Vec<u32>,
    pub ports: Vec<CutPort>,
    pub links: Vec<Link>,
    /// Only those with a condition.
    pub boundary_faces: Vec<BoundaryFace<N>>,
    /// A cell and an entry of the problem's sources.
    pub sources: Vec<(usize, usize)>,
}

/// One phase on a face to another subdomain.
pub(super) struct CutPort {
    pub cell: usize,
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
    /// The phases that have a condition here, and their conditions.
    pub fn boundaries<'a>(&self, problem: &'a Problem) -> impl Iterator<Item = (usize, &'a Boundary)> + use<'a, N> {
        self.conditions.into_iter().enumerate().filter_map(|(phase, condition)| match condition? {
            Condition::Entry(entry) => Some((phase, &problem.boundaries[entry].value)),
            Condition::RichardsInterface => Some((phase, &problem.richards_interface)),
        })
    }
}

/// The sites and permeabilities of a piece's cells, its halo included.
struct Conduction<'a> {
    problem: &'a Problem,
    piece: &'a Piece,
    cells: Vec<(Site, Tensor)>,
}

impl<'a> Conduction<'a> {
    fn new(problem: &'a Problem, piece: &'a Piece) -> Result<Self> {
        let cells = (0..piece.mesh.cells.len()).map(|cell| {
            let site = problem.site(piece, cell)?;
            Ok((site, problem.permeability(&site)?))
        });
        Ok(Self { problem, piece, cells: cells.collect::<Result<_>>()? })
    }

    fn face(&self, cell: usize, side: usize) -> FaceGeometry {
        self.piece.mesh.face_geometry(&self.piece.mesh.cells[cell], side)
    }

    /// `A (n·K n) / (n·d)`. Unlike `A (d·K n) / |d|²`, it is positive for any tensor.
    fn to_face(&self, cell: usize, face: &FaceGeometry) -> Connection {
        let (Site { point: centre, .. }, permeability) = &self.cells[cell];
        let (normal, way) = (face.normal, face.centre - *centre);
        let transmissibility =
            self.piece.mesh.thickness(face.centre) * normal.dot(permeability.times(normal)) / normal.dot(way).abs();
        Connection { transmissibility, fall: self.problem.gravity.dot(way) }
    }

    /// A face with its true area.
    fn passage(&self, face: &FaceGeometry) -> Passage {
        Passage { normal: face.normal * self.piece.mesh.thickness(face.centre), ..*face }
    }

    fn between(&self, cell: usize, other: usize, face: &FaceGeometry) -> Connection {
        let resistance = |cell| self.to_face(cell, face).transmissibility.recip();
        Connection {
            transmissibility: (resistance(cell) + resistance(other)).recip(),
            fall: self.problem.gravity.dot(self.cells[other].0.point - self.cells[cell].0.point),
        }
    }

    /// A face on an interface as its lower-numbered cell has it, so that both sides get the same flux to the last bit.
    fn shared_face(&self, cell: usize, side: usize, other: usize) -> FaceGeometry {
        let (own, theirs) = (&self.piece.mesh.cells[cell], &self.piece.mesh.cells[other]);
        let is_shared = |&their_side: &usize| {
            own.side_nodes(side).all(|node| theirs.side_nodes(their_side).any(|theirs| theirs == node))
        };
        match (0..theirs.sides().len()).find(is_shared) {
            Some(their_side) if self.piece.global_cells[other] < self.piece.global_cells[cell] => {
                let face = self.face(other, their_side);
                FaceGeometry { normal: -face.normal, ..face }
            }
            _ => self.face(cell, side),
        }
    }
}

impl<const N: usize> Grid<N> {
    /// The grid, a zero matrix with its pattern, and the sites of its cells.
    pub fn new(problem: &Problem, plan: &Plan, piece: &Piece) -> Result<(Self, Matrix, Vec<Site>)> {
        let conduction = Conduction::new(problem, piece)?;
        let within = |cell: usize| piece.mesh.cells[cell].neighbours().filter(|&other| other < piece.owned);
        let (matrix, own) = (block_pattern(piece.owned, N, within), &conduction.cells[..piece.owned]);
        let blocks = matrix.nnz() / (N * N);
        let mut grid = Self {
            transmissibilities: vec![0.0; blocks],
            passages: vec![Passage::default(); if problem.equation.is_some() { blocks } else { 0 }],
            face_centres: Vec::with_capacity((blocks - piece.owned) / 2),
            depths: own.iter().map(|(site, _)| problem.gravity.dot(site.point - own[0].0.point)).collect(),
            numbers: piece.global_cells[..piece.owned].iter().map(|&cell| cell as u32).collect(),
            ports: Vec::new(),
            links: Vec::new(),
            boundary_faces: Vec::new(),
            sources: Vec::new(),
        };
        (0..piece.owned).for_each(|cell| grid.add_inner_faces(&conduction, &matrix, cell));
        for (index, (cell, (site, _))) in piece.mesh.cells[..piece.owned].iter().zip(&conduction.cells).enumerate() {
            grid.sources
                .extend(problem.sources_at(N, site.point, cell.membership)?.into_iter().map(|entry| (index, entry)));
        }
        grid.add_boundary(&conduction)?;
        grid.add_interfaces(&conduction, plan);
        Ok((grid, matrix, own.iter().map(|(site, _)| *site).collect()))
    }

    /// The cells in the row of one, itself included, each with the index of its block.
    #[inline]
    pub fn row(matrix: &Matrix, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        let starts = &matrix.indptr().into_raw_storage()[N * cell..][..2];
        let (columns, first) =
            (&matrix.indices()[starts[0] as usize..starts[1] as usize], starts[0] as usize / (N * N));
        columns.as_chunks::<N>().0.iter().enumerate().map(move |(index, block)| (block[0] as usize / N, first + index))
    }

    #[inline]
    pub fn connection(&self, [cell, other]: [usize; 2], block: usize) -> Connection {
        Connection { transmissibility: self.transmissibilities[block], fall: self.depths[other] - self.depths[cell] }
    }

    /// Those to later cells. Several faces between the same two cells act as one.
    fn add_inner_faces(&mut self, conduction: &Conduction, matrix: &Matrix, cell: usize) {
        let sides = conduction.piece.mesh.cells[cell].sides();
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
                (self.passages[block], self.passages[mirror]) = (joint, Passage { normal: -joint.normal, ..joint });
            }
        }
    }

    fn add_boundary(&mut self, conduction: &Conduction) -> Result<()> {
        for (cell, side, beyond) in conduction.piece.sides() {
            let Side::Boundary(membership) = beyond else { continue };
            let face = conduction.face(cell, side);
            let mut conditions = [None; N];
            for (phase, condition) in conditions.iter_mut().enumerate() {
                *condition = conduction.problem.boundary_at(phase, face.centre, membership)?.map(Condition::Entry);
            }
            self.add_boundary_face(conduction, cell, &face, conditions);
        }
        Ok(())
    }

    fn add_boundary_face(
        &mut self,
        conduction: &Conduction,
        cell: usize,
        face: &FaceGeometry,
        conditions: [Option<Condition>; N],
    ) {
        let passage = conduction.passage(face);
        if conditions.iter().any(Option::is_some) && passage.area() > 0.0 {
            let descent = passage.normal.dot(conduction.cells[cell].1.times(conduction.problem.gravity)).max(0.0);
            let connection = conduction.to_face(cell, face);
            self.boundary_faces.push(BoundaryFace {
                cell,
                connection,
                passage,
                area: passage.area(),
                descent,
                conditions,
            });
        }
    }

    /// A phase that both sides have gets a port. Towards Richards, the nonwetting phase gets a boundary condition.
    fn add_interfaces(&mut self, conduction: &Conduction, plan: &Plan) {
        for faces in conduction.piece.cut_faces().chunk_by(|a, b| a.neighbour == b.neighbour) {
            let neighbour = faces[0].neighbour;
            let (subdomains, phases) = ([conduction.piece.subdomain, neighbour], plan.roles[neighbour].model.phases());
            let shared_phases = N.min(phases);
            self.links.push(Link { neighbour, ports: shared_phases * faces.len() });
            for cut in faces {
                let face = conduction.shared_face(cut.cell, cut.side, cut.halo_cell);
                let own = conduction.to_face(cut.cell, &face);
                let beyond = conduction.cells[cut.halo_cell].0;
                self.ports.extend((0..shared_phases).map(|phase| CutPort {
                    cell: cut.cell,
                    phase,
                    connection: conduction.between(cut.cell, cut.halo_cell, &face),
                    own_transmissibility: own.transmissibility,
                    passage: conduction.passage(&face),
                    robin: plan.robin_between(subdomains, phase),
                    like_neighbour:
                        (phases == N && beyond.is_like(&conduction.cells[cut.cell].0)).then_some(beyond.point),
                }));
                let open = |phase| (phase == NONWETTING && shared_phases < N).then_some(Condition::RichardsInterface);
                self.add_boundary_face(conduction, cut.cell, &face, std::array::from_fn(open));
            }
        }
    }
}

/// Visits each face between cells that this piece answers for, with its centre and the angle [rad] between the line
/// that joins the cell centres and the direction in which the pressure would have to be differenced for a consistent flux.
pub(crate) fn misalignment(problem: &Problem, piece: &Piece, mut visit: impl FnMut(Vector, f64)) -> Result<()> {
    let conduction = Conduction::new(problem, piece)?;

    for (cell, side, beyond) in piece.sides() {
        let Side::Cell(other) = beyond else { continue };
        if piece.global_cells[cell] < piece.global_cells[other as usize] {
            let face = conduction.face(cell, side);
            let normal = face.normal;
            // Each cell contributes the step along K n that leads from its centre to the plane of the face.
            let steps = [cell, other as usize].map(|cell| {
                let (Site { point: centre, .. }, permeability) = &conduction.cells[cell];
                let conormal = permeability.times(normal);
                conormal * (normal.dot(face.centre - *centre).abs() / normal.dot(conormal))
            });
            let (needed, line) =
                (steps[0] + steps[1], conduction.cells[other as usize].0.point - conduction.cells[cell].0.point);
            visit(face.centre, needed.cross(line).length().atan2(needed.dot(line)));
        }
    }
    Ok(())
}

/// Visits each side of each own cell, with its face and the transmissibility to what lies beyond it.
pub(crate) fn transmissibilities(
    problem: &Problem,
    piece: &Piece,
    mut visit: impl FnMut(usize, Side, &FaceGeometry, f64) -> Result<()>,
) -> Result<()> {
    let conduction = Conduction::new(problem, piece)?;
    piece.sides().try_for_each(|(cell, side, beyond)| {
        let face = conduction.face(cell, side);
        let connection = match beyond {
            Side::Cell(other) => conduction.between(cell, other as usize, &face),
            _ => conduction.to_face(cell, &face),
        };
        visit(cell, beyond, &face, connection.transmissibility)
    })
}
