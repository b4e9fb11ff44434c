# SPDX-License-Identifier: GPL-3.0-or-later
"""Joint activity detection and channel estimation for grant-free random access."""

from .jadce_python import *  # noqa: F401,F403
