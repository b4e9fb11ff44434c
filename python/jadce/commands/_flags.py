# SPDX-License-Identifier: GPL-3.0-or-later
"""The library's errors name its arguments, which the user of a command gave as flags."""

import argparse
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

_Run = Callable[[argparse.Namespace], int]
_VALUE = r' is (?:[-\d.e+]++(?! x)|")'
# Other errors may speak of a file's keys, which stay as they are.
_LIMIT = re.compile(rf"\w+{_VALUE}|[^:]*: lower ")
_WORD = re.compile(r'(?<![\w"-])[a-z_]+\b')


def _in_flags(text: str, flags: Mapping[str, str]) -> str:
    def flag(word: re.Match[str]) -> str:
        """A name without an underscore may be a plain word, unless it has a value or is advised."""
        is_name = ("_" in word[0] or re.match(_VALUE, text[word.end():])
                   or ": lower " in text[:word.start()])
        return flags.get(word[0], word[0]) if is_name else word[0]

    return _WORD.sub(flag, text)


@contextmanager
def renaming(flags: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not _LIMIT.match(str(error)):
            raise
        raise ValueError(_in_flags(str(error), flags)) from None


def with_flag_names(run: _Run) -> _Run:
    """For a command whose flags are named as the library's arguments are."""
    @functools.wraps(run)
    def named(args: argparse.Namespace) -> int:
        with renaming({name: "--" + name.replace("_", "-") for name in vars(args)}):
            return run(args)
    return named
