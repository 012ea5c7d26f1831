//! The linear system of one subdomain, with Robin conditions on its interfaces.
//!
//! Its vectors hold the corrections x of the unknowns, followed by one Robin datum g per port. The outflow through a
//! port changes by `F = robin·x + g`, whose first part is in the matrix. With `a = trace·x`, and primes for the
//! partner's values, the equations are
//!
//! ```text
//! matrix x + g (in the port's row)                 = right side
//! g − own·x + gain a′ + reflection F′              = right side
//! ```
//!
//! Solving the first for x and then the second for g, in all subdomains at once, is one sweep of the LDD scheme.

use std::ops::Range;

use crate::base::slices::add_multiple;
use crate::linear::Matrix;

/// The most unknowns that a model has at one point.
const MOST_UNKNOWNS: usize = 2;

pub(crate) struct LocalSystem {
    pub matrix: Matrix,
    pub ports: Vec<Port>,
    pub ties: Vec<Tie>,
    pub right_side: Vec<f64>,
    /// The volume that each equation balances, by which its residual becomes a water content.
    pub volumes: Vec<f64>,
    /// By node, its largest residual beyond rounding, or what that means for its pressure if this is more.
    pub urgency: Vec<f64>,
    /// The number of unknowns at each point. The last of them is a pressure.
    pub block: usize,
    /// The correction that raises the pressures by one pascal.
    pub pressure_shift: Vec<f64>,
    /// Whether the matrix is positive definite whenever it is symmetric.
    pub conduction_is_definite: bool,
    /// Whether the nodes of ports are copies, of which only one answers for the `urgency`.
    pub has_copies: bool,
    /// Whether the neighbours of a node are coupled to each other, and maybe with either sign.
    pub has_wide_rows: bool,
}

/// One phase on one piece of an interface. The coefficients apply to the unknowns of one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Port {
    pub row: usize,
    pub first_unknown: usize,
    pub trace: [f64; MOST_UNKNOWNS],
    pub robin: [f64; MOST_UNKNOWNS],
    pub own: [f64; MOST_UNKNOWNS],
    /// A coarse level assumes an outflow of `shares[0] conserved·x − shares[1] conserved′·x′`.
    pub conserved: [f64; MOST_UNKNOWNS],
    pub shares: [f64; 2],
    pub gain: f64,
    pub reflection: f64,
}

/// A node at a well whose rate is given. The pressure of the well rises by the sum of `follows·x` over all its nodes, on
/// all ranks, and so many `conductances` less of each phase leave here. The matrix has the part `in_matrix·x` of that rise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tie {
    pub well: usize,
    pub node: usize,
    pub conductances: [f64; MOST_UNKNOWNS],
    pub follows: [f64; MOST_UNKNOWNS],
    pub in_matrix: [f64; MOST_UNKNOWNS],
}

impl LocalSystem {
    /// All zero. `volumes` has one for each row, and then for each port.
    pub(super) fn new(matrix: Matrix, block: usize, volumes: Vec<f64>) -> Self {
        Self {
            ties: Vec::new(),
            ports: vec![Port::default(); volumes.len() - matrix.rows()],
            right_side: vec![0.0; volumes.len()],
            urgency: vec![0.0; matrix.rows() / block],
            pressure_shift: vec![0.0; matrix.rows()],
            conduction_is_definite: true,
            has_copies: false,
            has_wide_rows: false,
            matrix,
            volumes,
            block,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.matrix.rows()
    }

    #[inline]
    pub fn rows_of(&self, node: usize) -> Range<usize> {
        self.block * node..self.block * (node + 1)
    }

    #[inline]
    pub fn node_of(&self, port: &Port) -> usize {
        port.first_unknown >> (self.block - 1)
    }

    /// Adds a rise of all pressures to a solution, with the Robin data that leave its outflows as they are.
    pub fn shift(&self, rise: f64, solution: &mut [f64]) {
        let (corrections, data) = solution.split_at_mut(self.unknowns());
        add_multiple(corrections, rise, &self.pressure_shift);
        data.iter_mut()
            .zip(&self.ports)
            .for_each(|(datum, port)| *datum -= rise * port.apply(port.robin, &self.pressure_shift));
    }

    /// The integral of the pressure in a state or a solution, and the volume.
    pub fn pressure_integral(&self, vector: &[f64]) -> [f64; 2] {
        let pressures = vector[..self.unknowns()].iter().zip(&self.volumes).skip(self.block - 1).step_by(self.block);
        pressures.fold([0.0; 2], |[integral, total], (pressure, volume)| [integral + pressure * volume, total + volume])
    }
}

impl Port {
    pub fn apply(&self, coefficients: [f64; MOST_UNKNOWNS], corrections: &[f64]) -> f64 {
        coefficients.iter().zip(&corrections[self.first_unknown..]).map(|(coefficient, x)| coefficient * x).sum()
    }

    /// What the partner needs to know: `a` and `F`.
    pub fn report(&self, corrections: &[f64], datum: f64) -> [f64; 2] {
        [self.apply(self.trace, corrections), self.apply(self.robin, corrections) + datum]
    }

    /// The partner's part in this port's equation.
    pub fn response(&self, [trace, outflow]: [f64; 2]) -> f64 {
        self.gain * trace + self.reflection * outflow
    }
}
