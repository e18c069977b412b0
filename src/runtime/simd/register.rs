//! Numbers of either precision in the processor's own register width. A [`Pack`] then holds 8 or 16 of them.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::Pod;

use super::lanes::Pack;

pub(crate) trait Real:
    Pod
    + PartialOrd
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// The bits of the fraction.
    const FRACTION: u32;

    fn of(value: f64) -> Self;
    /// 2ⁿ, from n + 1.5 × 2^`FRACTION`, which has n in its low bits.
    fn power_of_two(self) -> Self;
}

macro_rules! real {
    ($type:ident, $bias:literal) => {
        impl Real for $type {
            const FRACTION: u32 = $type::MANTISSA_DIGITS - 1;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as _
            }

            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self::from_bits(self.to_bits().wrapping_add($bias) << Self::FRACTION)
            }
        }
    };
}
real!(f64, 1023);
real!(f32, 127);

pub(crate) trait Register:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Real: Real;
    const LANES: usize = size_of::<Self>() / size_of::<Self::Real>();
    const PER_PACK: usize = size_of::<Pack>() / size_of::<Self>();

    fn broadcast(value: Self::Real) -> Self;
    /// `self * factor + term`, fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term - self * factor`.
    fn neg_mul_add(self, factor: Self, term: Self) -> Self;
    /// Both give `other` where either is NaN.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    /// `then` where `self < bound`, and `otherwise` elsewhere, NaN included.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    fn any_below(self, bound: Self) -> bool;
    /// The sum of the lanes of each.
    fn sums(rows: [Self; 4]) -> [Self::Real; 4];

    /// Asks for a register that will soon be used. The address need not be valid.
    #[inline(always)]
    fn prefetch(_address: *const Self) {}

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::broadcast(Real::of(value))
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::zeroed()
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        Self::sums([self; 4])[0].into()
    }

    #[inline(always)]
    fn of(packs: &[Pack]) -> &[Self] {
        bytemuck::cast_slice(packs)
    }

    #[inline(always)]
    fn of_mut(packs: &mut [Pack]) -> &mut [Self] {
        bytemuck::cast_slice_mut(packs)
    }

    /// exp(x), with x held to ±40.
    #[inline(always)]
    fn exp(self) -> Self {
        let x = self.max(Self::splat(-40.0)).min(Self::splat(40.0));
        let rounder = Self::splat(1.5 * (1u64 << Self::Real::FRACTION) as f64);
        let mut power = [x.mul_add(Self::splat(std::f64::consts::LOG2_E), rounder)];
        let rest = (power[0] - rounder).neg_mul_add(Self::splat(std::f64::consts::LN_2), x);
        for lane in bytemuck::cast_slice_mut::<Self, Self::Real>(&mut power) {
            *lane = lane.power_of_two();
        }
        let terms = if Self::Real::FRACTION < 32 { 8 } else { 14 };
        let mut series = Self::splat(super::math::INVERSE_FACTORIALS[terms - 1]);
        for k in (0..terms - 1).rev() {
            series = series.mul_add(rest, Self::splat(super::math::INVERSE_FACTORIALS[k]));
        }
        series * power[0]
    }
}

/// A register as a plain array, for any processor.
#[derive(Clone, Copy, Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Plain<T, const N: usize>([T; N]);

impl<T: Real, const N: usize> Plain<T, N> {
    #[inline(always)]
    fn select(mut self, bound: Self, then: Self, otherwise: Self) -> Self {
        for k in 0..N {
            self.0[k] = if self.0[k] < bound.0[k] { then.0[k] } else { otherwise.0[k] };
        }
        self
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),+) => {$(
        impl<T: Real, const N: usize> $operator for Plain<T, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for k in 0..N {
                    self.0[k] = $operator::$method(self.0[k], other.0[k]);
                }
                self
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real, const N: usize> Register for Plain<T, N> {
    type Real = T;

    #[inline(always)]
    fn broadcast(value: T) -> Self {
        Self([value; N])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        term - self * factor
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.select(other, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        other.select(self, self, other)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(Self::zero() - self)
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        self.select(bound, then, otherwise)
    }

    #[inline(always)]
    fn any_below(self, bound: Self) -> bool {
        (0..N).any(|k| self.0[k] < bound.0[k])
    }

    #[inline(always)]
    fn sums(rows: [Self; 4]) -> [T; 4] {
        rows.map(|row| row.0[1..].iter().fold(row.0[0], |sum, lane| sum + *lane))
    }
}

/// Evaluates an expression with `$register` naming the registers of an instruction set, in 32 bits if `$is_single`.
/// As with `dispatch!`, this is the only place that names the x86 types.
macro_rules! with_register {
    ($isa:expr, $is_single:expr, $register:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        use $crate::runtime::simd::x86_registers::{F32x8, F32x16, F64x4, F64x8};
        use $crate::runtime::simd::{Isa, Plain, once, out_of_line};
        match ($isa, $is_single) {
            (Isa::Portable, false) => with_register!(@case Plain<f64, 2>, out_of_line, $register => $body),
            (Isa::Portable, true) => with_register!(@case Plain<f32, 4>, out_of_line, $register => $body),
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx2(proof), false) => proof.vectorize(with_register!(@case F64x4, once, $register => $body)),
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx2(proof), true) => proof.vectorize(with_register!(@case F32x8, once, $register => $body)),
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx512(proof), false) => proof.vectorize(with_register!(@case F64x8, once, $register => $body)),
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx512(proof), true) => proof.vectorize(with_register!(@case F32x16, once, $register => $body)),
        }
    }};
    (@case $type:ty, $enter:ident, $register:ident => $body:expr) => {{
        type $register = $type;
        $enter(
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use with_register;

#[cfg(test)]
mod tests {
    use super::{Real, Register};
    use crate::runtime::simd::{Isa, Pack};

    #[inline(always)]
    fn check<R: Register>() {
        let (mut packs, epsilon) = ([Pack::ZERO; 4], 0.5f64.powi(R::Real::FRACTION as i32));
        let number = |k: usize| k as f64 * 1.0625 - 30.0;
        let numbers: &mut [R::Real] = bytemuck::cast_slice_mut(&mut packs);
        numbers.iter_mut().enumerate().for_each(|(k, value)| *value = Real::of(number(k)));
        let rows: [R; 4] = std::array::from_fn(|row| R::of(&packs)[row]);
        for (row, sum) in R::sums(rows).into_iter().enumerate() {
            assert_eq!(sum.into(), (row * R::LANES..(row + 1) * R::LANES).map(number).sum::<f64>());
            let powers = [rows[row].exp()];
            for (lane, power) in bytemuck::cast_slice::<R, R::Real>(&powers).iter().enumerate() {
                let x = number(row * R::LANES + lane);
                assert!(((*power).into() / x.exp() - 1.0).abs() < (2.0 + x.abs()) * epsilon, "exp({x})");
            }
        }
        assert!(rows[0].any_below(R::splat(-29.0)) && !rows[0].any_below(R::splat(-30.0)));
        assert_eq!(rows[0].if_below(R::splat(-29.0), rows[0].abs(), R::zero()).sum(), 30.0);
    }

    #[test]
    fn every_register_sums_selects_and_exponentiates() {
        for isa in Isa::available() {
            for is_single in [false, true] {
                with_register!(isa, is_single, R => check::<R>());
            }
        }
    }
}
