# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `jadce send` puts its bursts."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from .. import jadce_python as core
from ..files import output
from ..recordings import sigmf
from ..recordings.pipe import is_pipe
from ..recordings.recorder import write_plain_metadata
from ..recordings.sample_format import SampleFormat
from . import zeromq

_PIECE = 1 << 16  # samples of silence at a time
_STALL = 10.0  # seconds in which a radio takes no sample, before it is given up
_DRAIN = 0.3  # seconds for a driver's own buffers, the largest being a HackRF's


class Transmitter(Protocol):
    def pause(self, seconds: float) -> None: ...

    def idle(self, seconds: float) -> None:
        """So long has passed in waiting for input."""

    def send(self, payload: bytes) -> None: ...

    def finish(self) -> None: ...


class SampleWriter:
    """Writes bursts and the silence between them to a file, a pipe or a socket."""

    def __init__(self, write: Callable[[bytes], Any], is_live: bool, samples: SampleFormat,
                 link: Any, rate: float, device: int, counter: int, amplitude: float) -> None:
        self._write, self.is_live, self._samples = write, is_live, samples
        self._link, self._rate = link, rate
        self._device, self._counter, self._amplitude = device, counter, amplitude
        self._zero = samples.encode(np.zeros(1), 1)
        # A listener reports a burst only once so much has followed it.
        self._tail = core.aloha_solver(link).latency / link.sample_rate

    def pause(self, seconds: float) -> None:
        count = round(seconds * self._rate)
        for first in range(0, count, _PIECE):
            self._write(self._zero * min(_PIECE, count - first))

    def idle(self, seconds: float) -> None:
        if self.is_live:
            self.pause(seconds)

    def send(self, payload: bytes) -> None:
        burst = self._link.waveform(self._device, payload, self._counter, self._rate)
        self._write(self._samples.encode(self._amplitude * burst, 1))
        self._counter = (self._counter + 1) % 65536

    def finish(self) -> None:
        self.pause(2 * self._tail)


@contextlib.contextmanager
def open_target(name: str, stdout: Any, samples: SampleFormat, rate: float,
                frequency: float | None, force: bool,
                tell: Callable[[str], None]) -> Iterator[tuple[Callable[[bytes], Any], bool]]:
    """Yields a function that writes, and whether someone reads at the same time."""
    if zeromq.is_address(name):
        with zeromq.open_push(name, tell) as send:
            yield send, True
    elif is_pipe(name):
        if name == "-" and stdout.isatty():
            raise ValueError("- stands for samples on standard output, but that is a terminal")
        # Unbuffered, or closing it after a signal would wait for the reader.
        with open(os.dup(stdout.fileno()) if name == "-" else name, "wb", buffering=0) as pipe:
            def write(data: bytes) -> None:
                while data:
                    data = data[pipe.write(data):]

            yield write, True
    else:
        stem = name.removesuffix(sigmf.META).removesuffix(sigmf.DATA)
        paths = [name] if stem == name else [stem + sigmf.DATA, stem + sigmf.META]
        output.check_free(*paths, force=force)
        with output.open_output(paths[0], "wb", force=force) as file:
            yield file.write, False
        for path in paths[1:]:
            write_plain_metadata(path, samples, rate, frequency, force)


class RadioSender:
    """Runs aloha_source into a radio's sink."""

    def __init__(self, source: Any, sink: Any) -> None:
        self._source, self._sink, self._posted = source, sink, 0
        self._graph = gr.top_block()
        self._graph.connect(source, sink)

    def __enter__(self) -> "RadioSender":
        self._graph.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._graph.stop()
        self._graph.wait()

    def _await(self, is_done: Callable[[], bool]) -> None:
        taken, since = -1, 0.0
        while not is_done():
            if self._sink.nitems_read(0) != taken:
                taken, since = self._sink.nitems_read(0), time.monotonic()
            if time.monotonic() - since > _STALL:
                raise ValueError(f"the radio has taken no sample for {_STALL:g} seconds")
            time.sleep(1e-3)

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def idle(self, seconds: float) -> None:
        pass

    def send(self, payload: bytes) -> None:
        self._source.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(
            pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload))))
        self._posted += 1
        self._await(lambda: self._source.sent() == self._posted)

    def finish(self) -> None:
        time.sleep(_DRAIN / 10)  # The last samples are counted only once work() has returned.
        made = self._source.nitems_written(0)
        self._await(lambda: self._sink.nitems_read(0) >= made)
        time.sleep(_DRAIN)
