//! Eight numbers in memory, and in registers.

use std::ops::{Add, Div, Mul, Neg, Range, Sub};

use bytemuck::{Pod, Zeroable};

use super::control::prefer_huge_pages;
use crate::runtime::error::Result;
use crate::runtime::memory::with_capacity;

pub(crate) const LANES: usize = 8;

/// Eight numbers in one cache line. The same on every instruction set, so that data layouts are too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Pack(pub [f64; LANES]);

impl Pack {
    pub const ZERO: Self = Self([0.0; LANES]);
}

#[inline(always)]
pub(crate) fn numbers(packs: &[Pack]) -> &[f64] {
    bytemuck::cast_slice(packs)
}

#[inline(always)]
pub(crate) fn numbers_mut(packs: &mut [Pack]) -> &mut [f64] {
    bytemuck::cast_slice_mut(packs)
}

/// The packs of a run of items that have `size` packs each.
#[inline(always)]
pub(crate) fn packs_of(size: usize, items: Range<usize>) -> Range<usize> {
    items.start * size..items.end * size
}

/// Asks for memory that will soon be read.
#[inline(always)]
pub(crate) fn prefetch<T: Pod>(items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in bytemuck::cast_slice::<T, u8>(items).chunks(size_of::<Pack>()) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line.as_ptr().cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = items;
}

/// Zeroed packs, or an error where an ordinary allocation would abort.
pub(crate) fn try_packs(count: usize) -> Result<Vec<Pack>> {
    let mut packs = with_capacity(count)?;
    prefer_huge_pages(packs.spare_capacity_mut());
    packs.resize(count, Pack::ZERO);
    Ok(packs)
}

/// Fills an array by index. Unlike `std::array::from_fn`, it needs no closure, which a kernel would have to inline.
macro_rules! tabulate {
    ($array:expr, $index:ident => $value:expr) => {{
        let mut array = $array;
        for $index in 0..array.len() {
            array[$index] = $value;
        }
        array
    }};
}
pub(crate) use tabulate;

/// Eight numbers in registers.
pub(crate) trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn splat(value: f64) -> Self;
    fn load(pack: &Pack) -> Self;
    fn pack(self) -> Pack;
    /// `self * factor + term`, fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term - self * factor`.
    fn neg_mul_add(self, factor: Self, term: Self) -> Self;
    /// Gives `other` where either is NaN.
    fn min(self, other: Self) -> Self;
    /// Gives `other` where either is NaN.
    fn max(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `then` where `self < bound`, and `otherwise` elsewhere, NaN included.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    fn any_below(self, bound: Self) -> bool;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
    /// Lane `k` of the result is the sum of the lanes of `rows[k]`.
    fn sums(rows: [Self; LANES]) -> Self;

    /// Asks for a pack that will soon be used.
    #[inline(always)]
    fn prefetch(_pack: &Pack) {}

    #[inline(always)]
    fn prefetch_all(packs: &[Pack]) {
        for pack in packs {
            Self::prefetch(pack);
        }
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// The first `N` of `packs`.
    #[inline(always)]
    fn load_all<const N: usize>(packs: &[Pack]) -> [Self; N] {
        let mut lanes = [Self::zero(); N];
        for k in 0..N {
            lanes[k] = Self::load(&packs[k]);
        }
        lanes
    }

    #[inline(always)]
    fn store_all<const N: usize>(lanes: [Self; N], packs: &mut [Pack]) {
        for k in 0..N {
            packs[k] = lanes[k].pack();
        }
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }

    #[inline(always)]
    fn within(self, low: f64, high: f64) -> Self {
        self.max(Self::splat(low)).min(Self::splat(high))
    }
}

/// Derives the operators that take a plain number, and negation, from those between lanes.
macro_rules! scalar_operators {
    ($lanes:ty) => {
        $crate::runtime::simd::lanes::scalar_operators!($lanes, Add add, Sub sub, Mul mul);
        impl std::ops::Neg for $lanes {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self::splat(-0.0) - self
            }
        }
    };
    ($lanes:ty, $($operator:ident $method:ident),+) => {$(
        impl std::ops::$operator<f64> for $lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                std::ops::$operator::$method(self, Self::splat(other))
            }
        }
    )+};
}
pub(super) use scalar_operators;
