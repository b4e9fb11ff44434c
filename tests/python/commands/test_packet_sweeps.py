# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce sweep --packets` and `--aloha`."""

import os
from pathlib import Path

import aloha_scenes
import numpy as np
import packet_scenes
import pytest
from gnuradio import jadce
from gnuradio.jadce import multipath
from gnuradio.jadce.research import link_trials, sweep_report
from gnuradio.jadce.research.intervals import Ratio
from gnuradio.jadce.research.monte_carlo import Goal
from research_helpers import after_batches, command, interrupt, read_rows, skip_plots

SLOTS = "sweep --packets --devices 30 --antennas 2 --payload-bytes 4 --workers 1"
PLOT = sweep_report.plot


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_plots(monkeypatch)


def swept(words):
    assert command(words) == 0
    return read_rows("jadce_sweep.csv")


def test_a_burst_is_delayed_and_turned_as_a_sum_of_tones_is():
    rng, times = np.random.default_rng(1), np.arange(900)
    gains, delays = multipath.gaussian(rng, 3, 2), rng.uniform(0, 40, (3, 2))

    def tones(at):
        return np.exp(-((at - 300) / 60) ** 2) * (np.exp(1.1j * at) + np.exp(-0.4j * at))

    rows = np.zeros((900, 2), complex)
    multipath.add_burst(rows, tones(times[:600]), multipath.Paths(gains, delays), 70.3, 0.002)
    expected = (gains * tones(times[:, None, None] - 70.3 - delays)).sum(1)
    np.testing.assert_allclose(rows, expected * np.exp(0.004j * np.pi * (times - 370))[:, None],
                               atol=1e-4)


def test_slots_lose_what_an_independent_channel_loses_and_the_receivers_rank():
    rows = swept(f"{SLOTS} --load 8 --snr-db -4 --frames 30 --method lmmse,turbo,genie")
    lmmse, turbo, genie = (row["packet_loss"] for row in rows)
    assert lmmse > 1.5 * turbo and turbo > genie > 0
    assert all(row["packets"] == 240 and row["wrong"] == 0 for row in rows)
    # Two intervals of about this width overlap.
    other = packet_scenes.losses(jadce.packet_format(30, 4), 2, 8, -4, 30)[0]
    assert abs(turbo - other) < rows[1]["packet_loss_high"] - rows[1]["packet_loss_low"] < 0.2


def test_streams_lose_what_an_independent_channel_loses():
    plain, turbo = swept("sweep --aloha --antennas 2 --payload-bytes 4 --load 4 --snr-db 6 "
                         "--frames 3 --method single_user,turbo --workers 1")
    assert plain["packets"] == turbo["packets"] == pytest.approx(4 * 16 * 3, rel=0.25)
    assert turbo["packet_loss"] < 0.05 < plain["packet_loss"]
    link = jadce.aloha_format(4)
    rows, sent = aloha_scenes.stream(link, 2, 4, 200, (6, 6), 1920, seed=1)
    other = aloha_scenes.lost(sent, jadce.aloha_solver(link, 2, method="single_user").decode(rows))
    assert plain["packet_loss"] == pytest.approx(other / 200, abs=0.15)


@pytest.mark.parametrize("kind, gain_db", [("packets", 7.945), ("aloha", 8.615)])
def test_eb_n0_is_the_energy_that_the_receiver_gets(kind, gain_db, monkeypatch):
    powers, digitised = [], link_trials._digitised
    monkeypatch.setattr(link_trials, "_digitised", lambda rows, bits: powers.append(
        np.mean(abs(rows) ** 2)) or digitised(0 * rows, bits))
    np.save("equal.npy", np.ones((9, 1)))
    row, = swept(f"sweep --{kind} --channels equal.npy --load 3 --ebn0-db 9 --frames 1 --workers 1")
    assert row["snr_db"] == pytest.approx(9 - gain_db, abs=1e-3) and row["packet_loss"] == 1
    # Over the samples that an FFT keeps, in units of N0. A stream's load scatters.
    burst = 10 ** 0.9 * 26 * 8 / (128 * (18 if kind == "packets" else 21))
    noise = 10 ** (-row["snr_db"] / 10) if kind == "packets" else 1
    assert powers[0] / noise - 1 == pytest.approx(3 * burst, rel=0.05 if kind == "packets" else 0.3)


def test_points_stop_at_their_errors_wherever_the_work_is_resumed(monkeypatch):
    words = f"{SLOTS} --load 3 --ebn0-db 0,6,30 --frames 40 --errors 12"
    worst, middle, best = swept(words)
    assert 10 <= worst["frames"] < middle["frames"] <= best["frames"] == 40
    assert worst["lost"] >= 12 and best["lost"] == 0
    assert best["packet_loss_high"] == pytest.approx(1 - 0.025 ** (1 / 40))
    after_batches(monkeypatch, 3, interrupt)
    assert command(f"{words} --output again") == 130
    assert command(f"{words} --output again") == 0
    assert Path("again.csv").read_bytes() == Path("jadce_sweep.csv").read_bytes()


def test_one_bad_slot_does_not_stop_a_point():
    tally, goal = link_trials.Tally(), Goal(1000, 50)
    for lost in 80, *[1] * 20:
        tally.add(link_trials.Score(lost, 80, 0))
    assert not goal.is_met(tally)
    for _ in range(9):
        tally.add(link_trials.Score(80, 80, 0))
    assert goal.is_met(tally)


@pytest.mark.parametrize("loss, together", [(0.005, 0.95), (0.05, 0.95), (0.02, 0.2), (0.3, 0.5)])
def test_intervals_cover_when_a_slots_losses_come_together(loss, together):
    """Beta-binomial slots of 40 packets, whose fates have this correlation."""
    rng, covered, size = np.random.default_rng(2), 0, 1 / together - 1
    for _ in range(300):
        ratio = Ratio()
        for lost in rng.binomial(40, rng.beta(loss * size, (1 - loss) * size, 100)).tolist():
            ratio.add(lost, 40)
        _, low, high = ratio.as_rate(whole_frames=True)
        covered += low <= loss <= high
    assert covered >= 0.92 * 300


def test_a_zero_is_drawn_as_its_upper_bound_below_points_that_lost_more():
    rows = []
    for antennas, lost in (1, 2), (2, 0):
        tally = link_trials.Tally()
        for frame in range(100):
            tally.add(link_trials.Score(int(frame < lost), 10, 0))
        rows.append({"antennas": antennas, **tally.row()})
    axes, = PLOT({"antennas": [1, 2]}, rows, None, "", link_trials.PACKETS).axes
    drawn = {line.get_marker(): line.get_ydata() for line in axes.lines}
    # With no loss in n trials, (1 - bound) ** n is 2.5%: of packets, and of whole frames.
    by_packets, by_frames = 1 - 0.025 ** (1 / 1000), 1 - 0.025 ** (1 / 100)
    np.testing.assert_allclose([drawn["o"], drawn["v"]], [[0.002, np.nan], [np.nan, by_packets]])
    lossy, clean = (bar[:, 1] for bar in axes.collections[0].get_segments())
    assert clean == pytest.approx([by_packets, by_frames]) and by_packets < lossy[1] < by_frames
    assert axes.get_yscale() == "log" and not (axes.get_xticks() % 1).any()
    assert "(under 3.7e-03; 3.6e-02 if" in sweep_report.with_interval(rows[1], "packet_loss")


@pytest.mark.parametrize("words, cause", [
    ("--ebn0-db 3", "--ebn0-db needs --packets"), ("--method turbo", "--method: 'turbo' is not"),
    ("--packets --length 9", "--length does not apply"), ("--aloha --model m", "--model does not"),
    ("--aloha --method lmmse", "one of turbo, sic"), ("--aloha --antennas 65", "--antennas: '65'"),
    ("--packets --snr 1 --ebn0-db 1", "--ebn0-db or --snr-db"), ("--packets --load 2.5", "whole"),
    ("--packets --load 9 --devices 20,5", "--load 9 is more than --devices 5"),
    ("--packets --max-delay 1,12", "--max-delay 12 is past the cyclic prefix"),
    ("--packets --antennas 2,128 --method turbo,lmmse", "spreading times antennas is 512"),
    ("--packets --payload-bytes 4000 --spreading 200", "--payload-bytes 4000 --spreading 200")])
def test_a_wrong_sweep_is_refused_before_any_work(words, cause, capsys):
    assert command(f"sweep {words}") == 1
    assert cause in capsys.readouterr().err and not os.listdir()


def test_another_kind_of_sweep_is_not_resumed(capsys):
    assert command(f"{SLOTS} --frames 1") == 0 and command("sweep --aloha") == command("sweep") == 1
    assert capsys.readouterr().err.count("another subject") == 2
