//! Two-point transmissibilities, on which all finite volumes build.

use super::connection::Connection;
use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::mesh::{FaceGeometry, MeshSource, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, Site};

/// The mesh of a subdomain with the permeabilities of its cells.
pub(in crate::discretization) struct Conduction<'a> {
    pub problem: &'a Problem,
    pub submesh: &'a SubdomainMesh,
    /// The site at the centre and the permeability K [m²] of each cell, the halo included.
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

    pub fn site(&self, cell: usize) -> &Site {
        &self.cells[cell].0
    }

    /// The sites of the own cells.
    pub fn own_sites(&self) -> Vec<Site> {
        self.cells[..self.submesh.owned].iter().map(|(site, _)| *site).collect()
    }

    /// `g·(x − x_cell)`, from the centre of a cell to a point x.
    pub fn geopotential_drop(&self, cell: usize, point: Vector) -> f64 {
        self.problem.gravity.dot(point - self.site(cell).point)
    }

    /// The face on one side of a cell, with its normal pointing outwards.
    pub fn face(&self, cell: usize, side: usize) -> FaceGeometry {
        self.submesh.mesh.face_geometry(&self.submesh.mesh.cells[cell], side)
    }

    /// A face on an interface as its lower-numbered cell has it, so that both sides get the same flux to the last bit.
    pub fn shared_face(&self, cell: usize, side: usize, other: usize) -> FaceGeometry {
        let SubdomainMesh { mesh, global_cells, .. } = self.submesh;
        match mesh.cells[other].side_towards(&mesh.cells[cell], side) {
            Some(other_side) if global_cells[other] < global_cells[cell] => self.face(other, other_side).reversed(),
            _ => self.face(cell, side),
        }
    }

    /// A face with its true area, which includes the thickness of the mesh.
    pub fn with_true_area(&self, face: &FaceGeometry) -> FaceGeometry {
        FaceGeometry { normal: face.normal * self.submesh.mesh.thickness(face.centre), ..*face }
    }

    /// The faces of a cell with their true areas, as a rule to integrate the fluxes of an exact solution. In 2D each face may be
    /// divided into several segments.
    pub fn quadrature_faces(&self, cell: usize) -> Vec<FaceGeometry> {
        let segments = self.problem.face_points();
        let mesh = &self.submesh.mesh;
        let mut faces = Vec::new();
        for side in 0..mesh.cells[cell].sides().len() {
            let face = self.face(cell, side);
            let corners: Vec<Vector> = mesh.cells[cell].side_nodes(side).map(|node| mesh.point(node)).collect();
            if let [from, to] = corners[..] {
                let segment = |index: usize| FaceGeometry {
                    centre: from + (to - from) * ((index as f64 + 0.5) / segments as f64),
                    normal: face.normal / segments as f64,
                };
                faces.extend((0..segments).map(|index| self.with_true_area(&segment(index))));
            } else {
                faces.push(self.with_true_area(&face));
            }
        }
        faces
    }

    /// The connection from the centre of a cell to a face at the offset d, with the half transmissibility `A (n·K n) / (n·d)`.
    /// Unlike `A (d·K n) / |d|²`, that is positive for any tensor.
    pub fn to_face(&self, cell: usize, face: &FaceGeometry) -> Connection {
        let (site, permeability) = &self.cells[cell];
        let normal = face.normal;
        let offset = face.centre - site.point;
        let thickness = self.submesh.mesh.thickness(face.centre);
        let transmissibility = thickness * normal.dot(permeability.times(normal)) / normal.dot(offset).abs();
        Connection::new(transmissibility, self.problem.gravity.dot(offset))
    }

    /// The connection between two cells, whose half transmissibilities are in series.
    pub fn between(&self, cell: usize, other: usize, face: &FaceGeometry) -> Connection {
        let resistance = |cell| self.to_face(cell, face).transmissibility.recip();
        let transmissibility = (resistance(cell) + resistance(other)).recip();
        Connection::new(transmissibility, self.geopotential_drop(cell, self.site(other).point))
    }
}

/// Measures how far the mesh is from K-orthogonal. Visits the centre of each face whose lower-numbered cell is an own one, with
/// the angle [rad] between the line that joins the two centres and the direction in which a consistent flux would difference
/// the pressure.
pub(crate) fn misalignment(
    problem: &Problem,
    submesh: &SubdomainMesh,
    mut visit: impl FnMut(Vector, f64),
) -> Result<()> {
    let conduction = Conduction::new(problem, submesh)?;
    for (cell, side, beyond) in submesh.sides() {
        let Side::Cell(other) = beyond else { continue };
        let other = other as usize;
        if submesh.global_cells[cell] >= submesh.global_cells[other] {
            continue;
        }
        let FaceGeometry { centre, normal } = conduction.face(cell, side);
        // Each cell contributes the step along K n that leads from its centre to the plane of the face.
        let conormal_step = |cell: usize| {
            let (site, permeability) = &conduction.cells[cell];
            let conormal = permeability.times(normal);
            conormal * (normal.dot(centre - site.point).abs() / normal.dot(conormal))
        };
        let consistent = conormal_step(cell) + conormal_step(other);
        let actual = conduction.site(other).point - conduction.site(cell).point;
        visit(centre, consistent.cross(actual).length().atan2(consistent.dot(actual)));
    }
    Ok(())
}

/// Visits each side of each own cell: the cell, what lies beyond the side, the face, and the transmissibility across it.
pub(crate) fn transmissibilities(
    problem: &Problem,
    submesh: &SubdomainMesh,
    mut visit: impl FnMut(usize, Side, &FaceGeometry, f64) -> Result<()>,
) -> Result<()> {
    let conduction = Conduction::new(problem, submesh)?;
    for (cell, side, beyond) in submesh.sides() {
        let face = conduction.face(cell, side);
        let connection = match beyond {
            Side::Cell(other) => conduction.between(cell, other as usize, &face),
            _ => conduction.to_face(cell, &face),
        };
        visit(cell, beyond, &face, connection.transmissibility)?;
    }
    Ok(())
}
