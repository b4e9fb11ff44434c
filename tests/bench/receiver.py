# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that the whole OFDM receiver sustains. Prints a table as JSON."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, jadce

sys.path.insert(0, str(Path(__file__).parents[1] / "python/helpers"))
from scenes import gaussian, make_model  # noqa: E402

RATE, FULL_SCALE, DRAWN = 1.92e6, 16, 8
NAMES = ["converter_input", "frame_timing", "ofdm_demodulator", "ep_estimator"]


class Link:
    """Frames of a beacon and 4 symbols of 72 subcarriers, as 16-bit samples."""

    def __init__(self, devices, active, antennas, period_ms, frames, **ranges):
        self.frames = frames
        self.layout = jadce.frame_format(256, 16, round(RATE * period_ms / 1e3), RATE, fft_size=128)
        self.model = make_model(jadce.qpsk_pilots(self.layout.length, devices), active / devices,
                                1 / active, 1.0, 15, antennas=antennas,
                                propagation=self.layout.propagation(2e-6, **ranges))
        self.truth = [jadce.draw_devices(self.model, 1, number) for number in range(DRAWN)]
        noise = np.sqrt(self.model.receiver.noise[0, 0].real)
        rows = noise * gaussian(np.random.default_rng(1), DRAWN, self.layout.period, antennas)
        rows[:, :256] += self.layout.beacon[:, None]
        for frame, drawn in zip(rows, self.truth):
            frame[self.layout.slot_offset:][:self.layout.slot_length] += self.layout.modulate(
                sum(jadce.contributions(self.model, drawn)))
        self.codes = np.round(rows.view(float).ravel() * 2 ** 15 / FULL_SCALE).astype(int).tolist()

    def run(self, stages, threads):
        """Seconds, on the clock and of CPU, through the first `stages` blocks."""
        model, width = self.model, 2 * self.model.antennas
        chain = [blocks.vector_source_s(self.codes, True, width),
                 blocks.head(gr.sizeof_short * width, self.frames * self.layout.period),
                 jadce.converter_input(model, "sc16", full_scale=FULL_SCALE),
                 jadce.frame_timing(model, self.layout), jadce.ofdm_demodulator(model, self.layout),
                 jadce.ep_estimator(model, frame_tag="frame", threads=threads)][:2 + stages]
        graph, reports = gr.top_block(), blocks.message_debug()
        graph.connect(*chain, blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0)))
        if stages == len(NAMES):
            graph.msg_connect(chain[-1], "report", reports, "store")
        start = np.array([time.perf_counter(), time.process_time()])
        graph.run()
        spent = [time.perf_counter(), time.process_time()] - start
        if stages == len(NAMES):
            self.check([pmt.to_python(reports.get_message(number))
                        for number in range(reports.num_messages())])
        return spent

    def check(self, reports):
        """A receiver that finds nobody would be fast too."""
        assert len(reports) == self.frames
        truth = [set(self.truth[report["frame"] % DRAWN].active.nonzero()[0]) for report in reports]
        wrong = sum(len(sent ^ set(report["active"])) for sent, report in zip(truth, reports))
        assert wrong <= 0.01 * sum(map(len, truth))


def row(devices, active, antennas, period_ms, frames, **ranges):
    link = Link(devices, active, antennas, period_ms, frames, **ranges)
    samples = frames * link.layout.period / 1e6
    # A block's cost is what it adds to the chain before it.
    costs = np.diff([min(link.run(stages, 1)[1] for _ in range(3))
                     for stages in range(len(NAMES) + 1)])
    whole = min(link.run(len(NAMES), 2)[0] for _ in range(3))
    return [f"{active} of {devices}", antennas, "TDLC300" if ranges else "one path", period_ms,
            samples / whole, NAMES[costs.argmax()], f"{costs.max() / costs.sum():.0%}"]


if __name__ == "__main__":
    URBAN = dict(max_offset=500, paths=jadce.tdlc300_paths())
    print(json.dumps([["devices", "antennas", "channel", "period ms", "MS/s on two cores",
                       "slowest", "its share of the CPU time"],
                      row(100, 6, 4, 1, 400), row(100, 6, 4, 10, 200),
                      row(400, 40, 8, 1, 48, **URBAN), row(400, 40, 8, 10, 48, **URBAN)]))
