# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as rows of one sample an antenna, whatever files it is kept in."""

import bisect
import hashlib
import itertools
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..files.reading import PathLike, open_input
from .clock import Clock
from .locating import open_files
from .sample_format import SampleFormat, quantizer_bits, quantizer_span, rounding_loss_db
from .sigmf import Dataset

_MEAN_SAMPLES = 1 << 18


def whole_rows(data: Dataset) -> tuple[int, str | None]:
    """The rows that a file holds, and what is wrong with its length."""
    last = data.captures[-1]
    rows, left = divmod(max(data.end - data.trailing_bytes - last.offset, 0), data.row_bytes)
    rows += last.start
    if rows < data.promised_rows:
        return rows, (f"{data.path}: is truncated: it ends after {rows:,} rows, and its "
                      f"metadata speaks of {data.promised_rows:,}")
    if left:
        return rows, (f"{data.path}: ends {left} bytes into a row: it is truncated, or does not "
                      f"hold {data.channels} channel{'s' * (data.channels > 1)} of {data.format}")
    return rows, None


class Recording:
    """Opens SigMF, raw or array files for a model. Samples are read as they are asked for.

    A fault that leaves the first rows good does not raise: it is kept in `damage`. If the model
    is None, any number of antennas will do, and a lone raw file holds `raw_channels`.
    """

    def __init__(self, paths: PathLike | Sequence[PathLike], model: Any, *,
                 datatype: str | None = None, code_bits: int = 0, full_scale: float = 0,
                 swap_iq: bool = False, remove_dc: bool = False, raw_channels: int | None = None,
                 variable: str | None = None, at_breaks: str = "stop") -> None:
        given = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
        if not given or "" in given:
            raise ValueError("no recording is named")
        files, self._parts = self._open(given, datatype, getattr(model, "antennas", raw_channels),
                                        variable)
        first = self._parts[0]
        self.path = files[0]
        self.files = [*files, *(part.path for part in self._parts)]
        self.antennas = sum(part.channels for part in self._parts)
        self.format, self.sample_rate, self.notes = first.format, first.sample_rate, first.notes
        self.rows, self.damage = self._length()
        self._check_parts(model, datatype)
        self._code_bits, self._full_scale = self._scaling(model, code_bits, full_scale)
        self.rounding_loss_db = rounding_loss_db(model, self._full_scale, self._code_bits)
        self.captures = [capture for capture in first.captures if capture.start < self.rows]
        self.clock = Clock(self.captures, at_breaks)
        if self.rows == 0:
            raise ValueError(self.damage or f"{first.path}: holds no samples")
        if swap_iq and not self.format.is_complex:
            raise ValueError(f"{self.path}: has real samples, so there is no I and Q to swap")
        self._swap_iq, self._mean = swap_iq, np.zeros(self.antennas, np.complex64)
        self._zero: int | None = None
        self._seeks_zero = self.format.part.kind == "u" and not code_bits and not (
            model and model.receiver.hides_phase)
        if self._seeks_zero and self.known_rows:
            self.read(0, _MEAN_SAMPLES // self.antennas)
        if remove_dc:
            self._mean = self._measure_mean()

    def _open(self, paths: Sequence[PathLike], datatype: str | None, antennas: int | None,
              variable: str | None) -> tuple[list[Path], list[Dataset]]:
        return open_files(paths, datatype, antennas, variable)

    @property
    def known_rows(self) -> int | None:
        """`rows`, if that is known before they are read."""
        return self.rows

    def _measure_mean(self) -> np.ndarray:
        total, count, row = np.zeros(self.antennas, complex), 0, 0
        while row < self.rows:
            piece = self.read(row, _MEAN_SAMPLES // self.antennas)
            finite = piece[np.isfinite(piece).all(axis=1)]
            total += finite.sum(axis=0, dtype=complex)
            count, row = count + len(finite), row + len(piece)
        return (total / max(count, 1)).astype(np.complex64)

    def _check_parts(self, model: Any, datatype: str | None) -> None:
        def layout(part: Dataset) -> object:
            return part.format, part.sample_rate, [
                (each.start, each.missing) for each in part.captures if each.start < self.rows]

        if model is not None and self.antennas != model.antennas:
            raise ValueError(f"{self.path}: the recording's channel count is {self.antennas}, "
                             f"but the model has {model.antennas} antennas")
        if datatype and SampleFormat.parse(datatype) != self.format:
            raise ValueError(f"{self.path}: its metadata says {self.format}, not {datatype}")
        if not (self.format.is_complex or model is None or model.field == "real"
                or model.receiver.hides_phase):
            raise ValueError(f"{self.path}: has real samples, but the model is complex")
        for part in self._parts[1:]:
            if layout(part) != layout(self._parts[0]):
                raise ValueError(f"{part.path}: differs from {self._parts[0].path} in its sample "
                                 "type, rate or captures, so their rows cannot be paired")

    def _scaling(self, model: Any, code_bits: int, full_scale: float) -> tuple[int, float]:
        if not 0 <= full_scale < math.inf:
            raise ValueError(f"full_scale is {full_scale}, but must be finite and not negative")
        most = self.format.bits if self.format.is_integer else 0
        if not 0 <= code_bits <= most:
            raise ValueError(f"code_bits is {code_bits}, but {self.format} has {most}-bit codes")
        code_bits = code_bits or most
        if 0 < code_bits < quantizer_bits(model):
            raise ValueError(f"{self.path}: has {code_bits}-bit codes, but the model's quantizer "
                             f"has {model.receiver.bits} bits")
        span = quantizer_span(model) if self.format.is_integer else None
        return code_bits, full_scale or self.notes.get("full_scale") or span or 1.0

    def _length(self) -> tuple[int, str | None]:
        lengths = [whole_rows(part) for part in self._parts]
        rows = [count for count, _ in lengths]
        causes = [cause for _, cause in lengths if cause]
        if min(rows) < max(rows):
            causes.append(f"{self._parts[rows.index(min(rows))].path}: is truncated: it has "
                          f"{min(rows):,} rows, and another antenna's file has {max(rows):,}")
        return min(rows), next(iter(causes), None)

    def retunes(self) -> list[float]:
        """For each capture, the Hz by which it is tuned above the first that says."""
        stated = [capture.frequency for capture in self.captures]
        first = next((each for each in stated if each is not None), 0)
        tuned = itertools.accumulate(stated, lambda last, own: last if own is None else own)
        return [0 if each is None else each - first for each in tuned]

    def capture_at(self, row: int) -> int:
        """The index of the capture that holds a row."""
        return bisect.bisect_right(self.captures, row, key=lambda capture: capture.start) - 1

    def read(self, row: int, count: int) -> np.ndarray:
        """Up to `count` rows from `row` on, stopping at the end of their capture."""
        index = self.capture_at(row)
        end = self.captures[index + 1].start if index + 1 < len(self.captures) else self.rows
        count = min(count, end - row)
        columns = []
        for part in self._parts:
            capture = part.captures[index]
            data = self._bytes(part, capture.offset + (row - capture.start) * part.row_bytes,
                               count * part.row_bytes)
            if self._seeks_zero and data:
                self._zero, self._seeks_zero = self.format.find_zero(data), False
            samples = self.format.decode(data, self._full_scale, self._code_bits, self._zero)
            columns.append(samples.reshape(-1, part.channels))
        rows = np.hstack(columns)
        if self._swap_iq:
            rows.real, rows.imag = rows.imag.copy(), rows.real.copy()
        return rows - self._mean

    def _bytes(self, part: Dataset, offset: int, size: int) -> bytes:
        if part.data is not None:
            return part.data[offset:offset + size]
        with open_input(part.path) as file:
            file.seek(offset)
            data = file.read(size)
        if len(data) < size:
            raise ValueError(f"{part.path}: was truncated while it was being read")
        return data

    def verify(self) -> str | None:
        """Reads the files that have a checksum, and names the first that fails it."""
        for part in self._parts:
            if not part.sha512:
                continue
            digest = hashlib.sha512()
            try:
                for place in range(part.begin, part.end, 1 << 20):
                    digest.update(self._bytes(part, place, min(1 << 20, part.end - place)))
            except ValueError as error:
                return str(error)
            if digest.hexdigest() != part.sha512.strip().lower():
                return f"{part.path}: is truncated or changed: it does not match its core:sha512"
        return None
