# SPDX-License-Identifier: GPL-3.0-or-later
"""GAMP, OMP and least squares, against NumPy and against the paper."""

import numpy as np
import pytest
import scipy.special
from gnuradio import jadce

COVARIANCE = jadce.exponential_covariance(3, 0.7, 0.6)
NOISE = jadce.exponential_covariance(3, 0.4, -1.1)


def scene(pilots, activity=0.1, snr_db=25):
    return jadce.system_model(pilots, jadce.bernoulli_gaussian(activity, COVARIANCE),
                              jadce.gaussian_receiver(NOISE)).with_snr_db(snr_db)


def scalar_gamp(pilots, y, activity, power, noise, iterations):
    """Rangan's GAMP for a Bernoulli-Gaussian vector in Gaussian noise."""
    half, squares = (1 if np.iscomplexobj(y) else 0.5), abs(pilots) ** 2
    x, vx, s = np.zeros(pilots.shape[1]), np.full(pilots.shape[1], activity * power), 0
    for _ in range(iterations):
        vp = squares @ vx
        s = (y - pilots @ x + vp * s) / (vp + noise)
        vr = 1 / (squares.T @ (1 / (vp + noise)))
        r = x + vr * (pilots.conj().T @ s)
        shrink = power / (power + vr)
        active = scipy.special.expit(scipy.special.logit(activity)
                                     + half * (shrink * abs(r) ** 2 / vr + np.log(1 - shrink)))
        x = active * shrink * r
        vx = active * (shrink * vr + abs(shrink * r) ** 2) - abs(x) ** 2
        yield x


@pytest.mark.parametrize("method", ["paper", "gamp", "auto"])
def test_a_real_model_with_one_antenna_is_scalar_gamp(method):
    model = jadce.system_model(jadce.gaussian_pilots(301, 500, field="real"),
                               jadce.bernoulli_gaussian(0.15, 2), jadce.gaussian_receiver(0.005),
                               antennas=1, field="real")
    frame = jadce.simulate(model)
    result = jadce.ep_solver(model, method, 25, 0, history=True).estimate(frame.received)
    expected = list(scalar_gamp(model.pilots, frame.received[:, 0], 0.15, 2, 0.005, 25))
    if method == "auto":  # It shares its variances, so only the error is the same.
        assert jadce.nmse_db(result.channels, frame.channels) == pytest.approx(
            jadce.nmse_db(expected[-1], frame.channels), abs=0.2)
    else:
        np.testing.assert_allclose(result.history[:, :, 0], expected, atol=1e-3)


def test_gamp_sees_only_the_diagonals():
    scale = np.outer([1, 2, 0], [1, 2, 0])
    model = scene(jadce.gaussian_pilots(101, 200)).with_prior(
        jadce.bernoulli_gaussian(0.1, scale * COVARIANCE))
    received = jadce.simulate(model).received
    result = jadce.ep_solver(model, "gamp", tolerance=1e-9, history=True).estimate(received)
    assert result.status == "converged" and len(result.history) == result.iterations
    assert np.array_equal(result.history[-1], result.channels)
    assert not result.channels[:, 2].any()
    for m in 0, 1:
        *_, expected = scalar_gamp(model.pilots, received[:, m], 0.1, scale[m, m],
                                   model.receiver.noise[m, m].real, 50)
        np.testing.assert_allclose(result.channels[:, m], expected, atol=1e-3)


def paper_covariance(rng):
    factor = rng.uniform(size=(10, 10))
    return factor @ factor.T / np.sum(factor ** 2)


@pytest.mark.parametrize("activity, gamp_db", [(0.05, -18.4), (0.1, -14.0), (0.15, -10.9)])
def test_gamp_and_its_gap_in_the_first_figure_of_the_paper(activity, gamp_db):
    """Each frame has covariances of its own, as the paper does not give its draw."""
    rng, pilots = np.random.default_rng(0), jadce.gaussian_pilots(256, 512)
    errors, power = np.zeros(2), 0
    for number in range(40):
        prior = jadce.bernoulli_gaussian(activity, paper_covariance(rng))
        receiver = jadce.gaussian_receiver(paper_covariance(rng))
        model = jadce.system_model(pilots, prior, receiver).with_snr_db(10)
        frame = jadce.simulate(model, number=number)
        power += np.sum(abs(frame.channels) ** 2)
        for i, method in enumerate(["gamp", "auto"]):
            estimate = jadce.ep_solver(model, method).estimate(frame.received).channels
            errors[i] += np.sum(abs(estimate - frame.channels) ** 2)
    gamp, ours = 10 * np.log10(errors / power)
    print(f"activity {activity}: GAMP {gamp:.2f} dB, EP {ours:.2f} dB")
    assert gamp == pytest.approx(gamp_db, abs=0.4)
    if activity == 0.15:
        assert 4.4 < gamp - ours < 5.0


@pytest.mark.parametrize("length, devices", [(70, 23), (23, 70)])
def test_least_squares_is_the_pseudo_inverse(length, devices):
    pilots = 1e5 * jadce.gaussian_pilots(length, devices) * np.geomspace(1, 9, devices)
    pilots[:, 1], pilots[:, 2] = pilots[:, 0], 0
    model = scene(pilots, 0.3)
    received = jadce.simulate(model).received
    result = jadce.ep_solver(model, "least_squares").estimate(received)
    assert jadce.nmse_db(result.channels, np.linalg.pinv(pilots, 1e-9) @ received) < -100


@pytest.mark.parametrize("method, length, bits", [("least_squares", 400, 0), ("omp", 100, 0),
                                                  ("least_squares", 400, 3),
                                                  ("least_squares", 150, 0), ("gamp", 150, 3)])
def test_baselines_know_their_error_and_find_the_devices(method, length, bits):
    model = scene(jadce.gaussian_pilots(length, 200)).with_bits(bits)
    solver, frames = jadce.ep_solver(model, method), [jadce.simulate(model, n) for n in range(30)]
    results = [solver.estimate(frame.received) for frame in frames]
    error = sum(np.sum(abs(r.channels - f.channels) ** 2) for r, f in zip(results, frames))
    assert 10 * np.log10(sum(r.error for r in results) / error) == pytest.approx(0, abs=1)
    assert np.mean([r.active != f.active for r, f in zip(results, frames)]) < 0.02


def test_omp_follows_the_textbook_pursuit():
    pilots = jadce.gaussian_pilots(61, 150) * np.geomspace(1, 3, 150)
    model = scene(pilots, snr_db=15)
    received = jadce.simulate(model).received
    result = jadce.ep_solver(model, "omp").estimate(received)
    whiten = np.linalg.inv(np.linalg.cholesky(NOISE)).T
    chosen, residual = [], received
    for _ in range(result.iterations):
        match = np.linalg.norm(pilots.conj().T @ residual @ whiten, axis=1)
        chosen.append(np.argmax(match / np.linalg.norm(pilots, axis=0)))
        fit = np.linalg.lstsq(pilots[:, chosen], received, rcond=None)[0]
        residual = received - pilots[:, chosen] @ fit
    assert len(chosen) > 5 and sorted(chosen) == np.flatnonzero(result.active).tolist()
    np.testing.assert_allclose(result.channels[chosen], fit, atol=1e-5)


def test_omp_beats_least_squares_behind_a_quantizer():
    model = scene(jadce.gaussian_pilots(400, 200)).with_bits(3)
    frame = jadce.simulate(model)
    omp, plain = (jadce.ep_solver(model, method).estimate(frame.received)
                  for method in ("omp", "least_squares"))
    assert np.array_equal(omp.active, frame.active)
    assert jadce.nmse(omp.channels, frame.channels) < jadce.nmse(plain.channels, frame.channels) / 4


def test_omp_stops_at_the_noise():
    model = scene(jadce.gaussian_pilots(61, 150))
    solver = jadce.ep_solver(model, "omp")
    silent = [jadce.transmit(model, np.zeros((150, 3)), seed) for seed in range(50)]
    assert sum(solver.estimate(frame).iterations for frame in silent) < 5


@pytest.mark.parametrize("method", ["omp", "least_squares"])
def test_linear_baselines_refuse_magnitudes(method):
    with pytest.raises(ValueError, match=f"{method}.*phase"):
        jadce.ep_solver(scene(np.eye(4)).with_receiver(jadce.magnitude_receiver(1)), method)
