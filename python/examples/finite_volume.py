"""Sod's shock tube in a rarefied gas, with the Euler code of c-examples/muscl.h in NumPy.

python finite_volume.py tests/data/sod-1e-2.csv
"""

import sys

import numpy as np
from numpy.typing import NDArray

import rarefy
from checks import require_sod_density

Array = NDArray[np.float64]


class Euler:
    """MUSCL-Hancock with the MC limiter and the HLL flux. It knows nothing of Rarefy."""

    def __init__(self, cells: int = 100, gamma: float = 3.0) -> None:
        self.dx, self.gamma = 1 / cells, gamma
        is_left = (np.arange(cells) + 0.5) * self.dx < 0.5
        self.q = self.conserved(np.where(is_left, [[1.0], [0.0], [1.0]], [[0.125], [0.0], [0.1]]))
        self.flux = np.zeros((3, cells + 1))

    def conserved(self, w: Array) -> Array:
        rho, u, p = w
        return np.array([rho, rho * u, p / (self.gamma - 1) + 0.5 * (rho * u) * u])

    def primitive(self, q: Array) -> Array:
        u = q[1] / q[0]
        return np.array([q[0], u, (self.gamma - 1) * (q[2] - 0.5 * q[1] * u)])

    def hll_flux(self, left: Array, right: Array) -> Array:
        sides = np.stack([left, right], axis=1)
        (rho, u, p), q = sides, self.conserved(sides)
        f = np.array([q[1], q[1] * u + p, (q[2] + p) * u])
        c = np.sqrt(self.gamma * p / rho)
        sl, sr = np.minimum(0, (u - c).min(axis=0)), np.maximum(0, (u + c).max(axis=0))
        return np.asarray((sr * f[:, 0] - sl * f[:, 1] + sl * sr * (q[:, 1] - q[:, 0])) / (sr - sl))

    def face_fluxes(self, padded: Array, dt: float) -> Array:
        """In the middle of a step of dt, from a state with two ghost cells at each end."""
        w = self.primitive(padded)
        back, ahead, w = w[:, 1:-1] - w[:, :-2], w[:, 2:] - w[:, 1:-1], w[:, 1:-1]
        size = np.minimum(0.5 * abs(back + ahead), 2 * np.minimum(abs(back), abs(ahead)))
        d = np.where(back * ahead <= 0, 0, np.copysign(size, back))
        rho, u, p = w
        change = np.array([u * d[0] + rho * d[1], u * d[1] + d[2] / rho, u * d[2] + self.gamma * p * d[1]])
        left, right = (w + 0.5 * (side * d - dt / self.dx * change) for side in (1, -1))
        return self.hll_flux(left[:, :-1], right[:, 1:])

    def step(self, time: float, dt: float) -> None:
        self.flux[:] = self.face_fluxes(np.pad(self.q, [(0, 0), (2, 2)], mode="edge"), dt) * dt
        self.q -= np.diff(self.flux) / self.dx


def run(euler: Euler, end: float = 0.1) -> Array:
    """Advances `euler.q` as a rarefied gas, and returns the heat flux."""
    # [begin coupling]
    solver = rarefy.Solver(np.linspace(0, 1, 101), gamma=euler.gamma, collision_time=1e-2)
    host = rarefy.Host(state=euler.q, advance=euler.step, fluxes=[euler.flux])
    solver.self_test(host)
    time = 0.0
    while time < end:
        dt = min(solver.max_step(host), end - time)
        solver.step(host, time, dt)
        time += dt
    heat_flux = solver.get_field("heat_flux_x")
    # [end coupling]
    solver.close()
    return heat_flux


if __name__ == "__main__":
    tube = Euler()
    print(f"heat flux at x = 0.505: {run(tube)[50]:.6f}")
    require_sod_density(tube.q[0], sys.argv[1])
