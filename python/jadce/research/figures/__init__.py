# SPDX-License-Identifier: GPL-3.0-or-later
"""One module a figure: `measure` gives its rows, `draw` plots them, `summary` sums them up."""
