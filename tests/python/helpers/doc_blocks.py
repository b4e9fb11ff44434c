# SPDX-License-Identifier: GPL-3.0-or-later
"""The code in the manual.

    doc_blocks.py python PAGE   runs the page's Python blocks, in order, in one namespace
    doc_blocks.py cpp FOLDER    writes each whole C++ program of the manual into the folder
"""

import re
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
FENCE = re.compile(r"^ *(`{3,}) *(\w*)[^\n]*\n(.*?)^ *\1 *$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    """Each block, after as many empty lines as make errors name the page's own line."""
    text = page.read_text(encoding="utf-8")
    return ["\n" * text.count("\n", 0, fence.start(3)) + textwrap.dedent(fence[3])
            for fence in FENCE.finditer(text) if fence[2] == language]


def run_python(page):
    namespace = {"__name__": "__main__"}
    sys.argv = [str(page)]
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)


def write_programs(folder):
    for page in PAGES:
        programs = [block for block in blocks(page, "cpp") if "int main(" in block]
        for number, program in enumerate(programs, 1):
            (folder / f"{page.stem}_{number}.cc").write_text(program, encoding="utf-8")


if __name__ == "__main__":
    {"python": run_python, "cpp": write_programs}[sys.argv[1]](Path(sys.argv[2]))
