"""Memory and time against the number of cells."""

import numpy as np

from driver import HOSTS, Driver, machine
from page import Report

# For each host: the unknowns of a cell, the time of about six steps on one cell, and the cells along a side.
MESHES = {"DG": (9, 0.5, (32, 57, 102)), "finite volumes": (3, 2.3, (48, 85, 152))}
MOST_COPIES = 3.5
MOST_GROWTH = 1.3


def memory_and_time(driver: Driver, report: Report) -> None:
    rows = []
    for host, (unknowns, duration, sides) in MESHES.items():
        costs = []
        for side in sides:
            settings = {"mesh.cells": side, "velocity.points": 16, "time.end": duration / side}
            runs = [driver.run("cavity", HOSTS[host], settings, repeat=k) for k in range(2)]
            summary, peak, what = runs[0].summary, max(run.peak_bytes for run in runs), f"{host}, {side}²"
            values = summary["cells"] * summary["velocities"]
            step = min(run.summary["seconds"] for run in runs) / summary["steps"]
            costs.append(np.array([peak, step]) / summary["cells"])
            copies = report.at_most(peak / (2 * 8 * unknowns * values), MOST_COPIES, f"{what}, copies", ".2f")
            memory, time = (
                report.at_most(x, MOST_GROWTH, f"{what}, growth", ".2f") for x in costs[-1] / costs[0]
            )
            rows.append(
                [host, summary["cells"], f"{peak / 2**20:.0f}", copies, memory, f"{1e3 * step:.0f}", time]
            )
    report.table(
        ["Host", "Cells", "Peak MiB", "Copies of f", "Memory for a cell", "Step, ms", "Time for a cell"],
        [*rows, ["Bound", "", "", MOST_COPIES, MOST_GROWTH, "", MOST_GROWTH]],
    )
    report.blocks.append(machine(summary["simd"]))
