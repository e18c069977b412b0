//! The conservative projection of linear cells. The mean has the [factor](crate::collision::projection) of a node. A
//! slope is scaled with the density, and gains the M P that supplies the moments that it still lacks.

use bytemuck::Zeroable;

use super::expansion::{LinearMaxwellians, Quadratic, load_mode};
use crate::collision::grad::Grad;
use crate::collision::projection::Projected;
use crate::distribution::{Activity, PhaseSpace};
use crate::fluid::State;
use crate::runtime::error::Result;
use crate::runtime::memory::filled;
use crate::runtime::simd::{LANES, Lanes, dispatch, tabulate};
use crate::runtime::threads::{BATCHES_A_TASK, for_each_chunk};
use crate::space::Space;
use crate::velocity::with_dimensions;

/// `[batch][axis]`.
pub(crate) struct SlopeFits(Vec<Quadratic>);

impl SlopeFits {
    pub fn new(space: &Space) -> Result<Self> {
        Ok(Self(filled(
            space.block.cell_count.div_ceil(LANES) * space.block.dimensions,
            Quadratic::zeroed(),
        )?))
    }

    /// After the means have been projected onto those of `q`.
    pub fn update(
        &mut self,
        phase: PhaseSpace,
        means: Projected,
        slopes: &LinearMaxwellians,
        q: &[State],
        activity: &Activity,
    ) {
        let axes = phase.block().dimensions;
        for_each_chunk!(phase.threads, (self.0, BATCHES_A_TASK * axes), |chunk, fits| {
            with_dimensions!(phase.grid, D => dispatch!(phase.isa(), V => {
                for (batch, fits) in (chunk * BATCHES_A_TASK..).zip(fits.chunks_mut(axes)) {
                    for (axis, fit) in fits.iter_mut().enumerate().filter(|_| activity.has_batch(batch)) {
                        let held = scaled::<V, D>(phase, means, batch, 1 + axis).state();
                        let wanted = load_mode::<V>(q, 1 + axes, batch, 1 + axis);
                        *fit = slopes.expansion::<V, D>(phase.grid, means.maxwellians, batch).fit(tabulate!(held, k => wanted[k] - held[k]));
                    }
                }
            }));
        });
    }
}

/// The moments of one mode of the stored f, times the scale of the projection.
#[inline(always)]
fn scaled<V: Lanes, const D: usize>(
    phase: PhaseSpace,
    means: Projected,
    batch: usize,
    mode: usize,
) -> Grad<V, D> {
    Grad::of(&means.field.batch_moments(phase, batch, mode))
        .scaled(V::load(&means.projection.batches[batch].scale))
}

/// A field of linear cells as projected onto a state.
#[derive(Clone, Copy)]
pub(crate) struct LinearGas<'a> {
    pub means: Projected<'a>,
    pub slopes: &'a LinearMaxwellians,
    pub fits: &'a SlopeFits,
}

impl LinearGas<'_> {
    #[inline(always)]
    pub(super) fn fit(&self, axes: usize, batch: usize, axis: usize) -> &Quadratic {
        &self.fits.0[batch * axes + axis]
    }

    /// Moments that have the stress and the heat flux of one mode, and the moments of that mode of the Maxwellian.
    #[inline(always)]
    pub fn moments<V: Lanes, const D: usize>(
        &self,
        phase: PhaseSpace,
        batch: usize,
        mode: usize,
    ) -> [Grad<V, D>; 2] {
        let (grid, maxwellians) = (phase.grid, self.means.maxwellians);
        let maxwellian = self.slopes.grad(grid, maxwellians, batch, mode);
        let added = match mode {
            0 => maxwellian.scaled(V::load(&self.means.projection.batches[batch].maxwellian)),
            _ => self.slopes.expansion(grid, maxwellians, batch).grad(self.fit(
                phase.block().dimensions,
                batch,
                mode - 1,
            )),
        };
        [scaled(phase, self.means, batch, mode).added(&added), maxwellian]
    }
}
