//! Smooth periodic flow at every Knudsen number.

use std::f64::consts::TAU;
use std::sync::Arc;

use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most, spectral};

fn wave_error(gas: &Gas, points: Points, cells: usize, exact: &impl Fn(f64) -> f64) -> f64 {
    let mut run =
        Run::new(block(gas.clone(), &[([0.0, TAU], cells)], points, Boundary::Periodic), |[x, _]| wave(x));
    let error = run.until(0.5).l2_error(exact);
    assert!(run.imbalance() < 1e-13 && run.solver.warnings().is_empty());
    error
}

/// Holds both hosts to an observed order of 1.9, and returns their errors on 128 cells.
fn converge(gas: &Gas, exact: impl Fn(f64) -> f64, label: &str) -> [f64; 2] {
    HOSTS.map(|points| {
        let [coarse, fine] = [64, 128].map(|cells| wave_error(gas, points, cells, &exact));
        at_least!((coarse / fine).log2(), 1.9, "{label}, {points:?}: error {fine:.2e}: order");
        fine
    })
}

#[test]
fn the_wave_is_right_at_every_collision_time() {
    for time in (-8..=3).map(|power| 10f64.powi(power)) {
        let [nodal, volumes] =
            converge(&bgk(3.0, time), spectral::density(3.0, |_| time, 0.5), &format!("ε = {time:e}"));
        at_most!(nodal, 1e-6, "order 3");
        at_most!(volumes, 1.2e-4, "finite volumes");
    }
}

#[test]
fn the_wave_converges_for_real_gammas() {
    for gamma in [MONATOMIC, 1.4] {
        for time in [1e-6, 1e-3, 1e-2, 1.0] {
            converge(
                &bgk(gamma, time),
                spectral::density(gamma, |_| time, 0.5),
                &format!("γ = {gamma:.2}, ε = {time:e}"),
            );
        }
    }
}

#[test]
fn the_wave_converges_where_the_collision_time_spans_five_decades() {
    let time = |x: f64| 10f64.powf(-2.5 + 2.5 * x.sin());
    let gas = Gas::new(3.0, CollisionTime::Function(Arc::new(move |[x, _], _| time(x))));
    converge(&gas, spectral::density(3.0, time, 0.5), "ε from 1e-5 to 1");
}

#[test]
fn orders_two_and_four_converge_too() {
    let exact = spectral::density(3.0, |_| 1e-2, 0.5);
    for order in [2, 4] {
        let [coarse, fine] =
            [16, 32].map(|cells| wave_error(&bgk(3.0, 1e-2), Points::Lobatto(order), cells, &exact));
        at_least!((coarse / fine).log2(), 1.9, "{order} nodes: error {fine:.2e}: order");
    }
}

/// A smooth flow at t = 0.5, on a mesh so fine that the step alone sets the error.
fn after_steps(model: Model, viscosity: f64, scheme: Scheme, steps: u16, shear: f64) -> Vec<Conserved> {
    let mut config =
        block(viscous(model, viscosity, 0.8), &[([0.0, TAU], 48)], Points::Lobatto(4), Boundary::Periodic);
    config.scheme = scheme;
    fix_grid(&mut config, GridKind::Uniform, 9.0, if shear == 0.0 { 48 } else { 24 });
    let mut run = Run::limited(config, Limiter::None, |[x, _]| {
        Primitive::new(1.0 + 0.2 * x.sin(), [0.3 * x.cos(), shear * x.sin()], 1.0 + 0.3 * x.cos())
    });
    for step in 1..=steps {
        run.until(0.5 * f64::from(step) / f64::from(steps));
    }
    run.host.cell_means()
}

/// The limit is held to the IMEX scheme, which has neither sweeps nor a host.
#[test]
fn shakhov_and_es_bgk_are_second_order_in_time() {
    for model in [SHAKHOV, ES_BGK] {
        let solve = |viscosity, steps| after_steps(model, viscosity, Scheme::Blended, steps, 0.3);
        let [coarse, middle, fine] = [70, 140, 280].map(|steps| solve(0.3, steps));
        let order = (largest_difference(&coarse, &middle) / largest_difference(&middle, &fine)).log2();
        at_least!(order, 1.9, "{model:?}: order");
        for (viscosity, blended) in [(0.3, fine), (0.01, solve(0.01, 280))] {
            let explicit = after_steps(model, viscosity, Scheme::Imex3, 1, 0.3);
            at_most!(largest_difference(&blended, &explicit), 2e-6, "{model:?}, μ = {viscosity}: from imex3");
        }
    }
}

/// SDIRK2 has stage order 1, so halving a step that is near ε gains less than a factor of 4. The error there is still
/// about the second-order one of rarefied gas, and second order returns once the step is a tenth of ε.
#[test]
fn a_step_near_the_collision_time_has_a_lower_order_but_no_greater_error() {
    for model in [Model::Bgk, SHAKHOV, ES_BGK] {
        let changes = |viscosity, steps: [u16; 3]| {
            let [coarse, middle, fine] =
                steps.map(|steps| after_steps(model, viscosity, Scheme::Blended, steps, 0.0));
            [largest_difference(&coarse, &middle), largest_difference(&middle, &fine)]
        };
        let rarefied = changes(0.3, [70, 140, 280]);
        for viscosity in [1e-3, 3e-3, 1e-2] {
            let [coarse, fine] = changes(viscosity, [70, 140, 280]);
            at_most!(
                (coarse / rarefied[0]).max(fine / rarefied[1]),
                1.25,
                "{model:?}, μ = {viscosity}: over μ = 0.3"
            );
        }
        let [coarse, fine] = changes(1e-2, [560, 1120, 2240]);
        at_least!((coarse / fine).log2(), 1.85, "{model:?}, μ = 0.01: order");
    }
}

/// Shear and entropy waves decay at ν k² and ν k²/Pr.
#[test]
fn viscosity_and_prandtl_number_are_right_in_cells_500_mean_free_paths_wide() {
    const CELLS: usize = 96;
    let viscosity = TAU / CELLS as f64 / 500.0;
    for (model, prandtl) in [(Model::Bgk, 1.0), (SHAKHOV, 2.0 / 3.0), (ES_BGK, 2.0 / 3.0)] {
        for points in HOSTS {
            let config =
                block(viscous(model, viscosity, 0.0), &[([0.0, TAU], CELLS)], points, Boundary::Periodic);
            let mut run = Run::new(config, |[x, _]| {
                Primitive::new(1.0 + 1e-4 * x.sin(), [0.0, 1e-4 * x.sin()], 1.0 / (1.0 + 1e-4 * x.sin()))
            });
            let mut amplitudes = |time| {
                let (fields, xs) = (run.until(time).solver.cell_fields().unwrap(), run.centres(0));
                let project = |value: &dyn Fn(&Fields) -> f64| {
                    fields.iter().zip(&xs).map(|(cell, x)| value(cell) * x.sin()).sum::<f64>()
                };
                [
                    project(&|cell| cell.state.velocity[1]),
                    project(&|cell| cell.pressure.ln() - MONATOMIC * cell.state.density.ln()),
                ]
            };
            let (early, late) = (amplitudes(1.0), amplitudes(4.0));
            let [shear, heat] = [0, 1].map(|k| (early[k] / late[k]).ln() / 3.0);
            at_most!((shear / viscosity - 1.0).abs(), 0.01, "{model:?}, {points:?}: viscosity");
            at_most!((shear / heat / prandtl - 1.0).abs(), 0.01, "{model:?}, {points:?}: Prandtl number");
        }
    }
}
