#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# conda.sh FOLDER: compiles the library there against conda-forge's GNU Radio, Eigen 5, fmt 11
# and Highway, and runs the C++ tests.
set -euo pipefail

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
# shellcheck source=tools/packages.sh
source "$root/tools/packages.sh"

command -v micromamba >/dev/null || die "this check needs micromamba, which conda-forge has"
prefix=$(realpath -m -- "$1")/packages
[[ -d $prefix ]] || micromamba create -q -y -p "$prefix" --override-channels -c conda-forge \
    eigen=5 fmt=11 gnuradio-core libhwy libboost-devel fftw gmp pybind11

export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
cmake -S "$root" -B "$1/build" -G Ninja --log-level=WARNING -Wno-dev -DJADCE_UNITY=ON \
    -DCMAKE_PREFIX_PATH="$prefix" -DJADCE_PYTHON="$prefix/bin/python3" \
    -DCMAKE_CXX_FLAGS=-Werror=deprecated-declarations -DCMAKE_EXE_LINKER_FLAGS="-L$prefix/lib"
cmake --build "$1/build" -j "$(nproc)"
ctest --test-dir "$1/build" --output-on-failure -E '^python$'
