# SPDX-License-Identifier: GPL-3.0-or-later
"""The source block that plays a recording."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..files.reading import PathLike
from .recording import Recording

_WORK_DONE = -1
_CHUNK_SAMPLES = 1 << 16


class recording_source(gr.sync_block):
    """Plays a SigMF, raw, .npy or .mat capture as rows of M samples, in the model's units.

    The first row of each capture has the tags rx_time and rx_rate, and rx_freq if it is known,
    so that frame_timing sees a gap as it would a radio's overflow. Time starts at 0. From a break
    of unknown length on, a gap has no rx_time, as from a radio that has no clock.

    Args:
        path: a recording, or a list or pattern of them with one for each antenna.
        model: gives the number of antennas, and the quantizer that integer codes span.
        datatype: the samples of a raw file, such as "cf32", "sc16" or "cu8".
        code_bits, full_scale: as for converter_input.
        sample_rate: for a recording that does not state it; otherwise time counts rows.
        repeat: start again at the end, and at time 0.
        swap_iq: exchange I and Q.
        remove_dc: subtract each antenna's mean, for frames with no beacon and no idle rows.
        at_breaks: at a break of unknown length, time is to "stop", "restart" or "continue".
    """

    def __init__(self, path: PathLike | Sequence[PathLike] | Recording, model: Any,
                 datatype: str = "", code_bits: int = 0, full_scale: float = 0,
                 sample_rate: float = 0, repeat: bool = False, swap_iq: bool = False,
                 remove_dc: bool = False, at_breaks: str = "stop") -> None:
        if not 0 <= sample_rate <= 1e12:
            raise ValueError(f"sample_rate is {sample_rate}, but must be from 0 to 1e12")
        recording = path if isinstance(path, Recording) else Recording(
            path, model, datatype=datatype, code_bits=code_bits, full_scale=full_scale,
            swap_iq=swap_iq, remove_dc=remove_dc, at_breaks=at_breaks)
        self._real = model is not None and model.field == "real"
        sample = np.dtype(np.float32 if self._real else np.complex64)
        gr.sync_block.__init__(self, "recording_source", None, [(sample, (recording.antennas,))])
        self._recording = recording
        self._rate = recording.sample_rate or sample_rate or 1.0
        self._repeat = repeat
        self._row = 0
        self._tuning: float | None = None
        self._chunk = np.empty((0, recording.antennas), np.complex64)
        self._error: Exception | None = None
        if recording.damage and recording is not path:
            self.logger.warn(recording.damage)

    def error(self) -> Exception | None:
        """What ended the stream early, such as a file that went away."""
        return self._error

    def work(self, input_items: Any, output_items: Any) -> int:
        if self.nitems_written(0) == 0:  # A second run() starts again; unlock() goes on.
            self._row, self._chunk, self._error = 0, self._chunk[:0], None
        if self._row == self._recording.rows:
            if not self._repeat:
                return _WORK_DONE
            self._row = 0
        if len(self._chunk) == 0:
            try:
                self._chunk = self._recording.read(
                    self._row, _CHUNK_SAMPLES // self._recording.antennas)
            except (OSError, ValueError) as error:  # Raised from here, it would hang the graph.
                self._error = error
                self.logger.error(str(error))
                return _WORK_DONE
            if len(self._chunk) == 0:  # A pipe has nothing yet.
                return 0
            self._tag_capture()
        out = output_items[0]
        rows, self._chunk = self._chunk[:len(out)], self._chunk[len(out):]
        out[:len(rows)] = (rows.real if self._real else rows).reshape(-1, *out.shape[1:])
        self._row += len(rows)
        return len(rows)

    def _tag(self, key: str, value: Any, later: int = 0) -> None:
        self.add_item_tag(0, self.nitems_written(0) + later, pmt.intern(key), value)

    def _tag_tuning(self, frequency: float | None, later: int = 0) -> None:
        if frequency is not None:
            self._tuning = frequency
            self._tag("rx_freq", pmt.from_double(frequency), later)

    def _tag_capture(self) -> None:
        capture = self._recording.captures[self._recording.capture_at(self._row)]
        if capture.start != self._row:
            return
        clock = self._recording.clock
        if not clock.is_lost(self._row):
            seconds, fraction = divmod(clock.time_at(self._row) / Fraction(self._rate), 1)
            self._tag("rx_time", pmt.make_tuple(pmt.from_uint64(min(seconds, 1 << 63)),
                                                pmt.from_double(float(fraction))))
            self._tag("rx_rate", pmt.from_double(self._rate))
            self._tag_tuning(capture.frequency)
            return
        # As from gr-soapy, a gap repeats the rate and the tuning. So a retune has to follow it.
        is_gap = capture.missing != 0
        if is_gap:
            self._tag("rx_rate", pmt.from_double(self._rate))
            self._tag_tuning(self._tuning)
        if capture.frequency != self._tuning:
            self._tag_tuning(capture.frequency, later=int(is_gap))
