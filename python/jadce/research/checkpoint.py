# SPDX-License-Identifier: GPL-3.0-or-later
"""The file from which a sweep goes on: each point's sums so far."""

import copy
import dataclasses
import hashlib
import json
import math
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..files import output
from ..files.reading import open_input, read_limited, shown
from ..scenes import AIR
from .grid import Point, name_of
from .intervals import Ratio
from .monte_carlo import Goal, new_tallies
from .study import Study

FORMAT_VERSION = 1
_RELEASE = "release of gr-jadce"
_SUBJECT = "subject (pilots, --packets or --aloha)"


def _read_tally(empty: Any, saved: dict[str, Any]) -> Any:
    """Of the same kind as `empty`."""
    tally = copy.copy(empty)
    for name, value in vars(empty).items():
        if name == "predicted":
            nmse, missed, false_alarm = (None if x is None else float(x) for x in saved[name])
            tally.predicted = nmse, missed, false_alarm
        else:
            setattr(tally, name, Ratio(**saved[name]) if isinstance(value, Ratio) else
                    int(saved[name]))
    for ratio in vars(tally).values():
        if isinstance(ratio, Ratio) and (
                not isinstance(ratio.count, int) or ratio.count != tally.frames
                or not all(0 <= number < math.inf for number in vars(ratio).values())
                or (ratio.top > 1 and not ratio.top_top)):
            raise ValueError("impossible sums")
    return tally


def _digest(pickled: bytes) -> str:
    """Of the pickle as NumPy 1 writes it, so that a move to NumPy 2 ends no sweep.

    That renamed one module, near the start. Bytes 3 to 10 give the length of that stretch.
    """
    new, old = b"\x16numpy._core.multiarray", b"\x15numpy.core.multiarray"
    if new in pickled[:1000]:
        length = int.from_bytes(pickled[3:11], "little") - 1
        pickled = pickled[:3] + length.to_bytes(8, "little") + pickled[11:].replace(new, old, 1)
    return hashlib.sha256(pickled).hexdigest()


class Checkpoint:
    def __init__(self, path: Path, study: Study, points: Sequence[Point]) -> None:
        self.path = path
        self.tallies = new_tallies(study, points)
        self._points = points
        self._identity = {_SUBJECT: None if study.kind == "pilots" else study.kind,
                          "seed": study.seed, _RELEASE: study.release,
                          "model file": study.base and _digest(study.base),
                          "set of --channels": study.channels and study.channels.digest}
        self._releases = [study.release] * len(points)  # that ran each point
        self._due = 0.0

    def _key(self, point: Point) -> str:
        """For generated pilots, a setting of the channel that is 0 is one that was not given."""
        generated = not (self._identity["model file"] or self._identity[_SUBJECT])
        return json.dumps({name: value for name, value in point.items()
                           if value or name not in AIR or not generated}, sort_keys=True)

    def _refuse(self, reason: str) -> ValueError:
        return ValueError(f"{self.path} {reason}; give another --output, or --force to start anew")

    def _read(self) -> tuple[dict[str, Any], list[tuple[Point, Any, str]]]:
        try:
            with open_input(self.path) as file:
                saved = json.loads(read_limited(file, 64 << 20))
            if saved["format_version"] == FORMAT_VERSION:
                identity = dict(saved["identity"])
                alike = identity.get(_SUBJECT) == self._identity[_SUBJECT]
                return identity, [(dict(entry["point"]), _read_tally(self.tallies[0], entry),
                                   str(entry.get("release", identity[_RELEASE])))
                                  for entry in saved["points"] if alike]
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise self._refuse("is damaged, or is not the progress of a sweep") from None
        raise self._refuse("has a format that this release does not read")

    def resume(self, goal: Goal) -> list[str]:
        """Takes over what is saved. The sweep may have grown since, but may drop nothing.

        Solvers differ between releases, so no point mixes the frames of two. Returns what the
        user should hear of that.
        """
        identity, entries = self._read()
        for name, value in self._identity.items():
            if name != _RELEASE and identity.get(name) != value:
                raise self._refuse(f"holds a sweep with another {name}")
        places = {self._key(point): index for index, point in enumerate(self._points)}
        kept: Counter[str] = Counter()
        notes = []
        for point, tally, release in entries:
            if self._key(point) not in places:
                raise self._refuse(f"holds a point that this sweep lacks ({name_of(point)})")
            if tally.frames > goal.frames:
                raise self._refuse(f"holds {tally.frames} frames a point, more than --frames")
            if release != self._identity[_RELEASE]:
                if not goal.is_met(tally):
                    notes.append(f"Running again, as release {shown(release)} did only "
                                 f"{tally.frames:,} of its frames: {name_of(point)}")
                    continue
                kept[release] += 1
            index = places[self._key(point)]
            self.tallies[index], self._releases[index] = tally, release
        return [*(f"Finished points that are kept from release {shown(release)}: {count:,}"
                  for release, count in kept.items()), *notes]

    def save(self) -> None:
        began = time.monotonic()
        entries = [{"point": point, "release": release, **dataclasses.asdict(tally)}
                   for point, tally, release in zip(self._points, self.tallies, self._releases)
                   if tally.frames]
        if entries:
            with output.open_output(self.path, force=True) as file:
                file.write(json.dumps({"format_version": FORMAT_VERSION,
                                       "identity": self._identity, "points": entries}))
        # A large grid is saved less often, so that saving stays a small share of the work.
        self._due = time.monotonic() + max(1, 50 * (time.monotonic() - began))

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()
