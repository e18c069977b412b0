"""Forces and pressure boundaries beside a host that knows nothing of Rarefy."""

import numpy as np
import pytest

import rarefy
from finite_volume import Euler


def march(solver, host, end):
    time = 0.0
    while time < end:
        dt = min(solver.max_step(host), end - time)
        solver.step(host, time, dt)
        time += dt


def atmosphere_errors(cells, collision_time, is_set, host_applies):
    """Of the total energy and the temperature, in the potential cos x. The host kicks around its step."""
    euler, edges = Euler(cells, 5 / 3), np.linspace(0, 2 * np.pi, cells + 1)
    euler.dx = edges[1]
    x = edges[:-1] + euler.dx / 2
    density, gravity = np.exp(-np.cos(x)), np.sin(x)
    q = euler.conserved(np.array([density, 0 * x, density]))

    def kick(change):
        q[2] += change * (q[1] + 0.5 * change * q[0])
        q[1] += change * q[0]

    def advance(_, dt):
        kick(host_applies * gravity * dt / 2)
        euler.flux[:] = euler.face_fluxes(np.pad(q, [(0, 0), (2, 2)], mode="wrap"), dt) * dt
        q[:] -= np.diff(euler.flux) / euler.dx
        kick(host_applies * gravity * dt / 2)

    solver = rarefy.Solver(edges, gamma=5 / 3, collision_time=collision_time, boundaries="periodic")
    solver.set_acceleration([gravity] if is_set else [])
    before = (q[2] + q[0] * np.cos(x)).sum()
    march(solver, rarefy.Host(q, advance, fluxes=[euler.flux]), 10)
    density, _, pressure = euler.primitive(q)
    return np.array([abs((q[2] + q[0] * np.cos(x)).sum() / before - 1), abs(pressure / density - 1).max()])


@pytest.mark.parametrize("collision_time", [1e-8, 1e-2, 1, 1e6])
@pytest.mark.parametrize(("is_set", "host_applies"), [(False, True), (True, True), (True, False)])
def test_an_atmosphere_keeps_its_energy_at_second_order(collision_time, is_set, host_applies):
    coarse, fine = (atmosphere_errors(cells, collision_time, is_set, host_applies) for cells in (64, 128))
    assert np.log2(coarse[0] / fine[0]) > 1.7
    assert fine[1] < (2e-3 if collision_time < 1 else 1e-4)


@pytest.mark.parametrize("collision_time", [1e-8, 1e-3, 1e-2])
def test_a_host_holds_a_pressure_with_ghost_cells(collision_time):
    """The ghost cells are those of docs/abi.md. Gas leaves through a rarefaction, which keeps u + 3c."""
    euler, held = Euler(100, 5 / 3), 0.9
    q = euler.conserved(np.ones((3, 100)) * [[1], [0], [1]])

    def advance(_, dt):
        density, u, pressure = euler.primitive(q[:, -1:])
        u = u + (pressure - held) / np.sqrt(euler.gamma * pressure * density)
        ghost = euler.conserved(np.array([np.where(u > 0, density, held), u, held + 0 * u]))
        euler.flux[:] = euler.face_fluxes(np.hstack([q[:, :1], q[:, :1], q, ghost, ghost]), dt) * dt
        q[:] -= np.diff(euler.flux) / euler.dx

    outlet = rarefy.Pressure(pressure=held, temperature=held**0.4)
    solver = rarefy.Solver(
        np.linspace(0, 1, 101), gamma=5 / 3, collision_time=collision_time, boundaries={"right": outlet}
    )
    march(solver, rarefy.Host(q, advance, fluxes=[euler.flux]), 0.6)
    _, u, pressure = euler.primitive(q[:, 90])
    assert pressure == pytest.approx(held, abs=2e-3)
    assert u == pytest.approx(3 * (1 - held**0.2) * euler.gamma**0.5, rel=0.02)


def test_what_is_malformed_is_refused():
    solver = rarefy.Solver(np.linspace(0, 1, 5), gamma=5 / 3, collision_time=1)
    with pytest.raises(rarefy.Error, match=r"give a rarefy\.Pressure"):
        solver.set_boundary("left", "pressure")
    with pytest.raises(rarefy.Error, match="acceleration has 4 items"):
        solver.set_acceleration(np.ones(4))
    solver.set_acceleration([1])
    with pytest.raises(rarefy.Error, match="must report its face fluxes or its sources"):
        solver.step(rarefy.Host(np.ones((3, 4)), lambda *_: None), 0, 0.01)
