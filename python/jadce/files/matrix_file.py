# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a matrix from .npy, .npz, .mat or text. The content decides which, not the name."""

import math
import os
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, BinaryIO

import numpy as np

from .mat_file import MatFile
from .reading import PathLike, decode_text, naming, open_input, read_limited, shown
from .text_matrix import parse_matrix

MAX_ENTRIES = 1 << 27
#: How a caller in Python chooses among several matrices. Others put in their own way.
BY_NAME = "name=..."
_MAX_TEXT_BYTES = 64 << 20
_HDF5 = "is MATLAB v7.3 or another HDF5 file; in MATLAB, save it with save('file.mat', 'H', '-v7')"
_FOREIGN = {
    b"\x89HDF": _HDF5,
    b"MATLAB 7.": _HDF5,
    b"Octave-1-": "is in Octave's binary format; save it with save('-v7', 'file.mat', 'H')",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    **{bytes([0x80, protocol]): "is a pickle, which could run code; save it with numpy.save"
       for protocol in range(2, 6)},
}


@contextmanager
def _damaged(kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with almost any exception."""
    try:
        yield
    except (ArithmeticError, EOFError, LookupError, MemoryError, OSError, RuntimeError, SyntaxError,
            TypeError, ValueError, struct.error, tokenize.TokenError, zipfile.BadZipFile,
            zlib.error) as error:
        raise ValueError(f"is a damaged or truncated {kind} file ({str(error)[:80]})") from None


def _check_shape(shape: Sequence[int], dimensions: int) -> None:
    size = " x ".join(map(str, shape[:8]))
    if len(shape) > dimensions:
        rule = "a matrix has two" if dimensions == 2 else f"it may have at most {dimensions}"
        raise ValueError(f"holds an array of {size}, but {rule} dimensions")
    if min(shape, default=1) < 1:
        raise ValueError(f"holds an empty matrix ({size})")
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"holds {size} entries, past the limit of {MAX_ENTRIES:,}")


def _choose(shapes: dict[str, Sequence[int]], name: str | None) -> str:
    """The named variable, or the only one; single numbers beside one matrix don't count."""
    listed = ", ".join(map(shown, list(shapes)[:10])) or "nothing"
    listed += f" and {len(shapes) - 10:,} more" * (len(shapes) > 10)
    if name is not None:
        if name not in shapes:
            raise ValueError(f"has no variable {shown(name)}; it holds {listed}")
        return name
    candidates = [key for key, shape in shapes.items() if math.prod(shape) != 1] or list(shapes)
    if len(candidates) != 1:
        raise ValueError(f"holds {listed}; choose one matrix with {BY_NAME}")
    return candidates[0]


def read_npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    with _damaged(".npy"):
        if np.lib.format.read_magic(file) == (1, 0):
            return np.lib.format.read_array_header_1_0(file)
        return np.lib.format.read_array_header_2_0(file)


def _read_npy(file: IO[bytes], size: int, dimensions: int) -> np.ndarray:
    shape, fortran_order, dtype = read_npy_header(file)
    if dtype.hasobject:
        raise ValueError("holds pickled Python objects, which could run code; "
                         "save an array of numbers")
    if dtype.kind not in "biufc":
        raise ValueError(f"holds values of type {shown(str(dtype))}, not numbers")
    _check_shape(shape, dimensions)
    needed, found = math.prod(shape) * dtype.itemsize, size - file.tell()
    if found != needed:
        cause = "is truncated" if found < needed else "holds more than one array, or is damaged"
        raise ValueError(f"{cause}: shape {shape} takes {needed:,} bytes, and it has {found:,}")
    with _damaged(".npy"):
        values = np.frombuffer(file.read(needed), dtype)
        return values.reshape(shape, order="F" if fortran_order else "C")


def _read_npz(file: BinaryIO, name: str | None, dimensions: int) -> np.ndarray:
    with _damaged(".npz"):
        archive = zipfile.ZipFile(file)
    members = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
    if not any(entry.endswith(".npy") for entry in archive.namelist()):
        raise ValueError("is a workbook or another zip file with no array in it; "
                         "save the sheet as CSV")
    if len(members) > 10_000:
        raise ValueError(f"holds {len(members):,} arrays, past the limit of 10,000")

    def member(key: str) -> IO[bytes]:
        with _damaged(".npz"):
            return archive.open(members[key])

    name = _choose({key: read_npy_header(member(key))[0] for key in members}, name)
    return _read_npy(member(name), members[name].file_size, dimensions)


def _read_mat(file: BinaryIO, name: str | None, dimensions: int) -> np.ndarray:
    source = MatFile(file)
    with _damaged(".mat"):
        variables = source.variables()
    matrices = {key: found for key, found in variables.items() if found.kind == "matrix"}
    candidates = matrices if matrices and name is None else variables
    name = _choose({key: found.shape for key, found in candidates.items()}, name)
    if name not in matrices:
        raise ValueError(f"{shown(name)} is a MATLAB {variables[name].kind}; "
                         "save the matrix as a variable of its own")
    _check_shape(matrices[name].shape, dimensions)
    with _damaged(".mat"):
        return source.read(matrices[name])


def read_array(file: BinaryIO, name: str | None, dimensions: int = 2,
               **text_options: Any) -> np.ndarray:
    """The values as they are stored, which may not be finite."""
    head = file.read(128)
    file.seek(0)
    for magic, cause in _FOREIGN.items():
        if head.startswith(magic):
            raise ValueError(cause)
    if head.startswith(b"PK\x03\x04"):
        return _read_npz(file, name, dimensions)
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return _read_mat(file, name, dimensions)
    if name is not None:
        raise ValueError(f"has no variable {shown(name)}: it is not .npz or MATLAB v5 to v7")
    if head.startswith(b"\x93NUMPY"):
        return _read_npy(file, os.fstat(file.fileno()).st_size, dimensions)
    data = read_limited(file, _MAX_TEXT_BYTES, " for text; save it as .npy")
    try:
        text = decode_text(data)
    except ValueError:
        raise ValueError("is neither text nor a whole .npy, .npz or MATLAB v5 to v7 file") from None
    return parse_matrix(text, **text_options)


def check_matrix(matrix: np.ndarray, shape: Sequence[int | None] | None = None) -> None:
    """Refuses entries that are not finite, and another shape than the one expected."""
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(f"row {row + 1}, column {column + 1} is {matrix[row, column]}, "
                         "not a finite number")

    def fits(found: Sequence[int]) -> bool:
        return all(want in (None, size) for want, size in zip(shape or (), found))

    if shape is not None and not fits(matrix.shape):
        rows, columns = ("any" if size is None else size for size in shape)
        hint = "; it looks transposed" if fits(matrix.shape[::-1]) else ""
        raise ValueError(f"the matrix is {matrix.shape[0]} x {matrix.shape[1]}, but "
                         f"{rows} x {columns} is expected{hint}")


def load_matrix(path: PathLike, name: str | None = None, *,
                shape: Sequence[int | None] | None = None, decimal: str | None = None,
                skip_rows: int | None = None, skip_columns: int | None = None) -> np.ndarray:
    """Reads a 2-D float64 or complex128 array from .npy, .npz, MATLAB .mat or text.

    A 1-D array becomes one column. Nothing is ever unpickled. A file that is damaged or
    ambiguous raises ValueError with the cause.

    Args:
        name: the variable, if an .npz or .mat file holds several matrices.
        shape: the (rows, columns) expected, either of which may be None.
        decimal: "." or ",", for text in which the decimal mark is ambiguous.
        skip_rows: lines of text to drop first. Titles in words are dropped without it.
        skip_columns: columns of text to drop. With 0, a column that counts is kept as data.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {shown(decimal)}, but it must be '.' or ','")
    for key, count, unit in ("rows", skip_rows, "lines"), ("columns", skip_columns, "columns"):
        if count is not None and (not isinstance(count, int) or count < 0):
            raise ValueError(f"skip_{key} is {shown(count)}, but it must be a count of {unit}")
    if shape is not None and len(shape) != 2:
        raise ValueError(f"shape is {tuple(shape)}, but it must be (rows, columns)")
    path = os.path.expanduser(path)
    with open_input(path) as file, naming(path):
        values = read_array(file, name, decimal=decimal, skip_rows=skip_rows,
                            skip_columns=skip_columns)
        matrix = np.array(values, complex if np.iscomplexobj(values) else float, order="C")
        matrix = matrix if matrix.ndim == 2 else matrix.reshape(-1, 1)
        check_matrix(matrix, shape)
    return matrix
