# SPDX-License-Identifier: GPL-3.0-or-later
"""Three `jadce send` reach one `jadce listen` through GNU Radio's stock blocks alone.

usage: three_radios.py PACKETS_EACH [SEED [SAMPLE_RATE]]
"""

import json
import os
import subprocess
import sys
import tempfile

import numpy as np
from gnuradio import analog, blocks, channels, gr, jadce, zeromq

import aloha_scenes

JADCE = [sys.executable, "-m", "gnuradio.jadce"]
INTERVAL = 0.02  # seconds, at which half of the bursts overlap another


def connect_radio(graph, address, ppm, rng, rate):
    """A transmitter's faults, TDLC300, and then its crystal's error in carrier and clock."""
    source = zeromq.pull_source(gr.sizeof_gr_complex, 1, address, 100, False, -1)
    # An image 30 dB down, a carrier leak 25 dB down, and 3 degrees of phase noise.
    imbalance = channels.iqbal_gen(0.39, 2.55, 0)
    leak = blocks.add_const_cc(0.011 * np.exp(2j * np.pi * rng.random()))
    phase_noise = channels.phase_noise_gen(0.74, 0.01)
    taps = aloha_scenes.tdlc300(rng, 1, rate)[24:-16, 0]
    level = 10 ** (rng.uniform(-9, -3) / 20) / np.linalg.norm(taps)
    crystal = channels.channel_model(0, 915e6 * 1e-6 * ppm / rate, 1 + 1e-6 * ppm, level * taps)
    graph.connect(source, imbalance, leak, phase_noise, crystal)
    return crystal


def run(count, seed=0, rate=2e6, environment=None):
    """The payloads that were sent and those that arrived, and the share that overlapped."""
    rng, graph, add = np.random.default_rng(seed), gr.top_block(), blocks.add_cc()
    link = ["--payload-bytes", "100", "--sample-rate", str(rate), "--frequency", "915e6"]
    length = jadce.aloha_format(100).burst_length / 1.92e6
    sent, senders = set(), []
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed:
        try:
            for port, ppm in enumerate([20, -20, rng.uniform(-20, 20)]):
                device, address = int(rng.integers(65536)), f"ipc://{folder}/{port}"
                lines = [rng.bytes(50).hex() for _ in range(count)]
                sent |= {(device, counter, line) for counter, line in enumerate(lines)}
                # Its input stays open, so it goes on sending silence.
                senders.append(subprocess.Popen(
                    [*JADCE, "send", "--to", address, "--device", str(device), "--interval",
                     str(INTERVAL), *link], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL,
                    env=environment))
                assert count <= 600, "more would not fit in the pipe"
                os.write(senders[-1].stdin.fileno(), "".join(f"{x}\n" for x in lines).encode())
                graph.connect(connect_radio(graph, address, ppm, rng, rate), (add, port))
            listener = subprocess.Popen([*JADCE, "listen", "-", "--format", "ci8", "--json", *link],
                                        stdin=subprocess.PIPE, stdout=printed, env=environment)
            graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 0.02, seed + 1), (add, 3))
            seconds = count * (INTERVAL + length) + 5 * INTERVAL * count ** 0.5
            graph.connect(add, blocks.add_const_cc(0.04 - 0.03j),
                          blocks.head(gr.sizeof_gr_complex, int(seconds * rate)),
                          blocks.complex_to_interleaved_char(False, 127),
                          sink := blocks.file_sink(1, f"/dev/fd/{listener.stdin.fileno()}"))
            graph.run()
            sink.close()
            sink.do_update()
            listener.stdin.close()
            assert listener.wait(120) == 0
        finally:
            for sender in senders:
                sender.kill()
                sender.wait()
        printed.seek(0)
        packets = [json.loads(line) for line in printed]
    close = np.diff([-1, *(each["time"] for each in packets), np.inf]) < length
    return (sent, [(each["device"], each["counter"], each["text"]) for each in packets],
            np.mean(close[1:] | close[:-1]))


if __name__ == "__main__":
    sent, heard, overlap = run(*map(int, sys.argv[1:]))
    print(f"{len(sent & set(heard))} of {len(sent)} arrived, and {len(heard)} came out. "
          f"{overlap:.0%} overlapped.")
