//! Each kind of boundary against exact answers, under the sweeps and under explicit streaming.

use std::f64::consts::{PI, TAU};

use rarefy::*;

use crate::at_most;
use crate::support::*;

const SCHEMES: [Scheme; 2] = [Scheme::Blended, Scheme::Imex3];

/// The share of a Maxwellian at rest, with θ = 1, that is faster than `speed`.
fn faster_than(speed: f64) -> f64 {
    0.5 * libm::erfc(speed / 2f64.sqrt())
}

fn distance(run: &Run, exact: impl Fn(f64) -> f64) -> f64 {
    mean_distance(&run.densities(), &run.centres(0).into_iter().map(exact).collect::<Vec<_>>())
}

#[test]
fn a_reservoir_fills_hot_thin_gas_at_the_rate_of_effusion() {
    for (points, hot) in HOSTS.into_iter().flat_map(|points| [1.0, 100.0, 1e3].map(|hot| (points, hot))) {
        for time in [1e6, 1.0] {
            let mut config = block(bgk(MONATOMIC, time), &[([0.0, 1.0], 20)], points, Boundary::Symmetry);
            config.boundaries.set(Side::Left, Boundary::Inflow(flow([1.0, 0.0, 1.0])));
            let mut run = Run::new(config, |_| Primitive::new(1e-6, [0.0; 2], hot));
            let gain = run.until(0.05).entered[0] * TAU.sqrt() / 0.05;
            at_most!((gain - 1.0).abs(), 0.01, "{points:?}, T = {hot}, ε = {time:e}");
        }
    }
}

/// Molecules from the reservoir at x = 0 reach x directly, or by way of the mirror at x = 1.
#[test]
fn free_molecular_from_a_reservoir_to_a_mirror() {
    for (points, scheme) in HOSTS.into_iter().flat_map(|points| SCHEMES.map(|scheme| (points, scheme))) {
        let mut config = block(bgk(MONATOMIC, 1e9), &[([0.0, 1.0], 40)], points, Boundary::Symmetry);
        config.boundaries.set(Side::Left, Boundary::Inflow(flow([1.0, 0.0, 1.0])));
        config.scheme = scheme;
        fix_grid(&mut config, GridKind::Uniform, 6.0, 384);
        let mut run = Run::new(config, |_| flow([0.1, 0.0, 0.1]));
        let exact = |x: f64| 0.1 + 0.9 * (faster_than(x / 0.8) + faster_than((2.0 - x) / 0.8));
        at_most!(distance(run.until(0.8), exact), 5e-4, "{points:?}, {scheme:?}");
    }
}

#[test]
fn free_molecular_into_a_vacuum_on_both_sides() {
    for (points, scheme) in HOSTS
        .into_iter()
        .flat_map(|points| [Scheme::Blended, Scheme::Imex3, Scheme::Berk2].map(|scheme| (points, scheme)))
    {
        let mut config = block(bgk(MONATOMIC, 1e9), &[([0.0, 1.0], 40)], points, Boundary::Vacuum);
        config.scheme = scheme;
        fix_grid(&mut config, GridKind::Uniform, 6.0, 128);
        let mut run = Run::new(config, |_| flow([1.0, 0.0, 1.0]));
        let exact = |x: f64| 1.0 - faster_than(x / 0.3) - faster_than((1.0 - x) / 0.3);
        // The split takes backward Euler steps.
        at_most!(
            distance(run.until(0.3), exact),
            if scheme.is_split() { 4e-3 } else { 1e-3 },
            "{points:?}, {scheme:?}"
        );
    }
}

/// The gas leaves at the speed of sound, with ρ = (3/4)³, through a centred rarefaction.
#[test]
fn dense_gas_leaves_into_a_vacuum_through_a_rarefaction() {
    let sound = MONATOMIC.sqrt();
    for (points, is_host_alone) in HOSTS.into_iter().flat_map(|points| [(points, false), (points, true)]) {
        let mut config = block(bgk(MONATOMIC, 1e-9), &[([-1.0, 0.0], 100)], points, Boundary::Symmetry);
        config.boundaries.set(Side::Right, Boundary::Vacuum);
        let mut run = Run::new(config, |_| flow([1.0, 0.0, 1.0]));
        if is_host_alone {
            (0..600).for_each(|_| run.host.advance(0.0, 0.5 / 600.0).unwrap());
        } else {
            run.until(0.5);
        }
        let label = format!("{points:?}, alone: {is_host_alone}");
        at_most!(distance(&run, |x| (0.75 - 0.5 * x / sound).min(1.0).powi(3)), 4e-3, "{label}: density");
        // The fan starts inside one cell, which costs about a cell's share of its 65.
        at_most!(
            ((1.0 - run.host.totals()[0]) / (0.5 * 0.75f64.powi(4) * sound) - 1.0).abs(),
            1.0 / 65.0,
            "{label}: mass lost"
        );
    }
}

/// In a closed box in free-molecular flow, every wall has the same mass flux Γ, and a molecule brings the energy 2θ and the
/// mean momentum of the wall that it left. The share that comes from each wall is its view factor.
#[test]
fn the_walls_of_a_box_in_free_molecular_exchange_heat_and_momentum_by_their_view_factors() {
    const SPEED: f64 = 1e-3;
    let opposite = 2f64.sqrt() - 1.0;
    for (points, scheme) in [(VOLUMES, Scheme::Blended), (Points::Lobatto(2), Scheme::Imex3)] {
        // The right half of a unit square with a warm lid, and an endless gap with a sliding one.
        let mut half =
            block(bgk(MONATOMIC, 1e9), &[([0.5, 1.0], 3), ([0.0, 1.0], 6)], points, wall(1.0, [0.0; 2]));
        half.boundaries.set(Side::Left, Boundary::Symmetry);
        half.boundaries.set(Side::Top, wall(1.01, [0.0; 2]));
        let mut whole =
            block(bgk(MONATOMIC, 1e9), &[([0.0, 1.0], 1), ([0.0, 0.1], 2)], points, Boundary::Periodic);
        whole
            .boundaries
            .set(Side::Bottom, Boundary::Wall { temperature: 1.0, velocity: [0.0; 2], accommodation: 0.5 });
        whole.boundaries.set(Side::Top, wall(1.0, [SPEED, 0.0]));
        let [heated, sheared] = [half, whole].map(|mut config| {
            (config.scheme, config.velocities.points) = (scheme, [Some(16); 2]);
            let mut run = Run::new(config, |_| flow([1.0, 0.0, 1.0]));
            run.until(8.0);
            run
        });
        let mean = |run: &Run, side, load: fn(&WallLoad) -> f64| {
            let loads = run.solver.wall_loads(side).unwrap();
            loads.iter().flatten().map(load).sum::<f64>() / loads.len() as f64 * (2.0 * PI).sqrt()
        };
        for (side, view) in
            [(Side::Top, -1.0), (Side::Bottom, opposite), (Side::Right, 0.5 * (1.0 - opposite))]
        {
            let heat = mean(&heated, side, |load| load.heat_flux) / 0.02;
            at_most!(
                (heat / view - 1.0).abs(),
                0.02,
                "{points:?}, {scheme:?}: heat into the {} wall",
                side.name()
            );
        }
        let shear = mean(&sheared, Side::Bottom, |load| load.shear) / SPEED;
        at_most!((shear / 0.5 - 1.0).abs(), 0.01, "{points:?}, {scheme:?}: shear at half accommodation");
    }
}
