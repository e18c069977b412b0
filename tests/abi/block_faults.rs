//! A fault on one block ends the call on all, with one status, and the run can go on.

use std::ptr::{null, null_mut};

use rarefy::ffi::*;

use crate::blocks::{DT, block, block_with, on_ranks, step_with, whole_result};
use crate::coupled::{Coupled, Outcome, assert_close, assert_fails, call};

/// `words` are in the message of the block that is at fault.
#[track_caller]
fn assert_all_refuse(outcomes: [Outcome; 3], faulty: usize, words: &str) {
    for (index, outcome) in outcomes.into_iter().enumerate() {
        assert_fails(outcome, RAREFY_ERROR_INPUT, &[if index == faulty { words } else { "another block" }]);
    }
}

/// A host of a later release, with room for a view and a communicator of its own.
#[repr(C)]
struct Spoilt {
    host: rarefy_host,
    newer_field: i64,
    view: rarefy_view,
    link: rarefy_communicator,
}

type Spoil = (fn(&mut Spoilt), &'static str);

const BAD_STATES: [Spoil; 4] = [
    (|s| s.host.state = null(), "host.state is a null pointer"),
    (|s| (s.view.size, s.host.state) = (0, &raw const s.view), "size field of host.state"),
    (|s| (s.view.cell_stride[0], s.host.state) = (0, &raw const s.view), "cell_stride[0] is 0"),
    (|s| (s.host.size, s.newer_field) = (s.host.size + 8, 1), "too old"),
];
const BAD_REPORTS: [Spoil; 2] = [
    (|s| (s.view.energy, s.host.fluxes[0]) = (null_mut(), &raw const s.view), "host.fluxes[0]: energy"),
    (|s| s.host.fluxes[0] = &s.view, "overlap"),
];
const BAD_CALLBACKS: [Spoil; 1] = [(|s| s.host.advance = None, "host.advance and host.rhs")];
const BAD_EXCHANGE: [Spoil; 1] =
    [(|s| (s.link.exchange, s.host.communicator) = (None, &raw const s.link), "communicator.exchange")];

fn spoilt(run: &Coupled, host: &rarefy_host, spoil: fn(&mut Spoilt)) -> Box<Spoilt> {
    // SAFETY: it is null, or the communicator of this rank.
    let link = unsafe { host.communicator.as_ref() }.copied().unwrap_or_default();
    let mut spoilt = Box::new(Spoilt { host: *host, newer_field: 0, view: run.views[0], link });
    spoil(&mut spoilt);
    spoilt
}

#[test]
fn with_a_communicator_a_bad_argument_on_one_rank_fails_all() {
    type Call = fn(&Coupled, *const rarefy_host) -> Outcome;
    let calls: [(Call, Vec<Spoil>); 4] = [
        (
            |run, host| call!(run, rarefy_self_test, host, 0.0),
            [&BAD_STATES[..], &BAD_REPORTS, &BAD_CALLBACKS].concat(),
        ),
        (|run, host| call!(run, rarefy_start, host, null_mut()), [&BAD_STATES[..], &BAD_EXCHANGE].concat()),
        (|run, host| call!(run, rarefy_begin, host, 0.0, DT, &mut 0), BAD_STATES.into()),
        (
            |run, host| call!(run, rarefy_step, host, 0.0, DT),
            [&BAD_STATES[..], &BAD_REPORTS, &BAD_CALLBACKS, &BAD_EXCHANGE].concat(),
        ),
    ];
    let results = on_ranks([0, 16, 3], |index, run, host| {
        let (mut outcomes, is_faulty) = (Vec::new(), index == 2);
        for (call, spoils) in &calls {
            for &(spoil, words) in spoils {
                let own = spoilt(run, host, if is_faulty { spoil } else { |_| {} });
                outcomes.push((call(run, (&raw const *own).cast()), words));
            }
        }
        let (time, mut request) = (if is_faulty { f64::NAN } else { 0.0 }, 0);
        outcomes.push((call!(run, rarefy_self_test, host, time), "NaN"));
        outcomes.push((call!(run, rarefy_step, host, time, DT), "NaN"));
        let output = if is_faulty { null_mut() } else { &raw mut request };
        outcomes.push((call!(run, rarefy_begin, host, 0.0, DT, output), "request"));
        let begin = if is_faulty { rarefy_begin_split } else { rarefy_begin };
        outcomes.push((call!(run, begin, host, 0.0, DT, &mut request), "berk2"));
        let stepped = (0..3).try_for_each(|step| call!(run, rarefy_step, host, f64::from(step) * DT, DT));
        (outcomes, stepped.map(|()| run.values()))
    });
    for (k, (_, words)) in results[0].0.iter().enumerate() {
        assert_all_refuse(results.each_ref().map(|result| result.0[k].0.clone()), 2, words);
    }
    assert_close(&results.map(|result| result.1.unwrap()).concat(), &whole_result(19, 3), 1e-11);
}

#[test]
fn with_a_communicator_a_refused_answer_fails_all() {
    for (spoil, words) in [&BAD_STATES[..], &BAD_REPORTS].concat() {
        let results = on_ranks([0, 5, 3], |index, run, host| {
            let (before, mut request) = (run.bits(), 0);
            let own = spoilt(run, host, if index == 1 { spoil } else { |_| {} });
            let outcome = call!(run, rarefy_begin, host, 0.0, DT, &mut request).and_then(|()| {
                run.euler.step(DT);
                call!(run, rarefy_finish, (&raw const *own).cast(), &mut request)
            });
            // Restores the state where the view was too bad for that.
            (
                outcome,
                call!(run, rarefy_abort, host).is_ok()
                    && run.bits() == before
                    && request == RAREFY_REQUEST_DONE,
            )
        });
        assert!(results.iter().all(|result| result.1));
        assert_all_refuse(results.map(|result| result.0), 1, words);
    }
}

#[test]
fn a_bad_collided_state_on_one_rank_fails_all() {
    let outcomes = on_ranks([0, 5, 3], |index, _, host| {
        let mut run = block_with([0, 5, 3], index, |config| config.scheme = RAREFY_SCHEME_BERK2);
        let (host, mut request) = (rarefy_host { communicator: host.communicator, ..run.host() }, 0);
        let (half, full) = (run.views[3], run.views[4]);
        call!(run, rarefy_begin_split, &host, 0.0, DT, &mut request)?;
        call!(run, rarefy_get_uncollided_sources, &half, &full)?;
        call!(
            run,
            rarefy_relabel,
            &host,
            &half,
            if index == 1 { null() } else { &raw const full },
            &mut request
        )
    });
    assert_all_refuse(outcomes, 1, "collided_full");
}

#[test]
fn by_reverse_communication_a_bad_host_at_any_call_leaves_no_block_waiting() {
    let unreadable: Spoil = (|s| s.host.size = 0, "size field of host");
    for (spoil, words) in [BAD_STATES[0], unreadable] {
        let started = || {
            let mut blocks = [0, 1, 2].map(|index| block([0, 5, 3], index));
            step_with(&mut blocks, None, |_, _| {}).into_iter().for_each(Result::unwrap);
            blocks
        };
        let (mut blocks, mut calls) = (started(), 0);
        step_with(&mut blocks, None, |call, _| calls = call + 1).into_iter().for_each(Result::unwrap);
        assert!(calls > 4);
        for bad_call in 0..calls {
            let mut blocks = started();
            let (before, host) = (blocks.each_ref().map(Coupled::everything), blocks[1].host());
            let bad = spoilt(&blocks[1], &host, spoil).host;
            // `step_with` asserts that the blocks make the same requests to the end.
            let outcomes = step_with(&mut blocks, None, |call, hosts| {
                hosts[1] = if call >= bad_call { bad } else { host }
            });
            if outcomes[0].is_ok() {
                // The step was committed before any block could be told.
                assert_eq!(bad_call, calls - 1);
                assert_fails(outcomes[1].clone(), RAREFY_ERROR_INPUT, &[words, "completed"]);
                call!(blocks[1], rarefy_get_state, &host).unwrap();
            } else {
                assert_all_refuse(outcomes, 1, words);
                call!(blocks[1], rarefy_abort, &host).unwrap();
                assert!(blocks.each_ref().map(Coupled::everything) == before, "call {bad_call}");
                step_with(&mut blocks, None, |_, _| {}).into_iter().for_each(Result::unwrap);
            }
            assert_close(&blocks.each_ref().map(Coupled::values).concat(), &whole_result(8, 2), 1e-11);
        }
    }
}

#[test]
fn a_single_block_keeps_the_request_open() {
    let [mut run, mut plain] = [0, 1].map(|_| Coupled::wave());
    let (host, mut request) = (run.host(), 0);
    call!(run, rarefy_begin, &host, 0.0, DT, &mut request).unwrap();
    run.euler.step(DT);
    for (spoil, words) in [&BAD_STATES[..], &BAD_REPORTS].concat() {
        let own = spoilt(&run, &host, spoil);
        assert_fails(
            call!(run, rarefy_finish, (&raw const *own).cast(), &mut request),
            RAREFY_ERROR_INPUT,
            &[words],
        );
        assert_eq!(request, RAREFY_REQUEST_ADVANCE);
    }
    call!(run, rarefy_finish, &host, &mut request).unwrap();
    plain.steps(1, DT);
    assert!(run.everything() == plain.everything());
}

#[test]
fn blocks_that_disagree_are_all_refused() {
    let changes: [fn(&mut rarefy_config); 6] = [
        |config| config.gamma = 3.0,
        |config| config.gamma = 1.5,
        |config| config.scheme = RAREFY_SCHEME_BERK2,
        |config| config.model = RAREFY_MODEL_SHAKHOV,
        |config| config.velocity_points[0] = 64,
        |config| (config.velocity_lower[0], config.velocity_upper[0]) = (-9.0, 9.0),
    ];
    let made = |index: usize, change: fn(&mut rarefy_config)| {
        block_with([0, 5, 3], index, |config| {
            if index == 2 {
                change(config)
            }
        })
    };
    for change in changes {
        let mut blocks = [0, 1, 2].map(|index| made(index, change));
        let before = blocks.each_ref().map(Coupled::bits);
        for outcome in step_with(&mut blocks, None, |_, _| {}) {
            assert_fails(outcome, RAREFY_ERROR_INPUT, &["block"]);
        }
        assert!(blocks.each_ref().map(Coupled::bits) == before);
    }
    for change in &changes[..3] {
        let outcomes = on_ranks([0, 5, 3], |index, _, host| {
            let run = made(index, *change);
            call!(run, rarefy_self_test, host, 0.0)
        });
        outcomes
            .into_iter()
            .for_each(|outcome| assert_fails(outcome, RAREFY_ERROR_INPUT, &["blocks differ"]));
    }
}
