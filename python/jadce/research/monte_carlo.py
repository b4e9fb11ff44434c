# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates the points of a grid.

Frame k depends on the seed and k alone, and scores are added in the order of k. So the totals
are the same to the last bit however the frames are shared out, and wherever a run is resumed.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gnuradio import jadce

from ..settings import Setting
from . import grid, link_trials, pilot_trials
from .grid import Point, name_of
from .study import Study
from .workers import Pool

# Errors come in bursts, so a point that stops on them waits until they are worth so many frames
# with equal counts. Fewer say little about their scatter.
_LEAST_BAD_FRAMES = 10


class Kind(NamedTuple):
    trials: Any  #: the module with its Tally, COLUMNS, check, implied and run_batch
    axes: Mapping[str, Setting]
    frames: int  #: at each point, unless the user says
    batch: int  #: frames a job: a fraction of a second in the default scene


KINDS = {"pilots": Kind(pilot_trials, grid.AXES, 200, 25),
         "packets": Kind(link_trials, link_trials.PACKETS, 200, 5),
         "aloha": Kind(link_trials, link_trials.ALOHA, 50, 1)}


class Goal(NamedTuple):
    """When a point is finished: after so many frames, or sooner after so many errors."""

    frames: int
    errors: int | None = None

    def _share(self, tally: Any) -> float:
        """Of the errors that it takes."""
        seen = tally.errors
        if not self.errors or not seen.top:
            return 0
        return float(min(seen.top / self.errors,
                         seen.top ** 2 / seen.top_top / min(_LEAST_BAD_FRAMES, self.errors)))

    def is_met(self, tally: Any) -> bool:
        return tally.frames >= self.frames or self._share(tally) >= 1

    def left(self, tally: Any) -> int:
        """The most frames that are still to run."""
        return 0 if self.is_met(tally) else self.frames - int(tally.frames)

    def next_end(self, tally: Any) -> int:
        """How far to run before looking again. Workers run ahead, and a surplus is wasted."""
        if not self.errors:
            return self.frames
        growth = 1 / max(self._share(tally), 0.25)
        return min(self.frames, max(math.ceil(tally.frames * growth), _LEAST_BAD_FRAMES))


def new_tallies(study: Study, points: Sequence[Point]) -> list[Any]:
    return [KINDS[study.kind].trials.Tally() for _ in points]


def _run_batch(study: Study, point: Point, numbers: range) -> Any:
    if study.release != jadce.__version__:
        raise ValueError(f"a worker has gr-jadce {jadce.__version__}, not {study.release}")
    try:
        return KINDS[study.kind].trials.run_batch(study, point, numbers)
    except ValueError as error:
        # A custom_prior's own exception keeps its type, or at least its traceback.
        if type(error) is not ValueError or not point:
            raise
        raise ValueError(f"{name_of(point)}: {error}") from error


def simulate(pool: Pool, study: Study, points: Sequence[Point], tallies: list[Any],
             goal: Goal) -> Iterator[int]:
    """Brings each point's tally to the goal, and yields by how much each step lowers `left`."""
    shared, batch = pool.share(study), KINDS[study.kind].batch
    while spans := {index: (tally.frames, goal.next_end(tally))
                    for index, tally in enumerate(tallies) if not goal.is_met(tally)}:
        sent, awaited = itertools.tee(
            (index, range(first, min(first + batch, goal.frames)))
            for index, (start, end) in spans.items() for first in range(start, end, batch)
            if not goal.is_met(tallies[index]))
        results = pool.run((_run_batch, shared, points[index], numbers) for index, numbers in sent)
        for (predicted, scores), (index, _) in zip(results, awaited):
            # Added to a copy, so that an interrupt never leaves half a frame in a tally.
            tally = copy.deepcopy(tallies[index])
            left = goal.left(tally)
            if predicted:
                tally.predicted = predicted
            for score in scores:
                if not goal.is_met(tally):
                    tally.add(score)
            tallies[index] = tally
            yield left - goal.left(tally)
