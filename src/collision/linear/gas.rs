//! The conservative projection of linear cells. Each mode is scaled with the density, and gains the M P that supplies
//! the moments that it still lacks.
//!
//! Only in rarefied gas does the mean take the [factor](crate::collision::projection) of a node instead, which keeps
//! beams apart.

use bytemuck::Zeroable;

use super::expansion::{LinearMaxwellians, Quadratic, mode_of};
use crate::collision::grad::{Grad, StoredGrad};
use crate::collision::maxwellian::Maxwellians;
use crate::collision::projection::{Coefficients, Projected, Projection, collisionality};
use crate::distribution::{Activity, Field, PhaseSpace};
use crate::fluid::State;
use crate::runtime::error::Result;
use crate::runtime::memory::filled;
use crate::runtime::simd::{LANES, Lanes, Pack, dispatch, tabulate};
use crate::runtime::threads::{BATCHES_A_TASK, for_each_chunk};
use crate::space::Space;
use crate::velocity::with_dimensions;

/// `[batch][mode]`: the P of each.
pub(crate) struct Fits(Vec<Quadratic>);

/// What a projection is onto, and the host's weight in each cell, which is zero if there are none.
#[derive(Clone, Copy)]
pub(crate) struct Authority<'a> {
    pub q: &'a [State],
    pub host_weights: &'a [f64],
}

impl Fits {
    pub fn new(space: &Space) -> Result<Self> {
        Ok(Self(filled(
            space.block.cell_count.div_ceil(LANES) * space.element.unknowns,
            Quadratic::zeroed(),
        )?))
    }

    /// After `projection` has been found for the means. It keeps only the part of its factor that is not additive.
    pub fn update(
        &mut self,
        phase: PhaseSpace,
        (field, projection): (&Field, &mut Projection),
        (maxwellians, slopes): (&Maxwellians, &LinearMaxwellians),
        Authority { q, host_weights }: Authority,
        activity: &Activity,
    ) {
        let modes = phase.space.element.unknowns;
        for_each_chunk!(phase.threads, (self.0, BATCHES_A_TASK * modes; projection.batches, BATCHES_A_TASK), |chunk, fits, factors| {
            for (batch, factor) in activity.active_in(chunk, factors) {
                let weight = |lane: usize| host_weights.get(batch * LANES + lane).unwrap_or(&0.0);
                let additive = Pack(std::array::from_fn(|lane| collisionality(*weight(lane))));
                // A cell that is left to the host holds its Maxwellian, whether it is swept or not.
                for lane in (0..LANES).filter(|&lane| *weight(lane) == 1.0) {
                    (factor.scale.0[lane], factor.maxwellian.0[lane]) = (0.0, 1.0);
                }
                for (mode, fit) in fits[batch % BATCHES_A_TASK * modes..][..modes].iter_mut().enumerate() {
                    let mut lacking = mode_of(q, modes, batch, mode);
                    with_dimensions!(phase.grid, D => dispatch!(phase.isa(), V => {
                        let held = scaled::<V, D>(phase, field, factor, batch, mode).state();
                        let (share, kept) = match mode {
                            0 => (V::load(&additive), V::splat(1.0) - V::load(&factor.maxwellian)),
                            _ => (V::splat(1.0), V::splat(1.0)),
                        };
                        lacking = tabulate!(lacking, k => ((V::load(&lacking[k]) * kept - held[k]) * share).pack());
                    }));
                    *fit = slopes.fit(phase, maxwellians, batch, &lacking);
                }
                let constant = &mut fits[batch % BATCHES_A_TASK * modes].constant;
                for lane in 0..LANES {
                    constant.0[lane] += factor.maxwellian.0[lane];
                    factor.fade(lane, additive.0[lane]);
                }
            }
        });
    }
}

/// The moments of one mode of the stored f, times the scale of the projection.
#[inline(always)]
fn scaled<V: Lanes, const D: usize>(
    phase: PhaseSpace,
    field: &Field,
    factor: &Coefficients,
    batch: usize,
    mode: usize,
) -> Grad<V, D> {
    Grad::of(&field.mode_of_batch(phase, batch, mode)).scaled(V::load(&factor.scale))
}

/// A field of linear cells as projected onto a state.
#[derive(Clone, Copy)]
pub(crate) struct LinearGas<'a> {
    pub means: Projected<'a>,
    pub slopes: &'a LinearMaxwellians,
    pub fits: &'a Fits,
}

impl LinearGas<'_> {
    #[inline(always)]
    pub(super) fn fit(&self, modes: usize, batch: usize, mode: usize) -> &Quadratic {
        &self.fits.0[batch * modes + mode]
    }

    /// Moments that have the stress and the heat flux of one mode, and the moments of that mode of the Maxwellian.
    pub fn moments(&self, phase: PhaseSpace, batch: usize, mode: usize) -> [StoredGrad; 2] {
        let Projected { field, projection, maxwellians } = self.means;
        let added = self.slopes.moments_of(
            phase,
            maxwellians,
            batch,
            self.fit(phase.space.element.unknowns, batch, mode),
        );
        let gas = with_dimensions!(phase.grid, D => dispatch!(phase.isa(), V => {
            StoredGrad::new(&scaled::<V, D>(phase, field, &projection.batches[batch], batch, mode).added(&added.load()))
        }));
        [gas, self.slopes.moments(phase, maxwellians, batch, mode)]
    }
}
