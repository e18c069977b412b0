//! Eight-lane arithmetic with run-time dispatch.
//!
//! Kernels are generic over [`Lanes`] and entered through [`dispatch!`]. Everything that they call must be
//! `#[inline(always)]`: code that is not inlined into the dispatch is compiled without the instruction set.

mod control;
mod math;
mod portable;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;

use std::ops::{Add, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};
pub(crate) use control::{flush_subnormals_on_this_thread, with_subnormals_flushed};
pub(crate) use math::{exp, ln};
pub(crate) use portable::Portable;

use crate::config::Simd;
use crate::error::{Result, fail};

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

/// Zeroed packs, or an error where an ordinary allocation would abort.
pub(crate) fn try_packs(count: usize) -> Result<Vec<Pack>> {
    let mut packs = crate::memory::with_capacity(count)?;
    control::prefer_huge_pages(packs.spare_capacity_mut());
    packs.resize(count, Pack::ZERO);
    Ok(packs)
}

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
        $crate::simd::scalar_operators!($lanes, Add add, Sub sub, Mul mul);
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
pub(crate) use scalar_operators;

/// An instruction set that this processor has been found to have.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Isa {
    pub fn new(wanted: Simd) -> Result<Self> {
        #[cfg(target_arch = "x86_64")]
        let (avx512, avx2) =
            (pulp::x86::V4::try_new().map(Self::Avx512), pulp::x86::V3::try_new().map(Self::Avx2));
        #[cfg(not(target_arch = "x86_64"))]
        let (avx512, avx2) = (None, None);
        let found = match wanted {
            Simd::Auto => avx512.or(avx2).or(Some(Self::Portable)),
            Simd::Avx512 => avx512,
            Simd::Avx2 => avx2,
            Simd::Scalar => Some(Self::Portable),
        };
        match found {
            Some(isa) => Ok(isa),
            None => fail!(Input, "this processor does not have the {wanted:?} instructions"),
        }
    }

    #[cfg(test)]
    pub fn available() -> impl Iterator<Item = Self> {
        [Simd::Scalar, Simd::Avx2, Simd::Avx512].into_iter().filter_map(|simd| Self::new(simd).ok())
    }

    pub fn name(self) -> Simd {
        match self {
            Self::Portable => Simd::Scalar,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => Simd::Avx2,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => Simd::Avx512,
        }
    }

    /// Runs plain code with 256-bit registers, which hold one state. The results do not change.
    #[inline(always)]
    pub fn widen<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        let avx2 = match self {
            Self::Portable => None,
            Self::Avx2(avx2) => Some(avx2),
            Self::Avx512(avx512) => Some(*avx512),
        };
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = avx2 {
            return avx2.vectorize(work);
        }
        work()
    }
}

/// Makes a closure `FnOnce` from the start. Any other kind is called through a shim that is not inlined.
#[inline(always)]
pub(crate) fn once<T, F: FnOnce() -> T>(work: F) -> F {
    work
}

/// Evaluates an expression with `$lanes` naming the registers of an instruction set.
/// This is the only place that names the x86 types, which is what makes their methods sound.
macro_rules! dispatch {
    ($isa:expr, $lanes:ident => $body:expr) => {
        match $isa {
            $crate::simd::Isa::Portable => {
                type $lanes = $crate::simd::Portable;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2(proof) => {
                type $lanes = $crate::simd::x86::Avx2;
                proof.vectorize($crate::simd::once(
                    #[inline(always)]
                    || $body,
                ))
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512(proof) => {
                type $lanes = $crate::simd::x86::Avx512;
                proof.vectorize($crate::simd::once(
                    #[inline(always)]
                    || $body,
                ))
            }
        }
    };
}
pub(crate) use dispatch;

/// Evaluates plain code through [`Isa::widen`], which it has to be inlined into.
macro_rules! widen {
    ($isa:expr, $body:expr $(,)?) => {
        $isa.widen(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use widen;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffles_move_every_lane_to_its_place() {
        let rows: [Pack; LANES] =
            std::array::from_fn(|i| Pack(std::array::from_fn(|j| (10 * i + j * j) as f64)));
        for isa in Isa::available() {
            let (columns, sums) = dispatch!(isa, V => {
                let lanes = rows.each_ref().map(V::load);
                (V::transpose(lanes).map(V::pack), V::sums(lanes).pack())
            });
            for i in 0..LANES {
                assert_eq!(sums.0[i], rows[i].0.iter().sum::<f64>(), "{isa:?}");
                assert_eq!(columns[i].0, rows.map(|row| row.0[i]), "{isa:?}");
            }
        }
    }

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for isa in Isa::available() {
            for step in -87..87 {
                let x = Pack(std::array::from_fn(|j| 8.0 * f64::from(step) + 0.9371 * j as f64));
                let power = Pack(x.0.map(f64::exp));
                let (ours, back) = dispatch!(isa, V => (exp(V::load(&x)).pack(), ln(V::load(&power)).pack()));
                for j in 0..LANES {
                    assert!((ours.0[j] / power.0[j] - 1.0).abs() < 1e-15, "{isa:?} exp {}", x.0[j]);
                    assert!(
                        (back.0[j] - x.0[j]).abs() < 1e-15 * (1.0 + x.0[j].abs()),
                        "{isa:?} ln {}",
                        x.0[j]
                    );
                }
            }
            assert_eq!(dispatch!(isa, V => exp(V::splat(-1e9)).pack()), Pack::ZERO);
        }
    }
}
