//! An answer that is not resolved gets a warning, and one that is right gets none. Each test measures the error too.

use std::f64::consts::{PI, TAU};

use rarefy::*;

use crate::support::*;

fn warning(run: &Run, words: &str) -> Option<String> {
    run.solver.warnings().into_iter().find(|warning| warning.contains(words))
}

/// Far off and warned, or close and not: the cases keep clear of the threshold.
#[track_caller]
fn assert_warns_if_off(run: &Run, words: &str, error: f64, label: &str) -> bool {
    let warnings = run.solver.warnings();
    println!("{label}: error {error:+.3}, {} warnings", warnings.len());
    match error.abs() {
        ..0.04 => assert!(warnings.is_empty(), "{label}: {error} off, with {warnings:?}"),
        0.1.. => assert!(
            warning(run, words).is_some_and(|text| text.contains("near x = ")),
            "{label}: {error} off, with {warnings:?}"
        ),
        _ => panic!("{label}: {error} off is too near the threshold"),
    }
    error.abs() > 0.1
}

/// A wall that starts to slide has the shear ρU√(ν/πt), once its layer is many mean free paths thick.
#[test]
fn a_wall_layer_inside_the_first_cell() {
    for (points, length) in [(VOLUMES, 1.0), (Points::Lobatto(2), 1e-6), (DG, 1e3)] {
        let warned = [0.1, 2.0].map(|cells_deep: f64| {
            let viscosity = length * if cells_deep < 1.0 { 1e-5 } else { 1e-3 };
            let mut config = block(
                viscous(Model::Bgk, viscosity, 0.0),
                &[([0.0, length], 10)],
                points,
                Boundary::Symmetry,
            );
            config.boundaries.set(Side::Left, wall(1.0, [0.0, 0.01]));
            config.velocities.points = [Some(8), None];
            let (mut run, time) = (
                Run::new(config, |_| flow([1.0, 0.0, 1.0])),
                (0.1 * length * cells_deep).powi(2) / viscosity,
            );
            let shear = run.until(time).solver.wall_loads(Side::Left).unwrap()[0].unwrap().shear;
            let error = -shear / (0.01 * (viscosity / (PI * time)).sqrt()) - 1.0;
            assert_warns_if_off(
                &run,
                "the layer at the left wall",
                error,
                &format!("{points:?}, {cells_deep} cells deep"),
            )
        });
        assert_eq!(warned, [true, false]);
    }
}

#[test]
fn a_hot_wall_in_very_dense_gas() {
    for points in HOSTS {
        let mut config = block(bgk(3.0, 1e-9), &[([0.0, 1.0], 20)], points, Boundary::Symmetry);
        config.boundaries.set(Side::Right, wall(2.0, [0.0; 2]));
        let mut run = Run::new(config, |_| flow([1.0, 0.0, 1.0]));
        // The true heat is near 2 ρ c_p ΔT √(εt/π).
        let error = run.until(1.0).entered[3] / (3.0 * (1e-9 / PI).sqrt()) - 1.0;
        assert!(assert_warns_if_off(&run, "right wall is not resolved", error, &format!("{points:?}")));
    }
}

#[test]
fn a_hypersonic_stream_on_a_cold_wall() {
    let solve = |points, grading: f64| {
        let stream = flow([1.0, -5.0 * MONATOMIC.sqrt(), 1.0]);
        let mesh = Mesh::new(vec![(0..=40).map(|i| (f64::from(i) / 40.0).powf(grading)).collect()]).unwrap();
        let mut config = Config::new(viscous(SHAKHOV, 1e-2, 0.81), mesh, points);
        config.boundaries.set(Side::Left, wall(1.0, [0.0; 2]));
        config.boundaries.set(Side::Right, Boundary::Inflow(stream));
        let mut run = Run::new(config, |_| stream);
        (run.until(0.3).solver.wall_loads(Side::Left).unwrap()[0].unwrap().heat_flux, run)
    };
    let (converged, _) = solve(DG, 1.5);
    let warned = [1.0, 1.7].map(|grading| {
        let (heat, run) = solve(VOLUMES, grading);
        assert_warns_if_off(&run, "mesh.grading", heat / converged - 1.0, &format!("grading {grading}"))
    });
    assert_eq!(warned, [true, false]);
}

/// In a monatomic gas with Pr = 2/3, sound decays at the rate 7νk²/6.
#[test]
fn numerical_viscosity_where_that_of_the_gas_matters() {
    let solve = |points, cells, viscosity: f64, boundary| {
        let config = block(viscous(SHAKHOV, viscosity, 0.0), &[([0.0, TAU], cells)], points, boundary);
        let mut run = Run::new(config, |[x, _]| flow([1.0, 1e-4 * x.sin(), 1.0]));
        let motion = |run: &Run| run.host.cell_means().iter().map(|mean| mean[1] * mean[1]).sum::<f64>();
        let (before, after) = (motion(&run), motion(run.until(10.0 * TAU / MONATOMIC.sqrt())));
        (0.5 * (before / after).ln() / run.time / (7.0 / 6.0 * viscosity) - 1.0, run)
    };
    let cases = [(VOLUMES, 32, true), (VOLUMES, 192, false), (Points::Lobatto(2), 12, true), (DG, 32, false)];
    for ((points, cells, is_off), boundary) in cases
        .into_iter()
        .zip([Boundary::Periodic, Boundary::Symmetry].repeat(2))
        .chain([(cases[0], Boundary::Symmetry)])
    {
        let (error, run) = solve(points, cells, 3e-4, boundary);
        assert_eq!(
            assert_warns_if_off(&run, "numerical viscosity", error, &format!("{points:?}, {cells} cells")),
            is_off
        );
    }
    // Here the gas is as good as inviscid, and so is the answer that its user wants.
    assert_eq!(solve(VOLUMES, 32, 1e-6, Boundary::Periodic).1.solver.warnings(), Vec::<String>::new());
}

/// The harmless cases are held to the same flow in a domain so long that its far side plays no part.
#[test]
fn an_outflow_that_feeds_gas_in() {
    let solve = |time, initial: Primitive, length: f64, end| {
        let mut config = block(
            bgk(MONATOMIC, time),
            &[([0.0, length], (20.0 * length) as usize)],
            VOLUMES,
            Boundary::Outflow,
        );
        config.boundaries.set(Side::Left, Boundary::Inflow(flow([1.0, 0.0, 1.0])));
        let mut run = Run::new(config, |_| initial);
        run.until(end);
        run
    };
    // The gas of the start is fed in for ever. With a vacuum there, the density would be 1/2.
    let thin = flow([0.3, 0.0, 0.3]);
    let fed = solve(1e3, thin, 1.0, 20.0);
    assert!(fed.densities()[10] > 0.6 && warning(&fed, "the right outflow feeds gas in near x = ").is_some());
    // Before anything has reached the outflow; where waves leave dense gas; and in a uniform gas.
    for (time, initial, end) in [(1e3, thin, 0.15), (1e-6, thin, 6.0), (1e3, flow([1.0, 0.0, 1.0]), 6.0)] {
        let (short, long) = (solve(time, initial, 1.0, end), solve(time, initial, 10.0, end));
        let error = mean_distance(&short.densities(), &long.densities()[..20]);
        assert!(error < 0.04 && warning(&short, "outflow").is_none(), "ε = {time:e}, t = {end}: {error} off");
    }
}

/// In free-molecular flow between a mirror and a vacuum, what is left are the molecules slower than 2L/t: a share √(2/π) L/t.
#[test]
fn a_vessel_that_drains_until_only_molecules_slower_than_the_grid_are_left() {
    for points in HOSTS {
        let warned = [(16, 60.0), (16, 400.0), (128, 60.0)].map(|(velocities, end)| {
            let mut config = block(bgk(MONATOMIC, 1e9), &[([0.0, 1.0], 8)], points, Boundary::Symmetry);
            config.boundaries.set(Side::Right, Boundary::Vacuum);
            fix_grid(&mut config, GridKind::HalfRange, 5.0, velocities);
            let mut run = Run::new(config, |_| flow([1.0, 0.0, 1.0]));
            let error = run.until(end).host.totals()[0] * end / (2.0 / PI).sqrt() - 1.0;
            let is_warned = warning(&run, "slowest velocity of the grid").is_some();
            assert_eq!(
                is_warned,
                error.abs() > 0.1,
                "{points:?}, {velocities} velocities, t = {end}: {error} off"
            );
            is_warned
        });
        assert_eq!(warned, [true, true, false]);
    }
}

/// Half of a channel 1 wide, from a reservoir at p = 1.1 to `outlet`.
fn channel(length: f64, outlet: Boundary) -> Run {
    let mut config = block(
        viscous(Model::Bgk, 0.05, 0.0),
        &[([0.0, length], 8), ([0.0, 0.5], 3)],
        Points::Lobatto(2),
        Boundary::Symmetry,
    );
    config.boundaries.set(Side::Top, wall(1.0, [0.0; 2]));
    config.boundaries.set(Side::Left, Boundary::Inflow(flow([1.1, 0.0, 1.1])));
    config.boundaries.set(Side::Right, outlet);
    config.velocities.points = [Some(16), Some(8)];
    let mut run = Run::new(config, |[x, _]| Primitive::new(1.1 - 0.1 * x / length, [0.0; 2], 1.0));
    run.until(10.0 + 2.5 * length);
    run
}

#[test]
fn an_outflow_at_the_end_of_a_dense_channel() {
    // Friction fills the channel until hardly anything flows.
    let mut run = channel(3.0, Boundary::Outflow);
    assert!(run.solver.cell_fields().unwrap()[7].pressure > 1.04);
    assert!(warning(&run, "the right outflow feeds gas in").is_some());
}

#[test]
fn reservoirs_that_take_much_of_the_pressure_which_drives_a_channel() {
    let warned = [3.0, 200.0].map(|length| {
        let mut run = channel(length, Boundary::Inflow(flow([1.0, 0.0, 1.0])));
        let fields = run.solver.cell_fields().unwrap();
        let error = (fields[0].pressure - fields[7].pressure) * 8.0 / 7.0 / 0.1 - 1.0;
        assert_warns_if_off(
            &run,
            "the left inflow does not hold its pressure",
            error,
            &format!("{length} long"),
        )
    });
    assert_eq!(warned, [true, false]);
}
