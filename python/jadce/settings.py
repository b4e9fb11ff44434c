# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of settings, each of which becomes a flag of a command."""

import argparse
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Settings = Mapping[str, Any]


class Setting(NamedTuple):
    """A flag's values: numbers from the first of `allowed` to the second, or its words."""

    kind: type
    allowed: tuple[Any, ...]
    default: Any
    metavar: str
    help: str
    label: str = ""  # for the axis of a plot

    def parse(self, text: str) -> Any:
        try:
            value = self.kind(text)
            if value in self.allowed or (
                    self.kind is not str and self.allowed[0] <= value <= self.allowed[1]):
                return value
        except ValueError:
            pass
        rule = f"one of {', '.join(self.allowed)}" if self.kind is str else (
            f"a {'whole ' * (self.kind is int)}number from {self.allowed[0]} to {self.allowed[1]}")
        raise argparse.ArgumentTypeError(f"{text!r} is not {rule}")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_settings(group: Any, table: Mapping[str, Setting],
                 parser_of: Callable[[Setting], Callable[[str], Any]] | None = None,
                 **options: Any) -> None:
    """Adds a flag for each setting. One that is not given is None, unless `options` say."""
    for name, setting in table.items():
        usual = "" if setting.default is None else f" (default: {setting.default})"
        group.add_argument(
            flag(name), *["--snr"] * (name == "snr_db"), metavar=setting.metavar,
            type=parser_of(setting) if parser_of else setting.parse, help=setting.help + usual,
            **options)


def given(args: argparse.Namespace, table: Mapping[str, Setting]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in table if getattr(args, name) is not None}


def with_defaults(settings: Settings, table: Mapping[str, Setting]) -> dict[str, Any]:
    return {name: settings.get(name, setting.default) for name, setting in table.items()}
