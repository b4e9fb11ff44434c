# SPDX-License-Identifier: GPL-3.0-or-later
"""What all points of a sweep have in common."""

import pickle
from dataclasses import dataclass
from typing import Any

from gnuradio import jadce

from ..channel_set import ChannelSet


@dataclass(frozen=True)
class Study:
    """It travels to the workers."""

    seed: int
    #: The model that the settings vary: pickled, unless the sweep stays in this process.
    base: Any = None
    release: str = jadce.__version__
    kind: str = "pilots"  #: or "packets", or "aloha"
    channels: ChannelSet | None = None

    def model(self) -> Any:
        return pickle.loads(self.base) if isinstance(self.base, bytes) else self.base
