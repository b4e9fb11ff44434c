# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce prach` does to a recording."""
