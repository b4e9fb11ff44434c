# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds preambles in a recording, when neither their time nor their frequency is known.

On any Zadoff-Chu root, the products of neighbouring subcarriers are one tone, whatever the
delay. So a scan for tones finds a burst roughly. Its correlation with the root is then flat
over the burst and its band, and their edges place it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from ..recording import Recording
from .occasions import Reader
from .roots import best_match, foreign_root, spectrum

# In nats. Noise passes it about once in a minute of 30 MS/s, which costs only a closer look.
_TONE_SCORE = 24
_BLOCK_SAMPLES = 1 << 19
_MOST_ANTENNAS = 4  # that are looked at
_MOST_FOREIGN_LOOKS = 4  # each tries all roots
_FRACTIONS = np.arange(4) / 4  # of a subcarrier; the worst loses 0.2 dB
_EDGE_SHARE = 16  # a channel is about flat over this part of the band


class Burst(NamedTuple):
    time: float  #: of the start of its prefix, in seconds
    center: float  #: in Hz, with its sender's CFO
    snr: float  #: of a subcarrier, over all antennas


def _window_sums(values: np.ndarray, count: int) -> np.ndarray:
    sums = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
    return sums[count:] - sums[:-count]


class Finder:
    """`foreign` is a root that is not the cell's, if blocks() has met one."""

    def __init__(self, recording: Recording, config: Any, rate: float) -> None:
        self.foreign: int | None = None
        self._recording, self._config, self._rate = recording, config, rate
        self._reader = Reader(recording, rate)
        self._symbol = round(rate / config.spacing)
        self._duration = round(rate * config.duration)
        self._shifts: dict[int, list[int]] = {}
        for preamble, root in enumerate(config.roots.tolist()):
            turn = np.angle(np.divide(*(config.sequence(preamble) /
                                        spectrum(config.length, root))[1::-1]))
            self._shifts.setdefault(root, []).append(round(turn * config.length / (2 * np.pi)))
        self._foreign_looks = 0
        self._placed = 0  # the row up to which the last burst accounts for tones

    def blocks(self) -> Iterator[tuple[int, Iterator[Burst]]]:
        """For each stretch of the recording, its first row and its bursts on the cell's roots."""
        hop = self._symbol // 2
        count = max(_BLOCK_SAMPLES // self._symbol, 8 * self._config.repeats)
        for top in range(0, self._recording.clock.lost_from or self._recording.rows, count * hop):
            yield top, self._bursts(top, count, hop)

    def _bursts(self, top: int, count: int, hop: int) -> Iterator[Burst]:
        scores, centers = self._scan(self._read(top, count * hop + self._duration), hop)
        reach = 2 * (self._duration // hop) + 1
        peaks = (scores > 0) & (scores >= ndimage.maximum_filter1d(scores, reach))
        for index in np.flatnonzero(peaks[:count]).tolist():
            row = top + index * hop
            if row >= self._placed and (burst := self._place(row, centers[index])):
                self._placed = round(burst.time * self._rate) + self._duration // 2
                middle, clock = max(self._placed, 0), self._recording.clock
                if not clock.is_lost(middle):
                    missing = clock.time_at(middle) - middle
                    yield burst._replace(time=burst.time + missing / self._rate)

    def _read(self, row: int, count: int) -> np.ndarray:
        """At a safe scale, with zeros for rows that are missing or not finite."""
        found = self._reader.read(max(row, 0), count + min(row, 0))[:, :_MOST_ANTENNAS]
        rows = np.zeros((count, found.shape[1]), np.complex64)
        rows[-min(row, 0):][:len(found)] = np.where(np.isfinite(found), found, 0)
        return rows / (abs(rows.view(np.float32)).max() or 1)

    def _scan(self, rows: np.ndarray, hop: int) -> tuple[np.ndarray, np.ndarray]:
        """For a burst from each hop on: the highest tone in any band, or 0, and its center."""
        length, repeats, size = self._config.length, self._config.repeats, self._symbol
        windows = sliding_window_view(rows, size, axis=0)[::hop]
        # Bins half a subcarrier apart, as the tone may vanish on a grid between the subcarriers.
        bins = fft.fftshift(fft.fft(windows, 2 * size), axes=-1)
        products = (np.roll(bins, -2, axis=-1) * bins.conj()).sum(axis=1)
        products = sum(products[2 * n:len(products) - 2 * (repeats - 1 - n)]
                       for n in range(repeats))
        phases = (products / (abs(products) + 1e-30)).reshape(-1, size, 2)
        lowest = np.r_[0:size - length:length // 2, max(size - length, 0)]
        if not self._recording.format.is_complex:  # The lower half is the upper one's image.
            lowest = np.r_[lowest[lowest > size // 2], min(size // 2, lowest[-1])]
        # The edges of a burst, and spurs, make a tone of frequency 0.
        scores = np.array([(abs(fft.fft(phases[:, low:low + length], length, axis=1)[:, 1:])
                            ).max(axis=(1, 2)) ** 2 / length for low in lowest])
        # A faint image of a burst makes as clean a tone as the burst itself.
        powers = _window_sums(np.sqrt(abs(products[:, ::2])).T, min(length, size))[lowest]
        heights = scores * powers ** 2 * (scores > _TONE_SCORE)
        middle = lowest[heights.argmax(axis=0)] + length // 2
        return heights.max(axis=0), (middle / size - 0.5) * self._rate

    def _subcarriers(self, rows: np.ndarray, lowest: float, count: int) -> np.ndarray:
        """From this frequency up: a column for each antenna and whole symbol of the rows."""
        size, spacing = self._symbol, self._config.spacing
        starts = np.round(np.arange(self._config.repeats) * self._rate / spacing).astype(int)
        windows = np.hstack([rows[start:start + size] for start in starts])
        return signal.czt(windows, count, np.exp(-2j * np.pi * spacing / self._rate),
                          np.exp(2j * np.pi * lowest / self._rate), axis=0)

    def _find_band(self, rows: np.ndarray, center: float) -> tuple[int, float] | None:
        """The root and the lowest frequency of a burst that fills most of a band and the rows."""
        length, spacing = self._config.length, self._config.spacing
        first = center - (length // 2 + length) * spacing
        looks = [self._subcarriers(rows, first + part * spacing, 3 * length) for part in _FRACTIONS]
        match, index = max((best_match(look[length:2 * length], self._shifts, 8), index)
                           for index, look in enumerate(looks))
        if match.excess < 1:
            if self.foreign is None and self._foreign_looks < _MOST_FOREIGN_LOOKS:
                self._foreign_looks += 1
                self.foreign = (foreign_root(looks[0][length:2 * length], self._config) or
                                foreign_root(looks[2][length:2 * length], self._config))
            return None
        # A root repeats over frequency, so this is the channel wherever the band lies.
        ramp = np.exp(2j * np.pi * np.arange(3 * length) * match.position / length)
        channel = looks[index] * (ramp * np.tile(spectrum(length, match.root).conj(), 3))[:, None]
        width = length // _EDGE_SHARE
        smooth = (abs(ndimage.uniform_filter1d(channel, width, axis=0)) ** 2).sum(axis=1)
        # A low sample rate shows the band again beside itself.
        reach = min(length - width, self._symbol // 2)
        rough = length - reach + int(
            _window_sums(smooth[length - reach:2 * length + reach], length).argmax())

        def presence(edge: int, inside: int) -> np.ndarray:
            """The log-likelihood ratio of the burst on each subcarrier about an edge."""
            own = channel[inside:inside + width].mean(axis=0)
            return (2 * (channel[edge - width:edge + width] * own.conj()).real -
                    abs(own) ** 2).sum(axis=1)
        moved = np.cumsum(presence(rough + length, rough + length - width - width // 2) -
                          presence(rough, rough + width // 2))
        lowest = rough - width + 1 + int(moved.argmax())
        return match.root, first + (lowest + _FRACTIONS[index]) * spacing

    def _find_start(self, row: int, root: int, lowest: float) -> Burst:
        """Of the starts that the root's shifts allow, the one that holds most of the burst."""
        config, rate, duration = self._config, self._rate, self._duration
        length, spacing = config.length, config.spacing
        rows = self._read(row - duration, 3 * duration)
        heard = self._subcarriers(rows[duration:], lowest, length)
        position = best_match(heard, [root], 32).position
        times = np.arange(-duration, 2 * duration) / rate
        sent = signal.czt(spectrum(length, root), len(times), np.exp(2j * np.pi * spacing / rate),
                          np.exp(2j * np.pi * (position / length - spacing * times[0])))
        channel = rows * (sent * np.exp(2j * np.pi * lowest * times)).conj()[:, None]

        offsets = np.linspace(-spacing / 4, spacing / 4, 64 * config.repeats + 1)
        tones = signal.zoom_fft(channel, offsets[[0, -1]], len(offsets), fs=rate, endpoint=True,
                                axis=0)
        offset = offsets[(abs(tones) ** 2).sum(axis=1).argmax()]
        held = _window_sums(channel * np.exp(-2j * np.pi * offset * times)[:, None], duration)

        symbols = np.arange(-config.repeats - 3, config.repeats + 3)[:, None]
        starts = ((position + np.array(self._shifts[root])) / length + symbols).ravel() / spacing
        starts = starts[abs(starts - config.prefix) * rate < duration] - config.prefix
        first = np.round(starts * rate).astype(int)
        recorded = (np.minimum(row + first + duration, self._recording.rows) -
                    np.maximum(row + first, 0))
        energies = (abs(held[first + duration]) ** 2).sum(axis=1) / np.maximum(recorded, 1)

        ramp = np.exp(2j * np.pi * np.arange(length) * position / length)
        own = heard * (ramp * spectrum(length, root).conj())[:, None]
        power = (abs(own.mean(axis=0)) ** 2).sum()
        noise = (abs(np.diff(own, axis=0)) ** 2).mean() / 2
        return Burst(row / rate + starts[energies.argmax()],
                     lowest + offset + length // 2 * spacing, power / max(noise, 1e-9 * power))

    def _place(self, row: int, center: float) -> Burst | None:
        burst = None
        for _ in range(2):  # The second time, the window lies within the burst and its band.
            band = self._find_band(self._read(row, 2 * self._duration), center)
            if band is None:
                return burst
            burst = self._find_start(row, *band)
            row = round((burst.time + self._config.prefix / 2) * self._rate)
            center = burst.center
        return burst
