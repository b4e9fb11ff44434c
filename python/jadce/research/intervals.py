# SPDX-License-Identifier: GPL-3.0-or-later
"""Ratios of sums over independent frames, with 95% confidence intervals."""

import math
from dataclasses import dataclass

Estimate = tuple[float | None, float | None, float | None]  # the value, low and high
_UPPER = 0.975


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


def bound_of_none(trials: float) -> float:
    """The upper end of a rate's interval, after so many independent trials with no error."""
    return -math.expm1(math.log(1 - _UPPER) / trials)


@dataclass
class Ratio:
    """sum(top) / sum(bottom), and the second moments that give its variance."""

    count: int = 0
    top: float = 0
    bottom: float = 0
    top_top: float = 0
    top_bottom: float = 0
    bottom_bottom: float = 0

    def add(self, top: float, bottom: float) -> None:
        self.count += 1
        self.top += top
        self.bottom += bottom
        self.top_top += top * top
        self.top_bottom += top * bottom
        self.bottom_bottom += bottom * bottom

    def _half_width(self, value: float) -> float:
        """By the delta method, with Student's t."""
        from scipy.special import stdtrit  # Workers import this module, and need no SciPy.

        scatter = self.top_top - 2 * value * self.top_bottom + value ** 2 * self.bottom_bottom
        deviation = math.sqrt(max(scatter, 0) * self.count / (self.count - 1)) / self.bottom
        return float(stdtrit(self.count - 1, _UPPER)) * deviation

    def in_decibels(self) -> Estimate:
        if not self.bottom:
            return None, None, None
        value = self.top / self.bottom
        if self.count < 2:
            return decibels(value), None, None
        margin = 10 / math.log(10) * self._half_width(value) / value if value else 0
        return decibels(value), decibels(value) - margin, decibels(value) + margin

    def as_rate(self, whole_frames: bool = False) -> Estimate:
        """For counts of errors among decisions.

        A bad frame makes many errors at once, so decisions are not independent trials. The
        Clopper-Pearson interval is taken for as many trials as would scatter this much.
        Where no scatter is seen, as with no error, decisions count as independent, unless
        `whole_frames` may fail at once. Each frame is then one trial.
        """
        from scipy.special import betaincinv, ndtri

        if not self.bottom:
            return None, None, None
        rate = self.top / self.bottom
        if self.count < 2:
            return rate, None, None
        trials = min(self.count, self.bottom) if whole_frames else self.bottom
        if 0 < rate < 1 and (width := self._half_width(rate)):
            trials = min(self.bottom, rate * (1 - rate) * (ndtri(_UPPER) / width) ** 2)
        wrong, right = rate * trials, (1 - rate) * trials
        return (rate, float(betaincinv(wrong, right + 1, 1 - _UPPER)) if wrong else 0.0,
                float(betaincinv(wrong + 1, right, _UPPER)) if right else 1.0)
