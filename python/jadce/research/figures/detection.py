# SPDX-License-Identifier: GPL-3.0-or-later
"""Missed detection against false detection, as the threshold moves."""

from typing import Any

import numpy as np
from gnuradio import jadce

from ... import scenes
from ...files import output
from ..sweep_report import Row, column
from .common import MEASURED, PREDICTED, Run, add_key, select

ANTENNAS = (1, 2, 4, 8)
_SCENE = {"length": 128, "devices": 512, "activity": 0.05, "snr_db": 0.0}
_THRESHOLDS = 1 / (1 + np.exp(-np.arange(-9.0, 8.0)))


def _draw_once(seed: int, count: int, antennas: int) -> Any:
    """At each threshold: misses, active devices, false detections and silent devices."""
    model = scenes.generate({**_SCENE, "antennas": antennas}, seed)
    solver = jadce.ep_solver(model)
    counts = np.zeros((4, len(_THRESHOLDS)), dtype=int)
    for number in range(count):
        frame = jadce.simulate(model, seed, number)
        found = solver.estimate(frame.received).activity > _THRESHOLDS[:, None]
        counts += np.count_nonzero(np.broadcast_arrays(
            ~found & frame.active, frame.active, found & ~frame.active, ~frame.active), axis=-1)
    return counts.T


def measure(run: Run) -> list[Row]:
    frames = run.frames_a_case(1000, 100000)
    cases = run.draws(_draw_once, [(antennas,) for antennas in ANTENNAS], frames, 50)
    rows = []
    for antennas, draws in zip(ANTENNAS, cases):
        model = scenes.generate({**_SCENE, "antennas": antennas}, run.seed)
        for threshold, (misses, active, false_alarms, silent) in zip(
                _THRESHOLDS.tolist(), np.sum(draws, axis=0).tolist()):
            predicted = jadce.state_evolution(model, 50, threshold=threshold, pilots="iid")
            rows.append({"antennas": antennas, "threshold": threshold, "frames": frames,
                         "misses": misses, "false_alarms": false_alarms,
                         "missed_detection": misses / max(active, 1),
                         "false_alarm": false_alarms / max(silent, 1),
                         "predicted_missed_detection": predicted.missed_detection,
                         "predicted_false_alarm": predicted.false_alarm})
    return rows


def _well_counted(rows: list[Row], least: int) -> list[Row]:
    return [row for row in rows if min(row["misses"], row["false_alarms"]) >= least]


def draw(rows: list[Row]) -> Any:
    figure = output.new_figure(7, 4.5)
    axes = figure.subplots()
    for number, antennas in enumerate(ANTENNAS):
        curve = select(rows, antennas=antennas)
        for part, start, style in ((_well_counted(curve, 5), "", MEASURED),
                                   (curve, "predicted_", PREDICTED)):
            axes.plot(column(part, start + "false_alarm"), column(part, start + "missed_detection"),
                      color=f"C{number}", **style)
    axes.set(xlabel="false detection", ylabel="missed detection", xlim=(1e-6, 1), ylim=(1e-4, 1),
             title="(L, N) = (128, 512), ρ = 0.05, SNR 0 dB")
    axes.loglog(nonpositive="mask")
    add_key(axes, [f"M = {antennas}" for antennas in ANTENNAS],
            {"EP": MEASURED, "state evolution": PREDICTED}, loc="lower left", ncols=2)
    return figure


def summary(rows: list[Row]) -> str:
    counted = _well_counted(rows, 100)
    if not counted:
        return "too few frames to set the rates against state evolution"
    ratios = np.array([column(counted, name) / column(counted, f"predicted_{name}")
                       for name in ("missed_detection", "false_alarm")])
    return (f"rates from 100 errors or more are {ratios.min():.2f} to {ratios.max():.2f} times "
            "the predicted ones")
