# SPDX-License-Identifier: GPL-3.0-or-later
"""Models from flags, and model files varied by them."""

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import scenes

SHAPE = jadce.exponential_covariance(4, 0.7, 0.6)
GAINS = np.linspace(1, 2, 11)
PRIORS = [jadce.bernoulli_gaussian(GAINS / 10, SHAPE, GAINS),
          jadce.gaussian_mixture(0.2, [1, 2], [SHAPE, 3], np.arange(8).reshape(2, 4), GAINS),
          jadce.constellation_prior([1, -1, 1j, -1j, 2], 0.3, GAINS)]


def test_settings_reach_the_model():
    model = scenes.generate({"length": 13, "devices": 29, "antennas": 4, "activity": 0.2, "bits": 2,
                             "snr_db": -3, "pilots": "zadoff_chu", "correlation": 0.7}, 1)
    assert np.allclose(model.pilots, jadce.zadoff_chu_pilots(13, 29))
    assert np.allclose(model.prior.covariance, SHAPE)
    assert scenes.describe(model) == ("29 devices, pilots of 13 samples, 4 antennas, "
                                      "activity 0.2, SNR -3 dB, 2-bit converters")


@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: type(prior).__name__)
def test_sizes_keep_the_first_part_of_a_model(prior):
    whole = jadce.system_model(jadce.qpsk_pilots(9, 11), prior,
                               jadce.quantized_receiver(SHAPE.conj(), 3, 0.4))
    part = scenes.vary(whole, {"length": 7, "devices": 5, "antennas": 3})
    assert type(part.prior) is type(prior)
    assert np.allclose(part.pilots, whole.pilots[:7, :5])
    assert np.allclose(part.prior.covariance, whole.prior.covariance[:3, :3])
    assert np.allclose(part.prior.activity, whole.prior.activity[:5])
    assert np.allclose(part.prior.gains, GAINS[:5])
    assert np.allclose(part.receiver.noise, SHAPE.conj()[:3, :3])
    assert (part.receiver.bits, part.receiver.step) == (3, 0.4)


@pytest.mark.parametrize("settings, cause", [
    ({"length": 10}, "--length is 10, but the model file has only 9"),
    ({"correlation": 0.1}, "--correlation cannot be given with --model"),
    ({"bits": 0}, "sees no phase")])
def test_settings_that_do_not_suit_a_model_are_refused(settings, cause):
    model = jadce.system_model(jadce.qpsk_pilots(9, 11), PRIORS[0], jadce.magnitude_receiver(1))
    with pytest.raises(ValueError, match=cause):
        scenes.vary(model, settings)
