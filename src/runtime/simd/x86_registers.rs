//! AVX2 and AVX-512 registers in both precisions, on pulp's safe operations.

use std::arch::x86_64::{__m128, __m256, __m256d, _MM_HINT_T1};

use bytemuck::{Pod, Zeroable};
use pulp::{cast, f32x8, f32x16, f64x4, f64x8};

use super::register::Register;
use super::x86::{unzip_halves, v3, v4};

macro_rules! register {
    (
        $name:ident($inner:ty) of $real:ty, on $simd:ident: $add:ident $sub:ident $mul:ident $div:ident $splat:ident
        $mul_add:ident $neg_mul_add:ident $min:ident $max:ident $abs:ident $less:ident $select:ident;
        |$mask:ident| $any:expr; |$rows:ident| $sums:expr
    ) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name($inner);

        register!(@operators $name, $simd: Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);

        impl Register for $name {
            type Real = $real;

            register!(@methods $simd:
                mul_add(factor, term) $mul_add, neg_mul_add(factor, term) $neg_mul_add,
                min(other) $min, max(other) $max, abs() $abs
            );

            #[inline(always)]
            fn broadcast(value: $real) -> Self {
                Self($simd().$splat(value))
            }

            #[inline(always)]
            fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
                Self($simd().$select($simd().$less(self.0, bound.0), then.0, otherwise.0))
            }

            #[inline(always)]
            fn any_below(self, bound: Self) -> bool {
                let $mask = $simd().$less(self.0, bound.0);
                $any != 0
            }

            #[inline(always)]
            fn sums($rows: [Self; 4]) -> [$real; 4] {
                $sums
            }

            #[inline(always)]
            fn prefetch(address: *const Self) {
                v3().sse._mm_prefetch::<_MM_HINT_T1>(address.cast())
            }
        }
    };
    (@operators $name:ident, $simd:ident: $($operator:ident $method:ident $op:ident),+) => {$(
        impl std::ops::$operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self($simd().$op(self.0, other.0))
            }
        }
    )+};
    (@methods $simd:ident: $($method:ident($($argument:ident),*) $op:ident),+) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self($simd().$op(self.0 $(, $argument.0)*))
        }
    )+};
}

register!(
    F64x4(f64x4) of f64, on v3: add_f64x4 sub_f64x4 mul_f64x4 div_f64x4 splat_f64x4 mul_add_f64x4
    negate_mul_add_f64x4 min_f64x4 max_f64x4 abs_f64x4 cmp_lt_f64x4 select_f64x4;
    |mask| v3().avx._mm256_movemask_pd(cast(mask));
    |rows| {
        let (avx, [a, b, c, d]) = (v3().avx, cast::<_, [__m256d; 4]>(rows));
        let [low, high] = unzip_halves(avx._mm256_hadd_pd(a, b), avx._mm256_hadd_pd(c, d));
        cast(v3().add_f64x4(low, high))
    }
);

register!(
    F32x8(f32x8) of f32, on v3: add_f32x8 sub_f32x8 mul_f32x8 div_f32x8 splat_f32x8 mul_add_f32x8
    negate_mul_add_f32x8 min_f32x8 max_f32x8 abs_f32x8 cmp_lt_f32x8 select_f32x8;
    |mask| v3().avx._mm256_movemask_ps(cast(mask));
    |rows| {
        let (avx, [a, b, c, d]) = (v3().avx, cast::<_, [__m256; 4]>(rows));
        let [low, high]: [__m128; 2] = cast(avx._mm256_hadd_ps(avx._mm256_hadd_ps(a, b), avx._mm256_hadd_ps(c, d)));
        cast(v3().sse._mm_add_ps(low, high))
    }
);

register!(
    F64x8(f64x8) of f64, on v4: add_f64x8 sub_f64x8 mul_f64x8 div_f64x8 splat_f64x8 mul_add_f64x8
    negate_mul_add_f64x8 min_f64x8 max_f64x8 abs_f64x8 cmp_lt_f64x8 select_f64x8;
    |mask| mask.0;
    |rows| sums_of_halves::<F64x4>(cast(rows))
);

register!(
    F32x16(f32x16) of f32, on v4: add_f32x16 sub_f32x16 mul_f32x16 div_f32x16 splat_f32x16 mul_add_f32x16
    negate_mul_add_f32x16 min_f32x16 max_f32x16 abs_f32x16 cmp_lt_f32x16 select_f32x16;
    |mask| mask.0;
    |rows| sums_of_halves::<F32x8>(cast(rows))
);

#[inline(always)]
fn sums_of_halves<R: Register>([a, b, c, d]: [[R; 2]; 4]) -> [R::Real; 4] {
    R::sums([a[0] + a[1], b[0] + b[1], c[0] + c[1], d[0] + d[1]])
}
