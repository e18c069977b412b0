//! The DG host's slope limiters. Along each axis they act on a cell's profile: its means across that axis.

use super::Limiter;
use crate::numerics::slopes::{Differences, Slopes, larger, minmod};
use crate::numerics::space::{MAX_NODES, Space, with_shape};
use crate::simd::widen;
use crate::state::Conserved;

pub(super) fn limit_profiles(
    space: &Space,
    limiter: Limiter,
    slopes: &Slopes,
    means: &[Conserved],
    state: &mut [Conserved],
) {
    with_shape!(space, NX, NY => widen!(space.isa, {
            for (cell, nodes) in state.chunks_exact_mut(NX * NY).enumerate() {
                limit_cell::<NX, NY>(space, limiter, slopes, cell, means[cell], nodes);
            }
        }
    ));
}

#[inline(always)]
fn limit_cell<const NX: usize, const NY: usize>(
    space: &Space,
    limiter: Limiter,
    slopes: &Slopes,
    cell: usize,
    mean: Conserved,
    nodes: &mut [Conserved],
) {
    let axes = if NY > 1 { 2 } else { 1 };
    let mut profiles = [[Conserved::ZERO; NX]; 2];
    for b in 0..NY {
        for a in 0..NX {
            let deviation = nodes[b * NX + a] - mean;
            profiles[0][a] += if NY > 1 { deviation * space.basis.mean[b] } else { deviation };
            profiles[1][b] += deviation * space.basis.mean[a];
        }
    }
    let (mut differences, mut suspect) = ([slopes.at(space, 0, cell); 2], false);
    for axis in 0..axes {
        differences[axis] = slopes.at(space, axis, cell);
        let ((slope, _, bend), [least, most]) = (split(space, &profiles[axis]), differences[axis].bounds());
        suspect |= (0..4)
            .fold(false, |any, k| any | (slope[k] + bend[k] > most[k]) | (slope[k] - bend[k] < least[k]));
    }
    if !suspect && limiter == Limiter::Auto {
        return;
    }

    let mut mixed = [Conserved::ZERO; MAX_NODES];
    for node in 0..if NY > 1 { NX * NY } else { 0 } {
        mixed[node] = nodes[node] - mean - profiles[0][node % NX] - profiles[1][node / NX];
    }
    // A profile that is mere round-off must not decide the fate of the mixed modes.
    let slack = largest(&mixed[..NX * NY]) * 0.1;
    let mut kept = Conserved([1.0; 4]);
    for axis in 0..axes {
        let share = match limiter {
            Limiter::Tvb(constant) => {
                let width = space.widths[axis][space.place(cell)[axis]];
                limit_tvb(space, constant * width * width, &differences[axis], &mut profiles[axis])
            }
            _ => limit_smoothly(space, slack, &differences[axis], &mut profiles[axis]),
        };
        kept = kept.zip(share, f64::min);
    }
    for node in 0..NX * NY {
        let mut limited = mean + profiles[0][node % NX];
        if NY > 1 {
            limited += profiles[1][node / NX] + mixed[node].zip(kept, |value, share| value * share);
        }
        for k in (0..4).filter(|&k| kept[k] < 1.0) {
            nodes[node][k] = limited[k];
        }
    }
}

#[inline(always)]
fn largest(values: &[Conserved]) -> Conserved {
    values
        .iter()
        .fold(Conserved::ZERO, |most, value| most.zip(*value, |most, value| larger(most, value.abs())))
}

/// A profile's slope, the rest of it, and the size of that rest.
#[inline(always)]
fn split<const N: usize>(space: &Space, profile: &[Conserved; N]) -> (Conserved, [Conserved; N], Conserved) {
    let slope: Conserved = (0..N).map(|a| profile[a] * space.basis.linear[a]).sum();
    let mut rest = [Conserved::ZERO; N];
    for a in 0..if N > 2 { N } else { 0 } {
        rest[a] = profile[a] - slope * space.basis.nodes[a];
    }
    (slope, rest, largest(&rest))
}

/// Bounds the slope, and gives the higher modes the room that is left. Returns the share of the profile that
/// remains. All of it is continuous in the data, so round-off never switches it.
fn limit_smoothly<const N: usize>(
    space: &Space,
    slack: Conserved,
    differences: &Differences,
    profile: &mut [Conserved; N],
) -> Conserved {
    let ((slope, rest, bend), [least, most]) = (split(space, profile), differences.bounds());
    let mut kept = Conserved([1.0; 4]);
    for k in 0..4 {
        let (least, most) = (least[k] - slack[k], most[k] + slack[k]);
        let limited = slope[k].max(least).min(most);
        let allowed_bend = bend[k].min(most.max(-least) - limited.abs());
        if limited != slope[k] || allowed_bend < bend[k] {
            let share = if bend[k] > 0.0 { allowed_bend / bend[k] } else { 0.0 };
            (0..N).for_each(|a| profile[a][k] = limited * space.basis.nodes[a] + share * rest[a][k]);
            kept[k] = (limited.abs() + allowed_bend) / (slope[k].abs() + bend[k]);
        }
    }
    kept
}

/// Replaces each troubled variable by a limited line. Returns 0 for those and 1 for the others.
fn limit_tvb<const N: usize>(
    space: &Space,
    threshold: f64,
    differences: &Differences,
    profile: &mut [Conserved; N],
) -> Conserved {
    let mut share = Conserved([1.0; 4]);
    for k in 0..4 {
        let limited = |value| minmod(value, minmod(differences.low[k], differences.high[k]));
        if [profile[N - 1][k], -profile[0][k]]
            .into_iter()
            .any(|edge| edge.abs() > threshold && limited(edge) != edge)
        {
            let slope = limited((0..N).map(|a| space.basis.linear[a] * profile[a][k]).sum());
            (0..N).for_each(|a| profile[a][k] = slope * space.basis.nodes[a]);
            share[k] = 0.0;
        }
    }
    share
}
