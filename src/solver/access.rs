//! Getters and setters, for use between steps.

use std::ops::Range;

use ndarray::{Array4, ArrayView4};

use super::Solver;
use super::engine::Engine;
use super::given::Given;
use crate::boundary::Boundary;
use crate::collision::{Grad, collision_times};
use crate::error::{Number, Result, fail, require};
use crate::field::{Field, Moments};
use crate::gas::{CollisionTime, validate_cell_times};
use crate::host::StateView;
use crate::link::lock;
use crate::memory::{collected, copied, filled, reserve, with_capacity};
use crate::mesh::Side;
use crate::scheme::{Kinetics, Source, to_host_points};
use crate::simd::{LANES, Lanes, Portable, numbers, with_subnormals_flushed};
use crate::state::{Conserved, Primitive};
use crate::velocity::{Axis, VelocityAxis};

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

impl Engine {
    /// Writes the fitted f into `next`.
    fn settled(&mut self) -> Result<&Kinetics> {
        if let Some(kinetics) = &mut self.kinetics {
            with_subnormals_flushed(|| kinetics.settle(&self.setting, &mut self.work, &self.q))?;
        }
        self.kinetics()
    }

    /// A field from values shaped like [`Solver::distribution`].
    fn field_from(&self, values: ArrayView4<f64>, shape: [usize; 4], what: &str) -> Result<Field> {
        let (space, grid) = (&self.setting.space, &self.kinetics()?.grid);
        require!(values.shape() == shape, Input, "{what} has the shape {:?}, not {shape:?}", values.shape());
        if let Some(((node, _, _, _), value)) =
            values.indexed_iter().find(|(_, value)| !(**value >= 0.0 && value.is_finite()))
        {
            fail!(
                Input,
                "{}: {what} is {}, and must be finite and not negative",
                space.mesh.describe_cell(node / space.nodes),
                Number(*value)
            );
        }
        let (mut field, [_, ny, nx]) = (Field::new(grid, space.node_count())?, grid.shape());
        let mut dense = grid.dense()?;
        for node in 0..space.node_count() {
            for (place, value) in dense.iter_mut().enumerate() {
                *value = values[[
                    node,
                    place / (nx * ny),
                    grid.axes[1].entries[place / nx % ny],
                    grid.axes[0].entries[place % nx],
                ]];
            }
            field.write_node(grid, node, &dense);
        }
        with_subnormals_flushed(|| field.measure(space.isa, grid, space.node_count()));
        Ok(field)
    }
}

impl Solver {
    /// Changes a stretch of a side. It cannot change to or from periodic or neighbour. The values hold for the
    /// whole of the next step, so give those of its middle.
    pub fn set_boundary(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        let engine = self.engine_mut()?;
        engine.setting.config.boundaries.change(side, faces, boundary)?;
        engine.given_boundaries = Given::default();
        Ok(())
    }

    /// Replaces the gas's law by one collision time for each cell.
    pub fn set_collision_times(&mut self, times: &[f64]) -> Result<()> {
        validate_cell_times(times, self.space.cell_count)?;
        match &mut self.engine_mut()?.setting.config.gas.collision_time {
            CollisionTime::PerCell(known) => known.copy_from_slice(times),
            law => *law = CollisionTime::PerCell(copied(times)?),
        }
        Ok(())
    }

    /// Sets the source S to a Maxwellian in each cell, or at each node, whose density is a mass per volume and
    /// time and may be zero. An empty slice removes the source.
    pub fn set_source(&mut self, sources: &[Primitive]) -> Result<()> {
        let Engine { setting, work, source, given_source: given, .. } = self.engine_mut()?;
        let (space, gas) = (&setting.space, &setting.config.gas);
        let (count, cells, nodes) = (sources.len(), space.cell_count, space.node_count());
        require!(
            [0, cells, nodes].contains(&count),
            Input,
            "{count} sources were given for {cells} cells with {nodes} nodes"
        );
        let repeats = nodes / count.max(1);
        for (k, state) in sources.iter().enumerate() {
            let place = || format!("the source in {}", space.mesh.describe_cell(k * repeats / space.nodes));
            Primitive { density: if state.density == 0.0 { 1.0 } else { state.density }, ..*state }
                .validate(&place)?;
        }
        if count > 0 {
            reserve(&mut work.gain, nodes)?;
        }
        let mut states = if let Source::Maxwellians(states) = source {
            std::mem::take(states)
        } else {
            with_capacity(repeats * count)?
        };
        states.clear();
        states.extend(sources.iter().flat_map(|state| std::iter::repeat_n(*state, repeats)));
        work.gain.clear();
        work.gain.extend(states.iter().map(|state| gas.conserved(state)));
        (*source, *given) =
            (if count == 0 { Source::None } else { Source::Maxwellians(states) }, Given::default());
        Ok(())
    }

    /// Sets S on the present velocity grid, shaped like [`Self::distribution`]. The grid then stays as it is.
    pub fn set_source_distribution(&mut self, source: ArrayView4<f64>) -> Result<()> {
        let field = self.engine()?.field_from(source, self.distribution_shape()?, "the source")?;
        let Engine { setting, kinetics: Some(kinetics), work, source, given_source: given, .. } =
            self.engine_mut()?
        else {
            return Ok(());
        };
        reserve(&mut work.gain, setting.space.node_count())?;
        work.gain.resize(setting.space.node_count(), Conserved::ZERO);
        field.conserved(&kinetics.grid, &mut work.gain);
        (kinetics.source, *source, *given) = (Some(field), Source::Distribution, Given::default());
        Ok(())
    }

    /// Nodes, distributions (f, and h where the gas has degrees of freedom that are not resolved), velocities in
    /// y, velocities in x. Nodes are those of [`Self::node_positions`].
    pub fn distribution_shape(&self) -> Result<[usize; 4]> {
        let grid = &self.engine()?.kinetics()?.grid;
        Ok([self.space.node_count(), grid.distributions, grid.axes[1].nodes.len(), grid.axes[0].nodes.len()])
    }

    pub fn distribution(&mut self) -> Result<Array4<f64>> {
        let shape = self.distribution_shape()?;
        let mut values = Array4::from_shape_vec(shape, filled(shape.iter().product(), 0.0)?)
            .expect("the values were allocated in this shape");
        let Kinetics { grid, next, .. } = self.engine_mut()?.settled()?;
        let ([_, ny, nx], mut dense) = (grid.shape(), grid.dense()?);
        for (node, mut values) in values.outer_iter_mut().enumerate() {
            next.read_node(grid, node, &mut dense);
            for ((k, j, i), value) in values.indexed_iter_mut() {
                *value = dense[(k * ny + grid.axes[1].entry_of(j)) * nx + grid.axes[0].entry_of(i)].max(0.0);
            }
        }
        Ok(values)
    }

    /// Sets f. The host's state stays the authority, and f is fitted to it.
    pub fn set_distribution(&mut self, distribution: ArrayView4<f64>) -> Result<()> {
        let field =
            self.engine()?.field_from(distribution, self.distribution_shape()?, "the distribution")?;
        if let Some(kinetics) = &mut self.engine_mut()?.kinetics {
            kinetics.f = field;
            kinetics.stale.fill(false);
        }
        Ok(())
    }

    /// The library's own Lobatto nodes, cell by cell, with x fastest.
    pub fn node_positions(&self) -> Vec<[f64; 2]> {
        self.positions().collect()
    }

    pub(crate) fn positions(&self) -> impl ExactSizeIterator<Item = [f64; 2]> {
        (0..self.space.node_count()).map(|node| self.space.node_position(node))
    }

    /// The state and the pressure at each node, or of each cell's mean. It leaves f alone, and allocates nothing.
    pub(crate) fn states(&self, at_nodes: bool) -> Result<impl ExactSizeIterator<Item = (Primitive, f64)>> {
        let (engine, space) = (self.engine()?, &self.space);
        engine.kinetics()?;
        let gas = &engine.setting.config.gas;
        Ok(engine.q.chunks_exact(if at_nodes { 1 } else { space.nodes }).map(move |q| {
            let state = if at_nodes { q[0] } else { space.cell_mean(q) };
            (gas.primitive(state), state.to_flow(gas.gamma)[3])
        }))
    }

    pub fn velocity_axes(&self) -> Result<Vec<VelocityAxis>> {
        self.engine()?.kinetics()?.grid.resolved().iter().map(Axis::describe).collect()
    }

    /// Writes the solver's state into a host's arrays, as is needed after [`Self::load`].
    pub fn export(&mut self, state: &mut StateView) -> Result<()> {
        self.check_shape(state, "the state")?;
        let engine = self.engine()?;
        engine.kinetics()?;
        let mut arrays = lock(&self.arrays);
        to_host_points(&engine.setting, &engine.q, &mut arrays.state);
        state.write(&arrays.state);
        Ok(())
    }

    pub fn node_fields(&mut self) -> Result<Vec<Fields>> {
        let engine = self.engine_mut()?;
        engine.settled()?;
        let Engine { setting, work, q, kinetics: Some(Kinetics { grid, next, equilibria, .. }), .. } = engine
        else {
            return Ok(Vec::new());
        };
        let (gas, frames) = (&setting.config.gas, &equilibria[0].frames);
        collision_times(gas, &setting.space, frames, &mut work.times)?;
        let (freedoms, mut fields) = (grid.dimensions as f64 + grid.hidden, with_capacity(q.len())?);
        for (batch, (frame, states)) in frames.iter().zip(q.chunks(LANES)).enumerate() {
            let (moments, maxwellian) = (
                Grad::<Portable>::measured(&Moments::load(next, grid, batch)),
                Grad::maxwellian(frame, grid.hidden),
            );
            let (u, theta) = frame.centre();
            let stress = moments.stress(&maxwellian, u, grid.dimensions, freedoms).map(Lanes::pack);
            let heat_flux = moments.heat_flux(&maxwellian, u, theta, freedoms).map(Lanes::pack);
            for (lane, &state) in states.iter().enumerate() {
                let mut stress = stress.map(|pack| pack.0[lane]);
                if grid.dimensions == 1 && grid.hidden > 0.0 {
                    // The hidden degrees of freedom share what x has in excess.
                    stress[2] = -stress[0] / grid.hidden;
                }
                fields.push(Fields {
                    state: gas.primitive(state),
                    pressure: state.to_flow(gas.gamma)[3],
                    stress,
                    heat_flux: heat_flux.map(|pack| pack.0[lane]),
                    collision_time: numbers(&work.times)[batch * LANES + lane],
                });
            }
        }
        Ok(fields)
    }

    /// State and pressure come from the means of the conserved variables; the rest are means over the nodes.
    pub fn cell_fields(&mut self) -> Result<Vec<Fields>> {
        let nodal = self.node_fields()?;
        let (engine, space) = (self.engine()?, &self.space);
        let cell = |(nodal, q): (&[Fields], &[Conserved])| {
            let mean = |value: &dyn Fn(&Fields) -> f64| {
                nodal.iter().zip(&space.mean).map(|(node, weight)| value(node) * weight).sum()
            };
            let (gas, state) = (&engine.setting.config.gas, space.cell_mean(q));
            Fields {
                state: gas.primitive(state),
                pressure: state.to_flow(gas.gamma)[3],
                stress: [0, 1, 2].map(|k| mean(&|node| node.stress[k])),
                heat_flux: [0, 1].map(|k| mean(&|node| node.heat_flux[k])),
                collision_time: mean(&|node| node.collision_time),
            }
        };
        collected(nodal.chunks_exact(space.nodes).zip(engine.q.chunks_exact(space.nodes)).map(cell))
    }

    fn stepped_engine(&self) -> Result<&Engine> {
        let engine = self.engine()?;
        require!(
            engine.last_dt > 0.0,
            CallOrder,
            "fluxes and loads are those of the last step, and none has been taken"
        );
        Ok(engine)
    }

    /// All that passed through the faces across `axis` in the last step, per area, in the order of
    /// [`Mesh::face_shape`](crate::Mesh::face_shape). Tracers that follow its mass stay consistent with the density.
    pub fn face_fluxes(&self, axis: usize) -> Result<&[Conserved]> {
        let engine = self.stepped_engine()?;
        require!(axis < self.space.dimensions, Input, "the mesh has no axis {axis}");
        require!(
            engine.net_is_whole,
            CallOrder,
            "under a split scheme, the net fluxes are known only if the host reports its own"
        );
        Ok(&engine.net[axis])
    }

    /// One entry for each face of the side; none where that is no wall.
    pub fn wall_loads(&self, side: Side) -> Result<Vec<Option<WallLoad>>> {
        let (engine, axis) = (self.stepped_engine()?, side.axis());
        let load = |(row, face): (usize, &Boundary)| {
            let &Boundary::Wall { velocity, .. } = face else { return None };
            let flux = engine.net[axis][self.space.on_side(side, row).1] * (1.0 / engine.last_dt);
            let outward = if side.end() == 1 { 1.0 } else { -1.0 };
            let shear = outward * flux[2 - axis];
            Some(WallLoad {
                pressure: flux[1 + axis],
                shear,
                heat_flux: outward * flux[3] - shear * velocity[1 - axis],
            })
        };
        collected(engine.setting.config.boundaries.side(side).iter().enumerate().map(load))
    }

    /// What may have made the answer wrong so far, and what to set.
    pub fn warnings(&self) -> Vec<String> {
        let of = |engine: &Engine| {
            let mut warnings = engine.advice.warnings(&engine.kinetics.as_ref()?.grid, self.space.dimensions);
            warnings.extend(engine.stale_resume.map(super::checkpoint::describe_stale_resume));
            let unchecked =
                |error| vec![format!("whether the answer is resolved could not be checked: {error}")];
            warnings.extend(engine.unresolved().unwrap_or_else(unchecked));
            Some(warnings)
        };
        self.engine.as_deref().and_then(of).unwrap_or_default()
    }
}
