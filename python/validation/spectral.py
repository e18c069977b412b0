"""Converged solutions of the BGK equation for smooth periodic flow in one dimension, with R = 1.

It shares no discretisation with Rarefy: Fourier collocation in space, the trapezoidal rule in velocity,
and the IMEX scheme ARS(4,4,3) of Ascher, Ruuth and Spiteri in time. The defaults are good to about 1e-8
on waves of moderate amplitude; raise `points`, `velocities` and `steps` to check another flow.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Initial = Callable[[Array], tuple[ArrayLike, ArrayLike, ArrayLike]]
CollisionLaw = Callable[[Array, Array, Array], ArrayLike]

# Row s gives stage s + 1 from the streaming and the collision terms of stages 0 to s.
STREAMING_WEIGHTS = np.array([[18, 0, 0, 0], [22, 2, 0, 0], [30, -30, 18, 0], [9, 63, 27, -63]]) / 36
COLLISION_WEIGHTS = np.array([[0, 0, 0, 0], [0, 1, 0, 0], [0, -3, 3, 0], [0, 9, -9, 3]]) / 6
DIAGONAL = 0.5

# A Maxwellian has fallen to 1e-14 of its peak this many thermal speeds away.
REACH = 8.0


@dataclass(frozen=True)
class Wave:
    """Density, momentum and total energy, as Fourier series. Results have those three on their first axis."""

    wavenumbers: Array
    amplitudes: NDArray[np.complex128]

    def at(self, x: ArrayLike) -> Array:
        """The values at points."""
        return self.means(x)

    def cell_means(self, edges: ArrayLike) -> Array:
        """The means between successive edges."""
        ends = np.asarray(edges, dtype=np.float64)
        return self.means((ends[1:] + ends[:-1]) / 2, np.diff(ends))

    def means(self, centres: ArrayLike, *widths: ArrayLike) -> Array:
        """The means over boxes around `centres`, one width for each side of a box as seen along the wave."""
        modes = np.exp(1j * np.multiply.outer(centres, self.wavenumbers))
        for width in widths:
            modes = modes * np.sinc(np.multiply.outer(width, self.wavenumbers) / (2 * np.pi))
        return np.asarray(np.einsum("qk,...k->q...", self.amplitudes, modes).real)


@dataclass(frozen=True)
class _Velocities:
    """A uniform grid that carries Chu's two distributions: of mass, and of the energy not in v."""

    nodes: Array
    gamma: float

    def moments(self, f: Array) -> Array:
        mass, hidden_energy = f * (self.nodes[1] - self.nodes[0])
        energy = mass @ self.nodes**2 / 2 + hidden_energy.sum(axis=1)
        return np.array([mass.sum(axis=1), mass @ self.nodes, energy])

    def primitives(self, f: Array) -> tuple[Array, Array, Array]:
        density, momentum, energy = self.moments(f)
        velocity = momentum / density
        return density, velocity, (self.gamma - 1) * (energy / density - velocity**2 / 2)

    def equilibrium(self, density: Array, velocity: Array, temperature: Array) -> Array:
        spread = np.sqrt(2 * temperature)[:, None]
        mass = np.exp(-(((self.nodes - velocity[:, None]) / spread) ** 2)) / (np.sqrt(np.pi) * spread)
        mass *= density[:, None]
        return np.array([mass, mass * temperature[:, None] * (1 / (self.gamma - 1) - 0.5)])


def smooth_wave(x: Array) -> tuple[Array, float, Array]:
    """Density 1 + 0.2 sin x at unit velocity and pressure, as density, velocity and temperature."""
    density = 1 + 0.2 * np.sin(x)
    return density, 1.0, 1 / density


def solve(
    initial: Initial,
    *,
    gamma: float,
    collision_time: float | CollisionLaw,
    end: float,
    length: float = 2 * np.pi,
    points: int = 64,
    velocities: int = 48,
    steps: int = 500,
) -> Wave:
    """Advances a gas on [0, length) from equilibrium to the time `end`.

    `initial(x)` gives density, velocity and temperature. `collision_time` is a number, or a function of
    x, density and temperature.
    """
    x = np.linspace(0, length, points, endpoint=False)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(points, length / points)
    density, velocity, temperature = (np.zeros(points) + np.asarray(field) for field in initial(x))
    reach = REACH * np.sqrt(temperature)
    grid = _Velocities(np.linspace((velocity - reach).min(), (velocity + reach).max(), velocities), gamma)
    dt = end / steps
    fewest = end * wavenumbers[-1] * np.abs(grid.nodes).max()
    if steps < fewest:
        raise ValueError(f"{steps} steps are unstable here; take at least {np.ceil(fewest):.0f}")

    f = grid.equilibrium(density, velocity, temperature)
    streaming, collisions = np.zeros((4, *f.shape)), np.zeros((5, *f.shape))
    for _ in range(steps):
        start = f
        for stage in range(4):
            gradient = np.fft.irfft(1j * wavenumbers[:, None] * np.fft.rfft(f, axis=1), points, axis=1)
            streaming[stage] = -grid.nodes * gradient
            f = start + dt * np.tensordot(STREAMING_WEIGHTS[stage], streaming, 1)
            f += dt * np.tensordot(COLLISION_WEIGHTS[stage], collisions[:4], 1)
            # Collisions keep the moments, so the implicit stage already knows its equilibrium.
            density, velocity, temperature = grid.primitives(f)
            time = collision_time(x, density, temperature) if callable(collision_time) else collision_time
            gap = grid.equilibrium(density, velocity, temperature) - f
            collisions[stage + 1] = gap / (np.reshape(time, (-1, 1)) + DIAGONAL * dt)
            f += DIAGONAL * dt * collisions[stage + 1]

    amplitudes = np.fft.rfft(grid.moments(f), norm="forward")
    amplitudes[:, 1 : (points + 1) // 2] *= 2
    return Wave(wavenumbers, amplitudes)
