//! The steady solver.

use rarefy::*;

use crate::at_most;
use crate::blocks::Team;
use crate::support::*;

fn cavity(gas: Gas, cells: usize, lid: f64) -> Config {
    let mut config = block(gas, &[([0.0, 1.0], cells); 2], VOLUMES, wall(1.0, [0.0; 2]));
    config.boundaries.set(Side::Top, wall(1.0, [lid, 0.0]));
    config
}

fn at_rest(config: Config) -> Run {
    Run::new(config, |_| Primitive::new(1.0, [0.0; 2], 1.0))
}

fn solve(run: &mut Run) -> Progress {
    run.solver.solve_steady(&mut run.host.view(), Steady::default(), |_| true).unwrap()
}

/// The greatest miss on the centre lines of 32² cells, in lid speeds. `tables` has positions and velocities for each.
fn centre_line_miss(gas: Gas, lid: f64, tables: [[&[f64]; 2]; 2]) -> f64 {
    let mut run = at_rest(cavity(gas, 32, lid));
    at_most!(solve(&mut run).sweeps as f64, 25.0, "sweeps");
    let (fields, centres) = (run.solver.cell_fields().unwrap(), run.centres(0));
    largest(tables.into_iter().enumerate().flat_map(|(axis, [positions, velocities])| {
        let at = |along: usize, across: usize| {
            fields[[32 * along + across, along + 32 * across][axis]].state.velocity[axis]
        };
        let line: Vec<f64> = (0..32).map(|k| 0.5 * (at(k, 15) + at(k, 16)) / lid).collect();
        let inside = positions.iter().zip(velocities).filter(|(x, _)| (centres[0]..centres[31]).contains(x));
        inside.map(|(&x, u)| interpolate(&centres, &line, x) - u).collect::<Vec<_>>()
    }))
}

#[test]
fn the_cavity_matches_ugks() {
    let (mut gas, table) = (viscous(SHAKHOV, 0.041542, 0.81), reference("cavity-kn-0.075"));
    gas.gas_constant = 0.5;
    at_most!(
        centre_line_miss(gas, 0.15, [[&table[0], &table[1]], [&table[0], &table[2]]]),
        0.005,
        "Kn = 0.075"
    );
}

#[test]
fn the_dense_cavity_matches_ghia_at_any_mach_number() {
    let table = reference("ghia-re-100");
    for mach in [0.1, 0.01, 1e-4] {
        let lid = mach * MONATOMIC.sqrt();
        let miss = centre_line_miss(
            viscous(SHAKHOV, lid / 100.0, 0.81),
            lid,
            [[&table[0], &table[1]], [&table[2], &table[3]]],
        );
        at_most!(miss, 0.015, "Mach {mach}");
    }
}

/// The gas is in equilibrium at any Knudsen number, with ρ ∝ exp(−x).
#[test]
fn an_atmosphere_is_isothermal() {
    for viscosity in [1e-4, 0.1] {
        let mut run = at_rest(block(
            viscous(ES_BGK, viscosity, 0.7),
            &[([0.0, 1.0], 20)],
            VOLUMES,
            wall(1.0, [0.0; 2]),
        ));
        run.solver.set_acceleration(&[[-1.0, 0.0, 0.0]]).unwrap();
        solve(&mut run);
        let exact = |x: f64| (-x).exp() / (1.0 - (-1.0_f64).exp());
        let cells = run.solver.cell_fields().unwrap().into_iter().zip(run.centres(0));
        let misses =
            cells.flat_map(|(own, x)| [own.state.density / exact(x) - 1.0, own.state.temperature - 1.0]);
        at_most!(largest(misses), 2e-3, "viscosity {viscosity}");
    }
}

#[test]
fn a_gas_that_touches_nothing_ends_uniform_with_its_totals() {
    let mut config = block(viscous(SHAKHOV, 1.0, 0.7), &[([0.0, 1.0], 4); 2], VOLUMES, Boundary::Symmetry);
    [Side::Left, Side::Right].into_iter().for_each(|side| config.boundaries.set(side, Boundary::Periodic));
    let mut run = Run::new(config, |[x, y]| Primitive::new(1.0 + x, [y, x], 1.0));
    let mut expected = run.host.totals();
    expected[2] = 0.0;
    assert!(solve(&mut run).is_steady);
    at_most!(largest_difference(&run.host.cell_means(), &[expected; 16]), 1e-11, "from the mean");
}

#[test]
fn threads_change_no_bit_and_units_no_digit() {
    let solved = |threads, [density, speed, length]: [f64; 3]| {
        let gas = Gas::new(1.4, CollisionTime::Constant(0.05 * length / speed));
        let mut config = block(gas, &[([0.0, length], 12); 2], VOLUMES, wall(speed * speed, [0.0; 2]));
        config.boundaries.set(Side::Top, wall(1.5 * speed * speed, [0.3 * speed, 0.0]));
        config.threads = threads;
        let mut run = Run::new(config, |_| Primitive::new(density, [0.0; 2], speed * speed));
        solve(&mut run);
        run.densities().into_iter().map(|own| own / density).collect::<Vec<_>>()
    };
    let plain = solved(1, [1.0; 3]);
    assert_eq!(solved(3, [1.0; 3]), plain);
    for units in [[1e-25, 3e2, 1e-9], [1e20, 1e-7, 1e12]] {
        at_most!(mean_distance(&solved(1, units), &plain), 1e-7, "{units:?}");
    }
}

#[test]
fn blocks_agree_with_one_even_beside_an_idle_one() {
    let whole = cavity(viscous(SHAKHOV, 0.05, 0.7), 12, 0.3);
    let heat_floor = |_, config: &mut Config| {
        let edges = config.mesh.edges(0).to_vec();
        for k in (0..edges.len() - 1).filter(|_| config.mesh.edges(1)[0] == 0.0) {
            config
                .boundaries
                .set_faces(Side::Bottom, k..k + 1, wall(1.0 + edges[k].powi(2), [0.0; 2]))
                .unwrap();
        }
    };
    let [one, several] = [[&[0, 12][..], &[0, 12]], [&[0, 0, 1, 7, 12], &[0, 5, 12]]].map(|cuts| {
        let mut team = Team::changed(&whole, cuts, heat_floor);
        for outcome in team.drive(|_, solver, state| solver.begin_steady(state, Steady::default())) {
            assert_eq!(outcome, Ok(Request::Done));
        }
        at_most!(team.blocks[0].solver.progress().sweeps as f64, 25.0, "sweeps");
        team.state()
    });
    at_most!(largest_difference(&one, &several), 1e-6, "blocks");
}

#[test]
fn the_host_can_watch_stop_abort_and_march_on() {
    let mut run = at_rest(cavity(viscous(SHAKHOV, 0.05, 0.7), 8, 0.2));
    let (first, mut errors) = (run.host.cell_means(), Vec::new());
    assert_eq!(run.solver.begin_steady(&mut run.host.view(), Steady::default()), Ok(Request::Watch));
    run.solver.abort(&mut run.host.view()).unwrap();
    assert_eq!(run.host.cell_means(), first);

    let watch = |progress: &Progress| {
        errors.push(progress.error);
        progress.iterations < 4
    };
    let stopped = run.solver.solve_steady(&mut run.host.view(), Steady::default(), watch).unwrap();
    assert!(!stopped.is_steady && errors.len() == 4 && errors[3] < 0.1 * errors[0], "{errors:?}");

    assert!(solve(&mut run).is_steady);
    let steady = run.host.cell_means();
    let moved = largest_difference(&run.until(1.0).host.cell_means(), &steady);
    at_most!(moved / largest_difference(&first, &steady), 0.1, "a march from the answer");
}
