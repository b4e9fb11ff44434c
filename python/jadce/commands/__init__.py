# SPDX-License-Identifier: GPL-3.0-or-later
"""One module a command: a docstring, `add_arguments(parser)` and `run(args) -> int`."""
