# SPDX-License-Identifier: GPL-3.0-or-later
"""The solver on devices with delays, offsets and paths, in frames that it did not simulate."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, channels, gr, jadce

from channel_scenes import (GRID, channel_scene, found_parts, measure_channel, numpy_frame,
                            parts_error, path_columns)
from flowgraphs import Receiver
from scenes import (db, draw, energy, gaussian, genie_db, ignorant, make_model, measure,
                    predicted_db, toeplitz)

# The genie and a double-precision trial of the same method, on other draws.
TRIAL_DB = {"A": (-23.7, -23.4), "B": (-23.8, -23.1), "C": (-33.6, -33.2), "D": (-26.4, -24.7),
            "E": (-15.9, -15.7), "F": (-12.3, -12.0)}
outside_data = pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ, reason="needs captures")


def assert_as_good_as_the_trial(name, outcome):
    genie, trial = TRIAL_DB[name]
    assert outcome.parts_db - outcome.genie_db < trial - genie + 0.3
    assert outcome.wrong < 0.005


@pytest.mark.parametrize("name, count", zip("ABCDEF", (20, 20, 20, 80, 10, 6)))
def test_each_scene_ends_near_the_genie_and_the_theory(name, count):
    model = channel_scene(name)
    outcome = measure_channel(model, count)
    assert_as_good_as_the_trial(name, outcome)
    assert outcome.claimed_db == pytest.approx(outcome.rows_db, abs=1)
    assert predicted_db(model) == pytest.approx(outcome.rows_db, abs=1)


def test_spaced_zadoff_chu_shifts_do_as_well():
    assert_as_good_as_the_trial(
        "A", measure_channel(channel_scene("A", jadce.zadoff_chu_pilots(139, 512, spacing=6)), 20))


def test_correlated_antennas_and_noise_do_as_well():
    model = channel_scene("A", None, toeplitz(8, 0.7, 0.6), toeplitz(8, 0.4, -1.1))
    assert_as_good_as_the_trial("A", measure_channel(model, 20))


def test_a_high_snr_has_no_floor():
    assert_as_good_as_the_trial("A", measure_channel(channel_scene("A").with_snr_db(70), 8))


def test_three_bits_lose_little_to_a_solver_that_knows_the_delays():
    model = channel_scene("A").with_bits(3)
    solver, ours, told = jadce.ep_solver(model), 0, 0
    ramps = np.exp(-2j * np.pi * np.fft.fftfreq(139))[:, None]
    for frame in draw(model, 20):
        delayed = np.fft.ifft(np.fft.fft(model.pilots, axis=0) * ramps ** frame.delays, axis=0)
        flat = jadce.ep_solver(jadce.system_model(delayed, model.prior, model.receiver))
        known = flat.estimate(frame.received).channels
        truth = found_parts(model, frame)
        ours += parts_error(found_parts(model, solver.estimate(frame.received)), truth)
        told += energy(known - frame.channels)
    assert db(ours / told) < 1


@pytest.mark.parametrize("name", "AE")
def test_twenty_frames_teach_the_statistics(name):
    model = channel_scene(name)
    solver = ignorant(model)
    measure(solver, draw(model, 20))
    assert measure_channel(model, 8, 2, solver).parts_db - \
        measure_channel(model, 8, 2).parts_db < 0.5
    assert solver.model.snr_db == pytest.approx(model.snr_db, abs=0.5)
    assert solver.model.propagation == model.propagation


@pytest.mark.parametrize("name, count", [("A", 250), ("E", 400)])
def test_a_stated_false_alarm_rate_is_met(name, count):
    model = channel_scene(name)
    outcome = measure(jadce.ep_solver(model, false_alarm_rate=1e-3), draw(model, count))
    assert 0.5e-3 < outcome.false_alarms / np.sum(~outcome.truth) < 2e-3
    assert outcome.misses == 0


@pytest.mark.parametrize("channel", [None, jadce.propagation(4)], ids=["flat", "late"])
def test_powers_that_change_cost_little_against_known_ones(channel):
    model = channel_scene("A").with_propagation(channel)
    spread = model.with_prior(jadce.bernoulli_gaussian(0.08, spread_db=30)).with_snr_db(30)
    frames = draw(spread, 20)
    outcome = measure(jadce.ep_solver(spread), frames)
    assert outcome.nmse_db < genie_db(spread, frames) + 0.3
    assert outcome.nmse_db == pytest.approx(predicted_db(spread), abs=1)
    faint = draw(spread.with_snr_db(20), 20)
    misses = [measure(jadce.ep_solver(told.with_snr_db(20)), faint).misses
              for told in (spread, model)]
    assert misses[0] < 0.7 * misses[1]


@pytest.mark.parametrize("channel", [jadce.propagation(101), jadce.propagation(30, -20, 2.2 / 101)],
                         ids=["whole slot", "both wide"])
def test_wide_ranges_are_searched(channel):
    model = make_model(jadce.qpsk_pilots(101, 37), 0.2, toeplitz(3, 0.5, 1), 1.0, 25,
                       propagation=channel)
    rng, solver = np.random.default_rng(1), jadce.ep_solver(model)
    error = power = 0
    for _ in range(6):
        frame = numpy_frame(model, rng)
        result = solver.estimate(frame.received)
        assert np.array_equal(result.active, frame.active)
        assert np.abs((result.delays - frame.delays + 50) % 101 - 50).max() < 0.05
        error += parts_error(found_parts(model, result), frame.parts)
        power += parts_error({}, frame.parts)
    assert db(error / power) < -30


def test_rows_far_from_frequency_0_keep_their_parts_and_admit_the_lost_phase():
    channel = jadce.propagation(2e-6, frequencies=3.5e9 + GRID["frequencies"])
    model = make_model(jadce.qpsk_pilots(288, 60), 0.2, 1.0,
                       1.0, 10, antennas=3, propagation=channel)
    outcome = measure_channel(model, 10)
    assert outcome.parts_db - outcome.genie_db < 1
    assert -1 < outcome.claimed_db <= 0 and outcome.rows_db < 0.1


def test_shifts_closer_than_the_delays_share_the_blame():
    """A device late by over 2 samples is the next one, 2 samples less late."""
    model = make_model(jadce.zadoff_chu_pilots(61, 30, spacing=2), 0.06, 1.0, 1.0, 25, antennas=4,
                       propagation=jadce.propagation(4))
    outcome = measure(jadce.ep_solver(model), draw(model, 400))
    assert outcome.nmse_db < -2 and outcome.claimed_db == pytest.approx(outcome.nmse_db, abs=1)
    assert np.mean(outcome.truth[outcome.activity > 0.9]) > 0.8


def test_a_device_that_could_stand_in_for_either_of_two_is_weighed_in_both_places():
    """Devices 12 and 13, both 3 samples late, sound like 11 and 13, or like 11 and 12."""
    model = make_model(jadce.zadoff_chu_pilots(61, 30, spacing=2), 0.06, 1.0, 1.0, 25, antennas=4,
                       propagation=jadce.propagation(4))
    rng = np.random.default_rng(1)
    sent = np.hstack([path_columns(model.pilots[:, n], model.propagation, 3, 0)[0]
                      for n in (12, 13)]) @ gaussian(rng, 2, 4)
    noise = np.sqrt(model.receiver.noise[0, 0].real) * gaussian(rng, 61, 4)
    activity = jadce.ep_solver(model).estimate(sent + noise).activity
    np.testing.assert_allclose(activity[11:14], 2 / 3, atol=0.1)


def through(block, samples):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples.tolist()), block, sink)
    graph.run()
    return np.array(sink.data())


def stock_channel(rng, samples, delay, offset):
    """Three fading paths, then a CFO. Channel Model is three samples early."""
    fading = channels.selective_fading_model(
        8, 1e-6, False, 4.0, int(rng.integers(1 << 30)), [delay + 2, delay + 2.9, delay + 3.7],
        [0.78, 0.55, 0.31], 12)
    turned = through(channels.channel_model(0, offset, 1.0, [1, 0], 0), through(fading, samples))
    return np.r_[np.zeros(3), turned]


def test_devices_are_found_through_gnu_radio_s_own_channels():
    rng, noise = np.random.default_rng(1), 10 / 160 / 100
    pilots = np.vstack([jadce.qpsk_pilots(139, 200), np.zeros((21, 200))])
    channel = jadce.propagation(6, 2, 1e-3, ([0, 0.9, 1.7], [1, 0.5, 0.16]))
    solver = jadce.ep_solver(jadce.system_model(
        pilots, jadce.bernoulli_gaussian(0.05), jadce.gaussian_receiver(noise), 4,
        propagation=channel))
    wrong, slips = 0, []
    for _ in range(20):
        delays = dict(zip(rng.choice(200, 10, replace=False), rng.uniform(0, 4, 10)))
        received = np.sqrt(noise) * gaussian(rng, 160, 4)
        for n, delay in delays.items():
            offset, sent = rng.uniform(-1e-3, 1e-3), np.pad(pilots[:, n], 40)
            received += np.stack([stock_channel(rng, sent, delay, offset)[40:200]
                                  for _ in range(4)], axis=1)
        result = solver.estimate(received)
        wrong += len(delays.keys() ^ set(np.flatnonzero(result.active)))
        slips += [result.delays[n] - 2 - delay for n, delay in delays.items()]
    assert wrong < 0.01 * 200
    assert np.median(np.abs(slips)) < 0.1


def test_what_a_strong_device_leaks_is_not_taken_for_others():
    """Each has a weak echo that the model lacks, from its own direction."""
    rng, channel = np.random.default_rng(1), jadce.propagation(3)
    model = make_model(jadce.qpsk_pilots(120, 64), 0.03, 1.0,
                       1.0, 35, antennas=8, propagation=channel)
    solver, pilots = jadce.ep_solver(model), model.pilots
    for _ in range(10):
        received = np.sqrt(model.receiver.noise[0, 0].real) * gaussian(rng, 120, 8)
        for n in 5, 40:
            columns = np.hstack([path_columns(pilots[:, n], channel, delay, 0)[0]
                                 for delay in rng.uniform(0, 3) + np.array([0, 9])])
            received += columns @ [[1], [0.15]] * gaussian(rng, 8)
        assert list(np.flatnonzero(solver.estimate(received).active)) == [5, 40]


@outside_data
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("paths", [
    jadce.exponential_paths(0.2e-6), (np.linspace(0, 0.8e-6, 9), np.ones(9))], ids=["fall", "even"])
def test_a_real_array_hears_just_its_two_users(paths, learn):
    data = np.load(Path(os.environ["JADCE_OUTSIDE_DATA"]) / "array_uplink.npz")
    model = jadce.system_model(
        data["pilots"], jadce.bernoulli_gaussian(2 / 64, 104), jadce.gaussian_receiver(0.01), 8,
        propagation=jadce.propagation(2e-6, 0, 1e3, paths, data["frequencies"], data["times"]))
    graph = Receiver(model, data["received"], learn=learn).run()
    solver = jadce.ep_solver(model, learn=learn)
    assert [list(report["active"]) for report in graph.reports()] == [[0, 1]] * 3
    for received, estimate in zip(data["received"], graph.estimates()):
        result = solver.estimate(received)
        assert np.array_equal(result.channels, estimate)
        assert db(energy(received - jadce.contributions(model, result).sum(0))
                  / energy(received)) < -18


@outside_data
def test_a_live_lte_network_gives_its_two_cells_first():
    data = np.load(Path(os.environ["JADCE_OUTSIDE_DATA"]) / "lte_cells.npz")
    channel = jadce.propagation(6e-6, paths=jadce.exponential_paths(0.3e-6),
                                frequencies=data["frequencies"])
    model = make_model(data["pilots"], 0.01, 20.0, 1.0, 10, antennas=7, propagation=channel)
    parts = found_parts(model, jadce.ep_solver(model, learn=True).estimate(data["received"]))
    assert len(parts) <= 10
    assert set(sorted(parts, key=lambda n: -energy(parts[n]))[:2]) == set(data["cells"])
