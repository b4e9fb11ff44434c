# SPDX-License-Identifier: GPL-3.0-or-later
"""Real and complex numbers as MATLAB, NumPy, Fortran, spreadsheets and people spell them."""

import re

UNSIGNED = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_REAL = re.compile(rf"[+-]?{UNSIGNED}")
# Old versions of NumPy write "+-" before a negative imaginary part.
_COMPLEX = re.compile(
    rf"(?:(?P<real>[+-]?{UNSIGNED}) ?(?=[+-]))?(?P<sign>\+ ?-|[+-]|) ?"
    rf"(?:(?P<imag>{UNSIGNED}) ?\*? ?[ijIJ]|[ij])")
_PLAIN = str.maketrans(",dD", ".ee")
# Longer than any printed double, and short enough that no pattern can take long.
LONGEST = 128


def parse_number(text: str) -> float | complex | None:
    """The value of `1e-3`, `1,5`, `1 + 2i`, `-j` or `(1+2j)`; None if it is not a number.

    A comma is a decimal mark here. `(2)` is no number: a spreadsheet may mean -2 by it.
    """
    if len(text) > LONGEST:
        return None
    if _REAL.fullmatch(text):
        return float(text.translate(_PLAIN))
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    parts = _COMPLEX.fullmatch(text)
    if not parts:
        return None
    imag = float((parts["imag"] or "1").translate(_PLAIN))
    return complex(float((parts["real"] or "0").translate(_PLAIN)),
                   -imag if "-" in parts["sign"] else imag)
