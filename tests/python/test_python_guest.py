"""The package never crashes or hangs the interpreter: not by a copy, a fork or a lack of memory."""

import copy
import os
import pickle
import sys

import pytest

import rarefy
from support import ROOT, run

PRELUDE = """
import os, resource, signal, sys
import numpy as np
import rarefy

def gas(cells):
    return np.array([1 + 0.1 * np.sin(0.01 * np.arange(cells)), np.zeros(cells), np.ones(cells)])
"""


def run_alone(script):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python"), "OPENBLAS_NUM_THREADS": "1"}
    return run(sys.executable, "-c", PRELUDE + script, env=environment).split()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_solver_cannot_be_copied(duplicate):
    with rarefy.Solver([0, 1, 2], gamma=1.4, collision_time=1) as solver:
        with pytest.raises(TypeError, match=r"save\(\)"):
            duplicate(solver)
        assert solver.get_info().cells == 2


def test_a_forked_child_may_keep_step_or_close_a_threaded_solver():
    script = """
solver = rarefy.Solver(np.arange(2049.0), gamma=3, collision_time=1e9, velocity_points=128, threads=2)
host = rarefy.Host(gas(2048), lambda time, dt: None)
solver.step(host, 0, 0.1)
for deed in (lambda: None, lambda: solver.step(host, 0.1, 0.1), solver.close):
    if (child := os.fork()) == 0:
        signal.alarm(60)
        deed()
        sys.exit(0)
    print(os.waitpid(child, 0)[1], flush=True)
"""
    assert run_alone(script) == ["0"] * 3


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_address_space_limit_gives_the_status_memory():
    script = """
cells = 200_000
edges, host = np.arange(cells + 1.0), rarefy.Host(gas(cells), lambda time, dt: None)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
_, hard = resource.getrlimit(resource.RLIMIT_AS)
for mebibytes in (16, 40, 100, 200, 300, 2000):
    resource.setrlimit(resource.RLIMIT_AS, (used + (mebibytes << 20), hard))
    try:
        with rarefy.Solver(edges, gamma=3, collision_time=1, velocity_points=16) as solver:
            solver.step(host, 0, 0.1)
        print("done")
    except rarefy.Error as error:
        print(error.status.name)
"""
    outcomes = run_alone(script)
    assert (outcomes[0], outcomes[-1], set(outcomes)) == ("MEMORY", "done", {"MEMORY", "done"})
