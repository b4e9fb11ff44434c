# SPDX-License-Identifier: GPL-3.0-or-later
"""The files in a tar or zip archive, as ranges of one file that can be read at any place."""

import bz2
import gzip
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open, b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}}
_ZIP = b"PK\x03\x04"
_PIECE = 1 << 20  # bytes
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError, zlib.error,
           EOFError, RuntimeError)


class Archive(NamedTuple):
    file: IO[bytes]
    members: dict[str, range]  #: their bytes in it
    is_unpacked: bool  #: into a temporary file, which has no name


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(tarfile.BLOCKSIZE)
    file.seek(0)
    return head


def _unpacker(head: bytes) -> Callable[..., Any] | None:
    return next((each for magic, each in _UNPACKERS.items() if head.startswith(magic)), None)


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:  # bz2's has none.
            raise
        raise ValueError(f"is truncated or damaged, or is not an archive ({error})") from None


def is_archive(file: IO[bytes]) -> bool:
    head = _head(file)
    if unpack := _unpacker(head):
        with _naming_damage():
            head = unpack(file).read(tarfile.BLOCKSIZE)
    return head.startswith(_ZIP) or head[257:262] == b"ustar"


def _packed_files(file: IO[bytes]) -> Iterator[tuple[str, int, Any]]:
    """The name, size and content of each."""
    if unpack := _unpacker(_head(file)):
        with unpack(file) as plain, tarfile.open(fileobj=plain, mode="r|") as tar:
            yield from ((item.name, item.size, tar.extractfile(item))
                        for item in tar if item.isreg())
            while plain.read(_PIECE):  # The checksum comes last.
                pass
    else:
        with zipfile.ZipFile(file) as zipped:
            yield from ((item.filename, item.file_size, zipped.open(item))
                        for item in zipped.infolist() if not item.is_dir())


def _unpack(file: IO[bytes], spool: IO[bytes]) -> Iterator[tuple[str, range]]:
    for name, size, content in _packed_files(file):
        # The folder may be held in memory, so half of it stays free.
        if size > (free := shutil.disk_usage(tempfile.gettempdir()).free) / 2:
            raise ValueError(f"unpacks to {size / 1e9:,.1f} GB, and {tempfile.gettempdir()} has "
                             f"{free / 1e9:,.1f} GB free; set TMPDIR to a folder with twice that "
                             "size")
        start = spool.tell()
        shutil.copyfileobj(content, spool, _PIECE)
        spool.flush()
        yield name, range(start, spool.tell())


@contextmanager
def open_archive(file: IO[bytes]) -> Iterator[Archive]:
    """A plain tar file is read where it lies."""
    def listing(found: Any) -> dict[str, range]:
        """Without the side files of macOS."""
        with _naming_damage():
            return {str(Path(name)): place for name, place in found()
                    if not Path(name).name.startswith("._")}

    head = _head(file)
    if _unpacker(head) or head.startswith(_ZIP):
        with tempfile.TemporaryFile() as spool:
            yield Archive(spool, listing(lambda: _unpack(file, spool)), True)
    else:
        yield Archive(file, listing(lambda: (
            (item.name, range(item.offset_data, item.offset_data + item.size))
            for item in tarfile.open(fileobj=file, mode="r:") if item.isreg())), False)
