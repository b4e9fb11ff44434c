# SPDX-License-Identifier: GPL-3.0-or-later
"""A matrix from text as MATLAB, NumPy and spreadsheets write it, or the reason why not."""

import re

import numpy as np

from .reading import shown
from .text_cells import Row, split_cells
from .text_labels import counts, may_label, steps_evenly
from .text_numbers import parse_number

_MISSING = re.compile(r"[-+(]*(nan|inf|infinity|n/?a|null|none|true|false|#.+)\b.?|[-+(]*nan.*",
                      re.IGNORECASE)
_MOST_TITLES = 200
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


def _without_titles(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows below them."""
    width = sum(map(bool, rows[-1].cells))
    opening = rows[:_MOST_TITLES]
    first = next((i for i, row in enumerate(opening) if not _is_title(row, width)), None)
    if first is None:
        raise ValueError(f"holds no matrix: line {opening[-1].line} still has the text "
                         f"{shown(' '.join(opening[-1].cells))}")
    names = rows[first - 1].cells if first else []
    return names if len(names) == len(rows[first].cells) else [], rows[first:]


def _without_columns(count: int, names: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    if count >= len(rows[0].cells):
        raise ValueError(f"skip_columns is {count}, which leaves none of {len(rows[0].cells)}")
    return names[count:], [Row(row.line, row.cells[count:]) for row in rows]


def _without_plain_labels(names: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """A corner that is no number shows that the first row and column are labels."""
    def are_labels(cells: list[str]) -> bool:
        return counts(cells) or steps_evenly(cells) or all(map(_is_word, cells))

    (corner, *heads), labels = rows[0].cells, [row.cells[0] for row in rows]
    if heads and labels[1:] and are_labels(heads) and are_labels(labels[1:]) and (
            not corner or _is_word(corner) and len(labels) > 2):
        return _without_columns(1, rows[0].cells, rows[1:])
    if names[1:] and not names[0] and are_labels(labels):
        return _without_columns(1, names, rows)
    return names, rows


def _check_first_row(rows: list[Row]) -> None:
    top, *rest = (row.cells for row in rows)
    if may_label(top, rest):
        raise ValueError(f"line {rows[0].line} is ambiguous: {', '.join(top[:2])}, ... may be data "
                         f"or a header that numbers the columns; give skip_rows={rows[0].line} to "
                         "drop it or skip_rows=0 to keep it")


def _check_outer_columns(rows: list[Row]) -> None:
    columns = list(zip(*(row.cells for row in rows)))
    for index, remedy in (0, "give skip_columns=1 to drop it"), (len(columns) - 1, "delete it"):
        if len(rows) > 2 and may_label(columns[index], columns[:index] + columns[index + 1:]):
            raise ValueError(f"column {index + 1} is ambiguous: {', '.join(columns[index][:2])}, "
                             f"... may be data or a label that counts the rows; {remedy}, or give "
                             "skip_columns=0 to keep it")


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


def parse_matrix(text: str, decimal: str | None = None, skip_rows: int | None = None,
                 skip_columns: int | None = None) -> np.ndarray:
    """See `load_matrix` for the arguments."""
    rows, separator = split_cells(text, decimal, skip_rows or 0)
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise ValueError("holds no numbers")
    names, rows = _without_titles(_without_margins(rows))
    names, rows = (_without_columns(skip_columns, names, rows) if skip_columns else
                   _without_plain_labels(names, rows))
    values = [_values(row) for row in rows]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise ValueError(f"line {row.line} has {len(row.cells)} numbers, but line "
                             f"{rows[0].line} has {len(rows[0].cells)}")
    _check_marks(rows, separator, decimal)
    if skip_rows is None and not names:
        _check_first_row(rows)
    # Release 1.1 kept a named first column if its name was skipped.
    is_kept = skip_rows and re.match(r'"?[^\W\d]', text.split("\n", skip_rows)[skip_rows - 1])
    if skip_columns is None and not is_kept and not _holds_parts(names):
        _check_outer_columns(rows)
    matrix = np.array(values)
    if _holds_parts(names) and np.isrealobj(matrix):
        return matrix.view(np.complex128)
    return matrix
