//! The places of the nodes in a piece, its halo included: the points of the mesh and, for degree 2, the middles of edges, faces and cells.

use rustc_hash::FxHashMap;

use crate::discretization::Kind;
use crate::error::{Error, Result};
use crate::mesh::{Brick, Mesh, Part, Side, Source, simplex};
use crate::model::{Problem, Site};
use crate::vector::Vector;

pub(super) struct Lattice<'a> {
    mesh: &'a Mesh,
    /// The corners around each place that follows the points of the mesh.
    middles: Vec<Vec<u32>>,
    /// By cell, with places as their nodes.
    pub parts: Vec<Vec<Part>>,
}

impl<'a> Lattice<'a> {
    pub fn new(problem: &Problem, kind: Kind, mesh: &'a Mesh, sites: &[Site]) -> Result<Self> {
        let (mut middles, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut place = |mut corners: Vec<u32>| {
            corners.sort_unstable();
            let add = |corners: &Vec<u32>| {
                middles.push(corners.clone());
                (mesh.points.len() + middles.len() - 1) as u32
            };
            if let [corner] = corners[..] { corner } else { *numbers.entry(corners).or_insert_with_key(add) }
        };
        let split = |(cell, site): (_, &Site)| {
            let (parts, cause) = match kind {
                Kind::P1 => (
                    simplex::of_cell(mesh, cell).map(|parts| parts.into_iter().map(Part::Simplex).collect()),
                    "is too flat, distorted or irregular to be split into simplices",
                ),
                _ => (
                    Brick::of_cell(mesh, cell, 1 + usize::from(kind == Kind::Q2), &mut place)
                        .map(|brick| vec![Part::Brick(brick)]),
                    "is neither a quadrilateral nor a hexahedron, as all must be",
                ),
            };
            parts.ok_or_else(|| {
                Error::input(format!(
                    "{}: the cell at {} {cause} for `{}`",
                    problem.file,
                    problem.units.show_point(site.point, problem.dimension),
                    kind.name()
                ))
            })
        };
        let parts = mesh.cells.iter().zip(sites).map(split).collect::<Result<_>>()?;
        Ok(Self { mesh, middles, parts })
    }

    pub fn places_of(&self, cell: usize) -> &[u32] {
        if let [brick @ Part::Brick(_)] = &self.parts[cell][..] { brick.nodes() } else { self.mesh.cells[cell].nodes() }
    }

    fn corners<'b>(&'b self, place: &'b u32) -> &'b [u32] {
        (*place as usize)
            .checked_sub(self.mesh.points.len())
            .map_or(std::slice::from_ref(place), |middle| &self.middles[middle])
    }

    pub fn position(&self, place: u32) -> Vector {
        Vector::mean(self.corners(&place).iter().map(|&corner| self.mesh.point(corner)))
    }

    /// The cells around a place of one of them.
    pub fn fan(&self, cell: usize, place: u32) -> Vec<usize> {
        let mut fan = self.mesh.fan(cell, self.corners(&place)[0]);
        fan.retain(|&cell| self.places_of(cell).contains(&place));
        fan
    }

    /// The sides of a cell on which a place lies, and what is beyond them.
    pub fn sides_at(&self, cell: usize, place: u32) -> impl Iterator<Item = (usize, Side)> {
        let cell = &self.mesh.cells[cell];
        cell.sides().iter().copied().enumerate().filter(move |&(side, _)| {
            self.corners(&place).iter().all(|corner| cell.side_nodes(side).any(|own| own == *corner))
        })
    }

    pub fn facets(&self, cell: usize, side: usize) -> Vec<(Part, Vector)> {
        Part::facets(
            &self.parts[cell],
            (self.mesh, &self.mesh.cells[cell], side),
            |place| self.position(place),
            |place| place,
        )
    }
}
