# SPDX-License-Identifier: GPL-3.0-or-later
"""Adds up a receiver's findings and advice over a run, and judges the run by one rule."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

# A fault in so small a share of the frames is named. Chance gives advice to one in 100,000.
NOTABLE = 0.01
#: The findings whose text is also a frame's advice.
ADVISED = ("swapped_iq", "unexplained", "out_of_range")
#: Those that chance gives too, to about one occupied frame in a hundred.
SUSPECTED = ("interference", "misplaced")
_TELLING = 0.1


class Verdict(NamedTuple):
    failure: str | None
    warnings: list[str]


class Faults:
    """`noun` is the receiver's word for its frames."""

    def __init__(self, noun: str = "frames") -> None:
        self.frames = 0
        self.advice: Counter[str] = Counter()
        self._noun = noun
        self._occupied = 0  # frames with a result or advice
        self._findings: dict[str, Any] = {}
        self._counts: Counter[str] = Counter()

    def add(self, has_result: bool, advice: str | None, findings: Iterable[Any] = ()) -> None:
        self.frames += 1
        self._occupied += bool(has_result or advice)
        self.advice.update([advice] if advice else [])
        for each in findings:
            if each.cause not in ADVISED:
                self._findings[each.cause] = each
                self._counts[each.cause] += 1

    def add_totals(self, findings: Iterable[Any]) -> None:
        """Those of a block before the receiver, which saw the samples as they came."""
        for each in findings:
            self._findings[each.cause] = each
            self._counts[each.cause] = max(self._counts[each.cause], each.count)

    def _in(self, count: int) -> str:
        return f"{count:,} of {self.frames:,} {self._noun}"

    def corrections(self) -> list[str]:
        return [f"In {self._in(self._counts[cause])}, {each.text}."
                for cause, each in self._findings.items() if each.corrected]

    def causes(self, reword: Callable[[str], str] = str) -> list[str]:
        """The front end's faults that remain, and then the commonest advice."""
        found = [each.text for cause, each in self._findings.items()
                 if not each.corrected and cause not in SUSPECTED]
        chance = max(NOTABLE * self.frames, _TELLING * self._occupied, 1)
        found += [f"in {self._in(self._counts[cause])}, {self._findings[cause].text}"
                  for cause in SUSPECTED if self._counts[cause] > chance]
        if self._is_notable():
            found += [f"in {self._in(count)}, {reword(text)}"
                      for rank, (text, count) in enumerate(self.advice.most_common(2))
                      if rank == 0 or 4 * count > self.advice.total()]
        return found

    def _is_notable(self) -> bool:
        return self.advice.total() >= NOTABLE * self.frames

    def judge(self, reword: Callable[[str], str] = str) -> Verdict:
        """It fails if most frames that hold anything have advice."""
        if self._is_notable() and 2 * self.advice.total() > self._occupied:
            return Verdict("; ".join(self.causes(reword)), [])
        return Verdict(None, self.causes(reword))
