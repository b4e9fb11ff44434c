# SPDX-License-Identifier: GPL-3.0-or-later
"""The stubs match the module, and the source keeps to docs/architecture.md."""

import ast
import graphlib
import re
import runpy
from pathlib import Path

from gnuradio import jadce

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "python/jadce"
LAYERS = "base kernels linalg dsp model estimation reference solver analysis phy blocks".split()


def test_the_stubs_are_those_of_this_build():
    """If not, run: ./run python tools/write_stubs.py"""
    written = runpy.run_path(str(ROOT / "tools/write_stubs.py"))["stubs"]()
    assert written == (Path(jadce.__file__).parent / "jadce_python.pyi").read_text()
    declared = {node.name for node in ast.parse(written).body if hasattr(node, "name")}
    assert declared == {name for name in vars(jadce.jadce_python) if not name.startswith("_")}


def test_help_names_a_type_for_each_argument():
    text = (PACKAGE / "jadce_python.pyi").read_text()
    assert not re.findall(r"def .*(?:\bhandle\b|\bobject\b|::|\barg\d).*", text)
    assert "received: ArrayLike" in jadce.ep_solver.estimate.__doc__


def imported_files(path):
    """Also inside functions, where a circle would show only when it is run."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            place = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            named = [place, *(place / alias.name for alias in node.names)]
            yield from filter(Path.exists, (each.with_suffix(".py") for each in named))


def test_no_import_runs_in_a_circle():
    imports = {path: set(imported_files(path)) for path in PACKAGE.rglob("*.py")}
    assert PACKAGE / "gui/live_widget.py" in imports[PACKAGE / "gui/live_view.py"]
    graphlib.TopologicalSorter(imports).prepare()


def library_files():
    return {path.relative_to(ROOT / "lib"): path.read_text()
            for pattern in ("*.h", "*.cc") for path in (ROOT / "lib").rglob(pattern)}


def library_includes():
    return {path: set(map(Path, re.findall(r'#include "(.+)"', text)))
            for path, text in library_files().items()}


def test_the_subfolders_of_a_folder_form_no_circle():
    needs = {}
    for path, others in library_includes().items():
        needs.setdefault(path.parent, set()).update(
            other.parent for other in others
            if len(other.parts) > 2 and other.parent != path.parent)
    assert Path("model/pilots") in needs[Path("model/channel")]
    graphlib.TopologicalSorter(needs).prepare()


def test_includes_point_down_and_in_no_circle():
    includes = library_includes()
    graphlib.TopologicalSorter(includes).prepare()
    assert not [(path, other) for path, others in includes.items() for other in others
                if LAYERS.index(other.parts[0]) > LAYERS.index(path.parts[0])]


def test_one_file_touches_the_scheduler():
    assert [str(path) for path, text in library_files().items()
            if re.search(r"detail\(\)|gnuradio/(block_detail|buffer)", text)] == [
                "blocks/runtime/scheduler.cc"]
