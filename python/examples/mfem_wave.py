"""A smooth wave in a rarefied gas, with MFEM's DG Euler operator as the host.

The host is a right-hand side at Gauss nodes: the library takes the Runge-Kutta stages.
"""

import mfem.ser as mfem
import numpy as np
from numpy.typing import NDArray

import rarefy
from checks import free_molecular_density, require

Array = NDArray[np.float64]


class Euler:
    """An ordinary MFEM operator on the periodic interval [0, 2π]. It has no limiter."""

    def __init__(self, cells: int, order: int = 3, gamma: float = 3.0) -> None:
        self.cells, self.order, self.gamma = cells, order, gamma
        self.edges = np.linspace(0, 2 * np.pi, cells + 1)
        nodes, weights = np.polynomial.legendre.leggauss(order)
        self.x = self.edges[:-1, None] + np.pi / cells * (1 + nodes)
        # At Gauss nodes the mass matrix is diagonal.
        self.mass = np.pi / cells * weights

        # MFEM's objects point to one another without owning, so all are kept.
        self.line = mfem.Mesh.MakeCartesian1D(cells, 2 * np.pi)
        self.mesh = mfem.Mesh.MakePeriodic(self.line, [*range(cells), 0])
        self.elements = mfem.DG_FECollection(order - 1, 1)
        self.space = mfem.FiniteElementSpace(self.mesh, self.elements, 3, mfem.Ordering.byNODES)
        self.flux = mfem.EulerFlux(1, gamma)
        self.rusanov = mfem.RusanovFlux(self.flux)
        self.integrator = mfem.HyperbolicFormIntegrator(self.rusanov, 1)
        self.form = mfem.NonlinearForm(self.space)
        self.form.AddDomainIntegrator(self.integrator)
        self.form.AddInteriorFaceIntegrator(self.integrator)
        self.form.UseExternalIntegrators()
        self.solution, self.residual = mfem.GridFunction(self.space), mfem.GridFunction(self.space)

    def array(self, function: mfem.GridFunction) -> Array:
        """MFEM's own memory, by variable, cell and node."""
        return np.asarray(function.GetDataArray()).reshape(3, self.cells, self.order)

    def set_gas(self, density: Array, velocity: Array | float, temperature: Array | float) -> None:
        energy = density * (temperature / (self.gamma - 1) + velocity**2 / 2)
        self.array(self.solution)[:] = density, density * velocity, energy


def run(euler: Euler, end: float, collision_time: float) -> None:
    """Advances `euler.solution` as a rarefied gas."""
    # [begin coupling]
    state, rates = euler.array(euler.solution), euler.array(euler.residual)

    def rhs(time: float) -> None:
        euler.form.Mult(euler.solution, euler.residual)
        rates[:] /= euler.mass

    host = rarefy.Host(state, rhs=rhs, rates=rates)
    solver = rarefy.Solver(
        euler.edges,
        gamma=euler.gamma,
        collision_time=collision_time,
        points="gauss",
        order=euler.order,
        boundaries="periodic",
    )
    solver.self_test(host)
    time = 0.0
    while time < end:
        dt = min(solver.max_step(host), end - time)
        solver.step(host, time, dt)
        time += dt
    # [end coupling]


if __name__ == "__main__":
    wave = Euler(cells=64)
    wave.set_gas(free_molecular_density(wave.x, 0), 1, 1)
    run(wave, end=0.5, collision_time=1e9)
    difference = wave.array(wave.solution)[0] - free_molecular_density(wave.x, 0.5)
    require("largest error in density, in free-molecular flow", np.abs(difference).max(), 1e-5)
