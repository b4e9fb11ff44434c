# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates what an array would capture, and writes it as SigMF or raw samples."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import jadce_python as core
from ..files.output import open_output
from . import ofdm, sigmf
from .sample_format import SampleFormat, quantizer_span

_SIGMF_VERSION = "1.2.0"


@dataclass(frozen=True)
class Scene:
    """Frame n holds the devices of simulate(model, seed, n)."""

    model: Any
    frames: int
    seed: int = 0
    beacon_length: int = 0
    guard: int = 16
    period: int = 0
    idle: int = 0  #: the most rows of silence before each frame, or with a period the first
    carrier_offset: float = 0
    grid: Mapping[str, Any] = field(default_factory=dict)  #: from ofdm.complete
    crowd: Any = None  #: a packet_scene.Crowd, which then fills the slots

    def __post_init__(self) -> None:
        layout = self._layout
        if self.grid:  # What it could not read is not worth writing.
            core.ofdm_demodulator(self.model, layout)
        if 0 < self.period < self._busy_rows():
            raise ValueError(f"the period is {self.period}, but a frame takes "
                             f"{self._busy_rows()} rows")
        if not abs(self.carrier_offset) <= 0.5:
            raise ValueError(f"the carrier offset is {self.carrier_offset}, but must be within "
                             "0.5 cycles a sample")
        if (self.idle or self.carrier_offset) and not self.beacon_length:
            raise ValueError("idle time and a carrier offset need a beacon, to be found again")
        elements = getattr(self.model.propagation, "frequencies", None) is not None
        if self.beacon_length and elements and not self.grid:
            raise ValueError("a beacon needs rows that are time samples, but the model's "
                             "propagation has frequencies: give --fft-size to send them as OFDM")
        if (self.beacon_length or self.period) and (
                self.model.field == "real" or self.model.receiver.hides_phase):
            raise ValueError("a beacon or a period needs a complex model that sees the phase")

    @property
    def _layout(self) -> Any:
        return core.frame_format(self.beacon_length, self.guard, 10 ** 12,
                                 **{"sample_rate": 1, **self.grid})

    def _busy_rows(self) -> int:
        return int(self._layout.slot_offset + (self._layout.slot_length or self.model.length))

    def rows(self) -> Iterator[np.ndarray]:
        """The stream, in pieces."""
        if not (self.beacon_length or self.period or self.grid):
            for number in range(self.frames):
                yield core.simulate(self.model, self.seed, number).received
            return
        row, span = 0, quantizer_span(self.model)
        for piece in self._analog_rows():
            turns = self.carrier_offset * np.arange(row, row + len(piece))
            piece = piece * np.exp(2j * np.pi * turns)[:, None]
            row += len(piece)
            if span:
                step = self.model.receiver.step
                parts = (np.floor(piece.view(float) / step) + 0.5) * step
                piece = parts.clip(step / 2 - span, span - step / 2).view(complex)
            yield piece

    def _analog_rows(self) -> Iterator[np.ndarray]:
        model = self.model.with_bits(0)
        random = np.random.default_rng(self.seed)
        colour = np.linalg.cholesky(model.receiver.noise).T / np.sqrt(2)

        def noise(count: int) -> np.ndarray:
            return random.normal(size=(count, 2 * model.antennas)).view(complex) @ colour

        def silence(count: int) -> Iterator[np.ndarray]:
            return (noise(min(4096, count - done)) for done in range(0, count, 4096))

        # The beacon arrives as strong as all that the slot holds, noise included.
        level = np.sqrt(np.diag(model.signal_covariance + model.receiver.noise).real)
        channel = level * np.exp(2j * np.pi * random.random(model.antennas))
        layout, rest = self._layout, self.period - self._busy_rows()
        beacon = np.outer(layout.beacon, channel)
        for number in range(self.frames):
            if number == 0 or not self.period:
                yield from silence(int(random.integers(self.idle + 1)))
            if self.beacon_length:
                yield beacon + noise(self.beacon_length)
                yield from silence(self.guard)
            frame = core.simulate(model, self.seed, number)
            if self.crowd:
                yield self.crowd.slot(number) + noise(layout.slot_length)
            elif self.grid:
                elements = core.contributions(model, frame).sum(0)
                yield layout.modulate(elements) + noise(layout.slot_length)
            else:
                yield np.ascontiguousarray(frame.received)
            yield from silence(rest)


@dataclass(frozen=True)
class Storage:
    stem: str
    format: SampleFormat
    sample_rate: float = 1e6
    raw: bool = False
    split: bool = False  #: one file an antenna

    def data_paths(self, antennas: int) -> list[Path]:
        stems = [f"{self.stem}-{n}" for n in range(antennas)] if self.split else [self.stem]
        suffix = "." + str(self.format).partition("_")[0] if self.raw else sigmf.DATA
        return [Path(stem + suffix) for stem in stems]

    def paths(self, antennas: int) -> list[Path]:
        """Every file, ending with the one that names the recording if there is such a one."""
        data = self.data_paths(antennas)
        if self.raw:
            return data
        collection = [Path(self.stem + sigmf.COLLECTION)] if self.split else []
        return data + [path.with_suffix(sigmf.META) for path in data] + collection


def _full_scale(scene: Scene, samples: SampleFormat) -> float:
    """Integers span the quantizer, or else the largest sample, which takes a pass of its own."""
    if not samples.is_complex and scene.model.field != "real":
        raise ValueError(f"{samples} is real, but the model is complex")
    if not samples.is_integer:
        return 1.0
    if getattr(scene.model.receiver, "bits", 0) > samples.bits:
        raise ValueError(f"{samples} cannot hold the model's {scene.model.receiver.bits} bits")
    return quantizer_span(scene.model) or float(
        max(max(abs(piece.real).max(), abs(piece.imag).max()) for piece in scene.rows()))


def _overflowed(pieces: Iterator[np.ndarray], cuts: Sequence[tuple[int, int]],
                captures: list[dict[str, int]]) -> Iterator[np.ndarray]:
    """Leaves out (first row, count) of each cut, and lists a capture for each run that stays."""
    position, written, expected = 0, 0, -1
    for piece in pieces:
        places = np.arange(position, position + len(piece))
        position += len(piece)
        keep = np.ones(len(piece), bool)
        for first, count in cuts:
            keep &= (places < first) | (places >= first + count)
        if keep.any():
            places = places[keep]
            for start in np.flatnonzero(np.diff(places, prepend=expected - 1) != 1):
                captures.append({"core:sample_start": written + int(start),
                                 "core:global_index": int(places[start])})
            written, expected = written + len(places), places[-1] + 1
            yield piece[keep]


def _core_keys(samples: SampleFormat, channels: int, rate: float) -> dict[str, Any]:
    return {"core:version": _SIGMF_VERSION, "core:datatype": str(samples),
            "core:num_channels": channels, "core:sample_rate": rate, "core:recorder": "gr-jadce"}


def _description(scene: Scene, storage: Storage, rows: int, full_scale: float) -> dict[str, Any]:
    notes: dict[str, Any] = {"rows": rows, "beacon_length": scene.beacon_length,
                             "guard": scene.guard, "period": scene.period,
                             **{key: scene.grid[key] for key in ofdm.KEYS if scene.grid}}
    if scene.crowd:
        notes |= {key: getattr(scene.crowd.link, key) for key in sigmf.PACKET_KEYS}
    version = sigmf.OFDM_EXTENSION_VERSION if scene.grid else sigmf.EXTENSION_VERSION
    if storage.format.is_integer:
        notes["full_scale"] = full_scale
    return {
        **_core_keys(storage.format, 1 if storage.split else scene.model.antennas,
                     storage.sample_rate),
        "core:description": f"Simulated: {scene.frames} frames from seed {scene.seed}",
        "core:extensions": [{"name": "jadce", "version": version, "optional": True}],
        **{f"jadce:{key}": value for key, value in notes.items()}}


def write_plain_metadata(path: str, samples: SampleFormat, rate: float, frequency: float | None,
                         force: bool) -> None:
    """For one channel with no gaps, and none of our own keys."""
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency:
        capture["core:frequency"] = frequency
    with open_output(path, force=force) as file:
        json.dump({"global": _core_keys(samples, 1, rate), "captures": [capture],
                   "annotations": []}, file, indent=2)


def write_recording(scene: Scene, storage: Storage, cuts: Sequence[tuple[int, int]],
                    files: ExitStack, progress: Any, force: bool) -> tuple[int, float]:
    """Returns the rows and the full scale. The files take their names when `files` closes."""
    if storage.raw and cuts:
        raise ValueError("a raw file has no place to mark an overflow")
    full_scale = _full_scale(scene, storage.format)
    paths = storage.data_paths(scene.model.antennas)
    streams = [files.enter_context(open_output(path, "wb", force=force)) for path in paths]
    digests = [hashlib.sha512() for _ in paths]
    captures: list[dict[str, int]] = []
    rows = 0
    for piece in _overflowed(scene.rows(), cuts, captures):
        for stream, digest, columns in zip(streams, digests, np.hsplit(piece, len(paths))):
            data = storage.format.encode(columns, full_scale)
            stream.write(data)
            digest.update(data)
        rows += len(piece)
        progress(len(piece))

    def write_json(path: Path, document: dict[str, Any]) -> str:
        text = json.dumps(document, indent=2) + "\n"
        files.enter_context(open_output(path, force=force)).write(text)
        return hashlib.sha512(text.encode()).hexdigest()

    listed = []
    for path, digest in () if storage.raw else zip(paths, digests):
        top = {**_description(scene, storage, rows, full_scale), "core:sha512": digest.hexdigest()}
        document = {"global": top, "captures": captures, "annotations": []}
        listed.append({"name": path.stem,
                       "hash": write_json(path.with_suffix(sigmf.META), document)})
    if listed and storage.split:
        write_json(Path(storage.stem + sigmf.COLLECTION),
                   {"collection": {"core:version": _SIGMF_VERSION, "core:streams": listed}})
    return rows, full_scale
