//! Elementary functions that vectorise.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::lanes::{LANES, Lanes};

/// Adding this leaves a number rounded to an integer, which then sits in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts, the first so short that its product with an exponent is exact.
const LN_2_PARTS: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];

pub(super) const INVERSE_FACTORIALS: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// exp(x), and zero below -700. Arguments above 700 count as 700.
#[inline(always)]
pub(crate) fn exp<V: Lanes>(x: V) -> V {
    let bounded = x.within(-700.0, 700.0);
    let shifted = bounded.mul_add(V::splat(LOG2_E), V::splat(ROUNDER));
    let exponent = shifted - ROUNDER;
    let rest =
        exponent.neg_mul_add(V::splat(LN_2_PARTS[1]), exponent.neg_mul_add(V::splat(LN_2_PARTS[0]), bounded));
    // Even and odd terms apart: two short chains instead of one long one.
    let square = rest * rest;
    let (mut even, mut odd) = (V::splat(INVERSE_FACTORIALS[12]), V::splat(INVERSE_FACTORIALS[13]));
    for k in (0..6).rev() {
        even = even.mul_add(square, V::splat(INVERSE_FACTORIALS[2 * k]));
        odd = odd.mul_add(square, V::splat(INVERSE_FACTORIALS[2 * k + 1]));
    }
    let mut power = shifted.pack();
    for k in 0..LANES {
        power.0[k] = f64::from_bits(power.0[k].to_bits().wrapping_add(1023) << 52);
    }
    x.if_below(V::splat(-700.0), V::zero(), odd.mul_add(rest, even) * V::load(&power))
}

/// ln(x) for positive normal x.
#[inline(always)]
pub(crate) fn ln<V: Lanes>(x: V) -> V {
    let (mut mantissa, mut exponent) = (x.pack(), x.pack());
    for k in 0..LANES {
        // The mantissa lands in [1/√2, √2), where the series below is short.
        let bits = mantissa.0[k].to_bits();
        let power = (bits.wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i64) >> 52;
        mantissa.0[k] = f64::from_bits(bits.wrapping_sub((power << 52) as u64));
        exponent.0[k] = f64::from_bits(ROUNDER.to_bits().wrapping_add(power as u64));
    }
    let ratio = (V::load(&mantissa) - 1.0) / (V::load(&mantissa) + 1.0);
    let (square, mut series) = (ratio * ratio, V::zero());
    for k in (0..10).rev() {
        series = series.mul_add(square, V::splat(2.0 / (2 * k + 1) as f64));
    }
    (V::load(&exponent) - ROUNDER).mul_add(V::splat(LN_2), series * ratio)
}

#[inline(always)]
pub(crate) fn dot<V: Lanes, const N: usize>(a: &[V; N], b: &[V; N]) -> V {
    let mut sum = a[0] * b[0];
    for k in 1..N {
        sum = sum + a[k] * b[k];
    }
    sum
}

// Unlike `f64::max` and `f64::min`, these are single instructions.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The greatest that is not above a positive number, and at least the least normal one.
pub(crate) fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.max(f64::MIN_POSITIVE).to_bits() & f64::INFINITY.to_bits())
}
