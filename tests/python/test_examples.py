# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc, and runs unless it needs a USRP. Soapy radios are files."""

import functools
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import gr, jadce

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
HELPERS = Path(__file__).with_name("helpers")
FLOWGRAPHS = sorted(EXAMPLES.glob("*.grc"))


def our_blocks(path):
    """The blocks that a release could break, with the settings that do not just place them."""
    blocks = yaml.safe_load(path.read_text())["blocks"] if path.exists() else []
    return {(block["id"], *sorted(item for item in block["parameters"].items()
                                  if item[0] != "gui_hint"))
            for block in blocks if re.search("jadce|epy|import|^variable$", block["id"])}


# Those of earlier releases, unless today's use our blocks in the same way.
EARLIER = [path for path in sorted(EXAMPLES.parent.glob("tests/compatibility/*/examples/*.grc"))
           if not our_blocks(path) <= our_blocks(EXAMPLES / path.name)]
if int(gr.minor_version()) >= 6:  # From 3.10.6, Companion itself refuses a variable `name`.
    EARLIER = [path for path in EARLIER if "- name: name\n" not in path.read_text()]


def call(arguments, folder, environment):
    result = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True,
                            text=True, timeout=600)
    assert result.returncode == 0 and "Traceback" not in result.stderr, (
        result.stdout + result.stderr)
    return result.stdout


@pytest.fixture(scope="module")
def compiled(tmp_path_factory, child_environment):
    """Gives a folder with all that grcc makes of a folder's examples, from one call."""
    @functools.cache
    def compile_all(examples):
        folder = tmp_path_factory.mktemp("examples")
        call([sys.executable, shutil.which("grcc"), "-o", folder,
              *(path for path in FLOWGRAPHS + EARLIER if path.parent == examples)], folder,
             child_environment)
        return folder
    return compile_all


@pytest.mark.parametrize("path", FLOWGRAPHS + EARLIER,
                         ids=lambda path: f"{path.parts[-3] * (path in EARLIER)}/{path.name}")
def test_flowgraph(path, compiled, radio_environment, tmp_path, display):
    compiled = compiled(path.parent)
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
        bursts = [jadce.aloha_format().waveform(5, b"hello", counter) for counter in range(3)]
        np.concatenate(bursts).tofile(tmp_path / "rx0.cf32")
        said = call([sys.executable, HELPERS / "run_generated.py", script,
                     *["--no-input"] * fed_by_another], compiled,
                    {**radio_environment, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"})
        if path in FLOWGRAPHS and options["generate_options"] == "qt_gui":
            width, height, hidden = map(int, re.search(r"window (\d+) (\d+) (\d+)", said).groups())
            assert hidden == 0 and width <= 1280 and height <= 720
            if any(re.fullmatch(r"qtgui_\w+_sink_.", kind) for kind in kinds):
                assert width >= 1000 and height >= 560


def test_each_fits_companion_s_canvas_and_hides_nothing(tmp_path, child_environment, display):
    said = call([sys.executable, HELPERS / "draw_flowgraph.py", tmp_path,
                 *FLOWGRAPHS], tmp_path, {**child_environment, "DISPLAY": display})
    assert ".grc: " not in said and len(list(tmp_path.glob("*.png"))) == len(FLOWGRAPHS)


def test_live_simulation_takes_other_sizes(companion_platform):
    graph = companion_platform.make_flow_graph(str(EXAMPLES / "live_simulation.grc"))
    for name, value in dict(antennas="3", devices="100", length="50").items():
        graph.get_block("model").params[name].set_value(value)
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []


def test_the_script_fits_a_screen_and_meets_its_prediction(tmp_path, child_environment):
    script = EXAMPLES / "simulation.py"
    assert len(script.read_text().splitlines()) <= 40
    text = call([sys.executable, script], tmp_path, child_environment)
    measured, predicted = map(float, re.findall(r"(-[\d.]+) dB", text))
    assert measured == pytest.approx(predicted, abs=0.7)
