//! Dirichlet conditions at the nodes: their values in the current step, and how the state and the linear system take them.
//!
//! DG elements have none at their nodes. They prescribe pressures weakly, on their faces.

use super::FiniteElements;
use super::nodes::Nodes;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::RobinData;
use crate::physics::{Boundary, BoundaryCondition, Dual, NONWETTING, Problem, WETTING};

/// By node and phase, what the Dirichlet condition prescribes in the current step. `NoFlow` where there is none.
pub(super) struct DirichletValues<const N: usize>(Vec<[BoundaryCondition; N]>);

/// What stays as it is when just one of two phases is given a pressure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Preserve {
    /// `p_w − p_n`, and so the saturation that the limiter has chosen.
    Wetness,
    /// The pressure of the other phase.
    OtherPressure,
}

impl<const N: usize> DirichletValues<N> {
    pub fn new(node_count: usize) -> Self {
        Self(vec![[BoundaryCondition::NoFlow; N]; node_count])
    }

    pub fn evaluate(&mut self, problem: &Problem, nodes: &Nodes<N>, time_step: TimeStep) -> Result<()> {
        for &node in &nodes.dirichlet_nodes {
            for phase in 0..N {
                let Some(condition) = nodes.dirichlet_condition(node, phase) else { continue };
                let boundary = condition.boundary(problem);
                let evaluate =
                    if condition.model.phases() == 1 { Boundary::evaluate::<1> } else { Boundary::evaluate::<2> };
                self.0[node][phase] = evaluate(boundary, problem, phase, &condition.site, Vector::ZERO, time_step)?;
            }
        }
        Ok(())
    }

    /// The prescribed pressure of each phase at a node [Pa].
    #[inline]
    pub fn pressures(&self, node: usize) -> [Option<f64>; N] {
        self.0[node].map(|condition| match condition {
            BoundaryCondition::Dirichlet { value, .. } => Some(value),
            _ => None,
        })
    }

    /// The prescribed wetness at a node [Pa], if the conditions of both phases give the same one.
    fn wetness(&self, node: usize) -> Option<f64> {
        let by_phase = self.0[node].map(|condition| match condition {
            BoundaryCondition::Dirichlet { wetness, .. } => wetness,
            _ => None,
        });
        if by_phase[WETTING] == by_phase[N - 1] { by_phase[WETTING] } else { None }
    }
}

impl<const N: usize> FiniteElements<N> {
    /// The prescribed pressures of a node, except a nonwetting one that the LDD iteration is to reach by the TP-R condition.
    pub(super) fn enforced_pressures(&self, node: usize) -> [Option<f64>; N] {
        let mut pressures = self.dirichlet.pressures(node);
        if N == 2 && self.scheme.robin_data == RobinData::Carried && self.interface.has_tp_r_condition(node) {
            pressures[NONWETTING] = None;
        }
        pressures
    }

    /// The `unknowns` of a node, changed so that its phases have the `prescribed` pressures.
    pub(super) fn with_pressures(
        &self,
        node: usize,
        prescribed: [Option<f64>; N],
        mut unknowns: [f64; N],
        preserve: Preserve,
    ) -> [f64; N] {
        match (&prescribed[..], &mut unknowns[..]) {
            (&[Some(p_w)], [wetness]) => *wetness = p_w,
            (&[Some(p_w), Some(p_n)], [wetness, nonwetting]) => {
                *wetness = match self.dirichlet.wetness(node) {
                    Some(given) if self.points.medium(node).memory.is_none() => given,
                    _ => p_w - p_n,
                };
                *nonwetting = p_n;
            }
            (&[Some(p_w), None], [wetness, nonwetting]) => match preserve {
                Preserve::Wetness => *nonwetting = p_w - *wetness,
                Preserve::OtherPressure => *wetness = p_w - *nonwetting,
            },
            (&[None, Some(p_n)], [wetness, nonwetting]) => {
                *wetness += if preserve == Preserve::OtherPressure { *nonwetting - p_n } else { 0.0 };
                *nonwetting = p_n;
            }
            _ => {}
        }
        unknowns
    }

    /// Puts the Dirichlet values into the state.
    pub(super) fn set_dirichlet_values(&mut self) {
        for &node in &self.nodes.dirichlet_nodes {
            let current = self.state.as_chunks::<N>().0[node];
            let wanted = self.with_pressures(node, self.enforced_pressures(node), current, Preserve::OtherPressure);
            // A tiny wetness would lose its digits in a difference of pressures, so a change within rounding is not made.
            let rounding = self.points.pressure_rounding(node);
            if wanted.iter().zip(current).any(|(wanted, current)| (wanted - current).abs() > rounding) {
                self.state.as_chunks_mut().0[node] = wanted;
            }
        }
    }

    /// Replaces the balance of each phase that has a Dirichlet value p_D by `s δp = s (p_D − p)`. The scale s [m³/Pa] is about the
    /// diagonal that the balance had.
    pub(super) fn assemble_dirichlet_rows(&mut self) {
        for &node in &self.nodes.dirichlet_nodes {
            let prescribed = self.enforced_pressures(node);
            let system = &mut self.balances.system;
            // Where only the nonwetting pressure is prescribed, as towards Richards, the wetting pressure still shifts.
            system.constant_mode[N * node..][..N].fill(0.0);
            system.constant_mode[N * node] = f64::from(prescribed[WETTING].is_none());
            for (phase, value) in prescribed.into_iter().enumerate() {
                let Some(value) = value else { continue };
                let row = N * node + phase;
                let pressure = self.points.phases[node][phase].pressure;
                let correction = value - pressure.value;
                for term in system.low_rank_terms.iter_mut().filter(|term| term.node == node) {
                    term.column[phase] = 0.0;
                }

                // Where the pressure is itself an unknown its column is eliminated too, which keeps a matrix symmetric.
                let is_unknown = pressure.derivatives == Dual::unknown([0.0; N], phase).derivatives;
                for position in system.matrix.indptr().outer_inds_sz(row) {
                    let other = system.matrix.indices()[position] as usize;
                    if is_unknown {
                        system.right_side[other] -= correction * std::mem::take(&mut system.matrix[[other, row]]);
                    }
                    system.matrix.data_mut()[position] = 0.0;
                }

                let storage = self.nodes.list[node].own_volume * self.points.medium(node).max_moisture_capacity();
                let scale = storage + self.balances.coefficients[node][phase].conductance;
                for (unknown, derivative) in pressure.derivatives.into_iter().enumerate() {
                    system.matrix[[row, N * node + unknown]] = scale * derivative;
                }
                system.right_side[row] = scale * correction;
            }
        }
    }
}
