//! What the gas asks of a velocity grid. Every entry is a maximum, so that one reduction joins all blocks.

use bytemuck::{Pod, Zeroable};

use super::Axis;
use crate::config::GridKind;
use crate::numerics::slopes::larger;
use crate::state::Conserved;

/// A new grid reaches this many standard deviations beyond every state.
pub(super) const REACH: f64 = 6.0;
/// A grid that may adapt does so below this reach: the heat conductivity is then 0.1% off.
pub(crate) const ADAPTIVE_REACH: f64 = 5.0;
/// A fixed grid draws a warning below this reach.
pub(crate) const FIXED_REACH: f64 = 4.0;
/// The gap of a new grid, in standard deviations of the coldest gas, and the gap that no longer resolves it.
pub(super) const GAP: f64 = 0.8;
const WIDEST_GAP: f64 = 1.2;
/// The same two across a wall. There f jumps at zero, and the midpoint rule misses each half flux by Δv²/(24 θ):
/// by 0.26% and 0.45%.
pub(super) const WALL_GAP: f64 = 0.25;
pub(super) const WIDEST_WALL_GAP: f64 = 0.33;
/// That error acts through the slip and the temperature jump, so it is left while all mean free paths are below
/// this share of their cells.
const RAREFIED: f64 = 0.1;

/// Gas below this share of the greatest density is the fast fringe of an expansion, far from a Maxwellian.
const THIN: f64 = 1e-3;
/// Cold gas need not be resolved while the pressure that the grid gives it is below this share of the greatest.
const SLIGHT_PRESSURE: f64 = 1e-2;

/// The greatest density and pressure of the flow.
#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub density: f64,
    pub pressure: f64,
}

impl Peak {
    /// Against this, no gas is thin or slight.
    pub const NONE: Self = Self { density: 0.0, pressure: 0.0 };

    /// Thin gas that hardly collides in a step only moves what the grid already holds, whatever its moments say.
    #[inline(always)]
    pub fn is_stray(self, density: f64, collisions: f64) -> bool {
        density < THIN * self.density && collisions < 1e-3
    }
}

/// Whether a state differs from another by enough to use up the room that a reviewed grid has.
#[inline(always)]
pub(crate) fn is_far_from(state: Conserved, other: Conserved, gamma: f64) -> bool {
    const SHARE: f64 = 0.1;
    let (new, old) = (state.to_flow(gamma), other.to_flow(gamma));
    let drift = (new[1] - old[1]).powi(2) + (new[2] - old[2]).powi(2);
    (new[0] - old[0]).abs() > SHARE * old[0]
        || (new[3] - old[3]).abs() > SHARE * old[3]
        || drift * old[0] > SHARE * old[3]
}

/// The lowest value, negated, and the highest.
pub(super) type Extent = [f64; 2];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Demand {
    /// Along each axis: the mean velocities, what a new grid should cover, and what any grid must.
    pub(super) means: [Extent; 2],
    pub(super) wanted: [Extent; 2],
    pub(super) needed: [Extent; 2],
    /// 1/√θ of the coldest gas, and √θ of the hottest.
    pub(super) coldness: f64,
    pub(super) heat: f64,
    /// Flags for each axis: walls and vacuums, which make f jump at zero, and mirrors, which need a symmetric grid.
    walls: [f64; 2],
    pub vacuums: [f64; 2],
    pub mirrors: [f64; 2],
    /// For each axis whose points are left open, 1/√θ of the coldest wall across it.
    wall_coldness: [f64; 2],
    /// 1/√θ of the coldest reservoir that effuses into much thinner gas.
    pub effusion_coldness: f64,
    /// The greatest ε/h.
    pub flight: f64,
    /// A flag: the grid may not change.
    pub frozen: f64,
}

impl Demand {
    pub const NONE: Self = {
        let empty = [[-f64::MAX; 2]; 2];
        Self {
            means: empty,
            wanted: empty,
            needed: empty,
            coldness: 0.0,
            heat: 0.0,
            walls: [0.0; 2],
            vacuums: [0.0; 2],
            mirrors: [0.0; 2],
            wall_coldness: [0.0; 2],
            effusion_coldness: 0.0,
            flight: 0.0,
            frozen: 0.0,
        }
    };

    pub fn values(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    pub fn join(&mut self, mut other: Self) {
        self.values().iter_mut().zip(other.values()).for_each(|(own, other)| *own = larger(*own, *other));
    }

    /// A diffuse wall across `axis`. Points that the user has counted are not held to it.
    pub fn include_wall(&mut self, axis: usize, theta: f64, points_are_open: bool) {
        self.walls[axis] = 1.0;
        if points_are_open {
            self.wall_coldness[axis] = larger(self.wall_coldness[axis], theta.sqrt().recip());
        }
    }

    /// A vacuum cuts nothing off a stream so fast that hardly a molecule moves against it.
    pub fn jumps_at_zero(&self, axis: usize) -> bool {
        let [low, high] = self.wanted[axis];
        self.walls[axis] > 0.0 || (self.vacuums[axis] > 0.0 && low.min(high) > 0.5 * low.max(high))
    }

    /// Whether the jump of f at the walls across `axis` has to be resolved.
    pub(super) fn has_jump(&self, axis: usize) -> bool {
        self.jumps_at_zero(axis) && self.flight * self.heat > RAREFIED
    }

    pub fn is_empty(&self) -> bool {
        self.heat == 0.0
    }

    pub fn moves_in_y(&self) -> bool {
        !self.is_empty() && self.means[1] != [0.0; 2]
    }

    /// A state that the user gave, which is resolved in full. `reach` is that which is needed along each axis.
    pub fn include(&mut self, velocity: [f64; 2], theta: f64, reach: [f64; 2]) {
        self.cover(velocity, theta.sqrt(), reach, 0.0, theta.sqrt());
    }

    /// A state that the flow made.
    #[inline(always)]
    pub fn include_evolved(&mut self, state: Conserved, gamma: f64, peak: Peak, reach: [f64; 2]) {
        let (flow, volume) = (state.to_flow(gamma), 1.0 / state[0]);
        let spread = (flow[3] * volume).sqrt();
        let tolerated = (larger(flow[3], SLIGHT_PRESSURE * peak.pressure) * volume).sqrt();
        self.cover(
            [flow[1], flow[2]],
            spread,
            reach,
            if state[0] < THIN * peak.density { 2.0 } else { 0.0 },
            tolerated,
        );
    }

    #[inline(always)]
    fn cover(&mut self, velocity: [f64; 2], spread: f64, reach: [f64; 2], relief: f64, resolved_spread: f64) {
        for axis in 0..2 {
            for (end, u) in [-velocity[axis], velocity[axis]].into_iter().enumerate() {
                self.means[axis][end] = larger(self.means[axis][end], u);
                self.wanted[axis][end] = larger(self.wanted[axis][end], u + (REACH - relief) * spread);
                self.needed[axis][end] = larger(self.needed[axis][end], u + (reach[axis] - relief) * spread);
            }
        }
        (self.coldness, self.heat) =
            (larger(self.coldness, 1.0 / resolved_spread), larger(self.heat, spread));
    }

    /// Widens what a new grid covers by the gas that the fastest streams would make if they met.
    pub fn anticipate_collision(&mut self, gamma: f64) {
        let closing = self.means.map(|[low, high]| 0.5 * (low + high));
        let spread =
            (self.heat.powi(2) + 0.5 * (gamma - 1.0) * (closing[0].powi(2) + closing[1].powi(2))).sqrt();
        for axis in 0..2 {
            for end in 0..2 {
                let wanted = &mut self.wanted[axis][end];
                *wanted = wanted.max(self.means[axis][end] - closing[axis] + REACH * spread);
            }
        }
    }

    pub fn exceeds_range(&self, index: usize, axis: &Axis) -> bool {
        let [low, high] = axis.spec.range;
        // A Gauss rule integrates well beyond its last node.
        let beyond = if axis.spec.kind == GridKind::HalfRange { 1.5 * axis.widest_gap } else { 0.0 };
        self.needed[index][0] > beyond - low || self.needed[index][1] > high + beyond
    }

    pub fn exceeds_resolution(&self, index: usize, axis: &Axis) -> bool {
        let gap = match axis.spec.kind {
            GridKind::HalfRange => (axis.spec.range[1] - axis.spec.range[0]) / axis.spec.points as f64,
            _ => axis.gap_at(0.5 * (self.means[index][1] - self.means[index][0])),
        };
        let misses_jump = axis.spec.kind != GridKind::HalfRange
            && self.has_jump(index)
            && axis.gap_at(0.0) * self.wall_coldness[index] > WIDEST_WALL_GAP;
        gap * self.coldness > WIDEST_GAP || misses_jump
    }

    /// The range, and the number of equally spaced points, that would serve.
    pub fn advice(&self, index: usize) -> ([f64; 2], f64) {
        let [low, high] = self.wanted[index];
        match self.has_jump(index) {
            // Symmetric, so that the jump lies between two nodes.
            true => ([-low.max(high), low.max(high)], WALL_GAP / self.coldness),
            false => ([-low, high], GAP / self.coldness),
        }
    }
}
