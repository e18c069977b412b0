//! The totals that a domain keeps. They choose among its steady states, so every iterate is given them back.

use super::basis::Row;
use super::causes::{Causes, Kept};
use super::problem::Problem;
use crate::fluid::{AXES, State};
use crate::runtime::error::Result;

pub(super) struct Totals {
    /// Those of the first iterate.
    wanted: State,
    kept: Kept,
}

async fn totals(problem: &Problem, iterate: &[f64]) -> Result<State> {
    let of_cell = |cell| problem.basis.state(&iterate[problem.layout.mode(cell, 0)]) * problem.volume(cell);
    let mut sum: State = (0..problem.block().cell_count).map(of_cell).sum();
    problem.team.sum(&mut sum.0).await.map(|()| sum)
}

impl Totals {
    /// Refuses a flow that cannot be steady.
    pub async fn new(problem: &Problem, iterate: &[f64]) -> Result<Self> {
        let has_source = problem.sources.iter().any(|rate| rate.density > 0.0);
        let mut causes = Causes::of(problem.block(), has_source, !problem.forced.is_empty());
        problem.team.max(&mut causes.0).await?;
        Ok(Self { kept: causes.kept(problem.grid.dimensions)?, wanted: totals(problem, iterate).await? })
    }

    /// A gas that touches nothing ends uniform. This sets the iterate to that.
    pub async fn flatten(&self, problem: &Problem, iterate: &mut [f64]) -> Result<()> {
        if !self.kept.energy {
            return Ok(());
        }
        let (cells, wanted) = (0..problem.block().cell_count, self.wanted);
        let mut volume = [cells.clone().map(|cell| problem.volume(cell)).sum()];
        problem.team.sum(&mut volume).await?;
        let momentum = |axis| if self.kept.momentum[axis] { wanted.momentum(axis) } else { 0.0 };
        let mean = State::from_parts(wanted.density(), momentum, wanted.energy()) * (1.0 / volume[0]);
        iterate.fill(0.0);
        for cell in cells {
            iterate[problem.layout.mode(cell, 0)]
                .copy_from_slice(&problem.basis.of_state(mean)[..problem.layout.kept]);
        }
        Ok(())
    }

    /// Sets `change` to one that leaves the iterate with them: it scales the gas, and moves and heats all of it alike.
    pub async fn keep(&self, problem: &Problem, iterate: &[f64], change: &mut [f64]) -> Result<()> {
        if !self.kept.mass {
            return Ok(());
        }
        let (own, layout) = (totals(problem, iterate).await?, problem.layout);
        let lacking = (self.wanted - own) - totals(problem, change).await?;
        let scale = lacking.density() / own.density();
        change.iter_mut().zip(iterate).for_each(|(change, own)| *change += scale * own);
        let per_mass = (lacking - own * scale) * (1.0 / own.density());
        let modes =
            change[..layout.of_cells].chunks_exact_mut(layout.kept).zip(iterate.chunks_exact(layout.kept));
        for (change, own) in modes.filter(|_| self.kept.energy) {
            for axis in (0..AXES).filter(|&axis| self.kept.momentum[axis]) {
                change[1 + axis] += own[0] * per_mass.momentum(axis);
            }
            change[problem.basis.energy()] += own[0] * per_mass.energy();
        }
        Ok(())
    }

    /// 1 for each of Grad's moments whose total is kept, if any is.
    pub fn kept_moments(&self, problem: &Problem) -> Option<Row> {
        let kept = State::from_parts(1.0, |axis| self.kept.momentum[axis].into(), self.kept.energy.into());
        self.kept.mass.then(|| problem.basis.of_state(kept))
    }

    /// Scales an iterate to the mass.
    pub async fn restore_mass(&self, problem: &Problem, iterate: &mut [f64]) -> Result<()> {
        if self.kept.mass {
            let scale = self.wanted.density() / totals(problem, iterate).await?.density();
            iterate.iter_mut().for_each(|value| *value *= scale);
        }
        Ok(())
    }
}
