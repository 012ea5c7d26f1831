//! Sets up multi-point fluxes on a grid.

use std::collections::BTreeSet;

use super::local_mobility::Origin;
use super::stencil::{Lists, Pushes, Wide};
use crate::base::error::Result;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::fv::grid::Grid;
use crate::discretization::mpfa::{Datum, Face, FaceCondition, Faces, Stencils, Term, Terms};
use crate::discretization::{DiscretizationKind, Plan};
use crate::linear::{Matrix, block_pattern};
use crate::mesh::MeshSource;
use crate::partition::{Halo, SubdomainMesh};
use crate::physics::{FaceMobility, WETTING};

/// What the fluxes of one phase have beyond two points.
pub(in crate::discretization::fv) struct Remainders<'a> {
    pub faces: Faces<'a>,
    pub data: Vec<Datum>,
    /// For each push, its face and its terms.
    pub list: Vec<(usize, Terms)>,
}

/// Each own cell with each of the `halo` that it reaches. Both sides list them in the same order.
pub(in crate::discretization::fv) fn touching_pairs(submesh: &SubdomainMesh, halo: Halo) -> Vec<[usize; 2]> {
    let halo_points: BTreeSet<u32> =
        submesh.mesh.cells[submesh.owned..].iter().flat_map(|cell| cell.nodes()).copied().collect();
    let mut pairs = Vec::new();
    for (index, cell) in submesh.mesh.cells[..submesh.owned].iter().enumerate() {
        let around = match halo {
            Halo::Layers(layers) => submesh.within(index, if halo_points.is_empty() { 0 } else { layers }),
            Halo::Corners => cell
                .nodes()
                .iter()
                .filter(|point| halo_points.contains(point))
                .flat_map(|&point| submesh.mesh.cells_around_node(index, point))
                .collect(),
        };
        pairs.extend(around.into_iter().filter(|&other| other >= submesh.owned).map(|other| [index, other]));
    }
    pairs.sort_unstable_by_key(|pair| {
        let [a, b] = pair.map(|cell| submesh.global_cells[cell]);
        (submesh.owner(pair[1]), a.min(b), a.max(b))
    });
    pairs.dedup();
    pairs
}

impl<const N: usize> Grid<N> {
    /// Adds the inner faces to a grid that has its ports and boundary faces, and returns a zero matrix with its pattern.
    pub(in crate::discretization::fv) fn widen(&mut self, conduction: &Conduction, plan: &Plan) -> Result<Matrix> {
        let (submesh, is_local) = (conduction.submesh, plan.face_mobility == FaceMobility::Local);
        let by_phase =
            (0..N).map(|phase| Remainders::new(self, conduction, plan, phase)).collect::<Result<Vec<_>>>()?;
        let (mut inner, mut sides) = (Vec::new(), vec![Vec::new(); submesh.owned]);
        for (number, face) in
            by_phase[WETTING].faces.list.iter().enumerate().filter(|(_, face)| is_within(face, submesh))
        {
            let [cell, other] = face.cells.map(|cell| cell as usize);
            (0..=u32::from(cell != other))
                .zip([cell, other])
                .for_each(|(end, cell)| sides[cell].push(2 * inner.len() as u32 + end));
            inner.push(face.cells);
            self.transmissibilities.push(by_phase[WETTING].faces.transmissibility(number));
            self.face_centres.push(face.geometry.centre);
            self.passages.extend(conduction.problem.equation.as_ref().map(|_| conduction.passage(&face.geometry)));
        }
        let matrix = if is_local {
            let around = |cell: usize| {
                submesh.mesh.cells[cell]
                    .nodes()
                    .iter()
                    .flat_map(move |&node| submesh.mesh.cells_around_node(cell, node))
            };
            block_pattern(submesh.owned, N, |cell| around(cell).filter(|&other| other < submesh.owned))
        } else {
            let coupled = coupled_cells(&by_phase, submesh.owned);
            block_pattern(submesh.owned, N, |cell| coupled[cell].iter().map(|&other| other as usize))
        };
        let mut ports = vec![Vec::new(); submesh.owned];
        for (number, port) in (0..).zip(&self.ports).filter(|(_, port)| port.side.is_none() && port.phase == WETTING) {
            ports[port.cell].push(number);
        }
        let ports = Lists::new(&ports);
        let slot = |cell, other| self.slot_of(&matrix, &ports, cell, other);
        let phases = std::array::from_fn(|phase| Pushes::new(&by_phase[phase], plan, slot));
        let neighbour_slots = inner
            .iter()
            .map(|&[a, b]| [[a, b], [b, a]].map(|[cell, other]| slot(cell as usize, other as usize)))
            .collect();
        let origin =
            is_local.then(|| Origin { submesh: submesh.clone(), plan: plan.clone(), cells: conduction.cells.clone() });
        self.wide = Some(Wide { faces: inner, neighbour_slots, sides: Lists::new(&sides), ports, phases, origin });
        Ok(matrix)
    }

    /// Finds a cell of the piece among the slots of an own one.
    pub(in crate::discretization::fv) fn slot_of(
        &self,
        matrix: &Matrix,
        ports: &Lists<u32>,
        cell: usize,
        other: usize,
    ) -> u16 {
        let columns = matrix.indices()[matrix.indptr().outer_inds_sz(N * cell)].as_chunks::<N>().0;
        let beyond = || {
            Some(columns.len() + ports.of(cell).iter().position(|&port| self.ports[port as usize].halo_cell == other)?)
        };
        let within = columns.binary_search_by_key(&(N * other), |block| block[0] as usize);
        within.ok().or_else(beyond).expect("a stencil keeps to the corners of its face") as u16
    }
}

impl<'a> Remainders<'a> {
    pub fn new<const N: usize>(grid: &Grid<N>, conduction: &'a Conduction, plan: &Plan, phase: usize) -> Result<Self> {
        let mut faces = Faces::new(conduction, plan, phase)?;
        let mut stencils = match plan.kind {
            DiscretizationKind::Meshless(operator) => Stencils::meshless(&mut faces, plan, operator)?,
            kind => Stencils::new(&faces, kind, |_, _, _| {})?,
        };
        let within = (0..faces.list.len()).filter(|&face| is_within(&faces.list[face], conduction.submesh));
        let of_ports = grid
            .ports
            .iter()
            .map(|port| port.side.filter(|_| port.phase == phase).map(|side| faces.of(port.cell, side)));
        let of_boundary = grid.boundary_faces.iter().map(|face| Some(faces.of(face.cell, face.side)));
        let all = within.map(Some).chain(of_ports).chain(of_boundary);
        let list =
            all.map(|face| face.map_or((0, Vec::new()), |face| (face, stencils.remainder(&faces, face)))).collect();
        Ok(Self { faces, data: stencils.data, list })
    }
}

fn is_within(face: &Face, submesh: &SubdomainMesh) -> bool {
    face.condition == FaceCondition::Interior && face.cells.iter().all(|&cell| (cell as usize) < submesh.owned)
}

/// By own cell, those in whose fluxes it has a part or that have one in its own.
fn coupled_cells(by_phase: &[Remainders], owned: usize) -> Vec<Vec<u32>> {
    let (mut coupled, is_own) = (vec![Vec::new(); owned], |cell: &u32| (*cell as usize) < owned);
    for Remainders { faces, list, .. } in by_phase {
        for (ends, terms) in list.iter().map(|(face, terms)| (faces.list[*face].cells, terms)) {
            let cells =
                terms.iter().filter_map(|(term, _)| if let Term::Cell(cell) = term { Some(*cell) } else { None });
            for cell in ends.into_iter().filter(is_own) {
                for other in cells.clone().chain(ends).filter(is_own) {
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
