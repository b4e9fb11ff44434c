# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's channels, from which a scene draws one for each active device."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .multipath import Channel, Paths, Response, levels, ramp

_LONGEST_ECHO = 4096  # samples, as for --max-delay
_PROBES = 32  # frequencies over the band, at which a link's power is measured
# A receiver is told the power delay profile at this resolution, in samples, and without tails that
# are 30 dB down. The solvers resolve about one sample.
_PROFILE_STEP, _PROFILE_TAIL, _MOST_PATHS = 0.25, 1e-3, 64
# A fit to 30 TDLC300 responses puts up to 0.2% of the power ahead of the true first path.
_FITTED_HEAD = 5e-3


def _trimmed(delays: Any, powers: Any, head: float = _PROFILE_TAIL) -> tuple[Any, Any]:
    shares = powers / powers.sum()
    kept = (shares > 0) & (np.cumsum(shares) > head) & (
        np.cumsum(shares[::-1])[::-1] > _PROFILE_TAIL)
    return delays[kept], shares[kept]


def _profile_of_paths(gains: Any, delays: Any) -> tuple[Any, Any]:
    powers = abs(gains) ** 2
    powers = (powers.sum(2) if delays.shape[2] == 1 else powers).ravel().astype(float)
    lags, order = delays.ravel(), np.argsort(delays, axis=None)
    last = _trimmed(lags[order], powers[order])[0][-1]
    bins = (lags / max(_PROFILE_STEP, last / _MOST_PATHS)).astype(int)
    sums = np.bincount(bins, powers)
    return _trimmed(np.bincount(bins, powers * lags) / np.maximum(sums, 1e-300), sums)


def _profile_of_responses(gains: Any, frequencies: Any) -> tuple[Any, Any]:
    """Non-negative least squares on the correlation over frequency."""
    from scipy.optimize import nnls

    stride = -(-len(frequencies) // 128)
    gains, frequencies = gains[::-(-len(gains) // 1000), ::stride], frequencies[::stride]
    count, spacing = len(frequencies), frequencies[1] - frequencies[0]
    sums = np.fft.ifft((abs(np.fft.fft(gains, 2 * count, axis=1)) ** 2).sum((0, 2)))[:count]
    weights = np.sqrt(count - np.arange(count))
    # Most of the unambiguous range is given to late paths.
    lags = np.arange(-count, 3 * count) / (4 * count * spacing)
    atoms = weights[:, None] * ramp(spacing * np.outer(np.arange(count), lags))
    wanted = sums / weights / abs(sums[0])
    powers, _ = nnls(np.vstack([atoms.real, atoms.imag]), np.r_[wanted.real, wanted.imag],
                     maxiter=100 * len(lags))
    return _trimmed(lags, powers, _FITTED_HEAD)


def _in_band(channel: Callable[[int], Channel], count: int, band: Any) -> tuple[Any, Any]:
    """Each link's mean power at one antenna, and the sum of the links' covariances."""
    probes = np.linspace(band[0], band[1], 2 * _PROBES + 1)[1::2]
    powers, total = np.zeros(count), 0
    for link in range(count):
        rows = channel(link).at(probes).astype(complex)
        powers[link] = np.mean(abs(rows) ** 2)
        total += rows.T @ rows.conj() / _PROBES
    return powers, total


@dataclass(frozen=True)
class ChannelSet:
    """Of unit mean power at one antenna. Delays are in samples, from the first path."""

    digest: str
    rate: float  #: samples a second
    #: Links x paths or subcarriers x antennas. A flat channel has one path.
    gains: np.ndarray = field(compare=False)
    delays: Any = field(compare=False)  #: for paths: links x paths x antennas or 1
    frequencies: Any = field(compare=False)  #: for subcarriers, in cycles a sample
    covariance: np.ndarray = field(compare=False)
    profile: Any = field(compare=False)  #: the `paths` of a propagation; None if flat
    summary: str = field(compare=False)

    @classmethod
    def of(cls, gains: Any, delays: Any = None, frequencies: Any = None, *, rate: float = 1,
           band: tuple[float, float] = (-0.5, 0.5), power_control: bool = False) -> "ChannelSet":
        """`delays` are in seconds, and `frequencies` in Hz. `band` is what the devices send in."""
        # Of what was given, as what follows rounds differently from one CPU to another.
        digest = hashlib.sha256(repr((gains.shape, rate, power_control)).encode())
        for values in gains, delays, frequencies:
            digest.update(b"" if values is None else values.tobytes())
        heard = gains.any((1, 2))
        if not heard.any():
            raise ValueError("every channel is zero")
        gains = (gains[heard] / abs(gains).max()).astype(np.complex64)
        if frequencies is None:
            delays = np.zeros((*gains.shape[:2], 1)) if delays is None else rate * delays[heard]
            # Paths without gain only pad the array. A link's own delay is the scene's to draw.
            used = gains != 0 if delays.shape[2] > 1 else gains.any(2, keepdims=True)
            first = np.where(used, delays, np.inf).min((1, 2), keepdims=True)
            delays = np.where(used, delays - first, 0)
            if delays.max() > _LONGEST_ECHO:
                raise ValueError(f"its paths span {delays.max():,.0f} samples, past the limit of "
                                 f"{_LONGEST_ECHO:,}: lower --sample-rate")
        else:
            frequencies = frequencies / rate

        def channel(link: int) -> Channel:
            return (Paths(gains[link], delays[link]) if frequencies is None else
                    Response(gains[link], frequencies))

        powers, total = _in_band(channel, len(gains), band)
        low, high = 10 * np.log10(np.maximum(np.percentile(powers / powers.mean(), [5, 95]), 1e-30))
        if power_control:
            gains /= np.sqrt(np.maximum(powers, 1e-70))[:, None, None]
            powers, total = _in_band(channel, len(gains), band)
        gains /= np.sqrt(powers.mean())
        if frequencies is None:
            lags, shares = _profile_of_paths(gains, delays)
            delays = delays - lags[0]
        else:
            inside = (band[0] <= frequencies) & (frequencies <= band[1])
            lags, shares = _profile_of_responses(gains[:, inside], frequencies[inside])
            gains *= ramp(-frequencies * lags[0])[:, None]
        spread = np.sqrt(np.cov(lags, aweights=shares, ddof=0)) / rate
        summary = "".join([
            f"{len(gains):,} channels on {gains.shape[2]} antenna{'s' * (gains.shape[2] > 1)}, ",
            f"delay spread {1e9 * spread:.3g} ns" if len(lags) > 1 else "flat",
            f"; 90% lie from {low:+.1f} to {high:+.1f} dB of their mean power",
            ", before power control" * power_control,
            f"; {np.sum(~heard):,} without any path are left out" * (not heard.all())])
        return cls(digest.hexdigest(), rate, gains, delays, frequencies, total / powers.sum(),
                   (lags - lags[0], shares) if len(lags) > 1 else None, summary)

    @property
    def antennas(self) -> int:
        return int(self.gains.shape[2])

    def draw(self, random: np.random.Generator, count: int, antennas: int, spread_db: float = 0,
             real: bool = False) -> list[Channel]:
        """Of the first antennas, each at a random phase. None repeats until all are in use."""
        links = np.resize(random.choice(len(self.gains), min(count, len(self.gains)), False), count)
        turns = random.choice([-1, 1], count) if real else ramp(random.random(count))
        return [Paths(scale * self.gains[link, :, :antennas], self.delays[link, :, :antennas])
                if self.frequencies is None else
                Response(scale * self.gains[link, :, :antennas], self.frequencies)
                for link, scale in zip(links, turns * levels(random, count, spread_db))]
