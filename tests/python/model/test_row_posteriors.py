# SPDX-License-Identifier: GPL-3.0-or-later
"""The mixture, constellation and magnitude posteriors, against sums written out in full."""

import itertools

import numpy as np
import pytest
import scipy.integrate
import scipy.special
import scipy.stats
from gnuradio import digital, jadce

QPSK = np.array([1, 1j, -1, -1j])
QAM16 = np.add.outer([-3, -1, 1, 3], [-3j, -1j, 1j, 3j]).ravel() / np.sqrt(10)


def model_of(prior=jadce.bernoulli_gaussian(1), receiver=jadce.gaussian_receiver(1),
             antennas=None, field="complex", devices=1):
    return jadce.system_model(np.ones((1, devices)), prior, receiver, antennas, field)


def correlated(antennas, correlation, field):
    return jadce.exponential_covariance(antennas, correlation, 0.8 if field == "complex" else 0)


def draw(count, covariance, field, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, count, len(covariance)))
    white = parts[0] if field == "real" else (parts[0] + 1j * parts[1]) / np.sqrt(2)
    return white @ np.linalg.cholesky(covariance).T


def log_gaussian(rows, covariance, field):
    half = 0.5 if field == "real" else 1
    form = np.sum(rows.conj() * (rows @ np.linalg.inv(covariance).T), axis=-1).real
    return -half * (form + np.linalg.slogdet(np.pi / half * covariance)[1])


def moments(values, log_weights):
    """Of each row's candidate values: the means, their mean covariance, and the log-masses."""
    mass = scipy.special.logsumexp(log_weights, axis=1)
    weights = np.exp(log_weights - mass[:, None])
    mean = np.einsum("nk,nkm->nm", weights, values)
    offsets = values - mean[:, None]
    return mean, np.einsum("nk,nki,nkj->ij", weights, offsets, offsets.conj()) / len(mean), mass


@pytest.mark.parametrize("field", ["complex", "real"])
def test_mixture_posterior(field):
    shares = np.array([0.2, 0.5, 0.3])
    spreads = [correlated(3, 1, field), 0.3 * np.eye(3), np.zeros((3, 3))]
    means = draw(3, np.eye(3), field, seed=1)
    prior = jadce.gaussian_mixture(1, 10 * shares, [spreads[0], 0.3, 0], means)
    noise, gains = 0.4 * correlated(3, -0.6, field), np.linspace(0, 3, 7)
    rows = draw(7, 2 * np.eye(3), field)

    values, log_weights, inner = np.zeros((7, 3, 3), complex), np.zeros((7, 3)), {}
    for n, k in np.ndindex(7, 3):
        spread, centre = gains[n] * spreads[k], np.sqrt(gains[n]) * means[k]
        gain = spread @ np.linalg.inv(spread + noise)
        values[n, k], inner[n, k] = centre + gain @ (rows[n] - centre), gain @ noise
        log_weights[n, k] = log_gaussian(rows[n] - centre, spread + noise, field)
    log_weights += np.log(shares)
    mean, covariance, mass = moments(values, log_weights)
    covariance += sum(np.exp(log_weights[n, k] - mass[n]) * inner[n, k] for n, k in inner) / 7

    found = jadce.prior_posterior(model_of(prior, field=field), rows, noise, gains)
    np.testing.assert_allclose(found.mean, mean, atol=1e-9)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-9)
    np.testing.assert_allclose(found.log_ratio, mass - log_gaussian(rows, noise, field), atol=1e-9)


@pytest.mark.parametrize("prior", [
    jadce.gaussian_mixture(1, [1, 0, 3], [correlated(3, 0.9, "complex"), 5, 0.2], [1j, 7, -0.5]),
    jadce.gaussian_mixture(1, [1, 3], [2, 0], [1j, -0.5]),
    jadce.constellation_prior([0, 1j, 2]),
])
def test_draws_have_the_stated_second_moment(prior):
    model = model_of(prior, antennas=3, devices=40000)
    rows = jadce.draw_devices(model).channels
    np.testing.assert_allclose(rows.T @ rows.conj() / len(rows), model.prior.covariance, atol=0.03)


def constellation_case(points, antennas, correlation, noise_power, field, count=200):
    """Returns our posterior, the exact moments, and the true rows."""
    model = model_of(jadce.constellation_prior(points), antennas=antennas, field=field,
                     devices=count)
    noise, gains = noise_power * correlated(antennas, correlation, field), np.linspace(1, 2, count)
    truth = np.sqrt(gains)[:, None] * jadce.draw_devices(model).channels
    rows = truth + draw(count, noise, field)
    values = np.multiply.outer(np.sqrt(gains), list(itertools.product(points, repeat=antennas)))
    mean, covariance, mass = moments(values, log_gaussian(rows[:, None] - values, noise, field))
    ratio = mass - np.log(values.shape[1]) - log_gaussian(rows, noise, field)
    return jadce.prior_posterior(model, rows, noise, gains), (mean, covariance, ratio), truth


@pytest.mark.parametrize("noise_power", [0.5, 1e-6])
@pytest.mark.parametrize("points, antennas, correlation, field", [
    (QAM16, 2, 0.8, "complex"), (QPSK, 5, 0, "complex"), ([0, 1, 3], 3, 0.7, "real"),
    ([-1, 1], 9, 0, "real"), ([-1, 1], 3, 0.5, "complex")])
def test_constellation_posterior_is_exact_where_stated(
        points, antennas, correlation, field, noise_power):
    found, (mean, covariance, ratio), _ = constellation_case(
        points, antennas, correlation, noise_power, field, count=20)
    np.testing.assert_allclose(found.mean, mean, atol=1e-8)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-8)
    np.testing.assert_allclose(found.log_ratio, ratio, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("points, antennas, field", [(QPSK, 5, "complex"), ([-1, 1], 9, "real")])
def test_constellation_approximation_is_close(points, antennas, field):
    found, (mean, covariance, ratio), truth = constellation_case(points, antennas, 0.7, 1.5, field)
    assert jadce.nmse_db(found.mean, truth) - jadce.nmse_db(mean, truth) < 0.3
    assert np.trace(found.covariance) == pytest.approx(np.trace(covariance), rel=0.1)
    assert np.mean(abs(found.log_ratio - ratio)) < 0.2


def test_constellation_covariance_does_not_depend_on_the_number_of_rows():
    model = model_of(jadce.constellation_prior([-1, 1]), antennas=33, field="real")
    noise = 30 * correlated(33, 0.01, "real")
    rows = draw(4, noise, "real")
    np.testing.assert_allclose(
        jadce.prior_posterior(model, np.tile(rows, (1000, 1)), noise).covariance,
        jadce.prior_posterior(model, rows, noise).covariance, atol=1e-12)


@pytest.mark.parametrize("snr", [0.1, 2, 20])
@pytest.mark.parametrize("points, field, parts", [([-1, 1], "real", 1), (QPSK, "complex", 2)])
def test_binary_error_and_information_match_their_integrals(snr, points, field, parts):
    def mean_of(function):
        return scipy.integrate.quad(
            lambda z: scipy.stats.norm.pdf(z) * function(snr + np.sqrt(snr) * z), -12, 12,
            epsabs=1e-13)[0]

    model = model_of(jadce.constellation_prior(points), antennas=2, field=field)
    found = jadce.prior_average(model, 1 / snr)
    np.testing.assert_allclose(found.error, mean_of(lambda u: np.cosh(u) ** -2) * np.eye(2), 0.02)
    information = np.log(2) - mean_of(lambda u: np.logaddexp(0, -2 * u))
    assert found.information == pytest.approx(2 * parts * information, rel=1e-4)


def test_a_silent_device_is_one_more_point():
    silent = jadce.prior_average(model_of(jadce.constellation_prior(QPSK, 0.8), antennas=1), 0.3)
    plain = jadce.prior_average(model_of(jadce.constellation_prior([*QPSK, 0]), antennas=1), 0.3)
    np.testing.assert_allclose(silent.error, plain.error)
    assert silent.information == pytest.approx(plain.information)


def test_a_gnu_radio_constellation_gives_its_points():
    for constellation in digital.constellation_16qam(), digital.constellation_8psk().base():
        assert jadce.constellation_prior(constellation).points.tolist() == constellation.points()


def magnitude_case(antennas, correlation, known, field, count):
    """Returns the mean, covariance and log-mass of Z + W: ours, and the exact ones."""
    total = 0.5 * correlated(antennas, correlation, field)
    mean = draw(count, known * np.eye(antennas), field, seed=1)
    truth = mean + draw(count, total, field)
    turns = [-1, 1] if field == "real" else np.exp(2j * np.pi * np.arange(72) / 72)
    values = abs(truth)[:, None] * list(itertools.product(turns, repeat=antennas))
    exact = moments(values, log_gaussian(values - mean[:, None], total, field))
    arcs = 0 if field == "real" else np.log(2 * np.pi * abs(truth) / 72).sum(axis=1)
    model = model_of(receiver=jadce.magnitude_receiver(0.2 * total), field=field)
    found = jadce.receiver_posterior(model, abs(truth), mean, 0.8 * total)
    return ((mean + found.score @ total.T, total - total @ found.curvature @ total,
             found.log_partition), (exact[0], exact[1], exact[2] + arcs), truth)


@pytest.mark.parametrize("antennas, correlation, field",
                         [(2, 0, "complex"), (7, 0, "real"), (4, 0.9, "real")])
@pytest.mark.parametrize("known", [1e-30, 0.1, 3])
def test_magnitude_posterior_is_exact_where_stated(antennas, correlation, field, known):
    found, exact, _ = magnitude_case(antennas, correlation, known, field, 8)
    for ours, theirs in zip(found, exact):
        np.testing.assert_allclose(ours, theirs, atol=1e-8)


@pytest.mark.parametrize("known", [0.5, 5])
def test_magnitude_approximation_is_close(known):
    found, exact, truth = magnitude_case(2, 0.6, known, "complex", 200)
    assert jadce.nmse_db(found[0], truth) - jadce.nmse_db(exact[0], truth) < 0.3
    assert np.trace(found[1]) == pytest.approx(np.trace(exact[1]), rel=0.1)
    assert np.mean(abs(found[2] - exact[2])) < 0.2


@pytest.mark.parametrize("field, antennas", [("complex", 2), ("real", 7)])
def test_magnitude_approximation_invents_no_common_phase(field, antennas):
    found, exact, truth = magnitude_case(antennas, 0.95, 1e-6, field, 100)
    assert jadce.nmse_db(found[0], truth) - jadce.nmse_db(exact[0], truth) < 0.05


@pytest.mark.parametrize("field", ["complex", "real"])
@pytest.mark.parametrize("correlation", [0, 0.999])
def test_magnitude_posterior_stays_finite_at_the_extremes(field, correlation):
    noise = 1e-12 * correlated(3, correlation, field)
    rows = np.array(list(itertools.product([0, 1e-20, 1e6], repeat=3)))
    model = model_of(receiver=jadce.magnitude_receiver(noise), field=field)
    for mean in rows, rows[::-1], 0 * rows:
        found = jadce.receiver_posterior(model, rows, mean, noise)
        assert all(np.isfinite(part).all() for part in vars(found).values())


@pytest.mark.parametrize("call, cause", [
    (lambda: jadce.gaussian_mixture(1, [1, 1], [1]), "covariances.*2 weights"),
    (lambda: jadce.gaussian_mixture(1, [1, -1], [1, 1]), "weights is -1"),
    (lambda: jadce.gaussian_mixture(1, [0], [1]), "weights is all zero"),
    (lambda: jadce.gaussian_mixture(1, [1], [0]), "power"),
    (lambda: jadce.gaussian_mixture(1, [1, 1], [np.eye(2), np.eye(3)]), "covariances is 3 x 3"),
    (lambda: jadce.gaussian_mixture(1, [1], [np.eye(2)], [[1, 2, 3]]), "covariances is 2 x 2"),
    (lambda: jadce.gaussian_mixture(1, [1], [1], [1, 2]), "means"),
    (lambda: model_of(jadce.gaussian_mixture(1, [1], [[[1]]], [1j]), field="real"), "means"),
    (lambda: jadce.constellation_prior([]), "points"),
    (lambda: jadce.constellation_prior([0]), "points"),
    (lambda: jadce.constellation_prior([1, np.nan]), "points"),
    (lambda: model_of(jadce.constellation_prior(QPSK), antennas=1, field="real"), "points.*real"),
    (lambda: jadce.prior_posterior(model_of(antennas=1), [1, 2], 0), "noise"),
    (lambda: jadce.prior_posterior(model_of(antennas=1), [1, 2], 1, [1, 2, 3]), "gains"),
    (lambda: jadce.receiver_posterior(model_of(antennas=1), [1, 2], [1], 1), "mean"),
])
def test_wrong_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
