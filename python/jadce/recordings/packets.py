# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the packets of a recording, and writes them as a table."""

import queue
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pmt

from .. import jadce_python as core
from ..files import output
from .faults import Faults
from .playback import Framing, Playback, entry
from .recording import Recording

FORMAT_VERSION = 1
SUFFIX, MAT_SUFFIX = ".packets.csv", ".packets.mat"
COLUMNS = ("frame", "status", "device", "snr_db", "delay", "offset", "text", "hex", "note")
HEADING = "frame  device  SNR (dB)  delay (us)  offset (Hz)  payload"
_SHOWN = 20
_SLOTS_A_THREAD = 4  # that may wait before one is dropped, as in packet_decoder


def lines(number: int, found: Any) -> list[str]:
    """A slot's packets for the terminal, to go under HEADING."""
    return [f"{number:5}{device:8}{snr_db:10.1f}{1e6 * delay:12.2f}{offset:13.0f}  "
            + output.printable(payload) for device, snr_db, delay, offset, payload in zip(
                found.devices, found.snr_db, found.delays, found.offsets, found.payloads)]


def note_on(found: Any) -> str | None:
    return "; ".join([found.advice] * bool(found.advice) + [
        "the slot reached its bound on work"] * (found.status == "max_iterations")) or None


class PacketDecoder(Playback):
    """Its listener hears a frame's number and its packet_result."""

    def __init__(self, recording: Recording, link: Any, air: Any, framing: Framing,
                 threads: int = 1, drop_late: bool = False, **options: Any) -> None:
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for _ in range(threads):
            solver = core.packet_solver(link, recording.antennas, air, **options)
            self._idle.put(solver)
        super().__init__(recording, solver.model, framing)
        self._graph.connect(self._timing, self._frame_sink(
            [(np.complex64, (recording.antennas,))], link.burst_length))
        # One thread tells the listener, so that slots keep their order and wait for no later one.
        self._workers, self._teller = ThreadPoolExecutor(threads), ThreadPoolExecutor(1)
        self._untold: deque[Future[None]] = deque()
        self._drops_late = drop_late
        self._room = (_SLOTS_A_THREAD if drop_late else 1) * threads + 1

    def _solve(self, slot: np.ndarray, idle_power: float) -> Any:
        solver = self._idle.get()
        try:
            return solver.decode(slot, idle_power)
        finally:
            self._idle.put(solver)

    def _take(self, tags: dict[str, Any], *ports: np.ndarray) -> None:
        while self._untold and (self._untold[0].done() or (
                len(self._untold) >= self._room and not self._drops_late)):
            self._untold.popleft().result()
        if len(self._untold) >= self._room:
            self._teller.submit(self._tell, tags, None)
        else:
            idle_power = entry(tags["frame"], "idle_power", pmt.to_double) or 0.0
            solving = self._workers.submit(self._solve, ports[0].copy(), idle_power)
            self._untold.append(self._teller.submit(self._tell, tags, solving))

    def _tell(self, tags: dict[str, Any], solving: Future[Any] | None) -> None:
        if self._sink.failure:
            return
        try:
            number = self._arrive(tags)
            if solving is None:
                self._listener.lost(number, 1, "the receiver fell behind")
            else:
                self._listener.decoded((number, solving.result()))
        except Exception as error:
            self._sink.failure = error

    def _drain(self) -> None:
        self._teller.shutdown()
        self._workers.shutdown()


class PacketResults:
    """Writes a line for each device that was heard, and keeps the totals, or all packets."""

    def __init__(self, write_row: Callable[[Iterable[object]], None], keep: bool = False) -> None:
        self._kept: list[tuple[Any, ...]] | None = [] if keep else None
        self.frames = self.lost_frames = self.packets = self.undecoded = self.invalid = 0
        self.out_of_work = 0
        self.faults = Faults()
        self.first_lines: list[str] = []
        self._write_row = write_row

    def decoded(self, frame: tuple[int, Any]) -> None:
        number, found = frame
        note = note_on(found)
        for device, snr_db, delay, offset, payload in zip(
                found.devices, found.snr_db, found.delays, found.offsets, found.payloads):
            self._write_row([number, "decoded", device, round(snr_db, 1), round(delay, 10),
                             round(offset, 1), output.printable(payload), "0x" + payload.hex(),
                             note])
            if self._kept is not None:
                self._kept.append((number, device, snr_db, delay, offset, payload))
        for device in found.undecoded:
            self._write_row([number, "undecoded", device, *[None] * 5, note])
        if found.status == "invalid_input":
            self._write_row([number, found.status, *[None] * 6, "a sample is NaN or infinite"])
            self.invalid += 1
        elif note and not found.soft_bits:
            self._write_row([number, "unexplained", *[None] * 6, note])
        self.frames += 1
        self.packets += len(found.devices)
        self.undecoded += len(found.undecoded)
        self.out_of_work += found.status == "max_iterations"
        self.faults.add(bool(found.soft_bits), found.advice, found.findings)
        self.first_lines += lines(number, found)[:_SHOWN - len(self.first_lines)]

    def lost(self, first: int, count: int, reason: str) -> None:
        more = f"; so are the next {count - 1} frames" * (count > 1)
        self._write_row([first, "lost", *[None] * 6, reason + more])
        self.lost_frames += count

    def arrays(self) -> dict[str, np.ndarray]:
        """An entry in each for each packet that was kept."""
        kept = self._kept or []
        payloads = np.empty(len(kept), object)
        for index, packet in enumerate(kept):
            payloads[index] = np.frombuffer(packet[-1], np.uint8)[None]
        return {"payload": payloads, **{
            name: np.array([packet[column] for packet in kept], float)
            for column, name in enumerate(("frame", "device", "snr_db", "delay", "offset"))}}
