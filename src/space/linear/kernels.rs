//! The kernels of one cell and one group. A cell is `[mode][distribution]` lists, and a face
//! `[face unknown][distribution]`.

use super::cell::{along_face, with_axes};
use crate::fluid::AXES;
use crate::runtime::simd::{Isa, Pack, Register, tabulate, with_register};
use crate::space::unknowns::Space;
use crate::velocity::{Grid, Group, Span, shared, with_distributions};

#[derive(Clone, Copy)]
pub(crate) struct Kernels<'a> {
    isa: Isa,
    grid: &'a Grid,
    pub group: &'a Group,
    pub modes: usize,
}

/// The lists that the next cell will touch, to be fetched from memory meanwhile.
pub(crate) type Ahead<'a> = [&'a [Pack]; 2];

impl<'a> Kernels<'a> {
    /// For group number `index`.
    #[inline(always)]
    pub fn new(space: &Space, grid: &'a Grid, index: usize) -> Self {
        Self { isa: space.block.isa, grid, group: &grid.groups[index], modes: space.element.unknowns }
    }

    /// Solves (1 + Σ kₐ vₐ Δxₐ ∂ₐ) f = r, where `per_speed` is k. f replaces r, and the outgoing traces the incoming.
    pub fn solve(
        self,
        per_speed: [f64; AXES],
        span: Span,
        cell: &mut [Pack],
        faces: &mut [&mut [Pack]; AXES],
        ahead: Ahead,
    ) {
        with_axes!(self.modes, S => with_distributions!(self.grid, COUNT => {
            with_register!(self.isa, self.grid.is_single(), R => {
                solve::<R, S, { S + 1 }, COUNT>(self.group, per_speed, span, cell, faces, ahead)
            })
        }));
    }

    /// The packs in which any of the faces lets in more than `negligible`.
    pub fn entering(self, faces: &[&mut [Pack]; AXES], negligible: f64) -> Span {
        let whole = self.group.whole();
        with_register!(self.isa, self.grid.is_single(), R => {
            let mut span = Span::EMPTY;
            for face in &faces[..self.modes - 1] {
                span = span.joined(whole.trimmed(face, R::splat(negligible)));
            }
            span
        })
    }

    /// The packs of `span` in which the mean of a cell has more than `negligible`.
    pub fn holding(self, span: Span, cell: &[Pack], negligible: f64) -> Span {
        with_register!(self.isa, self.grid.is_single(), R => span.trimmed(cell, R::splat(negligible)))
    }

    /// Zeroes each velocity at which all faces have less than `negligible`. Returns the packs that have any left.
    pub fn keep_significant(self, faces: &mut [&mut [Pack]; AXES], negligible: f64) -> Span {
        with_axes!(self.modes, S => with_distributions!(self.grid, COUNT => {
            with_register!(self.isa, self.grid.is_single(), R => {
                keep_significant::<R, S, COUNT>(self.grid, self.group, faces, negligible)
            })
        }))
    }

    /// `out += weight × values`.
    pub fn add(self, weight: f64, span: Span, values: &[Pack], out: &mut [Pack]) {
        let length = self.group.len();
        with_register!(self.isa, self.grid.is_single(), R => {
            for (values, out) in values.chunks_exact(length).zip(out.chunks_exact_mut(length)) {
                for (out, value) in R::of_mut(&mut out[span.packs()]).iter_mut().zip(span.of::<R>(values, 0, length)) {
                    *out = value.mul_add(R::splat(weight), *out);
                }
            }
        });
    }

    /// Whether f is below `floor` in any corner of a cell.
    pub fn is_below(self, floor: f64, span: Span, cell: &[Pack]) -> bool {
        let (length, count) = (self.group.len(), self.grid.distributions.len());
        with_axes!(self.modes, S => with_register!(self.isa, self.grid.is_single(), R => {
            let (mean, mut least) = (span.of::<R>(cell, 0, length), R::zero());
            let slopes = tabulate!([mean; S], a => span.of::<R>(cell, (1 + a) * count, length));
            for i in 0..mean.len() {
                let mut corner = mean[i];
                for a in 0..S {
                    corner = corner - slopes[a][i].abs();
                }
                least = least.min(corner);
            }
            least.any_below(R::splat(floor))
        }))
    }

    /// At each velocity where f is below `floor` in a corner, scales the slopes until Σ|fₐ| ≤ f₀. A negative mean
    /// becomes zero. Each h is limited likewise, at the velocities where f is.
    pub fn restore_positivity(self, floor: f64, span: Span, cell: &mut [Pack]) {
        let (length, count) = (self.group.len(), self.grid.distributions.len());
        with_axes!(self.modes, S => with_register!(self.isa, self.grid.is_single(), R => {
            let (cell, floor, zero) = (shared::<R>(cell), R::splat(floor), R::zero());
            for i in 0..span.registers::<R>() {
                let mut least_f = zero;
                for k in 0..count {
                    let modes = tabulate!([&cell[0]; S + 1], mode => &span.shared(cell, mode * count + k, length)[i]);
                    let (mean, mut rise) = (modes[0].get(), zero);
                    for slope in &modes[1..] {
                        rise = rise + slope.get().abs();
                    }
                    least_f = if k == 0 { mean - rise } else { least_f };
                    if !least_f.any_below(floor) {
                        break;
                    }
                    let kept = mean.max(zero);
                    let scale = kept.if_below(rise, kept / rise, R::splat(1.0));
                    modes[0].set(least_f.if_below(floor, kept, mean));
                    for slope in &modes[1..] {
                        slope.set(least_f.if_below(floor, slope.get() * scale, slope.get()));
                    }
                }
            }
        }));
    }
}

/// With pₐ = kₐ vₐ, sₐ = |pₐ| and T = 1 + Σ sₐ, and incoming traces of mean gₐ and slopes gₐᵦ:
///
/// ```text
/// T f₀ + Σ pₐ fₐ          = r₀ + Σ sₐ gₐ
/// (T + 2sₐ) fₐ − 3pₐ f₀   = rₐ − 3pₐ gₐ + Σ sᵦ gᵦₐ        (b ≠ a)
/// ```
///
/// The slopes are eliminated, and all distributions share the pivots.
#[inline(always)]
fn solve<R: Register, const S: usize, const MODES: usize, const COUNT: usize>(
    group: &Group,
    per_speed: [f64; AXES],
    span: Span,
    cell: &mut [Pack],
    [x, y, z]: &mut [&mut [Pack]; AXES],
    ahead: Ahead,
) {
    let (length, n, zeros) = (group.len(), span.registers::<R>(), [R::zero(); S]);
    let (cell, faces) = (shared::<R>(cell), [shared::<R>(x), shared(y), shared(z)]);
    let values = tabulate!([[cell; MODES]; COUNT], k => {
        tabulate!([cell; MODES], mode => span.shared(cell, mode * COUNT + k, length))
    });
    let traces = tabulate!([[[cell; S]; S]; COUNT], k => tabulate!([[cell; S]; S], a => {
        tabulate!([cell; S], unknown => span.shared(faces[a], unknown * COUNT + k, length))
    }));
    let velocity = tabulate!([&zeros[..]; S], a => &span.of::<R>(&group.list.velocity[a], 0, length)[..n]);
    let signs = tabulate!(zeros, a => R::splat(if group.octant[a] == 1 { 1.0 } else { -1.0 }));
    let per_speed = tabulate!(zeros, a => R::splat(per_speed[a]));
    let (one, two, three) = (R::splat(1.0), R::splat(2.0), R::splat(3.0));
    let mut ahead = tabulate!([std::ptr::null::<R>(); 2], k => ahead[k].as_ptr().cast());
    for i in 0..n {
        // As many lines of each as an iteration uses.
        for line in 0..(MODES * COUNT).div_ceil(R::PER_PACK) {
            R::prefetch(ahead[0].wrapping_add(line * R::PER_PACK));
            R::prefetch(ahead[1].wrapping_add(line * R::PER_PACK));
        }
        ahead = [ahead[0].wrapping_add(MODES * COUNT), ahead[1].wrapping_add(MODES * COUNT)];

        let p = tabulate!(zeros, a => velocity[a][i] * per_speed[a]);
        let (s, triple) = (tabulate!(zeros, a => p[a].abs()), tabulate!(zeros, a => p[a] * three));
        let mut total = one;
        for a in 0..S {
            total = total + s[a];
        }
        let inverses = reciprocals(tabulate!(zeros, a => s[a].mul_add(two, total)));
        let (coupling, mut pivot) = (tabulate!(zeros, a => p[a] * inverses[a]), total);
        for a in 0..S {
            pivot = coupling[a].mul_add(triple[a], pivot);
        }
        let per_pivot = one / pivot;
        for k in 0..COUNT {
            let (mut mean, mut slopes) =
                (values[k][0][i].get(), tabulate!(zeros, a => values[k][1 + a][i].get()));
            for a in 0..S {
                let incoming = traces[k][a][0][i].get();
                (mean, slopes[a]) =
                    (s[a].mul_add(incoming, mean), triple[a].neg_mul_add(incoming, slopes[a]));
                for unknown in 1..S {
                    let b = along_face(a, unknown) - 1;
                    slopes[b] = s[a].mul_add(traces[k][a][unknown][i].get(), slopes[b]);
                }
            }
            for a in 0..S {
                mean = coupling[a].neg_mul_add(slopes[a], mean);
            }
            mean = mean * per_pivot;
            values[k][0][i].set(mean);
            for a in 0..S {
                slopes[a] = triple[a].mul_add(mean, slopes[a]) * inverses[a];
                values[k][1 + a][i].set(slopes[a]);
                traces[k][a][0][i].set(signs[a].mul_add(slopes[a], mean));
            }
            for a in 0..S {
                for unknown in 1..S {
                    traces[k][a][unknown][i].set(slopes[along_face(a, unknown) - 1]);
                }
            }
        }
    }
}

/// By one division.
#[inline(always)]
fn reciprocals<R: Register, const N: usize>(values: [R; N]) -> [R; N] {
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

#[inline(always)]
fn keep_significant<R: Register, const S: usize, const COUNT: usize>(
    grid: &Grid,
    group: &Group,
    [x, y, z]: &mut [&mut [Pack]; AXES],
    negligible: f64,
) -> Span {
    let (length, whole, faces) = (group.len(), group.whole(), [shared::<R>(x), shared(y), shared(z)]);
    let traces = tabulate!([[[faces[0]; S]; S]; COUNT], k => tabulate!([[faces[0]; S]; S], a => {
        tabulate!([faces[0]; S], unknown => whole.shared(faces[a], unknown * COUNT + k, length))
    }));
    let scales = tabulate!([R::zero(); COUNT], k => R::splat(grid.distributions[k].scale));
    let (negligible, mut first, mut end) = (R::splat(negligible), usize::MAX, 0);
    for i in 0..whole.registers::<R>() {
        let mut largest = R::zero();
        for k in 0..COUNT {
            let mut own = R::zero();
            for trace in traces[k].as_flattened() {
                own = own.max(trace[i].get().abs());
            }
            largest = largest.max(own * scales[k]);
        }
        // Lane by lane, so that it does not matter which velocities share a register.
        let kept = negligible.if_below(largest, R::splat(1.0), R::zero());
        for trace in traces.as_flattened().as_flattened() {
            trace[i].set(trace[i].get() * kept);
        }
        if negligible.any_below(largest) {
            (first, end) = (first.min(i), i + 1);
        }
    }
    Span::new(first / R::PER_PACK..end.div_ceil(R::PER_PACK))
}
