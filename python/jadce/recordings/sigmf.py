# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF metadata: where each capture's samples lie, and what is missing between them."""

import calendar
import json
import mmap
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..files.reading import decode_text, naming, open_input, read_limited, shown
from .archive import open_archive
from .clock import Capture
from .gaps import Mark, Stamp, count_missing
from .sample_format import SampleFormat

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
EXTENSION_VERSION = "1.0.0"
#: A reader of version 1 would take OFDM for plain samples, and must refuse it.
OFDM_EXTENSION_VERSION = "2.0.0"
PACKET_KEYS = ("devices", "payload_bytes", "spreading")
_MAX_METADATA = 32 << 20
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d)(\.\d{1,24})?([Zz]|[+-]\d\d:?\d\d)?")


@dataclass
class Dataset:
    """One file of samples, with one or more interleaved channels."""

    path: Path
    format: SampleFormat
    channels: int
    begin: int  #: the bytes of the file that belong to it
    end: int
    captures: list[Capture]
    trailing_bytes: int = 0
    promised_rows: int = 0  #: the metadata speaks of at least so many
    sample_rate: float = 0
    sha512: str | None = None
    notes: dict[str, Any] = field(default_factory=dict)  #: the fields of our own extension
    data: bytes | mmap.mmap | None = None  #: the samples, if they had to be unpacked from the file

    @property
    def row_bytes(self) -> int:
        return self.format.size * self.channels


def _field(section: dict[str, Any], key: str, kind: type, default: Any = None,
           most: float = 2 ** 64) -> Any:
    """A checked field. Numbers are at least 0, and may be written as 4.0 or "4"."""
    value = section.get(key)
    if value is None:
        return default
    if kind not in (int, float):
        if not isinstance(value, kind):
            raise ValueError(f"{key} must not be {shown(value)}")
        return value
    try:
        number = kind(value)
        if 0 <= number <= most and float(number) == float(value) and not isinstance(value, bool):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{key} is {shown(value)}, but must be a "
                     f"{'whole ' if kind is int else ''}number from 0 to {most:.6g}")


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    found = _field(document, key, list, [])
    if not all(isinstance(item, dict) for item in found):
        raise ValueError(f"{key} must be a list of objects")
    return list(found)


def _parse_json(data: bytes, section: str) -> dict[str, Any]:
    try:
        document = json.loads(decode_text(data))
    except RecursionError:
        raise ValueError("is nested too deeply to be SigMF metadata") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    if not isinstance(document, dict) or not isinstance(document.get(section), dict):
        raise ValueError(f"has no {section!r} object, so it is not SigMF metadata")
    return document


def _stamp(capture: dict[str, Any]) -> Stamp | None:
    text = _field(capture, "core:datetime", str)
    if not text:
        return None
    parts = _STAMP.fullmatch(text.strip())
    if not parts:
        raise ValueError(f"core:datetime {shown(text)} is not like 2025-01-31T12:00:00.5Z")
    with naming("core:datetime"):
        whole = datetime.fromisoformat(parts[1].upper() + (parts[3] or "Z").upper())
    digits = (parts[2] or ".")[1:]
    unit = Fraction(1, 10 ** len(digits))
    return Stamp(calendar.timegm(whole.utctimetuple()) + int(digits or 0) * unit, unit)


def _mark(capture: dict[str, Any]) -> Mark:
    frequency = capture.get("core:frequency")
    if not isinstance(frequency, (int, float)) or not abs(frequency) < 1e30:
        frequency = None
    return Mark(_field(capture, "core:sample_start", int, 0),
                _field(capture, "core:global_index", int), _stamp(capture), frequency)


def _captures(listed: list[dict[str, Any]], first_row: int, data: Dataset) -> list[Capture]:
    # Rows that come before the first capture are samples too.
    places, marks = [Capture(0, data.begin)], []
    end = data.end - data.trailing_bytes
    for index, entry in enumerate(listed):
        with naming(f"capture {index}"):
            mark, last = _mark(entry), places[-1]
            start = mark.start - first_row
            if start < last.start:
                raise ValueError("the captures are not in order of core:sample_start")
            header = last.offset + (start - last.start) * data.row_bytes
            places.append(Capture(start, header + _field(entry, "core:header_bytes", int, 0)))
        if start == 0 or places[-1].offset < end:  # SigMF says to ignore a capture past the end.
            marks.append(mark)
        elif header < end:
            data.trailing_bytes += end - header
    captures = places[:1]
    for place, mark, missing in zip(places[1:], marks, count_missing(marks, data.sample_rate)):
        if place.start == captures[-1].start:  # An empty capture leaves only its header and gap.
            earlier = captures.pop().missing
            missing = None if missing is None or earlier is None else missing + earlier
        captures.append(replace(place, missing=missing if place.start else 0,
                                frequency=mark.frequency))
    return captures


def _notes(top: dict[str, Any]) -> dict[str, Any]:
    for extension in _objects(top, "core:extensions") if "jadce:rows" in top else []:
        if extension.get("name") == "jadce" and \
                str(extension.get("version"))[:2] not in ("1.", "2."):
            raise ValueError(f"has version {shown(extension.get('version'))} of the jadce "
                             "extension, which needs a newer gr-jadce")
    limits = {"rows": 1 << 62, "full_scale": 1e38, "beacon_length": 1 << 14, "guard": 1 << 16,
              "period": 10 ** 12, "fft_size": 1 << 14, "prefix": 1 << 14, "subcarriers": 1 << 14,
              "symbols": 1 << 12, **dict.fromkeys(PACKET_KEYS, 1 << 16)}
    return {key: _field(top, f"jadce:{key}", type(most), most=most) for key, most in limits.items()
            if top.get(f"jadce:{key}") is not None}


def _check_extensions(top: dict[str, Any]) -> None:
    """One that is not optional may change what the samples mean."""
    listed = top.get("core:extensions")
    for extension in listed if isinstance(listed, list) else []:
        if (isinstance(extension, dict) and extension.get("optional") is False
                and extension.get("name") != "jadce"):
            raise ValueError(f"needs the extension {shown(extension.get('name'))}, which is not "
                             "optional and which gr-jadce does not know")


def _samples_name(top: dict[str, Any], stem: str) -> str:
    """The file that holds the samples, beside the metadata."""
    name = _field(top, "core:dataset", str)
    if not name and top.get("core:metadata_only") is True:
        raise ValueError("is marked core:metadata_only, so it has no samples")
    return Path(name).name if name else stem + DATA


def _dataset(document: dict[str, Any], path: Path, begin: int, end: int) -> Dataset:
    top = document["global"]
    if top.get("core:datatype") is None:
        raise ValueError("core:datatype is missing")
    _check_extensions(top)
    data = Dataset(path, SampleFormat.parse(top["core:datatype"]),
                   _field(top, "core:num_channels", int, 1), begin, end, [],
                   trailing_bytes=_field(top, "core:trailing_bytes", int, 0),
                   sample_rate=_field(top, "core:sample_rate", float, 0, most=1e12),
                   sha512=_field(top, "core:sha512", str), notes=_notes(top))
    if data.channels == 0:
        raise ValueError("core:num_channels is 0")
    if 0 < data.sample_rate < 1e-3:
        raise ValueError(f"core:sample_rate is {data.sample_rate}, below the limit of 0.001")
    listed = _objects(document, "captures")
    # Indices count from core:offset, though some writers count from 0 all the same.
    first_row = _field(top, "core:offset", int, 0)
    if listed and _field(listed[0], "core:sample_start", int, 0) < first_row:
        first_row = 0
    data.captures = _captures(listed, first_row, data)
    data.promised_rows = data.notes.get("rows", 0)
    return data


def _read_json(path: Path, section: str) -> dict[str, Any]:
    with open_input(path) as file, naming(path):
        return _parse_json(read_limited(file, _MAX_METADATA), section)


def read_metadata(path: Path) -> Dataset:
    document = _read_json(path, "global")
    with naming(path):
        samples = path.with_name(_samples_name(document["global"], path.stem))
        if not samples.is_file():
            raise ValueError(f"its samples are missing: there is no file {samples.name}")
        return _dataset(document, samples, 0, samples.stat().st_size)


def _stream_names(document: dict[str, Any]) -> list[str]:
    """A stream is an object with a name, or a (name, hash) pair."""
    streams = _field(document["collection"], "core:streams", list, [])
    names = [item.get("name") if isinstance(item, dict) else
             item[0] if isinstance(item, list) and item else item for item in streams]
    if not 0 < len(names) <= 1024 or not all(isinstance(name, str) for name in names):
        raise ValueError("core:streams must name 1 to 1024 recordings")
    return [Path(str(name)).name.removesuffix(META) for name in names]


def read_collection(path: Path) -> list[Dataset]:
    document = _read_json(path, "collection")
    with naming(path):
        names = _stream_names(document)
    return [read_metadata(path.with_name(name + META)) for name in names]


def read_archive(path: Path) -> list[Dataset]:
    with open_input(path) as packed, naming(path), open_archive(packed) as archive:
        file, members = archive.file, archive.members

        def member(name: str) -> range:
            if name not in members:
                raise ValueError(f"{shown(name)} is missing from the archive")
            return members[name]

        def document(name: str, section: str) -> dict[str, Any]:
            file.seek(member(name).start)
            with naming(shown(name)):
                return _parse_json(file.read(min(len(member(name)), _MAX_METADATA)), section)

        def stream(name: str, folder: Path) -> str:
            """Its metadata: beside the collection, or else the only one of that name."""
            found = [each for each in listed if Path(each).name == name + META]
            if len(found) > 1 and str(folder / (name + META)) not in found:
                raise ValueError(f"holds {len(found)} recordings named {shown(name)}")
            return found[0] if len(found) == 1 else str(folder / (name + META))

        def dataset(name: str) -> Dataset:
            described = document(name, "global")
            with naming(shown(name)):
                samples = _samples_name(described["global"], Path(name).stem)
            place = member(str(Path(name).with_name(samples)))
            found = _dataset(described, path, place.start, place.stop)
            if archive.is_unpacked:  # The map keeps the temporary file for as long as it is used.
                found.data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return found

        collections = [name for name in members if name.endswith(COLLECTION)]
        listed = [name for name in members if name.endswith(META)]
        if len(collections) > 1:
            raise ValueError(f"holds {len(collections)} collections; unpack it, and name one")
        if collections:
            return [dataset(stream(name, Path(collections[0]).parent))
                    for name in _stream_names(document(collections[0], "collection"))]
        if not listed:
            raise ValueError(f"is an archive with no {META} file in it")
        if len(listed) != 1:
            raise ValueError(f"holds {len(listed)} recordings and no collection that orders them")
        return [dataset(listed[0])]
