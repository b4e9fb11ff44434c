# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that lists aloha_decoder's packets in a window."""

import collections
import threading
import time
from typing import Any

import pmt
from gnuradio import gr

from ..links.events import Event, Totals, warnings

__all__ = ["aloha_log"]
_WARNING_LASTS = 5.0  # seconds


class aloha_log(gr.basic_block):
    """Lists the messages on aloha_decoder's ports `pdus` and `report`, newest first.

    history: how many bursts to list.
    """

    def __init__(self, history: int = 200) -> None:
        if not 1 <= history <= 100_000:
            raise ValueError(f"history is {history}, but must be from 1 to 100000 bursts")
        super().__init__(name="aloha_log", in_sig=None, out_sig=None)
        self._lines: collections.deque[str] = collections.deque(maxlen=int(history))
        self._totals = Totals()
        self._warnings: dict[str, tuple[float, str]] = {}
        self._lock = threading.Lock()
        self._widget: Any = None
        for port in "pdus", "report":
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), self._on_message)

    def widget(self) -> Any:
        """The QWidget to put in a window. Call it from the thread of the QApplication."""
        if self._widget is None:
            from .aloha_widget import LogWidget

            self._widget = LogWidget(self._snapshot)
        return self._widget

    def _on_message(self, message: Any) -> None:
        with self._lock:
            # An exception would end the block's thread and hang the flowgraph.
            try:
                event = Event.of(message)
                found = warnings(event, is_live=event.kind == "overflow")
                if event.kind in ("packet", "undecoded"):
                    self._lines.appendleft(event.line())
                self._totals.add(event)
            except (ValueError, TypeError, RuntimeError, KeyError, IndexError):
                found = {"foreign": "ignored a message that is not aloha_decoder's"}
            self._warnings |= {cause: (time.monotonic(), text) for cause, text in found.items()}

    def _snapshot(self) -> tuple[str, str, str]:
        with self._lock:
            recent = [text for when, text in self._warnings.values()
                      if time.monotonic() - when < _WARNING_LASTS]
            return self._totals.text(), "\n".join(recent), "\n".join(self._lines)
