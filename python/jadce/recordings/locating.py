# SPDX-License-Identifier: GPL-3.0-or-later
"""From the names that a user gives to the files of samples that they stand for."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..files.reading import PathLike, naming, open_input
from . import arrays, sigmf
from .archive import is_archive
from .clock import Capture
from .sample_format import SampleFormat
from .sigmf import Dataset

_NOT_RAW = {arrays.NUMPY: "a NumPy array", arrays.MATLAB: "a MATLAB file", b"RIFF": "a WAV file",
            b"\x09\x07\x02\x00\x07version": "from a File Meta Sink",
            b"\x09\x07\x02\x00\x04strt": "from a File Meta Sink"}
_COMPRESSED = {b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ\x00": "xz", b"PK\x03\x04": "zip",
               b"\x28\xb5\x2f\xfd": "zstd", **{b"BZh%d1AY&SY" % n: "bzip2" for n in range(1, 10)}}


def refuse_other_formats(path: Path, head: bytes) -> None:
    """`head` starts what should be raw samples."""
    for magic, kind in _COMPRESSED.items():
        if head.startswith(magic):
            raise ValueError(f"{path}: is compressed with {kind}; unpack it first. Only a SigMF "
                             "archive is read so, if it is an undamaged gzip, xz, bzip2 or zip "
                             "file")
    for magic, kind in _NOT_RAW.items():
        if head.startswith(magic):
            raise ValueError(f"{path}: is {kind}, not SigMF or raw samples")


def _expand(given: PathLike) -> list[Path]:
    """A pattern's matches come in natural order, so that antenna 10 follows antenna 9."""
    text = os.path.expanduser(given)
    found = [text] if os.path.exists(text) else glob.glob(text) or [text]
    return [Path(name) for name in sorted(found, key=lambda name: [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)])]


def _locate(path: Path, raw: bool) -> Path:
    """The file that describes the recording that a name stands for."""
    if path.suffix == sigmf.DATA and not raw:
        if not path.with_suffix(sigmf.META).exists() and path.exists():
            raise ValueError(f"{path}: its metadata, {path.stem}{sigmf.META}, is missing; "
                             "give a sample format to read it as a raw file")
        return path.with_suffix(sigmf.META) if path.exists() else path
    if not path.exists():
        if all(Path(f"{path}{suffix}").exists() for suffix in (sigmf.COLLECTION, sigmf.META)):
            raise ValueError(f"{path}: may be {path.name}{sigmf.COLLECTION} or "
                             f"{path.name}{sigmf.META}; give the whole name")
        for suffix in (sigmf.COLLECTION, sigmf.META, sigmf.ARCHIVE, sigmf.DATA,
                       *(sigmf.ARCHIVE + each for each in (".gz", ".xz", ".bz2", ".zip"))):
            if (longer := Path(f"{path}{suffix}")).exists():
                return _locate(longer, raw)
    return path


def raw_dataset(path: Path, datatype: str | None, channels: int, size: int) -> Dataset:
    if not datatype:
        named = re.fullmatch(r"\.((?:c[fisu]|[fs]c)\d+)", path.suffix.lower())
        datatype = named[1] if named else "cf32"
    return Dataset(path, SampleFormat.parse(datatype), channels, 0, size, [Capture(0, 0)])


def _open(path: Path, datatype: str | None, channels: int | None,
          variable: str | None) -> list[Dataset]:
    with open_input(path) as file:
        head = file.read(16)
    if head.startswith((arrays.NUMPY, arrays.MATLAB)) or path.suffix.lower() in (".npz", ".mat"):
        return [arrays.open_array(path, channels, variable)]
    if variable is not None:
        raise ValueError(f"{path}: has no variables, as it is neither .mat nor .npz")
    if path.suffix == sigmf.COLLECTION:
        return sigmf.read_collection(path)
    if path.suffix == sigmf.META:
        return [sigmf.read_metadata(path)]
    with open_input(path) as file, naming(path):
        is_packed = is_archive(file)
    if not is_packed:
        refuse_other_formats(path, head)
    if is_packed or path.suffix == sigmf.ARCHIVE:
        return sigmf.read_archive(path)
    return [raw_dataset(path, datatype, channels or 1, path.stat().st_size)]


def open_files(paths: Sequence[PathLike], datatype: str | None, antennas: int | None,
               variable: str | None) -> tuple[list[Path], list[Dataset]]:
    """The files that are named, and the samples that they describe."""
    located = [_locate(path, bool(datatype)) for item in paths for path in _expand(item)]
    files = list(dict.fromkeys(located))  # A pattern may match both halves of a pair.
    channels = antennas if len(files) == 1 else 1
    return files, [part for path in files for part in _open(path, datatype, channels, variable)]
