//! Tiny dense matrices, one in each lane. Nothing pivots: callers' matrices are positive definite or,
//! in the sweeps, have positive pivots for every velocity and collision time.

use crate::runtime::simd::Lanes;

pub(crate) type Square<V, const N: usize> = [[V; N]; N];

/// The entries of a symmetric tensor in three dimensions.
pub(crate) const SYMMETRIC: usize = 6;

/// The index of an entry of a symmetric tensor: xx, xy, yy, xz, yz, zz.
#[inline(always)]
pub(crate) const fn symmetric(a: usize, b: usize) -> usize {
    if a > b { a * (a + 1) / 2 + b } else { b * (b + 1) / 2 + a }
}

#[inline(always)]
pub(crate) fn invert<V: Lanes, const N: usize>(m: &Square<V, N>) -> Square<V, N> {
    let (mut inverse, scale) = scaled_inverse(m);
    for i in 0..N {
        inverse[i] = times(inverse[i], scale);
    }
    inverse
}

#[inline(always)]
pub(crate) fn times<V: Lanes, const N: usize>(mut x: [V; N], factor: V) -> [V; N] {
    for i in 0..N {
        x[i] = x[i] * factor;
    }
    x
}

/// A matrix and a factor whose product is the inverse. Up to size 3, they are the adjugate and 1/det.
#[inline(always)]
pub(crate) fn scaled_inverse<V: Lanes, const N: usize>(m: &Square<V, N>) -> (Square<V, N>, V) {
    let mut inverse = *m;
    if N == 1 {
        ([[V::splat(1.0); N]; N], m[0][0].recip())
    } else if N == 2 {
        (inverse[0][0], inverse[0][1], inverse[1][0], inverse[1][1]) = (m[1][1], -m[0][1], -m[1][0], m[0][0]);
        (inverse, m[0][1].neg_mul_add(m[1][0], m[0][0] * m[1][1]).recip())
    } else if N == 3 {
        for i in 0..N {
            for j in 0..N {
                let (a, b, c, d) = ((i + 1) % N, (i + 2) % N, (j + 1) % N, (j + 2) % N);
                inverse[j][i] = m[a][d].neg_mul_add(m[b][c], m[a][c] * m[b][d]);
            }
        }
        (
            inverse,
            m[0][0].mul_add(inverse[0][0], m[0][1].mul_add(inverse[1][0], m[0][2] * inverse[2][0])).recip(),
        )
    } else {
        for k in 0..N {
            let scale = inverse[k][k].recip();
            for j in 0..N {
                inverse[k][j] = if j == k { scale } else { inverse[k][j] * scale };
            }
            for i in 0..N {
                let factor = inverse[i][k];
                for j in 0..N {
                    if i != k {
                        let rest = if j == k { V::zero() } else { inverse[i][j] };
                        inverse[i][j] = factor.neg_mul_add(inverse[k][j], rest);
                    }
                }
            }
        }
        (inverse, V::splat(1.0))
    }
}

#[inline(always)]
pub(crate) fn trace<V: Lanes, const N: usize>(m: &Square<V, N>) -> V {
    let mut trace = m[0][0];
    for i in 1..N {
        trace = trace + m[i][i];
    }
    trace
}

/// The x of m x = `right`, by Gaussian elimination.
#[inline(always)]
pub(crate) fn solve<V: Lanes, const N: usize>(mut m: Square<V, N>, mut right: [V; N]) -> [V; N] {
    for k in 0..N {
        let scale = m[k][k].recip();
        (m[k], right[k]) = (times(m[k], scale), right[k] * scale);
        for i in 0..N {
            if i != k {
                right[i] = m[i][k].neg_mul_add(right[k], right[i]);
                m[i] = subtract_scaled(m[i], m[i][k], &m[k]);
            }
        }
    }
    right
}

#[inline(always)]
pub(crate) fn apply<V: Lanes, const N: usize>(m: &Square<V, N>, x: &[V; N]) -> [V; N] {
    let mut y = *x;
    for i in 0..N {
        y[i] = m[i][0] * x[0];
        for j in 1..N {
            y[i] = m[i][j].mul_add(x[j], y[i]);
        }
    }
    y
}

#[inline(always)]
pub(crate) fn multiply<V: Lanes, const N: usize>(a: &Square<V, N>, b: &Square<V, N>) -> Square<V, N> {
    let mut product = *a;
    for i in 0..N {
        for j in 0..N {
            product[i][j] = a[i][0] * b[0][j];
            for k in 1..N {
                product[i][j] = a[i][k].mul_add(b[k][j], product[i][j]);
            }
        }
    }
    product
}

/// `y - factor x`.
#[inline(always)]
pub(crate) fn subtract_scaled<V: Lanes, const N: usize>(mut y: [V; N], factor: V, x: &[V; N]) -> [V; N] {
    for i in 0..N {
        y[i] = factor.neg_mul_add(x[i], y[i]);
    }
    y
}
