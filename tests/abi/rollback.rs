//! Steps that are dropped, fail, do nothing or follow a restart.

use std::ffi::CString;

use rarefy::ffi::*;

use crate::coupled::{Coupled, assert_close, assert_fails, call};
use crate::euler::{Euler, Layout};

const DT: f64 = 0.01;

fn after(steps: usize) -> Coupled {
    let mut run = Coupled::wave();
    run.steps(steps, DT);
    run
}

#[test]
fn abort_then_redo_gives_the_same_bits() {
    let mut run = after(3);
    let (before, host, time, mut request) = (run.everything(), run.host(), run.info().time, -1);
    call!(run, rarefy_begin, &host, time, 2.0 * DT, &mut request).unwrap();
    assert_eq!(request, RAREFY_REQUEST_ADVANCE);
    run.euler.step(2.0 * DT);
    call!(run, rarefy_abort, &host).unwrap();
    assert!(run.everything() == before);

    call!(run, rarefy_begin, &host, time, DT, &mut request).unwrap();
    run.euler.step(DT);
    call!(run, rarefy_finish, &host, &mut request).unwrap();
    assert_eq!(request, RAREFY_REQUEST_DONE);
    assert!(run.everything() == after(4).everything());
}

#[test]
fn a_reported_failure_carries_its_reason_and_restores() {
    let mut run = after(3);
    let (before, host, mut request) = (run.everything(), run.host(), -1);
    call!(run, rarefy_begin, &host, 0.03, DT, &mut request).unwrap();
    let failed = call!(run, rarefy_fail, &host, c"no convergence".as_ptr(), &mut request);
    assert_fails(failed, RAREFY_ERROR_HOST, &["no convergence"]);
    assert_eq!(request, RAREFY_REQUEST_DONE);
    assert!(run.everything() == before);
}

#[test]
fn a_tiny_step_works_and_a_zero_step_changes_nothing() {
    let mut run = after(3);
    let (before, values) = (run.everything(), run.values());
    run.step(0.0).unwrap();
    assert!(run.everything() == before);
    run.step(1e-17).unwrap();
    assert_eq!(run.info().steps, 4);
    assert_close(&run.values(), &values, 1e-14);
}

#[test]
fn a_callback_that_fails_once_can_be_retried() {
    let nan: fn(&mut Euler, f64) -> i32 = |euler, _| {
        *euler.state.at(7, 3) = f64::NAN;
        0
    };
    for (by_rhs, mistake, words) in [
        (false, nan, ["cell 7", "NaN"]),
        (false, |_, _| 42, ["host.advance", "42"]),
        (true, |_, _| 42, ["host.rhs", "42"]),
    ] {
        let [mut run, mut undisturbed] = [after(3), after(3)];
        (run.by_rhs, undisturbed.by_rhs) = (by_rhs, by_rhs);
        run.euler.mistake = Some(Box::new(mistake));
        assert_fails(run.step(DT), RAREFY_ERROR_HOST, &words);
        assert!(run.everything() == undisturbed.everything());
        run.euler.mistake = None;
        run.steps(1, DT);
        undisturbed.steps(1, DT);
        assert!(run.everything() == undisturbed.everything());
    }
}

#[test]
fn a_spoilt_z_momentum_is_restored_too() {
    let mut run = Coupled::new(Euler::wave(&[24], Layout::Reversed), |_| {});
    let before = run.bits();
    run.euler.mistake = Some(Box::new(|euler, _| {
        (0..5).for_each(|variable| *euler.state.at(7, variable) = f64::NAN);
        0
    }));
    assert!(run.step(DT).unwrap_err().1.contains("cell 7"));
    assert!(run.bits() == before);
    assert_fails(run.self_test(), RAREFY_ERROR_HOST, &["cell 7"]);
    assert!(run.bits() == before);
}

#[test]
fn twenty_steps_equal_ten_save_load_ten() {
    let folder = tempfile::tempdir().unwrap();
    let path = CString::new(folder.path().join("run.rarefy").to_str().unwrap()).unwrap();
    let first = after(10);
    call!(first, rarefy_save_file, path.as_ptr()).unwrap();
    for from_file in [false, true] {
        let mut second = Coupled::wave();
        if from_file { call!(second, rarefy_load_file, path.as_ptr()) } else { second.load(&first.save()) }
            .unwrap();
        call!(second, rarefy_get_state, &second.host()).unwrap();
        assert!(second.bits() == first.bits());
        second.steps(10, DT);
        assert!(second.everything() == after(20).everything());
    }
}

#[test]
fn bad_checkpoints_are_refused_and_change_nothing() {
    let run = after(2);
    let (before, mut checkpoint) = (run.everything(), after(5).save());
    let middle = checkpoint.len() / 2;
    assert_fails(run.load(&checkpoint[..middle]), RAREFY_ERROR_CHECKPOINT, &[]);
    assert_fails(run.load(&[]), RAREFY_ERROR_CHECKPOINT, &[]);
    let mut bytes = 0;
    let short = call!(run, rarefy_save, checkpoint.as_mut_ptr().cast(), 10, &mut bytes);
    assert_fails(short, RAREFY_ERROR_INPUT, &["room for 10", &bytes.to_string()]);
    checkpoint[middle] ^= 1;
    assert_fails(run.load(&checkpoint), RAREFY_ERROR_CHECKPOINT, &[]);

    let folder = tempfile::tempdir().unwrap();
    let path = CString::new(folder.path().join("absent/run.rarefy").to_str().unwrap()).unwrap();
    assert_fails(call!(run, rarefy_load_file, path.as_ptr()), RAREFY_ERROR_IO, &["absent"]);
    assert_fails(call!(run, rarefy_save_file, path.as_ptr()), RAREFY_ERROR_IO, &["absent"]);
    assert!(run.everything() == before);
}

#[test]
fn every_layout_gives_the_same_bits_and_ghosts_stay_untouched() {
    for cells in [&[24][..], &[6, 5]] {
        let results = [Layout::CellByCell, Layout::VariableByVariable, Layout::Reversed].map(|layout| {
            let mut run = Coupled::new(Euler::wave(cells, layout), |_| {});
            let ghosts =
                |run: &Coupled| run.euler.state.data.iter().map(|value| value.is_nan()).collect::<Vec<_>>();
            let (before, start) = (ghosts(&run), run.values());
            run.steps(3, DT);
            assert!(ghosts(&run) == before && run.values() != start);
            run.values()
        });
        assert!(results[0] == results[1] && results[0] == results[2]);
    }
}

#[test]
fn inputs_are_copied_by_create() {
    let result = |spoil: bool| {
        let euler = Euler::wave(&[24], Layout::CellByCell);
        let (mut edges, mut times, mut name) = (euler.edges[0].clone(), vec![0.02; 24], *b"air\0");
        let mut run = Coupled::new(euler, |config| {
            (config.edges[0], config.gas_name) = (edges.as_ptr(), name.as_ptr().cast());
            (config.collision_time, config.collision_times) = (0.0, times.as_ptr());
        });
        if spoil {
            edges.fill(f64::NAN);
            times.fill(f64::NAN);
            name.fill(b'x');
        }
        run.steps(3, DT);
        std::hint::black_box((edges, times, name));
        run.everything()
    };
    assert!(result(true) == result(false));
}

#[test]
fn a_step_that_does_not_begin_at_the_checkpoints_time_is_warned_of() {
    let checkpoint = after(2).save();
    for (time, is_stale) in [(2.0 * DT, false), (8.0 * DT, true)] {
        let mut run = Coupled::wave();
        run.load(&checkpoint).unwrap();
        call!(run, rarefy_get_state, &run.host()).unwrap();
        call!(run, rarefy_step, &run.host(), time, DT).unwrap();
        assert_eq!(run.warnings().contains("checkpoint"), is_stale, "{}", run.warnings());
    }
}
