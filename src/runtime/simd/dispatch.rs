//! Chooses the instruction set at run time, and enters code that is compiled for it.

use std::hint::black_box;
use std::mem::MaybeUninit;

use super::lanes::Pack;
use crate::runtime::error::{Result, fail};

/// The instruction set of the kernels. Results differ between them in the last bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// The widest that this processor has.
    #[default]
    Auto,
    Avx512,
    Avx2,
    /// Portable code.
    Scalar,
}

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

    /// Runs plain code with 256-bit registers, which hold four variables of a state. The results do not change.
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
            return avx2.vectorize(once(work));
        }
        work()
    }
}

/// Makes a kernel `FnOnce` from the start. Any other kind is called through a shim that is not inlined.
///
/// It also puts a pack on the kernel's stack. Without one, the compiler leaves the frame unaligned, and spilled registers
/// straddle cache lines.
#[inline(always)]
pub(crate) fn once<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    #[inline(always)]
    move || {
        let aligned = MaybeUninit::<Pack>::uninit();
        black_box(&aligned);
        work()
    }
}

/// Keeps a portable kernel out of its caller, which would compile slowly and have a huge stack frame.
#[inline(never)]
pub(crate) fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Evaluates an expression with `$lanes` naming the registers of an instruction set.
/// This is the only place that names the x86 types, which is what makes their methods sound.
macro_rules! dispatch {
    ($isa:expr, $lanes:ident => $body:expr) => {
        match $isa {
            $crate::runtime::simd::Isa::Portable => {
                type $lanes = $crate::runtime::simd::Portable;
                $crate::runtime::simd::out_of_line(
                    #[inline(always)]
                    || $body,
                )
            }
            #[cfg(target_arch = "x86_64")]
            $crate::runtime::simd::Isa::Avx2(proof) => {
                type $lanes = $crate::runtime::simd::x86::Avx2;
                proof.vectorize($crate::runtime::simd::once(
                    #[inline(always)]
                    || $body,
                ))
            }
            #[cfg(target_arch = "x86_64")]
            $crate::runtime::simd::Isa::Avx512(proof) => {
                type $lanes = $crate::runtime::simd::x86::Avx512;
                proof.vectorize($crate::runtime::simd::once(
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
    use crate::runtime::simd::lanes::{LANES, Lanes};
    use crate::runtime::simd::math::{exp, ln};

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
