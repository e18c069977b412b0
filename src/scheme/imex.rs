//! The paper's baselines: explicit streaming and implicit collisions, at the step of the fastest velocity.

use super::kinetics::rewrite;
use super::open_sides::Outflows;
use super::targets::solve_local_target;
use super::{Kinetics, Setting, Work, count_collisions, keep_nodes_positive};
use crate::collision::{Mix, Sampling, Term, Weights, collision_times};
use crate::error::Result;
use crate::field::{Field, add_scaled, packs_of};
use crate::simd::{numbers, numbers_mut};
use crate::state::Conserved;
use crate::transport::Closure;
use crate::workers::for_each_part;

/// A row of both Butcher tableaux. The last row gives the new f.
pub(super) struct Row {
    explicit: &'static [f64],
    implicit: &'static [f64],
    diagonal: f64,
}

pub(super) const SSP2_322: [Row; 4] = [
    Row { explicit: &[], implicit: &[], diagonal: 0.5 },
    Row { explicit: &[0.0], implicit: &[-0.5], diagonal: 0.5 },
    Row { explicit: &[0.0, 1.0], implicit: &[0.0, 0.5], diagonal: 0.5 },
    Row { explicit: &[0.0, 0.5, 0.5], implicit: &[0.0, 0.5, 0.5], diagonal: 0.0 },
];

pub(super) const ARS_443: [Row; 5] = [
    Row { explicit: &[], implicit: &[], diagonal: 0.0 },
    Row { explicit: &[0.5], implicit: &[0.0], diagonal: 0.5 },
    Row { explicit: &[11.0 / 18.0, 1.0 / 18.0], implicit: &[0.0, 1.0 / 6.0], diagonal: 0.5 },
    Row { explicit: &[5.0 / 6.0, -5.0 / 6.0, 0.5], implicit: &[0.0, -0.5, 0.5], diagonal: 0.5 },
    Row { explicit: &[0.25, 1.75, 0.75, -1.75], implicit: &[0.0, 1.5, -1.5, 0.5], diagonal: 0.5 },
];

/// `spare[i]` gathers the right-hand side of row i, the last spare field holds a stage's streaming, and `next`
/// the stage itself.
pub(super) async fn step(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    rows: &[Row],
) -> Result<()> {
    let q = std::mem::take(&mut work.q);
    let mut outcome = kinetics.settle(setting, work, &q);
    work.q = q;
    for sum in &mut kinetics.spare[..rows.len()] {
        sum.parts
            .iter_mut()
            .zip(&kinetics.next.parts)
            .for_each(|(sum, f)| sum.values.copy_from_slice(&f.values));
    }
    for (stage, row) in rows.iter().enumerate() {
        if row.diagonal > 0.0 {
            outcome = outcome.and(relax(setting, kinetics, work, stage, row.diagonal * dt));
        } else if stage > 0 {
            std::mem::swap(&mut kinetics.next, &mut kinetics.spare[stage]);
            kinetics.next.measure(setting.space.isa, &kinetics.grid, setting.space.node_count());
        }
        if stage + 1 < rows.len() {
            stream(setting, kinetics, work, dt, rows, stage).await?;
        }
    }
    let Kinetics { grid, next, transport, .. } = kinetics;
    next.conserved(grid, &mut work.new);
    Outflows { means: &work.means, collision_times: numbers(&work.times), lengths: work.lengths, host: None }
        .admit_no_sound(setting, &mut work.net);
    conserve_means(setting, work, dt);
    // This also bounds the fastest velocities under `imex2`, which are unstable at the paper's Courant number.
    transport.find_negative(setting.domain(grid), &work.densities, next);
    transport.restore_positivity(setting.domain(grid), &work.densities, next, &mut work.new);
    setting
        .link
        .agree(outcome.and(keep_nodes_positive(&setting.space, &mut work.new, &work.means)), &mut [])
        .await
}

/// Gives each cell the mean that its fluxes dictate, which f misses where a guard has acted.
fn conserve_means(Setting { space, .. }: &Setting, work: &mut Work, dt: f64) {
    let changes = &mut work.scratch[0][..space.cell_count];
    changes.fill(Conserved::ZERO);
    space.cell_means(&work.gain, changes);
    changes.iter_mut().for_each(|change| *change = *change * dt);
    space.add_mean_divergence(-1.0, &work.net, changes);
    for ((nodes, mean), change) in work.new.chunks_exact_mut(space.nodes).zip(&work.means).zip(changes) {
        let shift = *change - (space.cell_mean(nodes) - *mean);
        nodes.iter_mut().for_each(|node| *node += shift);
    }
}

/// Collisions leave the conserved moments alone, so the implicit stage is explicit once those are known.
fn relax(setting: &Setting, kinetics: &mut Kinetics, work: &mut Work, stage: usize, tau: f64) -> Result<()> {
    let (Setting { config, space, .. }, Kinetics { grid, next, spare, equilibria, targets, .. }) =
        (setting, kinetics);
    let (sum, equilibria) = (&mut spare[stage], &mut equilibria[1]);
    sum.measure(space.isa, grid, space.node_count());
    sum.conserved(grid, &mut work.new);
    let outcome = keep_nodes_positive(space, &mut work.new, &work.means);
    equilibria.set_states(space.isa, config.gas.gamma, &work.new);
    equilibria.build(space.isa, setting.workers, grid, Sampling::Fitted, |_| true);
    let outcome = outcome.and(collision_times(&config.gas, space, &equilibria.frames, &mut work.times));
    count_collisions(setting, tau, &work.times, &mut work.collisions[0]);
    solve_local_target(setting, grid, sum, equilibria, &work.collisions[0], &mut targets[0]);

    let (relaxed, kept) = (numbers_mut(&mut work.collisions[0]), numbers_mut(&mut work.weights[0]));
    for (relaxed, kept) in relaxed.iter_mut().zip(&mut *kept) {
        *kept = 1.0 / (1.0 + *relaxed);
        *relaxed *= *kept;
    }
    let target = Term { weights: Weights::PerNode(relaxed), equilibria, target: Some(&targets[0]) };
    let mix = Mix::onto(Weights::PerNode(kept), [target]);
    rewrite(setting, grid, next, |group, nodes, out| {
        out.copy_from_slice(&sum.parts[group].values[packs_of(out.len() / nodes.len(), nodes.clone())]);
        mix.apply(space.isa, grid, group, nodes, out);
    });
    outcome
}

/// Adds the streaming and the collisions of a stage to the later rows.
async fn stream(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    rows: &[Row],
    stage: usize,
) -> Result<()> {
    let (Setting { config, space, .. }, Kinetics { grid, next, spare, transport, source, .. }) =
        (setting, kinetics);
    let (sums, streaming) = spare.split_at_mut(rows.len());
    let (done, later) = sums.split_at_mut(stage + 1);
    if rows[stage + 1..].iter().any(|row| row.explicit[stage] != 0.0) {
        transport.stream(setting.domain(grid), &work.densities, -dt, next, &mut streaming[0]).await?;
        work.fluxes.halves.clear();
        work.fluxes.halves.add_field((space, setting.workers), grid, next, &work.activity.runs);
        work.fluxes.close(setting.block(), &config.boundaries, Closure::Kinetic).await?;
        space.add_face_means(dt * rows[rows.len() - 1].explicit[stage], &work.fluxes.faces, &mut work.net);
    }
    for (sum, row) in later.iter_mut().zip(&rows[stage + 1..]) {
        let collided =
            if row.implicit[stage] == 0.0 { 0.0 } else { row.implicit[stage] / rows[stage].diagonal };
        let terms: [(f64, Option<&Field>); 4] = [
            (row.explicit[stage], Some(&streaming[0])),
            (row.explicit[stage] * dt, source.as_ref()),
            (collided, Some(next)),
            (-collided, Some(&done[stage])),
        ];
        for_each_part!(setting.workers, (sum.parts, 1), |group, part| {
            const IN_CACHE: usize = 128;
            for (k, out) in part[0].values.chunks_mut(IN_CACHE).enumerate() {
                for (weight, field) in terms.iter().filter(|(weight, _)| *weight != 0.0) {
                    field.inspect(|field| {
                        add_scaled(space.isa, out, *weight, &field.parts[group].values[k * IN_CACHE..])
                    });
                }
            }
        });
    }
    Ok(())
}
