# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce decode` writes, in memory that does not grow with the recording."""

import math
import shutil
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..files import output
from .decoder import DecodedFrame
from .faults import Faults

FORMAT_VERSION = 1
SUFFIXES = (".devices.csv", ".channels.npz", ".png")
MAT_SUFFIX = ".channels.mat"
_COLUMNS = ("frame", "status", "count", "devices", "row", "nmse_db", "residual", "iterations",
            "carrier_offset", "note")
# One wrong index in the metadata must not fill the disk with lost frames.
_MOST_LOST_ROWS = 1000


def _places(model: Any) -> tuple[str, ...]:
    """The further columns that a model with propagation has."""
    return () if model.propagation is None else ("delays", "offsets")


class _ArraySpool:
    """The arrays of an .npz file, which grow on disk until their length is known."""

    def __init__(self, files: ExitStack, folder: Path, empty: dict[str, np.ndarray]) -> None:
        self._empty, self._length = empty, 0
        # Beside the output, as /tmp may itself be memory.
        self._spools = {name: files.enter_context(tempfile.TemporaryFile(dir=folder))
                        for name in empty}

    def append(self, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            self._spools[name].write(array.astype(self._empty[name].dtype).tobytes())
        self._length += len(array)

    def save(self, file: IO[bytes]) -> None:
        with zipfile.ZipFile(file, "w") as archive:
            with archive.open("format_version.npy", "w") as member:
                np.save(member, FORMAT_VERSION)
            for name, spool in self._spools.items():
                header = np.lib.format.header_data_from_array_1_0(self._empty[name])
                header["shape"] = (self._length, *header["shape"][1:])
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array_header_1_0(member, header)
                    spool.seek(0)
                    shutil.copyfileobj(spool, member)


class _Overview:
    """Activity and error over time, in columns that widen as the frames come."""

    COLUMNS = 512

    def __init__(self, devices: int) -> None:
        self._devices = devices
        self._per_row = -(-devices // 512)
        self._per_column = 1
        self._frames = 0
        # Rows: decoded frames, lost frames, the sums of NMSE and residual, then the devices.
        self._sums = np.zeros((4 - (-devices // self._per_row), self.COLUMNS))

    def _reach(self, frames: int) -> None:
        self._frames = frames
        while frames > self._per_column * self.COLUMNS:
            merged = self._sums[:, ::2] + self._sums[:, 1::2]
            self._sums = np.hstack([merged, np.zeros_like(merged)])
            self._per_column *= 2

    def decoded(self, frame: DecodedFrame) -> None:
        self._reach(frame.number + 1)
        column = self._sums[:, frame.number // self._per_column]
        column[:4] += 1, 0, frame.nmse, frame.residual
        np.add.at(column, 4 + frame.devices // self._per_row, 1 / self._per_row)

    def lost(self, first: int, count: int) -> None:
        self._reach(first + count)
        self._sums[1, first // self._per_column:(first + count - 1) // self._per_column + 1] += 1

    def figure(self, title: str) -> Any:
        columns = max(-(-self._frames // self._per_column), 1)
        sums = self._sums[:, :columns]
        means = np.ma.masked_invalid(sums[2:] / np.where(sums[0] > 0, sums[0], np.nan))
        edges = np.arange(columns + 1) * float(self._per_column) - 0.5
        figure = output.new_figure(9, 6.5)
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.3))
        top.imshow(means[2:], cmap="Blues", vmin=0, vmax=max(means[2:].filled(0).max(), 1e-9),
                   aspect="auto", origin="lower", interpolation="nearest",
                   extent=(edges[0], edges[-1], -0.5, len(means[2:]) * self._per_row - 0.5))
        top.set(title=f"Active devices in {output.plot_text(title)}", ylabel="device")
        for values, label in zip(means, ("estimated NMSE", "residual over the model's noise")):
            bottom.plot((edges[1:] + edges[:-1]) / 2, 10 * np.ma.log10(values), ".-", lw=1, ms=3,
                        label=label)
        spans = [(edges[column], self._per_column) for column in np.flatnonzero(sums[1])]
        for axes in (top, bottom) if spans else ():
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(),
                             color="tab:red", alpha=0.3, lw=0, label="lost frames")
        bottom.set(xlabel="frame", ylabel="dB", xlim=edges[[0, -1]])
        bottom.xaxis.get_major_locator().set_params(integer=True)
        bottom.grid(alpha=0.3)
        bottom.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
        return figure


class Results:
    """A Decoder's listener. It also keeps the totals for the summary."""

    def __init__(self, model: Any, write_row: Any, spool: _ArraySpool) -> None:
        self.statuses: Counter[str] = Counter()
        self.faults = Faults()
        self.frames = self.lost_frames = self.detections = self.misfits = 0
        self.right_noise = 0  #: frames whose idle rows have the model's noise, to 3 dB
        self._noise = np.diag(model.receiver.noise).real.mean()
        self.overview = _Overview(model.devices)
        self._write_row, self._spool, self._places = write_row, spool, _places(model)
        expected = model.prior.activity.sum()
        self._crowd = 2 * expected + 2 * math.sqrt(expected)

    def decoded(self, frame: DecodedFrame) -> None:
        self._write_row([
            frame.number, frame.status, len(frame.devices), " ".join(map(str, frame.devices)),
            frame.row, round(10 * math.log10(max(frame.nmse, 1e-30)), 2), round(frame.residual, 3),
            frame.iterations,
            None if frame.carrier_offset is None else round(frame.carrier_offset, 8),
            frame.advice, *(output.spaced(getattr(frame, name)) for name in self._places)])
        self._spool.append(frame=np.full(len(frame.devices), frame.number), device=frame.devices,
                           activity=frame.activity, channels=frame.channels, delay=frame.delays,
                           offset=frame.offsets)
        self.overview.decoded(frame)
        self.statuses[frame.status] += 1
        self.faults.add(len(frame.devices) > 0, frame.advice)
        self.frames += 1
        self.detections += len(frame.devices)
        # Scrambled samples can leave a small residual too, by making many devices active.
        crowded = len(frame.devices) > self._crowd and frame.status != "converged"
        self.misfits += crowded or not 0.25 < frame.residual < 4
        self.right_noise += 0.5 < (frame.idle_power or 0) / self._noise < 2

    def lost(self, first: int, count: int, reason: str) -> None:
        if count > _MOST_LOST_ROWS:
            reason += f"; so are the next {count - 1} frames"
        for number in range(first, first + (1 if count > _MOST_LOST_ROWS else count)):
            self._write_row([number, "lost", *[None] * 7, reason, *[None] * len(self._places)])
        self.overview.lost(first, count)
        self.lost_frames += count


@contextmanager
def open_results(stem: str, model: Any, title: str, force: bool) -> Iterator[Results]:
    """The three files take their names when the block ends, unless it raises."""
    table, arrays, plot = (Path(stem + suffix) for suffix in SUFFIXES)
    empty: dict[str, np.ndarray] = {
        "frame": np.empty(0, np.int64), "device": np.empty(0, np.int32),
        "activity": np.empty(0, np.float32), "delay": np.empty(0), "offset": np.empty(0),
        "channels": np.empty((0, model.antennas), "f4" if model.field == "real" else "c8")}
    with ExitStack() as files:
        write_row = files.enter_context(output.open_csv(
            table, _COLUMNS + _places(model), version=FORMAT_VERSION, force=force))
        spool = _ArraySpool(files, table.resolve().parent, empty)
        results = Results(model, write_row, spool)
        yield results
        spool.save(files.enter_context(output.open_output(arrays, "wb", force=force)))
    output.save_figure(results.overview.figure(title), plot, force=force)
