//! A V-cycle: ILU before and after on each level, and an exact solve on the last.

use super::coarsening::{Child, can_merge, coarsen};
use super::direct::Direct;
use super::gathering::gather;
use super::level::Level;
use super::smoother::Smoother;
use crate::blocks::Team;
use crate::fluid::AXES;
use crate::runtime::error::Result;
use crate::runtime::link::ABSENT;
use crate::runtime::threads::Threads;
use crate::steady::basis::{Row, ZERO, add};

/// A level is gathered once all of it has no more cells than this, or than an eighth of the largest block.
const FEW_CELLS: f64 = 64.0;
/// A cell is long if it is this many times as long as it is wide and high.
const LONG: f64 = 3.0;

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
    direct: Direct,
    /// For each level: its right-hand side, and then its solution.
    vectors: Vec<Vec<Row>>,
}

impl Multigrid {
    pub async fn new(team: &Team, threads: Threads, mut level: Level) -> Result<Self> {
        let (link, mut stages, mut largest) = (&team.link, Vec::new(), [level.cells.len() as f64]);
        team.max(&mut largest).await?;
        while level.is_split || is_wide(&level) {
            let axes = axes_to_merge(team, &level).await?;
            let (mut coarse, mut children) = link.check(coarsen(&level, axes)).await?;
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
        let (vectors, direct) = (link.check(vectors).await?, link.check(Direct::new(&level)).await?);
        Ok(Self { stages, last: level, direct, vectors })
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
        let (Self { stages, last, direct, vectors }, link) = (self, &team.link);
        let modes = last.shape.modes();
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
        direct.solve(last, &mut vectors[stages.len()]);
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

/// The axes to merge along. ILU solves the lines across a thin cell, but not the planes across a long one. So in a duct,
/// the cross-section is coarsened first.
async fn axes_to_merge(team: &Team, level: &Level) -> Result<[bool; AXES]> {
    let (axes, can_merge) = (level.shape.axes, can_merge(level));
    let widest = |a: usize| level.cells.iter().map(|cell| cell.high[a] - cell.low[a]).fold(0.0, f64::max);
    let mut all: [[f64; 2]; AXES] = std::array::from_fn(|a| [widest(a), can_merge[a].into()]);
    if level.is_split {
        team.max(all.as_flattened_mut()).await?;
    }
    Ok(std::array::from_fn(|a| {
        let others = || (0..axes).filter(|&other| other != a).map(|other| all[other]);
        let is_long = axes == AXES && others().all(|[width, _]| LONG * width < all[a][0]);
        !(is_long && others().any(|[_, can_merge]| can_merge > 0.0))
    }))
}

/// Whether more than one axis has cells to merge.
fn is_wide(level: &Level) -> bool {
    can_merge(level).into_iter().filter(|can| *can).count() > 1
}
