//! Gas between parallel plates.

use std::f64::consts::{PI, SQRT_2};

use rarefy::*;

use crate::at_most;
use crate::support::*;

/// δ, then Π for BGK and Shakhov, then Q for both: solutions of the linearised equations. Π for BGK agrees with
/// Jiang and Luo (2016) in every digit.
const PLATES: [(f64, [f64; 2], [f64; 2]); 4] = [
    (0.1, [0.522325, 0.522321], [0.527607, 0.535136]),
    (1.0, [0.338925, 0.338820], [0.361562, 0.400143]),
    (10.0, [0.0831122, 0.0830825], [0.0991778, 0.134839]),
    (100.0, [0.00980081, 0.00980039], [0.0121826, 0.0180448]),
];

/// The differences of speed and of temperature. At δ = 100, rounding to 32 bits is 0.3% of the loads that 1e-3 gives.
fn difference(precision: Precision) -> f64 {
    if precision == Precision::Single { 5e-3 } else { 1e-3 }
}

/// Π and Q, from one run: differences this small do not interact. The gas starts from straight profiles.
fn plates(
    model: Model,
    (points, precision): (Points, Precision),
    rarefaction: f64,
    accommodation: f64,
) -> [f64; 2] {
    let [speed, warming] = [difference(precision); 2];
    let state = |x: f64| Primitive::new(1.0 / (1.0 + warming * x), [0.0, speed * x], 1.0 + warming * x);
    let plate = |x: f64| Boundary::Wall {
        temperature: state(x).temperature,
        velocity: state(x).velocity,
        accommodation,
    };
    let mut config =
        block(viscous(model, 1.0 / (SQRT_2 * rarefaction), 0.0), &[([-0.5, 0.5], 20)], points, plate(-0.5));
    config.boundaries.set(Side::Right, plate(0.5));
    let mut run =
        Run::new(in_precision(precision, config), |[x, _]| state(x * rarefaction / (rarefaction + 2.0)));
    run.until(15.0 + 0.1 * rarefaction);
    assert!(run.imbalance() < 1e-12 && run.entered[0].abs() < 1e-13);
    assert_eq!(run.solver.warnings(), [""; 0]);
    let [left, right] =
        [Side::Left, Side::Right].map(|side| run.solver.wall_loads(side).unwrap()[0].unwrap());
    assert!((left.pressure - 1.0).abs() < 1e-3 && (right.pressure - 1.0).abs() < 1e-3);
    [
        0.5 * (left.shear - right.shear) * SQRT_2 / speed,
        0.5 * (left.heat_flux - right.heat_flux) / (SQRT_2 * warming),
    ]
}

fn check_plate_table(setup: (Points, Precision)) {
    for (rarefaction, shears, heat_fluxes) in PLATES {
        for (k, model) in [Model::Bgk, SHAKHOV].into_iter().enumerate() {
            let [shear, heat_flux] = plates(model, setup, rarefaction, 1.0);
            at_most!((shear / shears[k] - 1.0).abs(), 5e-3, "δ = {rarefaction}, {model:?}, {setup:?}: shear");
            at_most!(
                (heat_flux / heat_fluxes[k] - 1.0).abs(),
                5e-3,
                "δ = {rarefaction}, {model:?}, {setup:?}: heat flux"
            );
        }
    }
}

#[test]
fn wall_loads_match_the_plate_table_with_dg() {
    check_plate_table(SETUPS[0]);
}

#[test]
fn wall_loads_match_the_plate_table_with_finite_volumes() {
    check_plate_table(SETUPS[1]);
}

#[test]
fn wall_loads_match_the_plate_table_in_single_precision() {
    check_plate_table(SETUPS[2]);
}

#[test]
fn partly_specular_plates_in_free_molecular_pass_their_exact_share() {
    let accommodation = 0.8;
    for load in plates(Model::Bgk, SETUPS[1], 1e-6, accommodation) {
        at_most!(
            (load * PI.sqrt() * (2.0 - accommodation) / accommodation - 1.0).abs(),
            5e-3,
            "free-molecular flow"
        );
    }
}

#[test]
fn a_symmetry_plane_is_half_of_a_periodic_flow() {
    for (points, time) in HOSTS.into_iter().flat_map(|points| [1e-5, 1e-2, 10.0].map(|time| (points, time))) {
        let initial = |[x, _]: [f64; 2]| flow([1.0 + 0.3 * x.cos(), 0.4 * x.sin(), 1.0]);
        let solve = |range, cells, boundary| {
            let mut config = block(bgk(1.4, time), &[(range, cells)], points, boundary);
            fix_grid(&mut config, GridKind::Uniform, 8.0, 32);
            Run::new(config, initial).until(1.0).host.cell_means()
        };
        let (half, whole) =
            (solve([0.0, PI], 16, Boundary::Symmetry), solve([0.0, 2.0 * PI], 32, Boundary::Periodic));
        at_most!(largest_difference(&half, &whole[..16]), 1e-11, "{points:?}, ε = {time:e}");
    }
}

#[test]
fn a_shock_leaves_through_an_outflow() {
    for (points, time) in HOSTS.into_iter().flat_map(|points| [1e-6, 1e-3].map(|time| (points, time))) {
        let solve = |length: f64| {
            let config = block(
                bgk(1.4, time),
                &[([0.0, length], (100.0 * length) as usize)],
                points,
                Boundary::Outflow,
            );
            Run::new(config, jump(SOD)).until(0.4).densities()
        };
        at_most!(mean_distance(&solve(1.0), &solve(2.0)[..100]), 2e-3, "{points:?}, ε = {time:e}");
    }
}
