//! Nodal DG with the Rusanov flux.

use super::jumps::Jumps;
use super::limiter::Profiles;
use super::setup::{Limiter, Setup};
use crate::coupling::points::FRACTION_OF_MEAN;
use crate::fluid::{Characteristics, State, rusanov, scale_toward};
use crate::geometry::{Beyond, Block, BoundaryFace, FaceSide, PerFace, Stencils, TraceExchange};
use crate::problem::law::Ghost;
use crate::problem::mesh::{Normal, Points};
use crate::runtime::error::Result;
use crate::runtime::simd::widen;
use crate::space::nodal::{Nodal, NodalFlux};

struct EulerFlux<'a, const N: usize> {
    state: &'a [State<N>],
    gamma: f64,
}

impl<const N: usize> NodalFlux<N> for EulerFlux<'_, N> {
    #[inline(always)]
    fn at(&self, axis: usize, node: usize) -> State<N> {
        self.state[node].euler_flux(axis, self.gamma)
    }
}

pub(super) struct Galerkin<const N: usize> {
    nodal: Nodal,
    faces: PerFace<State<N>>,
    means: Vec<State<N>>,
    exchange: TraceExchange<State<N>>,
    stencils: Stencils<State<N>>,
    jumps: Jumps<N>,
}

impl<const N: usize> Galerkin<N> {
    pub fn new(block: &Block, points: Points) -> Result<Self> {
        // A block without cells may have other dimensions than those whose points it takes.
        let nodal = Nodal::new(points, if block.cell_count > 0 { block.dimensions } else { 1 });
        Ok(Self {
            faces: block.per_face(nodal.element.face_unknowns, State::ZERO)?,
            means: block.per_cell(State::ZERO)?,
            exchange: TraceExchange::new(block, nodal.element.face_unknowns)?,
            stencils: Stencils::new(block)?,
            jumps: Jumps::new(block)?,
            nodal,
        })
    }

    /// Adds `duration` times the rate of `state` to `change`, and times its face fluxes to `fluxes`.
    pub async fn add_rate(
        &mut self,
        setup: &Setup,
        state: &[State<N>],
        duration: f64,
        change: &mut [State<N>],
        fluxes: &mut PerFace<State<N>>,
    ) -> Result<()> {
        let (Self { nodal, faces, exchange, .. }, block, gamma) = (self, setup.block(), setup.gamma);
        let lines = nodal.element.face_unknowns;
        exchange
            .join(
                block,
                #[inline(always)]
                |FaceSide { axis, cell, end, unknown }| state[nodal.end_node(axis, cell, end, unknown)],
                |face, _, inner| setup.ghost(face, inner),
                #[inline(always)]
                |axis, node, low, high| faces[axis][node] = rusanov(low, high, axis, gamma),
            )
            .await?;
        for &BoundaryFace { normal: Normal { axis, end }, cell, index, .. } in setup.effusing_faces() {
            for line in 0..lines {
                faces[axis][index * lines + line] =
                    state[nodal.end_node(axis, cell, end, line)].half_flux(axis, end, gamma);
            }
        }
        for &BoundaryFace { normal, cell, index, .. } in block.faces_with(Ghost::ZeroGradient) {
            for line in 0..lines {
                faces[normal.axis][index * lines + line] =
                    outflow_flux(nodal, gamma, normal, &state[setup.space.unknowns_of(cell)], line);
            }
        }
        for face @ &BoundaryFace { normal: Normal { axis, end }, cell, index, .. } in block.pressure_faces() {
            for line in 0..lines {
                if let Some(held) =
                    face.held_state(state[nodal.end_node(axis, cell, end, line)].to_flow(gamma), gamma)
                {
                    faces[axis][index * lines + line] = held.euler_flux(axis, gamma);
                }
            }
        }
        for ((change, state), a) in change.iter_mut().zip(state).zip(&setup.acceleration) {
            *change += state.gain(a) * duration;
        }
        nodal.add_flux_divergence(block, -duration, &EulerFlux { state, gamma }, faces, change);
        setup.space.add_face_means(duration, faces, fluxes);
        Ok(())
    }

    /// Returns the first cell whose mean is not admissible, if there is one.
    pub async fn limit(
        &mut self,
        setup: &Setup,
        state: &mut [State<N>],
    ) -> Result<Option<(usize, State<N>)>> {
        let (Self { nodal, means, stencils, jumps, .. }, space) = (self, &setup.space);
        // The flow is sonic at a vacuum, and a polynomial there could hold an expansion shock between its nodes.
        for face in space.block.faces_with(Ghost::Vacuum) {
            nodal.flatten_lines(face.normal.axis, 1.0, &mut state[space.unknowns_of(face.cell)]);
        }
        space.cell_means(state, means);
        if setup.limiter != Limiter::None {
            // Differences at a wall are one-sided: a mirror would flatten the shear there.
            let beyond = |face: &BoundaryFace, _| {
                if face.is_symmetry() { Beyond::Mirror } else { Beyond::Nothing }
            };
            stencils.update(&space.block, means, beyond).await?;
            jumps.update(setup, nodal, state).await?;
            Profiles { setup, nodal, stencils, jumps }.limit(means, state);
        }
        let mut fault = None;
        widen!(space.block.isa, {
            for (cell, (nodes, &mean)) in
                state.chunks_exact_mut(space.element.unknowns).zip(&*means).enumerate()
            {
                if mean.is_admissible() {
                    scale_toward(nodes, FRACTION_OF_MEAN, |_| mean);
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
fn outflow_flux<const N: usize>(
    nodal: &Nodal,
    gamma: f64,
    Normal { axis, end }: Normal,
    nodes: &[State<N>],
    line: usize,
) -> State<N> {
    let trace = nodes[nodal.end_node(axis, 0, end, line)];
    let to_mean = nodal.element.normal_means[axis][line].of(|node| nodes[node] - trace);
    let waves = Characteristics::new(nodal.element.cell_mean(nodes).to_flow(gamma), axis, gamma);
    let entering =
        |amplitude: f64, speed: f64| amplitude * if end == 0 { speed.max(0.0) } else { speed.min(0.0) };
    trace.euler_flux(axis, gamma)
        + waves.to_conserved(waves.of_conserved(to_mean).zip(waves.speeds(), entering))
}
