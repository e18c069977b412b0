"""The asymptotic test, the accuracy test, and the flux that the paper's schemes lose."""

from itertools import pairwise, product

import numpy as np

from driver import Driver, Run, Settings
from norms import Profile, l2_distance, polynomial
from page import Report, panels, scientific, short
from paper import printed
from physics.waves import COLLISION_TIMES, exact_wave, wave_errors
from spectral import Array

VARIANTS: dict[str, Settings] = {
    "`berk2`": {"time.scheme": "berk2"},
    "`berk2-bdf2`, no fix": {"time.conservation_fix": False},
    "`berk2-bdf2`": {},
}
COURANT_NUMBERS = {2: 0.2, 3: 0.1, 4: 0.05}


def density(run: Run) -> Profile:
    return polynomial(run, run.nodes["density"])


def temperature(run: Run) -> Profile:
    """From the polynomials of the conserved variables, at γ = 3."""
    rho, u, theta = (run.nodes[name] for name in ("density", "velocity_x", "temperature"))
    mass, momentum, twice_energy = (polynomial(run, rho * weight) for weight in (1, u, u**2 + theta))
    return lambda x: twice_energy(x) / mass(x) - (momentum(x) / mass(x)) ** 2


def carried_wave(x: Array) -> Array:
    return 1 + 0.2 * np.sin(10 * (x - 0.1))


def asymptotic(driver: Driver, report: Report) -> None:
    fields = {"density": (density, carried_wave), "temperature": (temperature, lambda x: 1 / carried_wave(x))}
    for name, (profile, exact) in fields.items():
        rows = []
        for k, cells in enumerate(2**power for power in range(3, 10)):
            bound, row = 1.02 if cells <= 32 else 1.6, [f"{cells}"]
            for variant, settings in VARIANTS.items():
                run = driver.run("asymptotic", settings, {"mesh.cells": cells})
                error = l2_distance(run, profile(run), exact)
                theirs = printed.ASYMPTOTIC[name][variant != "`berk2`"][k]
                close = name != "density" or 1 / bound <= error / theirs <= bound
                row += [
                    scientific(theirs, 3),
                    report.require(close, scientific(error, 3), f"{variant}, {cells}"),
                ]
            rows.append([*row, f"× {bound}" if name == "density" else "none"])
        header = [text for variant in VARIANTS for text in ("Paper", variant)]
        report.table([f"Cells ({name})", *header, "Bound"], rows)


def with_orders(errors: list[float]) -> list[str]:
    orders = ["", *(f" ({np.log2(coarse / fine):.1f})" for coarse, fine in pairwise(errors))]
    return [scientific(error, 2) + order for error, order in zip(errors, orders, strict=True)]


def accuracy(driver: Driver, report: Report) -> None:
    meshes = [16, 32, 64, 128, 256, 512]
    for offset, variant in [(0, "`berk2`"), (3, "`berk2-bdf2`")]:
        rows = []
        for time, theirs in printed.ACCURACY.items():
            columns = [[short(time), "", "", "", ""], [f"{cells}" for cells in meshes[:-1]]]
            for k, (order, cfl) in enumerate(COURANT_NUMBERS.items(), offset):
                settings = {"gas.collision_time": time, "mesh.order": order, "time.cfl": cfl}
                runs = [
                    driver.run("asymptotic", VARIANTS[variant], settings, {"mesh.cells": n}) for n in meshes
                ]
                ours = [l2_distance(fine, density(coarse), density(fine)) for coarse, fine in pairwise(runs)]
                columns += [with_orders([row[k] for row in theirs]), with_orders(ours)]
            rows += list(zip(*columns, strict=True))
        header = [text for order in COURANT_NUMBERS for text in (f"Paper, DG{order}", variant)]
        report.table(["ε", "Cells", *header], rows)


def flaw(driver: Driver, report: Report) -> None:
    figure, (share, error) = panels(1, 2)
    ratio = np.geomspace(1e-3, 1e3, 200)
    share.semilogx(ratio, 1 / (1 + ratio) + ratio / (2 + ratio), "k")
    share.set(xlabel="Δt/ε", ylabel="share of the flux")
    times, errors = COLLISION_TIMES[2:], {}
    for (k, scheme), (mesh, style) in product(enumerate(["berk2-bdf2", "blended"]), enumerate(["--", "-"])):
        errors[scheme, mesh] = [
            wave_errors(driver, exact_wave(3.0, time), {"gas.collision_time": time, "time.scheme": scheme})[
                mesh
            ]
            for time in times
        ]
        error.loglog(times, errors[scheme, mesh], f"C{k}o{style}", label=f"{scheme}, {64 << mesh} cells")
    error.set(xlabel="ε", ylabel="L2 error in density")
    figure.legend(loc="outside right center")
    rows = [
        [short(time), *(scientific(column[k]) for column in errors.values())] for k, time in enumerate(times)
    ]
    header = ["ε", "`berk2-bdf2`, 64 cells", "128 cells", "`blended`, 64 cells", "128 cells"]
    report.table(header, rows[:7])
    report.figure(
        figure, "paper-flaw", "The share of the flux that a step carries, and the error that follows"
    )
