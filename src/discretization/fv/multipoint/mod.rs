//! Multi-point fluxes, as the two-point flux of each face with a *correction* of its potential drop from further cells and from
//! boundary values. The weights come from [`mpfa`](crate::discretization::mpfa).
//!
//! The cells that the fluxes of an own cell depend on are numbered by *slots*: first the own cells in its row of the matrix, and
//! then the halo cells that share a corner with it. Towards each of those it has a port for every phase that both have, which
//! carries the pressure.
//!
//! The faces are numbered in one sequence: the inner faces, then one for each port, and then the boundary faces.

mod assembly;
mod correction;
pub(super) mod damping;
mod local_mobility;
mod setup;

pub(super) use assembly::StencilWorkspace;
pub(super) use setup::stencil_pairs;

use super::grid::Grid;
use crate::base::slices::starts;
use crate::linear::Matrix;
use correction::FluxCorrections;
use local_mobility::StencilInput;

pub(super) struct MultipointStencils<const N: usize> {
    /// The two cells of each inner face. The first has the lower number in the whole mesh.
    pub faces: Vec<[u32; 2]>,
    /// By inner face and for each of its cells, the slot of the other cell.
    neighbour_slots: Vec<[u16; 2]>,
    /// By cell, `2 face + end` for each of its inner faces, with `end` as in [`FaceSide`].
    inner_sides: ListsByCell,
    /// By cell, the port of the wetting phase for each of its halo slots. The port of the other phase follows that one.
    halo_ports: ListsByCell,
    /// By phase.
    pub corrections: [FluxCorrections; N],
    /// Present if the weights depend on the mobilities.
    local_mobility: Option<StencilInput>,
}

/// A face as one of its cells sees it.
#[derive(Clone, Copy)]
pub(super) struct FaceSide {
    /// An own cell.
    pub cell: usize,
    /// The number of the face among all faces.
    pub face: usize,
    /// 0 if the cell is the first of the face, and otherwise 1.
    pub end: usize,
}

/// Where the values in a slot are found.
enum SlotContent {
    OwnCell(usize),
    Port(usize),
}

/// A list of numbers for each cell, stored end to end.
struct ListsByCell {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl FaceSide {
    /// Turns a flux out of the first cell of the face into the flux out of this cell.
    #[inline]
    fn sign(self) -> f64 {
        if self.end == 0 { 1.0 } else { -1.0 }
    }
}

impl ListsByCell {
    fn new(lists: &[Vec<u32>]) -> Self {
        // An empty list at the end adds the start beyond the last cell.
        let lengths = lists.iter().map(|list| list.len() as u32).chain([0]);
        Self { starts: starts(lengths).collect(), items: lists.concat() }
    }

    #[inline]
    fn of(&self, cell: usize) -> &[u32] {
        &self.items[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }
}

impl<const N: usize> MultipointStencils<N> {
    fn slot_content(&self, matrix: &Matrix, cell: usize, slot: usize, phase: usize) -> SlotContent {
        let columns = &matrix.indices()[matrix.indptr().outer_inds_sz(N * cell)];
        match columns.get(N * slot) {
            Some(&column) => SlotContent::OwnCell(column as usize / N),
            None => SlotContent::Port(self.halo_ports.of(cell)[slot - columns.len() / N] as usize + phase),
        }
    }
}

impl<const N: usize> Grid<N> {
    /// The face of the port with this index.
    pub(super) fn port_side(&self, index: usize) -> FaceSide {
        let port = &self.ports[index];
        FaceSide { cell: port.cell, face: self.face_centres.len() + index, end: usize::from(!port.is_first) }
    }

    /// The boundary face with this index.
    pub(super) fn boundary_side(&self, index: usize) -> FaceSide {
        let face = self.face_centres.len() + self.ports.len() + index;
        FaceSide { cell: self.boundary_faces[index].cell, face, end: 0 }
    }

    /// Whether the stencils hold the mobilities of their cells; see [`local_mobility`].
    pub(super) fn has_local_mobilities(&self) -> bool {
        self.multipoint.as_ref().is_some_and(|stencils| stencils.local_mobility.is_some())
    }

    /// The slot that a cell of the subdomain mesh, `other`, has for an own `cell`.
    fn slot_of(&self, matrix: &Matrix, halo_ports: &ListsByCell, cell: usize, other: usize) -> u16 {
        let blocks = matrix.indices()[matrix.indptr().outer_inds_sz(N * cell)].as_chunks::<N>().0;
        if let Ok(slot) = blocks.binary_search_by_key(&(N * other), |columns| columns[0] as usize) {
            return slot as u16;
        }
        let halo_slot = halo_ports.of(cell).iter().position(|&port| self.ports[port as usize].halo_cell == other);
        (blocks.len() + halo_slot.expect("a stencil keeps to the corners of its face")) as u16
    }
}
