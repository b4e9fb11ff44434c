# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as a table and as a plot."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..files import output
from .grid import AXES, Grid, name_of, swept

Row = dict[str, Any]
MEASURES = {"nmse_db": "NMSE (dB)", "missed_detection": "missed detection",
            "false_alarm": "false detection"}
_MOST_CURVES = 40


def with_interval(row: Row, name: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if value is None:
        return "-"
    if name.endswith("_db"):
        return f"{value:.2f}" + ("" if high is None else f" +/- {high - value:.2f}")
    if high is None:
        return f"{value:.1e}"
    return f"{value:.1e} ({low:.1e} to {high:.1e})" if value else f"0 (under {high:.1e})"


def table(grid: Grid, rows: Sequence[Row]) -> Iterator[str]:
    axes = swept(grid)
    lines = [[*axes, "NMSE (dB)", "predicted", "missed detection", "false detection"]]
    for row in rows:
        predicted = row["predicted_nmse_db"]
        lines.append([*(str(row[name]) for name in axes), with_interval(row, "nmse_db"),
                      "-" if predicted is None else f"{predicted:.2f}",
                      with_interval(row, "missed_detection"), with_interval(row, "false_alarm")])
    widths = [max(map(len, column)) for column in zip(*lines)]
    return ("  ".join(map(str.rjust, line, widths)) for line in lines)


def column(rows: Sequence[Row], name: str) -> Any:
    """With NaN for no value, where Matplotlib leaves a gap."""
    return np.array([row[name] for row in rows], dtype=float)


def _draw_curve(axes: Any, places: Any, rows: Sequence[Row], name: str, **style: Any) -> None:
    value, low, high = (column(rows, name + end) for end in ("", "_low", "_high"))
    if name != "nmse_db":
        # A count of zero has no place on a logarithmic axis, but its upper bound has.
        axes.plot(places, np.where(value == 0, high, np.nan), "v", color=style["color"],
                  fillstyle="none")
        value = np.where(value > 0, value, np.nan)
    axes.plot(places, value, markersize=4, **style)
    shown = np.isfinite(value + low)
    axes.vlines(places[shown], low[shown], high[shown], color=style["color"])


def _draw_panel(axes: Any, curves: dict[str, list[Row]], across: str, name: str) -> None:
    # Bits are categories, as 0 stands for infinitely many.
    named = AXES[across].kind is str or across == "bits"
    placed = []
    for number, (label, rows) in enumerate(curves.items()):
        if AXES[across].kind is not str:
            rows = sorted(rows, key=lambda row: row[across] or (np.inf if named else 0))
        places = np.arange(len(rows)) if named else column(rows, across)
        color = f"C{number % 10}"
        _draw_curve(axes, places, rows, name, color=color, marker="osD^"[number // 10], label=label)
        placed.append((places, column(rows, f"predicted_{name}"), color))
    if named:
        axes.set_xticks(places, [str(row[across] or "∞") for row in rows],
                        rotation=30 * (across != "bits"))
    elif places[0] > 0 and places[-1] >= 100 * places[0]:
        axes.set_xscale("log")
    if name != "nmse_db":
        # The measurements set the range: a predicted rate may be 1e-100.
        seen = np.concatenate([column(rows, name + end) for rows in curves.values()
                               for end in ("", "_high")])
        seen = seen[seen > 0]
        axes.set_ylim((seen.min() / 10, min(seen.max() * 3, 1.5)) if seen.size else (1e-3, 1))
        axes.set_yscale("log")
    for places, predicted, color in placed:
        axes.plot(places, predicted, "--" if len(places) > 1 else "_", color=color, linewidth=1)
    axes.set(xlabel=AXES[across].label or across.replace("_", " "), ylabel=MEASURES[name])
    axes.grid(alpha=0.3)


def plot(grid: Grid, rows: Sequence[Row], chosen: str | None, title: str) -> Any:
    """One curve for each setting of the other axes. By default the longest axis goes across."""
    ranked = sorted(swept(grid), key=lambda name: (AXES[name].kind is str, -len(grid[name])))
    across = chosen or [*ranked, "snr_db"][0]
    curves: dict[str, list[Row]] = {}
    for row in rows:
        label = name_of({name: row[name] for name in swept(grid) if name != across})
        curves.setdefault(label, []).append(row)
    notes = "Bars: 95% intervals. Dashes: state evolution. Triangles: bounds where none was wrong."
    if len(curves) > _MOST_CURVES:
        notes += f" The first {_MOST_CURVES} of {len(curves)} curves."
        curves = dict(list(curves.items())[:_MOST_CURVES])

    legend_height = 0.22 * ((len(curves) + 2) // 3) + 0.1
    figure = output.new_figure(12, 4.3 + legend_height)
    above, below = figure.subfigures(2, height_ratios=(4.3, legend_height))
    for axes, name in zip(above.subplots(1, 3), MEASURES):
        _draw_panel(axes, curves, across, name)
    above.suptitle(f"{output.plot_text(title)}\n{notes}", fontsize="medium")
    if len(curves) > 1:
        below.legend(*axes.get_legend_handles_labels(), loc="center", ncols=3, frameon=False,
                     fontsize="small")
    return figure
