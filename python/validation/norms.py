"""Distances between solutions on uniform 1D meshes."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from driver import Run
from spectral import Array, Wave

Profile = Callable[[Array], Array]


def coarsened(means: Array, cells: int) -> Array:
    return np.asarray(means.reshape(cells, -1).mean(axis=1))


def l1_distance(means: Array, finer: Array) -> float:
    """The mean difference of cell means."""
    return float(np.abs(means - coarsened(finer, len(means))).mean())


def polynomial(run: Run, nodal: Array) -> Profile:
    """The piecewise polynomial through values at the nodes of a DG run."""
    nodes = run.nodes["x"].reshape(run.summary["cells"], -1)
    (cells, order), left, width = nodes.shape, nodes[0, 0], nodes[0, -1] - nodes[0, 0]
    modes = legendre.legfit(2 * (nodes[0] - left) / width - 1, nodal.reshape(cells, order).T, order - 1)

    def at(x: Array) -> Array:
        cell, within = np.divmod((x - left) / width, 1)
        return np.asarray(legendre.legval(2 * within - 1, modes[:, cell.astype(int)], tensor=False))

    return at


def l2_distance(run: Run, first: Profile, second: Profile) -> float:
    """The root of the integral of the squared difference, by Gauss's rule in the cells of the run."""
    centres, (points, weights) = run.cells["x"], legendre.leggauss(8)
    half = (centres[1] - centres[0]) / 2
    x = np.add.outer(centres, half * points)
    return float(np.sqrt(half * (weights * (first(x) - second(x)) ** 2).sum()))


def periodic_lines(run: Run, means: Array) -> Profile:
    """The piecewise linear profile of a periodic finite-volume run, with central slopes."""
    centres, rises = run.cells["x"], (np.roll(means, -1) - np.roll(means, 1)) / 2

    def at(x: Array) -> Array:
        cell, within = np.divmod((x - centres[0]) / (centres[1] - centres[0]) + 0.5, 1)
        return np.asarray(means[cell.astype(int)] + rises[cell.astype(int)] * (within - 0.5))

    return at


def l2_density_error(run: Run, exact: Wave) -> float:
    if (run.directory / "nodes.csv").exists():
        density = polynomial(run, run.nodes["density"])
    else:
        density = periodic_lines(run, run.cells["density"])
    return l2_distance(run, density, lambda x: exact.at(x)[0])
