//! What multi-point fluxes add to the two-point flux of each face: a *push* on its drop of potential, from further cells
//! and boundary values.
//!
//! Weights refer to the *slots* of a cell: first the cells in its row of the matrix, and then those of other subdomains that
//! share a corner with it. With each of those it has a port for every phase that both have, which carries the pressure.

use std::ops::Range;

use super::local_mobility::Origin;
use super::setup::Remainders;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::mpfa::{FaceCondition, Term};
use crate::linear::Matrix;
use crate::physics::{Boundary, Model, Problem, Site, tp_r};

pub(in crate::discretization::fv) struct Wide<const N: usize> {
    /// The inner faces, each from the cell with the lower number in the whole mesh.
    pub faces: Vec<[u32; 2]>,
    /// By inner face, in each of its cells the slot of the other.
    pub neighbour_slots: Vec<[u16; 2]>,
    /// By cell, twice the number of each of its inner faces, plus one where it is the second cell.
    pub sides: Lists<u32>,
    /// By cell and slot beyond its row, the port of the wetting phase. That of the other follows it.
    pub ports: Lists<u32>,
    pub phases: [Pushes; N],
    /// If they depend on the mobilities.
    pub origin: Option<Origin>,
}

/// Lists, end to end.
pub(in crate::discretization::fv) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

/// Those of one phase: for the inner faces, the ports on cut faces, and the boundary faces.
#[derive(Default)]
pub(in crate::discretization::fv) struct Pushes {
    pub list: Vec<Push>,
    weights: Vec<f64>,
    /// Of each weight, in the first and in the second cell.
    slots: Vec<[u16; 2]>,
    data: Vec<Datum>,
    /// A push, a datum and its weight.
    loads: Vec<(u32, u32, f64)>,
}

/// `Σ w (p − p₁) + offset − held p₁ − ρ fall`, with the pressure p₁ of the first cell.
#[derive(Clone, Default)]
pub(in crate::discretization::fv) struct Push {
    entries: Range<u32>,
    /// The slots of its two cells, in each of them.
    pub ends: [[u16; 2]; 2],
    offset: f64,
    pub held: f64,
    fall: f64,
    /// The sum of the sizes of the weights.
    pub spread: f64,
}

struct Datum {
    entry: Option<usize>,
    site: Site,
    model: Model,
    normal: Vector,
    value: f64,
}

impl<T: Copy> Lists<T> {
    pub fn new(lists: &[Vec<T>]) -> Self {
        let ends = lists.iter().scan(0, |end, list| {
            *end += list.len() as u32;
            Some(*end)
        });
        Self { starts: [0].into_iter().chain(ends).collect(), items: lists.concat() }
    }

    #[inline]
    pub fn of(&self, index: usize) -> &[T] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

impl Pushes {
    /// `slot` finds a cell of the piece among the slots of an own one.
    pub fn new(Remainders { faces, data, list }: &Remainders, plan: &Plan, slot: impl Fn(usize, usize) -> u16) -> Self {
        let (conduction, mut pushes) = (faces.conduction, Self::default());
        for datum in data {
            let face = &faces.list[datum.face];
            let entry = match face.condition {
                FaceCondition::Dirichlet(entry) => entry,
                FaceCondition::Neumann(entry) | FaceCondition::Robin { entry, .. } => Some(entry),
                FaceCondition::Interior | FaceCondition::NoFlow | FaceCondition::Unmodelled => None,
            };
            let (cell, normal) = (face.cells[0] as usize, face.geometry.normal / face.geometry.area());
            pushes.data.push(Datum {
                entry,
                site: conduction.cells[cell].0.moved_to(datum.point),
                model: plan.roles[conduction.submesh.owner(cell)].model,
                normal,
                value: f64::NAN,
            });
        }
        for (face, terms) in list {
            let (cells, first) = (faces.list[*face].cells.map(|cell| cell as usize), pushes.weights.len() as u32);
            let fall = |point: Vector| conduction.problem.gravity.dot(point - conduction.cells[cells[0]].0.point);
            let slots = |other: usize| {
                cells.map(
                    |cell| if cell < conduction.submesh.owned && !terms.is_empty() { slot(cell, other) } else { 0 },
                )
            };
            let (mut push, mut sum) = (Push { ends: cells.map(slots), ..Push::default() }, 0.0);
            let mut add_cell = |other: usize, weight: f64| {
                pushes.weights.push(weight);
                pushes.slots.push(slots(other));
            };
            for &(term, weight) in terms.iter().filter(|(term, _)| *term != Term::Cell(cells[0] as u32)) {
                let point = match term {
                    Term::Cell(cell) => {
                        add_cell(cell as usize, weight);
                        conduction.cells[cell as usize].0.point
                    }
                    Term::Datum(number) => {
                        pushes.loads.push((pushes.list.len() as u32, number, weight));
                        let datum = data[number as usize];
                        if matches!(faces.list[datum.face].condition, FaceCondition::Neumann(_)) {
                            continue;
                        }
                        push.held += weight;
                        datum.point
                    }
                };
                (sum, push.fall, push.spread) =
                    (sum + weight, push.fall + weight * fall(point), push.spread + weight.abs());
            }
            // It adds nothing to the sum of differences, but completes the derivatives.
            if push.spread > 0.0 {
                add_cell(cells[0], -sum);
            }
            pushes.list.push(Push { entries: first..pushes.weights.len() as u32, ..push });
        }
        pushes
    }

    /// Evaluates the boundary values, and says whether any has changed.
    pub fn begin_step(&mut self, problem: &Problem, phase: usize, time_step: TimeStep) -> Result<bool> {
        let mut has_changed = false;
        for datum in &mut self.data {
            let boundary = datum.entry.map_or(tp_r::BOUNDARY, |entry| &problem.boundaries[entry].value);
            let impose = if datum.model.phases() == 1 { Boundary::impose::<1> } else { Boundary::impose::<2> };
            let value = impose(boundary, problem, phase, &datum.site, datum.normal, time_step)?.stencil_value(problem);
            has_changed |= std::mem::replace(&mut datum.value, value) != value;
        }
        if has_changed {
            self.load();
        }
        Ok(has_changed)
    }

    /// Takes the boundary values of others on the same faces.
    pub fn with_data_of(self, other: &mut Self) -> Self {
        let mut pushes = Self { data: std::mem::take(&mut other.data), ..self };
        pushes.load();
        pushes
    }

    fn load(&mut self) {
        self.loads.iter().for_each(|&(push, ..)| self.list[push as usize].offset = 0.0);
        for &(push, datum, weight) in &self.loads {
            self.list[push as usize].offset += weight * self.data[datum as usize].value;
        }
    }

    /// The weights of a push with their slots in one of its cells.
    #[inline]
    pub fn entries(&self, push: usize, end: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.list[push].entries.start as usize..self.list[push].entries.end as usize;
        self.slots[range.clone()]
            .iter()
            .map(move |slots| usize::from(slots[end & 1]))
            .zip(self.weights[range].iter().copied())
    }

    /// Out of one of its cells, which has these pressures in its slots. `first` is that in the first cell.
    #[inline]
    pub fn value(&self, push: usize, end: usize, (first, density): (f64, f64), pressure: impl Fn(usize) -> f64) -> f64 {
        let Push { ref entries, offset, held, fall, .. } = self.list[push];
        let range = entries.start as usize..entries.end as usize;
        let ((slots, odd_slots), (weights, odd_weights)) =
            (self.slots[range.clone()].as_chunks::<2>(), self.weights[range].as_chunks::<2>());
        let term = |slots: [u16; 2], weight: f64| weight * (pressure(usize::from(slots[end & 1])) - first);
        // Two sums need not wait for each other.
        let mut sums = [
            offset - held * first - density * fall,
            odd_slots.first().zip(odd_weights.first()).map_or(0.0, |(&slots, &weight)| term(slots, weight)),
        ];
        for (slots, weights) in slots.iter().zip(weights) {
            sums = [sums[0] + term(slots[0], weights[0]), sums[1] + term(slots[1], weights[1])];
        }
        let sum = sums[0] + sums[1];
        if end == 0 { sum } else { -sum }
    }
}

impl<const N: usize> Wide<N> {
    /// The own cell in a slot, or else the port of a phase.
    pub fn slot(&self, matrix: &Matrix, cell: usize, slot: usize, phase: usize) -> std::result::Result<usize, usize> {
        let columns = &matrix.indices()[matrix.indptr().outer_inds_sz(N * cell)];
        columns
            .get(N * slot)
            .map(|&column| column as usize / N)
            .ok_or_else(|| self.ports.of(cell)[slot - columns.len() / N] as usize + phase)
    }
}
