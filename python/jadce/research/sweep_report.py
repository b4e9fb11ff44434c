# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as a table and as a plot."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..files import output
from ..settings import Setting
from .grid import Grid, name_of, swept
from .intervals import bound_of_none

Row = dict[str, Any]
MEASURES = {"nmse_db": "NMSE (dB)", "missed_detection": "missed detection",
            "false_alarm": "false detection"}
_LOSS = {"packet_loss": "packet loss"}
_MOST_CURVES = 40


def _bound(row: Row, name: str) -> float:
    """For a count of zero, with errors taken as independent.

    The interval of packet loss also allows for a frame that fails whole. Alone, that bound would
    lie above points that lost more."""
    if row[name] != 0:
        return np.nan
    return bound_of_none(row["packets"]) if name in _LOSS else row[name + "_high"] or np.nan


def with_interval(row: Row, name: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if value is None:
        return "-"
    if name.endswith("_db"):
        return f"{value:.2f}" + ("" if high is None else f" +/- {high - value:.2f}")
    if high is None:
        return f"{value:.1e}"
    if value:
        return f"{value:.1e} ({low:.1e} to {high:.1e})"
    if _bound(row, name) < 0.99 * high:
        return f"0 (under {_bound(row, name):.1e}; {high:.1e} if frames fail whole)"
    return f"0 (under {high:.1e})"


def _cells(row: Row) -> dict[str, str]:
    if "packet_loss" in row:
        return {**{name: f"{row[name]:,.0f}" for name in ("frames", "packets", "lost", "wrong")},
                "packet loss": with_interval(row, "packet_loss")}
    predicted = row["predicted_nmse_db"]
    nmse, *rates = ((label, with_interval(row, name)) for name, label in MEASURES.items())
    return dict([nmse, ("predicted", "-" if predicted is None else f"{predicted:.2f}"), *rates])


def table(grid: Grid, rows: Sequence[Row]) -> Iterator[str]:
    axes = swept(grid)
    lines = [[*axes, *_cells(rows[0])],
             *([*(str(row[name]) for name in axes), *_cells(row).values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    return ("  ".join(map(str.rjust, line, widths)) for line in lines)


def column(rows: Sequence[Row], name: str) -> Any:
    """With NaN for no value, where Matplotlib leaves a gap."""
    return np.array([row[name] for row in rows], dtype=float)


def _draw_curve(axes: Any, places: Any, rows: Sequence[Row], name: str, number: int,
                label: str) -> None:
    value, low, high = (column(rows, name + end) for end in ("", "_low", "_high"))
    color = f"C{number % 10}"
    if name != "nmse_db":
        # A count of zero has no place on a logarithmic axis, but its upper bound has. Curves
        # often share one, so their triangles differ in size.
        bounds = np.array([_bound(row, name) for row in rows])
        axes.plot(places, bounds, "v", color=color, fillstyle="none",
                  markersize=5 + 3.5 * (number % 4))
        value, low = np.where(value > 0, value, np.nan), np.where(value == 0, bounds, low)
    axes.plot(places, value, color=color, marker="osD^"[number // 10], markersize=4, label=label)
    shown = np.isfinite(low + high)
    axes.vlines(places[shown], low[shown], high[shown], color=color)


def _draw_panel(axes: Any, curves: dict[str, list[Row]], across: str, setting: Setting,
                name: str) -> None:
    # Bits are categories, as 0 stands for infinitely many.
    named = setting.kind is str or across == "bits"
    placed = []
    for number, (label, rows) in enumerate(curves.items()):
        if setting.kind is not str:
            rows = sorted(rows, key=lambda row: row[across] or (np.inf if named else 0))
        places = np.arange(len(rows)) if named else column(rows, across)
        _draw_curve(axes, places, rows, name, number, label)
        if name in MEASURES:
            placed.append((places, column(rows, f"predicted_{name}"), f"C{number % 10}"))
    if named:
        axes.set_xticks(places, [str(row[across] or "∞") for row in rows],
                        rotation=30 * (across != "bits"))
    elif places[0] > 0 and places[-1] >= 100 * places[0]:
        axes.set_xscale("log")
    elif setting.kind is int:
        axes.locator_params("x", integer=True, min_n_ticks=1)
    if name != "nmse_db":
        # The measurements set the range: a predicted rate may be 1e-100.
        seen = np.array([(row[name], row[name + "_high"], _bound(row, name))
                         for rows in curves.values() for row in rows], dtype=float)
        seen = seen[seen > 0]
        axes.set_ylim((seen.min() / 10, min(seen.max() * 3, 1.5)) if seen.size else (1e-3, 1))
        axes.set_yscale("log")
    for places, predicted, color in placed:
        axes.plot(places, predicted, "--" if len(places) > 1 else "_", color=color, linewidth=1)
    axes.set(xlabel=setting.label or across.replace("_", " "), ylabel=(MEASURES | _LOSS)[name])
    axes.grid(alpha=0.3)


def plot(grid: Grid, rows: Sequence[Row], chosen: str | None, title: str,
         settings: Mapping[str, Setting]) -> Any:
    """One curve for each setting of the other axes. By default the longest axis goes across."""
    ranked = sorted(swept(grid), key=lambda name: (settings[name].kind is str, -len(grid[name])))
    across = chosen or [*ranked, "ebn0_db" if "ebn0_db" in grid else "snr_db"][0]
    curves: dict[str, list[Row]] = {}
    for row in rows:
        label = name_of({name: row[name] for name in swept(grid) if name != across})
        curves.setdefault(label, []).append(row)
    measures, width = (_LOSS, 7.5) if "packet_loss" in rows[0] else (MEASURES, 12)
    notes = "Bars: 95% intervals." + " Dashes: state evolution." * (measures is MEASURES)
    if any(row[name] == 0 for row in rows for name in measures):
        notes += " Triangles: upper bounds, where no error was seen." + (
            " Their bars allow for frames that fail whole." * (measures is _LOSS))
    if len(curves) > _MOST_CURVES:
        notes += f" The first {_MOST_CURVES} of {len(curves)} curves."
        curves = dict(list(curves.items())[:_MOST_CURVES])
    lines = [line for text in (output.plot_text(title), notes)
             for line in textwrap.wrap(text, int(14 * width))]

    across_legend = int(12 * width) // (8 + max(map(len, curves))) or 1
    heights = 4 + 0.17 * len(lines), 0.22 * -(-len(curves) // across_legend) + 0.1
    figure = output.new_figure(width, sum(heights))
    above, below = figure.subfigures(2, height_ratios=heights)
    for axes, name in zip(above.subplots(1, len(measures), squeeze=False)[0], measures):
        _draw_panel(axes, curves, across, settings[across], name)
    above.suptitle("\n".join(lines), fontsize="small")
    if len(curves) > 1:
        below.legend(*axes.get_legend_handles_labels(), loc="center", ncols=across_legend,
                     frameon=False, fontsize="small")
    return figure
