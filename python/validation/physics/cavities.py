"""Lid-driven cavities, in rarefied and in dense gas."""

from functools import partial

import numpy as np
from scipy.interpolate import RectBivariateSpline

from driver import Driver, Run, reference
from page import Report, panels
from spectral import Array

LID = 0.15

# One vortex of about the right strength, which saves the slowest part of the spin-up.
VORTEX = [
    f"{LID} * 10.8 * x^2 * (1 - x)^2 * y * (3 * y - 2)",
    f"{LID} * 21.6 * x * (1 - x) * (1 - 2 * x) * y^2 * (1 - y)",
]


def compare(report: Report, run: Run, lines: list[tuple[Array, Array]], source: str, bound: float) -> None:
    """Holds u along x = 1/2 and v along y = 1/2 to the positions and values in `lines`."""
    maps = run.maps
    x, y = maps["x"][0], maps["y"][:, 0]
    u, v = (RectBivariateSpline(y, x, maps[name] / LID) for name in ("velocity_x", "velocity_y"))
    profiles = [("u at x = 1/2", "y", partial(u.ev, yi=0.5)), ("v at y = 1/2", "x", partial(v.ev, 0.5))]
    figure, (field, *axes) = panels(1, 3, height=3.1)
    field.streamplot(x, y, maps["velocity_x"], maps["velocity_y"], color="white", linewidth=0.5, density=0.8)
    speed = np.hypot(maps["velocity_x"], maps["velocity_y"]) / LID
    figure.colorbar(field.pcolormesh(x, y, speed))
    field.set(title="speed over the lid's", xlabel="x", ylabel="y", xlim=(0, 1), ylim=(0, 1))
    rows = []
    for axis, (name, along, profile), (at, values) in zip(axes, profiles, lines, strict=True):
        axis.plot(x, profile(x), label="Rarefy")
        axis.plot(at, values, "ko", fillstyle="none", label=source)
        axis.set(title=name, xlabel=along)
        miss = np.abs(profile(at) - values).max()
        rows.append([name, report.at_most(miss, bound, name, ".2%"), f"{bound:.0%}"])
    axes[0].legend()
    report.table(["Velocity", "Largest difference, in lid speeds", "Bound"], rows)
    report.figure(figure, f"cavity-{source.lower()}", f"The cavity beside {source}")


def rarefied(driver: Driver, report: Report) -> None:
    ugks = reference("cavity-kn-0.075")
    lines = [(ugks["position"], ugks[name]) for name in ("u_at_mid_x_over_lid", "v_at_mid_y_over_lid")]
    compare(report, driver.run("cavity", {"time.steady": 1e-4}), lines, "UGKS", 0.01)


def dense(driver: Driver, report: Report) -> None:
    settings = {
        "gas.gamma": 2,
        "gas.model": "bgk",
        "gas.viscosity.reference": LID / 100,
        "mesh.cells": 64,
        "velocity.points": 8,
        "initial.velocity": VORTEX,
        "time.end": 4.5 / LID,
        "output.every": 0.75 / LID,
    }
    # The first and last rows are the walls themselves.
    ghia = {name: column[1:-1] for name, column in reference("ghia-re-100").items()}
    lines = [(ghia["y"], ghia["u_at_mid_x"]), (ghia["x"], ghia["v_at_mid_y"])]
    compare(report, driver.run("cavity", settings), lines, "Ghia", 0.03)
