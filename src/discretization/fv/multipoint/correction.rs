//! The multi-point corrections of one phase. With the pressure p₁ and the centre x₁ of the first cell of a face, its correction is
//!
//! ```text
//! c = Σ w (p − p₁ − ρ g·(x − x₁)) + Σ w q
//! ```
//!
//! The first sum is over cells and over the boundary pressures of Dirichlet and Robin conditions, and the second over the inflows q
//! of Neumann conditions. All but the pressures of the cells is summed beforehand.

use std::ops::Range;

use super::FaceSide;
use super::setup::CorrectionTerms;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::mpfa::{BoundaryDatum, FaceCondition, Faces, StencilTerm, StencilTerms};
use crate::physics::{Boundary, Model, Problem, Site, tp_r};

#[derive(Default)]
pub(in crate::discretization::fv) struct FluxCorrections {
    /// By face.
    pub(super) faces: Vec<FaceCorrection>,
    /// The weights w of cells, face after face.
    weights: Vec<f64>,
    /// For each weight, the slot of its cell as the first and as the second cell of the face has it.
    slots: Vec<[u16; 2]>,
    boundary_values: Vec<BoundaryValue>,
    boundary_weights: Vec<BoundaryWeight>,
}

/// `c = Σ_cells w (p − p₁) + boundary_sum − dirichlet_weight p₁ − ρ geopotential_sum`.
#[derive(Default)]
pub(super) struct FaceCorrection {
    /// The indices of its weights and slots.
    entries: Range<u32>,
    /// For each of the two cells of the face, its slot as the first and as the second cell has it.
    pub end_slots: [[u16; 2]; 2],
    /// The weighted sum of the boundary values during the step [Pa].
    boundary_sum: f64,
    /// The sum of the weights of boundary pressures.
    pub dirichlet_weight: f64,
    /// `Σ w g·(x − x₁)`.
    geopotential_sum: f64,
    /// `Σ |w|` over the pressures other than p₁.
    pub absolute_weight: f64,
}

/// A point at which a stencil takes the value of a boundary condition.
struct BoundaryValue {
    /// The index of the boundary in the problem. Absent on an interface to Richards.
    entry: Option<usize>,
    site: Site,
    /// The model of the cell at the boundary.
    model: Model,
    /// The outward unit normal.
    normal: Vector,
    /// The value during the step.
    value: f64,
}

/// The weight of one boundary value in the correction of one face.
struct BoundaryWeight {
    face: u32,
    value: u32,
    weight: f64,
}

impl BoundaryValue {
    fn new(faces: &Faces, plan: &Plan, datum: &BoundaryDatum) -> Self {
        let face = &faces.list[datum.face];
        let cell = face.cells[0] as usize;
        Self {
            entry: match face.condition {
                FaceCondition::Dirichlet(entry) => entry,
                FaceCondition::Neumann(entry) | FaceCondition::Robin { entry, .. } => Some(entry),
                FaceCondition::Interior | FaceCondition::NoFlow | FaceCondition::Unmodelled => None,
            },
            site: faces.conduction.site(cell).moved_to(datum.point),
            model: plan.roles[faces.conduction.submesh.owner(cell)].model,
            normal: face.geometry.normal / face.geometry.area(),
            value: f64::NAN,
        }
    }
}

impl FluxCorrections {
    /// `slot_of(cell, other)` is the slot that a cell of the subdomain mesh, `other`, has for an own `cell`.
    pub(super) fn new(source: &CorrectionTerms, plan: &Plan, slot_of: impl Fn(usize, usize) -> u16) -> Self {
        let boundary_values = source.data.iter().map(|datum| BoundaryValue::new(&source.faces, plan, datum)).collect();
        let mut corrections = Self { boundary_values, ..Self::default() };
        for (face, terms) in &source.by_face {
            corrections.add_face(source, source.faces.list[*face].cells, terms, &slot_of);
        }
        corrections
    }

    /// Appends the correction with these `terms`, for a face between these `cells`.
    fn add_face(
        &mut self,
        source: &CorrectionTerms,
        cells: [u32; 2],
        terms: &StencilTerms,
        slot_of: impl Fn(usize, usize) -> u16,
    ) {
        let conduction = source.faces.conduction;
        let first_cell = cells[0];
        let slots_of = |other: u32| {
            cells.map(|cell| {
                let has_slots = (cell as usize) < conduction.submesh.owned && !terms.is_empty();
                if has_slots { slot_of(cell as usize, other as usize) } else { 0 }
            })
        };
        let first_entry = self.weights.len() as u32;
        let mut correction = FaceCorrection { end_slots: cells.map(slots_of), ..FaceCorrection::default() };
        let mut weight_sum = 0.0;
        for &(term, weight) in terms {
            let point = match term {
                StencilTerm::Cell(cell) if cell == first_cell => continue,
                StencilTerm::Cell(cell) => {
                    self.weights.push(weight);
                    self.slots.push(slots_of(cell));
                    conduction.site(cell as usize).point
                }
                StencilTerm::Boundary(value) => {
                    self.boundary_weights.push(BoundaryWeight { face: self.faces.len() as u32, value, weight });
                    let datum = source.data[value as usize];
                    if matches!(source.faces.list[datum.face].condition, FaceCondition::Neumann(_)) {
                        continue;
                    }
                    correction.dirichlet_weight += weight;
                    datum.point
                }
            };
            weight_sum += weight;
            correction.geopotential_sum += weight * conduction.geopotential_drop(first_cell as usize, point);
            correction.absolute_weight += weight.abs();
        }
        // The first cell adds nothing to the sum of differences, but its weight completes the derivatives.
        if correction.absolute_weight > 0.0 {
            self.weights.push(-weight_sum);
            self.slots.push(slots_of(first_cell));
        }
        correction.entries = first_entry..self.weights.len() as u32;
        self.faces.push(correction);
    }

    /// Evaluates the boundary values for a step. Returns true if any has changed.
    pub fn begin_step(&mut self, problem: &Problem, phase: usize, time_step: TimeStep) -> Result<bool> {
        let mut has_changed = false;
        for BoundaryValue { entry, site, model, normal, value } in &mut self.boundary_values {
            let boundary = entry.map_or(tp_r::BOUNDARY, |entry| &problem.boundaries[entry].value);
            let impose = if model.phases() == 1 { Boundary::evaluate::<1> } else { Boundary::evaluate::<2> };
            let new_value = impose(boundary, problem, phase, site, *normal, time_step)?.stencil_value(problem);
            has_changed |= std::mem::replace(value, new_value) != new_value;
        }
        if has_changed {
            self.sum_boundary_values();
        }
        Ok(has_changed)
    }

    /// Takes the weights of `other` corrections on the same faces, and keeps the boundary values.
    pub(super) fn replace_weights(&mut self, other: Self) {
        *self = Self { boundary_values: std::mem::take(&mut self.boundary_values), ..other };
        self.sum_boundary_values();
    }

    fn sum_boundary_values(&mut self) {
        for term in &self.boundary_weights {
            self.faces[term.face as usize].boundary_sum = 0.0;
        }
        for term in &self.boundary_weights {
            self.faces[term.face as usize].boundary_sum +=
                term.weight * self.boundary_values[term.value as usize].value;
        }
    }

    #[inline]
    fn entries(&self, face: usize) -> Range<usize> {
        let entries = &self.faces[face].entries;
        entries.start as usize..entries.end as usize
    }

    /// The weights of cells in the correction of a face, each after its slot on this side.
    #[inline]
    pub(super) fn weights(&self, side: FaceSide) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.entries(side.face);
        let slots = self.slots[entries.clone()].iter().map(move |&slots| slot_on(side, slots));
        slots.zip(self.weights[entries].iter().copied())
    }

    /// The correction of the potential drop out of the cell on one side of a face. `first_pressure` is p₁, and `pressure_in`
    /// gives the pressure in each slot of that cell.
    #[inline]
    pub(super) fn value(
        &self,
        side: FaceSide,
        first_pressure: f64,
        density: f64,
        pressure_in: impl Fn(usize) -> f64,
    ) -> f64 {
        let FaceCorrection { boundary_sum, dirichlet_weight, geopotential_sum, .. } = self.faces[side.face];
        let entries = self.entries(side.face);
        let (slot_pairs, last_slots) = self.slots[entries.clone()].as_chunks::<2>();
        let (weight_pairs, last_weight) = self.weights[entries].as_chunks::<2>();
        let term = |slots: [u16; 2], weight: f64| weight * (pressure_in(slot_on(side, slots)) - first_pressure);

        // The processor can work on two independent sums at once.
        let mut even_sum = boundary_sum - dirichlet_weight * first_pressure - density * geopotential_sum;
        let mut odd_sum = match (last_slots.first(), last_weight.first()) {
            (Some(&slots), Some(&weight)) => term(slots, weight),
            _ => 0.0,
        };
        for (slots, weights) in slot_pairs.iter().zip(weight_pairs) {
            even_sum += term(slots[0], weights[0]);
            odd_sum += term(slots[1], weights[1]);
        }
        let sum = even_sum + odd_sum;
        if side.end == 0 { sum } else { -sum }
    }
}

/// Of the slots that a cell has for the two cells of a face, the one on this side.
#[inline]
pub(super) fn slot_on(side: FaceSide, slots: [u16; 2]) -> usize {
    // The mask saves a bounds check.
    usize::from(slots[side.end & 1])
}
