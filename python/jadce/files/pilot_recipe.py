# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the generator that made a model's pilots, so that a file need not list them."""

from typing import Any

import numpy as np

from .. import jadce_python as core
from ..signatures import parameters


def find_recipe(pilots: np.ndarray) -> dict[str, Any] | None:
    """The keys of a model file that give these single-precision pilots to the last bit, if
    this process has lately generated them, at any scale."""
    for name, arguments, tail in reversed(list(core._pilot_recipes)):
        if arguments[:2] != pilots.shape:
            continue
        own = pilots[-len(tail):, -1]
        measured = float(np.linalg.norm(own.astype(complex)) / np.linalg.norm(tail))
        # Unit power a sample is the usual scale that has no short decimal.
        for scale in 1.0, len(pilots) ** 0.5, float(f"{measured:.6g}"):
            maker = getattr(core, name)
            if np.array_equal((scale * tail).astype(np.complex64), own) and np.array_equal(
                    (scale * maker(*arguments)).astype(np.complex64), pilots):
                return {"generator": name.removesuffix("_pilots"),
                        **dict(list(zip(parameters(maker), arguments))[2:]),
                        **({} if scale == 1 else {"scale": scale})}
    return None
