//! Partitions the cells of each class with METIS.

use super::PartitionRequest;
use crate::base::error::{Error, Result};
use crate::mesh::{Mesh, Source};

/// The class and the ascending cells of each subdomain.
pub(super) fn partition(mesh: &Mesh, request: &PartitionRequest) -> Result<(Vec<usize>, Vec<Vec<usize>>)> {
    let mut regions = vec![Vec::new(); request.costs.len()];
    for (index, cell) in mesh.cells.iter().enumerate() {
        regions[(request.classify)(mesh.cell_geometry(cell).centre, cell.membership)?].push(index);
    }
    let shares = request.shares(&regions.iter().map(Vec::len).collect::<Vec<_>>());
    let (mut classes, mut subdomains) = (Vec::new(), Vec::new());
    for (class, (cells, parts)) in regions.iter().zip(shares).enumerate() {
        subdomains.extend(split(mesh, cells, parts)?);
        classes.resize(subdomains.len(), class);
    }
    Ok((classes, subdomains))
}

fn split(mesh: &Mesh, cells: &[usize], parts: usize) -> Result<Vec<Vec<usize>>> {
    let mut part_of: Vec<metis::Idx> =
        (0..cells.len()).map(|cell| (cell * parts / cells.len()) as metis::Idx).collect();
    // METIS complains on standard output when parts are nearly empty; there the order of the cells is as good.
    if parts > 1 && cells.len() >= 4 * parts {
        let (mut starts, mut neighbours) = (vec![0], Vec::new());
        for &cell in cells {
            let within = mesh.cells[cell].neighbours().filter_map(|neighbour| cells.binary_search(&neighbour).ok());
            neighbours.extend(within.map(|position| position as metis::Idx));
            starts.push(neighbours.len() as metis::Idx);
        }
        let failed = |cause: &dyn std::fmt::Display| Error::run(format!("METIS could not cut the mesh: {cause}"));
        let graph = metis::Graph::new(1, parts as metis::Idx, &starts, &neighbours).map_err(|cause| failed(&cause))?;
        graph.part_recursive(&mut part_of).map_err(|cause| failed(&cause))?;
    }
    let mut subdomains = vec![Vec::new(); parts];
    cells.iter().zip(part_of).for_each(|(&cell, part)| subdomains[part as usize].push(cell));
    // METIS may leave a part empty.
    while let Some(empty) = subdomains.iter().position(Vec::is_empty) {
        let largest = (0..parts).max_by_key(|&part| subdomains[part].len()).unwrap_or(empty);
        let half = subdomains[largest].len() / 2;
        subdomains[empty] = subdomains[largest].split_off(half);
    }
    Ok(subdomains)
}
