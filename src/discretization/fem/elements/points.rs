//! The points at which the elements evaluate the material laws.
//!
//! The nodes are the first points. With a consistent mass on simplices, each simplex adds its interior quadrature points, one near
//! each corner. Otherwise all points lie at nodes, and a node has one more point for each further soil around it.

use std::array;

use super::Elements;
use crate::base::error::Result;
use crate::discretization::fem::nodes::{HistoryOrigin, Nodes};
use crate::mesh::{Element, simplex};
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh};
use crate::physics::{Problem, Site};

/// The points of the elements added so far.
pub(super) struct PointPlacement {
    has_interior_points: bool,
    pub sites: Vec<Site>,
    /// The volume that each point stands for [m³].
    pub volumes: Vec<f64>,
    pub point_nodes: Vec<u32>,
    /// Element after element, the point that goes with each of its nodes.
    pub element_points: Vec<u32>,
    /// By point, the next one at the same node.
    next_at_node: Vec<Option<usize>>,
}

impl PointPlacement {
    /// Starts with one point at each node.
    pub fn new<const N: usize>(nodes: &Nodes<N>, has_interior_points: bool) -> Self {
        let count = nodes.list.len();
        Self {
            has_interior_points,
            sites: nodes.list.iter().map(|node| node.site).collect(),
            volumes: vec![0.0; count],
            point_nodes: (0..count as u32).collect(),
            element_points: Vec::new(),
            next_at_node: vec![None; count],
        }
    }

    /// Appends the points of an element, which lies in the cell with this `site`.
    pub fn add_element<const N: usize>(&mut self, nodes: &Nodes<N>, site: Site, element: &Element) {
        let mut interior = Vec::new();
        if self.has_interior_points {
            element.for_each_quadrature_point(|node| nodes.position(node), |basis| interior.push(basis.point));
        }
        for (index, &node) in element.nodes().iter().enumerate() {
            let (point, volume) = match interior.get(index) {
                Some(&position) => {
                    (self.add_point(node, site.moved_to(position)), element.size() / interior.len() as f64)
                }
                None => {
                    (self.find_or_add_at_node(node, site.moved_to(nodes.position(node))), element.basis_integral(index))
                }
            };
            self.volumes[point] += volume;
            self.element_points.push(point as u32);
        }
    }

    /// The point at a node that has the soil of this `site`.
    fn find_or_add_at_node(&mut self, node: u32, site: Site) -> usize {
        let mut point = node as usize;
        while !self.sites[point].has_soil_of(&site) {
            let next = self.next_at_node[point].unwrap_or_else(|| self.add_point(node, site));
            self.next_at_node[point] = Some(next);
            point = next;
        }
        point
    }

    fn add_point(&mut self, node: u32, site: Site) -> usize {
        self.sites.push(site);
        self.volumes.push(0.0);
        self.point_nodes.push(node);
        self.next_at_node.push(None);
        self.sites.len() - 1
    }
}

impl<const N: usize> Elements<N> {
    /// Whether the points of the elements lie inside simplices, and not at the nodes.
    #[inline]
    pub fn has_interior_points(&self) -> bool {
        self.point_nodes.is_empty()
    }

    /// The points of an element, in the order of its nodes.
    #[inline]
    pub fn points_of(&self, element: usize) -> &[u32] {
        &self.element_points[self.first_points[element] as usize..][..self.list[element].nodes().len()]
    }

    /// The points of an element, each with the part of the element's volume that it stands for [m³].
    pub fn point_volumes(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        let element = &self.list[index];
        self.points_of(index).iter().enumerate().map(|(local, &point)| {
            let volume = if self.has_interior_points() {
                element.size() / self.nodes_per_element as f64
            } else {
                element.basis_integral(local)
            };
            (point as usize, volume)
        })
    }

    /// The point that a cell has at one of its nodes. `None` if its points are interior.
    pub fn point_at(&self, cell: usize, node: u32) -> Option<usize> {
        let points = self.cells[cell].elements.clone().flat_map(|element| self.points_of(element));
        points.map(|&point| point as usize).find(|&point| self.point_nodes.get(point) == Some(&node))
    }

    /// The nodes at which two points lie.
    pub(super) fn nodes_at(&self, points: [u32; 2]) -> [usize; 2] {
        points.map(|point| self.point_nodes[point as usize] as usize)
    }

    /// Fills in the values at all points from those at the nodes, which come first.
    pub fn interpolate(&self, values: &mut [[f64; N]]) {
        if !self.has_interior_points() {
            for (point, &node) in self.point_nodes.iter().enumerate() {
                values[point] = values[node as usize];
            }
            return;
        }
        // At an interior point the basis function of the nearest corner is `near`, and every other is `far`.
        let [near, far, ..] = simplex::degree_two_points(self.nodes_per_element)[0];
        for (element, points) in self.list.iter().zip(self.element_points.chunks(self.nodes_per_element)) {
            let nodes = element.nodes();
            let sums: [f64; N] =
                array::from_fn(|unknown| nodes.iter().map(|&node| values[node as usize][unknown]).sum());
            for (&point, &node) in points.iter().zip(nodes) {
                let nearest = values[node as usize];
                values[point as usize] =
                    array::from_fn(|unknown| far * sums[unknown] + (near - far) * nearest[unknown]);
            }
        }
    }

    /// The origin of the history of each point, given the `sites` of all points.
    pub fn history_origins(
        &self,
        problem: &Problem,
        submesh: &SubdomainMesh,
        nodes: &Nodes<N>,
        sites: &[Site],
    ) -> Result<Vec<HistoryOrigin>> {
        let origin_at = |node: usize, site: &Site| {
            let origin = nodes.list[node].history_origins.iter().find(|origin| origin.site.has_soil_of(site));
            *origin.expect("a point has the soil of a cell around its node")
        };
        if !self.has_interior_points() {
            return Ok(self
                .point_nodes
                .iter()
                .zip(sites)
                .map(|(&node, site)| origin_at(node as usize, site))
                .collect());
        }
        let mut origins: Vec<_> = (0..nodes.list.len()).map(|node| origin_at(node, &sites[node])).collect();
        for (index, cell) in self.cells.iter().enumerate() {
            let initial_entry = problem.initial_at(cell.site.point, submesh.mesh.cells[index].membership)?;
            let points = cell.elements.clone().flat_map(|element| self.points_of(element));
            for (local, &point) in points.enumerate() {
                let id = GlobalDofId::new(submesh.global_cells[index], DofLocation::Inner, local);
                origins.push(HistoryOrigin { initial_entry, site: sites[point as usize], id });
            }
        }
        Ok(origins)
    }
}
