//! The places of the nodes in a piece, its halo included: the points of the mesh, the middles of edges, faces and cells, and the points
//! that discontinuous elements keep to themselves.

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, Mixed};
use crate::mesh::{DgElement, Element, HybridElement, LagrangeElement, Mesh, MeshSource, Shape, Side, simplex};
use crate::partition::SubdomainMesh;
use crate::physics::Problem;

pub(in crate::discretization::fem) struct Lattice<'a> {
    mesh: &'a Mesh,
    numbers: &'a [usize],
    /// Those that follow the points of the mesh.
    places: Vec<Place>,
    /// For discontinuous elements, by cell: its places, and then those beyond the faces that it answers for.
    reaches: Vec<Vec<u32>>,
    /// By cell, with places as their nodes.
    pub parts: Vec<Vec<Element>>,
}

struct Place {
    /// Those of the edge, face or cell in which it lies.
    corners: Vec<u32>,
    position: Vector,
    /// The cell that alone has it, if that keeps its places.
    home: Option<usize>,
}

impl<'a> Lattice<'a> {
    pub fn new(problem: &Problem, kind: DiscretizationKind, submesh: &'a SubdomainMesh) -> Result<Self> {
        let mut lattice = Self {
            mesh: &submesh.mesh,
            numbers: &submesh.global_cells,
            places: Vec::new(),
            reaches: Vec::new(),
            parts: Vec::new(),
        };
        let mut middles = FxHashMap::default();
        for (cell, geometry) in submesh.geometry.iter().enumerate() {
            let parts = lattice.split(kind, cell, &mut middles).map_err(|cause| {
                Error::input(format!(
                    "{}: the cell at {} {cause} for `{}`",
                    problem.file,
                    problem.units.show_point(geometry.centre, problem.dimension),
                    kind.name()
                ))
            })?;
            lattice.parts.push(parts);
        }
        if let DiscretizationKind::Discontinuous(_) = kind {
            let reach = |cell: usize| {
                [cell]
                    .into_iter()
                    .chain(lattice.later_neighbours(cell).map(|(_, other)| other))
                    .flat_map(|cell| lattice.parts[cell][0].nodes())
                    .copied()
                    .collect()
            };
            lattice.reaches = (0..lattice.parts.len()).map(reach).collect();
        }
        Ok(lattice)
    }

    /// `middles` has the places so far that lie in the middle of some corners.
    fn split(
        &mut self,
        kind: DiscretizationKind,
        index: usize,
        middles: &mut FxHashMap<Vec<u32>, u32>,
    ) -> std::result::Result<Vec<Element>, &'static str> {
        const NO_BRICK: &str = "is neither a quadrilateral nor a hexahedron, as all must be";
        let (mesh, cell) = (self.mesh, &self.mesh.cells[index]);
        let mut add = |corners, position, home| {
            self.places.push(Place { corners, position, home });
            (mesh.points.len() + self.places.len() - 1) as u32
        };
        let middle = |mut corners: Vec<u32>| {
            corners.sort_unstable();
            if let [corner] = corners[..] {
                return corner;
            }
            *middles.entry(corners).or_insert_with_key(|corners| {
                add(corners.clone(), Vector::mean(corners.iter().map(|&corner| mesh.point(corner))), None)
            })
        };
        let is_brick = matches!(cell.shape, Shape::Line | Shape::Quadrilateral | Shape::Hexahedron);
        Ok(vec![match kind {
            DiscretizationKind::P1 => {
                return simplex::of_cell(mesh, cell)
                    .map(|parts| parts.into_iter().map(Element::Simplex).collect())
                    .ok_or("is too flat, distorted or irregular to be split into simplices");
            }
            DiscretizationKind::Mixed(Mixed::ControlVolume | Mixed::Expanded) if !is_brick => return Err(NO_BRICK),
            DiscretizationKind::Mixed(_)
                if !is_brick && !matches!(cell.shape, Shape::Triangle | Shape::Tetrahedron) =>
            {
                return Err("is no simplex, quadrilateral or hexahedron, as all must be");
            }
            DiscretizationKind::Mixed(_) => Element::HybridElement(HybridElement::of_cell(mesh, cell, middle)),
            DiscretizationKind::Discontinuous(_) => {
                let is_like = cell.neighbours().all(|other| mesh.cells[other].shape == cell.shape);
                let broken = DgElement::of_cell(mesh, cell, |position| add(cell.nodes().into(), position, Some(index)));
                Element::DgElement(
                    broken
                        .filter(|_| is_like)
                        .ok_or("does not suit: all must be simplices, or all quadrilaterals or hexahedra,")?,
                )
            }
            _ => Element::LagrangeElement(
                LagrangeElement::of_cell(mesh, cell, 1 + usize::from(kind == DiscretizationKind::Q2), middle)
                    .ok_or(NO_BRICK)?,
            ),
        }])
    }

    /// The sides of a cell towards those with a higher number in the whole mesh, each with that cell.
    pub fn later_neighbours(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        self.mesh.cells[cell].sides().iter().enumerate().filter_map(move |(side, &beyond)| match beyond {
            Side::Cell(other) if self.numbers[other as usize] > self.numbers[cell] => Some((side, other as usize)),
            _ => None,
        })
    }

    /// Those that the equations of a cell have.
    pub fn places_of(&self, cell: usize) -> &[u32] {
        match &self.parts[cell][0] {
            Element::Simplex(_) => self.mesh.cells[cell].nodes(),
            Element::DgElement(_) => &self.reaches[cell],
            part => part.nodes(),
        }
    }

    fn place(&self, place: u32) -> Option<&Place> {
        self.places.get((place as usize).checked_sub(self.mesh.points.len())?)
    }

    fn corners<'b>(&'b self, place: &'b u32) -> &'b [u32] {
        self.place(*place).map_or(std::slice::from_ref(place), |place| &place.corners)
    }

    pub fn position(&self, place: u32) -> Vector {
        self.place(place).map_or_else(|| self.mesh.point(place), |place| place.position)
    }

    /// For a place that a cell has: the cells in which it lies, and all that have it. Both are in the order of the whole mesh.
    pub fn cells_around_node(&self, cell: usize, place: u32) -> [Vec<usize>; 2] {
        let home = self.place(place).and_then(|place| place.home);
        let mut all = home.map_or_else(
            || self.mesh.cells_around_node(cell, self.corners(&place)[0]),
            |home| self.mesh.cells[home].neighbours().chain([home]).collect(),
        );
        all.retain(|&cell| self.places_of(cell).contains(&place));
        all.sort_unstable_by_key(|&cell| self.numbers[cell]);
        [home.map_or_else(|| all.clone(), |home| vec![home]), all]
    }

    /// The sides of a cell on which a place lies, and what is beyond them.
    pub fn sides_at(&self, cell: usize, place: u32) -> impl Iterator<Item = (usize, Side)> {
        let cell = &self.mesh.cells[cell];
        cell.sides().iter().copied().enumerate().filter(move |&(side, _)| {
            self.corners(&place).iter().all(|corner| cell.side_nodes(side).any(|own| own == *corner))
        })
    }

    pub fn facets(&self, cell: usize, side: usize) -> Vec<(Element, Vector)> {
        Element::facets(
            &self.parts[cell],
            (self.mesh, &self.mesh.cells[cell], side),
            &|place| self.position(place),
            &|place| place,
        )
    }
}
