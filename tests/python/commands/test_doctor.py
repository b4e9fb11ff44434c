# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce doctor` on a copy of the build, broken in one way at a time."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import jadce

BUILD = Path(jadce.__file__).parents[3]
DESCRIPTORS = Path(__file__).resolve().parents[3] / "grc"


class Prefix:
    def __init__(self, folder):
        self.folder = folder
        self.package = folder / "site/gnuradio/jadce"
        self.blocks = folder / "share/gnuradio/grc/blocks"
        shutil.copytree(BUILD / "bin", folder / "bin")
        shutil.copytree(BUILD / "site", folder / "site")
        shutil.copytree(DESCRIPTORS, self.blocks)
        self.extension = next(self.package.glob("jadce_python*.so"))
        others = [entry for entry in sys.path if Path(entry) != BUILD / "site"]
        self.environment = {
            **os.environ, "HOME": str(folder), "PATH": str(Path(sys.executable).parent),
            "PYTHONPATH": os.pathsep.join([str(folder / "site"), *others]),
            "GRC_BLOCKS_PATH": str(self.blocks),
            # An installed gr-jadce must not come to the rescue.
            "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": str(folder / "none")}

    def jadce(self, command="doctor"):
        return subprocess.run([self.folder / "bin/jadce", command], env=self.environment,
                              capture_output=True, text=True, timeout=600)

    def problem(self):
        """The one problem that the doctor names, with its fix."""
        result = self.jadce()
        assert result.returncode == 1 and not result.stderr, result.stdout + result.stderr
        assert result.stdout.count("problem  ") == 1, result.stdout
        return "\n".join(result.stdout.partition("problem  ")[2].splitlines()[:2])


@pytest.fixture
def prefix(tmp_path):
    return Prefix(tmp_path / "a prefix")


def test_a_sound_installation_passes(prefix):
    result = prefix.jadce()
    assert result.returncode == 0, result.stdout + result.stderr
    assert all(line.startswith("ok ") for line in result.stdout.splitlines())
    assert jadce.instruction_set() in result.stdout


def test_a_pybind11_mismatch_is_named(prefix):
    code = prefix.extension.read_bytes()
    prefix.extension.write_bytes(re.sub(rb"(?<=__pybind11_internals_v)\d", b"0", code))
    assert "pybind11 mismatch" in prefix.problem()


def test_an_extension_for_another_python_is_named(prefix):
    prefix.extension.rename(prefix.package / "jadce_python.cpython-27-x86_64-linux-gnu.so")
    assert "wrong Python" in prefix.problem()
    other_command = prefix.jadce("demo")
    assert other_command.returncode == 1 and "jadce doctor" in other_command.stderr
    assert "Traceback" not in other_command.stderr


def test_an_extension_that_does_not_load_is_named(prefix):
    prefix.extension.write_bytes(b"")
    assert "does not load: ImportError" in prefix.problem()


def test_a_python_without_gnu_radio_is_named(prefix):
    (prefix.folder / "site/gnuradio/gr.py").write_text("raise ImportError('not here')")
    assert "wrong Python" in prefix.problem()


def test_another_python_on_the_path_is_a_warning(prefix):
    other = prefix.folder / "bin/python3"
    other.write_text("#!/bin/sh\nexit 1\n")
    other.chmod(0o755)
    prefix.environment["PATH"] = str(other.parent)
    result = prefix.jadce()
    assert result.returncode == 0
    assert f"warning  wrong Python on PATH: {other}" in result.stdout


@pytest.mark.parametrize("variable", ["GRC_BLOCKS_PATH", "PYTHONPATH"])
def test_the_export_that_it_prints_mends_a_missing_path(prefix, variable):
    prefix.environment[variable] = prefix.environment[variable].partition(os.pathsep)[2]
    fix = prefix.problem()
    export = fix[fix.index(f"export {variable}="):]
    mended = subprocess.run(["/bin/sh", "-c", f'{export}; "$0" doctor',
                             prefix.folder / "bin/jadce"], env=prefix.environment, timeout=600)
    assert mended.returncode == 0
