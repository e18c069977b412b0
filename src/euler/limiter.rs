//! The DG host's slope limiters. Along each axis they act on a cell's profile: its means across that axis.
//! They only shrink the amplitudes of its characteristic waves, so they are stable at any Mach number.

use super::jumps::Jumps;
use super::setup::{Limiter, Setup};
use crate::fluid::{Amplitudes, Characteristics, Differences, State, minmod, thresholds};
use crate::geometry::{Block, Stencils};
use crate::problem::mesh::Normal;
use crate::runtime::simd::{larger, smaller, tabulate, widen};
use crate::space::nodal::{Basis, Nodal, with_shape};

/// A wave or a profile that is this much weaker than the others of its cell does not decide on limiting.
const MINOR: f64 = 0.1;
/// In smooth flow a wave jumps by less than this fraction of its variation, and than this fraction of the state.
const SMOOTH_JUMP: f64 = 0.1;
const GREATEST_SMOOTH_JUMP: f64 = 3e-3;
/// Of the state.
const ROUND_OFF: f64 = 1e-13;

pub(super) struct Profiles<'a, const N: usize> {
    pub setup: &'a Setup,
    pub nodal: &'a Nodal,
    pub stencils: &'a Stencils<State<N>>,
    pub jumps: &'a Jumps<N>,
}

/// A cell as it lies along one axis: its index, and its low face.
#[derive(Clone, Copy)]
struct Place {
    axis: usize,
    cell: usize,
    along: usize,
    low_face: usize,
}

/// A profile's slope, and its higher modes at the nodes.
#[derive(Clone, Copy)]
struct Modes<const N: usize, const NX: usize> {
    slope: Amplitudes<N>,
    higher: [Amplitudes<N>; NX],
}

impl<const N: usize> Profiles<'_, N> {
    pub fn limit(&self, means: &[State<N>], state: &mut [State<N>]) {
        let block = self.setup.block();
        with_shape!(self.nodal, NX, NY => widen!(block.isa, {
            block.for_cells(0, #[inline(always)] |cell, i, face| {
                // Each line has one more face across x than cells.
                let places = [(0, i, face), (1, face - cell, cell)].map(|(axis, along, low_face)| Place { axis, cell, along, low_face });
                self.limit_cell::<NX, NY>(places, means[cell], &mut state[cell * NX * NY..][..NX * NY]);
            })
        }));
    }

    #[inline(always)]
    fn limit_cell<const NX: usize, const NY: usize>(
        &self,
        places: [Place; 2],
        mean: State<N>,
        nodes: &mut [State<N>],
    ) {
        let (basis, gamma, mut profiles) = (&self.nodal.basis, self.setup.gamma, [[State::ZERO; NX]; 2]);
        for b in 0..NY {
            for a in 0..NX {
                let deviation = nodes[b * NX + a] - mean;
                profiles[0][a] += if NY > 1 { deviation * basis.mean[b] } else { deviation };
                profiles[1][b] += deviation * basis.mean[a];
            }
        }
        let (unlimited, flow) = (profiles, mean.to_flow(gamma));
        let mixed = |nodes: &[State<N>], node: usize| {
            nodes[node] - mean - unlimited[0][node % NX] - unlimited[1][node / NX]
        };
        // The mixed modes keep the least fraction that a profile keeps.
        let (mut is_limited, mut kept) = (false, 1.0);
        for axis in 0..if NY > 1 { 2 } else { 1 } {
            let waves = Characteristics::new(flow, axis, gamma);
            let modes = Modes::of(basis, &waves, &profiles[axis]);
            let Some(removed) = self.removed(places[axis], &waves, &profiles[axis], modes) else { continue };
            if matches!(self.setup.limiter, Limiter::Tvb(_)) {
                kept = 0.0;
            }
            let lost = strongest(sizes(&removed));
            if lost == 0.0 && kept > 0.0 {
                continue;
            }
            is_limited = true;
            for a in 0..NX {
                profiles[axis][a] -= waves.to_conserved(removed[a]);
            }
            let mut size = strongest(sizes(&[modes.slope]) + sizes(&modes.higher));
            for node in 0..if NY > 1 { NX * NY } else { 0 } {
                size = larger(size, MINOR * strongest(sizes(&[waves.of_conserved(mixed(nodes, node))])));
            }
            kept = smaller(larger(1.0 - lost / size, 0.0), kept);
        }
        for node in 0..if is_limited { NX * NY } else { 0 } {
            let across =
                if NY > 1 { profiles[1][node / NX] + mixed(nodes, node) * kept } else { State::ZERO };
            nodes[node] = mean + profiles[0][node % NX] + across;
        }
    }

    /// What the limiter takes from each wave of a profile. `None` where the TVB test finds no trouble.
    #[inline(always)]
    fn removed<const NX: usize>(
        &self,
        place @ Place { axis, cell, along, low_face }: Place,
        waves: &Characteristics<N>,
        profile: &[State<N>; NX],
        modes: Modes<N, NX>,
    ) -> Option<[Amplitudes<N>; NX]> {
        let (block, basis) = (self.setup.block(), &self.nodal.basis);
        let conserved = self.stencils.at(block, axis, cell, along, low_face);
        let differences = conserved.map(
            #[inline(always)]
            |change| waves.of_conserved(change),
        );
        if let Limiter::Tvb(constant) = self.setup.limiter {
            let width = block.widths[axis][cell];
            return is_troubled(constant * width * width, &conserved, profile)
                .then(|| modes.beyond_line(basis, &differences));
        }
        let jumps = self.jumps.around(block, NX, axis, cell, low_face);
        let mut jumps = sizes(&tabulate!([Amplitudes::ZERO; 4], k => waves.of_conserved(jumps[k])));
        // Entropy and shear stand still at a wall, and their layer there is no oscillation.
        if is_beside_wall(block, place) {
            jumps = jumps.sound_alone(0) + jumps.sound_alone(1);
        }
        Some(modes.beyond_bounds(basis, &differences, jumps))
    }
}

#[inline(always)]
fn is_beside_wall(block: &Block, Place { axis, cell, along, .. }: Place) -> bool {
    let is_wall =
        |end| block.side(Normal { axis, end }).faces[block.number_on_side(axis, cell)].law.wall().is_some();
    (along == 0 && is_wall(0)) || (along + 1 == block.cells[axis] && is_wall(1))
}

#[inline(always)]
fn sizes<const N: usize>(values: &[Amplitudes<N>]) -> Amplitudes<N> {
    values
        .iter()
        .fold(Amplitudes::ZERO, |most, value| most.zip(*value, |most, value| larger(most, value.abs())))
}

#[inline(always)]
fn strongest<const N: usize>(sizes: Amplitudes<N>) -> f64 {
    sizes.0[2..N - 1]
        .iter()
        .fold(larger(larger(sizes[0], sizes[1]), sizes[N - 1]), |most, size| larger(most, *size))
}

/// The least and the most that the high edge's value may exceed the mean by. The bound is the larger of two: the
/// smaller one-sided difference where both agree in sign, and a second difference where three neighbouring ones agree
/// in sign and within a factor of 2. A parabola always passes, and at a jump both vanish.
#[inline(always)]
fn edge_bounds<const N: usize>(
    Differences { low, high, second: [below, own, above] }: &Differences<Amplitudes<N>>,
) -> [Amplitudes<N>; 2] {
    let least = below.zip(*own, minmod).zip(*above, |a, b| minmod(a, b).abs());
    let curvature =
        least.zip(sizes(&[*below, *own, *above]), |least, most| 2.0 * larger(2.0 * least - most, 0.0));
    let monotone = low.zip(*high, minmod);
    [monotone.zip(curvature * -1.0, smaller), monotone.zip(curvature, larger)]
}

/// The test of Cockburn and Shu: an edge value of some conserved variable is beyond both `threshold` and the minmod.
fn is_troubled<const N: usize>(
    threshold: f64,
    differences: &Differences<State<N>>,
    profile: &[State<N>],
) -> bool {
    let bound = differences.low.zip(differences.high, minmod);
    let edges = [profile[profile.len() - 1], profile[0] * -1.0];
    edges.iter().any(|edge| (0..N).any(|k| edge[k].abs() > threshold && minmod(edge[k], bound[k]) != edge[k]))
}

impl<const N: usize, const NX: usize> Modes<N, NX> {
    #[inline(always)]
    fn of(basis: &Basis, waves: &Characteristics<N>, profile: &[State<N>; NX]) -> Self {
        let whole = tabulate!([Amplitudes::ZERO; NX], a => waves.of_conserved(profile[a]));
        let slope: Amplitudes<N> = (0..NX).map(|a| whole[a] * basis.linear[a]).sum();
        Self {
            slope,
            higher: tabulate!(whole, a => if NX > 2 { whole[a] - slope * basis.nodes[a] } else { Amplitudes::ZERO }),
        }
    }

    /// What the default limiter removes. A wave is left alone while its `jumps` are those of a smooth flow, and at
    /// twice that it is held to its bounds: first the slope, and the higher modes get the room that is left. All of
    /// it is continuous in the data, so round-off never switches it.
    #[inline(always)]
    fn beyond_bounds(
        self,
        basis: &Basis,
        differences: &Differences<Amplitudes<N>>,
        jumps: Amplitudes<N>,
    ) -> [Amplitudes<N>; NX] {
        let (Self { slope, higher }, higher_size) = (self, sizes(&self.higher));
        let variation =
            sizes(&[sizes(&[slope]) + higher_size, differences.low * 0.5, differences.high * 0.5]);
        let floor = MINOR * strongest(variation);
        let smooth =
            variation.map(|own| smaller(SMOOTH_JUMP * larger(own, floor), GREATEST_SMOOTH_JUMP) + ROUND_OFF);
        if strongest(jumps - smooth) <= 0.0 {
            return [Amplitudes::ZERO; NX];
        }
        let trouble = jumps.zip(smooth, |jump, smooth| smaller(larger(jump / smooth - 1.0, 0.0), 1.0));
        let ([least, most], slack) =
            (edge_bounds(differences), thresholds(variation.map(|size| size * size)));
        let limited = slope.zip(least - slack, larger).zip(most + slack, smaller);
        let room = sizes(&[least, most]) + slack - sizes(&[limited]);
        let cut = room.zip(higher_size, |room, size| if room < size { 1.0 - room / size } else { 0.0 });
        tabulate!(higher, a => {
            let whole = (slope - limited) * basis.nodes[a] + higher[a].zip(cut, |value, cut| value * cut);
            whole.zip(trouble, |value, trouble| value * trouble)
        })
    }

    /// What the TVB limiter removes from a troubled profile, which leaves each wave a limited line.
    fn beyond_line(self, basis: &Basis, differences: &Differences<Amplitudes<N>>) -> [Amplitudes<N>; NX] {
        let limited = self.slope.zip(differences.low.zip(differences.high, minmod), minmod);
        tabulate!(self.higher, a => self.higher[a] + (self.slope - limited) * basis.nodes[a])
    }
}
