//! Lanes as a plain array, for any processor.

use super::lanes::{LANES, Lanes, Pack, scalar_operators};

#[derive(Clone, Copy)]
pub(crate) struct Portable([f64; LANES]);

macro_rules! each_lane {
    ($lane:ident => $value:expr) => {{
        let mut lanes = [0.0; LANES];
        for $lane in 0..LANES {
            lanes[$lane] = $value;
        }
        Portable(lanes)
    }};
}

macro_rules! operators {
    ($($operator:ident $method:ident),+) => {$(
        impl std::ops::$operator for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_lane!(k => std::ops::$operator::$method(self.0[k], other.0[k]))
            }
        }
    )+};
}

operators!(Add add, Sub sub, Mul mul, Div div);
scalar_operators!(Portable);

impl Lanes for Portable {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(pack: &Pack) -> Self {
        Self(pack.0)
    }

    #[inline(always)]
    fn pack(self) -> Pack {
        Pack(self.0)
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
        self.if_below(other, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        other.if_below(self, self, other)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        each_lane!(k => self.0[k].sqrt())
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        each_lane!(k => if self.0[k] < bound.0[k] { then.0[k] } else { otherwise.0[k] })
    }

    #[inline(always)]
    fn any_below(self, bound: Self) -> bool {
        (0..LANES).fold(false, |any, k| any | (self.0[k] < bound.0[k]))
    }

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        let mut columns = rows;
        for j in 0..LANES {
            columns[j] = each_lane!(k => rows[k].0[j]);
        }
        columns
    }

    #[inline(always)]
    fn sums(rows: [Self; LANES]) -> Self {
        each_lane!(k => {
            let [a, b, c, d, e, f, g, h] = rows[k].0;
            ((a + c) + (e + g)) + ((b + d) + (f + h))
        })
    }
}
