# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric matrices of a MATLAB v5 to v7 file.

scipy.io.loadmat is not used, as one wrong byte in a type field can crash it (SciPy 1.10).
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

_MATRIX, _COMPRESSED = 14, 15
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8",
            13: "u8", 16: "u1"}
_SPARSE, _OPAQUE = 5, 17
_OTHER_CLASSES = {1: "cell array", 2: "struct", 4: "character array"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_HEADER_BYTES = 1024  # Flags, sizes and a name of 63 characters take far less.
_MAX_VARIABLES = 10_000


class Variable(NamedTuple):
    shape: tuple[int, ...]
    kind: str  #: "matrix", or what else it is
    offset: int


class MatFile:
    """A damaged file raises ValueError, LookupError, struct.error or zlib.error."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.seek(126)
        self._order = "<" if file.read(2) == b"IM" else ">"

    def variables(self) -> dict[str, Variable]:
        """Reads only the start of each variable."""
        found: dict[str, Variable] = {}
        offset, end = 128, os.fstat(self._file.fileno()).st_size
        for _ in range(_MAX_VARIABLES):
            if offset >= end:
                found.pop("", None)  # MATLAB's own store for objects.
                return found
            body, size = self._body(offset, _HEADER_BYTES)
            flags, shape, name = self._header(self._fields(body))
            kind = _OTHER_CLASSES.get(flags & 255, "matrix" if 5 <= flags & 255 < 16 else "object")
            found[name] = Variable(shape, kind, offset)
            offset += 8 + size
            if offset > end:
                raise ValueError(f"{offset - end:,} bytes are missing")
        raise ValueError(f"over {_MAX_VARIABLES:,} variables")

    def read(self, variable: Variable) -> np.ndarray:
        """The caller has checked that it is a matrix, and of a size that fits in memory."""
        body, _ = self._body(variable.offset, _HEADER_BYTES + 24 * math.prod(variable.shape),
                             whole=True)
        fields = self._fields(body)
        flags, shape, _ = self._header(fields)
        parts = list(fields)
        places, parts = (parts[:2], parts[2:]) if flags & 255 == _SPARSE else ([], parts)
        if len(parts) != (2 if flags & _COMPLEX_FLAG else 1) or parts[0].size != parts[-1].size:
            raise ValueError("real and imaginary parts do not match")
        values = parts[0].astype(complex if flags & _COMPLEX_FLAG else float)
        if flags & _COMPLEX_FLAG:
            values.imag = parts[1]
        if not places:
            return values.reshape(shape, order="F")
        rows, starts = places
        count = int(starts[-1])
        if starts[0] != 0 or count > rows.size or (np.diff(starts.astype(float)) < 0).any():
            raise ValueError("wrong column starts")
        columns = np.repeat(np.arange(shape[1]), np.diff(starts))
        dense = np.zeros(shape, values.dtype)
        # MATLAB labels the bytes of a logical sparse matrix as doubles.
        dense.flat[np.ravel_multi_index((rows[:count], columns), shape)] = (
            1 if flags & _LOGICAL_FLAG else values[:count].reshape(count))
        return dense

    def _body(self, offset: int, limit: int, whole: bool = False) -> tuple[memoryview, int]:
        """At most `limit` bytes of a variable, unpacked, and its size in the file."""
        self._file.seek(offset)
        kind, size = struct.unpack(self._order + "II", self._file.read(8))
        data = memoryview(self._file.read(min(size, 2 * limit)))
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            data = memoryview(stream.decompress(data, limit))
            if whole and not stream.eof:
                raise ValueError("compressed data does not end where it should")
            kind, data = struct.unpack_from(self._order + "I", data)[0], data[8:]
        if kind != _MATRIX:
            raise ValueError(f"element of type {kind}")
        return data, size

    def _fields(self, body: memoryview) -> Iterator[np.ndarray]:
        """A matrix has at most seven: flags, shape, name, two of indices and two of values."""
        for _ in range(7):
            if len(body) < 8:
                return
            kind, size = struct.unpack_from(self._order + "II", body)
            start = 8
            if kind >> 16:  # Up to four bytes share the tag.
                kind, size, start = kind & 0xFFFF, kind >> 16, 4
            dtype = np.dtype(self._order + _STORAGE[kind])
            yield np.frombuffer(body, dtype, size // dtype.itemsize, start)
            body = body[(start + size + 7) // 8 * 8:]

    @staticmethod
    def _header(fields: Iterator[np.ndarray]) -> tuple[int, tuple[int, ...], str]:
        def field() -> np.ndarray:
            for found in fields:
                return found
            raise ValueError("a variable ends early")

        flags = int(field()[0])
        shape = (1, 1) if flags & 255 == _OPAQUE else tuple(map(int, field()))
        return flags, shape, field().tobytes().decode(errors="replace")
