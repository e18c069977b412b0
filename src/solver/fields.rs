//! Getters of the answer, in the public types.

use super::engine::Engine;
use super::handle::Solver;
use super::solution::LastStep;
use crate::collision::{Centre, Grad, relaxation_times_of};
use crate::fluid::{AXES, State};
use crate::geometry::BoundaryFace;
use crate::problem::gas::Gas;
use crate::problem::mesh::Side;
use crate::problem::state::{Conserved, Conserved3d, Primitive};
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
    /// The rest of it: xz, yz, zz.
    pub stress_z: [f64; 3],
    /// In x and y.
    pub heat_flux: [f64; 2],
    pub heat_flux_z: f64,
    pub collision_time: f64,
}

/// What the gas did to one face of a wall in the last step, per area and time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WallLoad {
    pub pressure: f64,
    /// Along the lower of the two axes in the wall: y on the left and the right side, and x on the others.
    pub shear: f64,
    /// Along the higher one: y on the back and the front side, and z on the others.
    pub second_shear: f64,
    /// Positive into the wall.
    pub heat_flux: f64,
}

fn with_pressure(gas: &Gas, state: State) -> (Primitive, f64) {
    (gas.primitive_3d(Conserved3d::of(state)), state.to_flow(gas.gamma).pressure())
}

/// The stress and the heat flux of a batch of `kinetics.next`, as [`Fields`] has them.
fn non_equilibrium<const D: usize>(kinetics: &Kinetics, batch: usize) -> ([[Pack; 3]; 2], [Pack; AXES]) {
    let (grid, maxwellian) = (&kinetics.grid, &kinetics.gas.maxwellians.parameters[batch]);
    let departure =
        Grad::<Portable, D>::of(&kinetics.next.moments(batch)).less(&Grad::of_maxwellian(maxwellian, grid));
    let (centre, freedoms, internal) = (Centre::of(maxwellian), grid.freedoms(), grid.internal_freedoms);
    let (stress, heat_flux) = (departure.stress(&centre, freedoms), departure.heat_flux(&centre, freedoms));
    let component = |a: usize, b: usize| match stress.get(a) {
        Some(row) => row[b].pack(),
        // The stress has no trace, so the internal degrees of freedom share the opposite of that of the others.
        None if a == b && internal > 0.0 => {
            let resolved = (1..D).fold(stress[0][0], |sum, axis| sum + stress[axis][axis]);
            (-resolved / Portable::splat(internal)).pack()
        }
        None => Pack::ZERO,
    };
    (
        [[component(0, 0), component(1, 0), component(1, 1)], [0, 1, 2].map(|b| component(2, b))],
        [0, 1, 2].map(|a| heat_flux.get(a).map_or(Pack::ZERO, |flux| flux.pack())),
    )
}

impl Solver {
    /// The x and y of the library's own Lobatto nodes, cell by cell, with x fastest.
    pub fn node_positions(&self) -> Vec<[f64; 2]> {
        self.positions().map(|[x, y, _]| [x, y]).collect()
    }

    pub fn node_positions_3d(&self) -> Vec<[f64; 3]> {
        self.positions().collect()
    }

    pub(crate) fn positions(&self) -> impl ExactSizeIterator<Item = [f64; AXES]> {
        let (mesh, points) = (self.mesh(), &self.element.points);
        (0..mesh.cell_count() * points.len())
            .map(move |node| mesh.position(node / points.len(), points[node % points.len()]))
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
                    stress: stress[0].map(of_lane),
                    stress_z: stress[1].map(of_lane),
                    heat_flux: [heat_flux[0], heat_flux[1]].map(of_lane),
                    heat_flux_z: of_lane(heat_flux[2]),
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
                stress_z: [0, 1, 2].map(|k| mean(&|node| node.stress_z[k])),
                heat_flux: [0, 1].map(|k| mean(&|node| node.heat_flux[k])),
                heat_flux_z: mean(&|node| node.heat_flux_z),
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
    /// It is refused once z is resolved.
    pub fn face_fluxes(&self, axis: usize) -> Result<&[Conserved]> {
        self.face_fluxes_3d(axis)?;
        self.require_planar("face_fluxes")?;
        Ok(&self.last_step()?.public_fluxes[axis])
    }

    pub fn face_fluxes_3d(&self, axis: usize) -> Result<&[Conserved3d]> {
        let last = self.last_step()?;
        require!(axis < self.mesh().dimensions(), Input, "the mesh has no axis {axis}");
        require!(
            last.has_inner_fluxes,
            CallOrder,
            "under a split scheme, the net fluxes are known only if the host reports its own"
        );
        Ok(bytemuck::cast_slice(&last.face_fluxes[axis]))
    }

    /// Refuses a `call` that has no room for z.
    pub(super) fn require_planar(&self, call: &str) -> Result<()> {
        let is_planar = self.engine()?.solution.kinetics()?.grid.dimensions < AXES;
        require!(
            is_planar,
            Input,
            "this flow has 3 velocity dimensions, so use {call}_3d in place of {call}"
        );
        Ok(())
    }

    /// One entry for each face of the side; none where that is no wall.
    pub fn wall_loads(&self, side: Side) -> Result<Vec<Option<WallLoad>>> {
        let (last, normal) = (self.last_step()?, side.normal());
        let load = |face: &BoundaryFace| {
            let (wall, flux) =
                (face.law.wall()?, last.face_fluxes[normal.axis][face.index] * (1.0 / last.dt));
            let [shear, second_shear] = normal.tangents().map(|axis| normal.sign() * flux.momentum(axis));
            Some(WallLoad {
                pressure: flux.momentum(normal.axis),
                shear,
                second_shear,
                heat_flux: normal.sign() * wall.heat_in(flux),
            })
        };
        let patch = self.engine()?.context.block().patches.get(normal.side());
        collected(patch.map_or(&[][..], |patch| &patch.faces).iter().map(load))
    }
}
