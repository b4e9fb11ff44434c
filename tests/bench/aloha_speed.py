# SPDX-License-Identifier: GPL-3.0-or-later
"""The share of real time that a flowgraph with aloha_decoder takes. Prints JSON."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, jadce
from scipy import fft, signal

sys.path.insert(0, str(Path(__file__).parents[1] / "python/helpers"))
import aloha_scenes as scenes  # noqa: E402

LINK = jadce.aloha_format()
RATE = LINK.sample_rate
# Antennas, CFO, packets a second, SNRs in dB, and the radio's rate over the link's.
CORNERS = [(1, 2e3, 500, (10, 20), 1), (1, 20e3, 500, (10, 20), 1), (1, 200e3, 500, (10, 20), 1),
           (1, 20e3, 500, (10, 20), 4), (1, 20e3, 2000, (10, 20), 1), (2, 20e3, 500, (5, 15), 1),
           (4, 2e3, 10, (0, 12), 1), (4, 2e3, 500, (0, 12), 1), (4, 20e3, 500, (0, 12), 1),
           (4, 2e3, 500, (20, 30), 1), (4, 20e3, 6700, (0, 12), 1), (8, 2e3, 500, (-3, 9), 1),
           (8, 20e3, 500, (-3, 9), 1), (8, 2e3, 21400, (-3, -3), 1), (8, 2e3, 60000, (-3, -3), 1)]


def flowgraph(rows, max_offset, ratio):
    """The least of three runs' seconds, and the packets."""
    with tempfile.TemporaryDirectory() as folder:
        graph = gr.top_block()
        decoder = jadce.aloha_decoder(LINK, rows.shape[1], max_offset, ratio * RATE)
        sources = []
        for port, own in enumerate(rows.T):
            own.astype(np.complex64).tofile(f"{folder}/{port}")
            sources.append(blocks.file_source(gr.sizeof_gr_complex, f"{folder}/{port}"))
            graph.connect(sources[-1], (decoder, port))
        seconds = []
        for _ in range(3):
            for source in sources:
                source.seek(0, 0)
            start = time.perf_counter()
            graph.run()
            seconds.append(time.perf_counter() - start)
    return min(seconds), decoder.packets()


def correlator_bank(antennas, max_offset):
    """The share of real time for the inverse FFTs alone of one search with no chirps: one for
    each antenna, pilot and 1.75 kHz of CFO."""
    batch, seconds = np.ones((32, 4096), np.complex64), []
    for _ in range(20):
        start = time.perf_counter()
        fft.ifft(batch)
        seconds.append((time.perf_counter() - start) / len(batch))
    count = antennas * LINK.pilots * (2 * round(max_offset / 1750) + 1)
    return min(seconds) * count * RATE / (4096 - 4 * 137)


def measured():
    yield ["antennas", "CFO (kHz)", "packets a second", "SNR (dB)", "radio's MS/s", "decoded",
           "share of real time", "over a correlator bank"]
    for antennas, max_offset, rate, snr_db, ratio in CORNERS:
        count = min(rate, 1000)
        rows, _ = scenes.stream(LINK, antennas, rate * LINK.burst_length / RATE, count, snr_db,
                                max_offset, seed=1)
        seconds, packets = flowgraph(signal.resample_poly(rows, ratio, 1), max_offset, ratio)
        share = seconds * RATE / len(rows)
        yield [antennas, max_offset / 1e3, rate, "{} to {}".format(*snr_db), ratio * RATE / 1e6,
               packets / count, share, share / correlator_bank(antennas, max_offset)]


if __name__ == "__main__":
    print(json.dumps(list(measured())))
