# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints a CMake list: the package folder for a prefix, GNU Radio's own, and Python's version."""

import site
import sys
from pathlib import Path

from gnuradio import gr

prefix = Path(sys.argv[1])
version = f"{sys.version_info.major}.{sys.version_info.minor}"
# The "lib" keeps the prefix /usr out of /usr/local/lib.
searched = [Path(folder).relative_to(prefix) for folder in site.getsitepackages()
            if folder.startswith(str(prefix / "lib"))]
# The fallback is also what Python searches under ~/.local.
folder = searched[0] if searched else f"lib/python{version}/site-packages"
print(folder, Path(gr.__file__).parents[2], version, sep=";", end="")
