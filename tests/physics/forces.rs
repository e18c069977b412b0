//! Body forces: set, applied by the host, or both.

use std::f64::consts::{SQRT_2, TAU};

use rarefy::*;

use crate::memory::ALLOCATIONS;
use crate::support::*;
use crate::{at_least, at_most};

/// Who is told of the force.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Told {
    Both,
    Solver,
    Host,
}

const WAYS: [Told; 3] = [Told::Both, Told::Solver, Told::Host];

fn force(
    solver: &mut Solver,
    host: impl FnOnce(&[[f64; 3]]) -> Result<()>,
    told: Told,
    at: impl Fn([f64; 3]) -> [f64; 3],
) {
    let values: Vec<_> = solver.node_positions_3d().into_iter().map(at).collect();
    solver.set_acceleration(if told == Told::Host { &[] } else { &values }).unwrap();
    host(if told == Told::Solver { &[] } else { &values }).unwrap();
}

fn forced(mut run: Run, told: Told, at: impl Fn(f64) -> [f64; 2]) -> Run {
    force(&mut run.solver, |a| run.host.set_acceleration(a), told, |[x, ..]| [at(x)[0], at(x)[1], 0.0]);
    run
}

fn ring(gas: Gas, cells: usize, (points, precision): (Points, Precision)) -> Config {
    in_precision(precision, block(gas, &[([0.0, TAU], cells)], points, Boundary::Periodic))
}

#[test]
fn uniform_gas_falls_freely_and_the_force_counts_once() {
    for (setup, told) in SETUPS.into_iter().flat_map(|setup| WAYS.map(|told| (setup, told))) {
        for time in [1e-8, 0.1, 1e6] {
            let mut config = ring(bgk(MONATOMIC, time), 40, setup);
            config.velocities.dimensions = Some(2);
            let mut run = forced(Run::new(config, |_| flow([2.0, 0.0, 2.0])), told, |_| [0.3, -0.4]);
            let cell = run.until(1.0).solver.cell_fields().unwrap()[7];
            let Primitive { velocity: [u, v], temperature, .. } = cell.state;
            let label = format!("{setup:?}, {told:?}, ε = {time}");
            let bound = if setup.1 == Precision::Single { 1e-6 } else { 1e-12 };
            at_most!(largest([u - 0.3, v + 0.4, temperature - 1.0]), bound, "state, {label}");
            at_most!(largest(cell.stress.into_iter().chain(cell.heat_flux)), 1e-3, "stress, {label}");
        }
    }
}

/// In free flight a uniform force only moves the frame: x → x + at²/2. The density wave of a Maxwellian decays as
/// exp(−t²/2), and is far from equilibrium meanwhile.
#[test]
fn a_free_molecular_wave_is_carried_along_at_second_order() {
    for (setup, told) in SETUPS.into_iter().flat_map(|setup| WAYS.map(|told| (setup, told))) {
        let [coarse, fine] = [32, 64].map(|cells| {
            let mut config = ring(bgk(3.0, 1e9), cells, setup);
            fix_grid(&mut config, GridKind::Uniform, 8.0, 2 * cells);
            let run = Run::new(config, |[x, _]| Primitive::new(1.0 + 0.5 * x.cos(), [0.0; 2], 1.0));
            let mut run = forced(run, told, |_| [0.8, 0.0]);
            for step in 1..=2 * cells {
                run.until(1.5 * step as f64 / (2 * cells) as f64);
            }
            let half = 0.5 * TAU / cells as f64;
            let exact = |x: f64| 1.0 + 0.5 * (-1.125f64).exp() * (x - 0.9).cos() * half.sin() / half;
            largest(run.densities().into_iter().zip(run.centres(0)).map(|(density, x)| density - exact(x)))
        });
        at_most!(fine, 1.5e-4, "error, {setup:?}, {told:?}");
        at_least!((coarse / fine).log2(), 1.8, "order, {setup:?}, {told:?}");
    }
}

/// With collisions too, the forced flow is the free one in a frame that accelerates.
#[test]
fn a_force_that_varies_in_time_moves_the_frame_at_second_order() {
    for (time, told) in [1e-8, 1e-2, 0.3].into_iter().flat_map(|time| WAYS.map(|told| (time, told))) {
        let [coarse, fine] = [48, 96].map(|cells| {
            // a = 12 s (1 − 2t) leaves the gas at rest at t = 1, and 2s further on.
            let [free, pushed] = [0.0, TAU / 48.0].map(|shift| {
                let mut config = ring(viscous(SHAKHOV, time, 0.5), cells, SETUPS[1]);
                fix_grid(&mut config, GridKind::Uniform, 7.0, cells / 2);
                let mut run = Run::new(config, |[x, _]| flow([1.0 + 0.2 * x.sin(), 0.2 * x.cos(), 1.0]));
                for step in 0..cells {
                    let middle = (step as f64 + 0.5) / cells as f64;
                    run = forced(run, told, |_| [12.0 * shift * (1.0 - 2.0 * middle), 0.0]);
                    run.until((step + 1) as f64 / cells as f64);
                }
                run.densities()
            });
            (0..cells).map(|cell| (pushed[(cell + cells / 24) % cells] - free[cell]).abs()).sum::<f64>()
                / cells as f64
        });
        at_most!(fine, 3e-5, "error, ε = {time}, {told:?}");
        at_least!((coarse / fine).log2(), 1.7, "order, ε = {time}, {told:?}");
    }
}

/// The isothermal atmosphere is steady at every Knudsen number.
#[test]
fn an_atmosphere_rests_between_walls_and_between_mirrors() {
    for (setup, time) in SETUPS.into_iter().flat_map(|setup| [1e-8, 1e-2, 1e3].map(|time| (setup, time))) {
        for (name, ends) in [("walls", wall(1.0, [0.0; 2])), ("mirrors", Boundary::Symmetry)] {
            let config =
                in_precision(setup.1, block(bgk(MONATOMIC, time), &[([0.0, 2.0], 32)], setup.0, ends));
            let run = Run::new(config, |[x, _]| Primitive::new((-x).exp(), [0.0; 2], 1.0));
            let mut run = forced(run, Told::Both, |_| [-1.0, 0.0]);
            let cells = run.until(2.0).solver.cell_fields().unwrap();
            let errors = cells.iter().flat_map(|cell| [cell.state.velocity[0], cell.state.temperature - 1.0]);
            at_most!(largest(errors), 5e-4, "between {name}, {setup:?}, ε = {time}");
            assert_eq!(run.solver.warnings(), [""; 0]);
        }
    }
}

/// Molecules at the ends of the velocity grid bounce for ever, and nothing damps what the force does to them.
#[test]
fn a_free_molecular_atmosphere_lasts_on_a_fine_grid() {
    let config = block(bgk(MONATOMIC, 1e6), &[([0.0, 2.0], 16)], VOLUMES, Boundary::Symmetry);
    let run = Run::new(config, |[x, _]| Primitive::new((-x).exp(), [0.0; 2], 1.0));
    let cells = forced(run, Told::Both, |_| [-1.0, 0.0]).until(300.0).solver.cell_fields().unwrap();
    at_most!(largest(cells.iter().map(|cell| cell.state.temperature - 1.0)), 0.02, "temperature");
}

/// The same in the periodic potential cos x.
#[test]
fn heat_and_potential_energy_add_up_whoever_applies_the_force() {
    for (time, told) in [1e-8, 1e-2, 1.0, 1e6].into_iter().flat_map(|time| WAYS.map(|told| (time, told))) {
        let [coarse, fine] = [32, 64].map(|cells| {
            let run = Run::new(ring(bgk(MONATOMIC, time), cells, SETUPS[1]), |[x, _]| {
                Primitive::new((-x.cos()).exp(), [0.0; 2], 1.0)
            });
            let mut run = forced(run, told, |x| [x.sin(), 0.0]);
            let total = |run: &Run| {
                run.host.state().iter().zip(run.centres(0)).map(|(q, x)| q[3] + q[0] * x.cos()).sum::<f64>()
            };
            let (before, cells) = (total(&run), run.until(5.0).solver.cell_fields().unwrap());
            [
                (total(&run) / before - 1.0).abs(),
                largest(cells.iter().map(|cell| cell.state.temperature - 1.0)),
            ]
        });
        at_most!(fine[0], 1e-5, "energy, ε = {time}, {told:?}");
        at_least!((coarse[1] / fine[1]).log2(), 1.7, "order of the temperature, ε = {time}, {told:?}");
    }
}

/// Half a gap, and a quarter of a square duct. The flow rates are from the integral equation of BGK.
#[test]
fn poiseuille_flow_has_its_flow_rate() {
    let plane = [(1, 1.0, 1.53868), (1, 10.0, 2.76864)];
    let cases = SETUPS.into_iter().flat_map(|setup| plane.map(|case| (setup, case)));
    for ((points, precision), (dimensions, delta, exact)) in cases.chain([(SETUPS[2], (2, 1.0, 0.76781))]) {
        let axes = vec![([0.0, 0.5], if points == DG { 3 } else { 6 }); dimensions];
        let mut config = block(bgk(MONATOMIC, 1.0 / (SQRT_2 * delta)), &axes, points, Boundary::Symmetry);
        [Side::Right, Side::Top]
            .into_iter()
            .for_each(|side| config.boundaries.set(side, wall(1.0, [0.0; 2])));
        set_points(&mut config, 16);
        let mut run = Run3d::new(in_precision(precision, config), |_| flow([1.0, 0.0, 1.0]));
        force(
            &mut run.solver,
            |a| run.host.set_acceleration(a),
            Told::Both,
            |_| std::array::from_fn(|axis| if axis == dimensions { 1e-3 } else { 0.0 }),
        );
        let totals = run.until(4.0 * exact + 2.0).host.totals();
        let found = SQRT_2 * totals[1 + dimensions] / totals[0] / 1e-3;
        at_most!((found / exact - 1.0).abs(), 0.01, "{dimensions}D, δ = {delta}, {points:?}, {precision:?}");
    }
}

/// A small box with walls, pressure faces, a source and a slanting force.
fn busy_box(
    dimensions: usize,
    points: Points,
    told: Told,
    [density, speed, length]: [f64; 3],
    threads: usize,
) -> Run3d {
    let axes = &[([0.0, length], 6), ([0.0, length], 5), ([0.0, length], 2)][..dimensions];
    let theta = speed * speed;
    let mut config = block(bgk(MONATOMIC, 0.05 * length / speed), axes, points, wall(theta, [0.0; 2]));
    config
        .boundaries
        .set(Side::Right, Boundary::Pressure { pressure: 0.9 * density * theta, temperature: theta });
    // An odd number, so that a velocity is zero.
    fix_grid(&mut config, GridKind::Uniform, 6.0 * speed, if dimensions == 2 { 41 } else { 13 });
    config.threads = threads;
    let mut run = Run3d::new(config, |_| Primitive::new(density, [0.0; 2], theta));
    let source = Primitive::new(0.1 * density * speed / length, [0.0; 2], theta);
    run.solver.set_source(&vec![source; run.config.mesh.cell_count()]).unwrap();
    let at = |[x, ..]: [f64; 3]| {
        [0.3, x / length - 0.6, if dimensions == 3 { 0.2 } else { 0.0 }].map(|a| a * theta / length)
    };
    force(&mut run.solver, |a| run.host.set_acceleration(a), told, at);
    run
}

fn after_steps(mut run: Run3d, count: usize) -> Run3d {
    for _ in 0..count {
        run.step(f64::MAX);
    }
    run
}

struct Failing<'a>(&'a mut EulerHost3d);

impl Host for Failing<'_> {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        self.0.arrays()
    }

    fn advance(&mut self, time: f64, _: f64) -> Result<()> {
        self.0.advance(time, -1.0)
    }
}

#[test]
fn threads_failed_steps_and_checkpoints_change_no_bit() {
    for ((dimensions, points), told) in [(2, VOLUMES), (2, Points::Lobatto(2)), (3, VOLUMES)]
        .into_iter()
        .flat_map(|mesh| WAYS.map(|told| (mesh, told)))
    {
        let new = |threads| busy_box(dimensions, points, told, [1.0; 3], threads);
        let first = after_steps(new(1), 3);
        let mut resumed = new(3);
        resumed.solver.load(&first.solver.save(&[]).unwrap()).unwrap();
        resumed.solver.export(&mut resumed.host.view()).unwrap();
        resumed.time = first.time;
        assert!(resumed.solver.step(&mut Failing(&mut resumed.host), first.time, 1e-2).is_err());
        let (mut first, resumed) = (after_steps(first, 3), after_steps(resumed, 3));
        assert!(first.host.state() == resumed.host.state(), "{dimensions}D, {points:?}, {told:?}");

        let before = ALLOCATIONS.get();
        let dt = first.solver.max_step(&first.host.view(), None).unwrap();
        first.solver.step(&mut first.host, first.time, dt).unwrap();
        assert_eq!(ALLOCATIONS.get(), before);
    }
}

#[test]
fn any_units_give_the_same_flow() {
    for told in WAYS {
        let [plain, scaled] = [[1.0; 3], [1e-20, 3e4, 1e-9]].map(|units @ [density, speed, _]| {
            let run = after_steps(busy_box(2, VOLUMES, told, units, 1), 4);
            let unit = [1.0, speed, speed, speed, speed * speed].map(|unit| unit * density);
            run.host
                .state()
                .iter()
                .map(|q| Conserved3d(std::array::from_fn(|k| q[k] / unit[k])))
                .collect::<Vec<_>>()
        });
        at_most!(largest_difference_3d(&plain, &scaled), 1e-11, "{told:?}");
    }
}

/// It keeps its state in 32 bits, which its fluxes cannot explain.
struct Rounding<'a>(&'a mut EulerHost);

impl Host for Rounding<'_> {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        self.0.arrays()
    }

    fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
        self.0.advance(time, dt)?;
        self.0.state_mut().iter_mut().for_each(|q| q.0 = q.0.map(|value| f64::from(value as f32)));
        Ok(())
    }
}

/// The first force would allocate its workspace.
#[test]
fn round_off_is_no_force() {
    for points in HOSTS {
        let states = [[1.0, -2.0, 1e3], [1e-4, 0.0, 1e-2]];
        let mut config = tube(bgk(MONATOMIC, 1e-4), 50, points, states);
        fix_grid(&mut config, GridKind::Uniform, 400.0, 200);
        let mut run = Run::new(config, jump(states));
        run.start();
        let before = ALLOCATIONS.get();
        for step in 0..40 {
            let dt = 0.5 * run.solver.max_step(&run.host.view(), None).unwrap();
            match step % 2 {
                0 => run.solver.step(&mut run.host, 0.0, dt).unwrap(),
                _ => run.solver.step(&mut Rounding(&mut run.host), 0.0, dt).unwrap(),
            }
        }
        assert_eq!(ALLOCATIONS.get(), before, "{points:?}");
    }
}

#[test]
fn what_cannot_be_done_right_is_refused_or_warned_of() {
    let at_rest = |scheme| {
        let mut config = ring(bgk(MONATOMIC, 1e3), 8, SETUPS[1]);
        config.scheme = scheme;
        Run::new(config, |_| flow([1.0, 0.0, 1.0]))
    };
    let message = |outcome: Result<()>| outcome.unwrap_err().to_string();
    assert!(
        message(at_rest(Scheme::Imex2).solver.set_acceleration(&[[1.0; 3]]))
            .contains("needs the scheme blended")
    );
    let mut run = at_rest(Scheme::Blended);
    assert!(message(run.solver.set_acceleration(&[[1.0; 3]; 3])).contains("3 accelerations"));
    assert!(message(run.solver.set_acceleration(&[[0.0, f64::NAN, 0.0]])).contains("must be finite"));
    assert!(message(run.host.set_acceleration(&[[0.0, 0.0, 1.0]])).contains("EulerHost3d"));

    run.solver.set_acceleration(&[[3.0, 0.0, 0.0]]).unwrap();
    run.host.set_acceleration(&[[-1.0, 0.0, 0.0]]).unwrap();
    assert!(
        message(run.solver.step(&mut run.host, 0.0, 0.01)).contains("differs from the force that was set")
    );
    run.host.set_acceleration(&[]).unwrap();
    assert!(run.until(0.3).solver.warnings().is_empty());
    run.solver.step(&mut run.host, 0.3, 0.3).unwrap();
    assert!(run.solver.warnings().iter().any(|warning| warning.contains("take steps of at most")));
}
