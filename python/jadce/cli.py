# SPDX-License-Identifier: GPL-3.0-or-later
"""The `jadce` command: finds a module in commands/, runs it and reports what went wrong."""

import argparse
import ast
import importlib
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from . import __version__, ending
from .files.output import FORCE


def _commands() -> dict[str, str]:
    """Each command's docstring, read from its source so that nothing is imported."""
    sources = sorted((Path(__file__).parent / "commands").glob("[a-z]*.py"))
    return {path.stem: ast.get_docstring(ast.parse(path.read_bytes())) or "" for path in sources}


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jadce",
        description="Activity detection and channel estimation for grant-free random access.",
        epilog="`jadce COMMAND --help` lists a command's options.")
    parser.add_argument("--version", action="version", version=f"jadce {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, doc in _commands().items():
        # No abbreviations: a later flag would make a script's short form ambiguous.
        command = commands.add_parser(
            name, help=doc.partition("\n")[0], description=doc, allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter)
        # argparse would take -10:20:5 and -1e-3 for flags.
        setattr(command, "_negative_number_matcher", re.compile(r"-\.?\d"))
        if name == chosen:
            module = importlib.import_module(f"{__package__}.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(_run=module.run)
    return parser


def describe(error: BaseException) -> str:
    """The cause on one line, with no control character from a file left in it."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        cause = error.strerror.replace(FORCE, "--force")
        text = f"{error.filename}: {cause}" if error.filename else cause
    return "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))


def _run(chosen: str, words: list[str]) -> int:
    try:
        parser = _parser(chosen)
        args = parser.parse_args(words)
        if not hasattr(args, "_run"):
            parser.print_help(sys.stderr)
            return 2
        return int(vars(args).pop("_run")(args))
    except BrokenPipeError:  # of samples, as printing never fails
        return 128 + signal.SIGPIPE
    except (ValueError, OSError, MemoryError) as error:
        print(f"jadce {chosen}: {describe(error)}", file=sys.stderr)
        return 1


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, 1 for a failure, 2 for wrong usage, or 128 plus the signal that ended it."""
    words = list(sys.argv[1:] if argv is None else argv)
    chosen = words[0] if words else ""
    return ending.run(f"jadce {chosen}", lambda: _run(chosen, words))
