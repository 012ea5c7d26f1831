//! Two-point transmissibilities, on which all finite volumes build.

use super::connection::{Connection, Passage};
use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::mesh::{FaceGeometry, MeshSource, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, Site};

/// The sites and permeabilities of a piece's cells, its halo included.
pub(in crate::discretization) struct Conduction<'a> {
    pub problem: &'a Problem,
    pub submesh: &'a SubdomainMesh,
    pub cells: Vec<(Site, Tensor)>,
}

impl<'a> Conduction<'a> {
    pub fn new(problem: &'a Problem, submesh: &'a SubdomainMesh) -> Result<Self> {
        let cells = (0..submesh.mesh.cells.len()).map(|cell| {
            let site = problem.site(submesh, cell)?;
            Ok((site, problem.permeability(&site)?))
        });
        Ok(Self { problem, submesh, cells: cells.collect::<Result<_>>()? })
    }

    pub fn face(&self, cell: usize, side: usize) -> FaceGeometry {
        self.submesh.mesh.face_geometry(&self.submesh.mesh.cells[cell], side)
    }

    /// `A (n·K n) / (n·d)`. Unlike `A (d·K n) / |d|²`, it is positive for any tensor.
    pub fn to_face(&self, cell: usize, face: &FaceGeometry) -> Connection {
        let (Site { point: centre, .. }, permeability) = &self.cells[cell];
        let (normal, way) = (face.normal, face.centre - *centre);
        let transmissibility =
            self.submesh.mesh.thickness(face.centre) * normal.dot(permeability.times(normal)) / normal.dot(way).abs();
        Connection::new(transmissibility, self.problem.gravity.dot(way))
    }

    /// A face with its true area.
    pub fn passage(&self, face: &FaceGeometry) -> Passage {
        Passage { normal: face.normal * self.submesh.mesh.thickness(face.centre), ..*face }
    }

    /// The faces of a cell, to integrate the fluxes of an exact solution over. In 2D they may come in pieces.
    pub fn outline(&self, cell: usize) -> Vec<Passage> {
        let segments = self.problem.face_points();
        let (mesh, corners, mut outline) = (&self.submesh.mesh, &self.submesh.mesh.cells[cell], Vec::new());
        for side in 0..corners.sides().len() {
            let face = self.face(cell, side);
            let &[from, to] = &Vec::from_iter(corners.side_nodes(side).map(|node| mesh.point(node)))[..] else {
                outline.push(self.passage(&face));
                continue;
            };
            let segment = |index: usize| FaceGeometry {
                centre: from + (to - from) * ((index as f64 + 0.5) / segments as f64),
                normal: face.normal / segments as f64,
            };
            outline.extend((0..segments).map(|index| self.passage(&segment(index))));
        }
        outline
    }

    pub fn between(&self, cell: usize, other: usize, face: &FaceGeometry) -> Connection {
        let resistance = |cell| self.to_face(cell, face).transmissibility.recip();
        let fall = self.problem.gravity.dot(self.cells[other].0.point - self.cells[cell].0.point);
        Connection::new((resistance(cell) + resistance(other)).recip(), fall)
    }

    /// A face on an interface as its lower-numbered cell has it, so that both sides get the same flux to the last bit.
    pub fn shared_face(&self, cell: usize, side: usize, other: usize) -> FaceGeometry {
        let (own, theirs) = (&self.submesh.mesh.cells[cell], &self.submesh.mesh.cells[other]);
        match theirs.side_towards(own, side) {
            Some(their_side) if self.submesh.global_cells[other] < self.submesh.global_cells[cell] => {
                self.face(other, their_side).reversed()
            }
            _ => self.face(cell, side),
        }
    }
}

/// Visits each face between cells that this piece answers for, with its centre and the angle [rad] between the line
/// that joins the cell centres and the direction in which the pressure would have to be differenced for a consistent flux.
pub(crate) fn misalignment(
    problem: &Problem,
    submesh: &SubdomainMesh,
    mut visit: impl FnMut(Vector, f64),
) -> Result<()> {
    let conduction = Conduction::new(problem, submesh)?;

    for (cell, side, beyond) in submesh.sides() {
        let Side::Cell(other) = beyond else { continue };
        if submesh.global_cells[cell] < submesh.global_cells[other as usize] {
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
    submesh: &SubdomainMesh,
    mut visit: impl FnMut(usize, Side, &FaceGeometry, f64) -> Result<()>,
) -> Result<()> {
    let conduction = Conduction::new(problem, submesh)?;
    submesh.sides().try_for_each(|(cell, side, beyond)| {
        let face = conduction.face(cell, side);
        let connection = match beyond {
            Side::Cell(other) => conduction.between(cell, other as usize, &face),
            _ => conduction.to_face(cell, &face),
        };
        visit(cell, beyond, &face, connection.transmissibility)
    })
}
