# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the least value that passes a costly test."""

from collections.abc import Callable


def least_passing(passes: Callable[[int], bool], start: int, most: int,
                  patience: int = 1) -> int | None:
    """Doubles from `start` until a value passes, then bisects. None if `most` fails too.

    Where more is only roughly better, it then steps down until `patience` values in a row fail.
    """
    low, high = 0, min(start, most)
    while not passes(high):
        if high == most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    while (low := low - 1) >= max(high - patience, 1):
        if passes(low):
            high = low
    return high
