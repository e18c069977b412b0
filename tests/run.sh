#!/usr/bin/env bash
# Installs what the tests need, and runs them all. System packages are Debian's or Ubuntu's; Python's go into .venv.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(build-essential cmake gfortran git libclang-dev libopenmpi-dev openmpi-bin pkg-config python3-dev python3-venv valgrind)
if command -v dpkg >/dev/null && ! dpkg --status "${packages[@]}" >/dev/null 2>&1; then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${packages[@]}" >/dev/null
fi
if ((EUID == 0)); then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

# Clawpack compiles for minutes, so it does that beside the Rust build.
(
    python3 -m venv .venv
    .venv/bin/pip install --quiet 'pip>=25.1'
    .venv/bin/pip install --quiet --group test --group hosts
) &
python_packages=$!
trap 'kill $python_packages 2>/dev/null || true' EXIT

cargo test --locked --release
cargo test --locked --release --test abi -- --ignored
cargo build --locked --release
wait $python_packages
RAREFY_LIBRARY=$PWD/target/release/librarefy.so RAREFY_PROGRAM=$PWD/target/release/rarefy .venv/bin/pytest
cargo test --locked --release --features mpi --test cli mpi

# These replace the library in target, so they come last.
export CARGO_TARGET_DIR=$PWD/target
PYTHON=$PWD/.venv/bin/python tests/install_python.sh
tests/install.sh
