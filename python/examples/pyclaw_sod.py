"""Sod's shock tube in a rarefied gas, with PyClaw as the host. It takes its own steps, and gives no fluxes.

python pyclaw_sod.py tests/data/sod-1e-2.csv
"""

import sys
from typing import Any

import numpy as np
from clawpack import pyclaw, riemann

import rarefy
from checks import require_sod_density


def shock_tube(cells: int = 100, gamma: float = 3.0) -> tuple[Any, Any]:
    """An ordinary PyClaw solver and solution."""
    claw = pyclaw.ClawSolver1D(riemann.euler_with_efix_1D)
    claw.all_bcs = pyclaw.BC.extrap
    claw.limiters = pyclaw.limiters.tvd.MC
    solution = pyclaw.Solution(claw.num_eqn, pyclaw.Domain([0.0], [1.0], [cells]))
    solution.state.problem_data.update(gamma=gamma, gamma1=gamma - 1)
    left, right = [[1.0], [0.0], [1 / (gamma - 1)]], [[0.125], [0.0], [0.1 / (gamma - 1)]]
    solution.state.q[:] = np.where(solution.grid.x.centers < 0.5, left, right)
    return claw, solution


def run(claw: Any, solution: Any, end: float, **settings: Any) -> list[float]:
    """Advances the solution as a rarefied gas with these settings of Rarefy. Returns the steps taken."""
    # [begin coupling]
    state = solution.state
    claw.dt_variable = False

    def advance(time: float, dt: float) -> None:
        solution.t, claw.dt = time, dt
        try:
            claw.evolve_to_time(solution)
        finally:
            host.state = state.q  # PyClaw leaves its result in another array.

    host = rarefy.Host(state.q, advance)
    gamma = state.problem_data["gamma"]
    with rarefy.Solver(state.grid.x.nodes, gamma=gamma, **settings) as solver:
        time, steps = solution.t, []
        solver.self_test(host, time)
        while time < end:
            steps.append(min(solver.max_step(host, claw.cfl_desired), end - time))
            solver.step(host, time, steps[-1])
            time += steps[-1]
    # [end coupling]
    return steps


if __name__ == "__main__":
    tube, gas = shock_tube()
    run(tube, gas, end=0.1, collision_time=1e-2)
    require_sod_density(gas.state.q[0], sys.argv[1])
