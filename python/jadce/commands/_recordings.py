# SPDX-License-Identifier: GPL-3.0-or-later
"""What `record` and `decode` share."""

import argparse
import os
import sys
from collections.abc import Callable
from typing import Any

from tqdm import tqdm

from ..recordings import sigmf


def whole(least: int, most: int = 10 ** 12) -> Callable[[str], int]:
    """An argument type for a whole number in a range."""
    def convert(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {least} to {most:,}")
        return int(text)
    return convert


def add_framing_arguments(group: Any) -> None:
    group.add_argument("--beacon", type=whole(0, 16384), metavar="LENGTH",
                       help="samples in the beacon that starts each frame, such as 256; 0 for none")
    group.add_argument("--guard", type=whole(0, 65536), metavar="ROWS",
                       help="silence between beacon and pilots (default 16)")
    group.add_argument("--period", type=whole(0), metavar="ROWS",
                       help="from the start of one frame to the next, if that is fixed")


def without_suffix(name: str) -> str:
    """The name that a recording's files share."""
    if not os.path.basename(name).strip("."):
        raise ValueError(f"{name!r} is a folder; add a name for the files in it")
    for suffix in sigmf.META, sigmf.DATA, sigmf.COLLECTION, sigmf.ARCHIVE:
        name = name.removesuffix(suffix)
    return os.path.expanduser(name)


def progress_bar(rows: int | None) -> Any:
    """Shown only on a terminal."""
    return tqdm(total=rows, unit="row", unit_scale=True, leave=False,
                disable=not sys.stderr.isatty())
