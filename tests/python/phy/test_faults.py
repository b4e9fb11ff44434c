# SPDX-License-Identifier: GPL-3.0-or-later
"""Every receiver meets every fault, and accounts for the power that it cannot explain."""

import re

import numpy as np
import pytest
from gnuradio import blocks, gr, jadce

import aloha_scenes
import fault_matrix as matrix
import fault_scenes
import faulty_recordings
import prach_scenes
import radio_streams
from flowgraphs import Mailbox, run, source_of
from radio_streams import gaussian

RECEIVERS = list(fault_scenes.RECEIVERS)
LINK = jadce.packet_format(40)
PERIOD = 3000


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("seed, faults", enumerate([(), *matrix.SINGLES, *matrix.PAIRS[1::9]]))
def test_a_recording_is_right_or_has_its_cause_named(receiver, faults, seed):
    outcome, result = matrix.trial(receiver, faults, seed)
    corrected = set(faults) <= {"tone", "DC", "impulses", "dead antenna"}
    assert outcome == "right" if corrected else outcome != "missed", result.said


def scene_of(receiver, seed=0):
    return fault_scenes.RECEIVERS[receiver](np.random.default_rng([seed, 26]))


def clipped(rows, rail, form):
    parts = rows.astype(complex).view(float)
    return {"floats": lambda: np.clip(parts, -rail, rail).view(complex),
            "8 bits": lambda: np.clip(np.round(parts * 128 / rail), -128, 127).view(
                complex) * rail / 128,
            "one antenna": lambda: np.column_stack([
                np.clip(parts[:, :2], -rail, rail).view(complex), rows[:, 1:]]),
            "pinned": lambda: np.clip(parts + 3 * rail, -rail, rail).view(complex),
            "magnitude": lambda: rows * rail / np.maximum(abs(rows), rail)}[form]()


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("form", ["floats", "8 bits", "one antenna", "magnitude", "pinned"])
def test_clipping_is_named_in_the_same_words(receiver, form):
    scene = scene_of(receiver)
    said = scene.read(clipped(scene.rows, 0.5 * scene.level, form)).said
    assert re.search(r"clipping in [\d.]+% of the samples: lower the gain", said)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("form", ["limiter", "signs", "mixed down"])
def test_clipping_that_shows_no_rails_is_among_the_causes(receiver, form):
    scene = scene_of(receiver)
    wave = np.exp(0.1j * np.arange(len(scene.rows)))[:, None]
    loud = scene.rows + 8 * scene.level * wave ** 9
    result = scene.read({
        "limiter": lambda: scene.level * loud / abs(loud),
        "signs": lambda: scene.level * (np.sign(loud.real) + 1j * np.sign(loud.imag)),
        "mixed down": lambda: clipped(loud * wave, scene.level, "floats") / wave,
    }[form]())
    assert result.wrong <= matrix.MOST_WRONG or "clip" in result.said, result.said


@pytest.mark.parametrize("receiver, faults, seed", [
    ("pilots", ("impulses",), 50996),  # too weak to blank, and like a delay
    ("prach", ("carrier", "sample rate"), 61659),  # too faint for their edges, and like a crowd
])
def test_a_fault_that_looks_like_another_is_among_the_causes(receiver, faults, seed):
    outcome, result = matrix.trial(receiver, faults, seed)
    assert outcome != "missed", result.said


@pytest.mark.parametrize("receiver", ["pilots", "packets", "aloha"])
@pytest.mark.parametrize("mirror", [np.conj, lambda rows: -np.conj(rows)])
def test_an_inverted_spectrum_is_named_as_swapped(receiver, mirror):
    scene = scene_of(receiver)
    result = scene.read(mirror(scene.rows))
    assert result.status == 1 and "I and Q are swapped" in result.said


@pytest.mark.parametrize("receiver", ["pilots", "packets"])
@pytest.mark.parametrize("frequencies, level_db",
                         [([0.097], 30), ([-0.21, 0.33], 15), ([1e-3], 20)])
def test_no_tone_hides_the_beacon(receiver, frequencies, level_db):
    scene, rng = scene_of(receiver), np.random.default_rng(1)
    result = scene.read(scene.rows + sum(
        scene.level * 10 ** (level_db / 20) * gaussian(rng, scene.rows.shape[1]) *
        faulty_recordings.wave(scene.rows, each) for each in frequencies))
    assert result.wrong <= matrix.MOST_WRONG and re.search("corrected a (tone|DC)", result.said)


def slots(bursts, frames=6, beacons=((0, 1),), seed=0):
    """Each burst is a waveform, a delay in samples and a CFO. Each beacon has a delay and gains."""
    rng = np.random.default_rng(seed)
    rows = gaussian(rng, frames * PERIOD + 500, 4)
    for start in 300 + PERIOD * np.arange(frames):
        for delay, gains in beacons:
            rows[start + delay:][:256] += 8 * LINK.frame_format().beacon[:, None] * gains
        for waveform, delay, offset in bursts:
            aloha_scenes.add_burst(rows, rng, waveform, start + 272 + delay, 20, offset)
    return rows


def decode_packets(rows, *flags):
    return fault_scenes.command(rows, "r.packets.csv", [
        "decode", "--packets", "--devices", 40, "--antennas", 4, "--beacon", 256, "--period",
        PERIOD, *flags])


@pytest.mark.parametrize("lag, gains", [(5, [0.3, 0.3, 1.2, 1.2]), (9, [0.2, 0.2, 0.2, 2]),
                                        (-15, [2, 0.4, 0.4, 0.4])])
def test_a_second_beacon_is_no_slip(lag, gains):
    rows = slots([(LINK.waveform(3, b"hi"), 0, 0)],
                 beacons=[(0, 0.6 / np.sqrt(gains)), (lag, np.array(gains) / 2)])
    graph = gr.top_block()
    timing = jadce.frame_timing(LINK.model(4), LINK.frame_format(period=PERIOD))
    graph.connect(source_of(rows.astype(np.complex64)), timing, blocks.null_sink(32))
    run(graph)
    assert timing.frames() == 6 and "slip" not in [each.cause for each in timing.findings()]


STRANGERS = {
    "late": (LINK.waveform(5, b"hi"), 30, 0),
    "early": (LINK.waveform(5, b"hi"), -14, 0),
    "off tune": (LINK.waveform(5, b"hi"), 0, 9e3),
    "unknown": (jadce.packet_format(80).waveform(77, b"hi"), 0, 0),
    "no packet": (gaussian(np.random.default_rng(4), LINK.burst_length), 0, 0),
}


@pytest.mark.parametrize("stranger", STRANGERS)
@pytest.mark.parametrize("is_alone", [True, False])
def test_a_slots_report_tells_of_power_that_no_packet_explains(stranger, is_alone):
    rows = slots([STRANGERS[stranger]] + [(LINK.waveform(3, b"hi"), 0, 0)] * (not is_alone))
    graph, decoder = gr.top_block(), jadce.packet_decoder(LINK, 4)
    graph.connect(source_of(rows.astype(np.complex64)),
                  jadce.frame_timing(LINK.model(4), LINK.frame_format(period=PERIOD)), decoder)
    reports = Mailbox(graph, decoder, "report")
    run(graph)
    told = [bool(each.get("advice")) or 5 in each["active"] for each in reports()]
    assert told == [True] * 6


@pytest.mark.parametrize("delay, offset, flag, value", [
    (7, 0, "--max-delay", 4.5e-6), (-4, 0, "--min-delay", -2.5e-6),
    (0, 1500, "--max-device-offset", 2000), (0, -1500, "--max-device-offset", 2000)])
def test_the_flag_that_the_advice_names_mends_the_run(delay, offset, flag, value):
    rows = slots([(LINK.waveform(device, b"hi"), delay, offset) for device in (3, 17)])
    status, said, _ = decode_packets(rows)
    assert status == 1 and flag in said
    status, said, lines = decode_packets(rows, flag, value)
    assert status == 0 and "jadce" not in said, said
    assert [line["device"] for line in lines if line["status"] == "decoded"] == ["3", "17"] * 6


@pytest.mark.parametrize("book, beacon", [
    (jadce.zadoff_chu_pilots(61, 100), 0), (jadce.qpsk_pilots(61, 100), 256),
    (jadce.gaussian_pilots(61, 100, seed=1)[::-1], 0)])
def test_learning_does_not_take_other_pilots_for_noise(book, beacon):
    model = radio_streams.scene(snr_db=20)
    recording = faulty_recordings.clean(model, beacon, 1000 if beacon else 61, frames=60)
    other = jadce.system_model(book, model.prior, model.receiver)
    decoded = faulty_recordings.decode(recording, recording.rows, "--learn", model=other)
    assert decoded.status == 1 and "the pilots" in decoded.said
    assert faulty_recordings.decode(recording, recording.rows, "--learn").status == 0


@pytest.mark.parametrize("cell", [prach_scenes.Cell("0", 0, 11, 1250, 1.92e6),
                                  prach_scenes.Cell("B4", 0, 13, 15e3, 3.84e6)],
                         ids=lambda cell: cell.format)
@pytest.mark.parametrize("zones, is_misplaced", [(0.1, False), (0.7, False), (1.3, True)])
def test_a_burst_beyond_its_zone_is_named(cell, zones, is_misplaced):
    rng, solver = np.random.default_rng(2), prach_scenes.solver_for(cell, 2)
    delay = zones * cell.width * cell.sample
    found = [solver.detect(cell.noise(rng, 2) + 10 * cell.receive(
        rng, 2, 10, delay, prach_scenes.TDLC300, doppler=100)) for _ in range(8)]
    named = ["misplaced" in [each.cause for each in one.findings] for one in found]
    assert sum(named) >= 6 if is_misplaced else not any(named)
    assert all((10 in one.preambles) != is_misplaced for one in found)


@pytest.mark.parametrize("noise, dc, cut", [(0, 1e-3, 0), (1e-6, 0, 0), (0.01, 0, 300),
                                            (0.01, 0, 1000), (0.01, 1, 0)])
def test_whole_or_cut_bursts_leave_nothing_unexplained(noise, dc, cut):
    link = jadce.aloha_format()
    burst, gap = link.waveform(3, b"hi"), np.zeros(9000)
    samples = np.r_[gap, burst, gap, link.waveform(4, b"ho"), gap, burst[:cut]]
    found = jadce.aloha_solver(link, 1).decode(
        (samples + dc + noise * gaussian(np.random.default_rng(6), len(samples)))[:, None])
    assert list(found.devices) == [3, 4] and all(each.corrected for each in found.findings)


def test_the_peak_of_a_strong_pilot_is_no_impulse_in_a_slot():
    random, link = np.random.default_rng(6), jadce.packet_format()
    sent = np.ravel(link.waveform(0, b"peak".ljust(link.payload_bytes)))
    assert max(abs(sent) ** 2) > 25 * np.mean(abs(sent) ** 2)
    rows = 30 * np.outer(sent, gaussian(random, 4)) + gaussian(random, len(sent), 4)
    found = jadce.packet_solver(link, 4).decode(rows)
    assert list(found.devices) == [0] and not found.findings


def test_the_peak_of_a_strong_pilot_is_no_impulse_in_a_stream():
    random, link = np.random.default_rng(6), jadce.aloha_format()
    rows = gaussian(random, 700_000, 4).astype(np.complex64)
    for n in range(100):
        sent = link.waveform(0, random.bytes(link.payload_bytes), 8 * n)
        aloha_scenes.add_burst(rows, random, sent, 1000 + 6900 * n + random.random(), 30, 0)
    found = jadce.aloha_solver(link, 4).decode(rows)
    assert len(found.devices) == 100
    assert "impulses" not in [each.cause for each in found.findings]


@pytest.mark.parametrize("receiver", ["packets", "aloha", "prach"])
def test_the_blocks_list_their_findings(receiver):
    rows = gaussian(np.random.default_rng(5), 40_000, 3).astype(np.complex64)
    rows[:, 1] = 0
    rows[777::1500] += 300
    graph = gr.top_block()
    block = {"packets": lambda: jadce.packet_decoder(LINK, 3, frame_tag=""),
             "aloha": lambda: jadce.aloha_decoder(jadce.aloha_format(), 3, vectors=True),
             "prach": lambda: jadce.prach_detector(jadce.prach_config("0", 22, 1), 1.92e6, 3,
                                                   period=1e-3)}[receiver]()
    graph.connect(blocks.vector_source_c(rows.ravel(), vlen=3), block)
    run(graph)
    assert {(each.cause, each.corrected) for each in block.findings()} == {
        ("dead_antenna", False), ("impulses", True)}
