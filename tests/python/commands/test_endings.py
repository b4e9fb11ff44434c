# SPDX-License-Identifier: GPL-3.0-or-later
"""No command loses a result to a closed pipe, a hang-up or a signal."""

import itertools
import os
import pty
import signal
import sys
from pathlib import Path

import numpy as np
import prach_scenes
import pytest
from gnuradio import jadce
from gnuradio.jadce import ending
from gnuradio.jadce.commands import demo, record
from gnuradio.jadce.files import output
from gnuradio.jadce.packet_scene import Crowd
from gnuradio.jadce.recordings import decode_results
from gnuradio.jadce.recordings.prach.results import Results
from gnuradio.jadce.research import pilot_trials
from gnuradio.jadce.research.figures import gamp
from research_helpers import SMALL, command, read_rows, skip_plots

PRACH = "prach a.cf32 --subcarriers --root-index 0 --zone 12"
OCCASIONS = 6


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_plots(monkeypatch)
    monkeypatch.setattr(output, "save_figure", lambda _, path, **options: Path(path).touch())
    for owner, name in (Results, "figure"), (decode_results._Overview, "figure"), (demo, "_figure"):
        monkeypatch.setattr(owner, name, lambda *args: None)
    cell = jadce.prach_config("0", 0, 12)
    rows = np.array([cell.sequence(number) for number in range(OCCASIONS)])
    noise = prach_scenes.gaussian(np.random.default_rng(0), *rows.shape)
    (rows / rows.std() + noise / 10).astype("c8").tofile("a.cf32")
    # A shell's background job ignores some, and the commands leave it so.
    before = {each: signal.signal(each, signal.SIG_DFL) for each in (signal.SIGINT, signal.SIGHUP)}
    yield
    for pair in before.items():
        signal.signal(*pair)


def signal_in(monkeypatch, owner, name, call, *numbers):
    """Just before that call of a function, counted from 0."""
    original, calls = getattr(owner, name), itertools.count()

    def hooked(*args, **options):
        for number in numbers if next(calls) == call else ():
            signal.raise_signal(number)
        return original(*args, **options)

    monkeypatch.setattr(owner, name, hooked)


def broken(kind):
    if kind == "full":
        return open("/dev/full", "w")
    gone, kept = os.pipe() if kind == "pipe" else pty.openpty()
    os.close(gone)
    return open(kept, "w")


def preambles():
    assert Path("a.preambles.png").exists() and not list(Path().glob(".jadce*"))
    return [row["preamble"] for row in read_rows("a.preambles.csv")]


@pytest.mark.parametrize("kind, status, kept", [
    ("pipe", 141, 1), ("full", 1, 1), ("terminal", 0, OCCASIONS), ("closed", 0, OCCASIONS)])
def test_prach_keeps_its_files_when_both_streams_fail(monkeypatch, kind, status, kept):
    for name in "stdout", "stderr":
        monkeypatch.setattr(sys, name, None if kind == "closed" else broken(kind))
    assert command(PRACH) == status
    assert preambles() == list(range(kept))


@pytest.mark.parametrize("words, written", [
    ("record b --frames 2", "b.sigmf-meta"), (f"demo {SMALL} --frames 2", "jadce_demo.png"),
    (f"sweep {SMALL} --frames 2 --workers 1", "jadce_sweep.csv"),
    ("decode r --model r.model.yaml --mat", "r.channels.mat")])
def test_a_closed_pipe_costs_no_file(monkeypatch, words, written):
    assert command("record r --frames 2") == 0
    monkeypatch.setattr(sys, "stdout", broken("pipe"))
    assert command(words) == 141 and Path(written).exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1,
                                    signal.SIGXCPU])
def test_signals_keep_whole_occasions_even_if_repeated(monkeypatch, number):
    signal_in(monkeypatch, Results, "add", 2, number, number)
    signal_in(monkeypatch, os, "replace", 0, number)
    assert command(PRACH) == 128 + number
    assert preambles() == [0, 1, 2]


def test_a_first_signal_waits_for_the_files(monkeypatch):
    signal_in(monkeypatch, os, "fsync", 0, signal.SIGTERM)
    assert command(PRACH) == 143
    assert preambles() == list(range(OCCASIONS))


def test_nohup_is_obeyed(monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_in(monkeypatch, Results, "add", 2, signal.SIGHUP)
    assert command(PRACH) == 0
    assert preambles() == list(range(OCCASIONS))


def test_a_stalled_reader_does_not_hold_up_a_signal(monkeypatch):
    unread, kept = os.pipe()
    monkeypatch.setattr(sys, "stdout", open(kept, "w"))
    monkeypatch.setattr(ending, "_PATIENCE", 0.01)
    signal_in(monkeypatch, Results, "add", 1, signal.SIGTERM)
    add = Results.add

    def add_and_fill_the_pipe(results, *args):
        add(results, *args)
        print("x" * (results.searched - 1 << 21))

    monkeypatch.setattr(Results, "add", add_and_fill_the_pipe)
    assert command(PRACH) == 143
    assert preambles() == [0, 1]
    os.close(unread)


def test_record_stops_at_once_and_leaves_nothing(monkeypatch):
    signal_in(monkeypatch, record.SampleFormat, "encode", 1, signal.SIGHUP)
    assert command("record b --frames 1000000000") == 129
    assert os.listdir() == ["a.cf32"]


def test_the_demos_report_what_they_have(monkeypatch, capsys):
    signal_in(monkeypatch, jadce, "genie", 1, signal.SIGHUP)
    assert command(f"demo {SMALL} --frames 3") == 129
    assert "3 frames in" in capsys.readouterr().out and Path("jadce_demo.png").exists()
    signal_in(monkeypatch, Crowd, "slot", 2, signal.SIGTERM)
    assert command("demo --packets --devices 40") == 143
    assert "in 2 frames" in capsys.readouterr().out
    signal_in(monkeypatch, jadce.aloha_solver, "decode", 1, signal.SIGINT)
    assert command("demo --aloha --bursts 3 --load 1") == 130
    said = capsys.readouterr().out
    assert "Lost 0 of 3 packets" in said and "does not cancel" not in said


def test_a_plan_reports_the_frames_that_it_has_checked(monkeypatch, capsys):
    words = "plan length --nmse-db -9 --devices 40 --antennas 2 --check"
    assert command(words, 25) == 0
    whole = capsys.readouterr().out
    signal_in(monkeypatch, pilot_trials, "run_batch", 1, signal.SIGHUP)
    assert command(words, 1000) == 129
    assert capsys.readouterr().out == whole and "over 25 frames" in whole


def test_a_measured_figure_is_drawn_and_the_rest_are_named(monkeypatch, capsys):
    monkeypatch.setattr(gamp, "draw", lambda rows: signal.raise_signal(signal.SIGTERM))
    assert command("figures gamp phase bits --frames 1 --workers 1") == 143
    assert sorted(os.listdir("jadce_figures")) == ["gamp.csv", "gamp.png"]
    assert "that are left: phase bits" in capsys.readouterr().err
