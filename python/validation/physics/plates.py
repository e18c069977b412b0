"""Shear and heat conduction, between plates and in dense gas."""

from itertools import product

import numpy as np

from driver import HOSTS, Driver, Run
from page import Report, panels

# The shear Π and the heat flux Q of the linearised equations, for each model and rarefaction δ.
PLATES = {
    "bgk": {
        0.1: (0.522325, 0.527607),
        1: (0.338925, 0.361562),
        10: (0.0831122, 0.0991778),
        100: (0.00980081, 0.0121826),
    },
    "shakhov": {
        0.1: (0.522321, 0.535136),
        1: (0.338820, 0.400143),
        10: (0.0830825, 0.134839),
        100: (0.00980039, 0.0180448),
    },
}
SLIDING, WARMING = 0.02, 0.01


def between_plates(driver: Driver, model: str, rarefaction: float, host: str) -> Run:
    plates = {
        "gas.model": model,
        "gas.viscosity.reference": 0.5**0.5 / rarefaction,
        "boundary.left.velocity": [0, -SLIDING / 2],
        "boundary.right.velocity": [0, SLIDING / 2],
        "boundary.left.temperature": 1 - WARMING / 2,
        "boundary.right.temperature": 1 + WARMING / 2,
        "time.steady": 1e-7,
    }
    return driver.run("couette", plates, HOSTS[host])


def loads(run: Run) -> tuple[float, float]:
    """Π and Q. The heat of friction goes to both plates alike, and drops out."""
    left, right = (run.summary["walls"][side] for side in ("left", "right"))
    shear, heat_flux = ((left[load] - right[load]) / 2 for load in ("shear", "heat_flux"))
    return shear * 2**0.5 / SLIDING, heat_flux / (2**0.5 * WARMING)


def wall_loads(driver: Driver, report: Report) -> None:
    rows = []
    for model, table in PLATES.items():
        for rarefaction, exact in table.items():
            row = [f"`{model}`", f"{rarefaction}"]
            for k, load in enumerate("ΠQ"):
                row.append(f"{exact[k]:.6g}")
                for host in HOSTS:
                    miss = loads(between_plates(driver, model, rarefaction, host))[k] / exact[k] - 1
                    row.append(
                        report.at_most(miss, 0.005, f"{load}, {model}, δ = {rarefaction}, {host}", "+.2%")
                    )
            rows.append(row)
    bounds = ["Bound", "", *["", "0.5%", "0.5%"] * 2]
    report.table(["Model", "δ", "Π", *HOSTS, "Q", *HOSTS], [*rows, bounds])

    figure, (velocity, temperature) = panels(1, 2)
    for (k, rarefaction), (host, style) in product(
        enumerate(PLATES["shakhov"]), zip(HOSTS, "-.", strict=True)
    ):
        cells = between_plates(driver, "shakhov", rarefaction, host).cells
        label = f"δ = {rarefaction}" if host == "DG" else None
        velocity.plot(cells["x"], cells["velocity_y"] / SLIDING, f"C{k}{style}", label=label)
        temperature.plot(cells["x"], (cells["temperature"] - 1) / WARMING, f"C{k}{style}")
    velocity.set(xlabel="x/H", ylabel="velocity / U", title="lines: DG; dots: finite volumes")
    velocity.legend()
    temperature.set(xlabel="x/H", ylabel="(T − 1)/ΔT")
    report.figure(figure, "plates", "Slip and temperature jump between the plates")


def transport_coefficients(driver: Driver, report: Report) -> None:
    cells, rows = 96, []
    viscosity = 2 * np.pi / cells / 500
    waves = {
        "gas.gamma": "5/3",
        "gas.viscosity.reference": viscosity,
        "gas.viscosity.temperature": 1,
        "gas.viscosity.exponent": 0.81,
        "mesh.cells": cells,
        "initial.density": "1 + 1e-4 * sin(x)",
        "initial.velocity": [0, "1e-4 * sin(x)"],
        "time.end": 4,
        "output.every": 1,
    }
    for (model, prandtl), host in product([("bgk", 1), ("shakhov", 2 / 3), ("es-bgk", 2 / 3)], HOSTS):
        run = driver.run("wave", waves, {"gas.model": model}, HOSTS[host])
        amplitudes = [
            np.array([at["velocity_y"], np.log(at["density"] ** (5 / 3) / at["pressure"])]) @ np.sin(at["x"])
            for at in run.snapshots
        ]
        shear, heat = -np.polyfit(run.summary["snapshots"], np.log(amplitudes), 1)[0]
        misses = shear / viscosity - 1, shear / heat / prandtl - 1
        rows.append(
            [f"`{model}`", host, *(report.at_most(miss, 0.01, model, "+.2%") for miss in misses), "1%"]
        )
    report.table(["Model", "Host", "Viscosity", "Prandtl number", "Bound"], rows)
