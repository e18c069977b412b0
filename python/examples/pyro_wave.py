"""A wave along the diagonal of a periodic square of rarefied gas, with pyro as the host.

A 2D host must give its face fluxes, and pyro's whole step does not return them. So the host is pyro's flux
routine, as a right-hand side: the library takes the stages that pyro calls TVD3.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyro import Pyro
from pyro.compressible_rk.fluxes import fluxes

import rarefy
from checks import free_molecular_density, require

Array = NDArray[np.float64]

VARIABLES = ("density", "x-momentum", "y-momentum", "energy")
GAMMA = 5 / 3
# One wavelength of 2π fits along each axis.
SIDE = 2 * np.pi * np.sqrt(2)


def diagonal_wave(cells: int, gas: Callable[[Array], Array]) -> Any:
    """An ordinary pyro simulation. `gas` gives density, momentum and energy at a distance along the wave."""

    def initialise(data: Any, _: object) -> None:
        density, momentum, energy = gas((data.grid.x2d + data.grid.y2d) / np.sqrt(2))
        values = density, momentum / np.sqrt(2), momentum / np.sqrt(2), energy
        for name, value in zip(VARIABLES, values, strict=True):
            data.get_var(name)[:, :] = value

    inputs: dict[str, object] = {"eos.gamma": GAMMA, "compressible.temporal_method": "TVD3"}
    inputs |= {"mesh.nx": cells, "mesh.ny": cells, "mesh.xmax": SIDE, "mesh.ymax": SIDE}
    inputs |= {f"mesh.{side}boundary": "periodic" for side in ("xl", "xr", "yl", "yr")}
    # pyro leaves its artificial viscosity off the last face of each axis, which breaks periodic conservation.
    inputs["compressible.cvisc"] = 0.0
    pyro = Pyro("compressible_rk")
    pyro.add_problem("wave", initialise)
    pyro.initialize_problem("wave", inputs_dict=inputs)
    return pyro.get_sim()


def run(sim: Any, end: float, **settings: Any) -> list[float]:
    """Advances the simulation as a rarefied gas with these settings of Rarefy. Returns the steps taken."""
    # [begin coupling]
    data, grid = sim.cc_data, sim.cc_data.grid
    order = [data.names.index(name) for name in VARIABLES]  # pyro keeps the energy second.
    i, j, nx, ny = grid.ilo, grid.jlo, grid.nx, grid.ny
    flux_x, flux_y, rates = np.empty((4, nx + 1, ny)), np.empty((4, nx, ny + 1)), np.empty((4, nx, ny))

    def rhs(time: float) -> None:
        data.t = time
        data.fill_BC_all()
        across_x, across_y = fluxes(data, sim.rp, sim.ivars, sim.solid, sim.tc)
        flux_x[:] = np.moveaxis(across_x[i : i + nx + 1, j : j + ny, order], 2, 0)
        flux_y[:] = np.moveaxis(across_y[i : i + nx, j : j + ny + 1, order], 2, 0)
        rates[:] = -np.diff(flux_x, axis=1) / grid.dx - np.diff(flux_y, axis=2) / grid.dy

    state = [data.get_var(name).v() for name in VARIABLES]
    host = rarefy.Host(state, rhs=rhs, rates=rates, fluxes=[flux_x, flux_y])
    x, y = grid.xl[i : i + nx + 1], grid.yl[j : j + ny + 1]
    gamma, cfl = sim.rp.get_param("eos.gamma"), sim.rp.get_param("driver.cfl")
    with rarefy.Solver(x, y, gamma=gamma, boundaries="periodic", **settings) as solver:
        time, steps = data.t, []
        solver.self_test(host, time)
        while time < end:
            steps.append(min(solver.max_step(host, cfl), end - time))
            solver.step(host, time, steps[-1])
            time += steps[-1]
    data.t = time
    # [end coupling]
    return steps


def isothermal_wave(distance: Array) -> Array:
    return np.multiply.outer([1, 1, 1 / (GAMMA - 1) + 0.5], free_molecular_density(distance, 0))


if __name__ == "__main__":
    wave = diagonal_wave(32, isothermal_wave)
    run(wave, end=0.5, collision_time=1e9)
    mesh = wave.cc_data.grid
    exact = free_molecular_density((mesh.x2d.v() + mesh.y2d.v()) / np.sqrt(2), 0.5)
    error = np.abs(wave.cc_data.get_var("density").v() - exact).mean()
    require("L1 error in density, in free-molecular flow", error, 1e-4)
