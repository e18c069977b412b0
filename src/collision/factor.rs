//! A Maxwellian along one velocity axis, for a batch of nodes.

use std::f64::consts::PI;

use crate::config::GridKind;
use crate::numerics::small::{apply, invert};
use crate::simd::{Lanes, Pack, exp};
use crate::velocity::Axis;

/// The coldest variance that an axis can hold, in squared gaps: it leaves weight on three nodes.
const COLDEST: f64 = 0.4;
/// The hottest, as a share of (u - lowest)(highest - u): a flat distribution has a third.
const HOTTEST: f64 = 0.3;
/// Nodes between restarts of the recurrence. With gaps of at most 1.6 standard deviations, a stretch whose
/// first value underflows holds nothing.
const RESTART: usize = 16;

/// How a Maxwellian is put on the grid.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sampling {
    /// With exactly its moments, or those of the nearest state that the grid can hold.
    Fitted,
    /// By its values at the nodes, as in the paper.
    Pointwise,
    /// Fitted where it lies inside the grid. Otherwise what lies outside is lost.
    FittedInside,
}

/// Raw moments of each half of the axis.
pub(crate) type HalfMoments<V> = [[V; 5]; 2];

pub(crate) struct Factor<V> {
    pub velocity: V,
    pub variance: V,
    pub halves: HalfMoments<V>,
}

/// Fills one pack for each slot with a Maxwellian of unit density.
#[inline(always)]
pub(crate) fn build_factor<V: Lanes>(
    axis: &Axis,
    sampling: Sampling,
    u: V,
    theta: V,
    table: &mut [Pack],
) -> Factor<V> {
    let (low, high) = (axis.nodes[0], axis.nodes[axis.nodes.len() - 1]);
    let (zero, one) = (V::zero(), V::splat(1.0));
    let fitted = match sampling {
        Sampling::Fitted => one,
        Sampling::Pointwise => zero,
        Sampling::FittedInside => (theta.sqrt() * 3.0).if_below((u - low).min(V::splat(high) - u), one, zero),
    };
    let margin = (1.5 * axis.widest_gap).min(0.45 * (high - low));
    let velocity = zero.if_below(fitted, u.within(low + margin, high - margin), u);
    let hottest = (velocity - low) * (V::splat(high) - velocity) * HOTTEST;
    let mut variance = zero.if_below(fitted, theta.min(hottest), theta);
    if variance.any_below(V::splat(COLDEST * axis.widest_gap * axis.widest_gap)) {
        let gap = V::load(&Pack(velocity.pack().0.map(|u| axis.gap_at(u))));
        variance = variance.max(gap * gap * COLDEST);
    }
    let scale = variance.sqrt().recip();
    let mut halves = sample(axis, velocity, scale, table);
    for _ in 0..if sampling == Sampling::Pointwise { 0 } else { 40 } {
        let (correction, miss) = newton_step(&halves, velocity, scale);
        let mut polynomial = [one, zero, zero];
        for k in 0..3 {
            polynomial[k] = polynomial[k] + zero.if_below(fitted, correction[k], zero);
        }
        halves = rescale(axis, polynomial, table);
        // The step is exact unless its factor had to be kept positive, and one this small never has to be.
        if !V::splat(3e-3).any_below(miss * fitted) {
            break;
        }
    }
    Factor { velocity, variance, halves }
}

#[inline(always)]
fn accumulate<V: Lanes>(sums: &mut [V; 5], value: V, powers: &[f64; 5]) {
    for k in 0..5 {
        sums[k] = value.mul_add(V::splat(powers[k]), sums[k]);
    }
}

#[inline(always)]
fn sample<V: Lanes>(axis: &Axis, u: V, scale: V, table: &mut [Pack]) -> HalfMoments<V> {
    let peak = scale * (2.0 * PI).sqrt().recip();
    let mut halves = [[V::zero(); 5]; 2];
    let uniform = axis.spec.kind == GridKind::Uniform;
    let gap = scale * ((axis.spec.range[1] - axis.spec.range[0]) / axis.spec.points as f64);
    let ratio_of_ratios = if uniform { exp(-gap * gap) } else { gap };
    for half in 0..2 {
        let (slots, table) = (&axis.slots[axis.halves[half].clone()], &mut table[axis.halves[half].clone()]);
        let mut sums = [V::zero(); 5];
        if uniform {
            let step = if half == 0 { -gap } else { gap };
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

/// The quadratic in v that, plus one, multiplies the table into one with the wanted moments; and their miss.
/// It is solved for in (v - u)/√θ, where the matrix is well conditioned in any units.
#[inline(always)]
fn newton_step<V: Lanes>(halves: &HalfMoments<V>, u: V, scale: V) -> ([V; 3], V) {
    let mut m = halves[0];
    for k in 0..5 {
        m[k] = m[k] + halves[1][k];
    }
    let mut power = scale;
    for pass in 1..5 {
        for k in (pass..5).rev() {
            m[k] = u.neg_mul_add(m[k - 1], m[k]);
        }
    }
    for k in 1..5 {
        (m[k], power) = (m[k] * power, power * scale);
    }
    let miss = [-(m[0] - 1.0), -m[1], -(m[2] - 1.0)];
    let a = apply(&invert(&[[m[0], m[1], m[2]], [m[1], m[2], m[3]], [m[2], m[3], m[4]]]), &miss);
    let (linear, square) = (a[1] * scale, a[2] * scale * scale);
    let correction = [a[0] + u * (square * u - linear), linear - square * u * 2.0, square];
    (correction, miss[0].abs().max(miss[1].abs()).max(miss[2].abs()))
}

#[inline(always)]
fn rescale<V: Lanes>(axis: &Axis, polynomial: [V; 3], table: &mut [Pack]) -> HalfMoments<V> {
    let mut halves = [[V::zero(); 5]; 2];
    for half in 0..2 {
        let mut sums = [V::zero(); 5];
        for (slot, entry) in
            axis.slots[axis.halves[half].clone()].iter().zip(&mut table[axis.halves[half].clone()])
        {
            let v = V::splat(slot.velocity);
            let value = V::load(entry)
                * polynomial[2].mul_add(v, polynomial[1]).mul_add(v, polynomial[0]).max(V::splat(0.1));
            *entry = value.pack();
            accumulate(&mut sums, value, &slot.powers);
        }
        halves[half] = sums;
    }
    halves
}
