# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce plan`, against a closed form, a scan of all values and a simulation."""

import re

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import scenes
from gnuradio.jadce.research.planner import least_passing
from research_helpers import command


@pytest.fixture
def plan(capsys):
    def answer(words, *more):
        assert command(f"plan {words}", *more) == 0
        return int(capsys.readouterr().out.splitlines()[0].partition(": ")[2])
    return answer


def test_the_search_finds_every_edge():
    for start in 1, 2, 64:
        for edge in range(1, 41):
            found = least_passing(lambda value: value >= edge, start, 37)
            assert found == (edge if edge <= 37 else None)
    assert least_passing({11, 13, 17, *range(19, 99)}.__contains__, 2, 98, patience=4) == 11


def test_length_with_all_devices_active_follows_the_closed_form(plan):
    # For Gaussian rows, 1 / e = 1 + (L / N) / (e + 1 / SNR).
    error, snr = 10 ** -1.2, 10
    exact = 200 * (1 / error - 1) * (error + 1 / snr)
    assert plan("length --nmse-db -12 --devices 200 --antennas 2 --activity 1") == np.ceil(exact)


@pytest.mark.parametrize("quantity, scene", [
    ("antennas", {"length": 48}), ("bits", {"length": 48, "antennas": 6}),
    ("length", {"antennas": 4, "pilots": "zadoff_chu"})])
def test_the_answer_is_the_least_that_meets_both_targets(plan, quantity, scene):
    scene = {**scene, "devices": 160, "correlation": 0.5}

    def meets(value):
        try:
            model = scenes.generate({**scene, quantity: value}, 1)
        except ValueError:
            return False
        result = jadce.state_evolution(model, 50, false_alarm_rate=1e-3)
        return result.nmse_db[-1] <= -11 and result.missed_detection <= 3e-3

    flags = [word for name, value in scene.items() for word in (f"--{name}", value)]
    targets = "--nmse-db -11 --missed-detection 3e-3 --false-alarm-rate 1e-3"
    found = plan(f"{quantity} {targets}", *flags)
    assert found == next(filter(meets, range(1, 200))) > 1


def test_a_simulation_reaches_the_planned_error(capsys):
    assert command("plan length --nmse-db -15 --activity 0.05 --antennas 4 --check 100") == 0
    simulated = re.search(r"NMSE \(dB\) +(\S+) \+/-", capsys.readouterr().out)
    assert float(simulated[1]) == pytest.approx(-15, abs=0.4)


def test_a_model_file_is_cut_to_length(plan, tmp_path, capsys):
    jadce.save_model(scenes.generate({"devices": 200, "antennas": 2}, 1), tmp_path / "cell.yaml")
    from_flags = plan("length --nmse-db -14 --devices 200 --antennas 2")
    assert plan("length --nmse-db -14 --model", tmp_path / "cell.yaml") == pytest.approx(
        from_flags, abs=2)
    assert command("plan antennas --nmse-db -40 --model", tmp_path / "cell.yaml") == 1
    assert "out of reach with antennas up to 2" in capsys.readouterr().err


@pytest.mark.parametrize("words, cause", [
    ("length", "give a target"), ("bits --nmse-db -9 --bits 3", "what this plan finds"),
    ("length --nmse-db 15", "from -200 to 0"),
    ("length --nmse-db -15 --up-to 50", "out of reach with length up to 50"),
    ("antennas --nmse-db -9 --pilots low_papr --length 20", "36")])
def test_a_plan_that_cannot_be_made_says_why(words, cause, capsys):
    assert command(f"plan {words}") in (1, 2)
    assert cause in capsys.readouterr().err
