//! Sets up the multi-point stencils of a grid, and the pattern of their matrix.

use std::collections::BTreeSet;

use super::correction::FluxCorrections;
use super::local_mobility::StencilInput;
use super::{ListsByCell, MultipointStencils};
use crate::base::error::Result;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::fv::grid::Grid;
use crate::discretization::mpfa::{BoundaryDatum, Face, FaceCondition, Faces, StencilTerm, StencilTerms, Stencils};
use crate::discretization::{DiscretizationKind, Plan};
use crate::linear::{Matrix, block_pattern};
use crate::mesh::MeshSource;
use crate::partition::{Halo, SubdomainMesh};
use crate::physics::{FaceMobility, WETTING};

/// The corrections of one phase, as the multi-point method gives them.
pub(super) struct CorrectionTerms<'a> {
    pub faces: Faces<'a>,
    /// The boundary values that the terms refer to.
    pub data: Vec<BoundaryDatum>,
    /// For each face of the grid, its index in `faces` and the terms of its correction.
    pub by_face: Vec<(usize, StencilTerms)>,
}

/// Each pair of an own cell and a cell of the `halo` that can be in its stencil. The pairs are sorted by neighbour, and both
/// subdomains list them in the same order.
pub(in crate::discretization::fv) fn stencil_pairs(submesh: &SubdomainMesh, halo: Halo) -> Vec<[usize; 2]> {
    let mesh = &submesh.mesh;
    let halo_points: BTreeSet<u32> =
        mesh.cells[submesh.owned..].iter().flat_map(|cell| cell.nodes()).copied().collect();
    let mut pairs = Vec::new();
    if halo_points.is_empty() {
        return pairs;
    }
    for cell in 0..submesh.owned {
        let around = match halo {
            Halo::Layers(layers) => submesh.cells_within(cell, layers),
            Halo::Corners => {
                let shared_corners = mesh.cells[cell].nodes().iter().filter(|point| halo_points.contains(point));
                shared_corners.flat_map(|&point| mesh.cells_around_node(cell, point)).collect()
            }
        };
        pairs.extend(around.into_iter().filter(|&other| other >= submesh.owned).map(|other| [cell, other]));
    }
    pairs.sort_unstable_by_key(|&[cell, halo_cell]| {
        let own_number = submesh.global_cells[cell];
        let halo_number = submesh.global_cells[halo_cell];
        (submesh.owner(halo_cell), own_number.min(halo_number), own_number.max(halo_number))
    });
    pairs.dedup();
    pairs
}

impl<const N: usize> Grid<N> {
    /// Adds the inner faces and the stencils to a grid that has its ports and boundary faces. Returns a zero matrix with their
    /// pattern.
    pub(in crate::discretization::fv) fn add_multipoint_faces(
        &mut self,
        conduction: &Conduction,
        plan: &Plan,
    ) -> Result<Matrix> {
        let submesh = conduction.submesh;
        let by_phase: Vec<_> =
            (0..N).map(|phase| CorrectionTerms::new(self, conduction, plan, phase)).collect::<Result<_>>()?;
        let faces = self.add_inner_faces(&by_phase[WETTING].faces);

        let has_local_mobilities = plan.face_mobility == FaceMobility::Local;
        let matrix = if has_local_mobilities {
            // The weights change with the mobilities, so any cell around a corner may come to have one.
            corner_pattern(submesh, N)
        } else {
            let coupled = coupled_cells(&by_phase, submesh.owned);
            block_pattern(submesh.owned, N, |cell| coupled[cell].iter().map(|&other| other as usize))
        };

        let halo_ports = self.halo_ports(submesh.owned);
        let slot_of = |cell, other| self.slot_of(&matrix, &halo_ports, cell, other);
        let corrections = std::array::from_fn(|phase| FluxCorrections::new(&by_phase[phase], plan, slot_of));
        let mutual_slots = |&[a, b]: &[u32; 2]| [slot_of(a as usize, b as usize), slot_of(b as usize, a as usize)];
        let neighbour_slots = faces.iter().map(mutual_slots).collect();
        let inner_sides = inner_sides(&faces, submesh.owned);
        let local_mobility = has_local_mobilities.then(|| StencilInput {
            submesh: submesh.clone(),
            plan: plan.clone(),
            cells: conduction.cells.clone(),
        });
        self.multipoint =
            Some(MultipointStencils { faces, neighbour_slots, inner_sides, halo_ports, corrections, local_mobility });
        Ok(matrix)
    }

    /// Adds the transmissibility and the geometry of each inner face, and returns the two cells of each.
    fn add_inner_faces(&mut self, faces: &Faces) -> Vec<[u32; 2]> {
        let conduction = faces.conduction;
        let mut cells = Vec::new();
        for (index, face) in faces.list.iter().enumerate().filter(|(_, face)| is_inner(face, conduction.submesh)) {
            cells.push(face.cells);
            self.transmissibilities.push(faces.transmissibility(index));
            self.face_centres.push(face.geometry.centre);
            if conduction.problem.equation.is_some() {
                self.advection_faces.push(conduction.with_true_area(&face.geometry));
            }
        }
        cells
    }

    /// See [`MultipointStencils::halo_ports`].
    fn halo_ports(&self, own_cells: usize) -> ListsByCell {
        let mut ports = vec![Vec::new(); own_cells];
        for (index, port) in self.ports.iter().enumerate() {
            if !port.is_on_face() && port.phase == WETTING {
                ports[port.cell].push(index as u32);
            }
        }
        ListsByCell::new(&ports)
    }
}

impl<'a> CorrectionTerms<'a> {
    pub fn new<const N: usize>(grid: &Grid<N>, conduction: &'a Conduction, plan: &Plan, phase: usize) -> Result<Self> {
        let mut faces = Faces::new(conduction, plan, phase)?;
        let mut stencils = match plan.kind {
            DiscretizationKind::Meshless(operator) => Stencils::meshless(&mut faces, plan, operator)?,
            kind => Stencils::new(&faces, kind, |_, _, _| {})?,
        };
        let mut correction_of = |face: usize| (face, stencils.take_correction(&faces, face));
        let mut by_face = Vec::new();
        for face in (0..faces.list.len()).filter(|&face| is_inner(&faces.list[face], conduction.submesh)) {
            by_face.push(correction_of(face));
        }
        for port in &grid.ports {
            by_face.push(match port.side {
                Some(side) if port.phase == phase => correction_of(faces.of(port.cell, side)),
                // The port only keeps its place in the numbering.
                _ => (0, Vec::new()),
            });
        }
        for face in &grid.boundary_faces {
            by_face.push(correction_of(faces.of(face.cell, face.side)));
        }
        Ok(Self { faces, data: stencils.boundary_points, by_face })
    }
}

fn is_inner(face: &Face, submesh: &SubdomainMesh) -> bool {
    face.condition == FaceCondition::Interior && face.cells.iter().all(|&cell| (cell as usize) < submesh.owned)
}

/// See [`MultipointStencils::inner_sides`].
fn inner_sides(faces: &[[u32; 2]], own_cells: usize) -> ListsByCell {
    let mut sides = vec![Vec::new(); own_cells];
    for (face, &[first, second]) in (0..).zip(faces) {
        sides[first as usize].push(2 * face);
        if second != first {
            sides[second as usize].push(2 * face + 1);
        }
    }
    ListsByCell::new(&sides)
}

/// A zero matrix that couples the own cells which share a corner, in blocks of this size.
fn corner_pattern(submesh: &SubdomainMesh, block: usize) -> Matrix {
    let mesh = &submesh.mesh;
    block_pattern(submesh.owned, block, |cell| {
        let around = mesh.cells[cell].nodes().iter().flat_map(move |&node| mesh.cells_around_node(cell, node));
        around.filter(|&other| other < submesh.owned)
    })
}

/// For each own cell, the own cells on which its fluxes depend or whose fluxes depend on it.
fn coupled_cells(by_phase: &[CorrectionTerms], own_cells: usize) -> Vec<Vec<u32>> {
    let mut coupled = vec![Vec::new(); own_cells];
    let is_own = |cell: &u32| (*cell as usize) < own_cells;
    for CorrectionTerms { faces, by_face, .. } in by_phase {
        for (face, terms) in by_face {
            let ends = faces.list[*face].cells;
            let stencil = terms
                .iter()
                .filter_map(|(term, _)| if let StencilTerm::Cell(cell) = term { Some(*cell) } else { None });
            for cell in ends.into_iter().filter(is_own) {
                for other in stencil.clone().chain(ends).filter(is_own) {
                    if !coupled[cell as usize].contains(&other) {
                        coupled[cell as usize].push(other);
                        coupled[other as usize].push(cell);
                    }
                }
            }
        }
    }
    coupled
}
