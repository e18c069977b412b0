//! Discrete Maxwellians at every node, as a density times one factor for each velocity axis.

use bytemuck::{Pod, Zeroable};

use super::factor::{Sampling, build_factor, corrected};
use crate::error::Result;
use crate::field::{HalfFluxes, packs_of};
use crate::memory::filled;
use crate::simd::{Isa, LANES, Lanes, Pack, dispatch, try_packs};
use crate::state::Conserved;
use crate::velocity::{Grid, Group};
use crate::workers::{BATCHES_A_TASK, Workers, for_each_part};

/// The Maxwellians of a batch of nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Frame {
    pub density: Pack,
    pub velocity: [Pack; 2],
    /// θ = RT.
    pub theta: Pack,
    /// The velocity and 1/√θ that the grid holds. They differ from the state's only where it cannot hold that.
    pub held_velocity: [Pack; 2],
    pub held_scale: Pack,
    /// For each axis and half of it, the factor's moments of orders 0 to 3.
    halves: [[[Pack; 4]; 2]; 2],
}

impl Frame {
    /// The moments of the factor of a whole axis.
    #[inline(always)]
    pub fn factor_moments<V: Lanes>(&self, axis: usize) -> [V; 4] {
        let mut sums = [V::zero(); 4];
        for k in 0..4 {
            sums[k] = V::load(&self.halves[axis][0][k]) + V::load(&self.halves[axis][1][k]);
        }
        sums
    }

    /// The mass, momentum and energy that one node's Maxwellian has on the grid.
    pub fn discrete_state(&self, lane: usize, hidden: f64) -> Conserved {
        let [x, y] =
            self.halves.each_ref().map(|[low, high]| [0, 1, 2].map(|k| low[k].0[lane] + high[k].0[lane]));
        let energy = 0.5 * (x[2] * y[0] + x[0] * y[2] + hidden * self.theta.0[lane] * x[0] * y[0]);
        Conserved([x[0] * y[0], x[1] * y[0], x[0] * y[1], energy]) * self.density.0[lane]
    }
}

pub(crate) struct Equilibria {
    pub frames: Vec<Frame>,
    /// `[batch][pack][node of the batch]`: packs of velocities.
    x_table: Vec<Pack>,
    /// `[batch][row]`: packs of nodes.
    y_table: Vec<Pack>,
    slots: [usize; 2],
}

impl Equilibria {
    pub fn new(grid: &Grid, nodes: usize) -> Result<Self> {
        let (batches, slots) = (nodes.div_ceil(LANES), grid.axes.each_ref().map(|axis| axis.slots.len()));
        // Harmless until built: a batch that is never swept is still read by the node-wise arithmetic.
        let mut frame = Frame::zeroed();
        frame.halves[1][1][0] = Pack([1.0; LANES]);
        let mut y_table = try_packs(batches * slots[1])?;
        y_table.fill(Pack([1.0; LANES]));
        Ok(Self { frames: filled(batches, frame)?, x_table: try_packs(batches * slots[0])?, y_table, slots })
    }

    pub fn set_states(&mut self, isa: Isa, gamma: f64, states: &[Conserved]) {
        set_states(isa, gamma, states, &mut self.frames);
    }

    /// Builds the factors of the states that were set, in the batches that are `wanted`.
    pub fn build(
        &mut self,
        isa: Isa,
        workers: Workers,
        grid: &Grid,
        sampling: Sampling,
        wanted: impl Fn(usize) -> bool + Sync,
    ) {
        let [x_slots, y_slots] = self.slots;
        for_each_part!(
            workers,
            (self.frames, BATCHES_A_TASK; self.x_table, BATCHES_A_TASK * x_slots; self.y_table, BATCHES_A_TASK * y_slots),
            |chunk, frames, x_tables, y_tables| {
                for (k, frame) in frames.iter_mut().enumerate().filter(|(k, _)| wanted(chunk * BATCHES_A_TASK + k)) {
                    let tables = [&mut x_tables[k * x_slots..][..x_slots], &mut y_tables[k * y_slots..][..y_slots]];
                    build_frame(isa, grid, sampling, frame, tables);
                }
            }
        );
    }

    /// A batch's factors along x for a group: for each of its packs, one for each node.
    #[inline(always)]
    pub fn x_factors(&self, batch: usize, group: &Group) -> &[[Pack; LANES]] {
        self.x_table[batch * self.slots[0]..][packs_of(LANES, group.packs.clone())].as_chunks().0
    }

    /// A batch's factors along y for a group: one pack for each of its rows.
    #[inline(always)]
    pub fn y_factors(&self, batch: usize, group: &Group) -> &[Pack] {
        &self.y_table[batch * self.slots[1]..][group.rows.clone()]
    }

    /// Adds the fluxes of these Maxwellians in the given runs of nodes.
    pub fn add_fluxes(&self, isa: Isa, grid: &Grid, runs: &[std::ops::Range<usize>], out: &mut HalfFluxes) {
        dispatch!(isa, V => {
            for (axis, out) in out.axes.iter_mut().enumerate().filter(|(_, out)| !out.is_empty()) {
                for run in runs {
                    for batch in run.start / LANES..run.end.div_ceil(LANES) {
                        let fluxes = V::transpose(half_fluxes::<V>(&self.frames[batch], axis, grid.hidden));
                        for lane in 0..LANES {
                            let node = batch * LANES + lane;
                            if run.contains(&node) {
                                out[node] = (V::load(&out[node]) + fluxes[lane]).pack();
                            }
                        }
                    }
                }
            }
        });
    }
}

/// Fills in the density, velocity and θ of each frame.
pub(super) fn set_states(isa: Isa, gamma: f64, states: &[Conserved], frames: &mut [Frame]) {
    dispatch!(isa, V => {
        for (frame, states) in frames.iter_mut().zip(states.chunks(LANES)) {
            let mut batch = [states[0]; LANES];
            let batch: &[Conserved; LANES] = states.try_into().unwrap_or_else(|_| {
                batch[..states.len()].copy_from_slice(states);
                &batch
            });
            let mut columns = [Pack::ZERO; 4];
            for k in 0..4 {
                for lane in 0..LANES {
                    columns[k].0[lane] = batch[lane][k];
                }
            }
            let volume = V::load(&columns[0]).recip();
            let (ux, uy) = (V::load(&columns[1]) * volume, V::load(&columns[2]) * volume);
            (frame.density, frame.velocity) = (columns[0], [ux.pack(), uy.pack()]);
            frame.theta = ((V::load(&columns[3]) * volume - (ux * ux + uy * uy) * 0.5) * (gamma - 1.0)).pack();
        }
    });
}

fn build_frame(isa: Isa, grid: &Grid, sampling: Sampling, frame: &mut Frame, mut tables: [&mut [Pack]; 2]) {
    dispatch!(isa, V => {
        let (mut variance, mut cubics) = (V::zero(), [[V::zero(); 4]; 2]);
        for (k, axis) in grid.resolved().iter().enumerate() {
            let factor = build_factor(axis, sampling, V::load(&frame.velocity[k]), V::load(&frame.theta), tables[k]);
            frame.held_velocity[k] = factor.velocity.pack();
            (variance, cubics[k]) = (variance + factor.variance, factor.cubic);
            for half in 0..2 {
                for order in 0..4 {
                    frame.halves[k][half][order] = factor.halves[half][order].pack();
                }
            }
        }
        frame.held_scale = (V::splat(grid.dimensions as f64) / variance).sqrt().pack();
        let x = &grid.axes[0];
        for half in &x.halves {
            tables[0][half.end..half.end.next_multiple_of(LANES)].fill(Pack::ZERO);
        }
        for (entry, slot) in tables[1].iter_mut().zip(&grid.axes[1].slots).filter(|_| grid.dimensions == 2) {
            *entry = corrected(&cubics[1], slot.velocity, entry).pack();
        }
        for (square, velocities) in tables[0].chunks_exact_mut(LANES).zip(&x.velocities) {
            let mut rows = [V::zero(); LANES];
            for k in 0..LANES {
                rows[k] = corrected(&cubics[0], velocities.0[k], &square[k]);
            }
            let columns = V::transpose(rows);
            for k in 0..LANES {
                square[k] = columns[k].pack();
            }
        }
    });
}

/// The flux of the negative half along `axis`, then that of the positive half.
#[inline(always)]
fn half_fluxes<V: Lanes>(frame: &Frame, axis: usize, hidden: f64) -> [V; LANES] {
    let density = V::load(&frame.density);
    let across = frame.factor_moments::<V>(1 - axis);
    let (mass, momentum) = (across[0] * density, across[1] * density);
    let energy = (V::load(&frame.theta) * hidden).mul_add(mass, across[2] * density);
    let mut fluxes = [V::zero(); LANES];
    for half in 0..2 {
        let moments = &frame.halves[axis][half];
        let (first, second, third) = (V::load(&moments[1]), V::load(&moments[2]), V::load(&moments[3]));
        let (normal, tangential) = (second * mass, first * momentum);
        fluxes[4 * half] = first * mass;
        (fluxes[4 * half + 1], fluxes[4 * half + 2]) =
            if axis == 0 { (normal, tangential) } else { (tangential, normal) };
        fluxes[4 * half + 3] = third.mul_add(mass, first * energy) * 0.5;
    }
    fluxes
}
