# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the rows of a recording's PRACH occasions, and accounts for those that are cut."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .recording import Recording

# In samples. Products such as 0.01 x 15.36e6 round by less.
_SLACK = 1e-6


@dataclass(frozen=True)
class Occasion:
    number: int
    row: int  #: the last one that is not after its start
    lead: float  #: how long before the start that row is, in samples
    rows: np.ndarray


@dataclass(frozen=True)
class CutOccasions:
    number: int  #: of the first
    count: int
    status: str  #: as from prach_detector: "overflow" or "incomplete"


def _runs(recording: Recording) -> list[list[tuple[int, int, int]]]:
    """The stretches of known time, each a list of unbroken pieces: row, time and length."""
    runs: list[list[tuple[int, int, int]]] = []
    ends = [*(capture.start for capture in recording.captures[1:]), recording.rows]
    for capture, end in zip(recording.captures, ends):
        if not runs or capture.missing is None:
            runs.append([(capture.start, 0, end - capture.start)])
            continue
        row, time, length = runs[-1][-1]
        if capture.missing:
            runs[-1].append((capture.start, time + length + capture.missing, end - capture.start))
        else:
            runs[-1][-1] = row, time, end - row
    return runs


def _read(recording: Recording, row: int, count: int) -> np.ndarray:
    pieces = []
    while count:
        pieces.append(recording.read(row, count))
        row, count = row + len(pieces[-1]), count - len(pieces[-1])
    return np.vstack(pieces)


def read_occasions(recording: Recording, start: float, period: float,
                   length: int) -> Iterator[Occasion | CutOccasions]:
    """Each occasion of `length` rows, in order. Times are in samples, and a period of 0 means
    one occasion. After a break of unknown length, `start` counts from there."""
    def begun(time: int) -> int:
        """The occasions whose first row is before this time."""
        ahead = time - start - _SLACK
        return max(math.ceil(ahead / period), 0) if period else int(ahead > 0)

    earlier = 0
    runs = _runs(recording)
    for run in runs:
        done = 0
        for row, time, count in run:
            if begun(time) > done:
                yield CutOccasions(earlier + done, begun(time) - done, "overflow")
                done = begun(time)
            for number in range(done, begun(time + count - length + 1)):
                position = start + number * period - time
                first = min(max(math.floor(position + _SLACK), 0), count - length)
                yield Occasion(earlier + number, row + first, min(max(position - first, 0), 1),
                               _read(recording, row + first, length))
                done = number + 1
        total = begun(time + count)
        if total > done:
            yield CutOccasions(earlier + done, total - done,
                               "incomplete" if run is runs[-1] else "overflow")
        earlier += total
