//! Moves f from one velocity grid to another.

use super::engine::Engine;
use crate::collision::{Equilibria, Mix, Sampling, Term, Weights};
use crate::error::Result;
use crate::field::{Field, packs_of};
use crate::memory::{array_of, collected, filled};
use crate::scheme::{Kinetics, Setting, Work};
use crate::simd::{Isa, Pack, numbers_mut};
use crate::state::Conserved;
use crate::velocity::{Axis, Grid};

/// For each entry of a new axis, two entries of the old one and their weights.
type Stencils = Vec<[(usize, f64); 2]>;

/// The kinetics on a new grid, with all that it takes to fill them. Where the new grid has a velocity dimension
/// more, its x axis is the old one.
pub(super) struct Successor {
    pub kinetics: Kinetics,
    stencils: [Stencils; 2],
    /// One node, on the old grid and on the new.
    dense: [Vec<f64>; 2],
    /// A Gaussian on the nodes of a new y axis.
    gaussian: Vec<f64>,
}

impl Successor {
    pub fn new(setting: &Setting, old: &Grid, new: Grid) -> Result<Self> {
        Ok(Self {
            stencils: array_of(|axis| interpolation(&old.axes[axis], &new.axes[axis]))?,
            dense: [old.dense()?, new.dense()?],
            gaussian: filled(new.axes[1].nodes.len(), 0.0)?,
            kinetics: Kinetics::new(setting, new)?,
        })
    }

    /// Carries over the f of `old`, whose state is `q`, and writes only its scratch. The next fit then gives the
    /// new f the moments of q, which does not change.
    pub fn fill(
        mut self,
        setting: &Setting,
        work: &mut Work,
        q: &[Conserved],
        old: &mut Kinetics,
    ) -> Result<Kinetics> {
        let space = &setting.space;
        old.settle(setting, work, q)?;
        if self.kinetics.grid.dimensions > old.grid.dimensions {
            (0..space.node_count()).for_each(|node| self.resolve_y(old, node));
        } else {
            let Kinetics { grid, equilibria, .. } = &mut self.kinetics;
            equilibria[0].set_states(space.isa, setting.config.gas.gamma, q);
            equilibria[0].build(space.isa, setting.workers, grid, Sampling::Fitted, |_| true);
            (0..space.node_count()).for_each(|node| self.interpolate(space.isa, old, node));
        }
        let mut new = self.kinetics;
        for part in &mut new.f.parts {
            numbers_mut(&mut part.values).iter_mut().for_each(|value| *value = value.max(0.0));
        }
        new.f.measure(space.isa, &new.grid, space.node_count());
        new.stale.fill(false);
        Ok(new)
    }

    /// The Maxwellian is built anew, and the departure from it interpolated.
    fn interpolate(&mut self, isa: Isa, old: &mut Kinetics, node: usize) {
        let Self { kinetics: new, stencils, dense: [departure, dense], .. } = self;
        let ([_, old_ny, old_nx], [_, ny, nx]) = (old.grid.shape(), new.grid.shape());
        add_maxwellian(isa, &old.grid, &old.equilibria[0], node, -1.0, &mut old.next);
        old.next.read_node(&old.grid, node, departure);
        for (place, value) in dense.iter_mut().enumerate() {
            let (plane, ys, xs) =
                (place / (nx * ny) * old_ny, stencils[1][place / nx % ny], stencils[0][place % nx]);
            let along_x = |j: usize| {
                xs.iter().map(|&(i, weight)| weight * departure[(plane + j) * old_nx + i]).sum::<f64>()
            };
            *value = ys.iter().map(|&(j, weight)| weight * along_x(j)).sum();
        }
        new.f.write_node(&new.grid, node, dense);
        add_maxwellian(isa, &new.grid, &new.equilibria[0], node, 1.0, &mut new.f);
    }

    /// Takes vy out of the K degrees of freedom in h. The molecules of each vx have θ = h/(K f) in every one of
    /// them, so f becomes f G(vy), with G the Gaussian of that θ, and h becomes h G(vy) (K - 1)/K.
    fn resolve_y(&mut self, old: &Kinetics, node: usize) {
        let Self { kinetics: new, dense: [reduced, dense], gaussian, .. } = self;
        let (y, [_, ny, nx]) = (&new.grid.axes[1], new.grid.shape());
        let centre = 0f64.clamp(y.nodes[0], y.nodes[y.nodes.len() - 1]);
        // Colder gas would fall between the nodes.
        let coldest = (0.5 * y.gap_at(centre)).powi(2);
        old.next.read_node(&old.grid, node, reduced);
        for i in 0..nx {
            let (f, per_freedom) = (reduced[i], reduced[nx + i] / old.grid.hidden);
            let theta = (per_freedom / f).max(coldest);
            for (value, velocity) in gaussian.iter_mut().zip(&y.nodes) {
                *value = (-0.5 * (velocity - centre).powi(2) / theta).exp();
            }
            let mass: f64 = gaussian.iter().zip(&y.weights).map(|(value, weight)| value * weight).sum();
            for (plane, scale) in dense.chunks_exact_mut(nx * ny).zip([f, per_freedom * new.grid.hidden]) {
                for (j, &entry) in y.entries.iter().enumerate() {
                    plane[j * nx + i] = scale * (gaussian[entry] / mass);
                }
            }
        }
        new.f.write_node(&new.grid, node, dense);
    }
}

impl Engine {
    /// Returns the kinetics that were in use. Boundaries and source have to be sampled again.
    pub(super) fn replace_kinetics(&mut self, new: Option<Kinetics>) -> Option<Kinetics> {
        (self.given_boundaries.is_sampled, self.given_source.is_sampled) = (false, false);
        std::mem::replace(&mut self.kinetics, new)
    }

    /// Returns the kinetics that were in use, with their f as it was.
    pub(super) fn move_to_grid(&mut self, successor: Successor) -> Result<Option<Kinetics>> {
        let Some(old) = &mut self.kinetics else { return Ok(None) };
        let new = successor.fill(&self.setting, &mut self.work, &self.q, old)?;
        old.free_scratch();
        Ok(self.replace_kinetics(Some(new)))
    }
}

fn add_maxwellian(
    isa: Isa,
    grid: &Grid,
    equilibria: &Equilibria,
    node: usize,
    weight: f64,
    field: &mut Field,
) {
    let mix = Mix::onto(
        Weights::Uniform(1.0),
        [Term { weights: Weights::Uniform(weight), equilibria, target: None }],
    );
    for (index, (group, part)) in grid.groups.iter().zip(&mut field.parts).enumerate() {
        let values: &mut [Pack] =
            &mut part.values[packs_of(grid.distributions * group.len(), node..node + 1)];
        mix.apply(isa, grid, index, node..node + 1, values);
    }
}

/// Beyond the old nodes both weights are zero.
fn interpolation(old: &Axis, new: &Axis) -> Result<Stencils> {
    if old.spec == new.spec {
        return collected((0..new.entries.len()).map(|entry| [(entry, 1.0), (entry, 0.0)]));
    } else if old.nodes.len() == 1 {
        return Ok(Vec::new());
    }
    let stencil = |&node: &usize| {
        let (velocity, below) = (new.nodes[node], old.interval(new.nodes[node]));
        let share = (velocity - old.nodes[below]) / (old.nodes[below + 1] - old.nodes[below]);
        let inside = f64::from(u8::from((-1e-9..=1.0 + 1e-9).contains(&share)));
        [(old.entry_of(below), inside * (1.0 - share)), (old.entry_of(below + 1), inside * share)]
    };
    collected(new.entries.iter().map(stencil))
}
