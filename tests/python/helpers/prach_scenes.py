# SPDX-License-Identifier: GPL-3.0-or-later
"""PRACH occasions from TS 38.211 and TS 38.104, and a correlator. Only solver_for uses jadce."""

import functools
from dataclasses import dataclass

import numpy as np
from gnuradio import jadce
from scipy import fft, special

# Repeats, and the prefix at 30.72 MS/s (for the short formats, at 15 kHz).
FORMATS = {"0": (1, 3168), "1": (2, 21024), "2": (4, 4688), "3": (4, 3168), "A1": (2, 288),
           "A2": (4, 576), "A3": (6, 864), "B1": (2, 216), "B2": (4, 360), "B3": (6, 504),
           "B4": (12, 936), "C0": (1, 1240), "C2": (4, 2048), "LTE0": (1, 3168),
           "LTE1": (1, 21024), "LTE2": (2, 6240), "LTE3": (2, 21024)}
SHIFTS = {1250: [0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419],
          5000: [0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419],
          "short": [0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69]}
FIRST_LONG_ROOTS = [129, 140, 120, 210, 168, 84, 105, 93, 70, 60, 2, 1, 56, 112, 148, 80, 42, 40,
                    35, 73, 146, 31, 28, 30, 27, 29, 24, 48, 68, 74, 178, 136]
TDLC300 = (1e-9 * np.array([0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595]),
           10 ** (0.1 * np.r_[-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16]))
ONE_PATH = (np.zeros(1), np.ones(1))
# TS 38.104, 8.4.2: dB for 99% detection on 2, 4 and 8 antennas, in AWGN and in TDLC300.
REQUIRED_SNR = {
    ("0", 1250): ([-14.5, -16.7, -18.9], [-6.6, -11.9, -15.8]),
    ("A1", 15e3): ([-9.3, -11.6], [-2.1, -7.3]),
    ("A2", 15e3): ([-12.6, -14.3], [-4.8, -10.3]),
    ("A3", 15e3): ([-14.2, -16.0], [-6.6, -11.7]),
    ("B4", 15e3): ([-16.8, -19.0, -21.2], [-8.8, -13.8, -17.3]),
    ("C0", 15e3): ([-6.3, -8.7], [0.8, -4.3]),
    ("C2", 15e3): ([-12.5, -14.1], [-4.9, -10.2]),
    ("A1", 30e3): ([-9.1, -11.4], [-2.8, -7.2]),
    ("A2", 30e3): ([-12.0, -14.2], [-5.7, -10.4]),
    ("A3", 30e3): ([-13.8, -15.9], [-7.4, -12.0]),
    ("B4", 30e3): ([-16.5, -19.0, -21.1], [-9.9, -14.5, -17.6]),
    ("C0", 30e3): ([-6.1, -8.6], [0.1, -4.5]),
    ("C2", 30e3): ([-11.9, -14.1], [-5.6, -10.4]),
}
# A correlator's ways to measure its noise. The lower quartile suffers least from a crowd.
FLOORS = {"mean": np.mean, "median": np.median, "quartile": lambda x: np.quantile(x, 0.25)}


def gaussian(random, *shape):
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5 ** 0.5


def symbol_start(symbol, spacing):
    """In samples of 30.72 MS/s from the start of the subframe: TS 38.211, 5.3.1."""
    scale = spacing / 15e3
    return sum((2048 + 144) / scale + 16 * (each % (7 * scale) == 0) for each in range(symbol))


@dataclass(frozen=True)
class Cell:
    format: str
    root_index: int
    zone: int
    spacing: float
    rate: float
    center: float = 0
    symbol: int | None = None  #: of the subframe, at which a short format starts
    before: int = 0  #: rows ahead of the occasion

    @property
    def arguments(self):
        return (self.format, self.root_index, self.zone, self.spacing, "unrestricted", None,
                self.symbol)

    @property
    def length(self):
        return 839 if self.spacing < 15e3 else 139

    @property
    def width(self):
        return SHIFTS.get(self.spacing, SHIFTS["short"])[self.zone] or self.length

    @property
    def sample(self):
        """Of the sequence, in seconds."""
        return 1 / (self.length * self.spacing)

    @property
    def prefix(self):
        """TS 38.211, 5.3.2, in samples of 30.72 MS/s: 16 more if it covers 0 or 0.5 ms."""
        repeats, prefix = np.array(FORMATS[self.format]) * min(1, 15e3 / self.spacing)
        if self.symbol is not None and self.length == 139:
            start = symbol_start(self.symbol, self.spacing)
            end = start + prefix + 2048 * repeats
            prefix += 16 * sum(start <= instant < end for instant in (0, 15360))
        return prefix / 30.72e6

    @property
    def duration(self):
        return self.prefix + FORMATS[self.format][0] / self.spacing

    @functools.cached_property
    def times(self):
        return np.arange(-self.before, np.ceil(self.duration * self.rate - 1e-6)) / self.rate

    @functools.cache
    def sequence(self, preamble):
        root, shift = divmod(preamble, self.length // self.width)
        pair, odd = divmod((self.root_index + root) % (self.length - 1), 2)
        u = FIRST_LONG_ROOTS[pair] if self.length == 839 else pair + 1
        n = (np.arange(self.length) + shift * self.width) % self.length
        chirp = np.exp(-1j * np.pi * (self.length - u if odd else u) * n * (n + 1) / self.length)
        return fft.fft(chirp, norm="ortho")

    def send(self, preamble, delays):
        """A column of unit power for each delay."""
        k = np.arange(self.length) - self.length // 2
        late = self.prefix + np.asarray(delays)
        values = (self.sequence(preamble)[:, None] / np.sqrt(self.length) *
                  np.exp(-2j * np.pi * np.outer(k * self.spacing + self.center, late)))
        size = self.rate / self.spacing
        if size.is_integer():
            bins = np.zeros((int(size), len(late)), np.complex64)
            bins[k] = values
            rows = np.arange(len(self.times)) - self.before
            sent = fft.ifft(bins, axis=0, norm="forward")[rows % int(size)]
        else:
            sent = np.exp(2j * np.pi * self.spacing * np.outer(self.times, k)) @ values
        if self.center:
            sent = sent * np.exp(2j * np.pi * self.center * self.times)[:, None]
        since = self.times[:, None] - np.asarray(delays) + 1e-12
        return sent * ((since >= 0) & (since < self.duration))

    @functools.cache
    def _fading_modes(self, doppler):
        """Jakes's spectrum over one preamble, as a few independent functions of time."""
        knots = np.linspace(0, self.duration, 16)
        values, vectors = np.linalg.eigh(special.j0(2 * np.pi * doppler * (knots - knots[:, None])))
        kept = values > 1e-7 * values[-1]
        across = special.j0(2 * np.pi * doppler * (self.times[:, None] - knots))
        return (across @ vectors[:, kept] / np.sqrt(values[kept])).astype(np.float32)

    def receive(self, random, antennas, preamble, delay, paths=None, doppler=0, offset=0):
        """Rows of mean power 1. With no `paths`, only the phase differs between antennas."""
        if paths is None:
            rows = self.send(preamble, [delay]) * np.exp(2j * np.pi * random.random(antennas))
        else:
            sent = self.send(preamble, delay + paths[0]) * np.sqrt(paths[1] / paths[1].sum(),
                                                                   dtype=np.float32)
            rows = sum(mode[:, None] * (sent @ gaussian(random, len(paths[0]), antennas))
                       for mode in self._fading_modes(doppler).T)
        if offset:
            rows = rows * np.exp(2j * np.pi * offset * self.times)[:, None]
        return rows.astype(np.complex64)

    def noise(self, random, antennas):
        """Of power 1 in the preamble's band, so that a preamble's power is its SNR."""
        return gaussian(random, len(self.times), antennas) * (self.rate * self.sample) ** 0.5


def required_snrs():
    """Each test's format, spacing, whether it fades, antennas and SNR."""
    return [(*cell, bool(fading), 2 << step, snr_db) for cell, channels in REQUIRED_SNR.items()
            for fading, snrs in enumerate(channels) for step, snr_db in enumerate(snrs)]


def starting_symbols(format, spacing):
    """All that tables 6.3.3.2-2 and -3 of TS 38.211 give a short format, mixed ones included."""
    in_slot = {"A1": [0, 2, 4, 6, 7, 8, 9, 10, 11], "A2": [0, 4, 6, 8, 9], "A3": [0, 2, 6, 7],
               "B4": [0, 2], "C0": range(0, 14, 2), "C2": [0, 2, 6, 8], "0": [0]}[format]
    return [symbol + 14 * slot for slot in range(1 + (spacing == 30e3)) for symbol in in_slot]


def conformance_cell(format, spacing, symbol=0):
    if format == "0":
        return Cell("0", 22, 1, 1250, 1.92e6)
    return Cell(format, 0, 11 if spacing == 15e3 else 14, spacing, 256 * spacing, symbol=symbol)


def conformance_trial(cell, random, antennas, fading):
    """TS 38.104, 8.4: a signal of power 1, noise, and a judge of what is found in their sum."""
    long = cell.format == "0"
    preamble = 32 * long
    delay = cell.width / 2 * cell.sample * long + 1e-7 * random.integers(10 if long else 9)
    tolerance = 1e-6 * {1250: (1.04, 2.55), 15e3: (0.52, 2.03), 30e3: (0.26, 1.77)}[
        cell.spacing][fading]
    signal = cell.receive(random, antennas, preamble, delay, *((TDLC300, 100, 400) * fading))
    strongest = delay + TDLC300[0][1] * fading

    def is_right(found):
        """Another preamble beside the right one counts as an error too."""
        return list(found.preambles) == [preamble] and abs(found.delays[0] - strongest) <= tolerance
    return signal, cell.noise(random, antennas), is_right


CROWDED = Cell("A1", 0, 11, 15e3, 3.84e6)


def crowded_occasion(random, cell=CROWDED, count=20, antennas=2, snr_db=(-5, 15), paths=ONE_PATH,
                     doppler=0, offset=0):
    """Rows, and who sent. Delays fill the prefix, or the zone but for its last sample."""
    sent = random.choice(64, count, replace=False)
    latest = min(cell.prefix, (cell.width - 1) * cell.sample) - paths[0][-1]
    rows = cell.noise(random, antennas)
    for preamble in sent:
        rows += 10 ** (random.uniform(*snr_db) / 20) * cell.receive(
            random, antennas, preamble, random.uniform(0, latest), paths, doppler,
            random.uniform(-offset, offset))
    return rows, set(sent)


def correlator_scores(cell, rows, taper=0.0, floor="median"):
    """Each preamble's highest peak over its root's noise floor, by the usual FFT correlator."""
    size, length, cells = int(cell.rate / cell.spacing), cell.length, 4
    repeats = FORMATS[cell.format][0]
    folded = rows[-repeats * size:].reshape(repeats, size, -1).sum(0)
    heard = fft.fft(folded, axis=0)[np.arange(length) - length // 2]
    heard = heard * np.kaiser(length, taper)[:, None]
    per_root = length // cell.width
    scores = []
    for first in range(0, 64, per_root):
        matched = heard * cell.sequence(first).conj()[:, None]
        profile = (abs(fft.ifft(matched, cells * length, axis=0)) ** 2).sum(1)
        peaks = profile * ((profile > np.roll(profile, 1)) & (profile > np.roll(profile, -1)))
        peaks /= FLOORS[floor](profile)
        for shift in range(min(per_root, 64 - first)):
            start = -cells * shift * cell.width - cells // 2
            scores.append(peaks[(start + np.arange(cells * cell.width)) % len(peaks)].max())
    return np.array(scores)


def tuned_correlator_misses(occasions, phantoms=0.1):
    """With the taper, noise floor and threshold that serve best on these very occasions."""
    return min(correlator_misses(occasions, phantoms, taper=taper, floor=floor)
               for taper in (0, 2, 4) for floor in FLOORS)


def correlator_misses(occasions, phantoms, cell=CROWDED, **settings):
    """The share missed, at the threshold that gives so many phantoms an occasion."""
    scores = np.array([correlator_scores(cell, rows, **settings) for rows, _ in occasions])
    sent = np.array([[preamble in active for preamble in range(64)] for _, active in occasions])
    threshold = np.sort(scores[~sent])[-1 - int(phantoms * len(occasions))]
    return np.mean(scores[sent] <= threshold)


def solver_for(cell, antennas, **options):
    return jadce.prach_solver(jadce.prach_config(*cell.arguments), cell.rate, antennas,
                              cell.center, **options)


def score_solver(solver, occasions):
    """The share of preambles missed, and the phantoms an occasion."""
    pairs = [(set(solver.detect(rows).preambles), sent) for rows, sent in occasions]
    return (sum(len(sent - found) for found, sent in pairs) / sum(len(sent) for _, sent in pairs),
            np.mean([len(found - sent) for found, sent in pairs]))
