"""The right answers by which the examples check themselves."""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray


def sod_error(density: NDArray[np.float64], reference: str | Path) -> float:
    """The L1 distance of equal cells on [0, 1] from a file like tests/data/sod-1e-2.csv."""
    fine = np.genfromtxt(reference, delimiter=",", names=True)["density"]
    return float(np.abs(density - fine.reshape(len(density), -1).mean(axis=1)).mean())


def free_molecular_density(x: ArrayLike, time: float) -> NDArray[np.float64]:
    """Without collisions, from density 1 + 0.2 sin x at velocity 1 and temperature 1."""
    return np.asarray(1 + 0.2 * np.exp(-(time**2) / 2) * np.sin(np.asarray(x) - time))


def require(what: str, error: float, allowed: float) -> None:
    print(f"{what}: {error:.3e} (allowed: {allowed:.1e})")
    if not error <= allowed:
        sys.exit(1)


def require_sod_density(density: NDArray[np.float64], reference: str | Path) -> None:
    require("L1 error in density", sod_error(density, reference), 4e-4)
