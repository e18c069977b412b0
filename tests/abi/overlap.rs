//! Views may interleave in any way, but no two may share a double.

use std::ptr::null_mut;

use rarefy::ffi::*;

use crate::coupled::{Coupled, Gives, assert_fails, call, sized};
use crate::euler::{Euler, Layout};

const DT: f64 = 0.01;
const NAMES: [&str; 5] = ["host.state", "host.fluxes[0]", "host.fluxes[1]", "host.sources", "host.rates"];

#[test]
fn views_that_share_a_double_are_refused_and_nothing_is_lost() {
    for (cells, gives, by_rhs, [one, other]) in [
        (&[24][..], Gives::Sources, false, [0, 3]),
        (&[24], Gives::Fluxes, false, [0, 1]),
        (&[24], Gives::Nothing, true, [0, 4]),
        (&[24], Gives::Sources, true, [3, 4]),
        (&[24], Gives::Fluxes, true, [1, 4]),
        (&[6, 5], Gives::Fluxes, false, [1, 2]),
    ] {
        // The same arrays, or the last density of the one as the first energy of the other.
        for is_whole in [true, false] {
            let mut run = Coupled::new(Euler::wave(cells, Layout::VariableByVariable), |_| {});
            (run.gives, run.by_rhs) = (gives, by_rhs);
            run.steps(1, DT);
            let (before, shared) = (run.everything(), run.views[one]);
            if is_whole {
                run.views[other] = shared;
            } else {
                run.views[other].energy = shared.density.wrapping_add(cells[0] - 1);
            }
            let words = [NAMES[one], NAMES[other], "overlap"];
            assert_fails(run.step(DT), RAREFY_ERROR_INPUT, &words);
            assert_fails(run.self_test(), RAREFY_ERROR_INPUT, &words);
            assert!(run.everything() == before);
        }
    }
}

#[test]
fn half_and_full_must_differ_and_the_request_stays_open() {
    let mut run =
        Coupled::new(Euler::wave(&[24], Layout::CellByCell), |config| config.scheme = RAREFY_SCHEME_BERK2);
    let (host, mut request, half, full) = (run.host(), 0, run.views[3], run.views[4]);
    call!(run, rarefy_begin_split, &host, 0.0, 1e-4, &mut request).unwrap();
    let refused = call!(run, rarefy_get_uncollided_sources, &half, &half);
    assert_fails(refused, RAREFY_ERROR_INPUT, &["of half", "of full", "overlap"]);
    call!(run, rarefy_get_uncollided_sources, &half, &full).unwrap();
    let refused = call!(run, rarefy_relabel, &host, &full, &full, &mut request);
    assert_fails(refused, RAREFY_ERROR_INPUT, &["collided_half", "collided_full", "overlap"]);
    assert_eq!(request, RAREFY_REQUEST_COLLIDE);
}

#[test]
fn interleaved_views_give_the_same_bits() {
    let mut plain = Coupled::wave();
    plain.steps(1, DT);
    // Where density and its flux begin, and their strides: fields of one struct, and combs of two pitches.
    for (origins, strides) in [([0, 3], [6, 6]), ([0, 3], [6, 12]), ([200, 3], [-4, 8]), ([0, 3], [6, 18])] {
        let (run, mut pool) = (&mut Coupled::wave(), vec![f64::NAN; 800]);
        let start = pool.as_mut_ptr();
        // Four doubles of pitch leave one free, so there the flux's variables lie 200 apart.
        let spacing = [1, if strides[0] == -4 { 200 } else { 1 }];
        let at = |view: usize, i: usize, k: usize| {
            start.wrapping_offset(origins[view] + i as isize * strides[view] + k as isize * spacing[view])
        };
        let [state, fluxes] = [0, 1].map(|view| {
            let (density, energy, cell_stride) =
                (at(view, 0, 0), at(view, 0, 2), [strides[view] as i64, 0, 0]);
            sized!(rarefy_view {
                density,
                energy,
                cell_stride,
                momentum: [at(view, 0, 1), null_mut(), null_mut()]
            })
        });
        let host =
            sized!(rarefy_host { state: &state, fluxes: [&fluxes, std::ptr::null(), std::ptr::null()] });
        let places = |count: usize| (0..count).flat_map(|i| [(i, 0, 0), (i, 1, 1), (i, 2, 3)]);
        let mut request = 0;
        // SAFETY: all places lie in the pool.
        unsafe { places(24).for_each(|(i, k, own)| *at(0, i, k) = run.euler.state.get(i)[own]) };
        call!(run, rarefy_begin, &host, 0.0, DT, &mut request).unwrap();
        // SAFETY: as above.
        unsafe {
            places(24).for_each(|(i, k, own)| *run.euler.state.at(i, own) = *at(0, i, k));
            run.euler.step(DT);
            places(24).for_each(|(i, k, own)| *at(0, i, k) = run.euler.state.get(i)[own]);
            places(25).for_each(|(i, k, own)| *at(1, i, k) = run.euler.fluxes[0].get(i)[own]);
        }
        call!(run, rarefy_finish, &host, &mut request).unwrap();
        // SAFETY: as above.
        assert!(places(24).all(|(i, k, own)| unsafe { *at(0, i, k) } == plain.euler.state.get(i)[own]));
    }
}

#[test]
fn views_may_share_what_is_not_used() {
    let [mut run, mut plain] = [0, 1].map(|_| Coupled::wave());
    let mut zeros = vec![0.0; 2 * 5 * 25];
    for view in &mut run.views[..2] {
        view.momentum[1..].copy_from_slice(&[zeros.as_mut_ptr(), zeros.as_mut_ptr().wrapping_add(1)]);
    }
    let host = run.host();
    let host = rarefy_host { sources: host.state, rates: host.state, ..host };
    call!(run, rarefy_step, &host, 0.0, DT).unwrap();
    plain.steps(1, DT);
    assert!(run.bits() == plain.bits());

    let mut run = Coupled::wave();
    (0..24).for_each(|cell| *run.euler.state.at(cell, 2) = 0.1);
    run.views[1].momentum[1] = run.views[0].momentum[1];
    assert_fails(run.step(DT), RAREFY_ERROR_INPUT, &["momentum[1] of host.state", "overlap"]);
}

#[test]
fn one_array_of_zeros_may_be_both_the_y_and_the_z_momentum() {
    let [mut run, mut plain] = [0, 1].map(|_| Coupled::wave());
    let mut zeros = vec![0.0; 2 * 5 * 25];
    let shared = zeros.as_mut_ptr();
    run.views[..2].iter_mut().for_each(|view| view.momentum[1..].fill(shared));
    run.self_test().unwrap();
    run.steps(1, DT);
    plain.steps(1, DT);
    assert!(run.bits() == plain.bits());

    // SAFETY: it is the first of the zeros.
    unsafe { *shared = 0.1 };
    assert_fails(run.step(DT), RAREFY_ERROR_INPUT, &["momentum[1] and momentum[2] overlap"]);
}
