//! A body force, which couples the velocities. Each pass takes F f from the pass before, in a step of pseudo-time:
//!
//! ```text
//! β (f − f′) + ν (f − G) + v·∇f = F f′
//! ```
//!
//! That needs one copy of f. With β = 2 Σ |a|/Δv, the explicit step of F is stable.

use super::basis::Row;
use super::cells::Cells;
use super::problem::Problem;
use crate::collision::linear::Sample;
use crate::distribution::Field;
use crate::force::{Force, ForceOperator};
use crate::runtime::error::Result;
use crate::runtime::simd::{Pack, larger};
use crate::runtime::threads::for_each_chunk;

pub(super) struct Forcing {
    operator: ForceOperator,
    /// 1 in each cell: Π takes all of the force.
    fractions: Vec<f64>,
    /// f′, or f′ + F f′/β once the force is applied.
    field: Field,
}

impl Forcing {
    pub fn new(problem: &Problem) -> Result<Self> {
        let mut field = Field::new(problem.phase())?;
        field.unit = problem.units.density;
        let operator = ForceOperator::new(problem.phase(), problem.context.threads.count())?;
        Ok(Self { operator, fractions: problem.block().per_cell(1.0)?, field })
    }

    /// β of a cell.
    pub fn inertia(problem: &Problem, cell: usize) -> f64 {
        let modes = problem.accelerations.get(problem.context.space.unknowns_of(cell)).unwrap_or_default();
        let along = |axis: usize| {
            modes.iter().map(|a| a[axis].abs()).sum::<f64>() / problem.grid.axes[axis].narrowest_spacing()
        };
        2.0 * problem.forced.iter().map(|(axis, _)| along(*axis)).sum::<f64>() / problem.units.rate()
    }

    /// Sets f′ to the targets, and `moments` to its own.
    pub fn start(&mut self, problem: &Problem, cells: &Cells, iterate: &[f64], moments: &mut [Row]) {
        for_each_chunk!(problem.context.threads, (self.field.parts, 1), |index, part| {
            let (group, mut sample) = (&problem.grid.groups[index], Sample::EMPTY);
            for (cell, out) in part[0].values.chunks_exact_mut(problem.modes() * group.size).enumerate() {
                cells.write_target(problem, (index, cell), group.whole(), &mut sample, out);
            }
        });
        for (moments, own) in moments.iter_mut().zip(iterate.chunks_exact(problem.layout.kept)) {
            *moments = std::array::from_fn(|k| own.get(k).map_or(0.0, |own| own * problem.basis.shares[k]));
        }
    }

    pub fn apply(&mut self, problem: &Problem, cells: &Cells) {
        let Cells { maxwellians, slopes, activity, coefficients, .. } = cells;
        let force = Force {
            accelerations: &problem.accelerations,
            fractions: &self.fractions,
            maxwellians,
            slopes: Some(slopes),
            activity,
        };
        let step = |cell: usize| 1.0 / (coefficients[cell].inertia * problem.units.rate());
        self.operator.add(problem.phase(), force, None, &step, &mut self.field);
    }

    /// The values of group number `index`.
    pub fn part(&self, index: usize) -> &[Pack] {
        &self.field.parts[index].values
    }

    pub fn parts_mut(&mut self) -> impl Iterator<Item = &mut [Pack]> {
        self.field.parts.iter_mut().map(|part| &mut part.values[..])
    }

    /// The greatest relative change that the next pass would make, from the `lag` of the last one. It acts as a source
    /// for as long as a molecule flies freely.
    pub fn lag_error(problem: &Problem, cells: &Cells, lag: &[Row]) -> f64 {
        let of_mode = |(k, lag): (usize, &Row)| {
            let (gas, own) = (&cells.gases[k / problem.modes()], &cells.coefficients[k / problem.modes()]);
            let size = problem
                .basis
                .to_local(gas, lag)
                .into_iter()
                .fold(0.0, |most, value| larger(most, value.abs()));
            size / gas.density * own.inertia
                / (own.inertia + own.rate + gas.theta.sqrt() / problem.mean_length)
        };
        lag.iter().enumerate().map(of_mode).fold(0.0, larger)
    }
}
