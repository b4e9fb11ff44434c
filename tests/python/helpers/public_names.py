# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints all that a user's program may name, a line each, for a release's names.txt."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import yaml
from gnuradio import jadce


def arguments(place, function):
    """With its position if a caller may rely on that."""
    if inspect.isfunction(function):
        lists = [[each.name for each in inspect.signature(function).parameters.values()
                  if each.kind == each.POSITIONAL_OR_KEYWORD]]
        lists[0] += ["*", *inspect.getfullargspec(function).kwonlyargs]
    else:
        lists = [re.findall(r"(?:\(|, )(\w+(?=: )|\*(?=,))", line) for line in re.findall(
            r"^(?:\d+\. )?\w+(\(.*\)) -> ", function.__doc__ or "", re.MULTILINE)]
    for names in lists:
        for position, name in enumerate(names):
            if name not in ("self", "*"):
                yield f"{place}({name})"
                if "*" not in names[:position]:
                    yield f"{place}({name} at {position})"


def python_names():
    for name in dir(jadce):
        if name.startswith("_") or inspect.ismodule(value := getattr(jadce, name)):
            continue
        yield f"jadce.{name}"
        if not inspect.isclass(value):
            yield from arguments(f"jadce.{name}", value)
            continue
        for kind in value.__mro__:
            if "jadce" in kind.__module__:
                for member in {*vars(kind), *getattr(kind, "__dataclass_fields__", ())}:
                    if member == "__init__" or not member.startswith("_"):
                        yield f"jadce.{name}.{member}"
                        if callable(method := getattr(value, member, None)):
                            yield from arguments(f"jadce.{name}.{member}", method)


def flags():
    for path in (Path(jadce.__file__).parent / "commands").glob("[a-z]*.py"):
        text = subprocess.run([sys.executable, "-m", "gnuradio.jadce", path.stem, "--help"],
                              check=True, capture_output=True, text=True).stdout
        for line in re.findall(r"^  (-.*?)(?:  |$)", text, re.MULTILINE):
            yield from (f"jadce {path.stem} {flag}"
                        for flag in re.findall(r"(?:^|, )(--?[\w-]+)", line))


def block_names(folder):
    for path in Path(folder).glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            yield f"{block['id']}: {parameter['id']}"
            yield from (f"{block['id']}: {parameter['id']} = {option}"
                        for option in parameter.get("options", ()))


def public_names(descriptors):
    return {*python_names(), *flags(), *block_names(descriptors)}


if __name__ == "__main__":
    print(*sorted(public_names(Path(__file__).resolve().parents[3] / "grc")), sep="\n")
