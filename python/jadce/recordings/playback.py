# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording through frame_timing, and accounts for every frame."""

import itertools
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from .. import ending
from .. import jadce_python as core
from .clock import Clock
from .recording import Recording
from .replay import recording_source


@dataclass(frozen=True)
class Framing:
    beacon_length: int = 0  #: 0 for frames that are found by counting rows
    guard: int = 16
    period: int = 0  #: 0 for back to back, or with a beacon for a period that varies
    offset: int = 0  #: without a beacon, the rows before the first frame
    max_offset: float = 2e-3
    correct_front_end: bool = True
    grid: Mapping[str, Any] = field(default_factory=dict)  #: from ofdm.complete


class Listener(Protocol):
    """Hears of every frame once, in order, from one thread at a time."""

    def decoded(self, frame: Any) -> None: ...

    def lost(self, first: int, count: int, reason: str) -> None: ...


class _Grid:
    """Numbers frames that have no beacon, by the recording's clock."""

    def __init__(self, recording: Recording, period: int, offset: int, length: int) -> None:
        self._recording, self._period, self._offset = recording, period, offset
        self._length = length
        ends = {stretch.run: stretch.time + rows
                for stretch, rows in recording.clock.stretches(recording.rows)}
        self._earlier = [0, *itertools.accumulate(map(self._begun, ends.values()))]

    def _begun(self, time: int) -> int:
        return -(-max(time - self._offset, 0) // self._period)

    def _first_of_run(self, row: int) -> int:
        return self._earlier[self._recording.clock.stretch_at(row).run]

    def frames(self) -> int:
        end = self._recording.rows
        return self._first_of_run(end) + self._begun(self._recording.clock.time_at(end))

    def leftover(self) -> int:
        """The rows of a last frame that the recording cuts short."""
        clock, rows = self._recording.clock, self._recording.rows
        end = 0 if clock.is_lost(rows) else clock.time_at(rows) - self._offset
        return end % self._period if end > 0 and end % self._period < self._length else 0

    def number(self, row: int) -> int:
        time = self._recording.clock.time_at(row)
        return self._first_of_run(row) + (time - self._offset) // self._period


class _FrameSink(gr.sync_block):
    """Takes its streams a frame at a time, which gives back-pressure."""

    def __init__(self, ports: Sequence[Any], items: int, take: Callable[..., None]) -> None:
        gr.sync_block.__init__(self, "decoded_frames", list(ports), None)
        self.set_output_multiple(items)
        self.failure: Exception | None = None
        self._items, self._take = items, take

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
            self._take(tags, *(port[:self._items] for port in input_items))
        except Exception as error:  # Raised from here, it would hang the graph.
            self.failure = error
            return -1
        return self._items


def entry(dictionary: Any, key: str, convert: Callable[[Any], Any]) -> Any:
    value = pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)
    return None if pmt.is_null(value) else convert(value)


class Playback:
    """A subclass connects `_timing` to a `_frame_sink`, and decodes what that is given.

    Wrong settings raise ValueError here, before any output is begun.
    """

    def __init__(self, recording: Recording, model: Any, framing: Framing) -> None:
        if framing.beacon_length and (framing.offset or model.field == "real"):
            raise ValueError("frames with a beacon need a complex model, and take no offset")
        if framing.beacon_length and recording.clock.lost_from is not None:
            recording.clock = Clock(recording.captures, "restart")  # Beacons need no clock.
        self._recording = recording
        self._next, self._last_row = 0, 0
        rate = recording.sample_rate or 1.0
        grid: dict[str, Any] = {**framing.grid, "sample_rate": rate}
        length = core.frame_format(0, period=10 ** 12, **grid).slot_length or model.length
        period = framing.period or (0 if framing.beacon_length else length)
        self._layout = core.frame_format(framing.beacon_length, framing.guard, period,
                                         start_time=framing.offset / rate, **grid)
        self._grid = None if framing.beacon_length else _Grid(
            recording, period, framing.offset, length)
        # Timing takes complex rows even if the model is real, and then needs only its sizes.
        sizes = model if model.field == "complex" else core.system_model(
            np.ones((model.length, 1)), core.bernoulli_gaussian(0.5), core.gaussian_receiver(1.0),
            antennas=model.antennas)
        self._source = recording_source(recording, sizes)
        self._timing = core.frame_timing(sizes, self._layout, max_offset=framing.max_offset,
                                         correct_front_end=framing.correct_front_end)
        self._graph = gr.top_block()
        self._graph.connect(self._source, self._timing)
        self._source.set_log_level("off")  # The listener hears of all that these would log.
        self._timing.set_log_level("off")

    def _frame_sink(self, ports: Sequence[Any], items: int) -> Any:
        self._sink = _FrameSink(ports, items, self._take)
        return self._sink

    def _decode(self, number: int, tags: dict[str, Any], *ports: np.ndarray) -> Any:
        """What the listener is to hear of a frame."""
        raise NotImplementedError

    def _drain(self) -> None:
        """Waits for the frames that other threads still have."""

    def findings(self) -> list[Any]:
        """The faults of the front end, as frame_timing gives them."""
        return list(self._timing.findings())

    def run(self, listener: Listener, progress: Callable[[int], None]) -> str | None:
        """Returns the fault of the recording, if any. After it, and after a KeyboardInterrupt,
        the listener has had only whole frames."""
        self._listener = listener
        with ending.held():
            self._play(progress)
        if self._source.error():
            return str(self._source.error())
        progress(self._recording.rows)
        total = (self._grid.frames() if self._grid else
                 self._timing.frames() + self._timing.dropped())
        self._report_lost(total, self._recording.rows - 1, "cut by the end of the recording")
        return self._recording.damage or self._cut_short()

    def _play(self, progress: Callable[[int], None]) -> None:
        started, done = threading.Event(), threading.Event()

        def wait() -> None:
            started.wait()
            self._graph.wait()
            done.set()

        # Before the graph, so that an interrupt never leaves a graph that nobody waits for.
        waiter = threading.Thread(target=wait, daemon=True)
        waiter.start()
        try:
            self._graph.start()
            started.set()
            # Blocks that wait for a silent pipe would never hear that the sink has given up.
            while not done.wait(0.1) and not self._sink.failure:
                ending.check()
                progress(self._source.nitems_written(0))
        finally:
            self._graph.stop()
            started.set()
            waiter.join()
            self._drain()
            if self._sink.failure:
                raise self._sink.failure

    def _cut_short(self) -> str | None:
        """Our own recordings state their length, so their end is never in doubt."""
        if not self._grid or not self._grid.leftover() or "rows" in self._recording.notes:
            return None
        return (f"{self._recording.path}: ends {self._grid.leftover()} rows into frame "
                f"{self._grid.frames() - 1}: it is truncated, or its channel count, sample type "
                "or frame length is not the one given")

    def _report_lost(self, number: int, row: int, otherwise: str) -> None:
        """Tells of the frames before `number`, which starts at `row`, that never came."""
        if number > self._next:
            first, last = map(self._recording.capture_at, (self._last_row, row))
            broken = any(c.missing != 0 for c in self._recording.captures[first + 1:last + 1])
            self._listener.lost(self._next, number - self._next,
                                "gap in the recording" if broken else otherwise)
        self._next, self._last_row = number + 1, row

    def _arrive(self, tags: dict[str, Any]) -> int:
        """The number of the frame with these tags. Those before it that never came are lost."""
        row = entry(tags["frame"], "row", pmt.to_uint64)
        number = self._grid.number(row) if self._grid else entry(tags["frame"], "slot", pmt.to_long)
        self._report_lost(number, row, "no whole beacon")
        return int(number)

    def _take(self, tags: dict[str, Any], *ports: np.ndarray) -> None:
        self._listener.decoded(self._decode(self._arrive(tags), tags, *ports))
