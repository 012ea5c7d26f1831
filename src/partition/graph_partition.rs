//! Partitions an unstructured mesh with METIS, which cuts the graph of the neighbouring cells of each class.

use super::PartitionRequest;
use crate::base::error::{Error, Result};
use crate::mesh::{Mesh, MeshSource};

/// METIS complains on standard output when parts are nearly empty. With fewer cells per part than this, consecutive
/// blocks of cells are as good.
const MIN_CELLS_PER_PART: usize = 4;

/// Returns the class of each subdomain, and the cells of each subdomain in ascending order.
pub(super) fn partition(mesh: &Mesh, request: &PartitionRequest) -> Result<(Vec<usize>, Vec<Vec<usize>>)> {
    let mut cells_by_class = vec![Vec::new(); request.costs.len()];
    for (index, cell) in mesh.cells.iter().enumerate() {
        let class = (request.classify)(mesh.cell_geometry(cell).centre, cell.membership)?;
        cells_by_class[class].push(index);
    }
    let cell_counts: Vec<usize> = cells_by_class.iter().map(Vec::len).collect();
    let subdomain_counts = request.shares(&cell_counts);
    let mut classes = Vec::new();
    let mut subdomains = Vec::new();
    for (class, (cells, part_count)) in cells_by_class.iter().zip(subdomain_counts).enumerate() {
        subdomains.extend(split(mesh, cells, part_count)?);
        classes.resize(subdomains.len(), class);
    }
    Ok((classes, subdomains))
}

/// Divides ascending `cells` into parts, none of which is empty.
fn split(mesh: &Mesh, cells: &[usize], part_count: usize) -> Result<Vec<Vec<usize>>> {
    let mut part_of_cell: Vec<metis::Idx> =
        (0..cells.len()).map(|cell| (cell * part_count / cells.len()) as metis::Idx).collect();
    if part_count > 1 && cells.len() >= MIN_CELLS_PER_PART * part_count {
        run_metis(mesh, cells, part_count, &mut part_of_cell)?;
    }
    let mut parts = vec![Vec::new(); part_count];
    for (&cell, part) in cells.iter().zip(part_of_cell) {
        parts[part as usize].push(cell);
    }
    // METIS may leave a part empty, which then takes half of the largest.
    while let Some(empty) = parts.iter().position(Vec::is_empty) {
        let largest = (0..part_count).max_by_key(|&part| parts[part].len()).unwrap_or(empty);
        let half = parts[largest].len() / 2;
        parts[empty] = parts[largest].split_off(half);
    }
    Ok(parts)
}

/// Fills `part_of_cell` by recursive bisection of the graph in which `cells` with a common face are adjacent.
fn run_metis(mesh: &Mesh, cells: &[usize], part_count: usize, part_of_cell: &mut [metis::Idx]) -> Result<()> {
    let mut row_starts = vec![0];
    let mut adjacency = Vec::new();
    for &cell in cells {
        let neighbours = mesh.cells[cell].neighbours().filter_map(|neighbour| cells.binary_search(&neighbour).ok());
        adjacency.extend(neighbours.map(|vertex| vertex as metis::Idx));
        row_starts.push(adjacency.len() as metis::Idx);
    }
    let failed = |cause: &dyn std::fmt::Display| Error::run(format!("METIS could not cut the mesh: {cause}"));
    let graph =
        metis::Graph::new(1, part_count as metis::Idx, &row_starts, &adjacency).map_err(|cause| failed(&cause))?;
    graph.part_recursive(part_of_cell).map_err(|cause| failed(&cause))?;
    Ok(())
}
