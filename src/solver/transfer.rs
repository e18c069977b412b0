//! Moves f from one velocity grid to another.

use super::engine::Engine;
use crate::collision::{Equilibria, Mix, Sampling, Term, Weights};
use crate::field::{Field, packs_of};
use crate::scheme::Kinetics;
use crate::simd::{Isa, Pack};
use crate::velocity::{Axis, Grid};

impl Engine {
    /// Carries f over to a new grid: its Maxwellian is built anew, and its departure from that interpolated.
    /// The next fit then gives it the moments of q, which does not change.
    pub(super) fn move_to_grid(&mut self, mut new: Kinetics) {
        let (Some(mut old), space) = (self.kinetics.take(), &self.setting.space) else { return };
        if old.settle(&self.setting, &mut self.work, &self.q).is_ok() {
            new.equilibria[0].set_states(space.isa, self.setting.config.gas.gamma, &self.q);
            new.equilibria[0].build(space.isa, self.setting.workers, &new.grid, Sampling::Fitted, |_| true);
            let stencils = [0, 1].map(|axis| interpolation(&old.grid.axes[axis], &new.grid.axes[axis]));
            let ([_, old_ny, old_nx], [_, ny, nx]) = (old.grid.shape(), new.grid.shape());
            let (mut departure, mut dense) =
                (vec![0.0; old.grid.shape().iter().product()], vec![0.0; new.grid.shape().iter().product()]);
            for node in 0..space.node_count() {
                add_maxwellian(space.isa, &old.grid, &old.equilibria[0], node, -1.0, &mut old.next);
                old.next.read_node(&old.grid, node, &mut departure);
                for (place, value) in dense.iter_mut().enumerate() {
                    let (plane, ys, xs) =
                        (place / (nx * ny) * old_ny, stencils[1][place / nx % ny], stencils[0][place % nx]);
                    let along_x = |j: usize| {
                        xs.iter()
                            .map(|&(i, weight)| weight * departure[(plane + j) * old_nx + i])
                            .sum::<f64>()
                    };
                    *value = ys.iter().map(|&(j, weight)| weight * along_x(j)).sum();
                }
                new.f.write_node(&new.grid, node, &dense);
                add_maxwellian(space.isa, &new.grid, &new.equilibria[0], node, 1.0, &mut new.f);
            }
            for part in &mut new.f.parts {
                crate::simd::numbers_mut(&mut part.values)
                    .iter_mut()
                    .for_each(|value| *value = value.max(0.0));
            }
            new.f.measure(space.isa, &new.grid, space.node_count());
            new.stale.fill(false);
        }
        drop(old);
        (self.kinetics, self.given) = (Some(new), None);
        self.counts.regrids += 1;
        // Should this fail, the next step tries again and reports it.
        let _ = self.put_data_on_grid();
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

/// For each entry of `new`, two entries of `old` and their weights. Beyond the old nodes both weights are zero.
fn interpolation(old: &Axis, new: &Axis) -> Vec<[(usize, f64); 2]> {
    if old.spec == new.spec {
        return (0..new.entries.len()).map(|entry| [(entry, 1.0), (entry, 0.0)]).collect();
    }
    let stencil = |&node: &usize| {
        let (velocity, below) = (new.nodes[node], old.interval(new.nodes[node]));
        let share = (velocity - old.nodes[below]) / (old.nodes[below + 1] - old.nodes[below]);
        let inside = f64::from(u8::from((-1e-9..=1.0 + 1e-9).contains(&share)));
        [(old.entry_of(below), inside * (1.0 - share)), (old.entry_of(below + 1), inside * share)]
    };
    new.entries.iter().map(stencil).collect()
}
