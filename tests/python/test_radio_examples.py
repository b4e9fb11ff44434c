# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radio examples give, beyond compiling and running."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import radio_streams as channel

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
HELPERS = Path(__file__).with_name("helpers")
EIGEN = Path("/usr/include/eigen3")


@pytest.mark.parametrize("offset", ["timing", "turns"])
def test_small_offsets_of_the_devices_act_as_noise(offset):
    measure = runpy.run_path(str(EXAMPLES / "offset_tolerance.py"))["measure"]
    model = channel.scene(139, 256, 8).with_noise(1.0).with_snr_db(15)
    loss = measure(model, 30, **{offset: 0.1})[0] - measure(model, 30)[0]
    assert loss == pytest.approx(10 * np.log10(1 + 10 ** 1.5 * (np.pi * 0.1 / 3) ** 2), abs=0.3)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory, child_environment):
    folder = tmp_path_factory.mktemp("radio")
    subprocess.run([sys.executable, shutil.which("grcc"), "-o", folder,
                    *EXAMPLES.glob("zeromq_*.grc"), HELPERS / "radio_cpp.grc"],
                   cwd=folder, env=child_environment, check=True, timeout=600)
    return folder


@pytest.mark.skipif(not EIGEN.exists(), reason="Eigen is not where Debian puts it")
def test_companion_writes_valid_cpp_for_the_radio_blocks(compiled):
    source = compiled / "radio_cpp" / "radio_cpp.cpp"
    for block in ("beacon_source", "pilot_source", "quantizer", "converter_input", "frame_timing",
                  "ofdm_demodulator"):
        assert f"jadce::{block}::make(" in source.read_text()
    subprocess.run(["c++", "-std=c++17", "-fsyntax-only", f"-I{EXAMPLES.parent / 'include'}",
                    f"-I{EIGEN}", source], check=True, timeout=600)


def test_two_processes_over_zeromq_equal_one(compiled, child_environment):
    place = dict(cwd=compiled, text=True, env={
        **child_environment, "PYTHONPATH": f"{compiled}:{child_environment['PYTHONPATH']}"})
    frames = 40
    half = [sys.executable, HELPERS / "zeromq_halves.py"]
    with subprocess.Popen([*half, "front", str(frames), "tcp://127.0.0.1:*", "one.json"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, **place) as front:
        try:
            address = next(line.split()[-1] for line in front.stdout if "listening on" in line)
            subprocess.run([*half, "back", str(frames), address, "two.json"], check=True,
                           timeout=300, **place)
            front.communicate(timeout=300)
        finally:
            front.kill()
    assert front.returncode == 0

    one, two = (json.loads((compiled / f"{name}.json").read_text()) for name in ("one", "two"))
    assert one == two and len(one["tags"]) == frames
    power = np.sum(np.reshape(two["rows"], (frames, 100, 8)) ** 2, axis=2) / 4
    assert set(np.nonzero(power > 0.5)[1]) == {7, 23, 41, 58, 76, 90}
