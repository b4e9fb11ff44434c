# SPDX-License-Identifier: GPL-3.0-or-later
"""Mutual information by the replica method, against the exact value."""

from typing import Any

import numpy as np
from gnuradio import jadce

from ...files import output
from ..sweep_report import Row, column
from .common import MEASURED, PREDICTED, Run

_SHAPE = (np.eye(2) + 1) / 4


def measure(run: Run) -> list[Row]:
    devices = 2048 if run.full else 512
    pilots = jadce.gaussian_pilots(devices, devices, run.seed)
    spectrum = np.linalg.svd(pilots, compute_uv=False) ** 2
    base = jadce.system_model(pilots, jadce.bernoulli_gaussian(1.0, _SHAPE),
                              jadce.gaussian_receiver(_SHAPE))
    rows = []
    for snr_db in np.arange(-10, 31, 1 if run.full else 2.5).tolist():
        model = base.with_snr_db(snr_db)
        modes = np.linalg.eigvals(np.linalg.solve(model.receiver.noise, _SHAPE)).real
        rows.append({"snr_db": snr_db, "devices": devices,
                     "replica_nats": jadce.replica(model, pilots="iid").mutual_information,
                     "exact_nats": float(np.log1p(np.outer(spectrum, modes)).sum() / devices)})
    return rows


def draw(rows: list[Row]) -> Any:
    figure = output.new_figure(7, 3.8)
    axes = figure.subplots()
    snrs_db = column(rows, "snr_db")
    axes.plot(snrs_db, column(rows, "replica_nats"), label="replica", **PREDICTED)
    axes.plot(snrs_db, column(rows, "exact_nats"), label="exact, for these pilots", **MEASURED)
    axes.set(xlabel="SNR (dB)", ylabel="I(X; Y) / N (nats)",
             title=f"Gaussian rows, L = N = {rows[0]['devices']}, M = 2")
    axes.legend()
    axes.grid(alpha=0.3)
    return figure


def summary(rows: list[Row]) -> str:
    worst = abs(column(rows, "replica_nats") / column(rows, "exact_nats") - 1).max()
    return f"the replica value is within {worst:.2%} of the exact one"
