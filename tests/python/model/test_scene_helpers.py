# SPDX-License-Identifier: GPL-3.0-or-later
"""Covariances, noise from an SNR, and devices in a cell."""

import numpy as np
import pytest
import scipy.stats
from gnuradio import jadce


def test_exponential_covariance_follows_its_formula():
    lag = np.subtract.outer(np.arange(5), np.arange(5))
    np.testing.assert_allclose(jadce.exponential_covariance(5, 0.7, 0.6),
                               0.7 ** abs(lag) * np.exp(0.6j * lag))
    assert jadce.exponential_covariance(3, 0).dtype == float
    assert np.array_equal(jadce.exponential_covariance(3, 0), np.eye(3))


@pytest.mark.parametrize("antennas, angle, spread, spacing",
                         [(7, 25, 12, 0.5), (64, -60, 40, 2), (4, 30, 0, 0.5), (2, 0, 180, 0.1)])
def test_ula_covariance_is_the_mean_over_angles(antennas, angle, spread, spacing):
    offsets = np.linspace(-8, 8, 20001)
    weights = scipy.stats.norm.pdf(offsets) * (offsets[1] - offsets[0])
    steering = np.exp(2j * np.pi * spacing * np.outer(
        np.arange(antennas), np.sin(np.radians(angle + spread * offsets))))
    np.testing.assert_allclose(jadce.ula_covariance(antennas, angle, spread, spacing),
                               (steering * weights) @ steering.conj().T, atol=1e-6)


@pytest.mark.parametrize("covariance", [3e-18, jadce.ula_covariance(3, 20, 0)])
@pytest.mark.parametrize("shape", [5.0, jadce.exponential_covariance(3, 0.4, -1.1)])
def test_noise_gives_the_snr_that_frames_show(covariance, shape):
    pilots = 7 * jadce.qpsk_pilots(40, 300) * np.linspace(1, 2, 300)
    prior = jadce.bernoulli_gaussian(np.linspace(0.1, 0.9, 300), covariance, np.linspace(3, 1, 300))
    noise = jadce.noise_for_snr(pilots, prior, 13, shape)
    assert np.shape(noise) == np.shape(shape)
    model = jadce.system_model(pilots, prior, jadce.gaussian_receiver(noise), antennas=3)
    frames = [jadce.simulate(model, number=number) for number in range(60)]
    signal = np.array([pilots @ frame.channels for frame in frames])
    rest = np.array([frame.received for frame in frames]) - signal
    assert 20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(rest)) == pytest.approx(13, abs=.3)
    assert model.snr_db == pytest.approx(13)


def test_thermal_noise_is_minus_174_dbm_a_hertz():
    assert 10 * np.log10(jadce.thermal_noise(1e6, 5)) + 30 == pytest.approx(-108.975, abs=1e-3)


def test_devices_fill_the_cell_evenly_and_follow_the_path_loss():
    cell = jadce.drop_devices(4000, seed=2, radius=800, min_distance=100)
    area = scipy.stats.uniform(100 ** 2, 800 ** 2 - 100 ** 2)
    assert scipy.stats.kstest(cell.distances ** 2, area.cdf).pvalue > 1e-3
    assert scipy.stats.kstest(cell.angles_deg, scipy.stats.uniform(-180, 360).cdf).pvalue > 1e-3
    np.testing.assert_allclose(10 * np.log10(cell.gains) + 30,
                               23 - 128.1 - 37.6 * np.log10(cell.distances / 1000))
    shadowed = jadce.drop_devices(4000, seed=2, radius=800, min_distance=100, shadowing_db=8)
    assert np.std(10 * np.log10(shadowed.gains / cell.gains)) == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("call, cause", [
    (lambda: jadce.exponential_covariance(4, 1.2), "correlation is 1.2"),
    (lambda: jadce.exponential_covariance(10 ** 6, 0.5), "antennas"),
    (lambda: jadce.ula_covariance(4, np.nan), "angle_deg"),
    (lambda: jadce.ula_covariance(4, 0, -1), "spread_deg"),
    (lambda: jadce.thermal_noise(0), "bandwidth"),
    (lambda: jadce.drop_devices(5, radius=10), "min_distance"),
    (lambda: jadce.drop_devices(2 ** 40), "devices"),
    (lambda: jadce.noise_for_snr(np.eye(3), jadce.bernoulli_gaussian(0), 10), "signal energy"),
    (lambda: jadce.noise_for_snr(np.eye(3), jadce.bernoulli_gaussian([1, 1]), 10), "activity"),
    (lambda: jadce.noise_for_snr([[1]], jadce.bernoulli_gaussian(1, [[1]]), 1, np.eye(2)), "shape"),
])
def test_wrong_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
