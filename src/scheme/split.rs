//! Algorithms 1 and 2 of Shin, Hauck and McClarren: implicit sweeps of the uncollided gas, and the host's Euler
//! solver for the collided gas. `docs/paper.md` lists where they differ from the printed ones.

use super::kinetics::rewrite;
use super::{Kinetics, NODE_SHARE, Setting, Work, count_collisions, keep_nodes_positive, start_from_gain};
use crate::collision::{Fitted, Mix, Sampling, Term, Weights, collision_times};
use crate::config::Scheme;
use crate::error::Result;
use crate::field::HalfFluxes;
use crate::numerics::positivity::halve_toward;
use crate::numerics::space::Space;
use crate::simd::{LANES, Pack, numbers, widen};
use crate::state::Conserved;
use crate::transport::{Closure, Problem, Tile};

/// The collided gas is at least this share of what would collide without streaming.
const LEAST_COLLIDED: f64 = 1e-3;

pub(super) async fn step(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    piecewise: bool,
) -> Result<()> {
    let Setting { config, space, .. } = setting;
    kinetics.equilibria[0].set_states(space.isa, config.gas.gamma, &work.q);
    let outcome = collision_times(&config.gas, space, &kinetics.equilibria[0].frames, &mut work.times);
    kinetics.fit_to_states(setting, &work.activity);
    let theta = |state: &Conserved| (config.gas.gamma - 1.0) * state.specific_heat_content();
    let mut unstable =
        [f64::from(u8::from(work.q.iter().any(|state| !kinetics.least_squares.is_stable_for(theta(state)))))];
    setting.link.agree(outcome, &mut unstable).await?;
    // The paper takes a Maxwellian's values at the nodes. Without its least squares, the tails beyond the grid
    // would then be lost in every step, and the error would grow under refinement.
    let by_least_squares =
        config.scheme == (Scheme::Berk2Bdf2 { conservation_fix: true }) && unstable[0] == 0.0;
    let sampling = if by_least_squares { Sampling::Pointwise } else { Sampling::Fitted };

    sweep_uncollided(setting, kinetics, work, 0, 0.5 * dt).await?;
    std::mem::swap(&mut kinetics.next, &mut kinetics.spare[0]);
    sweep_uncollided(setting, kinetics, work, 1, dt).await?;
    solve_collided(setting, kinetics, work, dt, piecewise, sampling).await?;
    let outcome = match config.scheme {
        Scheme::Berk2 => relabel(setting, kinetics, work),
        _ => correct_by_bdf2(setting, kinetics, work, dt, sampling).await?,
    };
    setting.link.agree(outcome, &mut []).await
}

/// One backward Euler step of length `tau` into `next`. Leaves τ q_u/ε in `scratch[stage]`.
async fn sweep_uncollided(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    stage: usize,
    tau: f64,
) -> Result<()> {
    let (space, Kinetics { grid, f, next, equilibria, fit, transport, source, .. }) =
        (&setting.space, kinetics);
    count_collisions(setting, tau, &work.times, &mut work.collisions[stage]);
    let collisions = numbers(&work.collisions[stage]);
    // Tolerances are relative to the uncollided gas, which is multiplied by τ/ε below.
    let scales = &mut crate::simd::numbers_mut(&mut work.weights[0])[..space.cell_count];
    for (cell, scale) in scales.iter_mut().enumerate() {
        *scale = work.densities[cell] / (1.0 + collisions[cell * space.nodes]);
    }
    let fitted = Fitted { weight: 1.0, field: f, fit, equilibria: &equilibria[0] };
    let mix =
        Mix { fitted: Some(fitted), source: source.as_ref().map(|source| (tau, source)), ..Mix::of([]) };
    let fill = |tile: Tile| mix.apply(space.isa, grid, tile.group, tile.nodes, tile.values);
    transport.guess_inflow(setting.domain(grid), f);
    let problem = Problem { tau, collisions, scales, activity: &work.activity, reads: f, fill: &fill };
    transport.sweep(setting.domain(grid), &problem, next).await?;
    next.conserved(grid, &mut work.scratch[stage]);
    work.scratch[stage]
        .iter_mut()
        .zip(collisions)
        .for_each(|(state, collisions)| *state = *state * *collisions);
    Ok(())
}

/// Makes a collided state a gas. `collisions` of its time say how much of q would be there without streaming.
fn make_gas(space: &Space, collided: &mut [Conserved], q: &[Conserved], collisions: &[Pack]) {
    widen!(space.isa, {
        for (cell, nodes) in collided.chunks_exact_mut(space.nodes).enumerate() {
            let (first, mut mean) = (cell * space.nodes, [space.cell_mean(nodes)]);
            let (rate, before) = (numbers(collisions)[first], mean[0]);
            let local = space.cell_mean(&q[first..first + space.nodes]) * (rate / (1.0 + rate));
            if halve_toward(&mut mean, LEAST_COLLIDED, local) {
                nodes.iter_mut().for_each(|node| *node += mean[0] - before);
            }
            halve_toward(nodes, NODE_SHARE, mean[0]);
        }
    });
}

/// Leaves the collided state at the middle of the step in `equilibria[1]`, that at its end in `scratch[1]`, and
/// the total state in `new`.
///
/// The host keeps its own walls, and has zero gradients in place of reservoirs. What the collided gas does
/// differently at those faces is added here, like a source.
async fn solve_collided(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    piecewise: bool,
    sampling: Sampling,
) -> Result<()> {
    let (Setting { config, space, .. }, Kinetics { grid, next, equilibria, .. }) = (setting, kinetics);
    let Work {
        q,
        new,
        fluxes,
        net,
        scratch: [predicted, collided, middle, change],
        coupling,
        collisions,
        activity,
        ..
    } = work;
    let load_fluxes = |halves: &mut HalfFluxes, equilibria: &crate::collision::Equilibria| {
        halves.clear();
        equilibria.add_fluxes(space.isa, grid, &activity.runs, halves);
    };
    let no_volume = |_, _| Conserved::ZERO;

    load_fluxes(&mut fluxes.halves, &equilibria[0]);
    fluxes.close_split_difference(space, &config.boundaries, |node| {
        1.0 - 1.0 / (1.0 + numbers(&collisions[0])[node])
    });
    space.add_divergence(-0.5 * dt, no_volume, &fluxes.faces, predicted);
    make_gas(space, predicted, q, &collisions[0]);
    let densest = |states: &[Conserved]| states.iter().fold(0.0, |most, state| state[0].max(most));
    let mut peaks = [densest(q), densest(predicted)];
    setting.link.agree(Ok(()), &mut peaks).await?;
    if piecewise {
        new.copy_from_slice(collided);
        space.add_divergence(-dt, no_volume, &fluxes.faces, new);
        predicted.iter_mut().for_each(|state| *state = *state * (2.0 / dt));
        new.iter_mut().for_each(|state| *state = *state * (1.0 / dt));
        coupling.collide(setting, [predicted, new], [middle, change]).await?;
        change.iter_mut().zip(&*new).for_each(|(change, rate)| *change -= *rate * dt);
    } else {
        // Hosts have floors, and little gas collides in a step when ε is large.
        coupling.advance(setting, predicted, (peaks[0] / peaks[1]).log2().round().exp2(), change).await?;
        for node in 0..middle.len() {
            middle[node] = predicted[node] + change[node] * 0.5;
        }
    }
    make_gas(space, middle, q, &collisions[0]);
    equilibria[1].set_states(space.isa, config.gas.gamma, middle);
    equilibria[1].build(space.isa, setting.workers, grid, sampling, |_| true);

    load_fluxes(&mut fluxes.halves, &equilibria[1]);
    work.net_is_whole = coupling.has_fluxes;
    if coupling.has_fluxes {
        net.clone_from(&coupling.fluxes);
    } else {
        fluxes.close(setting.block(), &config.boundaries, Closure::SplitHost).await?;
        space.add_face_means(dt, &fluxes.faces, net);
    }
    fluxes.close_split_difference(space, &config.boundaries, |_| 1.0);
    space.add_divergence(-dt, no_volume, &fluxes.faces, change);
    space.add_face_means(dt, &fluxes.faces, net);

    // q_u + q_c, written with the uncollided flux, so that it conserves whatever the sweep left unsettled.
    fluxes.halves.clear();
    fluxes.halves.add_field((space, setting.workers), grid, next, &activity.runs);
    fluxes.close(setting.block(), &config.boundaries, Closure::Kinetic).await?;
    start_from_gain(&work.gain, dt, new);
    fluxes.add_divergence(space, -dt, new);
    space.add_face_means(dt, &fluxes.faces, net);
    for node in 0..new.len() {
        new[node] = q[node] + (new[node] + change[node]);
        collided[node] += change[node];
    }
    Ok(())
}

/// Algorithm 1: f is the uncollided gas plus the Maxwellian of the collided.
fn relabel(setting: &Setting, kinetics: &mut Kinetics, work: &mut Work) -> Result<()> {
    let (Setting { config, space, .. }, Kinetics { grid, next, equilibria, .. }) = (setting, kinetics);
    make_gas(space, &mut work.scratch[1], &work.q, &work.collisions[1]);
    let equilibria = &mut equilibria[2];
    equilibria.set_states(space.isa, config.gas.gamma, &work.scratch[1]);
    equilibria.build(space.isa, setting.workers, grid, Sampling::Fitted, |_| true);
    let one = Weights::Uniform(1.0);
    let mix = Mix::onto(one, [Term { weights: one, equilibria, target: None }]);
    rewrite(setting, grid, next, |group, nodes, out| mix.apply(space.isa, grid, group, nodes, out));
    next.conserved(grid, &mut work.new);
    keep_nodes_positive(space, &mut work.new, &work.means)
}

/// Algorithm 2: a BDF2 step of the whole equation, from the gas at the middle of the step, against the new Maxwellian.
async fn correct_by_bdf2(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    sampling: Sampling,
) -> Result<Result<()>> {
    let (Setting { config, space, .. }, tau) = (setting, dt / 3.0);
    let outcome = keep_nodes_positive(space, &mut work.new, &work.means);
    std::mem::swap(&mut kinetics.next, &mut kinetics.spare[0]);
    let end = &mut kinetics.equilibria[2];
    end.set_states(space.isa, config.gas.gamma, &work.new);
    end.build(space.isa, setting.workers, &kinetics.grid, sampling, |_| true);
    let outcome = outcome.and(collision_times(&config.gas, space, &end.frames, &mut work.times));
    count_collisions(setting, tau, &work.times, &mut work.collisions[0]);
    kinetics.lag_target(setting, &work.activity, 2);

    let Kinetics { grid, f, next, equilibria, targets, fit, transport, source, least_squares, .. } = kinetics;
    let (collisions, miss) = (numbers(&work.collisions[0]), &mut work.scratch[0]);
    for (node, miss) in miss.iter_mut().enumerate() {
        *miss = (work.new[node]
            - equilibria[2].frames[node / LANES].discrete_state(node % LANES, grid.hidden))
            * collisions[node];
    }
    let mix = Mix::<2, true> {
        keep: Weights::Uniform(4.0 / 3.0),
        fitted: Some(Fitted { weight: -1.0 / 3.0, field: f, fit, equilibria: &equilibria[0] }),
        terms: [
            Term { weights: Weights::Uniform(4.0 / 3.0), equilibria: &equilibria[1], target: None },
            Term {
                weights: Weights::PerNode(collisions),
                equilibria: &equilibria[2],
                target: Some(&targets[0]),
            },
        ],
        source: source.as_ref().map(|source| (tau, source)),
    };
    let fill = |tile: Tile| {
        mix.apply(space.isa, grid, tile.group, tile.nodes.clone(), tile.values);
        if sampling == Sampling::Pointwise {
            least_squares.add(space.isa, grid, tile.group, &miss[tile.nodes], tile.values);
        }
    };
    transport.guess_inflow(setting.domain(grid), f);
    let problem =
        Problem { tau, collisions, scales: &work.densities, activity: &work.activity, reads: f, fill: &fill };
    transport.sweep(setting.domain(grid), &problem, next).await?;

    if config.scheme == (Scheme::Berk2Bdf2 { conservation_fix: false }) {
        next.conserved(grid, &mut work.new);
        return Ok(outcome.and(keep_nodes_positive(space, &mut work.new, &work.means)));
    }
    // Where least squares are not stable, the positive fit gives f the moments of the new state.
    if sampling == Sampling::Pointwise {
        next.conserved(grid, miss);
        miss.iter_mut().zip(&work.new).for_each(|(miss, wanted)| *miss = *wanted - *miss);
        rewrite(setting, grid, next, |group, nodes, out| {
            least_squares.add(space.isa, grid, group, &miss[nodes], out)
        });
    }
    Ok(outcome)
}
