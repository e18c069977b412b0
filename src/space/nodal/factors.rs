//! The factors of a cell's matrix a + ν + τ v·∇. The unknowns of a line along x form a block, and in 2D the lines are
//! eliminated one after another.

use super::basis::Matrix;
use crate::numerics::small::{Square, apply, invert, multiply, scaled_inverse, subtract_scaled, times};
use crate::runtime::simd::Lanes;

/// The block LU factors of a cell's matrix. Lines couple through multiples of the identity.
pub(super) struct Factors<V, const NX: usize, const NY: usize> {
    /// The inverse of each pivot block. That of the last lacks the factor `last_scale`, whose division then
    /// runs beside the rest of the solve.
    pivots: [Square<V, NX>; NY],
    last_scale: V,
    coupling: [[V; NY]; NY],
    /// With three lines, eliminating the first fills the blocks between the other two.
    lower: Square<V, NX>,
    upper: Square<V, NX>,
}

impl<V: Lanes, const NX: usize, const NY: usize> Factors<V, NX, NY> {
    #[inline(always)]
    fn unset(any: V) -> Self {
        Self {
            pivots: [[[any; NX]; NX]; NY],
            last_scale: any,
            coupling: [[any; NY]; NY],
            lower: [[any; NX]; NX],
            upper: [[any; NX]; NX],
        }
    }

    #[inline(always)]
    pub fn new(upwind: &Matrix, rates: &[[V; NX]; NY], speed_x: V, speed_y: V) -> Self {
        let mut new = Self::unset(speed_x);
        for b in 0..NY {
            for c in 0..NY {
                new.coupling[b][c] = speed_y * upwind[b][c];
            }
        }
        let c = new.coupling;
        for b in 0..NY {
            let mut block = new.lower;
            for i in 0..NX {
                for j in 0..NX {
                    block[i][j] = speed_x * upwind[i][j];
                }
                block[i][i] = speed_x.mul_add(V::splat(upwind[i][i]), rates[b][i]);
                if NY > 1 {
                    block[i][i] = block[i][i] + c[b][b];
                }
            }
            if b > 0 {
                block = less_multiple(block, c[b][0] * c[0][b], &new.pivots[0]);
            }
            if b == 2 {
                let middle = b - 1;
                new.lower = less_multiple(diagonal(c[b][middle]), c[b][0] * c[0][middle], &new.pivots[0]);
                let above = less_multiple(diagonal(c[middle][b]), c[middle][0] * c[0][b], &new.pivots[0]);
                new.upper = multiply(&new.pivots[middle], &above);
                block = less_multiple(block, V::splat(1.0), &multiply(&new.lower, &new.upper));
            }
            if b + 1 < NY {
                new.pivots[b] = invert(&block);
            } else {
                (new.pivots[b], new.last_scale) = scaled_inverse(&block);
            }
        }
        new
    }

    #[inline(always)]
    pub fn solve(&self, mut f: [[V; NX]; NY]) -> [[V; NX]; NY] {
        let (one, first) = (V::splat(1.0), apply(&self.pivots[0], &f[0]));
        if NY == 1 {
            return [times(first, self.last_scale); NY];
        }
        for b in 1..NY {
            f[b] = subtract_scaled(f[b], self.coupling[b][0], &first);
            if b == 2 {
                f[b] = subtract_scaled(f[b], one, &apply(&self.lower, &f[b - 1]));
            }
            f[b] = apply(&self.pivots[b], &f[b]);
        }
        f[NY - 1] = times(f[NY - 1], self.last_scale);
        for b in 2..NY {
            f[b - 1] = subtract_scaled(f[b - 1], one, &apply(&self.upper, &f[b]));
        }
        for b in 1..NY {
            f[0] = subtract_scaled(f[0], self.coupling[0][b], &f[b]);
        }
        f[0] = apply(&self.pivots[0], &f[0]);
        f
    }
}

#[inline(always)]
fn diagonal<V: Lanes, const N: usize>(value: V) -> Square<V, N> {
    let mut matrix = [[V::zero(); N]; N];
    for i in 0..N {
        matrix[i][i] = value;
    }
    matrix
}

#[inline(always)]
fn less_multiple<V: Lanes, const N: usize>(
    mut matrix: Square<V, N>,
    factor: V,
    other: &Square<V, N>,
) -> Square<V, N> {
    for i in 0..N {
        matrix[i] = subtract_scaled(matrix[i], factor, &other[i]);
    }
    matrix
}
