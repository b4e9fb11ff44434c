#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# conda.sh FOLDER [recipe]: builds the conda package there, and tests it in a fresh environment.
# Then, unless told "recipe", compiles the library against conda-forge's GNU Radio, Eigen 5, fmt 11
# and Highway, and runs the C++ tests.
set -euo pipefail

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
# shellcheck source=tools/packages.sh
source "$root/tools/packages.sh"

command -v micromamba >/dev/null || die "this check needs micromamba, which conda-forge has"
folder=$(realpath -m -- "$1")

environment() {
    [[ -d $1 ]] || micromamba create -q -y --override-channels -c conda-forge -p "$@"
}

if environment "$folder/tools" rattler-build; then
    mkdir -p "$folder/channel"
    "$folder/tools/bin/rattler-build" build --experimental -r "$root/packaging/conda" \
        -c conda-forge --output-dir "$folder/channel"
else
    say "rattler-build did not install, so the recipe was not built"
fi
[[ ${2-} != recipe ]] || exit 0

prefix=$folder/packages
environment "$prefix" eigen=5 fmt=11 gnuradio-core libhwy libboost-devel fftw gmp pybind11

export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
# -L finds conda's newer libstdc++. CMake then leaves that folder out of the run path, unless told.
cmake -S "$root" -B "$folder/build" -G Ninja --log-level=WARNING -Wno-dev -DJADCE_UNITY=ON \
    -DCMAKE_PREFIX_PATH="$prefix" -DJADCE_PYTHON="$prefix/bin/python3" \
    -DCMAKE_CXX_FLAGS=-Werror=deprecated-declarations \
    -DCMAKE_EXE_LINKER_FLAGS="-L$prefix/lib" -DCMAKE_BUILD_RPATH="$prefix/lib"
cmake --build "$folder/build" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
ctest --test-dir "$folder/build" --output-on-failure -E '^python$'
