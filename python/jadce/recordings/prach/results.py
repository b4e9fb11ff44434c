# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce prach` writes, in memory that does not grow with the recording."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...files import output
from .occasions import CutOccasions, Occasion

FORMAT_VERSION = 2
SUFFIXES = (".preambles.csv", ".preambles.png")
_PLACE = ("frame", "subframe", "slot", "symbol", "frequency_index", "ra_rnti")
COLUMNS = ("occasion", "status", "occasions", "row", "preamble", "delay", "timing_advance",
           "power_db", "noise_db", *_PLACE, "carrier_error", "note")
_MOST_CURVES = 10  # Matplotlib has so many colours
_DECIBELS_SHOWN = 60


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-100))


def _place(in_cell: Any, **known: int) -> list[int | None]:
    return [getattr(in_cell, name, known.get(name)) for name in _PLACE]


class _Sighting(NamedTuple):
    power: float
    delay: float
    profile: np.ndarray


class Results:
    """Writes a line for each preamble, or for an occasion without one, and keeps the totals."""

    def __init__(self, write_row: Callable[[Iterable[object]], None]) -> None:
        self.statuses: Counter[str] = Counter()
        self.searched = self.preambles = 0
        self._write_row = write_row
        self._highest: Any = 0  # of the profiles of all occasions
        self._strongest: dict[int, _Sighting] = {}

    def add_cut(self, cut: CutOccasions) -> None:
        self._write_row([cut.number, cut.status, cut.count, *[None] * 6, *_place(cut.in_cell),
                         None, None])
        self.statuses[cut.status] += cut.count

    def add(self, occasion: Occasion, found: Any, profiles: np.ndarray | None) -> None:
        head = [occasion.number, found.status, 1, occasion.row]
        tail = [round(decibels(found.noise), 2) if found.noise else None,
                *_place(occasion.in_cell, frequency_index=occasion.slot.frequency_index),
                found.carrier_error, found.advice or None]
        for preamble, delay, advance, power in zip(found.preambles, found.delays,
                                                   found.timing_advances, found.powers):
            self._write_row([*head, preamble, round(delay, 10), advance,
                             round(decibels(power), 2), *tail])
            best = self._strongest.get(preamble)
            if profiles is not None and (best is None or power > best.power):
                self._strongest[preamble] = _Sighting(power, delay, profiles[preamble].copy())
        if len(found.preambles) == 0:
            self._write_row([*head, *[None] * 4, *tail])
        if profiles is not None:
            self._highest = np.maximum(self._highest, profiles)
        self.statuses[found.status] += 1
        self.searched += 1
        self.preambles += len(found.preambles)

    def figure(self, title: str, max_delay: float) -> Any:
        levels = decibels(self._highest + np.zeros((64, 1)))
        step = 1e6 * max_delay / levels.shape[1]
        delays = step * np.arange(levels.shape[1])
        top = 5 * math.ceil(levels.max() / 5 + 0.2)
        floor = max(np.median(levels), top - _DECIBELS_SHOWN)
        figure = output.new_figure(9, 7)
        grid, curves = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        image = grid.imshow(levels, cmap="Blues", vmin=floor, vmax=top, aspect="auto",
                            origin="lower", extent=(-step / 2, delays[-1] + step / 2, -0.5, 63.5))
        figure.colorbar(image, ax=grid, label="highest power in any occasion (dB)")
        grid.set(title=f"Delay profiles of {output.plot_text(title)}", ylabel="preamble")
        grid.plot([1e6 * each.delay for each in self._strongest.values()], list(self._strongest),
                  "o", color="tab:red", fillstyle="none", ms=9, clip_on=False)
        shown = sorted(self._strongest, key=lambda preamble: -self._strongest[preamble].power)
        for preamble in sorted(shown[:_MOST_CURVES]):
            power, delay, profile = self._strongest[preamble]
            line, = curves.plot(delays, decibels(profile), lw=1, label=str(preamble))
            curves.plot(1e6 * delay, decibels(power), "o", color=line.get_color(), clip_on=False)
        if shown:
            curves.legend(title="preamble", loc="upper left", bbox_to_anchor=(1, 1),
                          frameon=False, fontsize="small")
        else:
            curves.plot(delays, levels.max(axis=0), lw=1, color="gray")
        curves.set(xlabel="delay (µs)", ylabel="power (dB)", ylim=(floor - 10, top),
                   title="Each preamble found, where it was strongest" if shown
                   else "No preamble was found: the highest of all")
        curves.grid(alpha=0.3)
        earliest = 1e6 * min((each.delay for each in self._strongest.values()), default=0)
        curves.set_xlim(min(1.1 * earliest, -step / 2), delays[-1] + step / 2)
        return figure
