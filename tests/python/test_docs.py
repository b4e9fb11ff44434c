# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's Python runs, and its links lead somewhere. tests/install builds its C++."""

import os
import re
import subprocess
import sys

import doc_blocks
import pytest
from doc_blocks import FENCE, PAGES, ROOT, blocks


def page_name(page):
    return page.name


def run_page(page, folder):
    environment = {**os.environ, "MPLBACKEND": "Agg", "QT_QPA_PLATFORM": "offscreen",
                   "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.run([sys.executable, doc_blocks.__file__, "python", page], cwd=folder,
                          env=environment, capture_output=True, text=True, timeout=600)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=page_name)
def test_python_blocks_run(page, tmp_path):
    for _ in range(2 if "save" in page.read_text(encoding="utf-8") else 1):
        result = run_page(page, tmp_path)
        assert result.returncode == 0, result.stdout + result.stderr


def test_a_broken_block_fails_at_its_line(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 0\n```\n```sh\nfalse\n```\n"
                    "1. Item\n   ```python\n   1 / x\n   ```\n")
    result = run_page(page, tmp_path)
    assert result.returncode != 0
    assert 'page.md", line 9' in result.stderr and "ZeroDivisionError" in result.stderr


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_resolve(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", text):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_version_is_the_same_everywhere():
    from gnuradio import jadce
    assert f"project(gr-jadce VERSION {jadce.__version__} " in (ROOT / "CMakeLists.txt").read_text()
    assert f"\nversion: {jadce.__version__}\n" in (ROOT / "CITATION.cff").read_text()
