//! Sparse LU and Cholesky factorisations by faer. The pattern is analysed once, and the work space is kept.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::linalg::lu::{LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, SupernodalThreshold};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::Matrix;
use crate::base::error::{Error, Result};

/// faer's own threshold keeps the simplicial LU up to 2D grids on which the supernodal one is three times as fast.
const SUPERNODAL_LU: SupernodalThreshold = SupernodalThreshold(0.15);

/// What every matrix of a solver is promised to be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Structure {
    General,
    /// Symmetric and positive definite, and made of this many independent systems whose unknowns take turns.
    Definite {
        interleaved: usize,
    },
}

pub(crate) struct DirectSolver {
    factors: Factors,
    work: MemBuffer,
    /// The pattern by columns, and the position of each of its entries among the values by rows. Pivoting is by
    /// rows, so factorising the transpose instead would compare entries in different units.
    columns: sprs::CsMatI<u32, u32>,
    values: Vec<f64>,
    pub factorized: bool,
}

enum Factors {
    Lu(SymbolicLu<u32>, Box<NumericLu<u32, f64>>),
    Cholesky(SymbolicCholesky<u32>, Vec<f64>),
}

fn pattern_of(columns: &sprs::CsMatI<u32, u32>) -> SymbolicSparseColMatRef<'_, u32> {
    let size = columns.rows();
    SymbolicSparseColMatRef::new_checked(size, size, columns.indptr().into_raw_storage(), None, columns.indices())
}

fn too_large(size: usize) -> Error {
    Error::run(format!(
        "there is not enough memory to factorise a subdomain of {size} unknowns; raise solver.subdomains"
    ))
}

impl DirectSolver {
    pub fn new(pattern: &Matrix, structure: Structure) -> Result<Self> {
        let mut entries = sprs::TriMatI::<u32, u32>::new(pattern.shape());
        for (position, (_, (row, column))) in (0..).zip(pattern.iter()) {
            let needed = match structure {
                Structure::General => true,
                Structure::Definite { interleaved } => {
                    row <= column && (column - row).is_multiple_of(interleaved as u32)
                }
            };
            if needed {
                entries.add_triplet(row as usize, column as usize, position);
            }
        }
        let columns = entries.to_csc();
        let (factors, work) =
            analyse(pattern_of(&columns), structure != Structure::General).ok_or_else(|| too_large(pattern.rows()))?;
        Ok(Self { factors, work, columns, values: Vec::new(), factorized: false })
    }

    pub fn factorize(&mut self, matrix: &Matrix) -> Result<()> {
        self.values.clear();
        self.values.extend(self.columns.data().iter().map(|&position| matrix.data()[position as usize]));
        let by_columns = SparseColMatRef::new(pattern_of(&self.columns), &self.values);
        let work = MemStack::new(&mut self.work);
        self.factorized = match &mut self.factors {
            _ if !self.values.iter().all(|value| value.is_finite()) => false,
            Factors::Lu(symbolic, numeric) => {
                match symbolic.factorize_numeric_lu(numeric, by_columns, Par::Seq, work, Default::default()) {
                    Err(LuError::Generic(_)) => return Err(too_large(matrix.rows())),
                    outcome => outcome.is_ok(),
                }
            }
            Factors::Cholesky(symbolic, factor) => symbolic
                .factorize_numeric_llt(
                    factor,
                    by_columns,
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

    /// Replaces a right side by the solution, or by NaN if the last matrix could not be factorised.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if !self.factorized {
            return vector.fill(f64::NAN);
        }
        let size = vector.len();
        let (vector, work) = (MatMut::from_column_major_slice_mut(vector, size, 1), MemStack::new(&mut self.work));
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

/// Fails only for lack of memory.
fn analyse(pattern: SymbolicSparseColMatRef<'_, u32>, definite: bool) -> Option<(Factors, MemBuffer)> {
    let (factors, needed) = if definite {
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, Default::default(), Default::default()).ok()?;
        let needed = symbolic
            .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let mut factor = Vec::new();
        factor.try_reserve_exact(symbolic.len_val()).ok()?;
        factor.resize(symbolic.len_val(), 0.0);
        (Factors::Cholesky(symbolic, factor), needed)
    } else {
        let parameters = LuSymbolicParams { supernodal_flop_ratio_threshold: SUPERNODAL_LU, ..Default::default() };
        let symbolic = factorize_symbolic_lu(pattern, parameters).ok()?;
        let needed = symbolic
            .factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        (Factors::Lu(symbolic, Box::default()), needed)
    };
    Some((factors, MemBuffer::try_new(needed).ok()?))
}
