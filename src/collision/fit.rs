//! Fits a distribution to the conserved state, which is the authority.
//!
//! The fitted distribution is `f (1 + α·e) + rest × M`. Multiplying keeps the tails positive. As the factor
//! departs far from 1, f gives way to the Maxwellian, so that no node needs an iteration and every state has a
//! fit. It is never stored: whoever reads f applies it, which saves a pass over memory and leaves f intact
//! for a rollback.

use bytemuck::{Pod, Zeroable};

use super::equilibrium::{Equilibria, Frame};
use super::target::Grad;
use crate::error::Result;
use crate::field::{Activity, Field, Moments};
use crate::memory::filled;
use crate::numerics::small::{apply, invert};
use crate::numerics::space::Space;
use crate::simd::{LANES, Lanes, Pack, dispatch};
use crate::velocity::Grid;
use crate::workers::{BATCHES_A_TASK, Workers, for_each_part};

/// The mean square of α·e at which f starts to give way, and at which it has.
const GIVING_WAY: [f64; 2] = [0.04, 0.25];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct FitBatch {
    /// The factor of f: its coefficients of 1, vx, vy and v², and what that of h has in addition.
    pub factor: [Pack; 5],
    /// That factor's mean, and the share of the Maxwellian.
    pub scale: Pack,
    pub rest: Pack,
}

impl FitBatch {
    pub const NOTHING: Self = Self { factor: [Pack::ZERO; 5], scale: Pack::ZERO, rest: Pack::ZERO };
}

pub(crate) struct Fit {
    pub batches: Vec<FitBatch>,
}

impl Fit {
    pub fn new(nodes: usize) -> Result<Self> {
        Ok(Self { batches: filled(nodes.div_ceil(LANES), FitBatch::zeroed())? })
    }

    /// Fits `field` to the states of `equilibria`. A `stale` cell holds no f, and gets its Maxwellian.
    pub fn update(
        &mut self,
        (space, workers): (&Space, Workers),
        grid: &Grid,
        field: &Field,
        equilibria: &Equilibria,
        stale: &[bool],
        activity: &Activity,
    ) {
        for_each_part!(workers, (self.batches, BATCHES_A_TASK), |chunk, batches| dispatch!(space.isa, V => {
            for (batch, fit) in activity.active_in(chunk, batches) {
                *fit = fit_batch(grid, &Moments::<V>::load(field, grid, batch), &equilibria.frames[batch]);
            }
        }));
        for cell in (0..stale.len()).filter(|&cell| stale[cell] && activity.cells[cell]) {
            for node in cell * space.nodes..(cell + 1) * space.nodes {
                let (batch, lane) = (&mut self.batches[node / LANES], node % LANES);
                (batch.scale.0[lane], batch.rest.0[lane]) = (0.0, 1.0);
            }
        }
    }

    /// Moments that have the stress and heat flux of the fitted distribution, to second order in α.
    #[inline(always)]
    pub fn moments<V: Lanes>(
        &self,
        field: &Field,
        grid: &Grid,
        batch: usize,
        maxwellian: &Grad<V>,
    ) -> Grad<V> {
        let fit = &self.batches[batch];
        Grad::measured(&Moments::load(field, grid, batch)).mixed(
            V::load(&fit.scale),
            V::load(&fit.rest),
            maxwellian,
        )
    }
}

/// Solves in c = (v - u)/√θ, where the matrix is well conditioned in any units.
#[inline(always)]
fn fit_batch<V: Lanes>(grid: &Grid, raw: &Moments<V>, frame: &Frame) -> FitBatch {
    let (zero, one) = (V::zero(), V::splat(1.0));
    let (u, scale) =
        ([V::load(&frame.velocity[0]), V::load(&frame.velocity[1])], V::load(&frame.theta).sqrt().recip());
    let m = raw.about(u, scale);
    let trace = m.second[0] + m.second[2];
    let mut matrix = [
        [m.mass, m.first[0], m.first[1], trace],
        [m.first[0], m.second[0], m.second[1], m.third[0]],
        [m.first[1], m.second[1], if grid.dimensions == 2 { m.second[2] } else { m.mass }, m.third[1]],
        // The hidden degrees of freedom heat with the resolved ones.
        [
            trace + m.hidden,
            m.third[0] + m.hidden_first[0],
            m.third[1] + m.hidden_first[1],
            m.fourth + m.hidden_second + m.hidden * 2.0,
        ],
    ];
    let volume = m.mass.recip();
    for i in 0..4 {
        for j in 0..4 {
            // A gas on one or two velocities has a singular matrix.
            matrix[i][j] = matrix[i][j].mul_add(volume, V::splat(if i == j { 1e-11 } else { 0.0 }));
        }
    }
    let miss = [zero, -matrix[1][0], -matrix[2][0], -(matrix[3][0] - (grid.dimensions as f64 + grid.hidden))];
    let a = apply(&invert(&matrix), &miss);
    let size = (a[1] * miss[1] + a[2] * miss[2] + a[3] * miss[3]).abs();
    let share = ((V::splat(GIVING_WAY[1]) - size) * (1.0 / (GIVING_WAY[1] - GIVING_WAY[0]))).within(0.0, 1.0);
    let share = zero.if_below(m.mass, share, zero);
    let mean = share * V::load(&frame.density) * volume;
    let (linear, square) = ([a[1] * scale, a[2] * scale], a[3] * scale * scale);
    let factor = [
        a[0] + one + u[0] * (square * u[0] - linear[0]) + u[1] * (square * u[1] - linear[1]),
        linear[0] - square * u[0] * 2.0,
        linear[1] - square * u[1] * 2.0,
        square,
        a[3] * 2.0,
    ];
    let mut batch = FitBatch::zeroed();
    for k in 0..5 {
        batch.factor[k] = (factor[k] * mean).pack();
    }
    (batch.scale, batch.rest) = (zero.if_below(share, mean, zero).pack(), (one - share).pack());
    batch
}
