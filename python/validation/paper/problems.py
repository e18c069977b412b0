"""The shock tubes and the gas injection: steps, times and profiles."""

from collections.abc import Iterator
from itertools import product

from driver import Driver, Run, Settings, machine
from norms import coarsened, l1_distance
from page import Report, panels, scientific, short
from paper import printed

COLLISION_TIMES = (1.0, 1e-2, 1e-6)
SCHEMES = {"IMEX3L": "imex3", "IMEX2L": "imex2", "BERK2L": "berk2-bdf2", "BERK2LS": "berk2-bdf2"}
FIELDS = {"density": "ρ", "velocity_x": "u", "temperature": "θ"}

# How far the steps of BERK2L may lie from the paper's.
STEP_BOUNDS = {"sod": 0.05, "gas-injection": 0.15}
LEAST_SPEED_UP = 20

# The end times of the problems that take the IMEX schemes long.
LONG_RUNS = {"shu-osher": 1.8, "gas-injection": 0.1}


def settings_of(problem: str, name: str) -> Settings:
    courant_numbers = (0.1, 0.1, 0.1, 0.025) if problem == "gas-injection" else (0.14, 0.2, 0.2, 0.1)
    limiter = {"time.limiter": "tvb"} if name.startswith("BERK") else {}
    return {"time.scheme": SCHEMES[name], "time.cfl": courant_numbers[list(SCHEMES).index(name)], **limiter}


def solve(driver: Driver, problem: str, time: float, name: str) -> Run:
    settings = settings_of(problem, name) if name in SCHEMES else {"time.scheme": name}
    return driver.run(problem, {"gas.collision_time": time}, settings)


def every_problem() -> Iterator[tuple[str, tuple[int, float]]]:
    return product(printed.STEPS, enumerate(COLLISION_TIMES))


def steps(driver: Driver, report: Report) -> None:
    rows = []
    for problem, (k, time) in every_problem():
        row, bound = [f"`{problem}`", short(time)], STEP_BOUNDS.get(problem)
        for name, theirs in zip(SCHEMES, printed.STEPS[problem][k], strict=True):
            ours = solve(driver, problem, time, name).summary["steps"]
            close = name != "BERK2L" or bound is None or abs(ours / theirs - 1) <= bound
            row.append(report.require(close, f"{theirs} / {ours}", f"{problem}, ε = {short(time)}"))
        rows.append([*row, f"{bound:.0%}" if bound else "none"])
    report.table(["Problem", "ε", *SCHEMES, "Bound on BERK2L"], rows)


def seconds(driver: Driver, problem: str, time: float, name: str) -> float:
    """The best of two runs. The IMEX schemes have a fixed step, so a part of a long run tells its time."""
    settings = {"gas.collision_time": time, **settings_of(problem, name)}
    parts = 1
    if name.startswith("IMEX") and problem in LONG_RUNS:
        parts = 20
        settings["time.end"] = LONG_RUNS[problem] / parts
    return parts * float(min(driver.run(problem, settings, repeat=k).summary["seconds"] for k in range(2)))


def speed(driver: Driver, report: Report) -> None:
    pairs, rows = list(product(["BERK2L", "BERK2LS"], ["IMEX3L", "IMEX2L"])), []
    for problem, (k, time) in every_problem():
        theirs = dict(zip(SCHEMES, printed.SECONDS[problem][k], strict=True))
        ours = {name: seconds(driver, problem, time, name) for name in SCHEMES}
        row = [f"`{problem}`", short(time), f"{theirs['BERK2L']:.2f} / {ours['BERK2L']:.3f}"]
        for fast, slow in pairs:
            ratio, bounded = (
                ours[slow] / ours[fast],
                (problem, k, fast, slow) == ("gas-injection", 0, *pairs[0]),
            )
            text = f"{theirs[slow] / theirs[fast]:.1f} / {ratio:.1f}"
            row.append(report.require(not bounded or ratio >= LEAST_SPEED_UP, text, problem))
        rows.append(row)
    report.table(["Problem", "ε", "BERK2L, seconds", *(f"{fast} over {slow}" for fast, slow in pairs)], rows)
    report.blocks.append(machine(solve(driver, "sod", 1.0, "BERK2L").summary["simd"]))


def resolved(driver: Driver, problem: str, time: float) -> Run:
    """The counterpart of the paper's IMEX3H."""
    # No gas moves left faster than 30 in the injection, and a uniform grid needs half the points.
    leaner = {"velocity.grid": "uniform", "velocity.range": [-30, 110], "velocity.points": 448}
    grid = leaner if problem == "gas-injection" else {}
    settings = {"gas.collision_time": time, "mesh.cells": 400}
    if time == 1 and problem in ("sod", "lax"):
        # In nearly free-molecular flow each velocity leaves a step, and the mesh matters less.
        settings |= {"mesh.cells": 200, "velocity.points": 400}
    return driver.run(problem, settings, settings_of(problem, "IMEX3L"), grid)


def profiles(driver: Driver, report: Report) -> None:
    names, rows = [*SCHEMES, "blended"], []
    for problem, (_, time) in every_problem():
        exact = resolved(driver, problem, time).cells["density"]
        errors = [l1_distance(solve(driver, problem, time, name).cells["density"], exact) for name in names]
        rows.append([f"`{problem}`", short(time), *map(scientific, errors)])
    report.table(["Problem", "ε", *SCHEMES, "`blended`"], rows)

    for problem in printed.STEPS:
        figure, (top, *lower) = panels(4, 3, height=1.9, sharex=True)
        for line, time in zip(lower, COLLISION_TIMES, strict=True):
            fine = resolved(driver, problem, time).cells
            runs = {name: solve(driver, problem, time, name).cells for name in names}
            for profile, difference, field in zip(top, line, FIELDS, strict=True):
                profile.plot(fine["x"], fine[field], label=f"ε = {short(time)}")
                for k, (name, cells) in enumerate(runs.items()):
                    gap = coarsened(fine[field], len(cells["x"])) - cells[field]
                    difference.plot(cells["x"], gap, f"C{'68349'[k]}", linewidth=0.9, label=name)
            line[0].set(ylabel=f"difference, ε = {short(time)}")
        if problem != "gas-injection":
            euler = driver.run(
                problem, {"time.scheme": "euler", "mesh.host": "finite-volume", "mesh.cells": 3000}
            )
            for profile, field in zip(top, FIELDS, strict=True):
                profile.plot(euler.cells["x"], euler.cells[field], "k", linewidth=0.5, label="Euler")
        for profile, bottom, symbol in zip(top, lower[-1], FIELDS.values(), strict=True):
            profile.set(title=f"{problem}: {symbol}")
            bottom.set(xlabel="x")
        figure.legend(handles=[*top[0].lines, *lower[0][0].lines], loc="outside lower center", ncols=9)
        report.figure(
            figure, f"paper-{problem}", f"Profiles of {problem}, and each scheme's difference from them"
        )
