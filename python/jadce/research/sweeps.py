# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep from its settings to its rows, for the command and for Python."""

import argparse
import pickle
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import jadce_python as core
from .. import scenes
from ..channel_set import ChannelSet
from ..files.reading import naming
from ..progress import progress_bar
from ..settings import Setting, flag
from . import grid, memory, monte_carlo
from .arguments import FRAMES
from .grid import SOLVER, Grid, Point, name_of
from .monte_carlo import KINDS, Goal
from .study import Study
from .workers import WORKERS, open_pool

#: Settings that say one thing in two ways. The first has the default.
_ALTERNATIVES = {"packets": [("ebn0_db", "snr_db"), ("activity", "load")],
                 "aloha": [("ebn0_db", "snr_db")]}
_SET_BY_CHANNELS = ("correlation", "delay_spread")


def _checked(name: str, setting: Setting, value: Any) -> Any:
    whole = setting.kind is int and isinstance(value, float) and value.is_integer()
    try:
        return setting.parse(str(int(value) if whole else value))
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"{name}: {error}") from None


def _check_channels(study: Study, channels: ChannelSet, axes: Grid) -> None:
    model = study.model()
    for name in _SET_BY_CHANNELS:
        if model is None and name in axes:
            raise ValueError(f"{flag(name)} cannot be given with --channels, which set it")
    antennas = max(axes.get("antennas", [model.antennas if model else 1]))
    if antennas > channels.antennas:
        raise ValueError(f"the sweep has {antennas} antennas, but the channels have only "
                         f"{channels.antennas}: lower --antennas")
    if model and model.field == "real" and (channels.profile or channels.gains.imag.any()):
        raise ValueError("the model is real, so its channels must be real and flat")
    if model and model.receiver.hides_phase and channels.profile:
        raise ValueError("the model's receiver sees no phase, so its channels must be flat")


def make_grid(study: Study, given: Mapping[str, Sequence[Any]]) -> Grid:
    """With every setting that is in use, so that a default and the same value are one point."""
    table = KINDS[study.kind].axes
    axes = {name: [_checked(flag(name), table[name], value) for value in values]
            for name, values in given.items()}
    usual = {name: [setting.default] for name, setting in table.items()
             if (name in SOLVER or (study.base is None and name not in scenes.AIR)
                 if study.kind == "pilots" else setting.default is not None)}
    for first, second in _ALTERNATIVES.get(study.kind, []):
        if first in axes and second in axes:
            raise ValueError(f"give {flag(first)} or {flag(second)}, as each sets the other")
        if second in axes:
            del usual[first]
    if study.channels:
        _check_channels(study, study.channels, axes)
        usual = {name: [study.channels.antennas] if name == "antennas" else values
                 for name, values in usual.items() if name not in _SET_BY_CHANNELS}
        if "antennas" in usual and "antennas" not in axes:
            _checked("the channels' antennas", table["antennas"], study.channels.antennas)
    return grid.make_grid({name: (usual | axes)[name] for name in table if name in usual | axes})


def check_axes(study: Study, axes: Grid) -> None:
    """Tries each value, so that a wrong one is not found hours into the sweep."""
    check = KINDS[study.kind].trials.check
    first = {name: values[0] for name, values in axes.items()}
    if study.kind != "pilots":
        # A link's limits are on products of its sizes, so the largest are tried together.
        first |= {name: max(values) for name, values in axes.items() if name != "method"}
    check(study, first)
    for name, values in axes.items():
        for value in (value for value in values if value != first[name]):
            with naming(name_of({name: value})):
                check(study, first | {name: value})


def rows(study: Study, axes: Grid, tallies: Sequence[Any]) -> list[Point]:
    kind = KINDS[study.kind]
    columns = [*(name for name in kind.axes if name in axes or name not in scenes.AIR), "seed",
               *kind.trials.COLUMNS]
    found = ({**kind.trials.implied(study, point), **point, "seed": study.seed, **tally.row()}
             for point, tally in zip(grid.points(axes), tallies))
    return [{name: row.get(name) for name in columns} for row in found]


def _pickled(model: Any) -> bytes:
    """Dask's cloudpickle also takes lambdas, and the functions of a script or a notebook."""
    try:
        from cloudpickle import dumps
    except ImportError:
        dumps = pickle.dumps
    try:
        return bytes(dumps(model))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(f"the model cannot be sent to workers ({error}): define its functions at "
                         "the top of a module, or leave workers at 1") from None


def _flat_channels(channels: Any) -> ChannelSet:
    values = np.asarray(channels)
    if values.ndim != 2 or values.dtype.kind not in "iufc" or not np.isfinite(values).all():
        raise ValueError("channels must be a matrix of finite numbers, one column an antenna")
    return ChannelSet.of(values[:, None])


def sweep(model: core.system_model, *, channels: Any = None, frames: int = 200,
          errors: int | None = None, seed: int = 1, workers: int = 1,
          scheduler: str | None = None, **axes: Any) -> list[dict[str, Any]]:
    """`jadce sweep --model` for a model in memory, such as one with a custom_prior.

    Returns the rows of that command's CSV, as dictionaries, and writes no file.

    Args:
        channels: flat channel vectors, one a row, to draw from in place of the prior.
        errors: a point stops early once it has missed so many devices.
        workers: local processes. With more than 1, a script needs `if __name__ == "__main__"`.
        scheduler: the address of a Dask scheduler, in place of those.
        axes: a value or a list for any flag of the scene or the estimator, as in snr_db=[0, 10].
    """
    if not isinstance(model, core.system_model):
        raise TypeError(f"sweep takes a system_model, not {type(model).__name__}")
    for name in axes.keys() - grid.AXES.keys():
        raise TypeError(f"sweep has no axis {name!r}, only {', '.join(grid.AXES)}")
    goal = Goal(_checked("frames", FRAMES, frames),
                None if errors is None else _checked("errors", FRAMES, errors))
    workers = _checked("workers", WORKERS, workers)
    study = Study(_checked("seed", scenes.SEED, seed),
                  _pickled(model) if scheduler or workers > 1 else model,
                  channels=None if channels is None else _flat_channels(channels))
    values = make_grid(study, {name: np.ravel(each).tolist() for name, each in axes.items()})
    points = grid.points(values)
    memory.workers_for(memory.need_of(study, points), 1 if scheduler else workers)
    check_axes(study, values)
    tallies = monte_carlo.new_tallies(study, points)
    with open_pool(workers, scheduler) as pool, \
            progress_bar(goal.frames * len(points), "frame") as bar:
        for added in monte_carlo.simulate(pool, study, points, tallies, goal):
            bar.update(added)
    return rows(study, values, tallies)
