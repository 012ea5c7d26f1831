//! The faces of a piece and its halo as one phase sees them, each listed once.

use crate::base::error::Result;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::mesh::{FaceGeometry, Shape, Side, Source};
use crate::physics::{BoundaryLaw, Problem, WETTING};

pub(in crate::discretization) struct Faces<'a> {
    pub conduction: &'a Conduction<'a>,
    pub list: Vec<Face>,
    /// By face, if they are not those of two-point fluxes.
    pub(super) transmissibilities: Vec<f64>,
    /// By cell, whether it has the phase.
    pub has_phase: Vec<bool>,
    /// The face of each side of each cell, and where those of a cell begin.
    numbers: Vec<u32>,
    firsts: Vec<u32>,
}

pub(in crate::discretization) struct Face {
    /// The first has the lower number in the whole mesh. On a boundary it stands twice.
    pub cells: [u32; 2],
    /// Both as the first cell has them.
    pub side: usize,
    pub geometry: FaceGeometry,
    pub closure: Closure,
    /// How far from its centre towards each corner the potential is continuous.
    pub continuity: f64,
}

/// What holds on a face. The numbers are those of boundary entries.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::discretization) enum Closure {
    Inner,
    Closed,
    /// Without an entry, that of the atmosphere beyond an interface to Richards.
    Pressure(Option<usize>),
    Inflow(usize),
    /// With its conductance over the mobility.
    Leak {
        entry: usize,
        conductance: f64,
    },
    /// A condition that switches, or that depends on a mobility which varies, cannot enter transmissibilities that are
    /// computed once. Nothing is assumed on such a face.
    Open,
}

impl<'a> Faces<'a> {
    pub fn new(conduction: &'a Conduction<'a>, plan: &Plan, phase: usize) -> Result<Self> {
        let (submesh, cells) = (conduction.submesh, &conduction.submesh.mesh.cells);
        let has_phase: Vec<bool> =
            (0..cells.len()).map(|cell| phase < plan.roles[submesh.owner(cell)].model.phases()).collect();
        let firsts: Vec<u32> =
            crate::base::slices::starts(cells.iter().map(|cell| cell.sides().len() as u32)).collect();
        let (mut list, mut numbers) = (Vec::new(), vec![0; cells.iter().map(|cell| cell.sides().len()).sum()]);
        for (cell, side) in (0..cells.len())
            .filter(|&cell| has_phase[cell])
            .flat_map(|cell| (0..cells[cell].sides().len()).map(move |side| (cell, side)))
        {
            let other = match cells[cell].sides()[side] {
                Side::Cell(other) if has_phase[other as usize] => other as usize,
                _ => cell,
            };
            if submesh.global_cells[other] < submesh.global_cells[cell] {
                continue;
            }
            let geometry = conduction.face(cell, side);
            let closure = match cells[cell].sides()[side] {
                _ if other != cell => Closure::Inner,
                Side::Cell(_) => Closure::Pressure(None),
                Side::Boundary(membership) if submesh.mesh.thickness(geometry.centre) > 0.0 => {
                    let entry = conduction.problem.boundary_at(phase, geometry.centre, membership)?;
                    entry.map_or(Ok(Closure::Closed), |entry| closure(conduction.problem, entry, phase, &geometry))?
                }
                _ => Closure::Closed,
            };
            // On simplices these points make the scheme symmetric, and so coercive for any tensor (Agélas and Masson 2008).
            let automatic = match (cells[cell].shape, cells[other].shape) {
                (Shape::Triangle, _) | (_, Shape::Triangle) => 1.0 / 3.0,
                (Shape::Tetrahedron, _) | (_, Shape::Tetrahedron) => 0.25,
                _ => 0.0,
            };
            numbers[firsts[cell] as usize + side] = list.len() as u32;
            if other != cell {
                let facing = |&their_side: &usize| cells[other].sides()[their_side] == Side::Cell(cell as u32);
                let only =
                    Some((0..cells[other].sides().len()).filter(facing)).filter(|sides| sides.clone().count() == 1);
                let their_side =
                    only.and_then(|mut sides| sides.next()).or_else(|| cells[other].side_towards(&cells[cell], side));
                numbers[firsts[other] as usize + their_side.expect("neighbours are mutual")] = list.len() as u32;
            }
            list.push(Face {
                cells: [cell, other].map(|cell| cell as u32),
                side,
                geometry,
                closure,
                continuity: plan.continuity.unwrap_or(automatic),
            });
        }
        Ok(Self { transmissibilities: Vec::new(), conduction, list, has_phase, numbers, firsts })
    }

    pub fn of(&self, cell: usize, side: usize) -> usize {
        self.numbers[self.firsts[cell] as usize + side] as usize
    }

    pub(super) fn is_own(&self, cell: usize) -> bool {
        cell < self.conduction.submesh.owned
    }

    pub(super) fn is_needed(&self, face: usize) -> bool {
        self.list[face].cells.iter().any(|&cell| self.is_own(cell as usize))
    }

    pub(super) fn thickness(&self, face: usize) -> f64 {
        self.conduction.submesh.mesh.thickness(self.list[face].geometry.centre)
    }

    /// That of the two-point flux.
    pub fn transmissibility(&self, face: usize) -> f64 {
        let Face { cells: [cell, other], geometry, closure, .. } = self.list[face];
        let to_face = || self.conduction.to_face(cell as usize, &geometry).transmissibility;
        match closure {
            _ if !self.transmissibilities.is_empty() => self.transmissibilities[face],
            Closure::Inner => self.conduction.between(cell as usize, other as usize, &geometry).transmissibility,
            Closure::Leak { conductance, .. } => {
                (to_face().recip() + (conductance * geometry.area() * self.thickness(face)).recip()).recip()
            }
            _ => to_face(),
        }
    }

    /// The cells with the phase around each point, in the order of the whole mesh.
    pub(super) fn cells_by_point(&self) -> Vec<Vec<u32>> {
        let submesh = self.conduction.submesh;
        let (mut around, mut cells) = (
            vec![Vec::new(); submesh.mesh.points.len()],
            Vec::from_iter((0..submesh.mesh.cells.len()).filter(|&cell| self.has_phase[cell])),
        );
        cells.sort_unstable_by_key(|&cell| submesh.global_cells[cell]);
        for cell in cells {
            submesh.mesh.cells[cell].nodes().iter().for_each(|&node| around[node as usize].push(cell as u32));
        }
        around
    }
}

fn closure(problem: &Problem, entry: usize, phase: usize, face: &FaceGeometry) -> Result<Closure> {
    let boundary = &problem.boundaries[entry].value;
    let has_one_mobility = problem.has_one_mobility();
    Ok(match &boundary.law {
        _ if boundary.imposes_pressure(phase) => Closure::Pressure(Some(entry)),
        BoundaryLaw::Inflow(rate) if rate.is_zero() => Closure::Closed,
        BoundaryLaw::Inflow(_) if has_one_mobility => Closure::Inflow(entry),
        BoundaryLaw::Robin { conductance, .. } if has_one_mobility && !conductance.uses("t") => {
            match problem.value(conductance, face.centre, problem.start)? * problem.fluids[WETTING].viscosity {
                conductance if conductance > 0.0 => Closure::Leak { entry, conductance },
                _ => Closure::Closed,
            }
        }
        _ => Closure::Open,
    })
}
