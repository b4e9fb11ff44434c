# SPDX-License-Identifier: GPL-3.0-or-later
"""./run among stand-ins for apt, sudo and CMake, so that nothing is installed or built."""

import shutil
import subprocess
from pathlib import Path

import pytest

RUN = Path(__file__).resolve().parents[2] / "run"
UTILITIES = "bash cat dirname env grep mkdir nproc readlink realpath rm sed sleep tail".split()

CMAKE = """
echo noise; cat >/dev/null
[[ $1 == -S ]] || exit 0
printf 'CMAKE_HOME_DIRECTORY:INTERNAL=%s\\nJADCE_PYTHON:FILEPATH=python\\n' "$2" \
    >"$4/CMakeCache.txt"
: >"$4/cmake_install.cmake"
"""


class Machine:
    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        for name in UTILITIES:
            (folder / "bin" / name).symlink_to(shutil.which(name))
        self.add("id", "echo 0")
        self.add("cmake", CMAKE)
        self.add("python", 'echo "$PWD" "$@"; cat; exit 7')

    def add(self, name, body=""):
        path = self.folder / "bin" / name
        path.write_text(f'#!/usr/bin/env bash\necho {name} "$@" >>"$HOME/calls"\n{body}\n')
        path.chmod(0o755)

    def add_apt(self, missing):
        self.add("apt-get", "echo noise")
        self.add("dpkg-query", f'[[ $4 == @({missing}) ]] && echo not-installed || echo installed')

    def calls(self, name):
        lines = (self.folder / "calls").read_text().splitlines()
        return [line for line in lines if line.startswith(name)]

    def run(self, *arguments, stdin=""):
        environment = {"PATH": self.folder / "bin", "HOME": self.folder,
                       "JADCE_BUILD_DIR": self.folder / "the build"}
        return subprocess.run([RUN, *arguments], cwd=self.folder, env=environment, input=stdin,
                              capture_output=True, text=True, timeout=600)


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_the_command_keeps_its_folder_streams_and_status(machine):
    machine.add_apt(missing="libhwy-dev")
    result = machine.run("python", "a  b", stdin="typed")
    assert (result.returncode, result.stdout) == (7, f"{machine.folder} a  b\ntyped")


def test_only_missing_packages_that_the_command_needs_are_installed(machine):
    machine.add_apt(missing="libhwy-dev|xvfb|libopenblas-dev")
    result = machine.run("python")
    assert "installing missing Debian packages: libhwy-dev\n" in result.stderr
    assert machine.calls("apt-get")[-1].endswith("--no-remove libhwy-dev")
    machine.run("bench")
    assert machine.calls("apt-get")[-1].endswith("--no-remove libhwy-dev libopenblas-dev")


def test_a_second_run_neither_installs_nor_configures(machine):
    machine.add_apt(missing="nothing")
    machine.run("python")
    machine.run("python")
    assert not machine.calls("apt-get")
    assert len(machine.calls("cmake -S")) == 1 and len(machine.calls("cmake --build")) == 2


def test_a_user_installs_through_sudo_or_is_told_the_command(machine):
    machine.add_apt(missing="libhwy-dev")
    machine.add("id", "echo 1000")
    result = machine.run("python")
    assert result.returncode == 1 and "as root, then try again: apt-get install" in result.stderr
    machine.add("sudo", '"$@"')
    assert machine.run("python").returncode == 7
    assert len(machine.calls("sudo")) == len(machine.calls("apt-get")) == 2


def test_a_gnu_radio_from_source_is_left_alone(machine):
    machine.add_apt(missing="gnuradio|gnuradio-dev")
    machine.add("gnuradio-config-info", "echo /opt/radio")
    assert machine.run("python").returncode == 7
    assert not machine.calls("apt-get")


@pytest.mark.parametrize("has_cmake", [False, True])
def test_without_apt_the_requirements_are_listed(machine, has_cmake):
    machine.add("cmake", "exit 1")
    if not has_cmake:
        (machine.folder / "bin/cmake").unlink()
    result = machine.run("demo")
    assert (result.returncode, result.stdout) == (1, "")
    assert all(word in result.stderr for word in ("no apt", "Highway", "libeigen3-dev"))


@pytest.mark.parametrize("tool", ["apt-get", "cmake"])
def test_a_failed_step_shows_its_output_and_stops(machine, tool):
    machine.add_apt(missing="libhwy-dev")
    machine.add(tool, "echo the cause; exit 1")
    result = machine.run("python")
    assert result.returncode == 1 and "the cause" in result.stderr
    assert not machine.calls("python")


@pytest.mark.parametrize("arguments, cause", [
    ([], "usage"), (["dmeo"], "unknown command: dmeo"), (["install", "--prefix"], "--prefix DIR"),
    (["install", "--prefix", ""], "empty"), (["uninstall", "--prefix=here"], "nothing under")])
def test_wrong_usage_is_named_before_any_work(machine, arguments, cause):
    result = machine.run(*arguments)
    assert result.returncode != 0 and cause in result.stderr
    assert not (machine.folder / "calls").exists()
