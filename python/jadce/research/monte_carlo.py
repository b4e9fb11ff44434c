# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates the points of a grid.

Frame k depends on the seed and k alone, and scores are added in the order of k. So the totals
are the same to the last bit however the frames are shared out, and wherever a run is resumed.
"""

import copy
import functools
import itertools
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from gnuradio import jadce

from .. import scenes
from ..files.reading import naming
from .grid import SOLVER, Grid, Point, name_of
from .intervals import Ratio, decibels
from .workers import Pool

_BATCH = 25
COLUMNS = ("frames", "nmse_db", "nmse_db_low", "nmse_db_high", "predicted_nmse_db",
           "missed_detection", "missed_detection_low", "missed_detection_high",
           "predicted_missed_detection", "false_alarm", "false_alarm_low", "false_alarm_high",
           "predicted_false_alarm", "misses", "false_alarms", "mean_iterations", "diverged")


@dataclass(frozen=True)
class Study:
    """What all points have in common. A model file travels with it, pickled."""

    seed: int
    base: bytes | None = None
    release: str = jadce.__version__


class Score(NamedTuple):
    error: float
    power: float
    misses: int
    active: int
    false_alarms: int
    silent: int
    iterations: int
    diverged: int


@dataclass
class Tally:
    nmse: Ratio = field(default_factory=Ratio)
    missed: Ratio = field(default_factory=Ratio)
    false_alarm: Ratio = field(default_factory=Ratio)
    effort: Ratio = field(default_factory=Ratio)  # iterations over frames
    diverged: int = 0
    predicted: Sequence[float | None] = (None, None, None)

    @property
    def frames(self) -> int:
        return self.nmse.count

    def add(self, score: Score) -> None:
        self.nmse.add(score.error, score.power)
        self.missed.add(score.misses, score.active)
        self.false_alarm.add(score.false_alarms, score.silent)
        self.effort.add(score.iterations, 1)
        self.diverged += score.diverged

    def row(self) -> dict[str, Any]:
        nmse, missed, false_alarm = self.predicted
        return dict(zip(COLUMNS, (
            self.frames, *self.nmse.in_decibels(), nmse, *self.missed.as_rate(), missed,
            *self.false_alarm.as_rate(), false_alarm, self.missed.top, self.false_alarm.top,
            self.effort.top / self.frames, self.diverged)))


def energy(rows: Any) -> Any:
    """Over the last two axes, in double precision and without BLAS, whose order varies."""
    return (np.square(rows.real, dtype=float) + np.square(rows.imag, dtype=float)).sum((-2, -1))


# A model that lives on also keeps the decomposition of its pilots for the next one.
@functools.lru_cache(maxsize=2)
def _cached_model(study: Study, scene: tuple[tuple[str, Any], ...]) -> Any:
    if study.release != jadce.__version__:
        raise ValueError(f"a worker has gr-jadce {jadce.__version__}, not {study.release}")
    return scenes.build(dict(scene), study.seed, study.base and pickle.loads(study.base))


def model_at(study: Study, point: Point) -> Any:
    return _cached_model(study, tuple(item for item in point.items() if item[0] in scenes.SCENE))


def _solver(model: Any, point: Point) -> Any:
    options = scenes.with_defaults(point, SOLVER)
    return None if options["method"] == "genie" else jadce.ep_solver(model, **options)


def check_axes(study: Study, grid: Grid) -> None:
    """Tries each value once, so that a wrong one is not found hours into the sweep."""
    first = {name: values[0] for name, values in grid.items()}
    _solver(model_at(study, first), first)
    for name, values in grid.items():
        for value in values[1:]:
            with naming(name_of({name: value})):
                model = model_at(study, first | {name: value})
                if name in SOLVER:
                    _solver(model, first | {name: value})


def evolve(model: Any, point: Point) -> Any:
    options = scenes.with_defaults(point, SOLVER)
    return jadce.state_evolution(
        model, options["max_iterations"], threshold=options["threshold"],
        false_alarm_rate=options["false_alarm_rate"],
        pilots="iid" if options["method"] == "paper" else "auto")


def _predict(model: Any, point: Point) -> Sequence[float | None]:
    if point.get("method", "auto") not in ("auto", "ep", "paper"):
        return None, None, None
    evolution = evolve(model, point)
    return decibels(evolution.nmse[-1]), evolution.missed_detection, evolution.false_alarm


def _score(model: Any, solver: Any, frame: Any) -> Score:
    if solver is None:
        error = energy(jadce.genie(model, frame) - frame.channels)
        return Score(float(error), float(energy(frame.channels)), 0, 0, 0, 0, 0, 0)
    result = solver.estimate(frame.received)
    channels = result.channels
    if model.receiver.hides_phase:
        channels = jadce.align_phase(channels, frame.channels)
    counts = [int(np.count_nonzero(devices)) for devices in (
        frame.active & ~result.active, frame.active, result.active & ~frame.active, ~frame.active)]
    return Score._make([float(energy(channels - frame.channels)), float(energy(frame.channels)),
                        *counts, result.iterations, int(result.status == "diverged")])


def _run_batch(study: Study, point: Point, first: int, end: int) -> tuple[Any, list[Score]]:
    with naming(name_of(point)):
        model = model_at(study, point)
        solver = _solver(model, point)
        return (None if first else _predict(model, point),
                [_score(model, solver, jadce.simulate(model, study.seed, number))
                 for number in range(first, end)])


def simulate(pool: Pool, study: Study, points: Sequence[Point], tallies: list[Tally],
             frames: int) -> Iterator[int]:
    """Brings each point's tally up to `frames`, and yields the frames that each step adds."""
    shared = pool.share(study)
    starts = [tally.frames for tally in tallies]
    sent, awaited = itertools.tee((index, first) for index, start in enumerate(starts)
                                  for first in range(start, frames, _BATCH))
    results = pool.run((_run_batch, shared, points[index], first, min(first + _BATCH, frames))
                       for index, first in sent)
    for (index, _), (predicted, scores) in zip(awaited, results):
        # Added to a copy, so that an interrupt never leaves half a frame in a tally.
        tally = copy.deepcopy(tallies[index])
        tally.predicted = predicted or tally.predicted
        for score in scores:
            tally.add(score)
        tallies[index] = tally
        yield len(scores)
