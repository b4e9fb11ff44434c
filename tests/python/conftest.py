# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures for tests that open windows or use Companion."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/python/helpers"))


@pytest.fixture(scope="session")
def child_environment(tmp_path_factory):
    """For a child process that sees this build from any folder, and has a home of its own."""
    home = tmp_path_factory.mktemp("home")
    return {**{key: value for key, value in os.environ.items() if not key.startswith("XDG_")},
            "HOME": str(home), "XDG_RUNTIME_DIR": str(home), "GRC_BLOCKS_PATH": str(ROOT / "grc"),
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


@pytest.fixture(scope="session")
def soapy_driver(tmp_path_factory):
    """A folder that holds the test driver alone."""
    folder = tmp_path_factory.mktemp("soapy")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True)
    subprocess.run(["c++", "-std=c++17", "-shared", "-fPIC", "-o", folder / "files.so",
                    ROOT / "tests/python/helpers/soapy_files.cc", *flags.split()], check=True)
    return folder


@pytest.fixture
def radio_environment(child_environment, soapy_driver, tmp_path):
    """Where SoapySDR finds no driver but ours, whose radio is tmp_path."""
    return {**child_environment, "SOAPY_SDR_ROOT": str(soapy_driver / "nothing"),
            "SOAPY_SDR_PLUGIN_PATH": str(soapy_driver), "JADCE_TEST_RADIO": str(tmp_path)}


@pytest.fixture(scope="session")
def display():
    """The name of a private Xvfb display, which listens on no network."""
    read_end, write_end = os.pipe()
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", str(write_end), "-nolisten", "tcp", "-noreset",
         "-screen", "0", "1280x900x24"], pass_fds=[write_end], stderr=subprocess.DEVNULL)
    os.close(write_end)
    try:
        with os.fdopen(read_end) as pipe:
            number = pipe.readline().strip()
        assert number, "Xvfb did not start"
        yield f":{number}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture(scope="session")
def companion_platform():
    """Companion's library of blocks, as the editor and grcc load it."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    platform = Platform(
        name="GNU Radio Companion", prefs=gr.prefs(), version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()))
    stock = [path for path in platform.config.block_paths
             if not list(Path(path).glob("*jadce*"))
             or (Path(path) / "options.block.yml").exists()]
    platform.build_library([*stock, str(ROOT / "grc")])
    return platform
