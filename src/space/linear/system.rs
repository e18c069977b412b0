//! The implicit solve in one cell.
//!
//! With pₐ = kₐ vₐ, sₐ = |pₐ| and T = 1 + Σ sₐ, and incoming traces of mean gₐ and slopes gₐᵦ:
//!
//! ```text
//! T f₀ + Σ pₐ fₐ          = r₀ + Σ sₐ gₐ
//! (T + 2sₐ) fₐ − 3pₐ f₀   = rₐ − 3pₐ gₐ + Σ sᵦ gᵦₐ        (b ≠ a)
//! ```
//!
//! The slopes are eliminated, and all distributions share the pivots.

use std::cell::Cell;

use super::cell::along_face;
use crate::fluid::AXES;
use crate::runtime::simd::{Pack, Register, tabulate};
use crate::velocity::{Grid, Group, Span, shared};

/// The lists of a cell with S axes, over one span.
pub(super) struct System<'a, R, const S: usize, const MODES: usize, const COUNT: usize> {
    /// `[distribution][mode]`, and `[distribution][axis][face unknown]`.
    values: [[&'a [Cell<R>]; MODES]; COUNT],
    traces: [[[&'a [Cell<R>]; S]; S]; COUNT],
    velocity: [&'a [R]; S],
    per_speed: [R; S],
    signs: [R; S],
    /// The first pack of the span, and the packs of a list.
    start: usize,
    length: usize,
}

/// The coefficients at one register of velocities.
struct Coefficients<R, const S: usize> {
    s: [R; S],
    /// 3p, and p/(T + 2s).
    triple: [R; S],
    coupling: [R; S],
    inverses: [R; S],
    per_pivot: R,
}

impl<'a, R: Register, const S: usize, const MODES: usize, const COUNT: usize> System<'a, R, S, MODES, COUNT> {
    #[inline(always)]
    pub fn new(
        group: &'a Group,
        per_speed: [f64; AXES],
        span: Span,
        cell: &'a mut [Pack],
        [x, y, z]: &'a mut [&mut [Pack]; AXES],
    ) -> Self {
        let (length, zeros) = (group.len(), [R::zero(); S]);
        let (cell, faces) = (shared::<R>(cell), [shared::<R>(x), shared(y), shared(z)]);
        Self {
            values: Self::lists(cell, span, length),
            traces: tabulate!([[[cell; S]; S]; COUNT], k => tabulate!([[cell; S]; S], a => {
                tabulate!([cell; S], unknown => span.shared(faces[a], unknown * COUNT + k, length))
            })),
            velocity: tabulate!([&[][..]; S], a => span.of::<R>(&group.list.velocity[a], 0, length)),
            per_speed: tabulate!(zeros, a => R::splat(per_speed[a])),
            signs: tabulate!(zeros, a => R::splat(if group.octant[a] == 1 { 1.0 } else { -1.0 })),
            start: span.packs().start,
            length,
        }
    }

    #[inline(always)]
    fn lists(cell: &[Cell<R>], span: Span, length: usize) -> [[&[Cell<R>]; MODES]; COUNT] {
        tabulate!([[cell; MODES]; COUNT], k => tabulate!([cell; MODES], mode => span.shared(cell, mode * COUNT + k, length)))
    }

    /// Fetches the pack of register `i` from another cell's lists, which take turns if a pack is two registers.
    #[inline(always)]
    fn prefetch(&self, ahead: &[Pack], i: usize) {
        let each = (MODES * COUNT).div_ceil(R::PER_PACK);
        let first =
            ahead.as_ptr().wrapping_add(self.start + i / R::PER_PACK + i % R::PER_PACK * each * self.length);
        for list in 0..each {
            R::prefetch(first.wrapping_add(list * self.length).cast());
        }
    }

    #[inline(always)]
    fn speeds(&self, i: usize) -> [R; S] {
        tabulate!(self.per_speed, a => self.velocity[a][i] * self.per_speed[a])
    }

    #[inline(always)]
    fn coefficients(&self, i: usize, (inverses, per_pivot): ([R; S], R)) -> Coefficients<R, S> {
        let p = self.speeds(i);
        Coefficients {
            s: tabulate!(p, a => p[a].abs()),
            triple: tabulate!(p, a => p[a] * R::splat(3.0)),
            coupling: tabulate!(p, a => p[a] * inverses[a]),
            inverses,
            per_pivot,
        }
    }

    /// Adds what enters to `r`, with the weights s and 3p.
    #[inline(always)]
    fn admit(&self, (k, i): (usize, usize), s: [R; S], triple: [R; S], mut r: [R; MODES]) -> [R; MODES] {
        for a in 0..S {
            let incoming = self.traces[k][a][0][i].get();
            (r[0], r[1 + a]) = (s[a].mul_add(incoming, r[0]), triple[a].neg_mul_add(incoming, r[1 + a]));
            for unknown in 1..S {
                let mode = along_face(a, unknown);
                r[mode] = s[a].mul_add(self.traces[k][a][unknown][i].get(), r[mode]);
            }
        }
        r
    }

    /// Solves for one distribution, and stores it and its outgoing traces.
    #[inline(always)]
    fn eliminate(&self, (k, i): (usize, usize), own: &Coefficients<R, S>, mut f: [R; MODES]) -> [R; MODES] {
        for a in 0..S {
            f[0] = own.coupling[a].neg_mul_add(f[1 + a], f[0]);
        }
        f[0] = f[0] * own.per_pivot;
        for a in 0..S {
            f[1 + a] = own.triple[a].mul_add(f[0], f[1 + a]) * own.inverses[a];
        }
        for mode in 0..MODES {
            self.values[k][mode][i].set(f[mode]);
        }
        for a in 0..S {
            self.traces[k][a][0][i].set(self.signs[a].mul_add(f[1 + a], f[0]));
            for unknown in 1..S {
                self.traces[k][a][unknown][i].set(f[along_face(a, unknown)]);
            }
        }
        f
    }

    #[inline(always)]
    pub fn solve(&self, ahead: &[Pack]) {
        let count = self.velocity[0].len();
        // The pivots are found one register ahead: their divisions would otherwise hold up all that follows.
        let mut next = pivots(self.speeds(0));
        for i in 0..count {
            self.prefetch(ahead, i);
            let own = self.coefficients(i, next);
            next = pivots(self.speeds((i + 1).min(count - 1)));
            for k in 0..COUNT {
                let r = tabulate!([R::zero(); MODES], mode => self.values[k][mode][i].get());
                self.eliminate((k, i), &own, self.admit((k, i), own.s, own.triple, r));
            }
        }
    }

    /// For a system over the whole list.
    #[inline(always)]
    pub fn respond(
        &self,
        grid: &Grid,
        [weight, negligible]: [f64; 2],
        out: &mut [Pack],
        ahead: &[Pack],
    ) -> Span {
        let (count, zero) = (self.velocity[0].len(), R::zero());
        let out = Self::lists(shared(out), Span::new(0..count / R::PER_PACK), count / R::PER_PACK);
        let scales = tabulate!([zero; COUNT], k => R::splat(grid.distributions[k].scale));
        let (weight, negligible, mut first, mut end) =
            (R::splat(weight), R::splat(negligible), usize::MAX, 0);
        let mut next = pivots(self.speeds(0));
        for i in 0..count {
            self.prefetch(ahead, i);
            let found = std::mem::replace(&mut next, pivots(self.speeds((i + 1).min(count - 1))));
            let mut largest = zero;
            for k in 0..COUNT {
                let mut own = zero;
                for trace in self.traces[k].as_flattened() {
                    own = own.max(trace[i].get().abs());
                }
                largest = largest.max(own * scales[k]);
            }
            if !negligible.any_below(largest) {
                for k in 0..COUNT {
                    for list in self.traces[k].as_flattened().iter().chain(&self.values[k]) {
                        list[i].set(zero);
                    }
                }
                continue;
            }
            (first, end) = (first.min(i), i + 1);
            // Lane by lane, so that it does not matter which velocities share a register.
            let own = self.coefficients(i, found);
            let s = tabulate!(own.s, a => negligible.if_below(largest, own.s[a], zero));
            let triple = tabulate!(own.s, a => negligible.if_below(largest, own.triple[a], zero));
            for k in 0..COUNT {
                let f = self.eliminate((k, i), &own, self.admit((k, i), s, triple, [zero; MODES]));
                for mode in 0..MODES {
                    out[k][mode][i].set(f[mode].mul_add(weight, out[k][mode][i].get()));
                }
            }
        }
        Span::new(first / R::PER_PACK..end.div_ceil(R::PER_PACK))
    }
}

/// The inverses of each T + 2sₐ, and of T + 3 Σ pₐ²/(T + 2sₐ).
#[inline(always)]
fn pivots<R: Register, const S: usize>(p: [R; S]) -> ([R; S], R) {
    let (s, mut total) = (tabulate!(p, a => p[a].abs()), R::splat(1.0));
    for a in 0..S {
        total = total + s[a];
    }
    let (inverses, mut pivot) = (reciprocals(tabulate!(s, a => s[a].mul_add(R::splat(2.0), total))), total);
    for a in 0..S {
        pivot = (p[a] * p[a] * R::splat(3.0)).mul_add(inverses[a], pivot);
    }
    (inverses, R::splat(1.0) / pivot)
}

/// By one division.
#[inline(always)]
pub(crate) fn reciprocals<R: Register, const N: usize>(values: [R; N]) -> [R; N] {
    let mut products = values;
    for k in 1..N {
        products[k] = products[k - 1] * values[k];
    }
    let (mut inverse, mut inverses) = (R::splat(1.0) / products[N - 1], values);
    for k in (1..N).rev() {
        (inverses[k], inverse) = (inverse * products[k - 1], inverse * values[k]);
    }
    inverses[0] = inverse;
    inverses
}
