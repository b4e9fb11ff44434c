# SPDX-License-Identifier: GPL-3.0-or-later
"""The phase diagram: NMSE over activity and pilot length."""

import itertools
from typing import Any

import numpy as np
from gnuradio import jadce

from ...files import output
from ..intervals import decibels
from ..pilot_trials import energy
from ..sweep_report import Row, column
from .common import Run, nmse_columns, paper_model, simulate_frames


def _draw_once(seed: int, count: int, length: int, activity: float) -> tuple[float, float, float]:
    model = paper_model(seed, length, 20, activity, 20)
    frames, power = simulate_frames(model, seed, count)
    solver = jadce.ep_solver(model, "paper")
    error = sum(energy(solver.estimate(frame.received).channels - frame.channels)
                for frame in frames)
    return error, power, jadce.state_evolution(model, 50, pilots="iid").nmse[-1]


def measure(run: Run, steps: int = 0) -> list[Row]:
    steps = steps or (32 if run.full else 16)
    frames = run.frames_a_case(4, 100)
    shares = [step / steps for step in range(1, steps + 1)]
    cases = list(itertools.product([round(512 * share) for share in shares], shares))
    rows = []
    for (length, activity), draws in zip(cases, run.draws(_draw_once, cases, frames, 4)):
        errors, powers, predicted = zip(*draws)
        rows.append({"length": length, "activity": activity, "frames": frames,
                     **nmse_columns(errors, powers),
                     "predicted_nmse_db": decibels(sum(predicted) / len(predicted))})
    return rows


def draw(rows: list[Row]) -> Any:
    lengths, activities = (np.unique(column(rows, name)) for name in ("length", "activity"))
    figure = output.new_figure(8.5, 4)
    panels = figure.subplots(1, 2, sharey=True)
    lowest = np.floor(column(rows, "predicted_nmse_db").min())
    for axes, name, title in zip(panels, ("nmse_db", "predicted_nmse_db"),
                                 ("EP", "state evolution")):
        cells = axes.pcolormesh(activities, lengths, column(rows, name).reshape(len(lengths), -1),
                                shading="nearest", vmin=lowest, vmax=0)
        axes.plot(activities, 512 * activities, "--", color="red", linewidth=1, label="L = ρN")
        axes.set(xlabel="activity ρ", title=title)
    panels[0].set_ylabel("pilot length L")
    panels[1].legend(loc="lower right")
    figure.colorbar(cells, ax=panels, label="NMSE (dB)")
    figure.suptitle("N = 512, M = 20, SNR 20 dB")
    return figure


def summary(rows: list[Row]) -> str:
    gaps = abs(column(rows, "nmse_db") - column(rows, "predicted_nmse_db"))
    return (f"EP is within 1 dB of state evolution in {np.sum(gaps <= 1)} of {len(rows)} cells; "
            f"the median gap is {np.median(gaps):.2f} dB")
