# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the slots of a recording through ep_estimator."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks

from .. import jadce_python as core
from .playback import Framing, Playback, entry
from .playback import Listener  # noqa: F401  (release 1.0 had it here)
from .recording import Recording


@dataclass(frozen=True)
class DecodedFrame:
    number: int
    row: int  #: of the slot's start in the recording
    carrier_offset: float | None
    status: str
    iterations: int
    nmse: float
    residual: float
    devices: np.ndarray  #: the active ones
    activity: np.ndarray  #: their probabilities
    channels: np.ndarray  #: their rows
    delays: np.ndarray = field(default_factory=lambda: np.empty(0))
    offsets: np.ndarray = field(default_factory=lambda: np.empty(0))
    advice: str | None = None  #: what to change in the model, if the frame shows that
    idle_power: float | None = None  #: of a sample near the slot, while nobody sent


class Decoder(Playback):
    def __init__(self, recording: Recording, model: Any, framing: Framing, **solver: Any) -> None:
        super().__init__(recording, model, framing)
        to_rows = ([core.ofdm_demodulator(model, self._layout)] if self._layout.fft_size else
                   [blocks.complex_to_real(model.antennas)] if model.field == "real" else [])
        self.estimator = core.ep_estimator(model, frame_tag="frame", **solver)
        self.estimator.set_log_level("off")
        sample = np.dtype(np.float32 if model.field == "real" else np.complex64)
        sink = self._frame_sink([(sample, (model.antennas,)), np.float32], model.devices)
        self._graph.connect(self._timing, *to_rows, self.estimator, sink)
        self._graph.connect((self.estimator, 1), (sink, 1))

    def _decode(self, number: int, tags: dict[str, Any], *ports: np.ndarray) -> DecodedFrame:
        slot, report = tags["frame"], tags["jadce_frame"]
        channels, activity = ports
        devices = np.array(entry(report, "active", pmt.s32vector_elements), np.int32)
        delays, offsets = (np.array(entry(report, key, pmt.f64vector_elements) or 0.0 * devices)
                           for key in ("delays", "offsets"))
        return DecodedFrame(
            number, entry(slot, "row", pmt.to_uint64), entry(slot, "carrier_offset", pmt.to_double),
            entry(report, "status", str), entry(report, "iterations", pmt.to_python),
            entry(report, "nmse", pmt.to_double), entry(report, "residual", pmt.to_double),
            devices, activity[devices], channels.reshape(len(activity), -1)[devices],
            delays, offsets, entry(report, "advice", str), entry(slot, "idle_power", pmt.to_double))
