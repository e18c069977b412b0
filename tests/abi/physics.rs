//! What a host says through the ABI reaches the gas, and what it asks is what the gas did.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use rarefy::ffi::*;

use crate::coupled::{Coupled, Gives, assert_close, assert_fails, call, sized};
use crate::euler::{Array, End, Euler, Layout, conserved, uniform_edges};

fn wave(cells: &[usize]) -> Euler {
    Euler::wave(cells, Layout::VariableByVariable)
}

/// Gas at rest with density and pressure 1, in the unit line or square.
fn still(cells: &[usize], gamma: f64, end: End) -> Euler {
    let edges = cells.iter().map(|&cells| uniform_edges(cells)).collect();
    Euler { ends: [end; 4], ..Euler::new(edges, gamma, Layout::CellByCell, |_| [1.0, 0.0, 0.0, 1.0]) }
}

fn net_fluxes(run: &Coupled, axis: usize) -> Array {
    let mut fluxes = Array::new(run.euler.fluxes[axis].shape, Layout::Reversed);
    call!(run, rarefy_get_face_fluxes, axis as i32, &fluxes.view()).unwrap();
    fluxes
}

#[test]
fn gravity_inside_the_step_gives_exactly_its_momentum() {
    for collision_time in [1e-12, 1e-6, 1e-3, 1e-2, 1.0, 1e3] {
        for (gives, by_rhs) in
            [Gives::Fluxes, Gives::Sources].into_iter().flat_map(|gives| [(gives, false), (gives, true)])
        {
            let euler = Euler { gravity: -0.7, ..wave(&[24]) };
            let mut run = Coupled::new(euler, |config| config.collision_time = collision_time);
            (run.gives, run.by_rhs) = (gives, by_rhs);
            let (mass, momentum) = (run.euler.total(0), run.euler.total(1));
            run.steps(20, 0.01);
            assert_close(
                &[run.euler.total(0), run.euler.total(1)],
                &[mass, momentum - 0.7 * mass * 0.2],
                1e-13,
            );
        }
    }
}

#[test]
fn a_force_that_is_set_counts_once_whether_the_host_applies_it_or_not() {
    for collision_time in [1e-12, 1e-2, 1e3] {
        for (gives, gravity) in
            [Gives::Fluxes, Gives::Sources].into_iter().flat_map(|gives| [(gives, 0.0), (gives, -0.7)])
        {
            let mut run = Coupled::new(Euler { gravity, ..wave(&[24]) }, |config| {
                config.collision_time = collision_time
            });
            run.gives = gives;
            call!(run, rarefy_set_acceleration, [-0.7, 0.0, 0.0].as_ptr(), 1).unwrap();
            let (mass, momentum) = (run.euler.total(0), run.euler.total(1));
            run.steps(20, 0.01);
            assert_close(
                &[run.euler.total(0), run.euler.total(1)],
                &[mass, momentum - 0.7 * mass * 0.2],
                1e-13,
            );
        }
    }
}

#[test]
fn the_library_takes_ssp_rk3_stages_and_the_midpoint_rule_when_split() {
    // Shu and Osher's form: the share of the first state, and the forward Euler step, of each stage.
    let rk3 = [(0.0, 1.0), (0.75, 1.0), (1.0 / 3.0, 1.0)];
    for (scheme, dt) in [(RAREFY_SCHEME_BLENDED, 0.01), (RAREFY_SCHEME_BERK2_BDF2, 0.002)] {
        let [mut by_rhs, mut by_hand] =
            [0, 1].map(|_| Coupled::new(wave(&[24]), |config| config.scheme = scheme));
        (by_rhs.by_rhs, by_rhs.gives, by_hand.gives) = (true, Gives::Nothing, Gives::Nothing);
        by_rhs.steps(1, dt);

        let (host, mut request) = (by_hand.host(), 0);
        call!(by_hand, rarefy_begin, &host, 0.0, dt, &mut request).unwrap();
        let (euler, first) = (&mut by_hand.euler, by_rhs.euler.state.len());
        let start = euler.state.states();
        let mix = |euler: &mut Euler, share: f64| {
            for (cell, k) in (0..first).flat_map(|cell| (0..4).map(move |k| (cell, k))) {
                *euler.state.at(cell, k) = share * start[cell][k] + (1.0 - share) * euler.state.get(cell)[k];
            }
        };
        if scheme == RAREFY_SCHEME_BLENDED {
            for (share, step) in rk3 {
                euler.step(step * dt);
                mix(euler, share);
            }
        } else {
            euler.step(0.5 * dt);
            euler.evaluate(dt);
            mix(euler, 1.0);
            (0..first)
                .for_each(|cell| (0..4).for_each(|k| *euler.state.at(cell, k) += euler.rates.get(cell)[k]));
        }
        call!(by_hand, rarefy_finish, &host, &mut request).unwrap();
        assert_close(&by_rhs.values(), &by_hand.values(), 1e-13);
    }
}

#[test]
fn accumulated_fluxes_leave_no_false_source() {
    // In free-molecular flow the host counts for nothing, but whatever its fluxes missed would count in full.
    let [first, second] = [false, true].map(|by_rhs| {
        let mut run = Coupled::new(wave(&[8, 6]), |config| config.collision_time = 1e12);
        run.by_rhs = by_rhs;
        run.steps(3, 0.01);
        run.values()
    });
    assert_close(&first, &second, 1e-12);
}

#[test]
fn net_fluxes_explain_the_whole_step() {
    for cells in [&[24][..], &[6, 5]] {
        let mut run = Coupled::new(wave(cells), |_| {});
        run.steps(2, 0.01);
        let mut expected = run.euler.state.states();
        run.steps(1, 0.01);
        for axis in 0..cells.len() {
            let fluxes = net_fluxes(&run, axis);
            for (cell, state) in expected.iter_mut().enumerate() {
                (0..4).for_each(|k| state[k] += run.euler.inflow(&fluxes, axis, cell)[k]);
            }
        }
        assert_close(&run.values(), &expected.concat(), 1e-13);
    }
}

#[test]
fn the_host_may_change_its_state_between_steps() {
    let mut run = Coupled::new(still(&[8], 1.4, End::Periodic), |config| config.collision_time = 1e3);
    run.steps(1, 0.01);
    (0..8).for_each(|cell| *run.euler.state.at(cell, 3) *= 0.9);
    run.steps(1, 0.01);
    assert_close(&run.field(RAREFY_FIELD_TEMPERATURE, RAREFY_AT_NODES), &[0.9; 16], 1e-12);
}

#[test]
fn every_law_of_the_collision_time_reaches_the_gas() {
    unsafe extern "C" fn law(
        context: *mut c_void,
        position: *const f64,
        density: f64,
        temperature: f64,
        pressure: f64,
    ) -> f64 {
        // SAFETY: the context is a number, and a position has three.
        unsafe {
            *context.cast::<f64>() * (1.0 + *position) * density * temperature.powi(2) * pressure.powi(3)
        }
    }
    let (factor, times) = (0.25, [0.1, 0.2, 0.3, 0.4]);
    let started = |adjust: &dyn Fn(&mut rarefy_config)| {
        let euler =
            Euler::new(vec![uniform_edges(4)], 5.0 / 3.0, Layout::CellByCell, |_| [2.0, 0.0, 0.0, 3.0]);
        let mut run = Coupled::new(euler, |config| {
            (config.collision_time, config.gas_constant) = (0.0, 0.5);
            adjust(config);
        });
        run.start();
        run
    };
    let found = |run: &Coupled| run.field(RAREFY_FIELD_COLLISION_TIME, RAREFY_AT_CELLS);
    assert_close(&found(&started(&|c| c.collision_times = times.as_ptr())), &times, 1e-15);
    let viscous = started(&|c| {
        (c.viscosity_reference, c.viscosity_temperature, c.viscosity_exponent) = (0.3, 0.75, 0.5)
    });
    assert_close(&found(&viscous), &[0.3 * 2.0 / 3.0; 4], 1e-13);
    call!(viscous, rarefy_set_collision_times, times.as_ptr(), 4).unwrap();
    assert_close(&found(&viscous), &times, 1e-15);

    let run = started(&|c| {
        (c.collision_function, c.collision_context) = (Some(law as _), (&raw const factor).cast_mut().cast())
    });
    let expected: Vec<_> = run
        .field(RAREFY_FIELD_X, RAREFY_AT_NODES)
        .iter()
        .map(|x| factor * (1.0 + x) * 2.0 * 9.0 * 27.0)
        .collect();
    assert_close(&run.field(RAREFY_FIELD_COLLISION_TIME, RAREFY_AT_NODES), &expected, 1e-6);
}

#[test]
fn a_collision_function_that_returns_nan_names_the_cell() {
    unsafe extern "C" fn law(_: *mut c_void, position: *const f64, _: f64, _: f64, _: f64) -> f64 {
        // SAFETY: a position has three numbers.
        if unsafe { *position } > 0.99 { f64::NAN } else { 0.01 }
    }
    let mut run =
        Coupled::new(wave(&[24]), |c| (c.collision_time, c.collision_function) = (0.0, Some(law as _)));
    let (_, message) = run.step(0.01).unwrap_err();
    assert!(message.contains("cell 23") && message.contains("NaN"), "{message}");
}

#[test]
fn a_named_gas_has_si_values_that_can_be_overridden() {
    let argon = |prandtl: f64| {
        let adjust =
            |c: &mut rarefy_config| (c.gas_name, c.gamma, c.prandtl) = (c"Argon".as_ptr(), 0.0, prandtl);
        let info = Coupled::new(wave(&[4]), adjust).info();
        [info.gamma, info.gas_constant, info.prandtl]
    };
    assert_close(&argon(0.0), &[5.0 / 3.0, 208.132, 2.0 / 3.0], 1e-3);
    assert_close(&argon(0.7), &[5.0 / 3.0, 208.132, 0.7], 1e-3);
}

#[test]
fn a_source_adds_its_mass_momentum_and_energy() {
    let mut run = Coupled::new(still(&[8], 1.4, End::Periodic), |_| {});
    let (rates, velocities, temperatures) =
        ([0.0, 0.0, 0.4, 0.4, 0.4, 0.4, 0.0, 0.0], [[0.5, 0.0, 0.0]; 8], [1.2; 8]);
    call!(run, rarefy_set_source, rates.as_ptr(), velocities.as_ptr().cast(), temperatures.as_ptr(), 8)
        .unwrap();
    run.steps(5, 0.02);
    call!(run, rarefy_set_source, null(), null(), null(), 0).unwrap();
    run.steps(2, 0.02);
    let added = conserved(1.4, [0.02, 0.5, 0.0, 0.02 * 1.2]);
    assert_close(&[0, 1, 3].map(|k| run.euler.total(k)), &[1.0 + added[0], added[1], 2.5 + added[3]], 1e-8);
}

#[test]
fn an_inflow_varies_by_face_and_in_time() {
    // In free-molecular flow a face takes in the half-range flux of its reservoir, and lets out that of the gas.
    let mut run = Coupled::new(still(&[4, 3], 5.0 / 3.0, End::Open), |config| {
        (config.collision_time, config.velocity_grid) = (1e9, RAREFY_GRID_HALF_RANGE);
    });
    let dt = 1e-7;
    for densities in [[1.0, 2.0, 3.0], [5.0, 1.0, 0.5]] {
        for (face, density) in (0..).zip(densities) {
            let inflow =
                sized!(rarefy_boundary { kind: RAREFY_BOUNDARY_INFLOW.into(), density, temperature: 1.0 });
            call!(run, rarefy_set_boundary, RAREFY_SIDE_LEFT, face, 1, &inflow).unwrap();
        }
        run.steps(1, dt);
        let found = [0, 1, 2].map(|row| net_fluxes(&run, 0).get(5 * row)[0] / dt);
        assert_close(&found, &densities.map(|density| (density - 1.0) / std::f64::consts::TAU.sqrt()), 2e-3);
    }
}

#[test]
fn wall_loads_are_those_of_couette_flow() {
    // The linearised BGK solution at δ = 1 has the shear 0.338925 p U / √(2RT).
    let (speed, thermal) = (0.01, 2f64.sqrt());
    let mut run =
        Coupled::new(still(&[20], 5.0 / 3.0, End::Mirror), |config| config.collision_time = 1.0 / thermal);
    for (side, uy) in [(RAREFY_SIDE_LEFT, -0.5 * speed), (RAREFY_SIDE_RIGHT, 0.5 * speed)] {
        let wall = sized!(rarefy_boundary {
            kind: RAREFY_BOUNDARY_WALL.into(),
            temperature: 1.0,
            velocity: [0.0, uy, 0.0]
        });
        call!(run, rarefy_set_boundary, side, 0, RAREFY_ALL_FACES, &wall).unwrap();
    }
    run.steps(400, 0.025);
    let [pressure, shear, heat] =
        [RAREFY_LOAD_PRESSURE, RAREFY_LOAD_SHEAR, RAREFY_LOAD_HEAT_FLUX].map(|load| {
            let mut value = f64::NAN;
            call!(run, rarefy_get_wall_load, RAREFY_SIDE_LEFT, load, &mut value, 1).unwrap();
            value
        });
    let exact = 0.338925 * speed / thermal;
    let stress = run.field(RAREFY_FIELD_STRESS_XY, RAREFY_AT_CELLS)[10];
    // Each wall takes half of the work that the two do.
    assert_close(&[pressure, shear / exact, -stress / exact, heat / (0.5 * speed * exact)], &[1.0; 4], 5e-3);
    assert_eq!(run.info().velocity_dimensions, 2);
}

#[test]
fn the_distribution_has_the_moments_of_the_fields_and_serves_as_a_source() {
    let mut run = Coupled::new(wave(&[6]), |config| {
        (config.velocity_grid, config.velocity_points[0]) = (RAREFY_GRID_GAUSS_LEGENDRE, 41);
        (config.velocity_lower[0], config.velocity_upper[0]) = (-7.0, 8.0);
    });
    assert_fails(
        call!(run, rarefy_get_velocities, 0, null_mut(), null_mut(), 0),
        RAREFY_ERROR_CALL_ORDER,
        &[],
    );
    run.steps(3, 0.02);
    let info = run.info();
    assert_eq!((info.nodes, info.distributions, info.velocity_points), (12, 2, [41, 1, 1]));
    let (mut nodes, mut weights, mut f) = ([0.0; 41], [0.0; 41], [[[0.0; 41]; 2]; 12]);
    let count = 12 * 2 * 41;
    call!(run, rarefy_get_velocities, 0, nodes.as_mut_ptr(), weights.as_mut_ptr(), 41).unwrap();
    call!(run, rarefy_get_distribution, f.as_mut_ptr().cast(), count).unwrap();
    assert_close(&[weights.iter().sum(), nodes[20]], &[15.0, 0.5], 1e-12);
    let moment =
        |power| f.map(|[f, _]| (0..41).map(|v| weights[v] * nodes[v].powi(power) * f[v]).sum::<f64>());
    let [density, velocity, pressure, stress] =
        [RAREFY_FIELD_DENSITY, RAREFY_FIELD_VELOCITY_X, RAREFY_FIELD_PRESSURE, RAREFY_FIELD_STRESS_XX]
            .map(|field| run.field(field, RAREFY_AT_NODES));
    let momentum_flux: Vec<_> =
        (0..12).map(|n| density[n] * velocity[n].powi(2) + pressure[n] + stress[n]).collect();
    assert_close(&moment(0), &density, 1e-10);
    assert_close(&moment(2), &momentum_flux, 1e-10);

    // As a source, f adds its own mass in each unit of time.
    let mass = run.euler.total(0);
    call!(run, rarefy_set_source_distribution, f.as_ptr().cast(), count).unwrap();
    run.steps(1, 0.02);
    assert_close(&[run.euler.total(0)], &[1.02 * mass], 1e-10);
}

#[test]
fn a_distribution_can_be_set() {
    let mut run = Coupled::new(still(&[1], 3.0, End::Periodic), |config| {
        (config.velocity_points[0], config.velocity_lower[0], config.velocity_upper[0]) = (40, -9.0, 9.0);
    });
    run.start();
    let mut nodes = [0.0; 40];
    call!(run, rarefy_get_velocities, 0, nodes.as_mut_ptr(), null_mut(), 40).unwrap();
    // The third Hermite polynomial changes no conserved moment, and carries a heat flux of 3.
    let maxwellian = |v: f64| (-0.5 * v * v).exp() / std::f64::consts::TAU.sqrt();
    let f = [nodes.map(|v| maxwellian(v) * (1.0 + 1e-3 * (v.powi(3) - 3.0 * v))); 2];
    call!(run, rarefy_set_distribution, f.as_ptr().cast(), 80).unwrap();
    assert_close(&run.field(RAREFY_FIELD_HEAT_FLUX_X, RAREFY_AT_CELLS), &[3e-3], 1e-12);
}

#[test]
fn the_split_by_hand_equals_the_split_by_callback() {
    let [mut by_rhs, mut by_hand] =
        [0, 1].map(|_| Coupled::new(wave(&[24]), |config| config.scheme = RAREFY_SCHEME_BERK2_BDF2));
    let (dt, host, mut request) = (0.005, by_hand.host(), 0);
    by_rhs.by_rhs = true;
    let (mut collided, mut full) = (wave(&[24]), Array::new([24, 1], Layout::Reversed));
    let update = |array: &mut Array, keep: f64, gain: &Array| {
        (0..24).for_each(|cell| {
            let (old, gain) = (array.get(cell), gain.get(cell));
            array.set(cell, [0, 1, 2, 3].map(|k| keep * old[k] + gain[k]));
        });
    };
    for step in 0..5 {
        call!(by_hand, rarefy_begin_split, &host, f64::from(step) * dt, dt, &mut request).unwrap();
        assert_eq!(request, RAREFY_REQUEST_COLLIDE);
        call!(by_hand, rarefy_get_uncollided_sources, &collided.state.view(), &full.view()).unwrap();
        collided.state.data.iter_mut().for_each(|value| *value *= 0.5 * dt);
        collided.step(0.5 * dt);
        collided.evaluate(dt);
        update(&mut full, dt, &collided.rates);
        call!(by_hand, rarefy_relabel, &host, &collided.state.view(), &full.view(), &mut request).unwrap();
        by_rhs.steps(1, dt);
        // The two ways rebuild slopes and the middle state differently, which only later steps feel.
        // The density changes by 2e-3 in each.
        assert_close(&by_hand.values(), &by_rhs.values(), if step == 0 { 1e-13 } else { 1e-4 });
    }
}

#[test]
fn a_fixed_grid_that_is_too_narrow_earns_a_warning() {
    let mut run = Coupled::new(wave(&[6]), |c| {
        (c.velocity_points[0], c.velocity_lower[0], c.velocity_upper[0]) = (16, -2.0, 2.0)
    });
    run.steps(1, 0.01);
    assert!(run.warnings().contains("velocity"), "{}", run.warnings());
}

/// Gas at rest leaves through each open end at ρ √(RT/2π), and each kilogram takes cv T + RT/2 with it.
#[test]
fn free_molecular_gas_effuses_into_a_vacuum() {
    for (cells, end, by_config) in [
        (&[40][..], End::Open, true),
        (&[40], End::Fixed([1e-30, 0.0, 0.0, 1e-30]), false),
        (&[40, 2], End::Open, false),
    ] {
        let mut euler = still(cells, 5.0 / 3.0, End::Mirror);
        euler.ends[1] = end;
        let mut run = Coupled::new(euler, |config| {
            config.collision_time = 1e9;
            config.boundaries[1] = if by_config { RAREFY_BOUNDARY_VACUUM } else { RAREFY_BOUNDARY_OUTFLOW };
        });
        if !by_config {
            let vacuum = sized!(rarefy_boundary { kind: RAREFY_BOUNDARY_VACUUM.into() });
            call!(run, rarefy_set_boundary, RAREFY_SIDE_RIGHT, 0, RAREFY_ALL_FACES, &vacuum).unwrap();
        }
        run.self_test().unwrap();
        assert_eq!(run.warnings().lines().filter(|line| !line.contains("y was not checked")).count(), 0);
        run.steps(40, 0.005);
        let mass = 0.2 / std::f64::consts::TAU.sqrt();
        let lost = [(1.0 - run.euler.total(0)) / mass, (1.5 - run.euler.total(3)) / (2.0 * mass)];
        println!("{cells:?} cells: mass and energy lost, over the exact values: {lost:?}");
        assert_close(&lost, &[1.0; 2], 1e-4);
    }
}

#[test]
fn the_state_is_read_without_f_and_agrees_with_the_host() {
    let mut run = Coupled::wave();
    run.steps(2, 0.01);
    let states = run.euler.state.states();
    let pressures: Vec<f64> = states.iter().map(|q| 0.4 * (q[3] - 0.5 * q[1] * q[1] / q[0])).collect();
    assert_close(&run.field(RAREFY_FIELD_PRESSURE, RAREFY_AT_CELLS), &pressures, 1e-14);
    let means: Vec<f64> = run
        .field(RAREFY_FIELD_DENSITY, RAREFY_AT_NODES)
        .chunks(2)
        .map(|ends| 0.5 * (ends[0] + ends[1]))
        .collect();
    assert_close(&means, &states.iter().map(|q| q[0]).collect::<Vec<_>>(), 1e-14);
}
