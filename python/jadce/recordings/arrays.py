# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that were saved as a NumPy or MATLAB array."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..files.matrix_file import BY_NAME, read_array, read_npy_header
from ..files.reading import naming, open_input
from .clock import Capture
from .sample_format import SampleFormat
from .sigmf import Dataset

NUMPY, MATLAB = b"\x93NUMPY", b"MATLAB "


def _row_order(shape: Sequence[int], antennas: int | None) -> tuple[int, ...]:
    """The order of the axes that runs through time, and puts the antennas last."""
    if len(shape) < 2:
        return tuple(range(len(shape)))
    if len(shape) == 2:
        wanted = antennas or min(shape)
        return (1, 0) if shape[0] == wanted != shape[1] else (0, 1)
    # NumPy counts frames first, and MATLAB last.
    return (2, 0, 1) if shape[1] == antennas != shape[2] else (0, 1, 2)


def _format(dtype: np.dtype) -> SampleFormat:
    if dtype.kind not in "iufc":
        raise ValueError(f"holds values of type {dtype}, not samples")
    is_complex = dtype.kind == "c"
    return SampleFormat.parse(
        f"{'cf' if is_complex else 'r' + dtype.kind}{8 * dtype.itemsize // (1 + is_complex)}"
        + ("_be" if dtype.byteorder == ">" else ""))


def _in_place(path: Path, antennas: int | None) -> Dataset | None:
    """A .npy file whose rows lie in order needs no memory, and may be of any length."""
    with open_input(path) as file:
        if file.read(len(NUMPY)) != NUMPY:
            return None
        file.seek(0)
        shape, fortran_order, dtype = read_npy_header(file)
        start = file.tell()
    order = _row_order(shape, antennas)
    if not 1 <= len(shape) <= 3 or min(shape) < 1 or (
            list(order) != sorted(order, reverse=fortran_order)):
        return None
    channels = shape[order[-1]] if len(shape) > 1 else 1
    count = int(np.prod(shape, dtype=object))
    end = min(path.stat().st_size, start + count * dtype.itemsize)
    return Dataset(path, _format(dtype), channels, start, end, [Capture(0, start)],
                   promised_rows=count // channels)


def open_array(path: Path, antennas: int | None, variable: str | None) -> Dataset:
    """Samples x antennas or its transpose, or frames x samples x antennas in either's order."""
    with naming(path):
        if variable is None and (dataset := _in_place(path, antennas)):
            return dataset
        try:
            with open_input(path) as file:
                values = read_array(file, variable, dimensions=3)
        except ValueError as error:
            raise ValueError(str(error).replace(BY_NAME, "--variable NAME")) from None
        values = values.transpose(_row_order(values.shape, antennas))
        data = values.tobytes()
        return Dataset(path, _format(values.dtype), values.shape[-1] if values.ndim > 1 else 1, 0,
                       len(data), [Capture(0, 0)], data=data)
