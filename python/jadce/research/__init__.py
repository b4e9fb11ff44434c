# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of `jadce sweep`, `jadce plan` and `jadce figures`. They are not public."""
