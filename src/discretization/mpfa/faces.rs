//! The faces of a subdomain and its halo as one phase sees them, each listed once with the condition that holds on it.

use crate::base::error::Result;
use crate::base::slices::starts;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::mesh::{Cell, FaceGeometry, MeshSource, Shape, Side};
use crate::physics::{BoundaryLaw, Problem, WETTING};

/// The faces of the cells that have one phase.
pub(in crate::discretization) struct Faces<'a> {
    pub conduction: &'a Conduction<'a>,
    pub list: Vec<Face>,
    /// The transmissibility of each face for a meshless operator. Empty if the two-point transmissibilities apply.
    pub(super) meshless_transmissibilities: Vec<f64>,
    /// For each cell, whether its model has the phase.
    pub(super) has_phase: Vec<bool>,
    /// The face on each side of each cell, one cell after the other.
    face_of_side: Vec<u32>,
    /// For each cell, where its sides begin in `face_of_side`.
    side_starts: Vec<u32>,
}

pub(in crate::discretization) struct Face {
    /// The first cell has the lower number in the whole mesh. On a boundary it stands twice.
    pub cells: [u32; 2],
    /// The number of the face among the sides of the first cell.
    pub side: usize,
    /// The normal points out of the first cell.
    pub geometry: FaceGeometry,
    pub condition: FaceCondition,
    /// Where the potential is continuous, as a fraction of the way from the centre of the face to each corner.
    pub continuity: f64,
}

/// The condition that holds on a face. The numbers are indices into the boundary conditions of the problem.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::discretization) enum FaceCondition {
    /// An interior face, across which potential and flux are continuous.
    Interior,
    /// No flow.
    NoFlow,
    /// A Dirichlet condition. Without an index, the pressure is that of the atmosphere beyond an interface to Richards.
    Dirichlet(Option<usize>),
    /// A Neumann condition.
    Neumann(usize),
    /// A Robin condition, with its conductance divided by the mobility.
    Robin { entry: usize, conductance: f64 },
    /// A condition that switches, or that depends on a mobility which varies, cannot enter transmissibilities that are
    /// computed once. Nothing is assumed on such a face.
    Unmodelled,
}

impl<'a> Faces<'a> {
    pub fn new(conduction: &'a Conduction<'a>, plan: &Plan, phase: usize) -> Result<Self> {
        let submesh = conduction.submesh;
        let cells = &submesh.mesh.cells;
        let side_counts = cells.iter().map(|cell| cell.sides().len() as u32);
        let mut faces = Self {
            conduction,
            list: Vec::new(),
            meshless_transmissibilities: Vec::new(),
            has_phase: (0..cells.len()).map(|cell| phase < plan.roles[submesh.owner(cell)].model.phases()).collect(),
            face_of_side: vec![0; cells.iter().map(|cell| cell.sides().len()).sum()],
            side_starts: starts(side_counts).collect(),
        };
        for (index, cell) in cells.iter().enumerate() {
            if faces.has_phase[index] {
                for side in 0..cell.sides().len() {
                    faces.add_face(plan, phase, index, side)?;
                }
            }
        }
        Ok(faces)
    }

    /// Lists the face on one side of a cell, unless the neighbour there is the first cell of the face.
    #[inline]
    fn add_face(&mut self, plan: &Plan, phase: usize, cell: usize, side: usize) -> Result<()> {
        let Conduction { problem, submesh, .. } = *self.conduction;
        let cells = &submesh.mesh.cells;
        let beyond = cells[cell].sides()[side];
        let second = match beyond {
            Side::Cell(neighbour) if self.has_phase[neighbour as usize] => neighbour as usize,
            _ => cell,
        };
        if submesh.global_cells[second] < submesh.global_cells[cell] {
            return Ok(());
        }
        let is_interior = second != cell;
        let geometry = self.conduction.face(cell, side);
        let condition = match beyond {
            _ if is_interior => FaceCondition::Interior,
            Side::Cell(_) => FaceCondition::Dirichlet(None),
            Side::Boundary(membership) if submesh.mesh.thickness(geometry.centre) > 0.0 => {
                match problem.boundary_at(phase, geometry.centre, membership)? {
                    Some(entry) => boundary_closure(problem, entry, phase, &geometry)?,
                    None => FaceCondition::NoFlow,
                }
            }
            // The axis of symmetry, or the outer edge of the halo.
            Side::Boundary(_) | Side::Elsewhere => FaceCondition::NoFlow,
        };
        let face = self.list.len() as u32;
        self.face_of_side[self.side_starts[cell] as usize + side] = face;
        if is_interior {
            let second_side = side_of_neighbour(cells, cell, side, second);
            self.face_of_side[self.side_starts[second] as usize + second_side] = face;
        }
        let continuity = plan.continuity.unwrap_or(default_continuity(cells[cell].shape, cells[second].shape));
        self.list.push(Face { cells: [cell as u32, second as u32], side, geometry, condition, continuity });
        Ok(())
    }

    /// The index of the face on one side of a cell.
    pub fn of(&self, cell: usize, side: usize) -> usize {
        self.face_of_side[self.side_starts[cell] as usize + side] as usize
    }

    #[inline]
    pub(super) fn cell_centre(&self, cell: usize) -> Vector {
        self.conduction.cells[cell].0.point
    }

    #[inline]
    pub(super) fn permeability(&self, cell: usize) -> &Tensor {
        &self.conduction.cells[cell].1
    }

    pub(super) fn is_owned(&self, cell: usize) -> bool {
        cell < self.conduction.submesh.owned
    }

    pub(super) fn touches_owned_cell(&self, face: usize) -> bool {
        self.list[face].cells.iter().any(|&cell| self.is_owned(cell as usize))
    }

    /// The number of corners of a face, and so of its subfaces.
    #[inline]
    pub(super) fn corner_count(&self, face: usize) -> usize {
        let Face { cells: [first, _], side, .. } = self.list[face];
        self.conduction.submesh.mesh.cells[first as usize].side_nodes(side).len()
    }

    /// The thickness of the mesh at the centre of a face.
    pub(super) fn thickness(&self, face: usize) -> f64 {
        self.conduction.submesh.mesh.thickness(self.list[face].geometry.centre)
    }

    /// The transmissibility of the two-point flux through a face, in m³.
    pub fn transmissibility(&self, face: usize) -> f64 {
        if !self.meshless_transmissibilities.is_empty() {
            return self.meshless_transmissibilities[face];
        }
        let Face { cells: [first, second], geometry, condition, .. } = self.list[face];
        let half_transmissibility = || self.conduction.to_face(first as usize, &geometry).transmissibility;
        match condition {
            FaceCondition::Interior => {
                self.conduction.between(first as usize, second as usize, &geometry).transmissibility
            }
            FaceCondition::Robin { conductance, .. } => {
                // The half cell and the boundary conduct in series.
                let boundary_transmissibility = conductance * geometry.area() * self.thickness(face);
                (half_transmissibility().recip() + boundary_transmissibility.recip()).recip()
            }
            _ => half_transmissibility(),
        }
    }

    /// For each point, the cells around it that have the phase, in the order of the whole mesh.
    pub(super) fn cells_by_point(&self) -> Vec<Vec<u32>> {
        let submesh = self.conduction.submesh;
        let mut cells: Vec<usize> = (0..submesh.mesh.cells.len()).filter(|&cell| self.has_phase[cell]).collect();
        cells.sort_unstable_by_key(|&cell| submesh.global_cells[cell]);
        let mut cells_by_point = vec![Vec::new(); submesh.mesh.points.len()];
        for cell in cells {
            for &node in submesh.mesh.cells[cell].nodes() {
                cells_by_point[node as usize].push(cell as u32);
            }
        }
        cells_by_point
    }
}

/// The side of the `neighbour` that is the same face as `side` of the `cell`.
fn side_of_neighbour(cells: &[Cell], cell: usize, side: usize, neighbour: usize) -> usize {
    let sides = cells[neighbour].sides();
    let mut facing = (0..sides.len()).filter(|&candidate| sides[candidate] == Side::Cell(cell as u32));
    match (facing.next(), facing.next()) {
        (Some(only), None) => only,
        // Two cells may share several faces, which only their corners tell apart.
        _ => cells[neighbour].side_towards(&cells[cell], side).expect("neighbours are mutual"),
    }
}

/// The [`Face::continuity`] between cells of these shapes, unless the case sets it. On simplices these points make the
/// scheme symmetric, and so coercive for any tensor (Agélas and Masson 2008).
fn default_continuity(first: Shape, second: Shape) -> f64 {
    match (first, second) {
        (Shape::Triangle, _) | (_, Shape::Triangle) => 1.0 / 3.0,
        (Shape::Tetrahedron, _) | (_, Shape::Tetrahedron) => 0.25,
        _ => 0.0,
    }
}

/// How the boundary condition with the index `entry` enters the stencils of a phase at one face.
fn boundary_closure(problem: &Problem, entry: usize, phase: usize, face: &FaceGeometry) -> Result<FaceCondition> {
    let boundary = &problem.boundaries[entry].value;
    if boundary.imposes_pressure(phase) {
        return Ok(FaceCondition::Dirichlet(Some(entry)));
    }
    let has_constant_mobility = problem.has_constant_mobility();
    Ok(match &boundary.law {
        BoundaryLaw::Inflow(rate) if rate.is_zero() => FaceCondition::NoFlow,
        BoundaryLaw::Inflow(_) if has_constant_mobility => FaceCondition::Neumann(entry),
        BoundaryLaw::Robin { conductance, .. } if has_constant_mobility && conductance.freeze_if_steady() => {
            let conductance =
                problem.value(conductance, face.centre, problem.start)? * problem.fluids[WETTING].viscosity;
            if conductance > 0.0 { FaceCondition::Robin { entry, conductance } } else { FaceCondition::NoFlow }
        }
        _ => FaceCondition::Unmodelled,
    })
}
