# SPDX-License-Identifier: GPL-3.0-or-later
"""The axes of a sweep, and its points."""

import argparse
import itertools
import math
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ..scenes import SCENE, Setting, flag

METHODS = ("auto", "ep", "paper", "gamp", "omp", "least_squares", "covariance_ml", "genie")
SOLVER = {
    "method": Setting(str, METHODS, "auto", "NAME", ", ".join(METHODS)),
    "max_iterations": Setting(int, (1, 100000), 50, "COUNT", "the most for a frame"),
    "tolerance": Setting(float, (0, 1), 1e-5, "CHANGE", "at which the iteration stops"),
    "threshold": Setting(float, (0, 1), 0.5, "P", "a device is reported above this probability"),
    "false_alarm_rate": Setting(float, (0, 1), 0.0, "RATE", "if above 0, it sets the threshold"),
}
AXES = {**SCENE, **SOLVER}
MOST_POINTS = 10000

Point = dict[str, Any]
Grid = dict[str, list[Any]]


def _count(first: Decimal, last: Decimal, step: Decimal) -> tuple[int, bool]:
    """The values in a range, or 0 if it has none or too many, and whether it ends on `last`."""
    try:
        span = (last - first) / step
        return (math.floor(span) + 1, span % 1 == 0) if 0 <= span < MOST_POINTS else (0, False)
    except ArithmeticError:
        return 0, False


def _steps(text: str) -> list[str]:
    """Decimal arithmetic, so that 0.1:0.3:0.1 ends at 0.3."""
    words = text.split(":")
    try:
        first, last, step = map(Decimal, words + ["1"] * (len(words) == 2))
    except (ValueError, ArithmeticError):
        first = last = step = Decimal(0)
    count, ends = _count(first, last, step)
    # MATLAB writes FIRST:STEP:LAST, and many a range can be read both ways.
    theirs, theirs_ends = _count(first, step, last) if len(words) == 3 else (0, False)
    if theirs > max(count, 1):
        if count < 2 or (not ends and (theirs_ends or count == 2)):
            raise argparse.ArgumentTypeError(
                f"{text!r} looks like MATLAB's order, but ours is FIRST:LAST:STEP: did you mean "
                f"{first}:{step}:{last}?")
        print(f"{text} is read as FIRST:LAST:STEP, with {count} values. MATLAB's range of "
              f"{theirs} is {first}:{step}:{last} here.", file=sys.stderr)
    if count < 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not FIRST:LAST:STEP with 1 to {MOST_POINTS:,} values")
    if count == 1 and not ends:
        raise argparse.ArgumentTypeError(
            f"{text!r} has a step longer than its span: the order is FIRST:LAST:STEP")
    return [str(first + k * step) for k in range(count)]


def values_parser(setting: Setting) -> Callable[[str], list[Any]]:
    """Reads values and FIRST:LAST:STEP ranges, with commas between them."""
    def parse(text: str) -> list[Any]:
        return [setting.parse(word.strip()) for item in text.split(",") for word in
                (_steps(item) if ":" in item and setting.kind is not str else [item])]
    return parse


def make_grid(given: Grid) -> Grid:
    grid = {name: list(dict.fromkeys(values)) for name, values in given.items()}
    for name in (name for name, values in grid.items() if not values):
        raise ValueError(f"{name} has no values")
    size = math.prod(map(len, grid.values()))
    if size > MOST_POINTS:
        raise ValueError(f"the grid has {size:,} points, past the limit of {MOST_POINTS:,}: "
                         + " times ".join(f"{len(grid[name]):,} of {flag(name)}"
                                          for name in swept(grid)))
    return grid


def points(grid: Grid) -> list[Point]:
    return [dict(zip(grid, values)) for values in itertools.product(*grid.values())]


def swept(grid: Grid) -> list[str]:
    return [name for name, values in grid.items() if len(values) > 1]


def name_of(point: Point) -> str:
    return ", ".join(f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
                     for name, value in point.items())


def as_flags(point: Point) -> str:
    return " ".join(name_of({flag(name): value}) for name, value in point.items())
