#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Installs a clone of the last commit into a private prefix and as a Debian package, deletes
# the clone, uses both installations as a user would, and removes them. Run: .ci/run install
set -euo pipefail

root=$(dirname "$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")")
# shellcheck source=tools/packages.sh
source "$root/tools/packages.sh"
python=/usr/bin/python3

traces() { find /usr /etc /var/lib/dpkg/info -iname '*jadce*' 2>/dev/null | sort || true; }
is_installed gr-jadce && die "remove the package gr-jadce first: this check installs its own"

scratch=$(mktemp -d)
prefix="$scratch/a prefix"
clean_up() {
    ! is_installed gr-jadce || as_root dpkg --purge gr-jadce
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 130' INT TERM
step() { echo "-- $* ($SECONDS s)"; }

# A command in a new login, with nothing set but the exports that the install printed.
as_user() {
    # shellcheck disable=SC2016
    env -i HOME="$PWD" PATH=/usr/bin:/bin QT_QPA_PLATFORM=offscreen XDG_RUNTIME_DIR="$PWD" \
        timeout 900 bash -c 'source ./exports && "$@"' - "$@" </dev/null
}

# build_project SOURCE BUILD [OPTIONS]
build_project() {
    as_user cmake -G Ninja -Wno-dev -S "$1" -B "$2" "${@:3}" >cmake.log 2>&1 || die "$(<cmake.log)"
    as_user cmake --build "$2"
}

# use PREFIX, from a folder with the file ./exports and C++ programs in ./programs
use() {
    step "jadce demo and doctor"
    env -i "$1/bin/jadce" demo
    as_user jadce doctor
    as_user "$python" -c "from gnuradio import jadce; print(jadce.__file__)" | grep -F "$1/lib/"

    step "grcc"
    as_user grcc "$1"/share/gnuradio/examples/jadce/{live,cpp}_simulation.grc >grcc.log ||
        die "$(<grcc.log)"
    as_user "$python" "$root/tests/python/helpers/run_generated.py" live_simulation.py

    step "outside C++ programs"
    cp "$root/tests/compatibility/1.0/program.cc" programs/
    build_project "$root/tests/install" outside -DPROGRAMS="$PWD/programs"
    as_user ctest --test-dir outside --output-on-failure --no-tests=error
}

step "clone, install and pack"
git clone -q "file://$root" "$scratch/clone"
mkdir -m 700 "$scratch"/{private,packaged}{,/programs}
(
    cd "$scratch/clone"
    export CCACHE_BASEDIR=$PWD
    ./run install --prefix "$prefix" | grep '^export ' | tee "$scratch/private/exports"
    ./run deb
    mv ./*.deb "$scratch/package.deb"
)
rm -rf "$scratch/clone"

step "private prefix"
cd "$scratch/private"
"$python" "$root/tests/python/helpers/doc_blocks.py" cpp programs
use "$prefix"

step "the C++ that Companion generates"
build_project cpp_simulation cpp_simulation/build
as_user cpp_simulation/build/cpp_simulation >reports.txt
[[ $(grep -c predicted_nmse reports.txt) == 5 ]] || die "expected 5 reports: $(<reports.txt)"

step "uninstall"
cmake -P "$prefix/share/gr-jadce/uninstall.cmake"
left=$(find "$prefix" ! -type d -o -path "$prefix/*/*")
[[ -z $left ]] || die "left in the prefix: $left"

step "Debian package"
cd "$scratch/packaged"
: >exports
traces >before.txt
as_root dpkg --install "$scratch/package.deb"
use /usr

step "remove"
as_root dpkg --remove gr-jadce
traces | diff before.txt - || die "removing the package left the files above"
step "done"
