# SPDX-License-Identifier: GPL-3.0-or-later
"""The genie against the textbook formula on the whole frame, and the scores."""

import numpy as np
import pytest
from gnuradio import jadce

NOISE = 0.05 * jadce.exponential_covariance(3, 0.4, -1.1)


def textbook(model, received, active, noise):
    """The linear MMSE estimate from one LM x LM system."""
    mixing = np.kron(model.pilots, np.eye(model.antennas))
    prior = np.kron(np.diag(model.prior.gains * active), model.prior.covariance)
    total = mixing @ prior @ mixing.conj().T + np.kron(np.eye(model.length), noise)
    flat = prior @ mixing.conj().T @ np.linalg.solve(total, received.ravel())
    return flat.reshape(model.devices, model.antennas)


@pytest.mark.parametrize("activity", [0, 0.2, 0.9])
@pytest.mark.parametrize("covariance", [jadce.exponential_covariance(3, 0.8, 0.6),
                                        jadce.ula_covariance(3, 20, 0)])
@pytest.mark.parametrize("unit", [1, 1e-18])
def test_genie_is_the_linear_mmse_estimate(activity, covariance, unit):
    pilots = jadce.qpsk_pilots(13, 29)
    pilots[:, 1], pilots[:, 2] = pilots[:, 0], 0
    prior = jadce.bernoulli_gaussian(activity, unit * covariance, np.linspace(5, 0, 29))
    model = jadce.system_model(pilots, prior, jadce.gaussian_receiver(unit * NOISE))
    frame = jadce.simulate(model)
    np.testing.assert_allclose(jadce.genie(model, frame),
                               textbook(model, frame.received, frame.active, unit * NOISE),
                               atol=1e-5 * np.sqrt(unit))


def test_one_bit_genie_follows_the_arcsine_law():
    prior = jadce.bernoulli_gaussian(0.3, jadce.exponential_covariance(3, 0.9, 0.6))
    model = jadce.system_model(jadce.qpsk_pilots(40, 29), prior, jadce.quantized_receiver(NOISE, 1))
    frame = jadce.simulate(model)
    signal = frame.active.sum() / 40 * prior.covariance
    power = (signal + NOISE)[0, 0].real
    correlation = (signal + NOISE) / power
    signs = np.sign(frame.received.real) + 1j * np.sign(frame.received.imag)
    output = power * (np.arcsin(correlation.real.clip(-1, 1)) + 1j * np.arcsin(correlation.imag))
    expected = textbook(model, signs * np.sqrt(np.pi * power) / 2, frame.active, output - signal)
    assert jadce.nmse_db(jadce.genie(model, frame), expected) < -30


def test_scores():
    truth = jadce.gaussian_pilots(20, 3)
    assert jadce.nmse(0.9 * truth, truth) == pytest.approx(0.01, rel=1e-5)
    assert jadce.nmse_db([1.1, 0], [1, 0]) == pytest.approx(-20, abs=1e-4)
    np.testing.assert_allclose(jadce.align_phase(truth * np.exp([1j, 2j, 3j]), truth), truth, 1e-5)
    assert jadce.align_phase([-1, 2], [1, -2]).tolist() == [1, -2]


def test_wrong_arguments_are_named():
    prior = jadce.bernoulli_gaussian(1)
    model = jadce.system_model(np.eye(2), prior, jadce.gaussian_receiver(1), antennas=1)
    for call, cause in [
        (lambda: jadce.genie(model, [1, 2], [True]), "active has 1"),
        (lambda: jadce.genie(model, [1, np.inf], [1, 1]), "received"),
        (lambda: jadce.genie(model, np.ones((2, 1))), "frame must come from simulate"),
        (lambda: jadce.genie(model.with_receiver(jadce.magnitude_receiver(1)), [1, 2], [1, 1]),
         "phase"),
        (lambda: jadce.nmse([1, 2], [0, 0]), "all zero"),
        (lambda: jadce.nmse([1, 2], [[1, 2]]), "same shape"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
