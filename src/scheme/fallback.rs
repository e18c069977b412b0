//! Keeps every cell mean a gas. Where a step would drain one, its faces take the first-order equilibrium flux
//! (Pullin, 1980), which is positive whatever f holds and whatever the velocity grid can resolve. What a cell sends
//! depends on that cell alone, so a hot neighbour cannot draw more gas from it than its own molecules bring.

use bytemuck::{Pod, Zeroable};

use super::blend::guard_share;
use super::{Setting, step_too_large};
use crate::boundary::{Boundaries, Boundary};
use crate::error::Result;
use crate::numerics::join::Joiner;
use crate::numerics::space::{PerFace, Space};
use crate::simd::widen;
use crate::state::Conserved;

/// The share of its density and temperature that a cell mean keeps in one step.
const MEAN_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Neighbour {
    mean: Conserved,
    /// 1 where the cell has taken the fallback.
    taken: f64,
}

pub(super) struct Fallback {
    pub taken: Vec<bool>,
    /// The change of each cell mean in the step.
    pub changes: Vec<Conserved>,
    joiner: Joiner<Neighbour>,
}

impl Fallback {
    pub fn new(space: &Space, boundaries: &Boundaries) -> Result<Self> {
        Ok(Self {
            taken: space.per_cell(false)?,
            changes: space.per_cell(Conserved::ZERO)?,
            joiner: Joiner::new(space, boundaries, 1)?,
        })
    }

    /// Repairs `net` until the old `means` plus what is `added` stay a gas, and returns the number of cells that
    /// needed it. `outcome` is a fault that the other blocks have yet to hear of.
    pub async fn keep_means_positive(
        &mut self,
        setting: &Setting,
        (means, added, weights): (&[Conserved], &[Conserved], &[f64]),
        dt: f64,
        net: &mut PerFace<Conserved>,
        mut outcome: Result<()>,
    ) -> Result<u64> {
        let (Setting { config, space, .. }, Self { taken, changes, joiner }) = (setting, self);
        taken.fill(false);
        let mut count = 0;
        loop {
            changes.copy_from_slice(added);
            space.add_mean_divergence(-1.0, net, changes);
            let (before, mut lost) = (count, None);
            widen!(space.isa, {
                for cell in 0..space.cell_count {
                    let new = means[cell] + changes[cell];
                    if taken[cell] && !new.is_gas() {
                        lost = Some((cell, new));
                    } else if !taken[cell]
                        && !(new.keeps(guard_share(MEAN_SHARE, weights[cell]), means[cell]) & new.is_gas())
                    {
                        (taken[cell], count) = (true, count + 1);
                    }
                }
            });
            let mut spreading = [f64::from(u8::from(count > before))];
            outcome =
                outcome.and_then(|()| lost.map_or(Ok(()), |(cell, new)| step_too_large(space, cell, new)));
            setting.link.agree(std::mem::replace(&mut outcome, Ok(())), &mut spreading).await?;
            if spreading[0] == 0.0 {
                return Ok(count);
            }
            joiner
                .join(
                    setting.block(),
                    |_, cell, _, _| Neighbour { mean: means[cell], taken: f64::from(u8::from(taken[cell])) },
                    |side, row, _, inner| match config.boundaries.side(side)[row] {
                        Boundary::Inflow(state) => Neighbour { mean: config.gas.conserved(&state), ..inner },
                        Boundary::Outflow => inner,
                        Boundary::Vacuum => Neighbour { mean: Conserved::ZERO, ..inner },
                        _ => Neighbour { mean: inner.mean.mirrored(side.axis()), ..inner },
                    },
                    |axis, face, low, high| {
                        if low.taken + high.taken > 0.0 {
                            let (gamma, sides) = (config.gas.gamma, [(low.mean, 1), (high.mean, 0)]);
                            let gases = sides.into_iter().filter(|(mean, _)| mean[0] > 0.0);
                            net[axis][face] =
                                gases.map(|(mean, end)| mean.half_flux(axis, end, gamma) * dt).sum();
                        }
                    },
                )
                .await?;
        }
    }
}
