# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of pilots, scored by their NMSE and their detection errors."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from gnuradio import jadce

from .. import scenes
from .grid import SOLVER, Point
from .intervals import Ratio, decibels
from .measured_frames import measured_frame
from .study import Study

COLUMNS = ("frames", "nmse_db", "nmse_db_low", "nmse_db_high", "predicted_nmse_db",
           "missed_detection", "missed_detection_low", "missed_detection_high",
           "predicted_missed_detection", "false_alarm", "false_alarm_low", "false_alarm_high",
           "predicted_false_alarm", "misses", "false_alarms", "mean_iterations", "diverged")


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

    @property
    def errors(self) -> Ratio:
        return self.missed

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
    settings, channels = dict(scene), study.channels
    if study.base is not None:
        return scenes.vary(study.model(), settings)
    if channels is None:
        return scenes.generate(settings, study.seed)
    first = slice(settings["antennas"])
    return scenes.generate(settings, study.seed, channels.covariance[first, first],
                           channels.profile)


def model_at(study: Study, point: Point) -> Any:
    return _cached_model(study, tuple(item for item in point.items() if item[0] in scenes.SCENE))


def _solver(model: Any, point: Point) -> Any:
    options = scenes.with_defaults(point, SOLVER)
    return None if options["method"] == "genie" else jadce.ep_solver(model, **options)


def check(study: Study, point: Point) -> None:
    _solver(model_at(study, point), point)


def implied(study: Study, point: Point) -> Point:
    """What a model file sets, for the columns that flags would fill."""
    if study.base is None:
        return {}
    model = model_at(study, point)
    return {"length": model.length, "devices": model.devices, "antennas": model.antennas,
            "activity": float(f"{model.prior.activity.mean():.12g}"),
            "snr_db": round(model.snr_db, 6), "bits": getattr(model.receiver, "bits", 0)}


def evolve(model: Any, point: Point) -> Any:
    options = scenes.with_defaults(point, SOLVER)
    return jadce.state_evolution(
        model, options["max_iterations"], threshold=options["threshold"],
        false_alarm_rate=options["false_alarm_rate"],
        pilots="iid" if options["method"] == "paper" else "auto")


def _predict(model: Any, point: Point) -> Sequence[float | None]:
    if point.get("method", "auto") not in ("auto", "ep", "paper") or not getattr(
            model.prior, "sample", True):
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


def run_batch(study: Study, point: Point, numbers: range) -> tuple[Any, list[Score]]:
    """With the first frames comes the prediction."""
    model = model_at(study, point)
    solver = _solver(model, point)
    frames = (measured_frame(model, study.channels, study.seed, number) if study.channels else
              jadce.simulate(model, study.seed, number) for number in numbers)
    return (None if numbers.start else _predict(model, point),
            [_score(model, solver, frame) for frame in frames])
