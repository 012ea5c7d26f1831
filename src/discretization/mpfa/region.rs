//! The cells and subfaces around one point of the mesh.

use std::ops::Range;

use super::corner::Arm;
use super::{Closure, Faces, Stencils, Term, Terms};
use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::DiscretizationKind;
use crate::mesh::{Shape, Source};

/// A permeability that changes by more than this share jumps, and a grid line that turns by more than this angle has a kink.
const BREAK: f64 = 0.05;

#[derive(Default)]
pub(super) struct Region {
    pub point: u32,
    kind: Option<DiscretizationKind>,
    pub corners: Vec<Corner>,
    /// Corner after corner, each with the number of its subface.
    pub arms: Vec<Arm>,
    pub arm_subfaces: Vec<usize>,
    pub subfaces: Vec<Subface>,
    /// The result: by subface, the flux out of the first cell of its face.
    pub fluxes: Vec<Terms>,
}

pub(super) struct Corner {
    pub cell: usize,
    pub arms: Range<usize>,
}

pub(super) struct Subface {
    pub face: usize,
    /// Of the first and the second cell of the face: the corner and its arm.
    pub ends: [(usize, usize); 2],
    /// Stands for the value of its boundary condition.
    pub datum: Option<Term>,
}

impl Region {
    pub fn gather(
        &mut self,
        faces: &Faces,
        (point, cells): (u32, &[u32]),
        kind: DiscretizationKind,
        stencils: &mut Stencils,
    ) -> Result<()> {
        let mesh = &faces.conduction.submesh.mesh;
        (self.point, self.kind) = (point, Some(kind));
        self.corners.clear();
        self.arms.clear();
        self.arm_subfaces.clear();
        self.subfaces.clear();
        for cell in cells.iter().map(|&cell| cell as usize) {
            let first = self.arms.len();
            for (side, _) in mesh.cells[cell].sides_at(point) {
                let (face, end) = (faces.of(cell, side), (self.corners.len(), self.arms.len()));
                let (arm, place) = Arm::new(faces, (cell, face), point, kind == DiscretizationKind::MpfaO);
                let known = self.subfaces.iter().position(|subface| subface.face == face);
                self.arm_subfaces.push(known.unwrap_or(self.subfaces.len()));
                self.arms.push(if kind.is_in_reference_space() {
                    Arm { way: half_axis(faces, kind, cell, side)?, ..arm }
                } else {
                    arm
                });
                match (known, faces.list[face].closure) {
                    (Some(subface), _) => self.subfaces[subface].ends[1] = end,
                    (None, Closure::Inner | Closure::Closed | Closure::Open) => {
                        self.subfaces.push(Subface { face, ends: [end; 2], datum: None })
                    }
                    (None, _) => self.subfaces.push(Subface {
                        face,
                        ends: [end; 2],
                        datum: Some(stencils.datum(faces, face, place)),
                    }),
                }
            }
            if kind.is_in_reference_space() {
                square_up(&mut self.arms[first..]);
            }
            self.corners.push(Corner { cell, arms: first..self.arms.len() });
        }
        self.fluxes.resize_with(self.fluxes.len().max(self.subfaces.len()), Vec::new);
        Ok(())
    }

    /// Where both cells of a subface have the same gradient across it, the share of each in the way between them.
    pub fn shares(&self, faces: &Faces, subface: &Subface) -> Option<[f64; 2]> {
        let face = Some(&faces.list[subface.face]).filter(|face| {
            face.closure == Closure::Inner
                && matches!(self.kind, Some(DiscretizationKind::CellCentred | DiscretizationKind::EnhancedCellCentred))
        })?;
        let (ways, [first, second]) = (
            subface.ends.map(|(_, arm)| self.arms[arm].way),
            face.cells.map(|cell| faces.conduction.cells[cell as usize].1.0),
        );
        let is_smooth =
            first.into_iter().zip(second).all(|(a, b)| (a - b).length() <= BREAK * a.length().min(b.length()))
                && ways[0].cross(ways[1]).length() <= BREAK * ways[0].dot(ways[1]).abs();
        (is_smooth || self.kind == Some(DiscretizationKind::CellCentred))
            .then(|| ways.map(|way| way.length() / (ways[0].length() + ways[1].length())))
    }

    pub fn is_open(&self, faces: &Faces) -> bool {
        self.subfaces.iter().any(|subface| faces.list[subface.face].closure == Closure::Open)
    }

    /// As at a hanging node.
    pub fn has_three_cells(&self, faces: &Faces) -> bool {
        faces.conduction.problem.dimension == 2 && self.corners.len() == 3 && self.subfaces.len() == 3
    }
}

/// Half the way to the centre of a side from that of the opposite one.
fn half_axis(faces: &Faces, kind: DiscretizationKind, cell: usize, side: usize) -> Result<Vector> {
    let (problem, mesh) = (faces.conduction.problem, &faces.conduction.submesh.mesh);
    if !matches!(mesh.cells[cell].shape, Shape::Quadrilateral | Shape::Hexahedron) {
        let point = problem.units.show_point(faces.conduction.cells[cell].0.point, problem.dimension);
        return Err(Error::input(format!(
            "{}: `{}` needs quadrilaterals or hexahedra, and the cell at {point} is neither; on simplices `mpfa-o` is symmetric too",
            problem.file,
            kind.name()
        )));
    }
    let [centre, opposite] =
        [side, side ^ 1].map(|side| Vector::mean(mesh.cells[cell].side_nodes(side).map(|node| mesh.point(node))));
    Ok((centre - opposite) / 2.0)
}

/// Gives the arms the normals of the parallelogram or parallelepiped that their ways span. The scheme of Klausen and
/// Winther (2006) is the O-method on those.
fn square_up(arms: &mut [Arm]) {
    let ways = Tensor(std::array::from_fn(|row| arms.get(row).map_or(Vector([0.0, 1.0, 0.0]), |arm| arm.way)));
    arms.iter_mut().zip(ways.dual()).for_each(|(arm, dual)| arm.normal = dual * ways.determinant().abs());
}
