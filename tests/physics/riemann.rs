//! Shock tubes, from Sod's to those that leave a vacuum.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rarefy::*;

use crate::support::*;
use crate::{at_most, characteristics};

#[test]
fn sod_matches_the_reference_with_either_host() {
    let cases = [
        ("sod-1e-2", bgk(3.0, 1e-2), 0.1, 3e-4),
        ("sod-1e-3", bgk(3.0, 1e-3), 0.1, 2.5e-3),
        ("sod-shakhov", viscous(SHAKHOV, 1e-3, 0.72), 0.15, 8e-4),
    ];
    for (name, gas, end, bound) in cases {
        for (points, precision) in SETUPS {
            let mut run = Run::new(in_precision(precision, tube(gas.clone(), 100, points, SOD)), jump(SOD));
            at_most!(
                tube_error(&run.until(end).densities(), name),
                bound,
                "{name}, {points:?}, {precision:?}, {} steps",
                run.steps()
            );
        }
    }
}

#[test]
fn in_the_continuum_the_result_is_the_hosts_own() {
    for points in HOSTS {
        for (states, tolerance) in [(SOD, 0.0), (SOD, 1e-5), (HARD[0].1, 1e-5), (HARD[1].1, 1e-5)] {
            let mut config = tube(bgk(1.4, 1e-14), 100, points, states);
            config.continuum_tolerance = tolerance;
            let (mut coupled, mut alone) =
                (Run::new(config.clone(), jump(states)), Run::new(config, jump(states)).host);
            for _ in 0..50 {
                alone.advance(0.0, coupled.step(1.0)).unwrap();
            }
            let difference = largest_difference(coupled.host.state(), alone.state()) / states[0][2].max(1.0);
            at_most!(difference, 1e-9, "{points:?}, {states:?}, tolerance {tolerance:e}");
        }
    }
}

#[test]
fn the_hosts_do_not_dig_a_dip_beside_a_contact_as_the_mesh_is_refined() {
    for (points, cells) in [(VOLUMES, 3000), (DG, 1000)] {
        let densities = Run::new(tube(bgk(3.0, 1e-14), cells, points, SOD), jump(SOD)).until(0.1).densities();
        let least = densities[cells / 2..7 * cells / 10].iter().copied().fold(1.0, f64::min);
        at_most!(1.0 - least / euler(3.0, SOD, 1.5), 0.02, "{points:?}");
    }
}

const HARD: [(&str, [[f64; 3]; 2], f64); 4] = [
    ("two rarefactions", [[1.0, -2.0, 0.4], [1.0, 2.0, 0.4]], 0.07),
    ("blast", [[1.0, 0.0, 1000.0], [1.0, 0.0, 1.0]], 0.003),
    ("into near vacuum", [[1.0, 0.0, 1.0], [1e-6, 0.0, 1e-6]], 0.05),
    ("colliding streams", [[1.0, 8.0, 1.0], [1.0, -8.0, 1.0]], 0.02),
];

/// The density in free-molecular flow at x/t = `speed`.
fn free_molecular(states: [[f64; 3]; 2], speed: f64) -> f64 {
    let half = |[density, u, pressure]: [f64; 3], sign: f64| {
        0.5 * density * libm::erfc(sign * (speed - u) / (2.0 * pressure / density).sqrt())
    };
    half(states[0], 1.0) + half(states[1], -1.0)
}

/// The density of the Euler equations at x/t = `speed`, vacuum included.
fn euler(gamma: f64, [left, right]: [[f64; 3]; 2], speed: f64) -> f64 {
    let sound = |[density, _, pressure]: [f64; 3]| (gamma * pressure / density).sqrt();
    let (exponent, ratio) = ((gamma - 1.0) / (2.0 * gamma), (gamma - 1.0) / (gamma + 1.0));
    let slowdown = |state @ [density, _, pressure]: [f64; 3], star: f64| match star > pressure {
        true => (star - pressure) * (2.0 / ((gamma + 1.0) * density * (star + ratio * pressure))).sqrt(),
        false => 2.0 * sound(state) / (gamma - 1.0) * ((star / pressure).powf(exponent) - 1.0),
    };
    let (mut low, mut high) = (1e-100f64, 1e10f64);
    for _ in 0..100 {
        let middle = (low * high).sqrt();
        if slowdown(left, middle) + slowdown(right, middle) > left[1] - right[1] {
            high = middle
        } else {
            low = middle
        }
    }
    let contact = 0.5 * (left[1] - slowdown(left, low) + right[1] + slowdown(right, low));
    let (state @ [density, u, pressure], speed) =
        if speed < contact { (left, speed) } else { ([right[0], -right[1], right[2]], -speed) };
    let rise = low / pressure;
    if rise > 1.0 {
        let shock = u - sound(state) * ((gamma + 1.0) / (2.0 * gamma) * rise + exponent).sqrt();
        return if speed < shock { density } else { density * (rise + ratio) / (ratio * rise + 1.0) };
    }
    let cooling = (2.0 / (gamma + 1.0) + ratio * (u - speed) / sound(state)).clamp(rise.powf(exponent), 1.0);
    density * cooling.powf(2.0 / (gamma - 1.0))
}

/// The L1 distance of a run from a self-similar density, relative to the greatest of that.
fn distance_from(run: &Run, exact: impl Fn(f64) -> f64) -> f64 {
    let width = 1.0 / run.centres(0).len() as f64;
    let mean = |centre: &f64| {
        (0..20).map(|k| exact((centre - 0.5 + width * (f64::from(k) - 9.5) / 20.0) / run.time)).sum::<f64>()
            / 20.0
    };
    let means: Vec<f64> = run.centres(0).iter().map(mean).collect();
    mean_distance(&run.densities(), &means) / largest(means)
}

fn assert_is_a_conserved_gas(run: &mut Run, label: &str) {
    let fields = run.solver.node_fields().unwrap();
    assert!(fields.iter().all(|node| node.state.density > 0.0 && node.pressure > 0.0), "{label}");
    assert!(
        largest(fields.iter().flat_map(|node| [node.pressure, node.stress[0], node.heat_flux[0]]))
            .is_finite(),
        "{label}"
    );
    assert!(run.imbalance() < 1e-12, "{label}: the totals are off by {:e}", run.imbalance());
}

#[test]
fn hard_cases_stay_a_gas_and_near_their_exact_limits() {
    for (name, states, end) in HARD {
        for gamma in [3.0, MONATOMIC] {
            let between = characteristics::densities(gamma, states, end / 10.0, end, 100);
            for (points, time) in HOSTS
                .into_iter()
                .flat_map(|points| [1e3, end / 10.0, end / 200.0, 1e-9].map(|time| (points, time)))
            {
                let mut run = Run::new(tube(bgk(gamma, time), 100, points, states), jump(states));
                let (counts, velocities) =
                    (run.until(end).solver.counts(), run.solver.distribution_shape().unwrap()[3]);
                let label = format!(
                    "{name}, γ = {gamma:.2}, {points:?}, ε = {time:.1e}, {velocities} velocities, {} retries, {counts:?}",
                    run.retries
                );
                assert_is_a_conserved_gas(&mut run, &label);
                let (flight, continuum) = (
                    distance_from(&run, |speed| free_molecular(states, speed)),
                    distance_from(&run, |speed| euler(gamma, states, speed)),
                );
                match time {
                    1e3 => at_most!(flight, 0.02, "{label}"),
                    _ if time > end / 20.0 => {
                        at_most!(
                            mean_distance(&run.densities(), &between) / largest(between.clone()),
                            5e-3,
                            "{label}"
                        )
                    }
                    _ => at_most!(continuum, 0.02, "{label}"),
                }
            }
        }
    }
}

#[test]
fn expansion_into_vacuum_has_its_density_at_the_origin() {
    let states = [[1.0, 0.0, 1.0], [1e-12, 0.0, 1e-12]];
    for (time, exact) in [(1e-9, 27.0 / 64.0), (1e3, 0.5)] {
        for points in HOSTS {
            let mut run = Run::new(tube(bgk(MONATOMIC, time), 500, points, states), jump(states));
            let densities = run.until(0.1).densities();
            assert_is_a_conserved_gas(&mut run, "vacuum");
            at_most!(
                (0.5 * (densities[249] + densities[250]) / exact - 1.0).abs(),
                0.02,
                "ε = {time:e}, {points:?}"
            );
        }
    }
}

/// The states on both sides of a standing shock in a monatomic gas with ρ = p = 1 upstream.
fn standing_shock(mach: f64) -> [[f64; 3]; 2] {
    let (speed, compression) = (mach * MONATOMIC.sqrt(), 4.0 * mach * mach / (mach * mach + 3.0));
    [[1.0, speed, 1.0], [compression, speed / compression, 1.25 * mach * mach - 0.25]]
}

#[test]
fn a_mach_25_shock_keeps_its_jump() {
    let states = standing_shock(25.0);
    for (points, model) in [(DG, Model::Bgk), (VOLUMES, Model::Bgk), (VOLUMES, SHAKHOV), (VOLUMES, ES_BGK)] {
        let mut run = Run::new(tube(viscous(model, 0.02, 0.5), 60, points, states), jump(states));
        let fields = run.until(0.2).solver.cell_fields().unwrap();
        assert_is_a_conserved_gas(&mut run, "Mach 25");
        let (before, behind) = (flow(states[0]), fields[55].state);
        at_most!(
            (behind.density / before.density / 3.98089 - 1.0).abs(),
            0.01,
            "{points:?}, {model:?}: density ratio"
        );
        at_most!(
            (behind.temperature / before.temperature / 196.187 - 1.0).abs(),
            0.01,
            "{points:?}, {model:?}: temperature ratio"
        );
    }
}

#[test]
fn the_argon_shock_is_alsmeyers() {
    let (states, path, measured) = (standing_shock(2.05), 1.0 / 60.0, reference("alsmeyer-mach-2.05"));
    let viscosity = path * 5.0 * std::f64::consts::TAU.sqrt() / 16.0;
    for (points, precision) in SETUPS {
        let mut run = Run::new(
            in_precision(precision, tube(viscous(SHAKHOV, viscosity, 0.81), 100, points, states)),
            jump(states),
        );
        let rise: Vec<f64> =
            run.until(1.0).densities().iter().map(|density| (density - 1.0) / (states[1][0] - 1.0)).collect();
        let (xs, crossing) = (run.centres(0), rise.iter().position(|&rise| rise > 0.5).unwrap());
        let middle = interpolate(&rise[crossing - 1..=crossing], &xs[crossing - 1..=crossing], 0.5);
        let misses = measured[0]
            .iter()
            .zip(&measured[1])
            .map(|(x, value)| interpolate(&xs, &rise, middle + x * path) - value);
        at_most!(largest(misses), 0.03, "{points:?}, {precision:?}");
    }
}

#[test]
fn any_units_give_the_same_answer() {
    let schemes = [Scheme::Blended, Scheme::Berk2Bdf2 { conservation_fix: true }];
    for (points, scheme) in HOSTS.into_iter().flat_map(|points| schemes.map(|scheme| (points, scheme))) {
        let solve = |density: f64, speed: f64, length: f64| {
            let mut run = sod_in_units([density, speed, length], points, |config| config.scheme = scheme);
            run.until(0.15 * length / speed)
                .densities()
                .iter()
                .map(|value| value / density)
                .collect::<Vec<f64>>()
        };
        let plain = solve(1.0, 1.0, 1.0);
        for (density, speed, length) in
            [(2f64.powi(80), 1.0, 1.0), (2f64.powi(-80), 1.0, 1.0), (1e-7, 1000.0, 0.01), (1e-24, 1e7, 3e21)]
        {
            at_most!(
                mean_distance(&solve(density, speed, length), &plain),
                1e-11,
                "{points:?}, {scheme:?}, ρ = {density:e}, u = {speed:e}"
            );
        }
    }
}

#[test]
fn a_fixed_grid_that_fails_the_gas_conserves_and_says_what_to_set() {
    for (temperature, fault) in [(0.01, "too coarse"), (25.0, "too narrow")] {
        for (points, time) in
            HOSTS.into_iter().flat_map(|points| [1e-6, 1e-2, 1e2].map(|time| (points, time)))
        {
            let initial =
                |[x, _]: [f64; 2]| Primitive::new(if x < 0.5 { 1.0 } else { 0.5 }, [0.0; 2], temperature);
            let mut config = block(bgk(MONATOMIC, time), &[([0.0, 1.0], 40)], points, Boundary::Periodic);
            fix_grid(&mut config, GridKind::Uniform, 8.0, 32);
            let mut run = Run::new(config.clone(), initial);
            run.until(0.1 / f64::sqrt(temperature));
            assert_is_a_conserved_gas(&mut run, fault);
            assert_eq!(run.solver.velocity_axes().unwrap()[0].nodes.len(), 32);
            let warning = run.solver.warnings().into_iter().find(|warning| warning.contains(fault)).unwrap();
            assert!(warning.contains("first at x = "), "{warning}");

            let (range, count) = warning
                .split_once("set velocity.range = [")
                .unwrap()
                .1
                .split_once("] and velocity.points = ")
                .unwrap();
            fix_grid(
                &mut config,
                GridKind::Uniform,
                range.split_once(", ").unwrap().1.parse().unwrap(),
                count.parse().unwrap(),
            );
            let mut advised = Run::new(config, initial);
            advised.start();
            assert_eq!(advised.solver.warnings(), Vec::<String>::new());
        }
    }
}

#[test]
fn a_uniform_gas_stays_uniform_where_the_collision_time_jumps() {
    for (points, boundary) in HOSTS
        .into_iter()
        .flat_map(|points| [Boundary::Periodic, Boundary::Outflow].map(|boundary| (points, boundary)))
    {
        let mut gas = viscous(SHAKHOV, 1.0, 0.0);
        gas.collision_time =
            CollisionTime::PerCell((0..20).map(|cell| if cell < 10 { 1.0 } else { 1e-6 }).collect());
        let mut run = Run::new(block(gas, &[([0.0, 1.0], 20)], points, boundary), |_| flow([1.0, 0.3, 1.0]));
        let before = run.host.state().to_vec();
        at_most!(largest_difference(run.until(0.5).host.state(), &before), 1e-13, "{points:?}, {boundary:?}");
    }
}

#[test]
fn odd_meshes_and_grids_run_and_conserve() {
    for (points, time) in HOSTS.into_iter().flat_map(|points| [1e-6, 1e-2, 1e2].map(|time| (points, time))) {
        let initial = |[x, _]: [f64; 2]| wave(std::f64::consts::TAU * x + 1.0);
        for boundary in [Boundary::Periodic, Boundary::Symmetry, Boundary::Outflow, wall(2.0, [0.0; 2])] {
            let one_cell = block(bgk(MONATOMIC, time), &[([0.0, 1.0], 1)], points, boundary);
            let mut resting_velocity = block(bgk(MONATOMIC, time), &[([0.0, 1.0], 10)], points, boundary);
            fix_grid(&mut resting_velocity, GridKind::Uniform, 10.0, 41);
            let mut stretched = resting_velocity.clone();
            let growth = 146f64.powf(1.0 / 9.0);
            stretched.mesh =
                Mesh::new(vec![(0..=10).map(|i| (growth.powi(i) - 1.0) / (growth.powi(10) - 1.0)).collect()])
                    .unwrap();
            for config in [one_cell, resting_velocity, stretched] {
                assert_is_a_conserved_gas(
                    Run::new(config, initial).until(0.1),
                    &format!("{points:?}, {boundary:?}, ε = {time:e}"),
                );
            }
        }
    }
}

/// The collision time is 10^`time_decade` times `end`.
fn check_riemann_problem(
    config: Config,
    states: [[f64; 3]; 2],
    end: f64,
    time_decade: f64,
) -> std::result::Result<(), TestCaseError> {
    let (gamma, mut run) = (config.gas.gamma, Run::new(config, jump(states)));
    assert_is_a_conserved_gas(run.until(end), "random");
    if time_decade > 2.0 {
        prop_assert!(distance_from(&run, |speed| free_molecular(states, speed)) < 0.02);
    } else if time_decade < -3.0 {
        prop_assert!(distance_from(&run, |speed| euler(gamma, states, speed)) < 0.03);
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(2), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn random_riemann_problems_stay_a_gas_near_their_limits(
        decades in [-4.0..0.0f64, -4.0..0.0, -1.0..1.0, -1.0..1.0],
        velocities in [-4.0..4.0f64, -4.0..4.0],
        time_decade in -10.0..4.0f64,
        gas in prop::sample::select(vec![(3.0, Model::Bgk), (1.4, Model::Bgk), (1.1, SHAKHOV), (MONATOMIC, SHAKHOV), (MONATOMIC, ES_BGK)]),
        points in prop::sample::select(vec![VOLUMES, Points::Lobatto(2), DG, Points::Lobatto(4)]),
    ) {
        let states = [0, 1].map(|k| [10f64.powf(decades[k]), velocities[k], 10f64.powf(decades[k] + decades[k + 2])]);
        let end = 0.1 / largest(states.map(|[density, u, pressure]| u.abs() + (3.0 * pressure / density).sqrt()));
        let mut config = tube(bgk(gas.0, end * 10f64.powf(time_decade)), 60, points, states);
        config.gas.model = gas.1;
        if points.order() == 2 {
            // Linear cells.
            let mut linear = in_precision(Precision::Single, config.clone());
            linear.points = VOLUMES;
            check_riemann_problem(linear, states, end, time_decade)?;
        }
        check_riemann_problem(config, states, end, time_decade)?;
    }
}

/// Shakhov's target is negative in places. Whatever treats that as a fault cools the gas ahead of the shock.
#[test]
fn a_strong_shakhov_shock_keeps_its_precursor() {
    let (states, time, end) = ([[1.0, 20.0, 1.0], [1.0, -20.0, 1.0]], 3e-3, 0.035);
    let exact = characteristics::means([MONATOMIC, 2.0 / 3.0], states, time, end, 100);
    let cases = [
        (DG, Scheme::Blended, Precision::Double),
        (DG, Scheme::Imex3, Precision::Double),
        (VOLUMES, Scheme::Blended, Precision::Double),
        (VOLUMES, Scheme::Blended, Precision::Single),
    ];
    for (points, scheme, precision) in cases {
        let mut config = in_precision(precision, tube(bgk(MONATOMIC, time), 100, points, states));
        (config.gas.model, config.scheme) = (SHAKHOV, scheme);
        let fields = Run::new(config, jump(states)).until(end).solver.cell_fields().unwrap();
        assert!(exact[10][1] > 2.0);
        let misses = (0..20).map(|cell| fields[cell].state.temperature / exact[cell][1] - 1.0);
        at_most!(largest(misses), 0.03, "{points:?}, {scheme:?}, {precision:?}");
    }
}

/// Its hot tails fly far upstream, where the projection must not multiply them.
#[test]
fn the_stream_ahead_of_a_thin_standing_shock_stays_uniform() {
    for (model, mach, viscosity) in [(SHAKHOV, 5.0, 0.06), (SHAKHOV, 15.0, 0.02), (Model::Bgk, 25.0, 0.02)] {
        let (speed, ratio) = (mach * MONATOMIC.sqrt(), 4.0 * mach * mach / (mach * mach + 3.0));
        let states = [[1.0, speed, 1.0], [ratio, speed / ratio, (5.0 * mach * mach - 1.0) / 4.0]];
        for precision in [Precision::Double, Precision::Single] {
            let config =
                in_precision(precision, tube(viscous(model, viscosity / 60.0, 0.7), 60, VOLUMES, states));
            let densities = Run::new(config, jump(states)).until(4.0 / speed).densities();
            let ripple = largest(densities[..20].iter().map(|density| density - 1.0));
            at_most!(ripple, 1e-3, "{model:?} at Mach {mach}, {precision:?}");
        }
    }
}
