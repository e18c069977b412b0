//! Nodal DG with the Rusanov flux.

use super::jumps::Jumps;
use super::limiter::limit_profiles;
use super::{Flow, Limiter};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::mesh::Side;
use crate::numerics::characteristic::Characteristics;
use crate::numerics::join::Joiner;
use crate::numerics::positivity::pull_toward;
use crate::numerics::slopes::{Beyond, Slopes};
use crate::numerics::space::{PerFace, Space};
use crate::simd::widen;
use crate::state::Conserved;

/// The share of its cell's mean density and temperature that every node keeps.
const NODE_SHARE: f64 = 0.02;

pub(super) struct Galerkin {
    faces: PerFace<Conserved>,
    means: Vec<Conserved>,
    joiner: Joiner<Conserved>,
    slopes: Slopes,
    jumps: Jumps,
}

impl Galerkin {
    pub fn new(Flow { space, boundaries, .. }: &Flow) -> Result<Self> {
        Ok(Self {
            faces: space.per_face(space.lines, Conserved::ZERO)?,
            means: space.per_cell(Conserved::ZERO)?,
            joiner: Joiner::new(space, boundaries, space.lines)?,
            slopes: Slopes::new(space, boundaries)?,
            jumps: Jumps::new(space, boundaries)?,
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
        for (side, (cell, face)) in flow.faces_of(Boundary::Vacuum).filter(|_| !flow.is_collided) {
            let (axis, end) = (side.axis(), side.end());
            for line in 0..space.lines {
                faces[axis][face * space.lines + line] =
                    state[space.end_node(axis, cell, end, line)].half_flux(axis, end, gamma);
            }
        }
        for (side, (cell, face)) in flow.faces_of(Boundary::Outflow) {
            let (axis, nodes) = (side.axis(), &state[cell * space.nodes..][..space.nodes]);
            for line in 0..space.lines {
                faces[axis][face * space.lines + line] = outflow_flux(space, gamma, side, nodes, line);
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
        // The flow is sonic at a vacuum, and a polynomial there could hold an expansion shock between its nodes.
        for (side, (cell, _)) in flow.faces_of(Boundary::Vacuum) {
            space.flatten(side.axis(), 1.0, &mut state[cell * space.nodes..][..space.nodes]);
        }
        space.cell_means(state, means);
        if flow.limiter != Limiter::None {
            // Differences at a wall are one-sided: a mirror would flatten the shear there.
            let ghost = |side, row: usize, _| match flow.boundaries.side(side)[row] {
                Boundary::Symmetry => Beyond::Mirror,
                _ => Beyond::Nothing,
            };
            self.slopes.update(flow.block(), means, ghost).await?;
            self.jumps.update(flow, state).await?;
            limit_profiles(flow, &self.slopes, &self.jumps, means, state);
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

/// The upwind flux at an outflow: waves that leave have the trace's amplitude, and waves that enter have that of the
/// cell's mean along the line. Fed with its own trace, an entering wave would go on as the polynomial does, and grow.
fn outflow_flux(space: &Space, gamma: f64, side: Side, nodes: &[Conserved], line: usize) -> Conserved {
    let axis = side.axis();
    let trace = nodes[space.end_node(axis, 0, side.end(), line)];
    let excess =
        (0..space.order).map(|a| (nodes[space.node_on_line(axis, line, a)] - trace) * space.basis.mean[a]);
    let waves = Characteristics::new(space.cell_mean(nodes).to_flow(gamma), axis, gamma);
    let entering = |amplitude: f64, speed: f64| {
        amplitude * if side.end() == 0 { speed.max(0.0) } else { speed.min(0.0) }
    };
    trace.euler_flux(axis, gamma).0
        + waves.to_conserved(waves.of_conserved(excess.sum()).zip(waves.speeds(), entering))
}
