# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and name the fix for what is wrong.

The exit status is 1 if something is broken, and 0 if there are only warnings.
"""

# The jadce command runs this file by its path, for the package may not import. So it uses the
# standard library alone, and tries every import in a child process, which may crash.

import argparse
import importlib.machinery
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).absolute().parents[1]
_DESCRIPTORS = "jadce_*.block.yml"
_REBUILD = "delete the build folder, then build and install gr-jadce again"
_LIBRARIES = {"numpy": "python3-numpy", "scipy": "python3-scipy", "yaml": "python3-yaml",
              "matplotlib": "python3-matplotlib", "tqdm": "python3-tqdm", "zmq": "python3-zmq"}


class _Finding(NamedTuple):
    level: str  # "ok", "warning" or "problem"
    text: str
    fix: str = ""


class _Failed(Exception):
    """A child Python's last words."""


def _ask(code: str, python: str = sys.executable) -> str:
    """The last line that the code prints in the user's own environment."""
    try:
        child = subprocess.run([python, "-c", code], stdin=subprocess.DEVNULL, cwd="/",
                               capture_output=True, text=True, errors="replace", timeout=120)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise _Failed(str(error)) from None
    lines = (child.stderr if child.returncode else child.stdout).strip().splitlines()
    if child.returncode:
        raise _Failed(lines[-1] if lines else f"it ended with status {child.returncode}")
    return lines[-1] if lines else ""


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _use_other_python() -> str:
    folders = [*os.get_exec_path(), "/usr/local/bin", "/usr/bin"]
    for python in dict.fromkeys(str(Path(folder, "python3")) for folder in folders):
        try:
            _ask("from gnuradio import gr", python)
        except _Failed:
            continue
        return f"use {python}, which imports it"
    return "install GNU Radio 3.10, or set PYTHONPATH and LD_LIBRARY_PATH as its install says"


def _pybind11_abi(extension: Path) -> str:
    """pybind11 shares classes only between extensions that hold the same name here."""
    found = re.search(rb"__pybind11_internals_(v\w+?)__\0", extension.read_bytes())
    return found[1].decode() if found else ""


def _check_extension(gnuradio_folder: Path) -> _Finding:
    loadable = [_PACKAGE / f"jadce_python{end}" for end in importlib.machinery.EXTENSION_SUFFIXES]
    extension = next(filter(Path.exists, loadable), None)
    if extension is None:
        others = ", ".join(path.name for path in sorted(_PACKAGE.glob("jadce_python*.so")))
        if not others:
            return _Finding("problem", f"the compiled extension is not in {_PACKAGE}", _REBUILD)
        return _Finding("problem", f"wrong Python: this one loads {loadable[0].name}, "
                        f"but what was built is {others}",
                        f"{_REBUILD}, with -DJADCE_PYTHON={sys.executable}")

    ours = _pybind11_abi(extension)
    for theirs in map(_pybind11_abi, gnuradio_folder.glob("gr_python*.so")):
        if ours and theirs and ours != theirs:
            return _Finding("problem", f"pybind11 mismatch: GNU Radio has {theirs}, and gr-jadce "
                            f"has {ours}", f"{_REBUILD}, with GNU Radio's compiler and pybind11 "
                            "(`gnuradio-config-info --cxx --pybind`; set -Dpybind11_DIR)")
    try:
        return _Finding("ok", _ask(
            f"import gnuradio; gnuradio.__path__.insert(0, {str(_PACKAGE.parent)!r})\n"
            "from gnuradio import jadce\n"
            "print('gr-jadce', jadce.__version__, 'runs on', jadce.instruction_set())"))
    except _Failed as error:
        return _Finding("problem", f"gr-jadce does not load: {error}",
                        f"{_REBUILD}, as is needed after each change of GNU Radio")


def _check_python_path() -> _Finding:
    found = _ask("import importlib.util as u; spec = u.find_spec('gnuradio.jadce')\n"
                 "print(spec and spec.origin or '')")
    export = _export("PYTHONPATH", _PACKAGE.parents[1])
    if not found:
        return _Finding("problem", f"Python does not search {_PACKAGE.parents[1]}", export)
    if not Path(found).parent.samefile(_PACKAGE):
        return _Finding("problem", f"Python finds another copy first, in {Path(found).parent}",
                        f"remove that copy, or {export}")
    return _Finding("ok", f"Python finds it in {_PACKAGE}")


def _check_default_python() -> _Finding:
    python = shutil.which("python3") or "python3"
    try:
        _ask("from gnuradio import gr", python)
    except _Failed:
        return _Finding("warning", f"wrong Python on PATH: {python} cannot import GNU Radio",
                        f"start scripts with {sys.executable}")
    return _Finding("ok", f"{python} imports GNU Radio")


def _check_block_path() -> _Finding:
    configured = _ask("from gnuradio import gr\n"
                      "print(*(gr.prefs().get_string('grc', f'{kind}_blocks_path', '')"
                      " for kind in ('local', 'global')), sep=':')")
    hierarchical = os.environ.get("GRC_HIER_PATH", "~/.grc_gnuradio")
    entries = f"{hierarchical}:{os.environ.get('GRC_BLOCKS_PATH', '')}:{configured}".split(":")
    searched = dict.fromkeys(Path(entry).expanduser().resolve() for entry in entries if entry)
    found = [str(folder) for folder in searched if any(folder.rglob(_DESCRIPTORS))]
    if len(found) == 1:
        return _Finding("ok", f"Companion finds the blocks in {found[0]}")
    if found:
        return _Finding("warning", f"Companion finds the blocks twice: {', '.join(found)}",
                        "remove the copy that you do not use")

    # In a build folder this file is a link into the checkout.
    places = [parent / place for parent in Path(__file__).resolve().parents
              for place in ("grc", "share/gnuradio/grc/blocks")]
    own = next((place for place in places if any(place.glob(_DESCRIPTORS))), None)
    return _Finding("problem", "missing block path: Companion does not find the blocks",
                    _export("GRC_BLOCKS_PATH", own) if own else _REBUILD)


def _check_libraries() -> _Finding:
    missing = _ask("import importlib.util as u\n"
                   f"print(*(name for name in {list(_LIBRARIES)} if not u.find_spec(name)))")
    if missing:
        return _Finding("problem", f"Python lacks: {missing}",
                        "apt-get install " + " ".join(_LIBRARIES[n] for n in missing.split()))
    return _Finding("ok", f"Python has {', '.join(_LIBRARIES)}")


def _findings() -> Iterator[_Finding]:
    try:
        answer = _ask("from gnuradio import gr; print(gr.version(), gr.__path__[0])")
    except _Failed as error:
        yield _Finding("problem", f"wrong Python: {sys.executable} cannot import GNU Radio "
                       f"({error})", _use_other_python())
        return
    version, _, folder = answer.partition(" ")
    yield _Finding("ok", f"GNU Radio {version} under {sys.executable}")
    yield _check_extension(Path(folder))
    for check in (_check_python_path, _check_default_python, _check_block_path, _check_libraries):
        try:
            yield check()
        except _Failed as error:
            yield _Finding("problem", f"a check could not run: {error}", "repair GNU Radio")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(args: argparse.Namespace) -> int:
    status = 0
    for finding in _findings():
        print(f"{finding.level:8} {finding.text}", flush=True)
        if finding.fix:
            print(f"{'':8} fix: {finding.fix}")
        if finding.level == "problem":
            status = 1
    return status


if __name__ == "__main__":
    _ending = runpy.run_path(str(_PACKAGE / "ending.py"))
    sys.exit(_ending["run"]("jadce doctor", lambda: run(argparse.Namespace())))
