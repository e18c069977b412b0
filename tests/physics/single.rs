//! Single precision, and what else linear cells change for users: getters, setters and checkpoints.

use rarefy::*;

use crate::at_most;
use crate::support::*;
use crate::volume::{MODELS, Placement, lopsided, march};

pub const PRECISIONS: [Precision; 2] = [Precision::Double, Precision::Single];

#[test]
fn single_precision_differs_from_double_by_its_rounding() {
    for (model, depth) in MODELS.into_iter().zip([0, 4, 3]) {
        let [double, single] = PRECISIONS.map(|precision| {
            let change = |config: &mut Config| config.velocities.precision = precision;
            march(lopsided(viscous(model, 0.02, 0.7), Placement::PLAIN, depth, change)).host.cell_means()
        });
        let difference = largest_difference_3d(&single, &double);
        at_most!(difference, 2e-6, "{model:?}");
        assert!(difference > 1e-10, "{model:?} was not rounded");
    }
}

#[test]
fn single_precision_works_in_any_units() {
    let solve = |density: f64, speed: f64, length: f64| {
        let mut run = sod_in_units([density, speed, length], VOLUMES, |config| {
            config.velocities.precision = Precision::Single
        });
        at_most!(run.until(0.15 * length / speed).imbalance(), 1e-12, "totals");
        run.densities().iter().map(|value| value / density).collect::<Vec<f64>>()
    };
    let plain = solve(1.0, 1.0, 1.0);
    for (density, speed, length) in
        [(1e60, 1.0, 1.0), (1e-60, 1e-20, 1e-9), (1e-7, 1000.0, 0.01), (1e-24, 1e25, 3e21)]
    {
        at_most!(
            mean_distance(&solve(density, speed, length), &plain),
            1e-6,
            "ρ = {density:e}, u = {speed:e}"
        );
    }
}

/// A wave in temperature has the same heat flux at any speed, unless rounding drowns it.
#[test]
fn single_precision_warns_of_a_weak_wave_in_a_fast_stream() {
    let peaks = [(0.0, false), (2.0, false), (20.0, true)].map(|(speed, is_too_weak)| {
        let config = block(viscous(SHAKHOV, 0.01, 1.0), &[([0.0, 1.0], 64)], VOLUMES, Boundary::Periodic);
        let mut run = Run::new(in_precision(Precision::Single, config), |[x, _]| {
            flow([1.0 + 0.01 * (std::f64::consts::TAU * x).sin(), speed, 1.0])
        });
        let warnings = run.until(0.3).solver.warnings();
        let warns = warnings.iter().any(|warning| warning.contains("for single precision"));
        assert_eq!(warns, is_too_weak, "{warnings:?}");
        largest(run.solver.cell_fields().unwrap().iter().map(|cell| cell.heat_flux[0]))
    });
    at_most!((peaks[1] / peaks[0] - 1.0).abs(), 0.01, "the heat flux without a warning");
}

/// Couette flow at δ = 1, whose shear is 0.338925 p U/v0 (Jiang and Luo, 2016).
#[test]
fn single_precision_warns_of_a_flow_that_is_too_slow_for_it() {
    for (speed, is_too_slow) in [(1e-3, false), (1e-6, true)] {
        let mut config =
            block(viscous(Model::Bgk, 0.5f64.sqrt(), 0.0), &[([0.0, 1.0], 20)], VOLUMES, wall(1.0, [0.0; 2]));
        config.boundaries.set(Side::Right, wall(1.0, [0.0, speed]));
        config.velocities.precision = Precision::Single;
        let mut run = Run::new(config, |[x, _]| Primitive::new(1.0, [0.0, speed * x], 1.0));
        let warnings = run.until(10.0).solver.warnings();
        assert_eq!(
            warnings.iter().any(|warning| warning.contains("too slow for single")),
            is_too_slow,
            "{warnings:?}"
        );
        let shear = run.solver.wall_loads(Side::Left).unwrap()[0].unwrap().shear * 2f64.sqrt() / speed;
        if !is_too_slow {
            at_most!((shear / 0.338925 - 1.0).abs(), 5e-3, "shear");
        }
    }
}

/// A beam in the far corner of the grid, where the gas has nothing, flies freely through cold gas at rest.
#[test]
fn a_value_that_is_set_among_the_dropped_velocities_is_carried() {
    for precision in PRECISIONS {
        let mut config = block(bgk(MONATOMIC, 1e9), &[([0.0, 1.0], 4); 2], VOLUMES, Boundary::Periodic);
        fix_grid(&mut config, GridKind::Uniform, 16.0, 40);
        config.velocities.precision = precision;
        let mut run = Run::new(config, |_| flow([1.0, 0.0, 1.0]));
        run.step(1e-3);
        let mut f = run.solver.distribution().unwrap();
        assert_eq!(f.shape(), [4 * 16, 2, 40, 40]);
        assert!(f[[0, 0, 39, 39]] == 0.0 && f[[0, 0, 20, 20]] > 0.1);
        // So little that the projection leaves it alone.
        let beam = if precision == Precision::Double { 1e-12 } else { 1e-8 };
        (0..4 * 16).for_each(|node| f[[node, 0, 39, 39]] = beam);
        run.solver.set_distribution(f.view()).unwrap();
        (0..3).for_each(|_| assert_eq!(run.step(1e-3), 1e-3));
        let f = run.solver.distribution().unwrap();
        at_most!(largest((0..4 * 16).map(|node| f[[node, 0, 39, 39]] / beam - 1.0)), 1e-2, "{precision:?}");
    }
}

#[test]
fn resuming_on_linear_cells_is_bit_for_bit() {
    for (precision, depth) in PRECISIONS.into_iter().flat_map(|precision| [(precision, 0), (precision, 3)]) {
        let make = || {
            lopsided(viscous(SHAKHOV, 0.2, 0.7), Placement::PLAIN, depth, |config| {
                fix_grid(config, GridKind::Uniform, 9.0, 18);
                config.velocities.precision = precision;
            })
        };
        let (mut whole, mut resumed) = (march(make()), make());
        resumed.solver.load(&whole.solver.save(&[]).unwrap()).unwrap();
        resumed.solver.export(&mut resumed.host.view()).unwrap();
        resumed.time = whole.time;
        for run in [&mut whole, &mut resumed] {
            (0..3).for_each(|_| assert_eq!(run.step(0.01), 0.01));
            run.solver.node_fields().unwrap();
        }
        assert!(
            whole.solver.save(&[]).unwrap() == resumed.solver.save(&[]).unwrap(),
            "{precision:?}, {depth} cells in z"
        );
    }
}

#[test]
fn a_checkpoint_resumes_on_nodal_cells_or_in_single_precision_and_back() {
    let make = |scheme, precision| {
        lopsided(viscous(SHAKHOV, 0.02, 0.7), Placement::PLAIN, 0, |config| {
            (config.scheme, config.velocities.precision) = (scheme, precision)
        })
    };
    let mut stored = march(make(Scheme::Blended, Precision::Double)).solver;
    let expected = stored.node_fields().unwrap();
    for (scheme, precision, bound) in
        [(Scheme::Berk2, Precision::Double, 1e-13), (Scheme::Blended, Precision::Single, 1e-7)]
    {
        let [mut other, mut back] =
            [make(scheme, precision).solver, make(Scheme::Blended, Precision::Double).solver];
        other.load(&stored.save(&[]).unwrap()).unwrap();
        back.load(&other.save(&[]).unwrap()).unwrap();
        let pressures =
            other.node_fields().unwrap().into_iter().zip(&expected).map(|(a, b)| a.pressure - b.pressure);
        at_most!(largest(pressures), 1e-14, "{scheme:?}, {precision:?}: pressure");
        let stresses =
            back.node_fields().unwrap().into_iter().zip(&expected).map(|(a, b)| a.stress[1] - b.stress[1]);
        at_most!(largest(stresses), bound, "{scheme:?}, {precision:?}, and back: stress");
    }
}

/// Mass, momentum and energy that vary linearly are held exactly by the modes.
#[test]
fn a_source_at_the_nodes_of_linear_cells_adds_its_moments() {
    for precision in PRECISIONS {
        let mut config = block(bgk(MONATOMIC, 0.1), &[([0.0, 1.0], 3); 3], VOLUMES, Boundary::Symmetry);
        fix_grid(&mut config, GridKind::Uniform, 7.0, 14);
        config.velocities.precision = precision;
        let mut run = Run3d::new(config, |_| flow([1.0, 0.0, 1.0]));
        let rate = |[x, _, z]: [f64; 3]| Primitive::new_3d(x + 3.0 * z, [0.0; 3], 1.2);
        run.solver
            .set_source(&run.solver.node_positions_3d().into_iter().map(rate).collect::<Vec<_>>())
            .unwrap();
        let gained = run.until(0.01).host.totals() - run.initial_totals;
        at_most!(
            largest([gained[0] / 0.02 - 1.0, gained[4] / (0.02 * 1.8) - 1.0]),
            1e-11,
            "{precision:?}: totals"
        );
        // The middle cell, which the mirrors have not reached.
        let nodes = run.solver.node_fields().unwrap();
        let rise = nodes[13 * 8 + 4].state.density - nodes[13 * 8].state.density;
        at_most!((rise / 0.01 - 1.0).abs(), 0.02, "{precision:?}: slope");
    }
}

/// The pressure and the shear stress of each cell of a cavity, as the release that wrote the file reads them.
fn assert_opens(file: &str, cells: &[usize], precision: Precision, released: &[[f64; 2]], bound: f64) {
    let (mut gas, axes) = (viscous(SHAKHOV, 0.041542, 0.81), cells.iter().map(|&cells| ([0.0, 1.0], cells)));
    gas.gas_constant = 0.5;
    let mut config = block(gas, &axes.collect::<Vec<_>>(), VOLUMES, wall(1.0, [0.0; 2]));
    config.velocities.precision = precision;
    let mut run = Run3d::new(config, |_| flow([1.0, 0.0, 1.0]));
    run.solver
        .load(&std::fs::read(format!("{}/tests/data/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap())
        .unwrap();
    let fields = run.solver.cell_fields().unwrap();
    assert_eq!((fields.len(), run.solver.time()), (released.len(), 0.5));
    at_most!(
        largest(fields.iter().zip(released).map(|(cell, own)| cell.pressure - own[0])),
        1e-11,
        "{file}: pressure"
    );
    at_most!(
        largest(fields.iter().zip(released).map(|(cell, own)| cell.stress[1] - own[1])),
        bound,
        "{file}: stress"
    );
    run.solver.export(&mut run.host.view()).unwrap();
    (run.time, run.initial_totals) = (0.5, run.host.totals());
    assert!(run.until(1.0).imbalance() < 1e-13);
}

/// That release took the stress about the velocity of each node, and linear cells take it about the mean's.
#[test]
fn a_plane_checkpoint_of_format_1_opens_on_linear_cells() {
    let released = [
        [0.499452215100, 0.000215660839],
        [0.500036942661, 0.000439205698],
        [0.500676043470, 0.000209280878],
        [0.485024511417, -0.006160488000],
        [0.500762436575, -0.007470560410],
        [0.517405312130, -0.006368774175],
    ];
    assert_opens("format-1-plane.rarefy", &[3, 2], Precision::Double, &released, 2e-4);
}

#[test]
fn a_checkpoint_of_format_2_opens_whole() {
    let released = [
        [0.499287330965, 0.000295287165],
        [0.500838667984, 0.000282679125],
        [0.490803808385, -0.006251458064],
        [0.511114162414, -0.006415411364],
    ];
    assert_opens("format-2.rarefy", &[2, 2, 1], Precision::Single, &released, 1e-7);
}
