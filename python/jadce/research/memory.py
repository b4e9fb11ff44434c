# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses a size that would exhaust memory, before it is tried."""

import math
import os
import resource
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..scenes import SCENE
from ..settings import with_defaults
from . import link_trials
from .grid import Point, as_flags
from .monte_carlo import KINDS
from .study import Study
from .workers import cores

#: Bytes of a worker that has loaded GNU Radio, NumPy and SciPy.
WORKER = 120e6
_MOST_PILOT_ENTRIES = 1 << 27  # system_model's limit
_SIZES = ("length", "devices", "antennas", "activity", "load", "payload_bytes", "spreading",
          "max_delay", "max_offset", "delay_spread", "method")


def available() -> float:
    """Bytes that all our processes may take: the machine's, or its container's."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    groups = [""]
    with suppress(OSError):
        lines = Path("/proc/self/cgroup").read_text().splitlines()
        groups += [line.rpartition(":")[2] for line in lines]
    for folder in {each for group in groups for each in (Path(group), *Path(group).parents)}:
        for name in f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                limits.append(int(Path(f"/sys/fs/cgroup/{name}").read_text()))
    return min(limits)


def _for_one_process() -> float:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(available(), math.inf if limit == resource.RLIM_INFINITY else limit)


# The factors below are rounded up from peak resident sizes, which tests/bench/sweep_memory.py sets
# beside them.

def _pilots_need(scene: Point) -> float:
    length, devices, antennas = (scene[name] for name in _SIZES[:3])
    columns = min(1 + scene["max_delay"] + 5 * scene["delay_spread"], length) * (
        1 + 2 * length * scene["max_offset"])
    need = 64 * length * devices + 80 * min(length, devices * columns) ** 2 + antennas * (
        1000 * antennas + 150 * (length + devices) + (36 * length + 8 * devices) * columns)
    if scene.get("method") == "paper":
        need += 6 * (2 * length + devices) * antennas ** 2
    return float(need)


def _link_need(study: Study, point: Point) -> float:
    point = link_trials.implied(study, point) | point
    samples, antennas, load = link_trials.link_at(study, point).burst_length, *(
        point[name] for name in ("antennas", "load"))
    if study.kind == "aloha":
        return float(samples * (1500 * antennas + 500 * load) + 8000 * antennas * load)
    need = 2e4 * point["devices"] + samples * (200 * antennas + 50 * load) + 4000 * antennas * load
    if point["method"] == "genie":
        need += samples * load * (40 * antennas + 40 * load / point["spreading"])
    return float(need)


def _model_sizes(model: Any) -> Point:
    if model is None:
        return {}
    return {name: getattr(model, name) for name in _SIZES[:3]}


def _named(study: Study, point: Point) -> str:
    """The sizes that the user set."""
    table = KINDS[study.kind].axes
    return as_flags({name: value for name, value in point.items()
                     if name in _SIZES and value != table[name].default}) or "the scene"


def size(count: float) -> str:
    return f"{count / 2 ** 30:,.1f} GiB"


def check(need: float, what: str) -> None:
    if need > _for_one_process():
        raise ValueError(f"{what} would take about {size(need)} of memory, and there are "
                         f"{size(_for_one_process())}")


def check_link(kind: str, given: Point, more: float = 0) -> None:
    """For a demo, which takes `more` bytes than a sweep's frame. `given` are its user's flags."""
    point = {name: given.get(name, setting.default) for name, setting in KINDS[kind].axes.items()
             if name in given or setting.default is not None}
    sizes = {name: value for name, value in given.items() if name in (*_SIZES, "bursts")}
    check(WORKER + more + _link_need(Study(0, kind=kind), point), as_flags(sizes) or "the scene")


def need_of(study: Study, points: Sequence[Point]) -> float:
    """The bytes of a process that runs the largest point. Too many raise ValueError."""
    needs, sizes = [], _model_sizes(study.model())
    for point in points:
        if study.kind != "pilots":
            needs.append(_link_need(study, point))
            continue
        scene = with_defaults(sizes | point, SCENE) | point
        if scene["length"] * scene["devices"] > _MOST_PILOT_ENTRIES:
            raise ValueError(f"--length {scene['length']} times --devices {scene['devices']} is "
                             f"past the limit of {_MOST_PILOT_ENTRIES:,} pilot samples")
        needs.append(_pilots_need(scene))
    need = WORKER + max(needs) + (3 * study.channels.gains.nbytes if study.channels else 0)
    check(need, _named(study, points[needs.index(max(needs))]))
    return need


def workers_for(need: float, asked: int | None) -> int:
    """One a core, or as many as fit beside this process, which sets up the points too."""
    most = max(int(available() // need) - 1, 1)
    if asked and asked > most:
        raise ValueError(f"--workers {asked} would take about {size((asked + 1) * need)} of "
                         f"memory, and there are {size(available())}: give at most {most}")
    return asked or min(cores(), most)
