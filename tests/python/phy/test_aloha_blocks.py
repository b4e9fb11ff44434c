# SPDX-License-Identifier: GPL-3.0-or-later
"""aloha_source, aloha_decoder and aloha_log in flowgraphs."""

import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce

from aloha_scenes import keys, stream

LINK = jadce.aloha_format()
RATE = LINK.sample_rate


def post(block, *payloads, done=False):
    for payload in payloads:
        block.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(
            pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload))))
    if done:
        block.to_basic_block()._post(pmt.intern("system"),
                                     pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def collect(graph, decoder):
    """Returns a function that gives the packets and the reports so far."""
    stores = blocks.message_debug(), blocks.message_debug()
    for port, store in zip(("pdus", "report"), stores):
        graph.msg_connect(decoder, port, store, "store")

    def read():
        pdus, reports = ([store.get_message(n) for n in range(store.num_messages())]
                         for store in stores)
        return ([{**pmt.to_python(pmt.car(pdu)),
                  "payload": bytes(pmt.u8vector_elements(pmt.cdr(pdu)))} for pdu in pdus],
                [pmt.to_python(report) for report in reports])
    return read


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def time_tag(offset, seconds):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(int(seconds)),
                                                 pmt.from_double(seconds % 1)))


def play(rows, tags=(), vectors=False, most=4096, **options):
    graph, decoder = gr.top_block(), jadce.aloha_decoder(LINK, rows.shape[1], vectors=vectors,
                                                         **options)
    for port, own in enumerate([rows] if vectors else rows.T[..., None]):
        source = blocks.vector_source_c(own.ravel(), False, own.shape[1], tags)
        cutter = blocks.copy(gr.sizeof_gr_complex * own.shape[1])
        cutter.set_max_noutput_items(most + 7 * port)
        graph.connect(source, cutter, (decoder, port))
    read = collect(graph, decoder)
    graph.run()
    return read()


def packet_keys(packets):
    return [(each["device"], each["counter"], each["payload"]) for each in packets]


@pytest.mark.parametrize("options", [{}, dict(continuous=False), dict(radio_rate=2e6)], ids=str)
def test_the_two_work_together_and_end_with_their_pdus(options):
    graph, source = gr.top_block(), jadce.aloha_source(LINK, **options)
    decoder = jadce.aloha_decoder(LINK, radio_rate=options.get("radio_rate", 0))
    graph.connect(source, decoder)
    read = collect(graph, decoder)
    payloads = [b"message %d" % n for n in range(100)]
    graph.start()
    post(source, *payloads, bytes(27), done=True)
    graph.wait()
    assert packet_keys(read()[0]) == [(0, n, x) for n, x in enumerate(payloads)]
    assert (source.sent(), source.refused(), source.waiting()) == (100, 1, 0)
    assert (decoder.packets(), decoder.undecoded(), decoder.overflows()) == (100, 0, 0)


def test_tagged_bursts_and_a_counter_that_wraps():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = jadce.aloha_source(LINK, 7, 0.5, continuous=False, counter=65535)
    graph.connect(source, sink)
    graph.start(1000)
    post(source, b"a", b"b", done=True)
    graph.wait()
    size = LINK.burst_length + 256
    np.testing.assert_allclose(np.reshape(sink.data(), (2, size)), [np.pad(
        0.5 * LINK.waveform(7, *each), 128) for each in ((b"a", 65535), (b"b", 0))], atol=1e-6)
    assert sorted((x.offset, str(x.key), pmt.to_python(x.value)) for x in sink.tags()) == [
        each for first in (0, size) for each in [
            (first, "packet_len", size), (first, "tx_sob", True),
            (first + size - 1, "tx_eob", True)]]


@pytest.mark.parametrize("vectors, most", [(False, 4096), (False, 61), (True, 1000)])
def test_the_block_gives_what_the_solver_does(vectors, most):
    rows, _ = stream(LINK, 3, 4, 30, (5, 15), 2000, seed=1)
    found = jadce.aloha_solver(LINK, 3).decode(rows)
    packets, reports = play(rows, [time_tag(0, 1.7e9 + 0.25)], vectors, most)
    assert packet_keys(packets) == keys(found) and len(packets) == 30
    for name, values in dict(start=found.starts, offset=found.offsets, snr_db=found.snr_db).items():
        assert [each[name] for each in packets] == values.tolist()
    np.testing.assert_allclose([x["time"][0] - 1.7e9 + x["time"][1] for x in packets],
                               0.25 + found.starts / RATE, atol=1e-9, rtol=0)
    status, = reports
    assert status["level_db"] == pytest.approx(10 * np.log10(np.mean(abs(rows) ** 2)), abs=0.01)
    assert status["load"] == pytest.approx(30 * LINK.burst_length / len(rows))
    assert status["clipped"] == status["invalid"] == 0 < status["busy"]


@pytest.mark.parametrize("missing", [150, 7001])
@pytest.mark.parametrize("radio", ["uhd", "soapy"])
def test_an_overflow_costs_only_the_bursts_that_it_cuts(radio, missing):
    rows, sent = stream(LINK, 4, 3, 60, (5, 15), 2000, seed=2)
    cut = 25000
    if radio == "uhd":
        tags = [time_tag(0, 5), time_tag(9000, 5 + 9000 / RATE),  # A retune is no overflow.
                time_tag(cut, 5 + (cut + missing) / RATE)]
    else:
        tags = [tag(row, key, pmt.from_double(value)) for row in (0, cut)
                for key, value in dict(rx_rate=RATE, rx_freq=915e6).items()]
    packets, reports = play(np.delete(rows, slice(cut, cut + missing), 0), tags)
    whole = {key for key, x in sent.items()
             if not cut - LINK.burst_length < x.start < cut + missing}
    heard = packet_keys(packets)
    assert whole <= set(heard) <= set(sent) and len(set(heard)) == len(heard) and len(whole) < 60
    overflow, = (each for each in reports if each["event"] == "overflow")
    assert overflow["start"] == cut
    assert overflow.get("missing") == (missing if radio == "uhd" else None)
    if radio == "uhd":
        np.testing.assert_allclose([(sum(each["time"]) - 5) * RATE for each in packets],
                                   [sent[key].start for key in heard], atol=2)


def test_the_report_names_clipping_and_undecoded_bursts():
    wave = np.concatenate([LINK.waveform(1, b"loud"), jadce.aloha_format(40).waveform(2, b"other")])
    parts = wave.view(np.float32).clip(-1, 1)
    packets, reports = play(parts.view(np.complex64)[:, None])
    assert packet_keys(packets) == [(1, 0, b"loud")]
    assert "clipping" in [each.get("cause") for each in reports]
    assert [each["event"] for each in reports if "cause" not in each] == ["undecoded", "status"]
    assert reports[-1]["clipped"] == pytest.approx(np.mean(abs(parts) == 1), rel=0.01)


def test_a_lock_loses_nothing_that_had_come_and_repeats_nothing():
    graph, source, decoder = gr.top_block(), jadce.aloha_source(LINK), jadce.aloha_decoder(LINK)
    graph.connect(source, decoder)
    read = collect(graph, decoder)
    graph.start()
    for count in range(1, 4):
        post(source, b"%d" % count)
        deadline = time.monotonic() + 60
        while len(read()[0]) < count and time.monotonic() < deadline:
            time.sleep(0.01)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    packets = read()[0]
    assert packet_keys(packets) == [(0, n, b"%d" % (n + 1)) for n in range(3)]
    assert np.all(np.diff([each["start"] for each in packets]) > LINK.burst_length)
    assert decoder.overflows() == 3


SHOW = """
import pmt, sys
from PyQt5 import QtWidgets
from gnuradio import blocks, gr, jadce
application, link = QtWidgets.QApplication([]), jadce.aloha_format()
graph, decoder, log = gr.top_block(), jadce.aloha_decoder(link), jadce.aloha_log()
graph.connect(blocks.vector_source_c(link.waveform(3, b"<b>x</b>\\n\\x1b[2J")), decoder)
graph.msg_connect(decoder, "pdus", log, "pdus")
log.to_basic_block()._post(pmt.intern("report"), pmt.from_long(1))
graph.run()
widget = log.widget()
print(widget.findChild(QtWidgets.QPlainTextEdit).toPlainText())
print(widget.findChild(QtWidgets.QLabel, "warnings").text())
"""


def test_the_window_shows_payloads_as_text(child_environment):
    shown = subprocess.check_output([sys.executable, "-c", SHOW], text=True, timeout=120,
                                    env={**child_environment, "QT_QPA_PLATFORM": "offscreen"})
    _, packet, warning = shown.splitlines()
    assert packet.endswith(r"<b>x</b>\n\x1b[2J") and "ignored a message" in warning
