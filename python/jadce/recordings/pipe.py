# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples from a pipe, as a recording whose length shows only at its end."""

import os
import select
import stat
import sys
from pathlib import Path
from typing import Any

from .locating import raw_dataset, refuse_other_formats
from .recording import Recording, whole_rows
from .sigmf import Dataset

ENDLESS = 1 << 62  # bytes
_PATIENCE = 0.05  # seconds of one read, so that a silent pipe does not hold up Ctrl-C


def is_pipe(name: str) -> bool:
    return name == "-" or os.path.exists(name) and stat.S_ISFIFO(os.stat(name).st_mode)


class PipedRecording(Recording):
    """It is read once, in order. A read gives the rows that have come, which may be none."""

    def _open(self, paths: Any, datatype: str | None, antennas: int | None,
              variable: str | None) -> tuple[list[Path], list[Dataset]]:
        if len(paths) > 1 or variable:
            raise ValueError("a pipe holds the raw samples of all antennas, so name nothing else")
        self._connect(paths[0])
        self._held, self._taken = b"", 0
        path = Path("stdin" if paths[0] == "-" else paths[0])
        part = raw_dataset(path, datatype, antennas or 1, ENDLESS)
        part.end -= ENDLESS % part.row_bytes
        return [path], [part]

    def _connect(self, name: str) -> None:
        self._pipe = sys.stdin.buffer if name == "-" else open(name, "rb", buffering=0)
        if self._pipe.isatty():
            raise ValueError("- stands for samples on standard input, but that is a terminal")

    def _receive(self, size: int, patience: float) -> bytes | None:
        """Up to so many bytes: none at the end, and None if there are none yet."""
        is_ready = select.select([self._pipe], [], [], patience)[0]
        return os.read(self._pipe.fileno(), size) if is_ready else None

    def _measure_mean(self) -> Any:
        raise ValueError("--remove-dc reads the samples twice, which a pipe does not allow")

    def _bytes(self, part: Dataset, offset: int, size: int) -> bytes:
        more = self._receive(size - len(self._held), _PATIENCE)
        if more is not None:
            self._held += more
            if self._taken == 0:
                refuse_other_formats(self.path, self._held)
            if not more:
                part.end = self._taken + len(self._held)
                self.rows, self.damage = whole_rows(part)
        whole = len(self._held) - len(self._held) % part.row_bytes
        data, self._held = self._held[:whole], self._held[whole:]
        self._taken += whole
        return data

    @property
    def known_rows(self) -> None:
        return None
