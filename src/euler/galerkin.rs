//! Nodal DG with the Rusanov flux.

use super::limiter::limit_profiles;
use super::{Flow, Limiter};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::numerics::join::Joiner;
use crate::numerics::positivity::pull_toward;
use crate::numerics::slopes::Slopes;
use crate::numerics::space::PerFace;
use crate::simd::widen;
use crate::state::Conserved;

/// The share of its cell's mean density and temperature that every node keeps.
const NODE_SHARE: f64 = 0.02;

pub(super) struct Galerkin {
    faces: PerFace<Conserved>,
    means: Vec<Conserved>,
    joiner: Joiner<Conserved>,
    slopes: Slopes,
}

impl Galerkin {
    pub fn new(Flow { space, boundaries, .. }: &Flow) -> Result<Self> {
        Ok(Self {
            faces: space.per_face(space.lines, Conserved::ZERO)?,
            means: space.per_cell(Conserved::ZERO)?,
            joiner: Joiner::new(space, boundaries, space.lines)?,
            slopes: Slopes::new(space, boundaries)?,
        })
    }

    /// Adds `duration` times the rate of `state` to `change`, and times its face fluxes to `fluxes`.
    pub async fn add_rate(
        &mut self,
        flow: &Flow,
        state: &[Conserved],
        duration: f64,
        change: &mut [Conserved],
        fluxes: &mut PerFace<Conserved>,
    ) -> Result<()> {
        let (space, gamma, faces) = (&flow.space, flow.gas.gamma, &mut self.faces);
        self.joiner
            .join(
                flow.block(),
                |axis, cell, end, line| state[space.end_node(axis, cell, end, line)],
                |side, row, _, inner| flow.ghost(side, row, inner, |state| state),
                #[inline(always)]
                |axis, node, low, high| faces[axis][node] = low.rusanov(high, axis, gamma),
            )
            .await?;
        for (side, (cell, face)) in flow.vacuum_faces() {
            let (axis, end) = (side.axis(), side.end());
            for line in 0..space.lines {
                faces[axis][face * space.lines + line] =
                    state[space.end_node(axis, cell, end, line)].half_flux(axis, end, gamma);
            }
        }
        space.add_divergence(-duration, |axis, node| state[node].euler_flux(axis, gamma).0, faces, change);
        space.add_face_means(duration, faces, fluxes);
        Ok(())
    }

    /// Returns the first cell whose mean is no gas, if there is one.
    pub async fn limit(
        &mut self,
        flow: &Flow,
        state: &mut [Conserved],
    ) -> Result<Option<(usize, Conserved)>> {
        let (space, means) = (&flow.space, &mut self.means);
        space.cell_means(state, means);
        if flow.limiter != Limiter::None {
            // Differences at a wall are one-sided: a mirror would flatten the shear there.
            let ghost = |side, row, inner| {
                (flow.boundaries.side(side)[row] == Boundary::Symmetry)
                    .then(|| flow.ghost(side, row, inner, |state| state))
            };
            self.slopes.update(flow.block(), means, ghost).await?;
            limit_profiles(space, flow.limiter, &self.slopes, means, state);
        }
        let mut fault = None;
        widen!(space.isa, {
            for (cell, (nodes, &mean)) in state.chunks_exact_mut(space.nodes).zip(&*means).enumerate() {
                if mean.is_gas() {
                    pull_toward(nodes, NODE_SHARE, |_| mean);
                } else {
                    fault.get_or_insert((cell, mean));
                }
            }
        });
        Ok(fault)
    }
}
