"""Three dimensions, and three momenta in fewer, from Python."""

import functools
import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rarefy
from rarefy import Host, Inflow, Request, Solver, Status, Wall

GAMMA, DT, INSTANT = 5 / 3, 0.1, 1e-6
GAS = {"gamma": GAMMA, "collision_time": 0.3, "velocity_points": 8, "velocity_range": [-4, 4]}
FREE = {"gamma": GAMMA, "collision_time": 1e9, "velocity_points": 8, "velocity_grid": "half-range"}
SIDES = [("left", "right"), ("bottom", "top"), ("back", "front")]
CELLS = (3, 2, 4)


def conserved(density, velocity, pressure, shape=()):
    density = density * np.ones(shape)
    energy = pressure / (GAMMA - 1) + density * sum(u * u for u in velocity) / 2
    return np.array([density, *(density * u for u in velocity), energy])


def rough(*cells):
    """A gas with no symmetry."""
    density, pressure, *velocity = np.random.default_rng(1).uniform(-0.1, 0.1, (5, *cells))
    return conserved(1 + density, velocity, 1 + pressure)


def rusanov(q, axis):
    """The fluxes of a periodic first-order code with five variables."""
    u, p = q[1 + axis] / q[0], (GAMMA - 1) * (q[4] - (q[1:4] ** 2).sum(axis=0) / q[0] / 2)
    f = q * u
    f[1 + axis] += p
    f[4] += p * u
    count = q.shape[1 + axis]
    left, right = (np.take([f, q], np.arange(count + 1) + k, axis=2 + axis, mode="wrap") for k in (-1, 0))
    return (left[0] + right[0]) / 2 - (right[1] - left[1])


def euler_step(q, fluxes, dt):
    """On cells of width 1."""
    for axis, flux in enumerate(fluxes):
        flux[:] = dt * rusanov(q, axis)
    q -= sum(np.diff(flux, axis=1 + axis) for axis, flux in enumerate(fluxes))


def couple(q, allocate=np.zeros):
    fluxes = [allocate(rusanov(q, axis).shape) for axis in range(q.ndim - 1)]
    return Host(q, lambda _, dt: euler_step(q, fluxes, dt), fluxes)


def make_solver(cells, **settings):
    return Solver(*(np.arange(count + 1) for count in cells), **{"boundaries": "periodic"} | settings)


def advanced(q, **settings):
    """The state after two steps, and the solver."""
    host, solver = couple(q.copy()), make_solver(q.shape[1:], **GAS | settings)
    for step in range(2):
        solver.step(host, step * DT, DT)
    return host.state, solver


@pytest.fixture(scope="module")
def plain():
    q, _ = advanced(rough(*CELLS))
    assert np.abs(q - rough(*CELLS)).max() > 0.01
    return q


def turned(q, axes):
    """The same gas, with axis `axes[k]` as axis k."""
    return q[[0, *(1 + axis for axis in axes), 4]].transpose(0, *(1 + axis for axis in axes))


@pytest.mark.parametrize(("cells", "precision", "bound"), [((5,), "single", 1e-6), ((4, 3), "double", 1e-11)])
def test_an_extruded_flow_is_the_flow_itself(cells, precision, bound):
    """In 1D only single precision has the linear cells of 3D."""
    q, settings = rough(*cells), {"velocity_dimensions": 3, "model": "shakhov", "precision": precision}
    extrusion = functools.partial(np.expand_dims, axis=tuple(range(q.ndim, 4)))
    expected = extrusion(advanced(q, **settings)[0])
    for axes in [(0, 1, 2), (1, 2, 0), (2, 0, 1)]:
        found, _ = advanced(turned(extrusion(q).repeat(2, axis=3), axes), **settings)
        assert np.abs(found - turned(expected, axes)).max() <= bound


@pytest.mark.parametrize("axis", [1, 2], ids=["y", "z"])
def test_a_transverse_velocity_decays_as_in_free_molecular_flow(axis):
    x, velocity = np.arange(16) + 0.5, [0, 0, 0]
    velocity[axis] = 0.01 * np.sin(np.pi / 8 * x)
    host = couple(conserved(1, velocity, 1, x.shape))
    solver = make_solver(x.shape, **GAS | {"collision_time": 1e9})
    for step in range(8):
        solver.step(host, step / 4, 1 / 4)
    assert solver.get_info().velocity_dimensions == 1 + axis
    expected = velocity[axis] * math.exp(-((np.pi / 4) ** 2) / 2)
    assert np.abs(host.state[1 + axis] - expected).max() <= 5e-5
    assert np.abs(host.state[4 - axis]).max() <= 1e-14


def test_a_z_velocity_is_carried_like_a_y_velocity():
    q, swap = rough(6), [0, 1, 3, 2, 4]
    (one, first), (other, second) = (advanced(state, velocity_dimensions=3) for state in (q, q[swap]))
    assert np.abs(one - other[swap]).max() <= 1e-12
    for name in ("velocity_{0}", "stress_x{0}", "stress_{0}{0}", "heat_flux_{0}"):
        in_y, in_z = first.get_field(name.format("y")), second.get_field(name.format("z"))
        assert np.abs(in_y - in_z).max() <= 1e-8 * np.abs(in_y).max() > 0


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_net_fluxes_explain_a_step_and_conserve(plain, precision):
    host, solver = couple(rough(*CELLS)), make_solver(CELLS, **GAS, precision=precision)
    solver.step(host, 0, DT)
    before = host.state.copy()
    solver.step(host, DT, DT)
    for axis, net in enumerate(host.fluxes):
        solver.get_face_fluxes(axis, net)
        before -= np.diff(net, axis=1 + axis)
    assert np.abs(host.state - before).max() <= 1e-13
    assert np.abs((host.state - rough(*CELLS)).mean(axis=(1, 2, 3))).max() <= 1e-13
    assert (0 < np.abs(host.state - plain).max() <= 1e-5) == (precision == "single")


@pytest.mark.parametrize("order", [(3, 2, 1, 0), (0, 3, 2, 1), (2, 0, 3, 1)])
def test_any_order_of_axes_with_ghosts_and_reversed_strides(plain, order):
    storages = []

    def allocate(shape):
        storages.append(np.full([2 * shape[axis] + 1 for axis in order], np.nan))
        return storages[-1].transpose(np.argsort(order))[1::2, -2::-2, 1::2, -2::-2]

    q = allocate(plain.shape)
    q[:] = rough(*CELLS)
    host, solver = couple(q, allocate), make_solver(CELLS, **GAS)
    for step in range(2):
        solver.step(host, step * DT, DT)
    assert np.array_equal(q, plain)
    assert np.isfinite(storages[0]).sum() == q.size


def test_a_right_hand_side_is_three_stages_of_runge_kutta():
    by_rhs, by_hand = couple(rough(*CELLS)), couple(rough(*CELLS))

    def rhs(_):
        q = by_rhs.state.copy()
        euler_step(q, by_rhs.fluxes, 1)
        by_rhs.rates[:] = q - by_rhs.state

    def advance(_, dt):
        q, first, fluxes = by_hand.state, by_hand.state.copy(), [flux.copy() for flux in by_hand.fluxes]
        for stage, kept in enumerate([1, 1 / 4, 2 / 3]):
            euler_step(q, fluxes, dt)
            q[:] = first + kept * (q - first)
            for total, flux in zip(by_hand.fluxes, fluxes, strict=True):
                total[:] = kept * (flux + total * (stage > 0))

    by_rhs.advance, by_rhs.rhs, by_rhs.rates, by_hand.advance = None, rhs, np.empty((5, *CELLS)), advance
    for host in (by_rhs, by_hand):
        make_solver(CELLS, **GAS).step(host, 0, DT)
    assert np.abs(by_rhs.state - by_hand.state).max() <= 1e-13


class Halves:
    """Two blocks of one periodic box, whose arrays are views of the whole."""

    def __init__(self, axis):
        self.whole, self.sides, middle = couple(rough(*CELLS)), SIDES[axis], CELLS[axis] // 2
        boundaries = dict.fromkeys(itertools.chain(*SIDES), "periodic") | dict.fromkeys(
            self.sides, "neighbour"
        )
        self.solvers, self.hosts = [], []
        for first, end in [(0, middle), (middle, CELLS[axis])]:
            edges = [np.arange(count + 1) for count in CELLS]
            edges[axis] = edges[axis][first : end + 1]
            self.solvers.append(Solver(*edges, **GAS, boundaries=boundaries))
            state, *fluxes = (
                array[(slice(None),) * (1 + axis) + (slice(first, end + (k == 1 + axis)),)]
                for k, array in enumerate([self.whole.state, *self.whole.fluxes])
            )
            self.hosts.append(Host(state, fluxes=fluxes))

    def received(self, sent):
        assert set(sent) == set(self.sides)
        return {side: sent[opposite] for side, opposite in (self.sides, self.sides[::-1])}


@pytest.mark.parametrize("axis", range(3))
def test_two_blocks_by_reverse_communication_are_one(plain, axis):
    halves = Halves(axis)
    blocks = list(zip(halves.solvers, halves.hosts, strict=True))
    for step in range(2):
        (request,) = {solver.begin(host, step * DT, DT) for solver, host in blocks}
        while request != Request.DONE:
            if request == Request.ADVANCE:
                halves.whole.advance(step * DT, DT)
                (request,) = {solver.finish(host) for solver, host in blocks}
                continue
            if request == Request.EXCHANGE:
                answers = [halves.received(solver.get_faces()) for solver in halves.solvers[::-1]]
            else:
                answers = [np.maximum(*(solver.get_reduction() for solver in halves.solvers))] * 2
            (request,) = {solver.resume(host, answers[k]) for k, (solver, host) in enumerate(blocks)}
    assert np.abs(halves.whole.state - plain).max() <= 1e-11


def test_two_blocks_across_z_with_a_communicator_are_one(plain):
    halves, board = Halves(2), [None, None]
    meeting = threading.Barrier(2, timeout=60)
    host_step = threading.Barrier(2, lambda: halves.whole.advance(0, DT), timeout=60)

    class Link:
        def __init__(self, index):
            self.index = index

        def swap(self, own):
            board[self.index] = own
            meeting.wait()
            other = board[1 - self.index]
            meeting.wait()
            return other

        def exchange(self, outgoing):
            return halves.received(self.swap(outgoing))

        def reduce_max(self, values):
            return np.maximum(values, self.swap(values))

    def run(index):
        host = halves.hosts[index]
        host.advance, host.communicator = lambda *_: host_step.wait(), Link(index)
        for step in range(2):
            halves.solvers[index].step(host, step * DT, DT)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, range(2)))
    assert np.abs(halves.whole.state - plain).max() <= 1e-11


def test_cells_nodes_and_velocities_are_indexed_x_first():
    edges, velocity = [[0, 1, 3], [0, 2], [0, 2, 6, 8]], [0.5, -1, 0.25]
    solver = Solver(
        *edges,
        gamma=GAMMA,
        collision_time=lambda at, *_: 1 + at[0] + 10 * at[1] + 100 * at[2],
        velocity_points=[16, 14, 18],
        velocity_range=np.add.outer(velocity, [-7, 7]),
    )
    x, y, z = (solver.get_field(name) for name in "xyz")
    assert (x[:, 0, 2].tolist(), y[1, :, 2].tolist(), z[1, 0, :].tolist()) == ([0.5, 2], [1], [1, 4, 7])
    corners = np.array([solver.get_field(name, "nodes")[1, 0, 2] for name in "xyz"])
    assert corners == pytest.approx(np.array(np.meshgrid([1, 3], [0, 2], [6, 8], indexing="ij")))
    density = 10 + x + z
    solver.start(Host(conserved(density, velocity, density)))
    assert solver.get_field("density") == pytest.approx(density)
    assert solver.get_field("velocity_z", "nodes") == pytest.approx(0.25)
    assert solver.get_field("collision_time") == pytest.approx(1 + x + 10 * y + 100 * z)
    assert solver.get_info().velocity_points == (16, 14, 18)

    c = np.meshgrid(*(solver.get_velocities(k)[0] - velocity[k] for k in range(3)), indexing="ij")
    maxwellian = np.exp(-sum(part**2 for part in c) / 2) / (2 * np.pi) ** 1.5
    f = solver.get_distribution()
    assert np.abs(f.mean(axis=(3, 4, 5)) - np.multiply.outer(density, [maxwellian])).max() <= 1e-6
    weights = functools.reduce(np.multiply.outer, (solver.get_velocities(k)[1] for k in range(3)))
    assert (f * weights).sum(axis=(6, 7, 8, 9)) == pytest.approx(solver.get_field("density", "nodes"))

    stress, heat_flux = np.array([[1, 2, 3], [2, 4, 5], [3, 5, -5]]) / 1000, np.array([6, 7, 8]) / 1000
    grad = np.einsum("ab,a...,b...", stress, c, c) / 2
    grad += np.einsum("a,a...", heat_flux, c) * (sum(part**2 for part in c) / 5 - 1)
    solver.set_distribution(f * np.maximum(1 + grad, 0))
    for a, b in itertools.combinations_with_replacement(range(3), 2):
        assert solver.get_field(f"stress_{'xyz'[a]}{'xyz'[b]}") == pytest.approx(
            density * stress[a, b], rel=1e-3
        )
        assert solver.get_field(f"heat_flux_{'xyz'[a]}") == pytest.approx(density * heat_flux[a], rel=1e-3)


def at_rest(*cells):
    return couple(conserved(1, [0, 0, 0], 1, cells))


@pytest.mark.parametrize(("axis", "end"), [(0, 1), (1, 0), (2, 0), (2, 1)])
def test_free_molecular_loads_on_a_patch_of_wall(axis, end):
    side, velocity = SIDES[axis][end], np.array([0.01, -0.02, 0.03]) * (np.arange(3) != axis)
    solver = make_solver(CELLS, **FREE, boundaries="symmetry")
    solver.set_boundary(side, Wall(temperature=1, velocity=velocity), (range(1, 2), range(2)))
    solver.step(at_rest(*CELLS), 0, INSTANT)
    is_wall = np.zeros(np.delete(CELLS, axis))
    is_wall[1, :2] = 1
    assert solver.get_wall_load(side, "pressure") == pytest.approx(is_wall, rel=1e-3)
    for name, speed in zip("xyz", velocity, strict=True):
        expected = -speed / math.sqrt(2 * math.pi) * is_wall
        assert solver.get_wall_load(side, f"shear_{name}") == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("cells", [(2,), (2, 2), (2, 1, 2)])
def test_a_wall_an_inflow_and_a_source_bring_z_momentum(cells):
    sliding = {"temperature": 1, "velocity": [0, 0, 0.1]}
    for left, source, rate in [
        (Wall(**sliding), 0, 0.1 / math.sqrt(2 * math.pi)),
        (Inflow(density=2, **sliding), 0, 0.2 / math.sqrt(2 * math.pi)),
        ("outflow", 3, 0.3),
    ]:
        host, solver = at_rest(*cells), make_solver(cells, **FREE, boundaries={"left": left})
        if source:
            solver.set_source(source, **sliding)
        solver.step(host, 0, INSTANT)
        assert host.state[3, 0] / INSTANT == pytest.approx(rate, rel=0.01)
        assert solver.get_distribution().ndim == 2 * len(cells) + 4
        if isinstance(left, Wall):
            assert solver.get_wall_load("left", "shear_z") == pytest.approx(-rate, rel=0.01)


def test_a_host_without_a_z_momentum_cannot_be_given_one():
    wall = Wall(temperature=1, velocity=[0, 0, 0.1])
    host = Host(conserved(1, [0, 0], 1, (4,)), lambda *_: None)
    with pytest.raises(rarefy.Error, match="momentum"):
        make_solver((4,), **FREE, boundaries={"left": wall}).step(host, 0, DT)
    _, solver = advanced(rough(4))
    with pytest.raises(rarefy.Error, match="momentum"):
        solver.get_state(host)


def test_the_self_test_checks_the_third_axis():
    cells = (1, 2, 12)
    host, solver = at_rest(*cells), make_solver(cells, **GAS)
    solver.self_test(host)
    q = host.state
    host.state = [q[0], q[1], q[3], q[2], q[4]]
    with pytest.raises(rarefy.Error, match=r"momentum\[2\]") as raised:
        solver.self_test(host)
    assert raised.value.status == Status.HOST


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: Solver([0, 1], z=[0, 1], **GAS), "needs y"),
        (lambda _: make_solver(CELLS, **GAS, points="gauss", order=2), "cell means"),
        (lambda _: make_solver(CELLS, **GAS, scheme="berk2"), "blended"),
        (lambda _: make_solver(CELLS, **GAS, velocity_dimensions=2), "dimensions"),
        (lambda _: make_solver((4,), **GAS, precision="half"), "one of double, single"),
        (lambda _: make_solver((4,), **GAS, precision="single", scheme="imex2"), "blended"),
        (lambda _: make_solver((4,), **GAS, precision="single", points="gauss", order=2), "finite-volume"),
        (lambda _: make_solver((4, 4), **GAS, boundaries={"back": Wall(temperature=1)}), "2D mesh"),
        (lambda solver: solver.set_boundary("back", "vacuum", range(2)), "a range for each axis"),
        (lambda solver: solver.set_boundary("back", "vacuum", [range(4), range(1)]), r"shape \(3, 2\)"),
        (lambda solver: solver.get_wall_load("back", "shear"), "SHEAR_X"),
        (lambda solver: solver.start(Host(conserved(1, [0, 0], 1, CELLS))), "momentum"),
        (lambda solver: solver.start(Host(rough(3, 2))), "shape"),
    ],
)
def test_what_cannot_be_3d_is_refused(call, words):
    with pytest.raises(rarefy.Error, match=words) as raised:
        call(make_solver(CELLS, **GAS, boundaries="outflow"))
    assert raised.value.status == Status.INPUT
