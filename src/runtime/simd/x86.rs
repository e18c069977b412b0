//! Lanes in AVX2 and AVX-512 registers, on pulp's safe operations.
#![allow(unsafe_code)]

use std::arch::x86_64::{__m256d, __m512d, _MM_HINT_T1};

use pulp::x86::{V3, V4};
use pulp::{cast, f64x4, f64x8};

use super::lanes::{LANES, Lanes, Pack, scalar_operators};

#[derive(Clone, Copy)]
pub(crate) struct Avx512(f64x8);

/// Two registers, so that the layout is that of AVX-512.
#[derive(Clone, Copy)]
pub(crate) struct Avx2([f64x4; 2]);

#[inline(always)]
pub(super) fn v4() -> V4 {
    // SAFETY: only the methods of the AVX-512 types call this, and only `dispatch!` and `with_register!` name those
    // types, with a `V4` in hand.
    unsafe { V4::new_unchecked() }
}

#[inline(always)]
pub(super) fn v3() -> V3 {
    // SAFETY: as for `v4`. A processor with `V4` has `V3` too.
    unsafe { V3::new_unchecked() }
}

macro_rules! one {
    ($op:ident, $($argument:expr),+) => {
        Avx512(v4().$op($($argument.0),+))
    };
}

macro_rules! both {
    ($op:ident, $($argument:expr),+) => {
        Avx2([v3().$op($($argument.0[0]),+), v3().$op($($argument.0[1]),+)])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident $wide:ident $narrow:ident),+) => {$(
        impl std::ops::$operator for Avx512 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                one!($wide, self, other)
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
    Add add add_f64x8 add_f64x4,
    Sub sub sub_f64x8 sub_f64x4,
    Mul mul mul_f64x8 mul_f64x4,
    Div div div_f64x8 div_f64x4
);
scalar_operators!(Avx512);
scalar_operators!(Avx2);

/// The methods that differ between the two sets only in the name of one operation.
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
            v3().sse._mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(pack).cast())
        }
    };
}

/// The even lanes of two rows, interleaved, and the odd ones.
#[inline(always)]
fn zip_lanes(a: Avx512, b: Avx512) -> [__m512d; 2] {
    let (simd, a, b) = (v4().avx512f, cast(a.0), cast(b.0));
    [simd._mm512_unpacklo_pd(a, b), simd._mm512_unpackhi_pd(a, b)]
}

/// The even pairs of lanes of two rows, one row after the other, and the odd ones.
#[inline(always)]
fn unzip_pairs(a: __m512d, b: __m512d) -> [__m512d; 2] {
    [v4().avx512f._mm512_shuffle_f64x2::<0x88>(a, b), v4().avx512f._mm512_shuffle_f64x2::<0xDD>(a, b)]
}

#[inline(always)]
fn total([a, b]: [__m512d; 2]) -> __m512d {
    v4().avx512f._mm512_add_pd(a, b)
}

impl Lanes for Avx512 {
    methods!(one:
        mul_add(factor, term) mul_add_f64x8,
        neg_mul_add(factor, term) negate_mul_add_f64x8,
        min(other) min_f64x8,
        max(other) max_f64x8,
        sqrt() sqrt_f64x8,
        abs() abs_f64x8
    );

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(v4().splat_f64x8(value))
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(v4().select_f64x8(v4().cmp_lt_f64x8(self.0, bound.0), then.0, otherwise.0))
    }

    #[inline(always)]
    fn any_below(self, bound: Self) -> bool {
        v4().cmp_lt_f64x8(self.0, bound.0).0 != 0
    }

    #[inline(always)]
    fn transpose(r: [Self; LANES]) -> [Self; LANES] {
        let (a, b) = (zip_lanes(r[0], r[1]), zip_lanes(r[2], r[3]));
        let (c, d) = (zip_lanes(r[4], r[5]), zip_lanes(r[6], r[7]));
        let mut columns = r;
        for odd in 0..2 {
            let (low, high) = (unzip_pairs(a[odd], b[odd]), unzip_pairs(c[odd], d[odd]));
            for pair in 0..2 {
                let [first, second] = unzip_pairs(low[pair], high[pair]);
                (columns[odd + 2 * pair], columns[odd + 2 * pair + 4]) =
                    (Self(cast(first)), Self(cast(second)));
            }
        }
        columns
    }

    #[inline(always)]
    fn sums(r: [Self; LANES]) -> Self {
        let low = total(unzip_pairs(total(zip_lanes(r[0], r[1])), total(zip_lanes(r[2], r[3]))));
        let high = total(unzip_pairs(total(zip_lanes(r[4], r[5])), total(zip_lanes(r[6], r[7]))));
        Self(cast(total(unzip_pairs(low, high))))
    }
}

/// The low halves of two registers, and their high halves.
#[inline(always)]
pub(super) fn unzip_halves(a: __m256d, b: __m256d) -> [f64x4; 2] {
    cast([v3().avx._mm256_permute2f128_pd::<0x20>(a, b), v3().avx._mm256_permute2f128_pd::<0x31>(a, b)])
}

#[inline(always)]
fn transpose_four(rows: [f64x4; 4]) -> [f64x4; 4] {
    let (avx, [a, b, c, d]) = (v3().avx, cast::<_, [__m256d; 4]>(rows));
    let even = unzip_halves(avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
    let odd = unzip_halves(avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
    [even[0], odd[0], even[1], odd[1]]
}

impl Lanes for Avx2 {
    methods!(both:
        mul_add(factor, term) mul_add_f64x4,
        neg_mul_add(factor, term) negate_mul_add_f64x4,
        min(other) min_f64x4,
        max(other) max_f64x4,
        sqrt() sqrt_f64x4,
        abs() abs_f64x4
    );

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([v3().splat_f64x4(value); 2])
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        let mut chosen = then;
        for half in 0..2 {
            let is_below = v3().cmp_lt_f64x4(self.0[half], bound.0[half]);
            chosen.0[half] = v3().select_f64x4(is_below, then.0[half], otherwise.0[half]);
        }
        chosen
    }

    #[inline(always)]
    fn any_below(self, bound: Self) -> bool {
        let (low, high) =
            (v3().cmp_lt_f64x4(self.0[0], bound.0[0]), v3().cmp_lt_f64x4(self.0[1], bound.0[1]));
        v3().avx._mm256_movemask_pd(cast(v3().or_m64x4(low, high))) != 0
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
        let (avx, mut sums) = (v3().avx, rows[0]);
        for half in 0..2 {
            let mut folded: [__m256d; 4] = cast([rows[0].0[0]; 4]);
            for k in 0..4 {
                folded[k] = cast(v3().add_f64x4(rows[4 * half + k].0[0], rows[4 * half + k].0[1]));
            }
            let [low, high] = unzip_halves(
                avx._mm256_hadd_pd(folded[0], folded[1]),
                avx._mm256_hadd_pd(folded[2], folded[3]),
            );
            sums.0[half] = v3().add_f64x4(low, high);
        }
        sums
    }
}
