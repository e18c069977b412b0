//! Dense matrices of a size that is known at run time, by faer on the calling thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, inverse};
use faer::{MatMut, MatRef, Par};

/// Room to invert matrices of one size, by LU with partial pivoting. A singular one gives entries that are not finite.
pub(crate) struct Inversion {
    size: usize,
    matrix: Vec<f64>,
    inverse: Vec<f64>,
    permutations: [Vec<usize>; 2],
    scratch: MemBuffer,
}

impl Inversion {
    pub fn new(size: usize) -> Self {
        let scratch = factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default())
            .or(inverse::inverse_scratch::<usize, f64>(size, Par::Seq));
        Self {
            size,
            matrix: vec![0.0; size * size],
            inverse: vec![0.0; size * size],
            permutations: [vec![0; size], vec![0; size]],
            scratch: MemBuffer::new(scratch),
        }
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.matrix[column * self.size..][..self.size]
    }

    /// It overwrites the matrix.
    pub fn invert(&mut self) {
        let (size, [forward, backward], stack) =
            (self.size, &mut self.permutations, MemStack::new(&mut self.scratch));
        let matrix = MatMut::from_column_major_slice_mut(&mut self.matrix, size, size);
        let (_, permutation) =
            factor::lu_in_place(matrix, forward, backward, Par::Seq, stack, Default::default());
        let factors = MatRef::from_column_major_slice(&self.matrix, size, size);
        let out = MatMut::from_column_major_slice_mut(&mut self.inverse, size, size);
        inverse::inverse(out, factors, factors, permutation, Par::Seq, stack);
    }

    pub fn inverse_column(&self, column: usize) -> &[f64] {
        &self.inverse[column * self.size..][..self.size]
    }

    /// The inverse times `right`.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut solution = vec![0.0; self.size];
        for (column, weight) in self.inverse.chunks_exact(self.size).zip(right) {
            solution.iter_mut().zip(column).for_each(|(sum, entry)| *sum += weight * entry);
        }
        solution
    }

    /// Of the matrix with these `entries(row, column)`.
    pub fn of(size: usize, entries: impl Fn(usize, usize) -> f64) -> Self {
        let mut inversion = Self::new(size);
        inversion.matrix.iter_mut().enumerate().for_each(|(k, entry)| *entry = entries(k % size, k / size));
        inversion.invert();
        inversion
    }
}
