# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated stream of unslotted bursts, for `jadce demo` and `jadce sweep`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .multipath import LEAD, Channel, Paths, add_burst, gaussian

_BAND_SHARE = 72 / 128  # of the FFT's bins, in every aloha_format

Packet = tuple[int, int, bytes]  #: device, counter and payload


def rayleigh(random: np.random.Generator, count: int, antennas: int, paths: Any) -> list[Channel]:
    """Of unit mean power, on paths whose delays are in samples."""
    lags, powers = paths
    return [Paths(gains * np.sqrt(powers / powers.sum())[:, None], lags[:, None])
            for gains in gaussian(random, count, len(lags), antennas)]


def stream(link: Any, random: np.random.Generator, packets: Sequence[Packet],
           channels: Sequence[Channel], snrs_db: Any, span: int, max_cfo: float,
           antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """Sample vectors with noise of unit power, and when in the `span` each burst starts.

    An SNR is that of one resource element at one antenna. The CFO is in cycles a sample.
    """
    starts, cfos = random.uniform([0, -max_cfo], [span, max_cfo], (len(packets), 2)).T
    rows = gaussian(random, span + link.burst_length + 2 * LEAD, antennas)
    sizes = np.sqrt(_BAND_SHARE * 10 ** (snrs_db / 10)).tolist()
    for (device, counter, payload), channel, size, start, cfo in zip(
            packets, channels, sizes, starts, cfos):
        add_burst(rows, size * link.waveform(device, payload, counter), channel, LEAD + start, cfo)
    return rows, starts
