"""Runs the `rarefy` command and reads what it writes."""

import hashlib
import json
import platform
import re
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spectral import Array

ROOT = Path(__file__).resolve().parents[2]

Settings = Mapping[str, object]
Columns = dict[str, Array]

HOSTS: dict[str, Settings] = {
    "DG": {"mesh.host": "dg"},
    "finite volumes": {"mesh.host": "finite-volume"},
}

# A child's peak memory starts at its parent's, so a process much smaller than this one starts the run.
LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


class RunError(Exception):
    """The driver refused a case, or failed on it."""


def read_columns(path: Path) -> Columns:
    names, *rows = path.read_text().splitlines()
    return dict(zip(names.split(","), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True))


def reference(name: str) -> Columns:
    """A table of tests/data."""
    return read_columns(ROOT / "tests" / "data" / f"{name}.csv")


@dataclass(frozen=True)
class Run:
    """The results of one run."""

    directory: Path

    @property
    def summary(self) -> Any:
        return json.loads((self.directory / "summary.json").read_text())

    @property
    def cells(self) -> Columns:
        return read_columns(self.directory / "cells.csv")

    @property
    def nodes(self) -> Columns:
        return read_columns(self.directory / "nodes.csv")

    @property
    def maps(self) -> Columns:
        """The columns of a 2D run, indexed by row and then by column of the mesh."""
        cells = self.cells
        return {name: column.reshape(-1, len(np.unique(cells["x"]))) for name, column in cells.items()}

    @property
    def snapshots(self) -> list[Columns]:
        return [read_columns(path) for path in sorted(self.directory.glob("cells-*.csv"))]

    @property
    def peak_bytes(self) -> int:
        return int((self.directory / "peak-bytes").read_text())


@dataclass(frozen=True)
class Driver:
    """A binary, and a directory for its results. A run that is already there is not repeated."""

    binary: Path
    results: Path

    def run(self, case: str, *settings: Settings, repeat: int = 0) -> Run:
        """Runs a built-in case. Later settings override earlier ones; each `repeat` is a run of its own."""
        merged = {key: value for layer in settings for key, value in layer.items()}
        arguments = [case, *(f"--set={key}={json.dumps(value)}" for key, value in merged.items())]
        digest = hashlib.sha256(repr((arguments, repeat)).encode()).hexdigest()
        directory = self.results / f"{case}-{digest[:12]}"
        if not (directory / "peak-bytes").exists():
            command = [str(self.binary), "run", *arguments, "--quiet", "--out", str(directory)]
            done = subprocess.run(
                [sys.executable, "-S", "-c", LAUNCHER, *command], capture_output=True, text=True
            )
            if done.returncode != 0:
                raise RunError(f"rarefy run {' '.join(arguments)}\n{done.stderr}")
            (directory / "checkpoint.rarefy").unlink()
            (directory / "peak-bytes").write_text(done.stdout)
        return Run(directory)


def build() -> Path:
    """Builds the driver of this checkout."""
    subprocess.run(["cargo", "build", "--release", "--bin", "rarefy"], cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "rarefy"


def machine(simd: str) -> str:
    """A line that says where times were taken."""
    description = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", description.read_text()) if description.exists() else []
    return f"Timed on one thread of: {models[0] if models else platform.machine()}, with `--simd {simd}`."
