//! Dense matrices of a size that is known at run time, by faer on the calling thread.

use std::mem::MaybeUninit;

use faer::dyn_stack::MemStack;
use faer::linalg::lu::partial_pivoting::{factor, inverse};
use faer::{MatMut, MatRef, Par};

use crate::runtime::error::Result;
use crate::runtime::memory::filled;

/// Of a singular matrix, it has entries that are not finite.
pub(crate) struct Inverse {
    size: usize,
    columns: Vec<f64>,
}

impl Inverse {
    /// Of the matrix with these `entries(row, column)`.
    pub fn of(size: usize, entries: impl Fn(usize, usize) -> f64) -> Self {
        let mut inversion = Inversion::new(size);
        inversion.matrix.iter_mut().enumerate().for_each(|(k, entry)| *entry = entries(k % size, k / size));
        inversion.into_inverse()
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.columns[column * self.size..][..self.size]
    }

    pub fn times(&self, right: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        for (column, weight) in
            self.columns.chunks_exact(self.size).zip(right).filter(|(_, weight)| **weight != 0.0)
        {
            product.iter_mut().zip(column).for_each(|(sum, entry)| *sum += weight * entry);
        }
        product
    }
}

/// Room to invert matrices of one size, by LU with partial pivoting.
pub(crate) struct Inversion {
    matrix: Vec<f64>,
    inverse: Inverse,
    permutations: [Vec<usize>; 2],
    scratch: Vec<MaybeUninit<u8>>,
}

fn scratch_bytes(size: usize) -> usize {
    factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default())
        .or(inverse::inverse_scratch::<usize, f64>(size, Par::Seq))
        .unaligned_bytes_required()
}

impl Inversion {
    /// For a size that does not grow with the problem.
    pub fn new(size: usize) -> Self {
        let zeros = vec![0.0; size * size];
        Self::from_parts(size, [zeros.clone(), zeros], vec![MaybeUninit::uninit(); scratch_bytes(size)])
    }

    pub fn try_new(size: usize) -> Result<Self> {
        let matrices = [filled(size * size, 0.0)?, filled(size * size, 0.0)?];
        Ok(Self::from_parts(size, matrices, filled(scratch_bytes(size), MaybeUninit::uninit())?))
    }

    fn from_parts(size: usize, [matrix, columns]: [Vec<f64>; 2], scratch: Vec<MaybeUninit<u8>>) -> Self {
        Self {
            matrix,
            inverse: Inverse { size, columns },
            permutations: [vec![0; size], vec![0; size]],
            scratch,
        }
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.matrix[column * self.inverse.size..][..self.inverse.size]
    }

    /// It overwrites the matrix.
    pub fn invert(&mut self) -> &Inverse {
        let (size, [forward, backward], stack) =
            (self.inverse.size, &mut self.permutations, MemStack::new(&mut self.scratch));
        let matrix = MatMut::from_column_major_slice_mut(&mut self.matrix, size, size);
        let (_, permutation) =
            factor::lu_in_place(matrix, forward, backward, Par::Seq, stack, Default::default());
        let factors = MatRef::from_column_major_slice(&self.matrix, size, size);
        let out = MatMut::from_column_major_slice_mut(&mut self.inverse.columns, size, size);
        inverse::inverse(out, factors, factors, permutation, Par::Seq, stack);
        &self.inverse
    }

    pub fn into_inverse(mut self) -> Inverse {
        self.invert();
        self.inverse
    }
}
