# SPDX-License-Identifier: GPL-3.0-or-later
"""directional_prior, and the low-rank mixtures under it."""

import pickle

import array_scenes as scenes
import numpy as np
import pytest
from flowgraphs import Mailbox, run, source_of
from gnuradio import blocks, gr, jadce


def small_model(prior, snr_db=20):
    return jadce.system_model(jadce.qpsk_pilots(37, 150), prior,
                              jadce.gaussian_receiver(1)).with_snr_db(snr_db)


def solve(model, count, **options):
    frames = [jadce.simulate(model, 1, number) for number in range(count)]
    solver = jadce.ep_solver(model, **options)
    return frames, [solver.estimate(frame.received) for frame in frames]


def pooled_db(frames, results):
    return jadce.nmse_db(*(np.vstack([each.channels for each in side])
                           for side in (results, frames)))


def test_more_devices_than_samples_come_within_1_db_of_the_genie():
    model, random = scenes.directional_model(), np.random.default_rng(1)
    solver = jadce.ep_solver(model)
    for received, channels, angles, genie in (scenes.directional_frame(model, random)
                                              for _ in range(3)):
        result = solver.estimate(received)
        assert jadce.nmse_db(result.channels, channels) < jadce.nmse_db(genie, channels) + 1 < -28
        assert np.array_equal(result.active, angles != 0) and result.status == "converged"
        assert np.std((result.directions - angles)[result.active]) < 1.3
        assert not result.directions[~result.active].any()


def test_draws_have_the_covariance_of_the_sector():
    prior = jadce.directional_prior(1, 7, 5, (10, 70), spread_db=10, spacing=0.4)
    expected = np.mean([scenes.array_covariance(7, angle, 5, 0.4)
                        for angle in np.arange(10.05, 70, 0.1)], axis=0)
    np.testing.assert_allclose(prior.covariance, expected, atol=2e-3)
    model = jadce.system_model(np.ones((1, 40000)), prior, jadce.gaussian_receiver(1))
    rows = jadce.simulate(model).channels
    np.testing.assert_allclose(rows.T @ rows.conj() / len(rows), expected, atol=0.03)


@pytest.mark.parametrize("arguments", [dict(), dict(spread_db=15), dict(sector_deg=(25, 25)),
                                       dict(gains=np.geomspace(0.1, 10, 150))], ids=list)
def test_theory_and_the_solvers_own_error_match_what_it_reaches(arguments):
    model = small_model(jadce.directional_prior(0.1, 13, 4, **arguments)).with_noise(
        0.004 * jadce.exponential_covariance(13, 0.5, -1.1))
    frames, results = solve(model, 40)
    power = sum(np.sum(abs(frame.channels) ** 2) for frame in frames)
    assert pooled_db(frames, results) < -18
    assert (10 * np.log10(sum(result.error for result in results) / power),
            jadce.state_evolution(model).nmse_db[-1]) == pytest.approx(
                (pooled_db(frames, results),) * 2, abs=0.7)


@pytest.mark.parametrize("snr_db", [-10, 20, 70])
def test_a_mixture_of_one_gaussian_is_that_gaussian(snr_db):
    covariance = jadce.ula_covariance(9, 20, 6)
    gains = np.geomspace(0.2, 5, 150)
    model = small_model(jadce.bernoulli_gaussian(0.05, covariance, gains), snr_db)
    solver = jadce.ep_solver(model.with_prior(
        jadce.gaussian_mixture(0.05, [1, 2], [covariance] * 2, gains=gains)))
    for frame, plain in zip(*solve(model, 4)):
        result = solver.estimate(frame.received)
        assert np.sum(abs(result.channels - plain.channels) ** 2) < 0.02 * plain.error
        assert result.error == pytest.approx(plain.error, rel=0.03)
        np.testing.assert_allclose(result.activity, plain.activity, atol=0.02)
        assert result.directions is None


def test_components_with_means_and_no_rank_agree_with_algorithm_1():
    means = np.exp(1j * np.outer([0.3, -1.2, 2], np.arange(5))) * [[1], [0], [0.7]]
    prior = jadce.gaussian_mixture(0.1, [1, 2, 1], [0, jadce.ula_covariance(5, 30, 0), 0.1], means)
    model = jadce.system_model(jadce.qpsk_pilots(100, 200), prior,
                               jadce.gaussian_receiver(1)).with_snr_db(5)
    assert pooled_db(*solve(model, 8)) == pytest.approx(
        pooled_db(*solve(model, 8, method="paper")), abs=0.2)
    assert pooled_db(*solve(model, 8)) < -12


def test_a_line_of_sight_is_placed_through_an_adc():
    model = small_model(jadce.directional_prior(0.03, 24, 0, (-50, 40))).with_bits(4)
    angles = {3: -41.3, 70: 0.4, 149: 33.0}
    channels = np.zeros((150, 24), complex)
    for device, angle in angles.items():
        channels[device] = np.exp(1j * np.pi * np.sin(np.radians(angle)) * np.arange(24))
    received = jadce.transmit(model, channels)

    graph, estimator = gr.top_block(), jadce.ep_estimator(model)
    graph.connect(source_of(received), estimator, blocks.null_sink(8 * 24))
    reports = Mailbox(graph, estimator, "report")
    run(graph)
    report, = reports()
    assert dict(zip(report["active"], report["directions"])) == pytest.approx(angles, abs=0.5)


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_frame_with_nobody_has_no_direction(value):
    result = jadce.ep_solver(small_model(jadce.directional_prior(0.1, 6))).estimate(
        np.full((37, 6), value))
    assert not result.active.any() and list(result.directions) == [0] * 150


@pytest.mark.parametrize("spread_db", [0, 6])
def test_it_survives_a_model_file_and_a_pickle(spread_db, tmp_path):
    model = small_model(jadce.directional_prior(0.1, 5, 7.5, (-20, 45), np.arange(150.0),
                                                spread_db, 0.6))
    jadce.save_model(model, tmp_path / "model.yaml")
    for copy in jadce.load_model(tmp_path / "model.yaml"), pickle.loads(pickle.dumps(model)):
        assert np.array_equal(jadce.simulate(copy).received, jadce.simulate(model).received)
        assert repr(copy.prior) == repr(model.prior)


@pytest.mark.parametrize("make, cause", [
    (lambda: jadce.directional_prior(0.1, 1025), "antennas is 1025"),
    (lambda: jadce.directional_prior(0.1, spread_deg=np.nan), "spread_deg is nan"),
    (lambda: jadce.directional_prior(0.1, sector_deg=(30, -30)), "end of sector_deg is -30"),
    (lambda: jadce.directional_prior(0.1, sector_deg=60), "two angles"),
    (lambda: jadce.directional_prior(0.1, spacing=0), "spacing is 0"),
    (lambda: scenes.model_of(9, 9, jadce.directional_prior(0.1, 4), 5, 0), "5 antennas"),
    (lambda: jadce.system_model(np.eye(3), jadce.directional_prior(0.1, 1),
                                jadce.gaussian_receiver(1), field="real"), "real")])
def test_a_wrong_argument_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
