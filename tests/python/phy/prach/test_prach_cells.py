# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole cells, subcarriers, pipes and unknown places: the receiver, the blocks and the command."""

import csv
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import prach_scenes as scenes
import pytest
from flowgraphs import Mailbox, run, source_of
from gnuradio import blocks, gr, jadce
from gnuradio.jadce import cli
from prach_outside import OUTSIDE, needs_outside
from prach_scenes import Cell

PLACE = "frame", "subframe", "slot", "symbol", "frequency_index", "ra_rnti"
# A2/B2 at symbols 0, 4 and 8 of subframes 1 and 6, in two bands of a 25-block carrier.
NUMBERS = dict(configuration_index=140, root_index=5, zone=12, resource_blocks=25,
               frequency_start=1, frequency_occasions=2)
RATE = 7.68e6
LONG = Cell("0", 0, 12, 1250, 1.92e6)
LONG_FLAGS = dict(root_index=0, zone=12, sample_rate=LONG.rate)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def flags(**values):
    return [word for name, value in values.items()
            for word in [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]]


def table():
    with open("out.preambles.csv", newline="") as file:
        return list(csv.DictReader(file))


def status_of(rows, **values):
    rows.astype(np.complex64).tofile("a.cf32")
    return cli.main(["prach", "a.cf32", *flags(
        antennas=rows.shape[1], output="out", force=True, **values)])


def by_command(rows, **values):
    assert status_of(rows, **values) == 0
    return [line for line in table() if line["preamble"]]


def preambles(lines):
    return [int(line["preamble"]) for line in lines]


def everywhere(rows, rate, start, **numbers):
    """Each preamble with its advance and its place, on which call, block and command agree."""
    cell, antennas = jadce.prach_cell(**numbers), rows.shape[1]
    results = jadce.prach_receiver(cell, rate, antennas).detect(rows, start)
    called = [(number, *pair, *(getattr(found.occasion, name) for name in PLACE))
              for number, found in enumerate(results)
              for pair in zip(found.preambles, found.timing_advances)]
    graph, detector = gr.top_block(), jadce.prach_detector(cell, rate, antennas, start, threads=2)
    graph.connect(source_of(rows), detector)
    reports = Mailbox(graph, detector, "report")
    run(graph, 777)
    assert called == [(report["occasion"], *pair, *(report[name] for name in PLACE))
                      for report in reports()
                      for pair in zip(report["preambles"], report["timing_advances"])]
    lines = by_command(rows, sample_rate=rate, start=start, **numbers)
    assert called == [tuple(int(line[name]) for name in (
        "occasion", "preamble", "timing_advance", *PLACE)) for line in lines]
    assert len(results) == detector.occasions() + detector.dropped() == sum(
        {line["occasion"]: int(line["occasions"]) for line in table()}.values())
    return [each[1:] for each in called], results


def air(random, phones, seconds=0.012):
    """From frame 0. A phone is a preamble, a delay, a subframe, a symbol and a frequency index."""
    rows = scenes.gaussian(random, int(seconds * RATE), 2)
    for preamble, delay, subframe, symbol, index in phones:
        center = (12 * (1 + 12 * index) - 6 * 25 + 2 + 69) * 15e3
        cell = Cell("B2" if symbol == 8 else "A2", 5, 12, 15e3, RATE, center, symbol, 200)
        burst = 3 * cell.receive(random, 2, preamble, delay)
        row = round(RATE * (subframe / 1000 + scenes.symbol_start(symbol, 15e3) / 30.72e6))
        rows[row - 200:][:len(burst)] += burst
    return rows


PHONES = [(7, 2.1e-6, 1, 0, 1), (20, 0, 1, 4, 0), (63, 4.2e-6, 1, 8, 0), (31, -13e-6, 6, 4, 0),
          (40, 1e-6, 11, 4, 1)]


def test_one_call_block_or_command_covers_all_occasions(random):
    found, results = everywhere(air(random, PHONES)[:int(0.0117 * RATE)], RATE, 0, **NUMBERS)
    assert found == [(7, 4, 0, 1, 1, 0, 1, 1135), (20, 0, 0, 1, 1, 4, 0, 19),
                     (63, 8, 0, 1, 1, 8, 0, 23), (31, 0, 0, 6, 6, 4, 0, 89),
                     (40, 2, 1, 1, 1, 4, 1, 1139)]
    assert [each.status for each in results] == ["converged"] * 16 + ["incomplete"] * 2


@pytest.mark.parametrize("start, frame", [(-0.005, 0), (0.005, 1023), (-20.505, 2)])
def test_frame_0_may_lie_anywhere(start, frame, random):
    found, _ = everywhere(air(random, PHONES)[int(0.005 * RATE):], RATE, start, **NUMBERS)
    assert [(each[0], each[2]) for each in found] == [(31, frame), (40, (frame + 1) % 1024)]


def test_the_source_sends_in_a_cells_occasions():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(jadce.prach_source(jadce.prach_cell(**NUMBERS), RATE, 9, occasions=3,
                                     frequency_index=1), sink)
    run(graph, 1000)
    sent = np.array(sink.data())
    bursts = [Cell(name, 5, 12, 15e3, RATE, 1.155e6, symbol).send(9, [0])[:, 0]
              for name, symbol in (("A2", 0), ("A2", 4), ("B2", 8))]
    np.testing.assert_allclose(np.trim_zeros(sent), np.concatenate(bursts), atol=1e-4)
    assert np.flatnonzero(sent)[0] == 7680


@needs_outside
@pytest.mark.parametrize("number", range(8))
def test_subframes_of_the_5g_toolbox_need_only_their_cells_numbers(number):
    subframes = np.load(OUTSIDE / "matlab_subframes.npz")
    given = {key: values[number] for key, values in subframes.items()}
    numbers = {name: given[name].item() for name in (
        "root_index", "zone", "resource_blocks", "frequency_start", "duplex", "spacing",
        "carrier_spacing")}
    (found,), results = everywhere(
        given["samples"][:, None], 30.72e6, -given["subframe"] / 1000, frequency_occasions=4,
        configuration_index=given["configuration"].item(), **numbers)
    assert found[:4] == (given["preamble"], 0, given["frame"], given["subframe"])
    in_slot = [each for each in results if each.occasion.slot == found[4]]
    assert len(in_slot[4 * given["time_index"] + given["frequency_index"]].preambles) == 1


@needs_outside
@pytest.mark.parametrize("place", [
    dict(configuration_index=7, duplex="tdd", start=-0.009, resource_blocks=51, frequency_start=3),
    dict(resource_blocks=51, frequency_start=3), dict(center="auto")], ids=str)
def test_a_real_nr_phone_is_13_us_early(place, capsys):
    rows = np.fromfile(OUTSIDE / "nr_early.sigmf-data", "c8")[:, None]
    line, = by_command(rows, sample_rate=23.04e6, root_index=1, zone=0, carrier_spacing=30e3,
                       **place)
    assert (line["preamble"], line["timing_advance"]) == ("2", "0")
    assert float(line["delay"]) == pytest.approx(-13.1e-6, abs=1e-7)
    assert "came early, by up to 13.1 us" in capsys.readouterr().err


def subcarriers(random, cell, symbols, *phones):
    """Two antennas with noise of power 1. A phone is a preamble and a delay, at 10 dB."""
    values = scenes.gaussian(random, symbols * cell.length, 2)
    for preamble, delay in phones:
        turn = np.exp(-2j * np.pi * np.arange(cell.length) * cell.spacing * delay)
        values += np.outer(np.tile(cell.sequence(preamble) * turn, symbols), [3.16, 3.16j])
    return values


@pytest.mark.parametrize("cell, symbols", [
    (LONG, 1), (Cell("2", 0, 12, 1250, 0), 4), (Cell("B4", 0, 14, 30e3, 0), 12),
    (Cell("B4", 0, 14, 30e3, 0), 1)], ids=str)
def test_an_occasion_may_come_as_its_subcarriers(cell, symbols, random):
    values = subcarriers(random, cell, symbols, (3, 1e-6), (50, 8e-6))
    solver = jadce.prach_solver(jadce.prach_config(*cell.arguments), antennas=2)
    found = solver.detect_subcarriers(values)
    assert list(found.preambles) == [3, 50]
    np.testing.assert_allclose(found.delays, [1e-6, 8e-6], atol=2e-8)
    np.testing.assert_allclose([*found.powers, found.noise], [10, 10, 1], rtol=0.2)
    assert solver.subcarrier_profiles(values).max(axis=1).argsort()[-2:].sum() == 53
    lines = by_command(np.vstack([values, 0 * values, values]), subcarriers=True, root_index=0,
                       zone=cell.zone, preamble_format=cell.format, spacing=cell.spacing)
    assert [(line["occasion"], line["preamble"]) for line in lines] == [
        ("0", "3"), ("0", "50"), ("2", "3"), ("2", "50")]


def test_subcarriers_that_are_cut_out_wrongly_are_mended(random):
    values = np.vstack([scenes.gaussian(random, 7, 2), subcarriers(random, LONG, 1, (3, 1e-5))])
    found = scenes.solver_for(LONG, 2).detect_subcarriers(values[:839])
    assert (list(found.preambles), found.carrier_error) == ([3], 7 * 1250)


def test_the_search_keeps_to_its_preambles_and_its_work(random):
    rows = LONG.noise(random, 2) + sum(LONG.receive(random, 2, each, 1e-5)
                                       for each in (3, 9, 12, 60))
    limits = dict(first_preamble=8, last_preamble=11)
    found = scenes.solver_for(LONG, 2, **limits).detect(rows)
    assert (list(found.preambles), found.status) == ([9], "converged")
    assert preambles(by_command(rows, period=0, **LONG_FLAGS, **limits)) == [9]

    rows, sent = scenes.crowded_occasion(random, paths=scenes.TDLC300)
    full, bounded = (scenes.solver_for(scenes.CROWDED, 2, max_work=share).detect(rows)
                     for share in (1, 1e-4))
    assert (full.status, bounded.status) == ("converged", "crowded")
    assert 0 < len(bounded.preambles) < len(full.preambles) and set(bounded.preambles) < sent


@pytest.mark.parametrize("call, cause", [
    (lambda solver: solver.detect(np.ones((2000, 1))), "no sample_rate"),
    (lambda solver: solver.detect_subcarriers(np.ones((864, 1))), "839 rows"),
    (lambda solver: solver.detect_subcarriers(np.ones((1678, 1))), "up to 1 symbol"),
    (lambda solver: solver.detect_subcarriers(np.ones((839, 1)), -1), "noise is -1"),
    (lambda _: scenes.solver_for(LONG, 1, first_preamble=9, last_preamble=8), "last_preamble is 8"),
    (lambda _: scenes.solver_for(LONG, 1, max_work=0), "max_work is 0"),
    (lambda _: jadce.prach_receiver(jadce.prach_cell(**NUMBERS), 3.84e6), "at least 4095000"),
    (lambda _: jadce.prach_source(jadce.prach_cell(**NUMBERS), RATE, 0, frequency_index=2),
     "frequency_index is 2")])
def test_a_wrong_call_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(jadce.prach_solver(jadce.prach_config()))


def capture(random, cell, sent, start=0.0037, delays=None, **channel):
    """An occasion every 10 ms, at 15 dB."""
    period = round(cell.rate / 100)
    rows = scenes.gaussian(random, period * len(sent), 1) * (cell.rate * cell.sample) ** 0.5
    for number, (preamble, delay) in enumerate(zip(sent, delays or [0] * len(sent))):
        late, delay = divmod(delay * cell.rate, 1)
        burst = 5.6 * cell.receive(random, 1, preamble, delay / cell.rate, **channel)
        rows[round(start * cell.rate + late) + number * period:][:len(burst)] += burst
    return rows


@pytest.mark.parametrize("cell", [
    replace(LONG, center=301234), Cell("LTE2", 22, 1, 1250, 2.5e6, -7e5),
    Cell("B4", 3, 12, 30e3, 7.68e6, 1.2345e6, 0), Cell("A1", 3, 11, 15e3, 5e6, -1e6)], ids=str)
def test_auto_finds_the_occasions_and_prints_where(cell, random, capsys):
    lines = by_command(
        capture(random, cell, [33, 2, 63], paths=(np.array([0, 1e-7]), np.array([1, 0.1]))),
        sample_rate=cell.rate, preamble_format=cell.format, spacing=cell.spacing, start="auto",
        center="auto", root_index=cell.root_index, zone=cell.zone,
        **{"symbol": 0} if cell.symbol == 0 else {})
    assert preambles(lines) == [33, 2, 63]
    said = capsys.readouterr().out
    _, _, start, _, center = said.split(",")[0].split()
    assert float(start) == pytest.approx(0.0037, abs=2e-7) and "Delays are relative" in said
    assert float(center) == pytest.approx(cell.center, abs=0.08 / cell.duration)  # of a cycle


def test_auto_finds_a_cells_frames_and_carrier(random):
    rows = air(random, [(7, 0, 1, 0, 1), (63, 0, 1, 8, 0), (31, 0, 6, 4, 0)])[1234:]
    rows *= np.exp(2j * np.pi * 41e3 * np.arange(len(rows)) / RATE)[:, None]
    lines = by_command(rows, sample_rate=RATE, start="auto", center="auto", **NUMBERS)
    assert [tuple(int(line[name]) for name in ("preamble", "symbol", "frequency_index"))
            for line in lines] == [(7, 0, 1), (63, 8, 0), (31, 4, 0)]


@pytest.mark.parametrize("settings, status, advice", [
    (dict(start=0.0037, root_index=30), 1, "root 710 (root index 1), which is not one of"),
    (dict(start="auto", root_index=30), 1, "root 710 (root index 1), which is not one of"),
    (dict(start=0.006), 0, "no preamble was found: check --root-index"),
    (dict(start="auto", center=3e5), 1, "where no occasion lies"),
    (dict(start="auto", period=0.007), 0, "lay in no occasion: check --period"),
    (dict(start="auto", preamble_format="A1", sample_rate=3.84e6), 1, "shows no preamble"),
    (dict(start=0.0037, center=-2500), 0, "the carrier was about +2500 Hz off"),
    (dict(configuration_index=16), 1, "needs --resource-blocks"),
    (dict(configuration_index=16, resource_blocks=6, period=0.02), 1, "leave out --period"),
    (dict(configuration_index=16, resource_blocks=6, preamble_format="B4"), 1, "has format 0"),
    (dict(frequency_start=3), 1, "need --resource-blocks"),
    (dict(subcarriers=True, start="auto"), 1, "leave out --start"),
    (dict(subcarriers=True, symbols=2), 1, "--symbols is 2")], ids=str)
def test_the_command_says_what_to_check(settings, status, advice, random, capsys):
    assert status_of(capture(random, LONG, [9, 9]), **{**LONG_FLAGS, **settings}) == status
    assert advice in capsys.readouterr().err


def test_a_drifting_clock_is_named_everywhere(random, capsys):
    rows = capture(random, LONG, random.choice(64, 20), 0.001, [2e-7 * n for n in range(20)])
    _, results = everywhere(rows, LONG.rate, 0, configuration_index=3, root_index=0, zone=12,
                            resource_blocks=6, standard="lte")
    assert (results[3].clock_error, results[-1].clock_error) == pytest.approx((0, 20e-6), rel=0.05)
    assert "the sample clock is +20 ppm off" in capsys.readouterr().err


def test_the_command_reads_a_pipe_as_it_does_a_file(random, child_environment):
    rows = air(random, PHONES)[:int(0.0117 * RATE)]
    by_command(rows, sample_rate=RATE, **NUMBERS)
    from_file = table()
    os.remove("out.preambles.csv")
    words = [sys.executable, "-m", "gnuradio.jadce", "prach", "-", *flags(
        antennas=2, output="out", force=True, sample_rate=RATE, **NUMBERS)]
    subprocess.run(words, input=rows.tobytes(), env=child_environment, check=True, timeout=600)
    assert table() == from_file and len(from_file) == 17
    refusal = subprocess.run([*words, "--start", "auto"], input=rows.tobytes(), timeout=600,
                             env=child_environment, capture_output=True)
    assert refusal.returncode == 1 and b"a pipe does not allow" in refusal.stderr
