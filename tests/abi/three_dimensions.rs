//! What only C can get wrong in 3D and with a z momentum. The flows are in `c/` and in the Python tests.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use rarefy::ffi::*;

use crate::coupled::{Coupled, Outcome, assert_fails, call, outcome, sized};
use crate::euler::{End, Euler, Layout};

const DT: f64 = 0.01;
/// The elements of an array along each axis, which are enough for the faces.
const ROOM: usize = 4;

/// Gas at rest in 2 by 1 by 3 cells.
pub struct Resting {
    pub solver: *mut rarefy_solver,
    /// The state, the fluxes along each axis, and the rates.
    arrays: Vec<[[f64; 5]; ROOM * ROOM * ROOM]>,
    views: [rarefy_view; 5],
}

unsafe extern "C" fn rhs(context: *mut c_void, _time: f64) -> i32 {
    // SAFETY: the context is a `Resting`.
    let arrays = unsafe { &mut (*context.cast::<Resting>()).arrays };
    for axis in 0..3 {
        arrays[1 + axis].fill(std::array::from_fn(|k| f64::from(k == 1 + axis)));
    }
    0
}

impl Resting {
    pub fn create(adjust: impl FnOnce(&mut rarefy_config)) -> (Self, Outcome) {
        let mut config = sized!(rarefy_config {
            gamma: 1.5,
            collision_time: 0.1,
            dimensions: 3,
            cells: [2, 1, 3],
            upper: [1.0; 3],
            velocity_points: [8; 3]
        });
        adjust(&mut config);
        let mut solver = null_mut();
        // SAFETY: both point to locals.
        let status = unsafe { rarefy_create(&config, &mut solver) };
        let mut arrays = vec![[[0.0; 5]; ROOM * ROOM * ROOM]; 5];
        arrays[0].fill([1.0, 0.0, 0.0, 0.0, 2.0]);
        let views = std::array::from_fn(|index| {
            let first = arrays[index].as_mut_ptr().cast::<f64>();
            let [density, x, y, z, energy] = std::array::from_fn(|k| first.wrapping_add(k));
            let cell_stride = [0, 1, 2].map(|axis| 5 * ROOM.pow(axis) as i64);
            sized!(rarefy_view { density, momentum: [x, y, z], energy, cell_stride })
        });
        (Self { solver, arrays, views }, outcome(solver, status))
    }

    pub fn step(&mut self, adjust: impl FnOnce(&mut rarefy_host)) -> Outcome {
        let [state, x, y, z, rates] = self.views.each_ref().map(std::ptr::from_ref);
        let context = std::ptr::from_mut(self).cast();
        let mut host = sized!(rarefy_host { state, fluxes: [x, y, z], rates, context, rhs: Some(rhs) });
        adjust(&mut host);
        call!(self, rarefy_step, &host, 0.0, DT)
    }
}

impl Drop for Resting {
    fn drop(&mut self) {
        // SAFETY: it came from `rarefy_create`.
        unsafe { rarefy_destroy(self.solver) };
    }
}

type Spoil<T> = (fn(&mut T), &'static str);

#[test]
fn a_bad_3d_config_names_its_field() {
    let cases: &[Spoil<rarefy_config>] = &[
        (|c| c.dimensions = 2, "axis 2"),
        (|c| c.cells[2] = -1, "config.cells[2] is -1"),
        (|c| c.upper[2] = 0.0, "config.upper[2]"),
        (|c| c.boundaries[5] = RAREFY_BOUNDARY_PERIODIC, "periodic"),
        (|c| c.velocity_lower[2] = 1.0, "range"),
        (|c| c.gamma = 2.0, "gamma"),
        (|c| c.precision = 2, "config.precision is 2"),
    ];
    for &(spoil, words) in cases {
        assert_fails(Resting::create(spoil).1, RAREFY_ERROR_INPUT, &[words]);
    }
}

#[test]
fn views_that_are_made_for_two_dimensions_are_refused() {
    let cases: &[Spoil<[rarefy_view; 5]>] = &[
        (|v| v[0].cell_stride[2] = 0, "host.state: cell_stride[2] is 0"),
        (|v| v[3].cell_stride[2] = 0, "host.fluxes[2]: cell_stride[2] is 0"),
        (|v| v[0].momentum[2] = null_mut(), "momentum"),
        (|v| v[0].momentum[2] = v[0].momentum[1], "overlap"),
        (|v| v[1].momentum[2] = null_mut(), "momentum"),
        (|v| v[3].momentum[2] = null_mut(), "momentum"),
        (|v| v[4].momentum[2] = null_mut(), "momentum"),
        (|v| v[3].momentum[2] = v[0].momentum[2], "overlap"),
        (|v| v[4].momentum[2] = v[0].momentum[2], "overlap"),
        (|v| v[3] = v[2], "overlap"),
    ];
    for &(spoil, words) in cases {
        let (mut run, _) = Resting::create(|_| {});
        run.step(|_| {}).unwrap();
        spoil(&mut run.views);
        assert_fails(run.step(|_| {}), RAREFY_ERROR_INPUT, &[words]);
    }
    let (mut run, _) = Resting::create(|_| {});
    assert_fails(run.step(|host| host.fluxes[2] = null()), RAREFY_ERROR_INPUT, &["fluxes"]);
}

#[test]
fn a_config_of_the_first_release_has_double_precision() {
    let checkpoint = |size: usize, precision: i32| {
        let mut run = Coupled::new(Euler::wave(&[8], Layout::CellByCell), |config| {
            (config.size, config.precision) = (size as i64, precision.into());
        });
        run.steps(1, DT);
        run.everything()
    };
    let (first, whole) = (std::mem::offset_of!(rarefy_config, precision), size_of::<rarefy_config>());
    let double = checkpoint(whole, RAREFY_PRECISION_DOUBLE);
    assert!(checkpoint(first, RAREFY_PRECISION_SINGLE) == double);
    assert!(checkpoint(whole, RAREFY_PRECISION_SINGLE) != double);
}

/// As hosts of the first release have it, whose steps do not move a z momentum.
#[test]
fn a_z_momentum_that_stays_zero_needs_no_flux() {
    for cells in [&[12][..], &[12, 12]] {
        let made = |layout| Coupled::new(Euler::wave(cells, layout), |_| {});
        let mut plain = made(Layout::CellByCell);
        plain.steps(1, DT);
        for has_flux in [false, true] {
            let mut run = made(Layout::Reversed);
            for view in &mut run.views[1..] {
                view.momentum[2] = if has_flux { view.momentum[2] } else { null_mut() };
            }
            run.self_test().unwrap();
            run.steps(1, DT);
            assert_eq!(run.values(), plain.values());
        }
    }
}

#[test]
fn a_z_momentum_that_moves_needs_arrays_of_its_own() {
    let cases: &[Spoil<[rarefy_view; 5]>] = &[
        (|v| v[0].momentum[2] = null_mut(), "momentum"),
        (|v| v[0].momentum[2] = v[0].momentum[1], "momentum"),
        (|v| v[1].momentum[2] = null_mut(), "momentum"),
        (|v| v[1].momentum[2] = v[0].momentum[2], "overlap"),
    ];
    let kind = RAREFY_BOUNDARY_WALL.into();
    let wall = sized!(rarefy_boundary { kind, temperature: 1.0, velocity: [0.0, 0.0, 0.1] });
    for &(spoil, words) in cases {
        let euler = Euler { ends: [End::Mirror; 4], ..Euler::wave(&[8], Layout::Reversed) };
        let mut run = Coupled::new(euler, |_| {});
        call!(run, rarefy_set_boundary, RAREFY_SIDE_LEFT, 0, 1, &wall).unwrap();
        // Far enough from the start of its array to serve the faces too.
        let mut zeros = vec![0.0; 200];
        run.views[0].momentum[2] = zeros.as_mut_ptr().wrapping_add(199);
        spoil(&mut run.views);
        assert_fails(run.step(DT).and_then(|()| run.step(DT)), RAREFY_ERROR_INPUT, &[words]);
    }
}
