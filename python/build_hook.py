"""Builds the Rust library with cargo, and puts it into the wheel."""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build_library(root: Path) -> Path:
    """The shared library, without the driver's dependencies."""
    cargo = shutil.which(os.environ.get("CARGO", "cargo"))
    if cargo is None:
        raise RuntimeError("building Rarefy needs Rust, but cargo is not on the PATH: see https://rustup.rs")
    command = [cargo, "build", "--release", "--lib", "--locked", "--no-default-features"]
    command.append("--message-format=json-render-diagnostics")
    output = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout
    files = (Path(name) for line in output.splitlines() for name in json.loads(line).get("filenames", ()))
    return next(file for file in files if file.name in ("librarefy.so", "librarefy.dylib"))


class CargoHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        library = build_library(root)
        if version == "editable":
            bundled = root / "python" / "rarefy" / library.name
            bundled.unlink(missing_ok=True)
            bundled.symlink_to(library)
            return
        # cffi loads the library at run time, so one wheel serves every version of Python.
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["pure_python"] = False
        build_data["force_include"][str(library)] = f"rarefy/{library.name}"
