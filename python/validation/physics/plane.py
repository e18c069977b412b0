"""A decaying vortex, and a jet into near vacuum."""

import numpy as np
from matplotlib.colors import LogNorm

from driver import HOSTS, Driver, Settings
from page import Report, panels, scientific


def periodic_box(side: float, cells: int, dimensions: int = 2) -> Settings:
    """Makes the case `wave` a monatomic gas in a square or a cube."""
    sides = ["bottom", "top", "back", "front"][: 2 * dimensions - 2]
    return {
        "gas.gamma": "5/3",
        "mesh.cells": cells,
        **{f"mesh.{axis}": [0, side] for axis in "xyz"[:dimensions]},
        **{f"boundary.{name}": "periodic" for name in sides},
    }


def taylor_green(driver: Driver, report: Report) -> None:
    speed, rows = 0.05, []
    figure, axes = panels(1, 2)
    for axis, (host, cells) in zip(axes, [("DG", 16), ("finite volumes", 48)], strict=True):
        viscosity = 2 * np.pi / cells / 10
        vortex = {
            "gas.collision_time": viscosity,
            "initial.density": 1,
            "initial.velocity": [f"{speed} * sin(x) * cos(y)", f"-{speed} * cos(x) * sin(y)"],
            "initial.pressure": f"1 + {speed}^2 / 4 * (cos(2 * x) + cos(2 * y))",
            "time.end": 4,
            "output.every": 0.5,
        }
        run = driver.run("wave", periodic_box(2 * np.pi, cells), HOSTS[host], vortex)
        times, amplitudes = np.array(run.summary["snapshots"]), []
        for at in run.snapshots:
            x, y = at["x"], at["y"]
            mode = at["velocity_x"] * np.sin(x) * np.cos(y) - at["velocity_y"] * np.cos(x) * np.sin(y)
            # The mean of the mode over a cell is sinc² of its value at the centre.
            amplitudes.append(2 * mode.mean() / (speed * np.sinc(1 / cells) ** 2))
        rate = -np.polyfit(times, np.log(amplitudes), 1)[0]
        miss = report.at_most(rate / (2 * viscosity) - 1, 0.03, host, "+.2%")
        rows.append([host, f"{cells}²", f"{rate:.5f}", f"{2 * viscosity:.5f}", miss, "3%"])
        axis.plot(times, amplitudes, "o", label="Rarefy")
        axis.plot(times, np.exp(-2 * viscosity * times), "k", linewidth=0.7, label="exp(−2νt)")
        axis.set(title=f"{host}, {cells}² cells", xlabel="t", ylabel="amplitude")
    axes[0].legend()
    report.table(["Host", "Cells", "Rate of decay", "2ν", "Difference", "Bound"], rows)
    report.figure(figure, "taylor-green", "The decay of a Taylor-Green vortex")


def plume(driver: Driver, report: Report) -> None:
    coarse = {"mesh.cells": 20, "time.end": 5, "output.every": 0.1}
    dense = driver.run("plume", coarse)
    free = driver.run("plume", coarse, {"gas.viscosity.reference": 1e6})
    rows = []
    for name, run in [("as built in", dense), ("in free-molecular flow", free)]:
        for field in ("density", "pressure"):
            least = float(np.min([snapshot[field] for snapshot in run.snapshots]))
            what = f"Least {field}, {name}"
            rows.append([what, report.require(least > 0, scientific(least), what), "above 0"])
    slit = free.summary["sides"]["left"]["stretches"][0]
    effusion = (1 - 1e-5) * slit["length"] / np.sqrt(2 * np.pi)
    miss = report.at_most(slit["mass_flow"] / effusion - 1, 0.01, "mass flow", "+.3%")
    rows.append(["Mass flow in free-molecular flow, against Δp/√(2πRT) for each width of slit", miss, "1%"])
    report.table(["Quantity", "Rarefy", "Bound"], rows)

    figure, (*fields, along) = panels(1, 3, height=3)
    for axis, run, title in zip(
        fields, [dense, free], ["as built in", "in free-molecular flow"], strict=True
    ):
        maps = run.maps
        colours = axis.pcolormesh(maps["x"][0], maps["y"][:, 0], maps["density"], norm=LogNorm(1e-4, 1))
        axis.set(title=f"density, {title}", xlabel="x", ylabel="y")
        along.semilogy(maps["x"][0], maps["density"][0], "o", label=title)
    figure.colorbar(colours)
    # A point sees the reservoir under the angle of the slit, less the atoms too slow to have arrived.
    x = np.linspace(0.01, 7.5, 200)
    angles = np.multiply.outer(np.arctan(0.5 / x), (np.arange(50) + 0.5) / 50)
    arrived = np.exp(-((x[:, None] / np.cos(angles) / free.summary["time"]) ** 2) / 2).mean(axis=1)
    along.semilogy(
        x, np.arctan(0.5 / x) / np.pi * arrived, "k", linewidth=0.7, label="exact free-molecular flow"
    )
    along.set(title="density along the axis", xlabel="x")
    along.legend()
    report.figure(figure, "plume", "The density of the plume")
