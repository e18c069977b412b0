"""The steady solver, for a host that has nothing but its state."""

import numpy as np
import pytest

import rarefy


def plates():
    """Free-molecular gas between walls at T = 1 and 4 ends at their geometric mean."""
    walls = {"left": rarefy.Wall(temperature=1), "right": rarefy.Wall(temperature=4)}
    solver = rarefy.Solver(np.linspace(0, 1, 9), gamma=5 / 3, collision_time=1e9, boundaries=walls)
    return solver, rarefy.Host(np.ones((3, 8)) * [[1], [0], [1.5]])


def test_the_answer_is_written_to_the_host():
    solver, host = plates()
    progress = solver.solve_steady(host)
    assert progress.is_steady
    assert progress.mass_flows == {"left": 0, "right": 0}
    np.testing.assert_allclose(host.state[2], 1.5 * 2, rtol=1e-3)
    np.testing.assert_allclose(solver.get_field("temperature"), 2, rtol=1e-3)


def test_a_solve_can_be_watched_and_stopped():
    solver, host = plates()
    request = solver.begin_steady(host)
    while request == rarefy.Request.WATCH:
        if solver.get_progress().iterations == 2:
            solver.stop_steady()
        request = solver.resume(host)
    assert (solver.get_progress().iterations, solver.get_progress().is_steady) == (2, False)


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"max_iterations": 1}, "NOT_CONVERGED"),
        ({"max_iterations": -1}, "INPUT"),
        ({"tolerance": 2}, "INPUT"),
    ],
)
def test_a_failure_has_its_status(settings, status):
    solver, host = plates()
    with pytest.raises(rarefy.Error) as caught:
        solver.solve_steady(host, **settings)
    assert caught.value.status == rarefy.Status[status]
