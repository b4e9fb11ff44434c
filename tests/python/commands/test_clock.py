# SPDX-License-Identifier: GPL-3.0-or-later
"""Every receiver of recordings keeps time through SigMF captures, or says that it is lost."""

import json
import subprocess
from pathlib import Path

import numpy as np
import prach_scenes
import pytest
from gnuradio import jadce
from gnuradio.jadce.files import output
from gnuradio.jadce.recordings import decode_results
from gnuradio.jadce.recordings.prach.results import Results
from research_helpers import command, read_rows
from three_radios import JADCE

RATE = 1.92e6
PRACH = "prach a --root-index 22 --zone 1 --start 0.001 --period 0.003"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(output, "save_figure", lambda *args, **options: None)
    for results in Results, decode_results._Overview:
        monkeypatch.setattr(results, "figure", lambda *args: None)


def write(rows, pieces, top=None, host_error=0.0):
    """A capture for each piece: its first and last true row, and the Hz that it is retuned by."""
    captures, kept = [], []
    for first, last, hertz in pieces:
        seconds = 5.25 + first / RATE + host_error * (first > 0)
        captures.append({"core:sample_start": sum(map(len, kept)), "core:frequency": 1e9 + hertz,
                         "core:datetime": f"2025-01-01T00:00:{seconds:012.9f}Z"})
        turns = hertz / RATE * np.arange(len(rows[first:last]))
        kept.append(rows[first:last] * np.exp(-2j * np.pi * turns)[:, None])
    np.vstack(kept).astype("<c8").tofile("a.sigmf-data")
    top = top or {"core:datatype": "cf32_le", "core:sample_rate": RATE}
    Path("a.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))


def occasions():
    """Five, 5,760 rows apart from row 1,920 on. Occasion n has preamble 20 + n."""
    rows = 0.1 * prach_scenes.gaussian(np.random.default_rng(0), 5 * 5760, 1)
    for number in range(5):
        burst = prach_scenes.Cell("0", 22, 1, 1250, RATE).send(20 + number, [3e-6]).reshape(-1, 1)
        rows[1920 + 5760 * number:][:len(burst)] += burst / burst.std()
    return rows


def preambles():
    return [row["preamble"] or row["status"] for row in read_rows("a.preambles.csv")]


@pytest.mark.parametrize("pieces, expected", [
    ([(0, 5000, 0), (5213, None, 0)], [20, 21, 22, 23, 24]),
    ([(0, 8000, 0), (8003, 11000, 0), (17001, None, 0)], [20, "overflow", "overflow", 23, 24]),
    ([(0, 5000, 0), (5000, 11000, 1), (11077, None, -50e3)], [20, 21, 22, 23, 24]),
    ([(0, None, 0), (99999, None, 0)], [20, 21, 22, 23, 24])],
    ids=["overflow", "several", "retunes", "past the end"])
def test_prach_follows_exact_stamps(pieces, expected):
    write(occasions(), pieces)
    assert command(PRACH) == 0
    assert preambles() == expected
    delays = [row["delay"] for row in read_rows("a.preambles.csv") if row["preamble"]]
    assert delays == pytest.approx([3e-6] * len(delays), abs=5e-8)


def test_prach_finds_its_start_across_a_gap():
    write(occasions(), [(0, 1000, 0), (6001, None, 0)])
    assert command(PRACH.replace("0.001", "auto")) == 0
    assert np.diff(preambles()[-4:]).tolist() == [1, 1, 1]


@pytest.mark.parametrize("row, status, expected", [(5000, 1, [20]), (22000, 0, [20, 21, 22, 23])])
def test_prach_reports_nothing_once_time_is_lost(capsys, row, status, expected):
    write(occasions(), [(0, row, 0), (row + 13, None, 0)], host_error=1.234e-4)
    assert command(PRACH) == status
    assert preambles() == [*expected, "lost"]
    assert f"time is lost from row {row:,}" in capsys.readouterr().err


@pytest.mark.parametrize("host_error, decoded", [(0, [0, 1, 3]), (1.234e-4, [0, 1])])
@pytest.mark.parametrize("scene, model, table, column", [
    ("--sample-rate 1.92e6", "--model t.model.yaml", "devices", "devices"),
    ("--packets --devices 40", "", "packets", "device")])
def test_frames_keep_their_numbers(capsys, scene, model, table, column, host_error, decoded):
    assert command(f"record t --frames 4 --period 2500 {scene}") == 0
    top = json.loads(Path("t.sigmf-meta").read_text())["global"]
    del top["core:sha512"], top["jadce:rows"]
    rows = np.fromfile("t.sigmf-data", "<c8").reshape(-1, top["core:num_channels"])
    write(rows, [(0, 5050, 0), (5387, None, 0)], top, host_error)
    assert command(f"decode a {model}") == 0
    assert ("time is lost" in capsys.readouterr().err) == bool(host_error)

    def pairs(name, column):
        return {(row["frame"], float(device)) for row in read_rows(name)
                if row[column] is not None for device in str(row[column]).split()}

    assert pairs(f"a.{table}.csv", column) == {
        pair for pair in pairs("t.truth.csv", "devices") if pair[0] in decoded}


@pytest.mark.parametrize("host_error", [0, 1.234e-4])
def test_listen_gives_a_burst_its_true_time_or_none(child_environment, host_error):
    link = jadce.aloha_format()
    rows = 0.01 * prach_scenes.gaussian(np.random.default_rng(0), 100_000, 1)
    for start in 1000, 70_000:
        rows[start:start + link.burst_length, 0] += 0.1 * link.waveform(7, b"hello", start % 3)
    write(rows, [(0, 30_000, 0), (61_111, None, 0)], host_error=host_error)
    heard = subprocess.run([*JADCE, "listen", "a", "--json"], env=child_environment, check=True,
                           capture_output=True, text=True, timeout=120)
    assert [json.loads(line)["time"] for line in heard.stdout.splitlines()] == pytest.approx(
        [1000 / RATE, None if host_error else 70_000 / RATE], abs=1e-6)
    assert ("time is lost" in heard.stderr) == bool(host_error)
