# SPDX-License-Identifier: GPL-3.0-or-later
"""What the occasions of a recording show to be wrong with the settings or the radio."""

import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ... import jadce_python as core
from ..faults import Faults, Verdict
from .roots import describe_foreign, foreign_root

_KEPT_OCCASIONS = 3  # that are tried against every root, at a tenth of a second each
# A preamble's energy over the noise, below which chance or a wrong setting may give it, and
# the occasions from which their share tells something.
_PLAIN_ENERGY = 30
_TELLING_OCCASIONS = 10
_LASTING = 0.1  # of the occasions, in which a line is worth a warning
_LINES = {"dc_offset": ("a DC offset", "tune it out of the band, or give --remove-dc"),
          "tone": ("a tone", "find its source")}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Advice:
    def __init__(self, config: Any) -> None:
        self.faults = Faults("occasions")
        self._config = config
        self._drift = core.prach_drift(config)
        self._preambles = self._early = self._faint = 0
        self._earliest = 0.0
        self._carrier_errors: Counter[float] = Counter()
        self._lines: Counter[str] = Counter()  # the occasions with each kind
        self._unexplained: list[tuple[float, np.ndarray]] = []  # the loudest, with subcarriers

    def add(self, found: Any, time: float | None, subcarriers: Callable[[], np.ndarray]) -> None:
        self.faults.add(len(found.preambles) > 0, found.advice, found.findings)
        self._lines.update(each.cause for each in found.findings if each.cause in _LINES)
        self._preambles += len(found.preambles)
        elements = self._config.length * self._config.repeats
        self._faint += int(np.sum(elements * found.powers < _PLAIN_ENERGY * found.noise))
        early = found.delays[found.delays < -1 / (self._config.length * self._config.spacing)]
        self._early += len(early)
        self._earliest = min([self._earliest, *early])
        if found.carrier_error:
            self._carrier_errors[found.carrier_error] += 1
        if time is not None:
            self._drift.add(time, found.delays, found.powers)
        kept = self._unexplained
        if found.noise > (kept[-1][0] if len(kept) == _KEPT_OCCASIONS else 0):
            kept.append((found.noise, subcarriers()))
            self._unexplained = sorted(kept, key=lambda each: -each[0])[:_KEPT_OCCASIONS]

    def judge(self, has_samples: bool) -> Verdict:
        failure, warnings = self.faults.judge()
        return Verdict(failure, warnings + list(self._warnings(has_samples)))

    def _warnings(self, has_samples: bool) -> Iterator[str]:
        length = self._config.length
        root = next(filter(None, (
            foreign_root(np.hstack(np.split(values, len(values) // length)), self._config)
            for _, values in self._unexplained)), None)
        if root:
            yield describe_foreign(root, self._config)
        elif not self._preambles or (self.faults.frames >= _TELLING_OCCASIONS
                                     and 2 * self._faint >= self._preambles):
            what = "mostly faint preambles were" if self._preambles else "no preamble was"
            yield (f"{what} found: check --root-index, --zone and the format, and " + (
                "the sample rate and where the occasions lie, or give --start auto --center auto, "
                "or --swap-iq" if has_samples else
                "that the subcarriers run from the lowest up, with no guard"))
        for cause, count in self._lines.items():
            if count > _LASTING * self.faults.frames:
                yield ("{} lies in the band. Its subcarriers count less, but it may hide faults "
                       "like clipping, or bring faint false preambles: {}".format(*_LINES[cause]))
        if self._early:
            yield (f"{counted(self._early, 'preamble')} came early, by up to "
                   f"{-1e6 * self._earliest:.1f} us. Phones send 13 to 20 us before the downlink's "
                   "frame, except in LTE with FDD. If the recording follows that frame, lower "
                   "--start by as much; if not, check --center and the sample rate, and try "
                   "--swap-iq")
        if self._carrier_errors:
            error = statistics.mode(self._carrier_errors.elements())
            yield (f"the carrier was about {error:+g} Hz off in "
                   f"{counted(self._carrier_errors.total(), 'occasion')}, which were read there. "
                   "Weak preambles do not show that, and get wrong numbers: " + (
                       "add it to --center, or check the sample rate" if has_samples else
                       "correct the radio's offset"))
        if self._drift.clock_error:
            yield (f"the delays drift, as the sample clock is {1e6 * self._drift.clock_error:+.2g} "
                   "ppm off the cell's. A delay that leaves its zone gives a wrong preamble: lock "
                   "the clocks" + ", or scale --period by as much" * has_samples)
