//! The linear system of one subdomain, with Robin conditions on its interfaces.
//!
//! Its vectors hold the corrections x of the unknowns, followed by the correction δg of one Robin datum per port. The flux out
//! through a port changes by `δF = robin·x + δg`, whose first part is in the matrix. With `a = trace·x`, and primes for the
//! partner's values, the equations are
//!
//! ```text
//! matrix x + δg (in the port's row)          = right side      the balances
//! δg − own·x + gain a′ + reflection δF′      = right side      the Robin conditions
//! ```
//!
//! A sweep takes δg from the right side of the second equation, and solves the first for x in all subdomains at once.

use std::ops::Range;

use super::ResidualNorms;
use crate::base::slices::add_multiple;
use crate::linear::{Matrix, MatrixStructure};
use crate::partition::Link;

/// The most unknowns, and so the most conserved quantities, that an equation has at one node.
pub(super) const MOST_COMPONENTS: usize = 2;

/// Coefficients of the unknowns at one node.
type Coefficients = [f64; MOST_COMPONENTS];

pub(crate) struct LocalSystem {
    /// The Jacobian, or what the linearisation takes for it.
    pub matrix: Matrix,
    /// The negated residual of each balance, followed by the right side of each Robin condition.
    pub right_side: Vec<f64>,
    pub norms: ResidualNorms,
    /// The ports, neighbour by neighbour as the links list them.
    pub ports: Vec<Port>,
    pub links: Vec<Link>,
    pub low_rank_terms: Vec<LowRankTerm>,
    /// The control volume of each equation [m³]. Residuals are compared per volume.
    pub volumes: Vec<f64>,
    /// By node, the largest residual per volume beyond rounding, which decides whether the node is in the active set.
    pub node_residuals: Vec<f64>,
    /// The number of unknowns at each node. The last of them carries the level of the solution.
    pub block: usize,
    /// The correction that raises the level of the solution by one, and so drives no flux. The coarse level is built on it.
    pub constant_mode: Vec<f64>,
    pub structure: MatrixStructure,
    /// Whether the nodes of ports are copies of nodes in other subdomains.
    pub has_copies: bool,
    /// Whether the neighbours of a node are coupled to each other, and maybe with either sign.
    pub has_wide_rows: bool,
    /// Whether incomplete factors have to update all entries, and not the diagonal alone.
    pub needs_full_ilu: bool,
    /// If the linear solve is to join the copies of each node: by port, the weight of this copy in their mean, or zero if the
    /// unknown is prescribed.
    pub copy_weights: Option<Vec<f64>>,
}

/// The Robin condition of one conserved quantity on one face or node of an interface.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Port {
    /// The balance in which the flux through the port counts.
    pub row: usize,
    /// The first of the unknowns to which the coefficients apply.
    pub first_unknown: usize,
    /// What the partner sees of a correction.
    pub trace: Coefficients,
    /// λ times step and area, which the matrix has in the port's row.
    pub robin: Coefficients,
    /// The part of the Robin condition that depends on this side's correction. It is zero for the published condition.
    pub own: Coefficients,
    /// The coarse level takes the change of the flux to be `w conserved·x − w′ conserved′·x′`, with the `coarse_weights` w and w′.
    pub conserved: Coefficients,
    pub coarse_weights: [f64; 2],
    /// The weights of the partner's trace and flux in the Robin condition. Both are 1 for the published condition.
    pub gain: f64,
    pub reflection: f64,
    /// How far the two sides disagree at the iterate.
    pub jumps: Jumps,
}

/// The jumps across an interface, as amounts that pass in one step. Both vanish at the solution.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Jumps {
    /// `λ (p − p′)`, times step and area.
    pub trace: f64,
    /// `F + F′`, times the step: the sum of what the last local solves of both sides have let out.
    pub flux: f64,
}

/// One node's part in a term of rank one that spans subdomains and ranks.
///
/// Such a term stands for an eliminated unknown y that many nodes share. It changes by the sum of `weights·x` over all of them, and
/// `column` times that change is taken off this node's balances. The matrix already has the part `in_matrix·x` of the change.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LowRankTerm {
    /// The number of y among all such unknowns.
    pub shared_unknown: usize,
    pub node: usize,
    pub column: Coefficients,
    pub weights: Coefficients,
    pub in_matrix: Coefficients,
}

impl LocalSystem {
    /// A system of zeros. `volumes` has an entry for each row of the matrix, and then for each port.
    pub fn new(matrix: Matrix, block: usize, links: Vec<Link>, volumes: Vec<f64>) -> Self {
        Self {
            right_side: vec![0.0; volumes.len()],
            norms: ResidualNorms::default(),
            ports: vec![Port::default(); volumes.len() - matrix.rows()],
            low_rank_terms: Vec::new(),
            node_residuals: vec![0.0; matrix.rows() / block],
            constant_mode: vec![0.0; matrix.rows()],
            structure: MatrixStructure::General,
            has_copies: false,
            has_wide_rows: false,
            needs_full_ilu: false,
            copy_weights: None,
            matrix,
            links,
            volumes,
            block,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.matrix.rows()
    }

    pub fn nodes(&self) -> usize {
        self.node_residuals.len()
    }

    /// The control volume of each node [m³].
    pub fn node_volumes(&self) -> impl Iterator<Item = f64> {
        self.volumes[..self.unknowns()].iter().step_by(self.block).copied()
    }

    #[inline]
    pub(super) fn rows_of(&self, node: usize) -> Range<usize> {
        self.block * node..self.block * (node + 1)
    }

    #[inline]
    pub(super) fn node_of(&self, port: &Port) -> usize {
        // A block has one or two unknowns, and a shift is far quicker than a division.
        port.first_unknown >> (self.block - 1)
    }

    /// The place of a balance among those of its node.
    #[inline]
    pub(super) fn component_of(&self, row: usize) -> usize {
        // With one or two unknowns in a block, this is the remainder.
        row & (self.block - 1)
    }

    /// Raises the level of a solution, with the Robin data that leave its fluxes as they are.
    pub(super) fn raise_level(&self, rise: f64, solution: &mut [f64]) {
        let (corrections, robin_data) = solution.split_at_mut(self.unknowns());
        add_multiple(corrections, rise, &self.constant_mode);
        for (datum, port) in robin_data.iter_mut().zip(&self.ports) {
            *datum -= rise * port.apply(port.robin, &self.constant_mode);
        }
    }

    /// The integral of the level of a state or a solution over the subdomain.
    pub(super) fn level_integral(&self, vector: &[f64]) -> f64 {
        let levels = vector[..self.unknowns()].iter().skip(self.block - 1).step_by(self.block);
        levels.zip(self.node_volumes()).map(|(level, volume)| level * volume).sum()
    }
}

impl Port {
    /// The product of some of its coefficients with the corrections at its node.
    pub(super) fn apply(&self, coefficients: Coefficients, corrections: &[f64]) -> f64 {
        coefficients.iter().zip(&corrections[self.first_unknown..]).map(|(coefficient, x)| coefficient * x).sum()
    }

    /// `δF`, for a solution with these corrections and this `δg`.
    pub fn flux_change(&self, corrections: &[f64], datum: f64) -> f64 {
        self.apply(self.robin, corrections) + datum
    }

    /// What the partner needs to know of a solution: `a` and `δF`.
    pub(super) fn trace_and_flux(&self, corrections: &[f64], datum: f64) -> [f64; 2] {
        [self.apply(self.trace, corrections), self.flux_change(corrections, datum)]
    }

    /// The partner's term in this port's Robin condition, given the partner's `a` and `δF`.
    pub(super) fn partner_term(&self, [trace, flux]: [f64; 2]) -> f64 {
        self.gain * trace + self.reflection * flux
    }
}
