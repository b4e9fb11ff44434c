# SPDX-License-Identifier: GPL-3.0-or-later
"""Which Zadoff-Chu root a band holds, whether or not it is the cell's."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from ... import jadce_python as core

_FALSE_ROOT_RATE = 1e-6  # of one look at noise
_MOST_COLUMNS = 16  # more would only take longer


class Match(NamedTuple):
    excess: float  #: the peak over the highest that noise makes: above 1 for a real one
    root: int  #: u
    position: float  #: its delay in samples of the sequence, modulo L


@functools.cache
def spectrum(length: int, root: int) -> np.ndarray:
    """TS 38.211, 6.3.3.1, with subcarriers of magnitude 1."""
    n = np.arange(length)
    chirp = np.exp(-2j * np.pi * (n * (n + 1) // 2 * root % length) / length)
    return fft.fft(chirp, norm="ortho").astype(np.complex64)


def best_match(subcarriers: np.ndarray, roots: Iterable[int], steps: int = 2) -> Match:
    """The highest peak of the roots' correlations with the columns, at so many steps a sample."""
    columns = subcarriers.T[:_MOST_COLUMNS].astype(complex)
    energies = (abs(columns) ** 2).sum(axis=1)
    columns = (columns[energies > 0] / np.sqrt(energies[energies > 0, None])).astype(np.complex64)
    length, best = len(subcarriers), Match(0, 0, 0)
    if len(columns) == 0:
        return best
    size = fft.next_fast_len(steps * length)
    highest = special.gammainccinv(len(columns), _FALSE_ROOT_RATE / (2 * length ** 2))
    for root in roots:
        lags = fft.ifft(columns * spectrum(length, root).conj(), size, norm="forward")
        profile = (abs(lags) ** 2).sum(axis=0)
        best = max(best, Match(profile.max() / highest, root, profile.argmax() * length / size))
    return best


def foreign_root(subcarriers: np.ndarray, config: Any) -> int | None:
    """A root in the columns that is not one of the cell's."""
    found = best_match(subcarriers, sorted(set(range(1, config.length)) - set(config.roots)))
    return found.root if found.excess > 1 else None


def describe_foreign(root: int, config: Any) -> str:
    index = next(index for index in range(config.length - 1)
                 if core.prach_config(config.format, index).roots[0] == root)
    mirrored = ", or give --swap-iq" * bool(config.length - root in config.roots)
    return (f"the band holds Zadoff-Chu root {root} (root index {index}), which is not one of "
            f"this cell's: check --root-index, --zone and --restricted-set{mirrored}")
