//! An independent BGK solver for the smooth wave on [0, 2π): Fourier in space, the trapezoid rule in velocity,
//! and ARS(4,4,3) in time. It is good to about 1e-8.

use std::f64::consts::{PI, TAU};

use crate::support::wave;

const NX: usize = 96;
const NV: usize = 40;
const STEPS: usize = 400;
const GAP: f64 = 0.5;
const EXPLICIT: [&[f64]; 4] =
    [&[0.5], &[11.0 / 18.0, 1.0 / 18.0], &[5.0 / 6.0, -5.0 / 6.0, 0.5], &[0.25, 1.75, 0.75, -1.75]];
const IMPLICIT: [&[f64]; 4] = [&[], &[1.0 / 6.0], &[-0.5, 0.5], &[1.5, -1.5, 0.5]];

/// f and then h at one position.
type Column = [f64; 2 * NV];

fn velocity(k: usize) -> f64 {
    1.0 + ((k % NV) as f64 + 0.5 - 0.5 * NV as f64) * GAP
}

fn maxwellian(density: f64, u: f64, theta: f64, hidden: f64) -> Column {
    let f: [f64; NV] = std::array::from_fn(|k| {
        density / (TAU * theta).sqrt() * (-(velocity(k) - u).powi(2) / (2.0 * theta)).exp()
    });
    std::array::from_fn(|k| if k < NV { f[k] } else { hidden * theta * f[k - NV] })
}

fn moments(column: &Column, hidden: f64) -> (f64, f64, f64) {
    let sum = |power: i32| (0..NV).map(|k| column[k] * velocity(k).powi(power) * GAP).sum::<f64>();
    let (density, u) = (sum(0), sum(1) / sum(0));
    (density, u, ((sum(2) + column[NV..].iter().sum::<f64>() * GAP) / density - u * u) / (1.0 + hidden))
}

fn streaming(f: &[Column]) -> Vec<Column> {
    let weight = |shift: usize| {
        if shift == 0 {
            0.0
        } else {
            0.5 * (-1f64).powi(shift as i32) / (PI * shift as f64 / NX as f64).tan()
        }
    };
    let weights: Vec<f64> = (0..NX).map(weight).collect();
    let at = |i: usize| {
        let mut slope = [0.0; 2 * NV];
        for (j, column) in f.iter().enumerate() {
            let weight = weights[(i + NX - j) % NX];
            slope.iter_mut().zip(column).for_each(|(slope, value)| *slope += weight * value);
        }
        std::array::from_fn(|k| -velocity(k) * slope[k])
    };
    (0..NX).map(at).collect()
}

/// The density at time `end`, as a function of x.
pub fn density(gamma: f64, collision_time: impl Fn(f64) -> f64, end: f64) -> impl Fn(f64) -> f64 {
    let (hidden, dt, position) =
        (2.0 / (gamma - 1.0) - 1.0, end / STEPS as f64, |i: usize| TAU * i as f64 / NX as f64);
    let initial = |i| wave(position(i));
    let mut f: Vec<Column> = (0..NX)
        .map(initial)
        .map(|gas| maxwellian(gas.density, gas.velocity[0], gas.temperature, hidden))
        .collect();
    for _ in 0..STEPS {
        let (mut stage, mut moves, mut collisions) = (f.clone(), Vec::new(), Vec::<Vec<Column>>::new());
        for (explicit, implicit) in EXPLICIT.iter().zip(IMPLICIT) {
            moves.push(streaming(&stage));
            stage.clone_from(&f);
            for (weight, rates) in explicit.iter().zip(&moves).chain(implicit.iter().zip(&collisions)) {
                stage
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(rates.as_flattened())
                    .for_each(|(value, rate)| *value += dt * weight * rate);
            }
            let relax = |(i, column): (usize, &mut Column)| {
                let (density, u, theta) = moments(column, hidden);
                let (target, time) =
                    (maxwellian(density, u, theta, hidden), collision_time(position(i)) + 0.5 * dt);
                let rate: Column = std::array::from_fn(|k| (target[k] - column[k]) / time);
                column.iter_mut().zip(rate).for_each(|(value, rate)| *value += 0.5 * dt * rate);
                rate
            };
            collisions.push(stage.iter_mut().enumerate().map(relax).collect());
        }
        f = stage;
    }
    let values: Vec<f64> = f.iter().map(|column| moments(column, hidden).0).collect();
    let mode = |m: usize, basis: fn(f64) -> f64| {
        (0..NX).map(|i| values[i] * basis(m as f64 * position(i))).sum::<f64>() * 2.0 / NX as f64
    };
    let modes: Vec<(f64, f64)> = (0..NX / 2).map(|m| (mode(m, f64::cos), mode(m, f64::sin))).collect();
    move |x| {
        modes
            .iter()
            .enumerate()
            .map(|(m, (a, b))| a * (m as f64 * x).cos() + b * (m as f64 * x).sin())
            .sum::<f64>()
            - 0.5 * modes[0].0
    }
}

#[test]
fn the_reference_carries_the_wave_unchanged_in_the_euler_limit() {
    let density = density(1.4, |_| 1e-12, 0.5);
    let error = crate::support::largest((0..50).map(f64::from).map(|x| density(x) - wave(x - 0.5).density));
    crate::at_most!(error, 1e-9, "spectral solver");
}
