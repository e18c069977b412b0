"""The spectral solver is the right answer of other tests, so it meets exact ones here."""

import numpy as np
import pytest

import spectral
from checks import free_molecular_density

X = np.linspace(0, 2 * np.pi, 13)


def test_free_molecular():
    wave = spectral.solve(
        lambda x: (free_molecular_density(x, 0), 1, 1), gamma=1.4, collision_time=1e12, end=0.5
    )
    assert wave.at(X)[0] == pytest.approx(free_molecular_density(X, 0.5), abs=1e-8)


def test_the_continuum_carries_an_entropy_wave_unchanged():
    wave = spectral.solve(spectral.smooth_wave, gamma=5 / 3, collision_time=1e-12, end=0.5)
    density = 1 - 0.2 * np.diff(np.cos(X - 0.5)) / np.diff(X)
    assert wave.cell_means(X) == pytest.approx(np.array([density, density, 1.5 + density / 2]), abs=1e-8)


@pytest.mark.parametrize("gamma", [3, 5 / 3, 1.4])
def test_an_entropy_wave_decays_by_heat_conduction(gamma):
    """The Prandtl number of BGK is 1, so the diffusivity is εT."""

    def initial(x):
        density = 1 + 1e-6 * np.sin(x)
        return density, 0, 1 / density

    wave = spectral.solve(initial, gamma=gamma, collision_time=lambda x, rho, T: 0.003 / rho, end=2, points=8)
    density, _, energy = wave.at(np.pi / 2)
    entropy = np.log((gamma - 1) * energy / density**gamma)
    assert -np.log(entropy / (-1e-6 * gamma)) == pytest.approx(0.003 * 2, rel=0.01)


def test_too_few_steps_are_refused():
    with pytest.raises(ValueError, match="unstable"):
        spectral.solve(spectral.smooth_wave, gamma=3, collision_time=1, end=50)
