# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the type stubs of the compiled module: ./run python tools/write_stubs.py"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio.jadce import jadce_python as core
from gnuradio.jadce.signatures import signatures

STUBS = Path(__file__).resolve().parents[1] / "python/jadce/jadce_python.pyi"
HEAD = """# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/write_stubs.py from the bindings. Do not edit.
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from gnuradio import gr  # type: ignore[attr-defined]
from numpy.typing import ArrayLike, NDArray

_pilot_recipes: deque[tuple[str, tuple[Any, ...], NDArray]]
"""
# Inside a class, a property such as system_model.prior hides the type of the same name.
SHADOWED = ("prior", "receiver", "propagation", "frame_format")


def indented(lines: Iterator[str]) -> str:
    return textwrap.indent("\n".join(lines) or "...", "    ")


def docstring(text: str | None) -> Iterator[str]:
    if text and text.strip():
        yield f'"""{text.strip()}\n"""' if "\n" in text.strip() else f'"""{text.strip()} """'


def function(name: str, bound: Any, decorator: str = "", doc: str | None = None) -> Iterator[str]:
    overloads = signatures(bound)
    for signature, text in overloads:
        signature = re.sub(r"^\((self|arg0): [\w.]+", "(self", signature)
        signature = re.sub(rf"(?<=[:>] )({'|'.join(SHADOWED)})\b", r"_\1", signature)
        yield from filter(None, [decorator, "@overload" * (len(overloads) > 1)])
        yield f"def {name}{signature}:"
        yield indented(docstring(text or doc))


def members(kind: type) -> Iterator[str]:
    yield from docstring(kind.__doc__)
    if is_record := dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            yield f"{field.name}: {field.type}" + " = ..." * (field.default is None)
    for name, member in vars(kind).items():
        if isinstance(member, property):
            yield from function(name, member.fget, "@property", member.__doc__)
        elif isinstance(member, staticmethod):
            yield from function(name, member.__func__, "@staticmethod")
        elif callable(member) and not is_record and (name == "__init__" or name[0] != "_"):
            yield from function(name, member)


def base_of(kind: type) -> str:
    base = kind.__bases__[0]
    return (f"({base.__name__})" if base.__module__ == core.__name__ else
            f"(gr.{base.__name__})" if base.__module__.startswith("gnuradio") else "")


def stubs() -> str:
    parts = [HEAD + "".join(f"_{name} = {name}\n" for name in SHADOWED)]
    for name, value in sorted(vars(core).items()):
        if inspect.isclass(value):
            parts.append("@dataclass(frozen=True, eq=False)\n" * dataclasses.is_dataclass(value)
                         + f"class {name}{base_of(value)}:\n{indented(members(value))}\n")
        elif inspect.isroutine(value) and name[0] != "_":
            parts.append("\n".join(function(name, value)) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    STUBS.write_text(stubs())
