# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits the text of a matrix into rows of cells, finding its separator on the way."""

import csv
import re
from typing import NamedTuple

from .text_numbers import UNSIGNED, parse_number

MAX_CELLS = 1 << 22
_MAX_LINES = 1 << 18


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    line: int
    cells: list[str]


_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ")
# A spreadsheet's error values start like a comment, and skipping one would lose a row.
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|NV\b|[A-Z/0]{3,7}[!?]|#{2,}[,;\t]))")
_OPENING = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:(?:np\.)?array\()?(?=\[[\s\[(]*+(?:[-+.0-9]|$))")
_PAIR = re.compile(r"\(([+-]?[0-9.eE+-]{1,40}), ?([+-]?)([0-9.][0-9.eE+-]{0,40})\)")
_SPACED_PAIR = rf"(?<!\S)([+-]?(?>{UNSIGNED})) ([+-](?>{UNSIGNED})[ij])(?!\S)"


def _refuse_other_formats(text: str) -> None:
    """These keep a matrix's shape in comments, so their numbers alone would read wrongly."""
    if text.startswith("%%MatrixMarket"):
        raise ValueError("is a Matrix Market file; save the matrix as .npy, .mat or plain text")
    kinds = re.findall(r"^# name: .*\n# type: (.*)\n(# ndims)?", text, re.MULTILINE)
    plain = r"(float )?(complex |bool )?(matrix|scalar)"
    if len(kinds) > 1 or any(ndims or not re.fullmatch(plain, kind) for kind, ndims in kinds):
        raise ValueError("is in Octave's text format and holds more than one plain matrix; "
                         "save it with save('-v7', ...)")


def _bracketed_rows(lines: list[Line], start: int) -> list[Line]:
    """The rows of `[1 2; 3 4]`, or of `[[1, 2], [3, 4]]`, whose rows may wrap."""
    text = "\n".join(line.text for line in lines)[start:]
    body, closing, rest = text[1:].rpartition("]")
    if not closing or not re.fullmatch(r"(,\s*+dtype=[\w.]++)?[\s);]*+", rest):
        raise ValueError(f"line {lines[-1].number}: the matrix must end with its closing ']', "
                         "with no transpose or other text after it")
    if body.lstrip().startswith("["):
        pieces = body.split("]")
        texts = [piece.lstrip(", \t\n").removeprefix("[") for piece in pieces]
    else:
        pieces = texts = re.split(r"(?<=[;\n])", body)
    rows, index = [], 0
    for piece, row in zip(pieces, texts):
        index += piece.count("\n")
        number = lines[index - piece.endswith("\n")].number
        rows.append(Line(number, " ".join(row.replace(",", " ").rstrip(";").split())))
    return [row for row in rows if row.text]


def _commas_separate(lines: list[Line]) -> bool:
    """Whether commas part the cells of lines that have no tab or semicolon between cells."""
    texts = [line.text.strip() for line in lines]
    if not any("," in text for text in texts):
        return False
    if any(re.search(r'[."]|, | ,|,[-+(,]|^,|,$', text) for text in texts):
        return True
    if any(re.search(r"[0-9ij)] ++[-+(]*+[0-9]", text) for text in texts):
        return False  # 1,5 2,5
    if any(parse_number(text.rstrip(";")) is None for text in texts):
        return True
    if any(parse_number(cell) is None for text in texts for cell in text.rstrip(";").split(",")):
        return False  # 1,5+2,5i
    if re.fullmatch(r"(?:-?[1-9]|0),[0-9]\n(?:-?[1-9]|0),[0-9]", "\n".join(texts)):
        return True  # A 2 x 2 matrix of digits is the one reading that we take for granted.
    line = next(line for line in lines if "," in line.text)
    raise ValueError(f"line {line.number}: {line.text.strip()[:40]!r} is ambiguous: two numbers, "
                     "or one with a decimal comma; give decimal='.' or decimal=','")


def _separator(lines: list[Line], decimal: str | None) -> str:
    # Titles may hold any punctuation, so only the lines that have no word in them vote.
    lines = [line for line in lines if re.search(r"[0-9ij]", line.text)
             and not re.search(r"[^\W\d_eEdDijIJ]|[^\W\d_]{2}", line.text)] or lines[-1:]
    for mark in ";\t":
        # A mark beside a comma, or at the end of a line, is padding.
        inner = re.compile(rf'[^\s,{mark}] *+{mark}[ {mark}]*+[^\s,{mark}]')
        if any(inner.search(line.text) for line in lines):
            return mark
    if decimal == ",":
        return "," if any('"' in line.text for line in lines) else " "
    if decimal == ".":
        return "," if any("," in line.text for line in lines) else " "
    return "," if _commas_separate(lines) else " "


def _split_at_spaces(lines: list[Line]) -> list[Row]:
    """Keeps `1 + 2i` whole, and `1 +2i` too if the file writes its numbers that way."""
    texts = [" ".join(line.text.replace('"', " ").split()).strip("; ") for line in lines]
    texts = [re.sub(r"(?<=[0-9.]) ([+-]) (?=[0-9.ij])|(?<=\() | (?=\))", r"\1", text)
             for text in texts]
    joined = [re.sub(_SPACED_PAIR, r"\1\2", text) for text in texts]
    if joined != texts:
        if any(new.count(" +") < old.count(" +") for old, new in zip(texts, joined)) or any(
                re.search(r"[0-9.][+-][0-9]*+\.[0-9]*+j", text) for text in texts):
            texts = joined
        elif 2 * len(joined[-1].split()) == len(texts[-1].split()) and len(
                {len(text.split()) for text in joined[-2:]}) == 1:
            raise ValueError(f"line {lines[-1].number}: {' '.join(texts[-1].split()[:2])!r} is "
                             "ambiguous: one complex number or two; put commas between numbers")
    return [Row(line.number, text.split()) for line, text in zip(lines, texts)]


def _split_at(separator: str, line: Line) -> Row:
    text = line.text if separator == ";" else line.text.rstrip("; ")
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {line.number}: {error}") from None
    return Row(line.number, [" ".join(cell.split()).strip("'") for cell in cells])


def split_cells(text: str, decimal: str | None, skip_rows: int) -> tuple[list[Row], str]:
    """The rows that are neither empty nor comments, and their separator."""
    _refuse_other_formats(text)
    if text.count("\n") > _MAX_LINES:
        raise ValueError(f"has over {_MAX_LINES:,} lines, the limit for text; save it as .npy")
    # Each of these parts two cells at most, and spaces are counted once they are merged.
    if sum(map(text.count, "\n,;\t")) > MAX_CELLS or len(text.split(None, MAX_CELLS)) > MAX_CELLS:
        raise ValueError(f"has over {MAX_CELLS:,} cells, the limit for text; save it as .npy")
    numbered = enumerate(text.translate(_LOOKALIKES).split("\n")[skip_rows:], skip_rows + 1)
    lines = [Line(number, line) for number, line in numbered
             if line.strip(' \t\f,;"') and not _COMMENT.match(line)]
    for index, line in enumerate(lines[:10]):
        if opening := _OPENING.match(line.text):
            rows = _split_at_spaces(_bracketed_rows(lines[index:], opening.end()))
            return _split_at_spaces(lines[:index]) + rows, " "
    if not any(mark in text for mark in ";\t") and decimal != ",":
        # (1,2), as C++ and Octave print a complex number.
        lines = [Line(number, _PAIR.sub(lambda m: f"({m[1]}{m[2] or '+'}{m[3]}j)", line))
                 for number, line in lines]
    separator = _separator(lines, decimal)
    if separator == " ":
        return _split_at_spaces(lines), separator
    return [_split_at(separator, line) for line in lines], separator
