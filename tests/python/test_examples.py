# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc, and runs unless it needs a radio."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
FLOWGRAPHS = sorted(EXAMPLES.glob("*.grc"))


def call(arguments, folder, environment):
    result = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True,
                            text=True, timeout=600)
    assert result.returncode == 0 and "Traceback" not in result.stderr, (
        result.stdout + result.stderr)
    return result.stdout


@pytest.fixture(scope="module")
def compiled(tmp_path_factory, child_environment):
    """A folder with all that grcc makes of the examples. One call loads the library once."""
    folder = tmp_path_factory.mktemp("examples")
    call([sys.executable, shutil.which("grcc"), "-o", folder, *FLOWGRAPHS], folder,
         child_environment)
    return folder


@pytest.mark.parametrize("path", FLOWGRAPHS, ids=lambda path: path.name)
def test_flowgraph(path, compiled, child_environment, display):
    saved = yaml.safe_load(path.read_text())
    options = saved["options"]["parameters"]
    kinds = [block["id"] for block in saved["blocks"] if block["states"]["state"] != "disabled"]
    if options.get("output_language") == "cpp":  # tests/install builds and runs it.
        source = compiled / options["id"] / f"{options['id']}.cpp"
        assert "ep_estimator::make" in source.read_text()
        return
    script = compiled / f"{options['id']}.py"
    compile(script.read_text(), script, "exec")
    if not any(kind.startswith("uhd_") for kind in kinds):
        fed_by_another = any(re.fullmatch(r"zeromq_\w+_source", kind) for kind in kinds)
        call([sys.executable, Path(__file__).with_name("run_generated.py"), script,
              *["--no-input"] * fed_by_another], compiled,
             {**child_environment, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"})


def test_the_script_fits_a_screen_and_meets_its_prediction(tmp_path, child_environment):
    script = EXAMPLES / "simulation.py"
    assert len(script.read_text().splitlines()) <= 40
    text = call([sys.executable, script], tmp_path, child_environment)
    measured, predicted = map(float, re.findall(r"(-[\d.]+) dB", text))
    assert measured == pytest.approx(predicted, abs=0.7)
