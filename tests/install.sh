#!/usr/bin/env bash
# Installs Rarefy as a user would, and builds and runs hosts against it from outside the checkout.
#
# Needs cmake, pkg-config, gfortran, g++, readelf and git. `cargo install --git` takes the last commit.
# CARGO_TARGET_DIR reuses a build's dependencies, but replaces the library and the driver there.
# RAREFY_CARGO_PROFILE=dev does the same with a debug build.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
profile=${RAREFY_CARGO_PROFILE:-release}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$work/target}")
export CARGO_TARGET_DIR
unset LD_LIBRARY_PATH
cd "$work"

fail() {
    echo "install test: $*" >&2
    exit 1
}

# Runs a shock-tube host, and checks which library it was linked with.
check_host() {
    local program=$1 kind=$2 reference=${3:-sod-1e-2.csv} linked=static
    if [[ $(readelf -d "$program") == *"[librarefy.so.1]"* ]]; then linked=shared; fi
    [[ $linked == "$kind" ]] || fail "$program is linked $linked, not $kind"
    echo "== $program ($kind)"
    "$program" "$checkout/tests/data/$reference"
}

sources_before=$(git -C "$checkout" status --porcelain)
cmake -S "$checkout" -B build -DRAREFY_FORTRAN=ON -DRAREFY_CARGO_PROFILE="$profile" -DCMAKE_INSTALL_LIBDIR=lib
cmake --build build
cmake --install build --prefix "$work/staged"
[[ $(git -C "$checkout" status --porcelain) == "$sources_before" ]] || fail "the build wrote into the checkout"
rm -r build
mv staged prefix
for file in rarefy.h rarefy.hpp rarefy_mpi.h rarefy.f90 rarefy_mpi.f90; do
    [[ -f prefix/include/$file ]] || fail "$file was not installed"
done

mkdir host
cp "$checkout"/c-examples/* "$checkout"/fortran-examples/*.f90 "$checkout"/tests/install/CMakeLists.txt host
cd host
check_cmake_hosts() {
    cmake -S . -B build "$@"
    cmake --build build
    for language in c fortran; do
        check_host build/$language shared
        check_host build/${language}_static static
    done
    check_host build/cpp shared sod-shakhov.csv
    rm -r build
}
check_cmake_hosts -DCMAKE_PREFIX_PATH="$work/prefix"
check_cmake_hosts -DRAREFY_CHECKOUT="$checkout" -DRAREFY_CARGO_PROFILE="$profile"

# With a target, cargo would compile everything again. This stand-in puts the library where cargo would.
cat >cargo <<SCRIPT
#!/usr/bin/env bash
set -e
[[ " \$* " == *" --target some-triple "* ]]
mkdir -p "\$CARGO_TARGET_DIR/some-triple/release"
cp "$work"/prefix/lib/librarefy.{so,a} "\$CARGO_TARGET_DIR/some-triple/release"
SCRIPT
chmod +x cargo
CARGO_BUILD_TARGET=some-triple CARGO_TARGET_DIR=$work/crossed \
    check_cmake_hosts -DRAREFY_CHECKOUT="$checkout" -DRAREFY_CARGO="$PWD/cargo"

export PKG_CONFIG_PATH=$work/prefix/lib/pkgconfig
flags() {
    if [[ $1 == shared ]]; then
        echo "$(pkg-config --cflags --libs "$2") -Wl,-rpath,$(pkg-config --variable=libdir "$2")"
    else
        pkg-config --cflags --libs --static "$2" | sed 's/-lrarefy /-l:librarefy.a /'
    fi
}
for kind in shared static; do
    read -ra c_flags <<<"$(flags $kind rarefy)"
    read -ra fortran_flags <<<"$(flags $kind rarefy-fortran)"
    cc finite_volume.c "${c_flags[@]}" -lm -o c_by_pkg_config
    gfortran muscl.f90 reference.f90 finite_volume.f90 "${fortran_flags[@]}" -o fortran_by_pkg_config
    check_host ./c_by_pkg_config $kind
    check_host ./fortran_by_pkg_config $kind
done

cd "$work"
cargo install --locked --git "file://$checkout" --rev "$(git -C "$checkout" rev-parse HEAD)" \
    --profile "$profile" --root driver rarefy
driver/bin/rarefy run sod --out result --quiet
[[ -s result/cells.csv ]] || fail "the installed driver wrote no cells.csv"
echo "install test: passed"
