//! Where the nodes lie in the cells of a subdomain and of its halo.
//!
//! A *location* is a place for a node. The first locations are the points of the mesh. They are followed by the midpoints of edges,
//! faces and cells, or by the points that each DG element has to itself. Only the locations that the subdomain's own cells use
//! become nodes.

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, Mixed};
use crate::mesh::{DgElement, Element, HybridElement, LagrangeElement, Mesh, MeshSource, Shape, Side, simplex};
use crate::partition::SubdomainMesh;
use crate::physics::Problem;

pub(super) struct NodeLayout<'a> {
    mesh: &'a Mesh,
    /// The number of each cell in the whole mesh.
    global_cells: &'a [usize],
    /// The locations that follow the points of the mesh.
    added: Vec<AddedLocation>,
    /// For DG elements, by cell: its own locations, and then those beyond the faces that it assembles.
    dg_stencils: Vec<Vec<u32>>,
    /// The elements of each cell, with locations as their nodes.
    pub elements: Vec<Vec<Element>>,
}

/// A location that is no point of the mesh.
struct AddedLocation {
    /// The corners of the edge, face or cell in which it lies.
    corners: Vec<u32>,
    position: Vector,
    /// For DG elements, the one cell to which it belongs.
    dg_cell: Option<usize>,
}

impl<'a> NodeLayout<'a> {
    pub fn new(problem: &Problem, kind: DiscretizationKind, submesh: &'a SubdomainMesh) -> Result<Self> {
        let mut layout = Self {
            mesh: &submesh.mesh,
            global_cells: &submesh.global_cells,
            added: Vec::new(),
            dg_stencils: Vec::new(),
            elements: Vec::new(),
        };
        let mut midpoints = FxHashMap::default();
        for (cell, geometry) in submesh.geometry.iter().enumerate() {
            let elements = layout.make_elements(kind, cell, &mut midpoints).map_err(|cause| {
                let centre = problem.units.show_point(geometry.centre, problem.dimension);
                Error::input(format!("{}: the cell at {centre} {cause} for `{}`", problem.file, kind.name()))
            })?;
            layout.elements.push(elements);
        }
        if let DiscretizationKind::Discontinuous(_) = kind {
            layout.dg_stencils = (0..layout.elements.len()).map(|cell| layout.dg_stencil(cell)).collect();
        }
        Ok(layout)
    }

    /// The elements of the cell with this index, or why it can have none. Adds the locations that they need. `midpoints` has the
    /// midpoints added so far, by their sorted corners.
    fn make_elements(
        &mut self,
        kind: DiscretizationKind,
        index: usize,
        midpoints: &mut FxHashMap<Vec<u32>, u32>,
    ) -> std::result::Result<Vec<Element>, &'static str> {
        const NO_BRICK: &str = "is neither a quadrilateral nor a hexahedron, as all must be";
        let mesh = self.mesh;
        let cell = &mesh.cells[index];
        let is_brick = matches!(cell.shape, Shape::Line | Shape::Quadrilateral | Shape::Hexahedron);
        let is_simplex = matches!(cell.shape, Shape::Triangle | Shape::Tetrahedron);
        let midpoint = |corners| self.midpoint(corners, midpoints);
        let element = match kind {
            DiscretizationKind::P1 => {
                let simplices = simplex::of_cell(mesh, cell)
                    .ok_or("is too flat, distorted or irregular to be split into simplices")?;
                return Ok(simplices.into_iter().map(Element::Simplex).collect());
            }
            DiscretizationKind::Mixed(Mixed::ControlVolume | Mixed::Expanded) if !is_brick => return Err(NO_BRICK),
            DiscretizationKind::Mixed(_) if !is_brick && !is_simplex => {
                return Err("is no simplex, quadrilateral or hexahedron, as all must be");
            }
            DiscretizationKind::Mixed(_) => Element::HybridElement(HybridElement::of_cell(mesh, cell, midpoint)),
            DiscretizationKind::Discontinuous(_) => {
                let add_location =
                    |position| self.add(AddedLocation { corners: cell.nodes().into(), position, dg_cell: Some(index) });
                let is_like_neighbours = cell.neighbours().all(|other| mesh.cells[other].shape == cell.shape);
                match DgElement::of_cell(mesh, cell, add_location) {
                    Some(element) if is_like_neighbours => Element::DgElement(element),
                    _ => return Err("does not suit: all must be simplices, or all quadrilaterals or hexahedra,"),
                }
            }
            _ => {
                let degree = if kind == DiscretizationKind::Q2 { 2 } else { 1 };
                Element::LagrangeElement(LagrangeElement::of_cell(mesh, cell, degree, midpoint).ok_or(NO_BRICK)?)
            }
        };
        Ok(vec![element])
    }

    /// The location in the middle of some `corners`. It is added unless it is a corner itself, or among the `known` midpoints.
    fn midpoint(&mut self, mut corners: Vec<u32>, known: &mut FxHashMap<Vec<u32>, u32>) -> u32 {
        corners.sort_unstable();
        if let [corner] = corners[..] {
            return corner;
        }
        *known.entry(corners).or_insert_with_key(|corners| {
            let position = Vector::mean(corners.iter().map(|&corner| self.mesh.point(corner)));
            self.add(AddedLocation { corners: corners.clone(), position, dg_cell: None })
        })
    }

    /// Returns the number of the new location.
    fn add(&mut self, location: AddedLocation) -> u32 {
        self.added.push(location);
        (self.mesh.points.len() + self.added.len() - 1) as u32
    }

    fn dg_stencil(&self, cell: usize) -> Vec<u32> {
        let mut locations = self.elements[cell][0].nodes().to_vec();
        for (_, other) in self.later_neighbours(cell) {
            locations.extend_from_slice(self.elements[other][0].nodes());
        }
        locations
    }

    /// The sides of a cell towards cells with a higher number in the whole mesh, each with that cell. A DG element assembles the
    /// faces on these sides.
    pub fn later_neighbours(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        self.mesh.cells[cell].sides().iter().enumerate().filter_map(move |(side, &beyond)| match beyond {
            Side::Cell(other) if self.global_cells[other as usize] > self.global_cells[cell] => {
                Some((side, other as usize))
            }
            _ => None,
        })
    }

    /// The locations that occur in the equations of a cell.
    pub fn locations_of(&self, cell: usize) -> &[u32] {
        match &self.elements[cell][0] {
            Element::Simplex(_) => self.mesh.cells[cell].nodes(),
            Element::DgElement(_) => &self.dg_stencils[cell],
            element => element.nodes(),
        }
    }

    /// `None` for a point of the mesh.
    fn added_location(&self, location: u32) -> Option<&AddedLocation> {
        let index = (location as usize).checked_sub(self.mesh.points.len())?;
        self.added.get(index)
    }

    /// The corners of the edge, face or cell in which a location lies. A point of the mesh is its own corner.
    fn corners<'b>(&'b self, location: &'b u32) -> &'b [u32] {
        self.added_location(*location).map_or(std::slice::from_ref(location), |added| &added.corners)
    }

    pub fn position(&self, location: u32) -> Vector {
        self.added_location(location).map_or_else(|| self.mesh.point(location), |added| added.position)
    }

    /// For DG elements, the one cell to which a location belongs.
    pub fn dg_cell(&self, location: u32) -> Option<usize> {
        self.added_location(location)?.dg_cell
    }

    /// All cells in whose equations a location occurs, in the order of the whole mesh. `cell` is one of them.
    pub fn coupled_cells(&self, cell: usize, location: u32) -> Vec<usize> {
        let mut cells = match self.dg_cell(location) {
            Some(dg_cell) => self.mesh.cells[dg_cell].neighbours().chain([dg_cell]).collect(),
            None => self.mesh.cells_around_node(cell, self.corners(&location)[0]),
        };
        cells.retain(|&cell| self.locations_of(cell).contains(&location));
        cells.sort_unstable_by_key(|&cell| self.global_cells[cell]);
        cells
    }

    /// The sides of a cell on which a location lies, and what is beyond them.
    pub fn sides_at(&self, cell: usize, location: u32) -> impl Iterator<Item = (usize, Side)> {
        let cell = &self.mesh.cells[cell];
        cell.sides().iter().copied().enumerate().filter(move |&(side, _)| {
            self.corners(&location).iter().all(|&corner| cell.side_nodes(side).any(|of_side| of_side == corner))
        })
    }

    /// The facets on a side of a cell, each with its outward unit normal. Their nodes are locations.
    pub fn facets(&self, cell: usize, side: usize) -> Vec<(Element, Vector)> {
        let position = |location| self.position(location);
        Element::facets(&self.elements[cell], self.mesh, &self.mesh.cells[cell], side, &position, &|corner| corner)
    }
}
