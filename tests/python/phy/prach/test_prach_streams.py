# SPDX-License-Identifier: GPL-3.0-or-later
"""The PRACH blocks and `jadce prach`, on our own streams and on bursts from elsewhere."""

import csv
import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import prach_scenes as scenes
import pytest
from flowgraphs import Mailbox, finish, run, source_of, tag, until
from gnuradio import blocks, gr, jadce
from gnuradio.jadce import cli
from prach_outside import OUTSIDE, needs_outside

CELL = scenes.Cell("A1", 0, 11, 15e3, 2.5e6, 1e5)
CONFIG = jadce.prach_config(*CELL.arguments)
START, PERIOD = 100.3, 1000.25  # samples
DELAY = 4e-6


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stream(count):
    """Occasion n holds preamble n + 1, at 20 dB."""
    random = np.random.default_rng(3)
    rows = scenes.gaussian(random, int(count * PERIOD), 2) * (CELL.rate * CELL.sample) ** 0.5
    for number in range(count):
        row, lead = divmod(START + number * PERIOD, 1)
        burst = CELL.receive(random, 2, number + 1, DELAY + lead / CELL.rate)
        rows[int(row):][:len(burst)] += 10 * burst
    return rows / 100


def by_block(rows, cell=CELL, start=START, period=PERIOD, times=(), chunk=1 << 20, **options):
    """`times` are pairs of a row and its time in samples."""
    graph = gr.top_block()
    detector = jadce.prach_detector(jadce.prach_config(*cell.arguments), cell.rate, rows.shape[1],
                                    start / cell.rate, period / cell.rate, cell.center, **options)
    tags = [tag(row, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(
        time / cell.rate))) for row, time in times]
    graph.connect(source_of(rows, tags), detector)
    reports = Mailbox(graph, detector, "report")
    run(graph, chunk)
    assert sum(report.get("count", 1) for report in reports()) == (
        detector.occasions() + detector.dropped())
    return reports()


def test_threads_keep_the_order_and_the_results():
    one, three = (by_block(stream(30), threads=threads) for threads in (1, 3))
    assert [list(report["preambles"]) for report in three] == [[n + 1] for n in range(30)]
    assert [report["noise"] for report in one] == [report["noise"] for report in three]


def test_a_detector_that_may_drop_late_occasions_accounts_for_each():
    crowd = stream(13)[:12000].reshape(12, 1000, 2).sum(0)
    reports = by_block(np.tile(crowd, (500, 1)), period=1000, drop_late=True)
    assert [report["occasion"] for report in reports] == list(range(500))
    assert {(report["status"] == "late", len(report["preambles"]) > 0) for report in reports} == {
        (True, False), (False, True)}


def write_sigmf(rows, rate=CELL.rate, captures=({"core:sample_start": 0},)):
    rows.astype("<c8").tofile("a.sigmf-data")
    Path("a.sigmf-meta").write_text(json.dumps({"captures": list(captures), "global": {
        "core:datatype": "cf32_le", "core:sample_rate": rate, "core:num_channels": rows.shape[1]}}))
    return "a.sigmf-meta"


def command(*words, cell=CELL, start=START, period=PERIOD):
    return cli.main(["prach", *map(str, [
        "--preamble-format", cell.format, "--root-index", cell.root_index, "--zone", cell.zone,
        "--spacing", cell.spacing, "--center", cell.center, "--start", start / cell.rate,
        "--period", period / cell.rate, "-o", "out", *words])])


def table():
    with open("out.preambles.csv", newline="") as file:
        return list(csv.DictReader(file))


def by_command(*words, **settings):
    assert command(*words, **settings) == 0
    return table()


def outline(reports):
    """Of each occasion, from a block or from a table: its preambles, or why it has none."""
    found = {}
    for each in reports:
        for step in range(int(each.get("count", each.get("occasions", 1)))):
            number = int(each["occasion"]) + step
            if each["status"] != "converged":
                found[number] = each["status"]
            else:
                found.setdefault(number, []).extend(
                    each.get("preambles", [int(p) for p in each.get("preamble", "").split()]))
    assert list(found) == list(range(len(found)))
    return list(found.values())


def test_the_source_sends_the_standards_preamble_at_each_occasion():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(jadce.prach_source(CONFIG, CELL.rate, 33, START / CELL.rate, PERIOD / CELL.rate,
                                     CELL.center, 0.5, occasions=4), sink)
    run(graph, 77)
    sent = np.array(sink.data())
    assert len(sent) == int(START + 4 * PERIOD)
    for number in range(4):
        row, lead = divmod(START + number * PERIOD, 1)
        burst = 0.5 * CELL.send(33, [lead / CELL.rate])[:, 0]
        window = sent[int(row):][:len(burst) + 1]
        np.testing.assert_allclose(window[:-1], burst, atol=1e-4)
        window[:] = 0
    assert not sent.any()


def test_a_new_preamble_starts_with_an_occasion():
    graph = gr.top_block()
    source = jadce.prach_source(CONFIG, CELL.rate, 1, period=CONFIG.duration)
    detector = jadce.prach_detector(CONFIG, CELL.rate, period=CONFIG.duration)
    graph.connect(source, blocks.throttle(8, 1e5), detector)
    reports = Mailbox(graph, detector, "report")
    graph.start(100)
    until(reports)
    source.set_preamble(60)
    source.set_amplitude(3)
    until(lambda: reports()[-1]["powers"] > 8)
    graph.stop()
    graph.wait()
    lists = [list(each["preambles"]) for each in reports() if each["status"] == "converged"]
    assert lists == [[1]] * lists.count([1]) + [[60]] * lists.count([60])
    assert (lists[0], lists[-1]) == ([1], [60])


@pytest.mark.parametrize("chunk", [7, 1 << 20])
def test_the_detector_reports_each_occasion(chunk):
    reports = by_block(stream(5), chunk=chunk)
    assert outline(reports) == [[1], [2], [3], [4], [5]]
    assert [each["row"] for each in reports] == [100, 1100, 2100, 3101, 4101]
    for each in reports:
        assert each["delays"] == pytest.approx([DELAY], abs=2e-8)
        assert each["timing_advances"] == [8]
        assert (*each["powers"], each["noise"]) == pytest.approx((1e-2, 1e-4), rel=0.25)


def test_block_and_command_account_for_every_occasion(capsys):
    whole = stream(10)
    whole[1200, 1] = np.nan
    # Cuts between two occasions, through two, and of unknown length. Then the end cuts one.
    pieces = [(0, 2600), (2900, 4200), (5200, 7200)]
    rows = np.vstack([*(whole[begin:end] for begin, end in pieces), whole[:2200]])
    starts = np.cumsum([0, *(end - begin for begin, end in pieces)]).tolist()
    times = list(zip(starts, [begin for begin, _ in pieces] + [0]))
    expected = [[1], "invalid_input", [3], [4], "overflow", "overflow", [7], "overflow",
                [1], "invalid_input", "incomplete"]
    assert outline(by_block(rows, times=times)) == expected
    captures = [{"core:sample_start": row, "core:global_index": time} for row, time in times]
    assert outline(by_command(write_sigmf(rows, captures=captures), "--at-breaks",
                              "restart")) == expected
    warnings = capsys.readouterr().err
    assert "3 occasions cut by a gap" in warnings and "1 occasion cut by the end" in warnings


class PausingRadio(gr.sync_block):
    """Waits at a row for resume(), and stamps its rows then as UHD does, if it `has_time`."""

    def __init__(self, rows, pause, has_time):
        super().__init__("radio", None, [(np.complex64, rows.shape[1])])
        self.rows, self.row, self.end = rows, 0, pause
        self.has_time = self.stamps = has_time

    def resume(self, lost):
        self.row, self.stamps = self.row + lost, self.has_time
        self.end = len(self.rows)

    def work(self, _, outputs):
        if self.row == len(self.rows):
            return -1
        count = max(min(len(outputs[0]), self.end - self.row), 0)
        if count and self.stamps:
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), pmt.make_tuple(
                pmt.from_uint64(5), pmt.from_double(self.row / CELL.rate)))
            self.stamps = False
        outputs[0][:count] = self.rows[self.row:self.row + count]
        self.row += count
        return count


@pytest.mark.parametrize("pause, lost, has_time, rest", [
    (3050, 0, True, [[4], [5], [6], [7], [8]]),
    (3050, 2333, True, ["overflow"] * 3 + [[7], [8]]),
    (3300, 150, True, ["incomplete", [5], [6], [7], [8]]),
    (3050, 777, False, [])])
def test_lock_and_unlock_give_no_wrong_preamble(pause, lost, has_time, rest):
    graph, radio = gr.top_block(), PausingRadio(stream(8), pause, has_time)
    detector = jadce.prach_detector(CONFIG, CELL.rate, 2, START / CELL.rate, PERIOD / CELL.rate,
                                    CELL.center)
    graph.connect(radio, detector)
    reports = Mailbox(graph, detector, "report")
    graph.start()
    until(lambda: len(reports()) == 3 and detector.nitems_read(0) >= pause - 1)
    graph.lock()
    graph.unlock()
    radio.resume(lost)
    finish(graph)
    assert outline(reports()) == [[1], [2], [3], *rest]
    assert (reports()[-1]["status"] == "time_lost") != has_time
    assert ("time_lost" in [each.cause for each in detector.findings()]) != has_time


def test_a_period_of_zero_is_one_occasion():
    assert outline(by_block(stream(3), period=0)) == [[1]]
    assert outline(by_command(write_sigmf(stream(3)), period=0)) == [[1]]


def test_the_command_lists_and_plots(capsys):
    rows = stream(3)
    rows[1000:2000] = scenes.gaussian(np.random.default_rng(0), 1000, 2)
    lines = by_command(write_sigmf(rows))
    assert outline(lines) == [[1], [], [3]]
    assert float(lines[2]["delay"]) == pytest.approx(DELAY, abs=2e-8)
    assert (float(lines[2]["power_db"]), float(lines[2]["noise_db"])) == pytest.approx(
        (-20, -40), abs=1)
    assert [lines[2][key] for key in ("row", "timing_advance", "format_version")] == [
        "2100", "8", "2"]
    text = capsys.readouterr().out.splitlines()
    assert list(map(float, text[2].split())) == pytest.approx([2, 3, 4, 8, -20, 20], abs=1)
    assert text[3] == "Found 2 preambles in 3 occasions."
    assert Path("out.preambles.png").read_bytes().startswith(b"\x89PNG")
    assert command("a.sigmf-meta") == 1 and "--force" in capsys.readouterr().err


@pytest.mark.parametrize("words", [
    ["both.dat", "--antennas", 2], ["antenna*.sc16", "--swap-iq", "--remove-dc"]], ids=str)
def test_the_command_reads_raw_files(words):
    rows = stream(2).astype(np.complex64)
    rows.tofile("both.dat")
    for number, column in enumerate(rows.T):
        (5000 * np.c_[column.imag, column.real] + 20000).astype("<i2").tofile(
            f"antenna{number}.sc16")
    assert outline(by_command(*words, "--sample-rate", CELL.rate)) == [[1], [2]]


def test_the_command_reads_real_samples_of_an_intermediate_frequency(capsys):
    cell = replace(CELL, rate=7.68e6, center=1.5e6)
    cell.send(12, [DELAY]).real.astype("<f4").tofile("a.dat")
    words = "a.dat", "--format", "rf32", "--sample-rate", cell.rate
    assert command(*words, cell=replace(cell, center=0), start=0, period=0) == 1
    assert "mirror image" in capsys.readouterr().err
    assert outline(by_command(*words, cell=cell, start=0, period=0)) == [[12]]


def test_a_damaged_recording_fails_but_keeps_its_occasions(capsys):
    write_sigmf(stream(3))
    os.truncate("a.sigmf-data", 16 * 2000 + 5)
    assert command("a.sigmf-meta") == 1 and "truncated" in capsys.readouterr().err
    assert outline(table()) == [[1], [2]]


@pytest.mark.parametrize("words, cause", [
    (["a.sigmf-meta", "--start", 1], "holds no whole occasion"),
    (["a.sigmf-meta", "--start", "nan"], "--start is nan"),
    (["a.sigmf-meta", "--period", 1e-5], "--period is 1e-05"),
    (["a.sigmf-meta", "--sample-rate", 3e6], "has 2500000"),
    (["a.sigmf-meta", "--antennas", 3], "--antennas is 3"),
    (["a.sigmf-meta", "--restricted-set", "typeA"], "only the long formats"),
    (["a.sigmf-meta", "--spacing", 30e3], "to cover the preamble"),
    (["a.sigmf-data", "--format", "cf32"], "give --sample-rate"),
    (["absent"], "absent")], ids=str)
def test_the_command_names_what_is_wrong(words, cause, capsys):
    write_sigmf(stream(1))
    assert command(*words) == 1
    assert cause in capsys.readouterr().err and not list(Path().glob("out*"))


@pytest.mark.parametrize("make", [jadce.prach_source, jadce.prach_detector])
@pytest.mark.parametrize("options", [dict(start=-1), dict(period=1e-5), dict(period=np.nan)],
                         ids=str)
def test_the_blocks_refuse_wrong_times(make, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} is"):
        make(CONFIG, CELL.rate, 1, **options)


SHOW_EXAMPLE = """
import prach
from flowgraphs import Mailbox, until
application = prach.Qt.QApplication([])
graph = prach.prach()
texts = Mailbox(graph, graph.show_report, "text")
profile = prach.blocks.vector_sink_f(64 * 32)
graph.connect((graph.show_report, 1), profile)
graph.start()
until(lambda: texts() and profile.data())
graph.stop()
graph.wait()
print(texts()[0])
print(*(max(profile.data()[32 * preamble:][:32]) for preamble in (5, 23, 50)))
"""


def test_the_example_shows_its_three_devices(companion_platform, child_environment, tmp_path):
    graph = companion_platform.make_flow_graph(
        str(Path(__file__).resolve().parents[4] / "examples" / "prach.grc"))
    graph.rewrite()
    graph.validate()
    companion_platform.Generator(graph, str(tmp_path)).write()
    shown = subprocess.run([sys.executable, "-c", SHOW_EXAMPLE], check=True, timeout=600,
                           env={**child_environment, "QT_QPA_PLATFORM": "offscreen"},
                           stdout=subprocess.PIPE, encoding="utf-8").stdout
    assert re.findall(r"(\d+) at (\d+) µs", shown) == [("5", "3"), ("23", "26"), ("50", "80")]
    near, middle, far = map(float, shown.splitlines()[-1].split())
    # The far one, at -35 dB, is hidden by the near one's floor of 1 / 839 on other roots.
    assert (near, middle) == pytest.approx((0, -14), abs=2) and -29 < far < -20


@needs_outside
def test_sequences_and_tables_equal_those_from_elsewhere():
    cell = jadce.prach_config("0", 0, 12)
    np.testing.assert_allclose([cell.sequence(preamble) for preamble in range(64)],
                               np.load(OUTSIDE / "lte_64_preambles.npy"), atol=1e-4)
    np.testing.assert_allclose(4096 * jadce.prach_config("B4", 137, 5).sequence(6),
                               np.load(OUTSIDE / "aerial_b4.npy"), atol=2)
    for index, root in enumerate(np.load(OUTSIDE / "roots_839.npy")):
        chirp = np.fft.ifft(jadce.prach_config("0", index).sequence(0))
        assert chirp[1] / chirp[0] == pytest.approx(np.exp(-2j * np.pi * root / 839))
    with open(OUTSIDE / "required_snr.csv") as file:
        assert sorted(scenes.required_snrs()) == sorted(
            (name, float(spacing), channel != "AWGN", int(antennas), float(snr_db))
            for name, spacing, channel, antennas, snr_db in list(csv.reader(file))[1:])


def assert_found_alone(rows, recording, cell, preamble, delay, tolerance):
    report, = by_block(rows, cell, 0, 0)
    line, = by_command(recording, cell=cell, start=0, period=0)
    assert outline([report]) == outline([line]) == [[preamble]]
    assert (*report["delays"], float(line["delay"])) == pytest.approx((delay,) * 2, abs=tolerance)


@needs_outside
@pytest.mark.parametrize("number", range(8))
def test_bursts_of_the_5g_toolbox(number):
    burst = {key: values[number] for key, values in np.load(OUTSIDE / "matlab.npz").items()}
    cell = scenes.Cell(*(burst[key].item() for key in ("format", "root_index", "zone", "spacing")),
                       30.72e6, burst["center"])
    theirs = burst["samples"][:, None]
    ours = jadce.prach_config(*cell.arguments).waveform(burst["preamble"], cell.rate, cell.center)
    np.testing.assert_allclose(np.pad(ours, (0, len(theirs) - len(ours))),
                               theirs[:, 0] * np.linalg.norm(ours) / np.linalg.norm(theirs),
                               atol=1e-5)
    assert_found_alone(theirs, write_sigmf(theirs, cell.rate), cell, burst["preamble"], 0, 1e-9)


@needs_outside
@pytest.mark.parametrize("name, rate, center, preamble, delay", [
    ("lte_a", 30.72e6, 0, 20, 19e-6), ("lte_b", 15.36e6, -2100, 0, 15.6e-6)])
def test_captures_of_real_lte_preambles(name, rate, center, preamble, delay):
    cell = scenes.Cell("0", 0, 12, 1250, rate, center)
    rows = np.fromfile(OUTSIDE / f"{name}.sigmf-data", "<i2").astype("f4").view("c8")[:, None]
    assert_found_alone(rows, OUTSIDE / name, cell, preamble, delay, 1e-6)
    # At other delays, the transmitter's sidelobes fall in other preambles' zones.
    solver = scenes.solver_for(cell, 1)
    for late in range(0, int(delay * rate), 5):
        assert list(solver.detect(rows[late:]).preambles) == [preamble]
