# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's PRACH occasions lie, in time and in frequency."""

import bisect
import math
from dataclasses import dataclass
from typing import Any

# In samples. Products such as 0.01 x 15.36e6 round by less.
SLACK = 1e-6


@dataclass(frozen=True)
class Slot:
    """An occasion that comes once a period."""

    offset: float  #: in seconds, from the start of the period
    config: Any
    center: float  #: in Hz, from the schedule's own
    frequency_index: int = 0


def slots_of(cell: Any) -> list[Slot]:
    return [Slot(each.start, each.config, each.center, each.frequency_index)
            for each in map(cell.occasion, range(cell.occasions))]


class Schedule:
    """Occasions count from the first that starts in the recording, by time and then frequency.

    Times are in seconds, and a period of 0 never repeats. With a cell, `start` is the time of
    frame 0, and the occasions before it count too.
    """

    def __init__(self, slots: list[Slot], rate: float, start: float, period: float,
                 cell: Any = None) -> None:
        self.slots, self.rate, self.cell = slots, rate, cell
        self._start, self._period = start * rate, period * rate
        self._offsets = [slot.offset * rate for slot in slots]
        self._passed = 0 if cell is None else self._before(0)

    def _before(self, row: int) -> int:
        ahead = row - self._start - SLACK
        periods = math.floor(ahead / self._period) if self._period else 0
        return periods * len(self.slots) + bisect.bisect_left(self._offsets,
                                                              ahead - periods * self._period)

    def begun(self, row: int) -> int:
        """The occasions whose first row is before this one."""
        return max(self._before(row) - self._passed, 0)

    def position(self, number: int) -> float:
        """Its start in samples, or infinity if there is no such occasion."""
        periods, index = divmod(number + self._passed, len(self.slots))
        if periods and not self._period:
            return math.inf
        return self._start + periods * self._period + self._offsets[index]

    def slot(self, number: int) -> Slot:
        return self.slots[(number + self._passed) % len(self.slots)]

    def in_cell(self, number: int) -> Any:
        """Its prach_occasion, or None without a cell."""
        return None if self.cell is None else self.cell.occasion(number + self._passed)
