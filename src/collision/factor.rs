//! A Maxwellian along one velocity axis, for a batch of unknowns. Its values at the nodes are multiplied by a cubic,
//! so that their discrete moments in c = (v − u)/√θ are 1, 0, 1 and 0. Mieussens (2000) corrects the exponent instead,
//! which takes an iteration.

use std::f64::consts::PI;

use crate::numerics::small::{apply, invert};
use crate::problem::config::GridKind;
use crate::runtime::simd::{Lanes, Pack, exp};
use crate::velocity::{Axis, POWERS};

/// The coldest variance that an axis can hold, in squared spacings: it leaves weight on three nodes.
const COLDEST: f64 = 0.4;
/// Above this variance, in squared spacings, the third moment is matched too. The Maxwellian then has exactly the Euler
/// flux, so a uniform gas stays uniform where the blend between the two changes.
const COLDEST_SKEW_FREE: f64 = 0.6;
/// Beyond this many standard deviations from zero, sixth moments about zero are round-off.
const FASTEST_SKEW_FREE: f64 = 40.0;
/// The hottest, as a fraction of (u - lowest)(highest - u): a flat distribution has a third.
const HOTTEST: f64 = 0.3;
/// Nodes between restarts of the recurrence. With spacings of at most 1.6 standard deviations, a stretch whose
/// first value underflows holds nothing.
const RESTART: usize = 16;
const MAX_ROUNDS: usize = 40;

/// How a Maxwellian is put on the grid.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sampling {
    /// With exactly its moments, or those of the nearest state that the grid can hold.
    Conservative,
    /// By its values at the nodes, as in the paper.
    Pointwise,
    /// Conservative where it lies inside the grid. Otherwise what lies outside is lost.
    ConservativeInside,
}

pub(crate) struct Factor<V> {
    pub velocity: V,
    pub variance: V,
    /// The moments about zero of each half of the axis.
    pub halves: [[V; 4]; 2],
    /// The last correction, which the moments have and the table still needs.
    pub cubic: [V; 4],
}

/// Fills one pack for each slot with a Maxwellian of unit density, but for [`Factor::cubic`].
#[inline(always)]
pub(crate) fn build_factor<V: Lanes>(
    axis: &Axis,
    sampling: Sampling,
    u: V,
    theta: V,
    table: &mut [Pack],
) -> Factor<V> {
    let (low, high) = (axis.nodes[0], axis.nodes[axis.nodes.len() - 1]);
    let (zero, one, thermal_speed) = (V::zero(), V::splat(1.0), theta.sqrt());
    let inside = (thermal_speed * 3.0).if_below((u - low).min(V::splat(high) - u), one, zero);
    let conserves = match sampling {
        Sampling::Conservative => one,
        Sampling::Pointwise => zero,
        Sampling::ConservativeInside => inside,
    };
    let margin = (1.5 * axis.widest_spacing).min(0.45 * (high - low));
    let velocity = zero.if_below(conserves, u.within(low + margin, high - margin), u);
    let hottest = (velocity - low) * (V::splat(high) - velocity) * HOTTEST;
    let mut variance = zero.if_below(conserves, theta.min(hottest), theta);
    let mut skew_free = u.abs().if_below(thermal_speed * FASTEST_SKEW_FREE, inside, zero);
    if variance.any_below(V::splat(COLDEST_SKEW_FREE * axis.widest_spacing * axis.widest_spacing)) {
        let spacing = V::load(&Pack(velocity.pack().0.map(|u| axis.spacing_at(u))));
        skew_free = variance.if_below(spacing * spacing * COLDEST_SKEW_FREE, zero, skew_free);
        variance = variance.max(spacing * spacing * COLDEST);
    }
    let scale = variance.sqrt().recip();
    let mut moments = sample(axis, velocity, scale, table);
    let mut rounds = 0;
    loop {
        let (correction, residual) = newton_step(&moments, velocity, scale, skew_free);
        let mut cubic = [one, zero, zero, zero];
        for k in 0..4 {
            cubic[k] = cubic[k] + zero.if_below(conserves, correction[k], zero);
        }
        // The step is exact unless its factor has to be kept positive, and one this small never has to be.
        if rounds == MAX_ROUNDS || !V::splat(1e-3).any_below(residual * conserves) {
            let cubic = if rounds == MAX_ROUNDS { [one, zero, zero, zero] } else { cubic };
            let mut halves = [[zero; 4]; 2];
            for half in 0..2 {
                for k in 0..4 {
                    for j in 0..4 {
                        halves[half][k] = cubic[j].mul_add(moments[half][k + j], halves[half][k]);
                    }
                }
            }
            return Factor { velocity, variance, halves, cubic };
        }
        (moments, rounds) = ([[zero; POWERS]; 2], rounds + 1);
        for half in 0..2 {
            for slot in axis.halves[half].clone() {
                let value = corrected(&cubic, axis.slots[slot].velocity, &table[slot]);
                table[slot] = value.pack();
                accumulate(&mut moments[half], value, &axis.slots[slot].powers);
            }
        }
    }
}

/// An entry of a table times the positive part of a cubic in its velocity.
#[inline(always)]
pub(crate) fn corrected<V: Lanes>([a, b, c, d]: &[V; 4], velocity: f64, entry: &Pack) -> V {
    let v = V::splat(velocity);
    V::load(entry) * d.mul_add(v, *c).mul_add(v, *b).mul_add(v, *a).max(V::splat(0.1))
}

#[inline(always)]
fn accumulate<V: Lanes>(sums: &mut [V; POWERS], value: V, powers: &[f64; POWERS]) {
    for k in 0..POWERS {
        sums[k] = value.mul_add(V::splat(powers[k]), sums[k]);
    }
}

/// Writes the values at the nodes, and returns each half's moments about zero.
#[inline(always)]
fn sample<V: Lanes>(axis: &Axis, u: V, scale: V, table: &mut [Pack]) -> [[V; POWERS]; 2] {
    let peak = scale * (2.0 * PI).sqrt().recip();
    let mut halves = [[V::zero(); POWERS]; 2];
    let uniform = axis.spec.kind == GridKind::Uniform;
    let spacing = scale * ((axis.spec.range[1] - axis.spec.range[0]) / axis.spec.points as f64);
    let ratio_of_ratios = if uniform { exp(-spacing * spacing) } else { spacing };
    for half in 0..2 {
        let (slots, table) = (&axis.slots[axis.halves[half].clone()], &mut table[axis.halves[half].clone()]);
        let mut sums = [V::zero(); POWERS];
        if uniform {
            let step = if half == 0 { -spacing } else { spacing };
            for (slots, table) in slots.chunks(RESTART).zip(table.chunks_mut(RESTART)) {
                let c = (V::splat(slots[0].velocity) - u) * scale;
                let mut value = peak * exp(c * c * -0.5);
                let mut ratio = exp((-step * (c + step * 0.5)).min(V::splat(64.0)));
                for (slot, entry) in slots.iter().zip(table) {
                    *entry = value.pack();
                    accumulate(&mut sums, value, &slot.powers);
                    (value, ratio) = (value * ratio, ratio * ratio_of_ratios);
                }
            }
        } else {
            for (slot, entry) in slots.iter().zip(table) {
                let c = (V::splat(slot.velocity) - u) * scale;
                let value = peak * exp(c * c * -0.5);
                *entry = value.pack();
                accumulate(&mut sums, value, &slot.powers);
            }
        }
        halves[half] = sums;
    }
    halves
}

/// The cubic in v that, plus one, multiplies the table into one with the wanted moments; and their largest residual.
/// It is solved for in (v - u)/√θ, where the matrix is well conditioned in any units.
#[inline(always)]
fn newton_step<V: Lanes>(halves: &[[V; POWERS]; 2], u: V, scale: V, skew_free: V) -> ([V; 4], V) {
    let mut m = halves[0];
    for k in 0..POWERS {
        m[k] = m[k] + halves[1][k];
    }
    let mut powers = [V::splat(1.0); POWERS];
    for pass in 1..POWERS {
        for k in (pass..POWERS).rev() {
            m[k] = u.neg_mul_add(m[k - 1], m[k]);
        }
        powers[pass] = powers[pass - 1] * scale;
    }
    for k in 1..POWERS {
        m[k] = m[k] * powers[k];
    }
    let residual = [-(m[0] - 1.0), -m[1], -(m[2] - 1.0), -m[3] * skew_free];
    // The cubic term is eliminated last, so that leaving it out is a matter of one factor.
    let inverse = invert(&[[m[0], m[1], m[2]], [m[1], m[2], m[3]], [m[2], m[3], m[4]]]);
    let (quadratic, border) =
        (apply(&inverse, &[residual[0], residual[1], residual[2]]), apply(&inverse, &[m[3], m[4], m[5]]));
    let left = residual[3] - (m[3] * quadratic[0] + m[4] * quadratic[1] + m[5] * quadratic[2]);
    let cubic = left / (m[6] - (m[3] * border[0] + m[4] * border[1] + m[5] * border[2]));
    let mut a = [V::zero().if_below(skew_free, cubic, V::zero()); 4];
    for k in 0..3 {
        a[k] = a[3].neg_mul_add(border[k], quadratic[k]) * powers[k];
    }
    a[3] = a[3] * powers[3];
    for pass in 0..3 {
        for k in (pass..3).rev() {
            a[k] = u.neg_mul_add(a[k + 1], a[k]);
        }
    }
    (a, residual[0].abs().max(residual[1].abs()).max(residual[2].abs()).max(residual[3].abs()))
}
