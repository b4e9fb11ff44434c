# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of packet slots, and the sample rate of the whole packet receiver. Prints JSON."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, jadce

sys.path.insert(0, str(Path(__file__).parents[1] / "python/helpers"))
import packet_scenes as scenes  # noqa: E402
from radio_streams import gaussian  # noqa: E402

LINK = jadce.packet_format()
LAYOUT = LINK.frame_format(period=19200)
DRAWN, FULL_SCALE = 6, 16


def slots(active, snr_db, disturb=lambda rng, rows: rows):
    return [np.complex64(disturb(np.random.default_rng(number), scenes.crowd(
        LINK, 8, active, snr_db, [5, number]).rows)) for number in range(DRAWN)]


def slot_rows():
    """Each slot is timed in turn with the usual ones, at its least disturbed repetition."""
    cases = {"40 at -6 dB": slots(40, -6), "empty": slots(0, 0),
             **{f"{active} at {snr_db} dB": slots(active, snr_db) for active, snr_db in (
                 (10, 10), (40, -9), (40, -11), (80, 0), (88, 0), (96, 20), (150, 10), (400, 10))},
             **{f"{active} at {snr_db} dB, {name}": slots(active, snr_db, disturb)
                for active, snr_db in ((10, 10), (80, 0))
                for name, disturb in scenes.DISTURBANCES.items()}}
    solver = jadce.packet_solver(LINK, 8, scenes.AIR)

    def seconds(rows):
        start = time.thread_time()
        solver.decode(rows)
        return time.thread_time() - start

    times = np.min([[[seconds(rows) for rows in each] for each in cases.values()]
                    for _ in range(3)], axis=0)
    return [["slot", "ms", "over the first", "its slowest, over the first"],
            *([name, 1e3 * own.mean(), own.mean() / times[0].mean(), own.max() / times[0].mean()]
              for name, own in zip(cases, times))]


def rate(frames, with_decoder):
    """MS/s from 8-bit samples, with 40 packets on 8 antennas every 10 ms."""
    rng = np.random.default_rng(1)
    rows = gaussian(rng, DRAWN, LAYOUT.period, 8)
    # A beacon off the sample grid, so that each slot is interpolated.
    late = np.exp(-0.2j * np.pi * np.fft.fftfreq(272))
    beacon = np.fft.ifft(np.fft.fft(LAYOUT.beacon, 272) * late)
    rows[:, :272] += 3 * np.outer(beacon, np.exp(1j * np.arange(8)))
    rows[:, LAYOUT.slot_offset:][:, :LINK.burst_length] = slots(40, -6)
    codes = np.round(rows.view(float).ravel() * 128 / FULL_SCALE).clip(-128, 127).astype(np.int8)
    model = LINK.model(8, scenes.AIR)
    last = jadce.packet_decoder(LINK, 8, scenes.AIR, threads=2) if with_decoder \
        else blocks.null_sink(8 * gr.sizeof_gr_complex)
    graph, timing = gr.top_block(), jadce.frame_timing(model, LAYOUT)
    graph.connect(blocks.vector_source_b(codes.view(np.uint8).tolist(), True, 16),
                  blocks.head(16, frames * LAYOUT.period),
                  jadce.converter_input(model, "sc8", full_scale=FULL_SCALE), timing, last)
    start = time.perf_counter()
    graph.run()
    spent = time.perf_counter() - start
    # A receiver that finds nobody would be fast too.
    assert timing.frames() == frames and (not with_decoder or last.packets() > 39.8 * frames)
    return frames * LAYOUT.period / spent / 1e6


def rate_rows():
    return [["chain", "MS/s on two cores"],
            ["to frame_timing", max(rate(400, False) for _ in range(3))],
            ["to PDUs", max(rate(200, True) for _ in range(3))]]


if __name__ == "__main__":
    print(json.dumps({"slots": slot_rows, "rates": rate_rows}[sys.argv[1]]()))
