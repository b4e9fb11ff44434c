# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of pilots that went through a user's channels, and not through the model's."""

import dataclasses
import functools
from typing import Any

import numpy as np
from gnuradio import jadce

from ..channel_set import ChannelSet
from ..multipath import Channel, quantize, ramp


@functools.lru_cache(maxsize=1)
def _parts(model: Any) -> tuple[Any, Any, Any]:
    """The pilots; a model that draws who is active and when; and one that adds only noise."""
    law = model.prior
    plain = model.with_prior(jadce.bernoulli_gaussian(law.activity, law.covariance, law.gains))
    return model.pilots, plain, plain.with_bits(0)


def _heard(pilot: Any, channel: Channel, delay: float, cfo: float, air: Any, rate: float) -> Any:
    """As `propagation` defines it: by resource element, or cyclically in time."""
    if air.frequencies is not None:
        times = 0 if air.times is None else air.times
        return (pilot * ramp(air.frequencies * delay - times * cfo))[:, None] * channel.at(
            air.frequencies / rate)
    frequencies = np.fft.fftfreq(len(pilot), 1)
    spectrum = (np.fft.fft(pilot) * ramp(frequencies * delay))[:, None] * channel.at(frequencies)
    times = np.arange(len(pilot)) - (len(pilot) - 1) / 2
    return np.fft.ifft(spectrum, axis=0) * ramp(-cfo * times)[:, None]


def measured_frame(model: Any, channels: ChannelSet, seed: int, number: int) -> Any:
    """A device's row of X is its response at the carrier, which is the sum of its paths."""
    pilots, drawing, ideal = _parts(model)
    frame, air = jadce.draw_devices(drawing, seed, number), model.propagation or jadce.propagation()
    active = frame.active.nonzero()[0]
    drawn = channels.draw(np.random.default_rng([seed, number]), len(active), model.antennas,
                          model.prior.spread_db, model.field == "real")
    sizes = np.sqrt(model.prior.gains * model.prior.covariance.trace().real / model.antennas)
    rows = np.zeros((model.devices, model.antennas), np.complex64)
    for device, channel in zip(active, drawn):
        rows[device] = sizes[device] * channel.at(np.zeros(1))[0]
    if channels.profile is None and not air.paths:
        received = jadce.transmit(model, rows, seed, number)
    else:
        received = jadce.transmit(ideal, 0 * rows, seed, number) + sum(
            sizes[device] * _heard(pilots[:, device], channel, frame.delays[device],
                                   frame.offsets[device], air, channels.rate)
            for device, channel in zip(active, drawn))
        if hasattr(model.receiver, "bits"):
            received = quantize(received, model.receiver.bits, model.receiver.step)
    return dataclasses.replace(frame, channels=rows, received=received, paths=None)
