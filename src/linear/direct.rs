//! Sparse LU and Cholesky factorisations by faer.
//!
//! The symbolic analysis is done once for a sparsity pattern, and the work space is kept for all its matrices.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::linalg::lu::{LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, SupernodalThreshold};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::Matrix;
use crate::base::error::{Error, Result};

/// The threshold at which LU changes from the simplicial to the supernodal method.
///
/// faer's default keeps the simplicial method up to 2D grids on which the supernodal one is three times as fast.
const SUPERNODAL_LU: SupernodalThreshold = SupernodalThreshold(0.15);

/// What the caller guarantees of every matrix that a [`DirectSolver`] gets.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MatrixStructure {
    /// Any matrix. It is factorised by LU with pivoting.
    General,
    /// Symmetric and positive definite, and factorised by Cholesky. The matrix consists of `interleaved` independent
    /// systems whose unknowns alternate.
    Definite { interleaved: usize },
}

impl MatrixStructure {
    /// Whether the factorisation reads this entry. Cholesky reads only the upper triangle of each independent system.
    fn reads_entry(self, row: u32, column: u32) -> bool {
        match self {
            Self::General => true,
            Self::Definite { interleaved } => row <= column && (column - row).is_multiple_of(interleaved as u32),
        }
    }
}

/// A sparse direct solver for the matrices of one sparsity pattern.
pub(crate) struct DirectSolver {
    factors: Factors,
    work: MemBuffer,
    /// The pattern in compressed sparse column (CSC) format, which faer needs. Each entry holds its position among the
    /// values of the CSR matrix. Pivoting is by rows, so factorising the transpose instead would compare entries in
    /// different units.
    csc_pattern: sprs::CsMatI<u32, u32>,
    /// The values of the latest matrix in CSC order.
    csc_values: Vec<f64>,
    /// Whether the latest factorisation has succeeded.
    pub factorized: bool,
}

/// The symbolic and the numeric part of a factorisation.
enum Factors {
    Lu(SymbolicLu<u32>, Box<NumericLu<u32, f64>>),
    Cholesky(SymbolicCholesky<u32>, Vec<f64>),
}

fn faer_pattern(csc: &sprs::CsMatI<u32, u32>) -> SymbolicSparseColMatRef<'_, u32> {
    let size = csc.rows();
    SymbolicSparseColMatRef::new_checked(size, size, csc.indptr().into_raw_storage(), None, csc.indices())
}

fn out_of_memory(size: usize) -> Error {
    Error::run(format!(
        "there is not enough memory to factorise a subdomain of {size} unknowns; raise solver.subdomains"
    ))
}

impl DirectSolver {
    /// Makes the symbolic analysis of a pattern.
    pub fn new(pattern: &Matrix, structure: MatrixStructure) -> Result<Self> {
        let mut entries = sprs::TriMatI::<u32, u32>::new(pattern.shape());
        for (position, (_, (row, column))) in (0..).zip(pattern.iter()) {
            if structure.reads_entry(row, column) {
                entries.add_triplet(row as usize, column as usize, position);
            }
        }
        let csc_pattern = entries.to_csc();
        let analysis = match structure {
            MatrixStructure::General => analyze_lu(faer_pattern(&csc_pattern)),
            MatrixStructure::Definite { .. } => analyze_cholesky(faer_pattern(&csc_pattern)),
        };
        let (factors, work) = analysis.ok_or_else(|| out_of_memory(pattern.rows()))?;
        Ok(Self { factors, work, csc_pattern, csc_values: Vec::new(), factorized: false })
    }

    /// Makes the numeric factorisation. Only a lack of memory is an error; any other failure clears `factorized`.
    pub fn factorize(&mut self, matrix: &Matrix) -> Result<()> {
        self.csc_values.clear();
        self.csc_values.extend(self.csc_pattern.data().iter().map(|&position| matrix.data()[position as usize]));
        if !self.csc_values.iter().all(|value| value.is_finite()) {
            self.factorized = false;
            return Ok(());
        }
        let csc_matrix = SparseColMatRef::new(faer_pattern(&self.csc_pattern), &self.csc_values);
        let work = MemStack::new(&mut self.work);
        self.factorized = match &mut self.factors {
            Factors::Lu(symbolic, numeric) => {
                match symbolic.factorize_numeric_lu(numeric, csc_matrix, Par::Seq, work, Default::default()) {
                    Err(LuError::Generic(_)) => return Err(out_of_memory(matrix.rows())),
                    outcome => outcome.is_ok(),
                }
            }
            Factors::Cholesky(symbolic, factor) => symbolic
                .factorize_numeric_llt(
                    factor,
                    csc_matrix,
                    Side::Upper,
                    Default::default(),
                    Par::Seq,
                    work,
                    Default::default(),
                )
                .is_ok(),
        };
        Ok(())
    }

    /// Replaces a right-hand side by the solution, or by NaN if the last matrix could not be factorised.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if !self.factorized {
            vector.fill(f64::NAN);
            return;
        }
        let size = vector.len();
        let vector = MatMut::from_column_major_slice_mut(vector, size, 1);
        let work = MemStack::new(&mut self.work);
        match &self.factors {
            Factors::Lu(symbolic, numeric) => {
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(Conj::No, vector, Par::Seq, work);
            }
            Factors::Cholesky(symbolic, factor) => {
                LltRef::new(symbolic, factor).solve_in_place_with_conj(Conj::No, vector, Par::Seq, work);
            }
        }
    }
}

/// The symbolic Cholesky factorisation and its work space, or `None` for lack of memory.
fn analyze_cholesky(pattern: SymbolicSparseColMatRef<'_, u32>) -> Option<(Factors, MemBuffer)> {
    let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, Default::default(), Default::default()).ok()?;
    let work_size = symbolic
        .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
        .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
    let mut factor = Vec::new();
    factor.try_reserve_exact(symbolic.len_val()).ok()?;
    factor.resize(symbolic.len_val(), 0.0);
    Some((Factors::Cholesky(symbolic, factor), MemBuffer::try_new(work_size).ok()?))
}

/// The symbolic LU factorisation and its work space, or `None` for lack of memory.
fn analyze_lu(pattern: SymbolicSparseColMatRef<'_, u32>) -> Option<(Factors, MemBuffer)> {
    let parameters = LuSymbolicParams { supernodal_flop_ratio_threshold: SUPERNODAL_LU, ..Default::default() };
    let symbolic = factorize_symbolic_lu(pattern, parameters).ok()?;
    let work_size = symbolic
        .factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())
        .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
    Some((Factors::Lu(symbolic, Box::default()), MemBuffer::try_new(work_size).ok()?))
}
