# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the messages of all radios that run `jadce send`, even when they collide.

Each packet is a line on standard output. The level, the load and warnings go to standard error.
A radio or a ZeroMQ address is heard until Ctrl-C, --count or --duration.

  jadce listen --soapy driver=rtlsdr --frequency 915e6 --gain 30 --csv heard.csv
  jadce listen tcp://127.0.0.1:5555
  hackrf_transfer -r - -f 915000000 -s 8000000 | jadce listen - --format ci8 --sample-rate 8e6
"""

import argparse
import contextlib
import functools
import io
import json
import math
import os
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from .. import ending
from .. import jadce_python as core
from ..files import output
from ..links import zeromq
from ..links.events import HEADING, Event, Totals, warnings
from ..links.listener import listen
from ..links.radios import open_radio
from ..recordings.pipe import PipedRecording
from ..recordings.recording import Recording
from ..recordings.replay import recording_source
from . import _links
from ._links import between
from ._recordings import (add_break_argument, add_recording_arguments, check_outputs, check_stated,
                          judge_clock, open_recording, whole)

FORMAT_VERSION = 1
COLUMNS = ("time", "status", "device", "counter", "snr_db", "offset", "text", "hex")
_RADIO_BUFFER = 1 << 20  # samples, which ride out a slow round of the receiver
_REPEAT = 10.0  # seconds before a warning, or the status in a log, is given again
_AMPLE_SNR_DB = 3.0  # at which a lone burst of the default format decodes, even on one antenna
_tell = functools.partial(_links.tell, "listen")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, "; a pipe, or - for standard input; or a ZeroMQ address")
    parser.add_argument("--antennas", type=whole(1, 64), metavar="COUNT",
                        help="the radio's channels, or those interleaved in a raw file (default 1)")
    parser.add_argument("--swap-iq", action="store_true", help="exchange I and Q")
    parser.add_argument("--max-offset", type=between(0, 1e12), metavar="HZ", help="the largest CFO "
                        "(default: that of two crystals at --frequency, or else at 1 GHz)")
    parser.add_argument("--json", action="store_true", help="print each packet as JSON")
    parser.add_argument("--csv", metavar="FILE", help="also keep each burst there, as it comes")
    output.add_force_argument(parser)
    parser.add_argument("--count", type=whole(1), default=math.inf, metavar="PACKETS",
                        help="end after so many")
    parser.add_argument("--duration", type=between(0, 1e9), default=math.inf, metavar="SECONDS",
                        help="end after so long")
    add_break_argument(parser)
    parser.set_defaults(remove_dc=False)
    _links.add_link_arguments(parser)


@dataclass
class _Input:
    block: Any
    rate: float
    antennas: int
    frequency: float | None
    recording: Recording | None  #: None for a radio

    @property
    def is_live(self) -> bool:
        return self.recording is None or isinstance(self.recording, PipedRecording)

    def timed(self, event: Event) -> Event:
        """A burst after a break of unknown length has no time."""
        clock = self.recording.clock if self.recording else None
        if clock is None or clock.lost_from is None or event.kind == "status":
            return event
        # The report of the break itself comes at the last known time.
        start = event.facts["start"] - (event.kind == "overflow")
        return event if start < clock.time_at(clock.lost_from) else replace(event, time=None)


def _open(args: argparse.Namespace, link: Any) -> _Input:
    radio = _links.radio_settings(args)
    if bool(radio) == bool(args.recording):
        raise ValueError("give one of --soapy, --uhd and a recording, pipe or ZeroMQ address")
    if radio:
        for name in "format", "code_bits", "full_scale", "variable":
            if getattr(args, name):
                raise ValueError(f"--{name.replace('_', '-')} is for recordings, not for a radio")
        block, rate = open_radio(radio, args.antennas or 1)
        for port in range(args.antennas or 1):
            block.set_min_output_buffer(port, _RADIO_BUFFER)
        return _Input(block, rate, args.antennas or 1, radio.frequency, None)
    is_pulled = any(map(zeromq.is_address, args.recording))
    recording = open_recording(args, None, zeromq.PulledRecording if is_pulled else None)
    check_stated(args, recording)
    if not recording.format.is_complex:
        raise ValueError(f"{recording.path}: has real samples, but bursts need complex ones")
    check_outputs([args.csv] if args.csv else [], recording, args.force)
    rate = recording.sample_rate or args.sample_rate or link.sample_rate
    return _Input(recording_source(recording, None, sample_rate=rate), rate, recording.antennas,
                  args.frequency or recording.captures[0].frequency, recording)


def _columns() -> int:
    with contextlib.suppress(OSError):  # The terminal may have gone.
        return os.get_terminal_size(2).columns or 80
    return 80


class _Printer:
    def __init__(self, args: argparse.Namespace, stdout: ending.Stream, is_live: bool,
                 write_row: Callable[[Iterable[object]], None]) -> None:
        self.totals = Totals()
        self.loudest_undecoded = -math.inf
        self._args, self._stdout, self._is_live, self._write_row = args, stdout, is_live, write_row
        self._told: dict[str, float] = {}
        self._on_terminal = sys.stderr.isatty()

    def clear_status(self) -> None:
        if self._on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _tell_seldom(self, cause: str, text: str) -> None:
        if time.monotonic() - self._told.get(cause, -math.inf) > _REPEAT:
            self._told[cause] = time.monotonic()
            _tell(text)

    def _print(self, event: Event, row: list[object]) -> None:
        if not self._args.json and self.totals.packets == 1:
            print(HEADING, file=sys.stderr, flush=True)
        line = event.line() if not self._args.json else json.dumps(
            {**{key: value for key, value in zip(COLUMNS, row) if key != "status"},
             "format_version": FORMAT_VERSION})
        self._stdout.write(f"{line}\n")

    def hear(self, event: Event) -> None:
        if event.kind != "status" and self.totals.packets >= self._args.count:
            return
        self.totals.add(event)
        self.clear_status()
        facts = event.facts
        row: list[object] = [event.time and round(event.time, 7), event.kind, *[None] * 6]
        if "snr_db" in facts:
            row[4:6] = round(facts["snr_db"], 1), round(facts["offset"], 1)
        if event.kind == "packet":
            row[1:4] = "decoded", facts["device"], facts["counter"]
            row[6:] = output.printable(event.payload), "0x" + event.payload.hex()
        if event.kind not in ("status", "finding"):
            self._write_row(row)
        elif facts.get("corrected"):
            self._tell_seldom(facts["cause"], facts["text"])
        if event.kind == "packet":
            self._print(event, row)
        elif event.kind == "undecoded":
            self.loudest_undecoded = max(self.loudest_undecoded, facts["snr_db"])
            self._tell_seldom("undecoded", f"heard a burst at {event.when()} and "
                              f"{facts['snr_db']:.0f} dB, but could not decode it")
        for cause, text in warnings(event, self._is_live).items():
            self._tell_seldom(cause, f"warning: {text}")
        if self._on_terminal:
            width = _columns()
            print(self.totals.text()[:width - 1], end="", file=sys.stderr, flush=True)
        elif event.kind == "status" and self._is_live:
            self._tell_seldom("status", self.totals.text())


def _failure(printer: _Printer, findings: list[Any], is_live: bool) -> str | None:
    """Other systems share a radio's band, so what they send fails only a recording."""
    packets, found = printer.totals.packets, {each.cause: each for each in findings}
    if "swapped_iq" in found and not packets:
        return str(found["swapped_iq"].text)
    if printer.loudest_undecoded > _AMPLE_SNR_DB and not packets:
        return ("strong bursts were heard, but none was decoded: check that --payload-bytes and "
                "--spreading are the sender's, and the sample rate")
    if "unexplained" in found and not is_live and found["unexplained"].count > packets:
        return str(found["unexplained"].text)
    return None


def run(args: argparse.Namespace) -> int:
    link = _links.make_link(args)
    output.check_free(*[args.csv] * bool(args.csv), force=args.force)
    with contextlib.ExitStack() as stack:
        stdout = ending.Stream(io.TextIOWrapper(stack.enter_context(output.own_stdout()),
                                                sys.stdout.encoding, "backslashreplace"))
        heard = _open(args, link)
        max_offset = args.max_offset
        if max_offset is None:
            max_offset = _links.crystal_offset("listen", link, args.ppm, heard.frequency)
        with _links.naming_flags():
            decoder = core.aloha_decoder(link, heard.antennas, max_offset, heard.rate,
                                         vectors=heard.recording is not None)
        write_row = stack.enter_context(output.open_csv(
            args.csv, COLUMNS, version=FORMAT_VERSION, force=args.force,
            live=True)) if args.csv else lambda row: None
        printer = _Printer(args, stdout, heard.is_live, write_row)
        totals, end = printer.totals, time.monotonic() + args.duration
        _tell(f"listening at {heard.rate / 1e6:.9g} MS/s, for CFOs of up to "
              f"{max_offset / 1e3:.4g} kHz")
        if heard.recording:
            failure, timing = judge_clock(heard.recording)
            for text in [failure] if failure else timing:  # Packets need no clock.
                _tell(f"warning: {text}")

        def is_enough() -> bool:
            return (ending.must_stop() or stdout.is_silent and not args.csv
                    or totals.packets >= args.count or time.monotonic() > end)

        with ending.held():
            listen(heard.block, 1 if heard.recording else heard.antennas, decoder,
                   lambda event: printer.hear(heard.timed(event)), is_enough,
                   swap_iq=args.swap_iq and not heard.recording)
            printer.clear_status()
            _tell(f"in all, {totals.text(overall=True)}")
    if heard.recording and (
            fault := heard.block.error() or heard.recording.damage or heard.recording.verify()):
        raise ValueError(str(fault))
    if failure := _failure(printer, decoder.findings(), heard.is_live):
        raise ValueError(failure)
    return 0
