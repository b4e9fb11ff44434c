# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a model file's text into arguments: numbers, lists, matrix files and generators."""

import cmath
import difflib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from .. import jadce_python as core
from ..signatures import Parameter, parameters  # noqa: F401  (release 1.0 had both here)
from .matrix_file import BY_NAME, load_matrix
from .reading import naming, shown
from .text_numbers import parse_number

_MOST_ENTRIES = 1 << 28  # of the largest mixture: 256 covariances for 1,024 antennas


def check_choice(what: str, word: object, choices: Collection[str]) -> None:
    if not isinstance(word, str) or word not in choices:
        close = difflib.get_close_matches(str(word)[:40].lower(), choices, n=1, cutoff=0.7)
        advice = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"
        raise ValueError(f"{shown(word)} is not a known {what}; {advice}")


def entries(value: object, keys: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """The entries of a mapping that have a value. A misspelt key is never passed over."""
    if not isinstance(value, dict):
        raise ValueError(f"must be a mapping of {', '.join(keys)}, but is {shown(value)}")
    for key in value:
        check_choice("key", key, keys)
    for key in required:
        if value.get(key) is None:
            raise ValueError(f"{key!r} is missing")
    return {key: item for key, item in value.items() if item is not None}


def number(value: object) -> float | complex:
    text = value.replace("\u2212", "-") if isinstance(value, str) else ""
    result = None if "," in text else parse_number(text)
    if result is None or not cmath.isfinite(result):
        hint = "; the decimal mark is a point" if "," in text else ""
        raise ValueError(f"{shown(value)} is not a finite number{hint}")
    return result


def scalar(value: object, kind: str) -> Any:
    """Converts to "str", "bool", "float" or "int"."""
    if kind == "str":
        if not isinstance(value, str):
            raise ValueError(f"must be text, but is {shown(value)}")
        return value
    if kind == "bool":
        word = scalar(value, "str").lower()
        check_choice("truth value", word, ("true", "false", "yes", "no"))
        return word in ("true", "yes")
    result = number(value)
    if isinstance(result, complex) or (kind == "int" and not result.is_integer()):
        raise ValueError(f"{shown(value)} is not a {'whole' if kind == 'int' else 'real'} number")
    if kind == "float":
        return result
    return int(str(value)) if str(value).isdigit() else int(result)  # A seed has 64 bits.


def scalars(given: dict[str, Any], kinds: dict[str, str]) -> dict[str, Any]:
    """Converts those entries that `kinds` names."""
    converted = {}
    for key in given.keys() & kinds:
        with naming(key):
            converted[key] = scalar(given[key], kinds[key])
    return converted


def call(function: Any, arguments: dict[str, Any]) -> Any:
    try:
        return function(**arguments)
    except (TypeError, OverflowError):
        # pybind11's own message would print every argument in full.
        whole = [f"{key} = {value:.6g}" for key, value in arguments.items()
                 if isinstance(value, int) and not 0 <= value < 1 << 31]
        raise ValueError(f"{whole[0]} is out of range" if whole else
                         f"the values do not suit {function.__name__}") from None


class ValueReader:
    """`sizes` holds what the file has said of length, devices, antennas and field."""

    def __init__(self, folder: Path, sizes: dict[str, Any]) -> None:
        self._folder = folder
        self._sizes = sizes

    def arguments(self, function: Any, given: object, implied: dict[str, Any]) -> dict[str, Any]:
        """The arguments for a binding: those given as text, then those implied."""
        known = parameters(function)
        result = {key: value for key, value in implied.items() if key in known}
        required = [key for key in known if known[key].required and key not in result]
        for key, value in entries(given, known, required).items():
            kind = known[key].kind
            with naming(key):
                is_scalar = kind in ("int", "float", "bool", "str")
                result[key] = scalar(value, kind) if is_scalar else self.array(value, key)
        return result

    def array(self, value: Any, key: str, depth: int = 0) -> Any:
        """A number, nested lists of them, or what a file or a generator gives."""
        if isinstance(value, list):
            if depth > 2:
                raise ValueError("its lists are nested too deeply")
            items = []
            for item in value:
                items.append(self.array(item, key, depth + 1))
                if (size := getattr(items[-1], "size", 1)) * len(value) > _MOST_ENTRIES:
                    raise ValueError(f"its {len(value):,} arrays of {size:,} entries are past the "
                                     f"limit of {_MOST_ENTRIES:,} in all")
            widths = {len(item) for item in items if isinstance(item, list)}
            if len(widths) > 1:
                raise ValueError(f"its rows have from {min(widths)} to {max(widths)} numbers")
            return items
        if isinstance(value, str) and re.search(r"\.[A-Za-z]{3,}$", value) and value[0] != ".":
            value = {"file": value}
        elif isinstance(value, str) and value.startswith(("./", "../")):
            value = {"file": value}
        if not isinstance(value, dict):
            return number(value)
        if depth > 1:
            raise ValueError("a file or a generator cannot stand for an entry of a matrix")
        options = dict(value)
        with naming("scale"):
            scale = scalar(options.pop("scale", None) or "1", "float")
        if "generator" in options:
            return scale * self._generate(options.pop("generator"), options, key)
        if "file" not in options:
            raise ValueError("needs 'file' or 'generator'")
        return scale * self._load(options, key)

    def _generate(self, name: object, options: dict[str, Any], key: str) -> np.ndarray:
        suffix = f"_{key}" if key in ("pilots", "paths") else "_covariance"
        makers = {full.removesuffix(suffix): maker for full, maker in vars(core).items()
                  if full.endswith(suffix) and not full.startswith("summarize")}
        if key == "gains":
            makers = {"drop_devices": core.drop_devices}
        name = name.removesuffix(suffix) if isinstance(name, str) else name
        check_choice("generator", name, sorted(makers))
        maker = makers[str(name)]
        made = call(maker, self.arguments(maker, options, self._sizes))
        return np.asarray(made.gains if key == "gains" else made)

    def _load(self, options: dict[str, Any], key: str) -> np.ndarray:
        kinds = {"file": "str", "name": "str", "decimal": "str", "skip_rows": "int",
                 "skip_columns": "int", "transpose": "bool"}
        options = scalars(entries(options, kinds, ["file"]), kinds)
        path = self._folder / Path(options.pop("file")).expanduser()
        transpose = options.pop("transpose", None)
        if key == "paths":  # Delays may well step evenly.
            options = {"skip_rows": 0, "skip_columns": 0, **options}
        try:
            matrix = load_matrix(path, **options)
        except OSError as error:
            raise ValueError(f"{path}: {error.strerror}") from None
        except ValueError as error:
            text = re.sub(r"\b(skip_rows|skip_columns|decimal)=", r"\1: ", str(error))
            raise ValueError(text.replace(BY_NAME, "'name: ...'")) from None
        matrix = matrix.T if transpose else matrix
        if key == "paths":
            return matrix
        if key != "pilots":
            is_list = matrix.shape[1] == 1 or (matrix.shape[0] == 1 and key != "means")
            return matrix.squeeze() if is_list else matrix
        rows, columns = matrix.shape
        if rows > columns and transpose is None and not self._sizes.keys() & {"length", "devices"}:
            raise ValueError(
                f"{path} has {rows} samples (rows) for only {columns} devices (columns), so it "
                "looks transposed; give 'transpose: true', or 'transpose: false' if it is right")
        return matrix
