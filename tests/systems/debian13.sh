#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# debian13.sh FOLDER: makes a Debian 13 root there. In it, runs ./run test, and the kernel
# tests for aarch64 under qemu-user. It needs root, and a second run builds only what changed.
set -euo pipefail

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
# shellcheck source=tools/packages.sh
source "$root/tools/packages.sh"

if [[ $1 == --inside ]]; then
    cd "$root"
    dpkg --add-architecture arm64
    install_packages "${packages[@]}" "${test_packages[@]}" git g++-aarch64-linux-gnu qemu-user \
        libhwy-dev:arm64 libfftw3-dev:arm64 libvolk-dev:arm64 libboost-test-dev:arm64
    cmake -S tests/systems/kernels -B /build/aarch64 -G Ninja --log-level=WARNING \
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++
    cmake --build /build/aarch64 -j "$(nproc)"
    qemu-aarch64 /build/aarch64/kernel-tests --report_level=short
    JADCE_BUILD_DIR=/build/native exec ./run test
fi

system=$(realpath -m -- "$1")
install_packages debootstrap git
if [[ ! -e $system/etc/os-release || -e $system/debootstrap ]]; then
    as_root debootstrap --variant=minbase trixie "$system" >/dev/null
fi
as_root rm -rf "$system/source"
as_root mkdir "$system/source"
git -C "$root" ls-files -z --cached --others --exclude-standard |
    tar -C "$root" --null --ignore-failed-read -cT - | as_root tar -C "$system/source" -x
# The mounts and the processes end with their namespaces, whatever happens inside.
# shellcheck disable=SC2016
as_root unshare --mount --pid --fork --kill-child sh -ec '
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    cp /etc/hosts /etc/resolv.conf "$1/etc"
    chroot "$1" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
        /source/tests/systems/debian13.sh --inside' sh "$system"
