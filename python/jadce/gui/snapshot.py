# SPDX-License-Identifier: GPL-3.0-or-later
"""What the dashboard block hands to its widget."""

import dataclasses

import numpy as np


@dataclasses.dataclass
class Status:
    """The totals so far, and the alarm."""

    frames: int = 0
    dropped: int = 0
    overflows: int = 0
    packets: int = 0
    undecoded: int = 0
    alarm: bool = False
    cause: str = ""  # of the last alarm, which may have cleared
    alarm_frame: int = 0  # at which it last rose or cleared
    advice: str = ""  # that came with the alarm, while it is up
    # For each fault of the front end: its text, and whether it was corrected.
    findings: dict[str, tuple[str, bool]] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class Snapshot:
    """The recent frames, oldest first."""

    status: Status
    numbers: list[int]  # of the frames that the estimator has reported
    active: list[np.ndarray]  # the devices of each
    delays: list[np.ndarray]  # of those devices
    judged: np.ndarray  # a row for each frame of the monitor: number, observed and predicted dB
    packets: list[str]  # a line of text for each of the last ones
