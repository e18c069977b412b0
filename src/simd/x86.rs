//! Lanes in AVX2 and AVX-512 registers.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use pulp::cast;

use super::{LANES, Lanes, Pack, scalar_operators};

macro_rules! intrinsic {
    ($body:expr) => {
        // SAFETY: these types are named only by `dispatch!`, after the processor was found to have their
        // instructions. Nothing here reads or writes memory through a pointer.
        unsafe { $body }
    };
}

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512d);

/// Two registers, so that the layout is that of AVX-512.
#[derive(Clone, Copy)]
pub(crate) struct Avx2([__m256d; 2]);

macro_rules! both {
    ($op:expr, $($argument:expr),+) => {
        Avx2(intrinsic!([$op($($argument.0[0]),+), $op($($argument.0[1]),+)]))
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident $wide:ident $narrow:ident),+) => {$(
        impl std::ops::$operator for Avx512 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(intrinsic!($wide(self.0, other.0)))
            }
        }

        impl std::ops::$operator for Avx2 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                both!($narrow, self, other)
            }
        }
    )+};
}

operators!(
    Add add _mm512_add_pd _mm256_add_pd,
    Sub sub _mm512_sub_pd _mm256_sub_pd,
    Mul mul _mm512_mul_pd _mm256_mul_pd,
    Div div _mm512_div_pd _mm256_div_pd
);
scalar_operators!(Avx512);
scalar_operators!(Avx2);

/// The methods that differ between the two sets only in the name of one instruction.
macro_rules! methods {
    ($apply:ident: $($method:ident($($argument:ident),*) $op:ident),+) => {
        $(
            #[inline(always)]
            fn $method(self, $($argument: Self),*) -> Self {
                $apply!($op, self $(, $argument)*)
            }
        )+

        #[inline(always)]
        fn load(pack: &Pack) -> Self {
            Self(cast(*pack))
        }

        #[inline(always)]
        fn pack(self) -> Pack {
            cast(self.0)
        }

        #[inline(always)]
        fn prefetch(pack: &Pack) {
            intrinsic!(_mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(pack).cast()))
        }
    };
}

macro_rules! one {
    ($op:expr, $($argument:expr),+) => {
        Avx512(intrinsic!($op($($argument.0),+)))
    };
}

impl Avx512 {
    /// The even lanes of two rows, interleaved, and the odd ones.
    #[inline(always)]
    fn zip_lanes(self, other: Self) -> (Self, Self) {
        (one!(_mm512_unpacklo_pd, self, other), one!(_mm512_unpackhi_pd, self, other))
    }

    /// The even pairs of lanes of two rows, one row after the other, and the odd ones.
    #[inline(always)]
    fn unzip_pairs(self, other: Self) -> (Self, Self) {
        (one!(_mm512_shuffle_f64x2::<0x88>, self, other), one!(_mm512_shuffle_f64x2::<0xDD>, self, other))
    }
}

#[inline(always)]
fn total<V: Lanes>((a, b): (V, V)) -> V {
    a + b
}

impl Lanes for Avx512 {
    methods!(one:
        mul_add(factor, term) _mm512_fmadd_pd,
        neg_mul_add(factor, term) _mm512_fnmadd_pd,
        min(other) _mm512_min_pd,
        max(other) _mm512_max_pd,
        sqrt() _mm512_sqrt_pd
    );

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(intrinsic!(_mm512_set1_pd(value)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        one!(_mm512_abs_pd, self)
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(intrinsic!(_mm512_mask_blend_pd(
            _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, bound.0),
            otherwise.0,
            then.0
        )))
    }

    #[inline(always)]
    fn any_below(self, bound: Self) -> bool {
        intrinsic!(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, bound.0)) != 0
    }

    #[inline(always)]
    fn transpose(r: [Self; LANES]) -> [Self; LANES] {
        let (a, b, c, d) =
            (r[0].zip_lanes(r[1]), r[2].zip_lanes(r[3]), r[4].zip_lanes(r[5]), r[6].zip_lanes(r[7]));
        let (e, f, g, h) =
            (a.0.unzip_pairs(b.0), c.0.unzip_pairs(d.0), a.1.unzip_pairs(b.1), c.1.unzip_pairs(d.1));
        let (i, j, k, l) =
            (e.0.unzip_pairs(f.0), g.0.unzip_pairs(h.0), e.1.unzip_pairs(f.1), g.1.unzip_pairs(h.1));
        [i.0, j.0, k.0, l.0, i.1, j.1, k.1, l.1]
    }

    #[inline(always)]
    fn sums(r: [Self; LANES]) -> Self {
        let low = total(total(r[0].zip_lanes(r[1])).unzip_pairs(total(r[2].zip_lanes(r[3]))));
        let high = total(total(r[4].zip_lanes(r[5])).unzip_pairs(total(r[6].zip_lanes(r[7]))));
        total(low.unzip_pairs(high))
    }
}

#[inline(always)]
fn transpose_four([a, b, c, d]: [__m256d; 4]) -> [__m256d; 4] {
    intrinsic!({
        let (even, odd) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
        let (next_even, next_odd) = (_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
        [
            _mm256_permute2f128_pd::<0x20>(even, next_even),
            _mm256_permute2f128_pd::<0x20>(odd, next_odd),
            _mm256_permute2f128_pd::<0x31>(even, next_even),
            _mm256_permute2f128_pd::<0x31>(odd, next_odd),
        ]
    })
}

impl Lanes for Avx2 {
    methods!(both:
        mul_add(factor, term) _mm256_fmadd_pd,
        neg_mul_add(factor, term) _mm256_fnmadd_pd,
        min(other) _mm256_min_pd,
        max(other) _mm256_max_pd,
        sqrt() _mm256_sqrt_pd
    );

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([intrinsic!(_mm256_set1_pd(value)); 2])
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        let below = both!(_mm256_cmp_pd::<_CMP_LT_OQ>, self, bound);
        both!(_mm256_blendv_pd, otherwise, then, below)
    }

    #[inline(always)]
    fn any_below(self, bound: Self) -> bool {
        let [low, high] = both!(_mm256_cmp_pd::<_CMP_LT_OQ>, self, bound).0;
        intrinsic!(_mm256_movemask_pd(_mm256_or_pd(low, high))) != 0
    }

    #[inline(always)]
    fn transpose(r: [Self; LANES]) -> [Self; LANES] {
        let mut columns = r;
        for block in 0..4 {
            let (row, half) = (4 * (block / 2), block % 2);
            let turned =
                transpose_four([r[row].0[half], r[row + 1].0[half], r[row + 2].0[half], r[row + 3].0[half]]);
            for k in 0..4 {
                columns[4 * half + k].0[block / 2] = turned[k];
            }
        }
        columns
    }

    #[inline(always)]
    fn sums(rows: [Self; LANES]) -> Self {
        let mut folded = [Self::zero(); 4];
        for k in 0..LANES {
            folded[k % 4].0[k / 4] = intrinsic!(_mm256_add_pd(rows[k].0[0], rows[k].0[1]));
        }
        let (a, b) =
            (both!(_mm256_hadd_pd, folded[0], folded[1]), both!(_mm256_hadd_pd, folded[2], folded[3]));
        both!(_mm256_permute2f128_pd::<0x20>, a, b) + both!(_mm256_permute2f128_pd::<0x31>, a, b)
    }
}
