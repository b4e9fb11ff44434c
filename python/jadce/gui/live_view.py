# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard block: it keeps the recent frames, and a widget draws them at its own pace."""

import collections
import contextlib
import copy
import functools
import threading
from typing import Any, Callable, Optional

import numpy as np
import pmt
from gnuradio import gr

from ..files.output import printable
from .snapshot import Snapshot, Status

__all__ = ["dashboard"]


def _entry(message: Any, key: str, kind: Callable[[Any], bool], otherwise: Any = None) -> Any:
    value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
    if otherwise is not None and pmt.is_null(value):
        return otherwise
    if not kind(value):
        raise ValueError(f"its {key} is missing or of the wrong type")
    return pmt.to_python(value)


def _is_count(value: Any) -> bool:
    return bool(pmt.is_uint64(value) or (pmt.is_integer(value) and pmt.to_long(value) >= 0))


class dashboard(gr.sync_block):
    """Shows device activity and delays, observed against predicted NMSE, the alarm and faults.

    The two stream inputs take se_monitor's outputs. The message ports take ep_estimator's
    `report`, se_monitor's `alarm` and, as `timing`, frame_timing's `report`.

    history: how many frames to show.
    packets: show packet_decoder's `report` and `pdus` instead, with no stream inputs.
    """

    def __init__(self, model: Any, history: int = 200, packets: bool = False) -> None:
        if not 2 <= history <= 100_000:
            raise ValueError(f"history is {history}, but must be from 2 to 100000 frames")
        super().__init__(name="dashboard", in_sig=None if packets else [np.float32] * 2,
                         out_sig=None)
        self._of_packets = packets
        self._packets: collections.deque[str] = collections.deque(maxlen=int(history))
        self._devices = int(model.devices)
        self._history = int(history)
        self._lock = threading.Lock()
        self._status = Status()
        self._numbers: collections.deque[int] = collections.deque(maxlen=self._history)
        self._active: collections.deque[np.ndarray] = collections.deque(maxlen=self._history)
        self._delays: collections.deque[np.ndarray] = collections.deque(maxlen=self._history)
        self._air = model.propagation
        self._judged = np.empty((0, 3))
        self._widget: Optional[Any] = None
        self._complained: set[str] = set()

        # GNU Radio looks a handler up by its name, so each needs a method of its own.
        for port in ("report", "alarm", "timing", "pdus"):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), getattr(self, f"_on_{port}"))

    def widget(self) -> Any:
        """The QWidget to put in a window. Call it from the thread of the QApplication."""
        if self._widget is None:
            from .live_widget import DashboardWidget

            self._widget = DashboardWidget(self._snapshot, self._devices, self._history, self._air,
                                           self._of_packets)
        return self._widget

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = len(input_items[0])
        numbers = np.arange(count) + (self._judged[-1, 0] + 1 if len(self._judged) else 0)
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("jadce_frame")):
            with contextlib.suppress(ValueError, TypeError, RuntimeError):
                numbers[tag.offset - self.nitems_read(0)] = _entry(tag.value, "frame", _is_count)
        fresh = np.column_stack([numbers, *input_items])
        with self._lock:
            self._judged = np.concatenate([self._judged, fresh])[-self._history:]
        return count

    def _snapshot(self) -> Snapshot:
        with self._lock:
            return Snapshot(copy.deepcopy(self._status), list(self._numbers), list(self._active),
                            list(self._delays), self._judged, list(self._packets))

    @staticmethod
    def _handler(read: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(read)
        def guarded(self: "dashboard", message: Any) -> None:
            # An exception would end the block's thread and hang the flowgraph.
            try:
                with self._lock:
                    read(self, message)
            except (ValueError, TypeError, RuntimeError) as error:
                port = read.__name__.removeprefix("_on_")
                if port not in self._complained:
                    self._complained.add(port)
                    gr.logger("dashboard").warn(f"ignored a message on port {port}: {error}")

        return guarded

    @_handler
    def _on_report(self, message: Any) -> None:
        if _entry(message, "status", pmt.is_symbol) == "dropped":
            self._status.dropped += 1
            return
        active = np.asarray(_entry(message, "active", pmt.is_s32vector))
        if np.any((active < 0) | (active >= self._devices)):
            raise ValueError(f"it names a device beyond the model's {self._devices}")
        delays = np.asarray(_entry(message, "delays", pmt.is_f64vector, np.zeros(len(active))))
        if len(delays) != len(active) or not np.isfinite(delays).all():
            raise ValueError("it lacks a finite delay for each active device")
        self._status.undecoded += len(_entry(message, "undecoded", pmt.is_s32vector, ()))
        self._numbers.append(_entry(message, "frame", _is_count, self._status.frames))
        self._active.append(active)
        self._delays.append(delays)
        self._status.frames += 1
        self._status.findings.pop("no_beacon", None)

    @_handler
    def _on_pdus(self, message: Any) -> None:
        facts, payload = pmt.car(message), bytes(pmt.u8vector_elements(pmt.cdr(message)))
        frame, device = (_entry(facts, key, _is_count) for key in ("frame", "device"))
        self._packets.append(f"frame {frame}, device {device}, "
                             f"{_entry(facts, 'snr_db', pmt.is_real):.0f} dB: {printable(payload)}")
        self._status.packets += 1

    @_handler
    def _on_alarm(self, message: Any) -> None:
        status = self._status
        status.alarm, status.cause, status.alarm_frame, status.advice = (
            _entry(message, "alarm", pmt.is_bool),
            _entry(message, "cause", pmt.is_symbol),
            _entry(message, "frame", _is_count),
            _entry(message, "advice", pmt.is_symbol, ""),
        )

    @_handler
    def _on_timing(self, message: Any) -> None:
        event = _entry(message, "event", pmt.is_symbol)
        if event == "dropped":
            self._status.dropped += _entry(message, "count", _is_count)
        elif event == "overflow":
            self._status.overflows += 1
        elif event == "finding":
            cause, text = (_entry(message, key, pmt.is_symbol) for key in ("cause", "text"))
            self._status.findings[cause] = text, _entry(message, "corrected", pmt.is_bool)
