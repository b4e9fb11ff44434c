# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the numbers at a table's edge may label it, as device numbers or a time axis do."""

import re
from collections.abc import Sequence

import numpy as np

from .text_numbers import parse_number

_CHANCE_COUNT = 7  # Data seldom counts further than this, or has one zero in more rows.
_PRINTED_STEP = 1e-2  # of a step: what an axis loses when it is printed with few digits
_WHOLE = re.compile(r"[+-]?[0-9]*")

Cells = Sequence[str]


def counts(cells: Cells, starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in starts)


def steps_evenly(cells: Cells) -> bool:
    values = [parse_number(cell) for cell in cells]
    if len(values) < 3 or not all(isinstance(value, float) for value in values):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(np.array(values))
        return bool(np.all(abs(steps - steps.mean()) < _PRINTED_STEP * abs(steps.mean())))


def may_label(edge: Cells, others: Sequence[Cells]) -> bool:
    """Whether a row or a column steps evenly, and is unlike the others."""
    if not others:
        return False
    if not counts(edge):
        # A count that was printed as 1.0, 2.0... needs less length to stand out.
        is_count = len(edge) > 3 and [*map(parse_number, edge[:2])] in ([0, 1], [1, 2])
        return ((is_count or len(edge) > _CHANCE_COUNT) and steps_evenly(edge)
                and not any(map(steps_evenly, others)))
    if edge[0] == "1" and len(edge) < 3 and (len(edge) == 1 or len(others) <= _CHANCE_COUNT):
        return False
    if not any(all(map(_WHOLE.fullmatch, cells)) for cells in others):
        return True
    if len(edge) > _CHANCE_COUNT:
        return not all(map(steps_evenly, others))
    # Among whole numbers, it is out of place if it holds one that no other reaches.
    sizes = [abs(parse_number(cell) or 0) for cells in others for cell in cells]
    if len(edge) > 2 or edge[0] == "1":
        return max(sizes) < int(edge[-1])
    return len(others) > _CHANCE_COUNT and 0 not in sizes
