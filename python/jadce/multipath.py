# SPDX-License-Identifier: GPL-3.0-or-later
"""One link's channel, and a burst through it. Delays are in samples, frequencies in cycles a
sample."""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

#: Samples of a band-limited delay's tails that are kept before a burst, and after its last path.
LEAD = 32


def gaussian(random: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular, of unit power."""
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] / 2 ** 0.5


def ramp(cycles: Any) -> Any:
    """exp(-2 pi j cycles) in single precision, where NumPy's sine has SIMD code."""
    angles = (2 * np.pi * (np.rint(cycles) - cycles)).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


class Paths(NamedTuple):
    gains: np.ndarray  #: paths x antennas
    delays: np.ndarray  #: the same, or paths x 1 if the antennas share them

    @property
    def reach(self) -> float:
        return float(self.delays.max())

    def at(self, frequencies: np.ndarray) -> Any:
        """Frequencies x antennas."""
        return (ramp(frequencies[:, None, None] * self.delays) * self.gains).sum(1)

    def spectrum(self, size: int) -> Any:
        """The same at fftfreq(size), a multiple of 128, from far fewer exponentials."""
        frequencies, delays = fft.fftfreq(size), self.delays.T
        coarse = ramp(frequencies[::64, None] * delays[:, None]) * self.gains.T[:, None]
        fine = ramp(delays[..., None] * frequencies[:64])
        return (coarse.astype(np.complex64) @ fine).reshape(-1, size).T


class Response(NamedTuple):
    gains: np.ndarray  #: subcarriers x antennas
    frequencies: np.ndarray  #: ascending

    @property
    def reach(self) -> float:
        return 0  # It is not known, so a burst's echoes are kept for LEAD samples.

    def at(self, frequencies: np.ndarray) -> Any:
        """By a cubic spline. Beyond the band, where a burst has only sidelobes, the edges hold."""
        from scipy.interpolate import CubicSpline

        inside = frequencies.clip(self.frequencies[0], self.frequencies[-1])
        return CubicSpline(self.frequencies, self.gains)(inside).astype(np.complex64)

    def spectrum(self, size: int) -> Any:
        return self.at(fft.fftfreq(size))


Channel = Paths | Response


def add_burst(rows: np.ndarray, burst: np.ndarray, channel: Channel, start: float,
              cfo: float) -> None:
    """Adds to the sample vectors a burst that begins at `start`. The CFO turns it about its
    middle, before the fraction of `start`."""
    first = int(np.floor(start)) - LEAD
    count = min(len(burst) + 2 * LEAD + int(channel.reach) + 1, len(rows) - first)
    size = 128 * fft.next_fast_len(-(-(len(burst) + 3 * LEAD + int(channel.reach)) // 128))
    sent = fft.fft(burst, size) * ramp(fft.fftfreq(size) * (start - first))
    heard = fft.ifft(channel.spectrum(size).T * sent)[:, :count]
    heard *= ramp(cfo * (LEAD + len(burst) / 2 - np.arange(count)))
    rows[max(first, 0):first + count] += heard.T[max(-first, 0):]


def levels(random: np.random.Generator, count: int, spread_db: float) -> Any:
    """Amplitudes whose powers are uniform in dB over the spread, with a mean of 1."""
    width = spread_db * np.log(10) / 10
    return np.sqrt(np.exp(width * random.random(count)) * (width / np.expm1(width) if width else 1))


def quantize(rows: np.ndarray, bits: int, step: float) -> Any:
    """The mid-rise ADC of quantized_receiver."""
    parts = np.ascontiguousarray(rows, complex).view(float)
    codes = np.floor(parts / step).clip(-2 ** (bits - 1), 2 ** (bits - 1) - 1)
    return ((codes + 0.5) * step).view(complex)
