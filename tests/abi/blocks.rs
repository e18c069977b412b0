//! Several blocks: on one thread by reverse communication, and on one thread each by callbacks.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::{Arc, Barrier, Mutex};

use rarefy::ffi::*;

use crate::coupled::{Coupled, Outcome, assert_close, assert_fails, call, sized};
use crate::euler::{End, Euler, Layout, State};

pub const DT: f64 = 0.01;

/// Block `index` of the periodic wave, cut into these sizes. The first block has no cells.
pub fn block(sizes: [usize; 3], index: usize) -> Coupled {
    block_with(sizes, index, |_| {})
}

pub fn block_with(sizes: [usize; 3], index: usize, adjust: impl FnOnce(&mut rarefy_config)) -> Coupled {
    let whole = Euler::wave(&[sizes.iter().sum()], Layout::CellByCell);
    let first: usize = sizes[..index].iter().sum();
    let edges = whole.edges[0][first..=first + sizes[index]].to_vec();
    let mut euler = Euler::new(vec![edges], whole.gamma, Layout::CellByCell, |_| [1.0; 4]);
    (0..sizes[index]).for_each(|cell| euler.state.set(cell, whole.state.get(first + cell)));
    let mut run = Coupled::new(euler, |config| {
        match index {
            0 => config.distributed = 1,
            _ => config.boundaries[..2].fill(RAREFY_BOUNDARY_NEIGHBOUR),
        }
        adjust(config);
    });
    if index == 0 {
        run.views.fill(rarefy_view::default());
    }
    run
}

fn end_cells(euler: &Euler) -> Vec<State> {
    euler
        .state
        .len()
        .checked_sub(1)
        .map_or(Vec::new(), |last| vec![euler.state.get(0), euler.state.get(last)])
}

fn set_ghosts(euler: &mut Euler, neighbour: &[State]) {
    euler.ends[..2].copy_from_slice(&[End::Fixed(neighbour[1]), End::Fixed(neighbour[0])]);
}

pub fn whole_result(cells: usize, steps: usize) -> Vec<f64> {
    let mut whole = Coupled::new(Euler::wave(&[cells], Layout::CellByCell), |_| {});
    whole.steps(steps, DT);
    whole.values()
}

/// What leaves a block on its left and on its right.
fn outgoing(faces: &rarefy_faces) -> Vec<Vec<f64>> {
    let sides = (0..2).filter(|&side| faces.count[side] > 0);
    // SAFETY: the library gave these buffers.
    sides
        .map(|side| unsafe { from_raw_parts(faces.send[side], faces.count[side] as usize) }.to_vec())
        .collect()
}

fn deliver(faces: &rarefy_faces, from_neighbour: &[Vec<f64>]) {
    for side in 0..2 {
        // SAFETY: the library gave these buffers.
        unsafe { from_raw_parts_mut(faces.receive[side], faces.count[side] as usize) }
            .copy_from_slice(&from_neighbour[1 - side]);
    }
}

fn take_maxima(values: &mut [f64], others: &[Vec<f64>]) {
    for other in others {
        assert_eq!(other.len(), values.len());
        values.iter_mut().zip(other).for_each(|(value, other)| *value = value.max(*other));
    }
}

/// One step of all blocks by reverse communication. The host's own step fails on block `failing`.
fn step_together(blocks: &mut [Coupled; 3], failing: Option<usize>) -> [Outcome; 3] {
    step_with(blocks, failing, |_, _| {})
}

/// `change` gets the number of each call and the hosts, before it is made.
pub fn step_with(
    blocks: &mut [Coupled; 3],
    failing: Option<usize>,
    mut change: impl FnMut(usize, &mut [rarefy_host; 3]),
) -> [Outcome; 3] {
    let (mut requests, mut calls) = ([0; 3], 0);
    let mut hosts = blocks.each_mut().map(Coupled::host);
    change(calls, &mut hosts);
    let time = blocks[0].info().time;
    let mut outcomes =
        [0, 1, 2].map(|b| call!(blocks[b], rarefy_begin, &hosts[b], time, DT, &mut requests[b]));
    loop {
        let request = requests[0];
        assert_eq!(requests, [request; 3]);
        match request {
            RAREFY_REQUEST_DONE => return outcomes,
            RAREFY_REQUEST_ADVANCE => {
                let ends = blocks.each_ref().map(|block| end_cells(&block.euler));
                for b in [1, 2] {
                    set_ghosts(&mut blocks[b].euler, &ends[3 - b]);
                    blocks[b].euler.step(DT);
                }
            }
            RAREFY_REQUEST_EXCHANGE => {
                let mut faces = [sized!(rarefy_faces {}); 3];
                (0..3).for_each(|b| call!(blocks[b], rarefy_get_faces, &mut faces[b]).unwrap());
                assert_eq!(faces[0].count, [0; 6]);
                [1, 2].into_iter().for_each(|b| deliver(&faces[b], &outgoing(&faces[3 - b])));
            }
            _ => {
                let all = blocks.each_ref().map(|block| {
                    let (mut values, mut count) = (null_mut(), 0);
                    call!(block, rarefy_get_reduction, &mut values, &mut count).unwrap();
                    // SAFETY: the library gave this buffer.
                    unsafe { from_raw_parts_mut(values, count as usize) }
                });
                let copies = all.each_ref().map(|values| values.to_vec());
                all.into_iter().for_each(|values| take_maxima(values, &copies));
            }
        }
        calls += 1;
        change(calls, &mut hosts);
        outcomes = [0, 1, 2].map(|b| match request {
            RAREFY_REQUEST_ADVANCE if failing == Some(b) => {
                call!(blocks[b], rarefy_fail, &hosts[b], c"out of luck".as_ptr(), &mut requests[b])
            }
            RAREFY_REQUEST_ADVANCE => call!(blocks[b], rarefy_finish, &hosts[b], &mut requests[b]),
            _ => call!(blocks[b], rarefy_resume, &hosts[b], &mut requests[b]),
        });
    }
}

#[test]
fn blocks_of_0_5_and_3_cells_equal_one_of_8_and_fail_together() {
    let mut blocks = [0, 1, 2].map(|index| block([0, 5, 3], index));
    assert_fails(blocks[1].step(DT), RAREFY_ERROR_CALL_ORDER, &["communicator"]);
    for step in 0..10 {
        if step == 4 {
            let before = blocks.each_ref().map(Coupled::everything);
            let outcomes = step_together(&mut blocks, Some(2));
            for (outcome, words) in
                outcomes.into_iter().zip(["another block", "another block", "out of luck"])
            {
                assert_fails(outcome, RAREFY_ERROR_HOST, &[words]);
            }
            assert!(blocks.each_ref().map(Coupled::everything) == before);
        }
        step_together(&mut blocks, None).into_iter().for_each(Result::unwrap);
    }
    assert_close(&blocks.each_ref().map(Coupled::values).concat(), &whole_result(8, 10), 1e-11);

    let mut joined = Coupled::new(Euler::wave(&[8], Layout::CellByCell), |_| {});
    joined.load(&blocks.each_ref().map(Coupled::save).concat()).unwrap();
    call!(joined, rarefy_get_state, &joined.host()).unwrap();
    joined.steps(5, DT);
    assert_close(&joined.values(), &whole_result(8, 15), 1e-11);
}

/// What one rank shows the others.
type Post = Vec<Vec<f64>>;

/// One of three threads that stand in for ranks.
#[derive(Clone)]
struct Rank {
    index: usize,
    shared: Arc<(Barrier, Mutex<[Post; 3]>)>,
}

impl Rank {
    fn gather(&self, own: Post) -> [Post; 3] {
        let (barrier, board) = &*self.shared;
        board.lock().unwrap()[self.index] = own;
        barrier.wait();
        let all = board.lock().unwrap().clone();
        barrier.wait();
        all
    }
}

unsafe extern "C" fn exchange(context: *mut c_void, faces: *const rarefy_faces) -> i32 {
    // SAFETY: the context is a `Rank`, and the library gave the faces.
    let (rank, faces) = unsafe { (&*context.cast::<Rank>(), &*faces) };
    let all = rank.gather(outgoing(faces));
    if rank.index > 0 {
        deliver(faces, &all[3 - rank.index]);
    }
    0
}

unsafe extern "C" fn reduce_max(context: *mut c_void, values: *mut f64, count: i64) -> i32 {
    // SAFETY: the context is a `Rank`, and the library gave the values.
    let (rank, values) = unsafe { (&*context.cast::<Rank>(), from_raw_parts_mut(values, count as usize)) };
    take_maxima(values, &rank.gather(vec![values.to_vec()]).concat());
    0
}

/// The host's step, after its own exchange of ghost cells.
unsafe extern "C" fn advance(context: *mut c_void, _time: f64, dt: f64) -> i32 {
    // SAFETY: the context is this pair.
    let (rank, euler) = unsafe { &mut *context.cast::<(&Rank, &mut Euler)>() };
    let all = rank.gather(vec![end_cells(euler).concat()]);
    if rank.index > 0 {
        set_ghosts(euler, all[3 - rank.index][0].as_chunks().0);
    }
    euler.step(dt)
}

/// Runs `work` for each block on a thread of its own.
pub fn on_ranks<T: Send>(
    sizes: [usize; 3],
    work: impl Fn(usize, &mut Coupled, &rarefy_host) -> T + Sync,
) -> [T; 3] {
    let shared = Arc::new((Barrier::new(3), Mutex::default()));
    let run_rank = |index: usize| {
        let (rank, mut run) = (Rank { index, shared: shared.clone() }, block(sizes, index));
        let context = (&raw const rank).cast_mut().cast();
        let link = rarefy_communicator {
            context,
            exchange: Some(exchange),
            ..sized!(rarefy_communicator { reduce_max: Some(reduce_max) })
        };
        let mut pair = (&raw const rank, &raw mut *run.euler);
        let context = (&raw mut pair).cast();
        let host = rarefy_host { context, advance: Some(advance), communicator: &link, ..run.host() };
        work(index, &mut run, &host)
    };
    std::thread::scope(|scope| {
        [0, 1, 2].map(|index| scope.spawn(move || run_rank(index))).map(|thread| thread.join().unwrap())
    })
}

#[test]
fn ranks_with_callbacks_pass_the_self_test_and_equal_one_block() {
    let results = on_ranks([0, 16, 3], |index, run, host| {
        if index == 0 {
            // The idle rank has other settings.
            let mut other = block_with([0, 16, 3], 0, |config| (config.dimensions, config.gamma) = (2, 1.2));
            std::mem::swap(&mut run.solver, &mut other.solver);
        }
        let mut outcome = call!(run, rarefy_self_test, host, 0.0);
        for step in 0..10 {
            outcome = outcome.and(call!(run, rarefy_step, host, f64::from(step) * DT, DT));
        }
        outcome = outcome.and(call!(run, rarefy_self_test, host, 0.0));
        outcome.map(|()| run.values())
    });
    assert_close(&results.map(Result::unwrap).concat(), &whole_result(19, 10), 1e-11);
}

#[test]
fn a_self_test_that_fails_on_one_rank_fails_on_all() {
    let outcomes = on_ranks([0, 16, 12], |index, run, host| {
        run.euler.gamma = if index == 2 { 1.3 } else { 1.4 };
        call!(run, rarefy_self_test, host, 0.0)
    });
    outcomes.into_iter().for_each(|outcome| assert_fails(outcome, RAREFY_ERROR_HOST, &["gamma = 1.3000"]));
}

#[test]
fn a_failed_communicator_restores_the_state() {
    unsafe extern "C" fn broken(_: *mut c_void, _: *mut f64, _: i64) -> i32 {
        13
    }
    let link = sized!(rarefy_communicator { exchange: Some(exchange), reduce_max: Some(broken) });
    let mut run = block([0, 5, 3], 1);
    run.communicator = &link;
    let before = run.bits();
    for _ in 0..2 {
        assert_fails(run.step(DT), RAREFY_ERROR_HOST, &["communicator.reduce_max returned 13"]);
        assert!(run.bits() == before);
    }
}
