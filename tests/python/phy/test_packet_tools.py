# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through the blocks and the commands."""

import csv
import time

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, jadce
from gnuradio.jadce import cli

import packet_scenes as scenes
import radio_streams as channel

LINK = jadce.packet_format(20, 12, 2)
LAYOUT = LINK.frame_format(period=2000)
HOSTILE = b"=1+1\x1b[2J\n\xff\\"


def pdu(payload):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def stored(debug):
    return [debug.get_message(index) for index in range(debug.num_messages())]


def test_bytes_go_from_message_strobe_to_message_debug():
    top, add, debug = gr.top_block(), blocks.add_cc(), blocks.message_debug()
    top.connect(jadce.beacon_source(LAYOUT, 0.2, continuous=True), (add, 0))
    top.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 0.03, seed=1), (add, 1))
    sent = {4: HOSTILE, 17: b"text"}
    for port, (device, message) in enumerate([(4, pdu(HOSTILE)), (17, pmt.intern("text"))]):
        source = jadce.packet_source(LINK, LAYOUT, device, amplitude=0.15)
        top.msg_connect(blocks.message_strobe(message, 10), "strobe", source, "pdus")
        top.connect(source, blocks.delay(gr.sizeof_gr_complex, 3 * port), (add, 2 + port))
    model = LINK.model(1)
    decoder = jadce.packet_decoder(LINK, 1, jadce.propagation(2e-6, -0.2e-6, 200))
    top.connect(add, blocks.rotator_cc(2 * np.pi * 1.5e-3),
                jadce.quantizer(8, 1 / 128, format="sc8"), jadce.converter_input(model, "sc8"),
                jadce.frame_timing(model, LAYOUT), decoder)
    top.msg_connect(decoder, "pdus", debug, "store")
    top.start()
    deadline = time.monotonic() + 120
    while debug.num_messages() < 30 and time.monotonic() < deadline:
        time.sleep(0.02)
    top.stop()
    top.wait()

    packets = [pmt.to_python(message) for message in stored(debug)]
    assert len(packets) >= 30 and decoder.undecoded() == 0
    assert {(facts["device"], bytes(payload)) for facts, payload in packets} == set(sent.items())
    for facts, _ in packets:
        assert facts["delay"] * 1.92e6 == pytest.approx(3 * (facts["device"] == 17), abs=0.2)
        assert facts["snr_db"] == pytest.approx(16.4, abs=1) and abs(facts["offset"]) < 150


def test_the_source_sends_in_order_and_counts_what_it_refuses(capfd):
    source, sink = jadce.packet_source(LINK, LAYOUT, 3, 0.5, 4, queue=3), blocks.vector_sink_c()
    for message in (pdu(b"a"), pdu(bytes(13)), pmt.from_long(1), pdu(b""),
                    pmt.cons(pmt.intern("key"), pmt.intern("µ")), pdu(b"late")):
        source._post(pmt.intern("pdus"), message)
    top = gr.top_block()
    top.connect(source, sink)
    top.run()
    expected = np.zeros((4, 2000), complex)
    for frame, payload in zip(expected, (b"a", b"", "µ".encode())):
        frame[272:][:LINK.burst_length] = 0.5 * LINK.waveform(3, payload)
    np.testing.assert_allclose(sink.data(), expected.ravel(), atol=1e-6)
    assert (source.sent(), source.refused(), source.waiting()) == (3, 3, 0)
    log = "".join(capfd.readouterr())
    assert "13 bytes" in log and "neither bytes nor text" in log and "queue of 3 is full" in log


def test_the_decoder_reports_every_slot():
    rng = np.random.default_rng(0)
    good, own_code = LINK.waveform(5, b"five"), LINK.modulate(6, rng.integers(2, size=268))
    slots = [good, good[:100], good + own_code, 0 * good]
    rows = np.concatenate(slots)[:, None] * [1, 1j]
    rows += 0.1 * channel.gaussian(rng, *rows.shape)
    starts = np.cumsum([0, *map(len, slots[:-1])])
    tags = [channel.tag(row, "frame", pmt.to_pmt({"slot": 10 + k})) for k, row in enumerate(starts)]
    top, decoder = gr.top_block(), jadce.packet_decoder(LINK, 2, soft_bits=True)
    top.connect(channel.source(rows, tags), decoder)
    sinks = {port: blocks.message_debug() for port in ("report", "pdus", "soft_bits")}
    for port, sink in sinks.items():
        top.msg_connect(decoder, port, sink, "store")
    top.run()
    reports, pdus, soft = ([*map(pmt.to_python, stored(sink))] for sink in sinks.values())
    assert [(r["frame"], r["status"], [*r["active"]], [*r["undecoded"]]) for r in reports] == [
        (10, "converged", [5], []), (11, "dropped", [], []), (12, "converged", [5], [6]),
        (13, "converged", [], [])]
    assert [(facts["frame"], bytes(data)) for facts, data in pdus] == [(10, b"five"), (12, b"five")]
    assert [(facts["device"], len(bits)) for facts, bits in soft] == [(5, 268), (5, 268), (6, 268)]
    assert (decoder.frames(), decoder.dropped(), decoder.packets(), decoder.undecoded()) == (
        3, 1, 2, 1)


def decoding(slots, **options):
    """A flowgraph of back-to-back slots, its decoder, and what reads its reports and PDUs."""
    top, decoder = gr.top_block(), jadce.packet_decoder(
        jadce.packet_format(), 8, scenes.AIR, frame_tag="", **options)
    decoder.set_log_level("off")
    top.connect(channel.source(np.vstack(slots)), decoder)
    sinks = {port: blocks.message_debug() for port in ("report", "pdus")}
    for port, sink in sinks.items():
        top.msg_connect(decoder, port, sink, "store")
    return top, decoder, lambda port: [*map(pmt.to_python, stored(sinks[port]))]


@pytest.fixture(scope="module")
def crowds():
    return [scenes.crowd(jadce.packet_format(), 8, active, 0, [20, active])
            for active in (80, 0, 3, 60, 1, 20)]


def test_threads_keep_the_order_and_the_results(crowds):
    results = []
    for threads in 1, 3:
        top, _, messages = decoding([slot.rows for slot in crowds], threads=threads, channels=True)
        top.run()
        assert [report["frame"] for report in messages("report")] == list(range(6))
        results.append([(facts["frame"], facts["device"], bytes(data), facts["channel"].tobytes())
                        for facts, data in messages("pdus")])
    assert results[0] == results[1] and [each[:3] for each in results[0]] == [
        (frame, *packet) for frame, slot in enumerate(crowds) for packet in slot.sent.items()]
    assert len(results[0][0][3]) == 72 * 8 * 8


def test_a_decoder_that_may_drop_late_slots_accounts_for_each(crowds):
    top, decoder, messages = decoding([crowds[0].rows] * 40, drop_late=True)
    top.run()
    reports = messages("report")
    late = [report for report in reports if report["status"] == "dropped"]
    assert [report["frame"] for report in reports] == list(range(40))
    assert {report["reason"] for report in late} == {"the receiver fell behind"}
    assert decoder.dropped() == len(late) == 40 - decoder.frames()
    assert decoder.packets() == 80 * decoder.frames() >= 320


def test_the_command_port_takes_the_bound_on_work(crowds):
    top, decoder, messages = decoding([crowds[0].rows] * 2)
    for command in {"max_work": 0.02}, {"max_work": -1.0}, {"snr_db": 3.0}:
        decoder._post(pmt.intern("command"), pmt.to_pmt(command))
    top.run()
    assert [report["status"] for report in messages("report")] == ["max_iterations"] * 2


def test_lock_loses_no_slot_that_the_threads_hold(crowds):
    top, decoder, messages = decoding([crowds[0].rows] * 4)
    top.start()
    while decoder.frames() < 1:
        time.sleep(0.005)
    top.lock()
    top.unlock()
    top.wait()
    assert [len(report["active"]) for report in messages("report")] == [80] * 4


def test_decode_gives_the_same_on_threads_and_names_its_bound(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main("record x --packets --frames 7".split()) == 0
    for name, flags in ("one", ""), ("two", "--threads 2"), ("sic", "--method lmmse_sic"):
        assert cli.main(f"decode x -o {name} {flags}".split()) == 0
    assert table("one.packets.csv") == table("two.packets.csv") != table("sic.packets.csv")
    assert len(table("one.packets.csv")) > 200
    cli.main("decode x --max-work 0.01".split())
    assert "raise --max-work" in capsys.readouterr().err
    assert "bound on work" in table("x.packets.csv")[0]["note"]


def test_decode_that_may_drop_late_slots_lists_each(crowds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.tile(crowds[0].rows, (40, 1)).astype(np.complex64).tofile("x.cf32")
    assert cli.main("decode x.cf32 --packets --antennas 8 --drop-late".split()) == 0
    found = {int(row["frame"]): (row["status"], row["note"]) for row in table("x.packets.csv")}
    assert list(found) == list(range(40))
    assert set(found.values()) == {("decoded", ""), ("lost", "the receiver fell behind")}


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("flags", [
    "--beacon 256 --period 3000 --idle 300 --carrier-offset 1e-3 --format ci8",
    "--raw --payload-bytes 7 --spreading 3 --subcarriers 46 --max-delay 5 --max-offset 2e-4",
    "--split"])
def test_record_and_decode_carry_payloads(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(f"record x --packets --devices 50 --antennas 3 --frames 4 --snr 8 {flags}"
                    .split()) == 0
    assert cli.main(capsys.readouterr().out.splitlines()[-1].split()[1:]) == 0
    truth = [(row["frame"], *packet) for row in table("x.truth.csv")
             for packet in zip(row["devices"].split(), row["payloads"].split())]
    found = table("x.packets.csv")
    assert len(truth) > 10 and [(r["frame"], r["device"], r["hex"]) for r in found] == truth
    assert found[0]["text"] in capsys.readouterr().out


def test_decode_keeps_a_payload_text_and_names_a_wrong_format(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = LINK.waveform(2, HOSTILE)
    rows += 0.1 * channel.gaussian(np.random.default_rng(0), len(rows))
    np.tile(rows, 3).astype(np.complex64).tofile("x.cf32")
    command = "decode x.cf32 --packets --devices 20 --spreading 2 --force --payload-bytes".split()
    assert cli.main([*command, "12"]) == 0
    shown = r"=1+1\x1b[2J\n\xff\\"
    assert shown in capsys.readouterr().out
    assert [(row["text"], row["hex"]) for row in table("x.packets.csv")] == [
        ("'" + shown, "0x" + HOSTILE.hex())] * 3
    assert cli.main([*command, "11"]) == 1
    assert "--payload-bytes" in capsys.readouterr().err


@pytest.mark.parametrize("command, cause", [
    ("record x --spreading 2", "needs --packets"), ("demo --packets --bits 3", "--bits"),
    ("record x --packets --model m.yaml", "--model"), ("demo --spreading 2", "needs --packets")])
def test_flags_that_would_do_nothing_are_refused(command, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(command.split()) == 1 and cause in capsys.readouterr().err


def test_the_demo_prints_who_said_what(capsys):
    assert cli.main("demo --packets --frames 2 --devices 100 --antennas 4".split()) == 0
    text = capsys.readouterr().out
    assert "Lost 0 of " in text and "with 0 wrong" in text and len(text.splitlines()) > 8
