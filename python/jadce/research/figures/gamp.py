# SPDX-License-Identifier: GPL-3.0-or-later
"""EP against per-antenna GAMP, iteration by iteration."""

from typing import Any

import numpy as np

from ...files import output
from ..sweep_report import Row, column, with_interval
from .common import (Run, add_key, learning_curve, nmse_columns, paper_model, select,
                     simulate_frames)

ACTIVITIES = (0.05, 0.1, 0.15)
ITERATIONS = 15
_STYLES: dict[str, dict[str, Any]] = {
    "EP (Algorithm 1)": {"marker": "o", "markersize": 4},
    "GAMP": {"marker": "s", "markersize": 4, "linestyle": "--", "fillstyle": "none"}}


def _draw_once(seed: int, count: int, activity: float) -> tuple[Any, Any, float]:
    model = paper_model(seed, 256, 10, activity, 10)
    frames, power = simulate_frames(model, seed, count)
    return (learning_curve(model, "paper", ITERATIONS, frames),
            learning_curve(model, "gamp", ITERATIONS, frames), power)


def measure(run: Run, activities: tuple[float, ...] = ACTIVITIES) -> list[Row]:
    frames = run.frames_a_case(400, 10000)
    # The gap moves by about 1 dB with the covariances, so each frame draws its own.
    cases = run.draws(_draw_once, [(activity,) for activity in activities], frames, 1)
    rows = []
    for activity, draws in zip(activities, cases):
        ep, gamp, powers = map(np.array, zip(*draws))
        rows += [{"activity": activity, "iteration": step + 1, "frames": frames,
                  **nmse_columns(ep[:, step], powers, "ep_nmse_db"),
                  **nmse_columns(gamp[:, step], powers, "gamp_nmse_db"),
                  **nmse_columns(gamp[:, step], ep[:, step], "gap_db")}
                 for step in range(ITERATIONS)]
    return rows


def draw(rows: list[Row]) -> Any:
    figure = output.new_figure(7, 4.2)
    axes = figure.subplots()
    for number, activity in enumerate(ACTIVITIES):
        curve = select(rows, activity=activity)
        for name, style in zip(("ep_nmse_db", "gamp_nmse_db"), _STYLES.values()):
            axes.plot(column(curve, "iteration"), column(curve, name), color=f"C{number}", **style)
    axes.set(xlabel="iteration", ylabel="NMSE (dB)", xticks=range(1, ITERATIONS + 1, 2),
             title="(L, N, M) = (256, 512, 10), SNR 10 dB")
    add_key(axes, [f"ρ = {activity}" for activity in ACTIVITIES], _STYLES, ncols=2)
    return figure


def summary(rows: list[Row]) -> str:
    return "EP ends below GAMP by " + ", ".join(
        f"{with_interval(row, 'gap_db')} dB at activity {row['activity']}"
        for row in select(rows, iteration=ITERATIONS))
