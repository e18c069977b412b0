//! The totals that a domain keeps. They choose among its steady states, so every iterate is given them back.

use super::basis::Row;
use super::problem::Problem;
use crate::fluid::{AXES, State};
use crate::problem::law::Ghost;
use crate::runtime::error::{Result, require};

pub(super) struct Totals {
    /// Those of the first iterate.
    wanted: State,
    keeps_mass: bool,
    keeps_momentum: [bool; AXES],
    keeps_energy: bool,
}

async fn totals(problem: &Problem, iterate: &[f64]) -> Result<State> {
    let of_cell = |cell| problem.basis.state(&iterate[problem.layout.mode(cell, 0)]) * problem.volume(cell);
    let mut sum: State = (0..problem.block().cell_count).map(of_cell).sum();
    problem.team.sum(&mut sum.0).await.map(|()| sum)
}

impl Totals {
    /// Refuses a flow that cannot be steady.
    pub async fn new(problem: &Problem, iterate: &[f64]) -> Result<Self> {
        let mut flags = [0.0; 5 + AXES];
        let mut note = |k: usize, flag: bool| flags[k] = f64::from(flag).max(flags[k]);
        note(0, problem.sources.iter().any(|rate| rate.density > 0.0));
        for face in problem.block().physical_faces() {
            note(1, face.law.reservoir().is_some());
            note(2, face.law.ghost() == Ghost::Vacuum);
            note(3, face.law.ghost() == Ghost::ZeroGradient);
            note(4, face.law.accommodation() > 0.0);
            note(5 + face.normal.axis, face.law.specular_fraction() > 0.0);
        }
        problem.team.max(&mut flags).await?;
        let [has_source, has_reservoir, has_vacuum, has_outflow, has_wall, mirrors @ ..] =
            flags.map(|flag| flag > 0.0);
        let is_open = has_reservoir || has_vacuum;
        require!(
            !has_source || is_open || has_outflow,
            Input,
            "the source fills a closed domain, which has no steady state; open a side"
        );
        require!(
            !has_vacuum || has_reservoir || has_source,
            Input,
            "the gas drains into the vacuum and nothing feeds it, so the steady state is empty; add an inflow or a source"
        );
        require!(
            problem.forced.is_empty() || is_open || has_wall,
            Input,
            "a force without a diffuse wall or a reservoir has no steady state of its own; add one, or march in time"
        );
        require!(
            !has_outflow || is_open || has_wall,
            Input,
            "with an outflow and nothing that emits, any uniform stream is steady; add an inflow, a pressure or a diffuse wall"
        );
        let keeps_mass = !is_open && !has_source;
        let keeps_energy = keeps_mass && !has_wall;
        let keeps_momentum =
            std::array::from_fn(|a| keeps_energy && a < problem.grid.dimensions && !mirrors[a]);
        Ok(Self { wanted: totals(problem, iterate).await?, keeps_mass, keeps_momentum, keeps_energy })
    }

    /// A gas that touches nothing ends uniform. This sets the iterate to that.
    pub async fn flatten(&self, problem: &Problem, iterate: &mut [f64]) -> Result<()> {
        if !self.keeps_energy {
            return Ok(());
        }
        let (cells, wanted) = (0..problem.block().cell_count, self.wanted);
        let mut volume = [cells.clone().map(|cell| problem.volume(cell)).sum()];
        problem.team.sum(&mut volume).await?;
        let momentum = |axis| if self.keeps_momentum[axis] { wanted.momentum(axis) } else { 0.0 };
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
        if !self.keeps_mass {
            return Ok(());
        }
        let (own, layout) = (totals(problem, iterate).await?, problem.layout);
        let lacking = (self.wanted - own) - totals(problem, change).await?;
        let scale = lacking.density() / own.density();
        change.iter_mut().zip(iterate).for_each(|(change, own)| *change += scale * own);
        let per_mass = (lacking - own * scale) * (1.0 / own.density());
        let modes =
            change[..layout.of_cells].chunks_exact_mut(layout.kept).zip(iterate.chunks_exact(layout.kept));
        for (change, own) in modes.filter(|_| self.keeps_energy) {
            for axis in (0..AXES).filter(|&axis| self.keeps_momentum[axis]) {
                change[1 + axis] += own[0] * per_mass.momentum(axis);
            }
            change[problem.basis.energy()] += own[0] * per_mass.energy();
        }
        Ok(())
    }

    /// 1 for each of Grad's moments whose total is kept, if any is.
    pub fn kept_moments(&self, problem: &Problem) -> Option<Row> {
        let kept = State::from_parts(1.0, |axis| self.keeps_momentum[axis].into(), self.keeps_energy.into());
        self.keeps_mass.then(|| problem.basis.of_state(kept))
    }

    /// Scales an iterate to the mass.
    pub async fn restore_mass(&self, problem: &Problem, iterate: &mut [f64]) -> Result<()> {
        if self.keeps_mass {
            let scale = self.wanted.density() / totals(problem, iterate).await?.density();
            iterate.iter_mut().for_each(|value| *value *= scale);
        }
        Ok(())
    }
}
