# SPDX-License-Identifier: GPL-3.0-or-later
"""What the dashboard's widget shows after a flowgraph has run."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce
from PyQt5 import QtCore, QtWidgets
import pyqtgraph

import radio_streams as channel
from flowgraphs import Mailbox, Simulation


@pytest.fixture(scope="module")
def application():
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(
        ["test", "-platform", "offscreen"])


def shown(view):
    widget = view.widget()
    widget.refresh()
    assert not widget.grab().isNull()
    labels = {label.objectName(): label for label in widget.findChildren(QtWidgets.QLabel)}
    assert all(label.textFormat() == QtCore.Qt.PlainText for label in labels.values())
    curves = [curve.getData() for plot in widget.findChildren(pyqtgraph.PlotWidget)
              for curve in plot.listDataItems()]
    return labels["banner"].text(), labels["totals"].text(), curves


def test_it_shows_the_devices_the_error_the_losses_and_the_alarm(application):
    model, format = channel.scene(), jadce.frame_format(period=400, sample_rate=channel.RATE)
    sent = channel.capture(model.with_snr_db(4), format, 400 * np.arange(41))
    rows, tags = channel.overflow(sent.rows, [(1100, 1150)])
    timing, monitor = jadce.frame_timing(model, format), jadce.se_monitor(model)
    estimator = jadce.ep_estimator(model, frame_tag="frame")
    view = jadce.dashboard(model, history=30)
    assert shown(view)[0] == "Waiting for the first frame"

    reports, sinks = blocks.message_debug(), [blocks.vector_sink_f(), blocks.vector_sink_f()]
    top = gr.top_block()
    top.connect(channel.source(rows, tags), timing, estimator)
    for port, sink in enumerate(sinks):
        top.connect((estimator, port), (monitor, port), (view, port))
        top.connect((monitor, port), sink)
    top.msg_connect(estimator, "report", reports, "store")
    top.msg_connect(estimator, "report", view, "report")
    top.msg_connect(monitor, "alarm", view, "alarm")
    top.msg_connect(timing, "report", view, "timing")
    top.run()

    banner, totals, (marks, *errors) = shown(view)
    assert banner.startswith("ALARM since frame")
    assert totals.split()[:6] == ["Frames:", "40", "Dropped:", "1", "Overflows:", "1"]
    assert set(zip(np.rint(marks[0]), marks[1])) == {
        (r["frame"], device) for r in channel.messages(reports)[10:] for device in r["active"]}
    for (frames, values), sink in zip(errors, sinks):
        assert list(frames) == list(range(11, 41)) and list(values) == sink.data()[10:]


def test_it_shows_each_active_device_s_delay_and_the_advice(application):
    model = channel.scene().with_propagation(jadce.propagation(2))
    chain = Simulation(model, 20, channel=model.with_propagation(jadce.propagation(2.6)))
    view, reports = jadce.dashboard(model), Mailbox(chain.graph, chain.estimator, "report")
    for port in (0, 1):
        chain.graph.connect((chain.monitor, port), (view, port))
    chain.graph.msg_connect(chain.estimator, "report", view, "report")
    chain.graph.msg_connect(chain.monitor, "alarm", view, "alarm")
    chain.run()

    banner, _, (*_, (delays, devices)) = shown(view)
    assert "raise max_delay" in banner
    assert list(devices) == list(reports()[-1]["active"]) != []
    assert list(delays) == list(reports()[-1]["delays"])


def test_malformed_messages_are_ignored_and_text_stays_text(application):
    view, top = jadce.dashboard(channel.scene()), gr.top_block()
    for port in (0, 1):
        top.connect(blocks.vector_source_f([-10, np.nan, -11]), (view, port))
    strange = [pmt.to_pmt(value) for value in (
        None, 3, "text", [1, 2], {"status": 1}, {"event": "dropped", "count": -4},
        {"alarm": True}, {"status": "converged", "active": np.array([100], np.int32)})]
    strange.append(pmt.cons(pmt.intern("a"), pmt.intern("b")))
    for port in ("report", "alarm", "timing"):
        for message in strange:
            view.to_basic_block()._post(pmt.intern(port), message)
    cleared = {"alarm": False, "cause": "<b>noise</b>", "frame": 7}
    view.to_basic_block()._post(pmt.intern("alarm"), pmt.to_pmt(cleared))
    top.run()

    banner, totals, _ = shown(view)
    assert banner == "As predicted since frame 7 (before: <b>noise</b>)"
    assert totals.split()[:6] == ["Frames:", "0", "Dropped:", "0", "Overflows:", "0"]


@pytest.mark.parametrize("values", [[-10], [-10, np.nan, -11], [np.nan, np.nan]])
def test_a_curve_with_no_two_points_to_join_is_painted(application, recwarn, values):
    view, top = jadce.dashboard(channel.scene()), gr.top_block()
    for port in (0, 1):
        top.connect(blocks.vector_source_f(values), (view, port))
    top.run()
    shown(view)
    # pyqtgraph turns an exception in paint() into a warning.
    assert not [each for each in recwarn if "Traceback" in str(each.message)]


def test_it_lists_the_faults_of_the_front_end(application):
    model, format = channel.scene(), jadce.frame_format(period=400)
    rows = np.vstack([channel.gaussian(np.random.default_rng(0), 10_000, 3),
                      channel.capture(model, format, 400 * np.arange(9)).rows + 0.5])
    top, timing, view = gr.top_block(), jadce.frame_timing(model, format), jadce.dashboard(model)
    estimator, monitor = jadce.ep_estimator(model, frame_tag="frame"), jadce.se_monitor(model)
    top.connect(channel.source(rows), timing, estimator)
    for port in (0, 1):
        top.connect((estimator, port), (monitor, port), (view, port))
    top.msg_connect(timing, "report", view, "timing")
    top.run(1000)
    shown(view)
    lines = view.widget().findChild(QtWidgets.QLabel, "findings").text().splitlines()
    assert len(lines) == 2 and "no beacon" in lines[0] and "corrected a DC offset" in lines[1]


def test_it_lists_packets_as_plain_text(application):
    link = jadce.packet_format(20, 30, 1)
    rows = link.waveform(4, b"<b>bold</b>\n\x1b" + "\u202e".encode())[:, None]
    decoder, view = jadce.packet_decoder(link, 1, frame_tag=""), jadce.dashboard(
        link.model(1), packets=True)
    top = gr.top_block()
    noise = 0.1 * channel.gaussian(np.random.default_rng(0), *rows.shape)
    top.connect(channel.source(rows + noise), decoder)
    for port in "report", "pdus":
        top.msg_connect(decoder, port, view, port)
    top.run()
    assert shown(view)[0] == "Packets: 1    Heard but not decoded: 0"
    line = view.widget().findChild(QtWidgets.QPlainTextEdit).toPlainText()
    assert line.startswith("frame 0, device 4, ") and line.endswith(r"dB: <b>bold</b>\n\x1b\u202e")


def test_each_plot_shows_its_frames_however_far_the_other_is_ahead(application):
    view, top = jadce.dashboard(channel.scene(), history=50), gr.top_block()
    for port in (0, 1):
        top.connect(blocks.vector_source_f([-10] * 80), (view, port))
    view.to_basic_block()._post(pmt.intern("report"), pmt.to_pmt(
        {"status": "converged", "frame": 5000, "active": np.arange(100, dtype=np.int32)}))
    top.run()
    widget = view.widget()
    widget.show()
    for width in 1200, 450:
        widget.resize(width, 500)
        application.processEvents()
        shown(view)
        label = widget.findChild(QtWidgets.QLabel, "active")
        assert label.text().startswith("Active now: 100 (0, 1") and label.text().endswith("…)")
        assert label.fontMetrics().horizontalAdvance(label.text()) < label.width()
    for plot in widget.findChildren(pyqtgraph.PlotWidget):
        (low, high), frames = plot.viewRange()[0], plot.listDataItems()[0].getData()[0]
        assert low <= frames.min() and frames.max() <= high and plot.plotItem.legend is None
