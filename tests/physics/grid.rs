//! The velocity grid under changing boundaries, sources and states, at walls, and across a checkpoint.

use std::f64::consts::{PI, TAU};

use rarefy::*;

use crate::at_most;
use crate::support::*;

const STILL: [f64; 3] = [1.0, 0.0, 1.0];

fn line(time: f64, cells: usize, all_around: Boundary) -> Config {
    block(bgk(MONATOMIC, time), &[([0.0, 1.0], cells)], VOLUMES, all_around)
}

fn set_side(run: &mut Run, side: Side, boundary: Boundary) {
    let faces = 0..run.config.mesh.faces(side);
    run.solver
        .set_boundary(side, faces.clone(), boundary)
        .and(run.host.set_boundary(side, faces, boundary))
        .unwrap();
}

/// The change of the totals in one step, per time.
fn rate(run: &mut Run, dt: f64) -> Conserved {
    let before = run.host.totals();
    assert_eq!(run.step(dt), dt);
    (run.host.totals() - before) * (1.0 / dt)
}

#[test]
fn a_late_source_adds_what_was_asked_for() {
    let sources = [([20.0, 0.0], 1.0), ([0.0, 0.0], 400.0), ([-3.0, 0.0], 1e-2), ([-9.0, 12.0], 2.0)];
    for scheme in [Scheme::Blended, Scheme::Berk2Bdf2 { conservation_fix: true }, Scheme::Imex3] {
        for (velocity, temperature) in sources {
            let mut config = line(1e-2, 4, Boundary::Periodic);
            config.scheme = scheme;
            let (mut run, source) =
                (Run::new(config, |_| flow(STILL)), Primitive::new(1.0, velocity, temperature));
            run.step(1e-4);
            run.solver.set_source(&[source; 4]).unwrap();
            let exact = run.config.gas.conserved(&source);
            let miss = rate(&mut run, 1e-4) - exact;
            at_most!(
                largest([miss[0], miss[1], miss[2], miss[3] / exact[3]]),
                1e-8,
                "{scheme:?}, {source:?}"
            );
            assert_eq!(run.solver.warnings(), [""; 0]);
        }
    }
}

#[test]
fn a_late_inflow_brings_its_whole_flux() {
    let mut run = Run::new(line(1e3, 20, Boundary::Outflow), |_| flow(STILL));
    run.start();
    set_side(&mut run, Side::Left, Boundary::Inflow(flow([1.0, 20.0, 1.0])));
    // The gas at rest still leaves through that side, at 1/√(2π).
    at_most!((rate(&mut run, 1e-5)[0] / (20.0 - TAU.sqrt().recip()) - 1.0).abs(), 1e-3, "mass flux");
}

#[test]
fn a_fixed_grid_warns_of_a_source_beyond_it() {
    let mut config = line(1e-2, 4, Boundary::Periodic);
    fix_grid(&mut config, GridKind::Uniform, 6.0, 16);
    let mut run = Run::new(config, |_| flow(STILL));
    run.step(1e-4);
    run.solver.set_source(&[flow([1.0, 20.0, 1.0]); 4]).unwrap();
    run.step(1e-4);
    assert!(run.solver.warnings()[0].contains("too narrow") && run.solver.counts().regrids == 0);
}

/// Without collisions, a mirror that closes on a stream takes twice the momentum flux of the molecules that arrive.
#[test]
fn a_side_can_become_a_mirror_or_a_wall() {
    // At u = 2√θ: the share of the molecules with v > 0, and the Gaussian at v = 0.
    let (share, gaussian) = (0.977_249_868, (-2.0f64).exp() / TAU.sqrt());
    let (mass, momentum) = (2.0 * share + gaussian, 5.0 * share + 2.0 * gaussian);
    let diffuse = momentum + mass * (0.5 * PI).sqrt();
    let half = Boundary::Wall { temperature: 1.0, velocity: [0.0; 2], accommodation: 0.5 };
    for (boundary, exact) in [
        (Boundary::Symmetry, 2.0 * momentum),
        (wall(1.0, [0.0; 2]), diffuse),
        (half, momentum + 0.5 * diffuse),
    ] {
        let mut run = Run::new(line(1e6, 20, Boundary::Outflow), |_| flow([1.0, 2.0, 1.0]));
        run.step(1e-3);
        set_side(&mut run, Side::Right, boundary);
        run.step(1e-5);
        let flux = run.solver.face_fluxes(0).unwrap()[20] * 1e5;
        at_most!(largest([flux[0], flux[1] / exact - 1.0]), 5e-3, "{boundary:?}");
    }
}

/// Free-molecular shear is the arriving mass flux times the wall's speed.
#[test]
fn a_wall_can_start_to_slide() {
    let mut run = Run::new(line(1e6, 8, wall(1.0, [0.0; 2])), |_| flow(STILL));
    run.step(1e-3);
    set_side(&mut run, Side::Left, wall(1.0, [0.0, 3.0]));
    at_most!((rate(&mut run, 1e-5)[2] / (3.0 / TAU.sqrt()) - 1.0).abs(), 1e-4, "shear");

    for (gamma, dimensions, cause) in
        [(3.0, None, "gamma at most 2"), (MONATOMIC, Some(1), "the settings fix 1")]
    {
        let mut config = line(1.0, 8, wall(1.0, [0.0; 2]));
        (config.gas.gamma, config.velocities.dimensions) = (gamma, dimensions);
        let mut run = Run::new(config, |_| flow(STILL));
        run.start();
        set_side(&mut run, Side::Left, wall(1.0, [0.0, 3.0]));
        let error = run.solver.step(&mut run.host, 0.0, 1e-3).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_second_velocity_dimension_keeps_the_stress_and_the_heat_flux() {
    for gamma in [1.4, MONATOMIC, 2.0] {
        let [reduced, resolved] = [0.0, 1e-3].map(|speed| {
            let mut run = Run::new(tube(bgk(gamma, 0.1), 16, VOLUMES, SOD), jump(SOD));
            run.until(0.1).solver.set_source(&[Primitive::new(1e-9, [0.0, speed], 1.0); 16]).unwrap();
            run.step(1e-12);
            assert_eq!(run.solver.velocity_axes().unwrap().len(), if speed > 0.0 { 2 } else { 1 });
            run.solver.node_fields().unwrap()
        });
        let stress = largest(reduced.iter().map(|old| old.stress[0]));
        let changes = reduced.iter().zip(resolved).flat_map(|(old, new)| {
            [
                old.stress[0] - new.stress[0],
                old.stress[2] - new.stress[2],
                old.heat_flux[0] - new.heat_flux[0],
            ]
        });
        at_most!(largest(changes) / stress, 1e-3, "γ = {gamma}");
    }
}

/// The host's step gives a uniform gas its first motion in y, as a force would. That leaves no stress, whether
/// the grid has vy or gains it. Taking the motion for heat would leave u²/3.
#[test]
fn a_second_velocity_dimension_may_come_after_a_transverse_force() {
    let stress = |dimensions| {
        let mut config = line(1e2, 4, Boundary::Periodic);
        config.velocities.dimensions = dimensions;
        let Run { mut solver, mut host, config, .. } = Run::new(config, |_| flow(STILL));
        let pushed = config.gas.conserved(&Primitive::new(1.0, [0.0, 0.1], 1.0));
        assert_eq!(solver.begin(&mut host.view(), 0.0, 0.02).unwrap(), Request::Advance);
        host.advance(0.0, 0.02).unwrap();
        host.state_mut().fill(pushed);
        let (mut state, report) = host.arrays().unwrap();
        assert_eq!(solver.finish(&mut state, &report).unwrap(), Request::Done);
        solver.cell_fields().unwrap()[0].stress[0]
    };
    at_most!(largest([None, Some(2)].map(stress)), 1e-6, "the stress");
}

/// In free-molecular flow, the first step carries ρ u across the middle, whatever grid the gas had before.
#[test]
fn a_state_that_the_host_puts_beyond_the_grid_moves_at_once() {
    for velocity in [[30.0, 0.0], [30.0, -8.0]] {
        let mut run = Run::new(line(1e6, 8, Boundary::Periodic), |_| flow(STILL));
        run.step(1e-3);
        let state = run.config.gas.conserved(&Primitive::new(1.0, velocity, 4.0));
        run.host.state_mut().fill(state);
        run.step(1e-4);
        let flux = run.solver.face_fluxes(0).unwrap()[4] * 1e4;
        at_most!(
            largest([flux[0] / 30.0 - 1.0, flux[1] / 904.0 - 1.0, flux[2] / 30.0 - velocity[1]]),
            1e-9,
            "{velocity:?}"
        );
    }
}

#[test]
fn a_failed_step_takes_back_the_grid_that_it_moved_to() {
    for velocity in [[20.0, 0.0], [20.0, 5.0]] {
        let [mut failed, mut plain] = [(); 2].map(|()| {
            let mut run = Run::new(tube(bgk(MONATOMIC, 0.1), 8, DG, SOD), jump(SOD));
            run.until(0.05).solver.set_source(&[Primitive::new(1.0, velocity, 1.0); 8]).unwrap();
            run
        });
        let Run { solver, host, time, .. } = &mut failed;
        assert_eq!(solver.begin(&mut host.view(), *time, 1e-4), Ok(Request::Advance));
        solver.fail(&mut host.view(), Error::new(ErrorKind::Host, "no")).unwrap_err();
        for _ in 0..2 {
            assert!(
                failed.solver.save(&[]) == plain.solver.save(&[])
                    && failed.host.state() == plain.host.state()
            );
            assert_eq!(failed.solver.counts(), plain.solver.counts());
            assert_eq!(failed.step(1.0), plain.step(1.0));
        }
    }
}

/// The relative error of the steady heat flux between plates at the temperatures `ratio` and 1, and the warnings.
fn between_plates(ratio: f64, change: impl Fn(&mut Config)) -> (f64, Vec<String>) {
    let mut config = line(1e9, 2, wall(1.0, [0.0; 2]));
    config.boundaries.set(Side::Left, wall(ratio, [0.0; 2]));
    change(&mut config);
    let mut run = Run::new(config, |_| flow(STILL));
    let load = run.until(80.0).solver.wall_loads(Side::Right).unwrap()[0].unwrap();
    // Each plate emits the mass flux m, which carries 2 T and has the density m √(π/2T).
    let mass_flux = (2.0 / PI).sqrt() / (1.0 + ratio.sqrt().recip());
    ((load.heat_flux / (2.0 * mass_flux * (ratio - 1.0)) - 1.0).abs(), run.solver.warnings())
}

#[test]
fn the_free_molecular_heat_flux_is_right_at_any_ratio_of_temperatures() {
    for ratio in [1.01, 3.0, 10.0, 20.0, 40.0, 70.0, 100.0, 300.0, 1000.0] {
        let (error, warnings) = between_plates(ratio, |_| ());
        at_most!(error, 5e-3, "ratio {ratio}");
        assert!(warnings.iter().all(|warning| !warning.contains("velocity grid")), "{warnings:?}");
    }
    at_most!(
        between_plates(10.0, |config| config.velocities.grid = Some(GridKind::Uniform)).0,
        5e-3,
        "uniform"
    );
    at_most!(
        between_plates(100.0, |config| config.velocities.range[0] = Some([-55.0, 60.0])).0,
        5e-3,
        "a given range"
    );
}

#[test]
fn a_wall_that_no_affordable_grid_resolves_draws_a_warning() {
    for (ratio, dimensions, warns) in [(100.0, 1, false), (2e4, 1, true), (30.0, 2, false), (1000.0, 2, true)]
    {
        let mut config = line(1e9, 2, wall(1.0, [0.0; 2]));
        config.boundaries.set(Side::Left, wall(ratio, [0.0; 2]));
        config.velocities.dimensions = Some(dimensions);
        let mut run = Run::new(config, |_| flow(STILL));
        let warnings = run.solver.plan(&run.host.view(), None).unwrap().warnings;
        let of_x =
            warnings.iter().any(|warning| warning.contains("grid in x") && warning.contains("too coarse"));
        assert_eq!(of_x, warns, "ratio {ratio}: {warnings:?}");
    }
}

#[test]
fn the_grid_settles_when_a_fast_stream_strikes_a_wall() {
    for (speed, time) in
        [4.0, 8.0, 15.0, 25.0].into_iter().flat_map(|speed| [1e-3, 0.1, 1e3].map(|time| (speed, time)))
    {
        let stream = flow([1.0, -speed, 1.0]);
        let mut config = block(bgk(1.4, time), &[([0.0, 1.0], 40)], VOLUMES, Boundary::Inflow(stream));
        config.boundaries.set(Side::Left, wall(1.0, [0.0; 2]));
        let mut run = Run::new(config, |_| stream);
        let (warnings, regrids) = (run.until(4.0 / speed).solver.warnings(), run.solver.counts().regrids);
        let is_served = warnings.iter().all(|warning| !warning.contains("velocity grid"));
        assert!(is_served && regrids <= 4, "u = {speed}, ε = {time}: {regrids} regrids, {warnings:?}");
    }
}

#[test]
fn gas_effuses_into_a_vacuum_at_the_exact_rate() {
    for dimensions in [1, 2] {
        let mut config =
            block(bgk(MONATOMIC, 1e6), &[([0.0, 1.0], 4); 2][..dimensions], VOLUMES, Boundary::Symmetry);
        config.boundaries.set(Side::Right, Boundary::Vacuum);
        let loss = -rate(&mut Run::new(config, |_| flow(STILL)), 1e-6)[0];
        at_most!((loss * TAU.sqrt() - 1.0).abs(), 1e-4, "{dimensions}D");
    }
}

fn resumed(checkpoint: &[u8], config: Config) -> Run {
    let mut run = Run::new(config, jump(SOD));
    run.solver.load(checkpoint).unwrap();
    run.solver.export(&mut run.host.view()).unwrap();
    (run.time, run.initial_totals) = (run.solver.time(), run.host.totals());
    run
}

#[test]
fn a_run_resumes_on_the_grid_that_a_warning_advised() {
    let make = |fastest, points| {
        let mut config = tube(bgk(MONATOMIC, 0.05), 16, DG, SOD);
        fix_grid(&mut config, GridKind::Uniform, fastest, points);
        config
    };
    let exact = Run::new(make(8.0, 96), jump(SOD)).until(0.15).densities();
    for (fastest, points, fault) in [(3.9, 32, "too narrow"), (7.0, 12, "too coarse")] {
        let mut first = Run::new(make(fastest, points), jump(SOD));
        let (checkpoint, warnings) = (first.until(0.03).solver.save(&[]).unwrap(), first.solver.warnings());
        assert!(warnings.len() == 1 && warnings[0].contains(fault), "{warnings:?}");
        let advised: Vec<f64> = warnings[0]
            .split_once("velocity.range")
            .map(|(_, advice)| {
                advice.split(['[', ']', ',', ' ']).filter_map(|word| word.parse().ok()).collect()
            })
            .unwrap();
        let mut second = resumed(&checkpoint, make(advised[1], advised[2] as usize));
        assert!(second.host.state() == first.host.state() && second.solver.warnings().is_empty());
        assert_eq!(second.solver.velocity_axes().unwrap()[0].nodes.len(), advised[2] as usize);
        let [old, new] = [&mut first, &mut second].map(|run| run.solver.cell_fields().unwrap());
        let change = largest(old.iter().zip(&new).map(|(old, new)| old.stress[0] - new.stress[0]));
        at_most!(
            change / largest(old.iter().map(|old| old.stress[0])),
            0.15,
            "{fault}: stress across the checkpoint"
        );
        at_most!(
            mean_distance(&second.until(0.15).densities(), &exact),
            2e-3,
            "{fault}: against a fine grid"
        );
        assert!(second.solver.warnings().iter().all(|warning| !warning.contains("velocity grid")));
    }
    // More points are no remedy for a range that is too narrow.
    let checkpoint = Run::new(make(3.9, 32), jump(SOD)).until(0.03).solver.save(&[]).unwrap();
    assert!(resumed(&checkpoint, make(3.9, 64)).solver.warnings()[0].contains("too narrow"));
}

#[test]
fn a_checkpoint_carries_over_to_any_kind_of_grid() {
    let config = block(bgk(MONATOMIC, 0.05), &[([0.0, 1.0], 16)], DG, wall(1.0, [0.0; 2]));
    let mut first = Run::new(config.clone(), jump(SOD));
    let checkpoint = first.until(0.05).solver.save(&[]).unwrap();
    let straight = first.until(0.15).densities();
    for (grid, range, points) in [
        (Some(GridKind::Uniform), None, None),
        (Some(GridKind::GaussLegendre), None, Some(80)),
        (None, Some([-9.0, 12.0]), None),
        (None, None, Some(40)),
        (None, None, Some(201)),
    ] {
        let mut config = config.clone();
        (config.velocities.grid, config.velocities.range[0], config.velocities.points[0]) =
            (grid, range, points);
        let mut second = resumed(&checkpoint, config);
        let axis = &second.solver.velocity_axes().unwrap()[0];
        assert!(grid.is_none_or(|kind| kind == axis.kind) && range.is_none_or(|range| range == axis.range));
        assert!(points.is_none_or(|points| points == axis.nodes.len()));
        at_most!(
            mean_distance(&second.until(0.15).densities(), &straight),
            1e-3,
            "{grid:?}, {range:?}, {points:?}"
        );
        assert!(second.imbalance() < 1e-13);
    }
}
