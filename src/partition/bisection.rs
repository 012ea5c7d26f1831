//! Recursive coordinate bisection of a box, one tree of cuts for each class of cell.
//!
//! Each rank counts a block of the cells, and the counts are summed. The trees are small, and with them any rank can
//! tell the subdomain of any cell.

use std::ops::Range;

use super::PartitionRequest;
use crate::base::error::Result;
use crate::mesh::{BoxMesh, Source};
use crate::parallel::World;

pub(super) struct Bisection<'a> {
    mesh: &'a BoxMesh,
    request: &'a PartitionRequest<'a>,
    /// The first nodes are the roots, by class.
    nodes: Vec<Node>,
    /// The node of each subdomain.
    leaves: Vec<usize>,
    pub classes: Vec<usize>,
}

struct Node {
    extent: [Range<usize>; 3],
    subdomains: Range<usize>,
    cut: Option<Cut>,
}

#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    /// The first layer of the upper child, which follows the lower one among the nodes.
    layer: usize,
    lower_child: usize,
}

impl<'a> Bisection<'a> {
    pub fn new(world: &World, mesh: &'a BoxMesh, request: &'a PartitionRequest) -> Result<Self> {
        let mut tree = Self { mesh, request, nodes: Vec::new(), leaves: Vec::new(), classes: Vec::new() };
        let block = world.block(mesh.cell_count());
        let mut node_of_cell: Vec<usize> = world.agree(block.clone().map(|cell| tree.class_of(cell)).collect())?;

        let mut counts = vec![0.0; request.costs.len()];
        node_of_cell.iter().for_each(|&class| counts[class] += 1.0);
        world.sum(&mut counts);
        let counts: Vec<usize> = counts.iter().map(|&count| count as usize).collect();
        for (class, share) in request.shares(&counts).into_iter().enumerate() {
            let first = tree.classes.len();
            tree.nodes.push(Node { extent: mesh.extent(), subdomains: first..first + share, cut: None });
            tree.classes.resize(first + share, class);
        }

        let mut level = 0..tree.nodes.len();
        while tree.nodes[level.clone()].iter().any(|node| node.subdomains.len() > 1) {
            let mut starts = vec![0];
            tree.nodes[level.clone()].iter().for_each(|node| starts.push(starts[starts.len() - 1] + node.layers()));
            let mut histograms = vec![0.0; starts[level.len()]];
            for (cell, node) in block.clone().zip(&mut node_of_cell) {
                *node = tree.descend(*node, cell);
                if level.contains(node) {
                    tree.nodes[*node].count(mesh.position(cell), &mut histograms[starts[*node - level.start]..]);
                }
            }
            world.sum(&mut histograms);
            level.clone().zip(starts).for_each(|(node, start)| tree.split(node, &histograms[start..]));
            level = level.end..tree.nodes.len();
        }

        tree.leaves = vec![0; tree.classes.len()];
        for (index, node) in tree.nodes.iter().enumerate().filter(|(_, node)| node.subdomains.len() == 1) {
            tree.leaves[node.subdomains.start] = index;
        }
        Ok(tree)
    }

    pub fn subdomain_of(&self, cell: usize) -> Result<usize> {
        Ok(self.nodes[self.descend(self.class_of(cell)?, cell)].subdomains.start)
    }

    /// The cells of a subdomain, in ascending order.
    pub fn cells_of(&self, subdomain: usize) -> Result<Vec<usize>> {
        let [columns, rows, layers] = &self.nodes[self.leaves[subdomain]].extent;
        let mut cells = Vec::new();
        for (layer, row) in layers.clone().flat_map(|layer| rows.clone().map(move |row| (layer, row))) {
            for cell in columns.clone().map(|column| self.mesh.index([column, row, layer])) {
                if self.class_of(cell)? == self.classes[subdomain] {
                    cells.push(cell);
                }
            }
        }
        Ok(cells)
    }

    fn class_of(&self, cell: usize) -> Result<usize> {
        (self.request.classify)(self.mesh.centre(cell), self.mesh.membership(cell))
    }

    fn descend(&self, mut node: usize, cell: usize) -> usize {
        let position = self.mesh.position(cell);
        while let Some(cut) = self.nodes[node].cut {
            node = cut.lower_child + usize::from(position[cut.axis] >= cut.layer);
        }
        node
    }

    /// Cuts across the axis with the most occupied layers, which keeps the interface short.
    fn split(&mut self, index: usize, mut histograms: &[f64]) {
        let Node { extent, subdomains, .. } = &self.nodes[index];
        let parts = subdomains.len();
        if parts < 2 {
            return;
        }
        let by_axis = extent.each_ref().map(|layers| histograms.split_off(..layers.len()).unwrap_or_default());
        let occupied = |&axis: &usize| by_axis[axis].iter().filter(|&&count| count > 0.0).count();
        // Ties go to the lowest axis: fronts mostly move downwards, and vertical cuts share them out.
        let axis = (0..3).rev().max_by_key(occupied).unwrap_or(0);

        let total = by_axis[axis].iter().sum::<f64>() as usize;
        let wanted = total * (parts / 2) / parts;
        let running = by_axis[axis].iter().scan(0, |sum, &count| {
            *sum += count as usize;
            Some(*sum)
        });
        let candidates = (extent[axis].start + 1..).zip(running).filter(|&(_, below)| 0 < below && below < total);
        let (layer, below) =
            candidates.min_by_key(|&(_, below)| below.abs_diff(wanted)).expect("there are as many cells as parts");
        // Neither side may get more subdomains than it has cells.
        let lower_parts = ((2 * parts * below + total) / (2 * total))
            .clamp(parts.saturating_sub(total - below).max(1), below.min(parts - 1));

        let middle = subdomains.start + lower_parts;
        let mut children = [subdomains.start..middle, middle..subdomains.end].map(|subdomains| Node {
            extent: extent.clone(),
            subdomains,
            cut: None,
        });
        children[0].extent[axis].end = layer;
        children[1].extent[axis].start = layer;
        self.nodes[index].cut = Some(Cut { axis, layer, lower_child: self.nodes.len() });
        self.nodes.extend(children);
    }
}

impl Node {
    fn layers(&self) -> usize {
        self.extent.iter().map(Range::len).sum()
    }

    /// Enters a cell in the counts per layer of the three axes, which lie end to end.
    fn count(&self, position: [usize; 3], histograms: &mut [f64]) {
        let mut start = 0;
        for (layers, along) in self.extent.iter().zip(position) {
            histograms[start + along - layers.start] += 1.0;
            start += layers.len();
        }
    }
}
