//! Velocity moments about the origin, up to the fourth order that the conservation fit needs.
//!
//! A node has one pack of them, and a second with two velocity dimensions. With v² = vx² + vy²:
//! `[f, vx f, vx² f, vx v² f, v⁴ f, h, vx h, v² h]` and `[vy f, vx vy f, vy² f, vy v² f, vy h]`.

use std::ops::Range;

use super::Field;
use crate::error::Result;
use crate::memory::{array_of, filled};
use crate::numerics::space::Space;
use crate::simd::{Isa, LANES, Lanes, Pack, dispatch, widen};
use crate::state::Conserved;
use crate::velocity::{Grid, Group};
use crate::workers::{BATCHES_A_TASK, Workers, for_each_part};

#[inline(always)]
pub(crate) fn moment_packs(grid: &Grid) -> usize {
    grid.dimensions
}

/// Takes the moments of a run of nodes of one group.
pub(crate) fn measure(isa: Isa, grid: &Grid, group: &Group, values: &[Pack], moments: &mut [Pack]) {
    match (grid.dimensions, grid.distributions) {
        (1, 1) => dispatch!(isa, V => measure_line::<V, 1>(grid, group, values, moments)),
        (1, _) => dispatch!(isa, V => measure_line::<V, 2>(grid, group, values, moments)),
        (_, 1) => dispatch!(isa, V => measure_plane::<V, 1>(grid, group, values, moments)),
        (_, _) => dispatch!(isa, V => measure_plane::<V, 2>(grid, group, values, moments)),
    }
}

#[inline(always)]
fn measure_line<V: Lanes, const DISTRIBUTIONS: usize>(
    grid: &Grid,
    group: &Group,
    values: &[Pack],
    moments: &mut [Pack],
) {
    let powers = &grid.axes[0].powers[group.packs.clone()];
    let length = powers.len();
    for (values, moments) in values.chunks_exact(DISTRIBUTIONS * length).zip(moments) {
        let (f, h) = (&values[..length], &values[(DISTRIBUTIONS - 1) * length..][..length]);
        let mut sums = [V::zero(); LANES];
        for p in 0..length {
            for k in 0..5 {
                sums[k] = V::load(&f[p]).mul_add(V::load(&powers[p][k]), sums[k]);
            }
            for k in 0..3 * (DISTRIBUTIONS - 1) {
                sums[5 + k] = V::load(&h[p]).mul_add(V::load(&powers[p][k]), sums[5 + k]);
            }
        }
        *moments = V::sums(sums).pack();
    }
}

#[inline(always)]
fn measure_plane<V: Lanes, const DISTRIBUTIONS: usize>(
    grid: &Grid,
    group: &Group,
    values: &[Pack],
    moments: &mut [Pack],
) {
    let (powers, rows) = (&grid.axes[0].powers[group.packs.clone()], &grid.axes[1].slots[group.rows.clone()]);
    let length = group.len();
    for (values, moments) in values.chunks_exact(DISTRIBUTIONS * length).zip(moments.chunks_exact_mut(2)) {
        let (mut first, mut second) = ([V::zero(); LANES], [V::zero(); LANES]);
        for (p, x) in powers.iter().enumerate() {
            let f = &values[p * rows.len()..][..rows.len()];
            let h = &values[(DISTRIBUTIONS - 1) * length + p * rows.len()..][..rows.len()];
            // Sums over y first: they are shared by all the powers of vx.
            let (mut a, mut b) = ([V::zero(); 5], [V::zero(); 3]);
            for r in 0..rows.len() {
                for k in 0..5 {
                    a[k] = V::load(&f[r]).mul_add(V::splat(rows[r].powers[k]), a[k]);
                }
                for k in 0..3 * (DISTRIBUTIONS - 1) {
                    b[k] = V::load(&h[r]).mul_add(V::splat(rows[r].powers[k]), b[k]);
                }
            }
            let x = [V::load(&x[0]), V::load(&x[1]), V::load(&x[2]), V::load(&x[3]), V::load(&x[4])];
            for k in 0..5 {
                first[k] = a[0].mul_add(x[k], first[k]);
            }
            first[3] = a[2].mul_add(x[1], first[3]);
            first[4] = (a[2] + a[2]).mul_add(x[2], a[4].mul_add(x[0], first[4]));
            first[5] = b[0].mul_add(x[0], first[5]);
            first[6] = b[0].mul_add(x[1], first[6]);
            first[7] = b[0].mul_add(x[2], b[2].mul_add(x[0], first[7]));
            second[0] = a[1].mul_add(x[0], second[0]);
            second[1] = a[1].mul_add(x[1], second[1]);
            second[2] = a[2].mul_add(x[0], second[2]);
            second[3] = a[1].mul_add(x[2], a[3].mul_add(x[0], second[3]));
            second[4] = b[1].mul_add(x[0], second[4]);
        }
        (moments[0], moments[1]) = (V::sums(first).pack(), V::sums(second).pack());
    }
}

#[inline(always)]
fn both_packs(moments: &[Pack]) -> (&[f64; LANES], &[f64; LANES]) {
    (&moments[0].0, &moments.get(1).unwrap_or(&Pack::ZERO).0)
}

/// Mass, momentum and energy from one node's moments.
#[inline(always)]
pub(crate) fn conserved_part(moments: &[Pack]) -> Conserved {
    let (a, b) = both_packs(moments);
    Conserved([a[0], a[1], b[0], 0.5 * (a[2] + b[2] + a[5])])
}

#[inline(always)]
fn flux_part(moments: &[Pack], axis: usize) -> Conserved {
    match (both_packs(moments), axis) {
        ((a, b), 0) => Conserved([a[1], a[2], b[1], 0.5 * (a[3] + a[6])]),
        ((_, b), _) => Conserved([b[0], b[1], b[2], 0.5 * (b[3] + b[4])]),
    }
}

/// The moments of a batch of nodes, one node in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Moments<V> {
    pub mass: V,
    pub first: [V; 2],
    /// xx, xy, yy.
    pub second: [V; 3],
    /// ⟨v v² f⟩.
    pub third: [V; 2],
    /// ⟨v⁴ f⟩.
    pub fourth: V,
    /// ⟨h⟩, ⟨v h⟩ and ⟨v² h⟩.
    pub hidden: V,
    pub hidden_first: [V; 2],
    pub hidden_second: V,
}

impl<V: Lanes> Moments<V> {
    /// Sums a field's groups, always in the same order.
    #[inline(always)]
    pub fn load(field: &Field, grid: &Grid, batch: usize) -> Self {
        let packs = moment_packs(grid);
        let (mut a, mut b) = ([V::zero(); LANES], [V::zero(); LANES]);
        for part in &field.parts {
            let moments = &part.moments[batch * LANES * packs..][..LANES * packs];
            for lane in 0..LANES {
                a[lane] = a[lane] + V::load(&moments[lane * packs]);
                if packs > 1 {
                    b[lane] = b[lane] + V::load(&moments[lane * packs + 1]);
                }
            }
        }
        let (a, b) = (V::transpose(a), if packs > 1 { V::transpose(b) } else { b });
        Self {
            mass: a[0],
            first: [a[1], b[0]],
            second: [a[2], b[1], b[2]],
            third: [a[3], b[3]],
            fourth: a[4],
            hidden: a[5],
            hidden_first: [a[6], b[4]],
            hidden_second: a[7],
        }
    }

    /// The same moments in the variable (v - u) × `scale`.
    #[inline(always)]
    pub fn about(&self, u: [V; 2], scale: V) -> Self {
        let Self { mass, first: m, second: [xx, xy, yy], third: t, hidden, hidden_first: n, .. } = *self;
        let (square, trace) = (u[0] * u[0] + u[1] * u[1], xx + yy);
        let along = u[0] * m[0] + u[1] * m[1];
        let pu = [xx * u[0] + xy * u[1], xy * u[0] + yy * u[1]];
        let first = [m[0] - u[0] * mass, m[1] - u[1] * mass];
        let (s2, rest) = (scale * scale, trace - along * 2.0);
        let (mut third, mut hidden_first) = (t, n);
        for i in 0..2 {
            third[i] = (t[i] - pu[i] * 2.0 + square * first[i] - u[i] * rest) * (s2 * scale);
            hidden_first[i] = (n[i] - u[i] * hidden) * (s2 * scale);
        }
        let mixed = u[0] * (pu[0] - t[0]) + u[1] * (pu[1] - t[1]);
        Self {
            mass,
            first: [first[0] * scale, first[1] * scale],
            second: [
                (xx - u[0] * (m[0] + first[0])) * s2,
                (xy - u[0] * m[1] - u[1] * first[0]) * s2,
                (yy - u[1] * (m[1] + first[1])) * s2,
            ],
            third,
            fourth: (self.fourth + mixed * 4.0 + square * (rest * 2.0 + square * mass)) * (s2 * s2),
            hidden: hidden * s2,
            hidden_first,
            hidden_second: (self.hidden_second - (u[0] * n[0] + u[1] * n[1]) * 2.0 + square * hidden)
                * (s2 * s2),
        }
    }
}

/// For each axis and node, the fluxes that the negative and the positive velocities carry.
pub(crate) struct HalfFluxes {
    /// Each pack is two states; there are whole batches of them.
    pub axes: [Vec<Pack>; 2],
}

impl HalfFluxes {
    pub fn new(space: &Space) -> Result<Self> {
        let count =
            |axis| if axis < space.dimensions { space.node_count().next_multiple_of(LANES) } else { 0 };
        Ok(Self { axes: array_of(|axis| filled(count(axis), Pack::ZERO))? })
    }

    #[inline(always)]
    pub fn along(&self, axis: usize) -> &[[Conserved; 2]] {
        bytemuck::cast_slice(&self.axes[axis])
    }

    pub fn clear(&mut self) {
        self.axes.iter_mut().for_each(|axis| axis.fill(Pack::ZERO));
    }

    pub fn scale(&mut self, space: &Space, factor: f64) {
        dispatch!(space.isa, V => {
            for pack in self.axes.iter_mut().flatten() {
                *pack = (V::load(pack) * factor).pack();
            }
        });
    }

    /// `self = factors × self + other`, in the given runs of nodes.
    pub fn scale_and_add(
        &mut self,
        space: &Space,
        factors: &[f64],
        other: Option<&Self>,
        runs: &[Range<usize>],
    ) {
        dispatch!(space.isa, V => {
            for axis in 0..space.dimensions {
                for node in runs.iter().cloned().flatten() {
                    let added = V::load(other.map_or(&Pack::ZERO, |other| &other.axes[axis][node]));
                    self.axes[axis][node] = V::load(&self.axes[axis][node]).mul_add(V::splat(factors[node]), added).pack();
                }
            }
        });
    }

    /// Adds the fluxes of a field, in the given runs of nodes.
    pub fn add_field(
        &mut self,
        (space, workers): (&Space, Workers),
        grid: &Grid,
        field: &Field,
        runs: &[Range<usize>],
    ) {
        const NODES_A_TASK: usize = BATCHES_A_TASK * LANES;
        let [x, y] = self.axes.each_mut().map(|axis| bytemuck::cast_slice_mut::<_, [Conserved; 2]>(axis));
        let add = |chunk: usize, axes: &mut [&mut [[Conserved; 2]]]| {
            let first = chunk * NODES_A_TASK;
            let runs = runs[runs.partition_point(|run| run.end <= first)..].iter();
            for run in runs.take_while(|run| run.start < first + NODES_A_TASK) {
                let nodes = run.start.max(first)..run.end.min(first + NODES_A_TASK);
                for (axis, out) in axes.iter_mut().enumerate() {
                    add_fluxes(space, grid, field, axis, nodes.clone(), &mut out[nodes.start - first..]);
                }
            }
        };
        if space.dimensions == 1 {
            for_each_part!(workers, (x, NODES_A_TASK), |chunk, x| add(chunk, &mut [x]));
        } else {
            for_each_part!(workers, (x, NODES_A_TASK; y, NODES_A_TASK), |chunk, x, y| add(chunk, &mut [x, y]));
        }
    }
}

fn add_fluxes(
    space: &Space,
    grid: &Grid,
    field: &Field,
    axis: usize,
    nodes: Range<usize>,
    out: &mut [[Conserved; 2]],
) {
    widen!(space.isa, {
        for (group, part) in grid.groups.iter().zip(&field.parts) {
            let (half, moments) =
                (group.heading[axis] & 1, &part.moments[super::packs_of(moment_packs(grid), nodes.clone())]);
            if moment_packs(grid) == 1 {
                out.iter_mut()
                    .zip(moments.chunks_exact(1))
                    .for_each(|(out, moments)| out[half] += flux_part(moments, 0));
            } else {
                out.iter_mut()
                    .zip(moments.chunks_exact(2))
                    .for_each(|(out, moments)| out[half] += flux_part(moments, axis));
            }
        }
    });
}
