# SPDX-License-Identifier: GPL-3.0-or-later
"""NMSE against SNR by the ADC's bits, with OMP and least squares."""

from typing import Any

from ...files import output
from ...progress import progress_bar
from .. import grid, monte_carlo
from ..study import Study
from ..sweep_report import Row, column
from .common import Run, add_key, select

BITS = (1, 2, 3, 0)
_SCENE = {"length": 1024, "devices": 200, "antennas": 10, "activity": 0.05}
_METHODS = ("auto", "omp", "least_squares")
_STYLES: dict[str, dict[str, Any]] = {
    "EP": {}, "OMP": {"linestyle": "--"}, "least squares": {"linestyle": ":"}}
_PREDICTED = {"marker": "o", "linestyle": "", "fillstyle": "none"}
_KEPT = ("frames", "nmse_db", "nmse_db_low", "nmse_db_high", "predicted_nmse_db")


def measure(run: Run, snrs_db: tuple[float, ...] = ()) -> list[Row]:
    frames = run.frames_a_case(25, 10000)
    snrs_db = snrs_db or tuple(range(-20, 21, 2 if run.full else 5))
    points = grid.points({"bits": list(BITS), "snr_db": list(snrs_db), "method": list(_METHODS)})
    study, goal = Study(run.seed), monte_carlo.Goal(frames)
    tallies = monte_carlo.new_tallies(study, points)
    with progress_bar(frames * len(points), "frame", desc=run.name) as bar:
        for added in monte_carlo.simulate(run.pool, study, [_SCENE | point for point in points],
                                          tallies, goal):
            bar.update(added)
    return [point | {name: value for name, value in tally.row().items() if name in _KEPT}
            for point, tally in zip(points, tallies)]


def draw(rows: list[Row]) -> Any:
    figure = output.new_figure(7.5, 5)
    axes = figure.subplots()
    for number, bits in enumerate(BITS):
        for method, style in zip(_METHODS, _STYLES.values()):
            curve = select(rows, bits=bits, method=method)
            for name, look in ("nmse_db", style), ("predicted_nmse_db", _PREDICTED):
                axes.plot(column(curve, "snr_db"), column(curve, name), color=f"C{number}", **look)
    axes.set(xlabel="SNR (dB)", ylabel="NMSE (dB)", title="(L, N, M) = (1024, 200, 10), ρ = 0.05")
    add_key(axes, [f"B = {bits or '∞'}" for bits in BITS],
            {**_STYLES, "state evolution": _PREDICTED}, ncols=2, loc="lower left")
    return figure


def summary(rows: list[Row]) -> str:
    ep, omp, least_squares = (column(select(rows, method=method), "nmse_db") for method in _METHODS)
    return "EP gains " + " and ".join(
        f"{gain.min():.2f} to {gain.max():.2f} dB on {name}"
        for name, gain in (("OMP", omp - ep), ("least squares", least_squares - ep)))
