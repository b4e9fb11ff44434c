# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files for every command: whole or absent, and never over another file unasked.

Call `check_free` before long work, so that a name in use is refused at once.
"""

import argparse
import csv
import errno
import os
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .. import ending
from .reading import PathLike

#: As a caller in Python writes it. The command shows its flag instead.
FORCE = "force=True"


def add_force_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def check_free(*paths: PathLike, force: bool = False) -> None:
    """Raises OSError if one of these files may not be written."""
    for path in map(Path, paths):
        if path.exists() and not path.is_file():
            raise FileExistsError(errno.EEXIST, "exists and is not a regular file", str(path))
        if path.exists() and not force:
            raise FileExistsError(errno.EEXIST, f"exists; give {FORCE} to replace it", str(path))
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, "is not a folder", str(folder))
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, "no permission to write there", str(path))


@contextmanager
def open_output(path: PathLike, mode: str = "w", *, force: bool = False) -> Iterator[IO[Any]]:
    """A file ("w" for UTF-8 text, or "wb") that takes its name only if the block succeeds.

    In a command, a signal waits for that. Long work within goes through `ending.until_stopped`.
    """
    check_free(path, force=force)
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".jadce-{secrets.token_hex(6)}.part")
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    with ending.held():
        try:
            with open(draft, mode.replace("w", "x"), **options) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            check_free(path, force=force)  # The name may have been taken meanwhile.
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def _open_live(path: PathLike, force: bool) -> IO[Any]:
    check_free(path, force=force)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return open(path, "w" if force else "x", buffering=1, encoding="utf-8", newline="")


@contextmanager
def own_stdout() -> Iterator[IO[bytes]]:
    """Standard output for results alone. From now on, what GNU Radio's log and drivers print
    there goes to standard error, also as they shut down."""
    sys.stdout.flush()
    with open(os.dup(1), "wb", buffering=0) as kept:
        os.dup2(2, 1)
        yield kept


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


@contextmanager
def open_csv(path: PathLike, columns: Sequence[str], *, version: int = 1,
             force: bool = False,
             live: bool = False) -> Iterator[Callable[[Iterable[object]], None]]:
    """Yields a function that writes one row. Pass numbers as numbers, and None for no value.

    The version goes in a last column, `format_version`, as CSV has no comment lines.
    A `live` file has its name and each row at once, for a run that has no end.
    """
    opened: Any = _open_live(path, force) if live else open_output(path, force=force)
    with opened as file:
        writer = csv.writer(file)
        writer.writerow([*map(_cell, columns), "format_version"])

        def write_row(row: Iterable[object]) -> None:
            writer.writerow([*map(_cell, row), version])

        yield write_row


def spaced(values: Iterable[float]) -> str:
    """Numbers for one cell, between spaces."""
    return " ".join(f"{value:.6g}" for value in values)


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Iterable[object]], *,
              version: int = 1, force: bool = False) -> None:
    with open_csv(path, columns, version=version, force=force) as write_row:
        for row in rows:
            write_row(row)


def new_figure(width: float = 8, height: float = 4.5) -> Any:
    """A Matplotlib figure of this size in inches, which needs no display and no pyplot."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def plot_text(text: str) -> str:
    """Users' text for a title or label: Matplotlib would typeset what lies between dollars."""
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def figure_format(path: PathLike) -> str:
    """The format that the name's ending says, or PNG if it has none."""
    from matplotlib.backend_bases import FigureCanvasBase

    ending = Path(path).suffix[1:].lower() or "png"
    if ending not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{path}: its ending names no picture format, such as .png, .pdf or .svg")
    return ending


def save_figure(figure: Any, path: PathLike, *, dpi: int = 110, force: bool = False) -> None:
    with open_output(path, "wb", force=force) as file:
        figure.savefig(file, format=figure_format(path), dpi=dpi)


def printable(payload: bytes) -> str:
    """A stranger's bytes as one line of text, with all that could act on a screen escaped."""
    text = payload.replace(b"\\", b"\\\\").decode("utf-8", "backslashreplace")
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
