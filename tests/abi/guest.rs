//! The library shares a process: it keeps to itself, and leaves the allocator alone in a step.

use std::alloc::{GlobalAlloc, Layout as Request, System};
use std::cell::Cell;
use std::ptr::null;
use std::sync::Barrier;

use rarefy::ffi::*;

use crate::coupled::{Coupled, assert_fails, call, sized};
use crate::euler::{End, Euler, Layout};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, request: Request) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract.
        unsafe { System.alloc(request) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, request: Request) {
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(pointer, request) }
    }
}

#[test]
fn a_step_allocates_nothing() {
    let schemes = [RAREFY_SCHEME_BLENDED, RAREFY_SCHEME_BERK2_BDF2];
    for (cells, scheme) in
        [&[24][..], &[6, 5]].into_iter().flat_map(|cells| schemes.map(|scheme| (cells, scheme)))
    {
        let euler = Euler { ends: [End::Open; 4], ..Euler::wave(cells, Layout::Reversed) };
        let mut run = Coupled::new(euler, |config| config.scheme = scheme);
        let count = run.info().cells;
        let (ones, times) = (vec![1.0; count as usize], vec![0.01; count as usize]);
        let inflow =
            sized!(rarefy_boundary { kind: RAREFY_BOUNDARY_INFLOW.into(), density: 1.0, pressure: 1.0 });
        let mut allocations_in_a_round = || {
            let before = ALLOCATIONS.get();
            let (mut dt, mut request) = (0.0, 0);
            call!(run, rarefy_set_collision_times, times.as_ptr(), count).unwrap();
            call!(run, rarefy_set_source, times.as_ptr(), null(), ones.as_ptr(), count).unwrap();
            call!(run, rarefy_set_boundary, RAREFY_SIDE_LEFT, 0, RAREFY_ALL_FACES, &inflow).unwrap();
            let host = run.host();
            call!(run, rarefy_max_step, &host, 0.1, &mut dt).unwrap();
            call!(run, rarefy_begin, &host, 0.0, dt, &mut request).unwrap();
            run.euler.step(dt);
            call!(run, rarefy_finish, &host, &mut request).unwrap();
            for by_rhs in [true, false] {
                run.by_rhs = by_rhs;
                call!(run, rarefy_step, &run.host(), 0.0, dt).unwrap();
            }
            call!(run, rarefy_get_face_fluxes, 0, host.fluxes[0]).unwrap();
            ALLOCATIONS.get() - before
        };
        assert!(allocations_in_a_round() > 0, "the first step makes f");
        assert_eq!(allocations_in_a_round(), 0, "scheme {scheme} on {cells:?} cells");
    }
}

#[test]
fn two_solvers_in_two_threads_do_not_disturb_each_other() {
    let run = |index: usize, meeting: &Barrier| {
        let mut run = Coupled::new(Euler::wave(&[24 + index], Layout::CellByCell), |config| {
            config.collision_time = [1e-3, 1.0][index];
        });
        for _ in 0..50 {
            meeting.wait();
            run.steps(1, 0.005);
            let dt = -1.5 - index as f64;
            assert_fails(run.step(dt), RAREFY_ERROR_INPUT, &[&dt.to_string()]);
        }
        run.everything()
    };
    let meeting = &Barrier::new(2);
    let together = std::thread::scope(|scope| {
        [0, 1].map(|index| scope.spawn(move || run(index, meeting))).map(|thread| thread.join().unwrap())
    });
    assert!(together == [0, 1].map(|index| run(index, &Barrier::new(1))));
}
