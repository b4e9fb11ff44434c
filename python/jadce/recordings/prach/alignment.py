# SPDX-License-Identifier: GPL-3.0-or-later
"""The start and the center with which a cell's occasions meet the bursts of a recording."""

import itertools
import math
from typing import Any, NamedTuple

from ... import jadce_python as core
from ...progress import progress_bar
from ..recording import Recording
from .finder import Burst, Finder
from .roots import describe_foreign
from .schedule import Slot

_ENOUGH_BURSTS = 8
_PATIENCE = 0.32  # seconds after the first burst: two of the longest periods
_STRAY_SHARE = 1 / 26  # of the band: a carrier error that the solver mends


class Alignment(NamedTuple):
    start: float
    center: float
    reference: Burst  #: from which they follow
    strays: int  #: bursts that lie in no occasion


def _collect(recording: Recording, finder: Finder, rate: float) -> list[Burst]:
    bursts: list[Burst] = []
    first = math.inf  # the row of the block that has the first burst
    with progress_bar(recording.rows) as bar:
        for row, found in finder.blocks():
            bursts += itertools.islice(found, _ENOUGH_BURSTS - len(bursts))
            bar.update(row - bar.n)
            first = min(first, row) if bursts else first
            if len(bursts) == _ENOUGH_BURSTS or row > first + _PATIENCE * rate:
                break
    return bursts


def align(recording: Recording, rate: float, slots: list[Slot], period: float,
          start: float | None, center: float | None) -> Alignment:
    """Finds what is None. Of the choices that hold most bursts, it takes the strongest burst's,
    and then the center nearest to 0."""
    config: Any = slots[0].config
    finder = Finder(recording, config, rate)
    bursts = _collect(recording, finder, rate)
    if not bursts:
        raise ValueError(f"{recording.path}: " + (
            describe_foreign(finder.foreign, config) if finder.foreign else
            f"shows no preamble of format {config.format} at any time or frequency"
            + " before its time is lost" * (recording.clock.lost_from is not None) + ": check the "
            "format, --spacing and the sample rate. One below about 0 dB is found only with "
            "--start and --center given"))

    def is_in_band(burst: Burst, slot: Slot, center: float) -> bool:
        stray = _STRAY_SHARE * config.length * config.spacing
        return abs(burst.center - center - slot.center) < stray

    def is_in(burst: Burst, slot: Slot, start: float, center: float) -> bool:
        late = burst.time - start - slot.offset
        apart = abs(math.remainder(late, period) if period else late)
        reach = max(config.prefix, core.prach_solver.earliest())
        return is_in_band(burst, slot, center) and apart < reach

    def start_for(burst: Burst, slot: Slot) -> float:
        return float(burst.time + config.prefix - slot.config.prefix - slot.offset)

    def supposing(burst: Burst, slot: Slot) -> Alignment:
        found = (start_for(burst, slot) if start is None else start,
                 burst.center - slot.center if center is None else center)
        return Alignment(*found, burst, sum(not any(is_in(each, other, *found) for other in slots)
                                            for each in bursts))

    choices = [supposing(burst, slot) for burst in bursts for slot in slots
               if center is None or is_in_band(burst, slot, center)]
    if not choices:
        raise ValueError(f"{recording.path}: has preambles about {bursts[0].center:.0f} Hz, where "
                         "no occasion lies: check --center, or give --center auto")
    return min(choices, key=lambda each: (each.strays, -each.reference.snr, abs(each.center)))
