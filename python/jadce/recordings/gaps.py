# SPDX-License-Identifier: GPL-3.0-or-later
"""How many samples are missing between SigMF captures, by their counters and time stamps."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

# A radio's stamps lie whole samples apart. A host's do so by chance, which may be at most this:
# one stamp in nanoseconds then counts samples at up to 61.44 MS/s.
_CHANCE = 1 / 8
_COARSEST = 1 / 4  # of a sample, for a last digit that tells one count from the next
_FINEST = 1e-3  # of a sample: the rounding of a rate or a time that went through a double
_SHORTEST_GAP = 1e-6  # seconds. Radios lose whole packets, which last longer.


class Stamp(NamedTuple):
    seconds: Fraction
    unit: Fraction  #: of its last digit


class Mark(NamedTuple):
    """What the metadata says of a capture's first sample."""

    start: int
    global_index: int | None
    stamp: Stamp | None
    frequency: float | None


def _are_exact(times: list[Fraction], tolerance: float) -> bool:
    """Whether stamps, given in samples, were counted by the radio and not read from a host."""
    others = {time - times[0] for time in times if time != times[0]}
    return (tolerance <= _COARSEST and (2 * tolerance) ** len(others) <= _CHANCE
            and all(abs(time - round(time)) <= tolerance for time in others))


def _plausible(missing: int, rate: float) -> int | None:
    """A leap of millennia, like a step back, is a counter or a clock that was set anew."""
    return missing if 0 <= missing < min(1e11 * (rate or 1), 1e15) else None


def count_missing(marks: Sequence[Mark], rate: float) -> list[int | None]:
    """For each capture, the samples lost before it, or None for a break of unknown length."""
    stamps = [mark.stamp for mark in marks if mark.stamp]
    # Writers drop trailing zeros, so the longest stamp shows the resolution of all.
    unit = float(min((stamp.unit for stamp in stamps), default=1))
    exact = rate > 0 and _are_exact([stamp.seconds * Fraction(rate) for stamp in stamps],
                                    max(unit * rate, _FINEST))
    slack = max(unit * rate if unit <= _SHORTEST_GAP else 0, 0.5)
    found: list[int | None] = []
    since: tuple[Fraction, int] | None = None  # the last stamp, and the samples from it on
    for before, mark in zip([*marks[:1], *marks], marks):
        rows = mark.start - before.start
        missing: int | None = 0
        if mark.global_index is not None and found:
            counted = before.start if before.global_index is None else before.global_index
            missing = _plausible(mark.global_index - counted - rows, rate)
        elif mark.stamp and since and mark.stamp.seconds != since[0]:
            late = (mark.stamp.seconds - since[0]) * Fraction(rate) - since[1] - rows
            missing = (_plausible(round(late), rate) if exact else
                       0 if rate and abs(late) <= slack else None)
        elif mark.frequency not in (None, before.frequency):
            missing = None
        found.append(missing)
        if mark.stamp and not (since and mark.stamp.seconds == since[0]):
            since = mark.stamp.seconds, 0
        elif since:
            since = None if missing is None else (since[0], since[1] + rows + missing)
    return found
