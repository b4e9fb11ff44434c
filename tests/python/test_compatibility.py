# SPDX-License-Identifier: GPL-3.0-or-later
"""What users of each release saved or wrote still runs, and still means the same."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import jadce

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


MODULES_OF_1_0 = """cli companion companion_cpp decode_results decoder live_view live_widget
mat_file matrix_file model_file model_values output reading recorder recording replay sample
sample_format scenes sigmf text_cells text_matrix text_numbers yaml_document""".split()


@pytest.mark.parametrize("name", MODULES_OF_1_0)
def test_a_module_keeps_its_path(name):
    module = importlib.import_module(f"gnuradio.jadce.{name}")
    assert module is getattr(jadce, name) is sys.modules[module.__name__]
    assert Path(module.__file__).stem == name


def test_a_flat_model_pickles_as_it_did():
    """The progress of a sweep knows its model file by the hash of that pickle."""
    model = jadce.load_model(KEPT / "1.0" / "model.yaml").with_prior(jadce.bernoulli_gaussian(0.1))
    assert len(model.__reduce__()[1]) == 5
    assert model.prior.__reduce__()[1][2:] == (None,)
