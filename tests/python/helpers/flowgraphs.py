# SPDX-License-Identifier: GPL-3.0-or-later
"""Small scenes and flowgraphs for the tests of the four blocks."""

import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, jadce

PATIENCE = 300  # seconds; only a hang takes this long


def scene(length=40, devices=60, antennas=3, activity=0.1, snr_db=15, bits=0, field="complex"):
    phase = 0.6 if field == "complex" else 0
    return jadce.system_model(
        jadce.gaussian_pilots(length, devices, 5, field),
        jadce.bernoulli_gaussian(activity, jadce.exponential_covariance(antennas, 0.7, phase)),
        jadce.gaussian_receiver(jadce.exponential_covariance(antennas, 0.4, -phase)),
        field=field).with_snr_db(snr_db).with_bits(bits)


def received(model, count, seed=2):
    return [jadce.simulate(model, seed, number).received for number in range(count)]


def tag(offset, key, value=pmt.PMT_T):
    return gr.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def source_of(rows, tags=(), repeat=False):
    rows = np.asarray(rows)
    make = blocks.vector_source_c if np.iscomplexobj(rows) else blocks.vector_source_f
    return make(rows.ravel().tolist(), repeat, rows.shape[-1], list(tags))


def sink_for(model):
    return (blocks.vector_sink_f if model.field == "real" else blocks.vector_sink_c)(model.antennas)


def frames_in(sink, *shape):
    return np.array(sink.data()).reshape(-1, *shape)


def item_size(model):
    return model.antennas * (gr.sizeof_float if model.field == "real" else gr.sizeof_gr_complex)


def finish(graph):
    """Waits for the flowgraph to end, and fails where wait() would hang."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(PATIENCE)
    assert not waiter.is_alive(), "the flowgraph hangs"


def run(graph, *max_noutput_items):
    graph.start(*max_noutput_items)
    finish(graph)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph is stuck"
        time.sleep(0.002)


def command(block, message):
    block.to_basic_block()._post(pmt.intern("command"), message)


class Mailbox:
    """Keeps the messages of one port."""

    def __init__(self, graph, block, port):
        self.store = blocks.message_debug()
        graph.msg_connect(block, port, self.store, "store")

    def __call__(self):
        return [pmt.to_python(self.store.get_message(i)) for i in range(self.store.num_messages())]


class Receiver:
    """Given rows into an estimator, with all its outputs kept."""

    def __init__(self, model, rows, tags=(), **options):
        self.model, self.graph = model, gr.top_block()
        self.source = source_of(rows, tags)
        self.estimator = jadce.ep_estimator(model, **options)
        self.rows, self.activity = sink_for(model), blocks.vector_sink_f()
        self.graph.connect(self.source, self.estimator, self.rows)
        self.graph.connect((self.estimator, 1), self.activity)
        self.reports = Mailbox(self.graph, self.estimator, "report")

    def run(self, *max_noutput_items):
        run(self.graph, *max_noutput_items)
        return self

    def estimates(self):
        return frames_in(self.rows, self.model.devices, self.model.antennas)


class Simulation:
    """The four blocks. `channel` is the channel's model, if it is not the estimator's."""

    def __init__(self, model, frames, seed=2, truth=True, channel=None, between=(), **options):
        self.graph = gr.top_block()
        self.source = jadce.device_source(channel or model, seed, frames)
        self.channel = jadce.channel_model(channel or model, seed)
        self.estimator = jadce.ep_estimator(model, **options)
        self.monitor = jadce.se_monitor(model)
        self.blocks = (self.source, self.channel, self.estimator, self.monitor)
        self.graph.connect(self.source, self.channel, *between, self.estimator, self.monitor)
        self.graph.connect((self.estimator, 1), (self.monitor, 1))
        if truth:
            self.graph.connect(self.source, (self.monitor, 2))
        self.reports = Mailbox(self.graph, self.monitor, "report")
        self.alarms = Mailbox(self.graph, self.monitor, "alarm")

    def run(self, *max_noutput_items):
        run(self.graph, *max_noutput_items)
        return self

    def advance(self, count):
        target = self.monitor.frames() + count
        until(lambda: self.monitor.frames() >= target)

    def stop(self):
        self.graph.stop()
        finish(self.graph)


def solved(model, frames, **options):
    solver = jadce.ep_solver(model, **options)
    return [solver.estimate(frame) for frame in frames]


def assert_estimates(receiver, results):
    np.testing.assert_array_equal(receiver.estimates(), [result.channels for result in results])
    np.testing.assert_array_equal(frames_in(receiver.activity, receiver.model.devices),
                                  [result.activity for result in results])
