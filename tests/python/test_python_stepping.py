"""The ways to take a step from Python, and what happens when one fails."""

import dataclasses
import gc
import queue
import threading
import traceback
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rarefy
from checks import sod_error
from finite_volume import Euler
from rarefy import Request, Status
from support import SOD

EDGES = np.linspace(0, 1, 101)
DT, STEPS = 2.5e-3, 4


def make_solver(edges=EDGES, **settings):
    return rarefy.Solver(edges, **{"gamma": 3, "collision_time": 1e-2} | settings)


def couple(euler):
    return rarefy.Host(euler.q, euler.step, [euler.flux])


def take_steps(solver, host, steps=range(STEPS)):
    for step in steps:
        solver.step(host, step * DT, DT)


def euler_rates(q):
    return -np.diff(Euler().face_fluxes(np.pad(q, [(0, 0), (2, 2)], mode="edge"), 0)) / 0.01


def couple_rates(q):
    rates = np.empty_like(q)
    return rarefy.Host(q, rhs=lambda _: np.copyto(rates, euler_rates(q)), rates=rates)


@pytest.fixture(scope="module")
def plain():
    """What the example's host gives after a few steps."""
    euler = Euler()
    take_steps(make_solver(), couple(euler))
    assert np.abs(euler.q - Euler().q).max() > 0.1
    return euler.q


def test_a_right_hand_side_solves_sod():
    q = Euler().q
    take_steps(make_solver(), couple_rates(q), range(40))
    assert sod_error(q[0], SOD) <= 4e-4


def test_strided_and_reversed_arrays_with_nan_in_the_ghosts(plain):
    euler, storage = Euler(), np.full((104, 7), np.nan)
    storage[2:-2][::-1, [5, 3, 1]] = euler.q.T
    storage[2:-2, [0, 6]] = 0
    euler.q = storage[2:-2][::-1, 5::-2].T
    state = [euler.q[0], euler.q[1], storage[2:-2][::-1, 0], storage[2:-2][::-1, 6], euler.q[2]]
    take_steps(make_solver(), rarefy.Host(state, euler.step, [euler.flux]))
    assert np.array_equal(euler.q, plain)
    assert np.isnan(storage[[0, 1, -2, -1]]).all()
    assert np.isnan(storage[:, [2, 4]]).all()


def test_a_callback_may_replace_the_arrays(plain):
    euler = Euler()

    def advance(time, dt):
        old, euler.q, euler.flux = euler.q, np.asfortranarray(euler.q.copy()), np.empty((3, 101))
        old[:] = np.nan
        euler.step(time, dt)
        host.state, host.fluxes = euler.q, [euler.flux]

    host = rarefy.Host(euler.q, advance, [euler.flux])
    take_steps(make_solver(), host)
    assert np.array_equal(euler.q, plain)


def test_reverse_communication_with_aborts_and_failures(plain):
    euler, solver = Euler(), make_solver()
    host = rarefy.Host(euler.q, fluxes=[euler.flux])
    for step in range(STEPS):
        assert solver.begin(host, step * DT, DT) == Request.ADVANCE
        euler.q[:] = np.nan
        solver.abort(host)
        solver.begin(host, step * DT, DT)
        with pytest.raises(rarefy.Error, match="Δt was bad") as raised:
            solver.fail(host, "Δt was bad")
        assert raised.value.status == Status.HOST
        solver.begin(host, step * DT, DT)
        euler.step(step * DT, DT)
        assert solver.finish(host) == Request.DONE
    assert np.array_equal(euler.q, plain)


def test_the_split_piece_by_piece_is_the_split_by_callback():
    """For one step: the two ways limit the slopes of different states, which shows in the next."""
    whole, q = Euler().q, Euler().q
    make_solver(scheme="berk2").step(couple_rates(whole), 0, DT)
    solver, host = make_solver(scheme="berk2"), rarefy.Host(q)
    half, full = np.empty((2, *q.shape))
    assert solver.begin_split(host, 0, DT) == Request.COLLIDE
    solver.get_uncollided_sources(half, full)
    collided = DT / 2 * (half + euler_rates(DT / 2 * half))
    assert solver.relabel(host, collided, DT * (full + euler_rates(collided))) == Request.DONE
    assert q == pytest.approx(whole, abs=1e-12)


def test_sources_of_a_host_without_fluxes_count_in_full():
    q, gained = np.ones((3, 100)) * [[1], [0], [1]], np.zeros((3, 100))

    def gravity(_, dt):
        gained[1:] = np.full(100, dt), dt * (q[1] + dt / 2)
        q[:] += gained

    take_steps(make_solver(boundaries="periodic", collision_time=1), rarefy.Host(q, gravity, sources=gained))
    assert q[1].mean() == pytest.approx(STEPS * DT, abs=1e-15)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)])
@pytest.mark.parametrize("callback", ["advance", "rhs"])
def test_an_exception_comes_back_as_itself_and_nothing_is_lost(plain, error, callback, capfd):
    euler, solver = Euler(), make_solver()

    def spoil_and_raise(*_):
        euler.q[:] = np.nan
        raise error

    take_steps(solver, couple(euler), range(2))
    with pytest.raises(type(error)) as raised:
        solver.step(rarefy.Host(euler.q, rates=np.empty((3, 100)), **{callback: spoil_and_raise}), 2 * DT, DT)
    assert raised.value is error
    assert traceback.extract_tb(raised.tb)[-1].name == "spoil_and_raise"
    take_steps(solver, couple(euler), range(2, STEPS))
    assert np.array_equal(euler.q, plain)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("threads", [1, 2])
def test_an_exception_in_the_collision_function(plain, threads):
    times = {"now": 1e-2}
    euler, solver = Euler(), make_solver(collision_time=lambda *_: times["now"], threads=threads)
    take_steps(solver, couple(euler), range(2))
    times.clear()
    with pytest.raises(KeyError, match="now"):
        take_steps(solver, couple(euler), [2])
    times["now"] = 1e-2
    take_steps(solver, couple(euler), range(2, STEPS))
    assert euler.q == pytest.approx(plain, abs=1e-13)


@pytest.mark.parametrize(
    ("misdeed", "status", "words"),
    [
        (lambda solver, host: solver.close(), Status.CALL_ORDER, "in use"),
        (lambda solver, host: solver.step(host, 0, DT), Status.CALL_ORDER, "in use"),
        (lambda solver, host: setattr(host, "state", np.ones((3, 5))), Status.INPUT, r"shape \(5,\)"),
        (lambda solver, host: host.state[0].put(17, np.nan), Status.HOST, "cell 17"),
    ],
)
def test_a_callback_that_misbehaves_loses_nothing(plain, misdeed, status, words):
    euler, solver = Euler(), make_solver()
    host = rarefy.Host(euler.q, lambda *_: misdeed(solver, host), [euler.flux])
    with pytest.raises(rarefy.Error, match=words) as raised:
        solver.step(host, 0, DT)
    assert raised.value.status == status
    take_steps(solver, couple(euler))
    assert np.array_equal(euler.q, plain)


def test_too_large_a_step_has_its_own_exception():
    q = Euler().q
    with pytest.raises(rarefy.StepTooLargeError, match="half the step") as raised:
        make_solver(scheme="imex2").step(rarefy.Host(q), 0, 0.1)
    assert raised.value.status == Status.STEP_TOO_LARGE
    assert np.array_equal(q, Euler().q)


def test_the_self_test_names_a_wrong_gamma():
    with pytest.raises(rarefy.Error, match="gamma"):
        make_solver(gamma=1.4).self_test(couple(Euler()))


def test_resuming_is_bit_for_bit(plain, tmp_path):
    solver = make_solver()
    take_steps(solver, couple(Euler()), range(2))
    checkpoint = solver.save()
    solver.save_file(tmp_path / "é.rarefy")
    for load in (lambda fresh: fresh.load(checkpoint), lambda fresh: fresh.load_file("é.rarefy")):
        euler, fresh = Euler(), make_solver()
        load(fresh)
        fresh.get_state(couple(euler))
        assert (fresh.get_info().steps, fresh.get_info().time) == (2, 2 * DT)
        take_steps(fresh, couple(euler), range(2, STEPS))
        assert np.array_equal(euler.q, plain)
    with pytest.raises(rarefy.Error) as raised:
        solver.load(checkpoint[:-1])
    assert raised.value.status == Status.CHECKPOINT


def test_net_fluxes_explain_the_step():
    euler, solver, net = Euler(), make_solver(), np.empty((3, 101))
    solver.step(couple(euler), 0, DT)
    solver.get_face_fluxes(0, net)
    assert euler.q - Euler().q == pytest.approx(-np.diff(net) / euler.dx, abs=1e-13)


def test_a_solver_is_freed_without_the_cycle_collector():
    def law(*_):
        return 1e-2

    euler, solver = Euler(), make_solver(collision_time=law)
    gc.disable()
    try:
        take_steps(solver, couple(euler))
        alive = [weakref.ref(thing) for thing in (solver, euler, law)]
        del solver, euler, law
        assert [reference() for reference in alive] == [None] * 3
    finally:
        gc.enable()


def split_tube(euler):
    """Solvers and hosts for 30, 0 and 70 of the cells."""
    blocks = []
    for first, last, side in [(0, 30, "right"), (30, 30, None), (30, 100, "left")]:
        boundaries = {side: "neighbour"} if side else {}
        solver = make_solver(EDGES[first : last + 1], boundaries=boundaries, distributed=True)
        blocks.append((solver, rarefy.Host(euler.q[:, first:last], fluxes=[euler.flux[:, first : last + 1]])))
    return blocks


def test_blocks_by_reverse_communication(plain):
    euler = Euler()
    blocks = split_tube(euler)
    for step in range(STEPS):
        (request,) = {solver.begin(host, step * DT, DT) for solver, host in blocks}
        while request != Request.DONE:
            if request == Request.ADVANCE:
                euler.step(step * DT, DT)
                (request,) = {solver.finish(host) for solver, host in blocks}
                continue
            if request == Request.EXCHANGE:
                left, none, right = (solver.get_faces() for solver, _ in blocks)
                answers = [{"right": right["left"]}, none, {"left": left["right"]}]
                with pytest.raises(rarefy.Error, match="no buffer for the right side"):
                    blocks[0][0].resume(blocks[0][1], {})
            else:
                answers = [np.max([solver.get_reduction() for solver, _ in blocks], axis=0)] * 3
            (request,) = {
                solver.resume(host, answer) for (solver, host), answer in zip(blocks, answers, strict=True)
            }
    assert euler.q == pytest.approx(plain, abs=1e-11)


class Queues:
    """A communicator between two threads."""

    def __init__(self, side, inbox, outbox):
        self.side, self.inbox, self.outbox = side, inbox, outbox

    def swap(self, values):
        self.outbox.put(values)
        return self.inbox.get(timeout=60)

    def exchange(self, outgoing):
        return {self.side: self.swap(outgoing[self.side])}

    def reduce_max(self, values):
        return np.maximum(values, self.swap(values))


def threaded_tube(euler):
    pipes = queue.Queue(), queue.Queue()
    together = threading.Barrier(2, lambda: euler.step(0, DT), timeout=60)
    left, _, right = split_tube(euler)
    left[1].communicator, right[1].communicator = Queues("right", *pipes), Queues("left", *pipes[::-1])
    left[1].advance = right[1].advance = lambda *_: together.wait()
    return left, right


def test_blocks_on_threads_with_a_communicator(plain):
    euler = Euler()
    left, right = threaded_tube(euler)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda block: take_steps(*block), [left, right]))
    assert euler.q == pytest.approx(plain, abs=1e-11)

    left[1].communicator = Queues("right", None, None)
    with pytest.raises(AttributeError, match="put"):
        take_steps(*left)
    assert euler.q == pytest.approx(plain, abs=1e-11)


def by_halves(solver, host, dt=DT, answer=None):
    solver.begin(host, 0, dt)
    host.advance(0, DT)
    solver.finish(answer or host)


@pytest.mark.parametrize(
    "call",
    [
        lambda solver, host, bad: solver.self_test(bad),
        lambda solver, host, bad: solver.start(bad),
        lambda solver, host, bad: solver.step(bad, 0, DT),
        lambda solver, host, bad: by_halves(solver, bad),
        lambda solver, host, bad: by_halves(solver, host, answer=bad),
    ],
)
def test_a_malformed_host_on_one_block_raises_on_all(plain, call):
    euler = Euler()
    left, right = threaded_tube(euler)
    bad = dataclasses.replace(right[1], fluxes=[np.zeros((3, 71), np.float32)])
    with ThreadPoolExecutor(2) as pool:
        futures = pool.submit(call, *left, left[1]), pool.submit(call, *right, bad)
        errors = [future.exception() for future in futures]
        assert [error.status for error in errors] == [Status.INPUT] * 2
        assert ("another block" in str(errors[0]), "float32" in str(errors[1])) == (True, True)
        assert np.array_equal(euler.q, Euler().q)
        list(pool.map(lambda block: take_steps(*block), [left, right]))
    assert euler.q == pytest.approx(plain, abs=1e-11)


def test_a_step_that_is_no_number_on_one_block_raises_on_all():
    left, right = threaded_tube(Euler())
    with ThreadPoolExecutor(2) as pool:
        futures = [
            pool.submit(solver.step, host, 0, dt) for (solver, host), dt in [(left, DT), (right, None)]
        ]
    assert futures[0].exception().status == Status.INPUT
    assert isinstance(futures[1].exception(), TypeError)


def test_by_reverse_communication_an_exception_waits_for_the_other_blocks():
    def law(*_):
        raise KeyError("mine")

    euler = Euler()
    blocks = split_tube(euler)[::2]
    blocks[1] = make_solver(EDGES[30:], boundaries={"left": "neighbour"}, collision_time=law), blocks[1][1]
    blocks[0] = (
        make_solver(EDGES[:31], boundaries={"right": "neighbour"}, collision_time=lambda *_: 1),
        blocks[0][1],
    )

    def outcome(method, *arguments):
        try:
            return method(*arguments)
        except Exception as error:
            return type(error)

    requests = [outcome(solver.begin, host, 0, DT) for solver, host in blocks]
    while requests[0] == requests[1] != Request.DONE:
        if requests[0] == Request.ADVANCE:
            requests = [outcome(solver.finish, host) for solver, host in blocks]
            continue
        if requests[0] == Request.EXCHANGE:
            left, right = (solver.get_faces() for solver, _ in blocks)
            answers = [{"right": right["left"]}, {"left": left["right"]}]
        else:
            answers = [np.max([solver.get_reduction() for solver, _ in blocks], axis=0)] * 2
        requests = [
            outcome(solver.resume, host, answer)
            for (solver, host), answer in zip(blocks, answers, strict=True)
        ]
    assert requests == [rarefy.Error, KeyError]
    assert np.array_equal(euler.q, Euler().q)


def test_gas_effuses_into_a_vacuum():
    """At ρ √(RT/2π) through each end."""
    q = np.ones((3, 100)) * [[1], [0], [0.5]]
    solver = make_solver(boundaries={"left": "vacuum"}, collision_time=1e9)
    with pytest.raises(rarefy.Error, match='use "vacuum"'):
        solver.set_boundary("right", rarefy.Inflow(pressure=0, temperature=1))
    solver.set_boundary("right", "vacuum")
    take_steps(solver, couple_rates(q), range(40))
    assert 1 - q[0].mean() == pytest.approx(2 * 40 * DT / np.sqrt(2 * np.pi), rel=1e-4)
