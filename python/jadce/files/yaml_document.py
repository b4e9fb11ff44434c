# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML as plain mappings, lists and strings, within fixed limits.

Scalars stay text for the caller to convert: YAML 1.1 would read `1e-3` as a string, `010` as
eight and `no` as false.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from .reading import shown

MAX_BYTES = 8 << 20
_MAX_DEPTH = 12
_MAX_VALUES = 1 << 19
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0  # An alias counts as all that it stands for.

    def node(self, event: Any, depth: int = 0) -> Any:
        line = f"line {event.start_mark.line + 1}"
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ValueError(f"{line}: the alias {shown(event.anchor)} has no anchor before it")
            value, size = self._anchors[str(event.anchor)]
            self._count += size
        elif event.tag:
            raise ValueError(f"{line}: the tag {shown(event.tag)} is not allowed")
        elif depth > _MAX_DEPTH:
            raise ValueError(f"{line}: is nested more than {_MAX_DEPTH} deep")
        else:
            self._count += 1
            value = self._content(event, depth + 1)
            if event.anchor:
                self._anchors[event.anchor] = (value, self._count - before)
        if self._count > _MAX_VALUES:
            raise ValueError(f"{line}: has over {_MAX_VALUES:,} values; put matrices in files")
        return value

    def _content(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.ScalarEvent):
            return None if event.value in ("", "~", "null", "Null", "NULL") else event.value
        if isinstance(event, yaml.SequenceStartEvent):
            return [self.node(item, depth) for item in self._until_end()]
        mapping = {}
        for item in self._until_end():
            key = self.node(item, depth)
            if not isinstance(key, str) or key in mapping:
                cause = "appears twice" if isinstance(key, str) else "cannot be a key"
                raise ValueError(f"line {item.start_mark.line + 1}: {shown(key)} {cause}")
            mapping[key] = self.node(next(self._events), depth)
        return mapping

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event


def parse_yaml(text: str) -> Any:
    """The one document in the text, or None."""
    events = yaml.parse(text.replace("\u00a0", " "), _LOADER)
    builder = _Builder(events)
    document = None
    try:
        for event in events:
            if isinstance(event, yaml.NodeEvent) and (found := builder.node(event)) is not None:
                if document is not None:
                    raise ValueError("holds more than one YAML document")
                document = found
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        source = "".join(text.split("\n")[line:line + 1])
        hint = "; indent with spaces, not tabs" if source.lstrip(" ").startswith("\t") else ""
        raise ValueError(f"line {line + 1} is not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"is not valid YAML: {' '.join(str(error).split())}") from None
    return document
