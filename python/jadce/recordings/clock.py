# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of each sample vector of a recording, through its gaps and retunes."""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: What may be assumed at a break of unknown length: nothing, that the next capture starts as the
#: first did, or that no sample is missing.
AT_BREAKS = ("stop", "restart", "continue")


@dataclass(frozen=True)
class Capture:
    start: int  #: its first row in the recording
    offset: int  #: of that row in the file, in bytes
    missing: int | None = 0  #: rows lost just before it; None if nothing tells how many
    frequency: float | None = None


class Stretch(NamedTuple):
    """Rows with no gap between them."""

    row: int  #: the first
    time: int  #: of that row, in samples from the start of its run
    run: int  #: the restarts before it


class Clock:
    """From `lost_from` on, times leave out the breaks, and nothing may be placed by them."""

    def __init__(self, captures: Sequence[Capture], at_breaks: str = "stop") -> None:
        if at_breaks not in AT_BREAKS:
            raise ValueError(f"at_breaks is {at_breaks!r}, but must be one of "
                             + ", ".join(AT_BREAKS))
        self.at_breaks = at_breaks
        self.lost_from: int | None = None
        self._stretches = [Stretch(0, 0, 0)]
        for capture in captures:
            row, run = capture.start, self._stretches[-1].run
            if capture.missing is None and at_breaks == "restart":
                self._stretches.append(Stretch(row, 0, run + 1))
            elif capture.missing is None and at_breaks == "stop":
                self.lost_from = self.lost_from or row
                self._stretches.append(Stretch(row, self.time_at(row), run))
            elif capture.missing:
                self._stretches.append(Stretch(row, self.time_at(row) + capture.missing, run))

    def stretch_at(self, row: int) -> Stretch:
        return self._stretches[bisect.bisect_right(self._stretches, row, key=lambda s: s.row) - 1]

    def time_at(self, row: int) -> int:
        stretch = self.stretch_at(row)
        return stretch.time + row - stretch.row

    def is_lost(self, row: int) -> bool:
        return self.lost_from is not None and row >= self.lost_from

    def stretches(self, rows: int) -> Iterator[tuple[Stretch, int]]:
        """Each with its length, in a recording of so many rows."""
        ends = [*(stretch.row for stretch in self._stretches[1:]), rows]
        return ((stretch, end - stretch.row) for stretch, end in zip(self._stretches, ends))
