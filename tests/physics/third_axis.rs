//! A z momentum in 1D and 2D, and the hosts and the blocks in 3D.

use std::f64::consts::TAU;
use std::sync::Arc;

use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most};

const UNIT: [f64; 2] = [0.0, 1.0];

fn host(config: &Config, initial: impl Fn([f64; 3]) -> Primitive) -> EulerHost3d {
    let mut host = EulerHost3d::new(config, Limiter::Auto).unwrap();
    host.initialise(|position| config.gas.conserved_3d(&initial(position)));
    host
}

fn pair(config: Config, initial: impl Fn([f64; 3]) -> Primitive) -> (EulerHost3d, Solver) {
    let (mut host, mut solver) = (host(&config, initial), Solver::new(config).unwrap());
    solver.start(&mut host.view()).unwrap();
    (host, solver)
}

fn at_rest(_: [f64; 3]) -> Primitive {
    Primitive::new(1.0, [0.0; 2], 1.0)
}

fn sliding(velocity: [f64; 3]) -> Boundary {
    Boundary::Wall3d { temperature: 1.0, velocity, accommodation: 1.0 }
}

fn with_points(mut config: Config, kind: GridKind, points: usize) -> Config {
    let own = &mut config.velocities;
    (own.grid, own.points, own.points_z) = (Some(kind), [Some(points); 2], Some(points));
    config
}

fn distance(a: &[Conserved3d], b: &[Conserved3d]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).flat_map(|(a, b)| (*a - *b).0))
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, cause: &str) {
    let message = outcome.err().expect(cause).to_string();
    assert!(message.contains(cause), "{message}");
}

/// The mean error of a host alone, after `steps` to t = 0.1 on a periodic mesh.
fn host_error(
    cells: &[usize],
    points: Points,
    steps: u32,
    exact: impl Fn([f64; 3], f64) -> Primitive,
) -> f64 {
    let axes: Vec<_> = cells.iter().map(|&cells| (UNIT, cells)).collect();
    let config = block(bgk(1.4, 1.0), &axes, points, Boundary::Periodic);
    let [mut found, expected] = [0.0, 0.1].map(|time| host(&config, |position| exact(position, time)));
    (0..steps).for_each(|_| found.advance(0.0, 0.1 / f64::from(steps)).unwrap());
    let errors = found.cell_means().into_iter().zip(expected.cell_means()).map(|(a, b)| largest((a - b).0));
    errors.sum::<f64>() / config.mesh.cell_count() as f64
}

#[test]
fn both_hosts_carry_a_z_velocity_with_the_flow() {
    let shear =
        |[x, ..]: [f64; 3], t: f64| Primitive::new_3d(1.0, [1.0, 0.0, 0.3 * (TAU * (x - t)).sin()], 1.0);
    for (points, order) in [(VOLUMES, 1.8), (DG, 2.7)] {
        let [coarse, fine] = [1, 2].map(|k| host_error(&[16 * k], points, 24 * k as u32, shear));
        at_least!((coarse / fine).log2(), order, "{points:?}");
    }
}

#[test]
fn the_host_carries_a_wave_along_the_diagonal_of_a_cube_at_second_order() {
    let wave = |[x, y, z]: [f64; 3], t: f64| {
        Primitive::new_3d(1.0 + 0.2 * (TAU * (x + y + z - 1.5 * t)).sin(), [0.4, 0.5, 0.6], 1.0)
    };
    let isobaric = |position, t| {
        let gas = wave(position, t);
        Primitive::new_3d(gas.density, gas.velocity_3d(), 1.0 / gas.density)
    };
    let [coarse, fine] = [1, 2].map(|k| host_error(&[8 * k; 3], VOLUMES, 6 * k as u32, isobaric));
    at_least!((coarse / fine).log2(), 1.8, "order");
}

#[test]
fn a_blast_in_a_box_extruded_along_any_axis_is_that_of_the_planar_host() {
    let blast = |x: f64, y: f64| flow(if x + 2.0 * y < 0.8 { [1.0, 0.0, 50.0] } else { [0.5, 0.0, 1.0] });
    let plane = block(bgk(1.4, 1.0), &[(UNIT, 6), (UNIT, 5)], VOLUMES, Boundary::Symmetry);
    let mut planar = EulerHost::new(&plane, Limiter::Auto).unwrap();
    planar.initialise(|[x, y]| plane.gas.conserved(&blast(x, y)));
    (0..6).for_each(|_| planar.advance(0.0, 4e-3).unwrap());
    for [a, b] in [[0, 1], [1, 2], [2, 0]] {
        let mut axes = [(UNIT, 2); 3];
        (axes[a].1, axes[b].1) = (6, 5);
        let config = block(bgk(1.4, 1.0), &axes, VOLUMES, Boundary::Symmetry);
        let mut solid = host(&config, |position| blast(position[a], position[b]));
        (0..6).for_each(|_| solid.advance(0.0, 4e-3).unwrap());
        let [nx, ny, _] = config.mesh.counts();
        let extruded = (0..60).map(|cell| {
            let indices = [cell % nx, cell / nx % ny, cell / (nx * ny)];
            let (own, mut state) = (planar.state()[6 * indices[b] + indices[a]], Conserved3d::default());
            (state[0], state[1 + a], state[1 + b], state[4]) = (own[0], own[1], own[2], own[3]);
            state
        });
        at_most!(
            distance(solid.state(), &extruded.collect::<Vec<_>>()),
            1e-11,
            "in the plane of {a} and {b}"
        );
    }
}

#[test]
fn plates_that_slide_in_z_give_the_flow_of_those_that_slide_in_y() {
    for points in HOSTS {
        let [(in_y, mut y_solver), (in_z, mut z_solver)] =
            [[0.0, 0.5, 0.0], [0.0, 0.0, 0.5]].map(|velocity| {
                let plates = block(viscous(SHAKHOV, 0.1, 0.7), &[(UNIT, 4)], points, sliding([0.0; 3]));
                let mut config = with_points(plates, GridKind::Uniform, 12);
                config.boundaries.set(Side::Right, sliding(velocity));
                config.velocities.dimensions = Some(3);
                (config.velocities.range, config.velocities.range_z) =
                    ([Some([-5.0, 5.0]); 2], Some([-5.0, 5.0]));
                let (mut host, mut solver) = pair(config, at_rest);
                (0..4).for_each(|_| solver.step(&mut host, solver.time(), 0.03).unwrap());
                (host, solver)
            });
        let mut turned = in_z.state().to_vec();
        turned.iter_mut().for_each(|state| state.0.swap(2, 3));
        at_most!(distance(&turned, in_y.state()), 1e-12, "states, {points:?}");

        let [y, z] = [&mut y_solver, &mut z_solver].map(|solver| solver.cell_fields().unwrap()[3]);
        at_least!(y.stress[1].abs(), 0.01, "shear stress");
        let in_y = [y.stress[1], y.stress[2], y.stress_z[2], y.heat_flux[1]];
        let in_z = [z.stress_z[0], z.stress_z[2], z.stress[2], z.heat_flux_z];
        at_most!(largest((0..4).map(|k| in_y[k] - in_z[k])), 1e-12, "fields, {points:?}");
    }
}

/// In free-molecular flow the wall emits the mass flux 1/√2π with its own velocity.
#[test]
fn a_wall_that_starts_to_slide_in_z_resolves_it_and_has_the_exact_shear() {
    for (dimensions, side, velocity, first) in
        [(1, Side::Left, [0.0, 0.0, 0.4], 0.0), (2, Side::Top, [0.2, 0.0, 0.4], 0.2)]
    {
        let mut config =
            block(bgk(MONATOMIC, 1e6), &[(UNIT, 2); 2][..dimensions], VOLUMES, Boundary::Periodic);
        [side, side.opposite()].into_iter().for_each(|side| config.boundaries.set(side, sliding([0.0; 3])));
        let (mut host, mut solver) = pair(config, at_rest);
        solver.step(&mut host, 0.0, 1e-6).unwrap();
        assert_eq!(solver.velocity_axes().unwrap().len(), dimensions);

        solver.set_boundary(side, 0..dimensions, sliding(velocity)).unwrap();
        host.set_boundary(side, 0..dimensions, sliding(velocity)).unwrap();
        solver.step(&mut host, 1e-6, 1e-6).unwrap();
        assert_eq!(solver.velocity_axes().unwrap().len(), 3);
        let load = solver.wall_loads(side).unwrap()[0].unwrap();
        let found = [-load.shear, -load.second_shear, host.totals()[3] / 1e-6].map(|flux| flux * TAU.sqrt());
        at_most!(largest([found[0] - first, found[1] - 0.4, found[2] - 0.4]), 1e-4, "{dimensions}D");

        assert_refused(solver.face_fluxes(0), "use face_fluxes_3d");
        assert_refused(solver.distribution(), "use distribution_3d");
    }
}

#[test]
fn a_z_momentum_that_the_host_or_a_source_adds_is_resolved_and_kept() {
    for (points, from_source) in [(VOLUMES, true), (DG, false)] {
        let (mut host, mut solver) =
            pair(block(bgk(1.4, 0.1), &[(UNIT, 2)], points, Boundary::Periodic), at_rest);
        if from_source {
            solver.set_source(&[Primitive::new_3d(3.0, [0.0, 0.0, 1.0], 1.0); 2]).unwrap();
        } else {
            host.state_mut().iter_mut().for_each(|state| state[3] = 0.03);
        }
        solver.step(&mut host, 0.0, 0.01).unwrap();
        at_most!((host.totals()[3] - 0.03).abs(), 1e-12, "the host's, {points:?}");

        let (axes, f) = (solver.velocity_axes().unwrap(), solver.distribution_3d().unwrap());
        let weight =
            |i: usize, j: usize, k: usize| axes[0].weights[i] * axes[1].weights[j] * axes[2].weights[k];
        let first_node = f.indexed_iter().filter(|((node, distribution, ..), _)| node + distribution == 0);
        let momentum: f64 = first_node.map(|((.., k, j, i), f)| weight(i, j, k) * axes[2].nodes[k] * f).sum();
        at_most!((momentum - 0.03).abs(), 1e-10, "that of f, {points:?}");
    }
}

#[test]
fn a_collision_function_sees_z_and_the_z_velocity() {
    let law =
        CollisionTime::Function3d(Arc::new(|[x, y, z], gas| 1.0 + x + 2.0 * y + 4.0 * z + gas.velocity_z));
    let cube = block(
        Gas::new(MONATOMIC, law),
        &[(UNIT, 1), (UNIT, 1), ([0.0, 2.0], 2)],
        VOLUMES,
        Boundary::Periodic,
    );
    let (_, mut solver) =
        pair(with_points(cube, GridKind::Uniform, 8), |_| Primitive::new_3d(1.0, [0.0, 0.0, 0.25], 1.0));
    let cells = solver.cell_fields().unwrap();
    at_most!(
        largest([cells[0].collision_time - 4.75, cells[1].collision_time - 8.75]),
        1e-9,
        "at the centres"
    );
}

#[test]
fn what_cannot_move_in_z_is_refused() {
    let line = |gamma| block(bgk(gamma, 1.0), &[(UNIT, 2)], VOLUMES, Boundary::Periodic);
    let drifting = |_| Primitive::new_3d(1.0, [0.0, 0.0, 0.1], 1.0);
    assert_refused(
        Solver::new(line(1.6667)).unwrap().start(&mut host(&line(1.6667), drifting).view()),
        "all its digits",
    );
    let mut fixed = line(1.4);
    fixed.velocities.dimensions = Some(2);
    for (config, cause) in [(line(2.0), "3 need gamma at most 5/3"), (fixed, "the settings fix 2")] {
        let (mut host, mut solver) = pair(config, at_rest);
        host.state_mut()[1][3] = 0.1;
        let before = host.state().to_vec();
        assert_refused(solver.step(&mut host, 0.0, 0.01), cause);
        assert_eq!(host.state(), before);
    }

    let walls = block(bgk(1.4, 1.0), &[(UNIT, 2)], VOLUMES, sliding([0.0, 0.0, 1.0]));
    assert_refused(EulerHost::new(&walls, Limiter::Auto), "EulerHost3d");
    let mut planar = EulerHost::new(&line(1.4), Limiter::Auto).unwrap();
    planar.initialise(|_| walls.gas.conserved(&at_rest([0.0; 3])));
    assert_refused(Solver::new(walls).unwrap().start(&mut planar.view()), "needs a z momentum");

    let cube = block(bgk(1.4, 1.0), &[(UNIT, 2); 3], VOLUMES, Boundary::Periodic);
    assert_refused(EulerHost::new(&cube, Limiter::Auto), "EulerHost3d");
    let mut single = line(1.4);
    single.velocities.precision = Precision::Single;
    for config in [cube, single] {
        let [mut nodal, mut split] = [config.clone(), config];
        (nodal.points, split.scheme) = (DG, Scheme::Berk2);
        assert_refused(Solver::new(nodal), "finite-volume");
        assert_refused(Solver::new(split), "blended");
    }
}

/// Starts two blocks, one behind the other, by reverse communication. `change` acts on the front one.
fn start_two(change: impl Fn(&mut [([f64; 2], usize); 3], &mut Velocities)) -> Result<()> {
    let mut blocks = [Side::Front, Side::Back].map(|inner| {
        let (mut axes, mut velocities) = ([(UNIT, 2), (UNIT, 3), (UNIT, 1)], Velocities::default());
        if inner == Side::Back {
            axes[2].0 = [1.0, 2.0];
            change(&mut axes, &mut velocities);
        }
        let mut config = block(bgk(MONATOMIC, 1.0), &axes, VOLUMES, Boundary::Symmetry);
        config.boundaries.set(inner, Boundary::Neighbour);
        config.velocities = velocities;
        (host(&config, at_rest), Solver::new(with_points(config, GridKind::Uniform, 8)).unwrap())
    });
    let mut requests = blocks.each_mut().map(|(host, solver)| solver.start(&mut host.view()));
    loop {
        let [(_, back), (_, front)] = &mut blocks;
        match requests {
            [Ok(Request::Reduce), Ok(Request::Reduce)] => {
                for (a, b) in back.reduction()?.iter_mut().zip(front.reduction()?) {
                    (*a, *b) = (a.max(*b), a.max(*b));
                }
            }
            [Ok(Request::Exchange), Ok(Request::Exchange)] => {
                let (a, b) =
                    (back.faces()?.buffers().nth(5).unwrap(), front.faces()?.buffers().nth(4).unwrap());
                a.1.copy_from_slice(b.0);
                b.1.copy_from_slice(a.0);
            }
            [Ok(Request::Done), Ok(Request::Done)] => return Ok(()),
            [Err(error), Err(_)] => return Err(error),
            other => panic!("the blocks are out of step: {other:?}"),
        }
        requests = blocks.each_mut().map(|(host, solver)| solver.resume(&mut host.view()));
    }
}

#[test]
fn blocks_in_3d_must_meet_cell_for_cell_and_share_their_settings() {
    start_two(|_, _| {}).unwrap();
    assert_refused(
        start_two(|axes, _| (axes[0].1, axes[1].1) = (3, 2)),
        "has 2 by 3 cells along it, but its neighbour's has 3 by 2",
    );
    assert_refused(start_two(|axes, _| axes[0].0[1] = 1.5), "edge 1 along the front side is at x");
    assert_refused(start_two(|axes, _| axes[1].0[1] = 1.5), "edge 1 along the front side is at y");
    assert_refused(start_two(|axes, _| axes[1].0 = [1.0, 2.0]), "begins at the same x and y");
    assert_refused(start_two(|axes, _| axes[2].0 = [1.5, 2.0]), "the nearest is at z = 1");
    assert_refused(
        start_two(|_, own| own.precision = Precision::Single),
        "one has double and another single",
    );
    assert_refused(start_two(|_, own| own.range_z = Some([-9.0, 9.0])), "velocity range in use in z");
}
