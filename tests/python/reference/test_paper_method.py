# SPDX-License-Identifier: GPL-3.0-or-later
"""method="paper" against a NumPy transcription of R1 to R10."""

from itertools import islice

import numpy as np
import pytest
from gnuradio import jadce

import algorithm_one
from scenes import (draw, gaussian, make_model, measure, on_off_pilots, radio_model, spread_gains,
                    toeplitz, uniform_covariance)


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def correlated(rng):
    return make_model(gaussian(rng, 61, 127), 0.1, toeplitz(5, 0.9, 0.6),
                      toeplitz(5, 0.7, -1.1), 10)


def as_in_the_paper(rng):
    return make_model(gaussian(rng, 256, 512), 0.1, uniform_covariance(rng, 10),
                      uniform_covariance(rng, 10), 10)


def line_of_sight_near_and_far(rng):
    return make_model(gaussian(rng, 45, 83) * rng.uniform(0.3, 3, 83), rng.uniform(0.02, 0.2, 83),
                      toeplitz(3, 1, 0.6), toeplitz(3, 0.5, -1.1), 15, gains=spread_gains(83, 10))


def one_antenna_tall(rng):
    return make_model(gaussian(rng, 70, 33), 0.3, 2.0, 1.0, 20, antennas=1)


@pytest.mark.parametrize("scene", [correlated, as_in_the_paper, line_of_sight_near_and_far,
                                   one_antenna_tall])
def test_every_iteration_and_the_posteriors_match_numpy(scene):
    model = scene(np.random.default_rng(1))
    received = jadce.simulate(model, seed=2).received
    result = jadce.ep_solver(model, method="paper", max_iterations=10, tolerance=0, history=True,
                             posteriors=True).estimate(received)
    prior = model.prior
    states = list(islice(algorithm_one.iterate(model.pilots, prior.activity, prior.covariance,
                                               model.receiver.noise, received, prior.gains), 10))
    assert (result.iterations, result.status) == (10, "max_iterations")
    for found, state in zip(result.history, states, strict=True):
        assert distance(found, state.x) < 1e-3
    last = states[-1]
    assert np.array_equal(result.channels, result.history[-1])
    assert np.abs(result.activity - last.activity).max() < 1e-3
    assert distance(result.covariances, last.qx) < 1e-3
    assert result.error == pytest.approx(np.einsum("nii", last.qx).real.sum(), rel=1e-3)

    noise_precision, z_precision = np.linalg.inv(model.receiver.noise), np.linalg.pinv(last.qz)
    if np.linalg.matrix_rank(prior.covariance) == model.antennas:
        spread = np.linalg.inv(noise_precision + z_precision)
        mean = spread @ (noise_precision @ received[..., None] + z_precision @ last.z[..., None])
        assert distance(result.signal_covariances, spread) < 1e-3
        assert distance(result.signal, mean[..., 0]) < 1e-3


def test_with_a_quantizer_it_agrees_with_shared_covariances():
    model = radio_model(jadce.gaussian_pilots(101, 200), 10, antennas=3, bits=2)
    frames = draw(model, 12)
    paper, auto = (measure(jadce.ep_solver(model, method=method, max_iterations=15), frames)
                   for method in ("paper", "auto"))
    assert paper.nmse_db == pytest.approx(auto.nmse_db, abs=0.1)


def test_a_diverged_frame_has_finite_posteriors_or_none():
    model = jadce.system_model(jadce.gaussian_pilots(4, 6), jadce.constellation_prior([1, -1], 0.5),
                               jadce.magnitude_receiver(0.01), antennas=2)
    solver = jadce.ep_solver(model, method="paper", posteriors=True)
    results = [solver.estimate(frame.received) for frame in draw(model, 10)]
    assert any(result.status == "diverged" for result in results)
    for result in results:
        if result.covariances is not None:
            assert np.einsum("nii", result.covariances).real.sum() == pytest.approx(
                result.error, rel=1e-3, abs=1e-9)
            assert np.isfinite(result.signal_covariances).all()


def test_on_pilots_with_a_mean_it_reports_divergence_and_returns_no_worse_than_zero():
    model = radio_model(on_off_pilots(60, 128), 20, antennas=3)
    outcome = measure(jadce.ep_solver(model, method="paper"), draw(model, 4))
    assert set(outcome.statuses) == {"diverged"}
    assert outcome.nmse_db < 0.1
