//! Multi-point flux approximations: the flux through each face as a sum over the potentials `φ = p − ρ g·x` of the cells that
//! share a corner with it, for a mobility of one.
//!
//! A face gives each of its corners an equal *subface*. The cells around a corner are an interaction [`region`], in which the
//! potential is linear in each cell and the fluxes are continuous. Every subdomain that needs a face computes it from the
//! same numbers in the same order, and so gets the same bits.

mod cloud;
mod corner;
mod faces;
mod fitted;
mod gradients;
mod l_method;
mod laplacian;
mod meshless;
mod o_method;
mod region;

pub(crate) use cloud::{Cloud, kernel};
pub(crate) use corner::coercivity;
pub(super) use faces::{Closure, Face, Faces};
pub(crate) use gradients::{CornerGradient, corner_gradients};
pub(crate) use laplacian::{Laplacian, Subflux};

use super::DiscretizationKind;
use crate::base::error::Result;
use crate::base::vector::Vector;
use region::Region;

/// Weights below this share of the largest on their face are rounding.
const NEGLIGIBLE: f64 = 1e-14;

/// What a flux depends on: a cell of the piece, or one of the [`Datum`]s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Term {
    Cell(u32),
    Datum(u32),
}

pub(super) type Terms = Vec<(Term, f64)>;

/// A value of the condition on a boundary face: a potential or, where an inflow is given, that over the mobility.
#[derive(Clone, Copy)]
pub(super) struct Datum {
    pub face: usize,
    pub point: Vector,
}

pub(super) struct Stencils {
    /// By face, the flux out of its first cell. It is whole only for the faces of own cells.
    fluxes: Vec<Terms>,
    pub data: Vec<Datum>,
    /// By face, the datum at its centre.
    centres: Vec<Option<u32>>,
}

impl Stencils {
    /// Also visits each subface, with its corner, its face and its flux.
    pub fn new(faces: &Faces, kind: DiscretizationKind, mut visit: impl FnMut(u32, usize, &Terms)) -> Result<Self> {
        let mut stencils = Self {
            fluxes: vec![Vec::new(); faces.list.len()],
            data: Vec::new(),
            centres: vec![None; faces.list.len()],
        };
        let (mut region, mut local) = (Region::default(), o_method::Workspace::default());
        let around = faces.cells_by_point();
        for (point, cells) in
            (0..).zip(around.iter()).filter(|(_, cells)| cells.iter().any(|&cell| faces.is_own(cell as usize)))
        {
            region.gather(faces, (point, cells), kind, &mut stencils)?;
            let is_solved = !region.is_open(faces)
                && match kind {
                    DiscretizationKind::MpfaL if !region.has_three_cells(faces) => {
                        l_method::solve(faces, &mut region) || local.solve(faces, &mut region)
                    }
                    _ => local.solve(faces, &mut region),
                };
            if !is_solved {
                fitted::solve(faces, &mut region);
            }
            for (subface, terms) in
                region.subfaces.iter().zip(&region.fluxes).filter(|(subface, _)| faces.is_needed(subface.face))
            {
                visit(point, subface.face, terms);
                let (flux, thickness) = (&mut stencils.fluxes[subface.face], faces.thickness(subface.face));
                terms.iter().for_each(|&(term, weight)| add(flux, term, weight * thickness));
            }
        }
        Ok(stencils)
    }

    /// The number of that at a point of a face.
    fn datum(&mut self, faces: &Faces, face: usize, point: Vector) -> Term {
        let mut add = || {
            self.data.push(Datum { face, point });
            self.data.len() as u32 - 1
        };
        Term::Datum(if point == faces.list[face].geometry.centre {
            *self.centres[face].get_or_insert_with(add)
        } else {
            add()
        })
    }

    /// What the flux through a face has beyond its two-point flux, as a drop of potential. Nothing where the flux is given.
    pub fn remainder(&mut self, faces: &Faces, face: usize) -> Terms {
        let (cells, transmissibility) = (faces.list[face].cells, faces.transmissibility(face));
        let mut terms = std::mem::take(&mut self.fluxes[face]);
        let beyond = match faces.list[face].closure {
            _ if transmissibility == 0.0 => return Vec::new(),
            Closure::Inner => Term::Cell(cells[1]),
            Closure::Pressure(_) | Closure::Leak { .. } => self.datum(faces, face, faces.list[face].geometry.centre),
            Closure::Open => return fitted::shift(faces, face),
            Closure::Closed | Closure::Inflow(_) => return Vec::new(),
        };
        terms.iter_mut().for_each(|(_, weight)| *weight /= transmissibility);
        let is_inflow = |term: &Term| matches!(term, Term::Datum(datum) if matches!(faces.list[self.data[*datum as usize].face].closure, Closure::Inflow(_)));
        let largest = terms
            .iter()
            .filter(|(term, _)| !is_inflow(term))
            .fold(1.0, |largest, (_, weight)| weight.abs().max(largest));
        add(&mut terms, Term::Cell(cells[0]), -1.0);
        add(&mut terms, beyond, 1.0);
        terms.retain(|(term, weight)| weight.abs() > if is_inflow(term) { 0.0 } else { NEGLIGIBLE * largest });
        terms
    }
}

pub(super) fn add(terms: &mut Terms, term: Term, weight: f64) {
    match terms.iter_mut().find(|known| known.0 == term) {
        Some((_, sum)) => *sum += weight,
        None => terms.push((term, weight)),
    }
}
