# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the rows of a recording's PRACH occasions, and accounts for those that are cut."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..recording import Recording
from .schedule import SLACK, Schedule, Slot

_SKIPPED_SAMPLES = 1 << 18  # of a pipe, in one read


@dataclass(frozen=True)
class Occasion:
    number: int
    slot: Slot
    in_cell: Any  #: its prach_occasion, or None
    time: float  #: in seconds, with the samples that were lost
    row: int  #: the last one that is not after its start
    lead: float  #: the samples from the first of `rows` to its start
    rows: np.ndarray


@dataclass(frozen=True)
class CutOccasions:
    number: int  #: of the first
    in_cell: Any  #: likewise
    count: int
    status: str  #: as from prach_detector: "overflow", "incomplete", or "lost" with the time


class Reader:
    """Reads stretches that may overlap. In a pipe, none may start before the last one.

    Given their rate, samples are moved back to the first capture's frequency after a retune.
    """

    def __init__(self, recording: Recording, rate: float | None) -> None:
        self._recording = recording
        self._held = np.empty((0, recording.antennas), np.complex64)
        self._end = 0  # of the rows that are held
        self._cycles = [shift / rate if rate else 0 for shift in recording.retunes()]
        lengths = np.diff([capture.start for capture in recording.captures])
        self._phases = np.r_[0, np.cumsum(lengths * self._cycles[:-1] % 1)]

    def _next(self, count: int) -> np.ndarray:
        rows = self._recording.read(self._end, count)
        index = self._recording.capture_at(self._end)
        if self._cycles[index] or self._phases[index]:
            since = self._end - self._recording.captures[index].start + np.arange(len(rows))
            turns = self._phases[index] + self._cycles[index] * since
            rows *= np.exp(2j * np.pi * turns)[:, None]
        return rows

    def read(self, row: int, count: int) -> np.ndarray:
        """Fewer rows only at the end."""
        recording, first = self._recording, self._end - len(self._held)
        pieces = [self._held[row - first:] if row >= first else self._held[:0]]
        if recording.known_rows is not None and len(pieces[0]) == 0:
            self._end = row
        while self._end < min(row, recording.rows):
            most = _SKIPPED_SAMPLES // recording.antennas
            self._end += len(recording.read(self._end, min(row - self._end, most)))
        while self._end < min(row + count, recording.rows):
            pieces.append(self._next(row + count - self._end))
            self._end += len(pieces[-1])
        self._held = np.vstack(pieces)
        return self._held[:count]


def read_occasions(recording: Recording, reader: Reader, schedule: Schedule,
                   length_of: Callable[[Slot], int],
                   early: int) -> Iterator[Occasion | CutOccasions]:
    """Each occasion in order, with up to `early` rows before it."""
    clock = recording.clock
    earlier = done = end = 0

    def cut(time: int, status: str) -> Iterator[CutOccasions]:
        """Those that have begun by then."""
        nonlocal done
        if (until := schedule.begun(time)) > done:
            yield CutOccasions(earlier + done, None if status == "lost" else schedule.in_cell(done),
                               until - done, status)
            done = until

    for (row, time, run), count in clock.stretches(recording.rows):
        if run and time == 0:
            yield from cut(end, "overflow")
            earlier, done = earlier + done, 0
        yield from cut(time, "overflow")
        if clock.is_lost(row):
            yield from cut(clock.time_at(recording.rows), "lost")
            return
        while (position := schedule.position(done) - time) < count:
            slot, first = schedule.slot(done), max(math.floor(position + SLACK), 0)
            before, length = min(first, early), length_of(slot)
            rows = reader.read(row + first - before, before + min(length, count - first))
            count = min(count, recording.rows - row)  # A pipe may have ended.
            if first + length > count:
                break
            yield Occasion(earlier + done, slot, schedule.in_cell(done),
                           (time + position) / schedule.rate, row + first,
                           before + max(position - first, 0), rows)
            done += 1
        end = time + count
    yield from cut(end, "incomplete")
