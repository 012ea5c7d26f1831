//! The points at which elements evaluate the laws. The nodes come first. Then either a node has one more for each further soil
//! around it, or a simplex has one inside for each corner.

use super::{Nodes, Origin};
use crate::base::error::Result;
use crate::discretization::fem::elements::Elements;
use crate::mesh::Element;
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh};
use crate::physics::{Problem, Site};

pub(in crate::discretization::fem) struct Placement {
    pub sites: Vec<Site>,
    pub volumes: Vec<f64>,
    pub nodes: Vec<u32>,
    /// The next point at the same node.
    next: Vec<Option<usize>>,
}

impl Placement {
    pub fn new<const N: usize>(nodes: &Nodes<N>) -> Self {
        let (sites, count) = (nodes.list.iter().map(|node| node.site).collect(), nodes.list.len());
        Self { sites, volumes: vec![0.0; count], nodes: (0..count as u32).collect(), next: vec![None; count] }
    }

    /// Appends the `points` of a part of the cell with this site.
    pub fn place<const N: usize>(
        &mut self,
        is_inside: bool,
        nodes: &Nodes<N>,
        site: Site,
        part: &Element,
        points: &mut Vec<u32>,
    ) {
        let mut inner = Vec::new();
        if is_inside {
            part.for_each_quadrature_point(|node| nodes.position(node), |basis| inner.push(basis.point));
        }
        for (index, &node) in part.nodes().iter().enumerate() {
            let (point, volume) = match inner.get(index) {
                Some(&point) => (self.add(node, site.moved_to(point)), part.size() / inner.len() as f64),
                None => (self.at_node(node, site.moved_to(nodes.position(node))), part.share(index)),
            };
            self.volumes[point] += volume;
            points.push(point as u32);
        }
    }

    fn at_node(&mut self, node: u32, site: Site) -> usize {
        let mut point = node as usize;
        while !self.sites[point].has_soil_of(&site) {
            if self.next[point].is_none() {
                self.next[point] = Some(self.add(node, site));
            }
            point = self.next[point].unwrap_or(point);
        }
        point
    }

    fn add(&mut self, node: u32, site: Site) -> usize {
        self.sites.push(site);
        self.volumes.push(0.0);
        self.nodes.push(node);
        self.next.push(None);
        self.sites.len() - 1
    }
}

/// That of each point, which have these `sites`.
pub(in crate::discretization::fem) fn origins<const N: usize>(
    problem: &Problem,
    submesh: &SubdomainMesh,
    nodes: &Nodes<N>,
    elements: &Elements<N>,
    sites: &[Site],
) -> Result<Vec<Origin>> {
    let at_node = |(point, site): (usize, &Site)| {
        let node = &nodes.list[elements.point_nodes.get(point).map_or(point, |&node| node as usize)];
        *node
            .origins
            .iter()
            .find(|origin| origin.site.has_soil_of(site))
            .expect("a point has the soil of a cell around its node")
    };
    let mut origins: Vec<Origin> =
        sites.iter().enumerate().take(nodes.list.len().max(elements.point_nodes.len())).map(at_node).collect();
    for (index, cell) in elements.cells.iter().enumerate().filter(|_| elements.point_nodes.is_empty()) {
        let initial = problem.initial_at(cell.site.point, submesh.mesh.cells[index].membership)?;
        let points = cell.elements.clone().flat_map(|element| elements.points_of(element)).enumerate();
        origins.extend(points.map(|(place, &point)| Origin {
            initial,
            site: sites[point as usize],
            anchor: GlobalDofId::new(submesh.global_cells[index], DofLocation::Inner, place),
        }));
    }
    Ok(origins)
}
