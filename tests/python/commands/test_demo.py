# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce demo`, from its flags to its printout and plot."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import cli

WIFI = Path(os.environ.get("JADCE_OUTSIDE_DATA", "")).resolve() / "wifi_channels.npy"
SMALL = ["--length", "64", "--devices", "128", "--antennas", "3", "--frames", "10"]


@pytest.fixture
def demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, status=0):
        assert cli.main(["demo", *map(str, flags)]) == status
        return "".join(capsys.readouterr())
    return run


def figure(text, pattern):
    return [float(value) for value in re.search(pattern, text).groups()]


def test_the_default_scene_meets_its_prediction(demo):
    text = demo("--frames", 40)
    measured, predicted = figure(text, r"NMSE +(\S+) dB +(\S+) dB")
    assert measured == pytest.approx(predicted, abs=0.5) and measured < -15
    assert "40 frames in" in text and f"per second on {jadce.instruction_set()}" in text
    assert Path("jadce_demo.png").read_bytes().startswith(b"\x89PNG")


def test_no_plot_is_overwritten_unasked(demo):
    Path("jadce_demo.png").write_text("mine")
    assert "Saved jadce_demo_2.png" in demo(*SMALL)
    assert "--force" in demo(*SMALL, "--plot", "jadce_demo.png", status=1)
    assert Path("jadce_demo.png").read_text() == "mine"


def test_channels_from_a_file_set_a_complex_covariance(demo):
    # One direction of arrival: with the covariance conjugated, nothing would be found.
    np.save("rows.npy", np.outer(np.linspace(0.5, 1.5, 50), np.exp(1j * np.arange(4))))
    text = demo("--channels", "rows.npy", "--frames", 20)
    assert "4 antennas" in text and "no quantizer" in text
    assert figure(text, r"NMSE +(\S+) dB")[0] < -15


@pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ, reason="needs the measured channels")
def test_measured_wifi_channels_land_at_the_genie(demo):
    text = demo("--channels", WIFI)
    assert abs(figure(text, r"gap (\S+) dB")[0]) < 0.2


@pytest.mark.parametrize("flags, cause", [
    (["--activity", 0], "activity"), (["--channels", "absent.npy"], "absent.npy"),
    (["--channels", "wide.npy"], "transposed"), (["--method", "magic"], "method"),
])
def test_wrong_flags_get_one_line(demo, flags, cause):
    np.save("wide.npy", np.ones((3, 400)))
    assert cause in demo(*flags, status=1).splitlines()[-1]
    assert not Path("jadce_demo.png").exists()


@pytest.mark.parametrize("flag, value", [
    ("--frames", 0), ("--bits", 40), ("--activity", 7), ("--devices", 10**6), ("--seed", -1),
    ("--antennas", 10**11), ("--bits", 10**11), ("--threads", 10**11), ("--length", 10**30),
])
def test_a_value_out_of_range_names_its_flag(demo, capsys, flag, value):
    with pytest.raises(SystemExit, match="2"):
        demo(flag, value)
    assert f"argument {flag}: '{value}' is not" in capsys.readouterr().err.splitlines()[-1]


def test_a_wrong_plot_format_is_refused_before_the_run(demo):
    [line] = demo(*SMALL, "--plot", "plot.xyz", status=1).splitlines()
    assert "plot.xyz" in line
