# SPDX-License-Identifier: GPL-3.0-or-later
"""What users of each release saved or wrote still runs, and still means the same."""

import csv
import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import jadce
from gnuradio.jadce import cli

from public_names import public_names
from research_helpers import skip_plots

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


def test_the_flowgraph_meets_its_prediction(release, python, companion_platform, monkeypatch):
    monkeypatch.chdir(release)
    _, script = companion_platform.load_and_generate_flow_graph(  # as grcc does
        str(release / "flowgraph.grc"), str(release))
    python(script)
    observed, predicted = (np.fromfile(release / f"{name}.f32", np.float32)
                           for name in ("observed", "predicted"))
    assert len(observed) == len(predicted) == 20
    assert observed.mean() == pytest.approx(predicted.mean(), abs=1)
    assert observed.max() < -10


def test_the_flowgraph_loses_no_parameter(release, companion_platform):
    """Companion drops a parameter that it does not know without a word."""
    graph = companion_platform.make_flow_graph()
    for block in (block for path in release.rglob("*.grc")
                  for block in yaml.safe_load(path.read_text())["blocks"]):
        if "jadce" in block["id"]:
            known = graph.new_block(block["id"]).params
            for name, value in block["parameters"].items():
                assert name in known, (block["id"], name)
                assert not known[name].is_enum() or value in known[name].options, (name, value)


def test_every_name_argument_flag_and_parameter_is_still_there():
    kept = {line for path in KEPT.glob("*/names.txt") for line in path.read_text().splitlines()}
    assert len(kept) > 1000 and kept - public_names(KEPT.parents[1] / "grc") == set()


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_a_recording_decodes_to_the_results_that_it_gave(release, monkeypatch):
    monkeypatch.chdir(release / "written")
    assert cli.main("decode capture --model saved.yaml -o again".split()) == 0
    for then, now in zip(table("capture.devices.csv"), table("again.devices.csv"), strict=True):
        assert then.keys() <= now.keys()
        assert all(then[key] == now[key] for key in ("frame", "devices", "row", "format_version"))
    with np.load("capture.channels.npz") as then, np.load("again.channels.npz") as now:
        assert set(then) <= set(now) and jadce.nmse_db(now["channels"], then["channels"]) < -25


SWEEP = "sweep --length 24 --devices 40 --antennas 2 --workers 1 --output plain "


def test_a_sweep_keeps_its_finished_points_and_says_what_it_runs_again(
        release, monkeypatch, capsys):
    monkeypatch.chdir(release / "written")
    skip_plots(monkeypatch)
    then, progress = table("plain.csv"), json.loads(Path("plain.progress.json").read_text())
    is_ours = progress["identity"]["release of gr-jadce"] == jadce.__version__
    assert cli.main((SWEEP + "--snr-db 10,20,30 --frames 50").split()) == 0
    *kept, _ = table("plain.csv")
    for old, row in zip(then, kept, strict=True):  # Intervals round as SciPy's release does.
        assert all(row[key] == old[key] for key in old if not key.endswith(("_low", "_high")))
    assert ("that are kept from release" in capsys.readouterr().out) != is_ours

    assert cli.main((SWEEP + "--snr-db 10,20,30 --frames 75").split()) == 0
    assert capsys.readouterr().out.count("Running again") == (0 if is_ours else 2)
    grown = table("plain.csv")
    assert cli.main((SWEEP + "--snr-db 10,20,30 --frames 75 --force").split()) == 0
    if not is_ours:
        assert grown == table("plain.csv")


def test_a_sweep_of_a_model_file_is_known_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(KEPT / "1.0" / "written", tmp_path / "written"))
    command = "sweep --model saved.yaml --snr-db 10,20 --frames 50 --output sweep"
    assert cli.main(command.split()) == 0
    assert "kept from release '1.0.0': 2" in capsys.readouterr().out


SINCE_1_2 = pytest.mark.parametrize(
    "release", [path.parents[1] for path in sorted(KEPT.glob("*/written/bursts.csv"))],
    ids=lambda folder: folder.name, indirect=True)


@SINCE_1_2
def test_a_sweep_of_packets_on_saved_channels_is_known_again(release, monkeypatch, capsys):
    monkeypatch.chdir(release / "written")
    skip_plots(monkeypatch)
    then = table("loss.csv")
    assert cli.main("sweep --packets --devices 20 --load 3 --payload-bytes 4 --channels paths.npz "
                    "--axes link,path,antenna --ebn0-db 0,20 --frames 15 --errors 10 --workers 1 "
                    "--output loss".split()) == 0
    assert "30 of 30 frames are done" in capsys.readouterr().out
    for old, row in zip(then, table("loss.csv"), strict=True):
        assert all(row[key] == old[key] for key in old if not key.endswith(("_low", "_high")))


@SINCE_1_2
def test_the_bursts_that_it_sent_are_heard(release, python):
    python(*"-m gnuradio.jadce listen written/bursts --payload-bytes 8 --csv again.csv".split())
    then, now = table(release / "written/bursts.csv"), table(release / "again.csv")
    assert [row["text"] for row in now] == ["one", "two"]
    for old, row in zip(then, now, strict=True):
        assert old.keys() <= row.keys()
        assert all(row[key] == old[key] for key in ("status", "device", "counter", "hex"))
        assert float(row["time"]) == pytest.approx(float(old["time"]), abs=1e-6)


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
