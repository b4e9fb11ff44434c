# SPDX-License-Identifier: GPL-3.0-or-later
"""The routes of a frame: frozen accuracy, wide searches, crowds with delays, and bounded work."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce

from channel_scenes import (FROZEN, FROZEN_SEED, channel_scene, found_parts, measure_channel,
                            numpy_frame, parts_error)
from scenes import db, draw, make_model, measure, predicted_db, toeplitz


@pytest.mark.parametrize("name", FROZEN)
def test_each_scene_keeps_the_accuracy_of_release_1_1(name):
    count, error_db, wrong = FROZEN[name]
    outcome = measure_channel(channel_scene(name), count, FROZEN_SEED)
    assert outcome.parts_db < error_db + 0.1 and outcome.wrong_count <= wrong


@pytest.mark.parametrize("route, model, options", [
    ("pursuit", lambda: channel_scene("A"), {}),
    ("support_search", lambda: channel_scene("A"), dict(method="ep")),
    ("support_search", lambda: channel_scene("A").with_bits(3), {}),
    ("ep", lambda: channel_scene("A").with_propagation(None), {}),
    ("omp", lambda: channel_scene("A").with_propagation(None), dict(method="omp")),
    ("covariance", lambda: make_model(jadce.gaussian_pilots(50, 500), 0.16, 1.0, 1.0, 15,
                                      antennas=64), {})])
def test_the_result_names_its_route(route, model, options):
    model = model()
    result = jadce.ep_solver(model, **options).estimate(jadce.simulate(model, seed=1).received)
    assert result.route == route and result.advice == ""


@pytest.mark.parametrize("name", "BE")
def test_pursuit_owes_nothing_to_earlier_frames_nor_to_the_history(name):
    model = channel_scene(name)
    used = jadce.ep_solver(model, history=True)
    for frame in draw(model, 4):
        found, fresh = (each.estimate(frame.received) for each in (used, jadce.ep_solver(model)))
        np.testing.assert_array_equal(found.channels, fresh.channels)
        assert len(found.history) == found.iterations
        assert jadce.nmse_db(found.history[-1], found.channels) < -10


def test_a_crowd_that_pursuit_cannot_explain_goes_on_to_ep():
    expected = channel_scene("D")
    frames = draw(expected.with_activity(0.1), 12)
    ours, by_ep = (measure(jadce.ep_solver(expected, method=method), frames)
                   for method in ("auto", "ep"))
    assert ours.nmse_db < by_ep.nmse_db + 0.3 < -10


def wide_model(kind):
    rng = np.random.default_rng(3)
    channel = {"time": jadce.propagation(1200, 0, 6 / 1201),
               "paths": jadce.propagation(900, -100, 0, ([0, 0.8], [2, 1])),
               "even": jadce.propagation(6e-5, 0, 9e3, None, np.tile(np.arange(400) * 15e3, 3),
                                         np.repeat([-7e-5, 0, 7e-5], 400)),
               "uneven": jadce.propagation(1e-4, frequencies=rng.uniform(-3e6, 3e6, 1200))}[kind]
    return make_model(jadce.qpsk_pilots(1201 if channel.frequencies is None else 1200, 23), 0.2,
                      toeplitz(3, 0.5, 1), 1.0, 0, propagation=channel)


@pytest.mark.parametrize("kind", ["time", "paths", "even", "uneven"])
def test_long_pilots_are_found_at_any_delay(kind):
    model, rng = wide_model(kind), np.random.default_rng(1)
    solver, error, power = jadce.ep_solver(model), 0, 0
    for _ in range(4):
        frame = numpy_frame(model, rng)
        result = solver.estimate(frame.received)
        assert result.route == "pursuit" and np.array_equal(result.active, frame.active)
        error += parts_error(found_parts(model, result), frame.parts)
        power += parts_error({}, frame.parts)
    assert db(error / power) < -18


def test_theory_covers_a_wide_search():
    model = wide_model("time")
    assert predicted_db(model) == pytest.approx(
        measure(jadce.ep_solver(model), draw(model, 12)).nmse_db, abs=2)


def test_a_frame_that_reaches_its_bound_on_work_says_so():
    model = wide_model("time").with_prior(jadce.bernoulli_gaussian(0.3, spread_db=60))
    frame = jadce.simulate(model.with_snr_db(50), seed=1)
    short, full = (jadce.ep_solver(model.with_snr_db(50), max_iterations=most).estimate(
        frame.received) for most in (1, 50))
    assert short.status == "max_iterations" and "max_iterations" in short.advice
    assert full.status == "converged" and np.array_equal(full.active, frame.active)


def test_a_crowd_with_delays_is_told_apart_by_its_covariance():
    """As many devices as samples. EP and the search alone miss over half of them."""
    model = make_model(jadce.gaussian_pilots(12, 80), 0.15, 1.0, 1.0, 20, antennas=48,
                       propagation=jadce.propagation(2, max_offset=0.05))
    outcome = measure(jadce.ep_solver(model), draw(model, 10))
    assert outcome.misses + outcome.false_alarms < 0.2 * outcome.truth.sum()


@pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ, reason="needs captures")
@pytest.mark.parametrize("first", [0, 8])
def test_the_real_sky_gives_its_five_strongest_satellites(first):
    data = np.load(Path(os.environ["JADCE_OUTSIDE_DATA"]) / "gps_l1.npz")
    samples = data["samples"]
    samples = samples if np.iscomplexobj(samples) else samples @ [1, 1j]
    received = samples.reshape(20, 4000)[first:first + 4].T
    codes = data["codes"] if len(data["codes"]) == 1023 else data["codes"].T
    pilots = codes[np.arange(4000) * 1023 // 4000] / np.sqrt(4000)
    noise = np.mean(abs(received) ** 2)
    model = jadce.system_model(
        pilots, jadce.bernoulli_gaussian(0.25, 50 * noise), jadce.gaussian_receiver(noise), 4,
        propagation=jadce.propagation(3999, 0, 5000 / 4e6))
    result = jadce.ep_solver(model).estimate(received)
    assert {31, 26, 29, 16, 32} <= set(np.flatnonzero(result.active) + 1) <= {
        31, 26, 29, 16, 32, 18, 25, 4}
    assert result.delays[30] == pytest.approx(1159, abs=1.5)


def test_our_ffts_leave_gnu_radio_able_to_read_its_wisdom(child_environment, tmp_path):
    """If not, it says so on standard output, in the middle of a command's JSON."""
    stock = "from gnuradio import fft; fft.fft_vcc(16, True, [])"
    ours = ("from gnuradio import jadce; jadce.ep_solver(jadce.system_model("
            "jadce.qpsk_pilots(64, 9), jadce.bernoulli_gaussian(0.1), "
            "jadce.gaussian_receiver(1.0), 1, propagation=jadce.propagation(2)))"
            ".estimate([[1j]] * 64); ")
    for program in stock, ours + stock, stock:
        assert subprocess.check_output([sys.executable, "-c", program], timeout=300,
                                       env={**child_environment, "HOME": str(tmp_path)}) == b""
