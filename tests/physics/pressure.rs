//! The boundary that holds a pressure.

use std::f64::consts::PI;

use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most};

fn held(pressure: f64, temperature: f64) -> Boundary {
    Boundary::Pressure { pressure, temperature }
}

fn pressure_of(state: Primitive) -> f64 {
    state.density * state.temperature
}

fn pipe(
    collision_time: f64,
    cells: usize,
    (points, precision): (Points, Precision),
    [left, right]: [Boundary; 2],
) -> Config {
    let mut config = block(bgk(MONATOMIC, collision_time), &[([0.0, 1.0], cells)], points, left);
    config.boundaries.set(Side::Right, right);
    in_precision(precision, config)
}

#[test]
fn a_uniform_stream_finds_its_own_velocity() {
    for (setup, time) in SETUPS.into_iter().flat_map(|setup| [1e-8, 1e-3, 1e3].map(|time| (setup, time))) {
        let mut run = Run::new(pipe(time, 8, setup, [held(3.0, 1.5); 2]), |_| flow([2.0, -0.7, 3.0]));
        let before = run.host.state().to_vec();
        let bound = if setup.1 == Precision::Single { 2e-5 } else { 1e-11 };
        at_most!(
            largest_difference(&before, run.until(1.0).host.state()),
            bound,
            "stream, {setup:?}, ε = {time}"
        );
    }
}

/// Each end is a node of the pressure, so sound returns with the other sign.
#[test]
fn an_open_pipe_rings_at_its_fundamental() {
    for (setup, time) in SETUPS.into_iter().flat_map(|setup| [1e-8, 1e-4].map(|time| (setup, time))) {
        let mode = |x: f64| 1e-2 * (PI * x).sin();
        let mut run = Run::new(pipe(time, 24, setup, [held(1.0, 1.0); 2]), |[x, _]| {
            flow([1.0 + mode(x) / MONATOMIC, 0.0, 1.0 + mode(x)])
        });
        let cells = run.until(1.0 / MONATOMIC.sqrt()).solver.cell_fields().unwrap();
        let errors =
            cells.iter().zip(run.centres(0)).map(|(cell, x)| pressure_of(cell.state) - 1.0 + mode(x));
        at_most!(largest(errors) / 1e-2, 0.03, "half a period, {setup:?}, ε = {time}");
    }
}

/// Gas that leaves through a rarefaction keeps u + 3c. Below the sonic pressure, the outlet is choked.
#[test]
fn dense_gas_leaves_as_the_riemann_problem_says() {
    for (setup, pressure) in
        SETUPS.into_iter().flat_map(|setup| [0.6, 1e-3].map(|pressure| (setup, pressure)))
    {
        let mut run = Run::new(pipe(1e-7, 60, setup, [Boundary::Symmetry, held(pressure, 1.0)]), |_| {
            flow([1.0, 0.0, 1.0])
        });
        let sound = pressure.powf(0.2).max(0.75);
        let exact = sound.powi(3) * 3.0 * (1.0 - sound) * MONATOMIC.sqrt();
        let before = run.until(0.3).entered[0];
        let found = (before - run.until(0.6).entered[0]) / 0.3;
        at_most!((found / exact - 1.0).abs(), 3e-3, "mass flux at the pressure {pressure}, {setup:?}");
    }
}

/// Without collisions the steady gas is uniform, so all of it has the pressure of the face along its normal.
#[test]
fn free_molecules_have_the_pressure_of_the_face() {
    for (setup, pressure) in SETUPS.into_iter().flat_map(|setup| [0.7, 1.3].map(|pressure| (setup, pressure)))
    {
        let mut config = pipe(1e9, 4, setup, [Boundary::Inflow(flow([1.0, 0.0, 1.0])), held(pressure, 1.2)]);
        fix_grid(&mut config, GridKind::Uniform, 7.2, 24);
        let cells = Run::new(config, |_| flow([1.0, 0.0, 1.0])).until(15.0).solver.cell_fields().unwrap();
        let error = largest(cells.iter().map(|cell| (cell.pressure + cell.stress[0]) / pressure - 1.0));
        at_most!(error, 1e-5, "free-molecular pressure {pressure}, {setup:?}");
    }
}

#[test]
fn an_inlet_is_at_most_sonic_and_a_supersonic_outlet_lets_the_gas_go() {
    for setup in SETUPS {
        let thin = flow([1e-3, 0.0, 1e-3]);
        let mut run = Run::new(pipe(1e-7, 30, setup, [held(1.0, 1.0), Boundary::Outflow]), |_| thin);
        let before = run.until(0.01).entered[0];
        let flux = (run.until(0.03).entered[0] - before) / 0.02;
        at_most!((flux / MONATOMIC.sqrt() - 1.0).abs(), 1e-3, "sonic inlet, {setup:?}");

        let stream = flow([1.0, 5.0, 1.0]);
        let mut run = Run::new(pipe(0.1, 10, setup, [Boundary::Inflow(stream), held(3.0, 1.0)]), |_| stream);
        let cells = run.until(0.5).solver.cell_fields().unwrap();
        at_most!(
            largest(cells.iter().map(|cell| pressure_of(cell.state) - 1.0)),
            1e-3,
            "supersonic outlet, {setup:?}"
        );
    }
}

/// The same channel along each axis of a 3D mesh, whose third axis is periodic, and on a 2D mesh.
#[test]
fn a_channel_has_one_flow_in_2d_and_along_each_axis_in_3d() {
    let channel = |dimensions: usize, along: usize, across: usize| {
        let cells = |axis| if axis == along { 6 } else { 1 + 2 * usize::from(axis == across) };
        let axes: Vec<_> =
            (0..dimensions).map(|axis| ([0.0, if axis == along { 2.0 } else { 1.0 }], cells(axis))).collect();
        let mut config = block(bgk(MONATOMIC, 0.1), &axes, VOLUMES, Boundary::Periodic);
        fix_grid(&mut config, GridKind::Uniform, 5.5, 12);
        let sides =
            [(2 * along, held(1.2, 1.0)), (2 * along + 1, held(1.0, 1.0)), (2 * across, Boundary::Symmetry)];
        for (side, boundary) in sides.into_iter().chain([(2 * across + 1, wall(1.0, [0.0; 2]))]) {
            config.boundaries.set(Side::ALL_3D[side], boundary);
        }
        let mut run = Run3d::new(config, |_| flow([1.1, 0.0, 1.1]));
        for step in 1..=20 {
            run.until(0.05 * f64::from(step));
        }
        at_most!(run.imbalance(), 1e-13, "conservation along {along} in {dimensions}D");
        run.host.totals()[1 + along]
    };
    let plane = channel(2, 0, 1);
    at_least!(plane, 0.1, "momentum in 2D");
    for along in 0..3 {
        at_most!(
            (channel(3, along, (along + 1) % 3) / plane - 1.0).abs(),
            1e-4,
            "3D along {along}, against 2D"
        );
    }
}

#[test]
fn bad_values_and_the_schemes_of_the_paper_are_refused() {
    let refusal = |boundary, scheme| {
        let mut config = pipe(1.0, 4, SETUPS[0], [Boundary::Outflow; 2]);
        config.scheme = scheme;
        let later =
            Solver::new(config.clone()).unwrap().set_boundary(Side::Left, 0..1, boundary).unwrap_err();
        config.boundaries.set(Side::Left, boundary);
        assert_eq!(Solver::new(config).err(), Some(later.clone()));
        later.to_string()
    };
    assert!(refusal(held(0.0, 1.0), Scheme::Blended).contains("the pressure is 0"));
    assert!(refusal(held(1.0, f64::NAN), Scheme::Blended).contains("the temperature is NaN"));
    for scheme in [Scheme::Berk2, Scheme::Imex3] {
        assert!(refusal(held(1.0, 1.0), scheme).contains("needs the scheme blended"));
    }
}
