# SPDX-License-Identifier: GPL-3.0-or-later
"""What users of each release saved or wrote still runs, and still means the same."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

KEPT = Path(__file__).resolve().parents[1] / "compatibility"


@pytest.fixture(params=sorted(KEPT.glob("[0-9]*")), ids=lambda folder: folder.name)
def release(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "release"))


@pytest.fixture
def python(release, child_environment):
    def run(*arguments):
        subprocess.run([sys.executable, *arguments], cwd=release, env=child_environment,
                       stdin=subprocess.DEVNULL, timeout=600, check=True)
    return run


def test_the_script_passes_its_checks_on_the_model_file(python):
    python("script.py")


def test_the_flowgraph_meets_its_prediction(release, python):
    python(shutil.which("grcc"), "flowgraph.grc")
    python("flowgraph.py")
    observed, predicted = (np.fromfile(release / f"{name}.f32", np.float32)
                           for name in ("observed", "predicted"))
    assert len(observed) == len(predicted) == 20
    assert observed.mean() == pytest.approx(predicted.mean(), abs=1)
    assert observed.max() < -10


def test_the_flowgraph_loses_no_parameter(release, companion_platform):
    """Companion drops a parameter that it does not know without a word."""
    saved = yaml.safe_load((release / "flowgraph.grc").read_text())
    graph = companion_platform.make_flow_graph()
    for block in saved["blocks"]:
        if "jadce" in block["id"]:
            known = graph.new_block(block["id"]).params
            for name, value in block["parameters"].items():
                assert name in known, (block["id"], name)
                assert not known[name].is_enum() or value in known[name].options, (name, value)
