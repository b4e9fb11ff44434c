# SPDX-License-Identifier: GPL-3.0-or-later
"""A matrix from text as MATLAB, NumPy and spreadsheets write it, or the reason why not."""

import re

import numpy as np

from .reading import shown
from .text_cells import Row, split_cells
from .text_numbers import parse_number

_MISSING = re.compile(r"[-+(]*(nan|inf|infinity|n/?a|null|none|true|false|#.+)\b.?|[-+(]*nan.*",
                      re.IGNORECASE)
_MOST_TITLES = 200
_CHANCE_COUNT = 7  # Data seldom counts further than this, or has one zero in more rows.
_WHOLE = re.compile(r"[+-]?[0-9]*")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _is_word(cell: str) -> bool:
    looks_like_one = cell[:1].isalpha() or re.search(r"[^\W\d_]{3}", cell)
    return bool(looks_like_one) and parse_number(cell) is None and not _MISSING.fullmatch(cell)


def _is_title(row: Row, width: int) -> bool:
    """A row with as many cells as the data is more likely damaged data, unless words prevail."""
    cells = [cell for cell in row.cells if cell]
    words = sum(map(_is_word, cells))
    numbers = sum(parse_number(cell) is not None for cell in cells)
    if not words:
        return not re.search(r"\w", "".join(cells))  # A rule of dashes.
    return words > numbers or (len(cells) != width and numbers <= 4)


def _counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in starts)


def _all_whole(rows: list[Row]) -> bool:
    return all(_WHOLE.fullmatch(cell) for row in rows for cell in row.cells)


def _may_number_columns(top: Row, rest: list[Row]) -> bool:
    """Whether the first row is 0, 1, ... as pandas heads a table, and unlike the rows below."""
    if not _counts(top.cells, (0,)):
        return False
    if not any(_all_whole([row]) for row in rest):
        return True
    # Among whole numbers, it is out of place if it holds one that no other row reaches.
    below = [abs(parse_number(cell) or 0) for row in rest for cell in row.cells]
    if len(top.cells) > 2:
        return max(below) < len(top.cells) - 1 or len(top.cells) > _CHANCE_COUNT
    return len(rest) > _CHANCE_COUNT and 0 not in below


def _without_labels(rows: list[Row], trust_first: bool) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows without the titles and labels that tables get."""
    width = sum(map(bool, rows[-1].cells))
    opening = rows[:_MOST_TITLES]
    first = next((i for i, row in enumerate(opening) if not _is_title(row, width)), None)
    if first is None:
        raise ValueError(f"holds no matrix: line {opening[-1].line} still has the text "
                         f"{shown(' '.join(opening[-1].cells))}")
    names, rows = (rows[first - 1].cells if first else []), rows[first:]
    top, rest = rows[0], rows[1:]
    if rest and not top.cells[0] and _counts(top.cells[1:]) and _counts(
            [row.cells[0] for row in rest]):
        names, rows = top.cells, rest
    elif rest and not names and not trust_first and _may_number_columns(top, rest):
        raise ValueError(f"line {top.line} is ambiguous: 0, 1, ... may be data or the columns' "
                         f"numbers; give skip_rows={top.line} to drop it or skip_rows=0 to keep it")
    if len(names) != len(rows[0].cells) or len(names) < 2:
        return [], rows
    labels = [row.cells[0] for row in rows]
    unlabelled = [Row(row.line, row.cells[1:]) for row in rows]
    if not names[0] and (_counts(labels) or all(map(_is_word, labels))):
        return names[1:], unlabelled
    if len(rows) > 2 and _counts(labels) and not _all_whole(unlabelled):
        raise ValueError(f"the first column, {shown(names[0])}, counts the rows; delete it, or "
                         f"give skip_rows={rows[0].line - 1} if it is data")
    return names, rows


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drops the empty columns that a spreadsheet leaves on either side."""
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    columns = slice(min(used), max(used) + 1)
    return [Row(row.line, row.cells[columns]) for row in rows]


def _check_marks(rows: list[Row], separator: str, decimal: str | None) -> None:
    """Refuses a comma or a point that may group thousands."""
    marked = {mark: [(row.line, cell) for row in rows for cell in row.cells if mark in cell]
              for mark in ".,"}
    if decimal is None and not (marked["."] and marked[","]):
        # Semicolons are the sign of decimal commas; without them points are expected.
        unusual = marked["." if separator == ";" else ","]
        if unusual and all(_GROUPED.fullmatch(cell) for _, cell in unusual):
            line, cell = unusual[0]
            raise ValueError(f"line {line}: {cell!r} is ambiguous: a fraction, or thousands; give "
                             f"decimal={cell[-4]!r}, or save it without thousands separators")
        return
    decimal = decimal or max(marked, key=lambda mark: len(marked[mark]))
    for line, cell in marked["," if decimal == "." else "."][:1]:
        raise ValueError(f"line {line}: {shown(cell)} does not go with the decimal mark "
                         f"{decimal!r}; use one mark, and no thousands separators")


def _values(row: Row) -> list[float | complex]:
    values = []
    for column, cell in enumerate(row.cells, 1):
        value = parse_number(cell)
        if value is None:
            cause = f"{shown(cell)} is not a finite number" if cell else "the cell is empty"
            raise ValueError(f"line {row.line}, column {column}: {cause}")
        values.append(value)
    return values


def _holds_parts(names: list[str]) -> bool:
    """Whether the columns are headed real, imag, real, imag..."""
    patterns = (r"(?<![a-z])re(al)?(?![a-z])", r"(?<![a-z])im(ag(inary)?)?(?![a-z])")
    return len(names) % 2 == 0 and bool(names) and all(
        re.search(patterns[i % 2], name.lower()) for i, name in enumerate(names))


def parse_matrix(text: str, decimal: str | None = None, skip_rows: int | None = None) -> np.ndarray:
    """See `load_matrix` for the arguments."""
    rows, separator = split_cells(text, decimal, skip_rows or 0)
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise ValueError("holds no numbers")
    names, rows = _without_labels(_without_margins(rows), trust_first=skip_rows is not None)
    values = [_values(row) for row in rows]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise ValueError(f"line {row.line} has {len(row.cells)} numbers, but line "
                             f"{rows[0].line} has {len(rows[0].cells)}")
    _check_marks(rows, separator, decimal)
    matrix = np.array(values)
    if _holds_parts(names) and np.isrealobj(matrix):
        return matrix.view(np.complex128)
    return matrix
