# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the PRACH captures and tables from elsewhere are, if anywhere."""

import os
from pathlib import Path

import pytest

OUTSIDE = Path(os.environ.get("JADCE_OUTSIDE_DATA", ""), "prach")
needs_outside = pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ,
                                   reason="needs the outside data")
