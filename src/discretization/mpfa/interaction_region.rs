//! The interaction region of one point of the mesh: the subcells and subfaces around it.

use std::ops::Range;

use super::subcell::{HalfSubface, UNIT_Y};
use super::{FaceCondition, Faces, StencilTerm, StencilTerms, Stencils};
use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::DiscretizationKind;
use crate::mesh::{MeshSource, Shape};

/// A permeability that changes by more than this fraction is discontinuous, and a grid line that turns by more than this
/// angle has a kink.
const SMOOTHNESS_TOLERANCE: f64 = 0.05;

/// One value serves all points in turn, so that its memory is reused.
pub(super) struct InteractionRegion {
    pub kind: DiscretizationKind,
    pub subcells: Vec<Subcell>,
    /// The half-subfaces of all subcells, one subcell after the other.
    pub halves: Vec<HalfSubface>,
    /// For each of the `halves`, the index of its subface.
    pub subface_of_half: Vec<usize>,
    pub subfaces: Vec<Subface>,
    /// The result: for each subface, the flux out of the first cell of its face. Further entries are left over from
    /// larger regions.
    pub fluxes: Vec<StencilTerms>,
}

/// The corner of one cell at the point.
pub(super) struct Subcell {
    pub cell: usize,
    /// A range of [`InteractionRegion::halves`].
    pub halves: Range<usize>,
}

/// The part of one face at the point.
pub(super) struct Subface {
    pub face: usize,
    /// In the first and in the second cell of the face. On a boundary the two are equal.
    pub sides: [SubfaceSide; 2],
    /// The value of the boundary condition, if there is one.
    pub boundary_term: Option<StencilTerm>,
}

/// One side of a subface, as indices into the lists of its region.
#[derive(Clone, Copy)]
pub(super) struct SubfaceSide {
    pub subcell: usize,
    pub half: usize,
}

impl InteractionRegion {
    pub fn new(kind: DiscretizationKind) -> Self {
        Self {
            kind,
            subcells: Vec::new(),
            halves: Vec::new(),
            subface_of_half: Vec::new(),
            subfaces: Vec::new(),
            fluxes: Vec::new(),
        }
    }

    /// Becomes the region of the `cells` around a `point`, and registers its boundary values with the `stencils`.
    pub fn gather(&mut self, faces: &Faces, point: u32, cells: &[u32], stencils: &mut Stencils) -> Result<()> {
        self.subcells.clear();
        self.halves.clear();
        self.subface_of_half.clear();
        self.subfaces.clear();
        for &cell in cells {
            self.add_subcell(faces, point, cell as usize, stencils)?;
        }
        self.fluxes.resize_with(self.fluxes.len().max(self.subfaces.len()), Vec::new);
        Ok(())
    }

    fn add_subcell(&mut self, faces: &Faces, point: u32, cell: usize, stencils: &mut Stencils) -> Result<()> {
        let first_half = self.halves.len();
        let may_shift = self.kind == DiscretizationKind::MpfaO;
        for (side, _) in faces.conduction.submesh.mesh.cells[cell].sides_at(point) {
            let face = faces.of(cell, side);
            let (mut half, continuity_point) = HalfSubface::new(faces, cell, face, point, may_shift);
            if self.kind.is_in_reference_space() {
                half.offset = half_axis(faces, self.kind, cell, side)?;
            }
            let this_side = SubfaceSide { subcell: self.subcells.len(), half: self.halves.len() };
            self.halves.push(half);
            if let Some(known) = self.subfaces.iter().position(|subface| subface.face == face) {
                self.subface_of_half.push(known);
                self.subfaces[known].sides[1] = this_side;
                continue;
            }
            let boundary_term = match faces.list[face].condition {
                FaceCondition::Interior | FaceCondition::NoFlow | FaceCondition::Unmodelled => None,
                FaceCondition::Dirichlet(_) | FaceCondition::Neumann(_) | FaceCondition::Robin { .. } => {
                    Some(stencils.boundary_term(faces, face, continuity_point))
                }
            };
            self.subface_of_half.push(self.subfaces.len());
            self.subfaces.push(Subface { face, sides: [this_side; 2], boundary_term });
        }
        if self.kind.is_in_reference_space() {
            use_parallelepiped_normals(&mut self.halves[first_half..]);
        }
        self.subcells.push(Subcell { cell, halves: first_half..self.halves.len() });
        Ok(())
    }

    /// Where the cell-centred schemes give both cells of a subface the same gradient across it, the fraction of the
    /// distance between the cells that lies in each. The enhanced scheme does so only where grid and medium are smooth.
    pub fn distance_fractions(&self, faces: &Faces, subface: &Subface) -> Option<[f64; 2]> {
        let face = &faces.list[subface.face];
        let is_cell_centred =
            matches!(self.kind, DiscretizationKind::CellCentred | DiscretizationKind::EnhancedCellCentred);
        if !is_cell_centred || face.condition != FaceCondition::Interior {
            return None;
        }
        let offsets = subface.sides.map(|side| self.halves[side.half].offset);
        if self.kind == DiscretizationKind::EnhancedCellCentred {
            let [first, second] = face.cells.map(|cell| faces.permeability(cell as usize));
            if !is_continuous(first, second) || !is_straight(offsets[0], offsets[1]) {
                return None;
            }
        }
        let distances = offsets.map(Vector::length);
        Some(distances.map(|distance| distance / (distances[0] + distances[1])))
    }

    /// Whether a face of the region has a boundary condition that cannot enter the stencils.
    pub fn has_unmodelled_boundary(&self, faces: &Faces) -> bool {
        self.subfaces.iter().any(|subface| faces.list[subface.face].condition == FaceCondition::Unmodelled)
    }

    /// Whether exactly three cells of a 2D mesh surround the point, as at a hanging node.
    pub fn is_three_cell_junction(&self, faces: &Faces) -> bool {
        faces.conduction.problem.dimension == 2 && self.subcells.len() == 3 && self.subfaces.len() == 3
    }
}

/// Whether two permeabilities agree, row by row.
fn is_continuous(first: &Tensor, second: &Tensor) -> bool {
    let mut rows = first.0.into_iter().zip(second.0);
    rows.all(|(a, b)| (a - b).length() <= SMOOTHNESS_TOLERANCE * a.length().min(b.length()))
}

/// Whether the offsets from two cells to their common face lie in one line.
fn is_straight(first: Vector, second: Vector) -> bool {
    first.cross(second).length() <= SMOOTHNESS_TOLERANCE * first.dot(second).abs()
}

/// Half the vector from the centre of the opposite side to the centre of this `side` of a quadrilateral or hexahedron.
fn half_axis(faces: &Faces, kind: DiscretizationKind, cell: usize, side: usize) -> Result<Vector> {
    let problem = faces.conduction.problem;
    let mesh = &faces.conduction.submesh.mesh;
    if !matches!(mesh.cells[cell].shape, Shape::Quadrilateral | Shape::Hexahedron) {
        let point = problem.units.show_point(faces.cell_centre(cell), problem.dimension);
        return Err(Error::input(format!(
            "{}: `{}` needs quadrilaterals or hexahedra, and the cell at {point} is neither; on simplices `mpfa-o` is symmetric too",
            problem.file,
            kind.name()
        )));
    }
    let side_centre = |side| Vector::mean(mesh.cells[cell].side_nodes(side).map(|node| mesh.point(node)));
    let opposite_side = side ^ 1;
    Ok((side_centre(side) - side_centre(opposite_side)) / 2.0)
}

/// Gives the halves of a subcell the normals of the parallelogram or parallelepiped that their offsets span. The scheme
/// of Klausen and Winther (2006) is the O-method on such subcells.
fn use_parallelepiped_normals(halves: &mut [HalfSubface]) {
    let offsets = Tensor(std::array::from_fn(|row| halves.get(row).map_or(UNIT_Y, |half| half.offset)));
    let volume = offsets.determinant().abs();
    for (half, dual) in halves.iter_mut().zip(offsets.dual_basis()) {
        half.normal = dual * volume;
    }
}
