//! The DG host's slope limiters. Along each axis they act on a cell's profile: its means across that axis.
//! They only shrink the amplitudes of its characteristic waves, so they are stable at any Mach number.

use super::jumps::Jumps;
use super::{Flow, Limiter};
use crate::boundary::{Boundaries, Boundary};
use crate::mesh::Side;
use crate::numerics::characteristic::{Amplitudes, Characteristics};
use crate::numerics::reconstruction::thresholds;
use crate::numerics::slopes::{Differences, Slopes, larger, minmod, smaller};
use crate::numerics::space::{Space, with_shape};
use crate::simd::widen;
use crate::state::Conserved;

/// A wave or a profile that is this much weaker than the others of its cell does not decide on limiting.
const MINOR: f64 = 0.1;
/// In smooth flow a wave jumps by less than this share of its variation, and by less than this share of the state.
const SMOOTH_JUMP: f64 = 0.1;
const GREATEST_SMOOTH_JUMP: f64 = 3e-3;
/// Of the state.
const ROUND_OFF: f64 = 1e-13;

pub(super) fn limit_profiles(
    flow: &Flow,
    slopes: &Slopes,
    jumps: &Jumps,
    means: &[Conserved],
    state: &mut [Conserved],
) {
    with_shape!(flow.space, NX, NY => widen!(flow.space.isa, {
        for (cell, nodes) in state.chunks_exact_mut(NX * NY).enumerate() {
            limit_cell::<NX, NY>(flow, slopes, jumps, cell, means[cell], nodes);
        }
    }));
}

#[inline(always)]
fn limit_cell<const NX: usize, const NY: usize>(
    Flow { space, gas, limiter, boundaries, .. }: &Flow,
    slopes: &Slopes,
    jumps: &Jumps,
    cell: usize,
    mean: Conserved,
    nodes: &mut [Conserved],
) {
    let mut profiles = [[Conserved::ZERO; NX]; 2];
    for b in 0..NY {
        for a in 0..NX {
            let deviation = nodes[b * NX + a] - mean;
            profiles[0][a] += if NY > 1 { deviation * space.basis.mean[b] } else { deviation };
            profiles[1][b] += deviation * space.basis.mean[a];
        }
    }
    let (unlimited, flow) = (profiles, mean.to_flow(gas.gamma));
    let mixed = |nodes: &[Conserved], node: usize| {
        nodes[node] - mean - unlimited[0][node % NX] - unlimited[1][node / NX]
    };
    // The mixed modes keep the least share that a profile keeps.
    let (mut is_limited, mut kept) = (false, 1.0);
    for axis in 0..if NY > 1 { 2 } else { 1 } {
        let (waves, conserved) = (Characteristics::new(flow, axis, gas.gamma), slopes.at(space, axis, cell));
        let (modes, differences) = (
            modes(space, &waves, &profiles[axis]),
            conserved.map(
                #[inline(always)]
                |change| waves.of_conserved(change),
            ),
        );
        let excess = if let Limiter::Tvb(constant) = *limiter {
            let width = space.widths[axis][space.place(cell)[axis]];
            if !is_troubled(constant * width * width, &conserved, &profiles[axis]) {
                continue;
            }
            kept = 0.0;
            excess_over_line(space, modes, &differences)
        } else {
            let mut jumps = jumps.around(space, axis, cell);
            for jump in &mut jumps {
                *jump = waves.of_conserved(*jump);
            }
            let mut jumps = sizes(&jumps);
            // Entropy and shear stand still at a wall, and their layer there is no oscillation.
            if is_beside_wall(space, boundaries, axis, cell) {
                (jumps[1], jumps[2]) = (0.0, 0.0);
            }
            excess_over_bounds(space, modes, &differences, jumps)
        };
        let lost = strongest(sizes(&excess));
        if lost == 0.0 && kept > 0.0 {
            continue;
        }
        is_limited = true;
        for a in 0..NX {
            profiles[axis][a] -= waves.to_conserved(excess[a]);
        }
        let mut size = strongest(sizes(&[modes.0]) + sizes(&modes.1));
        for node in 0..if NY > 1 { NX * NY } else { 0 } {
            size = larger(size, MINOR * strongest(sizes(&[waves.of_conserved(mixed(nodes, node))])));
        }
        kept = smaller(larger(1.0 - lost / size, 0.0), kept);
    }
    for node in 0..if is_limited { NX * NY } else { 0 } {
        let across =
            if NY > 1 { profiles[1][node / NX] + mixed(nodes, node) * kept } else { Conserved::ZERO };
        nodes[node] = mean + profiles[0][node % NX] + across;
    }
}

#[inline(always)]
fn is_beside_wall(space: &Space, boundaries: &Boundaries, axis: usize, cell: usize) -> bool {
    let place = space.place(cell);
    let is_wall =
        |end| matches!(boundaries.side(Side::at(axis, end))[place[1 - axis]], Boundary::Wall { .. });
    (place[axis] == 0 && is_wall(0)) || (place[axis] + 1 == space.cells[axis] && is_wall(1))
}

#[inline(always)]
fn sizes(values: &[Amplitudes]) -> Amplitudes {
    values
        .iter()
        .fold(Conserved::ZERO, |most, value| most.zip(*value, |most, value| larger(most, value.abs())))
}

#[inline(always)]
fn strongest(sizes: Amplitudes) -> f64 {
    larger(larger(sizes[0], sizes[1]), larger(sizes[2], sizes[3]))
}

/// The least and the most that the high edge's value may exceed the mean by. The bound is the larger of two: the
/// smaller one-sided difference where both agree in sign, and a second difference where three neighbouring ones agree
/// in sign and within a factor of 2. A parabola always passes, and at a jump both vanish.
#[inline(always)]
fn edge_bounds(Differences { low, high, second: [below, own, above] }: &Differences) -> [Amplitudes; 2] {
    let least = below.zip(*own, minmod).zip(*above, |a, b| minmod(a, b).abs());
    let curvature =
        least.zip(sizes(&[*below, *own, *above]), |least, most| 2.0 * larger(2.0 * least - most, 0.0));
    let monotone = low.zip(*high, minmod);
    [monotone.zip(curvature * -1.0, smaller), monotone.zip(curvature, larger)]
}

/// A profile's slope, and its higher modes at the nodes, in amplitudes.
#[inline(always)]
fn modes<const N: usize>(
    space: &Space,
    waves: &Characteristics,
    profile: &[Conserved; N],
) -> (Amplitudes, [Amplitudes; N]) {
    let mut higher = *profile;
    for a in 0..N {
        higher[a] = waves.of_conserved(profile[a]);
    }
    let slope: Amplitudes = (0..N).map(|a| higher[a] * space.basis.linear[a]).sum();
    for a in 0..N {
        higher[a] = if N > 2 { higher[a] - slope * space.basis.nodes[a] } else { Conserved::ZERO };
    }
    (slope, higher)
}

/// What the default limiter takes from each wave of a profile. A wave is left alone while its `jumps` are those of a
/// smooth flow, and at twice that it is held to its bounds: first the slope, and the higher modes get the room that
/// is left. All of it is continuous in the data, so round-off never switches it.
#[inline(always)]
fn excess_over_bounds<const N: usize>(
    space: &Space,
    (slope, higher): (Amplitudes, [Amplitudes; N]),
    differences: &Differences,
    jumps: Amplitudes,
) -> [Amplitudes; N] {
    let (higher_size, mut excess) = (sizes(&higher), [Conserved::ZERO; N]);
    let variation = sizes(&[sizes(&[slope]) + higher_size, differences.low * 0.5, differences.high * 0.5]);
    let floor = MINOR * strongest(variation);
    let smooth =
        variation.map(|own| smaller(SMOOTH_JUMP * larger(own, floor), GREATEST_SMOOTH_JUMP) + ROUND_OFF);
    if strongest(jumps - smooth) <= 0.0 {
        return excess;
    }
    let trouble = jumps.zip(smooth, |jump, smooth| smaller(larger(jump / smooth - 1.0, 0.0), 1.0));
    let ([least, most], slack) = (edge_bounds(differences), thresholds(variation.map(|size| size * size)));
    let limited = slope.zip(least - slack, larger).zip(most + slack, smaller);
    let room = sizes(&[least, most]) + slack - sizes(&[limited]);
    let cut = room.zip(higher_size, |room, size| if room < size { 1.0 - room / size } else { 0.0 });
    for a in 0..N {
        let whole = (slope - limited) * space.basis.nodes[a] + higher[a].zip(cut, |value, cut| value * cut);
        excess[a] = whole.zip(trouble, |value, trouble| value * trouble);
    }
    excess
}

/// The test of Cockburn and Shu: an edge value of some conserved variable is beyond both `threshold` and the minmod.
fn is_troubled<const N: usize>(threshold: f64, differences: &Differences, profile: &[Conserved; N]) -> bool {
    let bound = differences.low.zip(differences.high, minmod);
    let edges = [profile[N - 1], profile[0] * -1.0];
    edges.iter().any(|edge| (0..4).any(|k| edge[k].abs() > threshold && minmod(edge[k], bound[k]) != edge[k]))
}

/// What the TVB limiter takes from a troubled profile, which leaves each wave a limited line.
fn excess_over_line<const N: usize>(
    space: &Space,
    (slope, mut higher): (Amplitudes, [Amplitudes; N]),
    differences: &Differences,
) -> [Amplitudes; N] {
    let limited = slope.zip(differences.low.zip(differences.high, minmod), minmod);
    (0..N).for_each(|a| higher[a] += (slope - limited) * space.basis.nodes[a]);
    higher
}
