# SPDX-License-Identifier: GPL-3.0-or-later
"""What every reader needs: safe opening, text decoding and messages that name the place."""

import codecs
import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

PathLike = str | os.PathLike[str]

# The UTF-32 mark starts with the UTF-16 one, so it comes first.
_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
          (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Puts the place in front of a ValueError's message."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A value from a file, short enough for a message."""
    if isinstance(value, (list, dict)):
        return "a list" if isinstance(value, list) else "a mapping"
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 48 else text[:44] + "..."


def open_input(path: PathLike) -> BinaryIO:
    """Opens a regular file. A pipe or a device could block, or never end."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise OSError(errno.EINVAL, "is not a regular file", os.fspath(path))
    return open(path, "rb")


def read_limited(file: BinaryIO, limit: int, advice: str = "") -> bytes:
    size = os.fstat(file.fileno()).st_size
    if size > limit:
        raise ValueError(f"has {size:,} bytes, past the limit of {limit >> 20} MiB{advice}")
    file.seek(0)
    return file.read(size)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = data[start:400:2]
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def decode_text(data: bytes) -> str:
    """Text in any Unicode encoding, with plain line ends and no byte-order mark.

    The bytes of a legacy code page become U+FFFD: harmless in a title or a comment, and an
    error in a number or a name.
    """
    text = data.decode(_encoding(data), errors="replace").replace("\ufeff", "")
    if "\0" in text:
        raise ValueError("is a binary file, not text")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
