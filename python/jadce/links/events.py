# SPDX-License-Identifier: GPL-3.0-or-later
"""aloha_decoder's messages as plain data, and in the words of the command and the window."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from ..files.output import printable

HEADING = "    time (s)  device  counter  SNR (dB)  CFO (Hz)  payload"
_SILENT = 1e-29  # The decoder reports -300 dB for zeros.
_FULL = 0.9  # of real time, above which any delay costs samples


def line(time: float | None, device: object, counter: object, snr_db: float, offset: float,
         payload: bytes) -> str:
    """To go under HEADING."""
    shown = "?" if time is None else f"{time:.6f}"
    return (f"{shown:>12}{device:>8}{counter:>9}{snr_db:10.1f}{round(offset):10}  "
            + printable(payload))


@dataclass(frozen=True)
class Event:
    kind: str  #: "packet", "undecoded", "overflow", "finding" or "status"
    time: float | None  #: in seconds, unless it is lost
    facts: dict[str, Any]
    payload: bytes = b""

    @classmethod
    def of(cls, message: Any) -> "Event":
        is_packet = pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))
        facts = pmt.to_python(pmt.car(message) if is_packet else message)
        return cls("packet" if is_packet else facts["event"],
                   sum(facts["time"]) if "time" in facts else None, facts,
                   bytes(pmt.u8vector_elements(pmt.cdr(message))) if is_packet else b"")

    def when(self) -> str:
        return "an unknown time" if self.time is None else f"{self.time:.6f} s"

    def line(self) -> str:
        """Of a packet or an undecoded burst."""
        facts = self.facts
        return line(self.time, facts.get("device", "?"), facts.get("counter", "?"), facts["snr_db"],
                    facts["offset"], self.payload if self.kind == "packet" else b"(not decoded)")


class Totals:
    def __init__(self) -> None:
        self.packets = self.undecoded = self.overflows = 0
        # Power, load and busy share: in the last status, and summed over the samples.
        self._last, self._sums = np.zeros(3), np.zeros(3)
        self._samples = 0.0

    def add(self, event: Event) -> None:
        self.packets += event.kind == "packet"
        self.undecoded += event.kind == "undecoded"
        self.overflows += event.kind == "overflow"
        if event.kind == "status":
            facts = event.facts
            self._last = np.array([10 ** (facts["level_db"] / 10), facts["load"], facts["busy"]])
            self._sums += (facts["start"] - self._samples) * self._last
            self._samples = facts["start"]

    def text(self, overall: bool = False) -> str:
        """With the last status, or its mean over the stream."""
        counts = (f"packets {self.packets:,}, not decoded {self.undecoded:,}"
                  + f", overflows {self.overflows:,}" * (self.overflows > 0))
        if self._samples == 0:
            return counts
        power, load, busy = self._sums / self._samples if overall else self._last
        level = f"{10 * np.log10(power):.0f} dBFS" if power > _SILENT else "silent"
        return f"{counts}; level {level}, load {load:.2f} in the air, CPU {busy:.0%}"


def warnings(event: Event, is_live: bool) -> dict[str, str]:
    """What is wrong, by its cause."""
    facts, found = event.facts, {}
    if event.kind == "overflow":
        count = f"{facts['missing']:,} " if "missing" in facts else ""
        found["overflow"] = (f"{count}samples were lost at {event.when()}"
                             + ": the receiver is falling behind" * is_live)
    if event.kind == "finding" and not facts["corrected"]:
        found[facts["cause"]] = facts["text"]
    if event.kind == "status":
        if facts["clipped"] > 0:  # Unlike its finding, this comes for as long as it lasts.
            found["clipping"] = (f"clipping in {100 * facts['clipped']:.3g}% of the samples: lower "
                                 "the gain")
        if facts["invalid"] > 0:
            found["invalid"] = (f"{facts['invalid']:,} samples were NaN or infinite, and were "
                                "read as 0; check the sample type")
        if is_live and facts["busy"] > _FULL:
            found["behind"] = (f"falling behind: decoding takes {facts['busy']:.0%} of real time; "
                               "use fewer antennas or a lower rate")
    return found
