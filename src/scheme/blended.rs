//! The blended scheme: SDIRK2 streaming against known targets, with the host's flux where the gas is dense.
//! `docs/method.md` has the mathematics, with the same step numbers.

use std::f64::consts::FRAC_1_SQRT_2;
use std::mem::swap;

use super::open_sides::Outflows;
use super::{Kinetics, NODE_SHARE, Setting, Work, count_collisions, start_from_gain};
use crate::collision::{Fitted, Mix, Sampling, Term, Weights, collision_times};
use crate::error::Result;
use crate::numerics::positivity::pull_toward;
use crate::simd::{Lanes, dispatch, numbers, widen};
use crate::transport::{Closure, Problem, Tile};

/// The diagonal of SDIRK2.
pub(super) const G: f64 = 1.0 - FRAC_1_SQRT_2;
/// The second stage starts from f + this × (f1 - f).
pub(super) const EXTRAPOLATION: f64 = (1.0 - G) / G;

/// The shares of q's density and temperature that the host's starting state and the guess keep at each node.
const START_SHARE: f64 = 0.5;
const GUESS_SHARE: f64 = 0.1;

pub(super) async fn step(setting: &Setting, kinetics: &mut Kinetics, work: &mut Work, dt: f64) -> Result<()> {
    let outcome = predict(setting, kinetics, work, dt).await?;
    consult_host(setting, work, dt, outcome).await?;
    let outcome = correct(setting, kinetics, work, dt).await?;
    update(setting, kinetics, work, dt, outcome).await
}

/// Step 1. Leaves the rates `total` and `ideal` in the first two scratch arrays. The inner result is a fault
/// of this block alone, of which the others hear at the next reduction.
async fn predict(setting: &Setting, kinetics: &mut Kinetics, work: &mut Work, dt: f64) -> Result<Result<()>> {
    let (Setting { config, space, .. }, tau) = (setting, G * dt);
    kinetics.equilibria[0].set_states(space.isa, config.gas.gamma, &work.q);
    let outcome = collision_times(&config.gas, space, &kinetics.equilibria[0].frames, &mut work.times);
    work.blend.weigh(setting, &kinetics.equilibria[0].frames, &work.times, &work.gain).await?;
    work.activity.exclude(space, &work.blend.continuum);
    count_collisions(setting, tau, &work.times, &mut work.collisions[0]);
    work.blend.force_equilibrium(space, &mut work.collisions[0]);
    kinetics.fit_to_states(setting, &work.activity);
    kinetics.lag_target(setting, &work.activity, 0);

    let Kinetics { grid, f, next, equilibria, targets, fit, transport, source, .. } = kinetics;
    let (equilibria, collisions) = (&equilibria[0], numbers(&work.collisions[0]));
    let mix = Mix {
        fitted: Some(Fitted { weight: 1.0, field: f, fit, equilibria }),
        source: source.as_ref().map(|source| (tau, source)),
        ..Mix::of([Term { weights: Weights::PerNode(collisions), equilibria, target: Some(&targets[0]) }])
    };
    let fill = |tile: Tile| mix.apply(space.isa, grid, tile.group, tile.nodes, tile.values);
    let problem =
        Problem { tau, collisions, scales: &work.densities, activity: &work.activity, reads: f, fill: &fill };
    transport.guess_inflow(setting.domain(grid), f);
    transport.sweep(setting.domain(grid), &problem, next).await?;

    let (fluxes, [total, ideal, ..], runs) = (&mut work.fluxes, &mut work.scratch, &work.activity.runs);
    fluxes.halves.clear();
    fluxes.halves.add_field((space, setting.workers), grid, next, runs);
    fluxes.close(setting.block(), &config.boundaries, Closure::Kinetic).await?;
    start_from_gain(&work.gain, 1.0, total);
    fluxes.add_divergence(space, -1.0, total);
    swap(&mut fluxes.halves, &mut work.early_fluxes[0]);

    fluxes.halves.clear();
    equilibria.add_fluxes(space.isa, grid, runs, &mut fluxes.halves);
    fluxes.close(setting.block(), &config.boundaries, Closure::Host).await?;
    start_from_gain(&[], 0.0, ideal);
    fluxes.add_divergence(space, -1.0, ideal);
    swap(&mut fluxes.halves, &mut work.early_fluxes[1]);
    work.blend.start_correction(space, 0.5 * dt, &fluxes.faces);
    Ok(outcome)
}

/// Steps 2 and 3. Leaves the guess in `new`, and in the last scratch array the part of the correction C that is
/// known so far: what the host's fluxes did, less half of what the ideal flux would have.
async fn consult_host(setting: &Setting, work: &mut Work, dt: f64, outcome: Result<()>) -> Result<()> {
    let space = &setting.space;
    let Work { q, new: guess, scratch: [total, ideal, start, change], coupling, blend, .. } = work;
    let cells = || (0..space.cell_count).map(|cell| (cell, cell * space.nodes..(cell + 1) * space.nodes));
    widen!(space.isa, {
        for node in 0..q.len() {
            start[node] = q[node] + (total[node] - ideal[node]) * (0.5 * dt);
        }
        for (_, nodes) in cells().filter(|(cell, _)| work.activity.cells[*cell]) {
            pull_toward(&mut start[nodes.clone()], START_SHARE, |k| q[nodes.start + k]);
        }
    });
    setting.link.agree(outcome, &mut []).await?;
    coupling.advance(setting, start, 1.0, change).await?;
    coupling.split_change(setting, start, change, dt);
    widen!(space.isa, {
        for (cell, nodes) in cells() {
            let (weight, per_density) =
                (blend.weights[cell], coupling.sources[cell] * (1.0 / work.densities[cell]));
            for node in nodes.clone() {
                // Gravity, the commonest source, follows the density inside a cell.
                let source = per_density * q[node][0];
                let by_flux = change[node] - source;
                guess[node] = q[node] + total[node] * dt + (by_flux - ideal[node] * dt) * weight + source;
                change[node] = by_flux - ideal[node] * (0.5 * dt);
            }
            pull_toward(&mut guess[nodes.clone()], GUESS_SHARE, |k| q[nodes.start + k]);
        }
    });
    Ok(())
}

/// Steps 4 and 5. Leaves f2 in `next`. f1 is never formed: it is a sum of things whose fluxes are known.
async fn correct(setting: &Setting, kinetics: &mut Kinetics, work: &mut Work, dt: f64) -> Result<Result<()>> {
    let (Setting { config, space, .. }, tau) = (setting, G * dt);
    let end = &mut kinetics.equilibria[1];
    end.set_states(space.isa, config.gas.gamma, &work.new);
    let outcome = collision_times(&config.gas, space, &end.frames, &mut work.times);
    count_collisions(setting, tau, &work.times, &mut work.collisions[1]);
    work.blend.force_equilibrium(space, &mut work.collisions[1]);
    end.build(space.isa, setting.workers, &kinetics.grid, Sampling::Fitted, |batch| {
        work.activity.batches[batch]
    });

    // f1 is a mean of f0 and of the targets at both ends of the step. These are their weights in the second
    // stage's right-hand side: through f1, and for the last also with the stage's own collisions.
    let [of_f0, of_start, of_end, with_collisions] = &mut work.weights;
    dispatch!(space.isa, V => {
        for batch in work.activity.active_batches() {
            let (rate, end_rate) = (V::load(&work.collisions[0][batch]), V::load(&work.collisions[1][batch]));
            let growth = rate / end_rate;
            let relaxed = rate / (growth * G + (1.0 - G) + rate) * (G * EXTRAPOLATION);
            of_f0[batch] = (relaxed * (growth - 1.0) + EXTRAPOLATION).pack();
            (of_start[batch], of_end[batch]) = ((-relaxed * growth).pack(), relaxed.pack());
            with_collisions[batch] = (relaxed + end_rate).pack();
        }
    });
    let ([predicted, ideal], runs) = (&mut work.early_fluxes, &work.activity.runs);
    ideal.scale_and_add(space, numbers(of_start), None, runs);
    predicted.scale_and_add(space, numbers(of_f0), Some(ideal), runs);
    kinetics.solve_stage_targets(setting, &work.activity, &work.collisions, &work.weights, predicted);

    let Kinetics { grid, f, next, equilibria, targets, fit, transport, source, .. } = kinetics;
    let (weights, collisions) =
        (work.weights.each_ref().map(|packs| Weights::PerNode(numbers(packs))), numbers(&work.collisions[1]));
    let term =
        |weights, end: usize| Term { weights, equilibria: &equilibria[end], target: Some(&targets[end]) };
    let mix = Mix {
        fitted: Some(Fitted { weight: 1.0 - EXTRAPOLATION, field: f, fit, equilibria: &equilibria[0] }),
        source: source.as_ref().map(|source| (tau, source)),
        ..Mix::onto(weights[0], [term(weights[1], 0), term(weights[3], 1)])
    };
    let fill = |tile: Tile| mix.apply(space.isa, grid, tile.group, tile.nodes, tile.values);
    let problem =
        Problem { tau, collisions, scales: &work.densities, activity: &work.activity, reads: f, fill: &fill };
    transport.sweep(setting.domain(grid), &problem, next).await?;
    Ok(outcome)
}

/// Steps 6 and 7, with the guards that keep the result a gas.
async fn update(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    outcome: Result<()>,
) -> Result<()> {
    let (Setting { config, space, .. }, Kinetics { grid, next, equilibria, transport, .. }) =
        (setting, kinetics);
    let Work {
        q,
        new,
        fluxes,
        net,
        scratch: [streamed, _, _, correction],
        coupling,
        blend,
        fallback,
        activity,
        ..
    } = work;
    fluxes.halves.clear();
    equilibria[1].add_fluxes(space.isa, grid, &activity.runs, &mut fluxes.halves);
    fluxes.close(setting.block(), &config.boundaries, Closure::Host).await?;
    fluxes.add_divergence(space, 0.5 * dt, correction);
    blend.finish_correction(space, 0.5 * dt, &fluxes.faces);

    // (1 - g) f1 + g f2 is g times the sum of f2 and of f1 as it is extrapolated.
    fluxes.halves.scale_and_add(
        space,
        numbers(&work.weights[2]),
        Some(&work.early_fluxes[0]),
        &activity.runs,
    );
    fluxes.halves.add_field((space, setting.workers), grid, next, &activity.runs);
    fluxes.halves.scale(space, G);
    fluxes.close(setting.block(), &config.boundaries, Closure::Kinetic).await?;
    start_from_gain(&work.gain, dt, streamed);
    fluxes.add_divergence(space, -dt, streamed);
    space.add_face_means(dt, &fluxes.faces, net);
    blend.add_host_fluxes(&coupling.fluxes);
    blend.add_weighted_correction(net);
    let host = Some((&coupling.fluxes, &blend.weights[..]));
    Outflows { means: &work.means, collision_times: numbers(&work.times), lengths: work.lengths, host }
        .admit_no_sound(setting, net);

    // The means change by the net fluxes alone, so that round-off in the nodal operators cannot add up.
    let added = &mut coupling.sources;
    widen!(space.isa, {
        for (cell, source) in added.iter_mut().enumerate() {
            let (weight, per_density) = (blend.weights[cell], *source * (1.0 / work.densities[cell]));
            let nodes = cell * space.nodes..(cell + 1) * space.nodes;
            for node in nodes.clone() {
                streamed[node] += correction[node] * weight + per_density * q[node][0];
            }
            if let Some(gain) = work.gain.get(nodes) {
                *source += space.cell_mean(gain) * dt;
            }
        }
    });
    work.fallback_cells =
        fallback.keep_means_positive(setting, (&work.means, added, &blend.weights), dt, net, outcome).await?;
    widen!(space.isa, {
        for (cell, (new, streamed)) in
            new.chunks_exact_mut(space.nodes).zip(streamed.chunks_exact(space.nodes)).enumerate()
        {
            let shift = fallback.changes[cell] - space.cell_mean(streamed);
            for (k, new) in new.iter_mut().enumerate() {
                *new = q[cell * space.nodes + k] + (streamed[k] + shift);
            }
        }
    });
    transport.restore_positivity(setting.domain(grid), &work.densities, next, new);
    widen!(space.isa, {
        for (cell, nodes) in new.chunks_exact_mut(space.nodes).enumerate() {
            let mean = work.means[cell] + fallback.changes[cell];
            if fallback.taken[cell] {
                nodes.fill(mean);
            }
            pull_toward(nodes, super::blend::guard_share(NODE_SHARE, blend.weights[cell]), |_| mean);
        }
    });
    Ok(())
}
