# SPDX-License-Identifier: GPL-3.0-or-later
"""Propagation in the blocks and the commands, and what they say when the range is wrong."""

import csv

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import cli

from channel_scenes import channel_scene
from flowgraphs import Mailbox, Simulation, solved
from scenes import draw, make_model

LATE = jadce.propagation(4)


def small(channel):
    return make_model(jadce.qpsk_pilots(97, 150), 0.08, 1.0, 1.0, 20, antennas=4,
                      propagation=channel)


def test_the_blocks_report_what_the_solver_finds():
    model = small(jadce.propagation(3, 1, 1e-3, ([0, 1], [1, 0.2])))
    chain = Simulation(model, 5, threads=2)
    reports = Mailbox(chain.graph, chain.estimator, "report")
    chain.run()
    frames = draw(model, 5, seed=2)
    for report, frame, result in zip(reports(), frames, solved(model, [f.received for f in frames]),
                                     strict=True):
        assert list(report["active"]) == list(np.flatnonzero(frame.active))
        assert list(report["delays"]) == list(result.delays[frame.active])
        np.testing.assert_allclose(report["offsets"], frame.offsets[frame.active], atol=4e-4)
        assert "advice" not in report


@pytest.mark.parametrize("name", "AE")
def test_the_monitor_is_quiet_over_1000_frames(name):
    totals = Simulation(channel_scene(name), 1000, threads=2).run().monitor.totals()
    assert (totals.frames, totals.alarms) == (1000, 0)
    assert totals.nmse_db == pytest.approx(10 * np.log10(totals.predicted_nmse), abs=1)


@pytest.mark.parametrize("truth, told, setting", [
    (jadce.propagation(6), LATE, "max_delay"), (jadce.propagation(4, -1), LATE, "min_delay"),
    (jadce.propagation(4, 0, 2e-3), LATE, "max_offset"), (LATE, None, "max_delay"),
    (jadce.propagation(0.3), None, "max_delay"),
    (jadce.propagation(0, 0, 2e-3), None, "max_offset"),
    (jadce.propagation(9, 3), None, "max_delay"), (jadce.propagation(19, 9), LATE, "max_delay")])
def test_the_monitor_names_the_setting(truth, told, setting):
    chain = Simulation(small(told), 40, channel=small(truth), truth=False).run()
    assert chain.alarms()[-1]["alarm"] and setting in chain.alarms()[-1]["advice"]
    assert setting in chain.monitor.totals().advice


def test_a_learner_does_not_hide_devices_that_are_out_of_step():
    chain = Simulation(small(None), 40, channel=small(jadce.propagation(0.4)), learn=True).run()
    assert "max_delay" in chain.monitor.totals().advice


@pytest.mark.parametrize("channel", [None, LATE], ids=["flat", "late"])
def test_more_noise_is_not_blamed_on_the_range(channel):
    chain = Simulation(small(channel), 60, channel=small(channel).with_snr_db(12)).run()
    assert chain.alarms()[0]["alarm"] and not any("advice" in each for each in chain.reports())


def test_devices_at_the_very_edge_are_within_the_range():
    chain = Simulation(small(LATE), 100, channel=small(jadce.propagation(4, 4))).run()
    assert chain.alarms() == [] and chain.monitor.totals().misses == 0


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = cli.main(line.split())
        return status, "".join(capsys.readouterr())
    return run


def table(name):
    with open(name) as file:
        return list(csv.DictReader(file))


def test_decode_finds_the_recorded_delays_or_names_the_setting(command):
    assert command("record channel --frames 12 --max-delay 3 --beacon 256 --idle 50")[0] == 0
    assert command("decode channel --model channel.model.yaml")[0] == 0
    for found, truth in zip(table("channel.devices.csv"), table("channel.truth.csv"), strict=True):
        assert found["devices"] == truth["devices"]
        np.testing.assert_allclose(*(np.array(row["delays"].split(), float)
                                     for row in (found, truth)), atol=0.15)
    arrays = np.load("channel.channels.npz")
    assert len(arrays["delay"]) == len(arrays["device"]) and arrays["delay"].max() > 2.5
    for delay, words in (0, "flat model does not fit"), (2, "edge of the range"):
        status, text = command(
            f"decode channel --model channel.model.yaml --max-delay {delay} --force")
        assert status == 1 and words in text and "max_delay" in text


def test_the_demo_meets_its_prediction(command):
    status, text = command("demo --frames 20 --length 97 --devices 100 --antennas 3 --bits 0 "
                           "--pilots zadoff_chu --max-delay 3 --delay-spread 0.3 --snr 20")
    measured, predicted = (float(word) for line in text.splitlines() if line.startswith("NMSE")
                           for word in line.split()[1::2])
    assert status == 0 and "12 paths" in text and measured == pytest.approx(predicted, abs=1)


def test_a_plan_asks_more_of_multipath(command):
    plan = "plan length --nmse-db -15 --devices 100 --antennas 2 --pilots qpsk"
    flat, faded = (int(command(plan + channel)[1].split()[2])
                   for channel in ("", " --max-delay 2 --delay-spread 0.5"))
    assert faded > 1.5 * flat


def test_a_flat_sweep_grows_into_one_over_delays(command):
    sweep = "sweep --length 61 --devices 80 --antennas 3 --snr 20 --frames 10 --method auto,genie"
    assert command(sweep)[0] == 0 and "max_delay" not in table("jadce_sweep.csv")[0]
    status, text = command(sweep + " --max-delay 0,3")
    assert status == 0 and "20 of 40 frames are done" in text
    errors = {(row["max_delay"], row["method"]): float(row["nmse_db"])
              for row in table("jadce_sweep.csv")}
    assert errors["3.0", "auto"] == pytest.approx(errors["3.0", "genie"], abs=0.6)
    assert "propagation" in command(sweep + ",omp --max-delay 3 --force")[1]
