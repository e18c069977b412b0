//! The distribution, and a source on the velocity grid, as dense arrays. They have no axis for vz.

use ndarray::{Array4, ArrayView4};

use super::engine::Engine;
use super::handle::Solver;
use super::inputs::GivenSource;
use crate::distribution::{Field, PhaseSpace};
use crate::runtime::error::{Number, Result, fail, require};
use crate::runtime::memory::filled;
use crate::runtime::simd::with_subnormals_flushed;
use crate::scheme::Source;

impl Solver {
    /// Nodes, distributions (f, and h where the gas has degrees of freedom that are not resolved), velocities in
    /// y, velocities in x. Nodes are those of [`Self::node_positions`].
    pub fn distribution_shape(&self) -> Result<[usize; 4]> {
        let Engine { context, solution, .. } = self.engine()?;
        let grid = &solution.kinetics()?.grid;
        Ok([
            context.space.unknown_count(),
            grid.distributions.len(),
            grid.axes[1].nodes.len(),
            grid.axes[0].nodes.len(),
        ])
    }

    pub fn distribution(&mut self) -> Result<Array4<f64>> {
        let shape = self.distribution_shape()?;
        let mut values = Array4::from_shape_vec(shape, filled(shape.iter().product(), 0.0)?)
            .expect("the values were allocated in this shape");
        let Engine { context, solution, .. } = self.engine_mut()?;
        let kinetics = solution.project(context)?;
        let (grid, mut dense) = (&kinetics.grid, kinetics.grid.dense()?);
        for (node, mut values) in values.outer_iter_mut().enumerate() {
            kinetics.next.read_dense(grid, node, &mut dense);
            for ((k, j, i), value) in values.indexed_iter_mut() {
                *value =
                    dense[grid.ravel(k, [grid.axes[0].entry_of(i), grid.axes[1].entry_of(j), 0])].max(0.0);
            }
        }
        Ok(values)
    }

    /// Sets f. The host's state stays the authority, and f is projected onto it.
    pub fn set_distribution(&mut self, distribution: ArrayView4<f64>) -> Result<()> {
        let field = self.field_from(distribution, "the distribution")?;
        let gas = &mut self.engine_mut()?.solution.integrator_mut()?.kinetics.gas;
        gas.f = field;
        gas.in_equilibrium.fill(false);
        Ok(())
    }

    /// Sets S on the present velocity grid, shaped like [`Self::distribution`]. The grid then stays as it is.
    pub fn set_source_distribution(&mut self, source: ArrayView4<f64>) -> Result<()> {
        let field = self.field_from(source, "the source")?;
        let Engine { context, inputs, solution, .. } = self.engine_mut()?;
        let kinetics = &mut solution.integrator_mut()?.kinetics;
        kinetics.source = Some(Source::new(PhaseSpace::new(context, &kinetics.grid), field)?);
        inputs.set_source(GivenSource::Distribution, Some(kinetics));
        Ok(())
    }

    fn field_from(&self, values: ArrayView4<f64>, what: &str) -> Result<Field> {
        let (Engine { context, solution, .. }, shape) = (self.engine()?, self.distribution_shape()?);
        let grid = &solution.kinetics()?.grid;
        require!(values.shape() == shape, Input, "{what} has the shape {:?}, not {shape:?}", values.shape());
        if let Some(((node, ..), value)) =
            values.indexed_iter().find(|(_, value)| !(**value >= 0.0 && value.is_finite()))
        {
            fail!(
                Input,
                "{}: {what} is {}, and must be finite and not negative",
                context.space.describe(node),
                Number(*value)
            );
        }
        let phase = PhaseSpace::new(context, grid);
        let (mut field, mut dense) = (Field::new(phase)?, grid.dense()?);
        for node in 0..shape[0] {
            for (index, value) in dense.iter_mut().enumerate() {
                let (k, [i, j, _]) = grid.unravel(index);
                *value = values[[node, k, grid.axes[1].entries[j], grid.axes[0].entries[i]]];
            }
            field.write_dense(grid, node, &dense);
        }
        with_subnormals_flushed(|| field.measure(phase));
        Ok(field)
    }
}
