//! The distribution, and a source on the velocity grid, as dense arrays.

use ndarray::{Array4, Array5, ArrayView4, ArrayView5, Axis};

use super::engine::Engine;
use super::handle::Solver;
use super::inputs::GivenSource;
use crate::distribution::{Field, PhaseSpace};
use crate::runtime::error::{Number, Result, fail, require};
use crate::runtime::memory::filled;
use crate::runtime::simd::with_subnormals_flushed;
use crate::scheme::Source;

/// That of vz in the arrays that have one.
const VZ: Axis = Axis(2);

impl Solver {
    /// Nodes, distributions (f, and h where the gas has degrees of freedom that are not resolved), velocities in
    /// y, velocities in x. Nodes are those of [`Self::node_positions`]. This and the next three are refused once z is
    /// resolved.
    pub fn distribution_shape(&self) -> Result<[usize; 4]> {
        self.require_planar("distribution_shape")?;
        self.distribution_shape_3d().map(|[nodes, distributions, _, ny, nx]| [nodes, distributions, ny, nx])
    }

    pub fn distribution(&mut self) -> Result<Array4<f64>> {
        self.require_planar("distribution")?;
        Ok(self.distribution_3d()?.index_axis_move(VZ, 0))
    }

    /// Sets f. The host's state stays the authority, and f is projected onto it.
    pub fn set_distribution(&mut self, distribution: ArrayView4<f64>) -> Result<()> {
        self.require_planar("set_distribution")?;
        require_shape(distribution.shape(), &self.distribution_shape()?, "the distribution")?;
        self.set_distribution_3d(distribution.insert_axis(VZ))
    }

    /// Sets S on the present velocity grid, shaped like [`Self::distribution`]. The grid then stays as it is.
    pub fn set_source_distribution(&mut self, source: ArrayView4<f64>) -> Result<()> {
        self.require_planar("set_source_distribution")?;
        require_shape(source.shape(), &self.distribution_shape()?, "the source")?;
        self.set_source_distribution_3d(source.insert_axis(VZ))
    }

    /// Nodes, distributions, and velocities in z, y and x. An axis that is not resolved has one velocity.
    pub fn distribution_shape_3d(&self) -> Result<[usize; 5]> {
        let Engine { context, solution, .. } = self.engine()?;
        let grid = solution.required_grid()?;
        Ok([
            context.space.node_count(),
            grid.distributions.len(),
            grid.axes[2].nodes.len(),
            grid.axes[1].nodes.len(),
            grid.axes[0].nodes.len(),
        ])
    }

    pub fn distribution_3d(&mut self) -> Result<Array5<f64>> {
        self.engine_mut()?.unfold()?;
        let shape = self.distribution_shape_3d()?;
        let mut values = Array5::from_shape_vec(shape, filled(shape.iter().product(), 0.0)?)
            .expect("the values were allocated in this shape");
        let Engine { context, solution, .. } = self.engine_mut()?;
        let kinetics = solution.project(context)?;
        let (grid, element) = (&kinetics.grid, &context.space.element);
        let (weights, mut dense) = (grid.stored_weights()?, grid.dense()?);
        let mut unknowns = filled(element.unknowns * dense.len(), 0.0)?;
        for (node, mut values) in values.outer_iter_mut().enumerate() {
            if node % element.nodes.len() == 0 {
                let own = context
                    .space
                    .unknowns_of(node / element.nodes.len())
                    .zip(unknowns.chunks_exact_mut(dense.len()));
                own.for_each(|(unknown, dense)| kinetics.next.read_dense(grid, unknown, dense));
            }
            element.to_nodes[node % element.nodes.len()].of_arrays(&unknowns, &mut dense);
            for ((distribution, k, j, i), value) in values.indexed_iter_mut() {
                let index =
                    grid.ravel(distribution, [0, 1, 2].map(|axis| grid.axes[axis].entry_of([i, j, k][axis])));
                *value = (dense[index] / weights[index]).max(0.0);
            }
        }
        Ok(values)
    }

    pub fn set_distribution_3d(&mut self, distribution: ArrayView5<f64>) -> Result<()> {
        self.engine_mut()?.unfold()?;
        let field = self.field_from(distribution, "the distribution")?;
        let gas = &mut self.engine_mut()?.solution.integrator_mut()?.kinetics.gas;
        gas.f = field;
        gas.in_equilibrium.fill(false);
        Ok(())
    }

    pub fn set_source_distribution_3d(&mut self, source: ArrayView5<f64>) -> Result<()> {
        self.engine_mut()?.unfold()?;
        let field = self.field_from(source, "the source")?;
        let Engine { context, inputs, solution, .. } = self.engine_mut()?;
        let kinetics = &mut solution.integrator_mut()?.kinetics;
        kinetics.source = Some(Source::new(PhaseSpace::new(context, &kinetics.grid), field)?);
        inputs.set_source(GivenSource::Distribution, Some(kinetics));
        Ok(())
    }

    fn field_from(&self, values: ArrayView5<f64>, what: &str) -> Result<Field> {
        let (Engine { context, solution, .. }, shape) = (self.engine()?, self.distribution_shape_3d()?);
        let grid = &solution.kinetics()?.grid;
        require_shape(values.shape(), &shape, what)?;
        if let Some(((node, ..), value)) =
            values.indexed_iter().find(|(_, value)| !(**value >= 0.0 && value.is_finite()))
        {
            fail!(
                Input,
                "{}: {what} is {}, and must be finite and not negative",
                context.config.mesh.describe_cell(node / context.space.element.nodes.len()),
                Number(*value)
            );
        }
        let phase = PhaseSpace::new(context, grid);
        let (element, weights) = (&context.space.element, grid.stored_weights()?);
        let (mut field, mut dense) = (Field::new(phase)?, grid.dense()?);
        let mut nodes = filled(element.nodes.len() * dense.len(), 0.0)?;
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        field.set_unit(
            grid,
            heaviest * values.index_axis(Axis(1), 0).fold(0.0, |most, value| value.max(most)),
        );
        for cell in 0..context.block().cell_count {
            for (node, dense) in (cell * element.nodes.len()..).zip(nodes.chunks_exact_mut(dense.len())) {
                for (index, value) in dense.iter_mut().enumerate() {
                    let (distribution, entries) = grid.unravel(index);
                    let [i, j, k] = [0, 1, 2].map(|axis| grid.axes[axis].entries[entries[axis]]);
                    *value = values[[node, distribution, k, j, i]] * weights[index];
                }
            }
            for (unknown, fit) in context.space.unknowns_of(cell).zip(&element.from_nodes) {
                fit.of_arrays(&nodes, &mut dense);
                field.write_dense(grid, unknown, &dense);
            }
        }
        with_subnormals_flushed(|| field.measure(phase));
        Ok(field)
    }
}

fn require_shape(found: &[usize], shape: &[usize], what: &str) -> Result<()> {
    require!(found == shape, Input, "{what} has the shape {found:?}, not {shape:?}");
    Ok(())
}
