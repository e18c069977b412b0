//! Bad arguments get a status, and a message with the cause and the place.

use std::ptr::{null, null_mut};

use rarefy::ffi::*;

use crate::coupled::{Coupled, assert_fails, call, config_for, outcome, sized};
use crate::euler::{Euler, Layout};

type Spoil<T> = (fn(&mut T), &'static str);

#[test]
fn a_bad_config_names_its_field() {
    let cases: &[Spoil<rarefy_config>] = &[
        (|c| c.size = 0, "size field of config is 0"),
        (|c| c.size = i64::MAX, "size field of config"),
        (|c| c.gamma = 0.0, "gamma"),
        (|c| c.gamma = f64::NAN, "gamma"),
        (|c| c.gas_name = c"argno".as_ptr(), "argno"),
        (|c| c.model = 17, "config.model is 17"),
        (|c| c.prandtl = 0.7, "config.prandtl"),
        (|c| c.collision_time = 0.0, "exactly one of collision_time"),
        (|c| c.collision_time = -1.0, "collision time must be positive"),
        (|c| c.viscosity_reference = 1.0, "exactly one of collision_time"),
        (|c| c.dimensions = 4, "config.dimensions is 4"),
        (|c| c.cells[0] = -4, "config.cells[0] is -4"),
        (|c| c.cells[0] = 0, "no cells"),
        (|c| c.cells[1] = 8, "axis 1"),
        (|c| c.upper[0] = 1.0, "edges[0]"),
        (|c| c.edges[0] = null(), "config.upper[0]"),
        (|c| c.points = -1, "config.points is -1"),
        (|c| c.points = RAREFY_POINTS_GAUSS, "order"),
        (|c| c.order = 3, "config.order is 3"),
        (|c| c.boundaries[1] = 9, "config.boundaries[1] is 9"),
        (|c| c.boundaries[1] = RAREFY_BOUNDARY_OUTFLOW, "periodic"),
        (|c| c.boundaries[0] = RAREFY_BOUNDARY_WALL, "rarefy_set_boundary"),
        (|c| c.boundaries[2] = RAREFY_BOUNDARY_SYMMETRY, "config.boundaries[2]"),
        (|c| c.velocity_grid = 4, "config.velocity_grid is 4"),
        (|c| c.velocity_points[0] = -8, "config.velocity_points"),
        (|c| c.velocity_points[2] = -8, "config.velocity_points"),
        (|c| c.continuum_tolerance = f64::NAN, "tolerance"),
        (|c| c.scheme = i32::MIN, "config.scheme"),
        (|c| c.distributed = 2, "config.distributed is 2"),
        (|c| c.threads = -1, "config.threads is -1"),
        (|c| c.simd = 99, "config.simd is 99"),
    ];
    for &(spoil, words) in cases {
        let (mut run, created) = Coupled::create(Euler::wave(&[8], Layout::CellByCell), spoil);
        assert_fails(created, RAREFY_ERROR_INPUT, &[words]);
        assert_fails(
            call!(run, rarefy_step, &run.host(), 0.0, 0.1),
            RAREFY_ERROR_CALL_ORDER,
            &["rarefy_create"],
        );
    }
}

#[test]
fn a_mesh_beyond_any_memory_is_refused_at_once() {
    let huge = |config: &mut rarefy_config| {
        (config.cells, config.edges, config.upper) = ([i64::MAX, i64::MAX, 0], [null(); 3], [1.0, 1.0, 0.0]);
    };
    assert_fails(Coupled::create(Euler::wave(&[2, 2], Layout::CellByCell), huge).1, RAREFY_ERROR_MEMORY, &[]);
}

#[test]
fn a_newer_header_works_until_it_uses_a_new_field() {
    #[repr(C)]
    struct Newer<T>(T, i64);
    let euler = Euler::wave(&[8], Layout::CellByCell);
    let config = rarefy_config { size: size_of::<Newer<rarefy_config>>() as i64, ..config_for(&euler) };
    for (field, expected) in [(0, RAREFY_OK), (1, RAREFY_ERROR_INPUT)] {
        let (newer, mut solver) = (Newer(config, field), null_mut());
        // SAFETY: both point to locals.
        unsafe {
            assert_eq!(rarefy_create((&raw const newer).cast(), &mut solver), expected);
            rarefy_destroy(solver);
        }
    }
    let size = size_of::<Newer<rarefy_info>>() as i64;
    let (run, mut info) = (Coupled::wave(), Newer(rarefy_info { size, ..Default::default() }, 7));
    call!(run, rarefy_get_info, (&raw mut info).cast()).unwrap();
    assert_eq!((info.0.size, info.0.cells, info.1), (size, 24, 0));
}

#[test]
fn null_pointers_are_named() {
    let mut run = Coupled::wave();
    run.steps(1, 0.01);
    let (host, before, mut number, mut request) = (run.host(), run.everything(), 1.0, 0);
    let cases = [
        (call!(run, rarefy_self_test, null(), 0.0), "host"),
        (call!(run, rarefy_start, null(), &mut request), "host"),
        (call!(run, rarefy_max_step, &host, 0.0, null_mut()), "dt"),
        (call!(run, rarefy_step, null(), 0.0, 0.01), "host"),
        (call!(run, rarefy_begin, &host, 0.0, 0.01, null_mut()), "request"),
        (call!(run, rarefy_finish, null(), &mut request), "host"),
        (call!(run, rarefy_fail, null(), null(), &mut request), "host"),
        (call!(run, rarefy_abort, null()), "host"),
        (call!(run, rarefy_get_reduction, null_mut(), null_mut()), "values"),
        (call!(run, rarefy_resume, &host, null_mut()), "request"),
        (call!(run, rarefy_begin_split, &host, 0.0, 0.01, null_mut()), "request"),
        (call!(run, rarefy_get_uncollided_sources, null(), null()), "half"),
        (call!(run, rarefy_relabel, &host, host.state, null(), &mut request), "collided_full"),
        (call!(run, rarefy_set_boundary, 0, 0, 1, null()), "boundary"),
        (call!(run, rarefy_set_collision_times, null(), 24), "times"),
        (call!(run, rarefy_set_source, &raw mut number, null(), null(), 1), "temperature"),
        (call!(run, rarefy_set_source_distribution, null(), 1), "values"),
        (call!(run, rarefy_set_distribution, null(), 1), "values"),
        (call!(run, rarefy_get_info, null_mut()), "info"),
        (call!(run, rarefy_get_warnings, null_mut()), "text"),
        (call!(run, rarefy_get_field, RAREFY_FIELD_DENSITY, 0, null_mut(), 24), "values"),
        (call!(run, rarefy_get_distribution, null_mut(), 1 << 20), "values"),
        (call!(run, rarefy_get_face_fluxes, 0, null()), "fluxes"),
        (call!(run, rarefy_get_wall_load, 0, 0, null_mut(), 1), "values"),
        (call!(run, rarefy_get_state, null()), "host"),
        (call!(run, rarefy_save, null_mut(), 0, null_mut()), "bytes"),
        (call!(run, rarefy_load, null(), 8), "buffer"),
        (call!(run, rarefy_save_file, null()), "path"),
        (call!(run, rarefy_load_file, null()), "path"),
    ];
    for (outcome, name) in cases {
        assert_fails(outcome, RAREFY_ERROR_INPUT, &[&format!("{name} is a null pointer")]);
    }
    assert!(run.everything() == before);

    let mut solver = null_mut();
    // SAFETY: every pointer is null or to a local.
    unsafe {
        assert_fails(
            outcome(null_mut(), rarefy_step(null_mut(), &host, 0.0, 0.01)),
            RAREFY_ERROR_INPUT,
            &["null"],
        );
        assert_eq!(rarefy_create(null(), null_mut()), RAREFY_ERROR_INPUT);
        let status = rarefy_create(null(), &mut solver);
        assert_fails(outcome(solver, status), RAREFY_ERROR_INPUT, &["config is a null pointer"]);
        assert_eq!([rarefy_destroy(solver), rarefy_destroy(null_mut())], [RAREFY_OK; 2]);
    }
}

#[test]
fn bad_numbers_are_named() {
    let mut run = Coupled::new(
        Euler { ends: [crate::euler::End::Open; 4], ..Euler::wave(&[24], Layout::CellByCell) },
        |_| {},
    );
    run.steps(1, 0.01);
    let (mut room, host) = ([1.0; 24], run.host());
    let values = room.as_mut_ptr();
    let outflow = sized!(rarefy_boundary {});
    let [inflow, wall] = [RAREFY_BOUNDARY_INFLOW, RAREFY_BOUNDARY_WALL]
        .map(|kind| sized!(rarefy_boundary { kind: kind.into(), temperature: 1.0 }));
    let set = |boundary: rarefy_boundary| call!(run, rarefy_set_boundary, RAREFY_SIDE_RIGHT, 0, 1, &boundary);
    let cases = [
        (call!(run, rarefy_step, &host, 0.0, -0.5), "-0.5"),
        (call!(run, rarefy_step, &host, 0.0, f64::NAN), "NaN"),
        (call!(run, rarefy_get_field, 99, 0, values, 24), "field is 99"),
        (call!(run, rarefy_get_field, 0, 2, values, 24), "location is 2"),
        (call!(run, rarefy_get_field, 0, RAREFY_AT_NODES, values, 24), "48 are needed"),
        (call!(run, rarefy_get_field, 0, 0, values, -1), "-1 elements"),
        (call!(run, rarefy_get_velocities, 1, values, null_mut(), 24), "axis is 1"),
        (call!(run, rarefy_get_face_fluxes, -1, host.fluxes[0]), "axis is -1"),
        (call!(run, rarefy_get_wall_load, RAREFY_SIDE_TOP, 0, values, 24), "side is 3"),
        (call!(run, rarefy_get_wall_load, 0, 6, values, 24), "load is 6"),
        (call!(run, rarefy_set_distribution, values, 24), "count is 24"),
        (call!(run, rarefy_set_collision_times, values, 23), "23"),
        (call!(run, rarefy_set_boundary, 0, 0, 2, &outflow), "left"),
        (call!(run, rarefy_set_boundary, 0, 0, -2, &outflow), "face_count is -2"),
        (call!(run, rarefy_set_acceleration, values, 2), "2 accelerations"),
        (call!(run, rarefy_set_acceleration, null(), 1), "acceleration"),
        (set(rarefy_boundary { kind: 8, ..outflow }), "boundary.kind is 8"),
        (
            set(rarefy_boundary { kind: RAREFY_BOUNDARY_PRESSURE.into(), ..wall }),
            "a pressure and a temperature",
        ),
        (set(rarefy_boundary { pressure: 0.0, ..inflow }), "RAREFY_BOUNDARY_VACUUM"),
        (set(rarefy_boundary { size: 64, ..outflow }), "size field of boundary is 64"),
        (set(rarefy_boundary { density: 1.0, ..outflow }), "neither an inflow nor a wall"),
        (set(inflow), "two of density, pressure and temperature"),
        (set(rarefy_boundary { density: -1.0, ..inflow }), "right"),
        (set(rarefy_boundary { specular_share: 1.5, ..wall }), "specular_share is 1.5"),
    ];
    for (outcome, words) in cases {
        assert_fails(outcome, RAREFY_ERROR_INPUT, &[words]);
    }
}

#[test]
fn a_bad_view_names_its_field() {
    let cases: &[Spoil<rarefy_view>] = &[
        (|v| v.size = 8, "size field"),
        (|v| v.energy = null_mut(), "energy is a null pointer"),
        (|v| v.momentum[0] = null_mut(), "momentum[0] is a null pointer"),
        (|v| v.density = v.density.wrapping_byte_add(1), "density is not aligned"),
        (|v| v.cell_stride[0] = 0, "cell_stride[0] is 0"),
        (|v| v.cell_stride[0] = i64::MIN, "beyond any memory"),
        (|v| v.cell_stride[0] = 1, "density and momentum[0] overlap"),
        (|v| v.energy = v.density, "density and energy overlap"),
    ];
    for &(spoil, words) in cases {
        for (index, name) in ["host.state", "host.fluxes[0]"].into_iter().enumerate() {
            let mut run = Coupled::wave();
            let before = run.bits();
            spoil(&mut run.views[index]);
            assert_fails(run.step(0.01), RAREFY_ERROR_INPUT, &[name, words]);
            assert!(run.bits() == before);
        }
    }
}

#[test]
fn a_state_that_is_no_gas_names_its_cell() {
    for (variable, value, words) in [(0, -1.0, "density"), (3, 0.0, "pressure"), (4, 9.0, "pressure")] {
        let mut run = Coupled::new(Euler::wave(&[24], Layout::Reversed), |_| {});
        run.steps(1, 0.01);
        *run.euler.state.at(5, variable) = value;
        assert_fails(run.step(0.01), RAREFY_ERROR_STATE, &["cell 5", words]);
    }
}

#[test]
fn calls_out_of_order_are_refused() {
    let mut run = Coupled::wave();
    let (host, mut request, mut faces) = (run.host(), 0, sized!(rarefy_faces {}));
    assert_fails(call!(run, rarefy_finish, &host, &mut request), RAREFY_ERROR_CALL_ORDER, &[]);
    assert_fails(call!(run, rarefy_get_faces, &mut faces), RAREFY_ERROR_CALL_ORDER, &[]);
    assert_fails(
        call!(run, rarefy_step, &rarefy_host { advance: None, ..host }, 0.0, 0.01),
        RAREFY_ERROR_INPUT,
        &["host.advance"],
    );

    call!(run, rarefy_begin, &host, 0.0, 0.01, &mut request).unwrap();
    assert_fails(run.step(0.01), RAREFY_ERROR_CALL_ORDER, &[]);
    assert_fails(run.self_test(), RAREFY_ERROR_CALL_ORDER, &[]);
    assert_fails(call!(run, rarefy_resume, &host, &mut request), RAREFY_ERROR_CALL_ORDER, &[]);
    assert_eq!(request, RAREFY_REQUEST_ADVANCE);
    run.euler.step(0.01);
    call!(run, rarefy_finish, &host, null_mut()).unwrap();

    let solver = run.solver;
    // SAFETY: the solver outlives its step.
    run.euler.mistake = Some(Box::new(move |_, _| unsafe { rarefy_destroy(solver) }));
    assert_fails(run.step(0.01), RAREFY_ERROR_HOST, &[&format!("returned {RAREFY_ERROR_CALL_ORDER}")]);
}
