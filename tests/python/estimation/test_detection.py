# SPDX-License-Identifier: GPL-3.0-or-later
"""Activity: calibration, false-alarm rates, and overload."""

import numpy as np
import pytest
from gnuradio import jadce

from scenes import FAMILIES, draw, make_model, measure, radio_model, spread_gains


@pytest.mark.parametrize("bits", [0, 3])
@pytest.mark.parametrize("family", ["gaussian", "zadoff-chu", "on-off", "condition 100"])
def test_probabilities_and_the_claimed_error_are_calibrated(family, bits):
    model = radio_model(FAMILIES[family](139, 512), 5, antennas=4, bits=bits)
    outcome = measure(jadce.ep_solver(model), draw(model, 120))
    assert outcome.claimed_db == pytest.approx(outcome.nmse_db, abs=0.5)
    # Ill-conditioned pilots are overconfident at this low SNR: see docs/accuracy.md.
    slack = 0.05 if family == "condition 100" else 0.02
    edges = [0.01, 0.1, 0.3, 0.7, 0.9, 0.99]
    for low, high in zip(edges, edges[1:]):
        inside = (outcome.activity > low) & (outcome.activity <= high)
        claimed = outcome.activity[inside].mean()
        sampling = np.sqrt(claimed * (1 - claimed) / inside.sum())
        assert outcome.truth[inside].mean() == pytest.approx(claimed, abs=slack + 3 * sampling)


@pytest.mark.parametrize("family, snr_db, antennas, spread_db, bits", [
    ("gaussian", 5, 4, 0, 0), ("gaussian", 30, 8, 0, 0), ("gaussian", 15, 64, 0, 0),
    ("gaussian", 10, 4, 0, 2), ("zadoff-chu", 20, 8, 30, 0), ("on-off", 10, 8, 0, 0),
    ("condition 100", 15, 8, 0, 0)])
def test_a_stated_false_alarm_rate_is_met(family, snr_db, antennas, spread_db, bits):
    model = radio_model(FAMILIES[family](139, 512), snr_db, antennas, bits=bits,
                        gains=spread_gains(512, spread_db))
    outcome = measure(jadce.ep_solver(model, false_alarm_rate=1e-3), draw(model, 200))
    assert 0.5e-3 < outcome.false_alarms / np.sum(~outcome.truth) < 2e-3


# Not where EP itself is at its limit: see docs/accuracy.md.
@pytest.mark.parametrize("length, antennas, activity", [(64, 15, 0.1), (32, 1, 0.01),
                                                        (40, 4, 0.02)])
def test_it_is_met_on_short_and_crowded_pilots(length, antennas, activity):
    model = radio_model(jadce.gaussian_pilots(length, 512), 10, antennas, activity)
    outcome = measure(jadce.ep_solver(model, method="ep", false_alarm_rate=1e-3), draw(model, 200))
    assert 0.5e-3 < outcome.false_alarms / np.sum(~outcome.truth) < 2e-3


@pytest.mark.parametrize("threshold", [0.1, 0.5, 0.9])
def test_state_evolution_predicts_both_kinds_of_mistake(threshold):
    model = radio_model(jadce.gaussian_pilots(256, 512), 0, antennas=3, activity=0.15)
    outcome = measure(jadce.ep_solver(model, threshold=threshold), draw(model, 200))
    theory = jadce.state_evolution(model, threshold=threshold)
    assert outcome.misses / outcome.truth.sum() == pytest.approx(theory.missed_detection, rel=0.1)
    assert outcome.false_alarms / np.sum(~outcome.truth) == pytest.approx(theory.false_alarm,
                                                                          rel=0.25)


@pytest.mark.parametrize("antennas, active, count", [(64, 80, 12), (8, 35, 40)])
def test_in_overload_auto_is_as_good_as_the_better_method(antennas, active, count):
    model = make_model(jadce.gaussian_pilots(50, 500), active / 500, 1.0, 1.0, 15,
                       antennas=antennas)
    frames = draw(model, count)
    auto, plain, covariance = (
        measure(jadce.ep_solver(model, method=method, max_iterations=most), frames)
        for method, most in [("auto", 50), ("ep", 50), ("covariance_ml", 12)])
    assert auto.misses <= 1.5 * min(plain.misses, covariance.misses)
    assert auto.false_alarms <= 1.5 * plain.false_alarms
    assert auto.misses < 0.02 * auto.truth.sum()


def test_a_light_load_is_left_to_ep():
    model = make_model(jadce.gaussian_pilots(50, 500), 0.04, 1.0, 1.0, 15, antennas=64)
    for frame in draw(model, 3):
        auto, plain = (jadce.ep_solver(model, method=method).estimate(frame.received)
                       for method in ("auto", "ep"))
        assert np.array_equal(auto.channels, plain.channels)
