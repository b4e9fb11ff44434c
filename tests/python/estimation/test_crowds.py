# SPDX-License-Identifier: GPL-3.0-or-later
"""More active devices than samples, and the largest arrays."""

import array_scenes as scenes
import numpy as np
import pytest
from gnuradio import jadce


def wrong(model, count, **options):
    """The share of active devices that are missed or made up, and the results."""
    frames = [jadce.simulate(model, 1, number) for number in range(count)]
    solver = jadce.ep_solver(model, **options)
    results = [solver.estimate(frame.received) for frame in frames]
    return (sum((frame.active != result.active).sum() for frame, result in zip(frames, results)) /
            sum(frame.active.sum() for frame in frames)), results


@pytest.mark.parametrize("antennas, spread_db", [(37, 0), (150, 0), (150, 20)])
def test_the_likeliest_devices_miss_no_more_than_covariance_ml(antennas, spread_db):
    model, random = scenes.crowd_model(antennas, spread_db, 47, 600, 120), np.random.default_rng(1)
    solver, missed = jadce.ep_solver(model), np.zeros(2)
    for received, active in (scenes.crowd_frame(model, random) for _ in range(20)):
        result = solver.estimate(received)
        assert result.status == "converged" and result.residual == pytest.approx(1, abs=0.03)
        missed += [scenes.missed_by_the_likeliest(scores, active)
                   for scores in (result.activity, scenes.covariance_ml(model, received))]
    assert missed[0] <= missed[1] < 20 * 40


def test_the_channels_and_their_error_are_nearly_the_genies():
    prior = jadce.bernoulli_gaussian(0.2, jadce.exponential_covariance(90, 0.5, 0.6),
                                     np.geomspace(0.5, 2, 300))
    model = scenes.model_of(41, 300, prior, 90, 25).with_noise(
        0.005 * jadce.exponential_covariance(90, 0.3, -1.1))
    solver = jadce.ep_solver(model, history=True)
    for frame in (jadce.simulate(model, seed) for seed in range(4)):
        result = solver.estimate(frame.received)
        ours, genie = (np.sum(abs(each - frame.channels) ** 2) for each in (
            result.channels, jadce.genie(model, frame.received, frame.active)))
        assert ours < 1.03 * genie and result.error == pytest.approx(ours, rel=0.2)
        assert len(result.history) == result.iterations
        assert np.array_equal(result.history[-1], result.channels)


@pytest.mark.parametrize("change", [
    lambda model: model.with_bits(3), lambda model: model.with_snr_db(90),
    lambda model: jadce.system_model(model.pilots.real, jadce.bernoulli_gaussian(0.1),
                                     jadce.gaussian_receiver(0.003), 200, "real"),
], ids=["3 bits", "90 dB", "real"])
def test_overload_holds_for_other_receivers(change):
    assert wrong(change(scenes.crowd_model(100, 0, 39, 500, 60)), 5)[0] < 0.03


def test_a_quiet_frame_for_a_crowded_model_keeps_its_weak_devices():
    model = scenes.crowd_model(64, 60, 40, 500, 60).with_snr_db(80)
    channels = np.zeros((500, 64), complex)
    channels[[5, 77, 300]] = scenes.gaussian(np.random.default_rng(1), 3, 64) * [[3], [0.01], [1]]
    solver = jadce.ep_solver(model, history=True)
    result = solver.estimate(jadce.transmit(model, channels))
    assert list(result.active.nonzero()[0]) == [5, 77, 300]
    assert len(result.history) == result.iterations
    assert not solver.estimate(np.zeros((40, 64))).active.any()


@pytest.mark.parametrize("spread_db", [0, 20])
def test_a_stated_false_alarm_rate_holds_in_overload(spread_db):
    model = scenes.crowd_model(100, spread_db, 50, 1000, 80)
    solver = jadce.ep_solver(model, false_alarm_rate=0.02)
    frames = [jadce.simulate(model, 1, number) for number in range(10)]
    rate = np.mean([solver.estimate(frame.received).active[~frame.active].mean()
                    for frame in frames])
    assert 0.01 < rate < 0.04


def test_frames_that_find_nearly_everyone_have_not_diverged():
    share, results = wrong(scenes.crowd_model(64, 0, 40, 500, 50), 20, method="ep")
    assert share < 0.05 and "diverged" not in {result.status for result in results}


def test_subcarriers_with_one_activity_beat_ep_on_each():
    (missed, made_up), (missed_apart, _) = scenes.subcarrier_misses(4, seed=1)
    assert missed < missed_apart and missed + made_up <= 1


def test_learning_forgets_its_first_guess_of_activity():
    right, *others = scenes.learned_errors(1, [0.1, 0.025, 0.4])
    assert right < -5 and others == pytest.approx([right] * 2, abs=0.3)


@pytest.mark.parametrize("active", [10, 70])
def test_1024_antennas(active):
    assert wrong(scenes.crowd_model(1024, 0, 33, 200, active), 1)[0] == 0


def test_pilots_that_are_handed_over_equal_those_that_are_copied():
    large = jadce.qpsk_pilots(4097, 4096, seed=2)
    assert large.flags.f_contiguous and large.flags.writeable
    assert np.array_equal(large[:, :3], jadce.qpsk_pilots(4097, 3, seed=2))
