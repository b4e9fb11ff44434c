# SPDX-License-Identifier: GPL-3.0-or-later
"""The bindings' signatures, read from their docstrings, the same for each release of pybind11."""

import re
from typing import Any, NamedTuple

_SPELLINGS = [(r"gnuradio\.jadce\.jadce_python\.|typing\.(?=Optional)", ""),
              (r"typing\.SupportsFloat( \| typing\.SupportsIndex)?", "float"),
              (r"Optional\[([\w.]+)\]", r"\1 | None"), (r"\bList\[", "list[")]


class Parameter(NamedTuple):
    kind: str
    required: bool


def signatures(function: Any) -> list[tuple[str, str]]:
    """For each overload, its "(arguments) -> result" and its description."""
    pieces = re.split(r"^(?:\d+\. )?\w*(\(.*\) -> .*)$", function.__doc__ or "", flags=re.MULTILINE)
    found = []
    for signature, text in zip(pieces[1::2], pieces[2::2]):
        for theirs, ours in _SPELLINGS:
            signature = re.sub(theirs, ours, signature)
        found.append((signature, text.strip()))
    return found


def parameters(function: Any) -> dict[str, Parameter]:
    """Those of the first overload. A new binding thus needs no entry anywhere else."""
    pieces = re.split(r"(?:\(|, )(\w+): ", signatures(function)[0][0])[1:]
    return {name: Parameter(re.sub(r"\W.*", "", rest), " = " not in rest)
            for name, rest in zip(pieces[::2], pieces[1::2]) if name != "self"}
