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


class Reader:
    """Reads stretches that may overlap. In a pipe, none may start before the last one."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._held = np.empty((0, recording.antennas), np.complex64)
        self._end = 0  # of the rows that are held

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
            pieces.append(recording.read(self._end, row + count - self._end))
            self._end += len(pieces[-1])
        self._held = np.vstack(pieces)
        return self._held[:count]


def read_occasions(recording: Recording, schedule: Schedule, length_of: Callable[[Slot], int],
                   early: int) -> Iterator[Occasion | CutOccasions]:
    """Each occasion in order, with up to `early` rows before it. After a break of unknown
    length, the schedule starts again."""
    def cut(until: int, status: str) -> Iterator[CutOccasions]:
        if until > done:
            yield CutOccasions(earlier + done, schedule.in_cell(done), until - done, status)

    reader, runs, earlier = Reader(recording), _runs(recording), 0
    for run in runs:
        done = 0
        for row, time, count in run:
            yield from cut(schedule.begun(time), "overflow")
            done = max(done, schedule.begun(time))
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
        total = max(done, schedule.begun(time + count))
        yield from cut(total, "incomplete" if run is runs[-1] else "overflow")
        earlier += total
