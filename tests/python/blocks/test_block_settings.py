# SPDX-License-Identifier: GPL-3.0-or-later
"""Changing settings, stopping and locking while frames flow."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import (Receiver, Simulation, assert_estimates, command, finish, frames_in,
                        item_size, received, scene, sink_for, solved, until)
from gnuradio import blocks, gr, jadce


def test_a_change_takes_effect_at_a_frame_boundary():
    model = scene()
    graph, sink = gr.top_block(), sink_for(model)
    channel = jadce.channel_model(model, 2)
    graph.connect(jadce.device_source(model, 2), channel, sink)
    graph.start(7)
    until(lambda: channel.frames() > 2)
    channel.set_bits(1)
    changed = channel.frames()
    until(lambda: len(sink.data()) > (changed + 5) * 40 * 3)
    graph.stop()
    finish(graph)

    rows = frames_in(sink, 3)
    frames = rows[:len(rows) // 40 * 40].reshape(-1, 40, 3)
    before, after = ([np.array_equal(*pair) for pair in zip(frames, received(m, len(frames)))]
                     for m in (model, model.with_bits(1)))
    switch = before.index(False)
    assert 2 < switch <= changed + 1 and all(after[switch:])


@pytest.mark.parametrize("message, changed, options", [
    (pmt.cons(pmt.intern("snr_db"), pmt.from_long(3)), lambda m: m.with_snr_db(3), {}),
    (pmt.to_pmt({"bits": 2.0, "snr_db": 5.5, "activity": 0.2}),
     lambda m: m.with_activity(0.2).with_snr_db(5.5).with_bits(2), {}),
    (pmt.to_pmt({"threshold": 0.01}), lambda m: m, {"threshold": 0.01}),
    (pmt.to_pmt({"false_alarm_rate": 0.2}), lambda m: m, {"false_alarm_rate": 0.2}),
], ids=["pair", "dictionary", "threshold", "rate"])
def test_commands_change_every_worker(message, changed, options):
    model = scene(snr_db=0)
    frames = received(model, 12)
    receiver = Receiver(model, frames, threads=2)
    command(receiver.estimator, message)
    results = solved(changed(model), frames, **options)
    assert_estimates(receiver.run(), results)
    assert [list(report["active"]) for report in receiver.reports()] == [
        list(np.flatnonzero(result.active)) for result in results]


def test_malformed_commands_are_logged_and_change_nothing(capfd):
    messages = [pmt.PMT_NIL, pmt.PMT_T, pmt.from_double(3), pmt.init_u8vector(1, [0]),
                pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [0])),
                pmt.cons(pmt.cons(pmt.intern("bits"), pmt.from_long(1)), pmt.from_long(1)),
                *map(pmt.to_pmt, [
                    {"snr": 3}, {"snr_db": "loud"}, {"snr_db": np.nan}, {"snr_db": 1j},
                    {"snr_db": 1e300}, {"bits": 2.5}, {"bits": 1e30}, {"bits": -1}, {1: 2},
                    {"activity": 2}, {"threshold": -1}, {"snr_db": 0, "false_alarm_rate": 1}])]
    model = scene()
    frames = received(model, 2)
    receiver = Receiver(model, frames)
    for message in messages:
        command(receiver.estimator, message)
    assert_estimates(receiver.run(), solved(model, frames))
    assert "".join(capfd.readouterr()).count("ignored a command") == len(messages)


def test_unlock_keeps_the_frames_in_flight_to_the_last():
    chain = Simulation(scene(), 60, method="paper", max_iterations=30, tolerance=0, threads=2)
    chain.graph.start(11)
    while chain.monitor.frames() < 60:
        chain.graph.lock()
        chain.graph.unlock()
        chain.advance(min(1, 60 - chain.monitor.frames()))
    finish(chain.graph)
    undisturbed = Simulation(scene(), 60, method="paper", max_iterations=30, tolerance=0).run()
    assert vars(chain.monitor.totals()) == vars(undisturbed.monitor.totals())
    assert [block.dropped() for block in chain.blocks] == [0] * 4


def test_rows_lost_in_a_stock_block_cost_only_their_own_frames():
    model = scene()
    chain = Simulation(model, 0, between=[blocks.copy(item_size(model))])
    after_gaps = []
    while len(after_gaps) < 6:
        chain.graph.start(23)
        chain.advance(3)
        chain.graph.lock()
        chain.graph.unlock()
        chain.advance(200)
        chain.stop()
        reports = chain.reports()
        gaps = np.flatnonzero(np.diff([report["frame"] for report in reports]) > 1)
        after_gaps = [report for gap in gaps for report in reports[gap:gap + 3]]
        assert len(reports) < 20_000, "GNU Radio loses no rows, so nothing is tested"
    solver = jadce.ep_solver(model)
    for report in after_gaps:
        frame = jadce.simulate(model, 2, report["frame"])
        if frame.active.any():
            measured = jadce.nmse(solver.estimate(frame.received).channels, frame.channels)
            assert report["nmse"] == pytest.approx(measured, rel=1e-4)


def test_a_new_start_behind_another_source_is_a_new_stream():
    model = scene()
    frames = received(model, 3)
    graph, sink = gr.top_block(), sink_for(model)
    rows = np.concatenate(frames)
    source = blocks.vector_source_c(rows.ravel().tolist(), True, 3)
    estimator = jadce.ep_estimator(model)
    graph.connect(source, estimator, sink)
    for _ in range(3):
        graph.start(17)
        until(lambda: len(sink.data()) >= 3 * 60 * 3)
        graph.stop()
        finish(graph)
        np.testing.assert_array_equal(frames_in(sink, 3)[:180].reshape(3, 60, 3),
                                      [result.channels for result in solved(model, frames)])
        source.rewind()
        sink.reset()
    assert estimator.dropped() > 0


def test_a_stop_before_the_first_estimate_keeps_the_true_rows():
    model, graph = scene(64, 128, 4), gr.top_block()
    source, monitor = jadce.device_source(model, 1), jadce.se_monitor(model)
    slow = jadce.ep_estimator(model, max_iterations=20_000, tolerance=0)
    graph.connect(source, jadce.channel_model(model, 1), slow, monitor)
    graph.connect((slow, 1), (monitor, 1))
    graph.connect(source, (monitor, 2))
    for reached in lambda: source.frames() > 2, lambda: monitor.frames() or monitor.dropped():
        graph.start()
        until(reached)
        graph.stop()
        finish(graph)
    assert monitor.frames() > 0 and monitor.dropped() == 0


def test_short_soak(child_environment):
    script = Path(__file__).parents[1] / "helpers/soak.py"
    result = subprocess.run([sys.executable, script, "--cycles", "40", "--seconds", "1"],
                            env=child_environment, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("make", [jadce.channel_model, jadce.ep_estimator, jadce.se_monitor])
def test_only_bits_move_the_adc_s_step(make):
    model = scene().with_bits(2)
    block = make(model)
    block.set_activity(0.4)
    block.set_snr_db(-3)
    assert block.model().receiver.step == model.receiver.step
    assert block.model().snr_db == pytest.approx(-3)
    block.set_bits(2)
    best = model.with_activity(0.4).with_snr_db(-3).receiver.step
    assert block.model().receiver.step == pytest.approx(best) != model.receiver.step
