# SPDX-License-Identifier: GPL-3.0-or-later
"""Propagation as a part of the model: what it simulates, what it refuses, and how it is kept."""

import dataclasses
import pickle

import numpy as np
import pytest
from gnuradio import jadce

from channel_scenes import genie_parts, numpy_frame, path_columns
from scenes import draw, energy, make_model, toeplitz

PATHS = ([0, 0.7, 2.1], [3, 2, 1])
ELEMENTS = dict(frequencies=np.linspace(-3e5, 5e5, 38), times=np.arange(38) % 3 * 1e-4)
AIRS = {"late": jadce.propagation(3, -1), "all": jadce.propagation(2, 0.5, 0.004, PATHS),
        "elements": jadce.propagation(2e-6, 0, 700, jadce.tdla30_paths(), **ELEMENTS)}
each_air = pytest.mark.parametrize("channel", AIRS.values(), ids=AIRS)


def small(channel, snr_db=20, **options):
    return make_model(3 * jadce.gaussian_pilots(38, 21), 0.2, toeplitz(3, 0.6, 0.8),
                      toeplitz(3, 0.3, -1), snr_db, gains=np.linspace(0.5, 2, 21),
                      propagation=channel, **options)


@each_air
def test_a_frame_is_its_devices_at_their_delays_and_offsets(channel):
    model = small(channel, 200)
    frame = jadce.simulate(model, 4)
    active = np.flatnonzero(frame.active)
    parts = [path_columns(model.pilots[:, n], channel, frame.delays[n], frame.offsets[n])[0] @ paths
             for n, paths in zip(active, frame.paths)]
    assert len(parts) > 1 and not frame.delays[~frame.active].any()
    np.testing.assert_allclose(jadce.contributions(model, frame), parts, atol=1e-5)
    np.testing.assert_allclose(frame.received, np.sum(parts, axis=0), atol=1e-5)
    np.testing.assert_allclose(frame.paths.sum(axis=1), frame.channels[active], atol=1e-5)
    np.testing.assert_array_equal(jadce.transmit(model, frame.channels, 4), frame.received)
    np.testing.assert_array_equal(jadce.draw_devices(model, 4).delays, frame.delays)


@pytest.mark.parametrize("spread_db", [0, 20])
def test_delays_are_uniform_and_paths_fade_on_their_own(spread_db):
    law = jadce.bernoulli_gaussian(1, toeplitz(3, 0.6, 0.8), 2, spread_db)
    frames = draw(small(AIRS["all"]).with_prior(law), 1500)
    delays, offsets, paths = (np.concatenate([getattr(frame, name) for frame in frames])
                              for name in ("delays", "offsets", "paths"))
    shares = np.linspace(0, 1, 6)
    np.testing.assert_allclose(np.quantile(delays, shares), 0.5 + 1.5 * shares, atol=0.02)
    np.testing.assert_allclose(np.quantile(offsets, shares), 0.008 * shares - 0.004, atol=1e-4)
    flat = paths.reshape(len(paths), -1)
    np.testing.assert_allclose(flat.T @ flat.conj() / len(flat),
                               2 * np.kron(np.diag(PATHS[1]) / 6, law.covariance), atol=0.04)
    # All paths of a device share its level, whose square has this mean.
    nats = spread_db * np.log(10) / 10
    power = np.abs(paths[:, :, 0]) ** 2 / (2 * np.divide(PATHS[1], 6))
    assert np.mean(power[:, 0] * power[:, 2]) == pytest.approx(
        nats / 2 / np.tanh(nats / 2) if nats else 1, rel=0.1)


def test_the_posterior_of_a_spread_power_matches_quadrature():
    model = small(None).with_prior(jadce.bernoulli_gaussian(0.2, 1.0, spread_db=12))
    seen = np.array([[0.3, 1j, -0.5], [2, 1, 2j]])
    levels = 10 ** np.linspace(0, 1.2, 2000)
    levels /= levels.mean()
    chance = np.exp(np.outer(np.sum(abs(seen) ** 2, 1), 2 - 1 / (levels + 0.5))) / (
        1 + 2 * levels) ** 3
    found = jadce.prior_posterior(model, seen, 0.5)
    np.testing.assert_allclose(found.log_ratio, np.log(chance.mean(1)), atol=0.1)
    np.testing.assert_allclose(
        found.mean, seen * (chance @ (levels / (levels + 0.5)) / chance.sum(1))[:, None], rtol=0.03)


def test_the_genie_is_the_linear_estimate_at_the_true_delays():
    model = small(AIRS["late"], 5)
    frame = numpy_frame(model, np.random.default_rng(2))
    frame.offsets = np.zeros(21)
    rows = jadce.genie(model, frame)
    for n, part in genie_parts(model, frame).items():
        np.testing.assert_allclose(frame.shapes[n] * rows[n] / model.prior.gains[n] ** 0.5, part,
                                   atol=1e-4)
    with pytest.raises(ValueError, match="delays"):
        jadce.genie(model, frame.received, frame.active)


@each_air
def test_odd_frames_and_options_harm_nothing(channel):
    model = small(channel)
    frame = jadce.simulate(model, 4)
    solver = jadce.ep_solver(model, history=True, threshold=0)
    before = solver.estimate(frame.received)
    assert energy(before.history[-1] - frame.channels) < 0.1 * energy(frame.channels)
    for scale in 0, 1e-30, 1e15, 1e36, np.nan:
        result = solver.estimate(scale * frame.received)
        assert all(np.isfinite(value).all() for value in (
            result.channels, result.activity, result.delays, result.offsets, result.paths,
            result.error, result.residual))
        assert len(result.paths) == result.active.sum()
    assert np.array_equal(solver.estimate(frame.received).channels, before.channels)


def test_no_propagation_is_a_flat_channel():
    flat, named = small(None), small(jadce.propagation(paths=([0], [2])))
    frame = jadce.simulate(flat, 4)
    assert flat.propagation is None and frame.paths is None and not frame.delays.any()
    assert np.array_equal(jadce.simulate(named, 4).received, frame.received)
    result = jadce.ep_solver(named, "paper").estimate(frame.received)
    np.testing.assert_allclose(
        jadce.contributions(flat, result).sum(0),
        flat.pilots[:, result.active] @ result.channels[result.active], atol=1e-5)


def test_the_profiles_have_their_delay_spreads():
    for (delays, powers), spread in [(jadce.tdla30_paths(), 30e-9), (jadce.tdlc300_paths(1e7), 3),
                                     (jadce.exponential_paths(1.7, 9), 1.7)]:
        assert np.cov(delays, aweights=powers, bias=True) ** 0.5 == pytest.approx(spread, rel=0.01)


@pytest.mark.parametrize("message, arguments", [
    ("max_delay is nan", dict(max_delay=np.nan)), ("min_delay is 2", dict(min_delay=2)),
    ("max_offset is -1", dict(max_offset=-1)), ("not Hz", dict(max_offset=300)),
    ("slot of 38", dict(max_delay=39)), ("pair of lists", dict(paths=[0, 1])),
    ("2 delays and 1 powers", dict(paths=([0, 1], [1]))), ("not in dB", dict(paths=([0], [-3]))),
    ("only powers of 0", dict(paths=([0], [0]))), ("delay of 65", dict(paths=([0, 65], [1, 1]))),
    ("frequencies has 2", dict(frequencies=[1, 2])), ("times has 38", dict(times=np.ones(38))),
    ("times is missing", dict(max_offset=1, frequencies=np.ones(38))),
    ("seconds and Hz", dict(max_delay=4, **ELEMENTS)),
])
def test_a_wrong_propagation_names_its_fault(message, arguments):
    with pytest.raises(ValueError, match=message):
        small(jadce.propagation(**arguments))


def test_a_search_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="max_delay.*multiply-adds"):
        make_model(np.ones((2000, 1000)), 0.1, 1.0, 1.0, 10, antennas=64,
                   propagation=jadce.propagation(2000, max_offset=0.05))
    with pytest.raises(ValueError, match="paths.*too many"):
        make_model(np.ones((150, 2)), 0.1, 1.0, 1.0, 10, antennas=1, propagation=jadce.propagation(
            8, 0, 0.5 / 150, (np.arange(140), np.ones(140))))


@pytest.mark.parametrize("name, attempt", [
    *((method, lambda model, method=method: jadce.ep_solver(model, method))
      for method in ("paper", "gamp", "omp", "least_squares", "covariance_ml")),
    ("paper", lambda model: jadce.ep_estimator(model, "paper")),
    ("magnitudes", lambda model: model.with_receiver(jadce.magnitude_receiver(1))),
    ("bernoulli_gaussian", lambda model: model.with_prior(jadce.constellation_prior([1, -1]))),
    ("real", lambda model: make_model(np.eye(9), 0.1, 1.0, 1.0, 9, antennas=1, field="real",
                                      propagation=model.propagation))])
def test_what_cannot_take_propagation_says_so(name, attempt):
    with pytest.raises(ValueError, match=f"{name}.*propagation|propagation.*{name}"):
        attempt(small(AIRS["late"]))


@each_air
def test_models_are_saved_and_pickled_whole(channel, tmp_path):
    model = small(channel).with_prior(jadce.bernoulli_gaussian(0.2, spread_db=7))
    jadce.save_model(model, tmp_path / "air.yaml")
    for copy in jadce.load_model(tmp_path / "air.yaml"), pickle.loads(pickle.dumps(model)):
        assert copy.propagation == channel and copy.prior.spread_db == 7
        assert np.array_equal(jadce.simulate(copy).received, jadce.simulate(model).received)


def test_a_model_file_generates_paths_and_names_a_wrong_key(tmp_path):
    text = """format_version: 1
antennas: 2
pilots: {generator: zadoff_chu, length: 31, devices: 9, spacing: 8}
prior: {type: bernoulli_gaussian, activity: 0.1}
receiver: {type: gaussian, noise: 1}
propagation: {max_delay: 2, paths: {generator: tdlc300, sample_rate: 1e6}}
"""
    (tmp_path / "air.yaml").write_text(text)
    assert jadce.load_model(tmp_path / "air.yaml").propagation == jadce.propagation(
        2, paths=jadce.tdlc300_paths(1e6))
    (tmp_path / "air.yaml").write_text(text.replace("max_delay", "max_dely"))
    with pytest.raises(ValueError, match="propagation.*did you mean 'max_delay'"):
        jadce.load_model(tmp_path / "air.yaml")


def test_contributions_check_what_they_are_given():
    model = small(AIRS["all"])
    frame = jadce.simulate(model, 4)
    for name, value in dict(delays=None, offsets=frame.offsets * np.nan, paths=None).items():
        with pytest.raises(ValueError, match=name):
            jadce.contributions(model, dataclasses.replace(frame, **{name: value}))
