# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce sweep` on one machine."""

import fcntl
import json
import multiprocessing
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import scenes
from gnuradio.jadce.research import grid, memory
from matplotlib.image import imread
from research_helpers import SMALL, after_batches, command, interrupt, read_rows, skip_plots

SWEEP = f"sweep {SMALL} --snr-db 0,12 --bits 0,2 --frames 60"
HERE = f"{SWEEP} --workers 1"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "plot" not in request.node.name:
        skip_plots(monkeypatch)


def table(name="jadce_sweep"):
    return Path(f"{name}.csv").read_bytes()


def test_a_point_equals_a_plain_loop():
    assert command(f"{HERE} --seed 7 --method auto,omp,genie") == 0
    rows = {row["method"]: row for row in read_rows("jadce_sweep.csv")
            if (row["snr_db"], row["bits"]) == (0, 2)}
    model = jadce.system_model(
        jadce.gaussian_pilots(23, 41, 7),
        jadce.bernoulli_gaussian(0.1, jadce.exponential_covariance(3, 0.6, 0.6)),
        jadce.gaussian_receiver(jadce.exponential_covariance(3, 0.3, -1.1)))
    model = model.with_snr_db(0).with_bits(2)
    frames = [jadce.simulate(model, 7, number) for number in range(60)]
    truth = np.vstack([frame.channels for frame in frames])
    active = np.hstack([frame.active for frame in frames])
    for method in "auto", "omp":
        results = [jadce.ep_solver(model, method).estimate(frame.received) for frame in frames]
        found, row = np.hstack([result.active for result in results]), rows[method]
        assert row["nmse_db"] == pytest.approx(
            jadce.nmse_db(np.vstack([result.channels for result in results]), truth), abs=1e-4)
        assert row["nmse_db_low"] < row["nmse_db"] < row["nmse_db_high"]
        assert row["missed_detection"] == np.mean(~found[active]) > 0
        assert row["false_alarm"] == np.mean(found[~active]) > 0
    assert rows["genie"]["nmse_db"] == pytest.approx(
        jadce.nmse_db(np.vstack([jadce.genie(model, frame) for frame in frames]), truth), abs=1e-4)
    assert rows["auto"]["predicted_nmse_db"] == pytest.approx(
        jadce.state_evolution(model, 50).nmse_db[-1])
    assert rows["omp"]["predicted_nmse_db"] is rows["genie"]["false_alarm"] is None


def test_results_depend_on_the_seed_alone():
    assert command(HERE) == command(f"{SWEEP} --workers 2 --output two") == 0
    assert table() == table("two")
    assert not multiprocessing.active_children()
    assert command(f"{HERE} --seed 2 --output other") == 0
    assert not ({row["nmse_db"] for row in read_rows("other.csv")}
                & {row["nmse_db"] for row in read_rows("two.csv")})


def test_an_interrupted_sweep_runs_only_the_rest(monkeypatch, capsys):
    assert command(f"{HERE} --output whole") == 0
    after_batches(monkeypatch, 4, interrupt)
    assert command(HERE) == 130
    assert "85 of 240 frames are kept" in capsys.readouterr().err
    assert not Path("jadce_sweep.csv").exists()
    drawn, simulate = [], jadce.simulate
    monkeypatch.setattr(jadce, "simulate", lambda *given: drawn.append(1) or simulate(*given))
    assert command(HERE) == 0
    assert len(drawn) == 240 - 85 and table() == table("whole")


# Overload and hard pilots, where a solver might carry something from frame to frame.
@pytest.mark.parametrize("scene", ["", "--activity 0.7 --antennas 9", "--pilots zadoff_chu"])
def test_a_sweep_that_grows_equals_one_that_began_large(scene):
    base = f"sweep --length 13 --devices 31 --workers 1 {scene or '--antennas 2'}"
    assert command(f"{base} --snr-db 20 --frames 7") == 0
    assert command(f"{base} --snr-db 5,20 --frames 30") == 0
    assert command(f"{base} --snr-db 5,20 --frames 30 --output whole") == 0
    assert table() == table("whole")


def test_a_killed_sweep_shows_progress_leaves_no_worker_and_resumes():
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    words = f"sweep {SMALL} --workers 2 --frames 1000000000".split()
    with subprocess.Popen([sys.executable, "-m", "gnuradio.jadce", *words], env=environment,
                          stdout=subprocess.PIPE, stderr=terminal) as process:
        try:
            while not Path("jadce_sweep.progress.json").exists() and process.poll() is None:
                time.sleep(0.02)
        finally:
            process.kill()
        # The workers hold the pipe too, so it ends only when they do.
        process.communicate(timeout=120)
    assert select.select([screen], [], [], 0)[0] and b"/1000000000 [" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    done = json.loads(Path("jadce_sweep.progress.json").read_text())["points"][0]["nmse"]["count"]
    for name in "jadce_sweep", "whole":
        assert command(f"sweep {SMALL} --workers 1 --frames {done + 10} --output {name}") == 0
    assert table() == table("whole")


def test_a_dead_local_worker_is_reported_and_the_work_is_kept(monkeypatch, capsys):
    after_batches(monkeypatch, 1,
                  lambda: os.kill(multiprocessing.active_children()[0].pid, signal.SIGKILL))
    assert command(f"sweep {SMALL} --workers 2 --frames 1000000") == 1
    message = capsys.readouterr().err
    assert "a worker process died" in message and "frames are kept" in message


@pytest.mark.parametrize("change, cause", [
    ("--seed 2", "another seed"), ("--frames 10", "more than --frames"),
    ("--method omp", "a point that this sweep lacks")])
def test_another_sweep_is_not_overwritten_unasked(change, cause, capsys):
    assert command(HERE) == 0
    before = table()
    assert command(f"{HERE} {change}") == 1
    assert cause in capsys.readouterr().err and table() == before
    assert command(f"{HERE} {change} --force") == 0
    assert table() != before


def test_a_foreign_table_is_kept(capsys):
    Path("jadce_sweep.csv").write_text("mine")
    assert command(HERE) == 1
    assert "--force" in capsys.readouterr().err and table() == b"mine"


@pytest.mark.parametrize("damage", [
    lambda text: text[:100], lambda _: "[]", lambda _: "[" * 100000,
    lambda text: text.replace('"count": 5', '"count": -5'),
    lambda text: text.replace('"count": 5', '"count": "5"'),
    lambda text: text.replace('"format_version": 1', '"format_version": 2')])
def test_damaged_progress_is_named(damage, capsys):
    words, path = f"sweep {SMALL} --workers 1 --frames 5", Path("jadce_sweep.progress.json")
    assert command(words) == 0
    path.write_text(damage(path.read_text()))
    assert command(words) == 1
    assert f"jadce sweep: {path} " in capsys.readouterr().err


def test_a_model_file_is_the_scene(capsys):
    model = scenes.generate({"length": 23, "devices": 41, "antennas": 3, "correlation": 0.6,
                             "noise_correlation": 0.3}, 1)
    jadce.save_model(model, "cell.yaml")
    words = "sweep --model cell.yaml --snr-db 0,12 --bits 0,2 --frames 60 --workers 1 --output file"
    assert command(HERE) == command(words) == 0
    for ours, theirs in zip(read_rows("file.csv"), read_rows("jadce_sweep.csv"), strict=True):
        for name in "length", "antennas", "activity", "snr_db", "bits", "nmse_db":
            assert ours[name] == pytest.approx(theirs[name], abs=1e-3)
    assert command(words) == 0
    jadce.save_model(model.with_activity(0.2), "cell.yaml", force=True)
    assert command(words) == 1
    assert "another model file" in capsys.readouterr().err


def test_phase_retrieval_is_scored_up_to_its_phase():
    jadce.save_model(jadce.system_model(jadce.gaussian_pilots(160, 20), jadce.bernoulli_gaussian(1),
                                        jadce.magnitude_receiver(1e-4), 1), "phase.yaml")
    assert command("sweep --model phase.yaml --frames 5 --workers 1") == 0
    assert read_rows("jadce_sweep.csv")[0]["nmse_db"] < -25


def test_lists_and_ranges():
    assert command(f"sweep {SMALL} --workers 1 --frames 1 --method omp --snr -10:0:5 7,-10 "
                   "--activity 0.1:0.3:0.1 --bits 1:2") == 0
    rows = read_rows("jadce_sweep.csv")
    assert len(rows) == 24
    assert {row["snr_db"] for row in rows} == {-10, -5, 0, 7}
    assert {row["activity"] for row in rows} == {0.1, 0.2, 0.3}


@pytest.mark.parametrize("words, cause", [
    ("--snr-db 0:10:0", "FIRST:LAST:STEP"), ("--snr-db 10:0:1", "FIRST:LAST:STEP"),
    ("--snr-db 0:1e999999:1e-9", "FIRST:LAST:STEP"), ("--snr-db 0:nan", "FIRST:LAST:STEP"),
    ("--snr-db nan", "not a number from"), ("--bits 1.5", "not a whole number"),
    ("--method magic", "not one of auto"), ("--frames 0", "whole number from 1"),
    ("--length 1:200 --devices 1:200", "40,000 points"), ("--across bits", "only one value"),
    ("--length 64,20 --devices 30 --pilots low_papr", "length 20"),
    ("--length 65536 --devices 65536", "65536"), ("--output folder/", "is a folder"),
    ("--model absent.yaml", "absent.yaml"), ("--scheduler=", "the address is empty")])
def test_a_wrong_sweep_is_refused_before_any_work(words, cause, capsys):
    assert command(f"sweep {words}") in (1, 2)
    assert cause in capsys.readouterr().err
    assert not os.listdir()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("axes, curves", [
    ("--snr-db 0,10,40 --method auto,genie", 2), ("--bits 0,1,2 --pilots qpsk,dft", 2),
    ("--activity 1e-9 --frames 1", 1)])
def test_the_plot_has_a_colour_for_each_curve(axes, curves):
    assert command(f"sweep {SMALL} --workers 1 --frames 10 {axes}") == 0
    colours = {tuple(pixel) for pixel in np.unique(
        (imread("jadce_sweep.png")[::2, ::2, :3] * 255).round().reshape(-1, 3), axis=0)}
    assert ((255, 127, 14) in colours) == (curves > 1) and (44, 160, 44) not in colours


@pytest.mark.parametrize("words, meant", [
    ("--activity 0.05:0.05:0.2", "0.05:0.2:0.05"), ("--antennas 1:1:8", "1:8:1"),
    ("--snr-db 0:5:20", "0:20:5"), ("--snr-db -10:2:10", "-10:10:2"),
    ("--snr-db 3,-20:5:0", "-20:0:5"), ("--snr-db 10:-2:-10", "10:-10:-2"),
    ("--snr-db -10:3:10", "-10:10:3"), ("--packets --ebn0-db -6:1:3", "-6:3:1"),
    ("--aloha --load 4:4:40", "4:40:4"), ("--threshold .1:.1:.9", "0.1:0.9:0.1")])
def test_a_range_in_matlabs_order_is_refused_with_ours(words, meant, capsys):
    assert command(f"sweep {words}") == 2
    assert f"FIRST:LAST:STEP: did you mean {meant}?" in capsys.readouterr().err


@pytest.mark.parametrize("text, values, noted", [
    ("0:10:3", [0, 3, 6, 9], False), ("5:5:1", [5], False), ("-3:3:3", [-3, 0, 3], False),
    ("20:0:-10", [20, 10, 0], False), ("-3:1:2", [-3, -1, 1], True)])
def test_a_range_in_our_order_is_kept_and_noted_if_matlab_differs(text, values, noted, capsys):
    assert grid.values_parser(scenes.SCENE["snr_db"])(text) == values
    assert ("MATLAB" in capsys.readouterr().err) == noted


@pytest.mark.parametrize("words, cause", [
    ("sweep --length 64,8192 --devices 16384", "--length 8192 --devices 16384 would take"),
    ("sweep --devices 60000 --antennas 1,1000", "--devices 60000 --antennas 1000 would take"),
    ("sweep --length 20000 --devices 9,20000", "--length 20000 times --devices 20000 is past"),
    ("sweep --workers 500", "--workers 500 would take"),
    ("sweep --packets --devices 4000 --load 2000 --method genie", "--load 2000 --method genie"),
    ("sweep --aloha --load 5000 --payload-bytes 255", "--load 5000 --payload-bytes 255 would"),
    ("demo --packets --devices 65536 --antennas 128", "--devices 65536 --antennas 128 would take"),
    ("demo --aloha --load 200 --payload-bytes 255 --spreading 8 --antennas 64", "--load 200"),
    ("figures gamp --frames 1000000000 --workers 1", "--frames 1000000000 would take"),
    ("figures --workers 500", "--workers 500 would take"),
    ("plan bits --nmse-db -9 --length 8192 --devices 16384", "--length 8192 --devices 16384 would"),
    ("plan length --nmse-db -9 --devices 65536 --antennas 1024", "--antennas 1024 --length 64")])
def test_a_size_past_the_memory_is_refused_by_its_flags(words, cause, monkeypatch, capsys):
    monkeypatch.setattr(memory, "available", lambda: 4 << 30)
    assert command(words) == 1
    assert cause in capsys.readouterr().err and not os.listdir()


def test_fewer_workers_start_if_memory_is_short(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10e9)
    monkeypatch.setattr(memory, "cores", lambda: 16)
    assert [memory.workers_for(need, None) for need in (1e8, 2e9, 9e9)] == [16, 4, 1]


def test_a_sweep_from_python_gives_the_commands_rows():
    model = scenes.generate({"length": 23, "devices": 41, "antennas": 3}, 1)
    jadce.save_model(model, "cell.yaml")
    assert command("sweep --model cell.yaml --snr-db 0,9 --frames 90 --errors 20 --workers 1") == 0
    rows = jadce.sweep(model, snr_db=np.array([0, 9]), frames=90, errors=20)
    for ours, theirs in zip(rows, read_rows("jadce_sweep.csv"), strict=True):
        assert {**ours, "format_version": 1} == pytest.approx(theirs, rel=1e-4)
    assert rows[0]["frames"] < rows[1]["frames"] and rows[0]["misses"] >= 20
    with pytest.raises(TypeError, match="no axis 'snr'"):
        jadce.sweep(model, snr=3)
