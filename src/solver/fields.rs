//! Getters of the answer, in the public types with two components.

use super::engine::Engine;
use super::handle::Solver;
use super::solution::LastStep;
use crate::collision::{Centre, Grad, relaxation_times_of};
use crate::fluid::State;
use crate::geometry::BoundaryFace;
use crate::problem::gas::Gas;
use crate::problem::mesh::Side;
use crate::problem::state::{Conserved, Primitive};
use crate::runtime::error::{Result, require};
use crate::runtime::memory::{collected, with_capacity};
use crate::runtime::simd::{LANES, Lanes, Pack, Portable};
use crate::scheme::Kinetics;
use crate::velocity::with_dimensions;

/// The gas at a node, or in a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fields {
    pub state: Primitive,
    pub pressure: f64,
    /// The pressure tensor less the pressure: xx, xy, yy.
    pub stress: [f64; 3],
    pub heat_flux: [f64; 2],
    pub collision_time: f64,
}

/// What the gas did to one face of a wall in the last step, per area and time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WallLoad {
    pub pressure: f64,
    /// Positive along the rising coordinate.
    pub shear: f64,
    /// Positive into the wall.
    pub heat_flux: f64,
}

fn with_pressure(gas: &Gas, state: State) -> (Primitive, f64) {
    (gas.primitive(Conserved::of(state)), state.to_flow(gas.gamma).pressure())
}

/// The stress and the heat flux of a batch of `kinetics.next`, as [`Fields`] has them.
fn non_equilibrium<const D: usize>(kinetics: &Kinetics, batch: usize) -> ([Pack; 3], [Pack; 2]) {
    let (grid, maxwellian) = (&kinetics.grid, &kinetics.gas.maxwellians.parameters[batch]);
    let departure =
        Grad::<Portable, D>::of(&kinetics.next.moments(batch)).less(&Grad::of_maxwellian(maxwellian, grid));
    let (centre, freedoms, internal) = (Centre::of(maxwellian), grid.freedoms(), grid.internal_freedoms);
    let (stress, heat_flux) = (departure.stress(&centre, freedoms), departure.heat_flux(&centre, freedoms));
    let component = |a: usize, b: usize| match stress.get(a) {
        Some(row) => row[b].pack(),
        // The stress has no trace, so the internal degrees of freedom share the opposite of that of x.
        None if a == b && internal > 0.0 => (-stress[0][0] / Portable::splat(internal)).pack(),
        None => Pack::ZERO,
    };
    (
        [component(0, 0), component(1, 0), component(1, 1)],
        [0, 1].map(|a| heat_flux.get(a).map_or(Pack::ZERO, |flux| flux.pack())),
    )
}

impl Solver {
    /// The library's own Lobatto nodes, cell by cell, with x fastest.
    pub fn node_positions(&self) -> Vec<[f64; 2]> {
        self.positions().collect()
    }

    pub(crate) fn positions(&self) -> impl ExactSizeIterator<Item = [f64; 2]> {
        let (mesh, points) = (self.mesh(), &self.element.points);
        (0..mesh.cell_count() * points.len()).map(move |node| {
            let [x, y, _] = mesh.position(node / points.len(), points[node % points.len()]);
            [x, y]
        })
    }

    /// The state and the pressure at each node, or of each cell's mean. It leaves f alone, and allocates nothing.
    pub(crate) fn states(&self, at_nodes: bool) -> Result<impl ExactSizeIterator<Item = (Primitive, f64)>> {
        let Engine { context, solution, .. } = self.engine()?;
        solution.kinetics()?;
        let (gas, element) = (&context.config.gas, &context.space.element);
        let runs = solution.q.chunks_exact(if at_nodes { 1 } else { element.unknowns });
        Ok(runs.map(move |q| with_pressure(gas, if at_nodes { q[0] } else { element.cell_mean(q) })))
    }

    pub fn node_fields(&mut self) -> Result<Vec<Fields>> {
        let Engine { context, solution, .. } = self.engine_mut()?;
        solution.project(context)?;
        let (kinetics, times) = (solution.kinetics()?, relaxation_times_of(context, &solution.q)?);
        let mut fields = with_capacity(solution.q.len())?;
        for (batch, (states, times)) in solution.q.chunks(LANES).zip(times).enumerate() {
            let (stress, heat_flux) =
                with_dimensions!(kinetics.grid, D => non_equilibrium::<D>(kinetics, batch));
            fields.extend(states.iter().enumerate().map(|(lane, &state)| {
                let ((state, pressure), of_lane) =
                    (with_pressure(&context.config.gas, state), |pack: Pack| pack.0[lane]);
                Fields {
                    state,
                    pressure,
                    stress: stress.map(of_lane),
                    heat_flux: heat_flux.map(of_lane),
                    collision_time: of_lane(times),
                }
            }));
        }
        Ok(fields)
    }

    /// State and pressure come from the means of the conserved variables; the rest are means over the nodes.
    pub fn cell_fields(&mut self) -> Result<Vec<Fields>> {
        let nodal = self.node_fields()?;
        let cell = |(nodal, (state, pressure)): (&[Fields], _)| {
            let mean = |value: &dyn Fn(&Fields) -> f64| {
                nodal.iter().zip(&self.element.mean).map(|(node, weight)| value(node) * weight).sum()
            };
            Fields {
                state,
                pressure,
                stress: [0, 1, 2].map(|k| mean(&|node| node.stress[k])),
                heat_flux: [0, 1].map(|k| mean(&|node| node.heat_flux[k])),
                collision_time: mean(&|node| node.collision_time),
            }
        };
        collected(nodal.chunks_exact(self.element.unknowns).zip(self.states(false)?).map(cell))
    }

    fn last_step(&self) -> Result<&LastStep> {
        let last = &self.engine()?.solution.last_step;
        require!(
            last.dt > 0.0,
            CallOrder,
            "fluxes and loads are those of the last step, and none has been taken"
        );
        Ok(last)
    }

    /// All that passed through the faces across `axis` in the last step, per area, in the order of
    /// [`Mesh::face_shape`](crate::Mesh::face_shape). Tracers that follow its mass stay consistent with the density.
    pub fn face_fluxes(&self, axis: usize) -> Result<&[Conserved]> {
        let last = self.last_step()?;
        require!(axis < self.mesh().dimensions(), Input, "the mesh has no axis {axis}");
        require!(
            last.has_inner_fluxes,
            CallOrder,
            "under a split scheme, the net fluxes are known only if the host reports its own"
        );
        Ok(&last.public_fluxes[axis])
    }

    /// One entry for each face of the side; none where that is no wall.
    pub fn wall_loads(&self, side: Side) -> Result<Vec<Option<WallLoad>>> {
        let (last, normal) = (self.last_step()?, side.normal());
        let load = |face: &BoundaryFace| {
            let (wall, flux) =
                (face.law.wall()?, last.face_fluxes[normal.axis][face.index] * (1.0 / last.dt));
            let shear = normal.sign() * flux.momentum(if normal.axis == 0 { 1 } else { 0 });
            Some(WallLoad {
                pressure: flux.momentum(normal.axis),
                shear,
                heat_flux: normal.sign() * wall.heat_in(flux),
            })
        };
        let patch = self.engine()?.context.block().patches.get(normal.side());
        collected(patch.map_or(&[][..], |patch| &patch.faces).iter().map(load))
    }
}
