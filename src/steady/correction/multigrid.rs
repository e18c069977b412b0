//! A V-cycle: ILU before and after on each level, and a dense solve on the last.

use super::coarsening::{Child, can_merge, coarsen};
use super::gathering::gather;
use super::level::Level;
use super::smoother::Smoother;
use crate::blocks::Team;
use crate::fluid::AXES;
use crate::numerics::dense::Inversion;
use crate::runtime::error::Result;
use crate::runtime::link::ABSENT;
use crate::runtime::threads::Threads;
use crate::steady::basis::{Row, ZERO, add};

/// A level is gathered once all of it has no more cells than this, or than an eighth of the largest block.
const FEW_CELLS: f64 = 64.0;

struct Stage {
    level: Level,
    smoother: Smoother,
    children: Vec<Child>,
    /// If the next level is the first that is gathered, the places there of this block's cells.
    own_parents: Option<Vec<usize>>,
    solution: Vec<Row>,
    residual: Vec<Row>,
}

pub(super) struct Multigrid {
    stages: Vec<Stage>,
    last: Level,
    inverse: Inversion,
    /// For each level: its right-hand side, and then its solution.
    vectors: Vec<Vec<Row>>,
}

impl Multigrid {
    pub async fn new(team: &Team, threads: Threads, mut level: Level) -> Result<Self> {
        let (link, mut stages, mut largest) = (&team.link, Vec::new(), [level.cells.len() as f64]);
        team.max(&mut largest).await?;
        while level.is_split || can_merge(&level).contains(&true) {
            let (mut coarse, mut children) = link.check(coarsen(&level, [true; AXES])).await?;
            let mut own_parents = None;
            if coarse.is_split {
                let mut counts = [coarse.cells.len() as f64, can_merge(&coarse).contains(&true).into()];
                team.sum(&mut counts).await?;
                if counts[0] <= FEW_CELLS.max(largest[0] / 8.0) || counts[1] == 0.0 {
                    let (whole, places) = gather(team, &coarse).await?;
                    children.iter_mut().for_each(|child| child.parent = places[child.parent]);
                    (coarse, own_parents) = (whole, Some(places));
                }
            }
            let parts = Smoother::new(&level, threads)
                .and_then(|smoother| Ok((smoother, level.vector()?, level.vector()?)));
            let (smoother, solution, residual) = link.check(parts).await?;
            stages.push(Stage { level, smoother, children, own_parents, solution, residual });
            level = coarse;
        }
        let vectors = stages.iter().map(|stage| &stage.level).chain([&level]).map(Level::vector).collect();
        let (vectors, inverse) = (link.check(vectors).await?, link.check(invert(&level)).await?);
        Ok(Self { stages, last: level, inverse, vectors })
    }

    pub fn finest(&self) -> &Level {
        self.stages.first().map_or(&self.last, |stage| &stage.level)
    }

    /// What [`Self::cycle`] takes, and then returns.
    pub fn vector(&mut self) -> &mut [Row] {
        &mut self.vectors[0]
    }

    /// Sets that vector to −A x.
    pub async fn set_to_negated_image(&mut self, team: &Team, threads: Threads, x: &[Row]) -> Result<()> {
        self.vectors[0].fill(ZERO);
        let finest = self.stages.first_mut().map_or(&mut self.last, |stage| &mut stage.level);
        finest.subtract(&team.link, threads, x, &mut self.vectors[0]).await
    }

    pub async fn cycle(&mut self, team: &Team, threads: Threads) -> Result<()> {
        let (Self { stages, last, inverse, vectors }, link) = (self, &team.link);
        let (modes, moments) = (last.shape.modes(), last.shape.moments);
        for (k, Stage { level, smoother, children, own_parents, solution, residual }) in
            stages.iter_mut().enumerate()
        {
            solution.copy_from_slice(&vectors[k]);
            smoother.solve(level, threads, solution);
            residual.copy_from_slice(&vectors[k]);
            level.subtract(link, threads, solution, residual).await?;
            let coarse = &mut vectors[k + 1];
            coarse.fill(if own_parents.is_some() { ZERO.map(|_| ABSENT) } else { ZERO });
            own_parents.iter().flatten().for_each(|parent| coarse[parent * modes..][..modes].fill(ZERO));
            for (child, residual) in children.iter().zip(residual.chunks_exact(modes)) {
                child.restrict(residual, &mut coarse[child.parent * modes..]);
            }
            if own_parents.is_some() {
                team.max(coarse.as_flattened_mut()).await?;
            }
        }
        let coarsest = &mut vectors[stages.len()];
        let right: Vec<f64> = coarsest.iter().flat_map(|row| &row[..moments]).copied().collect();
        for (row, solution) in coarsest.iter_mut().zip(inverse.solve(&right).chunks_exact(moments)) {
            row[..moments].copy_from_slice(solution);
        }
        for (k, Stage { level, smoother, children, solution, .. }) in stages.iter_mut().enumerate().rev() {
            for (child, solution) in children.iter().zip(solution.chunks_exact_mut(modes)) {
                child.prolong(&vectors[k + 1][child.parent * modes..], solution);
            }
            level.subtract(link, threads, solution, &mut vectors[k]).await?;
            smoother.solve(level, threads, &mut vectors[k]);
            vectors[k].iter_mut().zip(&*solution).for_each(|(sum, first)| add(sum, 1.0, first));
        }
        Ok(())
    }
}

fn invert(level: &Level) -> Result<Inversion> {
    let (count, mut x, mut negated) = (level.shape.moments, level.vector()?, level.vector()?);
    let mut inversion = Inversion::new(x.len() * count);
    for column in 0..x.len() * count {
        x[column / count][column % count] = 1.0;
        level.subtract_inside(Threads::default(), &x, &mut negated);
        for (row, entry) in inversion.column_mut(column).iter_mut().enumerate() {
            *entry = -negated[row / count][row % count];
        }
        x.fill(ZERO);
        negated.fill(ZERO);
    }
    inversion.invert();
    Ok(inversion)
}
