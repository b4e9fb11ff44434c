# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash disable=SC2034
# The Debian packages that the module needs, and their installation.

packages=(
    g++ cmake make ninja-build pkg-config gnuradio gnuradio-dev libeigen3-dev libhwy-dev
    libfftw3-dev python3-numpy python3-scipy python3-yaml python3-matplotlib python3-tqdm python3-zmq
)
test_packages=(
    python3-pytest python3-pytest-xdist python3-distributed xvfb xauth gir1.2-gtk-3.0
    libsoapysdr-dev
)
bench_packages=(libbenchmark-dev libopenblas-dev)

# Our own words go to stderr: stdout belongs to the command.
say() { printf 'run: %s\n' "$*" >&2; }

die() {
    say "$@"
    exit 1
}

as_root() {
    if (($(id -u) == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "there is no sudo here. Run this as root, then try again: $*"
    fi
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

list_requirements() {
    say "this system has no apt. Install these with its package manager:"
    cat >&2 <<END
  a C++17 compiler, CMake 3.19 or later, and Ninja or Make
  GNU Radio 3.10 with its headers, and the pybind11 that it was built with
  Eigen 3.4, Highway 1.0, FFTW 3 and Boost.Test
  for GNU Radio's Python: NumPy, SciPy, PyYAML, Matplotlib, tqdm and PyZMQ
  for the tests: pytest, pytest-xdist, Dask distributed, Xvfb and SoapySDR's headers
  for the benchmark: Google Benchmark and OpenBLAS
In Debian's names, this command needs: ${packages[*]}
END
}

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>&1) =~ (^|$'\n')installed ]]; }

install_packages() {
    local package missing=() log
    for package; do
        is_installed "$package" && continue
        # Debian's GNU Radio would clash with one from source or from conda.
        if [[ $package == gnuradio* ]] && command -v gnuradio-config-info >/dev/null &&
            [[ $(gnuradio-config-info --prefix) != /usr?(/) ]]; then
            continue
        fi
        missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "installing missing Debian packages: ${missing[*]}"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
    local install=(install -y --no-install-recommends --no-remove "${missing[@]}")
    if (($(id -u) != 0)) && ! command -v sudo >/dev/null; then
        as_root apt-get "${install[@]}"
    fi
    # One unreachable source fails the update, though the packages may come from another.
    if ! log=$({
        as_root "${apt[@]}" update
        as_root "${apt[@]}" "${install[@]}"
    } 2>&1 </dev/null); then
        tail -n 30 <<<"$log" >&2
        die "could not install: ${missing[*]}"
    fi
}
