//! Sparse linear algebra: matrices, direct and incomplete factorisations, algebraic multigrid and GMRES.
//!
//! A *node* is a place of the discretisation, such as a cell or a vertex. Each node has one unknown, or two in
//! two-phase flow, so a matrix consists of 1 × 1 or 2 × 2 *blocks*, one for each pair of coupled nodes.

mod block_csr;
mod direct;
mod drift;
mod gmres;
mod matrix;
mod multigrid;
mod pattern;
#[cfg(test)]
mod tests;

pub(crate) use block_csr::BlockCsr;
pub(crate) use direct::{DirectSolver, MatrixStructure};
pub(crate) use drift::MatrixDrift;
pub(crate) use gmres::{Gmres, GmresTarget, PreconditionedOperator};
pub(crate) use matrix::{BlockPosition, Matrix, block_pattern, neighbours, row_product};
pub(crate) use multigrid::{Diffusion, GlobalRow, Multigrid, is_diagonally_dominant};
pub(crate) use pattern::NONE;
