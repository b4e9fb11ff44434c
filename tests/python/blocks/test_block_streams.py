# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks give what the functions give, however the scheduler cuts the stream."""

import numpy as np
import pmt
import pytest
from flowgraphs import (Receiver, Simulation, assert_estimates, frames_in, item_size,
                        received, run, scene, sink_for, solved, tag, until)
from gnuradio import blocks, gr, jadce

SIZES = {
    "one antenna": dict(length=31, devices=50, antennas=1),
    "seven antennas": dict(length=45, devices=70, antennas=7, bits=3),
    "64 antennas": dict(length=150, devices=200, antennas=64),
    "3000 devices": dict(length=100, devices=3000, antennas=7, activity=0.005),
    "3000 samples": dict(length=3000, devices=20, antennas=7, activity=0.3),
    "real": dict(length=33, devices=40, antennas=2, field="real"),
}


@pytest.mark.parametrize("chunk", [7, 10_000_000])
@pytest.mark.parametrize("size", SIZES)
def test_flowgraph_equals_the_functions_on_two_runs(size, chunk):
    model = scene(**SIZES[size])
    frames = [jadce.simulate(model, 2, number) for number in range(4)]
    results = solved(model, [frame.received for frame in frames])
    error = sum(np.sum(np.abs(r.channels - f.channels) ** 2) for r, f in zip(results, frames))
    power = sum(np.sum(np.abs(frame.channels) ** 2) for frame in frames)

    chain = Simulation(model, len(frames))
    sinks = [sink_for(model) for _ in range(3)]
    for block, sink in zip(chain.blocks, sinks):
        chain.graph.connect(block, sink)
    expected = ([frame.channels for frame in frames], [frame.received for frame in frames],
                [result.channels for result in results])
    for _ in range(2):
        chain.run(chunk)
        for sink, arrays in zip(sinks, expected):
            np.testing.assert_array_equal(frames_in(sink, *arrays[0].shape), arrays)
            sink.reset()
        assert chain.monitor.totals().frames == len(frames)
        assert chain.monitor.totals().nmse == pytest.approx(error / power, rel=1e-4)
        chain.monitor.reset()
    assert [block.dropped() for block in chain.blocks] == [0] * 4


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("chunk", [1, 39, 41, 4096])
def test_estimator_equals_the_solver_in_order(chunk, threads):
    model = scene()
    frames = received(model, 25)
    results = solved(model, frames)
    receiver = Receiver(model, frames, threads=threads).run(chunk)
    assert_estimates(receiver, results)
    assert len(receiver.reports()) == len(frames)
    for number, (report, result) in enumerate(zip(receiver.reports(), results)):
        assert list(report.pop("active")) == list(np.flatnonzero(result.active))
        assert report == dict(frame=number, offset=number * model.length, status=result.status,
                              route=result.route,
                              iterations=result.iterations, nmse=result.nmse, error=result.error,
                              residual=result.residual)


@pytest.mark.parametrize("options", [
    dict(method="paper", max_iterations=4, tolerance=0), dict(method="gamp"), dict(method="omp"),
    dict(learn=True, forgetting=0.8, threads=2), dict(threshold=0.99),
    dict(false_alarm_rate=0.05)], ids=str)
def test_options_reach_the_solver(options):
    model = scene(snr_db=0)
    frames = received(model, 6)
    results = solved(model, frames, **options)
    receiver = Receiver(model, frames, **options).run()
    assert_estimates(receiver, results)
    assert [list(report["active"]) for report in receiver.reports()] == [
        list(np.flatnonzero(result.active)) for result in results]


def test_measured_rows_are_drawn():
    model = scene()
    measured = np.exp(1j * np.arange(12).reshape(4, 3))
    graph, sink = gr.top_block(), sink_for(model)
    graph.connect(jadce.device_source(model, 9, 3, measured), sink)
    run(graph)
    np.testing.assert_array_equal(frames_in(sink, 60, 3), [
        jadce.draw_devices(model, 9, number, measured).channels for number in range(3)])


def test_a_partial_frame_is_logged_and_counted_and_spoils_no_later_run(capfd):
    model = scene()
    frames = received(model, 4)
    receiver = Receiver(model, np.concatenate(frames)[:-11])
    for runs in (1, 2):
        assert_estimates(receiver.run(), solved(model, frames[:3]))
        assert (receiver.estimator.frames(), receiver.estimator.dropped()) == (3 * runs, runs)
        assert "frame 3: the stream ended after 29 of 40 rows" in "".join(capfd.readouterr())
        receiver.source.rewind()
        receiver.rows.reset()
        receiver.activity.reset()


def test_tags_move_to_the_first_row_of_their_own_frame():
    model = scene()
    tags = [tag(0, "first"), tag(39, "last"), tag(40, "next"), tag(79, "late")]
    receiver = Receiver(model, received(model, 3), tags).run(13)
    for sink in (receiver.rows, receiver.activity):
        found = {(t.offset, str(t.key)) for t in sink.tags()}
        assert found == {(0, "first"), (0, "last"), (60, "next"), (60, "late"),
                         *((offset, "jadce_frame") for offset in (0, 60, 120))}
    values = [t.value for t in receiver.rows.tags() if str(t.key) == "jadce_frame"]
    for value, report in zip(values, receiver.reports(), strict=True):
        info = pmt.to_python(pmt.deserialize_str(pmt.serialize_str(value)))
        assert all(np.array_equal(info[key], report[key]) for key in report)


def test_odd_frames_leave_the_next_unharmed():
    model = scene()
    frames = received(model, 6)
    frames[1][7, 1] = np.nan
    frames[2][:] = 0
    frames[3] = jadce.transmit(model, np.zeros((60, 3)), 1)
    frames[4][0, 0] = np.inf
    receiver = Receiver(model, frames).run()
    reports = receiver.reports()
    assert [report["status"] == "invalid_input" for report in reports] == [0, 1, 0, 0, 1, 0]
    assert len(reports[2]["active"]) == len(reports[3]["active"]) == 0
    assert np.isfinite(receiver.estimates()).all() and np.isfinite(receiver.activity.data()).all()
    np.testing.assert_array_equal(receiver.estimates()[5], solved(model, frames[5:])[0].channels)


@pytest.mark.parametrize("threads", [1, 2])
def test_stop_returns_in_the_middle_of_an_endless_frame(threads):
    chain = Simulation(scene(), 0, method="paper", max_iterations=2**31 - 1, tolerance=0,
                       threads=threads)
    chain.graph.start()
    until(lambda: chain.channel.frames() > 2 * threads + 1)
    chain.stop()
    assert chain.estimator.frames() == 0


def test_a_reader_that_has_had_enough_ends_the_flowgraph():
    model = scene()
    chain = Simulation(model, 0, threads=2)
    sink = sink_for(model)
    chain.graph.connect(chain.estimator, blocks.head(item_size(model), 150), sink)
    first = np.concatenate([result.channels for result in solved(model, received(model, 3))])
    chain.run()
    np.testing.assert_array_equal(frames_in(sink, 3), first[:150])


@pytest.mark.parametrize("make, cause", [
    (lambda m: jadce.device_source(m, frames=-1), "frames is -1"),
    (lambda m: jadce.device_source(m, measured=np.ones((5, 4))), "measured"),
    (lambda m: jadce.channel_model(m, seed=-1), "seed"),
    (lambda m: jadce.ep_estimator(m, method="magic"), "method"),
    (lambda m: jadce.ep_estimator(m, threads=0), "threads"),
    (lambda m: jadce.ep_estimator(m, max_iterations=0), "max_iterations"),
    (lambda m: jadce.ep_estimator(m, history=True), "history"),
    (lambda m: jadce.ep_estimator(m).set_threshold(1.5), "threshold is 1.5"),
    (lambda m: jadce.ep_estimator(m).set_false_alarm_rate(-1), "false_alarm_rate is -1"),
    (lambda m: jadce.se_monitor(m).set_model(scene(antennas=4)), r"\(40, 60, 4\).*\(40, 60, 3\)"),
    (lambda m: jadce.channel_model(m).set_model(scene(field="real")), "model is real"),
    (lambda m: jadce.channel_model(m).set_bits(17), "bits"),
    (lambda m: jadce.device_source(m).set_activity(2), "activity"),
])
def test_wrong_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make(scene())
