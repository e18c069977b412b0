"""Exact densities of Riemann problems, as functions of x/t, in the two limits of the collision time."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc

from spectral import Array


class State(NamedTuple):
    density: float
    velocity: float
    pressure: float

    def mirrored(self) -> "State":
        return self._replace(velocity=-self.velocity)

    def sound(self, gamma: float) -> float:
        return float(np.sqrt(gamma * self.pressure / self.density))


def free_molecular(left: State, right: State, speed: Array) -> Array:
    def faster_than(gas: State, least: Array) -> Array:
        return np.asarray(gas.density / 2 * erfc((least - gas.velocity) / gas.sound(2)))

    return faster_than(left, speed) + faster_than(right.mirrored(), -speed)


def _velocity_behind(gamma: float, gas: State, pressure: float) -> float:
    """Behind the left-going shock or rarefaction that takes the gas to that pressure."""
    rise = pressure / gas.pressure
    if rise > 1:
        loss = (rise - 1) * np.sqrt(2 / (gamma * ((gamma + 1) * rise + gamma - 1)))
    else:
        loss = 2 / (gamma - 1) * (rise ** ((gamma - 1) / (2 * gamma)) - 1)
    return float(gas.velocity - gas.sound(gamma) * loss)


def _left_wave(gamma: float, gas: State, pressure: float, speed: Array) -> Array:
    rise, mach = pressure / gas.pressure, (gas.velocity - speed) / gas.sound(gamma)
    if rise > 1:
        compression = ((gamma + 1) * rise + gamma - 1) / ((gamma - 1) * rise + gamma + 1)
        ahead = mach > np.sqrt(((gamma + 1) * rise + gamma - 1) / (2 * gamma))
        return gas.density * np.where(ahead, 1, compression)
    sound = np.clip((2 + (gamma - 1) * mach) / (gamma + 1), rise ** ((gamma - 1) / (2 * gamma)), 1)
    return np.asarray(gas.density * sound ** (2 / (gamma - 1)))


def euler(gamma: float, left: State, right: State, speed: Array) -> Array:
    """The solution of the Euler equations, which may hold a vacuum."""
    image = right.mirrored()

    def closing_speed(pressure: float) -> float:
        return _velocity_behind(gamma, left, pressure) + _velocity_behind(gamma, image, pressure)

    pressure = 0.0
    if closing_speed(0) > 0:
        pressure = np.exp(brentq(lambda exponent: closing_speed(np.exp(exponent)), -300, 300))
    contact = (_velocity_behind(gamma, left, pressure) - _velocity_behind(gamma, image, pressure)) / 2
    sides = _left_wave(gamma, left, pressure, speed), _left_wave(gamma, image, pressure, -speed)
    return np.where(speed < contact, *sides)
