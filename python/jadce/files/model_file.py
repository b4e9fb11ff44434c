# SPDX-License-Identifier: GPL-3.0-or-later
"""The YAML model file.

A prior or a receiver is stored as its class name and its constructor's arguments, which it
gives back as properties. One whose property `has_<name>` is false is left out.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .. import jadce_python as core
from ..signatures import parameters
from .matrix_file import check_matrix
from .model_values import ValueReader, call, check_choice, entries, scalars
from .output import check_free, open_output
from .pilot_recipe import find_recipe
from .reading import PathLike, decode_text, naming, open_input, read_limited, shown
from .yaml_document import MAX_BYTES, parse_yaml

FORMAT_VERSION = 1
_SIZES = {"length": "int", "devices": "int", "antennas": "int", "field": "str"}
_PARTS = ("pilots", "prior", "receiver")
# This many numbers of at most 52 characters stay below the reader's limit.
_MAX_INLINE = 1 << 17


def _check_version(document: object) -> None:
    if not isinstance(document, dict):
        raise ValueError("is empty" if document is None else
                         "is not a model file, which has pilots, prior and receiver")
    if "format_version" not in document:
        raise ValueError(f"is not a model file, or lacks 'format_version: {FORMAT_VERSION}'")
    if scalars(document, {"format_version": "float"})["format_version"] != FORMAT_VERSION:
        raise ValueError(f"has format_version {shown(document['format_version'])}, but this "
                         f"release reads {FORMAT_VERSION}; a newer gr-jadce may read it")


def _read_pilots(value: object, reader: ValueReader, sizes: dict[str, Any]) -> np.ndarray:
    rows = reader.array(value, "pilots")
    if not isinstance(rows, np.ndarray) and not (
            isinstance(rows, list) and rows and all(
                isinstance(row, list) and all(map(np.isscalar, row)) for row in rows)):
        raise ValueError("must be a list of rows, a file or a generator")
    pilots = np.asarray(rows)
    check_matrix(pilots, (sizes.get("length"), sizes.get("devices")))
    return pilots


def _read_part(base: Any, section: object, reader: ValueReader, implied: dict[str, Any]) -> Any:
    if not isinstance(section, dict):
        raise ValueError(f"must be a mapping with a 'type', but is {shown(section)}")
    suffix = f"_{base.__name__}"
    classes = {kind.__name__.removesuffix(suffix): kind for kind in base.__subclasses__()}
    options = dict(section)
    if not isinstance(name := options.pop("type", None), str):
        raise ValueError(f"'type' is missing; choose from {', '.join(sorted(classes))}")
    check_choice("type", name.removesuffix(suffix), sorted(classes))
    kind = classes[name.removesuffix(suffix)]
    return call(kind, reader.arguments(kind.__init__, options, implied))


def _read_model(document: Any, folder: Path) -> Any:
    _check_version(document)
    given = entries(document, ["format_version", *_SIZES, *_PARTS, "propagation", "snr_db"], _PARTS)
    sizes = scalars(given, _SIZES)
    snr = scalars(given, {"snr_db": "float"})
    reader = ValueReader(folder, sizes)
    with naming("pilots"):
        pilots = _read_pilots(given["pilots"], reader, sizes)
    sizes["length"], sizes["devices"] = pilots.shape
    with naming("prior"):
        prior = _read_part(core.prior, given["prior"], reader, {})
    with naming("receiver"):
        receiver = _read_part(core.receiver, given["receiver"], reader,
                              {"noise": 1.0} if snr else {})
    options = {key: sizes[key] for key in ("antennas", "field") if key in sizes}
    if "propagation" in given:
        with naming("propagation"):
            options["propagation"] = call(core.propagation, reader.arguments(
                core.propagation.__init__, given["propagation"], {}))
    model = call(core.system_model, dict(options, pilots=pilots, prior=prior, receiver=receiver))
    return model.with_snr_db(snr["snr_db"]) if snr else model


def load_model(path: PathLike) -> core.system_model:
    """Reads a system_model from YAML. Files that it names are found from its own folder.

    A wrong file raises ValueError, naming the key and the cause.
    """
    path = Path(path).expanduser()
    with open_input(path) as file, naming(path):
        text = decode_text(read_limited(file, MAX_BYTES, "; put matrices in files"))
        return _read_model(parse_yaml(text), path.parent)


def _spell(value: Any) -> str:
    """The shortest text that gives back the same number at its own precision."""
    if not value.imag:
        return str(value.real)
    return f"{value.real!s}{'+' if value.imag > 0 else ''}{value.imag!s}j"


def _simplest(key: str, value: Any) -> Any:
    """Writes the one number that a model has spread over its devices or antennas."""
    if key in ("activity", "gains") and np.ptp(value) == 0:
        return value.flat[0]
    if key in ("covariance", "noise") and np.array_equal(value, value[0, 0] * np.eye(len(value))):
        return value[0, 0]
    return value


class _Writer:
    """Lays out values as YAML, and sets aside the arrays that would make it too long."""

    def __init__(self, arrays_name: str) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._arrays_name = arrays_name
        self._room = _MAX_INLINE

    def part(self, key: str, part: Any) -> Iterator[str]:
        if part is None:
            return
        yield f"{key}:"
        if not isinstance(part, core.propagation):
            yield f"  type: {type(part).__name__}"
        for name in parameters(type(part).__init__):
            if getattr(part, f"has_{name}", True) and (value := getattr(part, name)) is not None:
                yield from self.entry(f"  {name}:", name, _simplest(name, value))

    def pilots(self, values: np.ndarray) -> Iterator[str]:
        if (recipe := find_recipe(values)) is None:
            yield from self.entry("pilots:", "pilots", values)
        else:
            yield "pilots:"
            yield from (f"  {key}: {value}" for key, value in recipe.items())

    def entry(self, start: str, name: str, value: Any) -> Iterator[str]:
        indent = " " * (len(start) - len(start.lstrip()) + 2)
        if isinstance(value, (str, bool)):
            yield f"{start} {json.dumps(value)}"
        elif np.ndim(value) > 2:
            yield start
            for index, item in enumerate(value):
                yield from self.entry(f"{indent}-", f"{name}_{index}", item)
        elif (array := np.asarray(value)).size > max(self._room, 1):
            self.arrays[name] = array
            yield f"{start} {{file: {json.dumps(self._arrays_name, ensure_ascii=False)}, " \
                  f"name: {name}}}"
        else:
            self._room -= array.size
            rows = [", ".join(map(_spell, row)) for row in np.atleast_2d(array)]
            if array.ndim == 2:
                yield start
                yield from (f"{indent}- [{row}]" for row in rows)
            else:
                yield f"{start} [{rows[0]}]" if array.ndim else f"{start} {rows[0]}"


def _arrays_path(path: PathLike) -> Path:
    return Path(path).with_name(Path(path).name + ".npz")


def check_model_free(path: PathLike, force: bool) -> None:
    """Refuses, before long work, a name that save_model could not use."""
    check_free(path, _arrays_path(path), force=force)


def save_model(model: core.system_model, path: PathLike, *, force: bool = False) -> None:
    """Writes a system_model, such as a solver's learned `model`, so that it loads back equal.

    Pilots from one of our generators are written as its name and arguments. Arrays past 131,072
    numbers go to a file beside it, named with ".npz" added. A file that exists raises
    FileExistsError, unless `force` is set.
    """
    if not isinstance(model, core.system_model):
        raise TypeError(f"save_model takes a system_model and a path, not {type(model).__name__}")
    path = Path(path).expanduser()
    writer = _Writer(_arrays_path(path).name)
    single = np.float32 if model.field == "real" else np.complex64  # As the model keeps them.
    lines = ["# A gr-jadce system model", f"format_version: {FORMAT_VERSION}",
             *(f"{key}: {getattr(model, key)}" for key in _SIZES),
             *writer.part("prior", model.prior), *writer.part("receiver", model.receiver),
             *writer.part("propagation", model.propagation),
             *writer.pilots(model.pilots.astype(single))]
    with ExitStack() as files:
        files.enter_context(open_output(path, force=force)).write("\n".join(lines) + "\n")
        if writer.arrays:
            file = files.enter_context(open_output(_arrays_path(path), "wb", force=force))
            np.savez(file, format_version=FORMAT_VERSION, **writer.arrays)
