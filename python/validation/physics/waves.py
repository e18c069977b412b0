"""Orders of convergence on the smooth wave, against the spectral solver."""

from functools import cache

import numpy as np

import spectral
from driver import HOSTS, Driver, Settings
from norms import l2_density_error
from page import Report, panels, scientific, short
from physics.plane import periodic_box

LEAST_ORDER = 1.9
LEAST_ORDER_IN_3D = 1.8
LARGEST_ERRORS = {"DG": 1e-6, "finite volumes": 1.2e-4}
COLLISION_TIMES = [10.0**power for power in range(-8, 4)]


@cache
def exact_wave(gamma: float, collision_time: float | spectral.CollisionLaw) -> spectral.Wave:
    return spectral.solve(spectral.smooth_wave, gamma=gamma, collision_time=collision_time, end=0.5)


def wave_errors(driver: Driver, exact: spectral.Wave, *settings: Settings) -> list[float]:
    """On 64 and on 128 cells."""
    return [l2_density_error(driver.run("wave", *settings, {"mesh.cells": n}), exact) for n in (64, 128)]


def every_collision_time(driver: Driver, report: Report) -> None:
    def row(name: str, time: str, gas: Settings, exact: spectral.Wave) -> list[str]:
        entries = [name, time]
        for host, settings in HOSTS.items():
            coarse, fine = wave_errors(driver, exact, gas, settings)
            errors[name, time, host], what = fine, f"γ = {name}, ε = {time}, {host}"
            bounded = name == "3" and isinstance(gas["gas.collision_time"], float)
            entries.append(report.at_most(fine, LARGEST_ERRORS[host], what) if bounded else scientific(fine))
            entries.append(report.at_least(np.log2(coarse / fine), LEAST_ORDER, what))
        return entries

    errors: dict[tuple[str, str, str], float] = {}
    figure, axes = panels(1, 2)
    rows, few = [], [1e-8, 1e-4, 1e-3, 1e-2, 1e3]
    for name, gamma, times in [("3", 3.0, COLLISION_TIMES), ("5/3", 5 / 3, few), ("7/5", 7 / 5, few)]:
        for time in times:
            gas = {"gas.gamma": gamma, "gas.collision_time": time}
            rows.append(row(name, short(time), gas, exact_wave(gamma, time)))
        for axis, host in zip(axes, HOSTS, strict=True):
            axis.loglog(times, [errors[name, short(time), host] for time in times], "o-", label=f"γ = {name}")
    varying = exact_wave(3.0, lambda x, _density, _temperature: 10 ** (2.5 * np.sin(x) - 2.5))
    rows.append(row("3", "1e-5 to 1", {"gas.collision_time": "10^(2.5 * sin(x) - 2.5)"}, varying))

    report.table(
        ["γ", "ε", "Error, DG", "Order", "Error, finite volumes", "Order"],
        [
            *rows,
            ["Bound", "", *(short(x) for bound in LARGEST_ERRORS.values() for x in (bound, LEAST_ORDER))],
        ],
    )
    for axis, (host, bound) in zip(axes, LARGEST_ERRORS.items(), strict=True):
        axis.axhline(bound, color="k", linestyle=":", label="bound")
        axis.set(title=host, xlabel="ε", ylabel="L2 error on 128 cells", ylim=(bound / 30, bound * 3))
    axes[1].legend(ncols=2)
    report.figure(figure, "wave", "The error of the smooth wave at each collision time")


def diagonal_error(driver: Driver, host: str, dimensions: int, time: float, cells: int) -> float:
    axes, root = "xyz"[:dimensions], np.sqrt(dimensions)
    wave: dict[str, object] = {
        "gas.collision_time": time,
        "initial.density": f"1 + 0.2 * sin(({' + '.join(axes)}) / sqrt({dimensions}))",
        "initial.velocity": [1 / root] * dimensions,
    }
    if dimensions == 3:
        wave["velocity.points"] = 12
    means = driver.run("wave", periodic_box(2 * np.pi * root, cells, dimensions), HOSTS[host], wave).cells
    phase, widths = sum(means[axis] for axis in axes) / root, [2 * np.pi / cells] * dimensions
    return float(np.sqrt(np.mean((means["density"] - exact_wave(5 / 3, time).means(phase, *widths)[0]) ** 2)))


def diagonal(driver: Driver, report: Report) -> None:
    cases = [
        ("DG", 2, (6, 12, 24), LEAST_ORDER),
        ("finite volumes", 2, (12, 24, 48), LEAST_ORDER),
        ("finite volumes", 3, (6, 12, 24), LEAST_ORDER_IN_3D),
    ]
    figure, axes = panels(1, len(cases))
    rows = []
    for axis, (host, dimensions, meshes, bound) in zip(axes, cases, strict=True):
        title, finest = f"{host}, {dimensions}D", f"{meshes[2]}{'²' if dimensions == 2 else '³'}"
        for time in (1e-6, 1e-2, 1e2):
            errors = [diagonal_error(driver, host, dimensions, time, cells) for cells in meshes]
            order = report.at_least(np.log2(errors[1] / errors[2]), bound, f"{title}, ε = {short(time)}")
            rows.append([host, short(time), finest, scientific(errors[2]), order, bound])
            axis.loglog(meshes, errors, "o-", label=f"ε = {short(time)}")
        axis.loglog(meshes, 2 * errors[0] / 4.0 ** np.arange(3), "k:", label="order 2")
        axis.set(title=title, xlabel="cells along a side", ylabel="error")
        axis.set_xticks(meshes, map(str, meshes))
        axis.set_xticks([], minor=True)
    axes[0].legend()
    report.table(["Host", "ε", "Cells", "Error", "Order", "Bound"], rows)
    report.figure(figure, "diagonal", "Convergence of the diagonal wave")
