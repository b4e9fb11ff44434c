# SPDX-License-Identifier: GPL-3.0-or-later
"""Completes the settings of an OFDM recording from its model, and the model from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import jadce_python as core

#: The arguments of frame_format that describe the grid.
KEYS = ("fft_size", "prefix", "subcarriers", "symbols")
_USUAL = core.frame_format()
_USUAL_SPACING = 15e3
# No radio resolves a thousandth of a sample, so a smaller delay was meant in seconds.
_LEAST_DELAY = 1e-3


def _spacing(model: Any) -> float:
    frequencies = getattr(getattr(model, "propagation", None), "frequencies", None)
    steps = np.diff(np.unique([] if frequencies is None else frequencies))
    return float(steps.min()) if len(steps) else _USUAL_SPACING


def complete(given: Mapping[str, int], model: Any, sample_rate: float | None) -> dict[str, Any]:
    """Keywords of frame_format, with the sample rate; none unless `given` has an FFT size."""
    if not given.get("fft_size"):
        if others := sorted(given.keys() - {"fft_size"}):
            raise ValueError(f"--{others[0]} describes OFDM, so give --fft-size too")
        return {}
    grid: dict[str, Any] = {key: given.get(key, getattr(_USUAL, key)) for key in KEYS}
    if model is not None and "symbols" not in given:
        grid["symbols"] = max(model.length // max(grid["subcarriers"], 1), 1)
    return {**grid, "sample_rate": sample_rate or grid["fft_size"] * _spacing(model)}


def for_packets(given: Mapping[str, int], model: Any, sample_rate: float | None) -> dict[str, Any]:
    """The same for packet_format, whose slots are always OFDM."""
    return complete({**given, "fft_size": given.get("fft_size") or core.packet_format().fft_size},
                    model, sample_rate)


def on_grid(model: Any, grid: Mapping[str, Any]) -> Any:
    """A model that has no frequencies takes the grid's, and its samples become seconds."""
    air = model.propagation or core.propagation()
    if not grid or air.frequencies is not None:
        return model
    layout = core.frame_format(0, period=10 ** 12, **grid)
    if model.length != layout.length:
        raise ValueError(f"the pilots have {model.length} rows, but {layout.subcarriers} "
                         f"subcarriers in {layout.symbols} symbols make {layout.length}")
    if 0 < air.max_delay < _LEAST_DELAY:
        raise ValueError(f"the model's max_delay is {air.max_delay:g}, but a model without "
                         "frequencies counts in samples")
    rate = layout.sample_rate
    return model.with_propagation(layout.propagation(
        air.max_delay / rate, air.min_delay / rate, air.max_offset * rate,
        air.paths and (air.paths[0] / rate, air.paths[1])))
