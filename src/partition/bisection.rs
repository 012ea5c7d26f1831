//! Recursive coordinate bisection of a box, with one tree of cuts for each class of cell.
//!
//! The trees grow level by level. Each rank counts a block of the cells by *layer*, that is by their position along each
//! axis, and the counts are summed over the ranks. The trees are small, and with them any rank can tell the subdomain
//! of any cell.

use std::ops::Range;

use super::PartitionRequest;
use crate::base::error::Result;
use crate::base::slices::starts;
use crate::mesh::{BoxMesh, MeshSource};
use crate::parallel::World;

pub(super) struct Bisection<'a> {
    mesh: &'a BoxMesh,
    request: &'a PartitionRequest<'a>,
    /// The nodes of all trees, level by level. The first are the roots, by class.
    nodes: Vec<BisectionNode>,
    /// The node of each subdomain.
    leaves: Vec<usize>,
    /// The class of each subdomain.
    pub classes: Vec<usize>,
}

/// A part of the box, with the subdomains among which its cells of one class are divided.
struct BisectionNode {
    /// The layers along each axis.
    extent: [Range<usize>; 3],
    subdomains: Range<usize>,
    /// `None` in a leaf.
    cut: Option<CuttingPlane>,
}

#[derive(Clone, Copy)]
struct CuttingPlane {
    axis: usize,
    /// The first layer of the upper child.
    layer: usize,
    /// The index of the lower child among the nodes. The upper child follows it.
    lower_child: usize,
}

impl<'a> Bisection<'a> {
    /// Collective: every rank gets the same trees.
    pub fn new(world: &World, mesh: &'a BoxMesh, request: &'a PartitionRequest) -> Result<Self> {
        let mut bisection = Self { mesh, request, nodes: Vec::new(), leaves: Vec::new(), classes: Vec::new() };
        let block = world.block(mesh.cell_count());
        let cell_classes: Vec<usize> = world.agree(block.clone().map(|cell| bisection.class_of(cell)).collect())?;
        bisection.add_roots(world, &cell_classes);

        // Each cell starts at the root of its class.
        let mut node_of_cell = cell_classes;
        let mut level = 0..bisection.nodes.len();
        while bisection.nodes[level.clone()].iter().any(|node| node.subdomains.len() > 1) {
            bisection.split_level(world, level.clone(), block.clone(), &mut node_of_cell);
            level = level.end..bisection.nodes.len();
        }

        bisection.leaves = vec![0; bisection.classes.len()];
        for (index, node) in bisection.nodes.iter().enumerate() {
            if node.subdomains.len() == 1 {
                bisection.leaves[node.subdomains.start] = index;
            }
        }
        Ok(bisection)
    }

    pub fn subdomain_of(&self, cell: usize) -> Result<usize> {
        let leaf = self.descend(self.class_of(cell)?, cell);
        Ok(self.nodes[leaf].subdomains.start)
    }

    /// The cells of a subdomain, in ascending order.
    pub fn cells_of(&self, subdomain: usize) -> Result<Vec<usize>> {
        let [columns, rows, layers] = &self.nodes[self.leaves[subdomain]].extent;
        let mut cells = Vec::new();
        for layer in layers.clone() {
            for row in rows.clone() {
                for column in columns.clone() {
                    let cell = self.mesh.index([column, row, layer]);
                    if self.class_of(cell)? == self.classes[subdomain] {
                        cells.push(cell);
                    }
                }
            }
        }
        Ok(cells)
    }

    fn class_of(&self, cell: usize) -> Result<usize> {
        (self.request.classify)(self.mesh.centre(cell), self.mesh.membership(cell))
    }

    /// Follows the cuts from a node down to the leaf that holds a cell.
    fn descend(&self, mut node: usize, cell: usize) -> usize {
        let position = self.mesh.position(cell);
        while let Some(cut) = self.nodes[node].cut {
            node = cut.lower_child + usize::from(position[cut.axis] >= cut.layer);
        }
        node
    }

    /// Divides the subdomains among the classes, given the classes of this rank's block of cells. Collective.
    fn add_roots(&mut self, world: &World, cell_classes: &[usize]) {
        let mut cell_counts = vec![0.0; self.request.costs.len()];
        for &class in cell_classes {
            cell_counts[class] += 1.0;
        }
        world.sum(&mut cell_counts);
        let cell_counts: Vec<usize> = cell_counts.iter().map(|&count| count as usize).collect();
        for (class, subdomain_count) in self.request.shares(&cell_counts).into_iter().enumerate() {
            let subdomains = self.classes.len()..self.classes.len() + subdomain_count;
            self.classes.resize(subdomains.end, class);
            self.nodes.push(BisectionNode { extent: self.mesh.extent(), subdomains, cut: None });
        }
    }

    /// Moves the cells of this rank's `block` down to the nodes of the last `level`, and splits these. Collective.
    fn split_level(&mut self, world: &World, level: Range<usize>, block: Range<usize>, node_of_cell: &mut [usize]) {
        let lengths = self.nodes[level.clone()].iter().map(BisectionNode::layer_count);
        let offsets: Vec<usize> = starts(lengths.clone()).collect();
        let mut histograms = vec![0.0; lengths.sum()];
        for (cell, node) in block.zip(node_of_cell) {
            *node = self.descend(*node, cell);
            if level.contains(node) {
                let offset = offsets[*node - level.start];
                self.nodes[*node].count_cell(self.mesh.position(cell), &mut histograms[offset..]);
            }
        }
        world.sum(&mut histograms);
        for (node, offset) in level.zip(offsets) {
            self.split(node, &histograms[offset..]);
        }
    }

    /// Gives a node with several subdomains two children, given its `histograms` of the cells by layer.
    fn split(&mut self, index: usize, histograms: &[f64]) {
        let node = &self.nodes[index];
        let parts = node.subdomains.len();
        if parts < 2 {
            return;
        }
        let (axis, histogram) = node.longest_axis(histograms);
        let total = histogram.iter().sum::<f64>() as usize;
        let target = total * (parts / 2) / parts;
        let cumulative_counts = histogram.iter().scan(0, |sum, &count| {
            *sum += count as usize;
            Some(*sum)
        });
        let planes = (node.extent[axis].start + 1..).zip(cumulative_counts);
        let (layer, below) = planes
            .filter(|&(_, below)| 0 < below && below < total)
            .min_by_key(|&(_, below)| below.abs_diff(target))
            .expect("there are as many cells as parts");

        // The subdomains are shared in proportion to the cells, but neither side may get more of them than it has cells.
        let rounded_share = (2 * parts * below + total) / (2 * total);
        let fewest = parts.saturating_sub(total - below).max(1);
        let most = below.min(parts - 1);
        let middle = node.subdomains.start + rounded_share.clamp(fewest, most);

        let child = |subdomains| BisectionNode { extent: node.extent.clone(), subdomains, cut: None };
        let mut lower = child(node.subdomains.start..middle);
        let mut upper = child(middle..node.subdomains.end);
        lower.extent[axis].end = layer;
        upper.extent[axis].start = layer;
        self.nodes[index].cut = Some(CuttingPlane { axis, layer, lower_child: self.nodes.len() });
        self.nodes.extend([lower, upper]);
    }
}

impl BisectionNode {
    /// The length of the node's histograms: one for each axis, laid end to end.
    fn layer_count(&self) -> usize {
        self.extent.iter().map(Range::len).sum()
    }

    /// Enters the cell at a position in the histograms of the three axes.
    fn count_cell(&self, position: [usize; 3], histograms: &mut [f64]) {
        let mut offset = 0;
        for (layers, layer) in self.extent.iter().zip(position) {
            histograms[offset + layer - layers.start] += 1.0;
            offset += layers.len();
        }
    }

    /// The axis with the most occupied layers, and its histogram. A cut across this axis keeps the interface short.
    fn longest_axis<'h>(&self, histograms: &'h [f64]) -> (usize, &'h [f64]) {
        let (along_x, rest) = histograms.split_at(self.extent[0].len());
        let (along_y, rest) = rest.split_at(self.extent[1].len());
        let by_axis = [along_x, along_y, &rest[..self.extent[2].len()]];
        let occupied_layers = |&axis: &usize| by_axis[axis].iter().filter(|&&count| count > 0.0).count();
        // Ties go to the lowest axis: fronts mostly move downwards, and vertical cuts share them out.
        let axis = (0..3).rev().max_by_key(occupied_layers).unwrap_or(0);
        (axis, by_axis[axis])
    }
}
