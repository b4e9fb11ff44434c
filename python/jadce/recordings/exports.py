# SPDX-License-Identifier: GPL-3.0-or-later
"""Results for other programs: a line of JSON for each frame, and MATLAB files."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..files import output
from ..files.reading import PathLike
from .decoder import DecodedFrame
from .packets import note_on
from .playback import Listener

FORMAT_VERSION = 1
_LARGEST_VARIABLE = 2 ** 31 - 256  # bytes, in a MATLAB v5 to v7 file


def pilot_facts(frame: DecodedFrame) -> dict[str, Any]:
    return {"frame": frame.number, "status": frame.status, "row": frame.row,
            **{key: getattr(frame, key).tolist()
               for key in ("devices", "activity", "delays", "offsets")},
            "channels_real": frame.channels.real.tolist(),
            "channels_imag": frame.channels.imag.tolist(),
            **{key: getattr(frame, key)
               for key in ("nmse", "residual", "iterations", "carrier_offset")},
            "note": frame.advice}


def packet_facts(frame: tuple[int, Any]) -> dict[str, Any]:
    number, found = frame
    return {"frame": number, "status": found.status,
            **{key: getattr(found, key).tolist()
               for key in ("devices", "snr_db", "delays", "offsets", "undecoded")},
            "payloads": [payload.hex() for payload in found.payloads],
            "note": note_on(found)}


class JsonLines:
    """A listener that prints each frame at once, after passing it on."""

    def __init__(self, listener: Listener, facts: Callable[[Any], dict[str, Any]]) -> None:
        self._listener, self._facts = listener, facts

    def _print(self, facts: dict[str, Any]) -> None:
        print(json.dumps({**facts, "format_version": FORMAT_VERSION}), flush=True)

    def decoded(self, frame: Any) -> None:
        self._listener.decoded(frame)
        self._print(self._facts(frame))

    def lost(self, first: int, count: int, reason: str) -> None:
        self._listener.lost(first, count, reason)
        self._print({"frame": first, "status": "lost", "count": count, "note": reason})


def write_mat(path: PathLike, arrays: Mapping[str, np.ndarray], force: bool) -> None:
    """Lists become columns, and whole numbers doubles, which MATLAB can compute with."""
    from scipy.io import savemat

    columns = {name: array.astype(float) if array.dtype.kind == "i" else array
               for name, array in arrays.items()}
    for name, array in columns.items():
        if array.nbytes > _LARGEST_VARIABLE:
            raise ValueError(f"{path}: was not written, as `{name}` is past MATLAB's 2 GiB for "
                             "one variable; the other results are whole")
    with output.open_output(path, "wb", force=force) as file:
        savemat(file, {**columns, "format_version": np.array(float(FORMAT_VERSION))},
                oned_as="column")
