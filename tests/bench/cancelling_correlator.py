# SPDX-License-Identifier: GPL-3.0-or-later
"""A PRACH correlator with SIC: orthogonal matching pursuit over the paths of all roots."""

import numpy as np
from prach_scenes import CROWDED, FORMATS
from scipy import fft

CELLS = 8  # in a sample of the sequence
MOST_PATHS = 100
STOPS = (12, 9, 7, 6, 5, 4)  # peaks over the residual's mean, at which the pursuit may end


def _scores(paths, owners, heard):
    """For each preamble, the energy that a least-squares fit loses without it, over the noise."""
    scores = np.zeros(64)
    if owners:
        inverse = np.linalg.inv(paths.conj().T @ paths)
        gains = inverse @ (paths.conj().T @ heard)
        noise = np.sum(abs(heard - paths @ gains) ** 2) / (len(heard) - len(owners))
        for preamble in set(owners):
            own = np.equal(owners, preamble)
            scores[preamble] = np.vdot(
                gains[own], np.linalg.solve(inverse[own][:, own], gains[own])).real / noise
    return scores


def pursue(rows, cell=CROWDED):
    """The preambles' scores at each of the stops."""
    size, length, repeats = int(cell.rate / cell.spacing), cell.length, FORMATS[cell.format][0]
    subcarriers = np.arange(length) - length // 2
    heard = fft.fft(rows[-repeats * size:].reshape(repeats, size, -1).sum(0), axis=0)[subcarriers]
    per_root = length // cell.width
    roots = np.array([cell.sequence(first) for first in range(0, 64, per_root)])
    # A zone begins half a sample early, so that a peak on its edge stays in it.
    shifts = (CELLS * cell.width - CELLS // 2 - 1 - np.arange(CELLS * length)) % (
        CELLS * length) // (CELLS * cell.width)
    zones = per_root * np.arange(len(roots))[:, None] + shifts
    is_zone = (shifts < per_root) & (zones < 64)
    left, basis, paths, owners, found = heard, *np.zeros((2, length, 0)), [], []
    while True:
        profiles = is_zone * np.sum(abs(fft.ifft(
            roots.conj()[..., None] * left, CELLS * length, axis=1, norm="forward")) ** 2, axis=2)
        root, lag = np.unravel_index(profiles.argmax(), profiles.shape)
        peak = profiles[root, lag] / np.sum(abs(left) ** 2) * (len(owners) < MOST_PATHS)
        while len(found) < len(STOPS) and peak < STOPS[len(found)]:
            found.append(_scores(paths, owners, heard))
        if len(found) == len(STOPS):
            return found
        path = roots[root] * np.exp(-2j * np.pi * np.arange(length) * lag / (CELLS * length))
        fresh = path - basis @ (basis.conj().T @ path)
        fresh /= np.linalg.norm(fresh)
        paths, basis = np.column_stack([paths, path]), np.column_stack([basis, fresh])
        owners.append(zones[root, lag])
        left = left - np.outer(fresh, fresh.conj() @ left)


def misses(occasions, phantoms=0.1):
    """The share missed, with the stop and the threshold that serve best on these occasions."""
    sent = np.array([[preamble in active for preamble in range(64)] for _, active in occasions])
    return min(np.mean(scores[sent] <= np.sort(scores[~sent])[-1 - int(phantoms * len(sent))])
               for scores in np.array([pursue(rows) for rows, _ in occasions]).swapaxes(0, 1))
