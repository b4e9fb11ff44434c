# SPDX-License-Identifier: GPL-3.0-or-later
"""The capture that examples/replay.grc plays, so that it runs from any folder."""

import argparse
import os
from pathlib import Path

from .commands import record


def sample_recording() -> str:
    """The name of a simulated capture and its model in the user's cache, made on first use."""
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    name = os.path.join(cache, "jadce", "replay")
    endings = (".sigmf-meta", ".sigmf-data", ".model.yaml")
    if not all(os.path.exists(name + ending) for ending in endings):
        parser = argparse.ArgumentParser()
        record.add_arguments(parser)
        record.run(parser.parse_args([name, *(
            "--force --frames 400 --format ci8 --beacon 256 --period 600 --idle 600 "
            "--carrier-offset 1e-3 --overflow 60000:2000").split()]))
    return name
