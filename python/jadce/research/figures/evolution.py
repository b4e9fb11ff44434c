# SPDX-License-Identifier: GPL-3.0-or-later
"""EP against its state evolution, iteration by iteration."""

import itertools
from typing import Any

import numpy as np
from gnuradio import jadce

from ...files import output
from ..intervals import decibels
from ..sweep_report import Row, column
from .common import (MEASURED, PREDICTED, Run, add_key, learning_curve, nmse_columns, paper_model,
                     select, simulate_frames)

ANTENNAS = (2, 10)
SNRS_DB = (0, 10, 20)
ITERATIONS = 12


def _draw_once(seed: int, count: int, antennas: int, snr_db: float) -> tuple[Any, float, Any]:
    model = paper_model(seed, 256, antennas, 0.1, snr_db, loading=2)
    frames, power = simulate_frames(model, seed, count)
    return (learning_curve(model, "paper", ITERATIONS, frames), power,
            jadce.state_evolution(model, ITERATIONS, pilots="iid").nmse)


def measure(run: Run) -> list[Row]:
    frames = run.frames_a_case(200, 10000)
    cases = list(itertools.product(ANTENNAS, SNRS_DB))
    rows = []
    for (antennas, snr_db), draws in zip(cases, run.draws(_draw_once, cases, frames, 5)):
        errors, powers, predicted = map(np.array, zip(*draws))
        rows += [{"antennas": antennas, "snr_db": snr_db, "iteration": step + 1, "frames": frames,
                  **nmse_columns(errors[:, step], powers),
                  "predicted_nmse_db": decibels(predicted[:, step].mean())}
                 for step in range(ITERATIONS)]
    return rows


def draw(rows: list[Row]) -> Any:
    figure = output.new_figure(8, 4)
    panels = figure.subplots(1, len(ANTENNAS), sharey=True)
    for axes, antennas in zip(panels, ANTENNAS):
        for number, snr_db in enumerate(SNRS_DB):
            curve = select(rows, antennas=antennas, snr_db=snr_db)
            for name, style in ("nmse_db", MEASURED), ("predicted_nmse_db", PREDICTED):
                axes.plot(column(curve, "iteration"), column(curve, name), color=f"C{number}",
                          **style)
        axes.set(xlabel="iteration", xticks=range(1, ITERATIONS, 2), title=f"M = {antennas}")
        axes.grid(alpha=0.3)
    figure.suptitle("(L, N) = (256, 512), ρ = 0.1")
    panels[0].set_ylabel("NMSE (dB)")
    add_key(panels[-1], [f"SNR {snr_db} dB" for snr_db in SNRS_DB],
            {"EP (Algorithm 1)": MEASURED, "state evolution": PREDICTED},
            loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def summary(rows: list[Row]) -> str:
    gaps = abs(column(rows, "nmse_db") - column(rows, "predicted_nmse_db"))
    return (f"EP is within {gaps[column(rows, 'iteration') == ITERATIONS].max():.2f} dB of state "
            f"evolution at the last iteration, and {gaps.max():.2f} dB at any")
