# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command shows on a terminal while it works."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from tqdm import tqdm

_TICK = 0.5  # seconds


@contextmanager
def progress_bar(total: float | None, unit: str = "row", hidden: bool = False,
                 count: Callable[[], int] | None = None, **options: Any) -> Iterator[Any]:
    """A tqdm bar whose clock runs even while a single step takes long.

    With `count`, it asks that for the steps done."""
    done = threading.Event()
    with tqdm(total=total, unit=unit, unit_scale=unit == "row", leave=False, smoothing=0.05,
              disable=hidden or not sys.stderr.isatty(), **options) as bar:
        def tick() -> None:
            while not done.wait(_TICK):
                if count:
                    bar.update(count() - bar.n)
                bar.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            done.set()
            clock.join()


def working(label: str) -> AbstractContextManager[Any]:
    """For work that has no steps to count."""
    return progress_bar(None, desc=label, bar_format="{desc}: {elapsed}")
